"""Episodes, on events whose places are known. At 60 Hz, an interval of n is 3,600/n a minute."""

import numpy as np
import pytest

from alssm import CEngine, FloatEngine, GoldenModel, InputError, Plan, Spec, make_plan
from alssm.compiler.spec.costs import cost_set
from tests.support.labelling import every_stage, impulses, random_impulses, with_episodes
from tests.support.specs import assert_same, in_chunks, planned

TAIL = 30, 30


def changes(episodes, indices, length, tailed=()):
    """The starts and ends of each episode, as indices by turns."""
    plan = planned(
        with_episodes(**{name: {"of": "beat"} | each for name, each in episodes.items()})
    )
    samples = impulses(indices, length, dict.fromkeys(tailed, TAIL))
    events = GoldenModel(plan).run(samples).events
    assert [event.index for event in events if event.detector == "beat"] == [*indices]
    found = {}
    for name in episodes:
        labels = [event.label for event in events if event.detector == name]
        assert labels == (["start", "end"] * len(labels))[: len(labels)]
        found[name] = [event.index for event in events if event.detector == name]
    return found


@pytest.mark.parametrize(
    ("indices", "length", "expected"),
    [
        ([10, 50, 90], 130, []),
        ([10, 51, 60], 100, [10, 51]),
        ([10, 200, 400], 420, [10, 200, 201, 400]),
        ([10], 52, []),
        ([10], 53, [10]),
        ([], 500, [0]),
        ([45, 50], 60, [0, 45]),
    ],
    ids=["at the limit", "just past it", "twice", "cut short", "to the end", "nothing", "late"],
)
def test_a_silence_is_dated_from_the_last_event(indices, length, expected):
    assert changes({"gone": {"silence": 40}}, indices, length) == {"gone": expected}


def test_a_silence_is_told_while_it_lasts():
    engine = GoldenModel(planned(with_episodes(gone={"of": "beat", "silence": 40})))
    samples = impulses([10], 200)
    told = [
        n
        for n in range(200)
        if any(e.label == "start" for e in engine.push(samples[n : n + 1]).events)
    ]
    assert 50 < told[0] < 60


EVERY_TENTH = range(10, 200, 10)


@pytest.mark.parametrize(
    ("table", "tailed", "expected"),
    [
        ({"count": 3}, [30, 40, 60, 70], []),
        ({"count": 3}, [30, 40, 50], [30, 60]),
        ({"count": 3}, [30, 40, 50, 80, 110], [30, 120]),
        ({"count": 3, "release": 1}, [30, 40, 50, 70], [30, 60]),
        ({"count": 3, "setback": 1}, [30, 40, 60, 70], [30, 80]),
        ({"count": 2, "setback": 1}, [30, 50, 70, 90], []),
        ({"count": 2, "earlier": 25}, [20, 30, 60, 70], [0, 15, 35, 55]),
        ({"count": 2, "earlier": 45}, [20, 30, 60, 70], [0, 1, 15, 35]),
        ({"count": 2, "learning": 40}, [20, 30, 40, 50], [40, 60]),
        ({"count": 2}, [180, 190], [180]),
    ],
)
def test_events_are_counted_with_hysteresis(table, tailed, expected):
    found = changes({"run": {"labels": "tailed"} | table}, EVERY_TENTH, 200, tailed)
    assert found == {"run": expected}


@pytest.mark.parametrize(
    ("table", "intervals", "expected"),
    [
        ({"faster_than": 360}, [10, 10, 9, 10, 10], [39, 49]),
        ({"slower_than": 360}, [10, 11, 10], [31, 41]),
        ({"faster_than": 360, "over": 5}, [6, 6, 6], []),
        ({"faster_than": 360, "over": 5}, [20, 6, 14, 6, 13, 20], [30, 89]),
        ({"slower_than": 180, "over": 5}, [10, 10, 10, 90, 10, 10, 10], []),
        ({"slower_than": 180, "over": 5}, [10, 25, 25, 25, 25, 10, 10], [10, 140]),
    ],
    ids=["fast", "slow", "too few", "by the mean", "one pause", "slow by the mean"],
)
def test_a_rate_is_the_mean_one_of_some_events(table, intervals, expected):
    indices = np.cumsum([10, *intervals]).tolist()
    assert changes({"rate": table}, indices, indices[-1] + 10) == {"rate": expected}


def test_a_bar_ends_an_episode_and_keeps_it_from_starting():
    episodes = {
        "bar": {"labels": "tailed"},
        "fast": {"faster_than": 300, "count": 2, "unless": "bar"},
    }
    found = changes(episodes, EVERY_TENTH, 200, tailed=[70, 80, 90])
    assert found == {"bar": [70, 100], "fast": [20, 70, 120]}


@pytest.mark.parametrize(("recovery", "starts"), [(0, range(100, 110)), (50, range(150, 160))])
def test_a_silence_begins_after_a_bar_and_its_recovery(recovery, starts):
    bar = {"labels": "tailed", "recovery": recovery}
    episodes = {"bar": bar, "gone": {"silence": 40, "unless": "bar"}}
    found = changes(episodes, [10, 20, 100], 300, tailed=[20])
    assert found["bar"] == [20, 100]
    (start,) = found["gone"]
    assert start in starts


@pytest.mark.parametrize(
    "taken",
    [{}, {"hop": 2}, {"streams": 2}, {"separate": True, "channels": 2}, {"edges": "zero"}],
    ids=str,
)
def test_all_engines_and_any_chunks_agree_on_every_stage(taken):
    spec = Spec(**every_stage(0, **taken))
    plan = make_plan(spec)
    samples = random_impulses(1, 6000, plan.input_columns)
    golden = GoldenModel(plan).run(samples)
    assert {event.detector for event in golden.events} >= {"beat", "gone", "run", "long"}
    assert_same(CEngine(plan).run(samples), golden)
    for engine in (GoldenModel(plan), CEngine(plan)):
        assert {*in_chunks(engine, samples, 0).events} == {*golden.events}
    floating = {(e.index, e.detector, e.label) for e in FloatEngine(spec).run(samples).events}
    fixed = {(e.index, e.detector, e.label) for e in golden.events}
    assert len(floating & fixed) > 0.9 * len(fixed)
    assert Plan.from_json(plan.to_json()) == plan


def test_single_samples_give_the_same_events():
    plan = planned(every_stage(2))
    samples = random_impulses(3, 900)
    engine = GoldenModel(plan)
    events = []
    for sample in samples:
        events += engine.push([sample]).events
    events += engine.push([], last=True).events
    assert {*events} == {*GoldenModel(plan).run(samples).events}


@pytest.mark.parametrize(
    ("episodes", "message"),
    [
        ({"a": {"of": "beet", "silence": 9}}, "episodes.a.of: unknown detector 'beet'; did you"),
        ({"a": {"of": "beat.tracker", "silence": 9}}, "unknown stage 'tracker'"),
        ({"a": {"of": "beat.picker", "labels": "bare"}}, "take them after the classifier"),
        ({"a": {"of": "beat", "labels": "long"}}, "episodes.a.labels: unknown label"),
        ({"a": {"of": "beat", "silence": 0}}, "less than a sample"),
        ({"a": {"of": "beat", "silence": 9, "unless": "beat"}}, "unknown episode 'beat'"),
        ({"a": {"of": "beat", "silence": 9, "unless": "a"}}, "waits for its own events"),
        ({"a": {"of": "a", "silence": 9}}, "name a detector or an observer"),
        ({"beat": {"of": "beat", "silence": 9}}, "has that name"),
        ({"a": {"of": "beat", "faster_than": 1e9}}, "episodes.a.faster_than"),
        ({"a": {"of": "beat", "labels": "bare", "earlier": -1}}, "it is negative"),
    ],
)
def test_a_wrong_episode_gets_its_cause(episodes, message):
    with pytest.raises(InputError, match=message):
        cost_set(Spec(**with_episodes(**episodes)))
