"""A self-checking bench in Verilog-2005, and its vectors from the golden model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, islice
from pathlib import Path

import numpy as np
from amaranth.lib.wiring import In
from numpy.typing import NDArray

from alssm.compiler.plan.plan import Plan
from alssm.engines.golden.model import GoldenModel
from alssm.engines.runtime.block import Block
from alssm.engines.vectors.core import core_vectors
from alssm.engines.vectors.transfers import Transfers
from alssm.engines.vectors.worst_case import worst_case_inputs
from alssm.maths.fixed_point import code_range
from alssm.recordings.example import scaled_ecg
from alssm.system.templates import filled
from alssm_hdl.core.architectures import Architecture, blocks_of
from alssm_hdl.correlations.steps import correlation_cycles
from alssm_hdl.exporting.design import Design
from alssm_hdl.ports.lane_transfers import vectors_in_lanes
from alssm_hdl.ports.layouts import Fields
from alssm_hdl.verilog.names import bit_range, module_name

_NOISE_SAMPLES = 50
_MOST_NOISE_FOR_LANES = 2000
_WORST_CASES = 10
_ECG_SAMPLES = 20_000


def bench_files(design: Design) -> dict[str, str]:
    """`NAME_tb.v`, and a file of transfers for each stream."""
    transfers = transfers_of(design, _recordings(design.plan, design.architecture))
    files = {
        f"{design.name}_tb_{s}.hex": "".join(f"{w:x}\n" for w in words)
        for s, words in transfers.items()
    }
    return {
        f"{design.name}_tb.v": _bench(design, {s: len(words) for s, words in transfers.items()})
    } | files


def payload_ports(design: Design, stream: str) -> list[str]:
    """The ports that make up a stream's transfer, from the highest bits down."""
    signals = (f"{stream}_t{signal}" for signal in ("last", "keep", "user", "data"))
    ports = design.core.signature.members
    return [name for name in signals if name in ports]


def transfers_of(design: Design, recordings: Mapping[str, Block]) -> dict[str, list[int]]:
    """Each stream's transfers, by the golden model."""
    plan = design.plan
    lanes = design.architecture.lanes
    vectors = vectors_in_lanes(plan, core_vectors(plan, recordings), lanes)
    transfers = {"s_axis": _input_words(design, vectors.port("s_axis"))}
    for stream in design.output_streams:
        fields = design.fields[f"{stream}_tdata"]
        port = vectors.port(stream)
        words = _packed(fields, [port.signals.get(name, []) for name in fields])
        width = design.width(f"{stream}_tdata")
        if stream == "m_axis" and design.timestamp_bits:
            stamps = _timestamps(port, recordings, design.timestamp_bits)
            words = [word | (stamp << width) for word, stamp in zip(words, stamps, strict=True)]
            width += design.timestamp_bits
        transfers[stream] = _with_flags(design, stream, words, width, port)
    return transfers


def _timestamps(events: Transfers, recordings: Mapping[str, Block], bits: int) -> Iterator[int]:
    """Timestamps count the samples of all recordings through."""
    starts = dict(
        zip(recordings, accumulate(map(len, recordings.values()), initial=0), strict=False)
    )
    for (recording, index), is_end in zip(events.places, events.lasts, strict=True):
        yield 0 if is_end else (starts[recording] + index) % (1 << bits)


def _recordings(plan: Plan, architecture: Architecture) -> dict[str, Block]:
    """Few enough samples for a four-state simulator: one, and then noise and an event's window.

    With lanes, the noise reaches the second copy of the datapath, if that takes few samples.
    """
    random = np.random.default_rng(0)
    blocks = blocks_of(plan, architecture)
    stretch = blocks.stretch * blocks.lanes if blocks else 0
    shape = (_NOISE_SAMPLES + min(stretch, _MOST_NOISE_FOR_LANES), plan.channels)
    samples = np.concatenate([random.integers(*code_range(plan.bits), shape), _eventful(plan)])
    weights = np.full(samples.shape, plan.full_weight)
    if plan.weight_bits:
        weights[: shape[0]] = random.integers(0, plan.full_weight, shape, endpoint=True)
    whole = Block(samples, weights).rotated(plan.streams)
    return {"one sample": whole[:1], "noise and an event": whole}


def _eventful(plan: Plan) -> NDArray[np.int64]:
    """The samples around the first event in the worst cases or an ECG, or else their start."""
    margin = _NOISE_SAMPLES + 2 * (plan.hop - 1)
    length = plan.window_length + plan.correlation_reach + 2 * margin
    pool = np.concatenate(
        [
            *islice(worst_case_inputs(plan), _WORST_CASES),
            scaled_ecg(plan.bits, plan.channels, length + _ECG_SAMPLES),
        ]
    )
    first = min(
        (event.index for event in GoldenModel(replace(plan, streams=1)).run(pool).events), default=0
    )
    start = max(0, first - plan.samples_before - margin)
    return pool[start - start % plan.hop :][:length]


def _input_words(design: Design, port: Transfers) -> list[int]:
    words = [0] * len(port.places)
    width = 0
    middle = design.plan.unsigned << (design.plan.bits - 1)
    for name, signal, zero in (("s_axis_tdata", "sample", middle), ("s_axis_tuser", "weight", 0)):
        if fields := design.fields.get(name):
            columns = (port.signals[each] for each in port.signals if signal in each)
            packed = _packed(fields, [[(code or 0) + zero for code in each] for each in columns])
            words = [word | (part << width) for word, part in zip(words, packed, strict=True)]
            width += design.width(name)
    return _with_flags(design, "s_axis", words, width, port)


def _packed(fields: Fields, columns: Sequence[Sequence[int | None]]) -> list[int]:
    return [
        sum(
            ((code or 0) % (1 << f["width"])) << f["offset"]
            for f, code in zip(fields.values(), row, strict=True)
        )
        for row in zip(*columns, strict=True)
    ]


def _with_flags(
    design: Design, stream: str, words: Sequence[int], width: int, port: Transfers
) -> list[int]:
    """Above its `width` bits, each word gets any `tkeep`, and then `tlast`."""
    if f"{stream}_tkeep" in _ports(design) and (keeps := port.signals.get("keep")):
        words = [word | ((keep or 0) << width) for word, keep in zip(words, keeps, strict=True)]
        width += design.width(f"{stream}_tkeep")
    return [word | (last << width) for word, last in zip(words, port.lasts, strict=True)]


def _ports(design: Design) -> list[str]:
    return [name for name in design.core.signature.members if name not in ("clk", "rst_n")]


def instance_of(design: Design) -> dict[str, object]:
    """What both benches need to instantiate the core, with any bus idle, and to wait for it."""
    core = design.core
    ports = _ports(design)
    idle = [
        name for name in (*core.bus_ports, *core.pins) if core.signature.members[name].flow == In
    ]
    drivers = {name: " = 0" if name in idle else "" for name in ports}
    wires = (f"    wire {bit_range(design.width(n))}{n}{drivers[n]};" for n in ports)
    return {
        "module": module_name(design.name),
        "wires": "\n".join(wires),
        "reset": f".{design.reset_port}({'!' if design.is_async_low else ''}is_reset)",
        "pins": ",\n".join(f"        .{name}({name})" for name in ports),
        "patience": 100 + 2 * (core.patience + core.cycles_per_recording + _pause(design)),
        "pause": _pause(design),
        "any_transfer": " || ".join(f"{stream}_tvalid" for stream in design.output_streams),
    }


def _pause(design: Design) -> int:
    """Returns the cycles between two samples with which a free-running core skips no snippet."""
    plan = design.plan
    if not (design.free_running and plan.correlations):
        return 0
    distance = min(rule.distance for rule in plan.detectors if rule.sums)
    return 1 + 2 * correlation_cycles(plan, plan.correlations) // (distance + 1)


def readiness(design: Design, bit: int) -> str:
    """Returns when a bench takes a transfer. A free-running core would drop what is not taken."""
    return "1" if design.free_running else f"chance[{bit}]"


def _bench(design: Design, counts: Mapping[str, int]) -> str:
    def of_stream(template: str, stream: str, **values: object) -> str:
        names = payload_ports(design, stream)
        payload = {"payload": ", ".join(names), "top": sum(map(design.width, names)) - 1}
        path = Path(__file__).with_name(template)
        return filled(
            path, name=design.name, stream=stream, count=counts[stream], **payload, **values
        )

    outputs = design.output_streams
    return of_stream(
        "bench.v.in",
        "s_axis",
        sinks="\n".join(
            of_stream("sink.v.in", s, is_ready=readiness(design, n + 2))
            for n, s in enumerate(outputs)
        ),
        complete=" && ".join(f"{stream}_count == {counts[stream]}" for stream in outputs),
        **instance_of(design),
    )
