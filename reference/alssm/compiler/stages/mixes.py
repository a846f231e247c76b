"""Mixes: a weight on the logarithm of each of some hypotheses' costs."""

from collections.abc import Mapping

from alssm.compiler.limits import MOST_MIX_WEIGHT
from alssm.compiler.stages.stage import SpecContext
from alssm.system.errors import InputError, require_known

MIX_FRACTION = 8
# Some hypotheses, each with its weight in codes.
Mix = tuple[tuple[str, int], ...]


def mix_of(weights: Mapping[str, float], context: SpecContext, key: str) -> Mix:
    require_known("hypothesis", weights, context.hypotheses, key)
    if sum(map(abs, weights.values())) > MOST_MIX_WEIGHT:
        raise InputError(f"{key}: the weights add up to over {MOST_MIX_WEIGHT}; lower them")
    return tuple((name, round(weight * 2**MIX_FRACTION)) for name, weight in weights.items())
