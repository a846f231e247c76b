"""Test vectors for the whole core, at its ports."""

from collections.abc import Mapping
from operator import itemgetter

from alssm.compiler.graph.codes import Codes
from alssm.compiler.graph.graph import numbered
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import candidate_fields, links_of
from alssm.compiler.rules.detector import Event
from alssm.engines.detection.finder import EventFinder, EventLogic, Findings
from alssm.engines.golden.model import graph_outputs, signals_of
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.correlator import Correlator
from alssm.engines.vectors.transfers import Transfers, Vectors, codes_of, event_columns

DATAPATH = "datapath"


def core_vectors(plan: Plan, recordings: Mapping[str, Block], *, inside: bool = False) -> Vectors:
    """The core takes the recordings one after another.

    With `inside`, and one stream, there is also a port `DATAPATH` with the graph's outputs, and a
    `stage_port` for the events at each place in each detector's chain.
    """
    streams = [Vectors() for _ in range(plan.streams)]
    transfers = Transfers()
    logic = EventLogic(plan)
    numbers = {rule.name: n for n, rule in enumerate(plan.detectors)}
    for name, recording in recordings.items():
        settled = []
        for stream, samples in enumerate(recording.apart(plan.streams)):
            finder = EventFinder(logic, stream)
            settled += _add_stream(streams[stream], plan, name, samples, finder, inside)
        events = [event for _, event in sorted(settled, key=itemgetter(0))]
        columns = {
            **event_columns(plan, events),
            "detector": [numbers[event.detector] for event in events],
            **({"stream": [event.stream for event in events]} if plan.streams > 1 else {}),
        }
        places = [*(event.index for event in events), len(recording) - 1]
        transfers.add(name, places, {key: [*column, 0] for key, column in columns.items()})
    return Vectors(Vectors.interleaved(streams).ports | {"m_axis": transfers})


def _add_stream(
    vectors: Vectors, plan: Plan, name: str, recording: Block, finder: EventFinder, inside: bool
) -> list[tuple[int, Event]]:
    """Appends its samples and results. Returns its events, each with the step that settles it."""
    sent = numbered("sample", recording.samples.T) | numbered("weight", recording.weights.T)
    vectors.port("s_axis").add(name, range(len(recording)), sent)
    results, outputs = whole_results(
        plan, graph_outputs(plan.graph, recording.padded(*plan.padding))
    )
    indices = [result * plan.hop for result in results]
    signals = signals_of(plan, outputs)
    values = signals.trace(plan)
    traced = (column for column in plan.trace_columns if column not in plan.estimates)
    trace = {column: codes_of(values[column], plan.column_fraction(column)) for column in traced}
    vectors.port("trace_axis").add(name, indices, {"index": indices, **trace})
    if plan.estimates:
        words = plan.readout_words
        estimates = {c: codes_of(values[c], words[c].fraction) for c in plan.estimates}
        vectors.port("estimate_axis").add(name, indices, {"index": indices, **estimates})
    findings = finder.push(results.start, signals, last=True)
    if inside:
        vectors.port(DATAPATH).add(name, indices, outputs)
        _add_stages(vectors, plan, name, findings)
    if plan.correlations:
        port = vectors.port("sums_axis")
        for sums in Correlator(plan).push(recording, findings):
            record = [sums.index, *map(int, sums.values)]
            port.add(name, [sums.index] * len(record), {"word": record})
    settled: list[tuple[int, Event]] = []
    for rule in plan.reporting:
        found = findings[rule.name]
        settled += zip((report.settled_at for report in found.kept), found.events, strict=True)
    return settled


def stage_port(detector: str, place: int) -> str:
    """Place 0 is before the first stage."""
    return f"{detector}, after stage {place}"


def _add_stages(vectors: Vectors, plan: Plan, name: str, findings: Mapping[str, Findings]) -> None:
    for rule in plan.detectors:
        emitted = [link.program.emitted for link in links_of(plan, rule, Target.SOFTWARE)]
        picked = {} if rule.anchors else candidate_fields(plan, rule)
        for place, fields in enumerate([picked, *emitted]):
            reports = findings[rule.name].reports[place]
            columns = {
                key: codes_of([float(each.values[number]) for each in reports], field.fraction or 0)
                for number, (key, field) in enumerate(fields.items())
            }
            steps = [each.settled_at for each in reports]
            vectors.port(stage_port(rule.name, place)).add(name, steps, columns)


def whole_results(plan: Plan, outputs: Mapping[str, Codes]) -> tuple[range, dict[str, Codes]]:
    """The numbers of the results, and the graph's outputs at them."""
    first = plan.first_result
    first_step = first * plan.hop - plan.index_of_first_step
    whole = {port: codes[first_step :: plan.hop] for port, codes in outputs.items()}
    return range(first, first + max(map(len, whole.values()))), whole
