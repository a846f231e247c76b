"""The baselines do the job that they are compared on."""

import numpy as np
from amaranth.sim import Simulator

from alssm import FloatEngine, GoldenModel, make_plan, parse_spec
from alssm.compiler.graph.graph import numbered
from alssm.compiler.graph.interpreter import Interpreter
from alssm.engines.golden.model import signals_of
from alssm.recordings.example import example_ecg
from alssm_hdl.lib.pipeline import fields
from benchmarks import drift
from benchmarks.performance.__main__ import PAGE, TABLES
from benchmarks.performance.case import notch
from benchmarks.performance.direct_form import FilterBank, filters
from benchmarks.performance.engines import lmlib_notch
from benchmarks.performance.tables import Table, with_generated
from tests.support.specs import SMALL_TOML, hard_recording


def filtered(bank, samples):
    signals = [samples**2, *[samples] * (len(bank) - 1)]
    return [
        (
            np.convolve(signal.astype(object), np.array(f.taps, object), "valid")
            + (1 << (f.shift - 1))
        )
        >> f.shift
        for f, signal in zip(bank, signals, strict=True)
    ]


def test_the_direct_form_gives_the_lcr_within_the_same_bound():
    plan = make_plan(spec := notch(revision=1))
    samples = hard_recording(plan)[:, 0]
    entries = numbered("entry", filtered(filters(spec, plan), samples))
    rest = plan.graph.part(["cost", "logarithm"])
    count = len(entries["entry_0"])
    results = Interpreter(rest).push([entries[value.name] for value in rest.inputs], count)
    logarithms = numbered("logarithm", results.values())
    realised = spec.two_sided_line.model_copy(update={"gamma": [s.gamma for s in plan.segments]})
    exact = FloatEngine(spec.model_copy(update={"two_sided_line": realised})).run(samples).trace
    for name, lcr in signals_of(plan, logarithms).lcrs.items():
        assert np.abs(lcr - exact[name]).max() <= plan.error.arithmetic


def test_the_direct_forms_circuit_is_its_filters():
    plan = make_plan(spec := parse_spec("planner_revision = 1\n" + SMALL_TOML))
    bank, samples, seen = filters(spec, plan), hard_recording(plan)[:, 0], []
    unit = FilterBank(plan, bank, spare_multipliers=4)

    async def bench(context):
        context.set(unit.i.valid, 1)
        for sample in [*samples.tolist(), *[0] * unit.latency]:
            context.set(unit.i.sample_0, sample)
            seen.append([context.get(port) for port in fields(unit.o)])
            await context.tick()

    simulator = Simulator(unit)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    expected = np.transpose(filtered(bank, samples)).tolist()
    assert seen[-len(expected) :] == expected


def test_lmlib_is_timed_on_the_same_lcr():
    samples = example_ecg()[:5000]
    ours = GoldenModel(make_plan(notch())).run(samples)
    (lcr,) = ours.trace.values()
    assert np.median(np.abs(lmlib_notch(samples)[ours.index] - lcr)) < 0.005


def test_each_table_has_its_place_and_replaces_only_itself():
    page = PAGE.read_text("utf-8")
    table = Table(["a", "b"], [[3000, "x"]]).markdown()
    for name in TABLES:
        changed = with_generated(page, name, table)
        assert f"{name} -->\n\n| a | b |\n|---|---|\n| 3,000 | x |\n\n<!-- end -->" in changed
        assert with_generated(changed, name, table) == changed
        assert changed.count("\n#") == page.count("\n#")


def test_a_second_pass_does_not_drift(tmp_path, monkeypatch):
    (tmp_path / "small.toml").write_text(SMALL_TOML)
    monkeypatch.setattr("sys.argv", ["drift", str(tmp_path / "small.toml"), "--samples", "1"])
    assert drift.main() == 0
