"""Templates, rhythms, histories and classifiers, against their rules in floating point."""

import numpy as np
import pytest

from alssm import GoldenModel, InputError, Spec
from alssm.compiler.plan.untuned import untuned
from alssm.compiler.spec.costs import cost_set
from tests.oracle.labels import rhythm_inputs, running_mean, sorted_into_templates
from tests.support.labelling import DETECTOR, IMPULSES, every_stage, impulses, random_impulses
from tests.support.specs import planned


def showing(names, **stages):
    classifier = {"signs": {"any": dict.fromkeys(names, 0)}, "in_events": True}
    detector = DETECTOR | stages | {"classifier": classifier}
    features = {"shape": {"hypothesis": "tail"}} if "templates" in stages else {}
    return IMPULSES | {"detectors": {"beat": detector}, "features": features}


def columns_of(tables, samples):
    events = GoldenModel(planned(tables)).run(samples).events
    names = "index", *dict(events[0].further)
    return {name: np.array([getattr(event, name) for event in events]) for name in names}


def shaped_impulses(count, seed=0):
    """Five shapes, of which the first is the most frequent, for a bank that has fewer places."""
    random = np.random.default_rng(seed)
    shapes = np.array([[50, 10], [-10, 55], [40, -40], [-50, -20], [5, -50]])
    kinds = random.choice(5, count, p=[0.6, 0.2, 0.1, 0.05, 0.05])
    tails = shapes[kinds] + random.integers(-4, 5, (count, 2))
    indices = 5 + 6 * np.arange(count)
    return impulses(indices, 6 * count + 9, dict(zip(indices, tails, strict=True))), tails, kinds


def test_templates_follow_their_rule():
    samples, tails, kinds = shaped_impulses(400)
    bank = {"count": 3, "radius": 0.25, "memory": 8, "census": 64}
    names = "misfit", "normality", "distance", "rarity"
    found = columns_of(showing(names, templates={"features": "shape"} | bank), samples)
    numbers, members, distances = sorted_into_templates(tails, **bank)
    assert (members == 1).sum() > 20
    assert found["template"].tolist() == numbers.tolist()
    assert found["members"].tolist() == members.tolist()
    assert 2 ** found["misfit"][1:] == pytest.approx(np.maximum(distances[1:], 2**-4.5), abs=0.02)
    is_usual = kinds[30:] == 0
    assert (found["normality"][30:] == is_usual).all()
    assert found["distance"][30:][is_usual].max() < -2.5 < found["distance"][30:][~is_usual].min()
    assert (found["rarity"][30:][~is_usual] > 0.5).all()


def test_a_preference_can_make_a_rarer_template_the_normal_one():
    indices = np.cumsum([5, *[5, 5, 20] * 40])
    tails = dict(zip(indices[1:], [[50, 10], [50, 10], [-10, 55]] * 40, strict=True))
    samples = impulses(indices, indices[-1] + 9, tails)
    for prefers, normal in (({}, [1, 1, 0]), ({"earliness": -2}, [0, 0, 1])):
        stages = {"rhythm": {"longest": 30}, "templates": {"features": "shape", "prefers": prefers}}
        assert (
            columns_of(showing(["normality"], **stages), samples)["normality"][-3:].tolist()
            == normal
        )


def test_a_rhythm_gives_the_octaves_of_the_intervals():
    names = "period", "pace", "earliness", "delay", "shortening"
    found = columns_of(
        showing(names, rhythm={"longest": 40, "memory": 4}), random_impulses(0, 4000)
    )
    for name, expected in rhythm_inputs(found["index"], 40, 4).items():
        assert found[name][:-2] == pytest.approx(expected[:-1], abs=0.03), name


def test_a_history_gives_running_means():
    names = ["tail", *(f"tail_{each}" for each in ("mean", "recent", "change", "spread", "last"))]
    tables = showing(names, traits={"tail": {"no_tail": 1}}, history={"memory": 16})
    samples = random_impulses(0, 3000)
    found = columns_of(tables, samples)
    energies = samples[found["index"] + 1] ** 2 + samples[found["index"] + 2] ** 2
    tails = 0.5 * np.log1p(energies / (3 / 12))
    lasts = np.r_[tails[0], tails[:-1]]
    means = running_mean(tails, 16)
    expected = {
        "tail": tails,
        "tail_last": lasts,
        "tail_mean": means,
        "tail_recent": running_mean(tails, 4),
        "tail_change": running_mean(np.abs(tails - lasts), 16),
        "tail_spread": running_mean(np.abs(tails - np.r_[tails[0], means[:-1]]), 16),
    }
    for name, values in expected.items():
        assert found[name] == pytest.approx(values, abs=0.03), name


@pytest.mark.parametrize("seed", range(3))
def test_the_highest_score_gives_the_label(seed):
    tables = every_stage(seed)
    classifier = tables["detectors"]["beat"]["classifier"]
    classifier["in_events"] = True
    events = GoldenModel(planned(tables)).run(random_impulses(seed, 3000)).events
    beats = [event for event in events if event.detector == "beat"]

    def score(weights, event):
        return sum(round(16 * w) * getattr(event, name, 1) for name, w in weights.items())

    for beat in beats:
        labels = classifier["labels"]
        assert beat.label == max(labels, key=lambda label: score(labels[label], beat))
        assert beat.signs == ("odd" if score(classifier["signs"]["odd"], beat) > 0 else "")
    assert len({beat.label for beat in beats}) == 3


def test_a_dead_channel_is_not_trusted():
    samples = random_impulses(0, 3000)
    alone = GoldenModel(planned(every_stage(0))).run(samples).events
    tables = every_stage(0, separate=True, channels=2)
    tables["detectors"]["beat"]["threshold"] /= 2
    beside = GoldenModel(planned(tables)).run(np.column_stack([0 * samples, samples])).events
    labels = [[e.label for e in events if e.detector == "beat"][5:] for events in (alone, beside)]
    assert labels[0] == labels[1]


def test_weights_are_settings_and_their_inputs_are_not():
    plans = [planned(every_stage(0))]
    for change in ({"earliness": 3}, {"pace": 3}):
        tables = every_stage(0)
        score = tables["detectors"]["beat"]["classifier"]["labels"]["S"]
        del score["earliness"]
        tables["detectors"]["beat"]["classifier"]["labels"]["S"] = change | score
        plans.append(planned(tables))
    assert len({plan.hash for plan in plans}) == 3
    first, reweighted, rewired = (untuned(plan).hash for plan in plans)
    assert first == reweighted != rewired


@pytest.mark.parametrize(
    ("names", "stages", "message"),
    [
        (["earliness"], {}, "no stage gives the input 'earliness'"),
        (["tail_mean"], {"traits": {"tail": {"no_tail": 1}}}, "the input 'tail_mean'"),
        (["tail"], {"traits": {"tail": {"none": 1}}}, "traits.tail: unknown hypothesis"),
        (
            ["members"],
            {"traits": {"members": {"no_tail": 1}}, "templates": {"features": "shape"}},
            "two columns",
        ),
        (["misfit"], {"templates": {"features": "shapes"}}, "did you mean 'shape'"),
        (["pace"], {"rhythm": {"longest": 2}}, "too short"),
    ],
)
def test_a_wrong_input_gets_its_cause(names, stages, message):
    with pytest.raises(InputError, match=message):
        cost_set(Spec(**showing(names, **stages)))
