"""Which window sums a family's core forms, and how heavily any shape can weigh each of them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, product

from alssm.compiler.family.sums import ExactSums, FamilySums, RoundedSums, whole_kernels
from alssm.compiler.family.window import OutsideError
from alssm.compiler.graph.stateful import Knot
from alssm.compiler.planner.realise import RealisedWindow
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.hypotheses import StateVector
from alssm.compiler.window.curves import Curve
from alssm.compiler.window.directions import orthonormal
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.kernels import Kernel, Source, Summand
from alssm.compiler.window.pieces import Extents
from alssm.maths.modes import Modes
from alssm.maths.precise import Real, mp

# A state, and the segments on which it is drawn.
Drawn = tuple[StateVector, tuple[str, ...]]
_ONE = Modes.of([(1, [mp.one])])


class Basis:
    """The `sums` for the `kernels` of each probe's entries. The first probe is the built one.

    They are rounded recursions on some `extents`, or with None exact.
    """

    def __init__(
        self,
        kernels: Mapping[RealisedWindow, Sequence[Kernel]],
        extents: Extents | None,
        knot_of: Callable[[Hashable], Knot] | None,
    ) -> None:
        self._kernels = kernels
        self._built = next(iter(kernels))
        self._costs = [window.geometry.cost for window in kernels]
        self._columns, self._common, self._varying = _drawn_states(self._costs)
        self.sums: FamilySums
        if extents is None:
            self.sums = ExactSums(self._used(self._candidates()), [*kernels], knot_of)
        else:
            self.sums = RoundedSums(self._built.geometry, extents, [*chain(*kernels.values())])

    def gains(self, window: RealisedWindow) -> list[Real]:
        """Returns the greatest weight that a curve of norm 1 can give each sum, if curves vary."""
        geometry = window.geometry
        rows = [[mp.zero] * len(self.sums.peaks(window))]
        if not self._varying and self._all_agree(_templates_and_centres):
            return rows[0]
        for _, direction in orthonormal(_curves_of(geometry, [*self._columns, *self._varying])):
            # No entry correlates with a direction that lies outside the sums.
            with suppress(OutsideError):
                rows.append(self.sums.weights(window, geometry.correlation(direction)))
        gains = [*map(mp.norm, zip(*rows, strict=True))]
        for number, offset in self.sums.lone_offsets().items():
            segments = (s for s in geometry.cost.segments if s.first <= offset <= s.last)
            gains[number] = mp.sqrt(mp.fsum(segment.window.at(offset) for segment in segments))
        return gains

    def _all_agree(self, part: Callable[[CompositeCost], object]) -> bool:
        return all(part(cost) == part(self._costs[0]) for cost in self._costs)

    def _candidates(self) -> list[Kernel]:
        """Returns kernels with whole values, those first that leave the entries fewest terms."""
        built = self._built.geometry
        cost = built.cost
        columns = [*map(built.correlation, _curves_of(built, self._columns))]
        if self._all_agree(_fits):
            # An entry that never changes may then be one sum, which needs no further adder.
            entries = (kernel.functions for kernel in self._kernels[self._built])
            columns[:0] = (Kernel(each) for each in entries if len({s.summand for s in each}) == 1)
        others = [*map(built.correlation, _curves_of(built, [*self._varying, *self._common]))]
        lone = (readout.sample for readout in cost.readouts.values() if readout.sample)
        others += (Kernel({Source(Summand.SAMPLE, *each): _ONE}) for each in lone)
        others += (built.energy(each.fit_on + each.hole) for each in cost.hypotheses.values())
        return whole_kernels(built, columns, others)

    def _used(self, candidates: Sequence[Kernel]) -> list[Kernel]:
        every = ExactSums(candidates, [*self._kernels], None)
        used = set[int]()
        for window, kernels in self._kernels.items():
            for kernel in kernels:
                used.update(n for n, weight in enumerate(every.weights(window, kernel)) if weight)
        return [candidates[number] for number in sorted(used)]


def _fits(cost: CompositeCost) -> list[object]:
    return [[(each.first, each.last) for each in cost.segments], cost.hypotheses, cost.readouts]


def _templates_and_centres(cost: CompositeCost) -> list[object]:
    tables = (state.function.table for state in cost.states)
    return [*tables, *(readout.features for readout in cost.readouts.values())]


def _drawn_states(probes: Sequence[CompositeCost]) -> tuple[list[Drawn], list[Drawn], list[Drawn]]:
    """Returns the columns that all probes have, the states of those, and the states of the others.

    The columns that most hypotheses have come first. `fixed` counts as a column.
    """
    columns: list[Drawn] = []
    states: dict[bool, list[Drawn]] = {True: [], False: []}
    for name, built in probes[0].hypotheses.items():
        hypotheses = (probe.hypotheses[name] for probe in probes)
        vectors = ([*(column.values for column in each.columns), each.fixed] for each in hypotheses)
        for seen, segments in product(zip(*vectors, strict=True), (built.fit_on, built.hole)):
            is_common = len({*seen}) == 1
            columns += [(seen[0], segments)] if is_common else []
            places = sorted({(channel, state) for channel, state, _ in chain(*seen)})
            states[is_common] += ((((*place, Fraction(1)),), segments) for place in places)
    columns = sorted(dict.fromkeys(columns), key=columns.count, reverse=True)
    return columns, [*dict.fromkeys(states[True])], [*dict.fromkeys(states[False])]


def _curves_of(geometry: Geometry, drawn: Sequence[Drawn]) -> list[Curve]:
    """A segment that a shorter window has left out draws nothing."""
    there = geometry.space.grams
    curves = (geometry.space.curve(state, filter(there.get, on)) for state, on in drawn)
    return [curve for curve in curves if curve.states]
