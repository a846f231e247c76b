"""The resolution of `pulse_height` on thorium-228 beside a trapezoid, and its flag `pile_up`."""

import tomllib
from itertools import chain

import numpy as np

from alssm.compiler.spec.reading import preset_text
from benchmarks.instruments.running import alssm, events_by_record

LINES_IN_KEV = 238.6, 583.2, 2614.5
_FWHM_OF_A_DEVIATION = 2.355
_SEARCHED_KEV = 6
_GAPS = 130, 100
# The peer has the preset's rise and flat top, and is read in the middle of the top.
_RISE = 320
_TOP = 160


def main(rows: np.ndarray, engine: str) -> None:
    spec = alssm("learn", preset_text("pulse_height"), rows)
    jump = tomllib.loads(spec)["estimates"]["height"]["jump"]
    print(f"decay {jump['decay']} samples, pedestal {jump['pedestal'] + 2**15} codes")
    records = events_by_record(spec, rows, "--engine", engine)
    sound = [(n, found[0]) for n, found in enumerate(records) if found and not found[0]["flags"]]
    print(f"{sum(map(bool, records))} of {len(rows)} rows have a pulse, {len(sound)} with no flag")
    numbers = np.array([number for number, _ in sound])
    indices = np.array([int(event["index"]) for _, event in sound])
    pulses = rows[numbers] - (jump["pedestal"] + 2.0**15)
    heights = {
        "pulse_height": np.array([float(event["height"]) for _, event in sound]),
        "trapezoid": _trapezoid(pulses, jump["decay"])[np.arange(len(sound)), indices + _RISE + 63],
    }
    for name, values in heights.items():
        print(f"{name:13} FWHM", ", ".join(f"{w:.2f} keV of {n}" for w, n in widths(values)))
    for gap in _GAPS:
        piled = _laid_over(rows[numbers], pulses, indices, gap, jump["decay"])
        events = events_by_record(spec, piled, "--engine", engine)
        flagged = [bool(each) and all("pile_up" in e["flags"] for e in each) for each in events]
        unflagged = sum(not event["flags"] for event in chain(*events))
        print(
            f"{gap} samples apart: {np.mean(flagged):.1%} of {len(piled)} pairs have pile_up; "
            f"{unflagged} events have no flag"
        )


def _trapezoid(pulses: np.ndarray, decay: float) -> np.ndarray:
    """Pole-zero cancellation, and then the difference of two moving means (Jordanov and Knoll)."""
    steps = pulses + -np.expm1(-1 / decay) * (np.cumsum(pulses, axis=1) - pulses)
    kernel = np.r_[np.ones(_RISE), np.zeros(_TOP), -np.ones(_RISE)] / _RISE
    return np.array([np.convolve(row, kernel)[: len(row)] for row in steps])


def widths(heights: np.ndarray) -> list[tuple[float, int]]:
    """Each line's FWHM, from the deviation of the heights within 3 deviations, and their count."""
    high = heights[heights > np.percentile(heights, 90)]
    neighbours = (np.abs(high[:, np.newaxis] / high - 1) < 0.001).sum(axis=1)
    energies = heights * LINES_IN_KEV[-1] / high[neighbours.argmax()]
    found = []
    for line in LINES_IN_KEV:
        near = energies[np.abs(energies - line) < _SEARCHED_KEV]
        centre = np.median(near)
        deviation = 1.4826 * np.median(np.abs(near - centre))
        for _ in range(10):
            peak = near[np.abs(near - centre) <= 3 * deviation]
            centre, deviation = peak.mean(), peak.std(ddof=1)
        found.append((_FWHM_OF_A_DEVIATION * deviation, len(peak)))
    return found


def _laid_over(
    rows: np.ndarray, pulses: np.ndarray, indices: np.ndarray, gap: int, decay: float
) -> np.ndarray:
    """Each row with another row's pulse, less the tail that it sat on, `gap` samples later."""
    times = np.arange(rows.shape[1])
    piled = rows.astype(float)
    for number, other in enumerate(np.random.default_rng(0).permutation(len(rows))):
        start = indices[other] - 200
        tail = pulses[other, start - 100 : start].mean() * np.exp((start - 50 - times) / decay)
        alone = np.where(times >= start, pulses[other] - tail, 0)
        piled[number] += np.interp(times - indices[number] - gap + indices[other], times, alone)
    return np.rint(piled).clip(0, 2**16 - 1).astype(np.uint16)
