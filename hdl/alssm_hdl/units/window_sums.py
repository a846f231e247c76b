"""The W, ξ and κ update units."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Shape

from alssm.plan.plan import Plan, Recursion, Square, Word
from alssm_hdl.arithmetic.squarer import Squarer
from alssm_hdl.arithmetic.sums import adders_per_cycle
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags
from alssm_hdl.units.delay_line import tap, tap_fields
from alssm_hdl.units.recursion import RecursionUnit


def section_fields(prefix: str, recursions: Sequence[Recursion]) -> dict[str, Shape]:
    return numbered(prefix, (s.output.word for r in recursions for s in r.sections))


def sample_square(plan: Plan) -> Square:
    """y², exactly."""
    return Square(plan.bits, 0, Word(2 * plan.bits, 0))


class _RecursionBank(Unit):
    """One recursion for each piece of the window, on a common set of taps."""

    def __init__(
        self,
        plan: Plan,
        prefix: str,
        signal: str,
        width: int,
        recursions: Sequence[Recursion],
    ) -> None:
        self._signal = signal
        self._pieces = [(r, RecursionUnit(r, adders_per_cycle(plan))) for r in recursions]
        latency = max((unit.latency for _, unit in self._pieces), default=1)
        super().__init__(
            tap_fields(signal, width, plan.taps), section_fields(prefix, recursions), latency
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        outputs = iter(fields(self.o))
        for number, (recursion, unit) in enumerate(self._pieces):
            m.submodules[f"piece_{number}"] = unit
            pass_flags(m, self.i, unit.i)
            drive(m, fields(unit.i), [tap(self.i, self._signal, delay) for delay in recursion.taps])
            ports = [next(outputs) for _ in recursion.sections]
            drive(m, ports, fields(unit.o), self.latency - unit.latency)
        return m


class CrossCorrelationUnit(_RecursionBank):
    """ξ = Σ wᵢ (basis at i) yᵢ, in the basis of the recursions' sections, piece by piece.

    Ports: the taps of y, or of weight · y, in; `o.cross_correlation_n` out.
    Latency: that of its slowest recursion.
    """

    def __init__(self, plan: Plan, signal: str, width: int) -> None:
        super().__init__(plan, "cross_correlation", signal, width, plan.cross_correlation)


class GramUnit(_RecursionBank):
    """W = Σ wᵢ · weightᵢ · (basis at i)(basis at i)ᵀ, as its distinct moments, piece by piece.

    Products of polynomials of degree n span 2n + 1 sections, however many states there are.

    Ports: `i.weight_tap_d` in; `o.moment_n` out.
    Latency: that of its slowest recursion.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, "moment", "weight", plan.gram[0].width, plan.gram)


class WeightedEnergyUnit(_RecursionBank):
    """κ = Σ wᵢ · weightᵢ · yᵢ², piece by piece.

    Ports: `i.squared_tap_d` in; `o.energy_n` out.
    Latency: that of its slowest recursion.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, "energy", "squared", plan.energy[0].width, plan.energy)


class EnergyUnit(Unit):
    """κ = Σ wᵢ yᵢ², piece by piece. Squaring after the taps keeps the delay line narrow.

    Ports: `i.sample_tap_d` in; `o.energy_n` out.
    Latency: a squarer's and then that of its slowest recursion.
    """

    def __init__(self, plan: Plan) -> None:
        square = sample_square(plan)
        self._squarers = [Squarer(square) for _ in plan.taps]
        self._bank = _RecursionBank(plan, "energy", "squared", square.word.width, plan.energy)
        super().__init__(
            tap_fields("sample", plan.bits, plan.taps),
            section_fields("energy", plan.energy),
            latency=self._squarers[0].latency + self._bank.latency,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for number, squarer in enumerate(self._squarers):
            m.submodules[f"squarer_{number}"] = squarer
        m.submodules.sums = bank = self._bank
        drive(m, [squarer.inputs[0] for squarer in self._squarers], fields(self.i))
        drive(m, fields(bank.i), [squarer.outputs[0] for squarer in self._squarers])
        pass_flags(m, self.i, bank.i, self._squarers[0].latency)
        drive(m, fields(self.o), fields(bank.o))
        pass_flags(m, bank.o, self.o)
        return m
