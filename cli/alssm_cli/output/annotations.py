"""Events as a WFDB annotation file."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from alssm import Event
from alssm.rules.detector import DetectorRule

_END_OF_FILE = bytes(2)
_NUMBERS = 128


def write_annotations(
    path: Path, events: Sequence[Event], rules: Sequence[DetectorRule], rate: float | None
) -> None:
    """Each is an `N`, as beat detectors write them, with its detector's number and its names."""
    if not events:  # wfdb writes no empty file
        path.write_bytes(_END_OF_FILE)
        return
    import wfdb

    numbers = {rule.name: number % _NUMBERS for number, rule in enumerate(rules)}
    names = (f"{event.detector}.{event.hypothesis}" for event in events)
    with tempfile.TemporaryDirectory() as folder:  # wfdb allows few file names
        wfdb.wrann(
            "events",
            "ann",
            np.array([event.index for event in events]),
            symbol=["N"] * len(events),
            chan=np.array([event.stream for event in events]),
            num=np.array([numbers[event.detector] for event in events]),
            aux_note=[name.encode("ascii", "replace").decode() for name in names],
            fs=rate,
            write_dir=folder,
        )
        path.write_bytes(Path(folder, "events.ann").read_bytes())
