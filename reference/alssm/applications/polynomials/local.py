"""Local polynomials of every channel at every sample, as the features of a core."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from alssm.applications.features.space import FeatureSpace
from alssm.applications.polynomials.calculus import Floats
from alssm.compiler.limits import MOST_DEGREE
from alssm.compiler.planner.planner import make_plan
from alssm.compiler.spec.reading import spec_of
from alssm.compiler.spec.schema import Spec
from alssm.engines.golden.model import GoldenModel
from alssm.engines.runtime.engine import Engine
from alssm.maths.fixed_point import code_range
from alssm.system.errors import InputError

EngineMaker = Callable[[Spec], Engine]

BITS = 18
LONGEST_FIT = 100_000


def golden_model(spec: Spec) -> Engine:
    """The default source of features: the bits of a core."""
    return GoldenModel(make_plan(spec))


class LocalPolynomials:
    """Least-squares polynomials in x = offset / `scale`, on a flat window around each sample.

    Attributes:
        spec: The spec of the core, whose features are theirs.
        offsets: The offsets of the window.
        matrix: One channel's V: its features are V times its coefficients.
    """

    def __init__(self, channels: int, degree: int, window: int) -> None:
        if not 1 <= degree <= MOST_DEGREE:
            raise InputError(f"the degree {degree} is not possible; use 1 to {MOST_DEGREE}")
        if not degree < window <= LONGEST_FIT:
            raise InputError(
                f"a window of {window:,} samples does not suit the degree {degree}; "
                f"use {degree + 1} to {LONGEST_FIT:,}"
            )
        self.offsets = range(-(window // 2), window - window // 2)
        self.scale = window // 2
        tables = {
            "input": {"bits": BITS},
            "segments": {"window": {"from": self.offsets[0], "to": self.offsets[-1]}},
            "models": {"curve": {"degree": degree, "scale": self.scale}},
            "hypotheses": {"fit": {"free": ["curve"]}},
            "features": {"z": {"hypothesis": "fit"}},
        }
        self.matrix = FeatureSpace(spec_of(tables, rate=None), "fit").matrix
        self.spec = spec_of(tables | {"input": {"bits": BITS, "channels": channels}}, rate=None)

    def features(self, codes: Floats, make_engine: EngineMaker) -> Iterator[tuple[range, Floats]]:
        """Some indices at a time, with their features by index, channel and power.

        They are NaN where a sample of the window is.
        """
        if len(codes) < len(self.offsets):
            raise InputError(
                f"the recording's samples, {len(codes):,}, are fewer than the window of "
                f"{len(self.offsets):,}; use a longer recording or a shorter window"
            )
        is_lost = np.isnan(codes)
        channels = codes.shape[1]
        lost_before = np.concatenate([[0], np.cumsum(is_lost.any(axis=1))])
        for part in make_engine(self.spec).stream(np.where(is_lost, 0, codes)):
            if len(part.index):
                features = np.array([*part.trace.values()]).reshape(-1, channels, len(part.index)).T
                ends = (
                    lost_before[part.index + self.offsets.stop],
                    lost_before[part.index + self.offsets.start],
                )
                features[np.not_equal(*ends)] = np.nan
                yield range(part.index[0], part.index[-1] + 1), features


def checked_columns(samples: ArrayLike, channels: int) -> Floats:
    """Returns the samples as an array, if they are so many columns and none is infinite."""
    values = np.asarray(samples, float)
    if values.ndim != 2 or values.shape[1] != channels or np.isinf(values).any():
        raise InputError(
            f"the samples have the shape {values.shape}, or are infinite; "
            f"give {channels} columns of numbers"
        )
    return values


def in_codes(samples: ArrayLike, channels: int) -> tuple[Floats, float]:
    """Samples in any unit, scaled to fill the input's range; and the factor. NaN stays."""
    values = checked_columns(samples, channels)
    peak = np.nanmax(np.abs(values), initial=0)
    factor = code_range(BITS)[1] / peak if peak > 1e-290 else 1
    return np.rint(values * factor), float(factor)
