"""The repair of spikes, and costs in cascade."""

import numpy as np
import pytest

from alssm import FloatEngine, GoldenModel, InputError, Plan, Spec, make_plan
from alssm.compiler.graph.combs import with_combs
from alssm.compiler.graph.integrators import with_integrators
from alssm.engines.c_model.c_engine import CEngine
from alssm.engines.golden.model import graph_outputs
from alssm.engines.runtime.checks import checked_recording
from tests.support.sources import SPECS_WITH_SOURCES, cascade, despiked, smoother
from tests.support.specs import (
    assert_same,
    in_chunks,
    planned,
    planned_exactly,
    single_window,
    system_recording,
)


def repaired(samples, width):
    """The rule as the manual states it, at the indices that have all four neighbours."""
    result = []
    for k in range(2 * width, len(samples) - 2 * width):
        around = [samples[k + n * width] for n in (-2, -1, 1, 2)]
        spread = max(around) - min(around)
        result.append(min(max(samples[k], min(around) - spread), max(around) + spread))
    return np.array(result)


def fitted(samples, first, last, degree):
    """The value at offset 0 of a polynomial, at the indices with a whole window."""
    offsets = np.arange(first, last + 1)
    windows = np.lib.stride_tricks.sliding_window_view(samples, len(offsets))
    return np.polyfit(offsets, windows.T, degree)[-1]


def sources_of(plan, samples):
    graph = plan.graph.needed_for({value.name: value for value in plan.graph.sources})
    outputs = graph_outputs(graph, checked_recording(plan, samples, None))
    return [outputs[value.name][value.warm_up :] for value in graph.sources]


@pytest.mark.parametrize("width", [1, 2, 5])
def test_despiking_follows_its_rule_even_at_full_scale(width):
    plan = planned(despiked(width))
    random = np.random.default_rng(width)
    samples = np.concatenate([system_recording(plan, 0)[:, 0], random.choice([-128, 127], 400)])
    expected = repaired(samples, width)
    assert (expected != samples[2 * width : -2 * width]).sum() > 10
    assert np.array_equal(sources_of(plan, samples)[0], expected)
    result = FloatEngine(Spec(**despiked(width))).run(samples)
    assert result.index[0] == 2 * width + 4
    assert result.trace["level"] == pytest.approx(fitted(expected, -4, 3, 1), abs=1e-5)


def test_despiking_removes_a_spike_and_keeps_a_step_a_ramp_and_a_wider_wave():
    kept = np.concatenate([[0] * 9, [50] * 9, range(50, -40, -10), [-40] * 9, [20] * 4, [-40] * 30])
    spoilt = kept.copy()
    spoilt[-15:-13] = 127
    assert np.array_equal(sources_of(planned(despiked(2)), spoilt)[0], kept[4:-4])


def test_the_float_engine_computes_a_cascade_as_written():
    samples = np.random.default_rng(0).integers(-512, 512, 300)
    high = (samples[9:-6] - fitted(samples, -9, 6, 1)).clip(-512, 511)
    assert high.max() == 511
    result = FloatEngine(Spec(**cascade())).run(samples)
    assert [*result.trace] == ["any.fit", "trend", "level"]
    assert (result.index[0], result.index[-1]) == (9 + 1 + 4, 299 - 6 - 2 - 3)
    expected = fitted(fitted(high, -1, 2, 0), -4, 3, 1)
    assert result.trace["level"] == pytest.approx(expected, abs=1e-4)
    assert result.trace["trend"] == pytest.approx(fitted(samples, -9, 6, 1)[5:-5], abs=1e-4)


def test_each_link_keeps_its_bound():
    plan = planned(cascade())
    samples = np.random.default_rng(1).integers(-512, 512, 3000)
    high, smooth = sources_of(plan, samples)
    result = GoldenModel(plan).run(samples)
    errors = {
        "high": high - (samples[9:-6] - fitted(samples, -9, 6, 1)).clip(-512, 511),
        "smooth": smooth - fitted(high, -1, 2, 0),
        "level": result.trace["level"] - fitted(smooth, -4, 3, 1),
    }
    bounds = {each.name: each.error for each in plan.prefilters} | plan.readout_errors
    for name, error in errors.items():
        assert 0.1 * bounds[name] < np.abs(error).max() <= bounds[name] + 1e-9 < 1.001, name


def test_a_canceller_of_hum_lets_a_detector_see_again():
    times = np.arange(4000)
    bumps = sum(60 * np.exp(-(((times - centre) / 6) ** 2)) for centre in range(500, 3600, 500))
    samples = np.round(bumps + 700 * np.sin(2 * np.pi * times / 10)).astype(int)
    tables = single_window(-8, 8, degree=2, threshold=1.0, distance=100)
    tables["input"]["noise"] = 4
    assert not GoldenModel(planned(tables)).run(samples).events
    hum = smoother(-50, 49)
    hum["models"] = {"curve": {"type": "sinusoid", "period": 10}}
    tables |= {"source": "clean", "costs": {"hum": hum}}
    tables["estimates"] = {"clean": {"cost": "hum", "hypothesis": "fit", "residual": True}}
    events = GoldenModel(planned(tables)).run(samples).events
    assert [event.index for event in events] == pytest.approx(range(500, 3600, 500), abs=8)


@pytest.mark.parametrize("name", SPECS_WITH_SOURCES)
def test_chunks_a_stored_plan_and_the_c_model_change_no_bit(name):
    spec = Spec(**SPECS_WITH_SOURCES[name])
    plan = make_plan(spec)
    samples = system_recording(plan, 0)
    golden = GoldenModel(plan).run(samples)
    assert golden.events
    assert_same(GoldenModel(Plan.from_json(plan.to_json())).run(samples), golden)
    assert_same(CEngine(plan).run(samples), golden)
    if plan.streams == 1:
        assert_same(in_chunks(GoldenModel(plan), samples, 0), golden)
        assert_same(in_chunks(FloatEngine(spec), samples, 0), FloatEngine(spec).run(samples))


@pytest.mark.parametrize("change", [with_integrators, lambda g: with_combs(g, is_serial=False)])
def test_the_passes_for_exact_sums_change_no_bit(change):
    tables = cascade(despike=1)
    tables["segments"]["window"] |= {"from": -40, "to": 30}
    plan = planned_exactly(tables)
    graph = change(plan.core_graph)
    graph.validate()
    block = checked_recording(plan, system_recording(plan, 0), None)
    found = graph_outputs(graph, block)
    for port, codes in graph_outputs(plan.graph, block).items():
        assert np.array_equal(found[port][plan.window_length :], codes[plan.window_length :])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"source": "smoth"}, "source: .*'smooth'"),
        ({"source": "level"}, "circle"),
        ({"input": {"bits": 10, "weights": 1}}, "no weight to pass on"),
        ({"input": {"bits": 10, "despike": -1}}, "input.despike: -1 is not above 0"),
    ],
)
def test_a_wrong_source_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        planned(cascade() | change)


def test_fits_of_the_recording_are_refused_for_a_cost_that_takes_an_estimate():
    with pytest.raises(InputError, match="takes the estimate 'smooth'"):
        FloatEngine(Spec(**cascade())).fits(np.zeros(100))


def test_a_time_scale_stretches_times_and_no_count_of_samples():
    tables = single_window("-40 ms", 3, distance="100 ms")
    tables["input"] |= {"rate": 1000, "time_scale": 0.15}
    assert planned(tables).hash == planned(single_window(-6, 3, distance=15)).hash


@pytest.mark.parametrize(
    "more",
    [{"source": "x"}, {"watch": {"columns": ["flat"]}}, {"input": {"bits": 8, "despike": 1}}],
)
def test_a_lattice_refuses_what_it_would_ignore(more):
    with pytest.raises(InputError, match="a lattice"):
        planned({"input": {"bits": 8}, "lattice": {"order": 2}} | more)
