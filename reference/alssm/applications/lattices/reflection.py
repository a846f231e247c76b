"""Reflection coefficients: from a signal, and from and to a polynomial.

Their sign is that of Fₘ(z) = Fₘ₋₁(z) − kₘ z⁻ᵐ Fₘ₋₁(1/z), with F₀ = 1. A polynomial is the list of
its coefficients of z⁰, z⁻¹, …
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.system.errors import InputError

Floats = NDArray[np.float64]

# Nearer than this to ±1, a step down would only magnify its own rounding.
_SINGULAR = 1e-9
_ASYMMETRY = 1e-7


def autocorrelation(samples: ArrayLike, order: int) -> Floats:
    """Σ y[n]·y[n + lag] for the lags 0 to `order`, along the last axis, with zeros beyond it."""
    values = _signal(samples, order)
    lags = (
        np.vecdot(values[..., lag:], values[..., : values.shape[-1] - lag])
        for lag in range(order + 1)
    )
    return np.stack([*lags], axis=-1)


def levinson(correlations: ArrayLike) -> Floats:
    """From an autocorrelation, lag 0 first. Once nothing is left to predict, the rest are 0."""
    lags = np.asarray(correlations, float)
    if lags.ndim != 1 or not len(lags) or not (np.abs(lags) <= lags[0]).all():
        raise InputError(
            "this is no autocorrelation; give a flat list in which lag 0 is the largest"
        )
    polynomial = np.ones(1)
    energy = lags[0]
    found = np.zeros(len(lags) - 1)
    for stage in range(len(found)):
        if energy <= np.finfo(float).eps * lags[0]:
            break
        found[stage] = k = polynomial @ lags[stage + 1 : 0 : -1] / energy
        polynomial = _one_up(polynomial, k)
        energy = energy * (1 - k**2)
    return found


def burg(samples: ArrayLike, order: int) -> Floats:
    """Each stage leaves the least forward and backward error together, for samples along the last
    axis. It assumes nothing beyond their ends."""
    forward = backward = _signal(samples, order)
    found = np.zeros((*forward.shape[:-1], order))
    for stage in range(order):
        forward = forward[..., 1:]
        backward = backward[..., :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        found[..., stage] = 2 * np.vecdot(forward, backward) / np.where(energy > 0, energy, 1)
        k = found[..., stage, None]
        forward, backward = forward - k * backward, backward - k * forward
    return found


def choose_order(coefficients: ArrayLike, *, ratio: float = 0.99, stages: int = 3) -> int:
    """The order after which so many `stages` in a row each keep more than `ratio` of the residual's
    energy. Stage m keeps 1 − kₘ² of it."""
    keeps = 1 - np.square(np.asarray(coefficients, float).ravel()) > ratio
    return next(order for order in range(len(keeps) + 1) if keeps[order : order + stages].all())


def step_up(coefficients: ArrayLike) -> Floats:
    """The polynomial of a lattice: the impulse response of its analysis."""
    polynomial = np.ones(1)
    for k in np.asarray(coefficients, float).ravel():
        polynomial = _one_up(polynomial, k)
    return polynomial


def step_down(polynomial: ArrayLike) -> Floats:
    """The MA lattice with this impulse response, which must start with 1.

    Where k is ±1, only a polynomial that mirrors itself has one, and then it has many.
    """
    given = np.asarray(polynomial, float)
    if given.ndim != 1 or not len(given) or given[0] != 1 or not np.isfinite(given).all():
        raise InputError("a lattice's response starts with 1; divide it by its first value")
    found: list[float] = []
    while order := len(given) - 1:
        found.insert(0, k := -given[-1])
        if abs(1 - k**2) > _SINGULAR:
            given = (given + k * given[::-1])[:-1] / (1 - k**2)
            continue
        if np.abs(given + k * given[::-1]).max() > _ASYMMETRY * np.abs(given).max():
            raise InputError(
                f"no lattice has this response: stage {order} has k = {k:.0f}, but its polynomial "
                "does not mirror itself; change the last value a little"
            )
        given = _below_a_mirror(given)
    return np.array(found)


def _below_a_mirror(polynomial: Floats) -> Floats:
    """The paper halves the inner coefficients. If that leads to |k| = 1 again, which may have no
    way on, weights that fall to the end serve as well."""
    order = len(polynomial) - 1
    lower = polynomial[:-1]
    halves = np.concatenate([[1], lower[1:] / 2])
    is_singular = abs(1 - halves[-1] ** 2) <= _SINGULAR
    return lower * np.arange(order, 0, -1) / order if is_singular else halves


def _one_up(polynomial: Floats, k: float) -> Floats:
    longer = np.append(polynomial, 0)
    return np.asarray(longer - k * longer[::-1])


def _signal(samples: ArrayLike, order: int) -> Floats:
    values = np.atleast_1d(np.asarray(samples, float))
    if not np.isfinite(values).all():
        raise InputError("a sample is lost or infinite; leave it out")
    if not 0 <= order < values.shape[-1]:
        raise InputError(f"the order {order} does not suit {values.shape[-1]} samples; use fewer")
    return values
