"""The ways to build a plan. All give the same bits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from amaranth import Value

from alssm.graph.windowed_recursion import WindowedRecursion
from alssm.plan.plan import Plan
from alssm.system.errors import InputError, shortened, unknown
from alssm_hdl.detect.bank import DetectorBank
from alssm_hdl.detect.lcr_comparator import ComparatorBank
from alssm_hdl.folded.datapath import FoldedDatapath
from alssm_hdl.lib.queues import OutputRegister
from alssm_hdl.lib.style import Style
from alssm_hdl.pipelined.circuits import CIRCUITS
from alssm_hdl.pipelined.datapath import Datapath, pipelined_parts
from alssm_hdl.pipelined.styles import GOALS, NARROW, style_for
from alssm_hdl.ports.registers import constant_settings
from alssm_hdl.scheduled.datapath import ScheduledDatapath, scheduled_part
from alssm_hdl.scheduled.schedule import Schedule, fewest_cycles, schedule_within
from alssm_hdl.units.w_xi_kappa import has_shadow

PIPELINED, SCHEDULED, FOLDED = ARCHITECTURES = "pipelined", "scheduled", "folded"
LANES = 1, 2, 4, 8
_UNIT_COUNTS = 1, 2, 3, 4, 6


@dataclass(frozen=True)
class Architecture:
    """How a core is to be built. It decides the core's size and speed, and none of its bits.

    Args:
        name: "pipelined", "folded", or None for whichever suits the other arguments.
        cycles: The most clock cycles for a sample. Between those of the two named cores, this
            gives a "scheduled" one.
        lanes: 1, 2, 4 or 8 consecutive samples in each clock cycle.
        optimise: "speed" or "area", for a pipelined core.
        spare_multipliers: How many multipliers `optimise` may spend on constants; by default, all
            that save logic. With 0, it takes no block RAM for tables either, as suits an ASIC.

    Raises:
        InputError: For a value out of range, or for lanes in a folded core.
    """

    name: str | None = None
    cycles: int | None = None
    lanes: int = 1
    optimise: str | None = None
    spare_multipliers: int | None = None

    def __post_init__(self) -> None:
        if self.name not in (None, PIPELINED, FOLDED, *[SCHEDULED] * bool(self.cycles)):
            raise InputError(unknown("architecture", str(self.name), (PIPELINED, FOLDED)))
        if self.optimise not in (None, *GOALS):
            raise InputError(unknown("goal for --optimise", str(self.optimise), GOALS))
        if self.cycles is not None and not (isinstance(self.cycles, int) and self.cycles >= 1):
            raise InputError(
                f"--cycles {shortened(self.cycles)}: give a whole number from 1; for several "
                "samples in a cycle, use --lanes"
            )
        if self.lanes not in LANES:
            raise InputError(f"--lanes {shortened(self.lanes)}: give 1, 2, 4 or 8")
        if self.lanes > 1 and self.name not in (None, PIPELINED):
            raise InputError(
                f"--lanes: a {self.name} core takes many cycles for a sample; leave out one option"
            )

    def __str__(self) -> str:
        details = [f"{self.lanes} lanes"] * (self.lanes > 1)
        details += [f"{self.cycles} cycles"] * (self.name == SCHEDULED)
        details += [f"for {self.optimise}"] * bool(self.optimise)
        return f"{self.name} core" + f" ({', '.join(details)})" * bool(details)

    @property
    def is_open(self) -> bool:
        """Whether it leaves the number of cycles to a build."""
        return self.name is None and self.cycles is None and self.lanes == 1


# An architecture as the public functions take it.
Asked = Architecture | str | None


def as_architecture(asked: Asked) -> Architecture:
    return asked if isinstance(asked, Architecture) else Architecture(asked)


def architectures_for(plan: Plan) -> tuple[str, ...]:
    """The named architectures that can build a plan's graph."""
    if any(type(node.operation) not in CIRCUITS for node in plan.graph.nodes):
        return (FOLDED,)
    return (PIPELINED,) if plan.streams > 1 else (PIPELINED, FOLDED)


def architecture_of(plan: Plan, asked: Asked) -> Architecture:
    """The one that is asked for, with its name, and without the options that do not bear on it.

    An `InputError` says why it does not suit the plan.
    """
    wish = as_architecture(asked)
    suitable = architectures_for(plan)
    name = wish.name or (PIPELINED if wish.lanes > 1 else None)
    if name == FOLDED and FOLDED not in suitable:
        raise InputError(
            "input.streams: a folded core takes one; use --architecture pipelined, or remove the "
            "key and build a folded core for each stream"
        )
    if name == PIPELINED and PIPELINED not in suitable:
        raise InputError("lattice: it has no pipeline; use --architecture folded")
    if wish.lanes > 1:
        _require_lanes_to_suit(plan)
    if wish.cycles and name != PIPELINED and FOLDED in suitable:
        needed = folded_cycles(plan)
        if needed <= wish.cycles:
            return Architecture(FOLDED)
        if name == FOLDED or PIPELINED not in suitable:
            raise InputError(
                f"--cycles {wish.cycles}: the folded core takes {needed:,}; raise it"
                + ", or leave out --architecture" * (PIPELINED in suitable)
            )
        if schedule := schedule_within(scheduled_part(plan.graph), wish.cycles):
            return Architecture(SCHEDULED, schedule.period)
    if (name or suitable[0]) == FOLDED:
        return Architecture(FOLDED)
    return replace(wish, name=PIPELINED, cycles=None)


def _require_lanes_to_suit(plan: Plan) -> None:
    if plan.streams > 1:
        raise InputError(
            "--lanes: they take consecutive samples of one stream; remove input.streams, and "
            "build a core for each stream"
        )
    for rule in plan.detectors:
        stages: dict[str, object] = {"tracker": rule.tracker, "adaptive threshold": rule.adaptive}
        stages |= {"search": rule.search, "harmonics": rule.sums}
        if stage := next((name for name, setting in stages.items() if setting), None):
            raise InputError(
                f"--lanes: the {stage} of the detector {rule.name!r} can take only one sample in a "
                "cycle; leave out --lanes, or give that detector a plain threshold"
            )


def style_of(plan: Plan, architecture: Architecture) -> Style:
    """That of the core's pipelined parts."""
    if architecture.name != PIPELINED:
        return NARROW
    return style_for(plan.graph, architecture.optimise, architecture.spare_multipliers)


def schedule_of(plan: Plan, architecture: Architecture) -> Schedule:
    schedule = schedule_within(scheduled_part(plan.graph), architecture.cycles or 0)
    assert schedule, "only a scheduled architecture has one"
    return schedule


def datapath_of(
    plan: Plan, architecture: Architecture, coefficients: Sequence[Value] = ()
) -> Datapath:
    """With one lane. A lattice takes its `coefficients` from registers, if they are given."""
    graph = plan.graph
    if architecture.name == FOLDED:
        return FoldedDatapath(graph, coefficients, cycles_until_clear(plan))
    if architecture.name == SCHEDULED:
        return ScheduledDatapath(graph, schedule_of(plan, architecture))
    return Datapath(graph, pipelined_parts(graph, graph.units, style_of(plan, architecture)))


@lru_cache(maxsize=4)
def folded_cycles(plan: Plan) -> int:
    return datapath_of(plan, Architecture(FOLDED)).cycles_per_sample


def cycles_for_each_unit_count(plan: Plan) -> list[int]:
    """The fewest cycles for some numbers of word units, from many units down to one."""
    part = scheduled_part(plan.graph)
    found = {fewest_cycles(part, units) for units in _UNIT_COUNTS}
    return sorted(cycles for cycles in found if cycles and cycles < folded_cycles(plan))


def cycles_until_clear(plan: Plan) -> int:
    """A folded core takes its next sample once a result has had time to leave its register."""
    settings = constant_settings(plan)
    until_queues = ComparatorBank(plan, settings).latency + DetectorBank(plan, settings).latency
    return until_queues + OutputRegister.latency + max(1, len(plan.detectors))


def healing_samples(plan: Plan, architecture: Architecture) -> int | None:
    """Those of the plan, or None if the core has a recursion without a shadow."""
    style = style_of(plan, architecture)
    recursions = plan.graph.operations(WindowedRecursion)
    return plan.healing_samples if all(has_shadow(r, style) for r in recursions) else None
