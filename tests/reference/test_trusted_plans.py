"""What a plan's hash covers, and the plans that are refused."""

import json
import random

import pytest

from alssm import InputError, Plan, make_plan, parse_spec
from alssm.compiler.planner import planner
from tests.support.pinned import golden_digests, stored_plan
from tests.support.specs import SMALL_TOML, planned, single_window

# They describe a plan, and decide no bit.
DESCRIPTIONS = {"format", "name", "segments", "segment", "error", "columns", "rank"}
DESCRIPTIONS |= {"least_energy", "least_energy_at_half"}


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
def test_a_wild_value_anywhere_is_refused_or_taken_and_nothing_else(name, value):
    stored = json.loads(stored_plan(name).to_json())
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
        (("costs", "hypotheses", 0, "floor"), 0, "a floor is not positive"),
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
    stored = json.loads(stored_plan("two_sided_line").to_json())
    with pytest.raises(InputError, match=f"not consistent .*{message}"):
        Plan.from_json(changed(stored, path, lambda _: value))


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
    sound = planner.DatapathDesigner.design
    monkeypatch.setattr(planner.DatapathDesigner, "design", lambda self, *_: sound(self, 9, 9))
    with pytest.raises(InputError, match="the planner finds no word lengths"):
        planned(single_window(-2, 2, gamma=0.9))
