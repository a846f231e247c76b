"""A SystemVerilog bench that holds the Verilog against the C model, through DPI-C."""

from collections.abc import Iterator
from pathlib import Path

from alssm.engines.c_model.detectors import event_member
from alssm.engines.c_model.model import named
from alssm.engines.c_model.syntax import members
from alssm.maths.fixed_point import code_range
from alssm.system.templates import filled
from alssm_hdl.exporting.bench import instance_of, readiness
from alssm_hdl.exporting.design import Design
from alssm_hdl.ports.layouts import DWORD_BITS, Fields, lane_bits, port_fields, whole_bytes

_FOLDER = Path(__file__).parent
_RESULT_QUEUES = {"estimate": "ESTIMATES", "trace": "TRACE"}


def dpi_files(design: Design) -> dict[str, str]:
    plan = design.plan
    ports = port_fields(plan, trace=design.trace)
    results = {kind: ports[p] for kind in _RESULT_QUEUES if (p := f"{kind}_axis_tdata") in ports}
    widths = (lane_bits(plan)[f"{kind}_axis_tdata"] for kind in results)
    sizes = {
        "name": design.name,
        "streams": plan.streams,
        "detectors": len(plan.detectors),
        "words": -(-max(design.width("m_axis_tdata"), *widths, 0) // DWORD_BITS),
    }
    glue = filled(
        _FOLDER / "dpi.c.in",
        event=members(_packed_event(ports["m_axis_tdata"])),
        result=members(_packed_results(design, results)),
        **sizes,
    )
    stream = "m_axis_tdata[95:80] * DETECTORS + " if plan.streams > 1 else ""
    bench = filled(
        _FOLDER / "dpi_bench.sv.in",
        channels=plan.channels,
        lanes=design.architecture.lanes,
        bits=plan.bits,
        stride=whole_bytes(plan.bits),
        weight_bits=plan.weight_bits,
        window=plan.window_length,
        usual=2000 + 4 * plan.window_length,
        lowest=0 if plan.unsigned else f"-64'sd{-code_range(plan.bits)[0]}",
        drivers=members(_drivers(design)),
        event_queue=f"int'({stream}32'(m_axis_tdata[71:64]))",
        checks="\n".join(" " * 12 + line for line in _checks(design, [*results])),
        **instance_of(design),
        **sizes,
    )
    return {f"{design.name}_dpi_tb.sv": bench, f"{design.name}_dpi.c": named(glue, design.name)}


def _put(field: dict[str, int], code: str) -> str:
    return f"put(transfer, {field['offset']}, {field['width']}, {code});"


def _packed_event(fields: Fields) -> Iterator[str]:
    for name, field in fields.items():
        yield _put(field, "stream" if name == "stream" else f"event->{event_member(name)}")


def _packed_results(design: Design, results: dict[str, Fields]) -> Iterator[str]:
    columns = {name: f"result->columns[{n}]" for n, name in enumerate(design.plan.trace_columns)}
    for kind, fields in results.items():
        yield "memset(transfer, 0, sizeof transfer);"
        yield from (
            _put(field, columns.get(name, "result->index")) for name, field in fields.items()
        )
        yield f"expect_transfer({_RESULT_QUEUES[kind]} + stream, transfer);"


def _drivers(design: Design) -> Iterator[str]:
    for port in design.payload_ports("s_axis"):
        member = port.removeprefix("s_axis_t")
        yield f"assign {port} = {design.width(port)}'(offered.{member});"
    for number, stream in enumerate(design.output_streams):
        yield f"assign {stream}_tready = {readiness(design, 2 + number)};"


def _checks(design: Design, results: list[str]) -> Iterator[str]:
    for kind in results:
        port = f"{kind}_axis"
        width = lane_bits(design.plan)[f"{port}_tdata"]
        is_kept = f" && {port}_tkeep[lane * {width // 8}]" if design.architecture.lanes > 1 else ""
        yield "for (int lane = 0; lane < LANES; lane++)"
        yield f"    if ({port}_tvalid && {port}_tready{is_kept})"
        yield f'        check("{port}", {_RESULT_QUEUES[kind]} + {kind}_count++ % STREAMS,'
        yield f"            transfer_t'({port}_tdata[lane * {width} +: {width}]));"
    if design.plan.correlations:
        yield "if (sums_axis_tvalid && sums_axis_tready)"
        yield """    check("sums_axis", SUMS, transfer_t'(sums_axis_tdata));"""
