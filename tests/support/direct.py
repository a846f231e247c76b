"""Fits by direct least squares on the samples, in 150-digit decimals and with no recursion.

It reads a spec's plain tables, and shares no code with the package.
"""

import decimal
from decimal import Decimal
from functools import cached_property

import numpy as np

from tests.support.basis import basis, derivative, exact, offsets_of, piece_weights, window

DIGITS = decimal.Context(prec=150)
# On columns of norm 1. It picks the shortest solution where they are dependent.
NEGLIGIBLE = Decimal("1e-100")


class DirectFit:
    """The spec as written, or on the window that a plan realises."""

    def __init__(self, tables, plan=None):
        self.tables, self.channels = tables, tables["input"].get("channels", 1)
        segments = tables["segments"]
        self.segments = np.array([name for name in segments for _ in offsets_of(segments[name])])
        self.offsets = np.concatenate([offsets_of(segment) for segment in segments.values()])
        self.is_cut = np.zeros(len(self.offsets), bool)
        gammas = {name: exact(segment.get("gamma", 1)) for name, segment in segments.items()}
        with decimal.localcontext(DIGITS):
            for built in plan.segments if plan else ():
                if not built.pieces:
                    gammas[built.name] = 1 / sum(s * Decimal(2) ** n for s, n in built.pole_digits)
                beyond = (self.offsets < built.first) | (self.offsets > built.last)
                self.is_cut |= beyond & (self.segments == built.name)
            self.window = np.concatenate([window(segments[n], gammas[n]) for n in segments])
            for built in plan.segments if plan else ():
                for piece in built.pieces:
                    on_piece = (self.offsets >= piece.first) & (self.offsets <= piece.last)
                    weights = piece_weights(piece, built.scale)
                    self.window[on_piece & (self.segments == built.name)] = weights
            self.basis = {
                name: np.hstack([basis(model, offsets_of(s)) for s in segments.values()])
                * self._on(model.get("on"))
                for name, model in tables["models"].items()
            }
            noise = exact(tables["input"].get("noise", 12**-0.5))
            self.floor = noise**2 * self.window.sum() * self.channels
            self.fits = {name: _Hypothesis(self, tables["hypotheses"][name]) for name in self._used}

    def trace(self, samples, indices):
        """Each LCR and estimate."""
        windows = np.array([self._around(samples, index) for index in indices])
        return self._signals(windows, np.tile(self.window, self.channels))

    def weighted(self, samples, sample_weights, index):
        """The trace at one index, and the least share of its energy that a shape keeps."""
        with decimal.localcontext(DIGITS):
            whole = np.tile(self.window, self.channels)
            codes = self._around(sample_weights, index)
            weights = whole * codes / (2 ** self.tables["input"]["weights"] - 1)
            least = min(fit.least_energy(weights) for fit in self.fits.values())
            present = float(weights.sum() / whole.sum())
        signals = self._signals(self._around(samples, index)[None], weights)
        return {name: column[0] for name, column in signals.items()} | {"present": present}, least

    @property
    def _used(self):
        detectors, estimates = (self.tables.get(t, {}).values() for t in ("detectors", "estimates"))
        tested = {name for d in detectors for name in (d["against"], *d["test"])}
        return tested | {estimate["hypothesis"] for estimate in estimates} | self._fullest

    @property
    def _fullest(self):
        return {n for n, table in self.tables["hypotheses"].items() if table.get("ignore_residual")}

    def _on(self, segments):
        return np.isin(self.segments, segments or self.segments).astype(int).astype(object)

    def _around(self, values, index):
        """Channel after channel, with zeros beyond the recording and the cut."""
        values, at = np.reshape(values, (len(values), -1)), index + self.offsets
        counts = (at >= 0) & (at < len(values)) & ~self.is_cut
        inside = values[np.clip(at, 0, len(values) - 1)].T * counts
        return np.array([*map(Decimal, inside.ravel().tolist())])

    def _signals(self, windows, weights):
        with decimal.localcontext(DIGITS):
            best = {name: fit.solve(windows, weights) for name, fit in self.fits.items()}
            ignored = sum(best[name][1] for name in self._fullest)
            costs = {name: cost - ignored + self.floor for name, (_, cost) in best.items()}
            signals = {
                f"{name}.{test}": 0.5 * np.log((costs[rule["against"]] / costs[test]).astype(float))
                for name, rule in self.tables.get("detectors", {}).items()
                for test in rule["test"]
            }
            for name, estimate in self.tables.get("estimates", {}).items():
                columns = self._estimate(estimate, best[estimate["hypothesis"]][0], windows)
                for n, column in enumerate(columns):
                    signals[f"{name}.{n}" if len(columns) > 1 else name] = column.astype(float)
        return signals

    def _estimate(self, estimate, amplitudes, windows):
        fit, at = self.fits[estimate["hypothesis"]], estimate.get("at", 0)
        if "amplitude" in estimate:
            return amplitudes.T[[shape == estimate["amplitude"] for shape in fit.shapes]]
        here = self.offsets == at
        models = estimate.get("models") or [
            name
            for name, model in self.tables["models"].items()
            if self._on(model.get("on")) @ here
        ]
        rows = {
            name: derivative(self.tables["models"][name], at, estimate.get("derivative", 0))[
                :, None
            ]
            for name in models
        }
        values = amplitudes @ fit.drawn(fit.columns, rows) + fit.drawn([fit.fixed], rows)
        if estimate.get("residual"):
            values = windows.reshape(len(windows), self.channels, -1)[..., here.argmax()] - values
        return values.T


class _Hypothesis:
    """Its columns and its fixed part are tables from a model to its states in each channel."""

    def __init__(self, parent, table):
        self._channels, self.columns, self.shapes = parent.channels, [], []
        for model in table.get("free", []):
            for unit in np.eye(len(parent.basis[model]), dtype=int).tolist():
                self._add({model: unit}, None)
        for number, shape in enumerate(table.get("shapes", [])):
            self._add(shape, number)
        self.fixed = self._states(table.get("fixed", {}))
        self._curves = self.drawn(self.columns, parent.basis)
        self._offset = self.drawn([self.fixed], parent.basis)
        self._scored = np.tile(parent._on(table.get("score_on")), self._channels)
        self._fitted = np.tile(parent._on(table.get("fit_on")), self._channels) * self._scored
        self._whole = np.tile(parent.window, self._channels) * self._fitted

    def _add(self, shape, number):
        states = self._states(shape)
        is_joint = any(np.ndim(values) == 2 for values in shape.values())
        masks = np.ones((1, self._channels), int) if is_joint else np.eye(self._channels, dtype=int)
        for mask in masks.astype(object):
            self.columns.append({model: x * mask[:, None] for model, x in states.items()})
            self.shapes.append(number)

    def _states(self, table):
        return {
            model: np.vectorize(exact)(np.broadcast_to(x, (self._channels, np.shape(x)[-1])))
            for model, x in table.items()
        }

    def drawn(self, vectors, basis):
        """A row for each state vector, channel after channel."""
        zero = np.full((self._channels, next(iter(basis.values())).shape[1]), Decimal(0))
        rows = [sum((x @ basis[m] for m, x in v.items() if m in basis), zero) for v in vectors]
        return np.array(rows, object).reshape(len(vectors), zero.size)

    def solve(self, windows, weights):
        """The best amplitudes and their cost, for each row of samples."""
        targets, duals = windows - self._offset, self._curves * (weights * self._fitted)
        ridge = np.diag([NEGLIGIBLE * (self._whole @ curve**2) or 1 for curve in self._curves])
        system = np.hstack([duals @ self._curves.T + ridge, duals @ targets.T])
        for n in range(len(system)):
            row = system[n] / system[n, n]
            system -= np.outer(system[:, n], row)
            system[n] = row
        amplitudes = system[:, len(system) :].T
        return amplitudes, (targets - amplitudes @ self._curves) ** 2 @ (weights * self._scored)

    def least_energy(self, weights):
        if not self._orthonormal:
            return 1.0
        directions = np.array(self._orthonormal)
        gram = (directions * (weights * self._fitted)) @ directions.T
        return np.linalg.eigvalsh(gram.astype(float))[0]

    @cached_property
    def _orthonormal(self):
        done = []
        for curve in self._curves:
            size = self._whole @ curve**2
            for other in done:
                curve = curve - other * (self._whole @ (other * curve))
            if (norm := self._whole @ curve**2) > size * NEGLIGIBLE:
                done.append(curve / norm.sqrt())
        return done


def errors(result, expected, indices):
    """The largest of each column, less the rounding of the expected value to a double."""
    rows = result.index.searchsorted(indices)
    assert np.array_equal(result.index[rows], indices)
    assert list(result.trace) == list(expected)
    return {
        name: (np.abs(result.trace[name][rows] - column) - np.spacing(np.abs(column))).max()
        for name, column in expected.items()
    }


def worst_error(result, expected, indices):
    return max(errors(result, expected, indices).values())


def stated_bounds(plan):
    """What a plan promises for each column of the trace."""
    lcrs = {column: plan.error.arithmetic for rule in plan.detectors for column in rule.columns}
    return lcrs | {
        name: value.bound.largest for name, value in plan.readouts.items() if value.bound
    }


def float_tolerance(plan, column):
    """2·10⁻⁶ for an LCR. An amplitude has units of its own, which the plan's bound reflects."""
    return max(2e-6, 1e-3 * stated_bounds(plan)[column] * (column in plan.estimates))
