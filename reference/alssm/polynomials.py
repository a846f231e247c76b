"""Costs between polynomials in closed form: their calculus, scaled templates, and delays.

The names in `__all__` are the public interface; `docs/polynomials.md` describes them.
"""

from alssm.applications.polynomials.calculus import (
    LinearMap,
    definite_integral,
    derivative,
    dilation,
    free_dilation,
    free_shift,
    integral,
    outer,
    product,
    shift,
    square,
    total,
    value,
)
from alssm.applications.polynomials.delay import Delays, estimate_delay, fit_delay
from alssm.applications.polynomials.scaling import Scaling, fit_template
from alssm.applications.polynomials.shifts import best_shift

__all__ = [
    "Delays",
    "LinearMap",
    "Scaling",
    "best_shift",
    "definite_integral",
    "derivative",
    "dilation",
    "estimate_delay",
    "fit_delay",
    "fit_template",
    "free_dilation",
    "free_shift",
    "integral",
    "outer",
    "product",
    "shift",
    "square",
    "total",
    "value",
]
