"""The flags of events, and the columns that watch the samples."""

import numpy as np
import pytest

from alssm import CEngine, FloatEngine, GoldenModel, InputError, Plan, Spec, make_plan
from tests.support.specs import assert_same, in_chunks, planned, single_window, with_weights
from tests.support.trackers import remembering_tables, spiky
from tests.support.triggers import with_flags

ENGINES = FloatEngine, lambda spec: GoldenModel(make_plan(spec))


def watching(rails, channels=1):
    tables = with_flags(single_window(-5, 4, bits=9))
    tables["input"]["channels"] = channels
    columns = ["clipped", "flat", "spike"]
    return tables | {"watch": {"rails": rails, "spike": 1, "columns": columns}}


def faults(window, rails):
    """The definitions of the manual, for the samples of one window."""
    excess = variation = 0
    for k in range(2, len(window) - 2):
        others = window[[k - 2, k - 1, k + 1, k + 2]]
        limits = others.min() - np.ptp(others), others.max() + np.ptp(others)
        excess += abs(window[k] - np.clip(window[k], *limits))
        variation += abs(window[k] - window[k - 1])
    return {
        "clipped": window.min() <= rails[0] or window.max() >= rails[1],
        "flat": np.ptp(window) == 0,
        "spike": 8 * excess > variation,
    }


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rails", [[-100, 120], [3, 119]])
def test_the_columns_and_the_flags_follow_their_definitions(rails, engine):
    samples = spiky(4, 4000, 2)
    result = engine(Spec(**watching(rails, 2))).run(samples)
    expected = {k: [faults(lead[k - 5 : k + 5], rails) for lead in samples.T] for k in result.index}
    for name in ("clipped", "flat", "spike"):
        for channel in range(2):
            column = [each[channel][name] for each in expected.values()]
            assert result.trace[f"watch.{name}.{channel}"].tolist() == column
            assert 20 < sum(column) < len(column) - 20
    for event in result.events:
        words = (w for w in ("clipped", "spike") if any(c[w] for c in expected[event.index]))
        assert event.flags == "+".join(words)
    assert len({event.flags for event in result.events}) >= 3


@pytest.mark.parametrize("engine", ENGINES)
def test_a_lost_sample_and_a_recordings_end_are_gaps(engine):
    samples = np.random.default_rng(0).integers(-500, 500, 400).astype(float)
    samples[[100, 250]] = np.nan
    events = engine(Spec(**with_flags(with_weights(single_window(-5, 4))))).run(samples).events
    is_near = [any(-5 <= lost - e.index <= 4 for lost in (-1, 100, 250, 400)) for e in events]
    assert [event.flags for event in events] == ["gap" if near else "" for near in is_near]
    assert sum(is_near) >= 2


@pytest.mark.parametrize(("seed", "channels"), [(0, 1), (1, 1), (2, 3), (3, 2)])
def test_flags_change_no_event_and_every_engine_has_the_same(seed, channels):
    tables = remembering_tables(seed, channels=channels)
    plan = planned(tables)
    samples = spiky(seed, 12_000, channels)
    result = GoldenModel(plan).run(samples)
    assert_same(CEngine(plan).run(samples), result)
    assert_same(in_chunks(GoldenModel(Plan.from_json(plan.to_json())), samples, seed), result)
    words = "+".join(event.flags for event in result.events if event.detector == "beat")
    assert {*words.split("+")} >= {"learning", "unclear", "clipped"}
    tables["detectors"]["beat"]["flags"] = False
    plain = GoldenModel(planned(tables)).run(samples).events
    assert [(e.index, e.lcr) for e in plain] == [(e.index, e.lcr) for e in result.events]


@pytest.mark.parametrize(
    ("watch", "message"),
    [
        ({"rails": [5, 5]}, "watch.rails: give a lower and a higher code from -256 to 255"),
        ({"columns": ["spike"]}, "watch.spike: is missing"),
        ({"spike": 3}, "only 10 samples, too few to tell 'spike'"),
    ],
)
def test_a_wrong_watch_is_refused(watch, message):
    with pytest.raises(InputError, match=message):
        planned(watching([0, 1]) | {"watch": watch})
