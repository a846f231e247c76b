"""Tables in every dialect come back as they were written, from a file and from a pipe."""

import numpy as np
import pytest

from alssm import InputError
from tests.support.recordings import WEIGHTED, Read, read_live
from tests.support.tables import random_table

WAVE = np.rint(900 * np.sin(np.arange(3000) / 7)).astype(int).tolist()


def read(tmp_path, lines, **options):
    (path := tmp_path / "recording.txt").write_text("\n".join(map(str, lines)) + "\n")
    return Read(path, **options)


def check(tmp_path, seed):
    table = random_table(seed)
    (path := tmp_path / "table").write_bytes(table.data)
    recording = Read(path, WEIGHTED, **table.options)
    assert np.array_equal(np.where(recording.weights, recording.samples, np.nan), table.codes, True)
    assert recording.rate == table.rate
    live = read_live(table.data, WEIGHTED, piece=97 + seed, rate=table.rate, **table.options)
    assert np.array_equal(live.ravel(), table.codes, equal_nan=True)


@pytest.mark.parametrize("seed", range(56))
def test_a_random_table_is_read_back(tmp_path, seed):
    check(tmp_path, seed)


def timed(tmp_path, times, kept):
    rows = (f"{times[n]:.3f},{WAVE[n]}" for n in kept)
    return read(tmp_path, ["time (s),ecg", *rows], plan=WEIGHTED)


def test_coarse_times_give_the_rate_between_their_leaps(tmp_path):
    recording = timed(tmp_path, np.arange(3000) // 5 / 100, [*range(1000), *range(1500, 3000)])
    assert (recording.rate, recording.samples[1500:]) == (500, WAVE[1500:])


def test_a_host_that_stalls_and_catches_up_has_lost_nothing(tmp_path):
    times = np.arange(3000) // 5 / 100
    times[1000:1300] = times[1300]
    recording = timed(tmp_path, times, range(3000))
    assert (recording.rate, recording.samples) == (500, WAVE)


def test_one_time_off_the_grid_hides_no_gap(tmp_path):
    times = np.arange(3000) / 250
    times[77] += 0.002
    recording = timed(tmp_path, times, [*range(1000), *range(1002, 3000)])
    assert (recording.rate, recording.samples[1002:]) == (250, WAVE[1002:])


@pytest.mark.parametrize(
    ("heading", "rate"),
    [("milliSec", 500), ("microSec", 5e5), ("t_millisec", 500), ("Time [nano-seconds]", 5e8)],
)
def test_a_prefix_belongs_to_the_times_unit(tmp_path, heading, rate):
    rows = (f"{2 * n},{value}" for n, value in enumerate(WAVE))
    assert read(tmp_path, [f"{heading},ecg", *rows]).rate == rate


def test_a_siemens_log_loses_its_marks_and_gives_its_rate(tmp_path):
    codes = [1000 + value for value in WAVE[:500]]
    words = [1, 2, 40, 280, 5002, "LOGVERSION", 102, 6002, *codes[:9], 5000, *codes[9:], 5003]
    footer = ["PULS Freq Per: 0 0", "LogStartMDHTime: 86399000", "LogStopMDHTime: 9010", 6003]
    recording = read(tmp_path, [" ".join(map(str, words)), *footer])
    assert (recording.samples, recording.rate) == (codes, 50)


def test_a_label_that_a_line_lacks_is_lost_and_a_rare_one_is_left_out(tmp_path):
    lines = ["a=1 b=2"] * 9 + ["BPM=70", "a=1", "a=1 b=3 No finger?"]
    recording = read(tmp_path, lines, plan=WEIGHTED, columns=["b"])
    assert (recording.samples[-3:], recording.weights[-3:]) == ([2, 0, 3], [3, 0, 3])


def test_a_wrong_hexadecimal_digit_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 4: '2 \(base 2\)' is not a plain number"):
        read(tmp_path, ["v", "Radix - BINARY", "01", "2", "10", "11", "10"])


@pytest.mark.parametrize(
    "values",
    [
        [0, 0, 0, 1023, 1023, 1023] * 50,
        [300 + value // 30 for value in WAVE[:200]] + [1023, 300, 301],
        [512 + value // 2 for value in WAVE[:200]] + [1023, 0, 1023, 0],
    ],
    ids=["square wave", "glitch", "from rail to rail"],
)
def test_unsigned_codes_that_leap_are_given_no_sign(tmp_path, values):
    assert read(tmp_path, values).samples == values


def test_a_lost_sign_is_restored_unless_the_values_are_wanted_as_stored(tmp_path):
    printed = [value % 2048 for value in WAVE]
    assert "read as signed 11-bit codes" in read(tmp_path, printed).notes
    assert read(tmp_path, printed).samples == WAVE
    assert read(tmp_path, printed, as_stored=True).samples == printed


def test_a_wild_value_does_not_set_the_scale(tmp_path):
    lines = [17287, *(value / 1000 for value in WAVE)]
    recording = read(tmp_path, lines, plan=WEIGHTED)
    assert recording.samples == [0, *(2 * value for value in WAVE)]
    assert "line 1: 17287 lies far outside all other values" in recording.notes
    with pytest.raises(InputError, match=r"line 1: 17287 lies far .* give --as-stored"):
        read(tmp_path, lines)
    assert read(tmp_path, [0, 0, 0, 0.5, 0, 0, 0]).samples[3] == 1000


def test_the_advice_for_a_negative_scale_keeps_its_sign(tmp_path):
    with pytest.raises(InputError, match=r"give --scale -0\.2 or"):
        read(tmp_path, [9000, 5], scale=-1)
    assert read(tmp_path, [0, 4095, 2048], scale=-1, unsigned=True).samples == [2047, -2048, -1]


def test_a_heading_with_no_values_is_pointed_out(tmp_path):
    assert "heading 'spare' has no column" in read(tmp_path, ["t,ecg,spare", "0,5", "1,2"]).notes


def test_a_start_time_and_a_rate_are_found_below_a_title_and_in_quotes(tmp_path):
    recording = read(
        tmp_path, ["Export", "", '"1.57788e9",', '"64.0",', *(f'"{v}",' for v in WAVE)]
    )
    assert (recording.samples, recording.rate) == (WAVE, 64)
