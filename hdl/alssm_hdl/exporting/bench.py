"""A self-checking bench in Verilog-2005, and its vectors from the golden model."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path

from alssm.engines.runtime.block import Block
from alssm.engines.vectors.core import core_vectors
from alssm.engines.vectors.transfers import Transfers, Vectors
from alssm.system.templates import filled
from alssm_hdl.correlations.steps import correlation_cycles
from alssm_hdl.exporting.bench_bus import access_files, bus_master, tied_off
from alssm_hdl.exporting.bench_probes import can_be_probed, probe_verilog, probes_of
from alssm_hdl.exporting.bench_recordings import bench_recordings
from alssm_hdl.exporting.design import Design
from alssm_hdl.lib.clock_gate import TEST_ENABLE
from alssm_hdl.ports.lane_transfers import vectors_in_lanes
from alssm_hdl.ports.layouts import Fields
from alssm_hdl.verilog.names import bit_range, module_name

# In characters of Verilog times cycles. Icarus Verilog takes about half a minute for so many.
_MOST_WORK = 3e10
_FEWEST_RECORDINGS = 2
_JAMS = 3
# The cycles of an access at the slowest of the bench's SPI clocks, and some to spare.
_SPI_PATIENCE = 2000


def bench_files(design: Design) -> dict[str, str]:
    """`NAME_tb.v`, a file of transfers for each stream, and one of the accesses to any bus."""
    recordings = bench_recordings(design.plan, design.architecture)
    vectors = _vectors(design, recordings, inside=can_be_probed(design))
    files = access_files(design)
    for stream, words in _transfers(design, recordings, vectors).items():
        files[f"{design.name}_tb_{stream}.hex"] = "".join(f"{word:x}\n" for word in words)
    totals = {
        stream: _totals(recordings, vectors.port(stream))
        for stream in ("s_axis", *design.output_streams)
    }
    probes = enumerate(probes_of(design, vectors) if can_be_probed(design) else ())
    inside = (probe_verilog(n, probe, _totals(recordings, probe.port)) for n, probe in probes)
    return {f"{design.name}_tb.v": _bench(design, totals, "\n".join(inside).rstrip())} | files


def _totals(recordings: Iterable[str], port: Transfers) -> list[int]:
    """Returns how many transfers a stream has up to the end of each recording."""
    counts = Counter(place.partition(", stream")[0] for place, _ in port.places)
    return [*accumulate(counts[name] for name in recordings)]


def transfers_of(design: Design, recordings: Mapping[str, Block]) -> dict[str, list[int]]:
    """Each stream's transfers, by the golden model."""
    return _transfers(design, recordings, _vectors(design, recordings))


def _vectors(design: Design, recordings: Mapping[str, Block], *, inside: bool = False) -> Vectors:
    plan = design.plan
    vectors = core_vectors(plan, recordings, inside=inside)
    return vectors_in_lanes(plan, vectors, design.architecture.lanes)


def _transfers(
    design: Design, recordings: Mapping[str, Block], vectors: Vectors
) -> dict[str, list[int]]:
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
    if f"{stream}_tkeep" in design.ports and (keeps := port.signals.get("keep")):
        words = [word | ((keep or 0) << width) for word, keep in zip(words, keeps, strict=True)]
        width += design.width(f"{stream}_tkeep")
    return [word | (last << width) for word, last in zip(words, port.lasts, strict=True)]


def instance_of(design: Design, *, drives_the_bus: bool = False) -> dict[str, object]:
    """What both benches need to instantiate the core, and to wait for it."""
    core = design.core
    ports = design.ports
    unused = (TEST_ENABLE, *core.pins, *(() if drives_the_bus else core.bus_ports))
    idle = [name for name, is_input in ports.items() if is_input and name in unused]
    drivers = {name: f" = {tied_off(name)}" if name in idle else "" for name in ports}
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


def _bench(design: Design, totals: Mapping[str, Sequence[int]], probes: str) -> str:
    def of_stream(template: str, stream: str, **values: object) -> str:
        names = design.payload_ports(stream)
        payload = {"payload": ", ".join(names), "top": design.bits_below_last(stream)}
        path = Path(__file__).with_name(template)
        count = totals[stream][-1]
        return filled(path, name=design.name, stream=stream, count=count, **payload, **values)

    outputs = design.output_streams
    samples = totals["s_axis"]
    cases = []
    for number in range(len(samples)):
        counts = " ".join(f"{stream}_total = {totals[stream][number]};" for stream in totals)
        label = number + 1 if number + 1 < len(samples) else "default"
        cases.append(f"            {label}: begin {counts} end")
    work = len(design.verilog.text) * (design.core.cycles_per_sample + 1)
    by_spi = samples[:_FEWEST_RECORDINGS][-1] if design.has_spi else 0
    affordable = sum(count * work <= _MOST_WORK for count in samples)
    return of_stream(
        "bench.v.in",
        "s_axis",
        recordings=len(samples),
        affordable=max(affordable, _FEWEST_RECORDINGS),
        totals=", ".join(f"{stream}_total" for stream in totals),
        cases="\n".join(cases),
        jam_start=samples[:_FEWEST_RECORDINGS][-1],
        jams=0 if design.free_running else _JAMS,
        bus=bus_master(design, by_spi),
        probes=probes,
        rtl_macro=design.rtl_macro,
        first_on_the_stream=by_spi,
        bus_patience=_SPI_PATIENCE if design.has_spi else 0,
        sinks="\n".join(
            of_stream("sink.v.in", s, is_ready=readiness(design, n + 2))
            for n, s in enumerate(outputs)
        ),
        complete=" && ".join(f"{stream}_count == {stream}_total" for stream in outputs),
        **instance_of(design, drives_the_bus=True),
    )
