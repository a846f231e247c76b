"""The plan: every coefficient, width and delay. The golden model and the RTL only carry it out."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from alssm.compiler.graph.operation import GraphError
from alssm.compiler.plan.contents import PlanContents
from alssm.compiler.plan.emitting.emitter import lattice_graph
from alssm.compiler.plan.former.former_hash import former_hash_of
from alssm.compiler.plan.former.reader import FORMER_FORMATS, former_fields
from alssm.compiler.plan.hashing import hash_of
from alssm.compiler.plan.storage import fields_of, tables_of
from alssm.compiler.plan.validation import validate
from alssm.system.errors import InputError, shortened

PLAN_FORMAT = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(PlanContents):
    """A fixed-point design. `make_plan` derives one from a spec.

    Attributes:
        spec: The spec from which it was made, unless it was read from its JSON.
        former_hash_of: Gives the `former_hash`, which few programs ask for.
        core: The plan of the adjustable core that it is loaded into, if that is another.
    """

    spec: Any = field(default=None, repr=False)
    former_hash_of: Callable[[PlanContents], int] = field(default=hash_of, repr=False)
    core: "Plan | None" = field(default=None, repr=False)

    @property
    def built(self) -> "Plan":
        """The plan from which its core is built."""
        return self.core or self

    @cached_property
    def hash(self) -> int:
        """64 bits that cover all that decides a bit of the output, and no name."""
        return hash_of(self)

    @cached_property
    def former_hash(self) -> int:
        """The hash in a bitstream that was built before plan format 6."""
        return self.former_hash_of(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and (other is self or tables_of(self) == tables_of(other))

    def __hash__(self) -> int:
        return self.hash

    def to_json(self) -> str:
        """Returns the plan as text that `from_json` reads."""
        hashes = {"hash": f"{self.hash:016x}", "former_hash": f"{self.former_hash:016x}"}
        tables = {"format": PLAN_FORMAT} | hashes | tables_of(self)
        return json.dumps(tables, indent=2, ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        """Reads what `to_json` or `alssm plan --json` wrote, in this or an earlier format.

        Raises an `InputError` for a plan that is not whole, or whose parts do not fit together.
        """
        try:
            stored = json.loads(text)
            version = stored["format"]
            if version == PLAN_FORMAT:
                former = partial(
                    _stored_hash, int(stored["hash"], 16), int(stored["former_hash"], 16)
                )
                plan = cls(**fields_of(stored), former_hash_of=former)
            elif version in FORMER_FORMATS:
                fields, arithmetic = former_fields(stored)
                plan = cls(**fields, former_hash_of=partial(former_hash_of, arithmetic))
            else:
                raise InputError(
                    f"plan format {shortened(version)} is not known to this version, which reads "
                    f"formats up to {PLAN_FORMAT}; upgrade alssm-hdl"
                )
            validate(plan)
        except InputError:
            raise
        except GraphError as error:
            problem = f"this plan is not consistent ({error})"
            raise InputError(f"{problem}; write it again from its spec") from None
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ):
            raise InputError("this is not a whole plan; write it again from its spec") from None
        return plan


def with_coefficients(plan: Plan, coefficients: tuple[float, ...]) -> Plan:
    """Returns a lattice's plan with other coefficients."""
    assert plan.lattice
    rule = replace(plan.lattice, coefficients=coefficients)
    return replace(plan, lattice=rule, graph=lattice_graph(plan.bits, rule))


def _stored_hash(written_for: int, former_hash: int, plan: PlanContents) -> int:
    """A plan that has been changed since it was written is in no earlier bitstream."""
    present = hash_of(plan)
    return former_hash if present == written_for else present
