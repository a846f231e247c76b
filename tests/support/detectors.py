"""Specs with several costs, adaptive thresholds and searches."""

import numpy as np

from tests.support.specs import single_window


def linked_tables(seed, *, weights=0):
    """Three costs, and a random tree of searches around two pickers, in a random order."""
    random = np.random.default_rng(seed)

    def whole(low, high):
        return int(random.integers(low, high, endpoint=True))

    tables = single_window(-whole(1, 4), whole(0, 3), bits=6, distance=whole(2, 9))
    tables["input"] |= {"weights": weights, "noise": 1}
    corner = {"two_sided_line": {"from": -whole(2, 6), "to": whole(1, 5)}, "noise": 4}
    level = single_window(-whole(0, 2), whole(1, 7), degree=0, gamma=0.8)
    tables["costs"] = {
        "corner": corner,
        "level": {k: level[k] for k in ("segments", "models", "hypotheses")},
    }
    tables["estimates"] = {"mean": {"cost": "level", "hypothesis": "fit"}}
    kinds = [
        {"test": "fit", "against": "silence"},
        {
            "cost": "level",
            "test": "fit",
            "against": "silence",
            "gates": [{"estimate": "mean", "min": -5}],
        },
        {"cost": "corner", "test": ["peak", "step"], "against": "horizontal", "amplitudes": True},
    ]
    detectors = tables["detectors"]
    detectors["fast"] = kinds[2] | {"threshold": 0.01, "distance": whole(0, 3)}
    for number in range(4):
        first, around = whole(-12, 12), [*detectors][-whole(1, len(detectors))]
        search = {"around": around, "from": first, "to": first + whole(0, 7), "shift": whole(-9, 9)}
        detectors[f"s{number}"] = kinds[number % 3] | {"threshold": 0.02, "search": search}
    for name in ("any", "fast", "s0", "s1"):
        if name == "any" or random.random() < 0.4:
            portions = {"share": whole(30, 200) / 100, "follow": whole(5, 100) / 100}
            detectors[name] = detectors[name] | {"adaptive": portions | {"half_life": whole(1, 40)}}
    names = random.permutation([*detectors]).tolist()
    return tables | {"detectors": {name: detectors[name] for name in names}}
