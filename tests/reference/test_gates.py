import numpy as np
import pytest

from alssm import FloatEngine, GoldenModel, make_plan, parse_spec
from alssm.compiler.spec.reading import spec_text
from tests.support.specs import SMALL_TOML, small_recording

pytestmark = pytest.mark.parametrize(
    "engine", [FloatEngine, lambda spec: GoldenModel(make_plan(spec))], ids=["float", "golden"]
)
HEIGHT = '\n[estimates.height]\nhypothesis = "peak"'


def found(engine, text, samples):
    return [event.index for event in engine(parse_spec(text)).run(samples).events]


@pytest.mark.parametrize(
    ("gates", "indices"),
    [
        ("", [20, 40, 60, 80, 100]),
        ("{ amplitude = 1, min = 0 }", [40, 80]),
        ("{ amplitude = 1, min = -6, max = -4 }", [20, 60, 100]),
        ('{ estimate = "height", min = 49, max = 51 }', [40, 80]),
        ('{ estimate = "height", max = 0 }, { amplitude = 1, min = 0 }', []),
        ("{ amplitude = 0, min = -1e30, max = 1e30 }", [20, 40, 60, 80, 100]),
        ("{ amplitude = 0, min = 1e30 }", []),
    ],
)
def test_gates_choose_among_the_corners_of_a_triangle(engine, gates, indices):
    assert found(engine, f"{SMALL_TOML}gates = [{gates}]{HEIGHT}", small_recording()) == indices


def test_a_rejected_sample_hides_no_rival(engine):
    text = SMALL_TOML.replace("distance = 10", "distance = 30")
    samples = small_recording()[:70] + np.isin(range(70), [38, 39]) * 3
    assert found(engine, text, samples) == [20, 60]
    assert found(engine, text + "gates = [{ amplitude = 1, min = 0 }]", samples) == [40]


def test_an_event_carries_the_amplitudes_of_its_winner(engine):
    text = SMALL_TOML.replace('"peak"', '["step", "left_horizontal"]') + "amplitudes = true"
    samples = np.concatenate([[-30] * 20, [40] * 40, 40 - 4 * np.arange(20)])
    step, bend = engine(parse_spec(text.replace("1.0", "3.0"))).run(samples).events
    assert (step.index, step.hypothesis, bend.index) == (20, "step", 60)
    assert (*step.amplitudes, *bend.amplitudes) == pytest.approx((-30, 40, 40, -4), abs=0.5)


def test_the_notch_preset_rejects_the_foot_of_the_pulse(engine):
    beat = np.interp(range(900), [0, 200, 330, 400, 470, 700], [0, 0, 900, 500, 500, 0])
    text, samples = spec_text("notch"), np.rint(np.tile(beat, 2))
    assert found(engine, text, samples) == [470, 1370]
    assert {200, 1100} < set(found(engine, text.replace("\ngates", "\n# gates"), samples))


def test_the_peak_preset_can_be_told_to_find_maxima(engine):
    text, samples = spec_text("peak"), np.abs(np.arange(900) % 400 - 200) * 9
    assert found(engine, text, samples) == [200, 400, 600, 800]
    assert found(engine, text.replace("# gates", "gates"), samples) == [400, 800]
