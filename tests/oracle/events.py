"""The detectors' rules, written out sample by sample for a whole recording.

They share no code with the engines, the C model or the cores.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from tests.oracle.judge import Measures
from tests.oracle.tracker import Report, Tracker


class Found(NamedTuple):
    """An event, and when it is settled, apart from a constant."""

    index: int
    hypothesis: str
    lcr: float
    settled: int


def plain_events(plan, indices, signals, length):
    """Each detector's events."""
    rules, found = {rule.name: rule for rule in plan.detectors}, {}

    def events_of(rule):
        if rule.name not in found:
            rows = [_winner(plan, rule, signals, row) for row in range(len(indices))]
            if rule.search:
                anchors = [event.index for event in events_of(rules[rule.search.around])]
                events = _searched(
                    rule.search, dict(zip(indices, rows, strict=True)), anchors, length
                )
            else:
                events = _picked(rule, indices, rows)
            if rule.tracker:
                events = _tracked(rule, events, indices, signals)
            found[rule.name] = _adaptive(rule.adaptive, events) if rule.adaptive else events
        return found[rule.name]

    return {name: events_of(rule) for name, rule in rules.items()}


class _Winner(NamedTuple):
    test: str
    lcr: float
    counts: bool
    rank: float


def _winner(plan, rule, signals, row):
    lcrs = {test: signals.lcrs[f"{rule.name}.{test}"][row] for test in rule.tests}
    test = max(lcrs, key=lcrs.get)
    counts = lcrs[test] > rule.threshold
    for gate in rule.gates:
        value = signals.readouts[gate.readout][row]
        is_low = gate.lowest is not None and value < gate.lowest
        is_high = gate.highest is not None and value > gate.highest
        counts &= not (gate.test == test and (is_low or is_high))
    if plan.weight_bits:
        counts &= signals.readouts[rule.presence][row] >= max(2**-16, rule.min_present)
    height = rule.tracker and max(0, signals.readouts[rule.measure("height", test)][row])
    return _Winner(test, lcrs[test], counts, height if rule.tracker else lcrs[test])


def _picked(rule, indices, rows):
    held = []
    for index, before, now, after in zip(indices[1:], rows, rows[1:], rows[2:], strict=False):
        if now.counts and before.rank < now.rank >= after.rank:
            if not held or index - held[-1][0] > rule.distance:
                held.append((index, now))
            elif now.rank > held[-1][1].rank:
                held[-1] = index, now
    return [Found(k, w.test, w.lcr, min(k + rule.distance + 1, indices[-1])) for k, w in held]


def _tracked(rule, candidates, indices, signals):
    tracker = rule.tracker

    def measures(event, channel):
        def value(kind):
            name = rule.measure(kind, event.hypothesis, channel)
            return signals.readouts[name][event.index - indices[0]]

        is_artefact = bool(tracker.artefact) and value("artefact") > tracker.artefact_lcr / 32
        height = max(0, round(256 * value("height")))
        return Measures(height, value("lcr") > tracker.clear_lcr / 32, is_artefact)

    channels = range(tracker.channels)
    reports = [Report(e.settled, e, tuple(measures(e, n) for n in channels)) for e in candidates]
    kept = Tracker(tracker).push(reports, indices[-1] + 1, last=True)
    return [report.event._replace(settled=report.settled_at) for report in kept]


def _searched(search, rows, anchors, length):
    found = []
    for anchor, following in zip(anchors, [*anchors[1:], math.inf], strict=False):
        stop = min(anchor + search.last + 1, following + search.first)
        scores = {}
        for index in range(anchor + search.first, stop):
            if index in rows and rows[index].counts and 0 <= index + search.shift < length:
                scores[index] = Fraction(rows[index].lcr)
                if expected := search.expectation:
                    factor = expected.factor / Fraction(2) ** expected.fraction
                    scores[index] -= factor * (index - anchor - expected.offset) ** 2
        if scores:
            best = max(scores, key=scores.get)
            found.append(Found(best + search.shift, rows[best].test, rows[best].lcr, stop))
    return found


def _adaptive(rule, events):
    kept, level, threshold, time = [], 0, 0, None
    for event in events:
        for _ in range(event.settled - time if kept else 0):
            threshold -= math.ceil(Fraction(rule.fall * threshold, 2**rule.fall_shift))
        time = event.settled
        height = math.floor(event.lcr * 2**rule.fraction)
        if height > threshold:
            level += rule.follow * (rule.share * height // 64 - level) // 64
            threshold, time = level, time + 1
            kept.append(event)
    return kept
