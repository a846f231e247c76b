"""The two ways a request can fail. Each message gives the cause and the cure."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A spec, recording or option that cannot be used. The command line exits with 2."""


class SampleError(InputError):
    """A sample that cannot be used. Whoever read it from a file can add the line."""

    def __init__(self, sample: int, problem: str) -> None:
        super().__init__(f"sample {sample} {problem}")
        self.sample = sample
        self._problem = problem

    def at(self, sample: int) -> "SampleError":
        """Returns the same error, for a reader that counts the samples from elsewhere."""
        return SampleError(sample, self._problem)


class FlowError(RuntimeError):
    """A check or build that failed, or a tool that is missing. The command line exits with 1."""


class NoRoomError(FlowError):
    """A design that its estimate let pass, and that the tools cannot place."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and offer the nearest known one or else all of them."""
    names = list(known)
    problem = f"unknown {kind} {shortened(name)}"
    if nearest := get_close_matches(name.lower(), names, n=1):
        return f"{problem}; did you mean {nearest[0]!r}?"
    return f"{problem}; use one of {', '.join(names)}" if names else f"{problem}; define it first"


def require_known(kind: str, names: Iterable[str], known: Collection[str], key: str) -> None:
    """Refuse the first name under a spec's key that is not known."""
    for name in names:
        if name not in known:
            raise InputError(f"{key}: {unknown(kind, name, known)}")


def require_one_stream(streams: int, use: str) -> None:
    if streams > 1:
        raise InputError(f"input.streams: {use} takes one stream; use a copy without that key")


def check_format(found: object, known: int) -> None:
    """Refuse a file of another version. What is no number is left to the file's own checks."""
    if isinstance(found, int) and found != known:
        raise InputError(
            f"format {shortened(found)} is not known to this version, which reads format {known}; "
            "upgrade alssm-hdl"
        )


def shortened(value: object) -> str:
    """A user's value, quoted and cut to fit in a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
