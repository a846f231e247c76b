"""The tracker's rule, on candidates that the tests make, and its promises to the rest of a core."""

import math

import numpy as np
import pytest

from alssm import FloatEngine, GoldenModel, InputError, Spec, load_spec, make_plan, parse_spec
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.reading import preset_text
from alssm.compiler.stages.heights import HEIGHT_FRACTION
from alssm.compiler.stages.tracker.constants import OCTAVE, octaves
from alssm.engines.detection.finder import EventFinder, EventLogic
from alssm.recordings.example import example_ecg
from tests.oracle.events import plain_events
from tests.support.specs import golden_signals, planned
from tests.support.stages import emitted_by
from tests.support.trackers import spiky, tracked_tables

# At 1000 Hz, so that indices are milliseconds.
RULE = cost_set(load_spec("qrs_v2", rate=1000)).detectors[0].tracker
STEADY = [*range(500, 8000, 1000)]


def kept(candidates):
    """Each candidate is an index with a height for each channel. A negative one is an artefact."""
    arrivals = []
    for index, heights in sorted(candidates.items()):
        fields = {"index": index}
        for channel, height in enumerate(np.ravel(heights).tolist()):
            fields[f"height_{channel}"] = round(abs(height) * 2**HEIGHT_FRACTION)
            fields |= {f"is_clear_{channel}": True, f"is_artefact_{channel}": height < 0}
        arrivals.append((index + 61, fields))
    design = cost_set(load_spec("qrs_v2", rate=1000, channels=channel + 1))
    return emitted_by(design, arrivals, max(candidates) + 100)


def rhythm(beats, beat=8.0, noise=4.0):
    """Events, and noise between them."""
    between = {index + delay: noise for index in beats for delay in (230, 430, 630, 830)}
    return between | dict.fromkeys(beats, beat)


def test_octaves_are_logarithms_to_within_two_of_their_steps():
    errors = [octaves(n) - OCTAVE * math.log2(n) for n in range(1, 70_000)]
    assert -2 < min(errors) <= max(errors) <= 0.5
    assert [octaves(n) for n in (1, 2, 1024)] == [0, OCTAVE, 10 * OCTAVE]


@pytest.mark.parametrize("gain", [0, 3.3, 15])
def test_a_gain_changes_nothing_and_the_first_event_is_kept(gain):
    candidates = {100: 5.5, 300: 4} | rhythm(STEADY)
    assert kept({index: height + gain for index, height in candidates.items()}) == STEADY


def test_an_early_candidate_needs_more_in_noise_and_a_late_one_less():
    noisy = rhythm(STEADY, noise=6.5)
    assert kept(noisy | {8500: 7.4})[-1] == 8500
    assert kept(noisy | {8030: 7.4})[-1] == 7500
    clean = rhythm(STEADY)
    assert kept(clean | {8500: 5.9})[-1] == 7500
    assert kept(clean | {11_500: 5.9})[-1] == 11_500


def test_waves_that_go_on_through_a_pause_are_not_counted():
    waves = {index - 160: 5.5 for index in range(500, 18_000, 1000)}
    assert kept(rhythm(STEADY) | waves | {17_500: 8}) == [*STEADY, 17_500]


def test_the_levels_are_learned_anew_after_a_long_silence():
    weak = [*range(8500, 30_000, 1000)]
    found = kept(rhythm(STEADY) | rhythm(weak, beat=3, noise=0.5))
    assert found == STEADY + [index for index in weak if index > 7500 + RULE.relearning]


def test_a_higher_rival_replaces_the_held_candidate():
    assert kept(rhythm(STEADY) | {8350: 7.5, 8500: 8})[-2:] == [7500, 8500]


def test_in_noise_a_premature_candidate_gives_way_to_one_on_time():
    assert kept(rhythm(STEADY, noise=7) | {8100: 8.1, 8500: 8.3})[-2:] == [7500, 8500]
    assert kept(rhythm(STEADY) | {8100: 8.1, 8500: 8.3})[-2:] == [8100, 8500]


def test_an_artefact_is_no_event_and_takes_its_side_lobes_with_it():
    assert kept(rhythm(STEADY) | {8400: 8, 8500: -10, 8600: 8, 9500: 8}) == [*STEADY, 9500]


def test_the_clearer_channel_decides():
    random = np.random.default_rng(0)
    both = {index: (height, random.uniform(11, 12)) for index, height in rhythm(STEADY).items()}
    assert kept(both) == STEADY


@pytest.mark.parametrize("seed", range(6))
def test_chunks_have_no_effect(seed):
    plan = planned(tracked_tables(seed, channels=1 + seed % 3))
    model, samples = GoldenModel(plan), spiky(seed, 8000, plan.channels)
    whole = model.run(samples).events
    cuts = np.sort(np.random.default_rng(seed).integers(0, 8001, 600))
    events = [event for part in np.split(samples, cuts) for event in model.push(part).events]
    events += model.push(samples[:0], last=True).events
    assert sorted(events, key=lambda e: (e.index, e.detector)) == whole
    assert len(whole) > 20


@pytest.mark.parametrize("seed", range(6))
def test_events_come_within_the_stated_time_and_a_refractory_period_apart(seed):
    plan = planned(tracked_tables(seed))
    timetable = Timetable(plan)
    positions, signals = golden_signals(plan, spiky(seed, 20_000))
    reports = EventFinder(EventLogic(plan)).push(positions.start, signals, last=True)["beat"].kept
    lags = [report.settled_at - report.values[0] for report in reports]
    tracker = plan.detectors[0].tracker
    assert tracker.learning < max(lags) <= timetable.lags["beat"]
    assert reports[-1].settled_at < positions.stop + timetable.flush
    assert np.diff([report.values[0] for report in reports]).min() >= tracker.refractory


@pytest.mark.parametrize("seed", range(12))
def test_it_gives_the_events_of_the_rule_by_hand_in_the_same_steps(seed):
    plan = planned(tracked_tables(seed, channels=1 + seed % 3))
    logic, count = EventLogic(plan), 0
    for length in (*range(100, 200, 7), 6000):
        indices, signals = golden_signals(plan, spiky(seed, length, plan.channels))
        reports = EventFinder(logic).push(indices.start, signals, last=True)["beat"].kept
        expected = plain_events(plan, indices, signals, length)["beat"]
        assert [(at, values[0]) for at, values in reports] == [
            (e.settled, e.index) for e in expected
        ]
        count += len(expected)
    assert count > 30


def test_the_float_engine_finds_nearly_the_same_events():
    tables, samples = tracked_tables(1, channels=2), spiky(1, 8000, 2)
    exact, fixed = (
        {event.index for event in engine.run(samples).events}
        for engine in (FloatEngine(Spec(**tables)), GoldenModel(planned(tables)))
    )
    assert len(exact & fixed) > 0.95 * len(exact | fixed) > 50


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('hold = "300 ms"', 'hold = "100 ms"', "tracker.hold: it is shorter than 'refractory'"),
        ('"2.5 s"', '"0.5 s"', "tracker.learning: it is shorter than twice 'hold'"),
        ('"12 s"', '"2 s"', "tracker.relearning: it is shorter than 'learning'"),
        ('"12 s"', '"2 min"', "tracker.relearning: it is past the limit of 16,382 samples"),
        ('"175 ms"', '"1 ms"', "tracker.refractory: it is less than a sample"),
        ('learning = "2.5 s"', "", "tracker.learning: is missing"),
        ("\ndepth = ", "\ndepth = 8 #", "tracker.depth: 8 is past the limit"),
        ('test = "step"', 'test = "stop"', "tracker.artefact: unknown hypothesis 'stop'"),
        ('"60 ms"', '"60 ms"\nadaptive.half_life = 9', "it takes the place of 'adaptive'"),
    ],
)
def test_a_wrong_tracker_is_refused(right, wrong, message):
    text = preset_text("qrs_v2")
    with pytest.raises(InputError, match=message):
        parse_spec(text.replace(right, wrong), rate=360)


def test_a_tracker_takes_a_blend_as_its_test():
    text = preset_text("qrs_v2")
    blend = 'parts = [{ hypothesis = "complex" }, { hypothesis = "complex", at = 1 }]'
    blended = text.replace('test = "complex"', 'test = "both"') + f"\n[hypotheses.both]\n{blend}\n"
    plain, found = (
        [event.index for event in GoldenModel(make_plan(spec)).run(example_ecg()[:7200]).events]
        for spec in (parse_spec(each, rate=360) for each in (text, blended))
    )
    assert len(plain) > 20
    assert found == pytest.approx(plain, abs=0.15 * 360)  # as beats are matched in a score
