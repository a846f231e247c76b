"""`alssm harmonics`."""

import csv
import logging
import sys
from argparse import Namespace
from collections.abc import Iterable
from itertools import chain, product
from pathlib import Path

from numpy.typing import ArrayLike

from alssm import InputError, load_spec, make_plan
from alssm.applications.harmonics.subspace import MOST_VALUES
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.spec.harmonics import FEWEST_SAMPLES
from alssm.harmonics import Oscillation, detrended, estimate_order, retrieve
from alssm.system.errors import require_one_stream
from alssm_cli.analysis.beats import beat_detector, events_of, span_in_samples, whole_beats
from alssm_cli.analysis.values import in_memory, opened_values
from alssm_cli.inputs.loading import checked_codes, keep_inputs
from alssm_cli.output.progress import still_working
from alssm_cli.pictures.saving import optional_picture

_log = logging.getLogger(__name__)

# From the end of a QRS complex into the ST segment, where late fields lie.
_USUAL_SPAN = "40ms", "120ms"
# The noise of an ECG is not white, so MDL would go on to fit it.
_MOST_ORDER_AFTER_A_BEAT = 6
_ONLY_AFTER = "span", "detector", "scale", "clip", "plot"


def harmonics(arguments: Namespace) -> None:
    if arguments.spec:
        _after_beats(arguments)
        return
    for option in (option for option in _ONLY_AFTER if getattr(arguments, option)):
        raise InputError(f"--{option} is for a search after beats; add --after SPEC, or remove it")
    with opened_values(arguments) as recording, still_working():
        signals = in_memory(recording, MOST_VALUES, may_be_lost=False)
        values = detrended(signals.values) if arguments.detrend else signals.values
        found = _oscillations(arguments, values, arguments.order, arguments.rows, signals.rate)
    signals.tell_notes()
    if not found and arguments.order is None:
        _log.warning("Note: no oscillation stands out of the noise; --order P asks for some")
    _write(len(signals.labels), map(_row, found))


def _after_beats(arguments: Namespace) -> None:
    arguments.plot = arguments.plot or Path(f"{Path(arguments.spec).stem}-harmonics.png")
    keep_inputs(arguments, "plot")
    with optional_picture(arguments.plot) as draw, opened_values(arguments) as recording:
        spec = load_spec(arguments.spec, rate=recording.rate)
        require_one_stream(spec.input.streams, "harmonics")
        if (channels := len(recording.labels)) < spec.input.channels:
            raise InputError(
                f"{recording.name}: input.channels is {spec.input.channels}, but it has only "
                f"{channels}; give a column for each channel"
            )
        detector = beat_detector(arguments, spec)
        plan = make_plan(spec)
        (rule,) = (rule for rule in plan.detectors if rule.name == detector)
        rate = recording.rate or spec.input.rate
        offsets = _offsets(arguments, rule, rate)
        rows = arguments.rows or (
            rule.sums.rows
            if rule.sums and not rule.sums.is_snippet and not arguments.span
            else None
        )
        codes = checked_codes(arguments, recording.leading(plan.channels), spec, plan)
        events = [event.index for event in events_of(plan, codes) if event.detector == detector]
        indices, beats = whole_beats(recording, events, offsets, detector)

        found: list[tuple[int, Oscillation]] = []
        with still_working():
            for index, beat in zip(indices.tolist(), map(detrended, beats), strict=True):
                order = arguments.order
                if order is None:
                    order = min(estimate_order(beat), _MOST_ORDER_AFTER_A_BEAT)
                found += [
                    (index, oscillation)
                    for oscillation in _oscillations(arguments, beat, order, rows, rate)
                ]
        from alssm_cli.pictures.harmonics import histogram_figure

        draw(
            lambda: histogram_figure(
                [oscillation.frequency for _, oscillation in found], len(beats), rate
            )
        )
    _write(channels, ([*_row(oscillation), index] for index, oscillation in found), "index")
    _log.info("Wrote %s, of %s beats", arguments.plot, f"{len(beats):,}")


def _offsets(arguments: Namespace, rule: DetectorRule, rate: float | None) -> range:
    if rule.sums and not arguments.span:
        return range(rule.sums.first, rule.sums.first + rule.sums.length)
    if not (arguments.span or rate):
        raise InputError("no sample rate is known; give --rate, or --span FROM TO in samples")
    first, last = span_in_samples(arguments.span or _USUAL_SPAN, rate)
    if last - first + 1 < FEWEST_SAMPLES:
        raise InputError(
            f"--span: {first} to {last} is too short; give one of {FEWEST_SAMPLES} samples or more"
        )
    return range(first, last + 1)


def _oscillations(
    arguments: Namespace, values: ArrayLike, order: int | None, rows: int | None, rate: float | None
) -> list[Oscillation]:
    return retrieve(
        values,
        order,
        rows=rows,
        total_least_squares=arguments.total_least_squares,
        forward_backward=arguments.forward_backward,
    ).oscillations(rate or 1)


def _row(found: Oscillation) -> list[object]:
    by_channel = zip(found.amplitudes, found.phases, strict=True)
    figures = [found.frequency, found.damping, *chain(*by_channel)]
    return [f"{figure + 0.0:.10g}" for figure in figures]


def _write(channels: int, rows: Iterable[list[object]], *tags: str) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    by_channel = (f"{name}.{n}" for n, name in product(range(channels), ("amplitude", "phase")))
    writer.writerow(["frequency", "damping", *by_channel, *tags])
    writer.writerows(rows)
