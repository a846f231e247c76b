"""Whether a spec's results change with the gain or the offset of its input."""

import numpy as np

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.costs import CostSet
from alssm.engines.floating.direct import DirectFitter
from alssm.engines.runtime.block import Block

# A noise floor of up to so many codes stands for the rounding, and is no threshold on amplitude.
_ROUNDING_NOISE = 1
_PROBE_OFFSET = 100.0


def depends_on_gain(whole: CostSet) -> bool:
    """Whether any detector compares with an amplitude: such as noise, a gate or a centre."""
    for rule in whole.comparing:
        cost = whole.costs[rule.cost]
        if cost.noise > _ROUNDING_NOISE or rule.clusters or rule.takes_estimates:
            return True
        if any(gate.lowest or gate.highest for gate in rule.gates):
            return True
        if any(cost.hypotheses[name].fixed for name in cost.scored):
            return True
    return False


def ignores_offset(whole: CostSet) -> bool:
    """Whether a constant that is added to each channel changes no cost and no readout."""
    if whole.lattice or whole.correlations:
        return False
    return all(map(_cost_ignores_offset, whole.costs.values()))


def _cost_ignores_offset(cost: CompositeCost) -> bool:
    random = np.random.default_rng(0)
    samples = random.normal(size=(cost.window_length, cost.channels))
    weights = np.full(samples.shape, cost.full_weight)
    results = []
    for offsets in (0, _PROBE_OFFSET * random.uniform(1, 2, cost.channels)):
        fitter = DirectFitter(cost, Block(samples + offsets, weights))
        costs, readouts = fitter.signals([cost.samples_before])
        results.append(np.concatenate([*(costs[name] for name in cost.scored), *readouts.values()]))
    return np.allclose(results[0], results[1], rtol=1e-6, atol=1e-9)
