"""A cluster for every sample: what a spec and its plan both say of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Labelling:
    """The estimate `column` is the place, from 0, of the largest of the readouts `closeness`.

    The first one wins a tie.
    """

    column: str
    closeness: tuple[str, ...]
