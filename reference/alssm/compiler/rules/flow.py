"""Which inputs pass along each detector's chain, and from one detector to its followers."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter

from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.stages.following import BESIDE

# The names of the inputs that a detector's first stage gets, and of those that leave each stage.
Flow = list[tuple[str, ...]]


def in_order_of_work(rules: Iterable[DetectorRule]) -> dict[str, DetectorRule]:
    """Returns detectors by name, each after those whose events it takes."""
    named = {rule.name: rule for rule in rules}
    order = TopologicalSorter({name: rule.anchors for name, rule in named.items()})
    return {name: named[name] for name in order.static_order()}


def flows_of(rules: Sequence[DetectorRule]) -> dict[str, Flow]:
    """Returns each detector's. An input goes only as far as a stage needs it."""
    ordered = in_order_of_work(rules)
    tapped: dict[tuple[str, int], list[str]] = {}
    flows = {}
    for name, rule in reversed(ordered.items()):
        wanted = tapped.get((name, len(rule.stages)), [])
        flow = [(*dict.fromkeys(wanted),)]
        for place, stage in reversed([*enumerate(rule.stages)]):
            wanted = [*stage.takes, *tapped.get((name, place), [])]
            for each in flow[0]:
                sources = stage.sources_of(each)
                wanted += [each] if sources is None else sources
            flow.insert(0, (*dict.fromkeys(wanted),))
        flows[name] = flow
        for number, tap in enumerate(rule.follows):
            place = ordered[tap.detector].place_after(tap.stage)
            tapped.setdefault((tap.detector, place), []).extend(of_tap(rule, flow, number))
    return flows


def of_tap(rule: DetectorRule, flow: Flow, tap: int) -> list[str]:
    """Returns the inputs that a follower needs of one tap, by the names that they have there."""
    if rule.episode:
        return []
    if tap:
        return [name.removeprefix(BESIDE) for name in flow[0] if name.startswith(BESIDE)]
    return [name for name in flow[0] if len(rule.follows) == 1 or not name.startswith(BESIDE)]


def unknown_inputs(rules: Sequence[DetectorRule], flows: Mapping[str, Flow]) -> dict[str, str]:
    """Returns each input that is wanted of a comparator but is not there, with its detector."""
    unknown: dict[str, str] = {}
    for rule in (rule for rule in rules if not rule.follows):
        offered = {source.name for source in rule.sources}
        unknown |= {name: rule.name for name in flows[rule.name][0] if name not in offered}
    return unknown
