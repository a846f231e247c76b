"""A plan's detectors in C: each one's comparator and stages, and the calls that join them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Fields
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.comparators import comparator_ports, comparator_program
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import BEFORE_WHOLE
from alssm.compiler.rules.chain import (
    event_fields,
    feeds_of,
    fields_along,
    fields_in_samples,
    links_of,
    rank_of,
    winner_fields,
)
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.measurements import public_name
from alssm.engines.c_model.compute import DATAPATH_SETTINGS, OUTPUTS
from alssm.engines.c_model.machines import Printer, state_members, struct
from alssm.engines.c_model.syntax import LISTENER, MODEL, block, comment, function


def readout(plan: Plan, name: str, fraction: int) -> str:
    """Returns the C of its code at the present step, with so many fraction bits."""
    finer = fraction - plan.readout_words[name].fraction
    return _doubled(f"now->{plan.readout_port(name)}", finer)


def as_index(plan: Plan, step: str) -> str:
    """With adjustable lengths, detectors count from the first result."""
    if plan.longest_window:
        return f"{step} + {DATAPATH_SETTINGS}.{BEFORE_WHOLE} + 1"
    return in_samples(plan, step)


def in_samples(plan: Plan, steps: str) -> str:
    return f"{plan.hop} * {steps}" if plan.hop > 1 else steps


def lcrs_of(plan: Plan, rule: DetectorRule) -> list[str]:
    """Returns the C of a detector's LCRs at the present step, in the format of the ports."""
    if rule.takes_estimates:
        return [readout(plan, name, plan.lcr_port.fraction) for name in rule.tests]
    against, *tests = plan.lcr_ports(rule)
    return [_in_port_format(plan, rule, f"now->{against} - now->{test}") for test in tests]


def _in_port_format(plan: Plan, rule: DetectorRule, lcr: str) -> str:
    return _doubled(lcr, plan.lcr_port.fraction - plan.lcr_word_of(rule).fraction)


def event_member(name: str) -> str:
    """Returns the member of a `NAME_model_event` that holds a field of the port."""
    kind, _, slot = name.partition("_")
    return (
        f"{kind}s[{slot}]"
        if kind in ("amplitude", "feature") and slot.isdecimal()
        else public_name(name)
    )


def _doubled(code: str, times: int) -> str:
    return f"doubled({code}, {times})" if times else code


class Detector:
    """The C of one detector.

    Its `_compare` takes a result. With a picker, that looks only at the rank, and leaves the rest
    to `_judge` at a peak. Its `_settle` passes on a candidate whose wait is over. Each stage has an
    `_advance`, which takes the steps before an index, and a `_take` for an event. A follower's
    first stage finds its events in an inbox instead, as several taps may have one in the same step.
    """

    def __init__(self, plan: Plan, rule: DetectorRule) -> None:
        self._plan = plan
        self._rule = rule
        self._number = plan.detectors.index(rule)
        self.name = f"detector_{self._number}"
        self.links = links_of(plan, rule, Target.SOFTWARE)
        self.has_picker = not rule.anchors
        self._along = fields_along(plan, rule)
        self._state = f"model->state.{self.name}"
        self._type = f"NAME_model_{self.name}"
        self._first_fields = winner_fields(plan, rule) if rule.search else self._along[0]
        # A search may take the step before the newest one.
        self._history = self.links[0].delay + 2 if rule.search else 0

    def types(self) -> Iterator[str]:
        yield struct(f"{self._type}_result", self._first_fields)
        for link in self.links:
            members = [f"int64_t wake; {comment('the next step that it must take')}"]
            members += state_members(link.program)
            yield "\n".join(block("typedef struct", members, f" NAME_model_{link.name};"))

    def members(self) -> Iterator[str]:
        if self._history:
            yield f"{self._type}_result {self.name}_history[{self._history}];"
            yield f"uint32_t {self.name}_newest;"
        elif self._rule.follows:
            yield f"{self._type}_result {self.name}_inbox;"
            yield f"bool {self.name}_has_event;"
        else:
            yield f"NAME_model_picker {self.name}_picker;"
            yield f"{self._type}_result {self.name}_held;"
        yield from (f"NAME_model_{link.name} {link.name};" for link in self.links)

    def definitions(self) -> Iterator[str]:
        """Yields its functions, each after those that it calls. Its searches must come first."""
        rule = self._rule
        taken = [link.fields for link in self.links] + [self._along[-1]]
        names = [link.name for link in self.links] + [self.name]
        types = [f"{name}_event" for name in names]
        for number, (kind, fields) in enumerate(zip(types, taken, strict=True)):
            is_picked = number == 0 and not rule.search
            yield f"typedef {self._type}_result {kind};" if is_picked else struct(kind, fields)
        summary = comment(f"The detector {rule.name} has found an event at the index `now`.")
        yield f"{summary}\n{_taking(self.name, self._report())}"
        for place in reversed(range(len(self.links))):
            yield from self._stage(place, names[place + 1])
        parameters = MODEL, f"{OUTPUTS} *now", "int64_t index"
        if rule.search:
            remember = self._compare(self._remember)
            yield function(f"static inline void {self.name}_compare", parameters, remember)
        elif self.has_picker:
            judge = ["complete(now);", *self._compare(self._hold)]
            yield function(f"static void {self.name}_judge", parameters, judge)
            rank = self._compare(self._pick, rank_of(self._plan, rule))
            with_before = *parameters, f"{OUTPUTS} *before"
            yield function(f"static inline void {self.name}_compare", with_before, rank)
            picker = f"picker_settles(&{self._state}_picker, now, is_last)"
            take = f"{names[0]}_take(model, listener, now, &{self._state}_held);"
            posting = self._posting(0, f"{self._state}_held")
            ending = MODEL, LISTENER, "int64_t now", "bool is_last"
            head = f"static inline void {self.name}_settle"
            yield function(head, ending, block(f"if ({picker})", [*posting, take]))

    def _settings(self) -> str:
        return f"const detector_settings *settings = &model->settings.detectors[{self._number}];"

    def _compare(
        self, take: Callable[[Mapping[str, str]], Iterator[str]], only: str | None = None
    ) -> list[str]:
        """Returns the comparator, or as much of it as one of its fields needs."""
        plan = self._plan
        inputs = {name: f"now->{port}" for name, port in comparator_ports(plan, self._rule).items()}
        program = comparator_program(plan, self._rule, Target.SOFTWARE, only)
        lines = [*Printer(program, inputs, take).lines()]
        return [self._settings(), *lines] if any("settings->" in line for line in lines) else lines

    def _remember(self, winner: Mapping[str, str]) -> Iterator[str]:
        newest = f"{self._state}_newest"
        yield f"{newest} = around({newest}, 1, {self._history});"
        yield f"{self._type}_result *result = &{self._state}_history[{newest}];"
        yield from _filled("result->", self._first_fields, winner)

    def _pick(self, winner: Mapping[str, str]) -> Iterator[str]:
        ((name, rank),) = winner.items()
        may_be_above = f"{rank} > settings->threshold" if name == "lcr" else "true"
        yield f"if (picker_wants_the_last(&{self._state}_picker, {rank}, {may_be_above}))"
        yield f"    {self.name}_judge(model, before, index - 1);"

    def _hold(self, winner: Mapping[str, str]) -> Iterator[str]:
        rank = winner[rank_of(self._plan, self._rule)]
        holding = [
            f"picker_holds(&{self._state}_picker, {rank}, index + 1 + settings->distance);",
            *_filled(f"{self._state}_held.", self._first_fields, {"index": "index", **winner}),
        ]
        yield from block(f"if ({winner['above']})", holding)

    def starting(self) -> Iterator[str]:
        """Yields what it does before a recording's first result."""
        if self.has_picker:
            yield f"{self._state}_picker.last_rank = INT32_MAX; {comment('so that it is no peak')}"
        for link in self.links:
            yield f"model->state.{link.name}.wake = {self._plan.first_result};"

    @property
    def comparing(self) -> list[str]:
        """What it does with each result."""
        before = ", before" if self.has_picker else ""
        return [] if self._rule.follows else [f"{self.name}_compare(model, now, index{before});"]

    def _posting(self, place: int, event: str) -> Iterator[str]:
        """Yields what hands an event to the followers that tap it after so many stages."""
        for number, follower in enumerate(self._plan.detectors):
            for feed in feeds_of(self._plan, follower):
                if (feed.detector, feed.place) == (self._rule.name, place):
                    state = f"model->state.detector_{number}"
                    for name, source in feed.fields.items():
                        yield f"{state}_inbox.{name} = {event}.{source};"
                    if feed.arrival:
                        yield f"{state}_inbox.{feed.arrival} = true;"
                    yield f"{state}_has_event = true;"
                    yield f"model->state.{follower.stages[0].key}_{number}.wake = now;"

    def _report(self) -> Iterator[str]:
        if not self._rule.is_hidden:
            yield from self._tell_the_listener()
        for number, rule in enumerate(self._plan.detectors):
            if rule.search and rule.search.around == self._rule.name:
                search = f"{rule.search.key}_{number}"
                yield f"const {search}_event anchor_{number} = {{event->index}};"
                yield f"{search}_take(model, listener, now, &anchor_{number});"

    def _tell_the_listener(self) -> Iterator[str]:
        plan = self._plan
        codes = {name: f"event->{name}" for name in event_fields(plan, self._rule)}
        codes |= {name: in_samples(plan, codes[name]) for name in fields_in_samples(self._rule)}
        codes["index"] = as_index(plan, "event->index")
        codes["lcr"] = f"(int32_t){_in_port_format(plan, self._rule, codes['lcr'])}"
        codes["hypothesis"] = f"(uint8_t){codes['hypothesis']}"
        yield from ("NAME_model_event reported;", "memset(&reported, 0, sizeof reported);")
        yield f"reported.detector = {self._number};"
        yield from (f"reported.{event_member(name)} = {code};" for name, code in codes.items())
        yield "if (listener->on_event)"
        yield "    listener->on_event(listener->context, &reported);"
        if self._rule.sums:
            yield "send_sums(model, listener, event->index);"

    def _stage(self, place: int, receiver: str) -> Iterator[str]:
        link = self.links[place]
        program = link.program
        name = link.name
        inputs = {port: port.replace("past_", "past->") for port in program.inputs}
        inputs |= {field: f"event->{field}" for field in link.fields}
        inputs |= {"now": "now", "found": "found", "flush": "model->state.is_flushing"}
        wake = "state->wake"
        posting = [*self._posting(place + 1, "emitted")]
        passing = partial(_passed_on, receiver, program.emitted, posting)
        printer = Printer(program, inputs, passing, wake)
        body = [f"NAME_model_{name} *state = &model->state.{name};"]
        if program.variables("settings"):
            body.append(self._settings())
        if program.variables("past"):
            # In the steps after the last result, the age is too low only where nothing reads it.
            age = f"(uint32_t)greater(0, newest_index(model) - now + {link.delay})"
            row = f"around({self._state}_newest, {self._history} - {age}, {self._history})"
            body.append(f"const {self._type}_result *past = &{self._state}_history[{row}];")
        body += [
            "const bool found = event != NULL;",
            f"{wake} = found ? now + 1 : INT64_MAX;",
            *printer.lines(),
        ]
        yield from printer.tables()
        parameters = MODEL, LISTENER, "int64_t now", f"const {name}_event *event"
        summary = comment(f"One step of {link.stage.title}, at the index `now`.")
        yield f"{summary}\n{function(f'static void {name}_step', parameters, body)}"
        due = f"model->state.{name}.wake"
        steps = [f"while ({due} < stop)", f"    {name}_step(model, listener, {due}, NULL);"]
        has_inbox = place == 0 and bool(self._rule.follows)
        if has_inbox:
            steps = block(steps[0], self._step_from_the_inbox(name, due))
        yield function(
            f"static inline void {name}_advance", [MODEL, LISTENER, "int64_t stop"], steps
        )
        take = [
            f"{name}_advance(model, listener, now);",
            f"{name}_step(model, listener, now, event);",
        ]
        if not has_inbox:
            yield _taking(name, take)

    def _step_from_the_inbox(self, stage: str, due: str) -> Iterator[str]:
        inbox = f"{self._state}_inbox"
        has_event = f"{self._state}_has_event"
        yield f"{stage}_step(model, listener, {due}, {has_event} ? &{inbox} : NULL);"
        yield f"{has_event} = false;"
        for feed in feeds_of(self._plan, self._rule):
            if feed.arrival:
                yield f"{inbox}.{feed.arrival} = false;"


def _taking(name: str, body: Iterator[str] | list[str]) -> str:
    parameters = MODEL, LISTENER, "int64_t now", f"const {name}_event *event"
    return function(f"static void {name}_take", parameters, body)


def _passed_on(
    receiver: str, fields: Fields, posting: Iterable[str], codes: Mapping[str, str]
) -> Iterator[str]:
    yield f"{receiver}_event emitted;"
    yield from _filled("emitted.", fields, codes)
    yield from posting
    yield f"{receiver}_take(model, listener, now, &emitted);"


def _filled(record: str, fields: Mapping[str, Field], codes: Mapping[str, str]) -> Iterator[str]:
    return (f"{record}{name} = {codes[name]};" for name in fields)
