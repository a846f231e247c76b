"""Operations on polynomials, as matrices that act on their coefficients.

A polynomial is an array with an axis for each variable, as in `numpy.polynomial`: c[i, j]
multiplies xⁱyʲ. A map depends only on that array's shape, so a whole cost can be composed before
any signal is known. The calculus is that of Wildhaber's thesis, section 6.2.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.system.errors import InputError

Floats = NDArray[np.float64]
# How many coefficients there are in each variable: one more than its degree.
Shape: TypeAlias = int | tuple[int, ...]


@dataclass(frozen=True, eq=False)
class LinearMap:
    """From coefficients of the shape `source` to those of `target`, both flattened row by row."""

    matrix: Floats
    source: tuple[int, ...]
    target: tuple[int, ...]

    def __call__(self, coefficients: ArrayLike) -> Floats:
        """Axes in front of the polynomial's own are kept."""
        given = np.asarray(coefficients, float)
        kept = given.shape[: max(0, given.ndim - len(self.source))]
        if given.shape != kept + self.source:
            raise InputError(
                f"the map takes the shape {self.source}, not {given.shape}; make one for that"
            )
        flat: Floats = given.reshape(*kept, self.matrix.shape[1]) @ self.matrix.T
        return flat.reshape(kept + self.target)

    def __matmul__(self, earlier: "LinearMap") -> "LinearMap":
        """This map after another."""
        if earlier.target != self.source:
            raise InputError(
                f"a map that takes {self.source} cannot follow one that gives {earlier.target}; "
                "make it for that one's target"
            )
        return LinearMap(self.matrix @ earlier.matrix, earlier.source, self.target)


def outer(first: ArrayLike, second: ArrayLike) -> Floats:
    """p(x) · q(y), in the variables of both. It is also what `product` and `square` act on."""
    return np.asarray(np.multiply.outer(first, second), float)


def total(first: Shape, second: Shape) -> LinearMap:
    """p + q, from the flattened coefficients of p and then of q."""
    shapes = _alike(first, second)
    target = tuple(map(max, *shapes))
    places = np.eye(math.prod(target)).reshape(-1, *target)
    blocks = [places[:, *map(slice, shape)].reshape(len(places), -1) for shape in shapes]
    return LinearMap(np.hstack(blocks), (sum(map(math.prod, shapes)),), target)


def product(first: Shape, second: Shape) -> LinearMap:
    """p · q in the same variables, from `outer(p, q)`."""
    left, right = _alike(first, second)
    target = tuple(m + n - 1 for m, n in zip(left, right, strict=True))
    powers = np.indices(left + right).reshape(2, len(left), -1).sum(axis=0)
    matrix = np.zeros((math.prod(target), powers.shape[1]))
    matrix[np.ravel_multi_index((*powers,), target), np.arange(powers.shape[1])] = 1
    return LinearMap(matrix, left + right, target)


def square(shape: Shape) -> LinearMap:
    """p², from `outer(p, p)`."""
    return product(shape, shape)


def shift(shape: Shape, by: float, *, variable: int = 0) -> LinearMap:
    """p(x + by)."""
    moved = free_shift(shape, variable=variable)
    return value(moved.target, by, variable=variable + 1) @ moved


def free_shift(shape: Shape, *, variable: int = 0) -> LinearMap:
    """p(x + s), where s is a new variable right after x."""
    count = _count(shape, variable)
    spread = np.zeros((count, count, count))
    for power, kept in zip(*np.tril_indices(count), strict=True):
        spread[kept, power - kept, power] = math.comb(power, kept)
    return _along(shape, variable, spread)


def dilation(shape: Shape, by: float, *, variable: int = 0) -> LinearMap:
    """p(by · x)."""
    return _along(shape, variable, np.diag(float(by) ** np.arange(_count(shape, variable))))


def free_dilation(shape: Shape, *, variable: int = 0) -> LinearMap:
    """p(η · x), where η is a new variable right after x."""
    unit = np.eye(_count(shape, variable))
    return _along(shape, variable, unit[:, :, None] * unit)


def derivative(shape: Shape, *, variable: int = 0) -> LinearMap:
    """∂p/∂x. That of a constant keeps one coefficient."""
    count = _count(shape, variable)
    return _along(shape, variable, np.eye(max(1, count - 1), count, 1) * np.arange(count))


def integral(shape: Shape, *, variable: int = 0) -> LinearMap:
    """∫ p dx, from 0 to x."""
    count = _count(shape, variable)
    return _along(shape, variable, np.eye(count + 1, count, -1) / np.arange(1, count + 1))


def definite_integral(shape: Shape, start: float, stop: float, *, variable: int = 0) -> LinearMap:
    """∫ p dx, from `start` to `stop`. The variable is gone."""
    powers = np.arange(1, _count(shape, variable) + 1)
    return _along(shape, variable, (float(stop) ** powers - float(start) ** powers) / powers)


def value(shape: Shape, at: float, *, variable: int = 0) -> LinearMap:
    """p at x = `at`. The variable is gone."""
    return _along(shape, variable, float(at) ** np.arange(_count(shape, variable), dtype=float))


def _along(shape: Shape, variable: int, block: Floats) -> LinearMap:
    """A map on one variable, the block's last axis. Its other axes take that one's place."""
    source = _checked(shape)
    before = source[:variable]
    after = source[variable + 1 :]
    flat = block.reshape(-1, block.shape[-1])
    matrix = np.kron(np.kron(np.eye(math.prod(before)), flat), np.eye(math.prod(after)))
    return LinearMap(np.asarray(matrix, float), source, before + block.shape[:-1] + after)


def _checked(shape: Shape) -> tuple[int, ...]:
    counts = tuple(np.atleast_1d(shape).tolist())
    if not counts or not all(isinstance(count, int) and count > 0 for count in counts):
        raise InputError(f"{shape} is no polynomial's shape; give each variable's degree plus 1")
    return counts


def _count(shape: Shape, variable: int) -> int:
    counts = _checked(shape)
    if not 0 <= variable < len(counts):
        raise InputError(
            f"the shape {shape} has no variable {variable}; use 0 to {len(counts) - 1}"
        )
    return counts[variable]


def _alike(first: Shape, second: Shape) -> tuple[tuple[int, ...], tuple[int, ...]]:
    if len(left := _checked(first)) != len(right := _checked(second)):
        raise InputError(
            f"the shapes {first} and {second} have different variables; give each the same axes, "
            "with a length of 1 for those that it lacks"
        )
    return left, right
