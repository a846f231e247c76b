"""When a front reaches each place of the wall: the activation map of the thesis's figure 3.6."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from alssm.applications.maps.fronts import Front
from alssm.applications.maps.layout import Layout
from alssm.applications.polynomials.calculus import Floats
from alssm.system.errors import InputError, require_known

# The atria are activated within about this many seconds.
_LONGEST_ACTIVATION = 0.1


def fronts_by_beat(fronts: Iterable[Front], rate: float) -> list[list[Front]]:
    """Returns the fronts in groups that have one front of an area at most, and span up to 0.1 s."""
    beats: list[list[Front]] = []
    for front in sorted(fronts, key=lambda each: each.index):
        is_near = beats and front.index - beats[-1][0].index <= _LONGEST_ACTIVATION * rate
        if is_near and all(front.area != other.area for other in beats[-1]):
            beats[-1].append(front)
        else:
            beats.append([front])
    return beats


def activation_times(
    layout: Layout, beat: Sequence[Front], rate: float, across: ArrayLike, along: ArrayLike
) -> Floats:
    """Returns the ms at which a beat's front reaches some places, from its mean time at the areas.

    Each area's front is straight and keeps its speed. Between the areas, these planes are blended
    by the inverse square of the distance. Far from all areas, the result is an extrapolation.

    Args:
        layout: The one in which the fronts were found.
        beat: The fronts of one beat, as `fronts_by_beat` groups them.
        rate: The sample rate in Hz.
        across: The places' mm to the side of the catheter, towards a direction of 90°.
        along: Their mm along the catheter. The two broadcast.

    Raises:
        InputError: If there is no front, or one lies in an area that the layout lacks.
    """
    if not beat:
        raise InputError("the beat has no front; give at least one")
    require_known("area", [front.area for front in beat], layout.areas, "beat")
    mean_index = np.mean([front.index for front in beat])
    places = np.asarray(along, float) + 1j * np.asarray(across, float)
    times = []
    weights = []
    for front in beat:
        offsets = places - layout.areas[front.area].z
        ahead = (offsets * np.exp(-1j * np.radians(front.direction))).real
        times.append(1000 * (front.index - mean_index) / rate + ahead / front.speed)
        weights.append(1 / (np.abs(offsets) ** 2 + 1e-9))
    return np.asarray(np.average(times, axis=0, weights=weights))
