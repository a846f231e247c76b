"""A segment's taper: a sum of cosines with a name, or the output of any model (thesis 4.2.3)."""

from fractions import Fraction

import numpy as np

from alssm.compiler.lengths import as_written
from alssm.compiler.spec import schema
from alssm.compiler.spec.basis import MOST_STATES, basis_functions, model_order
from alssm.compiler.spec.conversion import noise_in_codes
from alssm.maths.modes import Modes
from alssm.maths.precise import mp, real
from alssm.system.errors import InputError

# The amplitudes of the cosines that make 0, 1 and 2 turns over a segment.
_COSINES = {
    "rectangular": [Fraction(1)],
    "hann": [Fraction(1, 2), Fraction(-1, 2)],
    "hamming": [Fraction(27, 50), Fraction(-23, 50)],
    "blackman": [Fraction(21, 50), Fraction(-1, 2), Fraction(2, 25)],
}
_TAPER_RANGE = 1e-15, 1e15
# Numbers typed as doubles may leave a taper's zeros a little negative. At full scale, such a
# weight may take this share of the noise's energy out of a cost.
_HARMLESS_SHARE = 1e-4
_LOWEST_POINTS = 8


def named_taper(name: str, first: int, last: int, key: str) -> Modes:
    """Returns a taper that is symmetric from the offset `first` to `last`."""
    level, *amplitudes = _COSINES[name]
    if level + sum(amplitudes) == 0 and last - first < 2:
        raise InputError(f"{key}: its two ends weigh 0; give the segment 3 samples or more")
    terms = [(1, [real(level)])]
    for turns, amplitude in enumerate(amplitudes, 1):
        step = mp.expjpi(mp.mpf(2 * turns) / max(last - first, 1))
        terms += [(each, [real(amplitude) / 2 / each**first]) for each in (step, mp.conj(step))]
    return Modes.of(terms)


def model_taper(table: schema.Taper, rate: float | None, key: str) -> Modes:
    """Returns C·Aⁱ·state, as a function of the offset i."""
    order = model_order(table.model)
    if order > MOST_STATES:
        raise InputError(
            f"{key}.model: its {order} states are past the limit of {MOST_STATES}; lower a degree"
        )
    if table.model.on:
        raise InputError(f"{key}.model.on: a taper belongs to its own segment; remove the key")
    if len(table.state) != order:
        raise InputError(
            f"{key}.state: has {len(table.state)} values; "
            f"give {order}, one for each state of the model"
        )
    states = [real(as_written(value)) for value in table.state]
    return Modes.combination(states, basis_functions(table.model, rate, f"{key}.model"))


def check_taper(taper: Modes, offsets: range, spec: schema.Spec, key: str) -> None:
    """Refuses negative weights, under which a cost has no least value."""
    with np.errstate(all="ignore"):
        values = taper.sampled(np.array(offsets))
    highest = values.max()
    if not np.isfinite(values).all() or highest > _TAPER_RANGE[1]:
        raise InputError(
            f"{key}: it passes {_TAPER_RANGE[1]:.0e} on the segment; scale its state down, or "
            "shorten the segment"
        )
    full_scale_energy = 4 ** (spec.input.bits - 1)
    harmless = _HARMLESS_SHARE * min(1, noise_in_codes(spec) ** 2 / full_scale_energy) * highest
    for row in np.argsort(values)[:_LOWEST_POINTS]:
        if (value := float(taper.at(offsets[row]))) < -max(harmless, 0):
            raise InputError(
                f"{key}: it is {value:.3g} at offset {offsets[row]}, and no weight may be "
                "negative; change its state, or end the segment before that offset"
            )
    if highest < _TAPER_RANGE[0]:
        raise InputError(f"{key}: it is 0 on the whole segment; change its state")
