"""A windowed recursion in C."""

from alssm.compiler.graph.expansion import Origin, live_updates
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.engines.c_model.statements import CExpression, Statements
from alssm.engines.c_model.syntax import block, comment, function


class Cascade:
    """The C function `name`, which takes one copy of a recursion's sections a step further."""

    def __init__(self, name: str, recursion: WindowedRecursion) -> None:
        self._name = name
        self._recursion = recursion
        self._state_bits = max(section.update.word.width for section in recursion.sections)
        self.body = Statements()
        self._advance()

    def states(self, array: str) -> list[CExpression]:
        numbers = range(len(self._recursion.sections))
        return [CExpression.of_width(f"{array}[{n}]", self._state_bits) for n in numbers]

    def members(self, prefix: str) -> list[str]:
        """What one recursion keeps. An exact one needs no shadow."""
        kind = self.states("")[0].kind
        count = len(self._recursion.sections)
        live = f"{kind} {prefix}_live[{count}];"
        shadow = [f"{kind} {prefix}_shadow[{count}];", f"uint32_t {prefix}_phase;"]
        return [live] if self._recursion.is_exact else [live, *shadow]

    def step(self, prefix: str, entering: CExpression, leaving: CExpression) -> list[str]:
        """The statements that bring `PREFIX_live` up to date."""
        recursion = self._recursion
        live, shadow, phase = (f"{prefix}_{part}" for part in ("live", "shadow", "phase"))
        samples = f"{entering.text}, {leaving.text}"
        if recursion.is_exact:
            return [f"{self._name}({live}, {samples});"]
        take_over = [
            f"memcpy({live}, {shadow}, sizeof {live});",
            f"memset({shadow}, 0, sizeof {live});",
        ]
        *swap, _ = block(f"if ({phase} == {(recursion.delay - 1) % recursion.length})", take_over)
        return [
            f"{self._name}({shadow}, {samples}, false);",
            *swap,
            *block("} else", [f"{self._name}({live}, {samples}, true);"]),
            f"{phase} = around({phase}, 1, {recursion.length});",
        ]

    @property
    def definition(self) -> str:
        recursion = self._recursion
        sample = CExpression.of_width("", recursion.width).kind
        parameters = [
            f"{self.states('')[0].kind} *state",
            f"{sample} entering",
            f"{sample} leaving",
        ]
        if not recursion.is_exact:
            parameters.append("bool is_live")
        kind = "complex" if recursion.parts == 2 else "real"
        summary = f"A step of a {kind} recursion over {recursion.length} samples."
        if not recursion.is_exact:
            summary += " Nothing leaves a shadow, which is filling."
        text = function(f"static inline void {self._name}", parameters, self.body.lines)
        return f"{comment(summary)}\n{text}"

    def _advance(self) -> None:
        recursion = self._recursion
        body = self.body
        before = self.states("state")
        entering, leaving = (
            CExpression.of_width(n, recursion.width) for n in ("entering", "leaving")
        )
        after: list[CExpression] = []
        states = {Origin.OLD_STATE: before, Origin.NEW_STATE: after}
        for number, total, selections in live_updates(recursion, has_shadow=False):
            section = recursion.sections[number]
            operands = []
            for origin, source, _ in selections:
                if origin is Origin.ENTERING:
                    operands.append(body.sum(f"gained_{number}", section.entering, [entering]))
                elif origin is Origin.LEAVING:
                    term = body.sum(f"lost_{number}", section.leaving, [leaving])
                    if not recursion.is_exact:
                        gated = f"is_live ? {term.text} : {CExpression.constant(0).like(term)}"
                        width = section.leaving.word.width
                        term = body.define(f"left_{number}", width, term._replace(text=gated))
                    operands.append(term)
                else:
                    operands.append(states[origin][source])
            after.append(body.sum(f"next_{number}", total, operands))
        for state, value in zip(before, after, strict=True):
            body.add(f"{state.text} = {value.like(state)};")
