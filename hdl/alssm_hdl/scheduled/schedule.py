"""Modulo scheduling: each job's unit and start, such that a sample can start every `period` cycles.

Times count from a sample's start, and may be many periods. So several samples are under way at
once, and each hides the others' latency.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

from alssm.compiler.graph.graph import Graph, Node, Value
from alssm.compiler.graph.nonlinear import Divide
from alssm_hdl.scheduled.divider import division_cycles
from alssm_hdl.scheduled.jobs import Job, Step, Variable, widest_operand
from alssm_hdl.scheduled.word_product import product_latency
from alssm_hdl.scheduled.work import Work, work_of

# With fewer cycles, units would be no smaller than the pipeline.
FEWEST_CYCLES = 16
# These hide the waits of a lone unit. More would only lengthen its ROM.
_MOST_IDLE_CYCLES = 24


class Stages(NamedTuple):
    """Cycles since a step's start. The next step that needs its result can start at `store`."""

    context: int
    fetch: int
    select: int
    digit: int
    accumulate: int
    store: int

    @classmethod
    def of(cls, work: Work) -> "Stages":
        accumulate = 4 + product_latency(widest_operand(work.steps))
        return cls(0, 1, 2, 3, accumulate, accumulate + 1)


class Stored(NamedTuple):
    """The unit that gives a variable, and the cycle in which it is that unit's result."""

    unit: int
    time: int


@dataclass(frozen=True, eq=False)
class Schedule:
    """`units` has each one's jobs, by their starts."""

    work: Work
    period: int
    stages: Stages
    units: tuple[dict[int, Job], ...]
    stored: dict[Variable, Stored]

    def steps(self, unit: int) -> Iterator[tuple[int, Step]]:
        """The steps of one unit, with their starts."""
        for start, job in self.units[unit].items():
            yield from enumerate(job.steps, start)

    def operands_ready(self, node: Node) -> int:
        """When all operands of a node outside the units are in registers."""
        return 1 + max(self.stored[variable].time for variable in self.work.outside[node])

    @cached_property
    def ages(self) -> list[int]:
        """For each read of a RAM, the cycles since the write, with samples at the full rate."""
        ages = []
        for unit in range(len(self.units)):
            for start, step in self.steps(unit):
                if operand := step.operand:
                    read_at = start + self.stages.fetch + (self.period if operand.is_old else 0)
                    ages += [read_at - self.stored[each].time for each in operand.variables]
        return ages

    @property
    def version_bits(self) -> int:
        """The low bits of a sample's number that tell its copy of a variable from the others."""
        return max(1, (max(self.ages, default=0) // self.period).bit_length())


@lru_cache(maxsize=32)
def schedule_within(graph: Graph, cycles: int) -> Schedule | None:
    """The schedule with the fewest units that was found, or None if there is none.

    A unit that idles while it waits for an operand keeps the latency short, but may cost a unit.
    """
    work = work_of(graph)
    cycles = min(cycles, len(work.steps) + _MOST_IDLE_CYCLES)
    if cycles < max(FEWEST_CYCLES, *(len(job.steps) for job in work.jobs)):
        return None
    spare = -len(work.steps) % cycles
    tries = (_Scheduler(work, cycles, idle).schedule() for idle in sorted({spare, spare // 2, 0}))
    # A state must be stored before the next sample reads it.
    sound = [schedule for schedule in tries if min(schedule.ages, default=1) > 0]
    return min(sound, key=_cost, default=None)


def fewest_cycles(graph: Graph, units: int) -> int | None:
    """Nearly the fewest with which so many units serve, or None if the pipeline is the better."""
    least = -(-len(work_of(graph).steps) // units)
    for cycles in range(least, 2 * least, 1 + least // 50):
        schedule = schedule_within(graph, cycles)
        if schedule and len(schedule.units) <= units:
            return cycles
    return None


def _cost(schedule: Schedule) -> tuple[int, int]:
    return len(schedule.units), max(stored.time for stored in schedule.stored.values())


class _Scheduler:
    """Fills one unit after another, with the jobs on the longest paths first.

    A unit's jobs lie back to back in its period. If none is ready, it idles while there are `spare`
    cycles, and otherwise goes on a whole period later.
    """

    def __init__(self, work: Work, period: int, spare: int) -> None:
        self._work = work
        self._spare = spare
        self._schedule = Schedule(work, period, Stages.of(work), (), {})
        self._ready: dict[Variable | Value, int] = dict.fromkeys(work.graph.inputs, 0)
        self._readers = defaultdict[Variable | Value, list[Job]](list)
        for job in work.jobs:
            for source in dict.fromkeys(source for _, source in job.needs):
                self._readers[source].append(job)
        self._divisions = work.graph.nodes_of(Divide)
        self._heights = self._paths_to_the_end()
        self._earliest: dict[Job, int] = {}
        for job in work.jobs:
            self._offer(job)

    def schedule(self) -> Schedule:
        units: list[dict[int, Job]] = []
        while self._earliest:
            units.append(self._fill(len(units)))
        return replace(self._schedule, units=tuple(units))

    def _fill(self, unit: int) -> dict[int, Job]:
        period = self._schedule.period
        starts = {}
        now = min(self._earliest.values())
        free = period
        while fitting := [job for job in self._earliest if len(job.steps) <= free]:
            job = min(fitting, key=lambda job: (max(now, self._earliest[job]), -self._heights[job]))
            wait = max(0, self._earliest.pop(job) - now)
            idle = wait % period
            if idle <= min(self._spare, free - len(job.steps)):
                self._spare -= idle
                free -= idle
            else:
                wait += period - idle
            starts[now + wait] = job
            self._note_results(job, unit, now + wait)
            now += wait + len(job.steps)
            free -= len(job.steps)
        return starts

    def _note_results(self, job: Job, unit: int, start: int) -> None:
        schedule = self._schedule
        for number, result in job.results:
            time = start + number + schedule.stages.store
            schedule.stored[result] = Stored(unit, time)
            self._release(result, time)
        for node in [*self._divisions]:
            if all(operand in schedule.stored for operand in self._work.outside[node]):
                assert isinstance(node.operation, Divide)
                self._divisions.remove(node)
                cycles = division_cycles(node.operation, schedule.period)
                for value in node.results:
                    ready = schedule.operands_ready(node) + cycles
                    self._release(value, ready - schedule.stages.select)

    def _release(self, source: Variable | Value, time: int) -> None:
        self._ready[source] = time
        for reader in self._readers[source]:
            self._offer(reader)

    def _offer(self, job: Job) -> None:
        if all(source in self._ready for _, source in job.needs):
            starts = (self._ready[source] - number for number, source in job.needs)
            self._earliest[job] = max([0, *starts])

    def _paths_to_the_end(self) -> dict[Job, int]:
        """The cycles from each job's start to the end of the last that needs it."""
        heights: dict[Job, int] = {}
        for job in reversed(self._work.jobs):
            readers = chain(*(self._readers[result] for _, result in job.results))
            below = max((heights[reader] for reader in readers), default=0)
            heights[job] = len(job.steps) + self._schedule.stages.store + below
        return heights
