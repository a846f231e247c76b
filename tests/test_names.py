"""A user's name is never a key of ours, so it changes nothing but labels."""

import random
import re
from pathlib import Path

import numpy as np
import pytest

import alssm_hdl
from alssm import FloatEngine, GoldenModel, InputError, Spec, make_plan
from alssm.engines.runtime.checks import checked_recording
from alssm.engines.vectors.core import core_vectors
from alssm_sim import RtlEngine, verify
from tests.support.specs import assert_same, planned, single_window, with_weights
from tests.support.tools import icarus, needs

ROOT = Path(__file__).parents[1]
SAMPLES = np.random.default_rng(0).integers(-8, 8, 60)
SUSPECTS = "present", "last", "stream", "valid", "lattice", "signal", "readout_0", "lcr"


def identifiers():
    """Every word of the engines' source, in code or in a string. No estimate is named `index`."""
    words = set()
    for path in (ROOT / "reference").rglob("*.py"):
        code = re.sub(r'""".*?"""|#.*?\n', "", path.read_text("utf-8"), flags=re.DOTALL)
        words |= set(re.findall(r"\b[A-Za-z_]\w{0,63}\b", code))
    return sorted(words - {"index"})


def named(names, *, weights=0):
    """Each name is a segment, a model, a hypothesis, a detector, an estimate and a cluster."""
    first = names[0]
    tables = {"input": {"bits": 4, "weights": weights}, "accuracy": {"lcr": 0.1}}
    tables["segments"] = {name: {"from": -1, "to": 0, "weight": 1 / len(names)} for name in names}
    tables["models"] = {name: {"degree": 0} for name in names}
    tables["hypotheses"] = {name: {"shapes": [{name: [1]}]} for name in names} | {"0": {}}
    rule = {"against": "0", "threshold": 0.1, "distance": 2, "amplitudes": True}
    tables["detectors"] = {
        name: rule | {"test": name, "gates": [{"estimate": name, "min": -3}]} for name in names
    }
    tables["estimates"] = {name: {"hypothesis": name} for name in names}
    centres = {name: [number] for number, name in enumerate(names)}
    tables["features"] = {"0": {"hypothesis": first, "detectors": [first], "centres": centres}}
    return tables


def named_costs(names, *, weights=0):
    """Each name is a cost, with features of that name, or with weights an estimate."""
    window = single_window(-1, 0, degree=0, bits=4)
    cost = {key: window[key] for key in ("segments", "models", "hypotheses")}
    tables = {"input": {"bits": 4, "weights": weights}, "costs": dict.fromkeys(names, cost)}
    outputs = {name: {"cost": name, "hypothesis": "fit"} for name in names}
    tables["detectors"] = {name: window["detectors"]["any"] | {"cost": name} for name in names}
    return tables | {"estimates" if weights else "features": outputs}


def without_names(tables, names):
    """The hash, and the results of both engines and the vectors of a bench, in numbers alone."""
    spec = Spec(**tables)
    plan = make_plan(spec)
    numbers = {name: number for number, name in enumerate(names)}
    facts = [plan.hash]
    for engine in (GoldenModel(plan), FloatEngine(spec)):
        result = engine.run(SAMPLES)
        assert result.events
        facts += [column.tolist() for column in result.trace.values()]
        facts += [(e.index, numbers[e.detector], numbers.get(e.cluster)) for e in result.events]
    vectors = core_vectors(plan, {"noise": checked_recording(plan, SAMPLES)})
    return facts + [([*port.signals.values()], port.lasts) for port in vectors.ports.values()]


def assert_names_change_nothing(make, names, **options):
    neutral = [f"name{number}" for number in range(len(names))]
    expected = without_names(make(neutral, **options), neutral)
    assert without_names(make(names, **options), names) == expected


@pytest.mark.parametrize(("make", "weights"), [(named, 0), (named_costs, 0), (named_costs, 1)])
def test_names_that_look_like_ours(make, weights):
    assert_names_change_nothing(make, SUSPECTS, weights=weights)


@pytest.mark.slow
@pytest.mark.parametrize(("make", "batch"), [(named, 4), (named_costs, 16)])
@pytest.mark.parametrize("count", [160, pytest.param(None, marks=pytest.mark.release)])
def test_the_identifiers_of_the_source(make, batch, count):
    words = identifiers()
    assert len(words) > 3000
    words = random.Random(0).sample(words, count or len(words))
    neutral = [f"name{number}" for number in range(batch)]
    expected = without_names(make(neutral), neutral)
    for start in range(0, len(words), batch):
        names = words[min(start, len(words) - batch) :][:batch]
        assert without_names(make(names), names) == expected, names


@pytest.mark.slow
@needs("iverilog")
def test_a_core_and_its_benches_take_names_that_look_like_ours(tmp_path):
    spec = Spec(**named(SUSPECTS), name="small")
    plan = make_plan(spec)
    assert_same(RtlEngine(plan).run(SAMPLES), GoldenModel(plan).run(SAMPLES))
    assert verify(planned(named(SUSPECTS[:2])))["core"]
    alssm_hdl.export(spec, tmp_path, trace=True, registers=True)
    assert icarus(tmp_path).startswith("PASS")


@pytest.mark.parametrize(("name", "weights"), [("index", 0), ("present", 1)])
def test_an_estimate_cannot_take_the_name_of_another_column_of_the_trace(name, weights):
    tables = single_window(-1, 0) | {"estimates": {name: {"hypothesis": "fit"}}}
    with pytest.raises(InputError, match=f"the trace already has a column '{name}'"):
        planned(with_weights(tables, weights))
