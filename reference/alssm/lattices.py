"""AR and MA lattices, after Rodellar et al., and the compression of recordings with them.

The names in `__all__` are the public interface; `docs/lattices.md` describes them.
"""

from alssm.applications.lattices.beat_cores import BeatCores, beat_cores
from alssm.applications.lattices.beat_model import BeatModel, error_db, fit_beat
from alssm.applications.lattices.compression import Decompressed, compress, decompress
from alssm.applications.lattices.reflection import (
    autocorrelation,
    burg,
    choose_order,
    levinson,
    step_down,
    step_up,
)
from alssm.compiler.spec.units import Calibration
from alssm.maths.lattice import LatticeFilter
from alssm.recordings.table.context import Annotation, Context

__all__ = [
    "Annotation",
    "BeatCores",
    "BeatModel",
    "Calibration",
    "Context",
    "Decompressed",
    "LatticeFilter",
    "autocorrelation",
    "beat_cores",
    "burg",
    "choose_order",
    "compress",
    "decompress",
    "error_db",
    "fit_beat",
    "levinson",
    "step_down",
    "step_up",
]
