"""The composite cost that a spec stands for: names checked, lengths in samples, H in numbers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, product

from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.labelling import Labelling
from alssm.compiler.spec import schema
from alssm.compiler.spec.blends import (
    Parts,
    are_fits,
    blend_parts,
    compared_pairs,
    explained,
    mixed_hypotheses,
)
from alssm.compiler.spec.conversion import noise_in_codes, without_units
from alssm.compiler.spec.detectors import detector_rule
from alssm.compiler.spec.dilations import without_dilations
from alssm.compiler.spec.features import feature_readouts
from alssm.compiler.spec.hypotheses import Constraint, constraint
from alssm.compiler.spec.line_model import without_shorthand
from alssm.compiler.spec.models import State, model_states
from alssm.compiler.spec.readouts import Readout, amplitudes, check_one_kind, estimate_readouts
from alssm.compiler.spec.residual import fullest_hypothesis
from alssm.compiler.spec.segments import CostSegment, cost_segment
from alssm.system.errors import InputError, require_known

# Of an endless segment, the part with this share of the most weight is watched for faults.
_LIGHTEST_SHARE = 0.01


@dataclass(frozen=True)
class CompositeCost(Interface):
    """J = xᵀWx − 2xᵀξ + κ over all segments and channels, with the hypotheses that are used.

    Attributes:
        readouts: The estimates' columns, and all else that detectors and labellings need.
        estimates: The names of the columns of the estimates, and of features and clusters at
            every sample.
        parts: For each hypothesis that an output names, those that its cost is made of.
        fullest: The hypothesis whose cost is taken off all costs, if there is one.
        misfits: The hypothesis of each estimate that is a misfit.
        columns_of: The columns of each estimate, whether or not they are outputs at every sample.
    """

    bits: int
    channels: int
    weight_bits: int
    noise: float
    segments: tuple[CostSegment, ...]
    states: tuple[State, ...]
    hypotheses: dict[str, Constraint]
    detectors: tuple[DetectorRule, ...]
    readouts: dict[str, Readout]
    estimates: tuple[str, ...]
    parts: dict[str, Parts]
    fullest: str | None = None
    zero_edges: bool = False
    labellings: tuple[Labelling, ...] = ()
    misfits: Mapping[str, str] = field(default_factory=dict)
    columns_of: Mapping[str, Sequence[str]] = field(default_factory=dict)
    cost_names = ("",)
    streams = 1
    hop = 1
    lattice = None
    separate = False

    @cached_property
    def samples_before(self) -> int:  # type: ignore[override]
        """How many samples a result needs before its own."""
        return max([0, *(-segment.first for segment in self.segments)])

    @cached_property
    def samples_after(self) -> int:  # type: ignore[override]
        """How many samples a result needs after its own."""
        return max([0, *(segment.last for segment in self.segments)])

    @property
    def heavy_offsets(self) -> range:
        """The offsets at which a sample has weight enough to matter, with 0 among them."""
        parts = [segment.heavy_part(_LIGHTEST_SHARE) for segment in self.segments]
        return range(
            min(0, *(part[0] for part in parts)), max(0, *(part[-1] for part in parts)) + 1
        )

    @property
    def scored(self) -> list[str]:
        """The hypotheses whose costs are needed."""
        return _scored(self.parts)

    @property
    def beyond_the_solver(self) -> list[str]:
        """The scored hypotheses that zero models under weights, which only direct fits can do."""
        return [name for name in self.scored if self.weight_bits and self.hypotheses[name].zeroed]

    @property
    def opposed(self) -> list[tuple[str, str]]:
        """The pairs of those that stand on opposite sides of an LCR."""
        pairs = []
        for rule in self.detectors:
            mixed = product(mixed_hypotheses(rule), [rule.against])
            for test, against in chain(compared_pairs(rule), mixed):
                both = product(self.parts[test], self.parts[against])
                pairs += [(first.hypothesis, second.hypothesis) for first, second in both]
        return [*dict.fromkeys(pairs)]

    @property
    def differences(self) -> dict[str, tuple[str, str]]:
        """The test and the null hypothesis of each explained energy that a tracker needs."""
        tracked = [rule for rule in self.detectors if rule.tracker]
        pairs = chain(*(product(rule.tests, [rule.against]) for rule in tracked))
        return {explained(*pair): pair for pair in pairs if are_fits(self.parts, *pair)}


def composite_cost(written: schema.Spec, *, keeps_all_hypotheses: bool = False) -> CompositeCost:
    """Check what no single table can, and resolve the cost at a spec's top.

    It drops the hypotheses that no output uses, unless it `keeps_all_hypotheses`.
    """
    spec = without_dilations(without_shorthand(without_units(written)))
    if not spec.segments:
        raise InputError("the spec has no window; add [segments.NAME] or [two_sided_line]")
    if not (spec.detectors or spec.estimates or spec.features):
        raise InputError("detectors: the spec has no output; add [detectors.NAME] or an estimate")
    table = "two_sided_line" if written.two_sided_line else "segments.{}"
    segments = tuple(cost_segment(spec, name, table.format(name)) for name in spec.segments)
    states = model_states(spec, segments)
    fits = [name for name, table in spec.hypotheses.items() if not table.parts]
    constraints = {name: constraint(spec, name, states) for name in fits}
    all_parts = {name: blend_parts(spec, name, fits) for name in spec.hypotheses}
    _check_fits_are_read(spec, fits)

    columns: dict[str, Readout] = {}
    columns_of = {}
    misfits = {}
    for name, estimate in spec.estimates.items():
        fitted = estimate.hypothesis
        require_known("hypothesis", [fitted], constraints, f"estimates.{name}.hypothesis")
        check_one_kind(estimate, f"estimates.{name}")
        if estimate.misfit:
            misfits[name] = fitted
            columns_of[name] = [name]
        else:
            group = estimate_readouts(spec, name, constraints[fitted], states, segments)
            columns |= group
            columns_of[name] = [*group]
    detectors = tuple(
        detector_rule(spec, name, constraints, columns_of, (segments, states))
        for name in spec.detectors
    )
    parts: dict[str, Parts] = {name: all_parts[name] for name in misfits.values()}
    for rule in detectors:
        for test, against in compared_pairs(rule):
            parts |= {against: all_parts[against], test: all_parts[test]}
        parts |= {name: all_parts[name] for name in mixed_hypotheses(rule)}
    needed = {*chain(*(rule.readouts for rule in detectors))}
    unlisted: dict[str, Readout] = {}
    labellings = []
    for name, vector in spec.features.items():
        of_vector = feature_readouts(name, vector, constraints)
        columns |= of_vector.entries if vector.is_streamed else {}
        unlisted |= of_vector.entries if vector.in_events and vector.detectors else {}
        unlisted |= of_vector.closeness
        if vector.centres and not vector.detectors:
            labellings.append(Labelling(f"{name}.cluster", (*of_vector.closeness,)))
    readouts = columns | unlisted
    for hypothesis in _scored(parts):
        offered = amplitudes(hypothesis, constraints[hypothesis])
        readouts |= {name: readout for name, readout in offered.items() if name in needed}
    used = [*_scored(parts), *(readout.hypothesis for readout in readouts.values())]
    if fullest := fullest_hypothesis(spec, segments, constraints, _scored(parts)):
        used.append(fullest)
    cost = CompositeCost(
        spec.input.bits,
        spec.input.channels,
        spec.input.weights,
        noise_in_codes(spec),
        segments,
        states,
        constraints if keeps_all_hypotheses else {name: constraints[name] for name in used},
        detectors,
        readouts,
        (*columns, *misfits, *(labelling.column for labelling in labellings)),
        parts,
        fullest,
        spec.input.edges == "zero",
        tuple(labellings),
        misfits,
        columns_of,
    )
    _check_whole(cost, table.removesuffix(".{}"), fits if keeps_all_hypotheses else cost.scored)
    return cost


def _scored(parts: Mapping[str, Parts]) -> list[str]:
    return [*dict.fromkeys(part.hypothesis for part in chain(*parts.values()))]


def _check_fits_are_read(spec: schema.Spec, fits: Collection[str]) -> None:
    read = {f"estimates.{name}": [table.hypothesis] for name, table in spec.estimates.items()}
    for name, vector in spec.features.items():
        read[f"features.{name}"] = [vector.hypothesis, vector.beyond or vector.hypothesis]
    for key, names in read.items():
        for name in names:
            if name in spec.hypotheses and name not in fits:
                raise InputError(
                    f"{key}: {name!r} is a blend of parts, and has no fit of its own; name a part"
                )


def _check_whole(cost: CompositeCost, window_key: str, scored: Collection[str]) -> None:
    if (span := cost.window_length) > MOST_WINDOW:
        raise InputError(
            f"{window_key}: the window spans {span:,} samples, past the limit of "
            f"{MOST_WINDOW:,}; bring 'from' and 'to' closer, or lower the sample rate"
        )
    for name in scored:
        hypothesis = cost.hypotheses[name]
        if hypothesis.hole and cost.weight_bits:
            raise InputError(
                f"hypotheses.{name}.fit_on: with input.weights, the solver gives only the cost of "
                "the segments that it fits; set score_on to the same, or remove the weights"
            )
        if hypothesis.hole and hypothesis.fixed:
            raise InputError(
                f"hypotheses.{name}.fixed: a fit that is scored on further segments takes no fixed "
                "part; make it a shape, or set score_on to the segments of fit_on"
            )
