"""The simpler form of a wavefront detector, as a spec for a core: thesis 7.2."""

import numpy as np
import tomlkit

from alssm.applications.maps.dipole import templates
from alssm.applications.maps.fronts import COST_RATIO, half_window
from alssm.applications.maps.layout import Layout
from alssm.compiler.limits import MOST_CHOICES
from alssm.compiler.spec.editing import inline
from alssm.system.errors import InputError

_DEGREE = 6
_MOST_DIRECTIONS = MOST_CHOICES // 2


def filter_bank(
    layout: Layout,
    area: str,
    rate: float,
    *,
    rotation: float = 0,
    speed: float = 1,
    directions: int = 12,
) -> str:
    """A spec for an area's channels, with a hypothesis for each direction of a front.

    The catheter's `rotation` and the front's `speed`, in m/s, are taken as known. Each shape peaks
    at 1, so an event's amplitude is in codes. A front and its reverse differ in little but their
    sign, so a gate keeps the amplitude positive.
    """
    if not 2 <= directions <= _MOST_DIRECTIONS:
        raise InputError(f"{directions} directions are not possible; use 2 to {_MOST_DIRECTIONS}")
    half = half_window(layout, rate, speed)
    channels = len(layout.ends_of(area))
    angles = np.arange(directions) * 360 / directions
    reach = 1000 * speed * half / rate
    shapes = templates(layout, area, reach, _DEGREE, angles, np.full(directions, rotation))
    shapes /= np.abs(shapes @ np.vander(np.linspace(-1, 1, 99), _DEGREE + 1, True).T).max(
        axis=(1, 2), keepdims=True
    )
    names = [f"towards_{angle:.0f}" for angle in angles]
    hypotheses = {
        name: {"free": ["offset"], "shapes": inline([{"wave": (shape.round(4) + 0.0).tolist()}])}
        for name, shape in zip(names, shapes, strict=True)
    }
    detector = {
        "test": names,
        "against": "quiet",
        "threshold": round(-0.5 * np.log(COST_RATIO), 2),
        "distance": 4 * half,
        "amplitudes": True,
        "gates": inline([{"amplitude": 0, "min": 0}]),
    }
    tables = {
        "name": "fronts",
        "input": {"bits": 12, "channels": channels, "rate": rate, "noise": 10},
        "segments": {"window": {"from": -half, "to": half}},
        "models": {"offset": {"degree": 0}, "wave": {"degree": _DEGREE, "scale": half}},
        "hypotheses": {"quiet": {"free": ["offset"]}} | hypotheses,
        "detectors": {"front": detector},
    }
    columns = ", ".join(map(str, layout.areas[area].channels))
    heading = f"# Fronts of {speed:g} m/s, with the catheter turned by {rotation:g} degrees.\n"
    return f"{heading}# It takes the channels {columns} of the layout.\n{tomlkit.dumps(tables)}"
