"""The engine that the options of `alssm run` ask for."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from alssm import (
    CEngine,
    Family,
    FloatEngine,
    FlowError,
    GoldenModel,
    InputError,
    Plan,
    Spec,
    make_plan,
)
from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import cost_set
from alssm.engines.runtime.engine import Engine
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.inputs.families import loaded_plan

if TYPE_CHECKING:
    from alssm_hdl.core.architectures import Asked

# The golden model takes about as long for so many samples as a compiler does.
_WORTH_COMPILING = 2_000_000


def check_engine_options(arguments: Namespace) -> None:
    if (arguments.engine == "board") != (arguments.port is not None):
        raise InputError("--engine board and --port go together; give both or neither")
    if arguments.compare and arguments.engine not in ("c", "rtl", "board"):
        raise InputError(
            "--compare holds a core against the golden model; add --engine c, rtl or board"
        )


@dataclass(frozen=True)
class PlainEngine:
    """Makes an engine that needs no board. It can be sent to another process."""

    name: str
    architecture: "Asked" = None

    def __call__(self, spec: Spec) -> tuple[Engine, Interface]:
        design = design_for(self.name, spec)
        return self.of(spec, design), design

    def of(self, spec: Spec, design: Interface) -> Engine:
        if not isinstance(design, Plan):
            return FloatEngine(spec)
        if self.name == "golden":
            return GoldenModel(design)
        if self.name == "c":
            return CEngine(design)
        from alssm_sim.verilated.rtl_engine import RtlEngine

        return RtlEngine(design, architecture=self.architecture)


def design_for(engine: str | None, spec: Spec) -> Interface:
    return cost_set(spec) if engine == "float" else make_plan(spec)


def design_to_run(arguments: Namespace, family: Family | None, spec: Spec) -> Interface:
    return loaded_plan(arguments, family, spec) if family else design_for(arguments.engine, spec)


@contextmanager
def opened_engine(
    arguments: Namespace, built: Spec, spec: Spec, design: Interface, samples: int = 0
) -> Iterator[Engine]:
    """The engine for the `design` of `spec`. A board holds the spec as it was `built`.

    If none is named, so many `samples` of all channels decide between the two with the same bits.
    """
    architecture = asked_architecture(arguments)
    if not arguments.engine and isinstance(design, Plan):
        yield _default_engine(design, 0 if arguments.latency else samples)
    elif arguments.engine != "board" or not isinstance(design, Plan):
        yield PlainEngine(arguments.engine, architecture).of(spec, design)
    else:
        from alssm_boards import BoardEngine

        loaded = design if spec is built or design.adjustable else make_plan(built)
        trace = needs_trace(arguments)
        with BoardEngine(loaded, arguments.port, trace=trace, baud=arguments.baud) as board:
            if not design.adjustable:
                board.tune(design)
            yield board


def needs_trace(arguments: Namespace) -> bool:
    return any((arguments.compare, arguments.trace, arguments.report, arguments.plot))


def _default_engine(plan: Plan, samples: int) -> Engine:
    if samples >= _WORTH_COMPILING:
        # There may be no compiler, or the C model may not hold this design.
        with suppress(FlowError, InputError):
            return CEngine(plan)
    return GoldenModel(plan)
