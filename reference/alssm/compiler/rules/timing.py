"""When each detector's events are settled, and what its search has to remember until then."""

from dataclasses import replace

from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.flow import in_order_of_work
from alssm.compiler.rules.interface import Interface
from alssm.compiler.stages.following import Tap
from alssm.compiler.stages.stage import Lag, Lookback


class Timetable:
    """The timing of all detectors of a design, in their steps.

    Attributes:
        rules: By name, each after its anchor.
        lags: For each detector, the most by which the index that settles an event follows it.
        searches: For each detector that has a search.
        flush: How many steps after a recording's last result settle all stages.
    """

    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self.rules = rules = in_order_of_work(interface.detectors)
        self.lags: dict[str, int] = {}
        self.searches: dict[str, Lookback] = {}
        self.flush = 0
        steps_after_the_last = (interface.samples_after - interface.padding[1]) // interface.hop
        least_lags: dict[str, int] = {}
        flushes: dict[str, int] = {}
        for name, rule in self.rules.items():
            self.lags[name] = sum(stage.longest_wait for stage in rule.stages)
            flush = sum(stage.flush_steps(rule.distance) for stage in rule.stages)
            if search := rule.search:
                skipped_first = max(0, -search.shift - interface.first_result)
                skipped_last = max(0, search.shift - steps_after_the_last)
                delay = max(self.lags[search.around] + 1 - search.first, skipped_last)
                wait = search.first + delay - least_lags[search.around]
                waiting = self.most_events(rules[search.around], wait)
                self.searches[name] = Lookback(delay, wait, waiting, skipped_first, skipped_last)
                least_lags[name] = delay + 1 - search.shift
                self.lags[name] += delay + search.length - search.shift
                flush += delay + search.length
            elif rule.follows:
                least_lags[name] = 1
                lag = self.lag_at(rule.follows[0]).longest
                self.lags[name] += lag
                # A silence is certain only once no event can be on its way.
                waits_out = lag if rule.episode and rule.episode.silence is not None else 0
                flush += max(waits_out, *(flushes[anchor] for anchor in rule.anchors))
            else:
                least_lags[name] = 1
                self.lags[name] += rule.distance + 1
            flushes[name] = flush
            self.flush = max(self.flush, flush)

    def lag_at(self, tap: Tap) -> Lag:
        """Returns by how many steps the events at a tap can follow their indices."""
        rule = self.rules[tap.detector]
        place = rule.place_after(tap.stage)
        longest = self.lags[rule.name] - sum(stage.longest_wait for stage in rule.stages[place:])
        spared = sum(stage.longest_wait - stage.usual_wait for stage in rule.stages[:place])
        return Lag(longest, longest - spared)

    def latency(self, name: str) -> int:
        """Returns the most samples from an event's index until a core reports it."""
        return self._interface.result_latency + self.lags[name] * self._interface.hop

    def is_anchor(self, rule: DetectorRule) -> bool:
        return any(rule.name in other.anchors for other in self.rules.values())

    def fixed_settings(self, rule: DetectorRule) -> set[str]:
        """Returns the names of those that size a core, and so cannot change at run time."""
        is_anchor = self.is_anchor(rule)
        fixed = {"distance"} if rule.search or rule.sums or is_anchor else set()
        for stage in rule.stages:
            if stage.least_distance:
                fixed.add("distance")
            if is_anchor:
                fixed |= {setting.name for setting in stage.settings() if setting.sizes_searches}
        return fixed

    def healing(self, name: str) -> int:
        """Returns for how many indices after a wrong anchor's a search's events can be wrong."""
        search = self.rules[name].search
        assert search
        until_range = max(0, self.lags[search.around]) + 2 * self.searches[name].longest_wait
        return until_range + search.length + max(0, search.shift)

    def most_events(self, rule: DetectorRule, indices: int) -> int:
        """Returns how many events a detector can have at so many consecutive indices."""
        if rule.follows:
            anchor = self.rules[rule.follows[0].detector]
            place = anchor.place_after(rule.follows[0].stage)
            return self.most_events(replace(anchor, stages=anchor.stages[:place]), indices)
        if rule.search is None:
            spacings = [stage.spacing for stage in rule.stages if stage.spacing]
            return -(-indices // max(spacings, default=rule.distance + 1))
        anchor = self.rules[rule.search.around]
        return min(indices, self.most_events(anchor, indices + rule.search.length - 1))
