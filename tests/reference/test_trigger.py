"""The trigger against its rule written out, and detectors that do not wait for other costs."""

import math

import numpy as np
import pytest

from alssm import CEngine, FloatEngine, GoldenModel, InputError, Plan, Spec, make_plan
from alssm.compiler.rules.timing import Timetable
from tests.support.specs import assert_same, in_chunks, planned
from tests.support.trackers import spiky
from tests.support.triggers import LEVELS, beside_a_long_window, triggered, with_flags


def peaks(result):
    lcr = result.trace["any.fit"]
    rows = [n for n in range(1, len(lcr) - 1) if lcr[n - 1] < lcr[n] >= lcr[n + 1] and lcr[n] > 0.1]
    return [(result.index[n], math.floor(256 * lcr[n])) for n in rows]


def fired(candidates, blanking, levels):
    """The rule of the manual. A wait is the number of samples that lie between."""
    margin = {name: 256 * value for name, value in levels.items()}
    events, count, since = [], 0, None
    for index, height in candidates:
        wait = math.inf if since is None else index - since - 1
        lost = levels["relearning"] if count >= 3 else levels["learning"] + 2 * levels["patience"]
        if since is None or wait > lost:
            since, count, peak, signal, wave, waves = index, 0, height, height, 0, []
        elif count == 0 and wait <= levels["learning"]:
            peak = signal = max(peak, height)
        elif count and wait < blanking:
            waves += [peak] if height > peak and wait > blanking // 4 else []
            peak = max(peak, height)
        else:
            level = signal + min(peak - signal, margin["most_rise"]) // 4
            above_waves = min(wave + margin["wave_margin"], level - margin["least_depth"])
            threshold = max(level - margin["depth"], above_waves)
            if wait > levels["patience"] + (0 if count else levels["learning"]):
                threshold = level - margin["late_depth"]
            is_guarded = count and wait <= levels["guard"]
            if height > threshold and not (is_guarded and height < peak - margin["guard_depth"]):
                events.append(index)
                wave += (max(waves) - wave) // 4 if waves else 0
                since, count, peak, signal, waves = index, count + 1, height, level, []
            elif not is_guarded:
                waves.append(height)
    return events


@pytest.mark.parametrize("blanking", [1, 8, 30])
def test_a_plain_trigger_takes_the_first_candidate_after_its_blanking(blanking):
    result = GoldenModel(planned(triggered(blanking=blanking))).run(spiky(0, 3000))
    expected = [-math.inf]
    for index, _ in peaks(result):
        expected += [index] if index - expected[-1] > blanking else []
    assert [event.index for event in result.events] == expected[1:]
    assert len(expected) > 50


@pytest.mark.parametrize("relearning", [170, math.inf])
@pytest.mark.parametrize("seed", range(3))
def test_a_trigger_with_levels_follows_its_rule_in_every_engine(seed, relearning):
    levels = LEVELS | {"relearning": relearning}
    plan = planned(triggered(levels))
    samples = spiky(seed, 8000)
    result = GoldenModel(plan).run(samples)
    indices = [event.index for event in result.events]
    assert indices == fired(peaks(result), 8, levels)
    assert len(indices) > 20
    assert_same(CEngine(plan).run(samples), result)
    assert_same(in_chunks(GoldenModel(Plan.from_json(plan.to_json())), samples, seed), result)
    flagged = GoldenModel(planned(with_flags(triggered(levels)))).run(samples)
    assert [event.index for event in flagged.events] == indices


def settling(engine, samples):
    """Returns each event of `any`, with the sample after which it is first given."""
    engine.settled = {}
    found = {}
    for number, sample in enumerate(samples):
        events = engine.push([sample]).events
        found |= {(e.index, e.lcr): number for e in events if e.detector == "any"}
    # Software knows a step to be over only at the next sample, as the recording might have ended.
    for (index, _), number in found.items():
        assert 0 <= number - engine.settled["any", 0, index] <= 1
    return found


@pytest.mark.parametrize("engine", [FloatEngine, lambda spec: GoldenModel(make_plan(spec))])
@pytest.mark.parametrize("blended", [False, True])
def test_a_longer_window_delays_no_trigger(blended, engine):
    samples = np.pad(spiky(1, 300)[:, 0], (60, 0))
    alone = settling(engine(Spec(**triggered())), samples)
    beside = settling(engine(Spec(**beside_a_long_window(triggered(), blended=blended))), samples)
    assert len(alone) > 10
    assert [(k, n) for (k, _), n in beside.items()] == [(k, n) for (k, _), n in alone.items()]
    assert [lcr for _, lcr in beside] == pytest.approx([lcr for _, lcr in alone], abs=0.05)


@pytest.mark.parametrize(("blended", "hop"), [(False, 1), (True, 1), (True, 4)])
def test_the_trace_keeps_its_own_time(blended, hop):
    tables = beside_a_long_window(triggered(hop=hop), blended=blended)
    plan = planned(tables)
    assert Timetable(plan).latency("any") < 4 * hop + 1
    patient = beside_a_long_window(triggered(hop=hop), blended=blended)
    patient["detectors"]["any"]["prompt"] = False
    assert Timetable(planned(patient)).latency("any") > 25
    samples = spiky(2, 1000)
    result = GoldenModel(plan).run(samples)
    assert_same(CEngine(Plan.from_json(plan.to_json())).run(samples), result)
    for engine in (FloatEngine, lambda spec: GoldenModel(make_plan(spec))):
        found, expected = (engine(Spec(**each)).run(samples) for each in (tables, patient))
        assert found.trace["any.fit"] == pytest.approx(expected.trace["any.fit"], abs=1e-6)
        lcrs = dict(zip(found.index, found.trace["any.fit"], strict=True))
        own = [e for e in found.events if e.detector == "any" and e.index in lcrs]
        assert [e.lcr for e in own] == pytest.approx([lcrs[e.index] for e in own], abs=1e-6)
        assert len(own) > 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimates": {"level": {"hypothesis": "fit"}}}, "a cost of its own"),
        ({"input": {"bits": 9, "edges": "zero"}}, "past the recording's end"),
    ],
)
def test_what_cannot_be_prompt_is_refused_only_if_it_is_asked_for(change, message):
    tables = beside_a_long_window(triggered()) | change
    assert not planned(tables).detectors[0].lead
    tables["detectors"]["any"]["prompt"] = True
    with pytest.raises(InputError, match=f"any.prompt: .*{message}"):
        planned(tables)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (triggered(blanking=0), "trigger.blanking: it is less than a sample"),
        (triggered(LEVELS | {"guard": -1}), "trigger.levels.guard: it is less"),
        (triggered(LEVELS | {"relearning": 30}), "levels.relearning: it is not above"),
    ],
)
def test_a_wrong_length_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        planned(tables)
