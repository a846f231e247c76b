"""The F1 and the power of `qrs_lite`, over its window, its samples' width and its rate."""

import argparse
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from alssm import GoldenModel
from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import Score, score_events
from alssm_cli.pictures.saving import save_picture
from alssm_hdl import Architecture, export
from benchmarks.beats import changed, lite_plan, lite_spec, within
from benchmarks.databases import Record, records_in

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "power.png"
_SECONDS = 60
_BITS_OF_MIT_BIH = 11


class Variant(NamedTuple):
    """The window reaches `reach_ms` to each side, and its pulse a third as far."""

    reach_ms: int = 42
    bits: int = 12
    rate: int = 360

    @property
    def changes(self) -> tuple[str, ...]:
        settings = [f"input.bits={self.bits}"]
        for segment, reach in (("around", self.reach_ms), ("during", round(self.reach_ms / 3))):
            settings += [
                f"segments.{segment}.from=-{reach} ms",
                f"segments.{segment}.to={reach} ms",
            ]
        return tuple(settings)

    def codes(self, record: Record) -> np.ndarray:
        """The first lead. A narrower converter has the same range in fewer steps."""
        codes, rate, _ = record.read([0])
        if rate != self.rate:
            codes, _ = changed(codes, rate, f"rate:{self.rate}", record, None)
        return within(self.bits, np.rint(codes / 2 ** max(0, _BITS_OF_MIT_BIH - self.bits)))


SWEEPS = {
    "reach_ms": ("Window, in ms to each side", (25, 33, 42, 50, 58)),
    "bits": ("Width, in bits", (8, 9, 10, 12)),
    "rate": ("Rate, in Hz", (125, 200, 250, 360)),
}


def f1(variant: Variant, records: list[Record]) -> float:
    total = Score()
    for record in records:
        plan = lite_plan(variant.rate, record.fold, variant.changes)
        events = [event.index for event in GoldenModel(plan).run(variant.codes(record)).events]
        marks = Marks.read(record.header.with_suffix(".atr"), variant.rate)
        total += score_events(events, marks, "beat", variant.rate)
    return 100 * total.f1


def measured(records: list[Record], liberty: list[Path], variant: Variant) -> dict[str, float]:
    """The power is that on the first record's first minute."""
    spec = lite_spec(variant.rate, None, variant.changes)
    minute = variant.codes(records[0])[: _SECONDS * variant.rate]
    with tempfile.TemporaryDirectory() as folder:
        energy = Architecture(optimise="energy")
        export(spec, folder, architecture=energy, liberty=liberty, activity=minute)
        cells = json.loads(Path(folder, f"{spec.name}.json").read_text("utf-8"))["standard_cells"]
    figures = {"f1": f1(variant, records)} | {key: cells[key] for key in ("power_uw", "area_um2")}
    print(variant, figures, flush=True)
    return figures


def figure_of(results: dict[Variant, dict[str, float]]) -> Figure:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, len(SWEEPS), sharex=True, sharey=True)
    for axes, (key, (title, values)) in zip(panels, SWEEPS.items(), strict=True):
        points = [results[Variant(**{key: value})] for value in values]
        places = [(point["power_uw"], point["f1"]) for point in points]
        axes.plot(*zip(*places, strict=True), "o-", markersize=4)
        for value, place in zip(values, places, strict=True):
            axes.annotate(str(value), place, (2, -13), textcoords="offset points")
        preset = results[Variant()]
        axes.plot(preset["power_uw"], preset["f1"], "o", color="black", label="the preset")
        axes.set(title=title, xlabel="power (µW)")
        axes.margins(0.2, 0.15)
    panels[0].set(ylabel="F1 on MIT-BIH (%)")
    panels[0].legend(loc="lower left")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the MIT-BIH Arrhythmia Database")
    parser.add_argument("liberty", type=Path, nargs="+")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    variants: dict[Variant, None] = {}
    for key, (_, values) in SWEEPS.items():
        variants |= dict.fromkeys(Variant(**{key: value}) for value in values)
    measure = partial(measured, records_in(options.folder), options.liberty)
    with ProcessPoolExecutor(options.jobs) as pool:
        results = dict(zip(variants, pool.map(measure, variants), strict=True))
    save_picture(PICTURE, partial(figure_of, results))


if __name__ == "__main__":
    main()
