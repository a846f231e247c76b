"""Choosing a few parts and their weights, so that the highest score of a range is at the mark.

A score is linear in the logarithms of the parts, and has a parabola for the offset. A softmax over
the range makes it a likelihood, whose fit is convex. The weights add up to zero, so no gain counts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

_RIDGE = 1e-3
_NEWTON_STEPS = 7
_SPARE_PARTS = 3
_SHORTLIST = 3
_LEAST_BEND = 0.1
# A missed or false wave counts as an error of so many blurs.
_MISS = 12
# The last fit sharpens the softmax by this, and stays near the likeliest weights by that.
_SHARPNESS = 3
_STIFFNESS = 0.05


@dataclass(frozen=True)
class Examples:
    """By example and offset: the `logarithms` of every possible part.

    `marks` and `offsets` are in milliseconds from the anchor, and marks scatter by about `blur`.
    A mark is NaN where there is no wave. Such examples teach the score to stay below zero.
    """

    logarithms: np.ndarray
    offsets: np.ndarray
    marks: np.ndarray
    weights: np.ndarray
    blur: float


@dataclass(frozen=True)
class Scorer:
    """Σ weight · logarithm − ((offset − expected) / spread)². The positive weights add up to 1."""

    parts: list[int]
    weights: np.ndarray
    expected: float
    spread: float

    def lcr(self, logarithms: np.ndarray) -> np.ndarray:
        return logarithms[..., self.parts] @ self.weights

    def best(self, logarithms: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """For each example, the number of the offset with the highest score."""
        return (self.lcr(logarithms) - ((offsets - self.expected) / self.spread) ** 2).argmax(
            axis=1
        )


class Regression:
    def __init__(self, examples: Examples) -> None:
        self._logarithms = examples.logarithms
        offsets = examples.offsets
        self._weights = examples.weights / examples.weights.sum()
        self._errors = (offsets - examples.marks[:, None]) / examples.blur
        self._middle = offsets.mean()
        self._unit = np.ptp(offsets) / 4
        if (is_absent := np.isnan(examples.marks)).any():
            # "No wave" is one more choice, whose LCR is zero, at the usual offset.
            self._logarithms = np.pad(self._logarithms, ((0, 0), (0, 1), (0, 0)))
            self._errors = np.c_[np.nan_to_num(self._errors, nan=_MISS), _MISS * ~is_absent]
            offsets = np.r_[offsets, np.nanmedian(examples.marks)]
        self._targets = softmax(-0.5 * self._errors**2, axis=1)
        place = (offsets - self._middle) / self._unit
        self._parabola = np.broadcast_to(np.c_[place, place**2], (*self._errors.shape, 2))

    def scorer(self, first_part: int, count: int) -> Scorer:
        """Adds the parts that help most, one by one, and then drops those that help least."""
        parts = [first_part]
        relative = self._logarithms - self._logarithms[..., first_part, None]
        relative -= relative.mean(axis=1, keepdims=True)
        while len(parts) < count + _SPARE_PARTS:
            parts.append(self._most_helpful(parts, relative))
        while len(parts) > count:
            coefficients, _, curvature = self._likeliest(self._design(parts))
            harm = coefficients[:-2] ** 2 / np.diag(np.linalg.inv(curvature))[:-2]
            del parts[1 + int(harm.argmin())]
        return self._as_scorer(parts, self._with_least_error(self._design(parts)))

    def _design(self, parts: list[int]) -> np.ndarray:
        chosen = self._logarithms[..., parts].astype(float)
        return np.concatenate([chosen[..., 1:] - chosen[..., :1], self._parabola], axis=-1)

    def _loss(self, design: np.ndarray, coefficients: np.ndarray) -> float:
        fit = (self._targets * log_softmax(design @ coefficients, axis=1)).sum(axis=1)
        return -self._weights @ fit + _RIDGE / 2 * coefficients @ coefficients

    def _likeliest(
        self, design: np.ndarray, start: np.ndarray | None = None
    ) -> tuple[np.ndarray, float, np.ndarray]:
        """By Newton's method: the coefficients, their loss, and its curvature."""
        rows = design.reshape(-1, design.shape[2])
        weights = self._weights[:, None]
        coefficients = np.zeros(rows.shape[1]) if start is None else start
        loss = self._loss(design, coefficients)
        for _ in range(_NEWTON_STEPS):
            chances = softmax(design @ coefficients, axis=1)
            means = np.einsum("eo,eop->ep", chances, design)
            gradient = ((chances - self._targets) * weights).ravel() @ rows + _RIDGE * coefficients
            curvature = (rows * (chances * weights).reshape(-1, 1)).T @ rows
            curvature += _RIDGE * np.eye(len(coefficients)) - (means * weights).T @ means
            step = np.linalg.solve(curvature, gradient)
            if gradient @ step < 1e-3:
                break
            while (lower := self._loss(design, coefficients - step)) > loss:
                step /= 2
            coefficients = coefficients - step
            loss = lower
        return coefficients, loss, curvature

    def _most_helpful(self, parts: list[int], relative: np.ndarray) -> int:
        """A score test draws up a shortlist, and a fit of each on it decides."""
        design = self._design(parts)
        rows = relative.reshape(-1, relative.shape[2])
        coefficients, _, curvature = self._likeliest(design)
        chances = softmax(design @ coefficients, axis=1)
        weighted = (chances * self._weights[:, None]).astype(np.float32).ravel()
        means = (chances.astype(np.float32)[:, None] @ relative)[:, 0]
        centred = design - np.einsum("eo,eop->ep", chances, design)[:, None]
        misses = ((chances - self._targets) * self._weights[:, None]).astype(np.float32)
        shared = (centred.reshape(len(rows), -1).astype(np.float32) * weighted[:, None]).T @ rows
        variances = weighted @ np.square(rows) - self._weights @ means**2
        variances -= (shared * np.linalg.solve(curvature, shared)).sum(axis=0)
        gains = (misses.ravel() @ rows) ** 2 / (np.abs(variances) + _RIDGE)
        gains[parts] = 0
        start = np.r_[coefficients[:-2], 0, coefficients[-2:]]
        return min(
            np.argsort(-gains)[:_SHORTLIST].tolist(),
            key=lambda part: self._likeliest(self._design([*parts, part]), start)[1],
        )

    def _with_least_error(self, design: np.ndarray) -> np.ndarray:
        """A likelihood counts all misses alike, but the far ones make the standard deviation."""
        likeliest, _, curvature = self._likeliest(design)
        costs = np.sqrt(1 + (self._errors / 5) ** 2)
        rows = design.reshape(-1, design.shape[2])

        def expected_cost(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
            chances = softmax(_SHARPNESS * design @ coefficients, axis=1)
            each = (chances * costs).sum(axis=1)
            slopes = _SHARPNESS * chances * (costs - each[:, None]) * self._weights[:, None]
            moved = coefficients - likeliest
            pull = _STIFFNESS * curvature @ moved
            return self._weights @ each + pull @ moved / 2, slopes.ravel() @ rows + pull

        return minimize(expected_cost, likeliest, jac=True, options={"maxiter": 30}).x

    def _as_scorer(self, parts: list[int], coefficients: np.ndarray) -> Scorer:
        weights = np.r_[-coefficients[:-2].sum(), coefficients[:-2]]
        total = weights[weights > 0].sum()
        slope = coefficients[-2]
        bend = max(-coefficients[-1], _LEAST_BEND)
        expected = self._middle + self._unit * slope / (2 * bend)
        return Scorer(parts, weights / total, expected, self._unit * np.sqrt(total / bend))
