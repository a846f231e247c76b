"""WAV files, read with `soundfile`."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from alssm.recordings.table.source import BLOCK_ROWS, RawRows, Source, as_bad_input, check_size
from alssm.system.errors import InputError

_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_24": 24, "PCM_32": 32, "FLOAT": 1, "DOUBLE": 1}
# What a program states for the size when it writes to a pipe.
_UNKNOWN_SIZE = 0x7FFF_0000
_UNKNOWN_RF64_SIZE = 1 << 62
# The size of all that follows an RF64 file's first 8 bytes.
_RF64_SIZE = slice(20, 28)


class WavSource(Source):
    """Integer samples are codes. Those in floating point stay as they are."""

    def __init__(self, path: Path) -> None:
        import soundfile

        with as_bad_input("WAV file"):
            self._path = path
            self._about = soundfile.info(path)
        held, stated = _sizes(path, self._about.extra_info)
        if held < stated:
            raise InputError(
                f"it is cut short after {held:,} of {stated:,} bytes; copy or export it again"
            )
        check_size(self._about.frames)
        is_stereo = self._about.channels == 2
        super().__init__([["left", "right"]] if is_stereo else [], self._about.channels)

    def rate(self, column: int) -> float:
        return float(self._about.samplerate)

    def blocks(self, columns: Sequence[int], time: int | None) -> Iterator[RawRows]:
        import soundfile

        # soundfile divides codes by their full scale, which is a power of two and so exact.
        full_scale = 2.0 ** (_BITS.get(self._about.subtype, 16) - 1)
        taken = 0
        with as_bad_input("WAV file"):
            for frames in soundfile.blocks(self._path, BLOCK_ROWS, always_2d=True):
                taken += len(frames)
                yield RawRows(frames[:, columns] * full_scale, taken / self._about.frames)


def _sizes(path: Path, log: str) -> tuple[int, int]:
    """The bytes that the file holds, and those that it states. `log` is libsndfile's."""
    with path.open("rb") as file:
        header = file.read(_RF64_SIZE.stop)
    if header.startswith(b"RF64"):
        stated = int.from_bytes(header[_RF64_SIZE], "little")
        return path.stat().st_size, stated + 8 if stated < _UNKNOWN_RF64_SIZE else 0
    sizes = re.search(r"^data : (\d+) \(should be (\d+)\)", log, re.MULTILINE)
    return (int(sizes[2]), int(sizes[1])) if sizes and int(sizes[1]) < _UNKNOWN_SIZE else (0, 0)
