"""A wavefront as a straight line of dipoles that moves along a flat wall: thesis 7.3.2."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from alssm.applications.maps.layout import Layout
from alssm.applications.polynomials.calculus import Floats


def dipole_line(
    layout: Layout, area: str, travel: ArrayLike, direction: ArrayLike, rotation: ArrayLike
) -> Floats:
    """An area's channels, along a last axis, when the front is `travel` mm past the area's middle.

    The wall's normal is `rotation` degrees from x towards y. The front moves `direction` degrees
    from z towards z × normal, and its dipoles point the same way. The three arguments broadcast.
    """
    travel, heading, turn = (
        np.asarray(each, float)[..., None, None] for each in (travel, direction, rotation)
    )
    x, y, z = np.moveaxis(layout.ends_of(area), -1, 0)
    heading = np.radians(heading)
    turn = np.radians(turn)
    across = y * np.cos(turn) - x * np.sin(turn)
    depth = layout.distance - x * np.cos(turn) - y * np.sin(turn)
    ahead = z * np.cos(heading) + across * np.sin(heading) - travel
    aside = across * np.cos(heading) - z * np.sin(heading)
    # ∫ ahead / (ρ² + u²)^(3/2) du = ahead · u / (ρ² √(ρ² + u²))
    squared = ahead**2 + depth**2
    near, far = (aside + sign * layout.front_length / 2 for sign in (-1, 1))
    potentials = (
        ahead / squared * (far / np.sqrt(squared + far**2) - near / np.sqrt(squared + near**2))
    )
    return np.asarray(potentials[..., 0] - potentials[..., 1])


def templates(
    layout: Layout, area: str, reach: float, degree: int, direction: Floats, rotation: Floats
) -> Floats:
    """By front, channel and power: the same as polynomials in travel / `reach`, from −1 to 1."""
    nodes = chebpts1(2 * degree + 2)
    values = dipole_line(layout, area, reach * nodes, direction[:, None], rotation[:, None])
    return np.asarray((np.linalg.pinv(polyvander(nodes, degree)) @ values).swapaxes(-1, -2))
