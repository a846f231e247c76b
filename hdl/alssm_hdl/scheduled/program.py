"""What one unit is told in each slot of the period, and the hardware that this needs."""

from collections import defaultdict
from collections.abc import Hashable
from functools import cached_property, lru_cache
from itertools import chain
from typing import Generic, NamedTuple, TypeVar

from alssm.compiler.graph.graph import Value
from alssm_hdl.lib.control_words import ControlWords
from alssm_hdl.scheduled.jobs import (
    DIGIT_BITS,
    ONE,
    FactorDigit,
    Step,
    Swap,
    Variable,
    widest_operand,
)
from alssm_hdl.scheduled.schedule import Schedule

_Choice = TypeVar("_Choice", bound=Hashable)


class Choices(dict[_Choice, int], Generic[_Choice]):
    """The inputs of a multiplexer, with their numbers. Looking one up adds it."""

    def __init__(self, first: int) -> None:
        self._first = first

    def __missing__(self, choice: _Choice) -> int:
        self[choice] = self._first + len(self)
        return self[choice]


class Outside(NamedTuple):
    """A value from outside the units, with the time at which it is read."""

    value: Value
    time: int


class Program:
    """One word steers all stages of a unit at once, each for another step.

    Attributes:
        sources: Of the operands: `ONE`, the number of a unit that writes a RAM, or `Outside`.
        ram_widths: By those numbers.
        read_periods: The periods of a sample's time in which it reads a RAM, or waits on a swap.
        write_periods: The periods in which it stores.
    """

    def __init__(self, schedule: Schedule, unit: int) -> None:
        self._schedule = schedule
        self.sources = Choices[Variable | int | Outside](first=1)
        self.factor_digits = Choices[FactorDigit](first=1)
        self.swaps = Choices[Swap](first=1)
        self.read_periods = Choices[int](first=0)
        self.write_periods = Choices[int](first=0)
        self.ram_widths = defaultdict[int, int](int)
        self._words: list[dict[str, int]] = [{} for _ in range(schedule.period)]
        steps = dict(schedule.steps(unit))
        for start, step in steps.items():
            self._read(start, step)
            self._write(start, step)
        self.word_bits = widest_operand(steps.values())
        factors = (s.operand.source.width for s in steps.values() if s.operand and s.holds)
        self.factor_bits = max(factors, default=0)
        self.result_bits = max(step.result.width for step in steps.values() if step.result)
        self.accumulator_bits = max(job.accumulator_bits for job in schedule.units[unit].values())

    @cached_property
    def words(self) -> ControlWords:
        return ControlWords(tuple(self._words), _FIELDS, {"digit": DIGIT_BITS})

    def _set(self, time: int, **fields: int) -> None:
        self._words[time % self._schedule.period] |= fields

    def _read(self, start: int, step: Step) -> None:
        if not (operand := step.operand):
            return
        schedule = self._schedule
        stages = schedule.stages
        source: Variable | int | Outside = ONE
        if isinstance(operand.source, Value):
            source = Outside(operand.source, start + stages.select)
        elif operand.source is not ONE:
            source = schedule.stored[operand.source].unit
            self.ram_widths[source] = max(self.ram_widths[source], operand.source.width)
            self._set(
                start + stages.context,
                read_period=self.read_periods[(start + stages.context) // schedule.period],
                is_old=operand.is_old,
                swap=self.swaps[operand.swap] if operand.swap else 0,
                reads_twin=operand.reads_twin,
            )
            self._set(start + stages.fetch, address=addresses(schedule)[source][operand.source])
        self._set(start + stages.select, source=self.sources[source], holds=step.holds)
        if isinstance(step.digit, FactorDigit):
            self._set(start + stages.digit, factor_digit=self.factor_digits[step.digit])
        else:
            self._set(start + stages.digit, digit=step.digit, rectifies=operand.is_rectified)

    def _write(self, start: int, step: Step) -> None:
        schedule = self._schedule
        time = start + schedule.stages.accumulate
        self._set(time, accumulate=step.accumulate)
        if step.result:
            self._set(start + schedule.stages.store, drops_column=step.drops_column)
            places = addresses(schedule)[schedule.stored[step.result].unit]
            if step.result in places:
                self._set(time, stores=1, write_period=self.write_periods[time // schedule.period])
                self._set(start + schedule.stages.store, target=places[step.result])


_FIELDS = (
    *("read_period", "is_old", "swap", "reads_twin"),
    "address",
    *("source", "holds"),
    *("digit", "factor_digit", "rectifies"),
    *("accumulate", "stores", "write_period"),
    *("target", "drops_column"),
)


@lru_cache(maxsize=32)
def addresses(schedule: Schedule) -> list[dict[Variable, int]]:
    """For each unit, those of its results that are read. Twins differ in the lowest bit."""
    read: dict[Variable, None] = {}
    for step in schedule.work.steps:
        read |= dict.fromkeys(step.operand.variables if step.operand else ())
    twins = chain(*((variable, variable.twin) for variable in read if variable.twin))
    places: list[dict[Variable, int]] = [{} for _ in schedule.units]
    for variable in dict.fromkeys([*twins, *read]):
        of_unit = places[schedule.stored[variable].unit]
        of_unit[variable] = len(of_unit)
    return places


def ram_depth(schedule: Schedule, unit: int) -> int:
    """Of each RAM that a unit writes."""
    return len(addresses(schedule)[unit]) << schedule.version_bits


@lru_cache(maxsize=32)
def programs(schedule: Schedule) -> list[Program]:
    return [Program(schedule, unit) for unit in range(len(schedule.units))]
