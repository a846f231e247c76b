"""What a design lets its user change while it runs, in codes."""

from collections.abc import Iterator
from itertools import chain

from alssm.compiler.graph.adjustable import Coefficient, knots_of, with_registers
from alssm.compiler.graph.stateful import FilterByLattice
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import PRESENCE_FRACTION, DetectorRule
from alssm.compiler.stages.stage import Setting
from alssm.maths.fixed_point import Word, code_range

_LEAST_DISTANCE_BITS = 16
BEFORE_FIRST = "before_first"
BEFORE_WHOLE = "before_whole"


def detector_settings(plan: Plan, rule: DetectorRule) -> Iterator[Setting]:
    """Yields all of them, also those that `Timetable.fixed_settings` names."""
    of_comparator = () if rule.follows else _comparator_settings(plan, rule)
    for setting in chain(of_comparator, *(stage.settings() for stage in rule.stages)):
        step = f"hops of {plan.hop} samples" if plan.hop > 1 else "samples"
        yield setting._replace(unit=setting.unit.replace("samples", step))


def _comparator_settings(plan: Plan, rule: DetectorRule) -> Iterator[Setting]:
    word = plan.lcr_word_of(rule)
    unit = "codes" if rule.takes_estimates else "LCR"
    threshold = rule.threshold_code(word.fraction)
    yield _limit("threshold", "What a candidate must pass", unit, word, threshold)
    bits = max(_LEAST_DISTANCE_BITS, rule.distance.bit_length() + 1)
    meaning = "How long a candidate waits for a higher one"
    yield Setting("distance", meaning, "samples", rule.distance, bits)
    if plan.weight_bits:
        meaning = "How much of the window a candidate needs"
        formats = PRESENCE_FRACTION + 1, PRESENCE_FRACTION
        yield Setting("min_present", meaning, "share", rule.least_presence_code, *formats)
    for number, gate in enumerate(rule.gates):
        word = plan.readout_words[gate.readout]
        for end, code in zip(("min", "max"), gate.codes(word.fraction), strict=True):
            if code is not None:
                meaning = f"The {end}imum of {gate.readout}, where {gate.test} wins"
                yield _limit(f"gate_{number}_{end}", meaning, "as that value", word, code)


def threshold_margins(plan: Plan, rule: DetectorRule) -> tuple[int, ...]:
    """Returns by how many codes each stream's threshold lies above the setting, if any does."""
    rules = map(rule.for_stream, range(len(rule.stream_thresholds)))
    codes = [next(detector_settings(plan, each)).code for each in rules]
    return tuple(code - codes[0] for code in codes)


def lattice_settings(plan: Plan) -> Iterator[Setting]:
    for lattice in plan.graph.operations(FilterByLattice):
        word = lattice.coefficient_word
        for stage, code in enumerate(lattice.coefficients, 1):
            meaning = f"The coefficient of stage {stage}"
            yield Setting(f"k_{stage}", meaning, "factor", code, word.width, word.fraction, True)


def coefficient_settings(plan: Plan, stream: int = 0) -> Iterator[Setting]:
    """Yields the constants of an adjustable core's sums. Their formats are the graph's own."""
    graph = with_registers(plan.stream_graphs[stream]) if plan.stream_graphs else plan.core_graph
    codes = {each.name: each.code for each in graph.operations(Coefficient)}
    for each in plan.core_graph.operations(Coefficient):
        meaning = each.name.replace("_", " ").capitalize()
        yield Setting(each.name, meaning, "codes", codes[each.name], each.width, is_signed=True)


def window_settings(plan: Plan) -> Iterator[Setting]:
    """Yields the lengths of an adjustable core's window."""
    if not plan.longest_window:
        return
    bits = plan.longest_window.bit_length()
    for name, delay in knots_of(plan.core_graph).items():
        yield Setting(name, "The age of a sample at an end of a sum", "samples", delay.steps, bits)
    indices = {
        BEFORE_FIRST: ("The last index whose window has no sample", plan.index_of_first_step - 1),
        BEFORE_WHOLE: ("The last index that has no whole window", plan.first_index - 1),
    }
    for name, (meaning, index) in indices.items():
        yield Setting(name, meaning, "samples", index, bits + 1, is_signed=True)


def _limit(name: str, meaning: str, unit: str, word: Word, code: int) -> Setting:
    # One more bit holds a limit that no value reaches.
    lowest, highest = code_range(word.width + 1)
    nearest = min(max(code, lowest), highest)
    return Setting(name, meaning, unit, nearest, word.width + 1, word.fraction, is_signed=True)
