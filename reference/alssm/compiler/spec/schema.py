"""The tables of a spec. A TOML file and the Python API build these same objects."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from alssm.compiler.lengths import Length, as_written
from alssm.compiler.limits import (
    MOST_CHANNELS,
    MOST_CHOICES,
    MOST_DEGREE,
    MOST_HOP,
    MOST_INPUT_BITS,
    MOST_INPUTS,
    MOST_STREAMS,
    MOST_TRAITS,
    MOST_WEIGHT_BITS,
)
from alssm.compiler.spec.amplitudes import in_codes, number_or_amplitude
from alssm.compiler.spec.event_tables import (
    Classifier,
    Episode,
    History,
    Observer,
    Rhythm,
    Templates,
)
from alssm.compiler.spec.value_kinds import (
    Amplitude,
    Dilation,
    Factor,
    FieldName,
    FixedValues,
    Flag,
    Gamma,
    Integer,
    Label,
    Mix,
    ModuleName,
    Names,
    Noise,
    Number,
    OutputRow,
    Rate,
    Row,
    Setting,
    StateValues,
    Table,
    TaperName,
    Thresholds,
    Unit,
)
from alssm.system.errors import check_format, unknown

SPEC_FORMAT = 1
MOST_MATRIX_ROWS = 12
MOST_COSTS = 32
MOST_PARTS = 64
MOST_MEASUREMENTS = 32
MOST_TEMPLATE_VALUES = 1024


class Input(Table):
    """The samples that a design takes.

    Attributes:
        bits: The width of a signed sample, from 2 to 32.
        channels: The number of channels in one joint cost. Each channel has its own states.
        rate: The sample rate in Hz, or as in `"62.5 MHz"`. It lets every length be a time.
        noise: The noise floor, as an rms amplitude from 0.001 codes. Raising it makes smaller
            shapes count less, and shrinks the hardware.
        weights: The bits of a weight on each sample, up to 16. With 1, a sample is present or lost.
        unsigned: Whether the ADC's codes run from 0. Those in a table, and at an exported core's
            port, then lose half their range. Engines and `Core` always take signed codes.
        streams: The number of independent signals that share one core, up to 1,024.
        separate: Whether each channel is fitted alone, and the LCRs are averaged.
        unit: A physical unit, such as `"mV"`, in which amplitudes can then be written.
        gain: The codes to one `unit`.
        edges: With `"whole"`, results run from the first whole window to the last. With `"zero"`,
            samples outside the recording count as zeros, and every index has a result.
        hop: Results are given only at the indices that are multiples of this.
        time_scale: A factor on every time in the spec, from 0.001 to 1000. Lengths in samples stay.
        despike: A length. Spikes that are no wider are cut down before any cost sees them.
        invert: Whether the design turns the signal over. The lowest code then becomes the highest.
            With `"auto"` it does not, but the commands turn a recording that falls faster than it
            rises.
    """

    bits: Integer = Field(ge=2, le=MOST_INPUT_BITS)
    channels: Integer = Field(default=1, ge=1, le=MOST_CHANNELS)
    rate: Rate | None = None
    noise: Noise = 12**-0.5
    weights: Integer = Field(default=0, ge=0, le=MOST_WEIGHT_BITS)
    unsigned: Flag = False
    streams: Integer = Field(default=1, ge=1, le=MOST_STREAMS)
    separate: Flag = False
    unit: Unit | None = None
    gain: Number | None = Field(default=None, ge=1e-15, le=1e18)
    edges: Literal["whole", "zero"] = "whole"
    hop: Integer = Field(default=1, ge=1, le=MOST_HOP)
    time_scale: Number = Field(default=1.0, ge=0.001, le=1000)
    despike: Length | None = None
    invert: Flag | Literal["auto"] = False

    @model_validator(mode="after")
    def _check_calibration(self) -> Self:
        if (self.unit is None) != (self.gain is None):
            raise ValueError("'gain' is the codes to one 'unit'; give both or neither")
        return self

    @model_validator(mode="after")
    def _check_edges(self) -> Self:
        if self.weights and self.edges == "zero":
            raise ValueError(
                "with 'weights', samples outside the recording weigh 0, and every index has a "
                "result already; remove 'edges'"
            )
        return self

    @property
    def scaled_rate(self) -> float | None:
        """The samples that one second of the spec's times stands for."""
        if self.rate is None:
            return None
        return float(as_written(self.rate) * as_written(self.time_scale))

    @property
    def takes_any_channels(self) -> bool:
        """Whether the number of channels is left to the recording, or to `--channels`."""
        return self.separate and "channels" not in self.model_fields_set

    def for_columns(self, count: int) -> Self:
        """With a channel for each of so many columns, if it takes any number and they are given."""
        if not (self.takes_any_channels and count):
            return self
        return self.model_copy(update={"channels": min(-(-count // self.streams), MOST_CHANNELS)})

    def codes(self, amplitude: float | str, key: str, *limits: tuple[float, float]) -> float:
        """An amplitude that the spec gives under `key`, in codes."""
        return in_codes(amplitude, self.unit, self.gain, key, *limits)


class Accuracy(Table):
    """How far the fixed-point design may stray from the spec.

    Attributes:
        lcr: The bound on the hardware's LCR error, from 10⁻⁶ to 1.
        estimate: The same bound for estimates and amplitudes, as an amplitude.
        window: How far the planner may move ln γ, relatively, and how far its cuts of endless
            segments may move an LCR.
    """

    lcr: Number = Field(default=0.01, ge=1e-6, le=1)
    estimate: Annotated[float | str, number_or_amplitude(gt=0)] = 0.5
    window: Number = Field(default=0.005, ge=1e-9, le=0.5)


class _Model(Table):
    on: Names | None = Field(default=None, min_length=1)

    def model_post_init(self, context: Any) -> None:
        # A model's class stands for its type, which text must then spell out.
        self.model_fields_set.add("type")


class Polynomial(_Model):
    """The model whose states multiply (i/scale)⁰ … (i/scale)^degree.

    Attributes:
        degree: The highest power, up to 8.
        scale: A length. Half of the window's length keeps the states at like sizes.
        type: The name of this kind of model.
        on: The segments in which the model is active. Without it, they are all.
    """

    type: Literal["polynomial"] = "polynomial"
    degree: Integer = Field(ge=0, le=MOST_DEGREE)
    scale: Length = 1


class Exponential(_Model):
    """The model whose one state multiplies growthⁱ.

    Attributes:
        growth: The factor from one sample to the next. It may be negative.
        type: The name of this kind of model.
        on: The segments in which the model is active. Without it, they are all.
    """

    type: Literal["exponential"] = "exponential"
    growth: Number = Field(ge=-1000, le=1000)


class Sinusoid(_Model):
    """The model whose states multiply growthⁱ cos(2πi/period) and growthⁱ sin(2πi/period).

    Attributes:
        period: A length, which need not be whole.
        growth: The amplitude's factor from one sample to the next.
        type: The name of this kind of model.
        on: The segments in which the model is active. Without it, they are all.
    """

    type: Literal["sinusoid"] = "sinusoid"
    period: Length
    growth: Gamma = 1.0


class Product(_Model):
    """The model with a state for every product of the basis functions of two models.

    Attributes:
        factors: The tables of the two models. The states of the second run fastest.
        type: The name of this kind of model.
        on: The segments in which the model is active. Without it, they are all.
    """

    type: Literal["product"] = "product"
    factors: tuple["Model", ...] = Field(min_length=2, max_length=2)


class StateSpace(_Model):
    """The model whose states multiply the entries of C·Aⁱ.

    Attributes:
        A: The transition matrix, which must not be singular.
        C: The output row.
        type: The name of this kind of model.
        on: The segments in which the model is active. Without it, they are all.
    """

    type: Literal["state_space"] = "state_space"
    A: tuple[Row, ...] = Field(min_length=1, max_length=MOST_MATRIX_ROWS)
    C: OutputRow


class Samples(_Model):
    """The model whose one state multiplies a template. A core takes it as an FIR filter.

    Attributes:
        values: The template, with up to 1,024 values. It is 0 before and after them.
        from_: The offset of the first value, a length. Without it, the middle one is at 0.
        type: The name of this kind of model.
        on: The segments in which the model is active. Without it, they are all.
    """

    type: Literal["samples"] = "samples"
    values: tuple[Factor, ...] = Field(min_length=1, max_length=MOST_TEMPLATE_VALUES)
    from_: Length | None = Field(default=None, alias="from")


def _as_model(table: object) -> object:
    """The class that `type` names, so that a message speaks of that class alone."""
    if isinstance(table, _Model):
        return table
    kind = table.get("type", "polynomial") if isinstance(table, Mapping) else "polynomial"
    if not isinstance(kind, str) or kind not in _MODEL_TYPES:
        raise ValueError(unknown("type", str(kind), _MODEL_TYPES))
    return _MODEL_TYPES[kind].model_validate(table)


Model = Annotated[
    Polynomial | Exponential | Sinusoid | Product | StateSpace | Samples, BeforeValidator(_as_model)
]
_MODEL_TYPES: dict[str, type[_Model]] = {
    kind.model_fields["type"].default: kind
    for kind in (Polynomial, Exponential, Sinusoid, Product, StateSpace, Samples)
}
Product.model_rebuild()


class Taper(Table):
    """A window that is the output of a model, C·Aⁱ·state at the offset i.

    Attributes:
        model: The table of any model.
        state: A value for each of its states.
    """

    model: Model
    state: Row


def _as_taper(value: object) -> object:
    """Chooses between a name and a table, so that a message speaks of the one that is meant."""
    if isinstance(value, Mapping):
        return Taper.model_validate(value)
    if not isinstance(value, Taper) and value not in get_args(TaperName):
        raise ValueError(unknown("taper", str(value), get_args(TaperName)))
    return value


class Segment(Table):
    """A part of the window, in which the offset i weighs weight · taper · gamma^(i − origin).

    Attributes:
        from_: The first offset, a length. It may be `-inf` if `gamma` is above 1.
        to: The last offset, a length. It may be `inf` if `gamma` is below 1.
        gamma: The factor from one offset to the next. Above 1 the window fades to the left, and
            below 1 to the right.
        origin: The offset at which the power of `gamma` is 1.
        weight: A factor on the whole segment.
        taper: A further factor. It is `"rectangular"`, `"hann"`, `"hamming"` or `"blackman"`, each
            symmetric from end to end, or a table with a model.
        constant_weight: Whether an endless window stretches over lost samples.
        cut: The offset at which a core ends an endless segment. Without it, the planner chooses.
    """

    from_: Length = Field(alias="from")
    to: Length
    gamma: Gamma = 1.0
    origin: Length = 0
    weight: Number = Field(default=1.0, gt=0, le=1e15)
    taper: Annotated[TaperName | Taper, BeforeValidator(_as_taper)] = "rectangular"
    constant_weight: Flag = False
    cut: Length | None = None


class Part(Table):
    """One cost in a blend.

    Attributes:
        hypothesis: The hypothesis whose cost is taken.
        at: The offset from k at which it is fitted, a length.
        weight: Its share of the blend. The weights are scaled to add up to 1.
    """

    hypothesis: str
    at: Length = 0
    weight: Number = Field(default=1.0, gt=0, le=1e15)


class Hypothesis(Table):
    """The states x = Hv + h that a fit may choose from.

    Attributes:
        free: The models whose states are all free.
        shapes: The columns of H, each a table from model to state values, at any amplitude. Flat
            values give each channel its own amplitude, and a list for each channel gives one
            amplitude to all.
        fixed: The vector h, as one such table of amplitudes.
        fit_on: The segments that the fit sees. Without it, they are those of `score_on`.
        score_on: The segments over which the cost is taken. Without it, they are all.
        dilations: Factors η that make it a bank of hypotheses, whose shapes are taken at η·i.
        parts: The costs of which it is a blend. A blend has no other key.
        ignore_residual: Whether its cost is taken off all costs of the window, so that none needs
            κ.
        zeroed: The models that take part in the fit, but are set to zero before the cost is taken.
    """

    free: Names = ()
    shapes: tuple[dict[str, StateValues], ...] = ()
    fixed: dict[str, FixedValues] = {}
    fit_on: Names | None = Field(default=None, min_length=1)
    score_on: Names | None = Field(default=None, min_length=1)
    dilations: tuple[Dilation, ...] = Field(default=(), max_length=MOST_CHOICES)
    parts: tuple[Part, ...] = Field(default=(), max_length=MOST_PARTS)
    ignore_residual: Flag = False
    zeroed: Names = ()

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if self.parts and any(value for key, value in self if key != "parts"):
            raise ValueError("a blend has no fit of its own; keep only 'parts', or remove them")
        return self


class Jump(Table):
    """A signal that jumps at each event, and then decays to a pedestal.

    Attributes:
        decay: The length in which it falls to 1/e. With `inf`, it does not fall.
        pedestal: The amplitude to which it falls, as a signed sample.
    """

    decay: Length
    pedestal: Amplitude = 0


class Estimate(Table):
    """A value that is read from a fit.

    Attributes:
        hypothesis: The fit to read.
        models: The models whose sum is read. Without it, they are those that are on at `at`.
        at: The offset at which they are read, a length.
        derivative: Which derivative to read in place of the value, per sample, up to the 8th.
        residual: Whether to give the sample less that value. It cannot go with weights.
        amplitude: The number of a shape, from 0, whose amplitude is read in place of a value.
        cost: The cost that the hypothesis belongs to. Without it, that is the one at the top.
        amplitudes: A factor for each shape. The sum of the amplitudes times these is read.
        jump: A table that reads the height of a jump from the means of three segments.
        misfit: Whether to read ½ ln(1 + J/ε) of the fit's cost J. It needs κ and a logarithm.
        constant: An amplitude that is added.
        every_sample: Whether it is an output at every sample. Without the key, it is one unless a
            detector has it as its `estimate` or in its `measurements`.
    """

    hypothesis: str
    models: Names | None = Field(default=None, min_length=1)
    at: Length = 0
    derivative: Integer = Field(default=0, ge=0, le=8)
    residual: Flag = False
    amplitude: Integer | None = Field(default=None, ge=0)
    cost: str | None = None
    amplitudes: tuple[Factor, ...] | None = Field(default=None, min_length=1)
    jump: Jump | None = None
    misfit: Flag = False
    constant: Amplitude = 0
    every_sample: Flag | None = None


class Measurement(Table):
    """A value that each event of a detector carries.

    Attributes:
        estimate: The estimate to take, which may be of any cost.
        at: How far from the event it is taken, a length.
    """

    estimate: str
    at: Length = 0


class Features(Table):
    """A fit as a vector z, in which distances are those between the fitted signals.

    Attributes:
        hypothesis: The fit. The vector has an entry for each of its columns, in their order.
        beyond: A hypothesis whose signals are left out, such as a baseline.
        cost: The cost that both belong to. Without it, that is the one at the top.
        detectors: The detectors whose events carry z, as `feature.0`, `feature.1` and so on.
        in_events: With false, those events carry only their cluster.
        every_sample: Whether z is an output at every sample, as `NAME.0`, `NAME.1` and so on.
            Without the key, it is one only if no detector and no templates take it.
        centres: A table from up to 256 labels to vectors. Each event names the nearest as its
            `cluster`. With no `detectors`, the estimate `NAME.cluster` numbers the nearest at every
            sample, from 0.
    """

    hypothesis: str
    beyond: str | None = None
    cost: str | None = None
    detectors: Names = ()
    in_events: Flag = True
    every_sample: Flag | None = None
    centres: dict[Label, Row] = Field(default={}, max_length=MOST_CHOICES)

    @property
    def is_streamed(self) -> bool:
        return not self.detectors if self.every_sample is None else self.every_sample

    @model_validator(mode="after")
    def _check_use(self) -> Self:
        if not (self.is_streamed or self.centres or (self.detectors and self.in_events)):
            raise ValueError("they go nowhere; set 'every_sample', or 'detectors' and 'in_events'")
        return self


EMPTY_GATE = "this gate passes nothing, as 'min' is above 'max'; swap them"


class Gate(Table):
    """A range that a value must lie in for a sample to be a candidate.

    Attributes:
        estimate: The estimate to judge. With several channels all must pass, unless it is named as
            in `"slope.1"`.
        amplitude: The number of the shape to judge instead, in whichever hypothesis wins.
        min: The lowest amplitude that passes.
        max: The highest amplitude that passes.
    """

    estimate: str | None = None
    amplitude: Integer | None = Field(default=None, ge=0)
    min: Amplitude | None = None
    max: Amplitude | None = None

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if (self.estimate is None) == (self.amplitude is None):
            raise ValueError("a gate judges one thing; give either 'estimate' or 'amplitude'")
        if self.min is None and self.max is None:
            raise ValueError("this gate passes everything; give 'min', 'max' or both")
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min > self.max:
            raise ValueError(EMPTY_GATE)
        return self


class Adaptive(Table):
    """A further threshold, which follows the LCRs of the events.

    Attributes:
        half_life: The length in which the threshold halves.
        share: The share of the level from which it starts after an event, from 0.01 to 4.
        follow: How far each event moves the level towards its own LCR, from 0.01 to 1.
    """

    half_life: Length
    share: Number = Field(default=0.35, ge=0.01, le=4)
    follow: Number = Field(default=0.25, ge=0.01, le=1)


class Artefact(Table):
    """A comparison that marks a tracker's candidate as an artefact.

    Attributes:
        test: The hypothesis that describes the artefact.
        against: The hypothesis that it is compared with.
        threshold: The LCR above which a channel shows an artefact.
        restarts: Whether an artefact counts only during the learning, and starts that again.
    """

    test: str
    against: str
    threshold: Setting
    restarts: Flag = False


class Memory(Table):
    """What a tracker remembers of its events' shape, so that it takes no other wave for one.

    Attributes:
        traits: A list of up to 4 mixes that describe a candidate's shape.
        likeness: The distance from the remembered traits within which a candidate is familiar.
        sure: The value of the first trait above which any candidate is familiar.
        stranger_margin: How far any other candidate must lie above the wave level.
        stranger_depth: How far below the signal level such a candidate is high enough anyway.
        pause_depth: How far below the signal level such a candidate may lie in a pause.
        witness_margin: How far above the noise level a candidate must lie to count in a pause.
    """

    traits: tuple[Mix, ...] = Field(min_length=1, max_length=MOST_TRAITS)
    likeness: Setting = 0.6
    sure: Setting = 7.96
    stranger_margin: Setting = 0.65
    stranger_depth: Setting = 0.63
    pause_depth: Setting = 0.8
    witness_margin: Setting = 0.35


class Tracker(Table):
    """A judge of candidates, against running levels of events and noise and against the rhythm.

    Margins are natural logarithms of amplitude, and an octave is a doubling of the time since the
    last event. `docs/tracker.md` has the rule.

    Attributes:
        refractory: The shortest time from one event to the next, a length.
        hold: How long an accepted candidate can be replaced. It is at least `refractory`.
        learning: How long the tracker listens before it judges. It is at least twice `hold`.
        relearning: How long a pause makes it learn anew, from once to about 16 times `learning`.
            With `inf`, it keeps its levels through any pause.
        interval: The length between events that it expects at first.
        share: How far the threshold lies from the signal level towards the noise level, from 0 to
            1.
        depth: The most that the threshold lies below the signal level.
        least_depth: The least that it does.
        early: How much it rises for each octave that a candidate is early.
        late: How much it falls for each octave that a candidate is late.
        wave_margin: How far it stays above the wave level while it falls.
        noise_margin: How far an unclear candidate must lie above the noise level.
        clear_lcr: The LCR above which a candidate is clear.
        mask: How far a very early candidate may lie below the last event.
        mask_slope: How much that mask widens for each octave since `refractory`.
        rival_margin: By how much a very early candidate must beat the held one.
        rhythm_margin: What a candidate that is on time is spared against a held one that was early.
        most_rise: The most that one event counts above the signal level.
        artefact: A table that tells artefacts from events.
        floor: The least amplitude of an event, from peak to peak of the tested shape.
        correction: A mix that is added to each candidate's height.
        memory: A table by which it tells its events from other waves in a pause.
    """

    refractory: Length
    hold: Length
    learning: Length
    relearning: Length
    interval: Length
    share: Number = Field(default=0.59, ge=0, le=1)
    depth: Setting = 1.77
    least_depth: Setting = 0.19
    early: Setting = 0.45
    late: Setting = 0.42
    wave_margin: Setting = 0.97
    noise_margin: Setting = 0.53
    clear_lcr: Setting = 0.37
    mask: Setting = 0.01
    mask_slope: Setting = 0.88
    rival_margin: Setting = 0.19
    rhythm_margin: Setting = 0.34
    most_rise: Setting = 0.36
    artefact: Artefact | None = None
    floor: Annotated[float | str, number_or_amplitude(gt=0)] | None = None
    correction: Mix = {}
    memory: Memory | None = None


class TriggerLevels(Table):
    """A threshold that follows the LCRs of a trigger's events. `docs/tracker.md` has the rule.

    Attributes:
        learning: How long the trigger listens, and gives no event, before it fires. A length.
        guard: How long after an event a candidate must also come near that event's peak.
        patience: How long after an event the next one is overdue.
        relearning: How long a pause makes it learn anew. With `inf`, only one that follows
            fewer than three events does.
        depth: How far the threshold lies below the signal level.
        guard_depth: How far a candidate within `guard` may lie below the last peak.
        late_depth: How far the threshold lies below the signal level once an event is overdue.
        wave_margin: How far it stays above the wave level until then.
        least_depth: The least that it lies below the signal level.
        most_rise: The most that one peak counts above the signal level.
    """

    learning: Length
    guard: Length
    patience: Length
    relearning: Length
    depth: Setting = 1.0
    guard_depth: Setting = 0.5
    late_depth: Setting = 1.5
    wave_margin: Setting = 0.2
    least_depth: Setting = 0.4
    most_rise: Setting = 0.2


class Trigger(Table):
    """A rule that fires at the first candidate, with no wait for a higher one.

    Attributes:
        blanking: How long after an event no other can come, a length.
        levels: The table of a threshold that follows the events.
    """

    blanking: Length
    levels: TriggerLevels | None = None


class Search(Table):
    """A range around another detector's events, in which the best sample is an event.

    Attributes:
        around: The detector whose events are the anchors.
        from_: The first offset from an anchor, a length.
        to: The last offset.
        shift: A length that is added to the event's index.
        expected: The offset at which the event is most likely.
        spread: The distance from `expected` at which an LCR counts 1 less.
    """

    around: str
    from_: Length = Field(alias="from")
    to: Length
    shift: Length = 0
    expected: Length | None = None
    spread: Length | None = None

    @model_validator(mode="after")
    def _check_expectation(self) -> Self:
        if (self.expected is None) != (self.spread is None):
            raise ValueError("'expected' and 'spread' go together; give both or neither")
        return self


class Harmonics(Table):
    """The samples around each event whose sums a core hands over for harmonic retrieval.

    Attributes:
        from_: The first offset from an event, a length.
        to: The last offset.
        rows: The rows of the block Hankel matrix, up to 256.
    """

    from_: Length = Field(alias="from")
    to: Length
    rows: Integer | None = Field(default=None, ge=2)


class Snippet(Table):
    """The samples around each event, which a core hands over as they came.

    Attributes:
        from_: The first offset from an event, a length.
        to: The last offset.
    """

    from_: Length = Field(alias="from")
    to: Length


class NoiseLevel(Table):
    """A further threshold, which each stream learns from its own candidates.

    Attributes:
        factor: How many times the noise level an event must pass, from 1 to 64.
        memory: About how many candidates the level follows, from 16 to 4,096. There is no event
            among the first so many.
    """

    factor: Number = Field(ge=1, le=64)
    memory: Integer = Field(default=128, ge=16, le=4096)


class Detector(Table):
    """A source of events, where the best `test` hypothesis beats `against` by enough.

    Attributes:
        test: A hypothesis, or a list in which the highest LCR wins. The first wins a tie.
        against: The null hypothesis.
        estimate: An estimate, or a list in which the highest wins. It takes the place of `test`
            and `against`, and its value that of the LCR.
        threshold: The LCR that a candidate must pass, or with `estimate` the amplitude. A list has
            one for each stream.
        distance: How long a candidate waits for a higher one, a length. It is required, unless
            there is a `search` or a `trigger`.
        min_present: With weights, the share of the window that a candidate needs.
        gates: A list of ranges that a candidate must lie in.
        amplitudes: Whether events carry the amplitudes of the winner's shapes.
        cost: The cost that its hypotheses belong to. Without it, that is the one at the top.
        adaptive: The table of an adaptive threshold.
        search: The table of a search, which takes the place of `distance`.
        harmonics: The table of the sums that follow each event.
        tracker: The table of a tracker.
        interval: Whether events carry the samples since the detector's last event.
        flags: Whether events carry words for what makes them doubtful.
        trigger: The table of a trigger.
        prompt: Whether its events come as soon as its own window allows, ahead of other costs.
            Without the key, they do if it has a `trigger` and the spec allows it.
        fraction: Whether events carry their time between two samples.
        measurements: The values that events carry, by the names of their columns.
        snippet: The table of the samples that follow each event.
        noise: The table of a threshold that follows the noise.
        traits: Inputs by name. Each is a table of weights on ½ ln(1 + J/ε) of some hypotheses.
        rhythm: The table of a rhythm.
        templates: The table of a bank of templates.
        history: The table of a history.
        classifier: The table of a classifier.
    """

    test: Names = Field(default=(), max_length=MOST_CHOICES)
    against: str = ""
    estimate: Names = Field(default=(), max_length=MOST_CHOICES)
    threshold: Thresholds
    distance: Length | None = None
    min_present: Number = Field(default=0.0, ge=0, le=1)
    gates: tuple[Gate, ...] = ()
    amplitudes: Flag = False
    cost: str | None = None
    adaptive: Adaptive | None = None
    search: Search | None = None
    harmonics: Harmonics | None = None
    tracker: Tracker | None = None
    interval: Flag = False
    flags: Flag = False
    trigger: Trigger | None = None
    prompt: Flag | None = None
    fraction: Flag = False
    measurements: dict[FieldName, Measurement] = Field(default={}, max_length=MOST_MEASUREMENTS)
    snippet: Snippet | None = None
    noise: NoiseLevel | None = None
    traits: dict[FieldName, Mix] = Field(default={}, max_length=MOST_INPUTS)
    rhythm: Rhythm | None = None
    templates: Templates | None = None
    history: History | None = None
    classifier: Classifier | None = None


class TwoSidedLine(Table):
    """Shorthand for a line to the left of k, a line from k on, and their eight hypotheses.

    Attributes:
        from_: The first offset of the left line, a length.
        to: The last offset of the right line.
        gamma: The γ of the left segment, and that of the right one.
        cut: The cut of the right segment, if it is endless.
    """

    from_: Length = Field(alias="from")
    to: Length
    gamma: tuple[Gamma, ...] = Field(default=(1.0, 1.0), min_length=2, max_length=2)
    cut: Length | None = None


class Lattice(Table):
    """A lattice filter, which is a core of its own.

    Attributes:
        direction: `"analysis"` gives the column `residual`. `"synthesis"` takes that, and gives
            `signal`.
        order: The number of stages, up to 64.
        coefficients: The first reflection coefficients. The others start at 0. Those of a synthesis
            lie between −1 and 1, and those of an analysis within ±32,768.
        block: A length. An analysis then gives the exact autocorrelation of each whole block, at
            the lags 0 to `order`.
    """

    direction: Literal["analysis", "synthesis"] = "analysis"
    order: Integer = Field(ge=1, le=64)
    coefficients: tuple[Annotated[Number, Field(gt=-(2**15), lt=2**15)], ...] = ()
    block: Length | None = None


class Watch(Table):
    """What a design looks for in the samples of each window, for events' flags and for columns.

    Attributes:
        rails: The lowest and the highest amplitude that the converter gives, as signed samples.
            Without the key, they are the ends of the input's range.
        spike: A length. Spikes that are no wider set the flag `spike`.
        columns: Those of `"clipped"`, `"flat"` and `"spike"` that are outputs at every sample, as
            `watch.clipped` and so on. Each is 0 or 1.
    """

    rails: tuple[Amplitude, ...] | None = Field(default=None, min_length=2, max_length=2)
    spike: Length | None = None
    columns: tuple[Literal["clipped", "flat", "spike"], ...] = ()


class Cost(Table):
    """A further window.

    Attributes:
        source: The estimate that it takes in place of the input. That estimate is then no output.
        noise: Its noise floor. Without it, that is `input.noise`.
        two_sided_line: As at the top of the spec.
        segments: As at the top of the spec.
        models: As at the top of the spec.
        hypotheses: As at the top of the spec.
    """

    source: str | None = None
    noise: Noise | None = None
    two_sided_line: TwoSidedLine | None = None
    segments: dict[Label, Segment] = {}
    models: dict[Label, Model] = {}
    hypotheses: dict[Label, Hypothesis] = {}


class Spec(Table):
    """A whole spec, as written. `docs/spec.md` explains it.

    Attributes:
        format: The version of this format.
        name: The name of the Verilog module. In a file without the key, it is the file's stem.
        planner_revision: The planner's revision. Name one to keep every bit in later releases.
            Without the key, it is the newest.
        input: The table of the samples.
        accuracy: The table of the error bounds.
        source: The estimate that the cost at the top takes in place of the input.
        two_sided_line: A shorthand that takes the place of `segments` and `models`.
        segments: The parts of the window, by name.
        models: The models, by name.
        hypotheses: The hypotheses, by name.
        costs: Further windows, by name.
        detectors: The detectors, by name.
        observers: The observers, by name.
        episodes: The episodes, by name.
        estimates: The estimates, by name.
        features: The feature vectors, by name.
        watch: The table of the faults that it looks for in the samples.
        lattice: A lattice filter, which takes the place of all tables but `input`.
        optimise: `"area"` or `"speed"`, for a core that is built without `--optimise`. The planner
            then prefers exact sums, which need no shadows.
    """

    format: Integer = SPEC_FORMAT
    name: ModuleName = "alssm_core"
    planner_revision: Integer | None = Field(default=None, ge=1)
    input: Input
    accuracy: Accuracy = Accuracy()
    source: str | None = None
    two_sided_line: TwoSidedLine | None = None
    segments: dict[Label, Segment] = {}
    models: dict[Label, Model] = {}
    hypotheses: dict[Label, Hypothesis] = {}
    costs: dict[Label, Cost] = Field(default={}, max_length=MOST_COSTS)
    detectors: dict[Label, Detector] = Field(default={}, max_length=MOST_CHOICES)
    observers: dict[Label, Observer] = Field(default={}, max_length=MOST_CHOICES)
    episodes: dict[Label, Episode] = Field(default={}, max_length=MOST_CHOICES)
    estimates: dict[Label, Estimate] = Field(default={}, max_length=MOST_CHOICES)
    features: dict[Label, Features] = Field(default={}, max_length=MOST_CHOICES)
    watch: Watch = Watch()
    lattice: Lattice | None = None
    optimise: Literal["area", "speed"] | None = None

    @classmethod
    def _check_kind(cls, table: Mapping[str, Any]) -> None:
        check_format(table.get("format"), SPEC_FORMAT)
