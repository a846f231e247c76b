"""What earlier versions computed, as they printed it: retired presets and stored plans."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

from alssm import GoldenModel, Plan, load_spec, make_plan
from alssm.example import example_ecg


@pytest.mark.parametrize(
    ("preset", "plan_hash", "count", "digest"),
    [
        ("qrs_v1", 0x72CC9FCD54AE6931, 110, "b483646eae91594c"),
        ("pulse_v1", 0x6FAE2334FF8454D6, 320, "e51a76bf3587a1ac"),
        ("delineate_v1", 0x0300B6C6A36A158A, 661, "63c17773b8cc26cb"),
    ],
)
def test_a_retired_preset_keeps_its_hash_and_its_events(preset, plan_hash, count, digest):
    plan = make_plan(load_spec(preset, rate=360))
    events = [
        (e.index, e.detector, e.lcr) for e in GoldenModel(plan).run(example_ecg()[:21600]).events
    ]
    assert (plan.hash, len(events)) == (plan_hash, count)
    assert hashlib.sha256(repr(events).encode()).hexdigest()[:16] == digest


@pytest.mark.parametrize(
    ("name", "plan_hash"),
    [
        ("plan_format_1.json", 0x836FF2F62FC3C373),
        ("plan_format_1_weights.json", 0x7F42E2351B43EA7B),
        ("plan_format_2.json", 0x04AEBEDF2028D683),
        ("plan_format_4.json", 0x64879535B9475165),
    ],
)
def test_a_stored_plan_keeps_the_hash_that_its_bitstream_holds(name, plan_hash):
    assert Plan.from_json((Path(__file__).parent / "stored" / name).read_text()).hash == plan_hash


def test_a_stored_plan_with_a_tracker_still_runs():
    plan = Plan.from_json((Path(__file__).parent / "stored" / "plan_format_5.json").read_text())
    index = np.arange(600)[:, None]
    events = GoldenModel(plan).run(index**2 * [1, 3] % 23 + 100 * (index % 50 == 20)).events
    beats = [event.index for event in events if event.detector == "beat"]
    assert beats == pytest.approx([*range(20, 600, 50)], abs=3)
    assert plan.hash == 0x4FD9366497D05044
