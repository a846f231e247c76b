"""A plan's detectors in C: each one's comparator, and the calls that join its stages."""

from collections.abc import Iterator

from alssm.compiler.plan.parts import LCR_PORT
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules import tracker as tracker_rules
from alssm.compiler.rules.detector import PORTION_BITS, DetectorRule, Measure
from alssm.compiler.rules.timing import Timetable
from alssm.engines.c_model.syntax import (
    LISTENER,
    MODEL,
    block,
    comment,
    constants,
    function,
    table,
    template,
)

# The model's stages take an event up to two steps sooner or later than the core's do.
_SLACK = 4
_TRACKER_CONSTANTS = (
    *("SETTING_FRACTION", "OCTAVE", "MARGIN_SHIFT", "SLOPE_SHIFT", "RHYTHM_GUARD_BITS"),
    *("JUDGING_STEPS", "SIGNAL_SHIFT", "WAVE_SHIFT", "NOISE_SHIFT", "RHYTHM_SHIFT"),
    *("FIRST_WAVE_DEPTH", "EVENTS_FOR_RHYTHM", "EVENTS_FOR_TRUST", "MOST_OCTAVES", "SOON"),
    *("PREMATURE", "DUE", "OVERDUE", "MOST_VOTE", "CONTRAST_SHIFT", "MOST_DOUBLINGS"),
    "FLAT_HEIGHT",
)


def stage_definitions(plan: Plan) -> Iterator[str]:
    """The kinds of stage that its detectors have."""
    rules = plan.detectors
    yield "typedef NAME_model_detector_settings detector_settings;"
    yield template("picker.c")
    if any(rule.adaptive for rule in rules):
        yield from (constants({"PORTION_BITS": PORTION_BITS}), template("adaptive.c"))
    if any(rule.search for rule in rules):
        yield comment("The LCR of a result that a search cannot take.")
        yield from ("#define NOT_ABOVE INT32_MIN", template("search.c"))
    if any(rule.tracker for rule in rules):
        values = {name: getattr(tracker_rules, name) for name in _TRACKER_CONSTANTS}
        values["MOST_HEIGHT"] = (1 << tracker_rules.HEIGHT_BITS) - 1
        yield constants(values | {"TRACKED_CHANNELS": len(plan.joint_channels)})
        yield table("uint8_t OCTAVE_TABLE", tracker_rules.OCTAVE_TABLE)
        yield from (template("judge.c"), template("tracker.c"))


def readout(plan: Plan, name: str, fraction: int | None = None) -> str:
    """Its code at the present step, with so many fraction bits or else its own."""
    finer = 0 if fraction is None else fraction - plan.readout_words[name].fraction
    return _doubled(f"now->{plan.readout_port(name)}", finer)


def in_port_format(plan: Plan, lcr: str) -> str:
    return _doubled(lcr, LCR_PORT.fraction - plan.lcr_word.fraction)


def lcrs_of(plan: Plan, rule: DetectorRule) -> list[str]:
    against, *tests = plan.logarithm_ports(rule)
    return [f"now->{against} - now->{test}" for test in tests]


def _doubled(code: str, times: int) -> str:
    return f"doubled({code}, {times})" if times else code


class Detector:
    """`NAME_take` takes a result, and `NAME_settle` passes on the events that are then settled."""

    def __init__(self, plan: Plan, timetable: Timetable, rule: DetectorRule) -> None:
        self._plan = plan
        self._timetable = timetable
        self._rule = rule
        self._number = plan.detectors.index(rule)
        self.name = f"detector_{self._number}"
        self._state = f"model->state.{self.name}"
        self._constant = self.name.upper()

    def members(self) -> Iterator[str]:
        rule = self._rule
        name = self.name
        if rule.search:
            history, starts = self._search_sizes()
            yield f"NAME_model_search {name}_search;"
            yield f"NAME_model_event {name}_history[{history}];"
            yield f"int64_t {name}_starts[{starts}];"
        else:
            yield f"NAME_model_picker {name}_picker;"
        if rule.adaptive:
            yield f"NAME_model_adaptive {name}_adaptive;"
        if rule.tracker:
            yield f"NAME_model_tracker {name}_tracker;"
            yield f"NAME_model_candidate {name}_queue[{self._queue_size()}];"

    def rules(self) -> Iterator[str]:
        """The constants of its stages, in the order of their members."""
        rule = self._rule
        if adaptive := rule.adaptive:
            factors = adaptive.share, adaptive.follow, adaptive.fall
            yield self._constants("adaptive", *factors, adaptive.fall_shift, adaptive.fraction)
        if tracker := rule.tracker:
            times = tracker.learning, tracker.longest_time
            yield self._constants("tracker", *times, self._queue_size())
        if search := rule.search:
            timing = self._timetable.searches[rule.name]
            first_index = self._plan.first_index + timing.skipped_first
            expected = penalty = score_shift = 0
            if expectation := search.expectation:
                fraction = max(expectation.fraction, LCR_PORT.fraction)
                expected = expectation.offset - search.first
                penalty = expectation.factor << (fraction - expectation.fraction)
                score_shift = fraction - LCR_PORT.fraction
            places = search.length, timing.delay, search.shift, first_index, timing.skipped_last
            scores = expected, penalty, score_shift
            yield self._constants("search", *places, *scores, *self._search_sizes())

    def definitions(self) -> Iterator[str]:
        name = self.name
        parameters = MODEL, "const outputs *now", "int64_t index"
        take = function(f"static inline void {name}_take", parameters, self._take())
        yield f"{comment(f'The detector {self._rule.name}.')}\n{take}"
        parameters = MODEL, LISTENER, "const NAME_model_event *event"
        yield function(f"static void {name}_report", parameters, self._report())
        ending = MODEL, LISTENER, "int64_t stop", "bool is_last"
        yield function(f"static inline void {name}_settle", ending, self._settle())

    def _constants(self, stage: str, *values: int) -> str:
        name = f"{self._constant}_{stage.upper()}"
        return f"static const {stage}_rule {name} = {{{', '.join(map(str, values))}}};"

    def _queue_size(self) -> int:
        assert self._rule.tracker
        return self._rule.tracker.most_waiting(self._rule.distance) + 1

    def _search_sizes(self) -> tuple[int, int]:
        """How many results it remembers, and how many of its ranges can be open at once."""
        timing = self._timetable.searches[self._rule.name]
        anchor = self._timetable.rules[timing.rule.around]
        history = timing.delay + timing.rule.length + _SLACK
        span = max(1, history + timing.rule.first + abs(anchor.shift))
        return history, self._timetable.most_events(anchor, span) + 2

    def _settings(self) -> str:
        return f"const detector_settings *settings = &model->settings.detectors[{self._number}];"

    def _take(self) -> Iterator[str]:
        rule = self._rule
        state = self._state
        first, *others = lcrs_of(self._plan, rule)
        yield from (self._settings(), f"int64_t lcr = {first};", "uint8_t test = 0;")
        for number, lcr in enumerate(others, 1):
            yield from block(f"if ({lcr} > lcr)", [f"lcr = {lcr};", f"test = {number};"])
        yield f"const bool is_above = {' && '.join(self._conditions())};"
        if rule.search:
            place = f"search_take(&{state}_search, &{self._constant}_SEARCH)"
            yield f"NAME_model_event *event = &{state}_history[{place}];"
            yield from ("event->lcr = NOT_ABOVE;", "if (!is_above)", "    return;")
        else:
            rank = f"between(0, {self._measure('height')}, MOST_HEIGHT)" if rule.tracker else "lcr"
            yield f"NAME_model_picker *picker = &{state}_picker;"
            yield f"const int32_t rank = (int32_t){rank};"
            yield from (
                "if (!picker_take(picker, rank, is_above, settings->distance))",
                "    return;",
            )
            yield "NAME_model_event *event = &picker->rising.event;"
        yield from self._described()
        yield from self._measures()

    def _conditions(self) -> Iterator[str]:
        plan = self._plan
        rule = self._rule
        yield "lcr > settings->threshold"
        if plan.weight_bits:
            yield f"{readout(plan, rule.presence)} >= settings->min_present"
        for number, gate in enumerate(rule.gates):
            for limit, end, relation in ((gate.lowest, "min", ">="), (gate.highest, "max", "<=")):
                test = f"{readout(plan, gate.readout)} {relation} settings->gate_{number}_{end}"
                if limit is not None and len(rule.tests) > 1:
                    yield f"(test != {rule.tests.index(gate.test)} || {test})"
                elif limit is not None:
                    yield test

    def _of_the_winner(self, codes: list[str]) -> str:
        """One of some expressions, by the test that has won."""
        choices = (f"test == {number} ? {code} : " for number, code in enumerate(codes[:-1]))
        return codes[0] if len({*codes}) == 1 else f"({''.join(choices)}{codes[-1]})"

    def _described(self) -> Iterator[str]:
        plan = self._plan
        rule = self._rule
        yield "event->index = index;"
        yield f"event->lcr = (int32_t){in_port_format(plan, 'lcr')};"
        yield f"event->detector = {self._number};"
        yield "event->hypothesis = test;"
        fraction = plan.amplitude_word.fraction
        for slot in range(rule.most_amplitudes):
            codes = [
                readout(plan, names[slot], fraction) if slot < len(names) else "0"
                for names in rule.amplitudes
            ]
            yield f"event->amplitudes[{slot}] = {self._of_the_winner(codes)};"
        for slot, name in enumerate(rule.features):
            yield f"event->features[{slot}] = {readout(plan, name, plan.feature_word.fraction)};"
        if len(rule.closeness) > 1:
            fraction = plan.common_word(rule.closeness).fraction
            codes = [readout(plan, name, fraction) for name in rule.closeness]
            yield f"const int64_t closeness[] = {{{', '.join(codes)}}};"
            yield "event->cluster = 0;"
            yield f"for (uint32_t n = 1; n < {len(codes)}; n++)"
            yield "    if (closeness[n] > closeness[event->cluster])"
            yield "        event->cluster = n;"

    def _measure(self, kind: Measure, channel: int | None = None) -> str:
        names = (self._rule.measure(kind, test, channel) for test in self._rule.tests)
        return self._of_the_winner([readout(self._plan, name) for name in names])

    def _measures(self) -> Iterator[str]:
        tracker = self._rule.tracker
        if not tracker:
            return
        yield "NAME_model_measures *measures = picker->rising.measures;"
        for channel in range(tracker.channels):
            place = f"measures[{channel}]"
            height, lcr = self._measure("height", channel), self._measure("lcr", channel)
            yield f"{place}.height = (int16_t)between(0, {height}, MOST_HEIGHT);"
            yield f"{place}.is_clear = {lcr} > margin(settings->clear_lcr);"
            if tracker.artefact:
                lcr = self._measure("artefact", channel)
                yield f"{place}.is_artefact = {lcr} > margin(settings->artefact_lcr);"

    def _report(self) -> Iterator[str]:
        yield from ("if (listener->on_event)", "    listener->on_event(listener->context, event);")
        if self._rule.sums:
            yield "send_sums(model, listener, event->index);"
        for number, rule in enumerate(self._plan.detectors):
            if (search := rule.search) and search.around == self._rule.name:
                state = f"model->state.detector_{number}"
                size = f"DETECTOR_{number}_SEARCH.starts_size"
                place = f"enqueued(&{state}_search.starts, {size})"
                sign = "-" if search.first < 0 else "+"
                yield f"{state}_starts[{place}] = event->index {sign} {abs(search.first)};"

    def _settle(self) -> Iterator[str]:
        rule = self._rule
        state = self._state
        constant = self._constant
        if rule.search:
            yield from ("NAME_model_candidate best;", "NAME_model_candidate *found = &best;")
            kept = f"&{state}_search, &{constant}_SEARCH, {state}_history, {state}_starts"
            head = f"while (search_settles({kept}, stop, is_last, found))"
        else:
            yield f"const NAME_model_candidate *found = &{state}_picker.held;"
            head = f"if (picker_settles(&{state}_picker, stop, is_last))"
        report = [f"{self.name}_report(model, listener, &found->event);"]
        if rule.adaptive:
            keeps = f"adaptive_keeps(&{state}_adaptive, &{constant}_ADAPTIVE, found)"
            report = block(f"if ({keeps})", report)
        if not rule.tracker:
            yield from block(head, report)
            return
        place = f"enqueued(&{state}_tracker.waiting, {self._queue_size()})"
        yield from block(head, [f"{state}_queue[{place}] = *found;"])
        yield from (self._settings(), "NAME_model_event event;")
        kept = f"&{state}_tracker, &{constant}_TRACKER, settings, {state}_queue"
        head = f"while (tracker_settles({kept}, stop, is_last, &event))"
        yield from block(head, [f"{self.name}_report(model, listener, &event);"])
