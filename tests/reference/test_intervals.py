"""The field `interval`, in the engines of software and on the command line."""

import csv
import io
import pickle
import sys

import numpy as np
import pytest

from alssm import CEngine, FloatEngine, GoldenModel, Plan, Spec, make_plan
from alssm_cli.main import main
from tests.support.detectors import linked_tables
from tests.support.intervals import assert_intervals_are_differences, with_intervals
from tests.support.specs import (
    SMALL_TOML,
    assert_same,
    flood_of_events,
    in_chunks,
    planned,
    small_recording,
    system_recording,
)
from tests.support.tools import run
from tests.support.trackers import spiky, tracked_tables

CASES = {
    "pickers": (flood_of_events(), {"any", "größer"}),
    "searches and adaptive thresholds": (linked_tables(0), {"any", "s1", "s3"}),
    "a tracker on three streams": (tracked_tables(0, streams=3), {"beat", "near"}),
}


@pytest.mark.parametrize("name", CASES)
def test_every_engine_gives_the_differences_and_the_same_events(name):
    tables, asked = CASES[name]
    spec = Spec(**with_intervals(tables, asked))
    plan, plain = make_plan(spec), planned(tables)
    samples = spiky(0, 1500, 3) if plan.streams > 1 else system_recording(plan, 0)
    golden = GoldenModel(plan).run(samples)
    for result in (golden, FloatEngine(spec).run(samples)):
        assert_intervals_are_differences(result.events, asked)
    assert_same(CEngine(plan).run(samples), golden)
    assert {*in_chunks(GoldenModel(plan), samples, 0).events} == {*golden.events}
    places = [
        [(e.index, e.detector) for e in r.events] for r in (golden, GoldenModel(plain).run(samples))
    ]
    assert places[0] == places[1]
    assert pickle.loads(pickle.dumps(golden.events)) == golden.events
    assert Plan.from_json(plan.to_json()) == plan
    assert plain.hash != plan.hash == plan.former_hash


def test_each_recording_starts_without_one():
    engine = GoldenModel(planned(with_intervals(flood_of_events(), {"any"})))
    samples = np.random.default_rng(0).integers(-32, 32, 40)
    assert engine.run(samples).events == engine.run(samples).events != []


def test_the_column_is_there_only_if_it_is_asked_for(tmp_path, capsys):
    (tmp_path / "small.toml").write_text(SMALL_TOML)
    np.savetxt(tmp_path / "small.csv", small_recording(), fmt="%d")

    def rows(*options):
        assert main(["run", f"{tmp_path}/small.toml", f"{tmp_path}/small.csv", *options]) == 0
        return [*csv.reader(io.StringIO(capsys.readouterr().out))]

    plain, asked = rows(), rows("--set", "corner.interval=true")
    assert [row[:-1] for row in asked] == plain
    assert [row[-1] for row in asked] == ["interval", "", "20", "20", "20", "20"]


@pytest.mark.parametrize("options", [["small.csv"], ["-", "--live"]])
def test_an_interval_across_a_long_gap_is_left_empty(tmp_path, options):
    (tmp_path / "small.toml").write_text(SMALL_TOML + "interval = true")
    samples = np.tile(small_recording()[:40], 5).astype(float)
    samples[72:109] = np.nan
    np.savetxt(tmp_path / "small.csv", samples, fmt="%g")
    command = (
        f"{sys.executable} -m alssm_cli run small.toml {' '.join(options)} < small.csv 2> notes"
    )
    rows = csv.DictReader(io.StringIO(run(tmp_path, "sh", "-c", command)))
    intervals = {int(row["index"]): row["interval"] for row in rows}
    assert intervals == dict.fromkeys((40, 60, 140, 160, 180), "20") | {20: "", 120: ""}
