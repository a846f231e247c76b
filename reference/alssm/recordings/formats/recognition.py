"""Which format a recording has. Its first bytes tell, whatever its name is."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from alssm.recordings.formats.array import ArraySource, RowsSource
from alssm.recordings.formats.compressed import COMPRESSED_MARKS, unpacked
from alssm.recordings.formats.edf import EdfSource
from alssm.recordings.formats.instruments import open_acq, open_tdms
from alssm.recordings.formats.matlab import open_variables
from alssm.recordings.formats.parquet import ParquetSource
from alssm.recordings.formats.raw import RawSource, Words
from alssm.recordings.formats.wav import WavSource
from alssm.recordings.table.source import Source
from alssm.recordings.text.labchart import LABCHART_MARK, LabChartSource
from alssm.recordings.text.layout import TextOptions
from alssm.recordings.text.lines import whole_lines
from alssm.recordings.text.spreadsheet import open_sheet
from alssm.recordings.text.text_source import TextSource
from alssm.system.errors import InputError
from alssm.system.files import byte_blocks, decoded, opened

STANDARD_INPUT = Path("-")
_NO_ARRAY = "--records rows takes a .npy file, and this is none; save the table with numpy.save"

_MOST_MEGABYTES = 8000
_COMPRESSED_SUFFIXES = ".gz", ".bz2", ".xz"
_NPY = b"\x93NUMPY"
_ZIP = b"PK\x03\x04"
_BDF = b"\xffBIOSEMI"
_WAV = (b"RIFF", b"RIFX", b"RF64")
_MATLAB = (b"MATLAB 5", b"MATLAB 7")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Office file; save it as xlsx or CSV",
    b"%PDF": "it is a PDF; export the samples as CSV or EDF",
    b"\x28\xb5\x2f\xfd": "it is compressed with zstd; unpack it, or pipe it from zstd -dc",
    b"7z\xbc\xaf": "it is a 7z archive; unpack it",
}
_UNKNOWN = (
    "it is not a text file, and of no binary format that is known here; for bare words give "
    "their type, as in --raw int16, or else export it as CSV or EDF"
)
# So many bytes, or lines of text, tell a format.
_TELLING_BYTES = 256
_TELLING_LINES = 8


def open_file(path: Path, stack: ExitStack, *, is_live: bool = False) -> BinaryIO:
    """Live input may be a serial port, which counts as a terminal."""
    if path != STANDARD_INPUT:
        return stack.enter_context(opened(path))
    if sys.stdin is None or (sys.stdin.isatty() and not is_live):
        raise InputError("nothing is piped to standard input; pipe a recording in, or name a file")
    return sys.stdin.buffer


def open_source(
    path: Path,
    file: BinaryIO,
    stack: ExitStack,
    sheet: str | None,
    options: TextOptions,
    words: Words | None,
    *,
    has_records: bool = False,
) -> Source:
    """With `words`, the file has no format of its own. One that `has_records` is an array."""
    blocks = _arriving(file) if options.is_live else byte_blocks(file, _MOST_MEGABYTES)
    opening, blocks = _peeked(blocks, 1 if words else _TELLING_BYTES)
    is_in_place = path != STANDARD_INPUT and path.is_file()
    # Bare words may start with any bytes.
    if opening.startswith(COMPRESSED_MARKS) and (not words or path.suffix in _COMPRESSED_SUFFIXES):
        opening, blocks = _peeked(unpacked(opening, blocks, _MOST_MEGABYTES), _TELLING_BYTES)
        path = Path(path.stem)
        is_in_place = False
    size = os.fstat(file.fileno()).st_size

    def on_disk() -> Path:
        return path if is_in_place else _copy(blocks, stack)

    def done() -> float:
        return file.tell() / size if size and file.seekable() else 0

    if has_records:
        if words or not opening.startswith(_NPY):
            raise InputError(_NO_ARRAY)
        return RowsSource(on_disk())
    if opening.startswith(_ZIP) and not words:
        return open_sheet(on_disk(), sheet, stack, options)
    if sheet is not None:
        raise InputError("only an xlsx workbook has sheets; leave out --sheet")
    if words:
        return RawSource(blocks, done, words)
    if source := _binary_source(opening, path.suffix.lower(), on_disk, stack):
        return source
    for mark, problem in _UNREAD.items():
        if opening.startswith(mark):
            raise InputError(problem)
    texts = decoded(blocks)
    try:
        first = next(texts, "")
    except InputError:
        if path.suffix == ".dat":
            raise InputError(
                f"a WFDB record needs its header; put {path.stem}.hea beside it, or for bare "
                "words give their type, as in --raw int16"
            ) from None
        raise InputError(_UNKNOWN) from None
    is_labchart = LABCHART_MARK.match(first) and not options.skip_rows
    return (LabChartSource if is_labchart else TextSource)(
        whole_lines(chain([first], texts)), done, options
    )


def _binary_source(
    opening: bytes, suffix: str, on_disk: Callable[[], Path], stack: ExitStack
) -> Source | None:
    """MATLAB's version 4 and BIOPAC's files have no mark, and go by their suffix."""
    if opening.startswith(_NPY):
        return ArraySource(on_disk())
    if opening.startswith(_MATLAB) or (suffix == ".mat" and b"\0\0" in opening[:4]):
        return open_variables(on_disk(), stack, "MATLAB file")
    if opening.startswith(b"\x89HDF"):
        return open_variables(on_disk(), stack, "HDF5 file")
    if opening.startswith(b"PAR1\x15"):
        return ParquetSource(on_disk(), stack)
    if opening.startswith(b"TDSm"):
        return open_tdms(on_disk(), stack)
    if suffix == ".acq" and b"\0\0" in opening[:8]:
        return open_acq(on_disk())
    if opening.startswith(_WAV):
        return WavSource(on_disk())
    if opening.startswith(_BDF) or (opening.startswith(b"0       ") and b"\n" not in opening[:256]):
        return EdfSource(on_disk(), is_bdf=opening.startswith(_BDF))
    return None


def _arriving(file: BinaryIO) -> Iterator[bytes]:
    """Whatever bytes have come. It waits only while there are none."""
    return iter(partial(os.read, file.fileno(), 1 << 20), b"")


def _peeked(blocks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes, and the blocks, which still start with them."""
    opening = b""
    for block in blocks:
        opening += block
        if len(opening) >= size or max(map(opening.count, b"\r\n")) >= _TELLING_LINES:
            break
    return opening, chain([opening] if opening else [], blocks)


def _copy(blocks: Iterator[bytes], stack: ExitStack) -> Path:
    """The libraries for binary formats cannot read a pipe."""
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "piped")
    with path.open("wb") as file:
        file.writelines(blocks)
    return path
