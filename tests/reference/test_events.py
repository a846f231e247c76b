import numpy as np
import pytest

from alssm.compiler.rules.detector import DetectorRule
from alssm.engines.detection.picker import Picker
from alssm.engines.detection.winners import Signals, Winners


def picked(lcrs, distance, chunk):
    lcrs = np.atleast_2d(np.array(lcrs, float))
    picker, rule = (
        Picker(distance, ["hypothesis"]),
        DetectorRule("d", ("a", "b")[: len(lcrs)], "null", 1.0, distance),
    )
    starts = range(0, lcrs.shape[1], chunk)
    reports = []
    for start in starts:
        signals = Signals(dict(zip(rule.columns, lcrs[:, start : start + chunk], strict=True)), {})
        winners = Winners.of(rule, start, signals, is_weighted=False)
        reports += picker.push(winners, last=start == starts[-1])
    return [(index, rule.tests[test]) for _, (index, test) in reports]


@pytest.mark.parametrize("chunk", [1, 2, 100])
@pytest.mark.parametrize(
    ("lcrs", "distance", "indices"),
    [
        pytest.param([0, 1, 0, 2, 0], 0, [3], id="the threshold itself is not enough"),
        pytest.param([0, 2, 2, 2, 0], 0, [1], id="a plateau counts at its start"),
        pytest.param([0, 2, 2, 3, 0], 0, [1, 3], id="a shelf is a candidate"),
        pytest.param([5, 0, 0, 0, 5], 0, [], id="the ends have no neighbour"),
        pytest.param([0, 2, 0, 2, 0], 2, [1], id="an equal rival is dropped"),
        pytest.param([0, 2, 0, 3, 0], 2, [3], id="a higher rival replaces"),
        pytest.param([0, 2, 0, 3, 0], 1, [1, 3], id="a rival comes too late"),
        pytest.param([0, 2, 0, 3, 0, 4, 0], 2, [5], id="replacing restarts the wait"),
        pytest.param([0, 4, 0, 3, 0, 2, 0], 2, [1, 5], id="dropping does not"),
        pytest.param([0, 2, 0], 1000, [1], id="the end settles a held event"),
    ],
)
def test_the_rule(lcrs, distance, indices, chunk):
    assert [index for index, _ in picked(lcrs, distance, chunk)] == indices


def test_the_highest_hypothesis_wins_and_the_first_on_a_tie():
    assert picked([[0, 2, 0, 2, 0], [0, 2, 0, 3, 0]], 0, 100) == [(1, "a"), (3, "b")]
