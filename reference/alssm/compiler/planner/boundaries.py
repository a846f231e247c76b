"""Where two segments meet, and can share the constants that multiply their sums.

If every kernel has the same value on both sides at the right segment's first offset, that sample
may be summed with the left one. Both cascades are then anchored there. Their sections get equal
weights wherever the kernel goes on unbent, and so can be added before they are multiplied.
"""

from collections.abc import Collection
from itertools import permutations

from alssm.compiler.window.curves import NOTHING
from alssm.compiler.window.kernels import Kernel, Source
from alssm.compiler.window.pieces import Extents
from alssm.maths.precise import Real, mp


def shared_boundaries(kernels: Collection[Kernel], extents: Extents) -> dict[Source, int]:
    """The offset at which each source is joined to a neighbour. It has at most one."""
    modes: dict[Source, set[tuple[int, int]]] = {}
    for kernel in kernels:
        for source, function in kernel.functions.items():
            if function.table:
                return {}
            if isinstance(source.segment, str) and len(extents[source.segment]) > 1:
                modes.setdefault(source, set()).update(growth.grid for growth in function.terms)
    # An anchor makes the entering sample's weight long, which only one real mode can pay for.
    plain = [source for source, growths in modes.items() if [part for _, part in growths] == [0]]

    found: dict[Source, int] = {}
    for left, right in permutations(plain, 2):
        offset = extents[str(right.segment)].start
        meet = left[:2] == right[:2] and extents[str(left.segment)].stop == offset
        if meet and found.keys().isdisjoint((left, right)) and _agree(kernels, left, right, offset):
            found[left] = found[right] = offset
    return found


def _agree(kernels: Collection[Kernel], left: Source, right: Source, offset: int) -> bool:
    def value(kernel: Kernel, source: Source, at: int) -> Real:
        return kernel.functions[source].at(at) if source in kernel.functions else mp.zero

    def agrees(kernel: Kernel) -> bool:
        size = abs(value(kernel, left, offset - 1)) + abs(value(kernel, right, offset + 1))
        gap = value(kernel, left, offset) - value(kernel, right, offset)
        return bool(abs(gap) <= NOTHING * size)

    return all(map(agrees, kernels))
