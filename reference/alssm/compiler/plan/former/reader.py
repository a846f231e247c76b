"""A stored plan of an earlier format, as the fields of today's."""

from dataclasses import replace
from typing import Any

from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.graph.operation import require
from alssm.compiler.plan.contents import PlanContents
from alssm.compiler.plan.emitting.arithmetic import Arithmetic, Blending, CostArithmetic
from alssm.compiler.plan.emitting.emitter import emitted, lattice_graph
from alssm.compiler.plan.former.migration import MIGRATIONS
from alssm.compiler.plan.storage import Table, fields_of, parsed
from alssm.compiler.plan.validation import check_interface

FORMER_FORMATS = range(1, 8)


def former_fields(stored: Table) -> tuple[dict[str, Any], Arithmetic | None]:
    """Returns the arguments of a plan, and the arithmetic that it listed unless it is a lattice."""
    for version in range(stored["format"], FORMER_FORMATS[-1]):
        stored = MIGRATIONS[version](stored)
    fields = fields_of(stored, Graph((), (), {}))
    plan = PlanContents(**fields)
    check_interface(plan)
    if plan.lattice:
        return fields | {"graph": lattice_graph(plan.bits, plan.lattice)}, None
    # All its costs stood in one list, and so are one cost here.
    cost = replace(parsed(CostArithmetic, stored), logarithm_error=plan.error.arithmetic)
    blending = parsed(Blending | None, stored.get("blending"))
    newest = plan.samples_after - (blending.ahead if blending else 0)
    require(all(each.last <= newest for each in plan.segments), "the blends run too far ahead")
    logarithm = parsed(Logarithm, stored["logarithm"])
    arithmetic = Arithmetic((cost,), cost.costs.word, logarithm, blending)
    return fields | emitted(plan, arithmetic, newest), arithmetic
