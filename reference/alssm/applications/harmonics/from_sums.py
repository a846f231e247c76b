"""The host's part: from a core's sums to the Gram matrix, and from that to the poles."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.applications.harmonics.subspace import check_order, feedback_matrix
from alssm.compiler.rules.correlations import Sums
from alssm.compiler.rules.interface import Interface
from alssm.system.errors import InputError


def gram_matrix(plan: Interface, sums: Sums) -> NDArray[np.float64]:
    """B·Bᵀ, for the extended Hankel matrix B of the samples less each channel's line.

    A large offset cancels many digits, so all is exact until the one rounding at the end.
    """
    rule = plan.correlations
    if rule is None or not rule.is_hankel or rule.is_snippet:
        raise InputError("this plan sums no Hankel matrix; give a detector 'harmonics'")
    counts = [*map(rule.count, rule.series(plan.channels))]
    if len(sums.values) != sum(counts):
        raise InputError(
            f"there are {len(sums.values):,} sums, not {sum(counts):,}; give this plan's"
        )
    exact = [int(value) if value == int(value) else Fraction(value) for value in sums.values]
    series = np.split(np.array(exact, object), np.cumsum(counts)[:-1])
    gram = np.zeros((rule.rows, rule.rows), object)
    for lag, diagonal in enumerate(series[: rule.rows]):
        rows = np.arange(rule.rows - lag)
        gram[rows, rows + lag] = gram[rows + lag, rows] = diagonal

    # With the lines scaled by the determinant of their normal equations, all stays whole.
    length = rule.length
    columns = rule.columns
    rows = np.arange(rule.rows).astype(object)
    times, squares = _power_sums(length)
    steps, step_squares = _power_sums(columns)
    determinant = length * squares - times**2
    gram *= determinant**2
    for first in range(rule.rows, len(series), 4):
        (level,), (moment,), row_levels, row_moments = series[first : first + 4]
        slope = length * moment - times * level
        starts = squares * level - times * moment + slope * rows
        crossed = np.outer(row_levels, starts) + slope * (row_moments - rows * row_levels)[:, None]
        gram += columns * np.outer(starts, starts) + slope * steps * np.add.outer(starts, starts)
        gram += slope**2 * step_squares - determinant * (crossed + crossed.T)
    return np.asarray(gram / determinant**2, float)


def poles_from_gram(
    gram: ArrayLike,
    order: int,
    *,
    total_least_squares: bool = False,
    forward_backward: bool = False,
) -> NDArray[np.complex128]:
    """The poles that `retrieve` finds. Its singular vectors are this matrix's eigenvectors."""
    matrix = np.asarray(gram)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise InputError(f"a Gram matrix is square, not {matrix.shape}; take it from gram_matrix")
    check_order(order, len(matrix) - 1, len(matrix))
    matrix = matrix + matrix[::-1, ::-1].conj() if forward_backward else matrix
    basis = np.linalg.eigh(matrix)[1][:, len(matrix) - order :]
    return np.linalg.eigvals(
        feedback_matrix(basis, 1, total_least_squares=total_least_squares)
    ).astype(complex)


def _power_sums(count: int) -> tuple[int, int]:
    """Σt and Σt², for t below a count."""
    return count * (count - 1) // 2, count * (count - 1) * (2 * count - 1) // 6
