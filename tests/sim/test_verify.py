from dataclasses import replace

import pytest

from alssm import FlowError, load_spec, make_plan, parse_spec
from alssm.recordings.example import example_ecg
from alssm_cli.main import main
from alssm_hdl.core.architectures import Architecture
from alssm_hdl.folded import operations
from alssm_hdl.lib import queues
from alssm_hdl.pipelined.sharing import shared_sums
from alssm_sim import verify
from tests.support.specs import (
    SMALL_TOML,
    flood_of_events,
    planned,
    single_window,
    two_leads,
    with_weights,
)

UNITS = ["sample_0_delay_line", "cross_correlation", "energy", "projection", "cost", "logarithm"]


def test_the_notch_preset_on_a_real_ecg():
    counts = verify(make_plan(load_spec("notch")), example_ecg()[:5000])
    assert list(counts) == [*UNITS, "comparator_0", "counter", "picker_0", "core"]
    assert counts["core"] > counts["energy"] + 5000


@pytest.mark.parametrize(
    "tables",
    [
        flood_of_events(),
        single_window(0, 0, degree=0, bits=2, threshold=1e9),
        single_window(3, 40, bits=20, gamma=0.7),
    ],
    ids=["flood of events", "one sample", "a steep window in pieces"],
)
def test_corner_specs(tables):
    assert verify(planned(tables), seed=7)["core"] > 2000


@pytest.mark.parametrize(
    "tables",
    [
        with_weights(flood_of_events(), 3),
        with_weights(single_window(0, 0, degree=0, bits=2, min_present=1)),
    ],
    ids=["flood of events", "one sample"],
)
def test_the_w_unit_and_the_solver(tables):
    assert {"gram", "solver", "weighting", "core"} <= set(verify(planned(tables)))


@pytest.mark.parametrize(("weights", "detects"), [(0, True), (0, False), (1, True)])
def test_channels_estimates_and_gates(weights, detects):
    assert verify(planned(two_leads(weights=weights, detects=detects)))["core"] > 2000


@pytest.mark.parametrize(
    "tables", [flood_of_events(), two_leads(weights=1, detects=True)], ids=["flood", "weights"]
)
def test_the_folded_core(tables):
    assert verify(planned(tables), architecture="folded")["core"] > 2000


@pytest.mark.parametrize(
    ("tables", "architecture"),
    [
        (flood_of_events(), Architecture(cycles=16)),
        (flood_of_events(), Architecture(lanes=4)),
        (
            single_window(-2, 3, degree=0, bits=4, distance=9),
            Architecture(lanes=8, optimise="area"),
        ),
    ],
    ids=["scheduled", "a flood in lanes", "lanes at their full rate"],
)
def test_cores_between_and_beyond_the_two(tables, architecture):
    assert verify(planned(tables), architecture=architecture)["core"] > 2000


def test_a_fault_in_the_schedule_is_found(tmp_path, monkeypatch):
    sound = operations.linear
    monkeypatch.setattr(
        operations, "linear", lambda terms, offset=0, shift=0: sound(terms, offset - 1, shift)
    )
    with pytest.raises(FlowError, match=r"mismatch in core: signal trace_axis.corner.peak"):
        verify(make_plan(parse_spec(SMALL_TOML)), architecture="folded", waveform=tmp_path / "w")


def test_a_fault_in_one_bit_of_a_unit_is_found_and_named(tmp_path, monkeypatch, capsys):
    def rounding_down(group):
        operands, sums = shared_sums(group)
        if group[0].role == "entry":
            sums = [
                replace(total, offset=total.offset - ((1 << total.shift) >> 1)) for total in sums
            ]
        return operands, sums

    monkeypatch.setattr("alssm_hdl.pipelined.circuits.shared_sums", rounding_down)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(SMALL_TOML)
    assert main(["verify", "small.toml", "--junit", "out.xml"]) == 1
    assert '<failure message="mismatch in projection' in (tmp_path / "out.xml").read_text()
    output = capsys.readouterr()
    assert "PASS" not in output.out
    assert (
        "mismatch in projection: signal o.entry_1 at sample 6 of 'full-scale noise'" in output.err
    )
    assert "projection__o__entry_1" in (tmp_path / "small-mismatch.vcd").read_text()


def test_a_queue_that_overflows_only_when_held_up_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(queues, "_SLACK", -2)
    monkeypatch.setattr(queues, "queue_depth", lambda in_flight, capacity=0: 64)
    with pytest.raises(FlowError, match=r"core: signal (\w+)\..*with the queue of \1 full"):
        verify(make_plan(parse_spec(SMALL_TOML)), waveform=tmp_path / "overflow.vcd")
    assert (tmp_path / "overflow.vcd").stat().st_size > 0
