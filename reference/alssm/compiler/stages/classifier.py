"""The fields `label` and `signs`, from linear scores of an event's inputs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self

from alssm.compiler.limits import MOST_INPUTS, MOST_LABELS
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Machine, Step, piped
from alssm.compiler.stages.inputs import (
    INPUT,
    INPUT_FRACTION,
    ONE,
    WEIGHT_BITS,
    WEIGHT_FRACTION,
    Weights,
    inputs_of,
    weight_code,
    weighted,
    weights_of,
)
from alssm.compiler.stages.stage import Context, EventField, Setting, SpecContext, Stage
from alssm.maths.fixed_point import code_range
from alssm.system.errors import require_known

# The input that is always 1.
BIAS = "bias"


@dataclass(frozen=True)
class ClassifierRule(Stage):
    """An event gets the label with the highest score, and each sign whose score is above 0.

    Attributes:
        terms: The inputs of each label's score, and then those of each sign's.
        weights: One for each of those, in that order.
        trust: The score by which one of the separate channels is chosen for each event.
        shows_inputs: Whether events carry that channel's inputs.
        drops: The signs whose events it does not pass on.
    """

    key = "classifier"
    title = "a classifier"
    order = 29
    is_long = True

    labels: tuple[str, ...]
    signs: tuple[str, ...]
    terms: tuple[tuple[str, ...], ...]
    weights: tuple[int, ...]
    trust: Weights
    shows_inputs: bool
    drops: tuple[int, ...]

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        scores = [*table.labels.values(), *table.signs.values()]
        require_known("sign", table.drops, table.signs, f"{context.key}.drops")
        require_known("label or sign", table.marks, table.scores, f"{context.key}.marks")
        return cls(
            (*table.labels,),
            (*table.signs,),
            tuple((*score,) for score in scores),
            tuple(map(weight_code, chain(*(score.values() for score in scores)))),
            weights_of(table.trust),
            table.in_events,
            tuple(map([*table.signs].index, table.drops)),
        )

    @property
    def inputs(self) -> tuple[str, ...]:
        """The inputs of its labels and signs."""
        return tuple(name for name in dict.fromkeys(chain(*self.terms)) if name != BIAS)

    @property
    def takes(self) -> tuple[str, ...]:
        return *self.inputs, *(name for name, _ in self.trust)

    @property
    def wiring(self) -> object:
        return self.terms, self.trust

    @property
    def event_fields(self) -> Mapping[str, EventField]:
        fields = {}
        if self.labels:
            meaning = "its label, by its number"
            fields["label"] = EventField(
                meaning, Field(0, len(self.labels) - 1), choices=self.labels
            )
        if self.signs:
            bits = Field.unsigned(len(self.signs))
            fields["signs"] = EventField("its signs, a bit for each", bits, words=self.signs)
        shown = Field(INPUT.lowest, INPUT.highest, INPUT_FRACTION)
        for name in self.inputs if self.shows_inputs else ():
            fields[name] = EventField("an input of its classifier", shown)
        return fields

    @property
    def is_sound(self) -> bool:
        lowest, highest = code_range(WEIGHT_BITS)
        return (
            len(self.terms) == len(self.labels) + len(self.signs)
            and max(len(self.labels), len(self.signs)) <= MOST_LABELS
            and len(self.inputs) <= MOST_INPUTS
            and len(self.weights) == sum(map(len, self.terms))
            and all(lowest <= weight <= highest for weight in self.weights)
            and all(0 <= sign < len(self.signs) for sign in self.drops)
        )

    def settings(self) -> Iterator[Setting]:
        codes = iter(self.weights)
        for number, score in enumerate((*self.labels, *self.signs)):
            for name in self.terms[number]:
                meaning = f"The weight of `{name}` in the score of `{score}`"
                formats = WEIGHT_BITS, WEIGHT_FRACTION, True
                setting = _weight_name(number, name)
                yield Setting(setting, meaning, "factor", next(codes), *formats, source="weights")

    def machine(self, context: Context) -> Machine:
        return Classifier(self, context)


class Classifier(Machine):
    """score = Σ weight · input. The first label wins a tie, and so does the first channel."""

    def __init__(self, rule: ClassifierRule, context: Context) -> None:
        self._rule = rule
        self._settings = context.settings
        self._channels = context.channels

    def step(self, step: Step) -> None:
        rule = self._rule
        if step.found:
            inputs = self._most_trusted(step)
            scores = [self._score(number, inputs) for number in range(len(rule.terms))]
            label = 0
            highest = scores[0]
            for number in range(1, len(rule.labels)):
                label = number if scores[number] > highest else label
                highest = max(scores[number], highest)
            are_set = [score > 0 for score in scores[len(rule.labels) :]]
            signs = sum(1 << bit if is_set else 0 for bit, is_set in enumerate(are_set))
            shown = {name: inputs[name] for name in rule.inputs if rule.shows_inputs}
            fields = shown | piped({"label": label, "signs": signs})
            if not any(are_set[sign] for sign in rule.drops):
                step.emit(step.event.changed(**fields))

    def _most_trusted(self, step: Step) -> dict[str, int]:
        """The inputs of the channel that is trusted most."""
        rule = self._rule
        inputs = inputs_of(step.event, rule.takes, 0)
        for channel in range(1, self._channels):
            rival = inputs_of(step.event, rule.takes, channel)
            is_better = weighted(rule.trust, rival) > weighted(rule.trust, inputs)
            inputs = rival if is_better else inputs
        return piped(inputs)

    def _score(self, number: int, inputs: Mapping[str, int]) -> int:
        values = dict(inputs) | {BIAS: ONE}
        products = [
            piped(self._settings[_weight_name(number, name)] * values[name])
            for name in self._rule.terms[number]
        ]
        return piped(sum(products))


def _weight_name(score: int, name: str) -> str:
    return f"weight_{score}_{name}"
