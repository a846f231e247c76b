"""The engine that the options of `alssm run` ask for."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from alssm import FloatEngine, GoldenModel, InputError, Plan, Spec, make_plan
from alssm.engine import Engine
from alssm.outline import Outline
from alssm.scoring.trials import EngineMaker
from alssm.spec.costs import cost_set


def check_engine_options(arguments: Namespace) -> None:
    if (arguments.engine == "board") != (arguments.port is not None):
        raise InputError("--engine board and --port go together; give both or neither")
    if arguments.compare and arguments.engine not in ("rtl", "board"):
        raise InputError(
            "--compare holds a core against the golden model; add --engine rtl or board"
        )


def plain_engine(name: str) -> EngineMaker:
    """For an engine that needs no further option. It can be sent to another process."""
    return {"float": _float_engine, "golden": _golden_model, "rtl": _rtl_engine}[name]


def _float_engine(spec: Spec) -> tuple[Engine, Outline]:
    return FloatEngine(spec), cost_set(spec)


def _golden_model(spec: Spec) -> tuple[Engine, Outline]:
    return GoldenModel(plan := make_plan(spec)), plan


def _rtl_engine(spec: Spec) -> tuple[Engine, Outline]:
    from alssm_sim.engine import RtlEngine

    return RtlEngine(plan := make_plan(spec)), plan


@contextmanager
def opened_engine(
    arguments: Namespace, built: Spec, spec: Spec, design: Outline
) -> Iterator[Engine]:
    """The engine for the `design` of `spec`. A board holds the spec as it was `built`."""
    if not isinstance(design, Plan):
        yield FloatEngine(spec)
    elif arguments.engine == "golden":
        yield GoldenModel(design)
    elif arguments.engine == "rtl":
        from alssm_sim.engine import RtlEngine

        yield RtlEngine(design, architecture=arguments.architecture or "pipelined")
    else:
        from alssm_boards import BoardEngine

        loaded = design if spec is built else make_plan(built)
        trace = any((arguments.compare, arguments.trace, arguments.report, arguments.plot))
        with BoardEngine(loaded, arguments.port, trace=trace) as board:
            board.tune(design)
            yield board
