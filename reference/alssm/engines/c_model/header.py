"""`NAME_model.h`: the types and the functions that a user sees."""

from collections.abc import Iterable, Iterator
from importlib import metadata
from itertools import chain

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import (
    coefficient_settings,
    detector_settings,
    lattice_settings,
    window_settings,
)
from alssm.compiler.plan.untuned import core_hash
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.stages.stage import Setting
from alssm.engines.c_model.syntax import block, comment, integer_type, members, template

_LIMB_BITS = 32
_KINDS = {"label": "label", "signs": "signs' bit"}
_LOAD = """/* Ends the recording, and takes the table that `alssm settings --format c` prints,
   as the core does. Of the streams' own coefficients, it takes those of `stream`. */
void NAME_model_load(NAME_model *model, const uint32_t (*writes)[2], uint32_t count,
                     uint32_t stream, const NAME_model_listener *listener);
"""


def header(
    plan: Plan, origin: Iterable[str], types: Iterable[str], state: Iterable[str], wide_bits: int
) -> str:
    """`state` has the members that the model keeps during a recording, with further `types`."""
    private = []
    if wide_bits:
        private.append(template("wide.h", limbs=max(3, -(-wide_bits // _LIMB_BITS))))
    if plan.detectors:
        private.append(template("picker.h"))
    private += (f"{each}\n" for each in types)
    private.append("\n".join(block("typedef struct", state, " NAME_model_state;")))
    return template(
        "model.h",
        name=plan.name,
        constants="\n".join([*origin, *_constants(plan)]),
        sample=members(_sample(plan)),
        numbers=_numbers(plan),
        carried=members(_carried(plan)),
        columns=_columns(plan),
        settings="\n".join(_settings(plan)),
        private="\n".join(private),
        load=f"\n{_LOAD}" if plan.adjustable else "",
    )


def identity(plan: Plan, rate: float | None) -> Iterator[str]:
    """Yields the macros that say what the model was made from."""
    version = metadata.version("alssm-hdl")
    yield f'#define NAME_MODEL_VERSION "{version}" {comment("of alssm-hdl")}'
    yield f"#define NAME_MODEL_HASH {core_hash(plan):#018x}ull {comment('as its core reads')}"
    if rate:
        yield f"#define NAME_MODEL_RATE_HZ {rate:.17g} {comment('its lengths are for this rate')}"


def column_fractions(plan: Plan) -> dict[str, int]:
    """Of each column of a result. They are those of the core's ports."""
    return {name: plan.column_fraction(name) for name in plan.trace_columns}


def settings_by_place(plan: Plan, stream: int = 0) -> dict[str, Setting]:
    """By their members in `NAME_model_settings`."""
    places = {f"k[{stage}]": setting for stage, setting in enumerate(lattice_settings(plan))}
    for number, rule in enumerate(plan.detectors):
        settings = detector_settings(plan, rule.for_stream(stream))
        places |= {f"detectors[{number}].{each.name}": each for each in settings}
    return places | {f"datapath.{each.name}": each for each in _of_the_datapath(plan, stream)}


def _of_the_datapath(plan: Plan, stream: int = 0) -> list[Setting]:
    return [*window_settings(plan), *coefficient_settings(plan, stream)]


def _constants(plan: Plan) -> Iterator[str]:
    values = {
        "CHANNELS": (plan.channels, "of one stream"),
        "BITS": (plan.bits, "of a code; higher ones are not read"),
        "ZERO": (plan.unsigned << (plan.bits - 1), "the code that stands for 0"),
        "WEIGHT_BITS": (plan.weight_bits, "0 if samples have no weights"),
        "COLUMNS": (len(plan.trace_columns), "of a result"),
        "LCR_FRACTION": (plan.lcr_port.fraction, "its fraction bits"),
    }
    if plan.most_amplitudes:
        values["AMPLITUDE_FRACTION"] = plan.amplitude_word.fraction, "its fraction bits"
    if plan.most_features:
        values["FEATURE_FRACTION"] = plan.feature_word.fraction, "its fraction bits"
    for name, added in plan.further_fields.items():
        if added.field.fraction is not None:
            values[f"FRACTION_OF_{name.upper()}"] = added.field.fraction, "its fraction bits"
    for name, (value, meaning) in values.items():
        number = value if value >= 0 else f"({value})"
        yield f"#define NAME_MODEL_{name} {number} {comment(meaning)}"


def _sample(plan: Plan) -> Iterator[str]:
    yield f"{'uint32_t' if plan.unsigned else 'int32_t'} codes[NAME_MODEL_CHANNELS];"
    if plan.weight_bits:
        yield f"uint16_t weights[NAME_MODEL_CHANNELS]; {comment(f'{plan.full_weight} is full')}"


def _numbers(plan: Plan) -> str:
    def listed(kind: str, names: Iterable[str]) -> str:
        return f"{kind} " + ", ".join(f"{number} is {name}" for number, name in enumerate(names))

    lines = []
    for number, rule in enumerate(plan.detectors):
        kinds = {"hypothesis": rule.tests, "cluster": rule.clusters}
        kinds |= {_KINDS[field]: names for field, names in rule.named_codes.items()}
        named = (f" Its {listed(kind, names)}." for kind, names in kinds.items() if names)
        lines.append(f"Detector {number} is {rule.name}.{''.join(named)}")
    return comment(*lines) if lines else comment("This design has no detector.")


def _carried(plan: Plan) -> Iterator[str]:
    if plan.has_clusters:
        yield "uint32_t cluster;"
    if plan.most_amplitudes:
        yield f"int64_t amplitudes[{plan.most_amplitudes}];"
    if plan.most_features:
        yield f"int64_t features[{plan.most_features}];"
    for name, added in plan.further_fields.items():
        yield f"int64_t {name}; {comment(added.meaning)}"


def _columns(plan: Plan) -> str:
    fractions = enumerate(column_fractions(plan).items())
    lines = (f"Column {n} is {name}, with {bits} fraction bits." for n, (name, bits) in fractions)
    return comment("Each index that has a whole window has a result.", *lines)


def _settings(plan: Plan) -> Iterator[str]:
    yield comment("These have the names and the formats of the core's registers.")
    datapath: list[str] = []
    if settings := _of_the_datapath(plan):
        kinds = (integer_type(max(32, each.width + (not each.is_signed))) for each in settings)
        fields = (f"{kind} {each.name};" for kind, each in zip(kinds, settings, strict=True))
        datapath += [
            comment("Only NAME_model_load may change these."),
            *block("struct", fields, " datapath;"),
        ]
    if not plan.detectors:
        stages = [*lattice_settings(plan)]
        member = f"int32_t k[{len(stages)}]; {_format(stages[0])}" if stages else "char none;"
        yield from block("typedef struct", datapath or [member], " NAME_model_settings;")
        return
    every = [*chain(*(detector_settings(plan, rule) for rule in plan.detectors))]
    widest = {setting.name: setting for setting in sorted(every, key=lambda each: each.width)}
    lines = []
    for name in dict.fromkeys(s.name for s in every):
        kind = integer_type(max(32, widest[name].width + (not widest[name].is_signed)))
        is_gate = name.startswith("gate")
        lines.append(
            f"{kind} {name}; {comment('as its readout') if is_gate else _format(widest[name])}"
        )
    yield from block("typedef struct", lines, " NAME_model_detector_settings;")
    yield ""
    timetable = Timetable(plan)
    fixed = [
        f"Leave detectors[{number}].{name} as it is, since it sizes the model."
        for number, name in _fixed_lengths(plan, timetable)
    ]
    if fixed:
        yield comment(*fixed)
    member = f"NAME_model_detector_settings detectors[{len(plan.detectors)}];"
    yield from block("typedef struct", [member, *datapath], " NAME_model_settings;")


def _fixed_lengths(plan: Plan, timetable: Timetable) -> Iterator[tuple[int, str]]:
    for number, rule in enumerate(plan.detectors):
        names = (setting.name for setting in detector_settings(plan, rule))
        yield from ((number, name) for name in names if name in timetable.fixed_settings(rule))


def _format(setting: Setting) -> str:
    kind = "signed" if setting.is_signed else "unsigned"
    fraction = f", of which {setting.fraction} are fraction bits" if setting.fraction else ""
    return comment(f"{setting.width} bits, {kind}{fraction}")
