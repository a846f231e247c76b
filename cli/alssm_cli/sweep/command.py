"""The grid, its builds and its table."""

import csv
import logging
from argparse import Namespace
from collections.abc import Iterable
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, TypeVar

from alssm import FlowError, InputError, Plan, Spec, make_plan
from alssm.compiler.spec.reading import spec_of
from alssm.system.files import staged_folder
from alssm_boards import Report
from alssm_boards.board import find_board
from alssm_boards.fit import choose
from alssm_cli.commands.workers import workers
from alssm_cli.inputs.loading import spec_at_rate
from alssm_cli.output.progress import still_working
from alssm_cli.output.tables import table
from alssm_cli.sweep.plot import save_plot
from alssm_cli.sweep.points import Point
from alssm_hdl.core.architectures import architectures_for

_log = logging.getLogger(__name__)

Value = TypeVar("Value")

_MOST_POINTS = 1000
_FIGURES = "luts", "flip_flops", "multipliers", "block_rams", "fmax_mhz", "cycles_per_sample"


def sweep(arguments: Namespace) -> None:
    points = _grid(arguments)
    folder = arguments.output
    results = {point: point.stored(folder) or _refusal(point) for point in points}
    missing = [point for point in points if results[point] is None]
    failures = []
    with workers(arguments.scheduler, arguments.jobs, len(missing)) as pool, still_working(120):
        with staged_folder(folder):
            _log.info("Building %d of %d points", len(missing), len(points))
        for done, (point, result) in enumerate(pool.share(Point.built, missing), 1):
            results[point] = result
            if isinstance(result, Report):
                point.store(folder, result)
            else:
                failures.append(result)
            _log.info("  %d of %d", done, len(missing))

    rows = [_row(point, result) for point, result in results.items()]
    _write(folder, rows)
    shown = ([_brief(value) for value in row.values()] for row in rows)
    print(table([[*rows[0]], *shown]))
    if failures:
        raise FlowError(f"{failures[0]}; run the sweep again for its {len(failures)} failed builds")


def _grid(arguments: Namespace) -> list[Point]:
    spec = spec_at_rate(arguments)
    bits = _distinct(arguments.bits or [spec.input.bits])
    accuracies = _distinct(arguments.accuracy or [spec.accuracy.lcr])
    boards = _distinct(find_board(name).name for name in arguments.board)
    architectures = _distinct(
        arguments.architecture or architectures_for(_planned(spec, bits[0], accuracies[0]))
    )
    builds: list[list[Any]] = [architectures, boards, _distinct(arguments.seed)]
    if (count := prod(map(len, [bits, accuracies, *builds]))) > _MOST_POINTS:
        raise InputError(
            f"the grid has {count:,} points, past the limit of {_MOST_POINTS:,}; thin it"
        )
    plans = [_planned(spec, *pair) for pair in product(bits, accuracies)]
    return [
        Point(plan, architecture, board, seed, arguments.core_only)
        for plan, architecture, board, seed in product(plans, *builds)
    ]


def _distinct(values: Iterable[Value]) -> list[Value]:
    return [*dict.fromkeys(values)]


def _planned(spec: Spec, bits: int, accuracy: float) -> Plan:
    tables = spec.model_dump(mode="json", exclude_none=True)
    tables["input"]["bits"] = bits
    tables["accuracy"]["lcr"] = accuracy
    try:
        return make_plan(spec_of(tables, rate=None))
    except InputError as error:
        raise InputError(f"with --bits {bits} and --accuracy {accuracy:g}: {error}") from None


def _refusal(point: Point) -> FlowError | None:
    """Why it cannot fit, if the estimate already shows that."""
    try:
        choose(point.plan, find_board(point.board), point.architecture, core_only=point.core_only)
    except FlowError as error:
        return error
    return None


def _row(point: Point, result: Report | FlowError | None) -> dict[str, Any]:
    figures = {name: getattr(result, name, None) for name in _FIGURES}
    fmax = figures["fmax_mhz"]
    problem = getattr(result, "error", result)
    return {
        "bits": point.plan.bits,
        "accuracy": point.plan.error.allowed,
        "architecture": point.architecture,
        "board": point.board,
        "seed": point.seed,
        **figures,
        "samples_per_second": fmax
        and round(fmax * 1e6 / figures["cycles_per_sample"] / point.plan.streams),
        "problem": problem and str(problem).partition(";")[0],
    }


def _write(folder: Path, rows: list[dict[str, Any]]) -> None:
    with staged_folder(folder) as staging:
        with (staging / "sweep.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, [*rows[0]], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        save_plot(staging / "sweep.png", [row for row in rows if row["samples_per_second"]])


def _brief(value: object) -> str:
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
