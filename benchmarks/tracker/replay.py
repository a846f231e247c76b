"""The product's own tracker in C, run again and again on candidates that are picked only once."""

import ctypes
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alssm import Plan
from alssm.applications.scoring.score import TOLERANCE_MS
from alssm.compiler.machines.machine import Record
from alssm.compiler.rules.chain import candidate_fields
from alssm.compiler.stages.heights import HEIGHT_FRACTION
from alssm.engines.c_model.header import settings_by_place
from alssm.engines.c_model.model import CModel
from alssm.engines.detection.picker import Picker
from alssm.engines.detection.winners import Winners
from alssm.engines.golden.model import graph_outputs, signals_of
from alssm.engines.runtime.checks import checked_recording
from alssm.engines.vectors.core import whole_results
from alssm.maths.fixed_point import code_range
from alssm.system.cache import cached
from alssm.system.tools import c_compiler, run_tool
from benchmarks.tracker.cases import Case

_UNMARKED = -1
_UNCOVERED = -2
_OF_THE_COMPARATOR = "clear_lcr", "artefact_lcr"


class Candidates(NamedTuple):
    """Those of one case. The `columns` are the indices, the marks' numbers, and the measures."""

    group: str
    fold: int
    rate: int
    beats: int
    columns: dict[str, np.ndarray]


def candidates_of(case: Case, plan: Plan) -> Candidates:
    (rule,) = plan.detectors
    block = checked_recording(plan, case.codes.clip(*code_range(plan.bits)), None)
    results, outputs = whole_results(plan, graph_outputs(plan.graph, block))
    signals = signals_of(plan, outputs)
    winners = Winners.of(rule, results.start, signals, is_weighted=False)
    reports = Picker(rule.distance, []).push(winners, last=True)
    indices = np.array([report.values[0] for report in reports], int)
    beats = case.marks.wanted("beat")
    nearest = np.searchsorted((beats[1:] + beats[:-1]) / 2, indices)
    is_near = np.abs(beats[nearest] - indices) <= TOLERANCE_MS * case.rate / 1000
    marks = np.where(is_near, nearest, np.where(case.marks.cover(indices), _UNMARKED, _UNCOVERED))
    columns = {"index": indices, "mark": marks}
    for name in rule.measures:
        columns[name] = signals.readout(name, HEIGHT_FRACTION)[indices - results.start]
    narrow = {name: column.astype(np.int32) for name, column in columns.items()}
    return Candidates(case.group, case.fold, case.rate, len(beats), narrow)


class Replay:
    """The candidates of some cases at one rate."""

    def __init__(self, plan: Plan, cases: Sequence[Candidates]) -> None:
        self._plan = plan
        (self._rule,) = plan.detectors
        self._fields = [*candidate_fields(plan, self._rule)]
        self._columns = {n: np.concatenate([c.columns[n] for c in cases]) for n in cases[0].columns}
        self._starts = np.cumsum([0, *(len(case.columns["index"]) for case in cases)])
        self._library = ctypes.CDLL(str(self._compiled()))
        self._measures = {name: np.zeros(self._starts[-1], np.int32) for name in self._fields}
        self._measures["index"] = self._columns["index"]
        self._measured_with: list[int] = []

    def found_and_false(self, changes: dict[str, int]) -> np.ndarray:
        """Returns a row for each case, if some of the tracker's registers have other codes."""
        settings = {each.name: each.code for each in settings_by_place(self._plan).values()}
        settings |= changes
        if [settings[name] for name in _OF_THE_COMPARATOR] != self._measured_with:
            self._measure(settings)
        codes = np.array([*settings.values()], np.int64)
        rows = np.array([self._measures[name].ctypes.data for name in self._fields], np.uintp)
        counts = np.zeros((len(self._starts) - 1, 2), np.int64)
        arrays = codes, rows, self._columns["mark"], self._starts
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in (*arrays, counts)]
        self._library.replay(*pointers[:-1], ctypes.c_int64(len(counts)), pointers[-1])
        return counts

    def _measure(self, settings: dict[str, int]) -> None:
        rule = self._rule
        assert rule.tracker
        self._measured_with = [settings[name] for name in _OF_THE_COMPARATOR]

        def readout(kind: str, channel: int | None, _: int) -> np.ndarray:
            return self._columns[rule.measure(kind, rule.tests[0], channel)]

        for name, column in rule.tracker.measures(readout, Record(settings)).items():
            self._measures[name] = np.ascontiguousarray(column, np.int32)

    def _compiled(self) -> Path:
        model = CModel(self._plan, has_settings=False)
        places = enumerate(settings_by_place(self._plan))
        parts = {
            "settings": [f"model->settings.{place} = codes[{n}];" for n, place in places],
            "candidate": [
                f"candidate.{name} = fields[{n}][row];" for n, name in enumerate(self._fields)
            ],
            "wait": [str(self._rule.distance + 1)],
        }
        source = model.source + Path(__file__).with_suffix(".c").read_text("utf-8")
        for name, lines in parts.items():
            source = source.replace(f"@{{{name}}}", "\n".join(lines))

        def compile_to(product: Path) -> None:
            product.with_name("NAME_model.h").write_text(model.header, "utf-8")
            product.with_name("replay.c").write_text(source, "utf-8")
            command = [*c_compiler(), "-O2", "-shared", "-fPIC", "replay.c", "-o", product.name]
            run_tool("the C compiler", command, product.parent)

        return cached("replay.so", [source, model.header], compile_to)
