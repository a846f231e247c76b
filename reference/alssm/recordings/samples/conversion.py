"""Scaling values to codes, and what happens to those that are out of range."""

import math

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.spec.schema import Input
from alssm.maths.fixed_point import code_range
from alssm.recordings.samples.scaling import Scaling, Survey, fitting_factor
from alssm.recordings.table.source import Floats
from alssm.recordings.table.timeline import Part
from alssm.system.errors import SampleError


class Converter:
    """With `clip`, what is out of range is clipped, and otherwise it is refused.

    The `survey` of the values gives the cure in such a refusal. `is_table` if they may be unsigned.
    """

    def __init__(
        self, taken: Input, scaling: Scaling, survey: Survey, *, clip: bool, is_table: bool
    ) -> None:
        self._taken = taken
        self._scaling = scaling
        self._survey = survey
        self._clips = clip
        self._is_table = is_table
        self._range = code_range(taken.bits)

    @property
    def fits_all(self) -> bool:
        """Whether every surveyed value becomes a code in range."""
        ends = np.rint(self._scaled(np.array([self._survey.least, self._survey.most])))
        lowest, highest = self._range
        return self._survey.is_finite and bool(((lowest <= ends) & (ends <= highest)).all())

    def unrounded(self, part: Part, values: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """The codes of a part's values, with NaN for lost ones, and which of them are clipped."""
        lowest, highest = self._range
        scaled = self._scaled(values)
        # Halves round to the even code, and only the lowest is even.
        outside = (scaled < lowest - 0.5) | (scaled >= highest + 0.5)
        if not outside.any():
            return scaled, outside
        if self._clips:
            return scaled.clip(lowest, highest), outside
        # The sample at the end of a bridge is the cause, and not the bridge.
        causes = outside & ~np.isnan(part.values)
        row, channel = np.argwhere(causes if causes.any() else outside)[0]
        problem = self._out_of_range(values[row, channel], scaled[row, channel])
        raise SampleError(part.start + row, problem)

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled: Floats = values - self._scaling.offsets
            scaled *= self._scaling.factors
        if self._scaling.zero:
            scaled -= self._scaling.zero
        return scaled

    def _out_of_range(self, value: float, scaled: float) -> str:
        if math.isinf(value):
            return "is infinite; correct it, or write nan for a lost sample"
        bits = self._taken.bits
        scaling = self._scaling
        lowest, highest = (limit + scaling.zero for limit in self._range)
        least = min(self._survey.least.min(), value)
        most = max(self._survey.most.max(), value)
        is_as_stored = (scaling.factors == 1).all() and not scaling.offsets.any()
        sign = "-" if (scaling.factors < 0).all() else ""
        fitting = fitting_factor(max(-least, most), bits)
        cure = f"raise input.bits, or give --scale {sign}{fitting:g} or --clip"
        if scaling.zero:
            cure = "correct input.bits or input.unsigned, or give --scale auto or --clip"
        elif self._taken.unit and not (scaling.is_chosen or scaling.is_fitted):
            cure = "raise input.bits, lower input.gain, or give --clip"
        elif is_as_stored and least >= 0 and most < 2**bits and self._is_table:
            cure = f"for unsigned codes set input.unsigned = true, or else {cure}"
        return (
            f"is {scaled + scaling.zero:.12g}{'' if is_as_stored else ' when scaled'}, outside "
            f"{lowest} to {highest}, the range of input.bits = {bits}; {cure}"
        )
