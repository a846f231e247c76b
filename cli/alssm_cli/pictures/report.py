"""A run as one page that needs no network. Users' names reach it as data, never as markup."""

import base64
import hashlib
import json
from collections import Counter
from dataclasses import replace
from importlib import resources
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from alssm import FloatEngine, GoldenModel, InputError, Plan, Spec, make_plan
from alssm.applications.scoring.marks import Marks
from alssm.compiler.spec.costs import cost_set
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.engine import chunk_size, joined
from alssm.recordings.samples.codes import CheckedRecording
from alssm.recordings.samples.scaling import listed
from alssm_cli.grammar.options import DEFAULT_BOARD
from alssm_cli.output.tables import explain_plan
from alssm_cli.pictures.fits import described_segments, fitted_states
from alssm_cli.pictures.overview import overview_of
from alssm_cli.pictures.scene import CHANNEL_COLOURS, LCR_COLOUR, MARK_COLOURS, Scene, colour

if TYPE_CHECKING:
    from alssm_hdl.core.architectures import Asked


_THRESHOLD_COLOUR = "#999999"
_SCRIPTS = "chart.js", "overview.js", "report.js"
_FILES = resources.files("alssm_cli.pictures")


def report_page(
    scene: Scene, spec: Spec, codes: CheckedRecording, architecture: "Asked", marks: Marks | None
) -> str:
    whole = cost_set(spec)
    fitted = [event for event in scene.result.events if event.hypothesis]
    span = scene.span
    shift = max((abs(rule.shift) for rule in whole.detectors), default=0) * whole.hop
    # The other engine counts its hops from the start of these samples.
    start = (span.start - whole.samples_before - shift) // whole.hop * whole.hop
    around = codes.between(start, span.stop + whole.samples_after + shift)
    errors = {}
    facts = _facts(scene, codes)
    try:
        plan = scene.design if isinstance(scene.design, Plan) else make_plan(spec)
    except InputError as error:
        bound = 0.0
        explained = f"This spec has no fixed-point design: {error}."
    else:
        bound = plan.error.arithmetic + plan.error.window
        explained = explain_plan(spec, plan, DEFAULT_BOARD, architecture)
        errors = _errors(scene, spec, plan, codes, around)
        facts += _error_facts(errors, plan)
    data = {
        "title": scene.title,
        "facts": facts,
        "start": span.start,
        "length": len(span),
        "rate": scene.rate,
        "panels": _panels(scene, errors, bound),
        "detectors": {
            rule.name: {
                "against": rule.against,
                "cost": rule.cost,
                "shift": rule.shift * whole.hop,
                "colour": colour(MARK_COLOURS, number),
            }
            for number, rule in enumerate(whole.comparing)
        },
        "events": [(e.index, e.detector, e.hypothesis, e.lcr) for e in fitted],
        "overview": overview_of(scene, codes, marks),
        "unit": scene.unit.name,
        "fits": fitted_states(whole, around, fitted, scene.unit.gain),
        "windows": {name: described_segments(cost) for name, cost in whole.costs.items()},
        "colours": MARK_COLOURS,
        "plan": explained,
    }
    script = "".join((_FILES / name).read_text("utf-8") for name in _SCRIPTS)
    return Template((_FILES / "report.html").read_text("utf-8")).substitute(
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _errors(
    scene: Scene, spec: Spec, plan: Plan, codes: CheckedRecording, around: Block
) -> dict[str, NDArray[np.float64]]:
    """By detector: the fixed-point LCR less the float one, for the test where they differ most."""
    rules = [rule for rule in plan.comparing if not rule.takes_estimates]
    if not rules:
        return {}
    is_float = scene.engine == "float"
    engine = GoldenModel(plan) if is_float else FloatEngine(spec)
    step = chunk_size(plan)
    chunks = (around[start : start + step] for start in range(0, len(around), step))
    other = joined([engine.push(*codes.given(c), last=c.stop == around.stop) for c in chunks])
    other = replace(other, index=other.index + around.start)
    fixed, exact = (other, scene.result) if is_float else (scene.result, other)
    errors = {}
    for rule in rules:
        each = np.array([scene.column(n, fixed) - scene.column(n, exact) for n in rule.columns])
        errors[rule.name] = each[np.abs(each).argmax(axis=0), np.arange(len(scene.span))]
    return errors


def _facts(scene: Scene, codes: CheckedRecording) -> list[tuple[str, str]]:
    span = scene.span
    counts = Counter(event.detector for event in scene.result.events)
    shown = f"; this page shows {span.start:,} to {span.stop:,}" if len(span) < len(codes) else ""
    rate = f" at {scene.rate:g} Hz" if scene.rate else ""
    events = ", ".join(f"{counts[rule.name]:,} {rule.name}" for rule in scene.design.comparing)
    factors = listed(codes.scaling.factors)
    return [
        ("Recording", f"{len(codes):,} samples{rate}{shown}"),
        ("Scale", f"{factors} {'code' if factors == '1' else 'codes'} to a unit of the file"),
        *(("Note", note) for note in codes.notes),
        *(("Warning", warning) for warning in codes.warnings),
        ("Events", f"{events or 'none'}, from the {scene.engine} engine"),
    ]


def _error_facts(errors: dict[str, NDArray[np.float64]], plan: Plan) -> list[tuple[str, str]]:
    differences = np.abs(np.concatenate([[], *errors.values()]))
    if np.isnan(differences).all():
        return []
    error = plan.error
    fact = (
        f"at most {np.nanmax(differences):.2g} from the float LCR; the bound is "
        f"{error.arithmetic + error.window:.2g} ({error.arithmetic:.2g} for the arithmetic, "
        f"{error.window:.2g} for the realised window)"
    )
    if plan.prefilters:
        fact += ", and it leaves out the rounding of the sources, which the float engine lacks"
    return [("Fixed point", fact + (", under the plan's condition" if plan.weight_bits else ""))]


def _panels(scene: Scene, errors: dict[str, NDArray[np.float64]], bound: float) -> list[Any]:
    design = scene.design
    signals = enumerate(scene.signals)
    lines = [_line(name, codes, colour(CHANNEL_COLOURS, n)) for n, (name, codes) in signals]
    panels: list[Any] = [{"title": f"Signal, in {scene.unit.name}", "lines": lines}]
    for rule in design.comparing:
        kind = "Estimate" if rule.takes_estimates else "LCR"
        lines = [_line(kind, scene.lcr(rule), LCR_COLOUR)]
        if rule.adaptive:
            lines.append(_line("adaptive threshold", scene.threshold(rule), _THRESHOLD_COLOUR))
        panels.append(
            {
                "title": f"{kind} of {rule.name}"
                + (", whose tracker picks by height" if rule.tracker else ""),
                "lines": lines,
                "levels": [("threshold", rule.threshold / scene.unit.gain_of(rule.name))],
                "detector": rule.name,
            }
        )
    for title, names in (
        (f"Estimates, in {scene.unit.name}", design.estimates),
        ("Share of the window present", design.presence_columns),
    ):
        lines = [
            _line(name, scene.column(name), colour(MARK_COLOURS[::-1], n))
            for n, name in enumerate(names)
        ]
        if lines:
            panels.append({"title": title, "lines": lines})
    if lines := [
        _line(name, errors[name], colour(MARK_COLOURS, n)) for n, name in enumerate(errors)
    ]:
        levels = [("bound", bound), ("", -bound)]
        panels.append({"title": "Fixed-point LCR less float LCR", "lines": lines, "levels": levels})
    return panels


def _line(name: str, values: NDArray[np.float64], line_colour: str) -> dict[str, str]:
    packed = base64.b64encode(values.astype("<f4").tobytes()).decode()
    return {"name": name, "colour": line_colour, "float32": packed}
