"""A beat's model as two cores in cascade: an analysis for its MA part, a synthesis for its AR."""

from dataclasses import dataclass, replace

import numpy as np

from alssm.applications.lattices.beat_model import BeatModel, error_db
from alssm.applications.lattices.reflection import Floats, step_up
from alssm.applications.polynomials.local import EngineMaker, golden_model
from alssm.compiler.spec.reading import spec_of
from alssm.compiler.spec.schema import Spec
from alssm.maths.lattice import WIDEST_SIGNAL
from alssm.system.errors import InputError

_LEAST_SNR = 20
# No signal may pass this in real numbers, which leaves a bit for the roundings.
_LARGEST_SIGNAL = 1 << (WIDEST_SIGNAL - 2)


@dataclass(frozen=True)
class BeatCores:
    """Two lattice cores whose cascade draws a beat.

    Attributes:
        ma: The spec of the analysis that takes the impulse.
        ar: The spec of the synthesis that takes the output of the analysis.
        impulse: The input, in codes.
        scale: What one code of the output is worth, in the beat's unit.
        snr: The dB by which the model's beat stands above what fixed point changes in it.
    """

    ma: Spec
    ar: Spec
    impulse: Floats
    scale: float
    snr: float = np.inf

    def beat(self, make_engine: EngineMaker = golden_model) -> Floats:
        """Returns the beat, from the engines that `make_engine` gives for the two specs."""
        residual = make_engine(self.ma).run(self.impulse).trace["residual"]
        return self.scale * make_engine(self.ar).run(residual).trace["signal"]


def beat_cores(model: BeatModel, length: int) -> BeatCores:
    """Returns the cores for a model, with the largest impulse under which no word wraps.

    Args:
        model: What `fit_beat` gave.
        length: The number of samples to draw.

    Raises:
        InputError: If fixed point keeps less than 20 dB of the model's beat.
    """
    if length <= model.delay:
        raise InputError(f"the beat starts at sample {model.delay}; give a greater length")
    exact = model.impulse_response(length)
    largest_ma = max(np.abs(step_up(model.ma[:n])).max() for n in range(len(model.ma) + 1))
    ar_gain = max(np.abs(step_up(model.ar[:n])).sum() for n in range(len(model.ar) + 1))
    largest = max(largest_ma, ar_gain * np.abs(exact / model.gain).max())
    height = max(1, int(_LARGEST_SIGNAL / largest))
    cores = BeatCores(
        _lattice("beat_ma", "analysis", model.ma),
        _lattice("beat_ar", "synthesis", model.ar),
        np.where(np.arange(length) == model.delay, height, 0),
        model.gain / height,
    )
    snr = -error_db(exact, cores.beat())
    if not snr >= _LEAST_SNR:
        raise InputError(
            f"in fixed point, this model keeps only {snr:.0f} dB of its beat; lower the MA order, "
            "or start the beat at a sample that lies further from 0"
        )
    return replace(cores, snr=snr)


def _lattice(name: str, direction: str, coefficients: Floats) -> Spec:
    order = max(1, len(coefficients))
    lattice = {"direction": direction, "order": order, "coefficients": coefficients.tolist()}
    return spec_of({"name": name, "input": {"bits": WIDEST_SIGNAL}, "lattice": lattice}, rate=None)
