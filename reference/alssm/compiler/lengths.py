"""Lengths, written as a number of samples or as a time such as "40 ms", and sample rates."""

import math
import re
from contextlib import suppress
from fractions import Fraction
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from alssm.system.errors import InputError, shortened

_NANOSECONDS = {
    "min": 60 * 10**9,
    "s": 10**9,
    "ms": 10**6,
    "us": 1000,
    "µs": 1000,
    "μs": 1000,
    "ns": 1,
}
_EXPONENTS = {"": 0, "k": 3, "M": 6, "G": 9}
_RATE = re.compile(r"\s*(\d{1,20}\.?\d{0,20}|\.\d{1,20})\s*([kMG]?)Hz\s*")
_TIME = re.compile(
    rf"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)\s*({'|'.join(_NANOSECONDS)})\s*"
)


def _check(value: object) -> float | str:
    if isinstance(value, str) and len(value) < 50 and _TIME.fullmatch(value):
        return value
    if value in ("inf", "-inf"):
        return float(str(value))
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, float) and not math.isnan(value):
        return value
    raise ValueError(
        f'{shortened(value)} is not a length; write a number of samples, or a time such as "40 ms" '
        "(units: ns, us, ms, s, min)"
    )


def _for_json(length: float | str) -> Any:
    """JSON has no infinity."""
    return str(length) if length in (math.inf, -math.inf) else length


_JSON_SCHEMA = {
    "anyOf": [{"type": "number"}, {"type": "string", "pattern": f"^(-?inf|{_TIME.pattern})$"}],
    "description": 'A number of samples, or a time such as "40 ms"',
}
Length = Annotated[
    int | float | str,
    PlainValidator(_check),
    PlainSerializer(_for_json),
    WithJsonSchema(_JSON_SCHEMA),
]


def parse_length(text: str, key: str) -> Length:
    """A length as it is typed on a command line."""
    for kind in (int, float, str):
        with suppress(ValueError):
            return _check(kind(text))
    raise InputError(
        f"{key}: {shortened(text)} is not a time; write an index, or a time such as 1.5s"
    )


def in_hertz(rate: Any) -> Any:
    """A rate such as "62.5 MHz" as a number. Any other value stays as it is."""
    if isinstance(rate, str) and (found := _RATE.fullmatch(rate)):
        return float(f"{found[1]}e{_EXPONENTS[found[2]]}")
    return rate


RATE_SCHEMA = {
    "anyOf": [
        {"type": "number", "exclusiveMinimum": 0},
        {"type": "string", "pattern": f"^{_RATE.pattern}$"},
    ]
}


def split_length(length: Length) -> tuple[float, str]:
    """A length's number, and the unit if it is a time."""
    if isinstance(length, str):
        time = _TIME.fullmatch(length)
        return (float(time[1]), time[2]) if time else (float(length), "")
    return length, ""


def as_written(number: float) -> Fraction:
    """The decimal that the user typed: 0.1 is one tenth, not the nearest binary fraction."""
    return Fraction(str(number))


def in_samples(length: Length, rate: float | None, key: str, *, most: int) -> Fraction:
    """A length in samples, not rounded, and no further than `most` from zero."""
    samples: Fraction | float
    if isinstance(length, str):
        if rate is None:
            raise InputError(
                f"{key}: {length!r} is a time, but no sample rate is known; "
                "set input.rate or give --rate"
            )
        time = _TIME.fullmatch(length)
        assert time is not None
        samples = Fraction(time[1]) * _NANOSECONDS[time[2]] * as_written(rate) / 10**9
    else:
        samples = length
    if not -most <= samples <= most:
        raise InputError(
            f"{key}: {shortened(length)} is past the limit of {most:,} samples; shorten it"
        )
    return samples if isinstance(samples, Fraction) else as_written(samples)


def in_whole_samples(length: Length, rate: float | None, key: str, *, most: int) -> int:
    """A length in whole samples. Times round half away from zero, so ±t stays symmetric."""
    samples = in_samples(length, rate, key, most=most)
    if samples.denominator != 1 and not isinstance(length, str):
        raise InputError(
            f'{key}: {length} is not a whole number of samples; round it, or write "{length} s" '
            "for a time"
        )
    magnitude = math.floor(abs(samples) + Fraction(1, 2))
    return magnitude if samples >= 0 else -magnitude
