"""Specs in the words of an adjustable core, against exact arithmetic and the float engine."""

import json
from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

from alssm import (
    CEngine,
    Family,
    FloatEngine,
    GoldenModel,
    InputError,
    Plan,
    load_spec,
    load_writes,
    make_plan,
)
from alssm.compiler.family.stored import family_of, family_text
from alssm.compiler.graph.interpreter import Interpreter
from alssm.compiler.plan.untuned import core_hash
from alssm.compiler.spec.conversion import noise_in_codes
from alssm.compiler.spec.settings import with_settings
from alssm.engines.c_model.model import CModel
from alssm.recordings.example import example_ecg
from tests.support.families import KINDS, assert_same, hard_input, random_family
from tests.support.instruments import preamplifier
from tests.support.tools import run

NOTCH = load_spec("notch")
LONGEST = "segments.before.from=-721", "segments.after.to=688", "estimates.height.jump.decay=12500"


@pytest.mark.parametrize("seed", range(3 * len(KINDS)))
def test_each_loaded_spec_is_within_its_bound_of_the_float_engine(seed):
    family, specs = random_family(seed)
    for spec in specs:
        plan = family.loaded(spec)
        assert core_hash(plan) == core_hash(family.plan) and plan.hash != family.plan.hash
        assert plan.error.arithmetic <= spec.accuracy.lcr
        samples = hard_input(plan, seed)
        golden, exact = GoldenModel(plan).run(samples), FloatEngine(spec).run(samples)
        assert golden.index.tolist() == exact.index.tolist()
        bounds = dict.fromkeys(plan.detectors[0].columns, plan.error.arithmetic + plan.error.window)
        if KINDS[seed % len(KINDS)] != "fading":  # no bound covers its window's effect on estimates
            bounds |= {name: plan.readout_errors[name] for name in plan.estimates}
        for name, bound in bounds.items():
            assert np.abs(golden.trace[name] - exact.trace[name]).max() <= bound


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_the_pass_and_the_c_model_change_no_bit(seed):
    family, specs = random_family(seed)
    for plan in map(family.loaded, specs):
        samples = hard_input(plan, seed)
        outputs = [
            Interpreter(graph).push([*samples.T], len(samples))
            for graph in (plan.graph, plan.core_graph)
        ]
        for port, codes in outputs[0].items():
            assert (
                codes[plan.window_length :].tolist()
                == outputs[1][port][plan.window_length :].tolist()
            )
        assert_same(CEngine(plan).run(samples), GoldenModel(plan).run(samples))


@pytest.mark.parametrize("microseconds", [(1, 20), (1, 200), (10, 20), (10, 200), (3.3, 77)])
def test_one_pulse_height_core_takes_every_shaping_time_and_decay(microseconds):
    length, decay = (round(62.5 * each) for each in microseconds)
    preset = load_spec("pulse_height")
    family = Family(with_settings(preset, LONGEST), ["segments", "estimates"])
    ends = f"segments.before.from={-96 - length}", f"segments.after.to={63 + length}"
    spec = with_settings(
        preset, [*ends, f"estimates.height.jump.decay={decay}", "pulse.threshold=500"]
    )
    times = range(2000, 100_000, 2000)
    samples = preamplifier(times, [3000] * len(times), 101_000, decay=decay) - 2**15
    fixed, loaded = (
        np.array([event.height for event in GoldenModel(plan).run(samples).events])
        for plan in (make_plan(spec), family.loaded(spec))
    )
    assert len(loaded) == len(times) and loaded.mean() == pytest.approx(3000, abs=1)
    assert loaded.std() <= 1.03 * fixed.std()


def test_each_stream_has_the_bits_of_its_own_spec():
    family, specs = random_family(2, streams=3)
    shared = [with_settings(spec, ["found.threshold=0.02", "found.distance=4"]) for spec in specs]
    plan = family.loaded(shared[0], {1: shared[1], 2: shared[2]})
    samples = hard_input(plan)
    together = GoldenModel(plan).run(samples)
    for stream, spec in enumerate(shared):
        alone = GoldenModel(family.loaded(spec)).run(samples)
        assert np.array_equal(
            alone.trace["found.shaped"][:, stream], together.trace["found.shaped"][:, stream]
        )
    assert not np.array_equal(alone.trace["found.shaped"], together.trace["found.shaped"])
    assert_same(CEngine(plan).run(samples), together)
    assert_same(GoldenModel(Plan.from_json(plan.to_json())).run(samples), together)
    with pytest.raises(
        InputError, match=r"stream 1: detectors\.found\.threshold: all streams share"
    ):
        family.loaded(shared[0], {1: specs[1]})


@pytest.mark.parametrize(
    ("names", "setting", "message"),
    [
        ((), "two_sided_line.to=101", r"two_sided_line\.to: .* longer than the core's 0 to 100"),
        ((), "input.noise=0.01", r"input\.noise: .* an LCR could be off by .* least noise"),
        ((), "accuracy.lcr=0.002", r"accuracy\.lcr: .* could be off by"),
        ((), "accuracy.window=0.001", r"accuracy\.window: .* is realised for"),
        (["settings"], "accuracy.estimate=0.1", r"accuracy\.estimate: .* coarser"),
        ((), "input.bits=10", r"input\.bits: it differs from the core's"),
        ((), "two_sided_line.gamma=[1.01,0.98]", r"two_sided_line\.gamma: it differs"),
        ((), "notch.distance=70000", r"notch\.distance: the core's register holds at most"),
        ((), "detectors.notch.amplitudes=true", r"detectors\.notch\.amplitudes: the core cannot"),
        (["noise"], "two_sided_line.to=60", r"two_sided_line\.to: .* build one with lengths"),
        (["settings"], "input.noise=2", r"input\.noise: .* build one with noise"),
    ],
)
def test_a_spec_outside_the_family_is_refused_with_the_key_at_fault(names, setting, message):
    with pytest.raises(InputError, match=f"^{message}"):
        Family(NOTCH, names).loaded(with_settings(NOTCH, ["notch.threshold=1", setting]))


def test_segments_that_meet_in_the_core_cannot_part():
    family, _ = random_family(0)
    with pytest.raises(InputError, match=r"^segments\.right\.from: .* lie apart"):
        family.loaded(with_settings(family.spec, ["segments.right.from=2"]))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("lengths", ["input.hop=2"], "lengths: input.hop"),
        ("noise", ["input.weights=1"], "noise: the solver"),
        ("centres", [], "centres: the spec has no such key"),
        ("lenghts", [], "lengths"),
    ],
)
def test_what_cannot_be_adjustable_is_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        Family(with_settings(NOTCH, settings), [name])


def test_a_core_pays_only_for_what_is_named():
    counts = [
        len(load_writes(Family(NOTCH, names).plan)) for names in (["settings"], ["noise"], ())
    ]
    assert counts[0] == 4 and counts == sorted({*counts})


@pytest.mark.parametrize("name", ["qrs", "qrs_lite", "pulse"])
def test_a_tracker_finds_the_same_events_under_another_noise_floor(name):
    built = load_spec(name, rate=360)
    spec = with_settings(built, [f"input.noise={1.5 * noise_in_codes(built)}"])
    plan = Family(built).loaded(spec)
    samples = example_ecg()[:6000]
    loaded = GoldenModel(plan).run(samples)
    fixed = GoldenModel(make_plan(spec)).run(samples)
    assert len(loaded.events) == pytest.approx(len(fixed.events), abs=1) and fixed.events
    assert_same(CEngine(plan).run(samples), loaded)


@pytest.mark.parametrize(
    ("seed", "expected"),
    [
        (0, 0x39C58AE47FDC946A),
        (1, 0x1C13DAFB30859455),
        (2, 0x125B5E344DDFC2F8),
        (3, 0xE7A3B8E57FF41A15),
        (4, 0xC7C5F91A1118EAC4),
        (5, 0x6A01CEA1E3DD95F8),
        (6, 0x1EDDBA876B6D09B5),
    ],
)
def test_a_stored_family_is_planned_again_with_its_hash(seed, expected):
    """A core that was built opens only as long as these stay."""
    plan = random_family(seed)[0].plan
    assert core_hash(plan) == expected
    assert family_of(family_text(plan), "it").plan == plan


@pytest.mark.parametrize(
    "change", [{"hash": "0"}, {"adjustable": 3}, {"adjustable": ["noise"]}, {"format": 2}]
)
def test_an_edited_description_is_refused(change):
    text = json.dumps(json.loads(family_text(Family(NOTCH).plan)) | change)
    with pytest.raises(InputError, match=r"^here.* (build the core again|upgrade)"):
        family_of(text, "here")


FIRMWARE = """
#include <stdio.h>
#include "unit_model.h"
static const uint32_t writes[][2] = {%s};
static const int32_t codes[] = {%s};
static void print(void *context, const unit_model_event *event)
{
    (void)context;
    printf("%%ld\\n", (long)event->index);
}
int main(void)
{
    static unit_model model;
    const unit_model_listener listener = {NULL, print, NULL, NULL};
    unit_model_reset(&model);
    for (int pass = 0; pass < 2; pass++) {
        for (unsigned n = 0; n < sizeof codes / sizeof *codes; n++)
            unit_model_push(&model, &(unit_model_sample){{codes[n]}}, &listener);
        unit_model_load(&model, writes, sizeof writes / sizeof *writes, 1, &listener);
    }
}
"""


@pytest.mark.parametrize("streams", [1, 2])
def test_the_exported_c_model_takes_the_cores_writes(tmp_path, streams):
    family, (spec, *_) = random_family(0, streams=streams)
    plan = family.loaded(spec)
    samples = hard_input(plan)
    for name, text in CModel(replace(family.plan, name="unit")).files.items():
        (tmp_path / name).write_text(text)
    writes = ", ".join(f"{{{offset}, {word}u}}" for offset, word in load_writes(plan))
    (tmp_path / "main.c").write_text(FIRMWARE % (writes, ", ".join(map(str, samples[:, -1]))))
    flags = "-std=c99", "-Wall", "-Wextra", "-Werror", "-fsanitize=undefined"
    run(tmp_path, "cc", *flags, "main.c", "unit_model.c", "-o", "main")
    found = (GoldenModel(each).run(samples).events for each in (family.plan, plan))
    expected = [str(event.index) for event in chain(*found) if event.stream == streams - 1]
    assert run(tmp_path, "./main").split() == expected and len(expected) > 4
