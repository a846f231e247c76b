"""The board's end of the framing: flags, escapes and checksums, around a buffer each way."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm_boards.link.checksum import Checksum
from alssm_boards.link.protocol import CHECKSUM_BYTES, ESCAPE, ESCAPE_MASK, FLAG, HEADER_BYTES
from alssm_boards.link.uart import Receiver, Transmitter
from alssm_hdl.lib.pipeline import BLOCK_RAM


class FrameReceiver(wiring.Component):
    """Holds a whole, sound frame until it is released. Any other is dropped without a trace.

    Bytes that arrive meanwhile wait in a queue of `queue_bytes`, if there is one.

    Ports: `rx` in. While `has_more`, the frame's next `byte` is there if `valid`, and `take` moves
    on. `release` makes room for another frame.
    """

    def __init__(self, cycles_per_bit: int, depth: int, queue_bytes: int) -> None:
        self._uart = Receiver(cycles_per_bit)
        self._queue_bytes = queue_bytes
        self._depth = depth
        outputs = {"has_more": Out(1), "valid": Out(1), "byte": Out(8)}
        super().__init__({"rx": In(1, init=1), "take": In(1), "release": In(1)} | outputs)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.uart = self._uart
        m.submodules.checksum = checksum = Checksum()
        m.submodules.buffer = buffer = Memory(shape=8, depth=self._depth, init=[], attrs=BLOCK_RAM)
        write = buffer.write_port()
        read = buffer.read_port()
        length = Signal(range(self._depth + 1))
        position = Signal.like(length)
        size = Signal.like(length)
        is_held = Signal()
        is_escaped = Signal()
        is_spoilt = Signal()

        has_arrived, arrived = self._arrivals(m, is_held | checksum.is_busy)
        byte = arrived ^ Mux(is_escaped, ESCAPE_MASK, 0)
        m.d.comb += [self._uart.rx.eq(self.rx), checksum.data.eq(byte), checksum.valid.eq(write.en)]
        m.d.comb += [write.addr.eq(length), write.data.eq(byte), read.addr.eq(position)]
        with m.If(has_arrived):
            m.d.sync += is_escaped.eq(arrived == ESCAPE)
            with m.If(arrived == FLAG):
                m.d.comb += checksum.start.eq(1)
                m.d.sync += [length.eq(0), is_spoilt.eq(0)]
                is_sound = checksum.match_detected & (length >= HEADER_BYTES + CHECKSUM_BYTES)
                with m.If(is_sound & ~is_spoilt):
                    m.d.sync += [is_held.eq(1), position.eq(0), size.eq(length - CHECKSUM_BYTES)]
            with m.Elif(is_held | (length == self._depth)):
                m.d.sync += is_spoilt.eq(1)
            with m.Elif(arrived != ESCAPE):
                m.d.comb += write.en.eq(1)
                m.d.sync += length.eq(length + 1)

        m.d.comb += [self.has_more.eq(is_held & (position != size)), self.byte.eq(read.data)]
        m.d.sync += self.valid.eq(self.has_more & ~self.take & ~self.release)
        with m.If(self.take):
            m.d.sync += position.eq(position + 1)
        with m.If(self.release):
            m.d.sync += is_held.eq(0)
        return m

    def _arrivals(self, m: Module, must_wait: Value) -> tuple[Value, Value]:
        """Whether there is a byte from the line in this cycle, and the byte."""
        if not self._queue_bytes:
            return self._uart.valid, self._uart.byte
        # Its output register holds one byte more than its memory.
        m.submodules.queue = queue = SyncFIFOBuffered(width=8, depth=self._queue_bytes + 1)
        has_arrived = Signal()
        arrived = Signal(8, reset_less=True)
        m.d.comb += [queue.w_en.eq(self._uart.valid), queue.w_data.eq(self._uart.byte)]
        m.d.comb += queue.r_en.eq(~must_wait & ~has_arrived)
        m.d.sync += [has_arrived.eq(queue.r_en & queue.r_rdy), arrived.eq(queue.r_data)]
        return has_arrived, arrived


class FrameSender(wiring.Component):
    """Collects a frame, and sends it as often as asked.

    Ports: while `is_idle`, `clear` empties the frame, `append` adds `byte` to its `length`, and
    `send` puts it on `tx`.
    """

    def __init__(self, cycles_per_bit: int, depth: int) -> None:
        self._uart = Transmitter(cycles_per_bit)
        self._depth = depth
        inputs = {"clear": In(1), "append": In(1), "byte": In(8), "send": In(1)}
        outputs = {"is_idle": Out(1), "length": Out(range(depth + 1)), "tx": Out(1, init=1)}
        super().__init__(inputs | outputs)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.uart = self._uart
        m.submodules.checksum = checksum = Checksum()
        m.submodules.buffer = buffer = Memory(shape=8, depth=self._depth, init=[], attrs=BLOCK_RAM)
        write = buffer.write_port()
        read = buffer.read_port()
        position = Signal.like(self.length)
        closing = Signal(range(CHECKSUM_BYTES))
        m.d.comb += [write.addr.eq(self.length), write.data.eq(self.byte), write.en.eq(self.append)]
        m.d.comb += [read.addr.eq(position), checksum.data.eq(read.data), self.tx.eq(self._uart.tx)]
        with m.If(self.clear):
            m.d.sync += self.length.eq(0)
        with m.Elif(self.append):
            m.d.sync += self.length.eq(self.length + 1)

        # A byte takes many cycles on the line, so the buffer's next one is there in time.
        line = self._uart.i
        is_in_body = position != self.length
        byte = Signal(8, reset_less=True)
        m.d.sync += byte.eq(Mux(is_in_body, read.data, checksum.crc.word_select(closing, 8)))
        is_escaped = Signal()
        with m.FSM():
            with m.State("idle"):
                m.d.comb += [self.is_idle.eq(1), checksum.start.eq(1)]
                m.d.sync += position.eq(0)
                with m.If(self.send):
                    m.next = "opening flag"
            for state, following in (("opening flag", "bytes"), ("closing flag", "idle")):
                with m.State(state):
                    m.d.comb += [line.payload.eq(FLAG), line.valid.eq(1)]
                    with m.If(line.ready):
                        m.next = following
            with m.State("bytes"):
                must_escape = ((byte == FLAG) | (byte == ESCAPE)) & ~is_escaped
                plain = byte ^ Mux(is_escaped, ESCAPE_MASK, 0)
                m.d.comb += [line.payload.eq(Mux(must_escape, ESCAPE, plain)), line.valid.eq(1)]
                with m.If(line.ready):
                    m.d.sync += is_escaped.eq(must_escape)
                    with m.If(~must_escape & is_in_body):
                        m.d.comb += checksum.valid.eq(1)
                        m.d.sync += position.eq(position + 1)
                    with m.Elif(~must_escape):
                        m.d.sync += closing.eq(closing + 1)
                        with m.If(closing == CHECKSUM_BYTES - 1):
                            m.next = "closing flag"
        return m
