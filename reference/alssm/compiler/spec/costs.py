"""All costs of a spec. Each is resolved as if it were alone, and they share the input."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, product
from typing import Self

from alssm.compiler.rules.detector import PRESENCE_COLUMN, DetectorRule, Range, qualified
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.labelling import Labelling
from alssm.compiler.rules.lattice import LatticeRule
from alssm.compiler.rules.measurements import ShiftedReadout
from alssm.compiler.rules.watches import Watches, watch_name
from alssm.compiler.spec.blends import (
    Blend,
    BlendPart,
    compared_blends,
    fall_blends,
    measured_blends,
    trait_blends,
)
from alssm.compiler.spec.composite import CompositeCost, composite_cost
from alssm.compiler.spec.cost_checks import check_separate, check_whole
from alssm.compiler.spec.features import closeness_name
from alssm.compiler.spec.followers import with_followers
from alssm.compiler.spec.lattice import lattice_rule
from alssm.compiler.spec.measurements import (
    estimate_of,
    hidden_estimates,
    measurements_of,
    pile_up_rule,
    with_costs_of_estimates,
)
from alssm.compiler.spec.prefilters import (
    Prefilter,
    prefilter_names,
    reach_of,
    source_of,
    spike_width,
)
from alssm.compiler.spec.promptness import prompt_costs
from alssm.compiler.spec.readouts import PRESENCE_READOUT
from alssm.compiler.spec.schema import Spec
from alssm.compiler.spec.sources import templated_features, with_sources
from alssm.compiler.spec.watches import flagged_faults, watches_of
from alssm.compiler.stages.flags import Doubt, FlagsRule
from alssm.system.errors import InputError, require_known

_OWN_TABLES = "two_sided_line", "segments", "models", "hypotheses"


@dataclass(frozen=True)
class CostSet(Interface):
    """The costs that are used, by name, and all outputs in the spec's order; or a lattice.

    If the channels are `separate`, each cost is that of one channel, and serves all in turn.

    Attributes:
        prefilters: By the names of their estimates, each after its own source.
        sources: The prefilter that each cost takes, if any.
        prompt_costs: Those that are fitted ahead of the index, as far as the samples allow.
    """

    bits: int
    channels: int
    weight_bits: int
    costs: dict[str, CompositeCost]
    detectors: tuple[DetectorRule, ...]
    estimates: tuple[str, ...]
    streams: int
    lattice: LatticeRule | None = None
    separate: bool = False
    zero_edges: bool = False
    labellings: tuple[Labelling, ...] = ()
    hop: int = 1
    spike_width: int = 0
    inverts: bool = False
    prefilters: Mapping[str, Prefilter] = field(default_factory=dict)
    sources: Mapping[str, str | None] = field(default_factory=dict)
    watches: Watches = field(default_factory=Watches)
    prompt_costs: frozenset[str] = frozenset()

    @cached_property
    def samples_before(self) -> int:  # type: ignore[override]
        reaches = (c.samples_before + self._reach(name)[0] for name, c in self.costs.items())
        return max(max(reaches, default=0) - self.part_offsets[0], -self.snippet_offsets[0])

    @cached_property
    def samples_after(self) -> int:  # type: ignore[override]
        reaches = (c.samples_after + self._reach(name)[1] for name, c in self.costs.items())
        return max(max(reaches, default=0) + self.part_offsets[-1], self.snippet_offsets[-1])

    @property
    def snippet_offsets(self) -> range:
        """A snippet widens the window, so that every event has all of its samples."""
        rule = self.correlations
        return range(rule.first, rule.first + rule.length) if rule and rule.is_snippet else range(1)

    def ahead(self, cost: str) -> int:
        """Returns the last offset at which a cost is fitted for blends, before any lead."""
        if cost not in self.prompt_costs:
            return self.part_offsets[-1]
        return max(self._offsets(cost))

    def lead(self, cost: str, unused: int) -> int:
        """Returns a cost's lead in steps, if its window leaves so many of the newest samples."""
        spare = unused + self.part_offsets[-1] - self.ahead(cost)
        return spare // self.hop if cost in self.prompt_costs else 0

    def with_leads(self) -> Self:
        """Returns itself with the detectors' leads for the windows as they are written."""
        newest = self.samples_after - self.part_offsets[-1]
        unused = {n: newest - c.samples_after - self._reach(n)[1] for n, c in self.costs.items()}
        return self.leading_by({name: self.lead(name, unused[name]) for name in self.costs})

    def leading_by(self, leads: Mapping[str, int]) -> Self:
        """Returns itself with each detector as far ahead as its cost is."""
        rules = (r if r.follows else r.with_lead(leads[r.cost]) for r in self.detectors)
        return replace(self, detectors=tuple(rules))

    def _reach(self, cost: str) -> tuple[int, int]:
        return reach_of(self.sources[cost], self.prefilters, self.spike_width)

    @property
    def copies(self) -> range:
        """The numbers of the channels that have costs of their own; 0 alone for joint costs."""
        return range(self.channels if self.separate else 1)

    @cached_property
    def part_offsets(self) -> range:
        """All at which any cost is fitted for one result, with 0 among them."""
        offsets = [0, *chain(*map(self._offsets, self.costs))]
        return range(min(offsets), max(offsets) + 1)

    def _offsets(self, cost: str) -> Iterator[int]:
        """Yields those of one cost: for blends, for measurements and for fractions."""
        blended = (blend.parts for blend in self.measured.values() if blend.cost == cost)
        yield 0
        yield from (part.offset for part in chain(*self.costs[cost].parts.values(), *blended))
        for term in chain(*self.readout_sums.values()):
            if self.cost_of[term.readout] == cost:
                yield term.offset

    @cached_property
    def cost_of(self) -> dict[str, str]:
        """The cost of each column of an estimate."""
        costs: dict[str, str] = {}
        for (name, cost), copy in product(self.costs.items(), self.copies):
            costs |= {self.of_copy(column, copy): name for column in cost.estimates}
        return costs

    @cached_property
    def _misfits(self) -> dict[str, Blend]:
        blends = {}
        for (name, cost), copy in product(self.costs.items(), self.copies):
            for column, hypothesis in cost.misfits.items():
                parts = (BlendPart(hypothesis),)
                blends[self.of_copy(column, copy)] = Blend(name, parts, (copy,), is_fine=True)
        return blends

    @cached_property
    def readout_sums(self) -> dict[str, tuple[ShiftedReadout, ...]]:
        """The readouts that add up estimates from other indices."""
        sums: dict[str, tuple[ShiftedReadout, ...]] = {
            each.readout: (ShiftedReadout(each.source, each.offset),)
            for each in self.measurements
            if each.offset and each.source not in self._misfits
        }
        for rule in self.detectors:
            for name, (test, step) in rule.falls.items() if rule.takes_estimates else ():
                sums[name] = ShiftedReadout(test), ShiftedReadout(test, step * self.hop, -1)
        return sums

    @cached_property
    def compared(self) -> dict[str, Blend]:
        """The logarithms of which the LCRs are differences."""
        blends: dict[str, Blend] = {}
        for rule in self.comparing:
            blends |= compared_blends(rule, self.costs[rule.cost].parts, len(self.copies))
        return blends

    @cached_property
    def measured(self) -> dict[str, Blend]:
        """The readouts that are made of logarithms: for trackers, traits, fractions and misfits."""
        blends: dict[str, Blend] = {}
        for rule in self.comparing:
            parts = self.costs[rule.cost].parts
            blends |= measured_blends(rule, parts) | trait_blends(rule, parts)
            blends |= fall_blends(rule, parts, len(self.copies), self.hop)
        for each in self.measurements:
            if misfit := self._misfits.get(each.source):
                shifted = replace(misfit.parts[0], offset=each.offset)
                blends[each.readout] = replace(misfit, parts=(shifted,))
        return blends | self._misfits

    @property
    def is_blended(self) -> bool:
        """Whether the detectors take anything but the logarithms of plain costs."""
        named = chain(*(cost.parts.items() for cost in self.costs.values()))
        is_plain = all(parts == (BlendPart(name),) for name, parts in named)
        has_mean = self.separate and bool(self.detectors)
        return has_mean or bool(self.measured or self.readout_sums) or not is_plain

    @cached_property
    def cost_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.costs)

    @property
    def without_residual(self) -> list[str]:
        """The names of the detectors whose costs ignore it."""
        return [rule.name for rule in self.comparing if self.costs[rule.cost].fullest]

    def shared_name(self, cost: str, readout: str, copy: int = 0) -> str:
        """Estimates have names of their own. Amplitudes and the share present take their cost's."""
        if readout == PRESENCE_READOUT:
            return qualified(cost, PRESENCE_COLUMN)
        name = readout if readout in self.costs[cost].estimates else qualified(cost, readout)
        return self.of_copy(name, copy)

    def of_copy(self, name: str, copy: int) -> str:
        """What belongs to a separate channel has its number."""
        return f"{name}.{copy}" if self.separate else name


def cost_set(spec: Spec) -> CostSet:
    """Check what no single table can, and resolve the spec."""
    if spec.lattice:
        rule = lattice_rule(spec, spec.lattice)
        bits = rule.word_bits if rule.is_synthesis else spec.input.bits
        return CostSet(bits, 1, 0, {}, (), (rule.column,), 1, rule)
    spec = with_costs_of_estimates(spec)
    outputs = {f"detectors.{name}": table.cost for name, table in spec.detectors.items()}
    outputs |= {f"estimates.{name}": table.cost for name, table in spec.estimates.items()}
    outputs |= {f"features.{name}": table.cost for name, table in spec.features.items()}
    if both := spec.features.keys() & spec.estimates.keys():
        raise InputError(f"features.{min(both)}: an estimate has that name; rename one of them")
    for key, name in outputs.items():
        if name is None and spec.costs and not (spec.segments or spec.two_sided_line):
            raise InputError(f"{key}.cost: is missing; name one of {', '.join(spec.costs)}")
        require_known("cost", [] if name is None else [name], spec.costs, f"{key}.cost")
    taken = spec.input
    if separate := taken.separate and taken.channels > 1:
        check_separate(spec)
        spec = spec.model_copy(update={"input": taken.model_copy(update={"channels": 1})})
    prefiltered = prefilter_names(spec)
    for name in prefiltered:
        del outputs[f"estimates.{name}"]
    costs = {}
    for name in dict.fromkeys(outputs.values() or [next(iter(spec.costs), None)]):
        with naming_the_cost(name or ""):
            costs[name or ""] = composite_cost(alone(spec, name))
    sources = {name: source_of(spec, name) for name in costs}

    hidden = hidden_estimates(spec)
    hidden |= {name for name in templated_features(spec) if not _is_asked_for(spec, name)}
    columns = [*chain(*(cost.estimates for cost in costs.values()))]
    columns = [column for column in columns if estimate_of(column) not in hidden]
    columns.sort(key=lambda column: [*spec.estimates, *spec.features].index(estimate_of(column)))
    whole = CostSet(
        taken.bits, taken.channels, taken.weights, costs, (), (), taken.streams, separate=separate
    )
    columns = [whole.of_copy(column, copy) for column, copy in product(columns, whole.copies)]
    rules: dict[str, DetectorRule] = {}
    for name, cost in costs.items():
        rules |= {rule.name: _among(whole, name, rule) for rule in cost.detectors}
    for name in spec.features:
        _give_features(spec, name, whole, rules)
    measuring = (_with_measurements(spec, whole, rules[name]) for name in spec.detectors)
    detectors = tuple(_with_watches(spec, rule, taken.channels) for rule in measuring)
    detectors = with_sources(spec, whole, with_followers(spec, detectors, len(whole.copies)))
    if not (detectors or columns):
        raise InputError(
            "estimates: the spec has no output; remove 'every_sample', or add a detector"
        )
    watched = product(dict.fromkeys(spec.watch.columns), range(taken.channels))
    columns += (watch_name(fault, channel, taken.channels) for fault, channel in watched)
    whole = replace(
        whole,
        detectors=detectors,
        estimates=tuple(columns),
        zero_edges=taken.edges == "zero",
        labellings=tuple(_labellings(whole)),
        hop=taken.hop,
        spike_width=spike_width(spec),
        inverts=taken.invert is True,
        prefilters=_prefilters(spec, prefiltered, {*sources.values()}),
        sources=sources,
        prompt_costs=prompt_costs(spec),
    )
    whole = replace(
        whole, watches=watches_of(spec, costs.values(), whole.part_offsets)
    ).with_leads()
    check_whole(whole)
    return whole


def alone(spec: Spec, name: str | None) -> Spec:
    """A spec with one cost at its top, with only that cost's outputs and with no source."""
    spec = with_costs_of_estimates(spec)
    prefiltered = prefilter_names(spec)
    estimates = {key: table for key, table in spec.estimates.items() if key not in prefiltered}
    tables: dict[str, object] = {
        "costs": {},
        "source": None,
        "detectors": {key: table for key, table in spec.detectors.items() if table.cost == name},
        "estimates": {key: table for key, table in estimates.items() if table.cost == name},
        "features": {key: table for key, table in spec.features.items() if table.cost == name},
    }
    if name is not None:
        cost = spec.costs[name]
        tables |= {key: getattr(cost, key) for key in _OWN_TABLES}
        tables["input"] = spec.input.model_copy(update={"noise": cost.noise or spec.input.noise})
    return spec.model_copy(update=tables)


def _prefilters(spec: Spec, names: Sequence[str], taken: set[str | None]) -> dict[str, Prefilter]:
    """Returns those of the named estimates that are `taken`, and those that they depend on."""
    prefilters = {}
    for name in reversed(names):
        if name not in taken:
            continue
        estimate = spec.estimates[name]
        outputs = {"detectors": {}, "features": {}, "estimates": {name: estimate}}
        with naming_the_cost(estimate.cost or ""):
            cost = composite_cost(alone(spec, estimate.cost).model_copy(update=outputs))
        if len(cost.readouts) != cost.channels:
            raise InputError(
                f"estimates.{name}: a source needs a value for each channel; read a fitted value, "
                "or a shape with an amplitude for each channel"
            )
        prefilters[name] = Prefilter(estimate.cost or "", cost, source_of(spec, estimate.cost))
        taken.add(prefilters[name].source)
    return dict(reversed(prefilters.items()))


@contextmanager
def naming_the_cost(name: str) -> Iterator[None]:
    """Completes the key in a message about a cost that stands alone."""
    try:
        yield
    except InputError as error:
        if not name or str(error).startswith(("detectors", "estimates", "features")):
            raise
        joint = "." if str(error).startswith(_OWN_TABLES) else ": "
        raise InputError(f"costs.{name}{joint}{error}") from None


def _among(whole: CostSet, cost: str, rule: DetectorRule) -> DetectorRule:
    def shared(*readouts: str) -> tuple[str, ...]:
        return tuple(whole.shared_name(cost, *pair) for pair in product(readouts, whole.copies))

    gates: tuple[Range, ...] = ()
    for gate in rule.gates:
        gates += tuple(replace(gate, readout=name) for name in shared(gate.readout))
    amplitudes = tuple(shared(*names) for names in rule.amplitudes)
    stages = tuple(stage.for_channels(len(whole.copies)) for stage in rule.stages)
    sources = tuple(
        replace(source, readouts=tuple(whole.of_copy(source.readouts[0], n) for n in whole.copies))
        for source in rule.sources
    )
    return replace(
        rule, cost=cost, gates=gates, amplitudes=amplitudes, stages=stages, sources=sources
    )


def _is_asked_for(spec: Spec, features: str) -> bool:
    return features in spec.features and bool(spec.features[features].every_sample)


def _with_measurements(spec: Spec, whole: CostSet, rule: DetectorRule) -> DetectorRule:
    """A detector that has flags and measures anything also gets a stage for pile-up."""
    columns_of: dict[str, list[str]] = {}
    for column in whole.cost_of:
        columns_of.setdefault(estimate_of(column), []).append(column)
    rule = replace(rule, measurements=measurements_of(spec, rule.name, columns_of))
    detected = whole.costs[rule.cost].heavy_offsets
    measured = [detected] if rule.most_amplitudes else []
    for each in rule.measurements:
        window = whole.costs[whole.cost_of[each.source]].heavy_offsets
        measured.append(range(window.start + each.offset, window.stop + each.offset))
    if not (rule.flags and measured):
        return rule
    return rule.with_stage(pile_up_rule(rule, detected, measured, spec.input.hop))


def _with_watches(spec: Spec, rule: DetectorRule, channels: int) -> DetectorRule:
    faults = tuple(
        (Doubt[fault.upper()].value, tuple(watch_name(fault, n, channels) for n in range(channels)))
        for fault in flagged_faults(spec)
    )
    stages = (FlagsRule(faults) if stage is rule.flags else stage for stage in rule.stages)
    return replace(rule, stages=tuple(stages))


def _labellings(whole: CostSet) -> Iterator[Labelling]:
    for name, cost in whole.costs.items():
        for labelling in cost.labellings:
            closeness = (whole.shared_name(name, readout) for readout in labelling.closeness)
            yield replace(labelling, closeness=tuple(closeness))


def _give_features(spec: Spec, name: str, whole: CostSet, rules: dict[str, DetectorRule]) -> None:
    """To the detectors that a table of features names. They may be of any cost."""
    table = spec.features[name]
    key = f"features.{name}.detectors"
    require_known("detector", table.detectors, rules, key)
    cost = table.cost or ""
    entries = [
        whole.shared_name(cost, readout_name)
        for readout_name, readout in whole.costs[cost].readouts.items()
        if readout.features and readout_name.rpartition(".")[0] == name and table.in_events
    ]
    closeness = [whole.shared_name(cost, closeness_name(name, label)) for label in table.centres]
    for detector in table.detectors:
        if rules[detector].features or rules[detector].clusters:
            raise InputError(f"{key}: {detector!r} has features already; name it only once")
        rules[detector] = replace(
            rules[detector],
            features=(*entries,),
            clusters=(*table.centres,),
            closeness=(*closeness,),
        )
