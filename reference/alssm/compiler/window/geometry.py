"""What a cost's window fixes: ε, the directions of the hypotheses, and the sums to take."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.readouts import PRESENCE_READOUT, Readout
from alssm.compiler.window.curves import Curve, CurveSpace
from alssm.compiler.window.directions import orthonormal, shared_directions
from alssm.compiler.window.elimination import SIGNAL, Elimination, Entry, energy_entry
from alssm.compiler.window.features import with_feature_gains
from alssm.compiler.window.fits import Fit
from alssm.compiler.window.kernels import Kernel, Source, Summand
from alssm.compiler.window.presence import design_energy, least_energy_at_half
from alssm.maths.modes import Modes
from alssm.maths.precise import Real, mp
from alssm.system.errors import InputError

PRESENCE_ENTRY: Entry = PRESENCE_READOUT, "(window)"
_ONE = Modes.of([(1, [mp.one])])


@dataclass(frozen=True)
class Reading:
    """A readout as Σ gain · z + constant, over the directions of its hypothesis.

    Attributes:
        unit: How much of it is as good as one code of a fitted value.
    """

    gains: dict[int, Real]
    constant: Real
    unit: Real

    @property
    def norm(self) -> Real:
        return mp.sqrt(mp.fsum(gain**2 for gain in self.gains.values()))


class Geometry:
    """The constant part of a composite cost.

    Attributes:
        total_weight: The sum of the window's weights, over all channels.
        floor: ε, the noise's share of every cost.
        curves: The directions, of norm 1, and after them any further curves that costs square.
        spans: For each hypothesis, the numbers of the directions that span it.
        energies: For each hypothesis that a detector uses, the entry at which its cost starts.
        squares: For the same, and a constant W, the sign of each curve's z² in its cost.
        largest_energy: The highest κ that an input in range can give.
        largest_misfit: The highest ‖y − h‖.
        least_energy_at_half: The least share of its energy that a shape was found to keep when half
            of the window's weight is lost; 1 without weights.
        least_energy: μ, the least such share to design for.
    """

    def __init__(self, cost: CompositeCost) -> None:
        self.cost = cost
        self.space = CurveSpace(cost)
        self._segments = {segment.name: segment for segment in cost.segments}
        self.total_weight = self._weight_of(self._segments) * cost.channels
        self.floor = mp.mpf(cost.noise) ** 2 * self.total_weight
        self.largest_energy = 4 ** (cost.bits - 1) * self.total_weight

        # Hypotheses of one family start from the same ‖y − h‖². With weights, z depends on h too.
        families = {
            name: (name if h.fixed else None, frozenset(h.fit_on + h.hole))
            for name, h in cost.hypotheses.items()
        }
        sharing = families if cost.weight_bits else dict.fromkeys(families)
        self.curves, self.spans = shared_directions(cost.hypotheses, self.space, sharing)
        self.fits = {
            name: Fit(h, [self.curves[n] for n in self.spans[name]], self.space)
            for name, h in cost.hypotheses.items()
        }
        numbers = [*dict.fromkeys(families.values())]
        self.energies = {name: energy_entry(numbers.index(families[name])) for name in cost.scored}
        readouts = with_feature_gains(cost, self.space)
        self.readings = {name: self._reading(readout) for name, readout in readouts.items()}
        self.elimination = Elimination(
            self.spans,
            [curve.channels for curve in self.curves],
            self.energies,
            {name: (cost.readouts[name].hypothesis, r.gains) for name, r in self.readings.items()},
        )
        self.squares = {name: self._squares(name) for name in cost.scored}
        offsets = (fit.offset.dot(fit.offset) for fit in self.fits.values())
        self.largest_misfit = mp.sqrt(self.largest_energy) + mp.sqrt(max(0, *offsets))

        self.least_energy_at_half = 1.0
        self.least_energy = mp.one
        if cost.weight_bits:
            spans = [[self.curves[n] for n in span] for span in self.spans.values()]
            self.least_energy_at_half = least_energy_at_half(cost, spans)
            self.least_energy = mp.mpf(design_energy(self.least_energy_at_half))

    @property
    def magnification(self) -> Real:
        """A bound on √J for a signal of norm 1. It is above 1 only with a hole or zeroed models."""
        return max((self.fits[name].magnification for name in self.energies), default=mp.one)

    @property
    def largest_lcr(self) -> Real:
        """No input in range gives an LCR of greater size."""
        return mp.log1p((self.magnification * self.largest_misfit) ** 2 / self.floor) / 2

    @property
    def squared_curves(self) -> list[int]:
        """The numbers of the curves whose z² is in some cost."""
        return sorted(set[int]().union(*self.squares.values()))

    def largest_summand(self, source: Source) -> int:
        channels = self.cost.channels if source.summand is Summand.SQUARE else 1
        return channels << (source.summand * (self.cost.bits - 1))

    def kernels(self) -> dict[Entry, Kernel]:
        """All that is linear in the summed signals. The rest is squares, or the solver."""
        kernels = {entry: self._misfit_energy(name) for name, entry in self.energies.items()}
        return kernels | (self._solver_inputs() if self.cost.weight_bits else self._projections())

    def correlation(self, curve: Curve) -> Kernel:
        """xᵀξ, for the curve's state x."""
        return Kernel(
            {
                Source(Summand.SAMPLE, *place): self._segments[place[1]].window
                * self.space.function(curve, place)
                for place in curve.states
            }
        )

    def product(self, first: Curve, second: Curve) -> Kernel:
        """aᵀWb, for the states a and b of two curves."""
        if not self.cost.weight_bits:
            return Kernel(constant=first.dot(second))
        return Kernel(
            {
                Source(Summand.WEIGHT, source.channel, source.segment): function
                * self.space.function(second, place)
                for source, function in self.correlation(first).functions.items()
                if (place := (source.channel, str(source.segment))) in second.states
            }
        )

    def energy(self, segments: Iterable[str]) -> Kernel:
        """κ on some segments."""
        return Kernel({Source(Summand.SQUARE, 0, s): self._segments[s].window for s in segments})

    def presence(self) -> Kernel:
        """The share of the window's weight that is present."""
        windows = {
            Source(Summand.WEIGHT, channel, segment.name): segment.window
            for channel, segment in itertools.product(range(self.cost.channels), self.cost.segments)
        }
        return Kernel.combination([(1 / self.total_weight, Kernel(windows))])

    def _misfit_energy(self, name: str) -> Kernel:
        if self.cost.fullest:
            return Kernel()
        hypothesis = self.cost.hypotheses[name]
        offset = self.fits[name].offset
        energy = self.energy(hypothesis.fit_on + hypothesis.hole)
        return Kernel.combination(
            [(1, energy), (-2, self.correlation(offset)), (1, self.product(offset, offset))]
        )

    def _projections(self) -> dict[Entry, Kernel]:
        kernels: dict[Entry, Kernel] = {
            (n, SIGNAL): self.correlation(self.curves[n]) for n in self.squared_curves
        }
        for name, reading in self.readings.items():
            curve = Curve.combination(
                reading.gains.values(), (self.curves[n] for n in reading.gains)
            )
            functions = dict(self.correlation(curve).functions)
            if sample := self.cost.readouts[name].sample:
                functions[Source(Summand.SAMPLE, *sample)] = _ONE
            kernels[name, SIGNAL] = Kernel(functions, reading.constant)
        return kernels

    def _solver_inputs(self) -> dict[Entry, Kernel]:
        curves = self.curves
        kernels = dict[Entry, Kernel]()
        owners: dict[int, str] = {}
        for name, span in self.spans.items():
            owners |= dict.fromkeys(span, name)
        for n, curve in enumerate(curves):
            shift = self.product(curve, self.fits[owners[n]].offset)
            kernels[n, SIGNAL] = Kernel.combination([(1, self.correlation(curve)), (-1, shift)])
        kernels |= {(a, b): self.product(curves[a], curves[b]) for a, b in self.elimination.pairs}
        for name, reading in self.readings.items():
            for n in self.elimination.readout_rows[name]:
                kernels[n, name] = Kernel(constant=-reading.gains.get(n, mp.zero))
            kernels[name, SIGNAL] = Kernel(constant=reading.constant)
        kernels[PRESENCE_ENTRY] = self.presence()
        return kernels

    def _squares(self, name: str) -> dict[int, int]:
        if self.cost.fullest:
            return dict.fromkeys(self._directions_beyond(name, self.cost.fullest), 1)
        signs = dict.fromkeys(self.spans[name], -1)
        for pair in self.fits[name].hole_curves:
            signs |= {len(self.curves): -1, len(self.curves) + 1: 1}
            self.curves += pair
        for curve in [] if self.cost.weight_bits else self.fits[name].zeroed_curves:
            signs[len(self.curves)] = 1
            self.curves.append(curve)
        return signs

    def _directions_beyond(self, name: str, fullest: str) -> list[int]:
        """The numbers of the directions that the fullest hypothesis adds to another."""
        if set(self.spans[name]) <= set(self.spans[fullest]):
            return [number for number in self.spans[fullest] if number not in self.spans[name]]
        both = [self.curves[number] for number in (*self.spans[name], *self.spans[fullest])]
        directions = [direction for _, direction in orthonormal(both)]
        if len(directions) > len(self.spans[fullest]):
            raise InputError(
                f"hypotheses.{fullest}.ignore_residual: {name!r} fits something that {fullest!r} "
                "cannot; give the key to a hypothesis that holds all the others"
            )
        first = len(self.curves)
        self.curves += directions[len(self.spans[name]) :]
        return [*range(first, len(self.curves))]

    def _reading(self, readout: Readout) -> Reading:
        gains, constant = self.fits[readout.hypothesis].reading(readout)
        pairs = zip(self.spans[readout.hypothesis], gains, strict=True)
        return Reading({n: gain for n, gain in pairs if gain}, constant, self._unit(readout))

    def _unit(self, readout: Readout) -> Real:
        if readout.features:
            return min(mp.one, mp.sqrt(self.total_weight))
        if readout.amplitude_of is None:
            return self._radius() ** -readout.derivative
        hypothesis = self.cost.hypotheses[readout.hypothesis]
        shape = self.space.curve(hypothesis.columns[readout.amplitude_of].values, hypothesis.fit_on)
        weight = self._weight_of(segment for _, segment in shape.states)
        return mp.sqrt(weight / shape.dot(shape)) if shape.states else mp.one

    def _radius(self) -> Real:
        """The standard deviation of the offsets under the window, and at least 1."""
        total, first, second = (
            mp.fsum(
                (segment.window * Modes.of([(1, [0] * power + [1])])).total(
                    segment.first, segment.last
                )
                for segment in self.cost.segments
            )
            for power in range(3)
        )
        return mp.sqrt(max(1, second / total - (first / total) ** 2))

    def _weight_of(self, segments: Iterable[str]) -> Real:
        chosen = (self._segments[name] for name in segments)
        return mp.fsum(segment.window.total(segment.first, segment.last) for segment in chosen)
