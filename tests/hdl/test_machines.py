"""The language of the machines: what Python itself makes of one, every back end must make too."""

import numpy as np
import pytest
from amaranth import Const, Signal
from amaranth.sim import Simulator

from alssm.compiler.machines.components import Queue
from alssm.compiler.machines.expressions import Field, MachineError, Variable
from alssm.compiler.machines.machine import Array, Component, Machine, Record, Step, flag, state
from alssm.compiler.machines.target import Target
from alssm.compiler.machines.translator import translated
from alssm.compiler.rules.chain import Link
from alssm.compiler.stages.interval import IntervalRule
from alssm.engines.detection.stage_runner import CompiledStage
from alssm_hdl.machines.assembler import Assembler
from alssm_hdl.machines.machine_unit import MachineUnit
from alssm_hdl.machines.operators import shape_of
from alssm_hdl.machines.processor import Processor

EVENT = {"x": Field(-100, 100), "y": Field(0, 7)}
EMITTED = {"result": Field(-(2**20), 2**20)}
SQUARES = 0, 1, 4, 9, 16, 25, 36, 49


class Formula(Machine):
    def __init__(self, formula):
        self.formula = formula

    def step(self, step):
        if step.found:
            step.emit(Record({"result": self.formula(step.event.x, step.event.y)}))


def rounds_down(x, y):
    return ((x * 3 - y) >> 2) + (x << 3) - (-x >> 1) + (x & 15)


def limits(x, y):
    return min(max(x, -y), 20, 3 * y) + abs(x) * abs(x - 100).bit_length()


def returns_early(x, y):
    if x < -50:
        return y
    if y == 3 or (x > 0 and not y):
        x -= 7
    elif (x > 10) & ~(y >= 5):
        return SQUARES[y]
    return x if y != 2 else -x


def loops(x, y):
    parts = {"sum": 0}
    for bound in (-30, 0, 30):
        if x > bound:
            parts["sum"] += y + bound
    return parts["sum"] + all([x > 0, y > 2]) + 2 * any([x > 90, y == 0])


class Swaps(Machine):
    def __init__(self):
        self.first = state(EVENT["x"])
        self.second = state(EVENT["x"])
        self.is_odd = flag()

    def step(self, step):
        if step.found:
            before = self.first
            self.first, self.second = self.second, self.first
            if self.is_odd:
                self.first = step.event.x
            self.is_odd = not self.is_odd
            step.emit(Record({"result": before * 1000 + self.first - self.second}))


class SwapsFields(Machine):
    def __init__(self):
        self.pair = Record({"first": state(EVENT["x"]), "second": state(EVENT["x"])})

    def step(self, step):
        if step.found:
            self.pair = Record({"first": step.event.x, "second": self.pair.first})
            step.emit(Record({"result": self.pair.first * 1000 + self.pair.second}))


class Postpones(Machine):
    def __init__(self, capacity):
        self.capacity = capacity
        self.waiting = Queue(EVENT, capacity)
        self.count = state(Field(0, capacity))

    def step(self, step):
        if step.found and step.event.y < 4 and self.count < self.capacity:
            self.waiting.append(step.event)
            self.count += 1
        elif step.found and not self.waiting.is_empty():
            step.emit(Record({"result": self.waiting.first().x}))
            self.waiting.drop_first()
            self.count -= 1


MACHINES = {
    **{f.__name__: lambda f=f: Formula(f) for f in (rounds_down, limits, loops, returns_early)},
    "swaps": Swaps,
    "swaps_fields": SwapsFields,
    "queue_of_3": lambda: Postpones(3),
    "queue_of_5": lambda: Postpones(5),
}
# Every third step, since hardware reads a queue a step late.
RANDOM = np.random.default_rng(0)
ARRIVALS = {3 * n: (int(RANDOM.integers(-100, 101)), int(RANDOM.integers(8))) for n in range(400)}


def with_numbers(component):
    for name, member in vars(component).items():
        if isinstance(member, Variable):
            setattr(component, name, 0)
        elif isinstance(member, Record):
            setattr(component, name, Record(dict.fromkeys(member.values, 0)))
        elif isinstance(member, Array):
            setattr(component, name, {})
        elif isinstance(member, Component):
            with_numbers(member)
    return component


def in_plain_python(machine):
    results = []
    step = Step()
    step.found = True
    step.emit = lambda record: results.append(record.result)
    with_numbers(machine)
    for event in ARRIVALS.values():
        step.event = Record(dict(zip(EVENT, event, strict=True)))
        machine.step(step)
    return results


def program_of(machine):
    return translated(machine, event=EVENT, past={}, emitted=EMITTED, target=Target.FAST_CLOCK)


def in_the_golden_model(program):
    stage = CompiledStage(Link("toy", IntervalRule(), program, EVENT, 0))
    reports = []
    arrivals = [*ARRIVALS.items(), (max(ARRIVALS) + 1, None)]
    stage.run(stage.first_states(), 0, arrivals, False, [], 0, reports.append)
    return [values[0] for _, values in reports]


def in_hardware(program):
    unit = MachineUnit(program, {}, Target.FAST_CLOCK)
    results = []

    async def bench(context):
        context.set(unit.i.valid, 1)
        for index in range(max(ARRIVALS) + 3):
            context.set(unit.i.found, index in ARRIVALS)
            for name, value in zip(EVENT, ARRIVALS.get(index, (0, 0)), strict=True):
                if name in program.inputs:
                    context.set(getattr(unit.i, name), value)
            await context.tick()
            if context.get(unit.o.found):
                results.append(context.get(unit.o.result))

    simulator = Simulator(unit)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return results


def on_the_processor(program):
    assembler = Assembler()
    inputs = {name: assembler.port(name) for name in (*EVENT, "found")}
    emitted = assembler.add_program(program, inputs, {})
    assembler.add_outputs(emitted["found"], emitted)
    signals = {name: Signal(shape_of(field)) for name, field in EVENT.items()} | {"found": Const(1)}
    shapes = {"result": shape_of(EMITTED["result"]), "found": 1}
    processor = Processor(assembler.listing(), signals, shapes)
    results = []

    async def bench(context):
        for event in ARRIVALS.values():
            while context.get(processor.is_busy):
                await context.tick()
            for name, value in zip(EVENT, event, strict=True):
                context.set(signals[name], value)
            context.set(processor.start, 1)
            for _ in range(processor.latency):
                await context.tick()
                context.set(processor.start, 0)
                if context.get(processor.is_done):
                    break
            assert context.get(processor.is_done)
            if context.get(processor.outputs["found"]):
                results.append(context.get(processor.outputs["result"]))

    simulator = Simulator(processor)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return results


# Python's `~` of a Boolean is −1 or −2, whose lowest bit is the logical answer.
@pytest.mark.filterwarnings("ignore:Bitwise inversion")
@pytest.mark.parametrize("back_end", [in_the_golden_model, in_hardware, on_the_processor])
@pytest.mark.parametrize("name", MACHINES)
def test_a_machine_means_what_its_python_means(name, back_end):
    expected = in_plain_python(MACHINES[name]())
    assert len(set(expected)) > 20
    assert back_end(program_of(MACHINES[name]())) == expected


def waits(x, y):
    while x > y:
        x -= 1


def either_number(x, y):
    return x or y


def bitwise_or(x, y):
    return x | y


def bitwise_and(x, y):
    return x & y


def inverts(x, y):
    return ~x


def leaves_its_table(x, y):
    return SQUARES[y + 1]


def sorts(x, y):
    return sorted([x, y])[0]


class ForgetsItsState(Machine):
    def __init__(self):
        self.count = 0

    def step(self, step):
        self.count += 1


class KeepsInABranch(Machine):
    def step(self, step):
        if step.found:
            self.newest = step.event.x


class ChangesInAnOperand(Swaps):
    def step(self, step):
        self.is_odd = step.found and self.cleared()

    def cleared(self):
        self.first = 0
        return True


@pytest.mark.parametrize(
    ("machine", "message"),
    [
        (Formula(waits), r"waits, line \d+: a machine has no such While"),
        (Formula(either_number), "`and` and `or` take flags"),
        (Formula(bitwise_or), "takes two flags"),
        (Formula(bitwise_and), "takes two flags"),
        (Formula(inverts), "`~` takes a flag"),
        (Formula(leaves_its_table), "outside the table SQUARES"),
        (Formula(sorts), "only a machine's own functions can branch"),
        (ForgetsItsState(), "count is no state"),
        (KeepsInABranch(), "newest is no state"),
        (ChangesInAnOperand(), "must change no state"),
    ],
)
def test_what_would_mean_something_else_is_refused(machine, message):
    with pytest.raises(MachineError, match=message):
        program_of(machine)
