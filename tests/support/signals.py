"""Drawn ECGs and pulses, whose beats are known. Times are in seconds, and a beat is 1 high."""

import numpy as np


def bump(times, centre, width):
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


def beat_times(per_minute, seconds=12, first=0.4):
    return np.arange(first, seconds - 0.3, 60 / per_minute)


def ecg(beats, rate, *, t_wave=0.3, p_waves=None, noise=0.01, seed=0):
    """It ends half a second after the last beat. P waves precede the beats, unless given."""
    times = np.arange(round((beats[-1] + 0.5) * rate)) / rate
    signal = np.random.default_rng(seed).normal(0, noise, len(times))
    intervals = np.diff(beats, append=2 * beats[-1] - beats[-2]).clip(max=1.2)
    for beat, interval in zip(beats, intervals, strict=True):
        height = 1 + 0.1 * np.sin(1.5 * beat)
        signal += height * (bump(times, beat, 0.011) - 0.25 * bump(times, beat + 0.028, 0.01))
        delay = min(0.3 * interval**0.5, 0.55 * interval)
        signal += t_wave * bump(times, beat + delay, 0.05 * min(1, interval**0.5))
    for centre in beats[intervals > 0.4] - 0.16 if p_waves is None else p_waves:
        signal += 0.1 * bump(times, centre, 0.022)
    return signal


def pulses(beats, rate, *, dicrotic=0.4, noise=0.01, seed=0):
    """Each with a trough, and a dicrotic wave 330 ms after its peak."""
    times = np.arange(round((beats[-1] + 0.9) * rate)) / rate
    signal = np.random.default_rng(seed).normal(0, noise, len(times))
    for beat in beats:
        signal += bump(times, beat, 0.06) - 0.2 * bump(times, beat + 0.17, 0.05)
        signal += dicrotic * bump(times, beat + 0.33, 0.06)
    return signal


def ecg_with_a_pause(filling, seconds, rate, seed=0):
    """Returns 20 beats, a pause that holds the `filling`, and 8 more; and the beats' times."""
    period = 0.8
    stretch = ecg(np.arange(0.4, 3.7, period), rate, noise=0)[round(period * rate) :]
    beat = stretch[: round(period * rate)]
    times = np.arange(len(beat)) / rate
    spike = 3.0 * (np.arange(len(beat)) == round(0.4 * rate))
    fillings = {"p waves": 0.1 * bump(times, 0.24, 0.022), "spikes": spike}
    missing = round(seconds / period)
    pause = np.tile(fillings.get(filling, 0 * beat), missing)
    random = np.random.default_rng(seed)
    if filling == "noise":
        pause += random.normal(0, 0.03, len(pause))
    if filling == "hum":
        pause += 0.15 * np.sin(2 * np.pi * 50 * np.arange(len(pause)) / rate)
    signal = np.concatenate([np.tile(beat, 20), pause, np.tile(beat, 8)])
    numbers = np.delete(np.arange(28 + missing), slice(20, 20 + missing))
    return signal + random.normal(0, 0.01, len(signal)), 0.4 + period * numbers
