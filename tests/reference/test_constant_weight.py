import numpy as np
import pytest

from alssm import FloatEngine, parse_spec
from tests.support.specs import assert_same, in_chunks

MEAN = """
    input = { bits = 8, weights = 2 }
    segments.past = { from = -inf, to = 0, gamma = 1.25, constant_weight = true }
    models.level.degree = 0
    hypotheses.fit.free = ["level"]
    estimates.mean.hypothesis = "fit"
"""


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_the_window_fades_only_as_samples_add_to_it(is_mirrored):
    """Against the recursion of the thesis, 4.2.5."""
    random, order = np.random.default_rng(0), slice(None, None, -1 if is_mirrored else 1)
    samples, weights = random.integers(-99, 99, 900), random.choice([3, 0, 0, 0, 1], 900)
    weights[0], weights[500:800] = 3, 0
    sums, total, expected = 0, 0, []
    for sample, weight in zip(samples, weights / 3, strict=True):
        fading = 1 - weight / 5
        sums, total = fading * sums + weight * sample, fading * total + weight
        expected.append(sums / total)

    mirrored = MEAN.replace("-inf, to = 0, gamma = 1.25", "0, to = inf, gamma = 0.8")
    engine = FloatEngine(parse_spec(mirrored if is_mirrored else MEAN))
    result = engine.run(samples[order], weights[order])
    np.testing.assert_allclose(result.trace["mean"][order], expected, atol=1e-9)
    assert result.trace["present"][order][400:] == pytest.approx(1)
    assert_same(in_chunks(engine, samples[order], 0, weights[order]), result)
