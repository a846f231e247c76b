"""Small specs with separate channels, blends, a tracker and searches around it."""

import numpy as np

from alssm.compiler.stages.tracker.rule import LEVELS


def tracked_tables(seed, *, channels=1, streams=1, weights=0):
    """Its lengths and settings are random. With an odd seed, it has two tests and no search."""
    random = np.random.default_rng(seed)

    def whole(low, high):
        return int(random.integers(low, high, endpoint=True))

    refractory, names = whole(9, 20), set(LEVELS) - {"artefact_lcr", "share"}
    tracker = {name: round(random.uniform(0, 1.2), 2) for name in sorted(names)}
    tracker |= {"share": random.uniform(0.3, 0.9), "depth": random.uniform(0.5, 2.5)}
    tracker |= {"refractory": refractory, "hold": refractory + whole(0, 15), "interval": 45}
    tracker |= {"learning": whole(70, 110), "relearning": whole(110, 200)}
    tracker |= {"artefact": {"test": "sides", "against": "level", "threshold": 2.5}}
    sides = [{"hypothesis": "level", "at": -whole(1, 9)}, {"hypothesis": "line", "at": whole(0, 9)}]
    beat = {"test": "arch", "against": "line", "threshold": 0.02, "distance": whole(0, 9)}
    search = {"around": "beat", "from": -whole(0, 9), "to": whole(1, 9), "shift": whole(-2, 2)}
    search |= {"expected": whole(-12, 12), "spread": random.uniform(3, 30)}
    detectors = {"beat": beat | {"tracker": tracker}}
    if seed % 2:
        detectors["beat"] |= {"test": ["arch", "cusp"], "amplitudes": True}
    else:
        detectors["near"] = {"test": "sides", "against": "arch", "threshold": -2, "search": search}
    taken = {"bits": 9, "channels": channels, "separate": True}
    return {
        "input": taken | {"streams": streams, "weights": weights},
        "accuracy": {"lcr": 0.05},
        "segments": {"left": {"from": -3, "to": -1}, "right": {"from": 0, "to": 3}},
        "models": {
            "curve": {"degree": 2},
            "slope": {"degree": 1},
            "late": {"degree": 1, "on": "right"},
        },
        "hypotheses": {
            "level": {"shapes": [{"slope": [1, 0]}]},
            "line": {"free": "slope"},
            "arch": {"free": "slope", "shapes": [{"curve": [0, 0, 1]}]},
            "cusp": {"free": "slope", "shapes": [{"late": [0, 1]}]},
            "sides": {"parts": [sides[0] | {"weight": 3}, sides[1]]},
        },
        "detectors": detectors,
        "estimates": {"mean": {"hypothesis": "level"}},
    }


def spiky(seed, length, columns=1):
    """Spikes in rhythms that change, with noise, pauses, jumps and changes of gain."""
    random, parts = np.random.default_rng(seed), []
    while sum(map(len, parts)) < length:
        count, interval = int(random.integers(60, 400)), int(random.integers(12, 70))
        part = random.normal(0, random.choice([0, 1, 5]), (count, columns))
        places = np.arange(3, count - 6, interval)
        places += random.integers(0, 6, len(places))
        heights = random.choice([0, 10, 40, 120]) * random.uniform(0.5, 1, (len(places), columns))
        part[places] += heights
        part[places - 1] += heights / 2
        parts.append(part + random.choice([0, 0, 0, -100, 100]))
    return np.rint(np.concatenate(parts)[:length]).clip(-256, 255)


def lone_tracker_tables(seed, *, channels=1, ignore_residual=False):
    """One test and no other output, so that a core can skip most samples."""
    tables = tracked_tables(2 * seed, channels=channels)
    beat = tables["detectors"]["beat"]
    beat["tracker"]["artefact"]["test"] = "cusp"
    if ignore_residual:
        del beat["tracker"]["artefact"]
        tables["hypotheses"]["arch"]["ignore_residual"] = True
        tables["accuracy"]["lcr"] = 0.1
    else:
        beat |= {"amplitudes": True, "gates": [{"amplitude": 0, "max": 1}]}
    return tables | {"detectors": {"beat": beat}, "estimates": {}}


def remembering_tables(seed, *, channels=1, streams=1):
    """A tracker with a memory, a correction and flags. An odd seed adds a floor and restarts."""
    tables = tracked_tables(2 * seed, channels=channels, streams=streams)
    beat = tables["detectors"]["beat"]
    traits = [{"line": 1, "level": -0.5}, {"arch": 2}]
    memory = {"traits": traits, "likeness": 0.7, "sure": 0.9, "witness_margin": 0.1}
    beat["tracker"] |= {"memory": memory, "correction": {"cusp": 0.25, "line": -0.25}}
    beat["flags"] = True
    if seed % 2:
        beat["tracker"]["floor"] = 4
        beat["tracker"]["artefact"] |= {"restarts": True, "threshold": 1.0}
    return tables | {"watch": {"rails": [-100, 120], "spike": 1, "columns": ["flat"]}}
