"""The pass that prints a graph as C functions."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from alssm.compiler.graph.adjustable import Coefficient
from alssm.compiler.graph.graph import Graph, Node, Value, by_name
from alssm.compiler.graph.nonlinear import Clamp, Divide, Logarithm, Multiply, Saturate
from alssm.compiler.graph.stateful import Accumulator, Delay, FilterByLattice
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.engines.c_model.recursions import Cascade
from alssm.engines.c_model.statements import SHORT_BITS, WIDE, CExpression, Statements
from alssm.engines.c_model.syntax import (
    MODEL,
    SAMPLE,
    block,
    comment,
    constants,
    function,
    integer_type,
    table,
    template,
)
from alssm.maths.fixed_point import code_range

OUTPUTS = "NAME_model_outputs"
DATAPATH_SETTINGS = "model->settings.datapath"
_SUMMARIES = {
    "advance": "Takes a sample into the sums.",
    "compute": "The outputs that every result needs.",
    "complete": "The outputs that matter only at a candidate, or to `on_result`.",
}


class ComputeFunctions:
    """Three functions that fill in a struct of the graph's ports, each from what is there already.

    `advance` takes a step from the graph's `inputs`, and `compute` gives what every result needs.
    `complete` adds the outputs that are computed on demand, and can still do so a step later. With
    no hop, `compute` also advances.
    """

    def __init__(self, graph: Graph, inputs: Sequence[str], *, has_hop: bool) -> None:
        self._graph = graph
        self._kept: dict[str, Value] = {}
        for_results = graph.nodes_after_the_states if has_hop else {*graph.nodes}
        # Only the first function has the model, and so its settings.
        settings = {*graph.nodes_of(Coefficient)}
        for_results = for_results - settings if has_hop else for_results
        on_demand = graph.nodes_on_demand - settings
        parts = {"advance": {*graph.nodes} - for_results} if has_hop else {}
        parts |= {"compute": for_results - on_demand, "complete": on_demand}
        self._functions = {name: _Function(graph) for name in parts}
        self._first = next(iter(self._functions.values()))
        for value, expression in zip(graph.inputs, inputs, strict=True):
            self._first.define(value, CExpression(expression))
        for name, nodes in parts.items():
            self._print(self._functions[name], nodes)

    def _print(self, part: "_Function", nodes: Collection[Node]) -> None:
        graph = self._graph
        computed = by_name(*(node.results for node in graph.nodes if node in nodes))
        computed |= by_name(graph.inputs) if part is self._first else {}
        read = by_name(*(node.operands for node in graph.nodes if node in nodes))
        for name, value in read.items():
            if name not in computed:
                part.define(value, CExpression.of_width(f"now->{name}", value.width))
        part.print(nodes)
        read_later = by_name(*(node.operands for node in graph.nodes if node not in nodes))
        kept = {name: value for name, value in computed.items() if name in read_later}
        self._kept |= kept
        part.store(kept | {port: v for port, v in graph.outputs.items() if v.name in computed})

    @property
    def members(self) -> list[str]:
        """What it keeps from step to step."""
        return self._first.members

    @property
    def wide_bits(self) -> int:
        cascades = (cascade.body for cascade in self._first.cascades.values())
        bodies = (part.body for part in self._functions.values())
        return max(body.wide_bits for body in (*bodies, *cascades))

    @property
    def outputs_type(self) -> str:
        graph = self._graph
        members = [
            f"{_kind(value)} {port}; {comment(graph.labels[port])}"
            for port, value in graph.outputs.items()
        ]
        members += (f"{_kind(value)} {value.name};" for value in self._kept.values())
        return "\n".join(block("typedef struct", members, f" {OUTPUTS};"))

    def definitions(self) -> Iterator[str]:
        graph = self._graph
        for logarithm in graph.operations(Logarithm)[:1]:  # a plan has one for all costs
            yield constants({"INDEX_BITS": logarithm.index_bits, "STEP_BITS": logarithm.step_bits})
            yield table("int32_t OCTAVES", logarithm.octaves)
            yield table("int32_t KNOTS", logarithm.knots)
            most_bits = max(logarithm.index_bits, max(logarithm.rises).bit_length() + 1)
            product = CExpression.of_width("", most_bits + logarithm.step_bits)
            yield template("logarithm.c", product=f"u{product.kind}")
        for lattice in graph.operations(FilterByLattice):
            sizes = {"STAGES": len(lattice.coefficients), "LATTICE_BITS": lattice.word.width}
            yield constants(sizes | {"COEFFICIENT_FRACTION": lattice.coefficient_word.fraction})
            yield template("lattice.c")
        yield from (cascade.definition for cascade in self._first.cascades.values())
        for name, part in self._functions.items():
            parameters = [f"{OUTPUTS} *now"]
            lines = part.body.lines
            if part is self._first:
                parameters[:0] = MODEL, SAMPLE
                lines[:0] = ["NAME_model_state *state = &model->state;"] if self.members else []
            text = function(f"static inline void {name}", parameters, lines)
            yield f"{comment(_SUMMARIES[name])}\n{text}"


def _kind(value: Value) -> str:
    return CExpression.of_width("", value.width).kind


class _Function:
    """The statements for some nodes of a graph.

    Attributes:
        members: The states that they need in the model.
        cascades: The functions that they call for their recursions.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._known: dict[Value, CExpression] = {}
        self._ring_sizes: dict[Value, int] = {}
        self._used = {*chain(graph.outputs.values(), *(node.operands for node in graph.nodes))}
        self.body = Statements()
        self.cascades: dict[WindowedRecursion, Cascade] = {}
        self.members: list[str] = []

    def define(self, value: Value, expression: CExpression) -> None:
        if value in self._used:
            self._known[value] = self.body.define(value.name, value.width, expression)

    def print(self, nodes: Collection[Node]) -> None:
        for unit, part in self._graph.units.items():
            if chosen := [node for node in part.nodes if node in nodes]:
                self.body.add("", comment(unit))
            for node in chosen:
                self._print(node, [self._known[value] for value in node.operands])
        if nodes:
            self.body.add("")

    def store(self, members: Mapping[str, Value]) -> None:
        self.body.add(*(f"now->{name} = {self._known[v].text};" for name, v in members.items()))

    def _print(self, node: Node, operands: Sequence[CExpression]) -> None:
        result = node.results[0]
        match node.operation:
            case SumOfProducts() as total:
                self._known[result] = self.body.sum(result.name, total, operands)
            case Multiply() as product:
                self._known[result] = self.body.product(result.name, product, operands)
            case WindowedRecursion() as recursion:
                self._recursion(recursion, node.results, operands)
            case Accumulator(rise):
                self._accumulate(rise, result, operands)
            case Divide() as division:
                self._divide(division, node.results, operands)
            case Coefficient(name=name, width=width):
                self.define(result, CExpression.of_width(f"{DATAPATH_SETTINGS}.{name}", width))
            case _:
                self.define(result, self._expression(node, operands[0]))

    def _expression(self, node: Node, operand: CExpression) -> CExpression:
        match node.operation:
            case Clamp(floor=floor) if operand.is_wide:
                least = CExpression.constant(floor).wide
                return CExpression(f"wide_greater({operand.text}, {least})", WIDE)
            case Clamp(floor=floor):
                return CExpression(f"greater({operand.text}, {floor})")
            case Saturate(width=width, word=word) if word.width < width:
                if operand.is_wide:
                    return CExpression(f"saturated({operand.text}, {word.width})", WIDE)
                lowest, highest = code_range(word.width)
                return CExpression(f"between({lowest}, {operand.text}, {highest})")
            case Saturate() | Delay(steps=0, knot=None):
                return operand
            case Logarithm() if operand.is_wide:
                return CExpression(f"wide_logarithm({operand.text})", SHORT_BITS)
            case Logarithm(index_bits=index_bits, step_bits=step_bits):
                # Even a model whose memory is damaged then stays within the tables.
                mask = code_range(node.operands[0].width)[1]
                if operand.bits == SHORT_BITS and index_bits + step_bits < SHORT_BITS:
                    call = f"short_logarithm({operand.low_bits(SHORT_BITS)} & {mask:#x})"
                    return CExpression(call, SHORT_BITS)
                return CExpression(f"logarithm({operand.low_bits()} & {mask:#x}, 0)", SHORT_BITS)
            case Delay(steps=steps, knot=knot):
                age = f"(uint64_t){DATAPATH_SETTINGS}.{knot.name}" if knot else steps
                return self._tap(node.operands[0], age)
            case FilterByLattice(is_synthesis=is_synthesis, coefficients=coefficients):
                self.members.append(f"int32_t backward[{len(coefficients)}];")
                name = "synthesised" if is_synthesis else "analysed"
                return CExpression(f"{name}(state->backward, model->settings.k, {operand.text})")
        raise NotImplementedError(type(node.operation).__name__)

    def _tap(self, value: Value, steps: int | str) -> CExpression:
        """All taps of a value share one ring. Its size is a power of two, which needs no wrap."""
        ring = f"{value.name}_line"
        if value not in self._ring_sizes:
            taps = zip(self._graph.nodes_of(Delay), self._graph.operations(Delay), strict=True)
            longest = max(delay.longest for node, delay in taps if node.operands == (value,))
            size = self._ring_sizes[value] = 1 << longest.bit_length()
            kind = integer_type(value.width)
            cast = "" if kind == _kind(value) else f"({kind})"
            self.members.append(f"{kind} {ring}[{size}];")
            self.body.add(f"state->{ring}[state->step % {size}] = {cast}{value.name};")
        place = f"(state->step - {steps}) % {self._ring_sizes[value]}"
        return CExpression.of_width(f"state->{ring}[{place}]", value.width)

    def _accumulate(
        self, rise: SumOfProducts, result: Value, operands: Sequence[CExpression]
    ) -> None:
        state = CExpression.of_width(f"state->{result.name}", result.width)
        self.members.append(f"{state.kind} {result.name};")
        total = replace(rise, terms=(Term(len(operands), result.width, 1), *rise.terms))
        self._known[result] = self.body.sum(result.name, total, [*operands, state])
        self.body.add(f"{state.text} = {result.name};")

    def _recursion(
        self,
        recursion: WindowedRecursion,
        results: Sequence[Value],
        operands: Sequence[CExpression],
    ) -> None:
        if recursion not in self.cascades:
            self.cascades[recursion] = Cascade(f"advance_{len(self.cascades)}", recursion)
        cascade = self.cascades[recursion]
        name = results[0].name
        self.members += cascade.members(name)
        self.body.add(*cascade.step(f"state->{name}", *operands))
        states = cascade.states(f"state->{name}_live")
        for result, section in zip(results, recursion.sections, strict=True):
            if result in self._used:
                self._known[result] = self.body.sum(result.name, section.output, states)

    def _divide(
        self, operation: Divide, results: Sequence[Value], operands: Sequence[CExpression]
    ) -> None:
        body = self.body
        pivot = operands[0].wide
        parts = f"{results[0].name}_parts"
        body.add(f"wide {parts}[{len(results)}];")
        conditions = [f"!is_less({pivot}, {CExpression.constant(operation.smallest).wide})"]
        for number, division in enumerate(operation.divisions):
            width = division.quotient.width
            numerator_bits = operation.widths[division.numerator] + division.shift
            body.needs(max(numerator_bits, operation.widths[0] + width) + 2)
            numerator = f"shifted_left({operands[division.numerator].wide}, {division.shift})"
            places = f"&{parts}[{2 * number}], &{parts}[{2 * number + 1}]"
            conditions.append(f"divided({numerator}, {pivot}, {width}, {places})")
        body.add(f"if (!({' && '.join(conditions)}))", f"    memset({parts}, 0, sizeof {parts});")
        shifts = chain(*((0, division.remainder_shift) for division in operation.divisions))
        for number, (result, shift) in enumerate(zip(results, shifts, strict=True)):
            part = f"shifted_right({parts}[{number}], {shift})" if shift else f"{parts}[{number}]"
            self.define(result, CExpression(part, WIDE))
