"""Adjustable cores against the golden model, with loads between recordings and within them."""

from itertools import chain

import numpy as np
import pytest
from amaranth.sim import Simulator

import alssm_hdl
from alssm import Family, GoldenModel, InputError, load_spec, load_writes, make_plan
from alssm.compiler.plan.registers import LoadAddresses, register_map, setting_words
from alssm.compiler.rules.detector import in_index_order
from alssm.compiler.spec.settings import with_settings
from alssm.recordings.example import example_ecg
from alssm_hdl import Architecture, Core, FreeRunningCore
from alssm_hdl.ports.registers import RegisterFile
from alssm_sim import RtlEngine
from tests.support.families import KINDS, assert_same, hard_input, random_family
from tests.support.tools import icarus, needs

FOLDED = Architecture("folded")
CASES = {
    **{f"{kind}, folded": (seed, FOLDED, {}) for seed, kind in enumerate(KINDS)},
    "lines, pipelined": (7, Architecture("pipelined"), {}),
    "template, for speed": (10, Architecture(optimise="speed"), {}),
    "scheduled": (14, Architecture(cycles=100), {}),
    "for energy": (11, Architecture(optimise="energy"), {}),
    "unpipelined": (4, Architecture("unpipelined", optimise="energy"), {}),
    "lanes": (4, Architecture(lanes=2), {"adjustable": ("shapes", "noise")}),
    "lanes of copies": (2, Architecture(lanes=2), {}),
    "hop": (0, FOLDED, {"hop": 3}),
    "zero edges": (0, Architecture("folded", optimise="area"), {"edges": "zero"}),
    "streams": (4, Architecture("pipelined"), {"streams": 3}),
}


@pytest.mark.parametrize("case", CASES)
def test_one_core_has_the_bits_of_each_spec_that_is_loaded(case):
    seed, architecture, options = CASES[case]
    family, specs = random_family(seed, **options)
    for plan in map(family.loaded, specs):
        samples = hard_input(plan, seed)
        engine = RtlEngine(plan, architecture=architecture)
        for recording in (samples, samples[:3], samples[::-1]):
            assert_same(
                engine.push(recording, last=True), GoldenModel(plan).push(recording, last=True)
            )


def test_a_tracker_and_its_blends_are_loaded():
    built = load_spec("qrs", rate=360)
    plan = Family(built).loaded(with_settings(built, ["input.noise=9"]))
    samples = example_ecg()[:2500]
    expected = GoldenModel(plan).run(samples)
    assert_same(RtlEngine(plan, architecture=FOLDED).run(samples), expected)
    assert expected.events


def test_each_stream_takes_its_own_shapes_from_ram():
    family, specs = random_family(4, streams=3)
    shapes = ([[3, -8, 1]], [[0, 2, 30]])
    states = len(specs[0].hypotheses["shaped"].shapes[0]["wave"])
    others = [
        with_settings(specs[0], [f"hypotheses.shaped.shapes.0.wave={s[0][:states]}"])
        for s in shapes
    ]
    plan = family.loaded(specs[0], dict(enumerate(others, 1)))
    samples = hard_input(plan)
    assert_same(RtlEngine(plan).run(samples), GoldenModel(plan).run(samples))


def test_lanes_refuse_adjustable_lengths():
    with pytest.raises(InputError, match="lengths cannot be adjustable"):
        RtlEngine(random_family(0)[0].plan, architecture=Architecture(lanes=2))


def simulated(design, *benches):
    """The last bench ends the simulation."""
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    for bench in benches:
        simulator.add_testbench(bench, background=bench is not benches[-1])
    simulator.run()


async def write(context, bus, address, word):
    context.set(bus.address, address)
    context.set(bus.write_data, word)
    context.set(bus.write, 1)
    await context.tick()
    context.set(bus.write, 0)


async def read(context, bus, address):
    context.set(bus.address, address)
    await context.tick()
    return context.get(bus.read_data)


def load_during_a_stream(core, plans, samples, *, stalls, pause):
    """Loads each plan while samples flow. Returns each recording's transfers, and its length."""
    random = np.random.default_rng(0)
    recordings = [[]]
    lengths = []
    commit, samples_before = LoadAddresses.of(plans[0])

    async def source(context):
        for code in samples.flat:
            while stalls and random.random() < 0.3:
                await context.tick()
            context.set(core.i.payload.data, int(code))
            context.set(core.i.valid, 1)
            while not (await context.tick().sample(core.i.ready))[-1]:
                pass
            context.set(core.i.valid, 0)

    async def sink(context):
        context.set(core.estimates.ready, 1)
        while True:
            context.set(core.o.ready, not stalls or random.random() < 0.3)
            *_, valid, ready, transfer = await context.tick().sample(
                core.o.valid, core.o.ready, core.o.payload
            )
            if valid and ready and transfer.last:
                recordings.append([])
            elif valid and ready:
                recordings[-1].append(transfer)

    async def host(context):
        bus = core.registers
        for before, plan in zip([plans[0].built, *plans], plans, strict=False):
            await context.tick().repeat(pause)
            *settings, _ = load_writes(plan)
            for offset, word in settings:
                await write(context, bus, offset // 4, word)
            for address, word in setting_words(before).items():
                assert await read(context, bus, address) == word
            await write(context, bus, commit, 1)
            while await read(context, bus, commit):
                pass
            lengths.append(await read(context, bus, samples_before))
        if hasattr(core, "overrun"):
            assert not context.get(core.overrun)
            await context.tick().repeat(core.latency)
            lengths.append(context.get(core.dead_time))

    simulated(core, source, sink, host)
    return recordings, lengths


def as_events(plan, transfers):
    scale = 2**plan.lcr_port.fraction
    stream = [each.data.stream if plan.streams > 1 else 0 for each in transfers]
    return sorted(
        zip(
            (t.data.index for t in transfers),
            stream,
            (t.data.lcr / scale for t in transfers),
            strict=True,
        )
    )


def expected_events(plan, samples):
    return [
        (event.index, event.stream, event.lcr)
        for event in in_index_order(
            GoldenModel(plan).push(samples, last=True).events, plan.detectors
        )
    ]


@pytest.mark.parametrize(
    ("seed", "architecture", "streams", "pause"),
    [
        (4, "pipelined", 1, 60),
        (0, "pipelined", 1, 60),
        (4, "pipelined", 2, 200),
        (4, "folded", 1, 20000),
    ],
)
def test_no_event_mixes_two_specs_when_loads_come_in_mid_stream(seed, architecture, streams, pause):
    family, specs = random_family(seed, streams=streams)
    plans = [*map(family.loaded, specs)]
    samples = hard_input(family.plan, length=5000)[::-1]
    core = Core(family.plan, architecture=architecture)
    recordings, lengths = load_during_a_stream(core, plans, samples, stalls=True, pause=pause)
    starts = np.cumsum([0, *lengths])
    for number, plan in enumerate([family.plan, *plans[:-1]]):
        expected = expected_events(plan, samples[starts[number] : starts[number + 1]])
        assert as_events(plan, recordings[number]) == expected
    assert len([*chain(*recordings[1:])]) > 2


def test_a_free_running_core_keeps_its_time_through_loads():
    family, specs = random_family(4)
    plans = [*map(family.loaded, specs)]
    samples = hard_input(family.plan, length=5000)[::-1]
    core = FreeRunningCore(family.plan)
    recordings, (*lengths, dead_time) = load_during_a_stream(
        core, plans, samples, stalls=False, pause=200
    )
    for plan, transfers, length in zip([family.plan, *plans], recordings, lengths, strict=False):
        (start,) = {each.timestamp - each.data.index for each in transfers}
        assert as_events(plan, transfers) == expected_events(plan, samples[start : start + length])
    skipped_before = start - sum(lengths[:-1])
    assert 0 < skipped_before < dead_time <= len(plans) * (core.latency + 10)


def test_a_write_takes_back_a_commit_that_still_waits():
    family, _ = random_family(4)
    registers = RegisterFile(family.plan)
    commit = LoadAddresses.of(family.plan).commit
    (address, word), *_ = setting_words(family.plan).items()

    async def host(context):
        bus = registers.bus
        for place, value in ((address, word + 1), (commit, 1), (address, word + 2)):
            await write(context, bus, place, value)
        context.set(registers.loading.may_start, 1)
        await context.tick().repeat(5)
        assert [await read(context, bus, each) for each in (commit, address)] == [0, word]
        await write(context, bus, commit, 1)
        await context.tick().repeat(5)
        assert [await read(context, bus, each) for each in (commit, address)] == [0, word + 2]

    simulated(registers, host)


def test_a_wide_setting_of_a_fixed_core_never_holds_half_of_a_value():
    plan = make_plan(with_settings(load_spec("notch"), ["input.bits=32", "input.noise=1000"]))
    (wide,) = (each for each in register_map(plan) if len(each.addresses) == 2)
    registers = RegisterFile(plan)
    in_force = registers.settings[0][wide.setting.name]

    async def host(context):
        seen = []
        for address, word in wide.words(-5).items():
            await write(context, registers.bus, address, word)
            seen.append(context.get(in_force))
        assert seen == [wide.setting.code, -5]

    simulated(registers, host)


@needs("iverilog")
@pytest.mark.parametrize(
    ("streams", "options"),
    [
        (1, {"bus": "axi4-lite"}),
        (2, {"target": "asic"}),
        (1, {"architecture": "folded", "target": "asic"}),
    ],
)
def test_an_export_passes_its_bench(tmp_path, streams, options):
    spec = random_family(4, streams=streams)[0].spec
    alssm_hdl.export(spec, tmp_path, adjustable=True, **options)
    assert icarus(tmp_path, spec.name).startswith("PASS")
