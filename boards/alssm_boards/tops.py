"""The designs that go on a board. Each has the ports `clk`, `rx`, `tx` and `led`, and one for each
pin that its board needs high.
"""

from typing import Any

from amaranth import Cat, ClockDomain, Const, Module, Signal, Value
from amaranth.back import verilog
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.system.errors import FlowError
from alssm_boards.board import Board
from alssm_boards.families.family import TOP
from alssm_boards.fit import Estimate
from alssm_boards.link.protocol import BAUD
from alssm_boards.link.server import SerialCore
from alssm_boards.link.uart import cycles_per_bit
from alssm_hdl.core.architectures import Asked
from alssm_hdl.core.axi import AxiCore
from alssm_hdl.lib.pipeline import registered

_BLINK_SECONDS = 0.03
# An iCE40's block RAMs read as zero for some microseconds after it is configured.
_POWER_ON_SECONDS = 20e-6


def top_verilog(top: wiring.Component) -> str:
    """By Amaranth's own back end, which suits Yosys. Nobody reads this text."""
    try:
        return str(verilog.convert(top, name=TOP, emit_src=False, strip_internal_attrs=True))
    except verilog.YosysError as error:
        cause = str(error).partition("\n")[0] or "it does not run"
        raise FlowError(f"Yosys failed: {cause}; correct or unset YOSYS") from None


class _Top(wiring.Component):
    def __init__(self, board: Board, clock_hz: float) -> None:
        self._board = board
        self._clock_hz = clock_hz
        ports = {"clk": In(1), "rx": In(1, init=1), "tx": Out(1, init=1), "led": Out(1)}
        super().__init__(ports | {port: Out(1) for port in board.high_pins})

    def _clocked_module(self) -> Module:
        """With a reset for a while after power-on, and after a PLL has locked."""
        m = Module()
        m.domains.sync = domain = ClockDomain()
        board = self._board
        m.d.comb += [getattr(self, port).eq(1) for port in board.high_pins]
        is_steady = Const(1)
        if self._clock_hz == board.clock_hz:
            m.d.comb += domain.clk.eq(self.clk)
        else:
            locked = Signal()
            is_steady = Signal(name="is_steady")
            m.submodules.pll = board.family.pll(
                self.clk, board.clock_hz, domain.clk, self._clock_hz, locked
            )
            m.submodules.lock = FFSynchronizer(locked, is_steady)
        is_awake = self._timer(m, _POWER_ON_SECONDS, restart=~is_steady, starts_over=False)
        m.d.comb += domain.rst.eq(~is_awake)
        return m

    def _timer(self, m: Module, seconds: float, *, restart: Value, starts_over: bool) -> Value:
        """Whether a time, rounded up to a power of two of cycles, is over."""
        bits = round(seconds * self._clock_hz).bit_length()
        elapsed = Signal(bits + 1, init=starts_over << bits, reset_less=not starts_over)
        with m.If(restart):
            m.d.sync += elapsed.eq(0)
        with m.Elif(~elapsed[-1]):
            m.d.sync += elapsed.eq(elapsed + 1)
        return elapsed[-1]


class BoardTop(_Top):
    """The design in a bitstream: a core behind the serial link, and an LED for its events."""

    def __init__(self, plan: Plan, chosen: Estimate, baud: int = BAUD) -> None:
        self.cycles_per_bit = cycles_per_bit(chosen.clock_hz, baud)
        self._serial = SerialCore(
            plan, chosen.architecture, self.cycles_per_bit, chosen.queue_bytes
        )
        super().__init__(chosen.board, chosen.clock_hz)

    def elaborate(self, platform: Any) -> Module:
        m = self._clocked_module()
        m.submodules.serial = serial = self._serial
        m.d.comb += [serial.rx.eq(self.rx), self.tx.eq(serial.tx)]
        is_dark = self._timer(m, _BLINK_SECONDS, restart=serial.event, starts_over=True)
        m.d.comb += self.led.eq(is_dark if self._board.pins["led"].is_inverted else ~is_dark)
        return m


class BareCoreTop(_Top):
    """A core for its figures. Small chips lack the pins for its ports, so they share two."""

    def __init__(self, plan: Plan, board: Board, architecture: Asked) -> None:
        self._core = AxiCore(plan, architecture=architecture)
        super().__init__(board, board.clock_hz)

    def elaborate(self, platform: Any) -> Module:
        m = self._clocked_module()
        m.submodules.core = core = self._core

        def ports(flow: wiring.Flow) -> Value:
            return Cat(
                getattr(core, n) for n, port in core.signature.members.items() if port.flow == flow
            )

        inputs = Signal(len(ports(In)), reset_less=True)
        outputs = ports(Out)
        m.d.sync += inputs.eq(Cat(self.rx, inputs))
        m.d.comb += ports(In).eq(inputs)
        groups = (outputs[first:][:16].any() for first in range(0, len(outputs), 16))
        m.d.sync += self.tx.eq(registered(m, Cat(groups), "groups").xor())
        return m
