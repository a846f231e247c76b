"""A heartbeat as the impulse response of two lattice cores, simulated in Verilator.

`python examples/methods/beat_model.py FILE.png` draws it.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from alssm import make_plan
from alssm.lattices import beat_cores, fit_beat
from alssm.recordings.example import example_ecg
from alssm_sim import RtlEngine

AR_ORDER = 8
MA_ORDER = 32


def heartbeat() -> np.ndarray:
    """A normal beat of MIT-BIH record 208, from just before its QRS complex."""
    beat = example_ecg()[326:520]
    return beat - np.median(beat)


def main(picture: str) -> None:
    beat = heartbeat()
    model = fit_beat(beat, AR_ORDER, MA_ORDER)
    cores = beat_cores(model, len(beat))
    drawn = cores.beat(lambda spec: RtlEngine(make_plan(spec)))
    print(f"The largest MA coefficient is {np.abs(model.ma).max():.1f}.")
    print(f"The cores keep {cores.snr:.0f} dB of the model's beat.")

    figure = Figure(figsize=(8, 3), layout="constrained")
    panel = figure.subplots()
    panel.plot(beat, color="0.6", linewidth=2.5, label="the beat")
    panel.plot(drawn, color="#d55e00", linewidth=1, label="the two cores, from one impulse")
    panel.axvline(MA_ORDER, color="0.3", linestyle=":", label="the end of the MA lattice's reach")
    panel.set(xlabel="sample", ylabel="codes")
    panel.legend(frameon=False)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
