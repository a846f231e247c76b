"""A plan as the program that the folded machine runs for each sample."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache

from alssm.outline import joint_channels, summand_width
from alssm.plan.plan import Plan, Recursion, Section, Solver, SumOfProducts, taps_of
from alssm_hdl.folded import operations
from alssm_hdl.folded.assembler import Assembler
from alssm_hdl.folded.columns import Columns, IfFlag, Limb, Number, Scaled, linear
from alssm_hdl.folded.microcode import OPERAND_BITS, Program, Source, Stage, limb_count
from alssm_hdl.folded.operations import DividerSize
from alssm_hdl.units.logarithm import INTERPOLATION_LATENCY
from alssm_hdl.units.weighting import input_fields

COST_PORT = "cost"


@lru_cache(maxsize=4)
def schedule(plan: Plan) -> Program:
    """The steps of the golden model, one after another."""
    code, costs = Assembler(), plan.costs
    sections = _sections(code, plan, _Summands(code, plan))
    sections += [operations.sum_of_products(code, total, sections) for total in costs.subtotals]
    values = [operations.sum_of_products(code, entry, sections) for entry in costs.entries]
    for square in costs.squares:
        z = operations.in_ram(code, values[square.source], square.width)
        values.append(
            operations.product(code, z, z, square.word.width, square.offset, square.shift)
        )
    if costs.solver:
        _solve(code, costs.solver, values, divider_size(plan))

    done = _logarithms(code, plan, values)
    for number, readout in enumerate(costs.readouts):
        value = linear([Scaled(values[readout.source])])
        done = max(done, code.send(f"readout_{number}", value, readout.word.width))
    return code.program(done)


def input_limbs(width: int) -> int:
    """An input's top limb may use all bits of an operand."""
    return 1 + limb_count(width - OPERAND_BITS)


def divider_size(plan: Plan) -> DividerSize:
    """Wide enough for every division."""
    widths, sizes = [entry.word.width for entry in plan.costs.entries], [(1, 1)]
    for pivot in plan.costs.solver.pivots if plan.costs.solver else ():
        sizes += [(widths[pivot.divisor] - 1, d.quotient.width) for d in pivot.divisions]
        widths += pivot.appended_widths
    return DividerSize(*map(max, zip(*sizes, strict=True)))


class _Summands:
    """What W, ξ and κ sum. Only the inputs are delayed; products are formed at each tap."""

    def __init__(self, code: Assembler, plan: Plan) -> None:
        self._code, self._plan = code, plan
        longest = max(taps_of(plan.recursions), default=0)
        self._lanes = {
            name: [code.take_input(longest) for _ in range(input_limbs(shape.width))]
            for name, shape in input_fields(plan).items()
        }
        self.weighted, self.squared = cache(self._weighted), cache(self._squared)
        self._sample_in_ram = cache(self._copied_sample)

    def weight(self, channel: int, delay: int) -> Number:
        return self._tap(f"weight_{channel}", delay)

    def _tap(self, name: str, delay: int) -> Number:
        return tuple(Limb(Source.RING, lane + delay) for lane in self._lanes[name])

    def _copied_sample(self, channel: int, delay: int) -> Number:
        sample = self._tap(f"sample_{channel}", delay)
        return operations.in_ram(self._code, sample, self._plan.bits)

    def _weighted(self, channel: int, delay: int) -> Number:
        if not self._plan.weight_bits:
            return self._tap(f"sample_{channel}", delay)
        factors = self.weight(channel, delay), self._sample_in_ram(channel, delay)
        return operations.product(self._code, *factors, summand_width(self._plan, 1))

    def _squared(self, group: int, delay: int) -> Number:
        channels, width = joint_channels(self._plan)[group], summand_width(self._plan, 2)
        factors = [(self.weighted(c, delay), self._sample_in_ram(c, delay)) for c in channels]
        squares = [operations.product(self._code, *pair, width) for pair in factors]
        if len(squares) == 1:
            return squares[0]
        return self._code.compute(linear(map(Scaled, squares)), width)


def _sections(code: Assembler, plan: Plan, summands: _Summands) -> list[Number]:
    """Advances every recursion, and returns their outputs in the plan's order."""
    readers: list[Callable[[int, int], Number]] = [summands.weighted] * len(plan.cross_correlation)
    readers += [summands.squared] * len(plan.energy) + [summands.weight] * len(plan.gram)
    # Recursions that take their turns together share a counter.
    together = defaultdict(list)
    for number, recursion in enumerate(plan.recursions):
        together[recursion.length, recursion.delay % recursion.length].append(number)

    live = {}
    for (length, delay), numbers in together.items():
        code.test_turn(length, delay)
        for number in numbers:
            recursion = plan.recursions[number]
            entering, leaving = (readers[number](recursion.channel, d) for d in recursion.taps)
            live[number] = _advance(code, recursion, entering, leaving)
    return [
        operations.sum_of_products(code, section.output, live[number])
        for number, recursion in enumerate(plan.recursions)
        for section in recursion.sections
    ]


def _advance(code: Assembler, recursion: Recursion, entered: Number, left: Number) -> list[Number]:
    """One step of both copies; returns the live one. A full shadow steps into its place."""
    sections, parts = recursion.sections, recursion.parts
    entering = [_edge(code, section.entering, entered) for section in sections]
    leaving = [_edge(code, section.leaving, left) for section in sections]
    live, shadow = zip(*(code.twins(s.update.word.width) for s in sections), strict=True)

    def update(n: int, states: Sequence[Number], if_flag: IfFlag) -> Columns:
        is_live = states is live
        # A live feed of the present step has already been taken from the full shadow.
        if_fed = IfFlag.STAYS if is_live and not recursion.feeds_late else if_flag
        inputs = [
            Scaled(states[n], 1, if_flag),
            Scaled(states[n - parts] if n >= parts else (), 1, if_fed),
            Scaled(leaving[n] if is_live else (), 1, IfFlag.VANISHES),
            Scaled(states[n ^ parts - 1], 1, if_flag),
            Scaled(entering[n], 1, IfFlag.STAYS if is_live else IfFlag.VANISHES),
        ]
        return _update(sections[n], inputs)

    firsts = range(0, len(sections), parts)
    for first in reversed(firsts) if recursion.feeds_late else firsts:
        for states, if_flag in ((live, IfFlag.READS_TWIN), (shadow, IfFlag.VANISHES)):
            new = update(first, states, if_flag)
            if parts == 2:  # the imaginary part still needs the old real one
                new = linear([Scaled(code.compute(new, sections[first].update.word.width))])
                code.assign(states[first + 1], update(first + 1, states, if_flag))
            code.assign(states[first], new)
    return list(live)


def _edge(code: Assembler, term: SumOfProducts, sample: Number) -> Number:
    return operations.sum_of_products(code, term, [sample]) if term.terms else ()


def _update(section: Section, inputs: Sequence[Scaled]) -> Columns:
    update = section.update
    assert update.offset >> update.shift == 0, "a shadow restarts by losing all its terms"
    terms = (replace(inputs[t.source], coefficient=t.coefficient) for t in update.terms)
    return linear(terms, update.offset, update.shift)


def _solve(code: Assembler, solver: Solver, values: list[Number], size: DividerSize) -> None:
    for pivot in solver.pivots:
        values += operations.divisions(code, pivot, values, size)
        for update in pivot.updates:
            values.append(operations.saturated_update(code, update, values))


def _logarithms(code: Assembler, plan: Plan, values: Sequence[Number]) -> int:
    """Sends each cost to the one logarithm unit, and returns the cycle in which all are known."""
    costs, normalised, done = plan.costs, 0, 0
    for hypothesis in costs.hypotheses:
        most_shifts = costs.word.width - 1 - hypothesis.floor.bit_length()
        cost = operations.floored(code, hypothesis.cost, values, hypothesis.floor)
        code.wait_until(normalised - Stage.STORE)
        normalised = code.strobe(
            "normalise", code.send(COST_PORT, cost, costs.word.width - 1), most_shifts
        )
        done = code.strobe("keep_logarithm", normalised + INTERPOLATION_LATENCY)
    return done
