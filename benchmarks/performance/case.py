"""The design that all figures are for."""

from alssm import Spec, TwoSidedLine, load_spec


def notch(*, window: int = 1, streams: int = 1, has_coarse_poles: bool = False) -> Spec:
    """The `notch` preset without its gate, on `window` times as many samples."""
    spec = load_spec("notch")
    line = spec.two_sided_line
    assert line
    gamma = [each ** (1 / window) for each in line.gamma]
    changes = {
        "input": spec.input.model_copy(update={"streams": streams}),
        "two_sided_line": TwoSidedLine(from_=line.from_ * window, to=line.to * window, gamma=gamma),
        "detectors": {"notch": spec.detectors["notch"].model_copy(update={"gates": []})},
    }
    if has_coarse_poles:
        changes["accuracy"] = spec.accuracy.model_copy(update={"window": 0.25})
    return spec.model_copy(update=changes)
