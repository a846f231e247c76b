"""Multinomial logistic regression, in which each class has its own choice of inputs."""

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.stages.inputs import WEIGHT_FRACTION, weight_code

Floats = NDArray[np.float64]

# On the squares of the weights, for inputs with a deviation of 1.
_PENALTY = 5e-4
_LEAST_DEVIATION = 1e-3
_MOST_ITERATIONS = 300


def regression(
    inputs: Floats, targets: NDArray[np.int64], weights: Floats, is_used: NDArray[np.bool_]
) -> Floats:
    """Returns the weights of each input, and last the biases, with a column for each class.

    Only those that `is_used` marks differ from 0. All are rounded as a core holds them.
    """
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    shares = weights / weights.sum()
    has_bias = is_used[-1]
    # Centring moves a class's bias, so it is only for inputs whose classes all have one.
    is_centred = ~(is_used[:-1] & ~has_bias).any(axis=1)
    centres = (shares @ inputs) * is_centred
    deviations = np.sqrt(shares @ (inputs - centres) ** 2) + _LEAST_DEVIATION
    standard = np.column_stack([(inputs - centres) / deviations, np.ones(len(inputs))])
    wanted = np.eye(is_used.shape[1])[targets]

    def unpacked(free: Floats) -> Floats:
        matrix = np.zeros(is_used.shape)
        matrix[is_used] = free
        return matrix

    def loss_and_gradient(free: Floats) -> tuple[float, Floats]:
        matrix = unpacked(free)
        logarithms = log_softmax(standard @ matrix, axis=1)
        gradient = standard.T @ ((np.exp(logarithms) - wanted) * shares[:, np.newaxis])
        gradient[:-1] += 2 * _PENALTY * matrix[:-1]
        loss = _PENALTY * np.sum(matrix[:-1] ** 2) - shares @ (logarithms * wanted).sum(axis=1)
        return float(loss), gradient[is_used]

    options = {"maxiter": _MOST_ITERATIONS}
    start = np.zeros(is_used.sum())
    best = unpacked(
        minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options).x
    )
    factors = _rounded(best[:-1] / deviations[:, np.newaxis])
    # The biases make up for the rounding of the factors, at the mean of the inputs.
    biases = _rounded(best[-1] - centres @ factors) * has_bias
    return np.vstack([factors, biases])


def _rounded(weights: Floats) -> Floats:
    return np.asarray(np.ldexp(np.vectorize(weight_code, otypes=[int])(weights), -WEIGHT_FRACTION))
