"""Compressed files: what they keep, and what is refused."""

import io
import struct
import zlib
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import soundfile

from alssm import InputError
from alssm.applications.lattices import container
from alssm.lattices import Annotation, Calibration, Context, compress, decompress
from alssm.recordings.example import example_ecg

STORED = Path(__file__).parent / "stored"
CALIBRATIONS = Calibration("mV", 200, -24), None
CONTEXT = Context(
    datetime(2020, 2, 29, 23, 59, 1, 250_000),
    (Annotation(7, "(N", symbol="+", annotator="atr", number=3), Annotation(90.25, "Übung", 12.5)),
    ("69 M",),
)


def kept_db(samples, file):
    error = decompress(file).samples.reshape(np.shape(samples)) - samples
    return 10 * np.log10(np.nanvar(samples, axis=0) / np.nanmean(error**2, axis=0))


def stored_recording():
    """Two frames of whole numbers with a gap, and of decimals."""
    n = np.arange(2100)
    samples = np.column_stack([np.abs(n % 200 - 100) * 9 + n * n % 7, (n * n % 1999 - 500) / 100])
    samples[50:60, 0] = np.nan
    return samples


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def test_a_real_ecg_shrinks_fivefold_at_20_db():
    file = compress(samples := example_ecg(), snr=20)
    assert 11 * len(samples) / (8 * len(file)) > 5
    assert 20 <= kept_db(samples, file) < 20.5


@pytest.mark.parametrize("snr", [1, 12.5, 40, 120])
def test_each_channel_keeps_the_ratio_whatever_its_size_and_offset(snr):
    random = np.random.default_rng(0)
    samples = np.cumsum(random.normal(size=(3000, 3)), axis=0) * [1e-9, 1, 1e12] + [0, 500, 0]
    samples[100:130, 1] = np.nan
    assert (kept_db(samples, compress(samples, snr=snr)) >= snr).all()


@pytest.mark.parametrize(
    "samples",
    [
        example_ecg()[:5000],
        np.random.default_rng(0).integers(-(2**31), 2**31, 3000),
        np.resize([2**31 - 1, -(2**31)], 2049),
        stored_recording(),
        [7],
        np.zeros(10),
        [np.nan, np.nan],
        [np.nan, 1e-7, np.nan],
        np.random.default_rng(0).normal(size=3000),
        [1.7976931348623157e308, -5e-324, np.nan, -np.pi, 2.0**53 - 1],
    ],
    ids=range(10),
)
def test_lossless_keeps_every_digit_and_every_gap(samples):
    back = decompress(compress(samples)).samples
    assert np.array_equal(back.reshape(np.shape(samples)), samples, equal_nan=True)


def test_the_search_leaves_a_tread_of_the_errors_staircase_that_is_just_too_high():
    samples = np.rint(np.random.default_rng(0).normal(0, 50, 100_000))
    # Steps from 9.5 to 10.5 codes all leave a mean square of about 8.5.
    snr = 10 * np.log10(samples.var() / 8.44)
    assert snr <= kept_db(samples, compress(samples, snr=snr)) < snr + 1.5


def test_a_small_signal_on_a_large_offset_keeps_the_ratio():
    samples = 1e12 + np.arange(50) / 8
    assert np.std(decompress(compress(samples, snr=20)).samples[:, 0] - samples) < 0.1


def test_a_file_of_format_1_opens_whole():
    lossless, lossy = (
        (STORED / f"compressed_format_1{kind}.alsz").read_bytes() for kind in ("", "_20_db")
    )
    back = decompress(lossless)
    assert np.array_equal(back.samples, stored_recording(), equal_nan=True)
    assert (back.labels, back.rate) == (("II", "pressure (kPa)"), 250)
    assert kept_db(stored_recording(), lossy) == pytest.approx(
        [20.1634257398, 20.0496911153], abs=1e-9
    )


def test_a_file_of_format_2_opens_whole():
    back = decompress((STORED / "compressed_format_2.alsz").read_bytes())
    assert np.array_equal(back.samples, np.tile(stored_recording(), (2, 1)), equal_nan=True)
    assert (back.calibrations, back.context) == (CALIBRATIONS, CONTEXT)


def test_lossless_beats_flac_on_a_real_ecg():
    flac = io.BytesIO()
    soundfile.write(flac, example_ecg().astype(np.int16), 360, format="FLAC", compression_level=1)
    assert len(compress(example_ecg())) < len(flac.getvalue())


def test_an_annotator_cannot_name_another_file():
    for annotator in ("../x", "hea"):
        with pytest.raises(InputError, match="short words"):
            compress([1, 2], context=Context(annotations=(Annotation(0, annotator=annotator),)))


def test_a_patched_file_of_format_1_opens_whole():
    back = decompress((STORED / "compressed_format_1_patched.alsz").read_bytes())
    assert back.samples[:, 0].tolist() == [n / 7 for n in range(-20, 20)]


def test_every_changed_byte_and_every_cut_is_refused():
    file = compress(example_ecg()[:200])
    for place in range(len(file)):
        changed = file[:place] + bytes([file[place] ^ (1 << (place % 8))]) + file[place + 1 :]
        for damaged in (changed, file[:place]):
            with pytest.raises(InputError, match=r"damaged or cut short|no compressed recording"):
                decompress(damaged)


@pytest.mark.parametrize(
    "change", [{"length": 201}, {"length": 10**12}, {"rate": -1}, {"channels": []}]
)
def test_a_description_that_does_not_suit_its_lists_is_refused(change):
    channel = {"label": "", "decimals": 0, "step": 256, "changes": 0}
    sound = {"length": 200, "rate": None, "channels": [channel]}
    lists = [np.zeros(17, np.int64), np.zeros(200, np.int64)]
    assert decompress(container.packed(sound, lists)).samples.shape == (200, 1)
    with pytest.raises(InputError, match="damaged"):
        decompress(container.packed(sound | change, lists))


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(InputError, match=r"format 3 is not known.*upgrade"):
        decompress(sealed(b"ALSZ\3" + compress([1, 2])[5:-4]))


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([1, np.inf], {}, "finite values"),
        ([], {}, "finite values"),
        ([1, 2], {"snr": 121}, "use up to 120"),
        ([1, 2], {"labels": ["a", "b"]}, "a label for each channel"),
    ],
)
def test_what_cannot_be_kept_is_refused(samples, options, message):
    with pytest.raises(InputError, match=message):
        compress(samples, **options)
