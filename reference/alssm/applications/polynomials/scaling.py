"""A template scaled in amplitude and in time: thesis 6.3.2 and 6.3.3."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from alssm.applications.polynomials.calculus import Floats
from alssm.applications.polynomials.least import checked_range, least
from alssm.system.errors import InputError


@dataclass(frozen=True)
class Scaling:
    """The λ and η of the best λ · template(η·x), its squared error, and that at λ = 0."""

    amplitude: Floats
    dilation: Floats
    cost: Floats
    energy: Floats


def fit_template(
    signal: ArrayLike,
    template: ArrayLike,
    interval: tuple[float, float],
    dilations: tuple[float, float],
    *,
    offset: bool = False,
) -> Scaling:
    """Minimises ∫ [signal(x) − λ · template(η·x)]² dx over an interval, with η among `dilations`.

    Both are polynomials, with coefficients along the last axis. A template with two axes has a row
    for each channel, and so has the signal; further axes of the signal are kept. With `offset`,
    each channel's mean is left out of both.
    """
    signals = np.asarray(signal, float)
    shape = np.asarray(template, float)
    if shape.ndim == 1:
        signals = np.atleast_1d(signals)[..., None, :]
        shape = shape[None]
    if shape.ndim != 2 or signals.shape[-2:-1] != shape.shape[:1] or not shape.size:
        raise InputError(
            f"the signal has the shape {np.shape(signal)}, and the template {np.shape(template)}; "
            "give both a row of coefficients for each channel"
        )
    # Gauss's nodes integrate these squares exactly, and so make Euclidean features.
    start, stop = checked_range("interval", interval)
    count = max(signals.shape[-1], shape.shape[-1])
    nodes, weights = leggauss(count)
    powers = polyvander((start + stop + (stop - start) * nodes) / 2, count - 1)
    powers = (powers - offset * weights @ powers / 2) * np.sqrt(weights * (stop - start) / 2)[
        :, None
    ]
    features = signals @ powers[:, : signals.shape[-1]].T
    return best_scaling(
        features.reshape(*features.shape[:-2], -1),
        dilating(shape, powers[:, : shape.shape[-1]].T),
        checked_range("dilations", dilations),
    )


def dilating(templates: Floats, features_of_powers: Floats) -> Floats:
    """The features of template(η·x), channel after channel, as a row for each power of η."""
    terms = np.einsum("...cq,qf->...qcf", templates, features_of_powers)
    return np.asarray(terms.reshape(*terms.shape[:-2], -1))


def best_scaling(
    features: Floats,
    templates: Floats,
    dilations: tuple[float, float],
    *,
    is_positive: bool = False,
) -> Scaling:
    """For templates from `dilating`. With t(η) their features, λ = z·t / t·t and the cost is
    z·z − (z·t)² / t·t. The thesis has the opposite signs in (6.76) to (6.78)."""
    powers = np.arange(templates.shape[-2])
    correlations = (templates @ features[..., None])[..., 0]

    def fitted(dilation: Floats) -> tuple[Floats, Floats]:
        """λ, and z·t."""
        factors = np.asarray(dilation)[..., None] ** powers
        correlation = (factors * correlations).sum(axis=-1)
        energy = ((factors[..., None, :] @ templates) ** 2).sum(axis=(-1, -2))
        amplitude = correlation / np.where(energy > 0, energy, np.inf)
        return np.maximum(amplitude, 0) if is_positive else amplitude, correlation

    dilation = least(lambda each: -np.multiply(*fitted(each)), *dilations)
    amplitude, correlation = fitted(dilation)
    energy = (features**2).sum(axis=-1)
    return Scaling(amplitude, dilation, np.maximum(energy - amplitude * correlation, 0), energy)
