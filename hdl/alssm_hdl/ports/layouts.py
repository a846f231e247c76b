"""What one transfer of each of a core's streams holds."""

from itertools import product

from amaranth import Shape, Value, signed
from amaranth.lib import data

from alssm.compiler.graph.graph import numbered
from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.parts import LCR_PORT
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.correlations import SUM_BITS
from alssm.maths.fixed_point import Word

DWORD_BITS = 32
_EVENT = {"index": INDEX_BITS, "lcr": signed(LCR_PORT.width), "detector": 8, "hypothesis": 8}
SUM_WORD = data.StructLayout({"word": signed(SUM_BITS)})

Fields = dict[str, dict[str, int]]


def sample_layout(plan: Plan) -> data.StructLayout:
    return data.StructLayout(sample_fields(plan) | {"last": 1})


def sample_fields(plan: Plan) -> dict[str, object]:
    """With several channels, `data` and `weight` are arrays."""

    def each_channel(shape: Shape) -> object:
        return shape if plan.channels == 1 else data.ArrayLayout(shape, plan.channels)

    weight = {"weight": each_channel(Shape(plan.weight_bits))} if plan.weight_bits else {}
    return {"data": each_channel(signed(plan.bits)), **weight}


def by_channel(field: Value | data.View) -> list[Value]:
    """A field of `sample_layout`, as a list."""
    return (
        [field[n] for n in range(field.shape().length)] if isinstance(field, data.View) else [field]
    )


def event_layout(plan: Plan) -> data.StructLayout:
    dwords = (
        {f"amplitude_{n}": _whole_dwords(plan.amplitude_word) for n in range(plan.most_amplitudes)}
        | {f"feature_{n}": _whole_dwords(plan.feature_word) for n in range(plan.most_features)}
        | ({"cluster": Shape(DWORD_BITS)} if plan.has_clusters else {})
    )
    for name, added in plan.further_fields.items():
        dwords[name] = Shape(_in_whole_dwords(added.field.width), added.field.is_signed)
    tag = {"stream": 16} if plan.streams > 1 else {"spare": 16} if dwords else {}
    return data.StructLayout(_EVENT | tag | dwords)


def traced_columns(plan: Plan) -> list[str]:
    """The columns of the trace stream. Estimates have a stream of their own."""
    return [name for name in plan.trace_columns if name not in plan.estimates]


def trace_layout(plan: Plan) -> data.StructLayout:
    """An index, and each LCR and the share present at it."""
    columns = data.ArrayLayout(signed(LCR_PORT.width), len(traced_columns(plan)))
    return data.StructLayout({"index": INDEX_BITS, "columns": columns})


def estimate_layout(plan: Plan) -> data.StructLayout:
    """An index, and each estimate at it."""
    words = (plan.readout_words[name] for name in plan.estimates)
    estimates = {f"estimate_{number}": _whole_dwords(word) for number, word in enumerate(words)}
    return data.StructLayout({"index": INDEX_BITS} | estimates)


def with_last(payload: object) -> data.StructLayout:
    return data.StructLayout({"data": payload, "last": 1})


def in_lanes(element: data.Layout, lanes: int) -> data.StructLayout:
    """A transfer of consecutive elements, with a bit of `keep` for each one that is in use."""
    return data.StructLayout({"lanes": data.ArrayLayout(element, lanes), "keep": lanes, "last": 1})


def in_samples(plan: Plan, steps: Value) -> Value:
    """Returns a count of results times the hop, from an adder for each of its bits."""
    first, *others = (
        steps.shift_left(n) for n in range(plan.hop.bit_length()) if (plan.hop >> n) & 1
    )
    return sum(others, first) if plan.hop > 1 else steps


def whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def port_fields(plan: Plan, *, trace: bool, lanes: int = 1) -> dict[str, Fields]:
    """Where each field lies in each AXI4-Stream port, and how to read it."""
    ports = _fields_of_one_lane(plan, trace)
    if lanes == 1:
        return ports
    strides = lane_bits(plan)
    for port in ports.keys() & strides.keys():
        ports[port] = {
            f"lane_{lane}.{name}": field | {"offset": field["offset"] + lane * strides[port]}
            for lane, (name, field) in product(range(lanes), ports[port].items())
        }
    return ports


def lane_bits(plan: Plan) -> dict[str, int]:
    """The bits of one lane, in each port that has lanes."""
    return {
        "s_axis_tdata": plan.channels * whole_bytes(plan.bits),
        "s_axis_tuser": plan.channels * plan.weight_bits,
        "estimate_axis_tdata": estimate_layout(plan).size,
        "trace_axis_tdata": trace_layout(plan).size,
    }


def _fields_of_one_lane(plan: Plan, trace: bool) -> dict[str, Fields]:
    def field(offset: int, width: int, signed: bool = False, fraction: int = 0) -> dict[str, int]:
        return {"offset": offset, "width": width, "signed": signed, "fraction": fraction}

    def member(place: data.Field, fraction: int = 0) -> dict[str, int]:
        return field(place.offset, place.width, Shape.cast(place.shape).signed, fraction)

    def channels(name: str, stride: int, width: int, signed: bool) -> Fields:
        names = [f"{name}_{n}" for n in range(plan.channels)] if plan.channels > 1 else [name]
        return {label: field(n * stride, width, signed) for n, label in enumerate(names)}

    lcr = plan.lcr_port
    fractions = {name: added.field.fraction or 0 for name, added in plan.further_fields.items()}
    fractions |= numbered("amplitude", [plan.amplitude_word.fraction] * plan.most_amplitudes)
    fractions |= numbered("feature", [plan.feature_word.fraction] * plan.most_features)
    fractions["lcr"] = lcr.fraction
    event = {
        name: member(place, fractions.get(name, 0))
        for name, place in event_layout(plan)
        if name != "spare"
    }
    ports = {
        "s_axis_tdata": channels("sample", whole_bytes(plan.bits), plan.bits, signed=True),
        "m_axis_tdata": event,
    }
    if plan.weight_bits:
        ports["s_axis_tuser"] = channels("weight", plan.weight_bits, plan.weight_bits, signed=False)
    if plan.estimates:
        layout = estimate_layout(plan)
        ports["estimate_axis_tdata"] = {"index": event["index"]} | {
            name: member(layout[f"estimate_{n}"], plan.readout_words[name].fraction)
            for n, name in enumerate(plan.estimates)
        }
    if trace:
        ports["trace_axis_tdata"] = {"index": event["index"]} | {
            name: field(INDEX_BITS + n * lcr.width, lcr.width, True, plan.column_fraction(name))
            for n, name in enumerate(traced_columns(plan))
        }
    if plan.correlations:
        ports["sums_axis_tdata"] = {"word": member(SUM_WORD["word"])}
    return ports


def _whole_dwords(word: Word) -> Shape:
    return signed(_in_whole_dwords(word.width))


def _in_whole_dwords(bits: int) -> int:
    return -(-bits // DWORD_BITS) * DWORD_BITS
