"""A spec's lattice as a rule."""

from alssm.compiler.lengths import in_whole_samples
from alssm.compiler.rules.lattice import LatticeRule
from alssm.compiler.spec.harmonics import MOST_SUMMED, check_width
from alssm.compiler.spec.schema import Lattice, Spec
from alssm.maths.lattice import COEFFICIENT_WORD, WIDEST_SIGNAL, coefficient_word
from alssm.system.errors import InputError

_OTHER_TABLES = (
    "two_sided_line",
    "segments",
    "models",
    "hypotheses",
    "source",
    "costs",
    "detectors",
    "estimates",
    "features",
)


def lattice_rule(spec: Spec, table: Lattice) -> LatticeRule:
    taken = spec.input
    is_synthesis = table.direction == "synthesis"
    for name in (name for name in _OTHER_TABLES if getattr(spec, name)):
        raise InputError(f"{name}: a lattice is a core of its own; move this to another spec")
    for name, plain in (("channels", 1), ("streams", 1), ("weights", 0)):
        if getattr(taken, name) != plain:
            raise InputError(f"input.{name}: a lattice takes one signal with no weights; remove it")
    if taken.hop > 1:
        raise InputError("input.hop: a lattice gives a value for every sample; remove it")
    if taken.despike is not None or spec.watch.columns:
        key = "watch" if spec.watch.columns else "input.despike"
        raise InputError(
            f"{key}: a lattice has no window, and takes each sample as it is; remove it"
        )
    if taken.invert:
        raise InputError("input.invert: a lattice gives back the signal as it came; remove it")
    if taken.unit:
        raise InputError("input.unit: a lattice works on codes; remove it, and input.gain")
    if taken.unsigned and is_synthesis:
        raise InputError("input.unsigned: a residual has a sign; remove it from the synthesis")
    if len(table.coefficients) > table.order:
        raise InputError(
            f"lattice.coefficients: there are {len(table.coefficients)} for the order "
            f"{table.order}; give fewer, or raise it"
        )
    coefficients = (*table.coefficients, *[0.0] * (table.order - len(table.coefficients)))
    word = coefficient_word(coefficients)
    if is_synthesis and word != COEFFICIENT_WORD:
        raise InputError(
            "lattice.coefficients: with one of 1 or more, a synthesis grows without end; keep "
            "them between −1 and 1, or use an analysis"
        )
    # A stage at most multiplies a signal by 1 + |k|.
    growth = table.order * (word.width - word.fraction)
    word_bits = min(WIDEST_SIGNAL, taken.bits + growth)
    rule = LatticeRule(is_synthesis, coefficients, word_bits, _block(spec, table), word)
    if rule.sums:
        check_width(rule.sums, taken, "lattice.block")
    return rule


def _block(spec: Spec, table: Lattice) -> int | None:
    if table.block is None:
        return None
    if table.direction == "synthesis":
        raise InputError("lattice.block: only an analysis takes an autocorrelation; remove it")
    block = in_whole_samples(table.block, spec.input.scaled_rate, "lattice.block", most=MOST_SUMMED)
    if block <= table.order:
        raise InputError(f"lattice.block: {block} samples are too few; use more than the order")
    return block
