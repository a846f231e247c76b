"""Every hypothesis's best state x and its cost J, at every sample."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.spec.blends import BlendPart, Parts
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.hypotheses import Constraint, StateVector
from alssm.compiler.spec.readouts import Readout
from alssm.engines.floating.cost import FloatCost
from alssm.engines.runtime.checks import checked_recording
from alssm.maths.precise import real


@dataclass(frozen=True)
class Fits:
    """What each hypothesis makes of the window around each sample, by the hypothesis's name.

    Attributes:
        index: The samples that have a result.
        states: The best x, by sample, channel and state, in the order of the models.
        costs: J at that x, summed over the channels. It does not include ε.
        floor: ε, which an LCR adds to both of its costs.
    """

    index: NDArray[np.int64]
    states: dict[str, NDArray[np.float64]]
    costs: dict[str, NDArray[np.float64]]
    floor: float


def fits_of(cost: CompositeCost, samples: ArrayLike, weights: ArrayLike | None) -> Fits:
    """Returns the fits of all the hypotheses in `cost`. Each state is read as an estimate is."""
    places = [*product(range(cost.channels), range(len(cost.states)))]
    readouts = {
        f"{name}.{number}": _state_readout(name, cost.hypotheses[name], place)
        for name, (number, place) in product(cost.hypotheses, enumerate(places))
    }
    parts: dict[str, Parts] = {name: (BlendPart(name),) for name in cost.hypotheses}
    fitter = FloatCost(replace(cost, readouts=readouts, parts=parts, detectors=(), fullest=None))
    block = checked_recording(cost, samples, weights, whole=False).padded(*cost.padding)
    positions = range(cost.samples_before, len(block) - cost.samples_after)
    costs, values = fitter.signals(block, positions)
    states = {}
    for name in cost.hypotheses:
        columns = np.column_stack([values[f"{name}.{number}"] for number in range(len(places))])
        states[name] = columns.reshape(len(positions), cost.channels, len(cost.states))
    return Fits(
        np.array(positions) - cost.padding[0],
        states,
        {name: np.maximum(costs[name] - fitter.floor, 0) for name in cost.hypotheses},
        fitter.floor,
    )


def _state_readout(name: str, constraint: Constraint, place: tuple[int, int]) -> Readout:
    def entry(vector: StateVector) -> Fraction:
        return sum((value for *at, value in vector if tuple(at) == place), Fraction())

    gains = (
        0 if number in constraint.zeroed else real(entry(column.values))
        for number, column in enumerate(constraint.columns)
    )
    return Readout(name, tuple(gains), real(entry(constraint.fixed)))
