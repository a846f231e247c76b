"""The transfers that a core gives for every index: its estimates, and its trace."""

from typing import Any

from amaranth import Module, Value
from amaranth.lib import data

from alssm.compiler.plan.plan import Plan
from alssm_hdl.detect.lcr_comparator import ComparatorBank
from alssm_hdl.ports.layouts import estimate_layout, in_samples, trace_layout, traced_columns


def transfer_layouts(plan: Plan, trace: bool) -> dict[str, data.StructLayout]:
    """By the names of the ports that a core has for them."""
    layouts = {"estimates": estimate_layout(plan)} if plan.estimates else {}
    return layouts | ({"trace": trace_layout(plan)} if trace else {})


def fill_transfer(
    m: Module, plan: Plan, transfer: Any, index: Value, comparators: ComparatorBank
) -> None:
    """Drives a transfer of either layout, for the result that has the number `index`."""

    def readout(name: str) -> Value:
        return getattr(comparators.o, plan.readout_port(name))

    m.d.comb += transfer.index.eq(in_samples(plan, index))
    if "columns" not in transfer.shape().members:
        for number, name in enumerate(plan.estimates):
            m.d.comb += transfer[f"estimate_{number}"].eq(readout(name))
        return
    values = {}
    for name in (*plan.delayed_columns, *plan.presence_columns):
        values[name] = readout(name), plan.readout_words[name]
    for number, rule in enumerate(plan.comparing):
        for test, name in enumerate(() if rule.lead else rule.columns):
            values[name] = comparators.output(number, f"lcr_{test}"), plan.lcr_word_of(rule)
    for number, name in enumerate(traced_columns(plan)):
        value, word = values[name]
        finer_by = plan.column_fraction(name) - word.fraction
        m.d.comb += transfer.columns[number].eq(value.shift_left(finer_by))
