import numpy as np
import pytest
import wfdb

from alssm import InputError
from alssm.recordings.reading import read_recording, stated_rate
from tests.support.specs import planned, single_window, with_weights

PLAN = planned(single_window(0, 1))
WEIGHTED = planned(with_weights(single_window(0, 1), 2))


def codes(tmp_path, plan, content, scale=None, **options):
    path = tmp_path / "recording.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_recording(path, **options).codes(plan, scale)


def read(tmp_path, content, **options):
    return codes(tmp_path, PLAN, content, **options)[0].ravel().tolist()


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
        ("0,1\n1,\n2,3\n", {"columns": ["2"]}, "line 2: sample 1 is lost"),
        ("1\n0.5\n2\n", {}, "line 2: sample 1 is 0.5, not a whole code; scale"),
        ("1\n2\nthree\n4\n", {}, "line 3: 'three' is not a plain number"),
        ("1O\n2\n3\n4\n", {}, "line 1: '1O' is not a plain number"),
        ("1\n2\n1,234\n4\n5\n6\n7\n", {}, "line 3: '1,234' is not a plain number"),
        ("0,1\n1,2\n2\n3,4\n4,5\n", {"columns": ["2"]}, "line 3 has 1 cells"),
        ("i,ii\n0,1\n1,2\n", {}, "1 ('i'), 2 ('ii'); choose one with --column"),
        (
            "t,ecg\n0,1\n1,2\n4,3\n",
            {},
            "the time leaps before line 4: sample 2 is lost, and the spec takes no weights; set",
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
            "line 3 has no time; correct the times, or give --time",
        ),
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
        read_recording(path)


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
    samples, weights = codes(tmp_path, WEIGHTED, content, **options)
    assert (samples.ravel().tolist(), weights.ravel().tolist()) == (
        [5, 0, 0, 12, 3],
        [3, 0, 0, 3, 3],
    )


@pytest.mark.parametrize("weight", ["4", "-1", "0.5"])
def test_a_weight_that_is_no_code_is_refused(tmp_path, weight):
    with pytest.raises(InputError, match=f"line 3: sample 1 has the weight {weight};.* 0 to 3"):
        codes(tmp_path, WEIGHTED, f"ecg,w\n1,2\n1,{weight}\n", weights=["w"])


@pytest.fixture(params=[("16", -32768), ("212", -2048)], ids=["format 16", "format 212"])
def record(request, tmp_path):
    kind, invalid = request.param
    digital = np.array([[1, 105], [2, invalid], [3, 93], [4, 100]])
    both = {"fmt": [kind] * 2, "units": ["mV"] * 2, "adc_gain": [200] * 2, "baseline": [0, 0]}
    wfdb.wrsamp("bed", 250, sig_name=["I", "II"], d_signal=digital, write_dir=tmp_path, **both)
    header = tmp_path / "bed.hea"
    header.write_text(header.read_text().replace(" 0 105 ", " 100 105 "))  # the ADC's zero
    return header


@pytest.mark.parametrize("suffix", [".hea", ".dat", ""])
def test_a_wfdb_records_invalid_value_weighs_nothing(record, suffix):
    recording = read_recording(record.with_suffix(suffix), columns=["ii"])
    samples, weights = recording.codes(WEIGHTED)
    assert (samples.ravel().tolist(), weights.ravel().tolist(), stated_rate(record)) == (
        [5, 0, -7, 0],
        [3, 0, 3, 3],
        250,
    )
    with pytest.raises(InputError, match=r"sample 1 is lost.*input\.weights"):
        recording.codes(PLAN)


def test_a_wfdb_record_that_is_unclear_or_damaged_is_refused(record):
    with pytest.raises(InputError, match="several signals: I, II; choose one with --column"):
        read_recording(record)
    record.with_suffix(".dat").write_bytes(b"\0")
    with pytest.raises(InputError, match="cannot read the record"):
        read_recording(record, columns=["1"])
