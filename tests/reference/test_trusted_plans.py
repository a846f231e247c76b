"""What a plan's hash covers, and the plans that are refused."""

import json
import random

import pytest

from alssm import InputError, Plan, make_plan, parse_spec
from alssm.compiler.planner import planner
from alssm.compiler.planner.datapath import DatapathDesigner
from tests.support.pinned import golden_digests, stored_plan, stored_text
from tests.support.specs import SMALL_TOML, planned, single_window

# They describe a plan, and decide no bit.
DESCRIPTIONS = {"format", "name", "segments", "segment", "error", "columns", "rank"}
DESCRIPTIONS |= {"least_energy", "least_energy_at_half", "bound", "planner_revision"}


def leaves(table, path=()):
    """The path to each number, flag and name in some JSON."""
    if isinstance(table, dict | list):
        for key in table if isinstance(table, dict) else range(len(table)):
            yield from leaves(table[key], (*path, key))
    elif table is not None:
        yield path


def changed(stored, path, change):
    table, value = _at(stored, path[:-1]), _at(stored, path)
    table[path[-1]] = change(value)
    text = json.dumps(stored)
    table[path[-1]] = value
    return text


def nudged(value):
    if isinstance(value, str):
        return value + "x"
    return (not value) if isinstance(value, bool) else value + 1


@pytest.mark.parametrize(
    "name", ["channels_with_weights", "searches", "clusters", "harmonics", "analysis", "tracker"]
)
def test_a_changed_plan_is_refused_or_has_another_hash_or_has_the_same_bits(name):
    plan = stored_plan(name)
    stored, bits = json.loads(plan.to_json()), golden_digests(plan)
    # One of each kind of field.
    paths = [*leaves(stored)]
    random.Random(0).shuffle(paths)
    kinds = {tuple(key for key in path if isinstance(key, str)): path for path in paths}
    for path in kinds.values():
        try:
            other = Plan.from_json(changed(stored, path, nudged))
        except InputError:
            continue
        if DESCRIPTIONS.intersection(path):
            assert other.hash == plan.hash, path
        elif other.hash == plan.hash and not isinstance(_at(stored, path), str):
            assert golden_digests(other) == bits, path


def _at(table, path):
    return _at(table[path[0]], path[1:]) if path else table


@pytest.mark.parametrize("name", ["channels_with_weights", "tracker", "analysis", "harmonics"])
@pytest.mark.parametrize("value", [-1, 10**12, None, "x"])
@pytest.mark.parametrize("is_former", [False, True])
def test_a_wild_value_anywhere_is_refused_or_taken_and_nothing_else(name, value, is_former):
    stored = json.loads(stored_text(name) if is_former else stored_plan(name).to_json())
    kinds = {tuple(key for key in path if isinstance(key, str)): path for path in leaves(stored)}
    refused = 0
    for path in kinds.values():
        try:
            assert Plan.from_json(changed(stored, path, lambda _: value)).hash
        except InputError:
            refused += 1
    assert refused > len(kinds) / 5


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("bits",), 9, "cross_correlation_0: an operand has a wrong width"),
        (("samples_after",), 3, "samples_after is 3, which is out of range"),
        (("name",), "a; endmodule", "cannot name a Verilog module"),
        (("cross_correlation", 0, "delay"), 500, "needs samples outside the window"),
        (("cross_correlation", 0, "channel"), 1, "refers to number 1, which is not there"),
        (("costs", "entries", 0, "terms", 0, "source"), -1, "refers to number -1"),
        (("costs", "entries", 1, "word", "width"), 5, "square_0: an operand has a wrong width"),
        (("costs", "hypotheses", 0, "floor"), 0, "a logarithm's operand can be zero"),
        (("logarithm", "knots"), [0, 1], "table is not whole"),
        (("logarithm", "word", "fraction"), 3, "an LCR does not fit its port"),
        (("detectors", 0, "against"), "flat", "refers to 'flat', which is not there"),
        (("detectors", 0, "name"), "=cmd()", "is not sound"),
        (("detectors", 0, "distance"), -4, "a distance is -4"),
        (("detectors", 0, "threshold"), float("nan"), "not finite"),
        (("estimates",), ["level"], "no readout is named 'level'"),
    ],
)
def test_an_inconsistent_plan_is_refused_with_its_fault(path, value, message):
    stored = json.loads(stored_text("two_sided_line"))
    with pytest.raises(InputError, match=f"not consistent .*{message}"):
        Plan.from_json(changed(stored, path, lambda _: value))


@pytest.mark.parametrize(
    ("role", "path", "value", "message"),
    [
        ("entry", ("unit",), "a; endmodule", "the name 'a; endmodule' is not sound"),
        ("entry", ("unit",), "logarithm", "the units form a circle"),
        ("entry", ("operands", 0), "entry_9", "no value is named 'entry_9'"),
        ("entry", ("results", 0, "highest"), 5, "a type is wrong"),
        ("entry", ("results", 0, "bound", "error"), -1, "has no sound bound"),
        ("cross_correlation", ("operation", "delay"), 1, "its taps do not fit its window"),
        ("cross_correlation", ("operands", 1), "sample_0", "its taps do not fit its window"),
        ("log_cost", ("operation", "knots", 1), 1, "the logarithms differ in their tables"),
    ],
)
def test_a_graph_that_a_back_end_would_get_wrong_is_refused(role, path, value, message):
    stored = json.loads(make_plan(parse_spec(SMALL_TOML)).to_json())
    number = [node["role"] for node in stored["graph"]["nodes"]].index(role)
    with pytest.raises(InputError, match=f"not consistent .*{message}"):
        Plan.from_json(changed(stored, ("graph", "nodes", number, *path), lambda _: value))


@pytest.mark.parametrize(
    ("key", "value", "fault"),
    [
        ("share", 255, "share"),
        ("share", 33, "share"),
        ("refractory", 60, "hold"),
        ("hold", 60, "learning"),
        ("relearning", 50, "relearning"),
        ("interval", 2047, "interval"),
        ("depth", 256, "depth"),
    ],
)
@pytest.mark.parametrize("is_former", [False, True])
def test_a_stage_is_held_to_the_limits_of_its_spec(key, value, fault, is_former):
    stored = json.loads(stored_text("tracker") if is_former else stored_plan("tracker").to_json())
    with pytest.raises(InputError, match=f"tracker.{fault} is .* out of range"):
        Plan.from_json(changed(stored, ("detectors", 0, "tracker", key), lambda _: value))


def test_a_stage_of_a_later_release_is_not_dropped_in_silence():
    stored = json.loads(stored_plan("tracker").to_json())
    stored["detectors"][0]["episodes"] = {}
    with pytest.raises(InputError, match=r"'episodes', which is not known.*upgrade"):
        Plan.from_json(json.dumps(stored))


def test_a_changed_plan_loses_its_stored_former_hash():
    plan = stored_plan("two_sided_line")
    stored = json.loads(plan.to_json())
    assert Plan.from_json(json.dumps(stored)).former_hash == plan.former_hash
    other = Plan.from_json(changed(stored, ("detectors", 0, "distance"), nudged))
    assert other.former_hash == other.hash != plan.hash


def test_a_spec_can_name_the_planners_revision(monkeypatch):
    def finer(spec, costs):
        accuracy = spec.accuracy.model_copy(update={"lcr": 0.001})
        return planner.REVISIONS[1](spec.model_copy(update={"accuracy": accuracy}), costs)

    released = stored_plan("two_sided_line")
    with pytest.raises(InputError, match=r"planner_revision: 99 is not known.*upgrade"):
        make_plan(parse_spec("planner_revision = 99\n" + SMALL_TOML))
    monkeypatch.setitem(planner.REVISIONS, 99, finer)
    newest, named = (
        make_plan(parse_spec(key + SMALL_TOML)) for key in ("", "planner_revision = 1\n")
    )
    assert (named.planner_revision, named.hash) == (1, released.hash)
    assert (newest.planner_revision, newest.hash != released.hash) == (99, True)


def test_the_hash_covers_unsigned_input_and_the_plan_keeps_it():
    signed, unsigned = (
        make_plan(parse_spec(SMALL_TOML.replace("bits = 8", f"bits = 8\nunsigned = {flag}")))
        for flag in ("false", "true")
    )
    assert signed.hash != unsigned.hash == Plan.from_json(unsigned.to_json()).hash
    assert signed.former_hash == unsigned.former_hash


def test_an_lcr_that_its_port_cannot_hold_is_refused():
    tables = single_window(-2, 2, degree=0)
    tables["hypotheses"]["silence"] = {"fixed": {"curve": [1e60]}}
    with pytest.raises(InputError, match="an LCR could pass 128"):
        planned(tables)


def test_a_search_for_word_lengths_that_gets_nowhere_ends(monkeypatch):
    sound = DatapathDesigner.design
    monkeypatch.setattr(DatapathDesigner, "design", lambda self, *_: sound(self, 9, 9))
    with pytest.raises(InputError, match="the planner finds no word lengths"):
        planned(single_window(-2, 2, gamma=0.9))
