"""LabVIEW's TDMS files with npTDMS, and BIOPAC's AcqKnowledge files with bioread."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from alssm.recordings.formats.vectors import Vector, VectorSource, library
from alssm.recordings.table.grid import roundest
from alssm.recordings.table.source import as_bad_input
from alssm.system.errors import InputError

_TDMS = "TDMS file"
_ACQ = "BIOPAC file"


def open_tdms(path: Path, stack: ExitStack) -> VectorSource:
    """Each channel, scaled as the file says. A name that several share gets its group's."""
    nptdms = library("nptdms", "tdms", _TDMS)
    with as_bad_input(_TDMS), _unlogged():
        # Given a path, npTDMS would trust an index file beside it.
        file = stack.enter_context(nptdms.TdmsFile.open(stack.enter_context(path.open("rb"))))
        if file.file_status.incomplete_final_segment:
            raise InputError("its last segment is cut short; copy or export it again")
        channels = [*chain(*(group.channels() for group in file.groups()))]
        channels = [each for each in channels if len(each) and each.dtype.kind in "biuf"]
        uses = Counter(channel.name for channel in channels)
        vectors = {}
        for channel in channels:
            step = channel.properties.get("wf_increment")
            name = (
                channel.name if uses[channel.name] == 1 else f"{channel.group_name}.{channel.name}"
            )
            unit = str(channel.properties.get("unit_string", ""))
            rate = roundest(1 / step, 1e-9) if step else None
            vectors[name] = Vector(len(channel), partial(_stretch, channel), rate, unit)
    return VectorSource(_TDMS, vectors)


def open_acq(path: Path) -> VectorSource:
    """Each channel in its unit, at its own rate."""
    bioread = library("bioread", "acq", _ACQ)
    with as_bad_input(_ACQ), _unlogged(), path.open("rb") as file:
        reader = bioread.reader.Reader.read(file)
        if reader.datafile is None or any(each.data is None for each in reader.datafile.channels):
            raise ValueError(next(iter(reader.read_errors), "it has no channels"))
        vectors: dict[str, Vector] = {}
        for number, channel in enumerate(reader.datafile.channels, 1):
            name = f"{channel.name} {number}" if channel.name in vectors else channel.name
            rate = roundest(channel.samples_per_second, 1e-9)
            read = partial(_stretch, channel.data)
            vectors[name] = Vector(len(channel.data), read, rate, channel.units.strip())
    return VectorSource(_ACQ, vectors)


def _stretch(values: Any, start: int, stop: int) -> Any:
    return values[start:stop]


@contextmanager
def _unlogged() -> Iterator[None]:
    """Both libraries print what they then raise."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
