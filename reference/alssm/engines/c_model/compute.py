"""The pass that prints a graph as one C function."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from alssm.compiler.graph.graph import Graph, Node, Value
from alssm.compiler.graph.nonlinear import Clamp, Divide, Logarithm, Multiply, Saturate
from alssm.compiler.graph.stateful import Accumulator, Delay, FilterByLattice
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.engines.c_model.recursions import Cascade
from alssm.engines.c_model.statements import MACHINE_BITS, CExpression, Statements
from alssm.engines.c_model.syntax import (
    MODEL,
    SAMPLE,
    comment,
    constants,
    function,
    integer_type,
    table,
    template,
)
from alssm.maths.fixed_point import code_range


class ComputeFunction:
    """`compute` takes one step, from the graph's `inputs` to its ports in `outputs`.

    Attributes:
        members: What it keeps from step to step.
    """

    def __init__(self, graph: Graph, inputs: Sequence[str]) -> None:
        self._graph = graph
        self._body = Statements()
        self._known: dict[Value, CExpression] = {}
        self._cascades: dict[WindowedRecursion, Cascade] = {}
        self._ring_sizes: dict[Value, int] = {}
        self._used = {*chain(graph.outputs.values(), *(node.operands for node in graph.nodes))}
        self.members: list[str] = []
        for value, expression in zip(graph.inputs, inputs, strict=True):
            self._define(value, CExpression(expression))
        for unit, part in graph.units.items():
            self._body.add("", comment(unit))
            for node in part.nodes:
                self._print(node, [self._known[value] for value in node.operands])
        self._body.add("")
        for port, value in graph.outputs.items():
            self._body.add(f"now->{port} = {self._known[value].narrow};")

    @property
    def wide_bits(self) -> int:
        bodies = self._body, *(cascade.body for cascade in self._cascades.values())
        return max(body.wide_bits for body in bodies)

    def definitions(self) -> Iterator[str]:
        graph = self._graph
        for logarithm in graph.operations(Logarithm)[:1]:  # a plan has one for all costs
            yield constants({"INDEX_BITS": logarithm.index_bits, "STEP_BITS": logarithm.step_bits})
            yield table("int32_t OCTAVES", logarithm.octaves)
            yield table("int32_t KNOTS", logarithm.knots)
            yield template("logarithm.c")
        for lattice in graph.operations(FilterByLattice):
            sizes = {"STAGES": len(lattice.coefficients), "LATTICE_BITS": lattice.word.width}
            yield constants(sizes | {"COEFFICIENT_FRACTION": lattice.coefficient_word.fraction})
            yield template("lattice.c")
        yield from (cascade.definition for cascade in self._cascades.values())
        ports = (f"    int64_t {port}; {comment(graph.labels[port])}" for port in graph.outputs)
        yield "\n".join(["typedef struct {", *ports, "} outputs;"])
        parameters = MODEL, SAMPLE, "outputs *now"
        state = ["NAME_model_state *state = &model->state;"] if self.members else []
        yield function("static inline void compute", parameters, state + self._body.lines)

    def _define(self, value: Value, expression: CExpression) -> None:
        if value in self._used:
            self._known[value] = self._body.define(value.name, value.width, expression)

    def _print(self, node: Node, operands: Sequence[CExpression]) -> None:
        operation = node.operation
        body = self._body
        result = node.results[0]
        if isinstance(operation, SumOfProducts):
            self._known[result] = body.sum(result.name, operation, operands)
        elif isinstance(operation, WindowedRecursion):
            self._recursion(operation, node.results, operands)
        elif isinstance(operation, Accumulator):
            self._accumulate(operation.rise, result, operands)
        elif isinstance(operation, Divide):
            self._divide(operation, node.results, operands)
        else:
            self._define(result, self._expression(node, operands))

    def _expression(self, node: Node, operands: Sequence[CExpression]) -> CExpression:
        operand = operands[0]
        match node.operation:
            case Multiply(word=word, offset=offset, shift=shift):
                return self._body.rounded([(operand, operands[1])], offset, shift, word.width)
            case Clamp(floor=floor):
                name = "wide_greater" if operand.is_wide else "greater"
                least = CExpression.constant(floor).like(operand)
                return operand._replace(text=f"{name}({operand.text}, {least})")
            case Saturate(width=width, word=word) if word.width < width:
                if operand.is_wide:
                    return CExpression(f"saturated({operand.text}, {word.width})", True)
                lowest, highest = code_range(word.width)
                return CExpression(f"between({lowest}, {operand.text}, {highest})")
            case Saturate() | Delay(steps=0):
                return operand
            case Logarithm() if operand.is_wide:
                return CExpression(f"wide_logarithm({operand.text})")
            case Logarithm():
                return CExpression(f"logarithm({operand.low_bits}, 0)")
            case Delay(steps=steps):
                return self._tap(node.operands[0], steps)
            case FilterByLattice(is_synthesis=is_synthesis, coefficients=coefficients):
                self.members.append(f"int32_t backward[{len(coefficients)}];")
                name = "synthesised" if is_synthesis else "analysed"
                return CExpression(f"{name}(state->backward, model->settings.k, {operand.text})")
        raise NotImplementedError(type(node.operation).__name__)

    def _tap(self, value: Value, steps: int) -> CExpression:
        """All taps of a value share one ring. Its size is a power of two, which needs no wrap."""
        ring = f"{value.name}_line"
        if value not in self._ring_sizes:
            taps = zip(self._graph.nodes_of(Delay), self._graph.operations(Delay), strict=True)
            longest = max(delay.steps for node, delay in taps if node.operands == (value,))
            size = self._ring_sizes[value] = 1 << longest.bit_length()
            kind = integer_type(value.width)
            cast = f"({kind})" if value.width <= MACHINE_BITS // 2 else ""
            self.members.append(f"{kind} {ring}[{size}];")
            self._body.add(f"state->{ring}[state->step % {size}] = {cast}{value.name};")
        place = f"(state->step - {steps}) % {self._ring_sizes[value]}"
        return CExpression.of_width(f"state->{ring}[{place}]", value.width)

    def _accumulate(
        self, rise: SumOfProducts, result: Value, operands: Sequence[CExpression]
    ) -> None:
        kind = integer_type(result.width)
        self.members.append(f"{kind} {result.name};")
        state = CExpression.of_width(f"state->{result.name}", result.width)
        total = replace(rise, terms=(Term(len(operands), result.width, 1), *rise.terms))
        self._known[result] = self._body.sum(result.name, total, [*operands, state])
        cast = f"({kind})" if result.width <= MACHINE_BITS // 2 else ""
        self._body.add(f"{state.text} = {cast}{result.name};")

    def _recursion(
        self,
        recursion: WindowedRecursion,
        results: Sequence[Value],
        operands: Sequence[CExpression],
    ) -> None:
        if recursion not in self._cascades:
            self._cascades[recursion] = Cascade(f"advance_{len(self._cascades)}", recursion)
        cascade = self._cascades[recursion]
        name = results[0].name
        self.members += cascade.members(name)
        self._body.add(*cascade.step(f"state->{name}", *operands))
        states = cascade.states(f"state->{name}_live")
        for result, section in zip(results, recursion.sections, strict=True):
            if result in self._used:
                self._known[result] = self._body.sum(result.name, section.output, states)

    def _divide(
        self, operation: Divide, results: Sequence[Value], operands: Sequence[CExpression]
    ) -> None:
        body = self._body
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
            self._define(result, CExpression(part, True))
