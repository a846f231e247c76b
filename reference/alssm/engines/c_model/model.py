"""A plan as `NAME_model.h` and `NAME_model.c`."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

from alssm.compiler.graph.simplify import simplified
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.correlations import CorrelationRule, Factor
from alssm.compiler.rules.timing import Timetable
from alssm.engines.c_model.compute import ComputeFunction
from alssm.engines.c_model.detectors import (
    Detector,
    in_port_format,
    lcrs_of,
    readout,
    stage_definitions,
)
from alssm.engines.c_model.header import column_fractions, header, settings_by_place
from alssm.engines.c_model.statements import MACHINE_BITS
from alssm.engines.c_model.syntax import (
    LISTENER,
    MODEL,
    SAMPLE,
    block,
    comment,
    constants,
    function,
    template,
    without_unused_functions,
)
from alssm.system.errors import InputError

# With more fraction bits than this, an LCR times a factor of 8 bits could pass 63 bits.
_FINEST_LCR = 46


class CModel:
    """`header` and `source` call the design NAME, and `files` give it its own name.

    Without `has_settings`, a reset leaves the settings at zero, so designs that differ only in
    those have the same text.
    """

    def __init__(self, plan: Plan, *, has_settings: bool = True) -> None:
        _check_widths(plan)
        self._plan = plan
        self._has_settings = has_settings
        timetable = Timetable(plan)
        self._detectors = [Detector(plan, timetable, rule) for rule in timetable.rules.values()]
        self._datapath = ComputeFunction(simplified(plan.graph), [*_inputs(plan)])

    @property
    def files(self) -> dict[str, str]:
        name = self._plan.name
        texts = {f"{name}_model.h": self.header, f"{name}_model.c": self.source}
        return {file: named(text, name) for file, text in texts.items()}

    @cached_property
    def header(self) -> str:
        plan = self._plan
        state = [f"uint64_t step; {comment('how many the datapath has taken')}"]
        state += self._datapath.members
        state += chain(*(detector.members() for detector in self._detectors))
        if plan.correlations:
            state += ["int64_t received;", f"int32_t recent[{_recent(plan)}][{plan.channels}];"]
        return header(plan, state, self._datapath.wide_bits)

    @cached_property
    def source(self) -> str:
        return without_unused_functions("\n\n".join(self._definitions()))

    def _definitions(self) -> Iterator[str]:
        plan = self._plan
        summary = comment(f"Written by alssm-hdl for {plan.name}. NAME_model.h explains its use.")
        yield f'{summary}\n#include "NAME_model.h"\n\n#include <string.h>'
        yield template("words.c")
        if self._datapath.wide_bits:
            yield template("wide.c")
        yield from self._datapath.definitions()
        if rule := plan.correlations:
            yield from _sums(plan, rule)
        if plan.detectors:
            yield from stage_definitions(plan)
        yield "\n".join(chain(*(detector.rules() for detector in self._detectors)))
        for detector in self._detectors:
            yield from detector.definitions()
        yield function("static void step", [MODEL, SAMPLE, LISTENER], self._step())
        yield function("void NAME_model_reset", [MODEL], self._reset())
        yield function("void NAME_model_push", [MODEL, SAMPLE, LISTENER], self._push())
        yield function("void NAME_model_finish", [MODEL, LISTENER], self._finish())

    @property
    def _index(self) -> str:
        """That of the newest result."""
        behind = self._plan.samples_after + self._plan.padding[0] + 1
        return f"(int64_t)model->state.step - {behind}"

    def _step(self) -> Iterator[str]:
        plan = self._plan
        yield from ("outputs ports;", "const outputs *now = &ports;")
        yield "compute(model, sample, &ports);"
        yield from (f"if (++model->state.step < {plan.window_length})", "    return;")
        yield f"const int64_t index = {self._index};"
        codes: dict[str, str] = {}
        for rule in plan.detectors:
            lcrs = (in_port_format(plan, lcr) for lcr in lcrs_of(plan, rule))
            codes |= dict(zip(rule.columns, lcrs, strict=True))
        result = ["NAME_model_result result;", "result.index = index;"]
        for number, (name, fraction) in enumerate(column_fractions(plan).items()):
            result.append(
                f"result.columns[{number}] = {codes.get(name) or readout(plan, name, fraction)};"
            )
        result.append("listener->on_result(listener->context, &result);")
        yield from block("if (listener->on_result)", result)
        for detector in self._detectors:
            yield f"{detector.name}_take(model, now, index);"
            yield f"{detector.name}_settle(model, listener, index + 1, false);"

    def _reset(self) -> Iterator[str]:
        yield "memset(model, 0, sizeof *model);"
        for place, setting in settings_by_place(self._plan).items() if self._has_settings else ():
            yield f"model->settings.{place} = {setting.code};"

    def _padding(self, condition: str, count: int) -> list[str]:
        steps = [f"for (int32_t n = 0; n < {count}; n++)", "    step(model, &nothing, listener);"]
        zeros = ", ".join(["NAME_MODEL_ZERO"] * self._plan.channels)
        nothing = f"const NAME_model_sample nothing = {{.codes = {{{zeros}}}}};"
        return block(f"if ({condition})", [nothing, *steps]) if count else []

    def _push(self) -> Iterator[str]:
        plan = self._plan
        rule = plan.correlations
        yield from self._padding("!model->state.step", plan.padding[0])
        if rule:
            yield "int32_t *recent = model->state.recent[model->state.received++ % RECENT_SAMPLES];"
            yield "for (int n = 0; n < NAME_MODEL_CHANNELS; n++)"
            yield f"    recent[n] = (int32_t){_sample_code(plan, 'n')};"
        yield "step(model, sample, listener);"
        if rule and not rule.is_hankel:
            yield "if (model->state.received % SUMS_LENGTH == 0)"
            yield "    send_sums(model, listener, model->state.received - SUMS_LENGTH);"

    def _finish(self) -> Iterator[str]:
        yield from self._padding("model->state.step", self._plan.padding[1])
        for detector in self._detectors:
            yield f"{detector.name}_settle(model, listener, {self._index} + 1, true);"
        yield "memset(&model->state, 0, sizeof model->state);"


def named(text: str, name: str) -> str:
    return text.replace("NAME_model", f"{name}_model").replace(
        "NAME_MODEL", f"{name.upper()}_MODEL"
    )


def _sample_code(plan: Plan, channel: int | str) -> str:
    zero = " - NAME_MODEL_ZERO" * plan.unsigned
    return f"field(bits(sample->codes[{channel}]){zero}, 0, NAME_MODEL_BITS)"


def _inputs(plan: Plan) -> Iterator[str]:
    yield from (_sample_code(plan, channel) for channel in range(plan.channels))
    for channel in range(plan.channels) if plan.weight_bits else ():
        yield f"sample->weights[{channel}] & {plan.full_weight}"


def _recent(plan: Plan) -> int:
    return 1 << plan.correlation_reach.bit_length()


def _sums(plan: Plan, rule: CorrelationRule) -> Iterator[str]:
    sizes = {"SUMS_FIRST": rule.first, "SUMS_LENGTH": rule.length, "RECENT_SAMPLES": _recent(plan)}
    yield constants(sizes | {factor.name: factor.value for factor in Factor})
    fields = "factor", "lag", "first_channel", "last_channel", "span", "count"
    struct = block("typedef struct", (f"int32_t {name};" for name in fields), " series;")
    yield "\n".join([comment("`count` sums of `span` products, each a sample later."), *struct])
    rows = []
    for series in rule.series(plan.channels):
        channels = (0, plan.channels - 1) if series.channel is None else (series.channel,) * 2
        span = rule.columns if series.slides else rule.length - series.lag
        row = series.factor.name, series.lag, *channels, span, rule.count(series)
        rows.append(f"{{{', '.join(map(str, row))}}}, {comment(series.name)}")
    yield "\n".join(block("static const series SERIES[] =", rows, ";"))
    yield template("sums.c")


def _check_widths(plan: Plan) -> None:
    """Detectors work in 64 bits."""
    words = [plan.amplitude_word, plan.feature_word]
    fractions = [0]
    for rule in plan.detectors:
        words.append(plan.common_word(rule.closeness))
        finer = rule.adaptive, rule.search and rule.search.expectation
        fractions += [stage.fraction for stage in finer if stage]
    if max(word.width for word in words) > MACHINE_BITS or max(fractions) > _FINEST_LCR:
        raise InputError(
            f"a detector of {plan.name} has words of over {MACHINE_BITS} bits, which the C model "
            "cannot hold; ask for less accuracy, or use another engine"
        )
