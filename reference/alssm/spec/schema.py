"""The tables of a spec. A TOML file and the Python API build these same objects."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    TypeAdapter,
    model_validator,
)

from alssm.rules.limits import (
    MODULE_NAME_PATTERN,
    MOST_CHANNELS,
    MOST_CHOICES,
    MOST_INPUT_BITS,
    MOST_STREAMS,
    MOST_WEIGHT_BITS,
)
from alssm.spec.amplitudes import UNIT_PATTERN, in_codes, number_or_amplitude
from alssm.spec.lengths import Length
from alssm.system.errors import check_format, shortened, unknown

SPEC_FORMAT = 1
MOST_MATRIX_ROWS = 12
MOST_COSTS = 32
MOST_PARTS = 64
NOISE_LIMITS = 0.001, 2**32


def check_label(name: str) -> str:
    # Labels head CSV columns, so none may hold a dot or start like a spreadsheet formula.
    if not re.fullmatch(r"\w[\w -]{0,63}", name):
        raise ValueError(
            f"{shortened(name)} cannot be a name; use up to 64 letters, digits, spaces, _ and -, "
            "and start with a letter or digit"
        )
    return name


def _check_module_name(name: str) -> str:
    if not re.fullmatch(MODULE_NAME_PATTERN, name):
        raise ValueError(
            f"{shortened(name)} cannot name a Verilog module; use up to 64 of A-Z, a-z, 0-9 and _, "
            "and start with a letter"
        )
    return name


def _check_unit(unit: str) -> str:
    if not re.fullmatch(UNIT_PATTERN, unit):
        raise ValueError(f"{shortened(unit)} is not a unit; write a short one, such as mV or mmHg")
    return unit


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _is_nested(values: object) -> bool:
    return isinstance(values, list | tuple) and any(isinstance(v, list | tuple) for v in values)


def _flat_or_nested(values: object) -> object:
    return (_NESTED if _is_nested(values) else _FLAT).validate_python(values)


def _flat_or_nested_amplitudes(values: object) -> object:
    return (_NESTED_AMPLITUDES if _is_nested(values) else _AMPLITUDES).validate_python(values)


def _only_row(values: Any) -> object:
    return values[0] if _is_nested(values) and len(values) == 1 else values


def _as_model(table: object) -> object:
    """The class that `type` names, so that a message speaks of that class alone."""
    if isinstance(table, _Model):
        return table
    kind = table.get("type", "polynomial") if isinstance(table, Mapping) else "polynomial"
    if not isinstance(kind, str) or kind not in _MODEL_TYPES:
        raise ValueError(unknown("type", str(kind), _MODEL_TYPES))
    return _MODEL_TYPES[kind].model_validate(table)


Integer = Annotated[int, Strict()]
Number = Annotated[float, Strict(), Field(allow_inf_nan=False)]
Flag = Annotated[bool, Strict()]
Gamma = Annotated[Number, Field(ge=0.001, le=1000)]
Amplitude = Annotated[float | str, number_or_amplitude()]
Noise = Annotated[float | str, number_or_amplitude(ge=NOISE_LIMITS[0], le=NOISE_LIMITS[1])]
Dilation = Annotated[Number, Field(ge=0.01, le=100)]
Label = Annotated[str, AfterValidator(check_label)]
Names = Annotated[
    tuple[str, ...], BeforeValidator(_as_list, json_schema_input_type=str | tuple[str, ...])
]
TaperName = Literal["rectangular", "hann", "hamming", "blackman"]
Row = tuple[Number, ...]
StateValues = Annotated[Row | tuple[Row, ...], BeforeValidator(_flat_or_nested)]
_FLAT: TypeAdapter[Row] = TypeAdapter(Row)
_NESTED: TypeAdapter[tuple[Row, ...]] = TypeAdapter(tuple[Row, ...])
Amplitudes = tuple[Amplitude, ...]
FixedValues = Annotated[
    Amplitudes | tuple[Amplitudes, ...], BeforeValidator(_flat_or_nested_amplitudes)
]
_AMPLITUDES: TypeAdapter[Amplitudes] = TypeAdapter(Amplitudes)
_NESTED_AMPLITUDES: TypeAdapter[tuple[Amplitudes, ...]] = TypeAdapter(tuple[Amplitudes, ...])
# A tracker's settings. Each fits a register of 8 bits, of which 5 are the fraction.
Setting = Annotated[Number, Field(ge=0, le=7.96)]


class Table(BaseModel):
    """A frozen table of a TOML file, which names the nearest key for one that it does not know."""

    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            cls._check_kind(table)
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in keys and key not in cls.model_fields:
                    raise ValueError(unknown("key", str(key), keys))
        return table

    @classmethod
    def _check_kind(cls, table: Mapping[str, Any]) -> None:
        """Refuse a table whose kind would explain its strange keys."""


class Input(Table):
    """Samples of `bits` bits, their noise floor in codes rms, and their weights' bits.

    With `unsigned`, recordings and the exported port have codes from 0, whose zero is the middle.
    Each of the `streams` is a signal of its own, with all `channels`. Channels that are `separate`
    are fitted each alone, and their LCRs are averaged. `gain` is the codes to one `unit`.
    """

    bits: Integer = Field(ge=2, le=MOST_INPUT_BITS)
    channels: Integer = Field(default=1, ge=1, le=MOST_CHANNELS)
    rate: Number | None = Field(default=None, gt=0)
    noise: Noise = 12**-0.5
    weights: Integer = Field(default=0, ge=0, le=MOST_WEIGHT_BITS)
    unsigned: Flag = False
    streams: Integer = Field(default=1, ge=1, le=MOST_STREAMS)
    separate: Flag = False
    unit: Annotated[str, AfterValidator(_check_unit)] | None = None
    gain: Number | None = Field(default=None, ge=1e-15, le=1e18)
    edges: Literal["whole", "zero"] = "whole"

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
    """How far the hardware's arithmetic (`lcr`, `estimate`) and its window (`window`) may stray."""

    lcr: Number = Field(default=0.01, ge=1e-6, le=1)
    estimate: Annotated[float | str, number_or_amplitude(gt=0)] = 0.5
    window: Number = Field(default=0.005, ge=1e-9, le=0.5)


class _Model(Table):
    on: Names | None = Field(default=None, min_length=1)

    def model_post_init(self, context: Any) -> None:
        # A model's class stands for its type, which text must then spell out.
        self.model_fields_set.add("type")


class Polynomial(_Model):
    """The model (i/scale)⁰ … (i/scale)^degree, on the segments `on` (all if None)."""

    type: Literal["polynomial"] = "polynomial"
    degree: Integer = Field(ge=0, le=8)
    scale: Length = 1


class Exponential(_Model):
    """The model growthⁱ."""

    type: Literal["exponential"] = "exponential"
    growth: Number = Field(ge=-1000, le=1000)


class Sinusoid(_Model):
    """The model growthⁱ cos(2πi/period), and then the same with sin."""

    type: Literal["sinusoid"] = "sinusoid"
    period: Length
    growth: Gamma = 1.0


class Product(_Model):
    """Every product of the basis functions of two models, the second running fastest."""

    type: Literal["product"] = "product"
    factors: tuple["Model", ...] = Field(min_length=2, max_length=2)


class StateSpace(_Model):
    """The model C·Aⁱ."""

    type: Literal["state_space"] = "state_space"
    A: tuple[Row, ...] = Field(min_length=1, max_length=MOST_MATRIX_ROWS)
    C: Annotated[Row, BeforeValidator(_only_row, json_schema_input_type=Row | tuple[Row])]


Model = Annotated[
    Polynomial | Exponential | Sinusoid | Product | StateSpace, BeforeValidator(_as_model)
]
_MODEL_TYPES: dict[str, type[_Model]] = {
    kind.model_fields["type"].default: kind
    for kind in (Polynomial, Exponential, Sinusoid, Product, StateSpace)
}
Product.model_rebuild()


class Taper(Table):
    """A window that is the output of a `model`, whose states are fixed at `state`."""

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
    """Offsets `from_` to `to`, of which i weighs weight · taper · gamma^(i − origin)."""

    from_: Length = Field(alias="from")
    to: Length
    gamma: Gamma = 1.0
    origin: Length = 0
    weight: Number = Field(default=1.0, gt=0, le=1e15)
    taper: Annotated[TaperName | Taper, BeforeValidator(_as_taper)] = "rectangular"
    constant_weight: Flag = False
    cut: Length | None = None


class Part(Table):
    """The cost of a `hypothesis`, fitted `at` an offset from k, and its `weight` in a blend."""

    hypothesis: str
    at: Length = 0
    weight: Number = Field(default=1.0, gt=0, le=1e15)


class Hypothesis(Table):
    """The states x = Hv + h: any of the `free` models, multiples of `shapes`, and `fixed`.

    They are fitted on the segments `fit_on`, and their cost is taken on `score_on` (all if None).
    With `dilations`, it is a bank: one hypothesis for each η, whose shapes are taken at η·i.
    With `parts`, and no other key, it is a blend: the weighted geometric mean of their costs.
    With `ignore_residual`, its cost is taken off every cost of its window, so that none needs κ.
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


class Estimate(Table):
    """The fitted value of `models` at the offset `at`, or the amplitude of a shape, by its number.

    `derivative` is taken per sample. `residual` gives the sample less the fitted value.
    """

    hypothesis: str
    models: Names | None = Field(default=None, min_length=1)
    at: Length = 0
    derivative: Integer = Field(default=0, ge=0, le=8)
    residual: Flag = False
    amplitude: Integer | None = Field(default=None, ge=0)
    cost: str | None = None


class Features(Table):
    """The fit of a hypothesis as a vector z, in which distances are those between fitted signals.

    What the hypothesis `beyond` can fit is left out. The events of `detectors` carry z if
    `in_events`, and the name of the nearest of the `centres`. It is an output at every sample if
    `every_sample`, which by default it is only without detectors.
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
    """A range that an event demands of an estimate, or of the amplitude of the winner's shape."""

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
    """A further threshold: a `share` of a level that each event moves `follow` of the way to its
    LCR. It halves in each `half_life` since the last event."""

    half_life: Length
    share: Number = Field(default=0.35, ge=0.01, le=4)
    follow: Number = Field(default=0.25, ge=0.01, le=1)


class Artefact(Table):
    """A channel shows an artefact where the LCR of `test` and `against` is above `threshold`."""

    test: str
    against: str
    threshold: Setting


class Tracker(Table):
    """Judges each candidate against running levels of events and noise, and against the rhythm.

    Margins are natural logarithms of amplitude, and slopes are those for a doubling of the time
    since the last event. `docs/tracker.md` has the rule.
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


class Search(Table):
    """The offsets from each event of the detector `around`. The best one is moved by `shift`.

    With `expected` and `spread`, an offset's LCR counts ((offset − expected) / spread)² less.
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
    """The offsets from each event, whose samples make a block Hankel matrix of so many `rows`."""

    from_: Length = Field(alias="from")
    to: Length
    rows: Integer | None = Field(default=None, ge=2)


class Detector(Table):
    """Events where the best `test` hypothesis beats `against` by an LCR above `threshold`.

    It needs either a `distance` or a `search`.
    """

    test: Names = Field(min_length=1, max_length=MOST_CHOICES)
    against: str
    threshold: Number
    distance: Length | None = None
    min_present: Number = Field(default=0.0, ge=0, le=1)
    gates: tuple[Gate, ...] = ()
    amplitudes: Flag = False
    cost: str | None = None
    adaptive: Adaptive | None = None
    search: Search | None = None
    harmonics: Harmonics | None = None
    tracker: Tracker | None = None


class TwoSidedLine(Table):
    """Shorthand for a line on `from_`..−1, a line on 0..`to`, and their eight hypotheses."""

    from_: Length = Field(alias="from")
    to: Length
    gamma: tuple[Gamma, ...] = Field(default=(1.0, 1.0), min_length=2, max_length=2)
    cut: Length | None = None


class Lattice(Table):
    """A lattice filter, whose first reflection `coefficients` start as given and the rest at 0.

    An analysis also gives the autocorrelation of each `block` of samples, if that is set.
    """

    direction: Literal["analysis", "synthesis"] = "analysis"
    order: Integer = Field(ge=1, le=64)
    coefficients: tuple[Annotated[Number, Field(gt=-(2**15), lt=2**15)], ...] = ()
    block: Length | None = None


class Cost(Table):
    """A further window on the same input, with models, hypotheses and a `noise` of its own."""

    noise: Noise | None = None
    two_sided_line: TwoSidedLine | None = None
    segments: dict[Label, Segment] = {}
    models: dict[Label, Model] = {}
    hypotheses: dict[Label, Hypothesis] = {}


class Spec(Table):
    """A whole spec, as written. `docs/spec.md` describes every key."""

    format: Integer = SPEC_FORMAT
    name: Annotated[str, AfterValidator(_check_module_name)] = "alssm_core"
    input: Input
    accuracy: Accuracy = Accuracy()
    two_sided_line: TwoSidedLine | None = None
    segments: dict[Label, Segment] = {}
    models: dict[Label, Model] = {}
    hypotheses: dict[Label, Hypothesis] = {}
    costs: dict[Label, Cost] = Field(default={}, max_length=MOST_COSTS)
    detectors: dict[Label, Detector] = Field(default={}, max_length=MOST_CHOICES)
    estimates: dict[Label, Estimate] = Field(default={}, max_length=MOST_CHOICES)
    features: dict[Label, Features] = Field(default={}, max_length=MOST_CHOICES)
    lattice: Lattice | None = None

    @classmethod
    def _check_kind(cls, table: Mapping[str, Any]) -> None:
        check_format(table.get("format"), SPEC_FORMAT)
