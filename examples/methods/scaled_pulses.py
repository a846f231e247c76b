"""Each pulse's width from the core's bank, and from the closed form on the event's features.

`python examples/methods/scaled_pulses.py FILE.png [RECORDING.csv]` draws them. A recording has two
columns with pulses of about 1; without one, some are generated.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from alssm import GoldenModel, load_spec, make_plan
from alssm.features import FeatureSpace
from alssm.polynomials import fit_template

DILATIONS = [1.0, 0.62, 0.85, 0.53, 0.72]
HALF_WINDOW = 20


def generated() -> NDArray[np.float64]:
    angles = np.multiply.outer(DILATIONS, np.arange(-100, 100)) * np.pi / 40
    pulses = np.cos(np.clip(angles, -np.pi / 2, np.pi / 2)) * np.linspace(1, 0.6, 5)[:, None]
    return np.random.default_rng(0).normal(np.outer(pulses, [1, -0.55]), 0.03)


def main(picture: str, recording: str | None = None) -> list[tuple[int, str, float]]:
    spec = load_spec(Path(__file__).with_suffix(".toml"))
    samples = np.rint(1000 * (np.loadtxt(recording, delimiter=",") if recording else generated()))
    template = np.array(spec.hypotheses["pulse"].shapes[0]["arch"])
    space = FeatureSpace(spec, "any")

    figure = Figure(figsize=(11, 3.2), layout="constrained")
    found = []
    panel = figure.subplots()
    offsets = np.arange(-HALF_WINDOW, HALF_WINDOW + 1)
    panel.plot(samples, color="0.7", linewidth=0.6)
    for event in GoldenModel(make_plan(spec)).run(samples).events:
        polynomials = np.linalg.solve(space.matrix, event.features).reshape(-1, 2).T
        fit = fit_template(polynomials, template, (-1, 1), (0.4, 1.3))
        found.append((event.index, event.hypothesis, float(fit.dilation)))
        drawn = fit.amplitude * polyval(fit.dilation * offsets / HALF_WINDOW, template.T).T
        panel.plot(event.index + offsets, drawn, color="#d55e00")
        panel.text(
            event.index, 1150, f"{event.hypothesis}\nη = {fit.dilation:.2f}", ha="center", size=8
        )
    panel.set(xlabel="index", ylabel="codes", ylim=(-800, 1500))
    figure.savefig(picture, dpi=90)
    return found


if __name__ == "__main__":
    for row in main(*sys.argv[1:]):
        print("{}, {}, {:.3f}".format(*row))
