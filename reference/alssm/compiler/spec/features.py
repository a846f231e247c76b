"""A spec's feature vectors, and the centres that label them, as readouts."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

from alssm.compiler.spec import schema
from alssm.compiler.spec.hypotheses import Constraint, StateVector
from alssm.compiler.spec.readouts import FeatureSum, Readout
from alssm.maths.precise import Real, mp
from alssm.system.errors import InputError, require_known

_LARGEST_CENTRE = 1e18


@dataclass(frozen=True)
class FeatureReadouts:
    """The entries of z; and for each centre, by its label, a closeness that the nearest wins."""

    entries: dict[str, Readout]
    closeness: dict[str, Readout]


def feature_name(table: str, number: int) -> str:
    return f"{table}.{number}"


def closeness_name(table: str, label: str) -> str:
    return f"{table}.centre.{label}"


def feature_columns(constraint: Constraint, background: tuple[StateVector, ...]) -> list[int]:
    """The numbers of the columns that bring a feature each."""
    return [n for n, column in enumerate(constraint.columns) if column.values not in background]


def feature_readouts(
    name: str, table: schema.Features, constraints: Mapping[str, Constraint]
) -> FeatureReadouts:
    key = f"features.{name}"
    beyond = [] if table.beyond is None else [table.beyond]
    require_known("hypothesis", [table.hypothesis], constraints, f"{key}.hypothesis")
    require_known("hypothesis", beyond, constraints, f"{key}.beyond")
    background = tuple(c.values for c in constraints[beyond[0]].columns) if beyond else ()
    count = len(feature_columns(constraints[table.hypothesis], background))
    if not count:
        nothing = "nothing to fit beyond that" if beyond else "nothing to fit"
        raise InputError(
            f"{key}: {table.hypothesis!r} has {nothing}; "
            "choose a hypothesis with more free models or shapes"
        )

    def readout(weights: list[Real], constant: Real = 0) -> Readout:
        return Readout(table.hypothesis, (), constant, features=FeatureSum(background, (*weights,)))

    entries = {
        feature_name(name, feature): readout([int(n == feature) for n in range(count)])
        for feature in range(count)
    }
    centres = _checked_centres(table, count, f"{key}.centres")
    # ‖z − c₀‖² − ‖z − c‖² is linear in z. It is divided by twice the least distance between
    # two centres, so that errors of e in it move no border by more than 2e.
    first = next(iter(centres.values()), [])
    scale = min((mp.norm(_less(a, b)) for a, b in combinations(centres.values(), 2)), default=1)
    closeness = {
        closeness_name(name, label): readout(
            [step / scale for step in _less(centre, first)],
            (mp.fdot(first, first) - mp.fdot(centre, centre)) / (2 * scale),
        )
        for label, centre in centres.items()
    }
    return FeatureReadouts(entries, closeness)


def _less(first: list[Real], second: list[Real]) -> list[Real]:
    return [a - b for a, b in zip(first, second, strict=True)]


def _checked_centres(table: schema.Features, count: int, key: str) -> dict[str, list[Real]]:
    labels: dict[tuple[float, ...], str] = {}
    for label, centre in table.centres.items():
        if len(centre) != count:
            raise InputError(
                f"{key}.{label}: has {len(centre)} values; give {count}, one for each feature"
            )
        if max(map(abs, centre)) > _LARGEST_CENTRE:
            raise InputError(f"{key}.{label}: no signal comes near it; keep it within ±1e18")
        if labels.setdefault(centre, label) != label:
            raise InputError(f"{key}.{label}: it is the same as {labels[centre]!r}; remove one")
    return {label: [*map(mp.mpf, centre)] for label, centre in table.centres.items()}
