"""Marked leads, and on them the logarithms of the costs that a blend can be made of."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from alssm import GoldenModel, load_spec, make_plan
from alssm.applications.scoring.marks import Marks
from benchmarks.databases import FOLDS, LUDB_LEADS, records_in
from benchmarks.fitting.drawn import drawn_ecg

POINTS = "p_onset", "p_peak", "p_offset", "qrs_onset", "qrs_offset", "t_peak", "t_offset"
# Each window reaches so many milliseconds to both sides, and is fitted up to this degree.
WINDOWS = {8: 0, 16: 2, 28: 2, 48: 2, 76: 2, 120: 2}
NOISE = 0.1
MARGIN = 600

# How much a beat of each kind of lead counts.
_WEIGHTS = {"i": 0.8, "ii": 2.5, "v2": 0.8, "v5": 0.8, "qt": 0.5, "spoilt": 0.5, "drawn": 0.25}
_DRAWN_LEADS = 120
_MOST_QT_BEATS = 20


@dataclass(frozen=True)
class Lead:
    """`found` holds the points that the blends so far have found, as indices."""

    kind: str
    fold: int
    rate: int
    codes: np.ndarray
    marks: dict[str, np.ndarray]
    found: dict[str, np.ndarray] = field(default_factory=dict)
    logarithms: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)

    @property
    def weight(self) -> float:
        return _WEIGHTS[self.kind]

    @property
    def lacks_p_waves(self) -> bool:
        """In other leads, a beat without a marked P wave is often just the first marked one."""
        return not len(self.marks["p_peak"])

    def samples(self, milliseconds: np.ndarray | int) -> np.ndarray:
        """Rounded as a spec's times are."""
        size = np.floor(np.abs(milliseconds) * self.rate / 1000 + 0.5)
        return (np.sign(milliseconds) * size).astype(int)


def marked_leads(ludb: Path, qtdb: Path) -> list[Lead]:
    """Those of both databases, a quarter of LUDB's again with noise, and some drawn ones."""
    leads = []
    random = np.random.default_rng(0)
    for record in records_in(ludb):
        codes, rate, names = record.read()
        for name in LUDB_LEADS:
            marks = _marks(record.header.with_suffix(f".{name}"), rate)
            leads.append(Lead(name, record.fold, rate, codes[:, names.index(name)], marks))
            if random.random() < 0.25:
                leads.append(_spoilt(leads[-1], random))
    for record in records_in(qtdb):
        codes, rate, _ = record.read()
        marks = _marks(record.header.with_suffix(".q1c"), rate)
        beats = marks["qrs_peak"][:_MOST_QT_BEATS]
        start = beats[0] - 4 * rate
        stop = beats[-1] + 2 * rate
        marks = {point: column[column < stop] - start for point, column in marks.items()}
        marks["qrs_peak"] = beats - start
        leads += [Lead("qt", record.fold, rate, column, marks) for column in codes[start:stop].T]
    for number in range(_DRAWN_LEADS):
        codes, rate, marks = drawn_ecg(random)
        leads.append(Lead("drawn", number % FOLDS, rate, codes, marks))
    return [*map(_prepared, leads)]


def _marks(path: Path, rate: int) -> dict[str, np.ndarray]:
    marks = Marks.read(path, rate)
    return {point: marks.wanted(point) for point in (*POINTS, "qrs_peak")}


def _spoilt(lead: Lead, random: np.random.Generator) -> Lead:
    times = np.arange(len(lead.codes)) / lead.rate
    wander = random.uniform(0, 0.3) * np.sin(2 * np.pi * 0.3 * times + random.uniform(0, 6))
    noise = random.normal(0, random.uniform(0.002, 0.015), len(times))
    height = random.choice([40, 100, 200, 1000])
    codes = np.rint(height * (lead.codes / np.ptp(lead.codes) + wander + noise))
    return replace(lead, kind="spoilt", codes=codes)


@cache
def _beat_finder(rate: int) -> GoldenModel:
    return GoldenModel(make_plan(load_spec("qrs", rate=rate)))


def _prepared(lead: Lead) -> Lead:
    """With its marked beats as `qrs` finds them, and ½ ln(J + ε) at each index plus `MARGIN`."""
    beats = np.array([event.index for event in _beat_finder(lead.rate).run(lead.codes).events])
    distances = np.abs(beats[:, None] - lead.marks["qrs_peak"]).min(axis=1, initial=lead.rate)
    lengths = {reach: 2 * int(lead.samples(reach)) + 1 for reach in WINDOWS}
    floor = NOISE**2 * sum(lengths.values())
    codes = np.pad(lead.codes - np.median(lead.codes), MARGIN, "edge")
    logarithms = {}
    for reach, length in lengths.items():
        powers = np.vander(np.linspace(-1, 1, length), WINDOWS[reach] + 1, increasing=True)
        cost = np.correlate(codes**2, np.ones(length), "same")
        for degree, direction in enumerate(np.linalg.qr(powers)[0].T):
            cost = cost - np.correlate(codes, direction, "same") ** 2
            logarithms[reach, degree] = (0.5 * np.log(cost.clip(0) + floor)).astype(np.float32)
    found = {"qrs_peak": beats[distances < 0.15 * lead.rate]}
    return replace(lead, found=found, logarithms=logarithms)
