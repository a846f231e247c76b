"""Flipping bits of a core's state, and measuring how long the output stays wrong."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.comparison import require_equal
from alssm.detection.timing import Timetable
from alssm.engine import Result
from alssm.errors import FlowError, InputError
from alssm.events import DetectorRule
from alssm.example import scaled_ecg
from alssm.golden.model import GoldenModel
from alssm.outline import full_weight, window_length
from alssm.plan.plan import Plan
from alssm.stretch import Stretch
from alssm_hdl.architectures import architecture_of
from alssm_hdl.beats import port_fields
from alssm_hdl.engine import OUTPUT_PORTS, CoreEngine
from alssm_hdl.lanes import lane_count, unpacked
from alssm_hdl.size.core import core_size
from alssm_hdl.units.recursion import healing_samples
from alssm_sim.harness import Harness

Beats = list[NDArray[np.uint32]]


@dataclass(frozen=True)
class Upsets:
    """Of `flips`, `visible` changed the output: for `longest` samples at most, of `allowed`."""

    flips: int
    visible: int
    longest: int
    allowed: int


def verify_upsets(
    plan: Plan, flips: int, *, architecture: str | None = None, voting: bool = True, seed: int = 0
) -> Upsets:
    """Flip one random bit in each of many recordings, with no reset between them.

    The registers and RAMs take turns, so that a small counter is hit as often as a large RAM. A
    `FlowError` names the first flip that lasts longer than the data sheet says.
    """
    if plan.lattice:
        raise InputError("--upsets: a lattice promises no healing; leave it out")
    architecture = architecture_of(plan, architecture)
    random, allowed = np.random.default_rng(seed), healing_samples(plan)
    cycles_per_sample = core_size(plan, architecture).cycles_per_sample
    harness = Harness(plan, architecture, exposed=True, voting=voting)
    core = _Subject(plan, harness, random)
    state, lasted, visible = harness.state(), [], 0
    for turn in np.resize(random.permutation(len(state)), flips):
        variable = state[turn]
        ranges = variable.words, variable.bits, window_length(plan) + allowed, cycles_per_sample
        word, bit, sample, cycles = random.integers(ranges).tolist()
        harness.flip(variable, word, bit, sample * plan.streams, cycles)
        is_visible, samples = core.aftermath(sample + 1, allowed)
        if samples > allowed:
            raise FlowError(
                f"bit {bit} of {variable.name}, flipped after sample {sample}, is not healed "
                f"within {allowed} samples" + "; only voting protects it" * (not voting)
            )
        lasted.append(samples)
        visible += is_visible
    return Upsets(flips, visible, max(lasted, default=0), allowed)


class _Subject(CoreEngine):
    """A core that gets the same recording again and again, first with no flip."""

    def __init__(self, plan: Plan, harness: Harness, random: np.random.Generator) -> None:
        super().__init__(plan)
        self._harness = harness
        timetable = Timetable(plan)
        wait = max([0, *timetable.lags.values()]) + sum(map(timetable.healing, timetable.searches))
        length = window_length(plan) + 3 * healing_samples(plan) + 3 * wait
        samples = scaled_ecg(plan.bits, plan.channels, length) ^ random.integers(0, 2, (length, 1))
        is_lost = random.random(samples.shape) < 0.1 * bool(plan.weight_bits)
        self._recording = Stretch(samples, full_weight(plan) * ~is_lost).rotated(plan.streams)
        given = self._recording.samples, self._recording.weights if plan.weight_bits else None
        self._golden = GoldenModel(plan).run(*given)
        require_equal(self.push(*given, last=True), self._golden)
        self._clean = self._beats

    def _exchange(self, chunk: Stretch, last: bool) -> list[bytes]:
        streams, ports = self._harness.exchange(chunk, last), port_fields(self._plan, trace=True)
        self._beats: Beats = [
            np.frombuffer(stream, "<u4").reshape(-1, lane_count(ports.get(port, {})))
            for port, stream in zip(OUTPUT_PORTS[:-1], streams, strict=False)  # not the sums
        ]
        return streams

    def aftermath(self, taken: int, allowed: int) -> tuple[bool, int]:
        """Whether a flip after `taken` samples shows, and for how many more samples."""
        never = True, len(self._recording)
        try:
            self._exchange(self._recording.interleaved(self._plan.streams), last=True)
        except FlowError:
            return never
        (events, *values), (clean_events, *clean_values) = self._beats, self._clean
        completed_by, lasts = self._golden.index + self._plan.samples_after, 0
        for beats, clean in zip(values, clean_values, strict=True):
            if beats.shape != clean.shape:
                return never
            wrong = completed_by[np.flatnonzero((beats != clean).any(axis=1)) // self._plan.streams]
            lasts = max(lasts, int(wrong.max(initial=0)) + 1 - taken)
        healed = taken + allowed - self._plan.samples_after
        for number, start in enumerate(_fresh_starts(self._plan, self._golden, healed)):
            own, expected = self._events_of(number, events), self._events_of(number, clean_events)
            expected = [event for event in expected if event[0] >= start]
            if own[len(own) - len(expected) :] != expected:
                return never
        return not all(map(np.array_equal, self._beats, self._clean)), lasts

    def _events_of(self, detector: int, beats: NDArray[np.uint32]) -> list[list[int]]:
        """Each as its lanes, of which the first is the index."""
        detectors = unpacked(self._ports["m_axis_tdata"], beats)["detector"]
        return list(beats[detectors == detector].tolist())


def _fresh_starts(plan: Plan, golden: Result, first: int) -> list[float]:
    """For each detector, the index from which the data sheet promises exact events."""
    timetable, starts = Timetable(plan), dict[str, float]()
    for name, rule in timetable.rules.items():
        if rule.adaptive or rule.tracker or plan.streams > 1:
            starts[name] = np.inf
        elif rule.search:
            starts[name] = starts[rule.search.around] + timetable.healing(name)
        else:
            starts[name] = _after_a_pause(rule, golden, first)
    return [starts[rule.name] for rule in plan.detectors]


def _after_a_pause(rule: DetectorRule, golden: Result, first: int) -> float:
    """Where `distance` + 1 indices from `first` on have had no candidate."""
    lcr = np.max([golden.trace[column] for column in rule.columns], axis=0)
    inner = lcr[1:-1]
    peaks = golden.index[1:-1][(inner > rule.threshold) & (inner > lcr[:-2]) & (inner >= lcr[2:])]
    # The candidate at `first` still looks back at a wrong LCR.
    marks = np.array([first, *peaks[peaks > first], np.inf])
    return float(marks[np.argmax(np.diff(marks) > rule.distance + 1)] + rule.distance + 2)
