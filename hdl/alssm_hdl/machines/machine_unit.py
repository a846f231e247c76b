"""A program as a unit."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Module, Shape, Signal, Value, unsigned

from alssm.compiler.machines.expressions import INDEX_BITS, Integer, Variable, variables_in
from alssm.compiler.machines.program import Assign, Branch, Program, Statement
from alssm.compiler.machines.target import Target
from alssm_hdl.lib.delay_line import DelayLine
from alssm_hdl.lib.pipeline import LASTING, Unit, delayed, drive, kept, named
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.machines.evaluation import Evaluation, Timed
from alssm_hdl.machines.operators import shape_of, shapes_of_fields
from alssm_hdl.machines.rams import ArrayRam


def cycles_before_the_states(program: Program) -> int:
    """Returns how many pipeline registers lie before the cycle in which the states change."""
    cycles = dict.fromkeys(program.variables("past"), 1)

    def ready(value: Integer) -> int:
        return max((cycles.get(each, 0) for each in variables_in(value)), default=0)

    def follow(block: Sequence[Statement], decided: int) -> None:
        for statement in block:
            if isinstance(statement, Branch):
                sides = *statement.if_true, *statement.if_false
                follow(sides, max(decided, ready(statement.condition)))
            elif isinstance(statement, Assign):
                variable = statement.variable
                cycle = ready(statement.value) + (variable.owner == "piped")
                # The branches' conditions choose among the values that it can have.
                if variable.owner == "state" or variable in cycles:
                    cycle = max(cycle, decided, cycles.get(variable, 0))
                cycles[variable] = cycle

    follow(program.body, 0)
    return max(cycles.values(), default=0)


class MachineUnit(Unit):
    """The circuit of a program. Each stream has its own states, which a recording's end clears.

    Ports: the program's `inputs` in, of which those of the `past` enter a line of `delay` steps;
    the fields that it emits out, with `found` if it takes that. On a slow clock, a RAM needs
    `i.recent`, an index from the present one to a few after it. With lanes, each port is there
    for each lane, as `lane_n_NAME`, and `i.lane_n_step` says whether the lane has a step. A word
    may come in parts, of which the first has `i.starts_word`. A serial program has one lane, and
    may skip the rest of a word, or the next one, unless it `is_awake`. In a folded core, all
    ports but the flags, `found` and `flush` keep their values until the next step.
    Latency: its pipeline registers, and one more unless it has a slow clock.
    """

    def __init__(
        self,
        program: Program,
        settings: Mapping[str, Value],
        target: Target,
        *,
        streams: int = 1,
        delay: int = 0,
        lanes: int = 1,
    ) -> None:
        self.program = program
        self.job = program.job
        self._settings = settings
        has_slow_clock = target is Target.SLOW_CLOCK
        self.values_stay = target is Target.FOLDED
        self.streams = streams
        self.delay = delay
        self._cycle = cycles_before_the_states(program)
        self.lanes = 1 if program.is_serial else lanes
        self._most_skipped = 2 * lanes if self.lanes < lanes else 0
        self.is_awake = Signal(init=1)
        self._prefixes = [f"lane_{n}_" for n in range(lanes)] if self.lanes > 1 else [""]
        inputs = {port: shape_of(variable.field) for port, variable in program.inputs.items()}
        outputs = shapes_of_fields(program.emitted)
        if "found" in inputs:
            outputs["found"] = unsigned(1)
        if self.lanes > 1:
            inputs["step"] = unsigned(1)
        inputs = self._for_each_lane(inputs)
        if self.lanes > 1 and program.variables("past"):
            inputs["starts_word"] = unsigned(1)
        if has_slow_clock and program.arrays:
            inputs["recent"] = unsigned(INDEX_BITS)
        latency = self._cycle + (not has_slow_clock)
        super().__init__(inputs, self._for_each_lane(outputs), latency)

    def _for_each_lane(self, shapes: Mapping[str, Shape]) -> dict[str, Shape]:
        ports: dict[str, Shape] = {}
        for prefix in self._prefixes:
            ports |= {prefix + name: shape for name, shape in shapes.items()}
        return ports

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        program = self.program
        cycle = self._cycle
        step = delayed(m, self.i.valid, cycle, reset=True)
        last = delayed(m, self.i.last, cycle, reset=True)
        m.d.comb += self.o.valid.eq(delayed(m, step, self.latency - cycle, reset=True))
        m.d.comb += self.o.last.eq(delayed(m, last, self.latency - cycle, reset=True))

        registers = {
            each: Signal(shape_of(each.field), name=each.name, reset_less=not each.is_cleared)
            for each in (*program.variables("state"), *program.variables("steady"))
        }
        for each in program.variables("state"):
            registers[each].attrs[LASTING] = 1
        known = {each: Timed(self._settings[each.name]) for each in program.variables("settings")}
        rams = {}
        if registers:
            slots = TimeSlots(m, self.streams, step)
            recalled = zip(registers, slots.recall(*registers.values()), strict=True)
            known |= {variable: Timed(value, cycle) for variable, value in recalled}
            recent = getattr(self.i, "recent", None)
            rams = {array: ArrayRam(m, array, slots, step, recent) for array in program.arrays}

        evaluation = Evaluation(
            m, cycle, step, registers, rams, known, inputs_stay=self.values_stay
        )
        for prefix, past in zip(self._prefixes, self._past(m), strict=True):
            inputs = program.inputs.items()
            known |= {each: Timed(getattr(self.i, prefix + port), 0) for port, each in inputs}
            known |= past
            for port, each in inputs:
                if self.values_stay and port in ("found", "flush"):
                    known[each] = Timed(delayed(m, getattr(self.i, port), cycle), cycle)
            in_lane = Timed(getattr(self.i, f"{prefix}step"), 0) if prefix else None
            for name, value in evaluation.emitted_by(program.body, in_lane).items():
                if (output_port := getattr(self.o, prefix + name, None)) is not None:
                    output = named(m, value, f"emitted_{name}")
                    if self.values_stay and name != "found":
                        output = kept(m, output, step, f"last_{name}")
                    else:
                        output = delayed(m, output, self.latency - cycle, reset=name == "found")
                    m.d.comb += output_port.eq(output)
        if cleared := [signal for each, signal in registers.items() if each.is_cleared]:
            with m.If(named(m, step & last, "recording_ends")):
                m.d.sync += [signal.eq(0) for signal in cleared]
        if self._most_skipped:
            assert cycle == 0, "the next step must know whether this one had an effect"
            with m.If(step):
                m.d.sync += self.is_awake.eq(evaluation.stirs_within(self._most_skipped) | last)
        return m

    def _past(self, m: Module) -> list[dict[Variable, Timed]]:
        """Returns each lane's, which comes from some lane of an earlier word."""
        past = {port: each for port, each in self.program.inputs.items() if each.owner == "past"}
        if not past:
            return [{}] * self.lanes
        shapes = self._for_each_lane({port: shape_of(each.field) for port, each in past.items()})
        sources = [divmod(lane - self.delay, self.lanes) for lane in range(self.lanes)]
        taps = sorted({-words for words, _ in sources})
        m.submodules.history = line = DelayLine(shapes, taps, Style(self.streams))
        m.d.comb += line.i.valid.eq(self.i.valid & getattr(self.i, "starts_word", 1))
        m.d.comb += line.i.last.eq(self.i.last)
        drive(m, line.inputs, [getattr(self.i, port) for port in shapes])
        return [
            {
                variable: Timed(getattr(line.o, f"{self._prefixes[lane]}{port}_tap_{-words}"), 1)
                for port, variable in past.items()
            }
            for words, lane in sources
        ]
