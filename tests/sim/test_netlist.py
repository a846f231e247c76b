import re

import pytest

from alssm import FlowError, make_plan, parse_spec
from alssm_sim import serial_board, verify_netlist
from tests.support.specs import SMALL_TOML, planned, single_window

PLAN = make_plan(parse_spec(SMALL_TOML))


@pytest.mark.parametrize("board", ["icebreaker", "ulx3s", "tang_nano_9k"])
def test_each_familys_netlist_equals_the_golden_model(board):
    assert verify_netlist(PLAN, board, architecture="folded") > 400


def test_a_pipelined_netlist_equals_the_golden_model():
    plan = planned(single_window(-20, 4, degree=0, bits=7, gamma=0.9))
    assert verify_netlist(plan, "ulx3s", architecture="pipelined") > 400


def test_a_multiplier_that_loses_its_sign_is_caught(monkeypatch):
    sound = serial_board.synthesised

    def unsigned(verilog, family):
        netlist, count = re.subn(r"\.A_SIGNED\([^)]*1\)", ".A_SIGNED(0)", sound(verilog, family))
        assert count
        return netlist

    monkeypatch.setattr(serial_board, "synthesised", unsigned)
    with pytest.raises(FlowError, match=r"netlist, on 'full-scale noise': mismatch in corner.peak"):
        verify_netlist(PLAN, "icebreaker", architecture="folded")
