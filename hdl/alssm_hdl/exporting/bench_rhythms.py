"""A recording for a tracker and the stages behind it: real beats in made-up rhythms."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.plan.plan import Plan
from alssm.engines.golden.model import GoldenModel
from alssm.maths.fixed_point import code_range
from alssm.recordings.example import scaled_ecg

Signal = NDArray[np.float64]

_ECG_SAMPLES = 16_000
# The intervals, in units of the one that the tracker expects. Most are the usual one.
_PACES = 0.42, 0.45, 0.6, 1, 1, 2.2
_MOST_BEATS = 45


def changing_rhythms(plan: Plan, length: int, random: np.random.Generator) -> NDArray[np.int64]:
    """Returns runs of beats at several paces and gains, between silence, noise and waves."""
    interval = max(rule.tracker.interval * plan.hop for rule in plan.detectors if rule.tracker)
    beats = _beats(plan, interval)
    signal = np.zeros((length + 2 * interval, plan.channels))
    at = 0
    gain = 1.0
    while at < length:
        pace = interval * random.choice(_PACES)
        unrest = random.choice([0.02, 0.02, 0.35])
        odd_share = random.choice([0, 0, 0.1, 0.9]) if at else 0
        gain = random.choice([gain, gain, gain / 5, 1])
        # Odd beats must stay rare, or they would become the usual ones.
        most = _MOST_BEATS // 3 if odd_share > 0.5 or pace > interval else _MOST_BEATS
        for _ in range(random.integers(3, most)):
            beat = gain * beats[int(random.random() < odd_share)]
            if unrest > 0.1:
                beat[: interval // 4] = 0  # as in fibrillation, no P wave comes before it
            signal[at : at + interval] += beat[: len(signal[at:])]
            at += max(1, round(pace * 2 ** random.normal(0, unrest)))
        if random.random() < 0.5:
            interlude = _interlude(gain * np.abs(beats[0]).max(), interval, random)
            signal[at : at + len(interlude)] += interlude[: len(signal[at:])]
            at += len(interlude) if random.random() < 0.7 else 0
    signal += random.normal(0, np.abs(beats[0]).max() / 300, signal.shape)
    return np.clip(np.rint(signal[:length]), *code_range(plan.bits)).astype(np.int64)


def _beats(plan: Plan, interval: int) -> tuple[Signal, Signal]:
    """Returns an interval around the most usual of an ECG's events, and around the least usual."""
    ecg = scaled_ecg(plan.bits, plan.channels, _ECG_SAMPLES + 2 * plan.window_length)
    events = GoldenModel(replace(plan, streams=1)).run(ecg).events
    indices = np.array([event.index for event in events] or [len(ecg) // 2])
    cuts = ecg[(indices[:, np.newaxis] + np.arange(interval) - interval // 3) % len(ecg)]
    # A taper leaves out the neighbours.
    beats = (cuts - np.median(cuts, axis=1, keepdims=True)) * _taper(interval)[:, np.newaxis] / 2
    oddness = np.abs(beats - np.median(beats, axis=0)).sum(axis=(1, 2))
    return beats[oddness.argmin()], beats[oddness.argmax()]


def _taper(length: int) -> Signal:
    return np.minimum(1, 3 * np.hanning(length))


def _interlude(height: float, interval: int, random: np.random.Generator) -> Signal:
    """Returns silence, noise, or waves that wander around five to an interval."""
    length = round(interval * random.uniform(2, 12))
    noise = random.normal(0, height * 2 ** random.uniform(-5, 0), length)
    speeds = np.repeat(random.uniform(2, 7, length), max(1, interval // 5))[:length]
    waves = height / 2 * np.sin(2 * np.pi * np.cumsum(speeds) / interval)
    return np.asarray((0 * noise, noise, waves)[random.integers(3)])[:, np.newaxis]
