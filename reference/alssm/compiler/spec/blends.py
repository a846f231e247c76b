"""Weighted sums of the logarithms of costs, over parts and over separate channels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from alssm.compiler.lengths import in_whole_samples
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.rules.detector import DetectorRule, qualified
from alssm.compiler.spec import schema
from alssm.compiler.stages.mixes import MIX_FRACTION, Mix
from alssm.system.errors import InputError, require_known

WEIGHT_FRACTION = 8
WHOLE_WEIGHT = 1 << WEIGHT_FRACTION


@dataclass(frozen=True)
class BlendPart:
    """`weight` · 2^−`WEIGHT_FRACTION` · ½ ln((J + ε)/ε), of a hypothesis fitted at k + `offset`."""

    hypothesis: str
    offset: int = 0
    weight: int = WHOLE_WEIGHT


Parts = tuple[BlendPart, ...]


@dataclass(frozen=True)
class Blend:
    """The sum of some parts of one cost, as the mean over some separate channels.

    One that `is_mix` has weights of any size. One that `is_fine` keeps all bits of the logarithms.
    """

    cost: str
    parts: Parts
    channels: tuple[int, ...]
    is_mix: bool = False
    is_fine: bool = False


def explained(test: str, against: str) -> str:
    """The name of J_against − J_test, which is the energy that the test explains."""
    return f"{test}/{against}"


def blend_parts(spec: schema.Spec, name: str, fitted: Collection[str]) -> Parts:
    """The parts of any hypothesis, with weights that add up to one. A fit is its own only part."""
    written = spec.hypotheses[name].parts
    key = f"hypotheses.{name}.parts"
    if not written:
        return (BlendPart(name),)
    parts = []
    for number, (part, weight) in enumerate(zip(written, _shares(written), strict=True)):
        require_known("hypothesis", [part.hypothesis], spec.hypotheses, f"{key}[{number}]")
        if part.hypothesis not in fitted:
            raise InputError(f"{key}[{number}]: {part.hypothesis!r} is a blend; list its parts")
        if not weight:
            raise InputError(
                f"{key}[{number}].weight: it rounds to nothing in {WHOLE_WEIGHT}ths of the sum; "
                "raise it, or remove the part"
            )
        at = in_whole_samples(
            part.at, spec.input.scaled_rate, f"{key}[{number}].at", most=MOST_WINDOW
        )
        parts.append(BlendPart(part.hypothesis, at, weight))
    return tuple(parts)


def compared_pairs(rule: DetectorRule) -> list[tuple[str, str]]:
    """Each test and null hypothesis of which a detector takes the LCR."""
    pairs = [] if rule.takes_estimates else [(test, rule.against) for test in rule.tests]
    if rule.tracker and rule.tracker.artefact:
        pairs.append(rule.tracker.artefact)
    return pairs


def mixed_hypotheses(rule: DetectorRule) -> list[str]:
    """Returns the hypotheses that a detector's traits name, and its tracker's mixes."""
    mixes = [source.mix for source in rule.sources]
    mixes += rule.tracker.mixes.values() if rule.tracker else ()
    return [*dict.fromkeys(name for name, _ in chain(*mixes))]


def compared_blends(
    rule: DetectorRule, parts: Mapping[str, Parts], channels: int
) -> dict[str, Blend]:
    """What a detector's comparator takes, by the names that a plan gives them."""
    return {
        qualified(rule.cost, name): Blend(rule.cost, parts[name], tuple(range(channels)))
        for name in (rule.against, *rule.tests)
        if not rule.takes_estimates
    }


def are_fits(parts: Mapping[str, Parts], *names: str) -> bool:
    """Whether none is a blend. Only then is there an energy that one explains beyond another."""
    return all(parts[name] == (BlendPart(name),) for name in names)


def measured_blends(rule: DetectorRule, parts: Mapping[str, Parts]) -> dict[str, Blend]:
    """What a detector's tracker takes, by the names of the readouts."""
    if not (tracker := rule.tracker):
        return {}
    blends = {}
    channels = tuple(range(tracker.channels))
    for test in rule.tests:
        height = parts[rule.against]
        if are_fits(parts, test, rule.against):
            height = (BlendPart(explained(test, rule.against)),)
        kinds = {"height": height, "lcr": _difference(parts[rule.against], parts[test])}
        if tracker.artefact:
            shifted, level = tracker.artefact
            kinds["artefact"] = _difference(parts[level], parts[shifted])
        for kind, mix in tracker.mixes.items():
            kinds[kind] = _mixed(mix, parts, height, kind == "corrected")
        blends[rule.measure("height", test)] = Blend(rule.cost, height, channels)
        for channel in channels:
            for kind in rule.channel_measures:
                name = rule.measure(kind, test, channel)
                blends[name] = Blend(rule.cost, kinds[kind], (channel,), kind in tracker.mixes)
    return blends


def trait_blends(rule: DetectorRule, parts: Mapping[str, Parts]) -> dict[str, Blend]:
    """A detector's traits, by the names of the readouts."""
    blends = {}
    for source in (source for source in rule.sources if source.mix):
        for channel, name in enumerate(source.readouts):
            blends[name] = Blend(rule.cost, _weighted(source.mix, parts), (channel,), is_mix=True)
    return blends


def fall_blends(
    rule: DetectorRule, parts: Mapping[str, Parts], channels: int, hop: int
) -> dict[str, Blend]:
    """What a detector's fraction takes: each LCR, less that of the step before or after."""
    blends = {}
    for name, (test, step) in {} if rule.takes_estimates else rule.falls.items():
        lcr = _difference(parts[rule.against], parts[test])
        beside = tuple(replace(part, offset=part.offset + step * hop) for part in lcr)
        fall = _difference(lcr, beside)
        blends[name] = Blend(rule.cost, fall, tuple(range(channels)), is_fine=True)
    return blends


def _mixed(mix: Mix, parts: Mapping[str, Parts], height: Parts, adds_height: bool) -> Parts:
    """Each logarithm is taken less the height, so that no gain changes the sum."""
    mixed = _weighted(mix, parts)
    own_weight = WHOLE_WEIGHT if adds_height else 0
    weight = own_weight - sum(part.weight for part in mixed)
    shares = [part.weight * weight // WHOLE_WEIGHT for part in height]
    shares[0] += weight - sum(shares)
    return *mixed, *(replace(p, weight=share) for p, share in zip(height, shares, strict=True))


def _weighted(mix: Mix, parts: Mapping[str, Parts]) -> Parts:
    mixed: list[BlendPart] = []
    for name, weight in mix:
        mixed += (replace(p, weight=(p.weight * weight) >> MIX_FRACTION) for p in parts[name])
    return tuple(mixed)


def _difference(added: Parts, subtracted: Parts) -> Parts:
    return added + tuple(replace(part, weight=-part.weight) for part in subtracted)


def _shares(parts: Sequence[schema.Part]) -> list[int]:
    """Whole numbers that add up to `WHOLE_WEIGHT`. The largest remainders are rounded up."""
    total = sum(part.weight for part in parts)
    exact = [part.weight / total * WHOLE_WEIGHT for part in parts]
    shares = [int(share) for share in exact]
    by_remainder = sorted(range(len(parts)), key=lambda n: shares[n] - exact[n])
    for number in by_remainder[: WHOLE_WEIGHT - sum(shares)]:
        shares[number] += 1
    return shares
