"""What stands between the input and a cost: the repair of spikes, and other costs' estimates."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from alssm.compiler.lengths import Length, in_whole_samples, split_length
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.rules.watches import NEIGHBOURS
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.schema import Spec
from alssm.system.errors import InputError, require_known


@dataclass(frozen=True)
class Prefilter:
    """An estimate that costs take as their input, limited to the input's range.

    Attributes:
        table: The name of its cost in the spec.
        cost: That cost, with this estimate as its only output.
        source: The prefilter that it takes in turn, if any.
    """

    table: str
    cost: CompositeCost
    source: str | None


def spike_width(spec: Spec) -> int:
    """Returns the samples of the widest spike that is repaired, or 0 if none is."""
    if spec.input.weights and spec.input.despike is not None:
        raise InputError(
            "input.despike: with input.weights, a spike's neighbours may be lost; give spikes the "
            "weight 0, and remove the key"
        )
    return whole_spike_width(spec, spec.input.despike, "input.despike")


def whole_spike_width(spec: Spec, length: Length | None, key: str) -> int:
    """Returns a spike's width, which is one sample even at a low rate; without a length, 0."""
    if length is None:
        return 0
    most = MOST_WINDOW // (2 * max(NEIGHBOURS))
    width = in_whole_samples(length, spec.input.scaled_rate, key, most=most)
    if split_length(length)[0] <= 0:
        raise InputError(f"{key}: {length} is not above 0; raise it, or remove it")
    return max(1, width)


def source_of(spec: Spec, cost: str | None) -> str | None:
    """Returns the estimate that a cost takes. The cost at the top has no name."""
    return spec.costs[cost].source if cost else spec.source


def require_plain_input(spec: Spec, cost: str | None) -> None:
    """Refuses a cost to those who fit a recording's own samples."""
    if source := source_of(spec, cost):
        raise InputError(
            f"source: this cost takes the estimate {source!r}, and not the recording; write that "
            "estimate with --trace, and use it with a spec that has no source"
        )


def prefilter_names(spec: Spec) -> list[str]:
    """Returns the estimates that any cost takes, each after the one that it depends on."""
    keys = {f"costs.{name}.source": table.source for name, table in spec.costs.items()}
    sources = {key: name for key, name in ({"source": spec.source} | keys).items() if name}
    order = TopologicalSorter[str]()
    for key, name in sources.items():
        require_known("estimate", [name], spec.estimates, key)
        if spec.input.weights:
            raise InputError(
                f"{key}: with input.weights, an estimate has no weight to pass on; remove one of "
                "the two keys"
            )
        order.add(name, *filter(None, [source_of(spec, spec.estimates[name].cost)]))
    try:
        return [*order.static_order()]
    except CycleError as error:
        circle = error.args[1]
        raise InputError(
            f"estimates.{circle[0]}: the costs take each other's estimates in a circle "
            f"({', '.join(circle)}); remove one 'source'"
        ) from None


def reach_of(
    source: str | None, prefilters: Mapping[str, Prefilter], spike_width: int
) -> tuple[int, int]:
    """Returns how many samples of the input a source needs before its own, and after it."""
    if source is None:
        return -min(NEIGHBOURS) * spike_width, max(NEIGHBOURS) * spike_width
    prefilter = prefilters[source]
    before, after = reach_of(prefilter.source, prefilters, spike_width)
    return before + prefilter.cost.samples_before, after + prefilter.cost.samples_after
