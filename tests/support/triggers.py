"""Specs with a trigger, alone or beside a longer window."""

from tests.support.sources import smoother
from tests.support.specs import single_window

LEVELS = {"learning": 60, "guard": 20, "patience": 50, "relearning": 170}
LEVELS |= {"depth": 0.5, "guard_depth": 0.25, "late_depth": 1.0, "most_rise": 0.25}
LEVELS |= {"wave_margin": 0.25, "least_depth": 0.125}


def triggered(levels=None, blanking=8, **input_keys):
    tables = single_window(-3, 2, degree=2, bits=9)
    tables["input"] |= input_keys
    tables["accuracy"] = {"lcr": 0.05}
    tables["hypotheses"] = {
        "silence": {"shapes": [{"curve": [1, 0, 0]}]},
        "fit": {"free": ["curve"], "ignore_residual": True},
    }
    detector = tables["detectors"]["any"]
    del detector["distance"]
    detector["trigger"] = {"blanking": blanking} | ({"levels": levels} if levels else {})
    return tables


def beside_a_long_window(tables, *, blended=False):
    """A further cost that looks 25 samples ahead, or with its blend 31."""
    slow = smoother(-5, 25, degree=1)
    slow["hypotheses"]["later"] = {"parts": [{"hypothesis": "fit", "at": 6}, {"hypothesis": "fit"}]}
    detector = {"cost": "slow", "test": "later" if blended else "fit", "against": "silence"}
    detectors = tables["detectors"] | {"slow": detector | {"threshold": 0.3, "distance": 9}}
    return tables | {"costs": {"slow": slow}, "detectors": detectors}


def with_flags(tables):
    detectors = {name: table | {"flags": True} for name, table in tables["detectors"].items()}
    return tables | {"detectors": detectors}
