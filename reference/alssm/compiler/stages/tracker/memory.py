"""What one channel of a tracker remembers of its events' shape."""

from alssm.compiler.machines.expressions import FLAG, Field
from alssm.compiler.machines.machine import Component, Record, state, steady, stored
from alssm.compiler.stages.tracker.constants import MATURE_AGE, MOST_TRAIT, MOST_TRUST, TRUST_GAIN

TRAIT = Field(-MOST_TRAIT, MOST_TRAIT)


def trait_field(number: int, channel: int) -> str:
    return f"trait_{number}_{channel}"


class ShapeMemory(Component):
    """The traits of the most frequent kind of event, by Boyer and Moore's majority vote.

    Attributes:
        trust: Rises with each event that matches the traits, and falls with any other. At 0, the
            next event's traits take their place.
        age: The events that it has seen, up to `MATURE_AGE`.
        held_matches: Whether the candidate that was accepted last matches them.
    """

    def __init__(self, settings: Record, count: int, channel: int) -> None:
        self._settings = settings
        self.trait = [_Trait(trait_field(number, channel)) for number in range(count)]
        self.trust = state(Field(0, MOST_TRUST))
        self.age = state(Field(0, MATURE_AGE))
        self.held_matches = stored(FLAG)

    def is_young(self) -> bool:
        return self.age < MATURE_AGE

    def matches(self, candidate: Record) -> bool:
        distances = [steady(trait.distance(candidate)) for trait in self.trait]
        distance = distances[0]
        for further in distances[1:]:
            distance = distance + further
        return self.age > 0 and distance < self._settings.likeness

    def is_sure(self, candidate: Record) -> bool:
        """Returns whether the candidate has a shape that only events have."""
        return self.trait[0].of(candidate) > self._settings.sure

    def confirm(self, event: Record) -> None:
        self.age = min(self.age + 1, MATURE_AGE)
        if self.trust == 0:
            for trait in self.trait:
                trait.usual = trait.of(event)
            self.trust = TRUST_GAIN
        elif self.held_matches:
            for trait in self.trait:
                trait.follow(event)
            self.trust = min(self.trust + TRUST_GAIN, MOST_TRUST)
        else:
            self.trust -= 1


class _Trait(Component):
    def __init__(self, field: str) -> None:
        self._field = field
        self.usual = state(TRAIT)

    def of(self, candidate: Record) -> int:
        return candidate[self._field]

    def distance(self, candidate: Record) -> int:
        return abs(self.of(candidate) - self.usual)

    def follow(self, event: Record) -> None:
        """A step of one code follows the median."""
        if self.of(event) != self.usual:
            self.usual += 1 if self.of(event) > self.usual else -1
