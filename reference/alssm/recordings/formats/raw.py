"""Binary words with no header, as a converter or a memory dump gives them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from alssm.recordings.table.source import MOST_COLUMNS, Floats, RawRows, Source
from alssm.system.errors import InputError, shortened

_NAME = re.compile(r"(?:(u?int)(8|16|24|32)|(float)(32|64))(le|be)?(?:[,x](\d{1,9}))?")


@dataclass(frozen=True)
class Words:
    """Rows of `columns` words. `kind` is NumPy's letter, and `size` is in bytes."""

    kind: str
    size: int
    is_big_endian: bool
    columns: int

    @classmethod
    def named(cls, name: str, columns: int) -> "Words":
        """From a name such as `int16`, or `int24be,3`, which says how many columns there are."""
        if not (found := _NAME.fullmatch(name.lower().replace(" ", ""))):
            raise InputError(
                f"--raw {shortened(name)} is no type of word; give int or uint with 8, 16, 24 or "
                "32, or float32 or float64, then be for big-endian, then the channels: int16be,3"
            )
        columns = int(found[6] or columns)
        if not 1 <= columns <= MOST_COLUMNS:
            raise InputError(f"--raw takes 1 to {MOST_COLUMNS:,} channels; correct the number")
        kind = (found[1] or found[3])[0]
        return cls(kind, int(found[2] or found[4]) // 8, found[5] == "be", columns)

    def values(self, data: bytes) -> Floats:
        """A row for each sample. The data holds whole rows."""
        octets = np.frombuffer(data, np.uint8).reshape(-1, self.size)
        octets = octets[:, ::-1] if self.is_big_endian else octets
        # NumPy has no 24-bit type, so such a word gets a low byte of zero.
        padding = self.size == 3
        padded = np.ascontiguousarray(np.pad(octets, ((0, 0), (int(padding), 0))))
        with np.errstate(invalid="ignore"):
            words = padded.view(f"<{self.kind}{self.size + padding}").astype(float)
            return np.asarray(words / 256**padding).reshape(-1, self.columns)


class RawSource(Source):
    """The channels take turns. No column is taken for a time, unless `--time` names it."""

    def __init__(self, blocks: Iterator[bytes], done: Callable[[], float], words: Words) -> None:
        super().__init__([], words.columns)
        self.opening = dict.fromkeys(range(words.columns), np.empty(0))
        self._blocks = blocks
        self._done = done
        self._words = words

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        wanted = [*columns, *([] if time is None else [time])]
        row_bytes = self._words.size * self.width
        rest = b""
        for block in self._blocks:
            data = rest + block
            whole = len(data) - len(data) % row_bytes
            yield RawRows(self._words.values(data[:whole])[:, wanted], self._done())
            rest = data[whole:]
        if rest:
            raise InputError(
                f"it ends after {len(rest)} of the {row_bytes} bytes of a sample; correct the type "
                "or the channels of --raw"
            )
