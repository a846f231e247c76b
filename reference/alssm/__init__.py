"""Windowed state space filters: specs, the float engine, the planner and the golden model.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm.c_model.c_engine import CEngine
from alssm.floating.cost import WindowSums
from alssm.floating.fits import Fits
from alssm.floating.float_engine import FloatEngine
from alssm.golden.model import GoldenModel
from alssm.plan.plan import Plan
from alssm.planner.planner import make_plan
from alssm.rules.correlations import Sums
from alssm.rules.detector import Event
from alssm.runtime.engine import Result
from alssm.spec.editing import to_toml
from alssm.spec.lmlib_bridge import from_lmlib
from alssm.spec.reading import load_spec, parse_spec, preset_names
from alssm.spec.schema import (
    Accuracy,
    Adaptive,
    Artefact,
    Cost,
    Detector,
    Estimate,
    Exponential,
    Features,
    Gate,
    Harmonics,
    Hypothesis,
    Input,
    Lattice,
    Part,
    Polynomial,
    Product,
    Search,
    Segment,
    Sinusoid,
    Spec,
    StateSpace,
    Taper,
    Tracker,
    TwoSidedLine,
)
from alssm.system.errors import FlowError, InputError

__all__ = [
    "Accuracy",
    "Adaptive",
    "Artefact",
    "CEngine",
    "Cost",
    "Detector",
    "Estimate",
    "Event",
    "Exponential",
    "Features",
    "Fits",
    "FloatEngine",
    "FlowError",
    "Gate",
    "GoldenModel",
    "Harmonics",
    "Hypothesis",
    "Input",
    "InputError",
    "Lattice",
    "Part",
    "Plan",
    "Polynomial",
    "Product",
    "Result",
    "Search",
    "Segment",
    "Sinusoid",
    "Spec",
    "StateSpace",
    "Sums",
    "Taper",
    "Tracker",
    "TwoSidedLine",
    "WindowSums",
    "from_lmlib",
    "load_spec",
    "make_plan",
    "parse_spec",
    "preset_names",
    "to_toml",
]
