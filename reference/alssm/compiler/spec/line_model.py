"""The two-sided line shorthand, written out as segments, models and hypotheses."""

from alssm.compiler.spec.schema import Hypothesis, Polynomial, Segment, Spec
from alssm.system.errors import InputError

# Columns of H over (left offset, left slope, right offset, right slope).
_LEVEL = (1, 0, 1, 0)
_LEFT_LEVEL = (1, 0, 0, 0)
_RIGHT_LEVEL = (0, 0, 1, 0)
_LEFT_SLOPE = (0, 1, 0, 0)
_RIGHT_SLOPE = (0, 0, 0, 1)
_COLUMNS = {
    "free": (_LEFT_LEVEL, _LEFT_SLOPE, _RIGHT_LEVEL, _RIGHT_SLOPE),
    "continuous": (_LEVEL, _LEFT_SLOPE, _RIGHT_SLOPE),
    "straight": (_LEVEL, (0, 1, 0, 1)),
    "horizontal": (_LEVEL,),
    "left_horizontal": (_LEVEL, _RIGHT_SLOPE),
    "right_horizontal": (_LEVEL, _LEFT_SLOPE),
    "peak": (_LEVEL, (0, 1, 0, -1)),
    "step": (_LEFT_LEVEL, _RIGHT_LEVEL),
}


def without_shorthand(spec: Spec) -> Spec:
    """The same spec with `two_sided_line` written out."""
    line = spec.two_sided_line
    if line is None:
        return spec
    if spec.segments or spec.models:
        raise InputError(
            "two_sided_line: it defines all segments and models; "
            "remove [segments] and [models], or write the lines out without the shorthand"
        )
    hypotheses = {
        name: Hypothesis(shapes=tuple({"before": row[:2], "after": row[2:]} for row in columns))
        for name, columns in _COLUMNS.items()
    }
    right = {"from": 0, "to": line.to, "gamma": line.gamma[1], "cut": line.cut}
    written_out = {
        "two_sided_line": None,
        "segments": {
            "left": Segment.model_validate({"from": line.from_, "to": -1, "gamma": line.gamma[0]}),
            "right": Segment.model_validate(right),
        },
        "models": {
            "before": Polynomial(degree=1, on=("left",)),
            "after": Polynomial(degree=1, on=("right",)),
        },
        "hypotheses": hypotheses | spec.hypotheses,
    }
    return spec.model_copy(update=written_out)
