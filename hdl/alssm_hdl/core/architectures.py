"""The ways to build a plan. All give the same bits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from alssm.compiler.graph.combs import RUNNING_SUM, with_combs
from alssm.compiler.graph.demand import with_separate_demand
from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.integrators import with_integrators
from alssm.compiler.graph.lanes import can_unroll, unrolled
from alssm.compiler.graph.size import size_of
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import has_stream_coefficients
from alssm.system.errors import InputError, shortened, unknown
from alssm_hdl.core.lane_order import LaneOrder
from alssm_hdl.detect.lcr_comparator import ComparatorBank
from alssm_hdl.detect.processed_bank import bank_of, has_processor
from alssm_hdl.folded.datapath import FoldedDatapath, serial_outputs_on_demand
from alssm_hdl.lanes.copies import Blocks
from alssm_hdl.lib.queues import OutputRegister
from alssm_hdl.lib.style import Style
from alssm_hdl.pipelined.circuits import CIRCUITS
from alssm_hdl.pipelined.datapath import Datapath, pipelined_parts
from alssm_hdl.pipelined.styles import AREA, ENERGY, GOALS, NARROW, UNPIPELINED_STYLE, style_for
from alssm_hdl.pipelined.unpipelined import UnpipelinedDatapath, full_adders, suits_guards
from alssm_hdl.ports.registers import constant_settings
from alssm_hdl.scheduled.datapath import ScheduledDatapath, scheduled_part
from alssm_hdl.scheduled.schedule import Schedule, fewest_cycles, schedule_within
from alssm_hdl.units.w_xi_kappa import has_shadow

PIPELINED = "pipelined"
UNPIPELINED = "unpipelined"
SCHEDULED = "scheduled"
FOLDED = "folded"
LANES = 1, 2, 4, 8
_UNIT_COUNTS = 1, 2, 3, 4, 6
# What a folded core leaks, and what each cycle of its samples takes at 500 Hz, in full adders that
# draw the same power. They were measured on 130 nm cells.
_ADDERS_FOR_THE_MACHINE = 1500
_ADDERS_FOR_A_CYCLE = 30


@dataclass(frozen=True)
class Architecture:
    """How a core is to be built. It decides the core's size and speed, and none of its bits.

    Args:
        name: "pipelined", "folded", for energy also "unpipelined", or None for whichever suits the
            other arguments.
        cycles: The most clock cycles for a sample. Between those of the two named cores, this
            gives a "scheduled" one.
        lanes: 1, 2, 4 or 8 consecutive samples in each clock cycle.
        optimise: "speed", "area" or "energy". Each gives up the shadows of exact sums, and the
            first two also tune a pipelined core. Unless a name is given, "energy" may choose an
            "unpipelined" core.
        spare_multipliers: How many multipliers `optimise` may spend on constants; by default, all
            that save logic. With 0, it takes no block RAM for tables either, as suits an ASIC.
        signed_multiplier: The widths that those products are cut to, such as (25, 18) for AMD's
            7-series. By default they are 18 × 18 bits, of either sign.
        healing: Whether exact sums keep their shadows even with `optimise`, so that a flipped bit
            does not last.

    Raises:
        InputError: For a value out of range, or for lanes in a folded core.
    """

    name: str | None = None
    cycles: int | None = None
    lanes: int = 1
    optimise: str | None = None
    spare_multipliers: int | None = None
    signed_multiplier: tuple[int, int] | None = None
    healing: bool = False

    def __post_init__(self) -> None:
        names = [None, PIPELINED, FOLDED]
        if self.cycles:
            names.append(SCHEDULED)
        if self.saves_energy:
            names.append(UNPIPELINED)
        elif self.name == UNPIPELINED:
            raise InputError("an unpipelined core is for a slow clock; add --optimise energy")
        if self.name not in names:
            raise InputError(unknown("architecture", str(self.name), (PIPELINED, FOLDED)))
        if self.optimise not in (None, *GOALS):
            raise InputError(unknown("goal for --optimise", str(self.optimise), GOALS))
        if self.cycles is not None and not (isinstance(self.cycles, int) and self.cycles >= 1):
            raise InputError(
                f"--cycles {shortened(self.cycles)}: give a whole number from 1; for several "
                "samples in a cycle, use --lanes"
            )
        if (widths := self.signed_multiplier) and (len(widths) != 2 or min(widths) < 8):
            raise InputError(f"signed_multiplier {shortened(widths)}: give two widths from 8")
        if self.lanes not in LANES:
            raise InputError(f"--lanes {shortened(self.lanes)}: give 1, 2, 4 or 8")
        if self.lanes > 1 and self.saves_energy:
            raise InputError("--lanes: their copies never rest; leave out --optimise energy")
        if self.lanes > 1 and self.name not in (None, PIPELINED):
            raise InputError(
                f"--lanes: a {self.name} core takes many cycles for a sample; leave out one option"
            )

    def __str__(self) -> str:
        details = [f"{self.lanes} lanes"] if self.lanes > 1 else []
        details += [f"{self.cycles} cycles"] if self.name == SCHEDULED else []
        details += [f"for {self.optimise}"] if self.optimise else []
        details += ["healing"] if self.optimise and self.healing else []
        return f"{self.name} core" + (f" ({', '.join(details)})" if details else "")

    @property
    def is_open(self) -> bool:
        """Whether it leaves the number of cycles to a build."""
        is_chosen = self.name or self.cycles or self.lanes > 1 or self.saves_energy
        return not is_chosen

    @property
    def saves_energy(self) -> bool:
        return self.optimise == ENERGY

    @property
    def heals(self) -> bool:
        """Whether exact sums have shadows."""
        return self.healing or not self.optimise

    @property
    def votes_on_stages(self) -> bool:
        """Whether a tracker's levels vote too, as suits a recording that never ends."""
        return self.saves_energy and self.healing

    @property
    def is_serial(self) -> bool:
        """Whether each sample is through before the next one enters."""
        return self.name in (FOLDED, UNPIPELINED)

    @property
    def has_slow_clock(self) -> bool:
        """Whether it gives up its clock rate for the fewest registers."""
        return self.is_serial and self.saves_energy

    @property
    def target(self) -> Target:
        if self.has_slow_clock:
            return Target.SLOW_CLOCK
        return Target.FOLDED if self.name == FOLDED else Target.FAST_CLOCK


# An architecture as the public functions take it.
Asked = Architecture | str | None


def as_architecture(asked: Asked) -> Architecture:
    return asked if isinstance(asked, Architecture) else Architecture(asked)


def architectures_for(plan: Plan) -> tuple[str, ...]:
    """The named architectures that can build a plan's graph."""
    if any(type(node.operation) not in CIRCUITS for node in plan.core_graph.nodes):
        return (FOLDED,)
    return (PIPELINED,) if plan.streams > 1 else (PIPELINED, FOLDED)


def architecture_of(plan: Plan, asked: Asked, *, leaks_little: bool = False) -> Architecture:
    """The one that is asked for, with its name, and without the options that do not bear on it.

    If the cells are known, and each `leaks_little`, a large core may save the most energy.
    An `InputError` says why it does not suit the plan.
    """
    wish = as_architecture(asked)
    wish = replace(wish, optimise=wish.optimise or plan.optimise)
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
        _require_lanes_to_suit(plan, wish.lanes)
    folded = Architecture(FOLDED, optimise=wish.optimise, healing=wish.healing)
    may_be_unpipelined = wish.saves_energy and name in (None, UNPIPELINED)
    unpipelined = _unpipelined_within(plan, wish) if may_be_unpipelined else None
    if unpipelined and (wish.name or _is_best(plan, unpipelined, wish.cycles, leaks_little)):
        return unpipelined
    if name == UNPIPELINED:
        raise InputError("no unpipelined core suits this spec and these cycles; leave out its name")
    if wish.cycles and name != PIPELINED and FOLDED in suitable:
        needed = cycles_of(plan, folded)
        if needed <= wish.cycles:
            return folded
        if name == FOLDED or PIPELINED not in suitable:
            raise InputError(
                f"--cycles {wish.cycles}: the folded core takes {needed:,}; raise it"
                + (", or leave out --architecture" if PIPELINED in suitable else "")
            )
        if schedule := schedule_within(scheduled_part(graph_of(plan, folded)), wish.cycles):
            return replace(folded, name=SCHEDULED, cycles=schedule.period)
    prefers_folded = wish.saves_energy and not wish.cycles
    if (name or suitable[-1 if prefers_folded else 0]) == FOLDED:
        return folded
    return replace(wish, name=PIPELINED, cycles=None)


def _unpipelined_within(plan: Plan, wish: Architecture) -> Architecture | None:
    """Returns that core, if one suits. It keeps the `cycles` only if they leave none for guards."""
    if len(architectures_for(plan)) == 1 or plan.weight_bits:
        return None
    usual = Architecture(UNPIPELINED, optimise=ENERGY, healing=wish.healing)
    cores = usual, replace(usual, cycles=wish.cycles)
    return next(
        (each for each in cores if cycles_of(plan, each) <= (wish.cycles or math.inf)), None
    )


def _has_guards(plan: Plan, architecture: Architecture) -> bool:
    graph = graph_of(plan, architecture)
    return not architecture.cycles and suits_guards(graph, style_of(plan, architecture))


def _is_best(plan: Plan, unpipelined: Architecture, cycles: int | None, leaks_little: bool) -> bool:
    """In most cells, leakage decides at the low rates of interest, so only a small graph is."""
    folded = replace(unpipelined, name=FOLDED, cycles=None)
    if cycles_of(plan, folded) > (cycles or math.inf):
        return True
    if leaks_little and _has_guards(plan, unpipelined):
        return True
    machine = datapath_of(plan, folded, on_demand=outputs_on_demand(plan, folded))
    as_adders = _ADDERS_FOR_THE_MACHINE + _ADDERS_FOR_A_CYCLE * machine.usual_cycles
    return full_adders(plan.core_graph, style_of(plan, unpipelined)) < as_adders


def _require_lanes_to_suit(plan: Plan, lanes: int) -> None:
    if plan.longest_window:
        raise InputError(
            "--lanes: each tap is wired to one lane, so lengths cannot be adjustable; name the "
            "other kinds after --adjust"
        )
    if any(rule.follows or any(stage.is_long for stage in rule.stages) for rule in plan.detectors):
        raise InputError(
            "--lanes: a rhythm, templates, a history, a classifier and episodes take one sample in "
            "a cycle; leave out --lanes"
        )
    if plan.streams > 1:
        raise InputError(
            "--lanes: they take consecutive samples of one stream; remove input.streams, and "
            "build a core for each stream"
        )
    if max(plan.hop, lanes) % min(plan.hop, lanes):
        raise InputError(
            f"--lanes {lanes}: with input.hop = {plan.hop}, results would wander from lane to "
            "lane; make one of the two a multiple of the other"
        )
    for rule in plan.detectors if plan.hop < lanes else ():
        if rule.sums:
            raise InputError(
                f"--lanes: the detector {rule.name!r} has harmonics or a snippet, which take only "
                "one sample in a cycle; leave out --lanes, or that key"
            )


def graph_of(plan: Plan, architecture: Architecture) -> Graph:
    """The graph after the passes for one architecture."""
    graph = plan.core_graph
    # Without registers, a chain of accumulators would take a cycle for each.
    if not (architecture.heals or architecture.name == UNPIPELINED):
        graph = with_combs(graph, is_serial=architecture.name != PIPELINED)
    has_mixes = any(rule.tracker and rule.tracker.mixes for rule in plan.detectors)
    if has_mixes and architecture.has_slow_clock and architecture.name == FOLDED:
        graph = with_separate_demand(graph)
    if architecture.lanes == 1 or not can_unroll(with_integrators(graph)):
        return graph
    # Combs are narrower, but must run in every lane even with a hop.
    forms = with_integrators(plan.core_graph), with_integrators(graph)
    return min(forms, key=lambda form: size_of(_unrolled(plan, form, architecture.lanes)))


def _unrolled(plan: Plan, graph: Graph, lanes: int) -> Graph:
    return unrolled(graph, lanes, LaneOrder(plan, lanes).sources)


def pipelined_graph(plan: Plan, architecture: Architecture) -> Graph:
    """The graph of one pipeline of a core. With prefix sums, that has all lanes."""
    graph = graph_of(plan, architecture)
    has_prefix_sums = architecture.lanes > 1 and can_unroll(graph)
    return _unrolled(plan, graph, architecture.lanes) if has_prefix_sums else graph


def blocks_of(plan: Plan, architecture: Architecture) -> Blocks | None:
    """How a recording is cut, if a core's lanes need copies of the pipeline."""
    if architecture.lanes == 1 or can_unroll(graph_of(plan, architecture)):
        return None
    assert plan.healing_samples, "only a lattice never forgets, and it has no lanes"
    return Blocks(architecture.lanes, plan.healing_samples)


def style_of(plan: Plan, architecture: Architecture) -> Style:
    """The style of the core's pipelined parts."""
    graph = pipelined_graph(plan, architecture)
    if architecture.has_slow_clock:
        style = UNPIPELINED_STYLE
    elif architecture.name != PIPELINED:
        style = NARROW
    elif architecture.saves_energy:
        style = style_for(graph, AREA, spare_multipliers=0)
    else:
        multipliers = architecture.spare_multipliers, architecture.signed_multiplier
        style = style_for(graph, architecture.optimise, *multipliers)
    # A scheduled core has no recursion without its shadow.
    heals = architecture.heals or architecture.name == SCHEDULED
    return replace(style, heals=heals, has_stream_settings=has_stream_coefficients(plan))


def outputs_on_demand(plan: Plan, architecture: Architecture) -> frozenset[str]:
    """The outputs that a core without a trace computes only at candidates."""
    if not architecture.has_slow_clock:
        return frozenset()
    # A datapath has one branch, which a lone tracker's picker steers.
    if [len(rule.tests) for rule in plan.comparing] != [1] or not plan.detectors[0].tracker:
        return frozenset()
    if plan.estimates or plan.weight_bits or plan.hop > 1:
        return frozenset()
    graph = graph_of(plan, architecture)
    if architecture.name == FOLDED:
        return serial_outputs_on_demand(graph)
    skips = graph.nodes_on_demand and _has_guards(plan, architecture)
    return graph.on_demand if skips else frozenset()


def schedule_of(plan: Plan, architecture: Architecture) -> Schedule:
    schedule = schedule_within(
        scheduled_part(graph_of(plan, architecture)), architecture.cycles or 0
    )
    assert schedule, "only a scheduled architecture has one"
    return schedule


def datapath_of(
    plan: Plan,
    architecture: Architecture,
    settings: Mapping[str, Any] | None = None,
    on_demand: frozenset[str] = frozenset(),
) -> Datapath:
    """With one lane. The graph takes its `settings` from registers, if they are given."""
    settings = settings or {}
    style = replace(style_of(plan, architecture), settings=settings)
    has_slow_clock = architecture.has_slow_clock
    graph = graph_of(plan, architecture)
    if architecture.name == UNPIPELINED:
        pause = cycles_until_clear(plan, architecture)
        has_guards = _has_guards(plan, architecture)
        return UnpipelinedDatapath(graph, style, pause, on_demand, has_guards=has_guards)
    if architecture.name == FOLDED:
        pause = cycles_until_clear(plan, architecture)
        return FoldedDatapath(
            graph,
            settings,
            pause,
            heals=architecture.heals,
            saves_energy=has_slow_clock,
            on_demand=on_demand,
            hop=plan.hop,
        )
    if architecture.name == SCHEDULED:
        return ScheduledDatapath(graph, schedule_of(plan, architecture), settings)
    return Datapath(graph, pipelined_parts(graph, graph.units, style))


@lru_cache(maxsize=8)
def cycles_of(plan: Plan, architecture: Architecture) -> int:
    """The most for a sample, with or without a trace."""
    choices = {frozenset[str](), outputs_on_demand(plan, architecture)}
    cycles = max(datapath_of(plan, architecture, None, each).cycles_per_sample for each in choices)
    if has_processor(plan, architecture.target):
        bank = bank_of(plan, constant_settings(plan), architecture.target)
        cycles += bank.latency - bank.fixed_latency
    return cycles


def cycles_for_each_unit_count(plan: Plan) -> list[int]:
    """The fewest cycles for some numbers of word units, from many units down to one."""
    part = scheduled_part(plan.core_graph)
    found = {fewest_cycles(part, units) for units in _UNIT_COUNTS}
    folded = cycles_of(plan, Architecture(FOLDED))
    return sorted(cycles for cycles in found if cycles and cycles < folded)


@lru_cache(maxsize=8)
def cycles_until_clear(plan: Plan, architecture: Architecture) -> int:
    """A serial core takes its next sample once a result has had time to leave its register."""
    settings = constant_settings(plan)
    until_queues = ComparatorBank(plan, settings, architecture.target).latency
    until_queues += bank_of(plan, settings, architecture.target).fixed_latency
    if plan.hop > 1:
        until_queues += 1  # the decimator
    return until_queues + OutputRegister.latency + max(1, len(plan.detectors))


def healing_samples(plan: Plan, architecture: Architecture) -> int | None:
    """The plan's healing time in samples, or None if the core has a sum that keeps a wrong bit."""
    style = style_of(plan, architecture)
    graph = graph_of(plan, architecture)
    have_shadows = all(has_shadow(each, style) for each in graph.operations(WindowedRecursion))
    has_combs = any(node.role == RUNNING_SUM for node in graph.nodes)
    return plan.healing_samples if have_shadows and not has_combs else None
