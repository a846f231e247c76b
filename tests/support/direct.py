"""Costs by direct least squares on the samples, in 150-digit decimals and with no recursion.

It reads a spec's plain tables, and shares no code with the package.
"""

import copy
import decimal
from decimal import Decimal

import numpy as np

DIGITS = decimal.Context(prec=150)


def exact(number):
    return Decimal(str(number))


def realised_gammas(plan):
    """Each segment's γ, from the digits of its pole."""
    with decimal.localcontext(DIGITS):
        return {
            segment.name: 1 / sum(sign * Decimal(2) ** power for sign, power in segment.pole_digits)
            for segment in plan.segments
        }


class DirectFit:
    def __init__(self, tables, gammas=None):
        self.tables = tables
        rows = [
            (name, segment, offset)
            for name, segment in tables["segments"].items()
            for offset in range(segment["from"], segment["to"] + 1)
        ]
        self.offsets = np.array([offset for *_, offset in rows])
        with decimal.localcontext(DIGITS):
            self.weights = np.array(
                [
                    exact(segment.get("weight", 1))
                    * (gammas[name] if gammas else exact(segment.get("gamma", 1)))
                    ** (offset - segment.get("origin", 0))
                    for name, segment, offset in rows
                ]
            )
            self.basis = {
                model_name: [
                    np.array([_basis(model, name, offset, power) for name, _, offset in rows])
                    for power in range(model["degree"] + 1)
                ]
                for model_name, model in tables["models"].items()
            }
            self.floor = exact(tables["input"].get("noise", 12**-0.5)) ** 2 * self.weights.sum()

    def columns(self, hypothesis):
        table = self.tables["hypotheses"][hypothesis]
        for model in table.get("free", []):
            yield from self.basis[model]
        for shape in table.get("shapes", []):
            yield sum(
                exact(value) * column
                for model, values in shape.items()
                for value, column in zip(values, self.basis[model], strict=True)
            )

    def weighted(self, samples, sample_weights, index):
        """Each LCR at one index, the share present, and the least energy that a shape keeps."""
        at = index + self.offsets
        inside = (at >= 0) & (at < len(samples))
        codes = np.where(inside, sample_weights[np.clip(at, 0, len(samples) - 1)], 0)
        partial = copy.copy(self)
        with decimal.localcontext(DIGITS):
            full = 2 ** self.tables["input"]["weights"] - 1
            partial.weights = self.weights * codes.astype(object) / full
            present = float(partial.weights.sum() / self.weights.sum())
            least = 1.0
            for hypothesis in self.used:
                if basis := [
                    c / (self.weights @ c**2).sqrt() for c, _ in self._orthogonal(hypothesis)
                ]:
                    gram = (np.array(basis) * partial.weights) @ np.array(basis).T
                    least = min(least, np.linalg.eigvalsh(gram.astype(float))[0])
        reach = np.abs(self.offsets).max()
        trace = partial.trace(np.pad(samples, reach), [index + reach])
        return {name: lcrs[0] for name, lcrs in trace.items()}, present, least

    @property
    def used(self):
        return {
            name for d in self.tables["detectors"].values() for name in (d["against"], *d["test"])
        }

    def _orthogonal(self, hypothesis):
        """Gram-Schmidt: each independent column, with what projects on it."""
        done = []
        for column in self.columns(hypothesis):
            size = self.weights @ column**2
            for other, dual in done:
                column = column - other * (dual @ column)
            if (norm := self.weights @ column**2) > size * Decimal("1e-100"):
                done.append((column, self.weights * column / norm))
        return done

    def costs(self, hypothesis, samples, indices):
        """J + ε, as the weighted norm of what is left of each window after the fit."""
        windows = np.asarray(samples)[np.add.outer(indices, self.offsets)]
        residuals = np.array([[Decimal(value) for value in row] for row in windows.tolist()])
        with decimal.localcontext(DIGITS):
            for column, dual in self._orthogonal(hypothesis):
                residuals = residuals - np.outer(residuals @ dual, column)
            return residuals**2 @ self.weights + self.floor

    def trace(self, samples, indices):
        detectors = self.tables["detectors"]
        costs = {name: self.costs(name, samples, indices) for name in self.used}
        return {
            f"{name}.{test}": 0.5 * np.log((costs[detector["against"]] / costs[test]).astype(float))
            for name, detector in detectors.items()
            for test in detector["test"]
        }


def _basis(model, segment, offset, power):
    if segment not in model.get("on", [segment]):
        return Decimal(0)
    return (offset / exact(model.get("scale", 1))) ** power if power else Decimal(1)


def worst_error(result, expected, indices):
    rows = np.asarray(indices) - result.index[0]
    assert list(result.trace) == list(expected)
    return max(np.abs(result.trace[name][rows] - expected[name]).max() for name in expected)
