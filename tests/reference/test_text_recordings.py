"""Recordings in text, and the way from their values to codes."""

import numpy as np
import pytest

from alssm import InputError
from tests.support.recordings import WEIGHTED, Read


def read(tmp_path, content, **options):
    path = tmp_path / "recording.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Read(path, **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("5\n-7\n12\n", {}),
        ("5\r\n-7\r\n12", {}),
        ("5\r-7\r12\r\x1a", {}),
        (" +5.0 \n−7\n1.2e1\n\n\n", {}),
        ("＋５\n－７\n１２\n", {}),
        ('Export\n""\n5\n-7\n12\n', {}),
        ('"5"\n"-7"\n"12"\n', {}),
        ("5,\n-7,\n12,\n,\n", {}),
        ("\ufeff5\n-7\n12\n", {}),
        ("ecg\n5\n-7\n12\n".encode("utf-16"), {}),
        ("ECG\nµV\n5\n-7\n12\n".encode("cp1252"), {}),
        ("Patient 17, bed 4\n\necg\n5\n# lead off?\n-7\n\n12\n", {}),
        ("clock,ecg\n10:00:00,5\n10:00:01,-7\n10:00:02,12\n", {}),
        ("time,ECG\ns,mV\n0,5\n1,-7\n2,12\n", {"columns": ["ecg"]}),
        ('Export\n""\necg\n5\n-7\n12\n', {}),
        ("Rate,360\ntime,ecg\n0,5\n1,-7\n2,12\n", {"columns": ["ecg"]}),
        ("time,ecg\n,5\n1,-7\n#REF!,12\n", {"time": "none"}),
        ("time,ecg\nabout 0,5\n1,-7\n2,12\n", {"time": "none"}),
        ("time,ecg\n-,-\n0,5\n1,-7\n2,12\n", {}),
        ("time,ecg\n0.0,5\n0.0,-7\n0.1,12\n", {}),
        ("Lead II\n5\n-7\n12\n", {"columns": ["lead ii"]}),
        ("Time (s),ecg\n0.000,5\n0.003,-7\n0.005,12\n", {}),
        ("t,ecg\n0,5\n1,-7\n9,12\n", {"time": "none"}),
        ("0 5\n1   -7\n2 12\n", {"columns": ["2"]}),
        (",0\n0,5\n1,-7\n2,12\n", {"columns": ["2"]}),
        ("t;ecg\n0;0,05\n1;-0,07\n2;0,12\n", {"columns": ["2"], "scale": 100}),
        ("t\tecg\n0\t-0.5\n1\t0.7\n2\t-1.2\n", {"columns": ["ecg"], "scale": -10}),
    ],
)
def test_a_recording_as_people_save_it(tmp_path, content, options):
    assert read(tmp_path, content, **options).samples == [5, -7, 12]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "holds no samples"),
        ("ecg\n", {}, "holds no samples"),
        (b"\x89PNG\0\0\0\1", {}, "not a text file"),
        ("ecg\n1\n\n2048\n", {}, "line 4: sample 1 is 2048, outside -2048 to 2047"),
        ("1\nnan\n2\n", {}, "line 2: sample 1 is lost"),
        ("#DIV/0!\n1\n2\n", {}, "line 1: sample 0 is lost"),
        ("1\n#VALUE!\n2\n", {}, "line 2: sample 1 is lost"),
        ("nan\n1\n2\n", {}, "line 1: sample 0 is lost"),
        ("0,1\n1,\n2,3\n", {"columns": ["2"]}, "line 2: sample 1 is lost"),
        (b"\x1f\x8b\x08", {}, "it cannot be unpacked"),
        ("1\n2\nthree\n4\n", {}, "line 3: 'three' is not a plain number"),
        ("1O\n2\n3\n4\n", {}, "line 1: '1O' is not a plain number"),
        ("1\n2\n1,234\n4\n5\n6\n7\n", {}, "1,234 could be 1.234 or 1234; give --decimal"),
        ("0,1\n1,2\n2\n3,4\n4,5\n", {"columns": ["2"]}, "line 3 has 1 cells"),
        ("i,ii\n0,1\n1,2\n", {}, "1 ('i'), 2 ('ii'); choose one with --column"),
        (
            "t,ecg\n0,1\n1,2\n4,3\n",
            {},
            "leaps before line 4 (--time none ignores the times): sample 2 is lost",
        ),
        ("a,ecg\n0,1\n2,2\n2,3\n", {"time": "a"}, "line 4: the time does not rise"),
        ("a,ecg\n0,1\n2,2\n7,3\n", {"time": "a"}, "line 4: the time leaves its grid of 2"),
        ("a,ecg\n0,1\n1,2\n1e12,3\n", {"time": "a"}, "line 4: the time leaps"),
        ("ecg,w\n1,1\n2,1\n", {"weights": ["w"]}, "the spec takes none; set input.weights"),
        ("t,ecg\n0,1\n1,2\n", {"columns": ["ekg"]}, "did you mean 'ecg'?"),
        ("t,ecg\n0,1\n1,2\n", {"columns": ["3"]}, "a number from 1 to 2"),
        ("t,ecg\n0,1\n1,2\n", {"columns": ["0"]}, "a number from 1 to 2"),
        ("v,v\n0,1\n1,2\n", {"columns": ["v"]}, "several columns are named 'v'"),
        (
            "time,ecg\n0,5\n,6\n2,7\n3,8\n",
            {},
            "line 3: it has no time; correct the times, or give --time",
        ),
        ("1\n", {}, "shorter than the window"),
    ],
)
def test_a_bad_recording_names_the_file_and_the_place(tmp_path, content, options, message):
    with pytest.raises(InputError, match=r"recording\.csv") as refusal:
        read(tmp_path, content, **options)
    assert message in str(refusal.value)


def test_a_heading_that_could_be_a_damaged_sample_is_pointed_out(tmp_path):
    recording = read(tmp_path, "about 50\n5\n-7\n")
    assert recording.samples == [5, -7]
    assert "line 1, 'about 50', is taken for a heading" in recording.notes


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(InputError, match=r"over the limit of 8,?000 MB"):
        Read(path)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("5\nnan\nNaN\n12\n3\n", {}),
        ('ecg\n5\n""\n-\n12\n3\n', {}),
        ("5\n\n\n12\n3\n\n", {}),
        ("5\n\nnan\n\nnan\n\n12\n\n3\n", {}),
        ("t,ecg\n0,5\n1,\n2,#N/A\n3,12\n4,3\n", {}),
        ("time,ecg\n0.000,5\n0.008,12\n0.011,3\n", {}),
        ("10,5\n13,12\n14,3\n", {"columns": ["2"]}),
        ("ecg,when\n5,0\n12,30\n3,40\n", {"time": "when"}),
        ("ecg,w\n5,3\n-32768,0\n8,\n12,3\n3,3\n", {"weights": ["w"]}),
        ("t,w,ecg\n0,3,5\n2,0,9\n3,3,12\n4,3,3\n", {"weights": ["2"]}),
    ],
)
def test_lost_samples_weigh_nothing(tmp_path, content, options):
    recording = read(tmp_path, content, plan=WEIGHTED, **options)
    assert (recording.samples, recording.weights) == ([5, 0, 0, 12, 3], [3, 0, 0, 3, 3])


@pytest.mark.parametrize("weight", ["4", "-1", "0.5"])
def test_a_weight_that_is_no_code_is_refused(tmp_path, weight):
    with pytest.raises(InputError, match=f"line 3: sample 1 has the weight {weight};.* 0 to 3"):
        read(tmp_path, f"ecg,w\n1,2\n1,{weight}\n", plan=WEIGHTED, weights=["w"])


LONG = (np.arange(3000) * 37 % 201 - 100).tolist()


def table(row, top=""):
    return top + "".join(row(n, value) + "\n" for n, value in enumerate(LONG))


def comma(text):
    return text.replace(".", ",")


@pytest.mark.parametrize(
    ("content", "options", "rate"),
    [
        (table(lambda n, v: f"{n / 360:.4f},{v}", "time,ecg\n"), {}, 360),
        (table(lambda n, v: f"{n / 360:.6f},{v}"), {}, 360),
        (table(lambda n, v: f"{4 * n},{v}", "t,ecg\nms,µV\n"), {}, 250),
        (table(lambda n, v: f"{n},{n / 500},{v}", ",Time (s),II\n"), {}, 500),
        (table(lambda n, v: f"{n},{v}", "sample,ecg\n"), {}, None),
        (table(lambda n, v: comma(f"{n / 250};{v / 100}"), "Zeit;EKG\n"), {"scale": 100}, 250),
        (table(lambda n, v: comma(f"{v / 100:.2f}")), {"scale": 100}, None),
        (table(lambda n, v: str(v), "# Sampling rate: 1.2 kHz\n"), {}, 1200),
        (table(lambda n, v: f"{n / 100},{v}", "t,ecg\n") + "Total,12\n", {}, 100),
        (
            table(lambda n, v: f"23:59:{58 + n / 1000:06.3f},{v}").replace("23:59:60", "0:00:00"),
            {},
            1000,
        ),
        (
            table(lambda n, v: f"{f'0:{n / 1000:06.3f}' if n else ' -- '},0.5,{v}", "\ufeff"),
            {"columns": ["3"]},
            1000,
        ),
        (",".join(map(str, LONG)), {}, None),
    ],
    ids=lambda value: repr(value[:24]) if isinstance(value, str) else "",
)
def test_the_time_gives_the_rate_and_is_never_the_signal(tmp_path, content, options, rate):
    recording = read(tmp_path, content, **options)
    assert (recording.samples, recording.rate) == (LONG, rate)


def test_physical_values_fill_the_range_by_a_round_and_stated_factor(tmp_path):
    recording = read(tmp_path, "0.5\n-3.25\n1\n")
    assert recording.samples == [250, -1625, 500]
    assert "multiplied by 500" in recording.notes
    assert read(tmp_path, "3000\n-9000\n", scale="auto").samples == [600, -1800]


def test_clipping_is_asked_for_and_counted(tmp_path):
    recording = read(tmp_path, "1\n5000\n-5000\n", clip=True)
    assert recording.samples == [1, 2047, -2048]
    assert "2 of 3 samples are clipped to input.bits = 12, the first at index 1" in recording.notes


def test_unsigned_codes_lose_half_their_range(tmp_path):
    assert read(tmp_path, "0\n2048\n4095\n", unsigned=True).samples == [-2048, 0, 2047]
    with pytest.raises(InputError, match=r"set input\.unsigned = true"):
        read(tmp_path, "0\n2048\n4095\n")
    with pytest.raises(InputError, match="sample 1 is -1, outside 0 to 4095"):
        read(tmp_path, "0\n-1\n", unsigned=True)
