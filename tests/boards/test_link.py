"""The host's own code against the gateware of a bitstream, through a pseudo-terminal."""

import re
import time
from dataclasses import replace

import numpy as np
import pytest
import serial

from alssm import FlowError, GoldenModel, InputError, make_plan, parse_spec
from alssm.compiler.plan.plan import Plan
from alssm.engines.vectors.worst_case import worst_case_weights
from alssm_boards import BoardEngine, fit
from alssm_boards.link import protocol
from alssm_boards.link.connection import Connection, _unframed, framed
from alssm_boards.link.protocol import Command
from alssm_boards.link.uart import cycles_per_bit
from alssm_hdl.core.architectures import Architecture
from alssm_sim import SimulatedBoard
from tests.support.cable import cable, every
from tests.support.pinned import stored_plan
from tests.support.specs import (
    SMALL_TOML,
    assert_same,
    flood_of_events,
    hard_recording,
    in_chunks,
    planned,
    small_recording,
    two_leads,
)

TOML = SMALL_TOML.replace("1.0", "0.1") + "gates = [{ amplitude = 1, min = -9 }]"
PLAN = make_plan(parse_spec(TOML))
SAMPLES = np.random.default_rng(0).integers(-9, 9, 1100) + np.tile(small_recording(), 10)
EXPECTED = GoldenModel(PLAN).run(SAMPLES)


@pytest.fixture
def board():
    with SimulatedBoard(PLAN, "icebreaker", architecture="folded") as board:
        yield board


def test_results_equal_the_golden_model_and_the_led_blinks(capfd):
    with SimulatedBoard(PLAN, "icebreaker") as board, BoardEngine(PLAN, board.port) as engine:
        assert engine.run(np.zeros(99)).events == []
        assert "LED" not in capfd.readouterr().err
        assert_same(engine.run(SAMPLES), EXPECTED)
        assert "The LED blinks" in capfd.readouterr().err
        assert_same(in_chunks(engine, SAMPLES, seed=0), EXPECTED)


def test_events_alone(board):
    with BoardEngine(PLAN, board.port, trace=False) as engine:
        result = engine.run(SAMPLES)
    assert len(EXPECTED.events) > 30
    assert (result.events, len(result.index)) == (EXPECTED.events, 0)


@pytest.mark.parametrize(
    ("name", "architecture"), [("tang_nano_9k", "folded"), ("ulx3s", Architecture(cycles=300))]
)
def test_channels_weights_estimates_and_amplitudes_cross_the_link(name, architecture):
    plan = planned(two_leads(weights=3, detects=True))
    weights = worst_case_weights(plan, np.random.default_rng(0))[:400]
    samples = np.resize(hard_recording(plan), weights.shape)
    with (
        SimulatedBoard(plan, name, architecture=architecture) as board,
        BoardEngine(plan, board.port) as engine,
    ):
        assert_same(engine.run(samples, weights), GoldenModel(plan).run(samples, weights))


def test_a_pipelined_flood_of_events_is_held_back_and_none_is_lost():
    plan, samples = planned(flood_of_events()), np.tile([30, -7], 300)
    with (
        SimulatedBoard(plan, "ulx3s") as board,
        BoardEngine(plan, board.port, timeout=30) as engine,
    ):
        assert board.architecture == "pipelined"
        assert_same(engine.run(samples), GoldenModel(plan).run(samples))


@pytest.mark.parametrize(
    ("old", "new"),
    [("= 0.1", "= 0.9"), ("distance = 10", "distance = 65535"), ("= 10", "= 45"), ("-9", "0")],
)
def test_registers_change_the_events_until_the_next_reset(board, old, new):
    tuned = make_plan(parse_spec(TOML.replace(old, new)))
    expected = GoldenModel(tuned).run(SAMPLES)
    assert expected.events != EXPECTED.events
    with BoardEngine(PLAN, board.port) as engine:
        engine.tune(tuned)
        assert_same(engine.run(SAMPLES), expected)
    with BoardEngine(PLAN, board.port) as engine:
        assert_same(engine.run(SAMPLES), EXPECTED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("to = 7", "to = 8", "differs from the board's in more than"),
        ("min = -9", "max = 9", "differs from the board's in more than"),
        ("distance = 10", "distance = 65536", "corner.distance: .* at most 65,535"),
    ],
)
def test_what_no_register_holds_is_refused(board, old, new, message):
    with BoardEngine(PLAN, board.port) as engine, pytest.raises(InputError, match=message):
        engine.tune(make_plan(parse_spec(TOML.replace(old, new))))


def test_a_bitstream_with_the_former_hash_is_recognised(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Plan, "hash", property(lambda plan: plan.former_hash))
        earlier = SimulatedBoard(replace(PLAN, name="earlier"), "icebreaker", architecture="folded")
    with earlier, BoardEngine(PLAN, earlier.port) as engine:
        assert_same(engine.run(SAMPLES), EXPECTED)
        engine.close()
        with pytest.raises(InputError, match=f"holds another plan .{PLAN.former_hash:016x}"):
            BoardEngine(stored_plan("two_sided_line"), earlier.port)


def test_a_board_of_protocol_1_gets_one_frame_at_a_time(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(protocol, "VERSION", 1)
        patch.setattr(fit, "QUEUE_SIZES", ())
        earlier = SimulatedBoard(PLAN, "icebreaker", architecture="folded")
    sent = bytearray()
    with (
        earlier,
        cable(earlier.port, to_board=lambda block: sent.extend(block) or block) as port,
        BoardEngine(PLAN, port, trace=False) as engine,
    ):
        assert engine.run(SAMPLES).events == EXPECTED.events
    bodies = [_unframed(frame) for frame in bytes(sent).split(b"\x7e")]
    assert {body[1] for body in bodies if body} == {Command.READ, Command.SAMPLES}


RARE_PLAN = make_plan(parse_spec(TOML.replace("distance = 10", "distance = 300")))
LONG = np.tile(SAMPLES, 8)


def test_a_bridge_that_holds_replies_for_16_ms_is_waited_for_seldom():
    replies = set()

    def late(block):
        time.sleep(0.016)
        replies.update(re.findall(rb"\x7e([^\x7e])\x02", block))
        return block

    with (
        SimulatedBoard(RARE_PLAN, "icebreaker", architecture="folded") as board,
        cable(board.port, to_host=late) as port,
        BoardEngine(RARE_PLAN, port, trace=False, timeout=60) as engine,
    ):
        assert engine.run(LONG).events == GoldenModel(RARE_PLAN).run(LONG).events
    # With one frame in flight, there would be a reply for every 253 samples.
    assert 0 < len(replies) < len(LONG) / 700


@pytest.mark.parametrize("period", [997, 2999])
def test_a_frame_that_is_lost_among_several_costs_no_bit(period):
    line = every(period, lambda byte: [byte ^ 16])
    with (
        SimulatedBoard(RARE_PLAN, "icebreaker", architecture="folded") as board,
        cable(board.port, to_board=line) as port,
        BoardEngine(RARE_PLAN, port, trace=False) as engine,
    ):
        assert engine.run(LONG).events == GoldenModel(RARE_PLAN).run(LONG).events
    assert line.harmed >= 5


@pytest.mark.parametrize(
    ("port", "baud"), [("/dev/ttys004", 115_200), ("/dev/pts/3", 115_200), ("COM3", 2_000_000)]
)
def test_only_a_real_port_gets_the_boards_baud_rate(monkeypatch, port, baud):
    asked = []
    monkeypatch.setattr(serial, "Serial", lambda port, rate, **options: asked.append(rate))
    Connection(port, 5, 2_000_000)
    assert asked == [baud]


@pytest.mark.parametrize(
    ("cause", "message"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "another program has it"),
        ("FileNotFoundError(2, 'The system cannot find the file.', None, 2)", "No such file"),
    ],
)
def test_the_errors_of_windows_get_their_causes(monkeypatch, cause, message):
    def refuse(port, *arguments, **options):
        raise serial.SerialException(f"could not open port {port!r}: {cause}")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(InputError, match=message):
        BoardEngine(PLAN, "COM3")


def test_a_baud_rate_is_made_from_the_clock_or_refused():
    assert cycles_per_bit(12e6, 115_200) == 104
    with pytest.raises(InputError, match=r"25 MHz cannot make 3000000 baud; .* 1000000"):
        cycles_per_bit(25e6, 3_000_000)


def test_another_plan_is_refused_but_not_another_name(board):
    with pytest.raises(InputError, match=f"holds another plan .{PLAN.hash:016x}"):
        BoardEngine(make_plan(parse_spec(TOML.replace("= 0.1", "= 0.2"))), board.port)
    BoardEngine(make_plan(parse_spec(TOML, name="renamed")), board.port).close()


@pytest.mark.parametrize("way", ["to_board", "to_host"])
@pytest.mark.parametrize(
    "harm",
    [lambda byte: [], lambda byte: [byte ^ 16], lambda byte: [protocol.FLAG, byte]],
    ids=["lost", "damaged", "stray flag"],
)
def test_a_bad_byte_costs_a_repeat_and_no_bit(board, way, harm, caplog):
    line = every(1301 if way == "to_host" else 401, harm)
    with cable(board.port, **{way: line}) as port, BoardEngine(PLAN, port) as engine:
        assert_same(engine.run(SAMPLES), EXPECTED)
    assert line.harmed >= 2
    assert "had to be repeated" in caplog.text


def test_requests_and_replies_that_come_twice_count_once(board):
    with (
        cable(board.port, to_board=lambda sent: 2 * sent) as port,
        BoardEngine(PLAN, port) as engine,
    ):
        assert_same(engine.run(SAMPLES), EXPECTED)


def test_a_host_may_stall_or_die_in_mid_frame(board):
    with BoardEngine(PLAN, board.port) as engine:
        first = engine.push(SAMPLES[:500])
        time.sleep(1)
        assert first.events + engine.push(SAMPLES[500:], last=True).events == EXPECTED.events
        engine.push(SAMPLES[:77])
    with serial.Serial(board.port) as line:
        line.write(framed(bytes(99))[:50] + bytes(2000) + bytes([protocol.ESCAPE]))
    with BoardEngine(PLAN, board.port) as engine:
        assert_same(engine.run(SAMPLES), EXPECTED)


def test_a_pulled_cable_is_named_and_closes_the_engine(board):
    with BoardEngine(PLAN, board.port) as engine:
        engine.push(SAMPLES[:500])
        board.close()
        with pytest.raises(FlowError, match="has gone away"):
            engine.push(SAMPLES[500:])
        with pytest.raises(FlowError, match="is closed"):
            engine.run(SAMPLES)


@pytest.mark.parametrize("to_host", [lambda reply: b"", lambda reply: reply[::-1] * 9])
def test_a_silent_or_babbling_line_is_given_up(board, to_host):
    with (
        cable(board.port, to_host=to_host) as port,
        pytest.raises(FlowError, match="no board answers"),
    ):
        BoardEngine(PLAN, port, timeout=0.5)


def test_a_board_that_was_reset_says_so(board):
    connection = Connection(board.port, timeout=5)
    with pytest.raises(FlowError, match="lost its place"):
        connection.request(Command.SAMPLES, [bytes(2)])
    connection.close()


def test_another_protocol_is_named(board, monkeypatch):
    monkeypatch.setattr(protocol, "KNOWN_VERSIONS", [3])
    with pytest.raises(FlowError, match="speaks protocol 2"):
        BoardEngine(PLAN, board.port)


def test_a_port_that_cannot_be_had_is_named(board, tmp_path):
    (tmp_path / "file").write_text("kept")
    for name, message in (("absent", "No such file"), ("file", "no serial port")):
        with pytest.raises(InputError, match=message):
            BoardEngine(PLAN, str(tmp_path / name))
    assert (tmp_path / "file").read_text() == "kept"
    with BoardEngine(PLAN, board.port), pytest.raises(InputError, match="another program has it"):
        BoardEngine(PLAN, board.port)
