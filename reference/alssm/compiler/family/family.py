"""A family of specs, and the one core into which each of them can be loaded."""

import logging
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from alssm.compiler.family import keys as spec_keys
from alssm.compiler.family.cost import FamilyCost
from alssm.compiler.family.keys import KINDS, SETTINGS, STREAMS, Key, dotted
from alssm.compiler.family.probes import probes_of
from alssm.compiler.family.window import FamilyWindow, OutsideError
from alssm.compiler.graph.operation import GraphError
from alssm.compiler.graph.stateful import Knot
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import register_map
from alssm.compiler.plan.run_time_settings import threshold_margins
from alssm.compiler.plan.untuned import core_hash
from alssm.compiler.planner.cost_planner import CostPlanner
from alssm.compiler.planner.merge import merged
from alssm.compiler.planner.planner import REVISIONS, assembled, logarithm_part, make_plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.conversion import estimate_accuracy_in_codes
from alssm.compiler.spec.costs import CostSet, cost_set, naming_the_cost
from alssm.compiler.spec.reading import spec_of
from alssm.compiler.spec.schema import Spec
from alssm.compiler.stages.pile_up import PileUpRule
from alssm.system.errors import InputError

_log = logging.getLogger(__name__)


class Family:
    """A spec, and the others that its adjustable core can load.

    Args:
        spec: The one that the core starts with. It has the longest window and the least noise.
        adjustable: Kinds of keys ("shapes", "fixed", "centres", "noise", "decays", "lengths",
            "streams", "settings"), keys, or tables that hold them. By default, all that can be.

    Raises:
        InputError: If something that is named cannot be adjustable.

    Attributes:
        plan: The plan that builds the core.
        left_out: Why a kind that the spec has cannot be adjustable.
    """

    def __init__(self, spec: Spec, adjustable: Collection[str] = ()) -> None:
        self.spec = spec
        self._costs = costs = cost_set(spec)
        if costs.lattice:
            raise InputError(
                "--adjustable: a lattice's coefficients are registers already; leave it out"
            )
        self._planner_of = partial(
            CostPlanner,
            spec=spec,
            logarithm_part=logarithm_part(costs),
            is_blended=costs.is_blended,
        )
        windows = {name: self._window(name, cost) for name, cost in costs.costs.items()}
        names = [adjustable] if isinstance(adjustable, str) else [*adjustable]
        self.left_out = dict(_obstacles(spec, costs, windows))
        possible = (k for k in KINDS if k not in self.left_out and spec_keys.keys_of_kind(spec, k))
        self._keys = spec_keys.named_keys(spec, names or [*possible])
        for kind, obstacle in self.left_out.items():
            if not {*self._keys}.isdisjoint(spec_keys.keys_of_kind(spec, kind)):
                raise InputError(f"--adjust {kind}: {obstacle}; leave that out")
        self._moves = any(key[-1] in ("from", "to") for key in self._keys)
        self._knots: dict[Hashable, Knot] = {}
        self._by_cost: dict[str, FamilyCost] = {}
        try:
            if {*self._keys} - {SETTINGS, STREAMS}:
                self._by_cost = dict(self._family_costs(windows))
            self.plan = self._planned(spec)
        except (OutsideError, GraphError) as error:
            raise InputError(
                f"--adjustable: no core holds this whole family, as for a part of it {error}; "
                "name less with --adjust"
            ) from None
        register_map(self.plan)

    def loaded(self, spec: Spec, streams: Mapping[int, Spec] | None = None) -> Plan:
        """Returns the plan of a spec in this core's words, with its own bounds.

        Some `streams`, by their numbers, may have specs with other shapes, fixed parts, centres,
        noise floors and decays. An `InputError` names the key that the core cannot load.
        """
        plan = self._member(spec)
        if not streams:
            return plan
        if STREAMS not in self._keys:
            raise InputError(
                "input.streams: all streams of this core share one spec; build it with several "
                "streams, and with streams among what is adjustable"
            )
        plans = [plan] * plan.streams
        for number, other in streams.items():
            if not 0 <= number < plan.streams:
                raise InputError(
                    f"stream {number}: the core has the streams 0 to {plan.streams - 1}"
                )
            for key in spec_keys.changed_keys(spec, other, self._keys):
                if key[-1] in ("from", "to") or key[0] == SETTINGS[0]:
                    raise InputError(
                        f"stream {number}: {dotted(key)}: all streams share it; give it the "
                        "value of the first spec"
                    )
            plans[number] = self._member(other)
            if _shared_codes(plans[number]) != _shared_codes(plan):
                raise InputError(
                    f"stream {number}: its spec gives other lengths or settings, which all streams "
                    "share; give it the same rate and gain"
                )
        worst = max((each.error for each in plans), key=lambda error: error.arithmetic)
        return replace(plan, error=worst, stream_graphs=tuple(each.graph for each in plans))

    def _family_costs(
        self, windows: Mapping[str, FamilyWindow]
    ) -> Iterator[tuple[str, FamilyCost]]:
        try:
            probes = [*map(cost_set, probes_of(self.spec, self._keys))]
            for name, window in windows.items():
                knot_of = partial(self._knot, name) if self._moves else None
                of_cost = [probe.costs[name] for probe in probes]
                yield name, FamilyCost(self.spec, of_cost, self._planner_of, window, knot_of)
        except InputError as error:
            raise OutsideError(f"the planner says: {str(error).partition(';')[0]}") from None

    def _window(self, name: str, cost: CompositeCost) -> FamilyWindow:
        with naming_the_cost(name):
            return FamilyWindow(cost, self._planner_of(cost), self.spec.accuracy.window)

    def _knot(self, cost: str, end: Hashable) -> Knot:
        new = Knot(len(self._knots), self._costs.window_length)
        return self._knots.setdefault((cost, end), new)

    def _planned(self, spec: Spec) -> Plan:
        adjustable = tuple(map(dotted, self._keys))
        if not self._by_cost:
            kept = {
                key: getattr(self.spec, key) for key in ("accuracy", "optimise", "planner_revision")
            }
            plan = make_plan(spec.model_copy(update=kept))
            if plan.error.arithmetic > spec.accuracy.lcr and plan.logarithms:
                raise OutsideError(
                    f"in the core's words an LCR could be off by {plan.error.arithmetic:.3g}"
                )
            return replace(plan, adjustable=adjustable, spec=spec)
        costs = cost_set(spec)
        if [*costs.costs] != [*self._by_cost]:
            raise OutsideError("its outputs take other costs")
        by_cost = {
            name: each.planned(costs.costs[name], spec) for name, each in self._by_cost.items()
        }
        prefilters = {
            name: self._planner_of(each.cost).cheapest() for name, each in costs.prefilters.items()
        }
        if self._moves:
            if costs.window_length > (longest := self._costs.window_length):
                raise OutsideError(
                    f"its window spans {costs.window_length:,} samples, and the core holds "
                    f"{longest:,}"
                )
            watches = replace(costs.watches, longest=longest, first_knot=len(self._knots))
            detectors = tuple(_with_lengths(rule, longest) for rule in costs.detectors)
            costs = replace(costs, watches=watches, detectors=detectors)
        fields = merged(by_cost, prefilters, costs)
        del fields["former_hash_of"]
        plan = assembled(
            spec, costs, fields | {"adjustable": adjustable, "planner_revision": max(REVISIONS)}
        )
        return replace(plan, optimise=self.spec.optimise)

    def _member(self, spec: Spec) -> Plan:
        changed = spec_keys.changed_keys(self.spec, spec, self._keys)
        for key in changed:
            is_loadable = spec_keys.is_within(key, self._keys) and key != STREAMS
            if not (is_loadable or spec_keys.is_harmless(key)):
                raise InputError(f"{dotted(key)}: {self._why_it_is_fixed(key)}")
        try:
            return self._checked(spec)
        except OutsideError as error:
            blamed = ", ".join(map(dotted, self._at_fault(spec, changed)))
            raise InputError(
                f"{blamed}: the core cannot load this, as {error}; build an adjustable core from "
                "this spec, or from the one with the longest window and the least noise"
            ) from None

    def _checked(self, spec: Spec) -> Plan:
        try:
            plan = self._planned(spec)
            is_same_core = core_hash(plan) == core_hash(self.plan)
        except GraphError as error:
            is_split = "knot" in str(error)
            reason = (
                "ends of segments that meet in the core lie apart"
                if is_split
                else "a constant is too large for its register"
            )
            raise OutsideError(reason) from None
        asked, built = spec.accuracy, self.spec.accuracy
        if asked.window < built.window and plan.error.window:
            raise OutsideError(f"its window is realised for accuracy.window = {built.window:g}")
        is_finer = estimate_accuracy_in_codes(spec) < estimate_accuracy_in_codes(self.spec)
        if is_finer and plan.readouts and not self._by_cost:
            raise OutsideError("its estimates have the words for a coarser accuracy.estimate")
        if not is_same_core or _thresholds(plan) != _thresholds(self.plan):
            raise OutsideError("it changes what the core has built in")
        plan = replace(plan, core=self.plan)
        register_map(plan)
        return plan

    def _at_fault(self, spec: Spec, changed: Sequence[Key]) -> list[Key]:
        """Returns the first key that the core refuses by itself, or else all that have changed."""
        wanted = spec_keys.tables_of(spec, with_defaults=True)
        for key in changed:
            tables = spec_keys.tables_of(self.spec)
            spec_keys.put(tables, key, spec_keys.value_at(wanted, key))
            try:
                with suppress(InputError):
                    self._checked(spec_of(tables, rate=None))
            except OutsideError as error:
                if "apart" not in str(error) or len(changed) == 1:
                    return [key]
        return [key for key in changed if key != ("name",)][:4]

    def _why_it_is_fixed(self, key: Key) -> str:
        kinds = (k for k in KINDS if spec_keys.is_within(key, spec_keys.keys_of_kind(self.spec, k)))
        kind = next(kinds, None)
        if kind and kind != "streams" and kind not in self.left_out:
            return f"this core has it built in; build one with {kind} among what is adjustable"
        because = f", as {self.left_out[kind]}" if kind in self.left_out else ""
        return f"it differs from the core's, and cannot be loaded{because}; build this spec"


def planned(spec: Spec, adjustable: bool | Collection[str]) -> Plan:
    """Returns the plan of a fixed core, or of one that is adjustable in all or some ways."""
    if not adjustable:
        return make_plan(spec)
    family = Family(spec, () if adjustable is True else adjustable)
    reasons = family.left_out if adjustable is True else {}
    for reason in dict.fromkeys(reasons.values()):
        kinds = ", ".join(kind for kind in reasons if reasons[kind] == reason)
        _log.warning("Note: not adjustable: %s, as %s", kinds, reason)
    return family.plan


def _shared_codes(plan: Plan) -> list[int]:
    return [each.setting.code for each in register_map(plan) if each.stream is None]


def _thresholds(plan: Plan) -> list[tuple[int, ...]]:
    """The streams' thresholds lie above the one setting by amounts that are built in."""
    return [threshold_margins(plan, rule) for rule in plan.detectors]


def _with_lengths(rule: DetectorRule, window: int) -> DetectorRule:
    """The lengths of a stage for pile-up follow the window, and so become settings."""
    longest = (1 << (2 * window).bit_length()) - 1
    stages = (
        replace(stage, longest=longest, distance=rule.distance)
        if isinstance(stage, PileUpRule)
        else stage
        for stage in rule.stages
    )
    return replace(rule, stages=tuple(stages))


def _obstacles(
    spec: Spec, costs: CostSet, windows: Mapping[str, FamilyWindow]
) -> Iterator[tuple[str, str]]:
    """Yields the kinds that the spec has and that cannot be adjustable, each with the reason."""
    if costs.weight_bits:
        for kind in KINDS:
            if kind != "settings" and spec_keys.keys_of_kind(spec, kind):
                yield kind, "the solver for input.weights is sized for one spec"
        return
    reasons = {
        "only polynomial models under finite windows with no taper have exact sums": not all(
            each.can_move for each in windows.values()
        ),
        "input.hop and input.edges count on the built window": costs.hop > 1 or costs.zero_edges,
        "a source or input.despike stands before the sums": costs.prefilters or costs.spike_width,
        "searches, snippets, harmonics and prompt detectors count on the built window": (
            costs.correlations or any(rule.search or rule.lead for rule in costs.detectors)
        ),
        "the window has one sample": costs.window_length == 1,
    }
    if reason := next(filter(reasons.get, reasons), None):
        yield "lengths", reason
