"""Reading users' text files, and writing outputs whole or not at all."""

import codecs
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alssm.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, most_megabytes: int) -> str:
    """A text file in any common encoding, with every line ending turned into a newline."""
    limit = most_megabytes * 10**6
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            raw = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if too_large or len(raw) > limit:
        raise InputError(f"{path} is over the limit of {most_megabytes} MB; use a smaller file")
    text = _decode(raw)
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text in UTF-8")
    # Old DOS programs close a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and punctuation; only titles can come out differently.
        return raw.decode("cp1252", errors="replace")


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
        files = sorted(scratch.iterdir())
        for file in files:
            if (target / file.name).is_dir():
                raise InputError(f"cannot write {path / file.name}: it is a folder; move it away")
        target.mkdir(parents=True, exist_ok=True)
        for file in files:
            file.replace(target / file.name)


@contextmanager
def _scratch_folder(parent: Path, output: Path) -> Iterator[Path]:
    """A hidden folder on the output's own file system, so that the last step is a rename."""
    try:
        scratch = Path(tempfile.mkdtemp(prefix=".alssm-", dir=parent))
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}; choose another path") from None
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
