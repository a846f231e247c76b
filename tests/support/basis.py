"""A spec's windows and basis functions, evaluated point by point to 150 digits."""

import math
from decimal import Decimal
from itertools import pairwise

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 150


def exact(number):
    return Decimal(str(number))


def offsets_of(segment):
    """An endless segment goes on until it has faded to e^−35."""
    first, last = segment["from"], segment["to"]
    if math.isinf(first - last):
        reach = math.ceil(35 / abs(math.log(segment["gamma"])))
        first, last = (last - reach, last) if math.isinf(first) else (first, first + reach)
    return range(first, last + 1)


def window(segment, gamma):
    offsets = offsets_of(segment)
    weights = [
        exact(segment.get("weight", 1)) * gamma ** (i - segment.get("origin", 0)) for i in offsets
    ]
    if level := {"hann": Decimal("0.5"), "hamming": Decimal("0.54")}.get(segment.get("taper")):
        turns = (mp.mpf(2 * n) / (len(offsets) - 1) for n in range(len(offsets)))
        weights *= level - (1 - level) * np.array([exact(mp.cospi(turn)) for turn in turns])
    return np.array(weights)


def piece_weights(piece, scale):
    """A piece of a realised window, by adding up its differences."""
    differences = [*piece.differences, 0]
    weights = []
    for _ in range(piece.first, piece.last + 1):
        weights.append(differences[0] / Decimal(scale))
        differences = [*map(sum, pairwise(differences)), 0]
    return weights


def basis(model, offsets):
    """A row for each state, over a range of offsets."""
    match model.get("type", "polynomial"):
        case "polynomial":
            steps = np.array([i / exact(model.get("scale", 1)) for i in offsets])
            return np.cumprod([[Decimal(1)] * len(steps), *[steps] * model["degree"]], axis=0)
        case "product":
            first, second = (basis(factor, offsets) for factor in model["factors"])
            return np.array([a * b for a in first for b in second])
    transition, output = _matrices(model)
    step, rows = _decimals(transition), [_decimals(output * transition ** offsets[0])[0]]
    for _ in offsets[1:]:
        rows.append(rows[-1] @ step)
    return np.array(rows).T


def derivative(model, offset, order):
    """That of each basis function."""
    if order == 0:
        return basis(model, range(offset, offset + 1))[:, 0]
    match model.get("type", "polynomial"):
        case "polynomial":
            scale, lower = exact(model.get("scale", 1)), derivative(model, offset, order - 1)
            return np.array([0, *(n * value / scale for n, value in enumerate(lower[:-1], 1))])
        case "product":
            first, second = model["factors"]
            return sum(
                math.comb(order, n)
                * np.kron(derivative(first, offset, n), derivative(second, offset, order - n))
                for n in range(order + 1)
            )
    transition, output = _matrices(model)
    return _decimals((output * transition**offset * mp.logm(transition) ** order).apply(mp.re))[0]


def _matrices(model):
    growth = mp.mpf(str(model.get("growth", 1)))
    if model["type"] == "exponential":
        return mp.matrix([[growth]]), mp.matrix([[1]])
    if model["type"] == "sinusoid":
        turn = growth * mp.expjpi(2 / mp.mpf(str(model["period"])))
        return mp.matrix([[turn.real, turn.imag], [-turn.imag, turn.real]]), mp.matrix([[1, 0]])
    return (mp.matrix([[*map(str, row)] for row in rows]) for rows in (model["A"], [model["C"]]))


def _decimals(matrix):
    return np.array([[*map(exact, row)] for row in matrix.tolist()])
