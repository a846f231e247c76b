"""Specs with feature vectors, as plain tables."""

from tests.support.specs import single_window


def with_features(*, weights=0, channels=1, **features):
    """A parabola, whose features are those beyond a level."""
    tables = single_window(-5, 4, degree=2, bits=6, gamma=0.9, distance=2)
    tables["input"] |= {"channels": channels, "weights": weights, "noise": 1}
    tables["hypotheses"]["level"] = {"shapes": [{"curve": [1, 0, 0]}]}
    tables["features"] = {"z": {"hypothesis": "fit", "beyond": "level"} | features}
    return tables


def labelling(weights=0):
    """Events of two detectors, of which one carries features of another cost, and labels."""
    tables = single_window(-2, 2, degree=0, bits=6, gamma=0.8, amplitudes=True)
    tables["hypotheses"]["fit"] = {"shapes": [{"curve": [1]}]}
    search = {"around": "any", "from": -2, "to": 3, "shift": 1}
    tables["detectors"]["near"] = {
        "test": "fit",
        "against": "silence",
        "threshold": 0.05,
        "search": search,
    }
    own = with_features()
    tables["costs"] = {"wide": {key: own[key] for key in ("segments", "models", "hypotheses")}}
    centres = {"rising": [20, 0], "falling": [-20, 0], "bent": [0, 15]}
    tables["features"] = {
        "z": own["features"]["z"]
        | {"cost": "wide", "detectors": ["near"], "centres": centres, "every_sample": True}
    }
    tables["input"] |= {"weights": weights, "noise": 2}
    return tables
