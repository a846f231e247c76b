"""What earlier versions computed, as they printed it: retired presets and stored plans."""

import hashlib

import numpy as np
import pytest

from alssm import GoldenModel, Plan, load_spec, make_plan
from alssm.recordings.example import example_ecg
from tests.support.pinned import PINNED_TABLES, golden_digests, stored_plan
from tests.support.specs import planned

# A plan's former hash, the digests of its trace and of its events, and their count.
PINS = {
    "two_sided_line": (0x64879535B9475165, "075cdb57c122", "8506e5755c39", 14),
    "subtotals": (0x9448743B95D72F1E, "a504b79aeb51", "f1594fcdac1b", 57),
    "steep_window": (0xA065272EFE703A9D, "33838414a34e", "5869b80106b3", 255),
    "odd_windows": (0x1003F96355A56F19, "7953a5fe9afb", "46b982cfbe72", 186),
    "channels": (0xE8CFF0DA10BE14EC, "457dd4030b8e", "5f90b4096a69", 201),
    "channels_with_weights": (0xA209EF9E2F88CD59, "50466dc3d26d", "e7d3f4dae0c2", 199),
    "estimates_alone": (0x883DF3FE946FB9B0, "703a548dc665", "4f53cda18c2b", 0),
    "three_detectors": (0x0C5B704C5FFF4052, "9bb7cd3745c0", "54775d4fe4fa", 1563),
    "streams": (0x6769E1F8DD252056, "eb5f0aa3f441", "344373657cc6", 4851),
    "searches": (0xF5DF93ABB213B5E7, "697d60fcbcea", "d435e7fc9892", 1893),
    "searches_with_weights": (0x4BC8F0CE1D274F01, "b3381e732f94", "470726de8505", 352),
    "features": (0xCBEB3E28BEC00226, "24352457292a", "239b39579590", 400),
    "clusters": (0x352FC68127558C26, "c4921a192310", "98a45963eef8", 432),
    "harmonics": (0x4D340DCE47993178, "de22d45915c1", "dadb2592b75a", 114),
    "analysis": (0x8CFBB21C79B5C7B7, "c5de3519fc28", "d1da76ac65bf", 0),
    "synthesis": (0x2F838C9D0200252A, "ef8a22d04113", "4f53cda18c2b", 0),
    "tracker": (0x26030997C732D883, "577b705371d1", "1230994da4d8", 74),
    "tracker_with_weights": (0x350801E0FF17A0C4, "5cb85669e42d", "bf2216f06a84", 56),
    "separate_channels": (0xE5D13A716D691172, "81dcabf7b3b3", "5f2045bb16ee", 85),
    "plan_format_1": (0x836FF2F62FC3C373, "43e38a5bd4e5", "7ed91a514dd6", 14),
    "plan_format_1_weights": (0x7F42E2351B43EA7B, "45b5d583be37", "0f0e5fcb6fa9", 17),
    "plan_format_2": (0x04AEBEDF2028D683, "8c25a6f0877c", "aa2d7ead65f3", 14),
    "plan_format_3": (0x836FF2F62FC3C373, "43e38a5bd4e5", "7ed91a514dd6", 14),
    "plan_format_4": (0x64879535B9475165, "075cdb57c122", "8506e5755c39", 14),
    "plan_format_5": (0x4FD9366497D05044, "0fec2cb21ecb", "eca0f8e9dc40", 60),
    "plan_format_6": (0x64879535B9475165, "075cdb57c122", "8506e5755c39", 14),
    "plan_format_7": (0x75557A7E6284DFA8, "36d2ae6c735b", "bb94519d1012", 130),
    "plan_format_8": (0x835820808EC7F278, "577b705371d1", "2acbeb2f4203", 74),
}
HASHES = {
    "two_sided_line": 0x8585A60FAB8D2C73,
    "subtotals": 0x80D28655D0C804C3,
    "steep_window": 0xDBEE076F12E9F249,
    "odd_windows": 0x555DDFC45D5FEFF3,
    "channels": 0x9503917D7EF1E584,
    "channels_with_weights": 0xEC5DE207F1FD115E,
    "estimates_alone": 0x88E565FF0E701571,
    "three_detectors": 0xCA8D513F2E881457,
    "streams": 0xCF83154192FD56A8,
    "searches": 0x7A089000332F4F2F,
    "searches_with_weights": 0x973826FA503068E4,
    "features": 0xAA399270E93DDE7E,
    "clusters": 0x37F6CAE6BC91D992,
    "harmonics": 0xB7A328C5C945174C,
    "analysis": 0x5F3F6E06262E5804,
    "synthesis": 0x4F29243D9FAFAD9E,
    "tracker": 0x2012B52A41B2FAAA,
    "tracker_with_weights": 0xD7092B81645D8C2A,
    "separate_channels": 0x434F724582055FC4,
    "plan_format_1": 0xE077AB9DE1E0B695,
    "plan_format_1_weights": 0x2C70EEDEEA828330,
    "plan_format_2": 0x1E6F0E83307E4513,
    "plan_format_3": 0xE077AB9DE1E0B695,
    "plan_format_4": 0x8585A60FAB8D2C73,
    "plan_format_5": 0xAAD228555E3D307A,
    "plan_format_6": 0x874F18DB35A4EDEF,
    "plan_format_7": 0x966B6E36C78D969B,
    "plan_format_8": 0x835820808EC7F278,
}
# At 360 Hz.
PRESET_HASHES = {
    "delineate_v2": 0x298045832E374180,
    "edge": 0x74021362A4101C7C,
    "notch": 0x8BD4E6A0406A1D08,
    "onset": 0xE584A907B64B00DE,
    "peak": 0x564B964AFDAB9E5C,
    "pulse_v2": 0x53BAA51BBCE644DC,
    "qrs_v2": 0x680B717C13366198,
    "qrs_lite": 0xFD86484D647A0F9B,
    "qrs_v1": 0xBE46A08A4B7515E4,
    "pulse_v1": 0xE8D4A3B75B5AC1C3,
    "delineate_v1": 0x06F45CE86ED76CED,
}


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
    assert (plan.former_hash, len(events)) == (plan_hash, count)
    assert hashlib.sha256(repr(events).encode()).hexdigest()[:16] == digest


@pytest.mark.parametrize("name", PINS)
def test_a_stored_plan_keeps_its_hash_and_its_bits(name):
    plan = stored_plan(name)
    assert (plan.former_hash, *golden_digests(plan)) == PINS[name]
    again = Plan.from_json(plan.to_json())
    assert (again, again.former_hash) == (plan, plan.former_hash)
    assert plan.hash == again.hash == HASHES[name]


@pytest.mark.parametrize("preset", PRESET_HASHES)
def test_the_first_revision_gives_each_preset_the_hash_of_its_bitstreams(preset):
    spec = load_spec(preset, rate=360).model_copy(update={"planner_revision": 1})
    assert make_plan(spec).hash == PRESET_HASHES[preset]


@pytest.mark.parametrize("name", PINNED_TABLES)
def test_a_spec_still_gives_the_plan_that_its_bitstream_holds(name):
    plan = planned(PINNED_TABLES[name] | {"planner_revision": 1})
    assert plan.former_hash == PINS[name][0]
    assert plan.hash == stored_plan(name).hash == HASHES[name]


def test_a_stored_plan_with_a_tracker_still_runs():
    plan = stored_plan("plan_format_5")
    index = np.arange(600)[:, None]
    events = GoldenModel(plan).run(index**2 * [1, 3] % 23 + 100 * (index % 50 == 20)).events
    beats = [event.index for event in events if event.detector == "beat"]
    assert beats == pytest.approx([*range(20, 600, 50)], abs=3)
