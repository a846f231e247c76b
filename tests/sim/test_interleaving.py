"""Several independent signals through one core."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import alssm_hdl
from alssm import FloatEngine, GoldenModel, Spec
from alssm.compiler.rules.detector import in_index_order
from alssm_boards import BoardEngine
from alssm_sim import RtlEngine, SimulatedBoard, verify, verify_upsets
from tests.support.detectors import linked_tables
from tests.support.specs import SMALL_TOML, assert_same, planned, single_window, two_leads
from tests.support.tools import VERILATOR, icarus, needs, run


def with_streams(tables, streams):
    return tables | {"input": tables["input"] | {"streams": streams}}


def searching(weights):
    """A picker with an adaptive threshold, and a search around it."""
    tables = single_window(
        -2, 2, degree=0, bits=5, gamma=0.8, adaptive={"half_life": 6, "share": 1}
    )
    search = {"around": "any", "from": -3, "to": 4, "shift": 3}
    tables["detectors"]["near"] = {
        "test": "fit",
        "against": "silence",
        "threshold": 0.2,
        "search": search,
    }
    tables["input"]["weights"] = weights
    return tables


@pytest.mark.parametrize("tables", [linked_tables(0), two_leads(weights=1, detects=True)])
def test_each_stream_gives_what_it_gives_alone(tables):
    channels = tables["input"].get("channels", 1)
    samples = np.random.default_rng(0).integers(-16, 16, (200, 3 * channels))
    for engine in (lambda t: GoldenModel(planned(t)), lambda t: FloatEngine(Spec(**t))):
        together, events = engine(with_streams(tables, 3)).run(samples), []
        for stream, own in enumerate(np.hsplit(samples, 3)):
            alone = engine(tables).run(own)
            events += [replace(event, stream=stream) for event in alone.events]
            for name, column in alone.trace.items():
                assert np.array_equal(together.trace[name][:, stream], column)
        assert together.events == in_index_order(events, planned(tables).detectors) != []


def test_the_benches_pass():
    assert verify(planned(with_streams(searching(weights=1), 2)))["core"] > 1000


@pytest.mark.parametrize("streams", [3, 20], ids=["whole loops", "poles ahead"])
def test_the_rtl_engine_gives_the_golden_bits(streams):
    plan = planned(with_streams(two_leads(weights=0, detects=True), streams))
    engine, random = RtlEngine(plan), np.random.default_rng(0)
    for length in (500, 8, 30):
        samples = random.integers(-16, 16, (length, 2 * streams))
        assert_same(engine.run(samples), GoldenModel(plan).run(samples))


def test_the_sums_heal():
    assert verify_upsets(planned(with_streams(searching(0), 3)), 300).visible > 10


@needs("iverilog")
def test_the_export_is_lint_clean_and_needs_no_power_up_value(tmp_path):
    alssm_hdl.export(Spec(**with_streams(searching(0), 12), name="many"), tmp_path, target="asic")
    assert "%" not in run(tmp_path, VERILATOR, "--lint-only", "many.v")
    assert icarus(tmp_path, "many").startswith("PASS")


def test_a_folded_core_is_refused_in_one_line(tmp_path):
    (tmp_path / "two.toml").write_text(SMALL_TOML.replace("bits = 8", "bits = 8\nstreams = 2"))
    command = "-m alssm_cli export two.toml -o out --architecture folded"
    done = subprocess.run(
        [sys.executable, *command.split()], cwd=tmp_path, capture_output=True, check=False
    )
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"use --architecture pipelined" in done.stderr


def test_a_board_takes_them_through_its_link():
    plan = planned(with_streams(searching(0), 3))
    samples = np.random.default_rng(0).integers(-16, 16, (200, 3))
    with SimulatedBoard(plan, "ulx3s") as board, BoardEngine(plan, board.port) as engine:
        assert_same(engine.run(samples), GoldenModel(plan).run(samples))
