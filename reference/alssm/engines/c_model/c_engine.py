"""The engine that compiles a plan's C model, and runs it."""

import ctypes
import os
import weakref
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import event_fields
from alssm.compiler.rules.correlations import Sums
from alssm.compiler.rules.detector import Event, in_index_order
from alssm.compiler.rules.measurements import public_name
from alssm.engines.c_model.detectors import event_member
from alssm.engines.c_model.header import column_fractions, settings_by_place
from alssm.engines.c_model.model import CModel
from alssm.engines.c_model.syntax import members, template
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.engine import Engine, Result
from alssm.system.cache import cached
from alssm.system.errors import FlowError
from alssm.system.tools import c_compiler, compiler_identity, run_tool

_OPTIONS = "-std=c99", "-shared", "-fPIC"
# In characters. A compiler would take minutes to optimise a longer source, as a large solver has.
_LONGEST_OPTIMISED = 500_000
_POINTER = ctypes.c_void_p
_INTEGER = ctypes.c_int64


class _List(ctypes.Structure):
    _fields_ = (("words", ctypes.POINTER(_INTEGER)), ("count", _INTEGER), ("size", _INTEGER))

    def rows(self, length: int) -> list[list[int]]:
        words = self.words[: self.count]
        return [words[start : start + length] for start in range(0, len(words), length)]


class _Runner(ctypes.Structure):
    _fields_ = (
        ("events", _List),
        ("sums", _List),
        ("first_index", _INTEGER),
        ("rows", _INTEGER),
        ("has_failed", _INTEGER),
    )


class CEngine(Engine):
    """The C model of an export. It has the golden model's bits, and is the fastest engine.

    It needs a C compiler once for each design, and takes each stream in a thread of its own.

    Attributes:
        trace: Whether results have their trace. Without it, their indices and columns are empty,
            and much is computed only at candidates. It may be changed between two pushes.
    """

    def __init__(self, plan: Plan, *, trace: bool = True) -> None:
        super().__init__(plan)
        self.trace = trace
        self._plan = plan
        self._library = library = _loaded(plan.built)
        self._runners = []
        for stream in range(plan.streams):
            settings = settings_by_place(plan, stream).values()
            codes = np.array([setting.code for setting in settings], np.int64)
            if not (runner := library.open_runner(codes.ctypes.data)):
                raise MemoryError
            weakref.finalize(self, library.close_runner, runner)
            self._runners.append(runner)
        self._event_units = _event_units(plan)
        self._words_of_sums = plan.words_of_sums

    def _advance(self, chunk: Block, last: bool) -> Result:
        plan = self._plan
        samples = np.ascontiguousarray(chunk.samples, np.int64)
        weights = np.ascontiguousarray(chunk.weights, np.int64) if plan.weight_bits else samples
        columns = plan.trace_columns
        most_rows = len(chunk) + plan.padding[1] if self.trace else 0
        traces = np.empty((plan.streams, len(columns), most_rows))
        run = partial(self._run, samples, weights, traces, last)
        if plan.streams > 1:
            with ThreadPoolExecutor(os.cpu_count()) as threads:
                found = [*threads.map(run, range(plan.streams))]
        else:
            found = [run(0)]

        events: list[Event] = []
        for stream, runner in enumerate(found):
            events += self._events(stream, runner.events)
        sums = [Sums(index, (*row,)) for index, *row in found[-1].sums.rows(self._words_of_sums)]
        rows = found[0].rows
        indices = found[0].first_index + plan.hop * np.arange(rows)
        by_column = (
            traces[:, :, :rows].transpose(1, 2, 0) if plan.streams > 1 else traces[0, :, :rows]
        )
        trace = dict(zip(columns, by_column, strict=True))
        return Result(indices, trace, in_index_order(events, plan.detectors), sums)

    def _run(
        self,
        samples: NDArray[np.int64],
        weights: NDArray[np.int64],
        traces: NDArray[np.float64],
        last: bool,
        stream: int,
    ) -> _Runner:
        runner = self._runners[stream]
        offset = stream * self._plan.channels * samples.itemsize
        given = samples.ctypes.data + offset, weights.ctypes.data + offset, *samples.shape
        trace = traces[stream]
        self._library.run_samples(runner, *given, last, trace.ctypes.data, trace.shape[1])
        found = _Runner.from_address(runner)
        if found.has_failed:
            raise MemoryError
        return found

    def _events(self, stream: int, words: _List) -> Iterator[Event]:
        if not words.count:
            return
        units = self._event_units
        codes = np.ctypeslib.as_array(words.words, (words.count,)).reshape(-1, len(units))
        for rule in self._plan.reporting:
            number = self._plan.detectors.index(rule)
            rows = codes[codes[:, 0] == number] * [*units.values()]
            columns = dict(zip(units, rows.T.tolist(), strict=True))
            yield from rule.events(columns | {"stream": [stream] * len(rows)})


def _event_units(plan: Plan) -> dict[str, float]:
    """Returns what a code stands for in each field that the engine is told of an event."""
    units: dict[str, float] = {"detector": 1}
    for rule in plan.reporting:
        fields = event_fields(plan, rule).items()
        units |= {public_name(name): 2 ** -(field.fraction or 0) for name, field in fields}
    return units | {"lcr": 2**-plan.lcr_port.fraction}


def _sources(plan: Plan) -> Iterator[tuple[str, str]]:
    model = CModel(plan, has_settings=False)
    places = enumerate(settings_by_place(plan))
    engine = template(
        "engine.c",
        column_units=", ".join(f"0x1p{-bits}" for bits in column_fractions(plan).values()),
        event_words=", ".join(f"event->{event_member(name)}" for name in _event_units(plan)),
        settings=members(f"model->settings.{place} = codes[{n}];" for n, place in places),
    )
    yield "NAME_model.h", model.header
    yield "engine.c", f"{model.source}\n{engine}"


def _loaded(plan: Plan) -> ctypes.CDLL:
    sources = dict(_sources(plan))
    compiler, *chosen = c_compiler()
    effort = "-O2" if len(sources["engine.c"]) < _LONGEST_OPTIMISED else "-O0"
    command = [compiler, *_OPTIONS, effort, *chosen]

    def compile_to(product: Path) -> None:
        for name, text in sources.items():
            product.with_name(name).write_text(text, "utf-8")
        run_tool("the C compiler", [*command, "engine.c", "-o", product.name], product.parent)

    path = cached(
        "engine.so", [*compiler_identity(c_compiler()), *command, *sources.values()], compile_to
    )
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise FlowError(
            f"cannot load the compiled model ({error}); delete it, and check that CC compiles for "
            "this machine"
        ) from None
    library.open_runner.argtypes = library.close_runner.argtypes = [_POINTER]
    library.open_runner.restype = _POINTER
    library.run_samples.argtypes = [_POINTER] * 3 + [_INTEGER] * 3 + [_POINTER, _INTEGER]
    return library
