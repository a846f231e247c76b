"""The calculus against numpy.polynomial, and each closed form against a search."""

import numpy as np
import numpy.polynomial.polynomial as peer
import pytest
from numpy.polynomial import Polynomial

from alssm import FloatEngine, GoldenModel, InputError, Spec
from alssm import polynomials as calculus
from alssm.compiler.spec.reading import spec_of
from alssm.polynomials import best_shift, estimate_delay, fit_delay, fit_template
from tests.support.specs import planned, single_window

SHAPES = [(1,), (5,), (3, 4), (2, 1, 3)]


def at(coefficients, point):
    for coordinate in point:
        coefficients = peer.polyval(coordinate, coefficients)
    return coefficients


def changed(point, variable, *values):
    return [*point[:variable], *values, *point[variable + 1 :]]


@pytest.mark.parametrize("sizes", [(1, 1), (3, 5), (6, 2)])
def test_one_variable(sizes):
    p, q = (np.random.default_rng(size).normal(size=size) for size in sizes)
    for ours, expected in [
        (calculus.total(*sizes)(np.concatenate([p, q])), peer.polyadd(p, q)),
        (calculus.product(*sizes)(calculus.outer(p, q)), peer.polymul(p, q)),
        (calculus.square(len(p))(calculus.outer(p, p)), peer.polypow(p, 2)),
        (calculus.shift(len(p), 0.7)(p), Polynomial(p)(Polynomial([0.7, 1])).coef),
        (calculus.dilation(len(p), -1.3)(p), Polynomial(p)(Polynomial([0, -1.3])).coef),
    ]:
        assert ours == pytest.approx(expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_sums_and_products_in_several_variables(shape):
    random, other = np.random.default_rng(0), tuple(count % 3 + 2 for count in shape)
    p, q, point = (
        random.normal(size=shape),
        random.normal(size=other),
        random.normal(size=len(shape)),
    )
    total = calculus.total(shape, other)(np.concatenate([p.ravel(), q.ravel()]))
    assert at(total, point) == pytest.approx(at(p, point) + at(q, point))
    product = calculus.product(shape, other)(calculus.outer(p, q))
    assert at(product, point) == pytest.approx(at(p, point) * at(q, point))
    assert at(calculus.square(shape)(calculus.outer(p, p)), point) == pytest.approx(
        at(p, point) ** 2
    )


@pytest.mark.parametrize(("shape", "variable"), [(s, n) for s in SHAPES for n in range(len(s))])
def test_each_map_on_each_variable(shape, variable):
    random, along = np.random.default_rng(0), {"variable": variable}
    p, point = random.normal(size=shape), random.normal(size=len(shape))
    x, integral = point[variable], peer.polyint(p, axis=variable)
    assert calculus.derivative(shape, **along)(p) == pytest.approx(peer.polyder(p, axis=variable))
    assert calculus.integral(shape, **along)(p) == pytest.approx(integral)
    for operation, coordinates, original in [
        (calculus.shift(shape, 0.4, **along), [x], x + 0.4),
        (calculus.dilation(shape, 1.7, **along), [x], 1.7 * x),
        (calculus.free_shift(shape, **along), [x, 0.4], x + 0.4),
        (calculus.free_dilation(shape, **along), [x, 1.7], 1.7 * x),
        (calculus.value(shape, 0.3, **along), [], 0.3),
    ]:
        expected = at(p, changed(point, variable, original))
        assert at(operation(p), changed(point, variable, *coordinates)) == pytest.approx(expected)
    area = calculus.definite_integral(shape, -0.5, 2, **along)([p, 2 * p])[1]
    ends = [at(integral, changed(point, variable, end)) for end in (2, -0.5)]
    assert at(area, changed(point, variable)) == pytest.approx(2 * np.subtract(*ends))


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: calculus.shift(3, 1)([1, 2]), r"takes the shape \(3,\)"),
        (lambda: calculus.shift(3, 1) @ calculus.integral(3), "cannot follow"),
        (lambda: calculus.derivative(0), "no polynomial's shape"),
        (lambda: calculus.derivative(3, variable=1), "no variable 1"),
        (lambda: calculus.product(3, (3, 3)), "different variables"),
        (lambda: best_shift([1, 2], [1, 2, 3], (0, 1), (-1, 1)), "as many coefficients"),
        (lambda: fit_template([1, 2], [1, 2], (1, 0), (1, 2)), "interval: .* no range"),
        (lambda: fit_template([1, 2], [[1, 2]] * 2, (0, 1), (1, 2)), "for each channel"),
        (lambda: estimate_delay(np.zeros((9, 2)), 3, 10), "fewer than the window"),
        (lambda: estimate_delay(np.zeros((99, 2)), 3, 3), "use 4 to"),
        (lambda: estimate_delay(np.zeros(99), 3, 9), "give 2 columns"),
    ],
)
def test_misuse_is_refused(misuse, message):
    with pytest.raises(InputError, match=message):
        misuse()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("offset", [False, True])
def test_no_amplitude_and_dilation_fit_better_than_the_closed_form(seed, offset):
    signal, template = np.random.default_rng(seed).normal(size=(2, 2, 5))
    x = np.linspace(-0.5, 1, 3001)[1::2]

    def sampled(polynomials, dilation=1):
        values = peer.polyval(dilation * x, polynomials.T)
        return values - offset * values.mean(axis=1, keepdims=True)

    def cost(amplitudes, dilation):
        misfit = sampled(signal) - np.multiply.outer(amplitudes, sampled(template, dilation))
        return 1.5 * (misfit**2).mean(axis=-1).sum(axis=-1)

    fit = fit_template(signal, template, (-0.5, 1), (0.5, 2), offset=offset)
    assert (fit.cost, fit.energy) == pytest.approx(
        cost(np.array([fit.amplitude, 0]), fit.dilation), rel=1e-4
    )
    searched = min(cost(np.linspace(-3, 3, 121), each).min() for each in np.linspace(0.5, 2, 31))
    assert fit.cost <= searched * (1 + 1e-4)


def test_a_scaled_template_is_recovered_with_its_sign():
    template = np.array([1, 0.3, -2, 0, 0.5])
    signals = [-3 * calculus.dilation(5, each)(template) + [7, 0, 0, 0, 0] for each in (0.6, 1.4)]
    fit = fit_template(signals, template, (-1, 1), (0.5, 2), offset=True)
    assert (*fit.dilation, *fit.amplitude) == pytest.approx([0.6, 1.4, -3, -3], abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("pooled", [0, 1])
def test_the_best_shift_is_that_of_a_search(seed, pooled):
    first, second = np.random.default_rng(seed).normal(size=(2, 3, 5))
    x, shifts = np.linspace(-1, 0.5, 2001)[1::2], np.linspace(-1, 1, 2001)[:, None]
    gaps = peer.polyval(x - shifts / 2, first.T) - peer.polyval(x + shifts / 2, second.T)
    costs = (gaps**2).sum(axis=(0, 2) if pooled else 2)
    found = best_shift(first, second, (-1, 0.5), (-1, 1), pooled=pooled)
    assert found == pytest.approx(shifts[costs.argmin(axis=-1), 0], abs=1e-3)


def smooth(times):
    return np.sin(times / 17) + 0.5 * np.sin(times / 7 + 1)


@pytest.mark.parametrize("delay", [0.3, -1.7, 2.45])
@pytest.mark.parametrize(("degree", "window"), [(1, 8), (3, 21), (3, 100), (8, 60)])
def test_a_delay_is_found_within_a_twentieth_of_a_sample(delay, degree, window):
    times = np.arange(800)
    indices, found = estimate_delay(
        np.column_stack([smooth(times), smooth(times - delay)]), degree, window
    )
    assert (indices[0], len(indices)) == (window // 2, 801 - window)
    # At a turning point a line has no slope, and so no delay.
    assert np.isnan(found).mean() <= (0.03 if degree == 1 else 0)
    assert np.nanmedian(np.abs(found - delay)) < (0.05 if window == 100 else 0.002)


@pytest.mark.parametrize(("gain", "offset"), [(0.3, -5e6), (0.7, 100), (3, 0.5)])
@pytest.mark.parametrize(("degree", "window", "delay"), [(2, 9, 0.3), (3, 21, -1.7), (6, 40, 7.45)])
def test_a_delay_is_found_between_sensors_of_any_gain_and_offset(
    degree, window, delay, gain, offset
):
    times = np.arange(1200)
    samples = np.column_stack([smooth(times), gain * smooth(times - delay) + offset])
    found = fit_delay(samples, degree, window)
    assert np.mean(np.abs(found.delay - delay) <= 0.05) >= 0.95
    assert np.nanmedian(found.gain) == pytest.approx(gain, rel=1e-3)
    assert np.nanmedian(found.offset) == pytest.approx(offset, abs=1e-3)
    assert np.nanmedian(found.quality) > 0.999


def test_a_delay_is_followed_while_it_swings_and_the_sensor_drifts():
    times = np.arange(6000)
    delay = 1 + 2 * np.sin(times / 500)
    second = (1 + times / 60_000) * smooth(times + delay / 2 - delay) + times / 30_000
    found = fit_delay(np.column_stack([smooth(times + delay / 2), second]), 3, 21)
    assert np.mean(np.abs(found.delay - delay[found.index]) <= 0.05) >= 0.95


def test_there_is_no_delay_at_the_limit_of_the_search_or_on_a_ramp():
    times = np.arange(600)
    beyond = np.column_stack([np.sin(times / 40), np.sin((times - 14) / 40)])
    ramp = np.column_stack([times, times - 2])
    for samples in (beyond, ramp):
        assert np.isnan(fit_delay(samples, 3, 21).delay).all()


def test_unrelated_channels_have_a_low_quality():
    samples = np.random.default_rng(0).normal(size=(2000, 2))
    assert np.nanmedian(fit_delay(samples, 5, 21).quality) < 0.7


def test_there_is_no_delay_where_signals_are_flat_or_lost():
    times = np.arange(400)
    samples = np.column_stack([smooth(times), smooth(times - 0.5)])
    samples[100, 1], samples[300:] = np.nan, 0.25
    indices, found = estimate_delay(samples, 3, 11)
    assert indices[np.isnan(found)].tolist() == [*range(95, 106), *range(305, 395)]


def bank(**hypothesis):
    tables = single_window(-10, 10, degree=4, threshold=1, distance=20)
    tables["models"]["curve"]["scale"] = 10
    tables["hypotheses"]["fit"] = {
        "shapes": [{"curve": [1, 0, -2, 0, 0.6]}],
        "dilations": [0.5, 0.8, 1.25],
    } | hypothesis
    return tables


def test_a_bank_reports_the_dilation_of_each_pulse():
    x, gap = np.arange(-10, 11) / 10, np.zeros(40)
    pulses = [500 * peer.polyval(each * x, [1, 0, -2, 0, 0.6]) for each in (1.25, 0.5, 0.8)]
    samples = np.rint(np.concatenate([part for pulse in pulses for part in (gap, pulse, gap)]))
    for engine in (FloatEngine(Spec(**bank())), GoldenModel(planned(bank()))):
        found = [(event.index, event.hypothesis) for event in engine.run(samples).events]
        assert found == [(50, "fit_125"), (151, "fit_50"), (252, "fit_80")]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (bank(shapes=[]), "no shape to dilate"),
        (bank(dilations=[1, 1.001]), "the same to a hundredth"),
        (bank(dilations=[0]), "too small"),
        (bank() | {"models": {"curve": {"type": "sinusoid", "period": 9}}}, "no polynomial"),
        (bank() | {"estimates": {"top": {"hypothesis": "fit"}}}, "name one of fit_50, fit_80"),
    ],
)
def test_a_bad_bank_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        FloatEngine(spec_of(tables, rate=None))
