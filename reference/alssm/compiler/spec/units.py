"""Physical units, as specs and recordings write them."""

import re
import unicodedata
from dataclasses import dataclass

_PREFIXES = {"": 1.0, "k": 1e3, "h": 1e2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_PREFIXED_UNITS = "V", "A", "T", "Pa", "bar", "N", "m", "g", "S", "Ohm"
_PASCALS = {"mmHg": 133.322387415, "cmH2O": 98.0665, "psi": 6894.757293168, "bar": 1e5}
_SPELLINGS = {
    "volt": "V",
    "millivolt": "mV",
    "microvolt": "uV",
    "v": "V",
    "mv": "mV",
    "uv": "uV",
    "mmhg": "mmHg",
    "mm hg": "mmHg",
    "cmh2o": "cmH2O",
    "kpa": "kPa",
}


def _sizes() -> dict[str, tuple[str, float]]:
    """For each known unit, the unit that it is a multiple of, and that multiple."""
    sizes = {unit: ("Pa", pascals) for unit, pascals in _PASCALS.items()}
    for unit in _PREFIXED_UNITS:
        base, size = sizes.get(unit, (unit, 1.0))
        for prefix, factor in _PREFIXES.items():
            sizes[prefix + unit] = base, factor * size
    return sizes


_SIZES = _sizes()


@dataclass(frozen=True)
class Calibration:
    """What a recording says of a signal: a stored value is `zero` + `gain` · its size in `unit`.

    Attributes:
        unit: The physical unit, such as `mV`.
        gain: The codes to one of that unit.
        zero: The code of a signal of 0.
    """

    unit: str
    gain: float = 1.0
    zero: float = 0.0


def unit_ratio(unit: str, other: str) -> float | None:
    """How many of `other` make one `unit`, or None if they measure different things."""
    (base, size), (other_base, other_size) = (
        _SIZES.get(name, (name, 1.0)) for name in (_plain(unit), _plain(other))
    )
    return size / other_size if base == other_base else None


def unit_in_heading(cells: list[str], wanted: str | None) -> str | None:
    """The unit that the cells above a column state, as in `ECG (mV)`, `ecg_mV` or a cell `mV`.

    A word in brackets counts if it is a known unit or the `wanted` one. A bare word must also have
    two letters or a cell below the name, because leads are called `V` and channels `A`.
    """
    for row, cell in reversed([*enumerate(cells)]):
        words: list[str] = re.findall(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]", cell)
        last_word = re.split(r"[\s_/]", cell.strip())[-1]
        if len(last_word) > 1 or (row and last_word == cell.strip()):
            words.append(last_word)
        for word in words:
            if _plain(word) in _SIZES or (wanted and _plain(word) == _plain(wanted)):
                return word
    return None


def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).strip().replace("μ", "u")
    return _SPELLINGS.get(unit.lower().removesuffix("s"), unit)
