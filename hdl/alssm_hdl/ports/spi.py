"""The port through which a microcontroller sends samples and reaches the registers."""

from typing import Any, ClassVar

from amaranth import Cat, ClockDomain, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from alssm.compiler.plan.registers import ADDRESS_BITS, BUS_BITS
from alssm_hdl.lib.crossing import FOREIGN, Handshake
from alssm_hdl.lib.pipeline import named
from alssm_hdl.ports.buses import Slave
from alssm_hdl.ports.spi_frames import HEAD_BITS, Command, field_bits

_COMMAND_BITS = max(Command).bit_length()
# These two domains are cleared between the frames. The first has the rising edges of `sclk`.
_FRAME = f"{FOREIGN}_frame"
_REPLY = f"{FOREIGN}_reply"


class SpiSlave(Slave):
    """SPI in mode 0, with a clock that need not be related to the core's.

    A frame is taken only if the core has served the one before, and the last bit of its first byte
    says so on `miso`. Its fields then stay in their shift registers until the core has served it.
    A frame that ends early does nothing, and bits after its end are ignored.

    Ports: those of every `Slave`. `sample` and `is_last` are on offer while `has_sample`, until
    `takes_sample` is set.
    Latency: 3 from a frame's last bit to a write or a sample, and 4 to the answer of a read.
    """

    prefix = "spi"
    summary = "SPI in mode 0"
    pins: ClassVar = {"sclk": In(1), "cs_n": In(1), "mosi": In(1), "miso": Out(1)}

    def __init__(self, sample_bits: int) -> None:
        samples = {"sample": Out(sample_bits), "is_last": Out(1), "has_sample": Out(1)}
        super().__init__(samples | {"takes_sample": In(1)})
        self._command = Signal(_COMMAND_BITS, reset_less=True, name="command")
        self._address = Signal(ADDRESS_BITS, reset_less=True, name="address")
        self._word = Signal(BUS_BITS, reset_less=True, name="word")
        self._sample = Signal(sample_bits, reset_less=True, name="received_sample")
        self._answer = Signal(BUS_BITS, reset_less=True, name="answer")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._add_domains(m)
        m.submodules.handshake = handshake = Handshake()
        self._receive(m, handshake)
        self._serve(m, handshake)
        return m

    def _add_domains(self, m: Module) -> None:
        # `sclk` may stand still, so its side is reset without it, by a register that cannot glitch.
        was_reset = Signal(init=1)
        m.d.sync += was_reset.eq(0)
        kinds = (FOREIGN, "pos", was_reset), (_FRAME, "pos", self.cs_n), (_REPLY, "neg", self.cs_n)
        for name, edge, reset in kinds:
            m.domains += (domain := ClockDomain(name, clk_edge=edge, async_reset=True, local=True))
            m.d.comb += [domain.clk.eq(self.sclk), domain.rst.eq(reset)]

    def _receive(self, m: Module, handshake: Handshake) -> None:
        command = self._command
        lengths = {each: HEAD_BITS + field_bits(each, len(self._sample)) for each in Command}
        longest = max(lengths.values())
        bits_so_far = Signal(range(longest + 1))
        is_taken = Signal()
        with m.If(bits_so_far != longest):
            m.d[_FRAME] += bits_so_far.eq(bits_so_far + 1)
        # By now, the edges of this frame have brought the core's last acknowledgement across.
        with m.If(bits_so_far == HEAD_BITS - _COMMAND_BITS - 1):
            m.d[_FRAME] += is_taken.eq(handshake.is_free)
        has_command = named(m, is_taken & (bits_so_far >= HEAD_BITS), "has_command")
        ends = ((command == each) & (bits_so_far == bits - 1) for each, bits in lengths.items())
        is_complete = named(m, has_command & Cat(ends).any(), "is_complete")
        with m.If(is_complete):
            m.d[_FRAME] += is_taken.eq(0)
        is_fetch = command == Command.FETCH
        m.d.comb += handshake.asks.eq(is_complete & ~is_fetch)

        is_access = has_command & command.matches(Command.READ, Command.WRITE)
        has_address = bits_so_far >= HEAD_BITS + ADDRESS_BITS
        fields = [
            (command, is_taken & ~has_command),
            (self._address, is_access & ~has_address),
            (self._word, is_access & has_address),
            (self._sample, has_command & self._is_sample),
        ]
        for register, shifts in fields:
            with m.If(named(m, shifts, f"shifts_{register.name}")):
                m.d[FOREIGN] += register.eq(Cat(self.mosi, register))

        # Outside a fetch, the answer's multiplexer stands still.
        fetches = named(m, has_command & is_fetch, "fetches")
        place = Mux(fetches, lengths[Command.FETCH] - 1 - bits_so_far, 0)[: ceil_log2(BUS_BITS)]
        answer_bit = fetches & (self._answer >> named(m, place, "place"))[0]
        m.d[_REPLY] += self.miso.eq(answer_bit | (is_taken & (bits_so_far == HEAD_BITS - 1)))

    def _serve(self, m: Module, handshake: Handshake) -> None:
        """A field reaches the core's logic only while it is pending, and so stands still."""
        registers = self.registers
        is_pending = handshake.is_pending
        reads = named(m, is_pending & (self._command == Command.READ), "reads")
        is_fetching = Signal()
        m.d.sync += is_fetching.eq(reads & ~is_fetching)
        with m.If(is_fetching):
            m.d.sync += self._answer.eq(registers.read_data)
        m.d.comb += [
            registers.write.eq(is_pending & (self._command == Command.WRITE)),
            self.is_active.eq(reads | registers.write),
            registers.address.eq(Mux(self.is_active, self._address, 0)),
            registers.write_data.eq(self._word),
            self.has_sample.eq(is_pending & self._is_sample),
            self.sample.eq(self._sample),
            self.is_last.eq(self._command == Command.LAST_SAMPLE),
        ]
        has_taken = self.has_sample & self.takes_sample
        m.d.comb += handshake.answers.eq(registers.write | is_fetching | has_taken)

    @property
    def _is_sample(self) -> Value:
        return self._command.matches(Command.SAMPLE, Command.LAST_SAMPLE)
