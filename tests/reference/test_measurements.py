"""What events carry: measurements, fractions, flags for pile-up, and snippets."""

import pickle
from itertools import pairwise

import numpy as np
import pytest

from alssm import CEngine, FloatEngine, GoldenModel, Plan, Spec, load_spec, make_plan
from alssm.compiler.graph.nonlinear import Logarithm, Multiply
from alssm.compiler.spec.settings import with_settings
from tests.support.instruments import (
    CASES,
    changed,
    compared,
    measuring,
    preamplifier,
    steps,
    with_misfit,
)
from tests.support.specs import assert_same, in_chunks, planned


def both_results(tables, samples):
    spec = Spec(**tables)
    return GoldenModel(make_plan(spec)).run(samples), FloatEngine(spec).run(samples)


@pytest.mark.parametrize("name", CASES)
def test_the_engines_agree_and_the_plan_is_stored(name):
    plan = planned(CASES[name])
    samples = steps(3000, plan.input_columns)
    golden, exact = both_results(CASES[name], samples)
    assert_same(CEngine(plan).run(samples), golden)
    assert CEngine(plan, trace=False).run(samples).events == golden.events
    chunked = in_chunks(GoldenModel(plan), samples, 0)
    assert ({*chunked.events}, chunked.sums) == ({*golden.events}, golden.sums)
    places = [{(e.index, e.stream, e.detector) for e in r.events} for r in (golden, exact)]
    assert len(places[0] & places[1]) > max(20, 0.9 * len(places[0] | places[1]))
    assert pickle.loads(pickle.dumps(golden.events)) == golden.events
    assert Plan.from_json(plan.to_json()) == plan
    assert plan.hash == plan.former_hash or name == "template"


def test_a_measurement_is_the_estimate_at_its_offset():
    samples = steps(2000)[:, 0]
    for result, allowed in zip(
        both_results(with_misfit(measuring()), samples), (0.5, 1e-6), strict=True
    ):
        assert len(result.events) > 20
        assert [*result.trace] == ["hit.edge"]
        for event in result.events:
            k = event.index
            edge = samples[k : k + 3].mean() - samples[k - 3 : k].mean()
            assert (event.hypothesis, event.lcr) == ("edge", pytest.approx(edge, abs=allowed))
            assert event.before == pytest.approx(samples[k - 14 : k - 3].mean(), abs=allowed)
            assert event.after == pytest.approx(samples[k + 3 : k + 14].mean(), abs=allowed)
            misfit = np.log1p(12 * samples[k - 2 : k + 9].var()) / 2
            assert event.rough == pytest.approx(misfit, abs=allowed / 50)


def test_only_a_misfit_costs_a_square_and_a_logarithm():
    for tables, is_asked in ((measuring(), False), (with_misfit(measuring()), True)):
        graph = planned(tables).graph
        assert bool(graph.operations(Logarithm)) == bool(graph.operations(Multiply)) == is_asked


def test_a_sum_of_amplitudes_and_a_constant():
    estimate = {"hypothesis": "step", "amplitudes": [0.25, -1.5], "constant": "3 mV"}
    tables = changed(measuring(), estimates={"sum": estimate}, input={"unit": "mV", "gain": 7})
    samples = steps(300)[:, 0]
    for result in both_results(tables, samples):
        left, right = (
            np.array([samples[k + at :][:3].mean() for k in result.index]) for at in (-3, 0)
        )
        assert result.trace["sum"] == pytest.approx(
            0.25 * left - 1.5 * (right - left) + 21, abs=0.5
        )


def bumps(times, length=6000):
    return np.rint(sum(9000 * np.exp(-0.5 * ((np.arange(length) - at) / 3) ** 2) for at in times))


def matched(**detector):
    offsets = np.arange(-12, 13)
    return {
        "input": {"bits": 16},
        "accuracy": {"lcr": 0.002},
        "segments": {"all": {"from": -12, "to": 12}},
        "models": {"bump": {"type": "samples", "values": np.exp(-(offsets**2) / 18).tolist()}},
        "hypotheses": {"nothing": {}, "bump": {"shapes": [{"bump": [1]}]}},
        "estimates": {"size": {"hypothesis": "bump", "amplitude": 0}},
        "detectors": {"bump": {"distance": 20, "fraction": True} | detector},
    }


@pytest.mark.parametrize("hop", [1, 2])
@pytest.mark.parametrize(
    "detector",
    [
        {"test": "bump", "against": "nothing", "threshold": 0.7},
        {"estimate": "size", "threshold": 99},
    ],
)
def test_a_fraction_gives_the_true_time(detector, hop):
    times = 100 * np.arange(1, 59) + np.random.default_rng(0).uniform(-1, 1, 58)
    for result in both_results(changed(matched(**detector), input={"hop": hop}), bumps(times)):
        found = np.array([event.index + event.fraction for event in result.events])
        assert np.abs(found - times).max() < (0.01 if hop == 1 else 0.06)


@pytest.mark.parametrize("seed", range(3))
def test_an_event_is_flagged_exactly_if_another_one_or_a_rail_is_in_its_window(seed):
    samples = steps(4000, seed=seed)[:, 0]
    result = GoldenModel(planned(measuring(flags=True))).run(samples)
    plain = GoldenModel(planned(measuring())).run(samples)
    indices = np.array([event.index for event in result.events])
    assert indices.tolist() == [event.index for event in plain.events]
    # The measurements reach from −14 to 13, and an event itself from −3 to 2.
    for event in result.events:
        offsets = indices - event.index
        assert ("pile_up" in event.flags) == (np.sum((offsets >= -16) & (offsets <= 16)) > 1)
        is_near_an_end = min(event.index - result.index[0], result.index[-1] - event.index) <= 16
        assert ("edge" in event.flags) <= is_near_an_end <= bool(event.flags)
        if samples[event.index - 14 : event.index + 14].max() == 511:
            assert "clipped" in event.flags
    assert {"", "pile_up"} < {event.flags for event in result.events}


def test_an_event_near_an_end_says_so():
    engine = GoldenModel(planned(measuring(flags=True)))
    flags = {at: engine.run(100 * (np.arange(100) >= at)).events[0].flags for at in range(15, 86)}
    assert [at for at in flags if flags[at] != "edge"] == [*range(30, 70)]


def test_a_snippet_has_the_samples_around_each_event():
    samples = steps(1000, 2)
    for result in both_results(changed(CASES["snippet"], input={"channels": 2}), samples):
        assert (
            [sums.index for sums in result.sums] == [event.index for event in result.events] != []
        )
        for sums in result.sums:
            assert [*sums.values] == samples[sums.index - 20 : sums.index + 18].T.ravel().tolist()


def test_each_stream_has_its_own_threshold():
    samples = np.tile(steps(2000), 3)
    for result in both_results(CASES["streams"], samples):
        lowest = [min(e.lcr for e in result.events if e.stream == n) for n in range(3)]
        assert 10 < lowest[0] < 20
        assert 40 < lowest[2] < 90.3 < lowest[1]
    assert (
        planned(CASES["streams"]).hash
        != planned(changed(CASES["streams"], detectors__hit={"threshold": [10, 90.3, 41]})).hash
    )


def test_each_stream_learns_its_own_noise():
    random = np.random.default_rng(0)
    deviations = np.array([1.5, 6, 25])
    signal = random.normal(size=(20_000, 3))
    times = np.arange(2000, 19_900, 173)
    for at in times:
        signal[at : at + 30] += 12 * np.linspace(1, 0, 30)[:, None]
    tables = measuring(threshold=0, distance=8, noise={"factor": 4, "memory": 64})
    for result in both_results(changed(tables, input={"streams": 3}), np.rint(signal * deviations)):
        for stream in range(3):
            assert [e.index for e in result.events if e.stream == stream] == times.tolist()


@pytest.mark.parametrize("decay", [700, 5200, "inf"])
def test_a_height_depends_neither_on_the_rise_nor_on_the_tail_that_it_sits_on(decay):
    times = np.arange(1000, 20_000, 1100)
    heights = np.random.default_rng(0).uniform(200, 3000, len(times))
    samples = preamplifier(times, heights, 21_000, decay=float(decay), noise=0) - 32768
    spec = with_settings(load_spec("pulse_height"), [f"estimates.height.jump.decay={decay}"])
    events = GoldenModel(make_plan(spec)).run(samples).events
    assert [event.height for event in events] == pytest.approx(heights, abs=1.1)
    assert not any(event.flags for event in events)


def test_pulses_130_samples_apart_are_flagged():
    times = np.ravel([(at, at + 130) for at in range(1500, 60_000, 3000)])
    heights = np.random.default_rng(0).uniform(500, 9000, len(times))
    samples = preamplifier(times, heights, 61_000) - 32768
    events = GoldenModel(make_plan(load_spec("pulse_height"))).run(samples).events
    assert [event.flags for event in events] == ["pile_up"] * len(times)
    assert all(abs(later.index - first.index) > 100 for first, later in pairwise(events))


def test_a_template_gives_the_least_squares_fit():
    values = np.array(CASES["template"]["models"]["step"]["values"])
    design = np.c_[np.ones(6), np.r_[0, values]]
    samples = steps(200)[:, 0]
    tables = changed(CASES["template"], estimates__edge={"every_sample": True})
    for result, allowed in zip(both_results(tables, samples), (0.01, 1e-6), strict=True):
        windows = np.array([samples[k - 3 : k + 3] for k in result.index]).T
        (_, amplitudes), costs, *_ = np.linalg.lstsq(design, windows)
        lcrs = np.log((6 * windows.var(axis=0) + 0.5) / (costs + 0.5)) / 2
        assert result.trace["hit.step"] == pytest.approx(lcrs, abs=allowed)
        assert result.trace["edge"] == pytest.approx(amplitudes, abs=100 * allowed)


REFUSED = {
    "test: it is for a detector that compares": measuring(test="step"),
    "against: is missing": compared(against=None),
    "an LCR has no unit": compared(threshold="3 mV"),
    "unknown estimate 'edg'": measuring(estimate="edg"),
    "'lcr' cannot name a field": measuring(measurements={"lcr": {"estimate": "mean"}}),
    "'int' cannot name a field": measuring(measurements={"int": {"estimate": "mean"}}),
    "need one cost": measuring(estimate=["edge", "mean"]),
    "is a misfit": changed(with_misfit(measuring()), detectors__hit={"estimate": "rough"}),
    "a measurement ties its cost": measuring(prompt=True),
    "it has 2 values, and input.streams is 1": measuring(threshold=[1, 2]),
    "it has 1 factors": changed(
        measuring(), estimates__edge={"amplitude": None, "amplitudes": [1]}
    ),
    "three rectangular segments": changed(measuring(), estimates__mean={"jump": {"decay": 9}}),
    "a value at the offset 3": changed(CASES["template"], models__step={"from": -1}),
    "no derivative": changed(
        CASES["template"], estimates__edge={"amplitude": None, "derivative": 1}
    ),
    "no format of 32 bits": changed(measuring(), input={"bits": 32}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_wrong_spec_is_refused(message):
    with pytest.raises(ValueError, match=message):
        planned(REFUSED[message])
