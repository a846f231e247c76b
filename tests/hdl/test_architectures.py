"""The choice of a core, and the schedules between the two named ones. No Verilator is needed."""

import random
from dataclasses import replace

import pytest

from alssm import InputError, make_plan
from alssm.compiler.graph.graph import by_name
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.engines.golden.model import graph_outputs
from alssm.engines.runtime.checks import checked_recording
from alssm_boards.board import find_board
from alssm_boards.fit import choose, estimate, trade_off
from alssm_hdl import Architecture, Core
from alssm_hdl.core.architectures import architecture_of
from alssm_hdl.scheduled.datapath import scheduled_part
from alssm_hdl.scheduled.schedule import schedule_within
from benchmarks.performance.case import notch
from tests.support.jobs import Units
from tests.support.pinned import PINNED_TABLES, pinned_recording, stored_plan
from tests.support.random_specs import random_tables
from tests.support.specs import planned, single_window

NOTCH = make_plan(notch())
PLANS = [name for name, tables in PINNED_TABLES.items() if "lattice" not in tables]
PLANS += ["plan_format_1_weights", "plan_format_3"]


def assert_golden_bits(plan, cycles):
    plan = replace(plan, streams=1)
    part = scheduled_part(plan.core_graph)
    schedule = next(filter(None, (schedule_within(part, cycles << n) for n in range(5))))
    recording = checked_recording(plan, *pinned_recording(plan, 2 * plan.window_length + 12))
    edges = plan.core_graph.needed_for(by_name(part.inputs, part.outputs.values()))
    codes = graph_outputs(edges, recording.padded(plan.padding[0], 0))
    found = Units(schedule).run({value: codes[value.name] for value in part.inputs})
    for name, value in part.outputs.items():
        assert found[name][value.warm_up :] == codes[name][value.warm_up :].tolist()


@pytest.mark.parametrize("name", PLANS)
def test_the_schedule_of_a_stored_plan_gives_the_golden_bits(name):
    assert_golden_bits(stored_plan(name), random.Random(name).choice([16, 23, 50, 400]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300, 308))
def test_so_does_that_of_a_random_spec(seed):
    tables = random_tables(seed, longest=20, most_degree=2, weights=2 * (seed == 300))
    assert_golden_bits(planned(tables), random.Random(seed).randint(16, 200))


@pytest.mark.parametrize(
    ("cycles", "name", "units"),
    [
        (1, "pipelined", None),
        (15, "pipelined", None),
        (48, "scheduled", 3),
        (150, "scheduled", 1),
        (290, "scheduled", 1),
        (330, "folded", None),
    ],
)
def test_a_core_takes_no_more_cycles_than_it_is_given(cycles, name, units):
    asked = Architecture(cycles=cycles)
    assert architecture_of(NOTCH, asked).name == name
    assert Core(NOTCH, architecture=asked).cycles_per_sample <= cycles
    if units:
        assert len(schedule_within(scheduled_part(NOTCH.graph), cycles).units) == units


def test_each_slower_core_of_the_trade_off_is_smaller():
    options = trade_off(NOTCH, find_board("ulx3s"))
    cycles = [option.cycles_per_sample for option in options]
    luts = [option.core.luts for option in options]
    assert len(options) >= 6
    assert (cycles, luts) == (sorted(cycles), sorted(luts, reverse=True))


@pytest.mark.parametrize(
    ("board", "rate", "name"),
    [
        ("ulx3s", 50e3, "folded"),
        ("ulx3s", 1e6, "scheduled"),
        ("ulx3s", 2e6, "pipelined"),
        ("icebreaker", 200e3, "scheduled"),
    ],
)
def test_a_build_takes_the_smallest_core_that_keeps_up(board, rate, name):
    chosen, _ = choose(NOTCH, find_board(board), rate=rate)
    assert chosen.architecture.name == name
    assert chosen.samples_per_second >= rate


@pytest.mark.parametrize(("board", "lanes"), [("ulx3s_25f", 1), ("ulx3s", 1), ("ulx3s", 8)])
def test_an_optimised_core_spends_only_the_multipliers_that_the_chip_has(board, lanes):
    chip = find_board(board)
    plain, small = (
        estimate(NOTCH, chip, Architecture(lanes=lanes, optimise=goal)).core
        for goal in (None, "area")
    )
    assert plain.multipliers < small.multipliers <= chip.capacity.multipliers
    assert small.luts < plain.luts


def test_only_a_recursion_that_forgets_exactly_goes_without_a_shadow():
    def recursions(plan):
        return plan.graph.operations(WindowedRecursion)

    rectangular = recursions(planned(single_window(-9, 4, degree=3)))
    assert all(recursion.is_exact for recursion in rectangular)
    rounded = recursions(stored_plan("two_sided_line"))
    assert not any(recursion.is_exact for recursion in rounded)
    assert not any(replace(r, length=r.length + 1).is_exact for r in rectangular[:1])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("channels", {"cycles": 0}, "a whole number from 1"),
        ("channels", {"lanes": 3}, "give 1, 2, 4 or 8"),
        ("channels", {"optimise": "sped"}, "did you mean 'speed'"),
        ("channels", {"name": "scheduled"}, "unknown architecture"),
        ("channels", {"name": "folded", "lanes": 2}, "leave out one option"),
        ("channels", {"name": "folded", "cycles": 40}, r"the folded core takes \d+; raise it, or"),
        ("analysis", {"cycles": 2}, r"the folded core takes \d+; raise it$"),
        ("analysis", {"lanes": 2}, "it has no pipeline"),
        ("streams", {"lanes": 2}, "remove input.streams"),
        ("harmonics", {"lanes": 2}, "has harmonics or a snippet, which take only one sample"),
        ("channels", {"lanes": 2}, "use a LaneCore"),
    ],
)
def test_what_cannot_be_built_is_refused_with_the_cure(name, options, message):
    with pytest.raises(InputError, match=message):
        Core(stored_plan(name), architecture=Architecture(**options))
