"""The alternative to the recursions: a bank of FIR filters that gives the same κ and z.

Each filter is transposed, so that all taps multiply the same sample, and one graph of adders serves
every constant of every filter on that signal. A tap has the fewest signed digits that keep the
bound on the LCR's error. It takes a cost with one channel, constant W and no estimates.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from amaranth import Module, Signal, Value, signed

from alssm import Plan, Spec
from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.nonlinear import Clamp
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.planner.quantise import digit_sum, signed_digits
from alssm.compiler.planner.realise import realise_window
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.window.elimination import SIGNAL
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.kernels import Kernel
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp
from alssm_hdl.arithmetic.constant_products import sums_circuit
from alssm_hdl.arithmetic.tiling import best_hard_products
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.network import Part
from alssm_hdl.lib.pipeline import (
    Unit,
    delayed,
    drive,
    fields,
    pass_flags,
    registered,
    signed_fields,
)
from alssm_hdl.lib.style import Style
from alssm_hdl.pipelined.datapath import pipelined_parts

# As in the recursive core, for as few flip-flops.
_ADDERS_PER_CYCLE = 2
# All that the ULX3S has beside those of the squares. They save most on the wider signal, y².
_SPARE_MULTIPLIERS = 146


@dataclass(frozen=True)
class Filter:
    """(Σ tap · input) >> shift, in a word of the plan. The newest sample's tap comes first."""

    taps: Sequence[int]
    shift: int
    word: Word


def filters(spec: Spec, plan: Plan) -> list[Filter]:
    """One for each of the plan's entries: κ, and then each z."""
    (written,) = cost_set(spec).costs.values()
    geometry = realise_window(written, spec.accuracy.window).geometry
    # The plan scales its costs by a power of two, which its ε gives away.
    first = plan.graph.operations(Clamp)[0]
    ratio = mp.ldexp(first.floor, -first.word.fraction) / geometry.floor
    scale = 2 ** mp.nint(mp.log(ratio, 2))
    kernels = geometry.kernels()
    curves = sorted({n for signs in geometry.squares.values() for n in signs})
    (energy,) = {*geometry.energies.values()}
    exact = [_taps(geometry, plan, kernels[energy], scale)]
    exact += [_taps(geometry, plan, kernels[n, SIGNAL], mp.sqrt(scale)) for n in curves]

    words = _entry_words(plan)
    peaks = [4 ** (plan.bits - 1), *[2 ** (plan.bits - 1)] * len(curves)]
    slope = 2 * mp.sqrt(scale * geometry.largest_energy)
    gains = [peak * (slope if n else 1) for n, peak in enumerate(peaks)]
    allowed = -mp.expm1(-2 * plan.error.costs) * scale * geometry.floor
    tolerance = allowed / len(exact[0])
    while True:
        cheap = [
            [digit_sum(signed_digits(tap, tolerance / gain)) for tap in taps]
            for taps, gain in zip(exact, gains, strict=True)
        ]
        energy_error, *errors = (
            peak * mp.fsum(abs(a - b) for a, b in zip(*both, strict=True))
            + mp.ldexp(0.5, -w.fraction)
            for peak, w, *both in zip(peaks, words, exact, cheap, strict=True)
        )
        by_curve = dict(zip(curves, errors, strict=True))
        if _cost_error(geometry, plan, slope, energy_error, by_curve) <= allowed:
            return [*map(_in_integers, cheap, words)]
        tolerance *= 0.9


def _entry_words(plan: Plan) -> list[Word]:
    return [node.results[0].word for node in plan.graph.nodes if node.role == "entry"]


def _taps(geometry: Geometry, plan: Plan, kernel: Kernel, scale: Real) -> list[Real]:
    segments = {segment.name: segment for segment in geometry.cost.segments}
    return [
        scale
        * mp.fsum(
            function.at(offset)
            for source, function in kernel.functions.items()
            if segments[str(source.segment)].first <= offset <= segments[str(source.segment)].last
        )
        for offset in range(plan.samples_after, -plan.samples_before - 1, -1)
    ]


def _cost_error(
    geometry: Geometry, plan: Plan, slope: Real, energy: Real, curves: Mapping[int, Real]
) -> Real:
    """By the planner's rule, for two hypotheses. All later roundings take two last bits."""
    first, second = map(set, geometry.squares.values())

    def stray(numbers: set[int]) -> Real:
        return slope * mp.norm([curves[n] for n in numbers])

    alone = energy + max(stray(first), stray(second))
    later = mp.ldexp(2, -plan.graph.operations(Clamp)[0].word.fraction)
    return max(alone, stray(first - second) + stray(second - first)) + later


def _in_integers(taps: Sequence[Real], word: Word) -> Filter:
    fraction = max(word.fraction + 1, *(-mp.mpf(tap).exp for tap in taps if tap))
    return Filter([int(mp.ldexp(tap, fraction)) for tap in taps], fraction - word.fraction, word)


class FilterBank(Unit):
    """entry₀ = Σ tap · y², and entryₙ = Σ tap · y.

    Ports: `i.sample_0` in; `o.entry_n` out.
    Latency: 2 for y², the products' adder trees, and 1 for the taps' adders.
    """

    def __init__(self, plan: Plan, bank: Sequence[Filter], spare_multipliers: int = 0) -> None:
        self._groups = [
            (bank[:1], _products(bank[:1], 2 * plan.bits, spare_multipliers)),
            (bank[1:], _products(bank[1:], plan.bits, 0)),
        ]
        self._until_taps = 2 + max(products.latency for _, products in self._groups)
        entries = signed_fields("entry", _entry_words(plan))
        super().__init__({"sample_0": signed(plan.bits)}, entries, self._until_taps + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        sample = registered(m, self.i.sample_0, "sample")
        signals = registered(m, sample * sample, "square"), registered(m, sample, "late_sample")
        step = delayed(m, self.i.valid, self._until_taps, reset=True)
        totals = []
        for number, (signal, (group, products)) in enumerate(
            zip(signals, self._groups, strict=True)
        ):
            m.submodules[f"products_{number}"] = products
            drive(m, products.inputs, [signal], self._until_taps - 2 - products.latency)
            outputs = iter(products.outputs)
            totals += [
                _chain(m, fir, [next(outputs) for _ in fir.taps], len(signal), step)
                for fir in group
            ]
        drive(m, fields(self.o), totals)
        return m


def parts(
    spec: Spec, plan: Plan, graph: Graph, units: Iterable[str], style: Style
) -> dict[str, Part]:
    """In place of `pipelined_parts`. All that follows the entries stays as it is."""
    entries = [*graph.units["projection"].outputs.values()]
    bank = Part(FilterBank(plan, filters(spec, plan), _SPARE_MULTIPLIERS), graph.inputs, entries)
    return {"filters": bank} | pipelined_parts(graph, ["cost", "logarithm"], style)


def _products(group: Sequence[Filter], width: int, spare_multipliers: int) -> Circuit:
    """The magnitudes only: a chain subtracts as cheaply as it adds."""
    operations = [
        SumOfProducts(
            (Term(0, width, abs(tap)),) if tap else (), 0, 0, Word(width + abs(tap).bit_length(), 0)
        )
        for fir in group
        for tap in fir.taps
    ]
    terms = [*chain(*(operation.terms for operation in operations))]
    hard_products = best_hard_products(terms, spare_multipliers)
    style = Style(adders_per_cycle=_ADDERS_PER_CYCLE, hard_products=hard_products)
    return sums_circuit([width], operations, style)


def _chain(m: Module, fir: Filter, products: Sequence[Value], width: int, step: Value) -> Value:
    """From the oldest tap to the newest, with each register as narrow as its sum allows."""
    total = (1 << fir.shift) >> 1
    reach = 1 << fir.shift
    for tap, product in zip(fir.taps[::-1], products[::-1], strict=True):
        reach += abs(tap) << (width - 1)
        register = Signal(signed(reach.bit_length() + 1), name="partial", reset_less=True)
        with m.If(step):
            m.d.sync += register.eq(total - product if tap < 0 else total + product)
        total = register
    return register.shift_right(fir.shift)
