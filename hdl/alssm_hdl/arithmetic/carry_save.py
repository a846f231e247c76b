"""A sum within one cycle with a single carry chain, for the fastest loops."""

from collections.abc import Sequence
from itertools import chain

from amaranth import Cat, Const, Module, Signal, Value, signed

from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm_hdl.arithmetic.digits import LUTS_PER_CHAIN, digits

# An addend's term, its shift, and whether it is subtracted.
Row = tuple[Term, int, bool]


def rows_of(terms: Sequence[Term]) -> list[Row]:
    """One for each canonical signed digit, the lowest first."""
    rows = []
    for term in terms:
        rows += [(term, shift, digit < 0) for digit, shift in digits(term.coefficient, ())]
    return sorted(rows, key=lambda row: row[1])


def missing_ones(terms: Sequence[Term]) -> int:
    """What `carry_save_sum` falls short by, as it inverts a row in place of negating it."""
    return sum(1 << shift for _, shift, is_negative in rows_of(terms) if is_negative)


def carry_save_luts(operation: SumOfProducts) -> int:
    """Each row past two takes a sum and a carry for each of its bits."""
    spare_rows = len(rows_of(operation.terms)) - 2
    return (2 * spare_rows + 1) * (operation.word.width + operation.shift // 3) + LUTS_PER_CHAIN


def carry_save_sum(
    m: Module, operation: SumOfProducts, inputs: Sequence[Value], name: str
) -> Value:
    """A sum with no offset, less its `missing_ones`. Full adders reduce its rows to two."""
    width = operation.word.width + operation.shift
    rows = []
    for term, shift, is_negative in rows_of(operation.terms):
        value = inputs[term.source]
        rows.append(_wrapped(m, (~value if is_negative else value).shift_left(shift), width, name))
    while len(rows) > 2:
        triples = zip(rows[::3], rows[1::3], rows[2::3], strict=False)
        reduced = chain(*(_full_adders(m, *triple, name) for triple in triples))
        rows = [*rows[len(rows) - len(rows) % 3 :], *reduced]
    result = Signal(signed(operation.word.width), name=name)
    m.d.comb += result.eq(sum(rows[1:], rows[0])[operation.shift :])
    return result


def _full_adders(m: Module, a: Value, b: Value, c: Value, name: str) -> list[Value]:
    carries = Cat(Const(0, 1), (a & b) | (a & c) | (b & c))
    return [
        _wrapped(m, a ^ b ^ c, len(a), f"{name}_sums"),
        _wrapped(m, carries, len(a), f"{name}_carries"),
    ]


def _wrapped(m: Module, value: Value, width: int, name: str) -> Value:
    row = Signal(width, name=f"{name}_row")
    m.d.comb += row.eq(value)
    return row
