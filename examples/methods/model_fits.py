"""A tone fitted to a signal's polynomials, with no second look at the samples.

`python examples/methods/model_fits.py FILE.png` draws it.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from alssm import GoldenModel, make_plan, parse_spec
from alssm.features import FeatureSpace

SPEC = """
input = { bits = 12 }
segments.window = { from = -40, to = 40, taper = "hann" }
models.curve = { degree = 5, scale = 40 }
models.tone = { type = "sinusoid", period = 70 }
hypotheses.curve = { free = ["curve"] }
hypotheses.line = { shapes = [{ curve = [1, 0, 0, 0, 0, 0] }, { curve = [0, 1, 0, 0, 0, 0] }] }
hypotheses.tone = { free = ["tone"] }
features.z = { hypothesis = "curve" }
"""


def main(picture: str) -> None:
    spec = parse_spec(SPEC)
    offsets = np.arange(-40, 41)
    samples = np.rint(np.random.default_rng(0).normal(600 * np.sin(offsets / 11 + 1), 80))
    z = np.ravel([*GoldenModel(make_plan(spec)).run(samples).trace.values()])

    curve = FeatureSpace(spec, "curve")
    figure = Figure(figsize=(9, 3), layout="constrained")
    panel = figure.subplots()
    panel.plot(offsets, samples, ".", color="0.6", label="samples")
    panel.plot(offsets, curve.signals(z, offsets), "k", label="the core's polynomial")
    for name in ("tone", "line"):
        space = FeatureSpace(spec, name)
        fitted = space.fit(z, of=curve)
        label = f"{name}, {space.distance(fitted, z, of=curve):.0f} from it"
        if curve.contains(space):
            label += ", lossless"
        panel.plot(offsets, space.signals(fitted, offsets), "--", label=label)
    panel.set(xlabel="offset", ylabel="codes")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
