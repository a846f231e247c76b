"""Specs and inputs for tests, as plain tables."""

import math

import numpy as np

from alssm import Result, Spec, make_plan
from alssm.golden.worst_case import worst_case_inputs
from alssm.outline import code_range, window_length

SMALL_TOML = """\
[input]
bits = 8

[two_sided_line]
from = -6
to = 7
gamma = [1.1, 0.9]

[detectors.corner]
test = "peak"
against = "horizontal"
threshold = 1.0
distance = 10
"""


def small_recording():
    """A triangle wave with corners at the multiples of 20."""
    return np.abs(np.arange(110) % 40 - 20) * 5 - 50


def single_window(first, last, *, degree=1, bits=12, gamma=1.0, **detector):
    """A polynomial against nothing at all."""
    return {
        "input": {"bits": bits},
        "segments": {"window": {"from": first, "to": last, "gamma": gamma}},
        "models": {"curve": {"type": "polynomial", "degree": degree}},
        "hypotheses": {"fit": {"free": ["curve"]}, "silence": {}},
        "detectors": {
            "any": {"test": ["fit"], "against": "silence", "threshold": 0.1, "distance": 3}
            | detector
        },
    }


def random_tables(seed, *, longest=3000, most_degree=8):
    """Overlapping or distant segments, fading either way, with models on any of them."""
    random = np.random.default_rng(seed)

    def some(names, most):
        count = random.integers(1, min(most, len(names)) + 1)
        return random.choice(list(names), count, replace=False).tolist()

    span = int(math.exp(random.uniform(math.log(14), math.log(longest))))
    start = int(random.integers(-span - 5, 5))
    segments = {}
    for number in range(random.integers(1, 4)):
        first, last = sorted(random.integers(start, start + span, 2).tolist())
        first, last = (start, start + span - 1) if number == 0 else (first, last)
        fading = random.choice(
            [0, random.uniform(-3, 3), random.uniform(-3, 3), random.uniform(-25, 25)]
        )
        segments[f"s{number}"] = {
            "from": first,
            "to": last,
            "gamma": math.exp(fading / span),
            "origin": int(random.choice([0, first, last])),
            "weight": float(random.choice([1, random.uniform(0.1, 5)])),
        }
    models = {
        f"m{number}": {
            "type": "polynomial",
            "degree": int(random.integers(0, most_degree + 1 if number == 0 else 3)),
            "scale": int(random.choice([1, span])),
            "on": some(segments, 3),
        }
        for number in range(random.integers(1, 4))
    }

    def shape():
        return {m: random.normal(size=models[m]["degree"] + 1).tolist() for m in some(models, 2)}

    hypotheses = {
        "rich": {"free": list(models)},
        "plain": {"free": some(models, 2)[1:]},
        "shaped": {"free": some(models, 2)[1:], "shapes": [shape()]},
        "twice": {"shapes": [shape(), shape()]},
    }
    detectors = {
        f"d{number}": {
            "test": some(["rich", "shaped", "twice"], 3),
            "against": some(["plain", "twice"], 1)[0],
            "threshold": float(random.uniform(0, 0.3)),
            "distance": int(random.choice([0, 1, 7, span])),
        }
        for number in range(random.integers(1, 3))
    }
    return {
        "input": {
            "bits": int(random.integers(8, 25)),
            "noise": float(random.choice([12**-0.5, 0.05, 9])),
        },
        "accuracy": {"lcr": float(random.choice([0.01, 0.01, 0.1, 1e-3, 1e-6]))},
        "segments": segments,
        "models": models,
        "hypotheses": hypotheses,
        "detectors": detectors,
    }


def with_weights(tables, bits=1):
    return tables | {"input": tables["input"] | {"weights": bits}}


def planned(tables):
    return make_plan(Spec.model_validate(tables))


def hard_recording(plan, seed=0):
    """The worst cases, a full-scale ramp, a rail with a flicker, and noise."""
    random, span = np.random.default_rng(seed), window_length(plan)
    lowest, highest = code_range(plan.bits)
    return np.concatenate(
        [
            *worst_case_inputs(plan),
            np.linspace(lowest, highest, 2 * span).round().astype(np.int64),
            highest - random.integers(0, 2, 2 * span),
            random.integers(lowest, highest, 2 * span),
        ]
    )


def telling_indices(plan, samples, count, seed=0):
    """Indices whose window is exactly one stretch of `hard_recording`, and others at random."""
    random, span = np.random.default_rng(seed), window_length(plan)
    aligned = np.arange(plan.samples_before, len(samples) - plan.samples_after, span)
    anywhere = random.integers(aligned[0], aligned[-1], count)
    return np.unique([*aligned[:4], *aligned[-6:], *random.choice(aligned, count), *anywhere])


def assert_same(result, expected):
    assert result.events == expected.events
    assert np.array_equal(result.index, expected.index)
    assert list(result.trace) == list(expected.trace)
    for name, column in expected.trace.items():
        assert np.array_equal(result.trace[name], column), name


def in_chunks(engine, samples, seed, weights=None):
    """The result of pushing chunks of random sizes, empty ones too."""
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(samples), 40))
    chunks = np.split(np.arange(len(samples)), [0, 1, 2, *cuts[cuts > 2]])
    parts = [engine.push(samples[c], None if weights is None else weights[c]) for c in chunks]
    parts.append(engine.push([], last=True))
    return Result(
        np.concatenate([part.index for part in parts]),
        {name: np.concatenate([part.trace[name] for part in parts]) for name in parts[0].trace},
        sorted((e for part in parts for e in part.events), key=lambda e: (e.index, e.detector)),
    )
