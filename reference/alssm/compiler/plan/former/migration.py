"""Stored plans of earlier formats, each as the tables of the next one."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from alssm.compiler.rules.detector import PRESENCE_COLUMN

Table = dict[str, Any]

_KINDS = "cross_correlation", "energy", "gram"


def _from_format_1(plan: Table) -> Table:
    """Format 1 numbered the inputs of each kind of sum by themselves."""
    costs = plan["costs"]
    solver = costs.get("solver")
    crossed, energies, moments = (
        sum(len(recursion["sections"]) for recursion in plan.get(name, ())) for name in _KINDS
    )
    entries = [
        _renumbered(costs["energy"], range(crossed, crossed + energies)),
        *costs["projections"],
    ]
    squares = [square | {"source": 1 + n} for n, square in enumerate(costs["squares"])]
    parts = [0, *range(len(entries), len(entries) + len(squares))]
    readouts = []
    if solver:
        of_moments = range(crossed + energies, crossed + energies + moments)
        entries += [_renumbered(s, of_moments) for s in (*solver["gram"], solver["presence"])]
        presence = len(entries) - 1
        readouts = [
            {"name": PRESENCE_COLUMN, "source": presence, "word": entries[-1]["word"], "error": 0}
        ]

        def moved(value: int) -> int:
            """The presence is a new value, in front of all that the solver appends."""
            return value + (value >= presence)

        parts = [*map(moved, solver["results"])]
        for pivot in solver["pivots"]:
            pivot["divisor"] = moved(pivot["divisor"])
            for division in pivot["divisions"]:
                division["numerator"] = moved(division["numerator"])
            for update in pivot["updates"]:
                update["entry"] = moved(update["entry"])
                update["products"] = [[*map(moved, pair)] for pair in update["products"]]
    hypotheses = [h | {"cost": _renumbered(h["cost"], parts)} for h in costs["hypotheses"]]
    changed = {
        "entries": entries,
        "squares": squares,
        "hypotheses": hypotheses,
        "readouts": readouts,
    }
    return plan | {"costs": costs | changed}


def _from_format_2(plan: Table) -> Table:
    """Format 2 had one cost, and so one floor."""
    costs = plan["costs"]
    hypotheses = [hypothesis | {"floor": costs["floor"]} for hypothesis in costs["hypotheses"]]
    return plan | {"costs": costs | {"hypotheses": hypotheses}}


def _from_format_3(plan: Table) -> Table:
    """Format 3 fed the sample itself to the first section, and rounded every square to nearest."""
    for recursion in chain(*(plan.get(kind, ()) for kind in _KINDS)):
        width = recursion["width"]
        recursion["feeds_late"] = True
        sample = {"source": 0, "width": width, "coefficient": 1}
        word = {"width": width}
        for number, section in enumerate(recursion["sections"]):
            terms = [sample] if number == 0 else []
            entering = {"terms": terms, "offset": 0, "shift": 0, "word": word | {"fraction": 0}}
            section["entering"] = entering
            if number == 0:
                section["update"] = _renumbered(section["update"], (0, 4, 2, 3))
    for square in plan["costs"]["squares"]:
        square["offset"] = (1 << square["shift"]) >> 1
    return plan


# Formats 5 to 7 only added fields that have defaults.
MIGRATIONS: dict[int, Callable[[Table], Table]] = {
    1: _from_format_1,
    2: _from_format_2,
    3: _from_format_3,
    4: dict,
    5: dict,
    6: dict,
}


def _renumbered(operation: Table, sources: Sequence[int]) -> Table:
    terms = [term | {"source": sources[term["source"]]} for term in operation["terms"]]
    return operation | {"terms": terms}
