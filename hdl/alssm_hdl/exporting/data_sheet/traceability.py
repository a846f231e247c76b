"""From each key of a spec to the modules that carry it out, and the benches that check them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from alssm.compiler.graph.graph import BLENDS
from alssm.compiler.machines.target import Target
from alssm.compiler.rules.chain import links_of
from alssm.compiler.rules.flaws import key_of
from alssm.compiler.spec.schema import Spec
from alssm_hdl.core.architectures import FOLDED, SCHEDULED, graph_of
from alssm_hdl.exporting.data_sheet.markdown import table
from alssm_hdl.exporting.design import Design

_WINDOW = "gram", "cross_correlation", "energy"
_FIT = "projection", "solver", "cost", "logarithm", "blends"
# The units of the graph that each key decides. A key that is not here may decide any of them.
_UNITS = {
    "segments": _WINDOW,
    "models": (*_WINDOW, *_FIT),
    "hypotheses": _FIT,
    "estimates": ("projection", "solver", "readouts"),
    "features": ("projection", "solver", "readouts"),
}
_NOT_IN_THE_DATAPATH = "format", "name", "planner_revision", "detectors", "observers", "episodes"


class Trace(NamedTuple):
    """The keys of a spec that some `units` carry out. Those lie in one `part` of the core."""

    keys: str
    part: str
    units: Sequence[str]


def traceability(design: Design, spec: Spec) -> str:
    rows = []
    for trace in traces(design, spec):
        modules = dict.fromkeys(_module_of(design, trace.part, unit) for unit in trace.units)
        rows.append((trace.keys, _listed(modules), _listed(benches_of(design, trace))))
    return (
        f"The modules' names start with `{design.name}__core__`. `alssm verify SPEC` runs a bench "
        "of each name in the last column, on a unit that is made from the same logic. Its bench "
        "`core`, and the exported one, check all of them together.\n\n"
        + table(("Key", "Modules", "Benches"), rows)
    )


def traces(design: Design, spec: Spec) -> Iterator[Trace]:
    plan = design.plan
    units = [*graph_of(plan, design.architecture).units]
    for key in (key for key in Spec.model_fields if key in spec.model_fields_set):
        if key not in _NOT_IN_THE_DATAPATH and getattr(spec, key):
            decided = [unit for unit in units if unit in _UNITS.get(key, units)]
            yield Trace(f"`{key}`", "datapath", decided or units)
    for number, rule in enumerate(plan.detectors):
        key = key_of(rule)
        if not rule.follows:
            compared = f"`{key}`: its tests, `threshold`, gates and values"
            yield Trace(compared, "comparators", [f"comparator_{number}"])
        if not (rule.follows or rule.search):
            yield Trace(f"`{key}.distance`", "detectors", [f"picker_{number}"])
        for link in links_of(plan, rule, Target.SOFTWARE):
            name = key if rule.episode else f"{key}.{link.stage.key}"
            yield Trace(f"`{name}`", "detectors", [link.name])


def benches_of(design: Design, trace: Trace) -> list[str]:
    """Units that share a machine have no benches of their own."""
    is_shared = trace.part == "datapath" and design.architecture.name in (FOLDED, SCHEDULED)
    return [*dict.fromkeys("core" if is_shared and u != BLENDS else u for u in trace.units)]


def _module_of(design: Design, part: str, unit: str) -> str:
    """Returns the unit's own module, or that of the part in which it shares a machine."""
    prefix = f"{design.name}__core__"
    paths = [name.removeprefix(prefix) for name in design.verilog.modules if prefix in name]
    inside = [path for path in paths if path.startswith(part)] or paths
    own_modules = (path for path in inside if path.endswith(f"__{unit}"))
    return min(own_modules, key=len, default=min(inside, key=len))


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
