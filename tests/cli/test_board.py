import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from alssm import FlowError, GoldenModel, load_spec, make_plan
from alssm.compiler.planner import planner
from alssm.recordings.example import example_ecg
from alssm.system.errors import NoRoomError
from alssm_boards import BoardEngine
from alssm_sim import SimulatedBoard
from tests.support.specs import SMALL_TOML, assert_same, small_recording
from tests.support.tools import heed_ctrl_c


def test_a_simulated_board_serves_one_run_after_another(alssm):
    command = [sys.executable, "-m", "alssm_cli", "simulate", "small.toml", "--board", "icebreaker"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as board:
        try:
            on_board = f"small.csv --engine board --port {board.stdout.readline().strip()}"
            golden = alssm("run small.toml small.csv --trace golden.csv")[1]
            assert alssm(f"run small.toml {on_board}")[:2] == (0, golden)
            status, _, err = alssm(f"run small.toml {on_board} --compare --trace board.csv")
            assert (status, err) == (0, "Equal to the golden model, bit for bit, at 97 indices\n")
            assert Path("board.csv").read_text() == Path("golden.csv").read_text()

            out = alssm(f"run small.toml {on_board} --compare --set corner.distance=25")[1]
            assert 1 < len(out.splitlines()) < len(golden.splitlines())
            Path("other.toml").write_text(SMALL_TOML.replace("1.1", "1.2"))
            status, out, err = alssm(f"run other.toml {on_board}")
            assert (status, out) == (2, "")
            assert "holds another plan" in err
        finally:
            board.send_signal(signal.SIGINT)
    assert board.returncode == 0


def test_a_board_that_holds_the_earlier_form_of_a_preset_still_serves_it(alssm):
    np.savetxt("ecg.csv", example_ecg()[:3000:3], fmt="%d")
    with SimulatedBoard(make_plan(load_spec("qrs_v1", rate=120)), "icebreaker") as board:
        status, out, err = alssm(f"run qrs ecg.csv --rate 120 --engine board --port {board.port}")
    assert (status, out) == (0, alssm("run qrs_v1 ecg.csv --rate 120")[1])
    assert "the board holds qrs_v1" in err
    assert len(out.splitlines()) > 10


def test_a_board_that_holds_the_plan_of_an_earlier_revision_still_serves_its_spec(
    alssm, monkeypatch
):
    def coarser(spec, costs):
        accuracy = spec.accuracy.model_copy(update={"lcr": 0.2})
        return planner.REVISIONS[1](spec.model_copy(update={"accuracy": accuracy}), costs)

    spec, command = load_spec("small.toml"), "run small.toml small.csv --set corner.distance=25"
    released, expected = make_plan(spec), alssm(command)[1]
    newest = max(planner.REVISIONS)
    monkeypatch.setitem(planner.REVISIONS, newest + 1, coarser)
    assert alssm(command)[1] != expected
    with SimulatedBoard(released, "icebreaker") as board:
        status, out, err = alssm(f"{command} --engine board --port {board.port} --compare")
        assert (status, out) == (0, expected)
        assert err.count(f"the planner's revision {newest}") == 1
        with BoardEngine(make_plan(spec), board.port) as engine:
            engine.tune(make_plan(spec))
            assert_same(engine.run(small_recording()), GoldenModel(released).run(small_recording()))


@pytest.mark.parametrize(("too_large", "built"), [(0, "pulse"), (1, "pulse_v1")])
def test_a_board_that_is_too_small_for_a_preset_gets_its_earlier_form(
    alssm, monkeypatch, too_large, built
):
    hashes = {make_plan(load_spec(name, rate=300)).hash: name for name in ("pulse", "pulse_v1")}
    failures = [NoRoomError("too large")] * too_large

    def stop_at_the_plan(plan, *_, **options):
        raise failures.pop() if failures else FlowError(f"built {hashes[plan.hash]};")

    monkeypatch.setattr("alssm_boards.build", stop_at_the_plan)
    err = alssm("build pulse --rate 300 --board icebreaker -o out")[2]
    assert f"built {built};" in err
    assert ("its earlier form pulse_v1" in err) == bool(too_large)


def test_a_difference_from_the_golden_model_fails_and_prints_no_event(alssm, monkeypatch):
    sound = GoldenModel.push
    monkeypatch.setattr(
        GoldenModel, "push", lambda self, y, _, last: sound(self, y // 2, last=last)
    )
    status, out, err = alssm("run small.toml small.csv --engine rtl --compare --trace t.csv")
    assert (status, out, Path("t.csv").exists()) == (1, "", False)
    assert "mismatch in corner.peak at index 6" in err


@pytest.mark.parametrize(
    ("setting", "count"),
    [("threshold=99", 0), ("distance=2.5s", 1), ("gates.0.min=0", 2), ("gates.0.min=-9", 5)],
)
def test_a_setting_is_changed_from_the_command_line(alssm, setting, count):
    Path("small.toml").write_text(SMALL_TOML + "gates = [{ amplitude = 1, min = -7 }]")
    status, out, _ = alssm(f"run small.toml small.csv --rate 40 --set corner.{setting}")
    assert (status, len(out.splitlines())) == (0, 1 + count)


def test_so_does_one_with_two_leads_and_the_second_form(alssm):
    np.savetxt("ecg.csv", np.outer(example_ecg()[:2400:3], [1, -2]), fmt="%d")
    options = "ecg.csv --rate 120 --column 1 --column 2 --latency"
    with SimulatedBoard(make_plan(load_spec("qrs_v2", rate=120, channels=2)), "ulx3s") as board:
        status, out, err = alssm(f"run qrs {options} --engine board --port {board.port}")
    assert (status, out) == (0, alssm(f"run qrs_v2 {options}")[1])
    assert "the board holds qrs_v2" in err
