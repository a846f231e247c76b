"""One cost of one spec, as the entries that its family's core forms: κ, each z and the readouts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from alssm.compiler.family.window import OutsideError
from alssm.compiler.window.curves import Curve
from alssm.compiler.window.elimination import SIGNAL, Entry
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.kernels import Kernel
from alssm.maths.precise import Real, mp

# The sign of a z² in the cost of each hypothesis that has it.
_Uses = frozenset[tuple[str, int]]


class Wanted(NamedTuple):
    """An entry in exact arithmetic, in the unit of its word.

    Attributes:
        norm: The norm of the curve with which it correlates the samples.
        worth: An error of this size in it moves a cost by about ε, or a readout by its unit.
    """

    kernel: Kernel
    peak: Real
    norm: Real
    worth: Real


@dataclass(frozen=True)
class Slots:
    """The entries of a core, in their order. A spec with fewer directions leaves some at zero.

    Attributes:
        energy_of: The number of the κ from which each hypothesis starts.
        uses: For each z.
    """

    energy_of: Mapping[str, int]
    uses: tuple[_Uses, ...]
    readouts: int

    @classmethod
    def of(cls, probes: Sequence[Geometry]) -> "Slots":
        """Shapes with no pattern have no direction in common by chance, and so the most."""
        fullest = max(
            probes, key=lambda each: (len(each.squared_curves), len({*each.energies.values()}))
        )
        entries = [*dict.fromkeys(fullest.energies.values())]
        energy_of = {name: entries.index(entry) for name, entry in fullest.energies.items()}
        uses = [*_uses(fullest).values()]
        for probe in probes:
            uses += _placed(uses, probe)[1]
        return cls({} if fullest.cost.fullest else energy_of, (*uses,), len(fullest.readings))

    @property
    def energies(self) -> range:
        return range(len({*self.energy_of.values()}))

    @property
    def projections(self) -> range:
        return range(self.energies.stop, self.energies.stop + len(self.uses))

    @property
    def outputs(self) -> range:
        return range(self.projections.stop, self.projections.stop + self.readouts)

    def signs(self, hypothesis: str) -> dict[int, int]:
        """Returns the sign of each z² in its cost, by the number of the entry."""
        pairs = zip(self.projections, map(dict, self.uses), strict=True)
        return {number: uses[hypothesis] for number, uses in pairs if hypothesis in uses}

    def wanted(self, geometry: Geometry, unit: Real, floor: Real) -> Iterator[Wanted]:
        """A code of z is worth the `unit`, in which ε is the `floor`."""
        cost = geometry.cost
        kernels = geometry.kernels()
        largest = mp.sqrt(geometry.largest_energy)

        def scaled(entry: Entry, factor: Real) -> Kernel:
            return Kernel.combination([(factor, kernels[entry])])

        for number in self.energies:
            name = next(name for name, each in self.energy_of.items() if each == number)
            offset = geometry.fits[name].offset
            norm = 2 * _norm(offset) / unit**2
            peak = (geometry.largest_misfit / unit) ** 2
            yield Wanted(scaled(geometry.energies[name], unit**-2), peak, norm, floor)
        curves, unplaced = _placed(self.uses, geometry)
        if unplaced:
            raise OutsideError("its hypotheses have more directions than the core computes")
        for curve in curves:
            norm = 1 if curve is None else _norm(geometry.curves[curve])
            kernel = Kernel() if curve is None else scaled((curve, SIGNAL), 1 / unit)
            peak = norm * largest / unit
            worth = mp.sqrt(floor) if cost.fullest else floor / (2 * max(peak, mp.sqrt(floor)))
            yield Wanted(kernel, peak, norm / unit, worth)
        if len(geometry.readings) != self.readouts:
            raise OutsideError("it reads other estimates or amplitudes")
        for name, reading in geometry.readings.items():
            sample = 2 ** (cost.bits - 1) if cost.readouts[name].sample else 0
            peak = reading.norm * largest + abs(reading.constant) + sample
            yield Wanted(kernels[name, SIGNAL], peak, reading.norm, reading.unit)


def _norm(curve: Curve) -> Real:
    """Rounding can leave a curve that vanishes a square below zero."""
    return mp.sqrt(max(0, curve.dot(curve)))


def _placed(slots: Sequence[_Uses], geometry: Geometry) -> tuple[list[int | None], list[_Uses]]:
    """Returns the curve in each slot, and the uses that found none. A curve may take several."""
    curves: list[int | None] = [None] * len(slots)
    unplaced = []
    widest_first = sorted(range(len(slots)), key=lambda slot: -len(slots[slot]))
    for curve, uses in sorted(_uses(geometry).items(), key=lambda each: -len(each[1])):
        left = uses
        for slot in widest_first:
            if curves[slot] is None and slots[slot] <= left:
                curves[slot] = curve
                left -= slots[slot]
        unplaced += [left] if left else []
    return curves, unplaced


def _uses(geometry: Geometry) -> dict[int, _Uses]:
    squares = geometry.squares.items()
    return {
        curve: frozenset((name, signs[curve]) for name, signs in squares if curve in signs)
        for curve in geometry.squared_curves
    }
