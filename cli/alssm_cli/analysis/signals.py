"""`alssm delay`, `alssm fronts` and `alssm bank`, which take no spec."""

import csv
import logging
import sys
from argparse import Namespace
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from alssm import InputError, Spec
from alssm.applications.polynomials.local import EngineMaker
from alssm.engines.runtime.engine import Engine
from alssm.maps import Front, filter_bank, find_fronts, load_layout
from alssm.polynomials import fit_delay
from alssm_cli.analysis.values import Signals, in_memory, opened_values
from alssm_cli.inputs.engines import PlainEngine
from alssm_cli.inputs.loading import keep_files, keep_inputs
from alssm_cli.output.progress import still_working
from alssm_cli.pictures.saving import optional_picture

_log = logging.getLogger(__name__)

_GOOD_QUALITY = 0.9
_MOST_DOUBTFUL = 0.25
# All their features are held in memory.
_MOST_VALUES = 10_000_000


def delay(arguments: Namespace) -> None:
    keep_inputs(arguments, "plot")
    with optional_picture(arguments.plot) as draw, still_working():
        signals = _read(arguments, 2, "the number of channels")
        found = fit_delay(
            signals.values, arguments.degree, arguments.window, make_engine=_maker(arguments)
        )
        if arguments.plot:
            from alssm_cli.pictures.delay import delay_figure

            draw(lambda: delay_figure(signals.values, found))
    signals.tell_notes()
    if (doubtful := np.mean(~(found.quality >= _GOOD_QUALITY))) > _MOST_DOUBTFUL:
        _log.warning(
            "Note: %.0f%% of the indices have no delay, or a quality under %g. The delay may pass "
            "half of --window, one sensor may be inverted, or the channels may share too little",
            100 * doubtful,
            _GOOD_QUALITY,
        )
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["index", "delay", "quality", "gain", "offset"])
    rounded = (found.delay.round(5) + 0.0).tolist(), found.quality.round(4).tolist()
    sensors = ([f"{value:.7g}" for value in each.tolist()] for each in (found.gain, found.offset))
    writer.writerows(zip(found.index.tolist(), *rounded, *sensors, strict=True))


def fronts(arguments: Namespace) -> None:
    keep_inputs(arguments, "plot")
    keep_files(arguments, [arguments.layout], ["plot"])
    layout = load_layout(arguments.layout)
    given: dict[str, Any] = {"speeds": arguments.speeds, "cost_ratio": arguments.cost_ratio}
    options = {name: value for name, value in given.items() if value}
    with optional_picture(arguments.plot) as draw, still_working():
        signals = _read(arguments, len(layout.channels), "the layout's number of channels")
        if not (rate := signals.rate):
            raise InputError(f"{arguments.recording}: speeds need its sample rate; give --rate")
        found = find_fronts(layout, signals.values, rate, make_engine=_maker(arguments), **options)
        if arguments.plot:
            from alssm_cli.pictures.fronts import fronts_figure

            draw(lambda: fronts_figure(layout, signals.values, rate, found))
    signals.tell_notes()
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["index", "time", *(field.name for field in fields(Front)[1:])])
    for index, area, *figures in map(astuple, found):
        writer.writerow([index, index / rate, area, *(f"{figure:.4g}" for figure in figures)])


def bank(arguments: Namespace) -> None:
    layout = load_layout(arguments.layout)
    known = {name: getattr(arguments, name) for name in ("rotation", "speed", "directions")}
    print(
        filter_bank(layout, arguments.area or next(iter(layout.areas)), arguments.rate, **known),
        end="",
    )


def _maker(arguments: Namespace) -> EngineMaker:
    def make(spec: Spec) -> Engine:
        return PlainEngine(arguments.engine)(spec)[0]

    return make


def _read(arguments: Namespace, channels: int, key: str) -> Signals:
    with opened_values(arguments, channels, key) as recording:
        return in_memory(recording, _MOST_VALUES)
