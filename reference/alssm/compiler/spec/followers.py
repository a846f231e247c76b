"""A spec's observers and episodes as rules."""

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError

from alssm.compiler.limits import MOST_CHOICES, MOST_WINDOW
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.flaws import flaw_of_taps, key_of
from alssm.compiler.rules.flow import in_order_of_work
from alssm.compiler.spec.event_tables import Episode, Observer
from alssm.compiler.spec.schema import Spec
from alssm.compiler.stages.episode import EpisodeRule
from alssm.compiler.stages.following import BesideRule, Tap
from alssm.compiler.stages.stage import SpecContext, Stage, stage_kinds
from alssm.system.errors import InputError, require_known

_STAGES_OF_AN_OBSERVER = "rhythm", "templates", "history", "classifier"


def with_followers(
    spec: Spec, comparing: Sequence[DetectorRule], channels: int
) -> tuple[DetectorRule, ...]:
    """Returns the detectors that have comparators, then the observers, and then the episodes."""
    names = [*spec.detectors, *spec.observers, *spec.episodes]
    for name in (name for name in names if names.count(name) > 1):
        table = "episodes" if name in spec.episodes else "observers"
        raise InputError(f"{table}.{name}: a detector or an observer has that name; rename one")
    if len(names) > MOST_CHOICES:
        raise InputError(f"episodes: with the detectors they are over {MOST_CHOICES}; remove some")
    rules = {rule.name: rule for rule in comparing}
    for name, observer in spec.observers.items():
        context = _context(spec, f"observers.{name}")
        rules[name] = _observer_rule(name, observer, context, names, channels)
    for name in spec.episodes:
        rules[name] = _episode_rule(spec, name, names, rules)
    for rule in comparing:
        require_known("detector", rule.anchors, names, f"detectors.{rule.name}.search.around")
    if problem := flaw_of_taps([*rules.values()]):
        raise InputError(problem)
    _check_for_a_circle(rules)
    return (*rules.values(),)


def _check_for_a_circle(rules: Mapping[str, DetectorRule]) -> None:
    try:
        in_order_of_work(rules.values())
    except CycleError as error:
        circle = error.args[1]
        if all(rules[name].search for name in circle):
            raise InputError(
                f"detectors.{circle[0]}.search.around: the searches form a circle "
                f"({', '.join(circle)}); give one of them a distance instead"
            ) from None
        raise InputError(
            f"{key_of(rules[circle[0]])}: it waits for its own events ({', '.join(circle)}); "
            "change an 'of' or an 'unless'"
        ) from None


def _context(spec: Spec, key: str) -> SpecContext:
    return SpecContext(key, spec.input.scaled_rate, (), spec.input.hop, lambda *_: 0.0)


def _tap(written: str, names: Sequence[str], key: str) -> Tap:
    detector, _, stage = written.partition(".")
    require_known("detector", [detector], names, key)
    return Tap(detector, stage)


def _positive_length(context: SpecContext, length: object, name: str) -> int:
    if (steps := context.whole_samples(length, name)) < 1:
        raise InputError(f"{context.key}.{name}: it is less than {context.step}; raise it")
    return steps


def _observer_rule(
    name: str, table: Observer, context: SpecContext, names: Sequence[str], channels: int
) -> DetectorRule:
    taps = [_tap(table.of, names, f"{context.key}.of")]
    stages: list[Stage] = []
    if table.beside is not None:
        taps.append(_tap(table.beside, names, f"{context.key}.beside"))
        stages.append(BesideRule(_positive_length(context, table.lasting, "lasting")))
    for key in _STAGES_OF_AN_OBSERVER:
        if written := getattr(table, key):
            of_stage = context._replace(key=f"{context.key}.{key}")
            stages.append(stage_kinds()[key].from_spec(written, of_stage).for_channels(channels))
    is_hidden = not table.classifier.in_events
    return DetectorRule(
        name, (), "", 0, 0, stages=(*stages,), follows=(*taps,), is_hidden=is_hidden
    )


def _episode_rule(
    spec: Spec, name: str, names: Sequence[str], rules: Mapping[str, DetectorRule]
) -> DetectorRule:
    table = spec.episodes[name]
    key = f"episodes.{name}"
    context = _context(spec, key)
    anchor = _tap(table.of, names, f"{key}.of")
    bars = [*dict.fromkeys(table.unless)]
    require_known("episode", bars, spec.episodes, f"{key}.unless")
    classifier = rules[anchor.detector].classifier if anchor.detector in rules else None
    if (table.labels or table.signs) and not classifier:
        raise InputError(f"{key}.of: {anchor.detector!r} has no classifier; give it one")
    labels, signs = (classifier.labels, classifier.signs) if classifier else ((), ())
    require_known("label", table.labels, labels, f"{key}.labels")
    require_known("sign", table.signs, signs, f"{key}.signs")
    # Intervals are whole, so these limits lose nothing.
    longer = math.floor(_time_at(context, table, "slower_than")) if table.slower_than else None
    shorter = math.ceil(_time_at(context, table, "faster_than")) if table.faster_than else None
    stage = EpisodeRule(
        tuple(map(labels.index, table.labels)),
        tuple(map(signs.index, dict.fromkeys(table.signs))),
        table.count,
        table.release or table.count,
        table.setback,
        _length(spec, name, "earlier"),
        None if table.silence is None else _positive_length(context, table.silence, "silence"),
        longer,
        shorter,
        table.over - 1,
        _length(spec, name, "learning"),
        tuple(_length(spec, bar, "recovery") for bar in bars),
    )
    return DetectorRule(name, (), "", 0, 0, stages=(stage,), follows=(anchor, *map(Tap, bars)))


def _length(spec: Spec, episode: str, key: str) -> int:
    context = _context(spec, f"episodes.{episode}")
    if (steps := context.whole_samples(getattr(spec.episodes[episode], key), key)) < 0:
        raise InputError(f"{context.key}.{key}: it is negative; use 0 or more")
    return steps


def _time_at(context: SpecContext, table: Episode, name: str) -> float:
    """Returns the steps from the first to the last of an episode's events, at one of its rates."""
    if context.rate is None:
        raise InputError(
            f"{context.key}.{name}: it is a rate, but no sample rate is known; set input.rate or "
            "give --rate"
        )
    steps: float = 60 * context.rate * (table.over - 1) / context.hop / getattr(table, name)
    if not 1 <= steps <= MOST_WINDOW:
        raise InputError(
            f"{context.key}.{name}: its events must take from {context.step} to {MOST_WINDOW:,} "
            "of them; change it"
        )
    return steps
