"""What a stage declares. All that the engines, the cores and an export need follows from it."""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, NamedTuple, Self

from alssm.compiler import stages
from alssm.compiler.lengths import in_whole_samples
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.machines import components
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Fields, Machine, Record
from alssm.maths.fixed_point import code_range


class Setting(NamedTuple):
    """A number that can change at run time. It stands for code · 2^−fraction.

    Attributes:
        code: Its value in the spec.
        source: The attribute of its stage that it comes from, unless that has its name.
        sizes_searches: Whether it is fixed if searches lie around its detector's events.
    """

    name: str
    meaning: str
    unit: str
    code: int
    width: int
    fraction: int = 0
    is_signed: bool = False
    source: str = ""
    sizes_searches: bool = False

    @property
    def field(self) -> Field:
        """Every code that its register can hold."""
        return Field(*code_range(self.width)) if self.is_signed else Field.unsigned(self.width)


# A field of an event, as users see it.
Shown = int | float | str | None


class EventField(NamedTuple):
    """A number that a stage or a measurement adds to each event.

    Attributes:
        blank: The code that says that there is none.
        is_span: Whether it counts samples up to the event, and so means nothing across a gap.
        is_in_steps: Whether it counts a detector's steps, and so leaves a design times its hop.
        words: If it is a set of bits, their names from the lowest up. Users see those that are set.
        choices: If it stands for one of some names, those from the code 0 up.
    """

    meaning: str
    field: Field
    blank: int | None = None
    is_span: bool = False
    is_in_steps: bool = False
    words: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()

    def shown(self, value: float) -> Shown:
        """Takes the number that its code stands for."""
        if self.field.fraction is not None:
            return float(value)
        code = int(value)
        if self.choices:
            return self.choices[code]
        if self.words:
            return "+".join(word for bit, word in enumerate(self.words) if (code >> bit) & 1)
        return None if code == self.blank else code

    def code(self, shown: Shown) -> int:
        if isinstance(shown, str) and self.choices:
            return self.choices.index(shown)
        if isinstance(shown, str):
            return sum(1 << self.words.index(word) for word in shown.split("+") if word)
        return (self.blank or 0) if shown is None else int(shown * 2 ** (self.field.fraction or 0))


class Healing(NamedTuple):
    """When a stage's events are exact again after a flipped bit, once those that it takes are.

    Attributes:
        pause: How many samples must pass with no candidate. With None, the recording must end.
        events: How many more events may be wrong after that.
    """

    pause: int | None = 0
    events: int = 0


@dataclass(frozen=True)
class Lookback:
    """A search sees its LCRs `delay` samples late, so that each anchor comes before its range.

    Attributes:
        longest_wait: The most samples from an anchor's report to the start of its range.
        most_waiting: The most anchors that wait at once.
        skipped_first: How many of a recording's first results the shift would move out of it.
        skipped_last: The same at its end.
    """

    delay: int = 0
    longest_wait: int = 0
    most_waiting: int = 0
    skipped_first: int = 0
    skipped_last: int = 0


class Lag(NamedTuple):
    """The most steps from an event's index until it arrives: at all, and once nothing learns."""

    longest: int = 0
    usual: int = 0


NO_LAG = Lag()


class SpecContext(NamedTuple):
    """What a spec says around a stage's `key`, such as "detectors.beat.tracker".

    Attributes:
        height_of: Gives a candidate's height for an amplitude, which the spec has under some key.
        takes_estimates: Whether the detector has estimates in the place of LCRs.
    """

    key: str
    rate: float | None
    hypotheses: Collection[str]
    hop: int
    height_of: Callable[[float | str, str], float]
    takes_estimates: bool = False

    @property
    def step(self) -> str:
        """What a message calls one step of a stage."""
        return "a hop" if self.hop > 1 else "a sample"

    def whole_samples(self, length: Any, name: str) -> int:
        """Returns a length in a stage's steps. With a hop, that is the nearest number of hops."""
        samples = in_whole_samples(length, self.rate, f"{self.key}.{name}", most=MOST_WINDOW)
        steps = (2 * abs(samples) + self.hop) // (2 * self.hop)
        return steps if samples >= 0 else -steps


@dataclass(frozen=True)
class Context:
    """What a stage's machine is built for.

    Attributes:
        event: The fields of the events that arrive.
        past: The fields of the comparator's results, which only a search takes.
        distance: The distance of the detector's picker, in samples.
        first_index: The index of a recording's first step.
        is_software: Whether it runs on a processor.
        skips_steps: Whether it is hardware that leaves out steps in which nothing happens.
        wanted: The names of the inputs that later stages need.
        channels: How many channels have inputs of their own.
        lag: In a follower, by how many steps its anchor's events come late.
    """

    event: Fields
    past: Fields
    settings: Record
    distance: int
    lookback: Lookback
    first_index: int
    is_software: bool
    skips_steps: bool = False
    wanted: tuple[str, ...] = ()
    channels: int = 1
    lag: Lag = NO_LAG

    def timer(self, longest: int) -> components.Timer:
        """Returns a timer that is never asked for more than the `longest` count."""
        if self.is_software:
            return components.SoftwareTimer(self.first_index)
        if self.skips_steps:
            return components.SkippingTimer(longest, self.first_index)
        return components.HardwareTimer(longest)

    def alarms(self, capacity: int, longest: int) -> components.Alarms:
        if self.is_software:
            return components.SoftwareAlarms(capacity + 1)
        assert not self.skips_steps, "hardware's alarms look at every index"
        return components.HardwareAlarms(capacity, longest)


@dataclass(frozen=True)
class Stage(ABC):
    """A step of a detector's event logic, in integers. A plan stores its attributes.

    Attributes:
        key: Its key in a detector's table.
        title: What messages and the data sheet call it.
        order: Its place in a detector. Events pass the stages from the lowest one up.
        excludes: The keys that a detector cannot have beside it, each with the reason and the cure.
        least_distance: The least that the picker before it must have, in samples.
        is_long: Whether its step is so long that a folded core had better run it as a program.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    order: ClassVar[int]
    excludes: ClassVar[Mapping[str, str]] = {}
    least_distance: ClassVar[int] = 0
    is_long: ClassVar[bool] = False

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        """Returns the stage for the value of its key. Raises an `InputError` if that is wrong."""
        return cls()

    def for_channels(self, count: int) -> Self:
        """Returns the stage for so many separate channels."""
        return self

    @abstractmethod
    def machine(self, context: Context) -> Machine:
        """Returns its logic."""

    @property
    def event_fields(self) -> Mapping[str, EventField]:
        """What it adds to each event, by the names of the columns."""
        return {}

    @property
    def takes(self) -> tuple[str, ...]:
        """The names of the inputs that it needs in any case."""
        return ()

    def sources_of(self, name: str) -> tuple[str, ...] | None:
        """Returns the inputs from which it makes the named one, or None if it makes no such."""
        return None

    @property
    def wiring(self) -> object:
        """The names among its attributes that decide a bit. A hash covers no others."""
        return None

    @property
    def is_sound(self) -> bool:
        """Whether its attributes fit together."""
        return True

    def limits(self) -> Mapping[str, tuple[int, int]]:
        """Returns the lowest and the highest legal value of some attributes."""
        return {}

    def settings(self) -> Iterator[Setting]:
        """Yields those attributes that a core has registers for, in the order of the addresses."""
        yield from ()

    @property
    def longest_wait(self) -> int:
        """The most samples by which it holds an event back."""
        return 0

    @property
    def usual_wait(self) -> int:
        """The same, after a recording's first events."""
        return self.longest_wait

    @property
    def spacing(self) -> int | None:
        """The fewest samples between its events, if its detector's distance does not say so."""
        return None

    @property
    def healing(self) -> Healing:
        return Healing()

    def flush_steps(self, distance: int) -> int:
        """Returns how many steps it needs after a recording's last result."""
        return 0

    def measure_fields(self, lcr: Field) -> Fields:
        """Returns what it needs of a candidate beside its fields. A picker goes by any `rank`."""
        return {}

    def measures(self, readout: Callable[..., Any], settings: Record) -> dict[str, Any]:
        """Returns those fields, at every sample. It runs in the comparator, also on arrays."""
        return {}


@cache
def stage_kinds() -> dict[str, type[Stage]]:
    """Returns each kind of stage by its key, in their order."""
    for module in pkgutil.iter_modules(stages.__path__):
        import_module(f"{stages.__name__}.{module.name}")
    kinds = sorted(Stage.__subclasses__(), key=lambda kind: kind.order)
    return {kind.key: kind for kind in kinds}
