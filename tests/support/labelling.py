"""Small specs whose events are impulses, so that a test can say where each one is."""

import numpy as np

# The event's own sample, and the two after it, which are its shape.
IMPULSES = {
    "input": {"bits": 8, "rate": 60},
    "segments": {name: {"from": at, "to": at} for at, name in enumerate(("at", "next", "later"))},
    "models": {name: {"degree": 0, "on": name} for name in ("at", "next", "later")},
    "hypotheses": {
        "nothing": {"score_on": "at"},
        "impulse": {"free": "at", "score_on": "at"},
        "tail": {"free": ["next", "later"], "score_on": ["next", "later"]},
        "no_tail": {"score_on": ["next", "later"]},
    },
}
DETECTOR = {"test": "impulse", "against": "nothing", "threshold": 5.1, "distance": 2}
# An event is `tailed` if the two samples after it are not zeros.
BY_TAIL = {
    "traits": {"tail": {"no_tail": 1}},
    "classifier": {"labels": {"bare": {}, "tailed": {"bias": -1, "tail": 1}}},
}


def with_episodes(**episodes):
    return IMPULSES | {"detectors": {"beat": DETECTOR | BY_TAIL}, "episodes": episodes}


def impulses(indices, length, tails=None):
    """`tails` has the two samples after some of the impulses, by their indices."""
    samples = np.zeros(length, int)
    samples[indices] = 120
    for index, tail in (tails or {}).items():
        samples[index + 1 : index + 3] = tail
    return samples


def random_impulses(seed, length, columns=1):
    """Runs of fast, slow and no events, with a few kinds of tails."""
    random = np.random.default_rng(seed)
    shapes = np.array([[0, 0], [40, 5], [-10, 45], [30, -30], [-50, -20]])
    samples = np.zeros((length + 200, columns), int)
    for column in samples.T:
        index = int(random.integers(1, 6))
        while index < length:
            interval = random.choice([4, 5, 8, 14, 30, 90], p=[0.2, 0.2, 0.25, 0.2, 0.1, 0.05])
            usual = random.integers(len(shapes))
            for _ in range(random.integers(1, 2 + 120 // interval)):
                shape = shapes[usual if random.random() < 0.8 else random.integers(len(shapes))]
                if index < length:
                    column[index : index + 3] = (
                        120,
                        *(shape + random.integers(-3, 4, 2) * shape.any()),
                    )
                index += int(interval + random.integers(0, 3))
    return samples[:length, 0] if columns == 1 else samples[:length]


def every_stage(seed, **taken):
    """A detector, an observer and episodes with all that they can have, and random weights."""
    random = np.random.default_rng(seed)

    def score(names):
        return {name: round(float(random.normal()), 2) for name in names.split()}

    beat = DETECTOR | {
        "traits": {"tail": {"no_tail": 0.5}},
        "interval": True,
        "rhythm": {"longest": 40, "memory": 4},
        "templates": {"features": "shape", "count": 3, "census": 16, "prefers": score("earliness")},
        "history": {"memory": 8},
        "classifier": {
            "labels": {
                "N": {},
                "V": score("distance_excess rarity earliness_kind shape_size_departure"),
                "S": score("earliness delay surprise shortening tail_change"),
            },
            "signs": {"odd": score("misfit_recent jitter_spread") | {"bias": 1, "normality": -2}},
            "trust": {"misfit_mean": -1},
        },
    }
    signs = {"long": {"bias": -1, "tail_mean": 1}, "new": {"beside_rarity": 1, "bias": -0.5}}
    watcher = {"of": "beat.picker", "beside": "beat.templates", "lasting": 20, "history": {}}
    episodes = {
        "gone": {"of": "beat.picker", "silence": 35, "unless": ["long"]},
        "fast": {"of": "beat", "faster_than": 480, "over": 4, "release": 2, "unless": ["gone"]},
        "slow": {"of": "beat.rhythm", "slower_than": 300, "over": 4, "count": 2},
        "run": {"of": "beat", "labels": ["V", "S"], "count": 3, "setback": 1, "earlier": 9},
        "long": {"of": "watcher", "signs": ["long", "new"], "count": 4, "silence": 70},
    }
    episodes["long"] |= {"recovery": 11, "learning": 30, "earlier": 5}
    return IMPULSES | {
        "input": IMPULSES["input"] | taken,
        "features": {"shape": {"hypothesis": "tail"}},
        "detectors": {"beat": beat},
        "observers": {"watcher": watcher | {"classifier": {"signs": signs}}},
        "episodes": episodes,
    }
