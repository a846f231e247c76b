"""The products of some sums, one after another."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.correlations import CorrelationRule, Factor, Series
from alssm_hdl.lib.component import Component


def correlation_cycles(plan: Plan, rule: CorrelationRule) -> int:
    """From the index to the last sum."""
    return 1 + sum(series_cycles(plan, rule, series) for series in rule.series(plan.channels))


def series_cycles(plan: Plan, rule: CorrelationRule, series: Series) -> int:
    channels = plan.channels if series.channel is None else 1
    return 1 + channels * (rule.length - series.lag + rule.count(series) - 1)


def step_layout(plan: Plan, rule: CorrelationRule) -> data.StructLayout:
    """A step adds y[time] · factor of one channel to a sum, or takes it away. It may instead load
    the index or zero. After it, the sum may be sent."""
    flags = ("loads_index", "clears", "adds", "subtracts", "sends", "is_final")
    places = {
        "time": range(rule.length),
        "lag": range(rule.rows),
        "channel": range(max(2, plan.channels)),
    }
    return data.StructLayout(dict.fromkeys(flags, 1) | places | {"factor": range(len(Factor))})


class Steps(Component):
    """Goes through each series of a rule. One that slides gets its next sum from the one before:

        sum[i + 1] = sum[i] + product[i + columns] − product[i]

    Ports: `start` in, while there is work; `step` out, with no flag set if there is none.
    Latency: 0. It takes a step in each cycle.
    """

    def __init__(self, plan: Plan, rule: CorrelationRule) -> None:
        self._plan = plan
        self._rule = rule
        super().__init__({"start": In(1), "step": Out(step_layout(plan, rule))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rule = self._rule
        step = self.step
        count = len(self._rule.series(self._plan.channels))
        number = Signal(range(count), name="series")
        series = self._look_up(m, number)
        time = Signal(range(rule.length))
        channel = Signal.like(step.channel)
        m.d.comb += [step.time.eq(time), step.lag.eq(series.lag), step.channel.eq(channel)]
        m.d.comb += step.factor.eq(series.factor)
        is_last_channel = channel == series.last_channel

        def finish_time(*, sends: Any) -> None:
            m.d.comb += step.sends.eq(sends)
            m.d.sync += time.eq(time + 1)
            m.next = "add"
            with m.If(time == rule.length - 1 - series.lag):
                m.d.comb += [step.sends.eq(1), step.is_final.eq(number == count - 1)]
                m.d.sync += number.eq(number + 1)
                m.next = "clear"
                with m.If(step.is_final):
                    m.d.sync += number.eq(0)
                    m.next = "index"

        with m.FSM():
            with m.State("index"), m.If(self.start):
                m.d.comb += [step.loads_index.eq(1), step.sends.eq(1)]
                m.next = "clear"
            with m.State("clear"):
                m.d.comb += step.clears.eq(1)
                m.d.sync += [time.eq(0), channel.eq(series.first_channel)]
                m.next = "add"
            with m.State("add"):
                m.d.comb += step.adds.eq(1)
                m.d.sync += channel.eq(channel + 1)
                with m.If(is_last_channel):
                    m.d.sync += channel.eq(series.first_channel)
                    with m.If(series.slides & (time >= rule.columns)):
                        m.next = "subtract"
                    with m.Else():
                        finish_time(sends=series.slides & (time == rule.columns - 1))
            with m.State("subtract"):
                m.d.comb += [step.subtracts.eq(1), step.time.eq(time - rule.columns)]
                m.d.sync += channel.eq(channel + 1)
                with m.If(is_last_channel):
                    m.d.sync += channel.eq(series.first_channel)
                    finish_time(sends=1)
        return m

    def _look_up(self, m: Module, number: Signal) -> Any:
        members = self.step.shape().members
        channels = self._plan.channels
        shapes = dict.fromkeys(("first_channel", "last_channel"), members["channel"])
        layout = data.StructLayout(
            shapes | {"lag": members["lag"], "factor": members["factor"], "slides": 1}
        )
        series = Signal(layout)
        with m.Switch(number):
            for place, each in enumerate(self._rule.series(channels)):
                first, last = (0, channels - 1) if each.channel is None else [each.channel] * 2
                values = first, last, each.lag, int(each.factor), each.slides
                with m.Case(place):
                    m.d.comb += series.eq(
                        layout.const(dict(zip(layout.members, values, strict=True)))
                    )
        return series
