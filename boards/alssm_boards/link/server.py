"""The board's end of the link: a core that answers a host's requests."""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm_boards.link import protocol
from alssm_boards.link.description import DescriptionRom
from alssm_boards.link.frames import FrameReceiver, FrameSender
from alssm_boards.link.protocol import Command, Kind, Status
from alssm_hdl.core.architectures import SCHEDULED, Architecture
from alssm_hdl.core.core import Core

# No frame is worked on for longer, however slow the core, so a silent board is a broken one.
_DEADLINE_BITS = 17


@dataclass(frozen=True)
class _Output:
    """A source of transfers."""

    valid: Value
    ready: Value
    last: Value
    data: Value


class SerialCore(wiring.Component):
    """A core behind the protocol of `docs/serial.md`.

    The board only ever answers, and a reply says how many of the request's records it took. So
    neither end can overrun the other. A repeated request gets the same reply, and has no effect.
    A request of several frames gets one reply, after its last frame.

    Ports: `rx` in; `tx` out, and `event` for one cycle at each event.
    """

    def __init__(
        self, plan: Plan, architecture: Architecture, cycles_per_bit: int, queue_bytes: int
    ) -> None:
        self._queue_bytes = queue_bytes
        self._plan = plan
        self._is_scheduled = architecture.name == SCHEDULED
        self._depth = protocol.buffer_bytes(plan)
        self.core = Core(
            plan, architecture=architecture, trace=True, registers=True, is_on_a_board=True
        )
        self._requests = FrameReceiver(cycles_per_bit, self._depth, queue_bytes)
        self._replies = FrameSender(cycles_per_bit, self._depth)

        self._command = Signal(3)
        self._more_frames = Signal()
        self._place = Signal(range(protocol.MOST_FRAMES))
        self._frames_done = Signal.like(self._place)
        self._is_collecting = Signal()
        self._record = Signal(8 * max(protocol.sample_bytes(plan), protocol.REGISTER_RECORD_BYTES))
        self._filled = Signal(range(len(self._record) // 8 + 1))
        self._taken = Signal(8)
        self._status = Signal(Status)
        self._is_open = Signal()
        self._wants_trace = Signal()
        self._restart = Signal()
        self._starts_frame = Signal()
        self._core_is_busy = Signal()
        self._description = DescriptionRom(plan) if plan.adjustable else None
        read = self.core.registers.read_data
        read = read | self._description.read_data if self._description else read
        self._register = _Output(Signal(), Signal(), Const(0), read)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "event": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = self.core
        m.submodules.core = ResetInserter(self._restart)(core)
        m.submodules.requests = self._requests
        m.submodules.replies = self._replies
        m.d.comb += [self._requests.rx.eq(self.rx), self.tx.eq(self._replies.tx)]
        m.d.comb += [
            core.i.payload.eq(self._record),
            self.event.eq(core.o.valid & core.o.ready & ~core.o.payload.last),
        ]
        m.d.comb += Cat(core.registers.address, core.registers.write_data).eq(self._record)
        if self._description:
            m.submodules.description = self._description
            m.d.comb += self._description.address.eq(core.registers.address)
        m.d.sync += self._restart.eq(0)

        outputs, is_settled = self._outputs(m)
        elapsed = Signal(_DEADLINE_BITS + 1)
        with m.If(self._starts_frame):
            m.d.sync += elapsed.eq(0)
        with m.Elif(~elapsed[-1]):
            m.d.sync += elapsed.eq(elapsed + 1)
        with m.FSM():
            self._header_states(m)
            self._work_states(m, outputs, is_settled, is_late=elapsed[-1])
            self._trailer_states(m)
        return m

    def _outputs(self, m: Module) -> tuple[dict[Kind, _Output], Value]:
        """The outputs that the host wants, and whether the core has nothing more to give."""
        core = self.core
        streams = {Kind.EVENT: core.o, Kind.TRACE: core.trace}
        streams |= {Kind.ESTIMATES: core.estimates} if self._plan.estimates else {}
        streams |= {Kind.SUMS: core.sums} if self._plan.correlations else {}
        outputs = {Kind.REGISTER: self._register}
        for kind, stream in streams.items():
            is_wanted = self._wants_trace | (kind in (Kind.EVENT, Kind.SUMS))
            ready = Signal(name=f"sent_{kind.name.lower()}")
            m.d.comb += stream.ready.eq(ready | ~is_wanted)
            transfer = stream.payload
            outputs[kind] = _Output(
                stream.valid & is_wanted, ready, transfer.last, transfer.data.as_value()
            )

        is_busy, patience = self._is_busy(m)
        m.d.comb += self._core_is_busy.eq(is_busy)
        quiet = Signal(range(patience + 1))
        with m.If(core.i.valid | is_busy | Cat(s.valid for s in streams.values()).any()):
            m.d.sync += quiet.eq(0)
        with m.Elif(quiet != patience):
            m.d.sync += quiet.eq(quiet + 1)
        return outputs, quiet == patience

    def _append(self, m: Module, byte: Value | int) -> None:
        m.d.comb += [self._replies.byte.eq(byte), self._replies.append.eq(1)]

    def _is_busy(self, m: Module) -> tuple[Value, int]:
        """Whether the core holds its input back, and how long it may then still be silent.

        A scheduled core is ready only once in a period, so it takes a period to tell.
        """
        core = self.core
        if not self._is_scheduled:
            return ~core.i.ready, core.patience
        period = core.cycles_per_sample
        waited = Signal(range(period + 1), name="since_ready")
        is_busy = waited == period
        m.d.sync += waited.eq(Mux(core.i.ready, 0, waited + ~is_busy))
        return is_busy, core.patience + period

    def _header_states(self, m: Module) -> None:
        requests = self._requests
        replies = self._replies
        sequence = Signal(8)
        step = Signal(8)
        with m.State("sequence"), m.If(requests.valid & replies.is_idle):
            m.d.comb += requests.take.eq(1)
            m.d.sync += [sequence.eq(requests.byte), step.eq(requests.byte - sequence)]
            m.next = "command"
        with m.State("command"), m.If(requests.valid):
            m.d.comb += requests.take.eq(1)
            m.d.sync += Cat(self._command, self._more_frames, self._place).eq(requests.byte)
            m.d.sync += [self._filled.eq(0), self._taken.eq(0)]
            m.next = "judge"
        with m.State("judge"):
            opens = self._command.matches(Command.OPEN, Command.OPEN_WITH_TRACE)
            with m.If(~opens & (step == 0) & self._is_open):
                m.next = "place"
            with m.Else():
                m.d.comb += replies.clear.eq(1)
                m.d.sync += self._is_open.eq(opens | (self._is_open & (step == 1)))
                m.d.sync += [self._frames_done.eq(0), self._is_collecting.eq(1)]
                m.next = "reply's sequence"
            with m.If(opens):
                m.d.sync += self._taken.eq(self._queue_bytes // protocol.QUEUE_UNIT)
                m.d.sync += self._restart.eq(1)
                m.d.sync += self._wants_trace.eq(self._command == Command.OPEN_WITH_TRACE)
        with m.State("reply's sequence"):
            self._append(m, sequence)
            m.next = "version"
        with m.State("version"):
            self._append(m, protocol.VERSION)
            m.d.sync += self._status.eq(Mux(self._is_open, Status.BUSY, Status.NOT_OPEN))
            m.next = "taken"
            with m.If(self._is_open):
                m.next = "place"
        with m.State("place"):
            m.d.comb += self._starts_frame.eq(1)
            with m.If(self._is_collecting & (self._place == self._frames_done)):
                m.next = "work"
            with m.Elif(self._is_collecting & ~self._more_frames):
                m.d.sync += self._status.eq(Status.FRAME_MISSED)
                m.next = "taken"
            with m.Else():
                m.next = "release"

    def _work_states(
        self, m: Module, outputs: dict[Kind, _Output], is_settled: Value, is_late: Value
    ) -> None:
        """Transfers go out before records go in, until either buffer or the time is used up."""
        requests = self._requests
        core = self.core
        filled = self._filled
        sizes = protocol.transfer_bytes(self._plan)
        takes_samples = self._command == Command.SAMPLES
        whole = Mux(
            takes_samples, protocol.sample_bytes(self._plan), protocol.REGISTER_RECORD_BYTES
        )
        fullest = self._depth - protocol.TRAILER_BYTES - 1 - max(sizes.values())
        next_record = [filled.eq(0), self._taken.eq(self._taken + 1)]
        with m.State("work"):
            with m.If(is_late | (self._replies.length > fullest)):
                m.next = "taken"
            for kind, output in outputs.items():
                with m.Elif(output.valid):
                    m.next = kind.name
            with m.Elif(filled == whole):
                m.next = "access"
                with m.If(takes_samples):
                    m.next = "offer"
            with m.Elif(requests.valid):
                m.d.comb += requests.take.eq(1)
                m.d.sync += [
                    self._record.word_select(filled, 8).eq(requests.byte),
                    filled.eq(filled + 1),
                ]
            with m.Elif(~requests.has_more & self._more_frames):
                m.d.sync += self._frames_done.eq(self._frames_done + 1)
                m.next = "release"
            with m.Elif(~requests.has_more & is_settled):
                m.d.sync += self._status.eq(Status.SETTLED)
                m.next = "taken"
        with m.State("offer"):
            m.d.comb += core.i.valid.eq(1)
            with m.If(core.i.ready):
                m.d.sync += next_record
            # The offer stands until a scheduled core's next turn, which it might always miss.
            with m.If(core.i.ready | self._core_is_busy):
                m.next = "work"
        with m.State("access"):
            m.d.comb += core.registers.write.eq(self._command == Command.WRITE)
            m.d.sync += self._register.valid.eq(1)
            m.next = "work"

        position = Signal(range(max(sizes.values()) + 1))
        for kind, output in outputs.items():
            with m.State(kind.name):
                self._append(
                    m, Cat(Const(kind, 7), output.last, output.data).word_select(position, 8)
                )
                m.d.sync += position.eq(position + 1)
                with m.If(position == sizes[kind]):
                    m.d.comb += output.ready.eq(1)
                    m.d.sync += position.eq(0)
                    if kind == Kind.REGISTER:
                        m.d.sync += [self._register.valid.eq(0), *next_record]
                    m.next = "work"

    def _trailer_states(self, m: Module) -> None:
        with m.State("taken"):
            self._append(m, self._taken)
            m.d.sync += self._register.valid.eq(0)
            m.next = "status"
        with m.State("status"):
            self._append(m, Value.cast(self._status) | (self._frames_done << protocol.PLACE_SHIFT))
            m.d.sync += self._is_collecting.eq(0)
            m.next = "release"
        with m.State("release"):
            m.d.comb += [self._replies.send.eq(~self._more_frames), self._requests.release.eq(1)]
            m.next = "sequence"
