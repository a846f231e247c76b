"""A core as it is exported."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

from amaranth.lib.wiring import In

from alssm.compiler.plan.plan import Plan
from alssm.system.errors import InputError, require_known, shortened
from alssm_hdl.core.architectures import Architecture, healing_samples
from alssm_hdl.core.axi import AxiCore
from alssm_hdl.ports.event_queue import QUEUE_DEPTHS, USUAL_QUEUE_DEPTH
from alssm_hdl.ports.layouts import Fields, port_fields
from alssm_hdl.ports.slaves import SLAVES, SPI
from alssm_hdl.ports.spi_frames import CYCLES_FOR_A_FRAME
from alssm_hdl.verilog.design import Verilog, to_verilog
from alssm_hdl.verilog.tidying import tidy

TARGETS = "fpga", "asic"
SYNCHRONISED = "synchronised"
RESETS = "sync", "async-low", SYNCHRONISED
# A lint fails on a file without one, if any other file of a design has one.
TIME_SCALE = "`timescale 1ns / 1ps\n"
_EQUATIONS = """\
    J = the least of x'Wx - 2x'ξ + κ over the states x that a hypothesis allows
    LCR = -½ ln((J_test + ε) / (J_against + ε))"""


@dataclass(frozen=True)
class Design:
    """A plan, and the options of `export`."""

    plan: Plan
    architecture: Architecture
    target: str
    reset: str
    trace: bool
    registers: bool
    voting: bool
    bus: str | None = None
    timestamp_bits: int | None = None
    queue_depth: int = USUAL_QUEUE_DEPTH
    scan: bool = False

    def __post_init__(self) -> None:
        require_known("target", [self.target], TARGETS, "--target")
        require_known("reset", [self.reset], RESETS, "--reset")
        require_known("bus", [self.bus or "apb"], SLAVES, "--bus")
        if type(self.queue_depth) is not int or self.queue_depth not in QUEUE_DEPTHS:
            raise InputError(
                f"--queue-depth {shortened(self.queue_depth)}: give a whole number from "
                f"{QUEUE_DEPTHS[0]} to {QUEUE_DEPTHS[-1]:,}"
            )
        if self.has_spi and (self.free_running or self.architecture.lanes > 1):
            raise InputError(
                "--bus spi: it takes one sample at a time, and makes its sender wait; leave out "
                "--lanes and --free-running, or choose another bus"
            )
        if self.scan and self.target != "asic":
            raise InputError("--scan: an FPGA has no scan test; add --target asic")

    @property
    def has_spi(self) -> bool:
        return self.bus == SPI

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def summary(self) -> str:
        kind = "lattice" if self.plan.lattice else "windowed state space"
        article = "an" if str(self.architecture).startswith("u") else "a"
        return f"A {kind} filter, as {article} {self.architecture}"

    @property
    def healing_samples(self) -> int | None:
        return healing_samples(self.plan, self.architecture)

    @property
    def gates_clocks(self) -> bool:
        """An FPGA's clocks cannot be gated in logic, and its flip-flops have enables."""
        return self.architecture.saves_energy and self.target == "asic"

    @property
    def free_running(self) -> bool:
        return self.timestamp_bits is not None

    @property
    def is_async_low(self) -> bool:
        return self.reset != "sync"

    @property
    def reset_port(self) -> str:
        return "rst_n" if self.is_async_low else "rst"

    @cached_property
    def core(self) -> AxiCore:
        core = AxiCore(
            self.plan,
            architecture=self.architecture,
            trace=self.trace,
            registers=self.registers,
            bus=self.bus,
            queue_depth=self.queue_depth,
            async_low=self.is_async_low,
            synchronises_reset=self.reset == SYNCHRONISED,
            scan=self.scan,
            unsigned=self.plan.unsigned,
            sleeps=self.gates_clocks,
            timestamp_bits=self.timestamp_bits,
        )
        equations = "" if self.plan.lattice else _EQUATIONS
        core.job = f"{self.summary}.\n\n{equations}\n\n{self.name}.md explains its ports."
        return core

    @property
    def rtl_macro(self) -> str:
        return f"{self.name}__is_rtl"

    @cached_property
    def verilog(self) -> Verilog:
        saves_luts = self.target == "fpga" and self.architecture.optimise is not None
        verilog = to_verilog(
            self.core,
            self.name,
            for_asic=self.target == "asic",
            voting=self.voting,
            votes_on_stages=self.architecture.votes_on_stages,
            gates_clocks=self.gates_clocks,
            passes=[partial(tidy, joins_comparisons=not saves_luts)],
        )
        definition = f"`define {self.rtl_macro} // tells the bench that it can look inside\n"
        return replace(verilog, header=verilog.header + TIME_SCALE + definition)

    @property
    def fields(self) -> dict[str, Fields]:
        fields = port_fields(self.plan, trace=self.trace, lanes=self.architecture.lanes)
        for field in fields["s_axis_tdata"].values():
            field["signed"] = not self.plan.unsigned
        if self.timestamp_bits:
            stamp = {"offset": 0, "width": self.timestamp_bits, "signed": False, "fraction": 0}
            fields["m_axis_tuser"] = {"timestamp": stamp}
        return fields

    @property
    def output_streams(self) -> list[str]:
        ports = (port for port in self.fields if port.endswith("_tdata"))
        return [port.removesuffix("_tdata") for port in ports if port != "s_axis_tdata"]

    @property
    def cycles_for_a_sample(self) -> float:
        """With SPI, that is one more, in which the sender catches up after reading an event."""
        cycles = self.core.cycles_per_sample
        return max(cycles, CYCLES_FOR_A_FRAME) + 1 if self.has_spi else cycles

    def clock_hz(self, rate: float) -> float:
        """The slowest that keeps up with so many samples a second of each stream."""
        return float(rate * self.cycles_for_a_sample * self.plan.streams)

    @property
    def ports(self) -> dict[str, bool]:
        """Whether each port is an input, but for the clock and the reset."""
        members = self.core.signature.members
        return {n: member.flow == In for n, member in members.items() if n not in ("clk", "rst_n")}

    def width(self, port: str) -> int:
        return len(getattr(self.core, port))

    def payload_ports(self, stream: str) -> list[str]:
        """The ports that make up a stream's transfer, from the highest bits down."""
        signals = (f"{stream}_t{signal}" for signal in ("last", "keep", "user", "data"))
        return [name for name in signals if name in self.core.signature.members]

    def bits_below_last(self, stream: str) -> int:
        return sum(map(self.width, self.payload_ports(stream))) - 1
