"""Queues, timers and alarms. They are written in the language of the machines themselves.

Hardware takes every step, and so counts. Software skips the steps in which nothing happens, and so
keeps the index at which something is due. So does a serial stage in a core with lanes.
"""

from abc import ABC, abstractmethod

from alssm.compiler.limits import MOST_LANES
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import (
    Array,
    Component,
    Fields,
    Record,
    Step,
    flag,
    has_come,
    has_run_out,
    state,
    stored,
)


class Queue(Component):
    """A ring for up to `capacity` records, in which no index becomes over `oldest` steps old."""

    def __init__(self, fields: Fields, capacity: int, oldest: int = 0) -> None:
        # One place stays free, so that a full ring differs from an empty one.
        self._last_place = capacity
        self._records = Array(fields, capacity + 1, oldest)
        self._first_place = state(Field(0, capacity))
        self._free_place = state(Field(0, capacity))

    def is_empty(self) -> bool:
        return self._first_place == self._free_place

    def first(self) -> Record:
        """Hardware has the oldest record from the step after it has become the oldest."""
        return self._records[self._first_place]

    def append(self, record: Record) -> None:
        self._records[self._free_place] = record
        self._free_place = self._after(self._free_place)

    def drop_first(self) -> None:
        self._first_place = self._after(self._first_place)

    def clear(self) -> None:
        self._first_place = self._free_place

    def _after(self, place: int) -> int:
        is_a_power_of_two = self._last_place & (self._last_place + 1) == 0
        if is_a_power_of_two:
            return (place + 1) & self._last_place
        return 0 if place == self._last_place else place + 1


class Timer(Component, ABC):
    """A count that is 0 in a recording's first step and in the step after each restart."""

    @abstractmethod
    def exceeds(self, count: int) -> bool:
        """Returns whether it is above a count. A restart in the present step has no effect yet."""

    @abstractmethod
    def restart(self) -> None:
        """Starts the count again."""


class HardwareTimer(Timer):
    """A timer that stops at the first power of two, less one, that is above `longest`."""

    def __init__(self, longest: int) -> None:
        self._end = (1 << (longest + 1).bit_length()) - 1
        self._count = state(Field(0, self._end))

    def begin(self, step: Step) -> None:
        self._elapsed = self._count
        if self._count != self._end:
            self._count += 1

    def exceeds(self, count: int) -> bool:
        return self._elapsed > count

    def restart(self) -> None:
        self._count = 0


class SoftwareTimer(Timer):
    """A timer that keeps the step at which it was 0, from the recording's `first_index`."""

    def __init__(self, first_index: int) -> None:
        self._first_index = first_index
        self._start = state(Field.index())

    def begin(self, step: Step) -> None:
        self._step = step
        self._started = self._start

    def exceeds(self, count: int) -> bool:
        return has_come(self._started + (count + self._first_index + 1))

    def restart(self) -> None:
        self._start = self._step.index + (1 - self._first_index)


class SkippingTimer(Timer):
    """A timer for hardware that skips idle steps, but takes one in each word of its lanes."""

    def __init__(self, longest: int, first_index: int) -> None:
        self._longest = longest
        self._first_index = first_index
        self._mask = (1 << (longest + 2 * MOST_LANES).bit_length()) - 1
        self._start = state(Field(0, self._mask))
        self._has_stopped = flag()

    def begin(self, step: Step) -> None:
        self._now = step.index - self._first_index
        self._elapsed = (self._now - self._start) & self._mask
        self._had_stopped = self._has_stopped
        if not self._has_stopped and self._elapsed > self._longest:
            self._has_stopped = True

    def exceeds(self, count: int) -> bool:
        return has_run_out(-1 if self._had_stopped else count - self._elapsed)

    def restart(self) -> None:
        self._start = (self._now + 1) & self._mask
        self._has_stopped = False


class Alarms(Component, ABC):
    """Indices that are still to come. They are set in rising order, and at most one in a step."""

    @abstractmethod
    def rings(self) -> bool:
        """Returns whether one is the present index. It is asked once in each step, first of all."""

    @abstractmethod
    def set(self, index: int) -> None:
        """Sets one more."""


class HardwareAlarms(Alarms):
    """The newest `capacity` indices, each up to `longest` steps ahead, in a shift register.

    Each is compared with the present index, so that a wrong one holds no other back.
    """

    def __init__(self, capacity: int, longest: int) -> None:
        self._mask = (1 << longest.bit_length()) - 1
        self._slots = [_Alarm(self._mask) for _ in range(capacity)]

    def begin(self, step: Step) -> None:
        self._low_bits = step.index & self._mask

    def rings(self) -> bool:
        rings = False
        for slot in self._slots:
            is_due = slot.is_set and slot.low_bits == self._low_bits
            rings = rings or is_due
            if is_due:
                slot.is_set = False
        return rings

    def set(self, index: int) -> None:
        for number in reversed(range(1, len(self._slots))):
            self._slots[number].is_set = self._slots[number - 1].is_set
            self._slots[number].low_bits = self._slots[number - 1].low_bits
        self._slots[0].is_set = True
        self._slots[0].low_bits = index & self._mask


class _Alarm(Component):
    def __init__(self, mask: int) -> None:
        self.is_set = flag()
        self.low_bits = stored(Field(0, mask))


class SoftwareAlarms(Alarms):
    """Up to `capacity` indices in a queue."""

    def __init__(self, capacity: int) -> None:
        self._waiting = Queue({"index": Field.index()}, capacity)

    def rings(self) -> bool:
        rings = not self._waiting.is_empty() and has_come(self._waiting.first().index)
        if rings:
            self._waiting.drop_first()
        return rings

    def set(self, index: int) -> None:
        self._waiting.append(Record({"index": index}))
