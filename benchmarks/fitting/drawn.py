"""Drawn ECGs, whose points are known. They have shapes and rates that the databases lack."""

import numpy as np

_SECONDS = 8


def drawn_ecg(random: np.random.Generator) -> tuple[np.ndarray, int, dict[str, np.ndarray]]:
    """The codes, their rate, and the indices of each point. Some have no P wave."""
    rate = int(random.choice([250, 360, 500, 1000]))
    interval = random.uniform(0.5, 1.4)
    qrs = random.uniform(0.07, 0.12)
    p_wave = random.uniform(0.08, 0.12)
    p_onset = -p_wave - random.uniform(0.03, 0.1) * min(1, interval / 0.8)
    t_offset = random.uniform(0.37, 0.44) * np.sqrt(interval)
    t_onset = max(qrs + 0.02, t_offset - random.uniform(0.16, 0.24))
    waves = {
        "qrs": (0, qrs, _lobes(random, [[-0.1, 1, -0.3], [1, -0.4], [0.3, -1], [1]])),
        "t": (t_onset, t_offset, random.uniform(0.15, 0.6) * _lobes(random, [[1], [1], [1, -0.6]])),
    }
    if random.random() < 0.75:
        lobes = random.uniform(0.06, 0.2) * _lobes(random, [[1], [1], [1, -0.7]])
        waves["p"] = p_onset, p_onset + p_wave, lobes

    times = np.arange(_SECONDS * rate) / rate
    beats = np.arange(0.7, _SECONDS - 1, interval)
    signal = random.normal(0, random.choice([0, 0.002, 0.005, 0.01]), len(times))
    marks = {f"p_{part}": np.array([], int) for part in ("onset", "peak", "offset")}
    roundness = random.choice([1, 1.5, 2])
    for wave, (start, stop, lobes) in waves.items():
        for beat in beats:
            place = (times - beat - start) / (stop - start) * len(lobes)
            inside = (place >= 0) & (place < len(lobes))
            arches = np.sin(np.pi * (place[inside] % 1)) ** roundness
            signal[inside] += lobes[place[inside].astype(int)] * arches
        peak = start + (np.abs(lobes).argmax() + 0.5) / len(lobes) * (stop - start)
        for part, time in (("onset", start), ("peak", peak), ("offset", stop)):
            marks[f"{wave}_{part}"] = np.rint((beats + time) * rate).astype(int)
    return np.rint(signal * random.choice([60, 200, 1000, 10_000])), rate, marks


def _lobes(random: np.random.Generator, shapes: list[list[float]]) -> np.ndarray:
    """One of some shapes, of either sign."""
    return random.choice([-1, 1]) * np.array(shapes[random.integers(len(shapes))], float)
