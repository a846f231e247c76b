"""Small specs that measure their events, and signals with pulses at known places."""

import copy
from itertools import accumulate

import numpy as np

from tests.support.trackers import lone_tracker_tables


def measuring(**detector):
    """A detector on a step's height, whose events carry a level from a cost of its own."""
    return {
        "input": {"bits": 10},
        "segments": {"left": {"from": -3, "to": -1}, "right": {"from": 0, "to": 2}},
        "models": {"level": {"degree": 0}, "step": {"degree": 0, "on": ["right"]}},
        "hypotheses": {
            "flat": {"free": ["level"]},
            "step": {"shapes": [{"level": [1]}, {"step": [1]}]},
        },
        "costs": {
            "slow": {
                "segments": {"all": {"from": -5, "to": 5}},
                "models": {"level": {"degree": 0}},
                "hypotheses": {"flat": {"free": ["level"]}},
            }
        },
        "estimates": {
            "edge": {"hypothesis": "step", "amplitude": 1},
            "mean": {"cost": "slow", "hypothesis": "flat"},
        },
        "detectors": {
            "hit": {
                "estimate": "edge",
                "threshold": 30,
                "distance": 4,
                "measurements": {
                    "before": {"estimate": "mean", "at": -9},
                    "after": {"estimate": "mean", "at": 8},
                },
            }
            | detector
        },
    }


def changed(tables, **changes):
    """A copy with further keys in some tables. A path has two underscores between its keys."""
    tables = copy.deepcopy(tables)
    for path, values in changes.items():
        table = tables
        for key in path.split("__"):
            table = table.setdefault(key, {})
        table.update(values)
        for key in [key for key in table if table[key] is None]:
            del table[key]
    return tables


def compared(**detector):
    """The same, with a detector that compares hypotheses."""
    keys = {"estimate": None, "test": "step", "against": "flat", "threshold": 0.5} | detector
    return changed(measuring(), detectors__hit=keys)


def with_misfit(tables, at=3):
    return changed(
        tables,
        estimates={"rough": {"cost": "slow", "hypothesis": "flat", "misfit": True}},
        detectors__hit__measurements={"rough": {"estimate": "rough", "at": at}},
    )


def alone_and_prompt():
    """A trigger that measures only its own cost, beside a longer window."""
    return changed(
        measuring(prompt=True, fraction=True, flags=True),
        costs__slow__segments__all={"to": 40},
        detectors__hit={"measurements": {"later": {"estimate": "edge", "at": 2}}},
    )


def with_a_search():
    tables = changed(compared(fraction=True), estimates__edge={"every_sample": True})
    tables["detectors"]["near"] = {
        "estimate": "mean",
        "threshold": -100,
        "search": {"around": "hit", "from": -4, "to": 9},
        "fraction": True,
        "flags": True,
        "measurements": {"after": {"estimate": "edge", "at": -2}},
    }
    return tables


def tracked():
    """A tracker's events, with all that events can carry."""
    tables = lone_tracker_tables(1)
    cost = measuring()["costs"]["slow"]
    measured = {"level": {"estimate": "mean", "at": 2}}
    return changed(
        tables,
        costs={"slow": cost},
        estimates={"mean": {"cost": "slow", "hypothesis": "flat"}},
        detectors__beat={"fraction": True, "flags": True, "measurements": measured},
    )


ALL_FIELDS = {"fraction": True, "flags": True, "interval": True}
CASES = {
    "estimate": measuring(**ALL_FIELDS),
    "hypotheses": with_misfit(compared(**ALL_FIELDS, amplitudes=True)),
    "hop": changed(with_misfit(compared(**ALL_FIELDS)), input={"hop": 2}),
    "channels": changed(measuring(**ALL_FIELDS), input={"channels": 2}),
    "separate": changed(
        with_misfit(compared(fraction=True)), input={"channels": 2, "separate": True}
    ),
    "weights": changed(with_misfit(measuring(**ALL_FIELDS)), input={"weights": 1}),
    "streams": changed(measuring(**ALL_FIELDS, threshold=[10, 90.3, 40]), input={"streams": 3}),
    "noise": changed(
        measuring(threshold=0, distance=1, noise={"factor": 3, "memory": 16}), input={"streams": 2}
    ),
    "adaptive": measuring(adaptive={"half_life": 30}, fraction=True, flags=True),
    "prompt": alone_and_prompt(),
    "search": with_a_search(),
    "snippet": measuring(flags=True, snippet={"from": -20, "to": 17}),
    "template": changed(
        compared(fraction=True),
        models={"step": {"type": "samples", "values": [-1, -0.4, 0.5, 1, 0.7], "from": -2}},
    ),
}


def steps(length, columns=1, seed=0):
    """Jumps of many heights and spacings, which decay, in noise. Some reach the rail."""
    random = np.random.default_rng(seed)
    jumps = random.uniform(-100, 330, (length, columns)) * (random.random((length, columns)) < 0.04)
    tail = 0.93 ** np.arange(100)
    signal = np.column_stack([np.convolve(each, tail)[:length] for each in jumps.T])
    return np.rint(signal + random.normal(0, 3, signal.shape)).clip(-512, 511).astype(int)


def preamplifier(times, heights, length, *, decay=5200, pedestal=8168, noise=4, seed=0):
    """Unsigned codes, with pulses that rise in 10 to 50 samples."""
    random = np.random.default_rng(seed)
    current = np.zeros(length)
    for time, height in zip(times, heights, strict=True):
        shape = np.hanning(2 * random.integers(6, 26) + 1)
        start = time - len(shape) // 2
        current[start : start + len(shape)] += height * shape / shape.sum()
    signal = np.fromiter(accumulate(current, lambda y, x: y * np.exp(-1 / decay) + x), float)
    return np.rint(pedestal + signal + random.normal(0, noise, length)).clip(0, 65535).astype(int)
