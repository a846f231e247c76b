"""A core as it is exported."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

from amaranth.lib.wiring import In

from alssm.compiler.plan.plan import Plan
from alssm.system.errors import require_known
from alssm_hdl.core.architectures import Architecture, healing_samples
from alssm_hdl.core.axi import AxiCore
from alssm_hdl.ports.buses import SLAVES
from alssm_hdl.ports.layouts import Fields, port_fields
from alssm_hdl.verilog.design import Verilog, to_verilog
from alssm_hdl.verilog.tidying import tidy

TARGETS = "fpga", "asic"
RESETS = "sync", "async-low"
# A lint fails on a file without one, if any other file of a design has one.
TIME_SCALE = "`timescale 1ns / 1ps\n"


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

    def __post_init__(self) -> None:
        require_known("target", [self.target], TARGETS, "--target")
        require_known("reset", [self.reset], RESETS, "--reset")
        require_known("bus", [self.bus or "apb"], SLAVES, "--bus")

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
        return self.reset == "async-low"

    @property
    def reset_port(self) -> str:
        return "rst_n" if self.is_async_low else "rst"

    @cached_property
    def core(self) -> AxiCore:
        return AxiCore(
            self.plan,
            architecture=self.architecture,
            trace=self.trace,
            registers=self.registers,
            bus=self.bus,
            async_low=self.is_async_low,
            unsigned=self.plan.unsigned,
            sleeps=self.gates_clocks,
            timestamp_bits=self.timestamp_bits,
        )

    @cached_property
    def verilog(self) -> Verilog:
        saves_luts = self.target == "fpga" and self.architecture.optimise is not None
        verilog = to_verilog(
            self.core,
            self.name,
            for_asic=self.target == "asic",
            voting=self.voting,
            gates_clocks=self.gates_clocks,
            passes=[partial(tidy, joins_comparisons=not saves_luts)],
        )
        return replace(verilog, header=verilog.header + TIME_SCALE)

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

    def clock_hz(self, rate: float) -> float:
        """The slowest that keeps up with so many samples a second of each stream."""
        return float(rate * self.core.cycles_per_sample * self.plan.streams)

    @property
    def ports(self) -> dict[str, bool]:
        """Whether each port is an input, but for the clock and the reset."""
        members = self.core.signature.members
        return {n: member.flow == In for n, member in members.items() if n not in ("clk", "rst_n")}

    def width(self, port: str) -> int:
        return len(getattr(self.core, port))
