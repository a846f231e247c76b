"""Specs whose costs take a repaired input, or other costs' estimates."""

from tests.support.specs import single_window


def smoother(first, last, degree=0, gamma=1.0, source=None):
    table = single_window(first, last, degree=degree, gamma=gamma)
    cost = {key: table[key] for key in ("segments", "models", "hypotheses")}
    return cost | ({"source": source} if source else {})


def despiked(width=1, **input_keys):
    tables = single_window(-4, 3, bits=8)
    tables["input"] |= {"despike": width} | input_keys
    return tables | {"estimates": {"level": {"hypothesis": "fit"}}}


def cascade(gamma=1.0, **input_keys):
    """A high-pass filter and a smoother before a detector, and an estimate of the plain input."""
    tables = single_window(-4, 3, bits=10, gamma=gamma)
    tables["input"] |= input_keys
    tables["source"] = "smooth"
    tables["costs"] = {
        "baseline": smoother(-9, 6, degree=1, gamma=gamma),
        "short": smoother(-1, 2, source="high"),
    }
    tables["estimates"] = {
        "smooth": {"cost": "short", "hypothesis": "fit"},
        "high": {"cost": "baseline", "hypothesis": "fit", "residual": True},
        "trend": {"cost": "baseline", "hypothesis": "fit"},
        "level": {"hypothesis": "fit"},
    }
    return tables


SPECS_WITH_SOURCES = {
    "despiked": despiked(),
    "despiked wide": despiked(3, bits=18, channels=2, separate=True),
    "cascade": cascade(),
    "rounded": cascade(0.9, despike=1, edges="zero"),
    "joint": cascade(channels=2),
    "separate": cascade(channels=2, separate=True, hop=3),
    "streams": cascade(streams=2, despike=2),
}
