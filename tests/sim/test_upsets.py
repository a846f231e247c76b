from functools import partial

import numpy as np
import pytest

from alssm import FlowError, load_spec, make_plan, parse_spec
from alssm.compiler.plan.plan import Plan
from alssm.engines.golden.model import GoldenModel
from alssm.engines.runtime.checks import checked_recording
from alssm.recordings.example import scaled_ecg
from alssm_hdl.core.architectures import Architecture, architecture_of
from alssm_hdl.pipelined import unpipelined
from alssm_sim import verify_upsets
from alssm_sim.checks import upsets
from alssm_sim.checks.event_promise import EventPromise, SentEvent
from alssm_sim.verilated.harness import Harness, HarnessSource
from tests.support.specs import SMALL_TOML, planned, single_window, two_leads
from tests.support.trackers import tracked_tables

SMALL = make_plan(parse_spec(SMALL_TOML))
HEALING = Architecture("unpipelined", optimise="energy", healing=True)


@pytest.mark.parametrize(
    ("plan", "architecture", "flips", "allowed"),
    [
        (SMALL, "pipelined", 4000, 8 + 2 * 6),
        (SMALL, "folded", 1500, 8 + 2 * 6),
        (planned(two_leads(weights=1, detects=True)), "folded", 400, 2 * 8),
        (planned(single_window(-30, 9, gamma=0.9, bits=6)), "pipelined", 3000, 2 * 40),
        (SMALL, Architecture(cycles=40), 1500, 8 + 2 * 6),
    ],
    ids=["pipelined", "folded", "weights", "a ring", "scheduled"],
)
def test_every_flip_heals_in_the_stated_time(plan, architecture, flips, allowed):
    found = verify_upsets(plan, flips, architecture=architecture)
    assert found.allowed == allowed
    assert allowed / 3 < found.longest <= allowed
    assert found.visible >= 5


def test_a_time_that_is_too_short_is_found_out(monkeypatch):
    monkeypatch.setattr(Plan, "healing_samples", 8)
    with pytest.raises(FlowError, match="is not healed within 8 samples"):
        verify_upsets(SMALL, 4000)


def judged(kind):
    if kind == "tracker":
        return planned(tracked_tables(0))
    return planned(single_window(-3, 2, bits=8, gamma=0.8, adaptive={"half_life": 30, "share": 1}))


@pytest.mark.parametrize("kind", ["adaptive", "tracker"])
def test_detectors_that_judge_their_candidates_keep_their_promise(kind):
    assert verify_upsets(judged(kind), 1500).visible >= 50


def test_a_late_wrong_event_breaks_that_promise():
    for kind in ("adaptive", "tracker"):
        plan = judged(kind)
        recording = upsets._recording(plan, plan.healing_samples, np.random.default_rng(0))
        events = GoldenModel(plan).run(recording.samples).events
        clean = [SentEvent(0, e.index, e.lcr, []) for e in events if e.detector != "near"]
        invented = [event._replace(lcr=0) for event in clean]
        is_kept = partial(EventPromise(plan, recording).is_kept, clean=clean, wrong=range(0))
        assert is_kept(clean)
        assert is_kept(clean[1:])
        assert not is_kept(clean[:-1] + invented[-1:])
        assert not is_kept(invented)
        assert not is_kept(clean[:1] + invented[1:])
        # An adaptive threshold may drop the wrong events until the recording ends.
        assert is_kept(clean[:-1]) == is_kept([]) == (kind == "adaptive")


def test_without_voting_a_counter_does_not_heal():
    with pytest.raises(FlowError, match=r"bit \d+ of core\..* only voting protects it"):
        verify_upsets(SMALL, 1000, architecture="folded", voting=False)


def test_so_does_a_core_for_the_least_energy_with_its_guards(monkeypatch):
    monkeypatch.setattr(unpipelined, "_FEWEST_ADDERS_FOR_GUARDS", 0)
    assert verify_upsets(SMALL, 600, architecture=HEALING).visible >= 5


@pytest.mark.parametrize("votes", [True, False])
def test_in_an_endless_recording_a_healing_tracker_soon_has_its_beats_again(monkeypatch, votes):
    """One of the highest bits of every register and RAM is flipped, after the learning."""
    monkeypatch.setattr(Architecture, "votes_on_stages", votes)
    plan = make_plan(load_spec("qrs_lite", rate=360))
    beat = scaled_ecg(plan.bits, 1, 2000)[1000:1300] // 16
    ecg = checked_recording(plan, np.tile(beat, (12, 1)))
    monkeypatch.setattr(upsets, "_recording", lambda *_: ecg)
    source = HarnessSource(plan, architecture_of(plan, HEALING), exposed=True, voting=True)
    harness = Harness(source, is_optimised=True)
    core = upsets._Subject(plan, harness, 0, 0, None)

    def last_beats():
        return [event.position for event in core._events(core._outputs()[0])][-5:]

    clean = last_beats()
    lasting = []
    for variable in harness.state():
        harness.flip(variable, 0, variable.bits - 1, 1000, 0)
        lasting += [] if last_beats() == clean else [variable.name]
    assert clean[0] < 1000 + 4 * 360
    assert bool(lasting) != votes, lasting
