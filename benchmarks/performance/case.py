"""The benchmark design, which most figures are for."""

from alssm import Spec, TwoSidedLine, load_spec


def notch(
    *,
    window: int = 1,
    streams: int = 1,
    weights: int = 0,
    hop: int = 1,
    revision: int | None = None,
) -> Spec:
    """The `notch` preset without its gate, on `window` times as many samples."""
    spec = load_spec("notch")
    line = spec.two_sided_line
    assert line
    gamma = [each ** (1 / window) for each in line.gamma]
    changes = {
        "planner_revision": revision,
        "input": spec.input.model_copy(update={"streams": streams, "weights": weights, "hop": hop}),
        "two_sided_line": TwoSidedLine(from_=line.from_ * window, to=line.to * window, gamma=gamma),
        "detectors": {"notch": spec.detectors["notch"].model_copy(update={"gates": ()})},
    }
    return spec.model_copy(update=changes)
