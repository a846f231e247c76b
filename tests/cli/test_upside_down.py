"""A signal that is upside down: noticed by the commands, or turned over by the design."""

import numpy as np
import pytest

from alssm import CEngine, FloatEngine, GoldenModel, load_spec, make_plan
from alssm.compiler.spec.settings import with_settings
from alssm.recordings.example import example_ecg
from alssm_cli.main import main

PHASE = np.arange(1500) % 90
PULSE = np.rint(600 * np.exp(-(((PHASE - 20) / np.where(PHASE < 20, 7, 30)) ** 2))).astype(int)


def peaks(capsys, tmp_path, values, *options):
    np.savetxt(path := tmp_path / "ppg.csv", values, "%d")
    assert main(["run", "pulse", str(path), "--rate", "100", *options]) == 0
    printed = capsys.readouterr()
    rows = (line.split(",") for line in printed.out.splitlines())
    return [int(row[0]) for row in rows if row[2] == "systolic_peak"], printed.err


@pytest.mark.parametrize("options", ["", "--scale -1", "--set input.invert=true", "--scale 0.2"])
def test_a_raw_optical_pulse_gives_the_peaks_of_the_upright_one(capsys, tmp_path, options):
    upright, notes = peaks(capsys, tmp_path, PULSE)
    assert len(upright) > 14
    assert "turned" not in notes
    found, notes = peaks(capsys, tmp_path, 131_000 - PULSE, *options.split())
    assert found == pytest.approx(upright, abs=1)
    assert ("is turned over" in notes) == ("-1" not in options and "invert" not in options)


def test_as_stored_turns_nothing(capsys, tmp_path):
    assert "turned" not in peaks(capsys, tmp_path, -PULSE, "--as-stored")[1]


@pytest.mark.parametrize("engine", [GoldenModel, CEngine, FloatEngine])
def test_a_design_that_inverts_equals_the_plain_one_on_the_opposite(engine):
    plain = load_spec("qrs_lite", rate=360)
    turning = with_settings(plain, ["input.invert=true"])
    samples = example_ecg()[:2000].copy()
    samples[700] = -(2 ** (plain.input.bits - 1))
    opposite = np.minimum(-samples, 2 ** (plain.input.bits - 1) - 1)
    made = (lambda spec: spec) if engine is FloatEngine else make_plan
    found, wanted = engine(made(turning)).run(samples), engine(made(plain)).run(opposite)
    assert found.events == wanted.events
    assert all(np.array_equal(found.trace[name], wanted.trace[name]) for name in wanted.trace)
    assert make_plan(turning).hash != make_plan(plain).hash


def test_an_upright_pulse_with_a_steep_fall_into_its_notch_is_not_turned(capsys, tmp_path):
    crest = 300 * np.exp(-(((PHASE - 30) / np.where(PHASE < 30, 9, 6)) ** 2))
    assert "turned" not in peaks(capsys, tmp_path, np.rint(crest))[1]
