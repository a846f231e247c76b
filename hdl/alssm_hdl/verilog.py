"""Verilog text, and the folder that `alssm export` writes."""

import json
import re
from pathlib import Path

from amaranth.back import verilog
from amaranth.lib import wiring

from alssm.engine import trace_columns
from alssm.files import staged_folder
from alssm.plan.plan import LCR_PORT, Plan
from alssm.plan.planner import make_plan
from alssm.spec.schema import Spec
from alssm_hdl.axi import AxiCore
from alssm_hdl.beats import EVENT

DESCRIPTION_FORMAT = 1


def to_verilog(component: wiring.Component, name: str) -> str:
    """Module `name` with `clk` and a synchronous `rst`, and its submodules as `name__…`."""
    text: str = verilog.convert(component, name=name, emit_src=False, strip_internal_attrs=True)
    # Amaranth joins a submodule's path with dots, which need escaped identifiers.
    return re.sub(rf"\\({name}\.\S+) ", lambda found: found[1].replace(".", "__"), text)


def export(spec: Spec, folder: str | Path, *, trace: bool = False) -> list[Path]:
    """Write `NAME.v`, and `NAME.json` with the spec, the plan and the ports' fields."""
    plan = make_plan(spec)
    names = f"{plan.name}.v", f"{plan.name}.json"
    with staged_folder(Path(folder)) as staging:
        core = AxiCore(plan, trace=trace)
        description = {
            "format": DESCRIPTION_FORMAT,
            "latency_cycles": core.latency,
            "fields": port_fields(plan, trace=trace),
            "detectors": [{"name": rule.name, "hypotheses": rule.tests} for rule in plan.detectors],
            "spec": spec.model_dump(exclude_none=True),
            "plan": json.loads(plan.to_json()),
        }
        texts = to_verilog(core, plan.name), json.dumps(description, indent=2) + "\n"
        for name, text in zip(names, texts, strict=True):
            (staging / name).write_text(text, encoding="utf-8")
    return [Path(folder, name) for name in names]


def port_fields(plan: Plan, *, trace: bool) -> dict[str, dict[str, dict[str, int]]]:
    """Where each field lies in each `tdata` port, and how to read it."""

    def field(offset: int, width: int, signed: bool = False, fraction: int = 0) -> dict[str, int]:
        return {"offset": offset, "width": width, "signed": signed, "fraction": fraction}

    def lcr(offset: int) -> dict[str, int]:
        return field(offset, LCR_PORT.width, True, LCR_PORT.fraction)

    event = {name: field(member.offset, member.width) for name, member in EVENT}
    ports = {
        "s_axis_tdata": {"sample": field(0, plan.bits, signed=True)},
        "m_axis_tdata": event | {"lcr": lcr(EVENT["lcr"].offset)},
    }
    if trace:
        first = EVENT["index"].width
        columns = enumerate(trace_columns(plan))
        lcrs = {column: lcr(first + number * LCR_PORT.width) for number, column in columns}
        ports["trace_axis_tdata"] = {"index": event["index"]} | lcrs
    return ports
