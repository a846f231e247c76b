"""Reading users' text files, and writing outputs whole or not at all."""

import codecs
import errno
import io
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from alssm.system.errors import FlowError, InputError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK_BYTES = 1 << 20
_LONGEST_NOISE = 100
_LEAST_ROOM = 1 << 20
NO_ROOM = re.compile("no space left|quota exceeded|file too large|file size limit", re.IGNORECASE)


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Legacy code pages agree on digits and punctuation; only titles can come out differently."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("alssm-legacy", _as_legacy)


def read_text(path: Path, *, most_megabytes: int) -> str:
    """A text file in any common encoding, with every line ending turned into a newline."""
    with opened(path) as file:
        try:
            return "".join(decoded(byte_blocks(file, most_megabytes)))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def opened(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def byte_blocks(file: BinaryIO, most_megabytes: int) -> Iterator[bytes]:
    """A file is refused by its size, unread. A pipe is refused when it has given too much."""
    size = os.fstat(file.fileno()).st_size
    taken = 0
    while max(size, taken) <= most_megabytes * 10**6:
        if not (block := file.read(_BLOCK_BYTES)):
            return
        taken += len(block)
        yield block
    raise InputError(f"it is over the limit of {most_megabytes:,} MB; use a smaller file")


def decoded(blocks: Iterator[bytes]) -> Iterator[str]:
    first = next(blocks, b"")
    encoding = _encoding(first)
    # A serial port that has just been opened gives a line of noise.
    noise, end, rest = first.partition(b"\n")
    if encoding == "utf-8" and len(noise) < _LONGEST_NOISE and rest.isascii() and b"\0" not in rest:
        first = (noise.replace(b"\0", b"\xff") if rest else noise) + end + rest
    errors = "alssm-legacy" if encoding == "utf-8" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    for block in chain([first], blocks, [b""]):
        text = decoder.decode(block, final=not block)
        if "\0" in text:
            raise InputError("it is not a text file, or is damaged; save it as plain text in UTF-8")
        # Old DOS programs close a file with Ctrl-Z. Files that were joined have several marks.
        yield text.removesuffix("\x1a").replace("\ufeff", "")


def _encoding(opening: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS:
        if opening.startswith(mark):
            return name
    for low, high, name in ((0, 1, "utf-16-le"), (1, 0, "utf-16-be")):
        if len(opening) > 3 and all(opening[low:8:2]) and not any(opening[high:8:2]):
            return name
    return "utf-8"


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A path to write to, which becomes `path` only if the block succeeds."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file name")
    if path.exists() and (not path.is_file() or path == Path("/dev/stdout")):
        yield path  # a pipe or a device must not be replaced by a file
        return
    target = path.resolve()
    with _scratch_folder(target.parent, path) as scratch:
        yield scratch / target.name
        (scratch / target.name).replace(target)


@contextmanager
def staged_folder(path: Path) -> Iterator[Path]:
    """A folder to write to, whose files move into `path` only if the block succeeds.

    Other files in `path` are left alone.
    """
    target = path.resolve()
    nearest_existing = next(folder for folder in (target, *target.parents) if folder.exists())
    with _scratch_folder(nearest_existing, path) as scratch:
        yield scratch
        files = [each.relative_to(scratch) for each in sorted(scratch.rglob("*")) if each.is_file()]
        for file in files:
            if (target / file).is_dir():
                raise InputError(f"cannot write {path / file}: it is a folder; move it away")
            for folder in file.parents[:-1]:
                if (target / folder).is_file():
                    raise InputError(f"cannot write {path / folder}: it is a file; move it away")
        target.mkdir(parents=True, exist_ok=True)
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            (scratch / file).replace(target / file)


@contextmanager
def _scratch_folder(parent: Path, output: Path) -> Iterator[Path]:
    """A hidden folder on the output's own file system, so that the last step is a rename."""
    try:
        scratch = Path(tempfile.mkdtemp(prefix=".alssm-", dir=parent))
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}; choose another path") from None
    try:
        yield scratch
    except OSError as error:
        if not is_out_of_space(error, scratch):
            raise
        raise FlowError(
            f"cannot write {output}: there is no room; free some space, or choose another path"
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def is_out_of_space(error: Exception, folder: Path) -> bool:
    """Whether a failure in a folder is for lack of room. Some programs do not say so."""
    return bool(NO_ROOM.search(str(error))) or shutil.disk_usage(folder).free < _LEAST_ROOM


def require_size(path: Path, size: int) -> None:
    """For a file from NumPy's `tofile`, which overlooks a failure to write its last bytes."""
    if path.stat().st_size < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
