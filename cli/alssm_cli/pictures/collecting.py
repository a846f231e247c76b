"""Keeping the part of a run that will be shown, while the rest streams by."""

import logging
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from alssm import Event, InputError, Result, Spec
from alssm.applications.scoring.mark_tables import marks_in_table
from alssm.applications.scoring.marks import Marks
from alssm.compiler.lengths import in_whole_samples, parse_length
from alssm.compiler.rules.interface import Interface
from alssm.engines.runtime.engine import joined, rows_of
from alssm.recordings.samples.codes import CheckedRecording
from alssm.recordings.table.source import MOST_SAMPLES
from alssm.system.errors import require_one_stream
from alssm_cli.grammar.architecture import asked_architecture
from alssm_cli.output.units import in_unit
from alssm_cli.pictures.saving import check_picture_name, save_picture
from alssm_cli.pictures.scene import Scene

_log = logging.getLogger(__name__)

_MOST_VALUES = 6_000_000
MOST_BINS = 65_536


def check_picture_options(arguments: Namespace) -> None:
    if arguments.plot:
        check_picture_name(arguments.plot)
    if arguments.histogram:
        check_picture_name(arguments.histogram, "--histogram")
    if arguments.bins is not None and not (arguments.histogram and 0 < arguments.bins <= MOST_BINS):
        raise InputError(
            f"--bins takes a count from 1 to {MOST_BINS:,}, and --histogram; change that"
        )
    if arguments.marks and not arguments.report:
        raise InputError("--marks are shown by --report; add that, or take alssm score")
    if arguments.span and not (arguments.plot or arguments.report):
        raise InputError("--span chooses what --report and --plot show; add one of them")


def marks_in(path: Path, rate: float | None, length: int) -> Marks:
    if not rate:
        raise InputError(f"{path}: marks are matched in milliseconds; give --rate")
    if not path.is_file():
        raise InputError(f"--marks: there is no file {path}; name an annotation file or a table")
    is_table = path.suffix.lower() == ".csv"
    return marks_in_table(path, rate, length) if is_table else Marks.read(path, rate)


class Pictures:
    def __init__(
        self, arguments: Namespace, spec: Spec, design: Interface, length: int, rate: float | None
    ) -> None:
        self._arguments = arguments
        self._spec = spec
        self._design = design
        self._rate = rate
        if arguments.report or arguments.plot:
            require_one_stream(design.streams, "a report or a plot")
        if arguments.histogram and not (design.measurements or design.most_amplitudes):
            raise InputError(
                "--histogram: the events carry no value; give a detector 'measurements'"
            )
        self._marks = arguments.marks and marks_in(arguments.marks, rate, length)
        self._parts: list[Result] = []
        # Each detector adds its error to a report.
        series = design.channels + len(design.trace_columns) + len(design.comparing)
        series += sum(bool(rule.adaptive) for rule in design.detectors)
        most = _MOST_VALUES // series if arguments.report or arguments.plot else 0
        self._span = range(min(length, most))
        if arguments.span:
            start, stop = (
                in_whole_samples(parse_length(end, "--span"), rate, "--span", most=MOST_SAMPLES)
                for end in arguments.span
            )
            self._span = range(max(start, 0), min(stop, length))
            if not 2 <= len(self._span) <= most:
                raise InputError(
                    f"--span holds {len(self._span):,} of the recording's {length:,} samples; "
                    f"choose from 2 to {most:,} of them"
                )

    def take(self, part: Result) -> None:
        shown = (part.index >= self._span.start) & (part.index < self._span.stop)
        if shown.any() or not self._parts:
            self._parts.append(rows_of(part, shown))

    def write(
        self, files: Mapping[str, Path], codes: CheckedRecording, events: Sequence[Event]
    ) -> None:
        """Writes those of the pictures that have a file, by their options' names."""
        arguments = self._arguments
        if "histogram" in files:
            from alssm_cli.pictures.histograms import histogram_figure

            given = self._design, events, in_unit(self._spec), arguments.bins
            suffix = arguments.histogram.suffix
            save_picture(files["histogram"], lambda: histogram_figure(*given), suffix)
        report, plot = files.get("report"), files.get("plot")
        if not (report or plot):
            return
        span = self._span
        recording = codes.recording
        result = replace(joined(self._parts), events=[e for e in events if e.index in span])
        block = codes.between(span.start, span.stop)
        if codes.gaps:  # a long bridge would look like a signal that is flat
            block = codes.gaps.unweighted(block)
            result = codes.gaps.blanked(result)
        scene = Scene(
            f"{self._spec.name} on {Path(recording.name).name}",
            recording.labels,
            block,
            self._design,
            arguments.engine or "golden",
            result,
            self._rate,
            events,
            in_unit(self._spec),
        )
        if report:
            from alssm_cli.pictures.report import report_page

            page = report_page(scene, self._spec, codes, asked_architecture(arguments), self._marks)
            report.write_text(page, encoding="utf-8", errors="replace")
            self._tell("report", span, len(codes))
        if plot:
            from alssm_cli.pictures.still import legible_span, still_figure

            span = span if arguments.span else legible_span(scene)
            save_picture(plot, lambda: still_figure(scene, span), arguments.plot.suffix)
            self._tell("plot", span, len(codes))

    def _tell(self, picture: str, span: range, length: int) -> None:
        if len(span) < length and not self._arguments.span:
            shown = f"the {picture} shows samples {span.start:,} to {span.stop:,} of {length:,}"
            _log.warning("Note: %s; --span FROM TO chooses others", shown)
