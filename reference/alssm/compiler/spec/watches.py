"""What a spec asks its design to look for in the samples."""

from collections.abc import Iterable
from itertools import chain

from alssm.compiler.rules.watches import Watches
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.prefilters import whole_spike_width
from alssm.compiler.spec.schema import Spec
from alssm.maths.fixed_point import code_range
from alssm.system.errors import InputError


def flagged_faults(spec: Spec) -> list[str]:
    """Returns the faults that a detector with flags takes."""
    is_watched = {"clipped": True, "gap": spec.input.weights, "spike": spec.watch.spike}
    return [fault for fault in is_watched if is_watched[fault]]


def watches_of(spec: Spec, costs: Iterable[CompositeCost], part_offsets: range) -> Watches:
    table = spec.watch
    has_flags = any(detector.flags for detector in spec.detectors.values())
    faults = dict.fromkeys(chain(table.columns, flagged_faults(spec) if has_flags else ()))
    if "spike" in faults and table.spike is None:
        raise InputError("watch.spike: is missing; give the widest spike's length")
    lowest, highest = code_range(spec.input.bits)
    rails = [round(spec.input.codes(rail, "watch.rails")) for rail in table.rails or ()]
    if rails and not lowest <= rails[0] < rails[1] <= highest:
        raise InputError(f"watch.rails: give a lower and a higher code from {lowest} to {highest}")
    ends = [0]
    for cost in costs:
        ends += cost.heavy_offsets[0], cost.heavy_offsets[-1]
    return Watches(
        (*faults,),
        range(min(ends) + part_offsets[0], max(ends) + part_offsets[-1] + 1),
        (rails[0], rails[1]) if rails else (lowest, highest),
        whole_spike_width(spec, table.spike, "watch.spike"),
    )
