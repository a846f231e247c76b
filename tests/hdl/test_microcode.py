"""The folded schedule under an interpreter of its microcode, which needs no Verilator."""

from dataclasses import replace

import pytest

from alssm.engines.golden.model import graph_outputs
from alssm.engines.runtime.checks import checked_recording
from alssm_hdl.folded import operations
from alssm_hdl.folded.datapath import serial_part
from tests.support.microcode import Machine
from tests.support.pinned import PINNED_TABLES, pinned_recording, stored_plan
from tests.support.random_specs import random_tables
from tests.support.specs import planned

PLANS = [name for name, tables in PINNED_TABLES.items() if "lattice" not in tables]
PLANS += ["plan_format_1_weights", "plan_format_3"]


def mismatches(plan):
    """The outputs of the serial unit that differ from the golden model's, once they are whole."""
    plan = replace(plan, streams=1)
    graph = serial_part(plan.core_graph)
    recording = checked_recording(plan, *pinned_recording(plan, 2 * plan.window_length + 12))
    block = recording.padded(plan.padding[0], 0)
    found = Machine(graph).run([*block.samples.T, *block.weights.T][: len(graph.inputs)])
    expected = graph_outputs(graph, block)
    return [
        name
        for name, value in graph.outputs.items()
        if found[name][value.warm_up :] != expected[name][value.warm_up :].tolist()
    ]


@pytest.mark.parametrize("name", PLANS)
def test_a_stored_plan_gives_the_golden_bits(name):
    assert mismatches(stored_plan(name)) == []


@pytest.mark.parametrize("seed", range(300, 312))
def test_a_random_spec_gives_the_golden_bits(seed):
    tables = random_tables(seed, longest=20, most_degree=2, weights=2 * (seed == 300))
    assert mismatches(planned(tables)) == []


def test_a_fault_in_the_schedule_is_found(monkeypatch):
    sound = operations.linear
    monkeypatch.setattr(
        operations, "linear", lambda terms, offset=0, shift=0: sound(terms, offset - 1, shift)
    )
    assert mismatches(stored_plan("channels"))
