"""Single-event upsets: flipping bits of a core's state, and seeing how long the output is wrong."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.timing import Timetable
from alssm.engines.golden.model import GoldenModel
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.comparison import require_equal
from alssm.recordings.example import scaled_ecg
from alssm.system.errors import FlowError, InputError
from alssm_hdl.core.architectures import Asked, architecture_of, healing_samples
from alssm_hdl.estimate.core import core_size
from alssm_hdl.ports.host import OUTPUT_PORTS, CoreEngine
from alssm_hdl.ports.packing import dword_count, unpacked
from alssm_sim.checks.event_promise import EventPromise, SentEvent
from alssm_sim.verilated.harness import Harness, HarnessSource


@dataclass(frozen=True)
class Upsets:
    """Of `flips`, `visible` changed the output: for `longest` samples at most, of `allowed`."""

    flips: int
    visible: int
    longest: int
    allowed: int


def verify_upsets(
    plan: Plan, flips: int, *, architecture: Asked = None, voting: bool = True, seed: int = 0
) -> Upsets:
    """Flip one random bit in each of many recordings, with no reset between them.

    The registers and RAMs take turns, so that a small counter is hit as often as a large RAM. A
    `FlowError` names the first flip that lasts longer than the data sheet says.
    """
    if plan.lattice:
        raise InputError("--upsets: a lattice promises no healing; leave it out")
    architecture = architecture_of(plan, architecture)
    allowed = healing_samples(plan, architecture)
    if allowed is None:
        raise InputError(
            f"--upsets: with --optimise {architecture.optimise}, exact sums have no shadow and do "
            "not heal; add --healing, or leave out one of the two options"
        )
    random = np.random.default_rng(seed)
    size = core_size(plan, architecture)
    cycles_per_sample = math.ceil(size.cycles_per_sample)
    harness = Harness(
        HarnessSource(plan, architecture, exposed=True, voting=voting), is_optimised=True
    )
    core = _Subject(
        plan, harness, allowed, math.ceil(size.latency / size.cycles_per_sample) + 1, random
    )
    state = harness.state()
    lasted = []
    visible = 0
    for chosen in np.resize(random.permutation(len(state)), flips):
        variable = state[chosen]
        ranges = variable.words, variable.bits, plan.window_length + allowed, cycles_per_sample
        word, bit, sample, cycles = random.integers(ranges).tolist()
        harness.flip(variable, word, bit, sample * plan.streams, cycles)
        is_visible, samples = core.aftermath(sample + 1)
        if samples > allowed:
            raise FlowError(
                f"bit {bit} of {variable.name}, flipped after sample {sample}, is not healed "
                f"within {allowed} samples" + ("; only voting protects it" if not voting else "")
            )
        lasted.append(samples)
        visible += is_visible
    return Upsets(flips, visible, max(lasted, default=0), allowed)


class _Subject(CoreEngine):
    """A core that gets the same recording again and again, first with no flip."""

    def __init__(
        self,
        plan: Plan,
        harness: Harness,
        allowed: int,
        steps_in_flight: int,
        random: np.random.Generator,
    ) -> None:
        super().__init__(plan)
        self._harness = harness
        self._allowed = allowed
        self._steps_in_flight = steps_in_flight
        recording = _recording(plan, allowed, random)
        self._promise = EventPromise(plan, recording)
        self._recording = recording.rotated(plan.streams)
        given = self._recording.samples, self._recording.weights if plan.weight_bits else None
        self._golden = GoldenModel(plan).run(*given)
        require_equal(self.push(*given, last=True), self._golden)
        self._clean = self._outputs()

    def _exchange(self, chunk: Block, last: bool) -> list[bytes]:
        return self._harness.exchange(chunk, last)

    def _outputs(self) -> list[NDArray[np.uint32]]:
        """The transfers of the events, the estimates and the trace, from one more recording."""
        streams = self._exchange(self._recording.interleaved(self._plan.streams), last=True)
        return [
            np.frombuffer(stream, "<u4").reshape(-1, dword_count(self._ports.get(port, {})))
            for port, stream in zip(OUTPUT_PORTS[:-1], streams, strict=False)  # not the sums
        ]

    def aftermath(self, taken: int) -> tuple[bool, int]:
        """Whether a flip after `taken` samples shows, and for how many more samples."""
        plan = self._plan
        never = True, len(self._recording)
        try:
            events, *values = self._outputs()
        except FlowError:
            return never
        clean_events, *clean_values = self._clean
        completed_by = self._golden.index + plan.samples_after
        lasted = 0
        for rows, clean in zip(values, clean_values, strict=True):
            if rows.shape != clean.shape:
                return never
            changed = completed_by[np.flatnonzero((rows != clean).any(axis=1)) // plan.streams]
            lasted = max(lasted, int(changed.max(initial=0)) + 1 - taken)
        if not np.array_equal(events, clean_events):
            in_flight = taken - plan.result_latency - self._steps_in_flight
            healed = taken + self._allowed - plan.samples_after
            wrong = range(in_flight // plan.hop, -(-healed // plan.hop))
            if not self._promise.is_kept(self._events(events), self._events(clean_events), wrong):
                return never
            if plan.streams == 1 and not np.array_equal(self._outputs()[0], clean_events):
                return never
        return not all(map(np.array_equal, [events, *values], self._clean)), lasted

    def _events(self, rows: NDArray[np.uint32]) -> list[SentEvent]:
        fields = unpacked(self._ports["m_axis_tdata"], rows)
        fields["index"] //= self._plan.hop
        columns = (fields[name].tolist() for name in ("detector", "index", "lcr"))
        return [*map(SentEvent, *columns, rows.tolist())]


def _recording(plan: Plan, allowed: int, random: np.random.Generator) -> Block:
    """An ECG that outlasts all healing. A tracker then gets a pause, and the same again."""
    timetable = Timetable(plan)
    wait = max([0, *timetable.lags.values()]) + sum(map(timetable.healing, timetable.searches))
    wait = (wait + 1) * plan.hop - 1
    length = plan.window_length + 3 * allowed + 3 * wait
    samples = scaled_ecg(plan.bits, plan.channels, length) ^ random.integers(0, 2, (length, 1))
    is_lost = random.random(samples.shape) < (0.1 if plan.weight_bits else 0)
    ecg = Block(samples, plan.full_weight * ~is_lost)
    pauses = [rule.tracker.relearning * plan.hop for rule in plan.detectors if rule.tracker]
    if not pauses:
        return ecg
    pause = np.zeros((max(pauses) + wait + 2 * plan.window_length, plan.channels), np.int64)
    return ecg + Block(pause, pause + plan.full_weight) + ecg
