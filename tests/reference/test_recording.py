import pytest

from alssm import InputError
from alssm.recording import read_codes
from tests.support.specs import planned, single_window

PLAN = planned(single_window(0, 1))


def read(tmp_path, content, **options):
    path = tmp_path / "recording.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_codes(path, PLAN, **options).tolist()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("5\n-7\n12\n", {}),
        ("5\r\n-7\r\n12", {}),
        ("5\r-7\r12\r\x1a", {}),
        (" +5.0 \n−7\n1.2e1\n\n\n", {}),
        ('"5"\n"-7"\n"12"\n', {}),
        ("5,\n-7,\n12,\n,\n", {}),
        ("\ufeff5\n-7\n12\n", {}),
        ("ecg\n5\n-7\n12\n".encode("utf-16"), {}),
        ("ECG\nµV\n5\n-7\n12\n".encode("cp1252"), {}),
        ("Patient 17, bed 4\n\necg\n5\n# lead off?\n-7\n\n12\n", {}),
        ("clock,ecg\n10:00:00,5\n10:00:01,-7\n10:00:02,12\n", {}),
        ("time,ECG\ns,mV\n0,5\n1,-7\n2,12\n", {"column": "ecg"}),
        ('Export\n""\necg\n5\n-7\n12\n', {}),
        ("Rate,360\ntime,ecg\n0,5\n1,-7\n2,12\n", {"column": "ecg"}),
        ("time,ecg\n,5\n1,-7\n#REF!,12\n", {"column": "ecg"}),
        ("time,ecg\nabout 0,5\n1,-7\n2,12\n", {"column": "ecg"}),
        ("Lead II\n5\n-7\n12\n", {"column": "lead ii"}),
        ("0 5\n1   -7\n2 12\n", {"column": "2"}),
        (",0\n0,5\n1,-7\n2,12\n", {"column": "2"}),
        ("t;ecg\n0;0,05\n1;-0,07\n2;0,12\n", {"column": "2", "scale": 100}),
        ("t\tecg\n0\t-0.5\n1\t0.7\n2\t-1.2\n", {"column": "ecg", "scale": -10}),
    ],
)
def test_a_recording_as_people_save_it(tmp_path, content, options):
    assert read(tmp_path, content, **options) == [5, -7, 12]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "holds no samples"),
        ("ecg\n", {}, "holds no samples"),
        (b"\x93NUMPY\x01\x00", {}, "not a text file"),
        ("ecg\n1\n\n2048\n", {}, "line 4: sample 1 is 2048, outside -2048 to 2047"),
        ("1\nnan\n2\n", {}, "line 2: sample 1 is lost"),
        ("#DIV/0!\n1\n2\n", {}, "line 1: sample 0 is lost"),
        ("1\n#VALUE!\n2\n", {}, "line 2: sample 1 is lost"),
        ("nan\n1\n2\n", {}, "line 1: sample 0 is lost"),
        ("0,1\n1,\n2,3\n", {"column": "2"}, "line 2: sample 1 is lost"),
        ("1\n0.5\n2\n", {}, "line 2: sample 1 is 0.5, not a whole code; scale"),
        ("1\n2\nthree\n4\n", {}, "line 3: 'three' is not a plain number"),
        ("1O\n2\n3\n4\n", {}, "line 1: '1O' is not a plain number"),
        ("1\n2\n1,234\n4\n5\n6\n7\n", {}, "line 3: '1,234' is not a plain number"),
        ("0,1\n1,2\n2\n3,4\n4,5\n", {"column": "2"}, "line 3 has 1 cells"),
        ("t,ecg\n0,1\n1,2\n", {}, "1 ('t'), 2 ('ecg'); choose one with --column"),
        ("t,ecg\n0,1\n1,2\n", {"column": "ekg"}, "did you mean 'ecg'?"),
        ("t,ecg\n0,1\n1,2\n", {"column": "3"}, "a number from 1 to 2"),
        ("t,ecg\n0,1\n1,2\n", {"column": "0"}, "a number from 1 to 2"),
        ("v,v\n0,1\n1,2\n", {"column": "v"}, "several columns are named 'v'"),
        ("1\n", {}, "shorter than the window"),
    ],
)
def test_a_bad_recording_names_the_file_and_the_place(tmp_path, content, options, message):
    with pytest.raises(InputError, match=r"recording\.csv") as refusal:
        read(tmp_path, content, **options)
    assert message in str(refusal.value)


def test_a_heading_that_could_be_a_damaged_sample_is_pointed_out(tmp_path, caplog):
    assert read(tmp_path, "about 50\n5\n-7\n") == [5, -7]
    assert "line 1, 'about 50', is taken for a heading" in caplog.text


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(InputError, match="over the limit of 200 MB"):
        read_codes(path, PLAN)
