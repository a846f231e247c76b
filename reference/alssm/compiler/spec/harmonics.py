"""A detector's `harmonics` or `snippet`, as a rule for the sums after its events."""

from alssm.compiler.lengths import in_whole_samples
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.rules.correlations import SUM_BITS, CorrelationRule
from alssm.compiler.spec.schema import Harmonics, Input, Snippet
from alssm.system.errors import InputError

MOST_SUMMED = 1 << 16
MOST_ROWS = 256
FEWEST_SAMPLES = 4


def usual_rows(length: int, channels: int) -> int:
    """More channels bring more columns, which leaves more of the samples to the rows."""
    return max(2, min(MOST_ROWS, length + 1 - max(2, round(length / (2 + channels**0.5)))))


def snippet_rule(table: Snippet, taken: Input, key: str) -> CorrelationRule:
    first, length = _extent(table, taken, key)
    return CorrelationRule(first, length, length, is_hankel=True, is_snippet=True)


def _extent(table: Harmonics | Snippet, taken: Input, key: str) -> tuple[int, int]:
    """Returns the first offset, and the number of samples."""
    if taken.weights or taken.streams > 1:
        raise InputError(f"{key}: it takes one stream with no weights; remove those, or this key")
    first, last = (
        in_whole_samples(length, taken.scaled_rate, f"{key}.{name}", most=MOST_WINDOW)
        for name, length in (("from", table.from_), ("to", table.to))
    )
    if not FEWEST_SAMPLES <= (length := last - first + 1) <= MOST_SUMMED:
        raise InputError(
            f"{key}: it has {max(0, length):,} samples; move 'from' or 'to' so that it has "
            f"{FEWEST_SAMPLES} to {MOST_SUMMED:,}"
        )
    return first, length


def hankel_rule(table: Harmonics, taken: Input, key: str) -> CorrelationRule:
    first, length = _extent(table, taken, key)
    rows = table.rows or usual_rows(length, taken.channels)
    if rows > min(length, MOST_ROWS):
        raise InputError(f"{key}.rows: {rows} are too many; use up to {min(length, MOST_ROWS)}")
    check_width(rule := CorrelationRule(first, length, rows, is_hankel=True), taken, key)
    return rule


def check_width(rule: CorrelationRule, taken: Input, key: str) -> None:
    if (width := rule.width(taken.bits, taken.channels)) > SUM_BITS:
        raise InputError(
            f"{key}: its sums would need {width} bits, past the limit of {SUM_BITS}; "
            "shorten it, or lower input.bits"
        )
