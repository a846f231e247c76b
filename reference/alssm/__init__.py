"""Windowed state space filters: specs, the float engine, the planner and the golden model.

The names in `__all__` are the public interface; `docs/python.md` describes them.
"""

from alssm.compiler.family.family import Family
from alssm.compiler.family.stored import open_core
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import load_writes
from alssm.compiler.planner.planner import make_plan
from alssm.compiler.rules.correlations import Sums
from alssm.compiler.rules.detector import Event
from alssm.compiler.spec.editing import to_toml
from alssm.compiler.spec.event_tables import (
    Classifier,
    Episode,
    History,
    Observer,
    Rhythm,
    Templates,
)
from alssm.compiler.spec.lmlib_bridge import from_lmlib
from alssm.compiler.spec.reading import load_spec, parse_spec, preset_names
from alssm.compiler.spec.schema import (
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
    Jump,
    Lattice,
    Measurement,
    Memory,
    NoiseLevel,
    Part,
    Polynomial,
    Product,
    Samples,
    Search,
    Segment,
    Sinusoid,
    Snippet,
    Spec,
    StateSpace,
    Taper,
    Tracker,
    Trigger,
    TriggerLevels,
    TwoSidedLine,
    Watch,
)
from alssm.engines.c_model.c_engine import CEngine
from alssm.engines.floating.cost import WindowSums
from alssm.engines.floating.fits import Fits
from alssm.engines.floating.float_engine import FloatEngine
from alssm.engines.golden.model import GoldenModel
from alssm.engines.runtime.engine import Result
from alssm.system.errors import FlowError, InputError

__all__ = [
    "Accuracy",
    "Adaptive",
    "Artefact",
    "CEngine",
    "Classifier",
    "Cost",
    "Detector",
    "Episode",
    "Estimate",
    "Event",
    "Exponential",
    "Family",
    "Features",
    "Fits",
    "FloatEngine",
    "FlowError",
    "Gate",
    "GoldenModel",
    "Harmonics",
    "History",
    "Hypothesis",
    "Input",
    "InputError",
    "Jump",
    "Lattice",
    "Measurement",
    "Memory",
    "NoiseLevel",
    "Observer",
    "Part",
    "Plan",
    "Polynomial",
    "Product",
    "Result",
    "Rhythm",
    "Samples",
    "Search",
    "Segment",
    "Sinusoid",
    "Snippet",
    "Spec",
    "StateSpace",
    "Sums",
    "Taper",
    "Templates",
    "Tracker",
    "Trigger",
    "TriggerLevels",
    "TwoSidedLine",
    "Watch",
    "WindowSums",
    "from_lmlib",
    "load_spec",
    "load_writes",
    "make_plan",
    "open_core",
    "parse_spec",
    "preset_names",
    "to_toml",
]
