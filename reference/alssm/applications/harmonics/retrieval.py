"""The exponentials that all channels have in common, and their amplitudes in each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.applications.harmonics.subspace import (
    Description,
    Matrix,
    as_channels,
    check_order,
    estimate_order,
    feedback_matrix,
    hankel_matrix,
)
from alssm.compiler.spec.harmonics import usual_rows
from alssm.system.errors import InputError

_MOST_ENTRIES = 30_000_000
# Singular values below this share of the largest are rounding.
_NOTHING = 1e-13


@dataclass(frozen=True)
class Oscillation:
    """amplitude · exp(−damping·t) · cos(2π·frequency·t + phase), for each channel."""

    frequency: float
    damping: float
    amplitudes: tuple[float, ...]
    phases: tuple[float, ...]


@dataclass(frozen=True)
class Exponentials:
    """Channel m at sample n is Σ amplitudes[k, m] · poles[k]ⁿ."""

    poles: NDArray[np.complex128]
    amplitudes: NDArray[np.complex128]

    def oscillations(self, rate: float = 1) -> list[Oscillation]:
        """Of real samples, by frequency: one for each conjugate pair, and each real pole."""
        found = []
        for pole, amplitudes in zip(self.poles, self.amplitudes, strict=True):
            if pole.imag >= 0 and pole:
                both = 2 * amplitudes if pole.imag else amplitudes.real
                frequency = abs(np.angle(pole)) / (2 * np.pi)
                damping = -np.log(abs(pole))
                sizes = np.abs(both).tolist()
                phases = np.angle(both).tolist()
                in_time = float(rate * frequency), float(rate * damping)
                found.append(Oscillation(*in_time, (*sizes,), (*phases,)))
        return sorted(found, key=lambda oscillation: oscillation.frequency)


def retrieve(
    samples: ArrayLike,
    order: int | None = None,
    *,
    rows: int | None = None,
    description: Description = "extended",
    total_least_squares: bool = False,
    forward_backward: bool = False,
) -> Exponentials:
    """`order` counts complex exponentials, and by default is MDL's. There are fewer if the samples
    have a lower rank. `forward_backward` is for signals that are not damped."""
    values = as_channels(samples)
    length, channels = values.shape
    order = estimate_order(values) if order is None else order
    is_extended = description == "extended"
    if rows is None:
        rows = min(usual_rows(length, channels), _MOST_ENTRIES // (values.size << forward_backward))
        rows = rows if is_extended else length + 1 - rows
    if ((rows * (length + 1 - rows) * channels) << forward_backward) > _MOST_ENTRIES:
        raise InputError(f"{rows} rows make a matrix of over {_MOST_ENTRIES:,} entries; use fewer")
    matrix = hankel_matrix(values, rows, description=description, forward_backward=forward_backward)
    shift = 1 if is_extended else channels
    check_order(order, len(matrix) - shift, matrix.shape[1])

    basis = _signal_basis(matrix, order)
    if not basis.size:
        return Exponentials(np.zeros(0, complex), np.zeros((0, channels), complex))
    feedback = feedback_matrix(basis, shift, total_least_squares=total_least_squares)
    poles, modes = np.linalg.eig(feedback)
    poles = poles.astype(complex)
    outputs = (basis @ modes).reshape(rows, shift, len(poles)).transpose(2, 0, 1)
    forward = matrix[:, : matrix.shape[1] >> forward_backward]
    states = np.linalg.lstsq(modes, basis.conj().T @ forward)[0]
    states = states.reshape(len(poles), length + 1 - rows, -1)
    return Exponentials(poles, _first_block(outputs, poles) * _first_block(states, poles))


def _signal_basis(matrix: Matrix, order: int) -> Matrix:
    """The leading left singular vectors."""
    if matrix.shape[1] > 2 * len(matrix):
        # The triangle of a wide matrix has the same ones, and is much smaller.
        matrix = np.asarray(np.linalg.qr(matrix.conj().T, mode="r")).conj().T
    vectors, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, : min(order, int(np.count_nonzero(sizes > _NOTHING * sizes[0])))]


def _first_block(blocks: Matrix, poles: NDArray[np.complex128]) -> Matrix:
    """By pole: the mean of block n times λ⁻ⁿ. Each counts with |λ|²ⁿ, which is the paper's plain
    mean for an undamped pole, and does not magnify the noise of a damped one."""
    logarithms = np.log(np.where(poles == 0, np.finfo(float).tiny, poles))
    exponents = np.outer(logarithms, np.arange(blocks.shape[1]))
    peaks = exponents.real.max(axis=1, keepdims=True)
    powers = np.exp(exponents - peaks)
    weights = powers.conj() * np.exp(-peaks) / (np.abs(powers) ** 2).sum(axis=1, keepdims=True)
    return np.asarray(np.einsum("kn,knm->km", weights, blocks))


def detrended(samples: ArrayLike) -> Matrix:
    """Each channel less its least-squares line."""
    values = as_channels(samples)
    line = np.vander(np.linspace(-1, 1, len(values)), 2)
    return np.asarray(values - line @ np.linalg.lstsq(line, values)[0])


def directions_of_arrival(
    snapshots: ArrayLike, sources: int | None = None, *, spacing: float = 0.5
) -> NDArray[np.float64]:
    """In degrees from the normal of a uniform linear array, rising. A snapshot is a row with a
    complex value for each sensor, and `spacing` is in wavelengths. Sources may be coherent."""
    if not 0 < spacing <= 0.5:
        raise InputError(
            f"sensors {spacing:g} wavelengths apart leave a direction open; use up to 0.5"
        )
    values = as_channels(np.atleast_2d(snapshots).T.astype(complex))
    found = retrieve(values, sources, total_least_squares=True, forward_backward=True)
    sines = np.clip(np.angle(found.poles) / (2 * np.pi * spacing), -1, 1)
    return np.sort(np.degrees(np.arcsin(sines)))
