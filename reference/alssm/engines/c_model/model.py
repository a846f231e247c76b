"""A plan as `NAME_model.h` and `NAME_model.c`."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain

from alssm.compiler.graph.combs import with_combs
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import BEFORE_FIRST, BEFORE_WHOLE, threshold_margins
from alssm.compiler.rules.correlations import CorrelationRule, Factor
from alssm.compiler.rules.timing import Timetable
from alssm.engines.c_model.compute import DATAPATH_SETTINGS, OUTPUTS, ComputeFunctions
from alssm.engines.c_model.detectors import (
    Detector,
    as_index,
    lcrs_of,
    readout,
)
from alssm.engines.c_model.header import column_fractions, header, identity, settings_by_place
from alssm.engines.c_model.loading import load_definitions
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


class CModel:
    """`header` and `source` call the design NAME, and `files` give it its own name.

    Without `has_settings`, a reset leaves the settings at zero, so designs that differ only in
    those have the same text. The header states the `rate` in Hz, if one is given.
    """

    def __init__(self, plan: Plan, *, has_settings: bool = True, rate: float | None = None) -> None:
        self._plan = plan
        self._has_settings = has_settings
        self._rate = rate
        self._timetable = Timetable(plan)
        self._window: int | str = plan.window_length
        counted = plan
        if plan.longest_window:
            self._window = "window_length(model)"
            counted = replace(plan, samples_before=0)
        self._detectors = [Detector(counted, rule) for rule in self._timetable.rules.values()]
        self._stages = [link.name for link in chain(*(each.links for each in self._detectors))]
        self._pickers = [each.name for each in self._detectors if each.has_picker]
        graph = with_combs(plan.core_graph, is_serial=True)
        self._datapath = ComputeFunctions(graph, [*_inputs(plan)], has_hop=plan.hop > 1)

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
        if plan.hop > 1:
            state.append(f"int64_t results; {comment('how many it has given')}")
        if self._pickers:
            state.append(f"{OUTPUTS} outputs[2]; {comment('of the last two results')}")
        state += chain(*(detector.members() for detector in self._detectors))
        if self._stages:
            state.append(f"bool is_flushing; {comment('after the last result')}")
        if plan.correlations:
            state += ["int64_t received;", f"int32_t recent[{_recent(plan)}][{plan.channels}];"]
        types = chain(*(detector.types() for detector in self._detectors))
        every_type = [self._datapath.outputs_type, *types]
        origin = identity(plan, self._rate) if self._has_settings else ()
        return header(plan, origin, every_type, state, self._datapath.wide_bits)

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
        behind: int | str = plan.samples_after + plan.padding[0] + 1
        if plan.longest_window:
            ends = (f"{DATAPATH_SETTINGS}.{name}" for name in (BEFORE_WHOLE, BEFORE_FIRST))
            length = [f"return (uint64_t)({' - '.join(ends)} + 1);"]
            yield function("static inline uint64_t window_length", [f"const {MODEL}"], length)
            behind = f"(int64_t){self._window}"
        newest = [f"return (int64_t)model->state.step - {behind};"]
        if plan.hop > 1:
            newest = [
                comment("Detectors count in hops."),
                f"return model->state.results + {plan.first_result - 1};",
            ]
        yield function("static inline int64_t newest_index", [f"const {MODEL}"], newest)
        if plan.detectors:
            yield "typedef NAME_model_detector_settings detector_settings;"
            yield template("picker.c")
        # Two stages may have a table in common.
        yield from dict.fromkeys(chain(*(each.definitions() for each in self._detectors[::-1])))
        yield function("static void step", [MODEL, SAMPLE, LISTENER], self._step())
        yield function("void NAME_model_reset", [MODEL], self._reset())
        numbered = [MODEL, "uint32_t stream"]
        yield function("void NAME_model_reset_stream", numbered, self._reset_stream())
        yield function("void NAME_model_push", [MODEL, SAMPLE, LISTENER], self._push())
        yield function("void NAME_model_finish", [MODEL, LISTENER], self._finish())
        if plan.adjustable:
            yield from load_definitions(plan)

    def _advance(self) -> Iterator[str]:
        """Yields the start of a step, which returns unless that has a result."""
        plan = self._plan
        count = "model->state.results" if plan.hop > 1 else "model->state.step"
        if self._pickers:
            yield f"{OUTPUTS} *now = &model->state.outputs[{count} & 1];"
            yield f"{OUTPUTS} *before = &model->state.outputs[~{count} & 1];"
        else:
            yield f"{OUTPUTS} now[1];"
        starting = [*chain(*(detector.starting() for detector in self._detectors))]
        if plan.hop > 1:
            due = f"{self._steps_until_a_result} + {plan.hop} * bits({count})"
            yield from ("advance(model, sample, now);", f"if (++model->state.step < {due})")
            yield from ("    return;", "compute(now);")
            yield from block(f"if (++{count} == 1)", starting)
        else:
            filling = [f"if ({count} < {self._window})", "    return;", *starting]
            yield "compute(model, sample, now);"
            yield from block(f"if (++{count} <= {self._window})", filling)

    @property
    def _steps_until_a_result(self) -> int | str:
        if self._plan.longest_window:
            return self._window
        return self._plan.shortest_recording + sum(self._plan.padding)

    def _step(self) -> Iterator[str]:
        plan = self._plan
        yield from self._advance()
        yield "const int64_t index = newest_index(model);"
        codes: dict[str, str] = {}
        for rule in (rule for rule in plan.comparing if not rule.lead):
            codes |= dict(zip(rule.columns, lcrs_of(plan, rule), strict=True))
        result = [
            "complete(now);",
            "NAME_model_result result;",
            f"result.index = {as_index(plan, 'index')};",
        ]
        for number, (name, fraction) in enumerate(column_fractions(plan).items()):
            result.append(
                f"result.columns[{number}] = {codes.get(name) or readout(plan, name, fraction)};"
            )
        result.append("listener->on_result(listener->context, &result);")
        yield from block("if (listener->on_result)", result)
        yield from chain(*(detector.comparing for detector in self._detectors))
        if self._stages:
            yield comment("A step with no event waits, as the recording may yet end with one.")
        yield from self._advance_all("index")
        yield from (f"{name}_settle(model, listener, index, false);" for name in self._pickers)

    def _wake_all(self, index: str) -> Iterator[str]:
        return (f"model->state.{stage}.wake = {index};" for stage in self._stages)

    def _advance_all(self, stop: str) -> Iterator[str]:
        return (f"{stage}_advance(model, listener, {stop});" for stage in self._stages)

    def _reset(self) -> Iterator[str]:
        yield "memset(model, 0, sizeof *model);"
        for place, setting in settings_by_place(self._plan).items() if self._has_settings else ():
            yield f"model->settings.{place} = {setting.code};"

    def _reset_stream(self) -> Iterator[str]:
        plan = self._plan
        yield "NAME_model_reset(model);"
        yield "(void)stream;"
        for number, rule in enumerate(plan.detectors if self._has_settings else ()):
            if margins := ", ".join(map(str, threshold_margins(plan, rule))):
                table = textwrap.wrap(margins, 88)
                yield from block(f"static const int64_t margins_{number}[] =", table, ";")
                threshold = f"model->settings.detectors[{number}].threshold"
                yield f"{threshold} += margins_{number}[stream % {plan.streams}];"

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
        if self._detectors:
            has_results = f"model->state.step >= {self._steps_until_a_result}"
            yield from block(f"if ({has_results})", self._flush())
        yield "memset(&model->state, 0, sizeof model->state);"

    def _flush(self) -> Iterator[str]:
        yield "const int64_t stop = newest_index(model) + 1;"
        yield from (f"{name}_settle(model, listener, stop - 1, true);" for name in self._pickers)
        yield from self._advance_all("stop")
        if self._timetable.flush:
            yield "model->state.is_flushing = true;"
            yield from self._wake_all("stop")
            yield comment("All stages keep step, as a follower's inbox holds only one event.")
            steps = f"for (int64_t end = stop + 1; end <= stop + {self._timetable.flush}; end++)"
            yield from block(steps, self._advance_all("end"))


def named(text: str, name: str) -> str:
    return text.replace("NAME_model", f"{name}_model").replace(
        "NAME_MODEL", f"{name.upper()}_MODEL"
    )


def _sample_code(plan: Plan, channel: int | str) -> str:
    zero = " - NAME_MODEL_ZERO" if plan.unsigned else ""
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
