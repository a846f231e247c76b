"""The tables of a spec that tell events apart, and that make episodes of them."""

from itertools import chain
from typing import Annotated, Self

from pydantic import Field, model_validator

from alssm.compiler.lengths import Length
from alssm.compiler.limits import MOST_INPUTS, MOST_LABELS, MOST_TEMPLATES
from alssm.compiler.spec.value_kinds import Flag, Integer, Label, Names, Number, Table
from alssm.compiler.stages.episode import MOST_COUNT, MOST_INTERVALS

# A weight on each of some inputs.
Score = Annotated[dict[str, Annotated[Number, Field(ge=-32, le=32)]], Field(max_length=MOST_INPUTS)]
Count = Annotated[Integer, Field(ge=1, le=MOST_COUNT)]
PerMinute = Annotated[Number, Field(gt=0)]


class Rhythm(Table):
    """A stage that offers the intervals on both sides of each event as inputs.

    Attributes:
        longest: How long an event waits for the next one, a length. A longer interval counts as
            this.
        memory: About how many intervals make the mean one, from 2 to 32.
    """

    longest: Length
    memory: Integer = Field(default=8, ge=2, le=32)


class Templates(Table):
    """A bank of templates that learn the shapes of the events, with no marks and at any gain.

    Attributes:
        features: The tables of features by which an event finds its template.
        beside: Further tables, which each template follows, but which do not choose it.
        count: The number of templates, from 2 to 16.
        radius: The distance, from 0 to 1, within which an event joins the nearest template. Any
            other event replaces the rarest.
        memory: About how many of its events a template follows, from 2 to 32.
        census: About how many of the last events the templates' shares count, from 4 to 1,024.
        prefers: Weights on the templates' means of some inputs. The normal template is the one for
            which their sum, with log₂ of its share, is highest.
    """

    features: Annotated[Names, Field(min_length=1)]
    beside: Names = ()
    count: Integer = Field(default=4, ge=2, le=MOST_TEMPLATES)
    radius: Number = Field(default=0.25, gt=0, lt=1)
    memory: Integer = Field(default=16, ge=2, le=32)
    census: Integer = Field(default=256, ge=4, le=1024)
    prefers: Score = Field(default={})


class History(Table):
    """A stage that offers running summaries of any input.

    Attributes:
        memory: About how many events they follow, from 4 to 32.
    """

    memory: Integer = Field(default=16, ge=4, le=32)


class Classifier(Table):
    """Linear scores of an event's inputs. A score is a table of weights, and `bias` weighs 1.

    Attributes:
        labels: Scores by name. Each event gets the highest one's name as its `label`.
        signs: Further scores by name. An event's `signs` are those that are above 0.
        trust: A score that chooses, for each event, which of the separate channels is judged.
            Without the key, that is the first.
        marks: For `alssm fit`, the marks that stand for each label and sign.
        in_events: Whether events carry the inputs too. An observer's events are then an output.
        drops: The signs whose events are not passed on.
    """

    labels: dict[Label, Score] = Field(default={}, max_length=MOST_LABELS)
    signs: dict[Label, Score] = Field(default={}, max_length=MOST_LABELS)
    trust: Score = Field(default={})
    marks: dict[str, Names] = Field(default={})
    in_events: Flag = False
    drops: Names = ()

    @property
    def scores(self) -> dict[str, dict[str, float]]:
        return self.labels | self.signs

    @model_validator(mode="after")
    def _check_scores(self) -> Self:
        if len(self.labels) == 1 or not self.scores:
            raise ValueError("it has nothing to decide; give two 'labels' or more, or 'signs'")
        if both := self.labels.keys() & self.signs.keys():
            raise ValueError(f"{min(both)!r} is a label and a sign; rename one of them")
        if len({*chain(*self.scores.values())}) > MOST_INPUTS:
            raise ValueError(f"it has over {MOST_INPUTS} inputs; remove some")
        if "labels" in self.signs:
            raise ValueError("'labels' cannot name a sign; rename it")
        if "bias" in self.trust:
            raise ValueError("a bias is alike in all channels; remove it from 'trust'")
        return self


class Observer(Table):
    """A chain that judges another detector's events or candidates, for episodes and searches.

    Attributes:
        of: The detector. `"beat.picker"` takes the candidates of `beat`, and `"beat.tracker"` the
            events that leave that stage.
        beside: Another such tap. Each input X of its latest event is the input `beside_X` here.
        lasting: How long those inputs last before they become 0, a length.
        rhythm: The table of a rhythm.
        templates: The table of a bank of templates.
        history: The table of a history.
        classifier: The table of a classifier.
    """

    of: str
    beside: str | None = None
    lasting: Length | None = None
    rhythm: Rhythm | None = None
    templates: Templates | None = None
    history: History | None = None
    classifier: Classifier

    @model_validator(mode="after")
    def _check_beside(self) -> Self:
        if (self.beside is None) != (self.lasting is None):
            raise ValueError("'beside' and 'lasting' go together; give both or neither")
        return self


class Episode(Table):
    """A detector whose events are the `start` and the `end` of a state.

    An event that it hears counts if it meets all of `labels`, `signs`, `slower_than` and
    `faster_than` that are given.

    Attributes:
        of: The detector or observer that it hears, or a tap such as `"beat.tracker"`.
        labels: The labels of which an event needs one.
        signs: The signs of which an event needs one.
        slower_than: The rate, in events a minute, that the mean one must be below.
        faster_than: The rate that it must be above.
        over: How many events, up to the one that is heard, give that mean rate; from 2 to 32.
        count: How many events that count start it, up to 255.
        release: How many other events end it. Without the key, they are as many as `count`.
        setback: How many of either are forgotten at each event that agrees with the present state.
            By default all are, so that they must come in a row.
        silence: A length. It also starts when no event comes for longer.
        earlier: A length by which each start and end that events decide is dated back, for the lag
            of running means.
        learning: How long at a recording's start no event counts, a length.
        recovery: How long after its end the episodes that it bars wait for an event, before their
            silence begins. A length.
        unless: The episodes during which it does not start. Their start ends it.
        marks: The rhythms that stand for it in annotation files, such as `"(AFIB"`. The first is
            written, and all are scored.
    """

    of: str
    labels: Names = ()
    signs: Names = ()
    slower_than: PerMinute | None = None
    faster_than: PerMinute | None = None
    over: Integer = Field(default=2, ge=2, le=MOST_INTERVALS + 1)
    count: Count = 1
    release: Count | None = None
    setback: Count = MOST_COUNT
    silence: Length | None = None
    earlier: Length = 0
    learning: Length = 0
    recovery: Length = 0
    unless: Names = Field(default=(), max_length=MOST_LABELS)
    marks: Names = ()

    @model_validator(mode="after")
    def _check_conditions(self) -> Self:
        if not (self.labels or self.signs or self.slower_than or self.faster_than):
            if self.silence is None:
                raise ValueError("nothing starts it; give 'labels', 'signs', a rate or 'silence'")
            for key in self.model_fields_set & {
                "count",
                "release",
                "setback",
                "earlier",
                "learning",
            }:
                raise ValueError(f"any event ends a silence; remove {key!r}, or give a condition")
        if "over" in self.model_fields_set and not (self.slower_than or self.faster_than):
            raise ValueError("'over' is for a rate; give 'slower_than' or 'faster_than' too")
        if self.slower_than and self.faster_than and self.slower_than <= self.faster_than:
            raise ValueError("no rate is below 'slower_than' and above 'faster_than'; change one")
        return self
