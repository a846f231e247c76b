"""A cost composed before any signal is known: ∫ (p(x + s) − p(x))² dx, as a polynomial in s.

`python examples/methods/calculus.py FILE.png` draws it.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial.polynomial import polyval

from alssm import polynomials as calculus


def main(picture: str) -> None:
    p = np.array([0, 3, 0, -4, 0, 1])
    moved = calculus.free_shift(len(p))(p)  # in x and s
    moved[:, 0] -= p
    squared = calculus.square(moved.shape)
    to_cost = calculus.definite_integral(squared.target, -1, 1) @ squared
    cost = to_cost(calculus.outer(moved, moved))

    figure = Figure(figsize=(9, 3), layout="constrained")
    x = np.linspace(-1, 1, 201)
    left, right = figure.subplots(1, 2)
    for label, operation in {
        "p": calculus.dilation(len(p), 1),
        "p(x + 0.3)": calculus.shift(len(p), 0.3),
        "p(1.3 x)": calculus.dilation(len(p), 1.3),
        "∫ p dx": calculus.integral(len(p)),
    }.items():
        left.plot(x, polyval(x, operation(p)), label=label)
    left.set(xlabel="x")
    figure.legend(loc="outside left upper", frameon=False)
    right.plot(x / 2, polyval(x / 2, cost))
    right.set(xlabel="s", ylabel="∫ (p(x + s) − p(x))² dx")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
