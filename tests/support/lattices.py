"""Specs of lattices, and of detectors with sums."""

from tests.support.specs import single_window

COEFFICIENTS = [0.95, -0.7, 0.3, 0.999, -0.999]


def lattice(bits=8, **keys):
    return {"input": {"bits": bits}, "lattice": {"order": 5, "coefficients": COEFFICIENTS} | keys}


def summing(channels=2, distance=9, **harmonics):
    """Events that come often, with the sums of a short block around each."""
    tables = single_window(-2, 2, degree=0, bits=6, gamma=0.8, distance=distance)
    tables["input"]["channels"] = channels
    tables["detectors"]["any"]["harmonics"] = {"from": -1, "to": 8, "rows": 4} | harmonics
    return tables
