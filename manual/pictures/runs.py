"""Pictures of the specs that stand in the pages, made from the pages' own text."""

import contextlib
import tempfile

import numpy as np
from matplotlib.figure import Figure

from alssm import GoldenModel, load_spec, make_plan, parse_spec
from alssm.applications.learning.pulses import PulseLesson
from alssm.compiler.spec.reading import preset_text
from alssm.recordings.example import ECG_RATE, example_ecg
from alssm_cli.pictures.scene import LCR_COLOUR, MARK_COLOURS
from examples.recordings import gamma_rays
from manual.pages import DOCS, ROOT, code_blocks


def _beats() -> Figure:
    spec = parse_spec(code_blocks(ROOT / "README.md")[0].text)
    codes = example_ecg()[: 5 * ECG_RATE]
    result = GoldenModel(make_plan(spec)).run(codes)
    found = np.array([event.index for event in result.events])
    figure = Figure(figsize=(8, 2.7), layout="constrained")
    signal, ratio = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    signal.plot(np.arange(len(codes)) / ECG_RATE, codes, color="0.25", linewidth=0.8, label="ECG")
    signal.plot(found / ECG_RATE, codes[found], "o", color=MARK_COLOURS[0], label="events")
    ratio.plot(
        result.index / ECG_RATE,
        result.trace["beat.peak"],
        color=LCR_COLOUR,
        linewidth=0.8,
        label="how much better\na peak fits",
    )
    threshold = spec.detectors["beat"].threshold
    ratio.axhline(
        threshold, color=MARK_COLOURS[0], linestyle="--", linewidth=0.8, label="threshold"
    )
    ratio.set(xlabel="time (s)")
    for panel in (signal, ratio):
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _pulses() -> Figure:
    samples = gamma_rays().astype(int)
    signed = samples - 2**15
    text = PulseLesson(preset_text("pulse_height"), load_spec("pulse_height")).learned([signed])
    events = GoldenModel(make_plan(parse_spec(text))).run(signed).events
    figure = Figure(figsize=(8, 2.3), layout="constrained")
    signal, spectrum = figure.subplots(1, 2, width_ratios=[2, 1])
    start = next(event.index for event in events if "pile_up" in getattr(event, "flags", "")) - 9000
    shown = np.arange(max(0, start), max(0, start) + 15_000)
    signal.plot(shown / 62.5, samples[shown], color="0.25", linewidth=0.8)
    for label, shade in ("event", LCR_COLOUR), ("pile-up", MARK_COLOURS[0]):
        chosen = [e for e in events if bool(getattr(e, "flags", "")) == (label == "pile-up")]
        found = np.array([e.index for e in chosen if e.index in shown], int)
        signal.plot(found / 62.5, samples[found], "o", color=shade, label=label)
        spectrum.hist([getattr(e, "height", 0) for e in chosen], range(0, 12_000, 100), color=shade)
    signal.set(xlabel="time (µs)", ylabel="codes")
    signal.legend(loc="upper right")
    spectrum.set(xlabel="height", ylabel="events")
    return figure


def _designing() -> Figure:
    script, spec, *_ = code_blocks(DOCS / "designing.md")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec(script.text, {})
        codes = np.loadtxt("machine.csv")[:2000]
    figure = Figure(figsize=(8, 5), layout="constrained")
    signal, *ratios = figure.subplots(3, sharex=True)
    signal.plot(np.arange(len(codes)) / 10, codes, color="0.25", linewidth=0.7)
    for ms, label in (50, "knock"), (100, "spike"), (150, "knock"):
        signal.annotate(label, (ms, 1), xycoords=("data", "axes fraction"), ha="center")
    signal.set(ylabel="codes")
    backgrounds = {"With a flat background": 0, "With a parabola as the background": 2}
    for panel, (title, degree) in zip(ratios, backgrounds.items(), strict=True):
        text = spec.text.replace("degree = 0", f"degree = {degree}")
        result = GoldenModel(make_plan(parse_spec(text))).run(codes)
        panel.plot(result.index / 10, result.trace["knock.knock"], color=LCR_COLOUR, linewidth=0.8)
        panel.set(ylabel="LCR", ylim=(-0.05, 1.1))
        panel.set_title(title, loc="left")
    panel.axhline(0.3, color=MARK_COLOURS[0], linestyle="--", linewidth=0.8, label="threshold")
    panel.set(xlabel="time (ms)")
    panel.legend(loc="upper right")
    return figure


PICTURES = {"beats": _beats, "pulses": _pulses, "designing": _designing}
