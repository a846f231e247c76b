"""The order in which a solver eliminates directions, when W changes from sample to sample.

With G = UᵀWU and z = Uᵀξ for a hypothesis's directions U, its least cost is κ − zᵀG⁻¹z: what is
left of κ when Gaussian elimination has removed every direction from the matrix [[G, z], [zᵀ, κ]].
A further row −cᵀ is left with the readout cᵀG⁻¹z in the same way. Hypotheses that start with the
same directions share those steps, so the steps form a tree.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations_with_replacement

Span = tuple[int, ...]
# A direction's number, a readout's name, or one of the names below. No readout starts with "(".
Row = int | str
Entry = tuple[Row, Row]
SIGNAL = "(signal)"


def energy_entry(family: int) -> Entry:
    """‖y − h‖², which is κ if h is zero."""
    return f"(energy {family})", SIGNAL


def residual_entry(pivot: int) -> Entry:
    """The cost that is left after a step."""
    return f"(residual {pivot})", SIGNAL


@dataclass(frozen=True)
class EliminationStep:
    """Removes the direction `pivot`.

    It changes z at `rows` and G at `pairs`. Each of `readouts` changes at the rows listed for it
    and at the signal. If a cost is needed, the step turns the entry `energy` into its residual.
    """

    pivot: int
    rows: list[int]
    pairs: list[tuple[int, int]]
    readouts: dict[str, list[int]]
    energy: Entry | None


class Elimination:
    """The steps, less those on entries that stay zero because their directions share no channel.

    Args:
        channels: The channels in which each direction has a part.
        energies: Where the cost starts, for each hypothesis whose cost is needed.
        readouts: Each one's hypothesis, and the directions at which its c is not zero.

    Attributes:
        pairs: The entries of G, on and above its diagonal, that are needed.
        readout_rows: The directions at which each readout has an entry.
        costs: Where each needed cost ends up.
    """

    def __init__(
        self,
        spans: Mapping[str, Span],
        channels: Sequence[set[int]],
        energies: Mapping[str, Entry],
        readouts: Mapping[str, tuple[str, Collection[int]]],
    ) -> None:
        self._reach = [set(of_direction) for of_direction in channels]
        for span in spans.values():  # eliminating a direction ties together all that it touches
            for earlier, later in combinations_with_replacement(span, 2):
                if self._meet(earlier, later):
                    self._reach[later] |= self._reach[earlier]
        self.pairs = self._pairs_within(spans.values())

        self.readout_rows: dict[str, list[int]] = {}
        for name, (hypothesis, read) in readouts.items():
            rows = self.readout_rows[name] = []
            for row in spans[hypothesis]:
                if row in read or any(self._meet(earlier, row) for earlier in rows):
                    rows.append(row)

        sources: dict[int, Entry] = {}
        self.costs = dict(energies)
        for name in energies:
            for pivot in spans[name]:
                sources[pivot] = self.costs[name]
                self.costs[name] = residual_entry(pivot)
        self.steps = [self._step(n, spans.values(), sources.get(n)) for n in range(len(channels))]

    def _step(self, pivot: int, spans: Collection[Span], energy: Entry | None) -> EliminationStep:
        tails = [
            tuple(row for row in span if row > pivot and self._meet(pivot, row))
            for span in spans
            if pivot in span
        ]
        rows = sorted({*chain(*tails)})
        readouts = {
            name: [row for row in readout_rows if row in rows]
            for name, readout_rows in self.readout_rows.items()
            if pivot in readout_rows
        }
        return EliminationStep(pivot, rows, self._pairs_within(tails), readouts, energy)

    def _pairs_within(self, spans: Collection[Span]) -> list[tuple[int, int]]:
        pairs = {*chain(*(combinations_with_replacement(span, 2) for span in spans))}
        return sorted(pair for pair in pairs if self._meet(*pair))

    def _meet(self, first: int, second: int) -> bool:
        return not self._reach[first].isdisjoint(self._reach[second])
