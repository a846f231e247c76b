"""Samples from a pipe or a serial port, which the reader of files takes as they come."""

import io
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np

from alssm.compiler.rules.detector import Event
from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import CostSet
from alssm.compiler.spec.schema import Input
from alssm.recordings.formats.recognition import STANDARD_INPUT
from alssm.recordings.live.bridging import LiveBridge
from alssm.recordings.reading import Choices, Opened, opened_source, recording_of
from alssm.recordings.samples.corrections import SignWatch, SlopeWatch
from alssm.recordings.samples.gaps import longest_short_gap
from alssm.recordings.samples.preparation import Preparation, Treatment, with_signs
from alssm.recordings.samples.scaling import fitting_factor
from alssm.recordings.table.grid import Grid
from alssm.recordings.table.source import Floats
from alssm.recordings.table.spool import Rows, Spool
from alssm.recordings.table.timeline import Part
from alssm.system.errors import InputError, SampleError

_log = logging.getLogger(__name__)

_HEADROOM = 4

Chunk = tuple[Floats, Floats | None]


class LiveInput:
    """Standard input, of which the first rows have come.

    Attributes:
        opening: The recording that those rows make. It gives the rate and the channels.
    """

    def __init__(self, opened: Opened, taken: Input, choices: Choices) -> None:
        self._time = opened.roles.time
        self._rest = opened.blocks
        self._spool = Spool(io.BytesIO())
        if (first := next(self._rest, None)) is None:
            raise InputError(f"{opened.name}: it holds no samples; pipe some in")
        self._spool.append(first)
        self.opening = recording_of(opened, self._spool, taken, choices)

    def blocks(self) -> Iterator[Rows]:
        for rows in chain(self._spool, self._rest):
            is_timed = self._time and self._time.is_certain
            if is_timed and rows.intervals is not None and np.isinf(rows.intervals).any():
                row = int(np.isinf(rows.intervals).argmax())
                place = f"line {rows.lines[row]}" if rows.lines is not None else "a row"
                raise InputError(
                    f"{self.opening.name}: {place}: it has no time; correct the times, or give "
                    "--time none"
                )
            yield rows

    def grid(self, rate: float | None) -> Grid | None:
        """A few rounded times give the step roughly, and a rate that agrees gives it exactly."""
        extent = self.opening.extent
        if not (extent and self._time and rate and extent.span > 0):
            return extent.grid if extent else None
        step = 1 / (rate * (self._time.unit or 1))
        agrees = abs(step * extent.steps / extent.span - 1) <= extent.tolerance
        return replace(extent.grid, step=step) if agrees else extent.grid


@contextmanager
def live_input(taken: Input, choices: Choices) -> Iterator[LiveInput]:
    """Waits for the first rows."""
    with opened_source(STANDARD_INPUT, taken, choices, is_live=True) as opened:
        yield LiveInput(opened, taken, choices)


class LiveSamples:
    """Turns live input into codes. The first rows decide how, and later ones are watched."""

    def __init__(
        self,
        source: LiveInput,
        interface: Interface,
        taken: Input,
        whole: CostSet | None,
        treatment: Treatment,
    ) -> None:
        self._source = source
        self._interface = interface
        self._bridges = treatment.bridge
        self._prepared = prepared = Preparation(source.opening, interface, taken, whole, treatment)
        if prepared.scaling.is_fitted:
            raise InputError(
                f"{source.opening.name}: the values are no whole codes of input.bits = "
                f"{taken.bits}, and --live cannot know their range; give --scale: the first rows "
                f"would leave room with {self._advised_scale(taken)}"
            )
        self._needs_whole_values = treatment.scale is None and prepared.scaling.is_chosen
        self._signs = dict(prepared.signs)
        self._sign_watches: dict[int, SignWatch] = {}
        self._slopes = [SlopeWatch(interface.window_length) for _ in source.opening.labels]
        self._said: set[str] = set()
        self._bridge = LiveBridge(interface)
        self.count = 0

    def chunks(self, rate: float | None) -> Iterator[tuple[Chunk, bool]]:
        """Yields samples and their weights, and whether they are the last.

        NaN is left only for a design with weights. The samples before a bad one still come.
        """
        opening = self._source.opening
        for part in opening.placed(self._watched(self._source.blocks()), self._source.grid(rate)):
            self._tell_notes()
            part = replace(part, values=self._with_signs(part.values))
            try:
                yield self._chunk(part), False
            except SampleError as error:
                if good := error.sample - part.start:
                    weights = None if part.weights is None else part.weights[:good]
                    yield (
                        self._chunk(replace(part, values=part.values[:good], weights=weights)),
                        False,
                    )
                raise InputError(f"{opening.name}: {error}") from None
        self._tell_notes()
        yield (np.rint(self._bridge.rest()), None), True

    def outside_gaps(self, events: Iterable[Event]) -> Iterator[Event]:
        return self._bridge.outside_gaps(events)

    def _advised_scale(self, taken: Input) -> str:
        survey = self._prepared.survey
        peak = min(float(max(-survey.least.min(), survey.most.max())), 1e300)
        return f"--scale {fitting_factor(_HEADROOM * peak, taken.bits):g}"

    def _watched(self, blocks: Iterator[Rows]) -> Iterator[Rows]:
        extent = self._source.opening.extent
        is_steady = extent and not (extent.uneven or extent.grid.tick)
        for rows in blocks:
            if is_steady and rows.intervals is not None and (rows.intervals <= 0).any():
                self._say_once(
                    "Note: some rows have a time that does not rise, and are kept in order"
                )
            yield rows

    def _with_signs(self, values: Floats) -> Floats:
        """A signal may first turn negative long after its start."""
        channels = range(values.shape[1]) if self._prepared.may_lack_signs else ()
        for channel in (channel for channel in channels if channel not in self._signs):
            wider = SignWatch.up_to(np.nanmax(values[:, channel], initial=0))
            watch = self._sign_watches.setdefault(channel, wider)
            if wider.bits > watch.bits:
                watch = self._sign_watches[channel] = watch.widened(wider.bits)
            watch.add(values[:, channel])
            if watch.has_lost_its_sign:
                self._signs[channel] = watch
                self._say_once(f"Note: {self._prepared.channel_name(channel)} {watch.note}")
        return with_signs(values, self._signs)

    def _chunk(self, part: Part) -> Chunk:
        values = part.counting
        is_lost = np.isnan(values)
        if self._needs_whole_values and (is_bad := (values != np.rint(values)) & ~is_lost).any():
            problem = "is no whole code, and --live cannot find a scale; give --scale"
            raise SampleError(_first(part, is_bad), problem)
        if is_lost.any() and not (self._interface.weight_bits or self._bridges):
            problem = "is lost; set input.weights = 1, or leave out --gaps refuse"
            raise SampleError(_first(part, is_lost), problem)
        codes, clipped = self._prepared.converter.unrounded(part, values)
        if clipped.any():
            fate = f"such samples are clipped to input.bits = {self._interface.bits}"
            self._say_once(
                f"Note: sample {_first(part, clipped)}: it is out of range; {fate}", fate
            )
        self._watch_slopes(codes)
        self.count = part.start + len(codes)
        if self._interface.weight_bits or part.weights is not None:
            return np.rint(codes), part.weights
        if is_lost.any():
            fate = (
                "Lines bridge such samples, and no event is given inside a gap of over "
                f"{longest_short_gap(self._interface):,} samples"
            )
            cause = "the time skips it" if part.missing[is_lost.any(axis=1)][0] else "it is lost"
            self._say_once(f"Note: sample {_first(part, is_lost)}: {cause}. {fate}", fate)
        return np.rint(self._bridge.push(codes)), None

    def _watch_slopes(self, codes: Floats) -> None:
        for channel, watch in enumerate(self._slopes if self._prepared.may_turn else ()):
            watch.add(codes[:, channel])
            if watch.is_upside_down:
                self._say_once(
                    f"Warning: {self._prepared.channel_name(channel)} falls faster than it rises, "
                    "so it may be upside down and its events wrong; start again with --set "
                    f"input.invert={'false' if self._prepared.turned[channel] else 'true'}"
                )

    def _tell_notes(self) -> None:
        """The reader adds to its notes as it goes."""
        opening = self._source.opening
        for note in (*opening.notes, *self._prepared.notes):
            if note != opening.missing_rows:
                self._say_once(f"Note: {note}")
        for doubt in self._prepared.doubts:
            self._say_once(f"Warning: {doubt}")

    def _say_once(self, message: str, kind: str | None = None) -> None:
        if (kind or message) not in self._said:
            self._said.add(kind or message)
            _log.warning("%s", message)


def _first(part: Part, marked: np.ndarray) -> int:
    return part.start + int(marked.any(axis=1).argmax())
