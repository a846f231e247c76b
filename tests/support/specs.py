"""Specs and inputs for tests, as plain tables."""

import math
from unittest.mock import patch

import numpy as np

from alssm import Result, Spec, make_plan
from alssm.compiler.planner import cost_planner
from alssm.engines.golden.model import graph_outputs, signals_of
from alssm.engines.runtime.checks import checked_recording
from alssm.engines.vectors.core import whole_results
from alssm.engines.vectors.worst_case import worst_case_inputs
from alssm.maths.fixed_point import code_range
from tests.oracle.events import plain_events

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


def with_weights(tables, bits=1):
    return tables | {"input": tables["input"] | {"weights": bits}}


def flood_of_events():
    """Three detectors that fire at once at every other sample, so that the queues fill."""
    tables = single_window(-3, 2, bits=6, gamma=0.8, threshold=-1, distance=0)
    tables["hypotheses"] |= {
        "level": {"shapes": [{"curve": [1, 0]}]},
        "slope": {"shapes": [{"curve": [0, 1]}]},
    }
    first = tables["detectors"]["any"]
    tables["detectors"]["best one"] = first | {"test": ["level", "slope", "fit"]}
    tables["detectors"]["größer"] = first | {"test": ["fit", "level"], "distance": 1}
    return tables


def two_leads(*, weights, detects):
    """A tone on a level in two channels, with estimates, and gated events with amplitudes."""
    tables = single_window(-4, 3, degree=0, bits=5, gamma=0.9, amplitudes=True)
    tables["input"] |= {"channels": 2, "weights": weights, "noise": 1}
    tables["models"]["tone"] = {"type": "sinusoid", "period": 5}
    tables["hypotheses"]["fit"] = {"shapes": [{"tone": [[1, 0], [0, 2]]}], "free": ["curve"]}
    tables["estimates"] = {"level": {"hypothesis": "fit", "models": ["curve"]}}
    gates = [{"amplitude": 0, "min": -1}, {"estimate": "level.1", "max": 3}]
    tables["detectors"]["any"]["gates"] = gates
    return tables if detects else tables | {"detectors": {}}


def joined_curves(gamma, level_after=1, degree=1):
    """A curve that bends at offset 0, and may jump there, against one that does not."""
    tables = single_window(-6, 9, bits=10)
    tables["segments"] = {
        "left": {"from": -6, "to": -1, "gamma": gamma[0]},
        "right": {"from": 0, "to": 9, "gamma": gamma[1]},
    }
    tables["models"] = {
        name: {"type": "polynomial", "degree": degree, "on": [side]}
        for name, side in (("before", "left"), ("after", "right"))
    }
    level, *powers = np.eye(degree + 1).tolist()
    smooth = [{"before": level, "after": [level_after * value for value in level]}]
    smooth += [{"before": power, "after": power} for power in powers]
    bent = [smooth[0], *({"after": power} for power in powers)]
    tables["hypotheses"] = {"silence": {"shapes": smooth}, "fit": {"shapes": bent}}
    return tables


def two_tones(first=-4, last=4, **keys):
    """A line and two sinusoids: a rich model, on a window that is short unless it is told."""
    tables = single_window(first, last, **keys)
    tables["models"] |= {
        "slow": {"type": "sinusoid", "period": 5},
        "fast": {"type": "sinusoid", "period": 3.3},
    }
    tables["hypotheses"]["fit"] = {"free": ["curve", "slow", "fast"]}
    return tables


def planned(tables):
    return make_plan(Spec.model_validate(tables))


def planned_exactly(tables):
    """With exact sums wherever they are possible, even if they are larger."""
    with patch.multiple(cost_planner, _CLEARLY_SMALLER=math.inf, _TAPS_FOR_A_SECTION=0):
        return planned(tables)


def hard_recording(plan, seed=0):
    """The worst cases, a full-scale ramp, a rail with a flicker, and noise."""
    random, span = np.random.default_rng(seed), plan.window_length
    lowest, highest = code_range(plan.bits)
    shape, ends = (2 * span, plan.channels), np.outer([lowest, highest], [1] * plan.channels)
    return np.concatenate(
        [
            *worst_case_inputs(plan),
            np.linspace(*ends, 2 * span).round().astype(np.int64),
            highest - random.integers(0, 2, shape),
            random.integers(lowest, highest, shape),
        ]
    )


def system_recording(plan, seed, length=900):
    """Noise of changing size for every stream, and lost samples if the plan takes weights."""
    random, shape = np.random.default_rng(seed), (length, plan.input_columns)
    quieter_by = np.repeat(random.integers(0, 5, (length, 1)), 30, axis=0)[:length]
    samples = random.integers(*code_range(plan.bits), shape) >> quieter_by
    return np.where(random.random(shape) < 0.1 * bool(plan.weight_bits), np.nan, samples)


def telling_indices(plan, samples, count, seed=0):
    """Indices whose window is exactly one block of `hard_recording`, and others at random."""
    random, span = np.random.default_rng(seed), plan.window_length
    aligned = np.arange(plan.samples_before, len(samples) - plan.samples_after, span)
    anywhere = random.integers(aligned[0], aligned[-1], count)
    chosen = np.array([*aligned[:4], *aligned[-6:], *random.choice(aligned, count), *anywhere])
    return np.unique(np.maximum(chosen // plan.hop, plan.first_result) * plan.hop)


def golden_signals(plan, samples, weights=None):
    """The numbers of the results, and each LCR and readout of one stream at them."""
    block = checked_recording(plan, samples, weights).padded(*plan.padding)
    indices, outputs = whole_results(plan, graph_outputs(plan.graph, block))
    return indices, signals_of(plan, outputs)


def assert_same(result, expected):
    assert result.events == expected.events
    assert result.sums == expected.sums
    assert np.array_equal(result.index, expected.index)
    assert list(result.trace) == list(expected.trace)
    for name, column in expected.trace.items():
        assert np.array_equal(result.trace[name], column), name


def assert_events_follow_their_rules(plan, samples, weights, events):
    """For one stream."""
    found = {rule.name: [] for rule in plan.detectors}
    for event in events:
        found[event.detector].append((event.index / plan.hop, event.hypothesis, event.lcr))
    results, signals = golden_signals(plan, samples, weights)
    end = results.stop + (plan.samples_after - plan.padding[1]) // plan.hop
    expected = plain_events(plan, results, signals, len(samples) if plan.hop == 1 else end)
    assert found == {name: [event[:3] for event in each] for name, each in expected.items()}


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
        [sums for part in parts for sums in part.sums],
    )
