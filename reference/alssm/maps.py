"""Maps of the heart's field from a catheter's electrodes: wavefronts, depth and isopotentials.

The names in `__all__` are the public interface; `docs/maps.md` describes them.
"""

from alssm.applications.maps.activation import activation_times, fronts_by_beat
from alssm.applications.maps.depth import IsopotentialMap, beat_depths, isopotential_map
from alssm.applications.maps.dipole import dipole_line
from alssm.applications.maps.filter_bank import filter_bank
from alssm.applications.maps.fronts import Front, find_fronts
from alssm.applications.maps.layout import Layout, load_layout

__all__ = [
    "Front",
    "IsopotentialMap",
    "Layout",
    "activation_times",
    "beat_depths",
    "dipole_line",
    "filter_bank",
    "find_fronts",
    "fronts_by_beat",
    "isopotential_map",
    "load_layout",
]
