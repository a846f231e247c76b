"""The plan: every coefficient, width and delay. The golden model and the RTL only carry it out."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain

from pydantic import TypeAdapter

from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.graph.operation import GraphError
from alssm.compiler.plan.hashing import former_hash_of, hash_of
from alssm.compiler.plan.lowering import lower
from alssm.compiler.plan.migration import MIGRATIONS
from alssm.compiler.plan.nearest_centre import label_word
from alssm.compiler.plan.parts import Blending, Costs, ErrorBudget, RealisedSegment, Recursion
from alssm.compiler.plan.validation import validate
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.labelling import Labelling
from alssm.compiler.rules.lattice import LatticeRule
from alssm.maths.fixed_point import Word
from alssm.system.errors import InputError, shortened

PLAN_FORMAT = 7


@dataclass(frozen=True)
class Plan(Interface):
    """A fixed-point design. `make_plan` derives one from a spec.

    That of a lattice has no window and no cost. Its one readout is the lattice's output.
    """

    format: int
    name: str
    bits: int
    samples_before: int
    samples_after: int
    segments: tuple[RealisedSegment, ...]
    error: ErrorBudget
    cross_correlation: tuple[Recursion, ...]
    energy: tuple[Recursion, ...]
    costs: Costs
    logarithm: Logarithm
    detectors: tuple[DetectorRule, ...]
    weight_bits: int = 0
    gram: tuple[Recursion, ...] = ()
    channels: int = 1
    estimates: tuple[str, ...] = ()
    cost_names: tuple[str, ...] = ("",)
    streams: int = 1
    lattice: LatticeRule | None = None
    separate: bool = False
    blending: Blending | None = None
    unsigned: bool = False
    zero_edges: bool = False
    labellings: tuple[Labelling, ...] = ()

    @cached_property
    def graph(self) -> Graph:
        """The datapath, with its wiring. The golden model and the cores are made from this."""
        return lower(self)

    @property
    def recursions(self) -> tuple[Recursion, ...]:
        """In the order in which the entries number their sections."""
        return self.cross_correlation + self.energy + self.gram

    @cached_property
    def readout_words(self) -> dict[str, Word]:
        """Those of the costs' readouts, then of the trackers' measures, then of the labellings."""
        words = {readout.name: readout.word for readout in self.costs.readouts}
        measures = self.blending.measures if self.blending else ()
        words |= {measure.name: measure.total.word for measure in measures}
        return words | {each.column: label_word(len(each.closeness)) for each in self.labellings}

    @property
    def compared(self) -> list[str]:
        """The names of the logarithms that the comparators take, in the order of their signals."""
        sources = self.blending.logarithms if self.blending else self.costs.hypotheses
        return [source.name for source in sources]

    @property
    def healing_samples(self) -> int | None:
        """How long a wrong word can matter: it reaches a shadow, which fills and then is live.

        A wrong logarithm may then still wait in the delay lines of blends. A lattice never heals.
        """
        in_blends = self.blending.depth if self.blending else 0
        in_recursions = max((r.delay + 2 * r.length for r in self.recursions), default=1)
        return None if self.lattice else in_recursions + in_blends

    @property
    def amplitude_word(self) -> Word:
        """The one format that holds every amplitude of every event."""
        return self.common_word(*(rule.amplitude_readouts for rule in self.detectors))

    @property
    def feature_word(self) -> Word:
        """The one format that holds every feature of every event."""
        return self.common_word(*(rule.features for rule in self.detectors))

    def common_word(self, *readouts: Iterable[str]) -> Word:
        """The narrowest word that holds some readouts exactly."""
        words = [self.readout_words[name] for name in chain(*readouts)]
        fraction = max((word.fraction for word in words), default=0)
        return Word(fraction + max((w.width - w.fraction for w in words), default=0), fraction)

    def judged_readouts(self, rule: DetectorRule) -> dict[str, Word]:
        """The readouts that a detector needs, by the graph's ports that carry them."""
        needed = {*rule.readouts, *([rule.presence] if self.weight_bits else [])}
        return {
            f"readout_{number}": word
            for number, (name, word) in enumerate(self.readout_words.items())
            if name in needed
        }

    def readout_port(self, name: str) -> str:
        return f"readout_{[*self.readout_words].index(name)}"

    def logarithm_ports(self, rule: DetectorRule) -> list[str]:
        """The graph's ports for a detector's null hypothesis, and then for each of its tests."""
        return [f"logarithm_{self.compared.index(name)}" for name in rule.hypotheses]

    @property
    def lcr_word(self) -> Word:
        """A difference of two logarithms, neither negative, fits their own word."""
        return self.logarithm.word

    @cached_property
    def hash(self) -> int:
        """64 bits that cover all that decides a bit of the output, and no name."""
        return hash_of(self)

    @property
    def former_hash(self) -> int:
        """The hash in a bitstream that was built before plan format 6."""
        return former_hash_of(self, _adapter())

    def to_json(self) -> str:
        """The plan as text that `from_json` reads."""
        return _adapter().dump_json(self, indent=2).decode()

    @classmethod
    def from_json(cls, text: str) -> "Plan":
        """Reads what `to_json` or `alssm plan --json` wrote, in this or an earlier format.

        Raises an `InputError` for a plan that is not whole, or whose parts do not fit together.
        """
        try:
            stored = json.loads(text)
            version = stored["format"]
            if version in (*MIGRATIONS, PLAN_FORMAT):
                for earlier in range(version, PLAN_FORMAT):
                    stored = MIGRATIONS[earlier](stored) | {"format": earlier + 1}
                plan = _adapter().validate_python(stored)
                validate(plan)
                return plan
        except GraphError as error:
            problem = f"this plan is not consistent ({error})"
            raise InputError(f"{problem}; write it again from its spec") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError("this is not a whole plan; write it again from its spec") from None
        raise InputError(
            f"plan format {shortened(version)} is not known to this version, which reads formats "
            f"up to {PLAN_FORMAT}; upgrade alssm-hdl"
        )


@cache
def _adapter() -> TypeAdapter[Plan]:
    """It takes a while to make, and most commands need none."""
    return TypeAdapter(Plan)
