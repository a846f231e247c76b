import pytest

from alssm import FlowError, make_plan, parse_spec
from alssm_sim import upsets, verify_upsets
from tests.support.specs import SMALL_TOML, planned, single_window, two_leads

SMALL = make_plan(parse_spec(SMALL_TOML))


@pytest.mark.parametrize(
    ("plan", "architecture", "flips", "allowed"),
    [
        (SMALL, "pipelined", 4000, 7 + 2 * 7),
        (SMALL, "folded", 1500, 7 + 2 * 7),
        (planned(two_leads(weights=1, detects=True)), "folded", 400, 2 * 8),
        (planned(single_window(-30, 9, gamma=0.9, bits=6)), "pipelined", 3000, 2 * 40),
    ],
    ids=["pipelined", "folded", "weights", "a ring"],
)
def test_every_flip_heals_in_the_stated_time(plan, architecture, flips, allowed):
    found = verify_upsets(plan, flips, architecture=architecture)
    assert found.allowed == allowed
    assert allowed / 3 < found.longest <= allowed
    assert found.visible >= 5


def test_a_time_that_is_too_short_is_found_out(monkeypatch):
    monkeypatch.setattr(upsets, "healing_samples", lambda plan: 8)
    with pytest.raises(FlowError, match="is not healed within 8 samples"):
        verify_upsets(SMALL, 4000)


def test_without_voting_a_counter_does_not_heal():
    with pytest.raises(FlowError, match=r"bit \d+ of core\..* only voting protects it"):
        verify_upsets(SMALL, 1000, architecture="folded", voting=False)
