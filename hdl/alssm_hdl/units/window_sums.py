"""The W, ξ and κ update units."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Shape

from alssm.outline import joint_channels, summand_width
from alssm.plan.plan import Plan, Recursion, Square, Word, taps_of
from alssm_hdl.arithmetic.block import Dataflow
from alssm_hdl.arithmetic.squarer import Squarer
from alssm_hdl.arithmetic.sums import add_up, adders_per_cycle
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags
from alssm_hdl.units.delay_line import tap, tap_fields
from alssm_hdl.units.recursion import RecursionUnit


def section_fields(prefix: str, recursions: Sequence[Recursion]) -> dict[str, Shape]:
    return numbered(prefix, (s.output.word for r in recursions for s in r.sections))


def sample_square(plan: Plan) -> Square:
    """y², exactly."""
    return Square(plan.bits, 0, Word(2 * plan.bits, 0))


class _RecursionBank(Unit):
    """One recursion for each piece of each mode in each channel, on the taps of a summand."""

    def __init__(
        self, plan: Plan, prefix: str, summand: str, recursions: Sequence[Recursion]
    ) -> None:
        self._summand = summand
        self._pieces = [
            (r, RecursionUnit(r, adders_per_cycle(plan), plan.streams)) for r in recursions
        ]
        latency = max((unit.latency for _, unit in self._pieces), default=1)
        taps: dict[str, Shape] = {}
        for r in recursions:
            taps |= tap_fields(f"{summand}_{r.channel}", r.width, r.taps)
        super().__init__(taps, section_fields(prefix, recursions), latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        outputs = iter(fields(self.o))
        for number, (recursion, unit) in enumerate(self._pieces):
            m.submodules[f"piece_{number}"] = unit
            pass_flags(m, self.i, unit.i)
            signal = f"{self._summand}_{recursion.channel}"
            drive(m, fields(unit.i), [tap(self.i, signal, delay) for delay in recursion.taps])
            ports = [next(outputs) for _ in recursion.sections]
            drive(m, ports, fields(unit.o), self.latency - unit.latency)
        return m


class CrossCorrelationUnit(_RecursionBank):
    """ξ = Σ wᵢ (basis at i) yᵢ, in the basis of the recursions' sections, piece by piece.

    Ports: `i.sample_c_tap_d` in, or with weights `i.weighted_c_tap_d`; `o.cross_correlation_n` out.
    Latency: that of its slowest recursion.
    """

    def __init__(self, plan: Plan) -> None:
        summand = "weighted" if plan.weight_bits else "sample"
        super().__init__(plan, "cross_correlation", summand, plan.cross_correlation)


class GramUnit(_RecursionBank):
    """W = Σ wᵢ · weightᵢ · (basis at i)(basis at i)ᵀ, as its distinct moments, piece by piece.

    Products of polynomials of degree n span 2n + 1 sections, however many states there are.

    Ports: `i.weight_c_tap_d` in; `o.moment_n` out.
    Latency: that of its slowest recursion.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, "moment", "weight", plan.gram)


class SquaredSumsUnit(_RecursionBank):
    """κ = Σ wᵢ · squaredᵢ, piece by piece, where `squared` is Σ weight · y² over the channels.

    Ports: `i.squared_0_tap_d` in; `o.energy_n` out.
    Latency: that of its slowest recursion.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, "energy", "squared", plan.energy)


class EnergyUnit(Unit):
    """κ = Σ wᵢ yᵢ², over joint channels. Squaring after the taps keeps the delay lines narrow.

    Ports: `i.sample_c_tap_d` in; `o.energy_n` out.
    Latency: a squarer's, the sum over the channels, and that of its slowest recursion.
    """

    def __init__(self, plan: Plan) -> None:
        self._bank, taps = SquaredSumsUnit(plan), taps_of(plan.energy)
        inputs: dict[str, Shape] = {}
        for channel in range(plan.channels):
            inputs |= tap_fields(f"sample_{channel}", plan.bits, taps)
        self._steps = steps = Dataflow([plan.bits] * len(inputs))
        squares = [
            steps.add(f"squarer_{n}", Squarer(sample_square(plan)), [n])[0]
            for n in range(len(inputs))
        ]
        self._totals = {
            (group, delay): add_up(
                steps,
                f"channels_{delay}",
                [squares[channel * len(taps) + n] for channel in channels],
                summand_width(plan, 2),
            )
            for group, channels in enumerate(joint_channels(plan))
            for n, delay in enumerate(taps)
        }
        self._until_bank = steps.ready([*self._totals.values()])
        outputs = section_fields("energy", plan.energy)
        super().__init__(inputs, outputs, latency=self._until_bank + self._bank.latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sums = bank = self._bank
        totals = self._steps.build(m, fields(self.i), [*self._totals.values()])
        ports = [tap(bank.i, f"squared_{group}", delay) for group, delay in self._totals]
        drive(m, ports, totals)
        pass_flags(m, self.i, bank.i, self._until_bank)
        drive(m, fields(self.o), fields(bank.o))
        pass_flags(m, bank.o, self.o)
        return m
