"""The block Hankel matrix, the rank of its signals, and the feedback that shifts its rows."""

from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.spec.harmonics import FEWEST_SAMPLES
from alssm.system.errors import InputError, require_known

Matrix = NDArray[Any]
Description = Literal["extended", "traditional"]

MOST_VALUES = 1_000_000
# The criteria take the columns for many independent draws of the rows' covariance.
_COLUMNS_FOR_A_ROW = 4
_MOST_ROWS_FOR_THE_ORDER = 48
_NOTHING = 1e-22


def as_channels(samples: ArrayLike) -> Matrix:
    """With a column for each, real or complex."""
    values = np.asarray(samples)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or values.dtype.kind not in "biufc" or not np.isfinite(values).all():
        raise InputError("give finite numbers with none lost, in a column for each channel")
    if len(values) < FEWEST_SAMPLES or not 0 < values.size <= MOST_VALUES:
        raise InputError(
            f"samples by channels, the signal is {len(values):,} by {values.shape[1]:,}; give "
            f"{FEWEST_SAMPLES} or more samples, and up to {MOST_VALUES:,} values in all"
        )
    return values.astype(np.result_type(values, float))


def hankel_matrix(
    samples: ArrayLike,
    rows: int,
    *,
    description: Description = "extended",
    forward_backward: bool = False,
) -> Matrix:
    """Block (i, j) is the sample i + j of all channels: a row, or traditionally a column.

    `forward_backward` appends the same of the conjugate samples, last first.
    """
    values = as_channels(samples)
    require_known("description", [description], ("extended", "traditional"), "description")
    if not 2 <= rows <= len(values):
        raise InputError(f"{rows} rows do not suit {len(values)} samples; use 2 to {len(values)}")
    if description == "traditional":
        if forward_backward:
            raise InputError("only the extended description can run backward; use that one")
        blocks = hankel_matrix(values, rows).reshape(rows, -1, values.shape[1])
        return blocks.swapaxes(1, 2).reshape(rows * values.shape[1], -1)
    both = [values, values[::-1].conj()] if forward_backward else [values]
    return np.hstack(
        [sliding_window_view(signals, rows, axis=0).reshape(-1, rows).T for signals in both]
    )


def estimate_order(samples: ArrayLike, *, criterion: Literal["mdl", "aic"] = "mdl") -> int:
    """How many exponentials stand out of white noise, by the criteria of Wax and Kailath."""
    require_known("criterion", [criterion], ("mdl", "aic"), "criterion")
    values = as_channels(samples)
    length, channels = values.shape
    rows = (length + 1) * channels // (channels + _COLUMNS_FOR_A_ROW)
    matrix = hankel_matrix(
        values, int(np.clip(rows, 2, min(_MOST_ROWS_FOR_THE_ORDER, length // 2 + 1)))
    )
    rows, draws = matrix.shape
    peak = np.abs(matrix).max()
    if not peak:
        return 0
    energies = np.linalg.svd(matrix / peak, compute_uv=False) ** 2
    energies = np.maximum(energies, _NOTHING * energies[0])
    parts = 2 if np.iscomplexobj(values) else 1

    def length_of_description(order: int) -> float:
        noise = energies[order:]
        misfit = parts / 2 * draws * (len(noise) * np.log(noise.mean()) - np.log(noise).sum())
        parameters = order * (parts * (rows - (order + 1) / 2) + 1)
        return float(misfit + parameters * (np.log(draws) / 2 if criterion == "mdl" else 1))

    return min(range(rows), key=length_of_description)


def feedback_matrix(basis: Matrix, shift: int, *, total_least_squares: bool) -> Matrix:
    """The F with Θ↑ ≈ Θ↓·F, where Θ↑ lacks the first `shift` rows of a basis and Θ↓ its last."""
    earlier = basis[:-shift]
    later = basis[shift:]
    order = basis.shape[1]
    if not total_least_squares:
        return np.linalg.lstsq(earlier, later)[0]
    both = np.hstack([earlier, later])
    least = np.linalg.eigh(both.conj().T @ both)[1][:, :order]
    return np.asarray(-least[:order] @ np.linalg.pinv(least[order:]))


def check_order(order: int, rows: int, columns: int) -> None:
    if not 0 <= order <= min(rows, columns):
        raise InputError(
            f"the order {order} is more than these samples can tell apart; use up to "
            f"{min(rows, columns)}, or give more samples or rows"
        )
