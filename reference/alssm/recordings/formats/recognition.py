"""Which format a recording has. Its first bytes tell, whatever its name is."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from alssm.recordings.formats.array import ArraySource
from alssm.recordings.formats.edf import EdfSource
from alssm.recordings.formats.matlab import MatlabSource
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

_MOST_MEGABYTES = 8000
_NPY = b"\x93NUMPY"
_ZIP = b"PK\x03\x04"
_BDF = b"\xffBIOSEMI"
_WAV = (b"RIFF", b"RIFX", b"RF64")
_MATLAB = (b"MATLAB 5", b"MATLAB 7", b"\x89HDF")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Office file; save it as xlsx or CSV",
    b"\x1f\x8b": "it is compressed; unpack it, or pipe it from gunzip -c and give - as its name",
    b"%PDF": "it is a PDF; export the samples as CSV or EDF",
}


def open_file(path: Path, stack: ExitStack) -> BinaryIO:
    if path != STANDARD_INPUT:
        return stack.enter_context(opened(path))
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped to standard input; pipe a recording in, or name a file")
    return sys.stdin.buffer


def open_source(
    path: Path, file: BinaryIO, stack: ExitStack, sheet: str | None, options: TextOptions
) -> Source:
    blocks = byte_blocks(file, _MOST_MEGABYTES)
    opening = next(blocks, b"")
    blocks = chain([opening], blocks)

    def on_disk() -> Path:
        return path if path != STANDARD_INPUT and path.is_file() else _copy(blocks, stack)

    if opening.startswith(_ZIP):
        return open_sheet(on_disk(), sheet, stack, options)
    if sheet is not None:
        raise InputError("only an xlsx workbook has sheets; leave out --sheet")
    if opening.startswith(_NPY):
        return ArraySource(on_disk())
    # Version 4 has no mark.
    if opening.startswith(_MATLAB) or (path.suffix == ".mat" and b"\0\0" in opening[:4]):
        return MatlabSource(on_disk(), stack)
    if opening.startswith(_WAV):
        return WavSource(on_disk())
    if opening.startswith(_BDF) or (opening.startswith(b"0       ") and b"\n" not in opening[:256]):
        return EdfSource(on_disk(), is_bdf=opening.startswith(_BDF))
    for mark, problem in _UNREAD.items():
        if opening.startswith(mark):
            raise InputError(problem)
    if path.suffix == ".dat" and b"\0" in opening[:2000] and b"\n\0" not in opening[:2000]:
        raise InputError(f"a WFDB record needs its header; put {path.stem}.hea beside it")
    size = os.fstat(file.fileno()).st_size
    texts = decoded(blocks)
    first = next(texts, "")
    is_labchart = LABCHART_MARK.match(first) and not options.skip_rows
    return (LabChartSource if is_labchart else TextSource)(
        whole_lines(chain([first], texts)),
        lambda: file.tell() / size if size and file.seekable() else 0,
        options,
    )


def _copy(blocks: Iterator[bytes], stack: ExitStack) -> Path:
    """The libraries for binary formats cannot read a pipe."""
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "piped")
    with path.open("wb") as file:
        file.writelines(blocks)
    return path
