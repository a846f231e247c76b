"""Random families: a spec to build, and others that differ from it in all that can be loaded."""

from copy import deepcopy

import numpy as np

from alssm import Family, Spec

KINDS = "lines", "fading", "sinusoid", "template", "explained", "channels", "centres"


def random_family(seed, kind=None, members=3, adjustable=(), **taken):
    """Returns the family, and some specs for it."""
    random = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    tables = _built(random, kind, taken)
    family = Family(Spec.model_validate(tables), adjustable)
    moves = any(key.endswith(".from") for key in family.plan.adjustable)
    others = [_changed(random, tables, moves) for _ in range(members)]
    return family, [Spec.model_validate(each) for each in others]


def _built(random, kind, taken):
    first, last = -int(random.integers(14, 30)), int(random.integers(12, 24))
    fades = kind == "fading"
    wave = {"degree": int(random.integers(1, 3)), "scale": 16}
    if kind == "sinusoid":
        wave = {"type": "sinusoid", "period": 17.5}
    if kind == "template":
        wave = {"type": "samples", "values": [1, 3, 0, -2, -1], "from": 1}
    states = {"sinusoid": 2, "template": 1}.get(kind) or wave["degree"] + 1
    shape = [0] * (states - 1) + [20]
    tables = {
        "input": {"bits": int(random.integers(6, 11)), "noise": 2} | taken,
        "accuracy": {"lcr": 0.02},
        "segments": {
            "left": {"from": first, "to": -1, "gamma": 1.05 if fades else 1},
            "right": {"from": 0, "to": last, "gamma": 0.88 if fades else 1},
        },
        "models": {"level": {"degree": 0}, "wave": wave | {"on": ["right"]}},
        "hypotheses": {
            "quiet": {"free": ["level"]},
            "shaped": {"free": ["level"], "shapes": [{"wave": shape}]},
        },
        "detectors": {
            "found": {"test": ["shaped"], "against": "quiet", "threshold": 0.03, "distance": 5}
        },
        "estimates": {"base": {"hypothesis": "shaped", "models": ["level"]}},
    }
    tables["detectors"]["found"]["amplitudes"] = True
    if kind == "explained":
        tables["hypotheses"]["shaped"]["ignore_residual"] = True
    else:
        tables["hypotheses"]["exact"] = {"free": ["level"], "fixed": {"wave": shape}}
        tables["detectors"]["found"]["test"].append("exact")
    if kind == "lines":
        tables["detectors"]["found"]["flags"] = True
    if kind == "channels":
        tables["input"]["channels"] = 2
    if kind == "centres":
        tables["hypotheses"]["any"] = {"free": ["level", "wave"]}
        centres = {name: [place * 10.0] * states for place, name in enumerate("abc")}
        tables["features"] = {
            "z": {
                "hypothesis": "any",
                "beyond": "quiet",
                "detectors": ["found"],
                "centres": centres,
            }
        }
    return tables


def _changed(random, built, moves):
    tables = deepcopy(built)
    full_scale = 2 ** (tables["input"]["bits"] - 1)

    def values(like, size):
        return (size * random.normal(size=len(like))).round(3).tolist()

    tables["input"]["noise"] *= float(random.uniform(1, 4))
    if moves:
        for segment, end in (("left", "from"), ("right", "to")):
            table = tables["segments"][segment]
            table[end] = int(np.sign(table[end]) * random.integers(8, abs(table[end]) + 1))
    (shape,) = tables["hypotheses"]["shaped"]["shapes"]
    shape["wave"] = values(shape["wave"], float(random.choice([2, full_scale / 4])))
    if wave := tables["models"]["wave"].get("values"):
        tables["models"]["wave"]["values"] = values(wave, 1)
    if exact := tables["hypotheses"].get("exact"):
        exact["fixed"]["wave"] = values(shape["wave"], full_scale / 8)
    for features in tables.get("features", {}).values():
        features["centres"] = {n: values(c, full_scale) for n, c in features["centres"].items()}
    detector = tables["detectors"]["found"]
    detector |= {
        "threshold": float(random.uniform(0.01, 0.05)),
        "distance": int(random.integers(2, 9)),
    }
    return tables


def hard_input(plan, seed=0, length=300):
    """Returns steps between the rails, silence, faint noise on a rail, and loud noise."""
    random = np.random.default_rng(seed)
    top = 2 ** (plan.bits - 1)
    shape = length // 5, plan.input_columns
    rails = np.repeat(random.choice([-top, top - 1], shape), 9, axis=0)[: shape[0]]
    faint = random.integers(0, 3, shape)
    parts = rails, np.full(shape, -top), faint - top, faint, random.integers(-top, top, shape)
    return np.concatenate(parts)


def assert_same(result, expected):
    assert result.index.tolist() == expected.index.tolist()
    assert result.events == expected.events
    for name, column in expected.trace.items():
        assert np.array_equal(result.trace[name], column), name
