"""The commands for adjustable cores, and a simulated board that is built once."""

import csv
import io
import shutil

import numpy as np
import pytest

from alssm import (
    Family,
    FloatEngine,
    GoldenModel,
    InputError,
    load_spec,
    load_writes,
    make_plan,
    open_core,
    to_toml,
)
from alssm.compiler.spec.settings import with_settings
from alssm_boards import BoardEngine
from alssm_sim import SimulatedBoard
from examples import recordings
from manual.pages import ROOT
from tests.support.families import assert_same
from tests.support.tools import run

SHORTER = "--set two_sided_line.to=60 --set input.noise=2"


@pytest.fixture
def core(alssm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("wave.csv", recordings.two_shapes()[3000:5000], "%d")
    assert alssm("export notch --adjustable --architecture folded -o core")[0] == 0
    return tmp_path / "core"


def test_settings_prints_the_writes_as_csv_and_as_a_table_that_the_driver_takes(alssm, core):
    status, printed, told = alssm(f"settings notch {SHORTER} --core core")
    plan = open_core(core).loaded(with_settings(load_spec("notch"), SHORTER.split()[1::2]))
    rows = [(int(row["offset"]), int(row["value"])) for row in csv.DictReader(io.StringIO(printed))]
    assert (status, rows) == (0, load_writes(plan)) and "each LCR 0.00" in told
    (core / "table.h").write_text(alssm(f"settings notch {SHORTER} --core core --format c")[1])
    (core / "main.c").write_text(
        '#include "notch.h"\n#include "table.h"\nstatic uint32_t bus[256];\nint main(void) {\n'
        "notch_load(bus, notch_writes, NOTCH_WRITE_COUNT); return !notch_is_loading(bus); }\n"
    )
    run(core, "cc", "-std=c99", "-Wall", "-Werror", "main.c", "-o", "main")
    run(core, "./main")


@pytest.mark.parametrize("engine", ["c", "rtl --architecture folded"])
def test_run_loads_the_core_in_each_engine(alssm, core, engine):
    command = f"run notch wave.csv {SHORTER} --set notch.threshold=0.1 --core core"
    status, printed, told = alssm(f"{command} --engine {engine} --compare")
    assert (status, printed) == alssm(command)[:2] and ",notch," in printed
    assert "at 1,910 indices" in told


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            "settings notch --set two_sided_line.from=-31 --core core",
            "two_sided_line.from: the core",
        ),
        ("settings edge --core core", "differs from the core's"),
        ("settings notch --core .", "holds no adjustable core"),
        ("settings notch --core core --stream 0=notch", "all streams of this core share"),
        ("settings notch --core core --stream notch", "write N=SPEC"),
        ("run notch wave.csv --stream 0=notch", "add --core DIR"),
        ("run notch wave.csv --core core --engine float", "the float engine has no words"),
        ("plan notch --core core --adjustable", "built already"),
    ],
)
def test_bad_input_gets_one_message(alssm, core, command, message):
    status, printed, told = alssm(command)
    assert (status, printed) == (2, "") and message in told.splitlines()[-1]


def test_a_fixed_export_over_an_adjustable_one_takes_no_settings(alssm, core):
    assert alssm("export notch --architecture folded -o core")[0] == 0
    assert "holds no adjustable core" in alssm("settings notch --core core")[2]


def test_one_board_learns_the_two_waves_and_then_finds_them(alssm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples" / "two_shapes.toml", tmp_path)
    example = load_spec("two_shapes.toml")
    samples = recordings.two_shapes()[:7000]
    np.savetxt("ecg.csv", samples, "%d")
    unlearned = [
        f"hypotheses.{name}.shapes.0.wave=[0,1,0,0,0]" for name in ("atrial", "ventricular")
    ]
    draft = with_settings(example, unlearned)
    (tmp_path / "draft.toml").write_text(to_toml(draft))
    with SimulatedBoard(Family(draft).plan, "ulx3s", architecture="folded") as board:
        assert alssm("learn draft.toml ecg.csv --at 3775 --name atrial -o half.toml")[0] == 0
        assert alssm("learn half.toml ecg.csv --at 4240 --name ventricular -o both.toml")[0] == 0
        status, printed, told = alssm(
            f"run both.toml ecg.csv --engine board --port {board.port} --compare"
        )
        assert status == 0 and "Equal to the golden model" in told
        found = [
            (int(row["index"]), row["hypothesis"]) for row in csv.DictReader(io.StringIO(printed))
        ]
        expected = FloatEngine(example).run(samples).events
        assert [name for _, name in found] == [event.hypothesis for event in expected]
        assert [index for index, _ in found] == pytest.approx([e.index for e in expected], abs=1)
        assert [name for index, name in found if 3700 < index < 4300] == ["atrial", "ventricular"]

        with BoardEngine(make_plan(example), board.port) as engine:
            engine.tune(make_plan(with_settings(example, ["segments.window.to=30"])))
            assert engine.plan.samples_after == 30
            assert_same(engine.run(samples[:500]), GoldenModel(engine.plan).run(samples[:500]))
            with pytest.raises(InputError, match=r"^segments\.window\.to"):
                engine.tune(make_plan(with_settings(example, ["segments.window.to=51"])))
