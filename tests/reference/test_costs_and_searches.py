"""Several costs in one spec, searches and adaptive thresholds."""

from dataclasses import replace

import numpy as np
import pytest

from alssm import Event, FloatEngine, GoldenModel, InputError, Plan, Spec, make_plan, parse_spec
from alssm.compiler.spec.costs import cost_set
from alssm_cli.pictures.scene import threshold_curve
from tests.support.detectors import linked_tables
from tests.support.specs import (
    SMALL_TOML,
    assert_events_follow_their_rules,
    assert_same,
    in_chunks,
    planned,
    single_window,
)
from tests.support.stages import emitted_by


def noise(seed, count=400):
    return np.random.default_rng(seed).integers(-32, 32, count)


def by_index(result):
    return replace(result, events=sorted(result.events, key=lambda e: (e.index, e.detector)))


@pytest.mark.parametrize("weights", [0, 1])
def test_each_cost_gives_what_it_gives_alone(weights):
    tables = linked_tables(0, weights=weights)
    samples = np.where(weights & (noise(1) > 25), np.nan, noise(0))
    plan = planned(tables)
    exact, fixed = FloatEngine(Spec(**tables)).run(samples), GoldenModel(plan).run(samples)
    assert Plan.from_json(plan.to_json()) == plan
    for name, detector in tables["detectors"].items():
        own = dict(tables["costs"].get(detector.get("cost"), tables))
        taken = tables["input"] | {"noise": own.pop("noise", 1)}
        rule = {
            "test": detector["test"],
            "against": detector["against"],
            "threshold": 0,
            "distance": 1,
        }
        alone = own | {"input": taken, "detectors": {name: rule}, "costs": {}, "estimates": {}}
        expected = FloatEngine(Spec(**alone)).run(samples)
        for column, values in expected.trace.items():
            shared = column.replace("present", f"{detector.get('cost', '')}.present").lstrip(".")
            values = values[np.isin(expected.index, exact.index)]
            is_whole = exact.trace.get("corner.present", 1) > 0.9
            assert exact.trace[shared] == pytest.approx(values, abs=1e-9)
            error = np.abs(fixed.trace[shared] - values) * is_whole
            assert error.max() <= plan.error.arithmetic + plan.error.window


@pytest.mark.parametrize("seed", range(30))
def test_linked_detectors_follow_their_rules_in_chunks_of_any_size(seed):
    plan, samples = planned(linked_tables(seed, weights=int(seed % 5 == 0))), noise(seed)
    engine = GoldenModel(plan)
    result = engine.run(samples)
    assert_same(in_chunks(engine, samples, seed), by_index(result))
    assert_events_follow_their_rules(plan, samples, None, result.events)
    assert sum(event.detector.startswith("s") for event in result.events) > 5


@pytest.mark.parametrize("half_life", [1, 70, 50_000])
def test_an_adaptive_threshold_follows_its_events_and_halves_in_its_half_life(half_life):
    adaptive = {"share": 0.5, "follow": 0.25, "half_life": half_life}
    design = cost_set(Spec(**single_window(0, 1, adaptive=adaptive)))
    rule = design.detectors[0].adaptive
    earlier = [Event(index, "d", "h", lcr) for index, lcr in enumerate([8.0, 4.0])]
    level = 0.5 * (0.75 * 0.25 * 8 + 0.25 * 4)

    def keeps(lcr, after):
        events = [*earlier, Event(2 + after, "d", "h", lcr)]
        kept = emitted_by(design, [(event.index, vars(event)) for event in events], 3 + after, 0)
        assert kept[:2] == [0, 1]
        return len(kept) == 3

    assert (keeps(level, 0), keeps(level * 1.001, 0)) == (False, True)
    assert (keeps(level / 4 * 0.95, 2 * half_life), keeps(level / 4 * 1.05, 2 * half_life)) == (
        False,
        True,
    )
    drawn = threshold_curve(rule, earlier, range(2, 3 + half_life))
    assert drawn[[0, -1]] == pytest.approx([level, level / 2], rel=0.025)


SEARCH = (
    SMALL_TOML
    + """
[costs.wide.two_sided_line]
from = -9
to = 9

[detectors.near]
cost = "wide"
test = "peak"
against = "straight"
threshold = 0
search = { around = "corner", from = -5, to = 5 }
"""
)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('cost = "wide"', 'cost = "wid"', "detectors.near.cost: unknown cost 'wid'; did you mean"),
        ("from = -9", "from = 9", "costs.wide.two_sided_line: segment 'left' is empty"),
        ("from = -9", "form = -9", "costs.wide.two_sided_line: unknown key 'form'"),
        (
            "[two_sided_line]",
            "[costs.b.two_sided_line]",
            "corner.cost: is missing; name one of b, wide",
        ),
        ('"corner",', '"corn",', "near.search.around: unknown detector 'corn'"),
        ('"corner",', '"near",', "the searches form a circle"),
        ("to = 5 }", "to = -6 }", "detectors.near.search: the range is empty"),
        ("to = 5 }", "to = 5 }\ndistance = 3", "near.distance: a search gives one event for each"),
        ("distance = 10", "", "detectors.corner.distance: is missing"),
        ("distance = 10", "distance = 2000000", "its LCRs would wait 2,000,007 samples"),
        ("from = -5, to = 5", "from = 900, to = 901", "82 events of its anchor could wait at once"),
        ("to = 5 }", "to = 5 }\nadaptive.half_life = 0.5", "half_life: 0.5 is less than a sample"),
        ("[costs.wide.two", "[costs.wide]\nnoise = 1e9\n[costs.wide.two", "costs.wide: .*drown"),
    ],
)
def test_a_wrong_cost_or_search_is_named(right, wrong, message):
    with pytest.raises(InputError, match=message):
        make_plan(parse_spec(SEARCH.replace(right, wrong)))
