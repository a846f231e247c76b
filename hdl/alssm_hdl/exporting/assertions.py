"""`NAME_assertions.sv`: checkers of the handshakes and the queues, bound to the core's modules."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from alssm.system.templates import filled
from alssm_hdl.exporting.design import Design
from alssm_hdl.lib.queues import AlmostFullFifo, OutputRegister
from alssm_hdl.verilog.names import module_name

_CLOCKS = "clk", "awake_clk"
_RESETS = "rst", "awake_rst"


def assertions(design: Design) -> str:
    binds = "\n".join([*_of_streams(design), *_of_queues(design)])
    return filled(Path(__file__).with_name("assertions.sv.in"), name=design.name, binds=binds)


def _of_streams(design: Design) -> Iterator[str]:
    for stream in ("s_axis", *design.output_streams):
        payload = design.payload_ports(stream)
        pins = {"clk": "clk", "is_reset": "!rst_n" if design.is_async_low else "rst"}
        pins |= {"valid": f"{stream}_tvalid", "ready": f"{stream}_tready"}
        pins["payload"] = f"{{{', '.join(payload)}}}"
        checker = f"{design.name}__stream_rules #(.BITS({sum(map(design.width, payload))}))"
        yield _bind(module_name(design.name), checker, f"{stream}_rules", pins)


def _of_queues(design: Design) -> Iterator[str]:
    for module, (queue, _, taps) in design.verilog.components.items():
        if isinstance(queue, AlmostFullFifo | OutputRegister):
            pins = {
                "clk": next(name for name in _CLOCKS if name in taps),
                "is_reset": next(name for name in _RESETS if name in taps),
            }
            pins |= {pin: taps[pin].text for pin in ("push", "o_valid", "o_ready")}
            sizes = f".PLACES({queue.places}), .LATENCY({queue.latency})"
            yield _bind(module, f"{design.name}__queue_rules #({sizes})", "rules", pins)


def _bind(module: str, checker: str, instance: str, pins: Mapping[str, str]) -> str:
    wires = ",\n".join(f"    .{pin}({signal})" for pin, signal in pins.items())
    return f"bind {module} {checker} {instance} (\n{wires}\n);"
