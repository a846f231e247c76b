"""A spec from the cost objects of lmlib, the library of the method's authors.

The objects are read through their public attributes, so lmlib itself is never imported.
"""

import logging
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.limits import LABEL_PATTERN, MOST_DEGREE
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.reading import spec_of
from alssm.compiler.spec.schema import Detector, Estimate, Features, Hypothesis, Input, Spec
from alssm.system.errors import InputError, shortened

_log = logging.getLogger(__name__)

Table = dict[str, Any]


def from_lmlib(
    cost: object,
    hypotheses: Mapping[str, object] | None = None,
    *,
    input: Input | Mapping[str, Any] | None = None,
    steady_state: bool = True,
    detectors: Mapping[str, Detector | Mapping[str, Any]] | None = None,
    estimates: Mapping[str, Estimate | Mapping[str, Any]] | None = None,
    features: Mapping[str, Features | Mapping[str, Any]] | None = None,
    name: str = "alssm_core",
) -> Spec:
    """Returns the spec that computes what lmlib computes for a cost, at every index.

    The states keep lmlib's order and basis. Models and segments are named after their labels, or
    else `model_0`, `segment_0` and so on.

    Args:
        cost: A `CompositeCost` or a `CostSegment`.
        hypotheses: By name: None for a free fit, a matrix H, a pair (H, h), or a `Hypothesis`. With
            a row for each state, H and h serve every channel; with the rows of all channels in
            turn, they tie the channels together. By default there is one free fit, `fit`.
        input: The table `input` of the spec. By default, it is one channel of 16 bits.
        steady_state: As in `RLSAlssm`. If true, samples outside the recording count as zeros.
            If false, or if `input` has weights, they weigh nothing.
        detectors: The table `detectors` of the spec.
        estimates: The table `estimates`. If there is no other output, it holds `y_hat`, the value
            of the first hypothesis's fit at offset 0.
        features: The table `features`.
        name: The name of the Verilog module.

    Raises:
        InputError: If a part of the cost has no counterpart, or a matrix does not suit it.
    """
    alssms, segments, mapping, betas = _parts_of(cost)
    segment_names = _names(segments, "segment")
    used = [place for place, beta in enumerate(betas) if beta]
    models = {
        model_name: _model(model_name, alssm, {segment_names[p]: row[p] for p in used})
        for model_name, alssm, row in zip(_names(alssms, "model"), alssms, mapping, strict=True)
    }
    taken = _input(input, steady_state)
    orders = {model: len(alssm.A) for model, alssm in zip(models, alssms, strict=True)}
    constraints = {
        key: _hypothesis(f"hypotheses.{key}", given, orders, taken.channels)
        for key, given in (hypotheses or {"fit": None}).items()
    }
    if not (detectors or estimates or features):
        estimates = {"y_hat": {"hypothesis": next(iter(constraints)), "models": [*models]}}
    tables = {
        "name": name,
        "input": taken,
        "segments": {segment_names[p]: _segment(segments[p], betas[p]) for p in used},
        "models": models,
        "hypotheses": constraints,
        "detectors": detectors or {},
        "estimates": estimates or {},
        "features": features or {},
    }
    spec = spec_of(tables, rate=None)
    cost_set(spec)  # checks how the tables refer to one another
    if not taken.weights and hasattr(cost, "segment") and betas != [1]:
        _log.warning(
            "Note: lmlib leaves a lone CostSegment's beta out of its steady-state W, but not out "
            "of ξ and κ. This spec weighs all three, as RLSAlssm(steady_state=False) does"
        )
    return spec


def _parts_of(cost: Any) -> tuple[list[Any], list[Any], NDArray[np.float64], list[float]]:
    """Returns the models, the segments, the matrix F that maps them, and the segments' weights."""
    if hasattr(cost, "cost_terms"):
        raise InputError(
            "a cost over several dimensions, such as an image's, has no counterpart; "
            "give the cost of one dimension"
        )
    if hasattr(cost, "segments"):
        return (
            [*cost.alssms],
            [*cost.segments],
            np.asarray(cost.F, float),
            [*map(float, cost.betas)],
        )
    if hasattr(cost, "segment") and hasattr(cost, "alssm"):
        return [cost.alssm], [cost.segment], np.ones((1, 1)), [float(cost.beta)]
    raise InputError(
        f"{shortened(cost)} is no cost of lmlib; give a CompositeCost or a CostSegment"
    )


def _names(labelled: Sequence[Any], kind: str) -> list[str]:
    labels = [str(each.label) for each in labelled]
    return [
        label
        if re.fullmatch(rf"(?!{kind}_\d){LABEL_PATTERN}", label) and labels.count(label) == 1
        else f"{kind}_{number}"
        for number, label in enumerate(labels)
    ]


def _input(given: Input | Mapping[str, Any] | None, steady_state: bool) -> Input:
    table = given.model_dump(exclude_unset=True) if isinstance(given, Input) else dict(given or {})
    if not table.get("weights"):
        table = ({"edges": "zero"} if steady_state else {"weights": 1}) | table
    return spec_of({"input": {"bits": 16} | table}, rate=None).input


def _segment(segment: Any, beta: float) -> Table:
    first, last = (float(end) if math.isinf(end) else int(end) for end in (segment.a, segment.b))
    gamma = float(segment.gamma)
    return {"from": first, "to": last, "gamma": gamma, "origin": int(segment.delta), "weight": beta}


def _model(name: str, alssm: Any, factors: Mapping[str, float]) -> Table:
    """`factors` is its row of F, by the names of the segments."""
    transition = np.asarray(alssm.A)
    output = np.atleast_2d(alssm.C)
    if np.iscomplexobj(transition) or np.iscomplexobj(output):
        raise InputError(f"models.{name}: complex states have no counterpart; use AlssmSin")
    if len(output) > 1:
        raise InputError(
            f"models.{name}: a model with {len(output)} outputs has no counterpart; give it one, "
            "set input.channels, and tie the channels with the rows of H"
        )
    scales = {*factors.values()} - {0}
    if len(scales) != 1:
        raise InputError(
            f"models.{name}: its row of F, {[*map(float, factors.values())]}, has no counterpart; "
            "use 0 and one other value, with a model for each further value, and tie them with H"
        )
    on = {"on": [segment for segment, factor in factors.items() if factor]}
    row = scales.pop() * output[0]
    powers = range(len(row))
    pascal = [_binomials(power, powers) for power in powers]
    is_plain = np.array_equal(transition, pascal) and np.array_equal(row, np.eye(len(row))[0])
    if is_plain and powers[-1] <= MOST_DEGREE:
        return {"type": "polynomial", "degree": powers[-1]} | on
    return {"type": "state_space", "A": transition.astype(float).tolist(), "C": row.tolist()} | on


def _binomials(lower: int, uppers: Iterable[int]) -> list[int]:
    return [math.comb(upper, lower) for upper in uppers]


def _hypothesis(key: str, given: Any, orders: Mapping[str, int], channels: int) -> object:
    if isinstance(given, Hypothesis | Mapping):
        return given
    is_pair = isinstance(given, tuple) and len(given) == 2 and np.ndim(given[1]) == 1
    is_pair = is_pair and (given[0] is None or np.ndim(given[0]) == 2)
    matrix, fixed = given if is_pair else (given, None)
    table: Table = {"free": [*orders]}
    if matrix is not None:
        columns = _numbers(matrix, 2, f"{key}: H").T
        table = {"shapes": [_by_model(column, orders, channels, f"{key}: H") for column in columns]}
    if fixed is not None:
        table["fixed"] = _by_model(_numbers(fixed, 1, f"{key}: h"), orders, channels, f"{key}: h")
    return table


def _numbers(given: Any, dimensions: int, key: str) -> NDArray[np.float64]:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        values = np.zeros(())
    if values.ndim != dimensions:
        kind = "matrix" if dimensions == 2 else "vector"
        raise InputError(f"{key} is no {kind} of numbers; give one, with a row for each state")
    return values


def _by_model(
    vector: NDArray[np.float64], orders: Mapping[str, int], channels: int, key: str
) -> Table:
    """Returns a state vector as a table from model to values, without the models that are zero."""
    count = sum(orders.values())
    if len(vector) not in (count, count * channels):
        for_all = f", or {count * channels} for all channels" if channels > 1 else ""
        raise InputError(f"{key} has {len(vector)} rows; give {count}, one for each state{for_all}")
    states = vector if len(vector) == count else vector.reshape(channels, count)
    parts = np.split(states, np.cumsum([*orders.values()])[:-1], axis=-1)
    return {model: part.tolist() for model, part in zip(orders, parts, strict=True) if part.any()}
