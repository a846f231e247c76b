"""Specs with zero edges, zeroed models, tapers of any model, cuts, and clusters at every sample."""

WELCH = {"model": {"degree": 2, "scale": 9}, "state": [1, 0, -1]}


def pulse_tables(*, edges="zero", taper="rectangular", **pulse):
    """A pulse on a line, whose null hypothesis is the joint fit without the pulse."""
    both = {"free": ["line"], "shapes": [{"pulse": [1, 0, -1]}]} | pulse
    return {
        "input": {"bits": 8, "noise": 2, "edges": edges},
        "segments": {
            "wide": {"from": -8, "to": 8, "taper": taper},
            "centre": {"from": -3, "to": 3},
        },
        "models": {"line": {"degree": 1}, "pulse": {"degree": 2, "scale": 3, "on": ["centre"]}},
        "hypotheses": {"both": both, "quiet": both | {"zeroed": ["pulse"]}},
        "detectors": {
            "any": {"test": ["both"], "against": "quiet", "threshold": 0.05, "distance": 3}
        },
    }


def labelled(tables, *, every_sample=False):
    """The same tables, with the nearest of five centres as an estimate."""
    centres = {"a": [0, 0], "b": [150, 20], "c": [-150, 20], "d": [10, 90], "e": [10, -90]}
    hypotheses = tables["hypotheses"] | {"line": {"free": ["line"]}}
    features = {"hypothesis": "line", "centres": centres, "every_sample": every_sample}
    return tables | {"hypotheses": hypotheses, "features": {"z": features}}
