"""Lattices and sums through the whole flow."""

import numpy as np
import pytest

import alssm_hdl
from alssm import CEngine, GoldenModel, InputError, Spec, make_plan
from alssm.lattices import beat_cores, fit_beat
from alssm.maths.lattice import LatticeFilter, coefficient_codes
from alssm_boards import BoardEngine, build
from alssm_boards.board import find_board
from alssm_boards.fit import estimate
from alssm_sim import RtlEngine, SimulatedBoard, verify, verify_netlist
from examples.methods.beat_model import heartbeat
from tests.support.lattices import COEFFICIENTS, lattice, summing
from tests.support.specs import assert_same, in_chunks, planned
from tests.support.tools import VERILATOR, icarus, needs, run


def noise(bits, *shape):
    return np.random.default_rng(0).integers(-(1 << (bits - 1)), 1 << (bits - 1), shape)


@pytest.mark.parametrize(
    "tables", [lattice(block=40), lattice(direction="synthesis", order=2, coefficients=[])]
)
def test_a_lattices_benches_pass_with_its_own_coefficients_and_with_loaded_ones(tables):
    assert [*verify(planned(tables))] == ["counter", "loaded coefficients", "core"]


def test_the_benches_pass_with_sums():
    assert verify(planned(summing(channels=1, distance=30)))["core"] > 2000


@pytest.mark.parametrize("bits", [8, 30])
def test_in_the_rtl_synthesis_undoes_analysis_even_where_a_word_wraps(bits):
    samples = np.concatenate(
        [noise(bits, 300), np.resize([-1 << (bits - 1), (1 << (bits - 1)) - 1], 50)]
    )
    analysis, synthesis = (
        planned(lattice(bits, direction=way)) for way in ("analysis", "synthesis")
    )
    residual = RtlEngine(analysis).run(samples)
    assert_same(residual, GoldenModel(analysis).run(samples))
    assert np.array_equal(
        RtlEngine(synthesis).run(residual.trace["residual"]).trace["signal"], samples
    )


@pytest.mark.parametrize(
    ("tables", "architecture"),
    [
        (summing(), "pipelined"),
        (summing(channels=3, distance=0, to=3, rows=5), "pipelined"),
        (summing(), "folded"),
        (lattice(6, block=6), None),
    ],
    ids=["pipelined", "a flood", "folded", "blocks"],
)
def test_sums_have_the_golden_bits_in_any_chunks_and_at_any_end(tables, architecture):
    plan = planned(tables)
    engine, samples = RtlEngine(plan, architecture=architecture), noise(6, 1500, plan.channels)
    expected = GoldenModel(plan).run(samples)
    assert len(expected.sums) > 50
    assert_same(in_chunks(engine, samples, 0), expected)
    for length in range(20, 60):
        assert_same(engine.run(samples[:length]), GoldenModel(plan).run(samples[:length]))


def test_a_board_takes_new_coefficients_in_mid_recording():
    plan, later, samples = planned(lattice(block=30)), [-0.5, 0.25], noise(8, 100)
    with SimulatedBoard(plan, "icebreaker") as board, BoardEngine(plan, board.port) as engine:
        first = engine.push(samples[:41])  # it keeps the newest sample back
        engine.tune(planned(lattice(block=30, coefficients=later)))
        second = engine.push(samples[41:], last=True)
    model = LatticeFilter(coefficient_codes(COEFFICIENTS), word_bits=13)
    assert np.array_equal(first.trace["residual"], model.analysed(samples[:40]))
    model.coefficients = coefficient_codes([*later, 0, 0, 0])
    assert np.array_equal(second.trace["residual"], model.analysed(samples[40:]))
    assert first.sums + second.sums == GoldenModel(plan).run(samples).sums


def test_order_16_fits_the_icebreaker_and_its_netlist_has_the_golden_bits(tmp_path):
    plan = planned(lattice(16, order=16, coefficients=COEFFICIENTS * 3, block=256))
    report = build(plan, "icebreaker", tmp_path)
    assert report.bitstream
    assert report.luts == pytest.approx(
        estimate(plan, find_board("icebreaker"), "folded").with_link.luts, rel=0.25
    )
    assert verify_netlist(plan, "icebreaker") > 300


@needs("iverilog")
@pytest.mark.parametrize("tables", [lattice(block=40), lattice(direction="synthesis"), summing()])
def test_the_export_is_lint_clean_and_needs_no_power_up_value(tmp_path, tables):
    alssm_hdl.export(Spec(**tables, name="own"), tmp_path, target="asic")
    assert "%" not in run(tmp_path, VERILATOR, "--lint-only", "own.v")
    assert icarus(tmp_path, "own").startswith("PASS")
    assert ("lattice" in tables) == (tmp_path / "own.h").exists()
    assert all(file.stat().st_size for file in tmp_path.glob("*.hex"))


def test_a_pipelined_lattice_is_refused():
    with pytest.raises(InputError, match="use --architecture folded"):
        RtlEngine(planned(lattice()), architecture="pipelined")


def test_a_fitted_beat_with_large_ma_coefficients_comes_out_of_two_cores():
    beat = heartbeat()
    model = fit_beat(beat, 8, 32)
    assert np.abs(model.ma).max() > 2
    cores = beat_cores(model, len(beat))
    drawn = cores.beat(lambda spec: RtlEngine(make_plan(spec)))
    assert np.array_equal(drawn, cores.beat())
    assert np.array_equal(drawn, cores.beat(lambda spec: CEngine(make_plan(spec))))
    # The model is exact for as many samples as the MA lattice reaches.
    assert np.abs(drawn - beat)[:33].max() < 0.01 * np.abs(beat).max()
