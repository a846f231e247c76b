"""Dividers that take a bit a cycle, and a new division every period."""

from collections.abc import Sequence

from amaranth import Mux, Signal, Value

from alssm.compiler.graph.nonlinear import Divide
from alssm_hdl.arithmetic.divider import division_step, finished, longest_quotient, prepared
from alssm_hdl.lib.pipeline import registered
from alssm_hdl.scheduled.periods import Held, Periods


def stage_count(quotient_bits: int, period: int) -> int:
    """A stage takes a cycle to load, and then a bit in each other cycle of the period."""
    return -(-quotient_bits // (period - 1))


def division_cycles(operation: Divide, period: int) -> int:
    """From the operands to all results."""
    bits = longest_quotient(operation)
    return 2 + bits + stage_count(bits, period)


def divided(
    periods: Periods, operation: Divide, operands: Sequence[Value], start: int
) -> list[Held]:
    """The results of a `Divide` whose operands are there at the time `start`."""
    m = periods.m
    divisor = registered(m, operands[0][:-1], "divisor")
    dividends, is_usable = prepared(m, operation, operands, divisor)
    usable = periods.caught(is_usable, start + 2, "is_usable")
    divisors = periods.caught(divisor, start + 1, "held_divisor")
    results = []
    for division, dividend in zip(operation.divisions, dividends, strict=True):
        bits = division.quotient.width
        stages = stage_count(bits, periods.period)
        state = [dividend[:bits], dividend[bits:][: len(divisor)]]
        for stage in range(stages):
            loaded_at = start + 1 + stage * periods.period
            state = _stage(periods, state, divisors.at(loaded_at + 1), loaded_at)
        done_at = start + 1 + bits + stages
        for result in finished(division, *state):
            results.append(periods.caught(Mux(usable.at(done_at), result, 0), done_at, "divided"))
    return results


def _stage(periods: Periods, given: Sequence[Value], divisor: Value, loaded_at: int) -> list[Value]:
    m = periods.m
    rest = Signal(len(given[0]), reset_less=True)
    remainder = Signal(len(divisor), reset_less=True)
    stepped = division_step(m, "division", rest, remainder, divisor)
    for register, first, later in zip((rest, remainder), given, stepped, strict=True):
        m.d.sync += register.eq(Mux(periods.at(loaded_at), first, later))
    return [rest, remainder]
