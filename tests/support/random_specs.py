"""Random specs from the whole family, as plain tables."""

import math
import random

import numpy as np
from scipy.linalg import expm

from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.core.architectures import Architecture
from tests.support.basis import basis

MODEL_TYPES = ["polynomial", "exponential", "sinusoid", "product", "state_space"]


def random_tables(seed, *, longest=3000, most_degree=8, weights=0):
    """Overlapping or distant segments of any kind, with any models on any of them."""
    return _tables(_Draw(seed, longest, most_degree), weights)


def _tables(draw, weights):
    tables = {
        "input": {
            "bits": draw.integer(8, 18 if weights else 24),
            "channels": draw.channels,
            "noise": draw.one_of(12**-0.5, 0.05, 9),
            "weights": weights,
        },
        "accuracy": {
            "lcr": draw.one_of(0.01, 0.01, 0.1, 1e-3, 1e-6),
            "estimate": draw.one_of(0.5, 0.5, 4, 1 if weights else 0.01),
        },
        "segments": draw.segments,
        "models": draw.models,
        "hypotheses": draw.hypotheses(with_holes=not weights),
        "estimates": {f"e{n}": draw.estimate(not weights) for n in range(draw.one_of(0, 1, 2))},
    }
    count = draw.one_of(0, 1, 1, 1, 2) if tables["estimates"] else draw.one_of(1, 2)
    return tables | {"detectors": {f"d{n}": draw.detector(tables) for n in range(count)}}


def polynomial_tables(seed, *, longest=200, weights=0):
    """As `random_tables`, but with what exact sums need: polynomials under a gentle window."""
    draw = _Draw([seed, 2], longest, 2, is_gentle=True)
    tables = _tables(draw, weights)
    tables["input"] |= {"hop": draw.one_of(1, 1, 2, 3, 8), "bits": draw.integer(6, 16)}
    tables["accuracy"]["lcr"] = max(1e-3, tables["accuracy"]["lcr"])
    return tables


def random_system(seed, *, weights=0, hop=1):
    """A short random cost, with streams, searches, adaptive thresholds, a tracker and features."""
    tables = random_tables(seed, longest=30, most_degree=1, weights=weights)
    draw = _Draw([seed, 1], 30, 0)
    tables["input"] |= {"streams": draw.one_of(1, 1, 2, 5), "bits": draw.integer(6, 14)}
    tables["accuracy"] = {"lcr": draw.one_of(0.01, 0.1)}
    detectors = tables["detectors"]
    detectors["anchor"] = draw.detector(tables) | {"against": "plain", "test": ["rich", "shaped"]}
    detectors["anchor"] |= {"gates": [], "threshold": 0, "distance": draw.integer(3, 12)}
    detectors["anchor"] |= draw.one_of({}, draw.adaptive(), draw.tracker(), draw.tracker())
    for number in range(draw.integer(0, 2)):
        rule = {k: v for k, v in draw.detector(tables).items() if k != "distance"}
        around = draw.one_of("anchor", [*detectors][-1])
        detectors[f"search{number}"] = rule | draw.search(around) | draw.one_of({}, draw.adaptive())
    if draw.one_of(True, True, False):
        tables["hypotheses"]["single"] = {"shapes": tables["hypotheses"]["shaped"]["shapes"]}
        tables["features"] = {"z": draw.features(detectors)}
    return with_hop(tables, hop) if hop > 1 else tables


def with_hop(tables, hop):
    """The same detectors at a hop: all their lengths grow with it."""
    lengths = "distance", "half_life", "from", "to", "shift", "expected", "spread"
    lengths += "refractory", "hold", "learning", "relearning", "interval"

    def stretched(key, value):
        if isinstance(value, dict):
            return {name: stretched(name, inner) for name, inner in value.items()}
        return value * hop if key in lengths and not isinstance(value, bool) else value

    changed = {"input": tables["input"] | {"hop": hop}}
    return tables | changed | {"detectors": stretched("detectors", tables["detectors"])}


class _Draw:
    def __init__(self, seed, longest, most_degree, *, is_gentle=False):
        self.random = np.random.default_rng(seed)
        self.is_gentle = is_gentle
        self.channels = self.one_of(1, 1, 1, 2, 3)
        longest = max(15, longest / self.channels**3)
        self.span = int(math.exp(self.random.uniform(math.log(14), math.log(longest))))
        self.start = self.integer(-self.span - 5, 4)
        self.may_be_endless = self.span * self.channels < 200
        self.segments = {f"s{n}": self.segment(n == 0) for n in range(self.integer(1, 3))}
        other_models = [] if is_gentle else MODEL_TYPES
        self.models = {
            f"m{n}": self.model(self.one_of("polynomial", *other_models), degree)
            | {"on": self.some(self.segments, 3)}
            for n, degree in enumerate([most_degree, 2, 1][: self.integer(1, 3)])
        }

    def integer(self, lowest, highest):
        return int(self.random.integers(lowest, highest, endpoint=True))

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def some(self, names, most):
        count = self.integer(1, min(most, len(names)))
        return self.random.choice(list(names), count, replace=False).tolist()

    def rate(self, most):
        """A growth that comes to at most e^±most over the span."""
        return math.exp(self.random.uniform(-most, most) / self.span)

    def segment(self, is_whole):
        first, last = self.start, self.start + self.span - 1
        if not is_whole:
            first, last = sorted(self.integer(first, last) for _ in range(2))
        segment = {
            "from": first,
            "to": last,
            "gamma": self.rate(self.one_of(0, 3, 3, 25)),
            "origin": self.one_of(0, first, last),
            "weight": self.one_of(1, self.random.uniform(0.1, 5)),
        }
        if self.is_gentle:
            return segment | {"gamma": self.rate(self.one_of(0, 0.3, 1))}
        kind = self.one_of("plain", "plain", "plain", "tapered", "endless")
        if kind == "tapered" and last - first > 2:
            return segment | {"taper": self.one_of("hann", "hamming")}
        if kind == "endless" and self.may_be_endless:
            gamma = math.exp(self.random.uniform(10, 20) / self.span)
            left, right = {"from": -math.inf, "gamma": gamma}, {"to": math.inf, "gamma": 1 / gamma}
            return segment | self.one_of(left | {"origin": last}, right | {"origin": first})
        return segment

    def model(self, kind, most_degree):
        match kind:
            case "polynomial":
                keys = {"degree": self.integer(0, most_degree), "scale": self.one_of(1, self.span)}
            case "exponential":
                keys = {"growth": self.rate(2)}
            case "sinusoid":
                period = self.one_of(4, self.random.uniform(2.1, 9), self.span / 2.3)
                keys = {"period": period, "growth": self.rate(self.one_of(0, 2))}
            case "product":
                keys = {"factors": [self.model(self.one_of(*MODEL_TYPES[:3]), 1) for _ in range(2)]}
            case _:
                order = self.integer(1, 3)
                generator = self.random.uniform(-1.3, 1.3, (order, order)) / self.span
                keys = {"A": expm(generator).tolist(), "C": self.random.normal(size=order).tolist()}
        return {"type": kind} | keys

    def states(self, size=1):
        """For some models: the same in each channel, or one list for each."""
        rows = self.one_of((), (self.channels,))
        curves = {m: basis(self.models[m], range(self.span, self.span + 1)) for m in self.models}
        scales = {m: size / np.maximum(1, np.abs(c[:, 0].astype(float))) for m, c in curves.items()}
        return {
            m: (self.random.normal(size=(*rows, len(scales[m]))) * scales[m]).tolist()
            for m in self.some(self.models, 2)
        }

    def hypotheses(self, with_holes):
        hypotheses = {
            "rich": {"free": list(self.models)},
            "plain": {"free": self.some(self.models, 2)[1:]},
            "shaped": {"free": self.some(self.models, 2)[1:], "shapes": [self.states()]},
            "twice": {"shapes": [self.states(), self.states()]},
        }
        for table in hypotheses.values():
            extra = self.one_of(None, None, None, None, "fixed", "hole")
            if extra == "fixed":
                table["fixed"] = self.states(size=30)
            if extra == "hole" and with_holes:
                table["fit_on"] = ["s0"]
        return hypotheses

    def estimate(self, with_residuals):
        fitted = {"hypothesis": self.one_of("rich", "shaped", "twice")}
        model = self.one_of(*self.models)
        home = self.segments[self.one_of(*self.models[model]["on"])]
        at = home["from"] if home["gamma"] < 1 else home["to"]
        return self.one_of(
            fitted | {"at": at},
            fitted | {"at": at, "residual": with_residuals},
            fitted | {"at": at, "derivative": self.integer(1, 2)},
            {"hypothesis": "shaped", "at": at, "models": [model]},
            {"hypothesis": "twice", "amplitude": self.integer(0, 1)},
        )

    def detector(self, tables):
        tests = self.some(["rich", "shaped", "twice"], 3)
        gates = [{"estimate": name, "max": 0} for name in tables["estimates"]]
        gates += [{"amplitude": 0, "min": 0}] * ("rich" not in tests)
        return {
            "test": tests,
            "against": self.one_of("plain", "twice"),
            "threshold": self.random.uniform(0, 0.3),
            "distance": self.one_of(0, 1, 7, self.span),
            "gates": self.one_of([], gates[:1], gates[-1:]),
            "amplitudes": tests != ["rich"] and self.one_of(False, False, True),
        }

    def adaptive(self):
        portions = {"share": self.random.uniform(0.3, 1.5), "follow": self.random.uniform(0.1, 1)}
        return {"adaptive": portions | {"half_life": self.integer(2, 60)}}

    def tracker(self):
        refractory = self.integer(8, 20)
        lengths = {"refractory": refractory, "hold": refractory + self.integer(0, 10)}
        lengths |= {"learning": 70, "relearning": self.integer(70, 200), "interval": 40}
        return {"tracker": lengths | {"share": self.random.uniform(0.2, 0.9)}}

    def search(self, around):
        first = self.integer(-15, 15)
        search = {"around": around, "from": first, "to": first + self.integer(0, 12)}
        expectation = {"expected": first + 3, "spread": self.random.uniform(2, 30)}
        return {"search": search | {"shift": self.integer(-9, 9)} | self.one_of({}, expectation)}

    def features(self, detectors):
        """Those of one shape, which has an amplitude for each channel or one for all."""
        return {
            "hypothesis": "single",
            "detectors": self.some(detectors, 2),
            "every_sample": self.one_of(False, True),
        }


def random_architecture(plan, seed):
    """Any that suits a plan. A large one gets no lanes, as its copies would compile for minutes."""
    draw = random.Random(seed)
    cycles = draw.choice([1, 1, 16, 40, 150])
    is_small = (
        sum(len(recursion.sections) for recursion in plan.graph.operations(WindowedRecursion)) <= 12
    )
    lanes = draw.choice([1, 2, 4]) if is_small and cycles == 1 and plan.hop != 3 else 1
    goal = draw.choice([None, "speed", "area"])
    return Architecture(None, cycles, lanes, "energy" if cycles > 1 and goal == "area" else goal)
