"""The detectors of a folded core, with all their stages on one processor."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from amaranth import Module, Signal, Value

from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import event_fields, feeds_of, fields_along, links_of
from alssm.compiler.rules.flow import in_order_of_work
from alssm_hdl.detect.bank import Bank, DetectorBank, port_of
from alssm_hdl.detect.picker import EventPicker
from alssm_hdl.lib.pipeline import delayed, field_names, kept
from alssm_hdl.machines.assembler import Assembler
from alssm_hdl.machines.instructions import NOTHING, Listing, Operand
from alssm_hdl.machines.processor import Processor
from alssm_hdl.ports.registers import Settings
from alssm_hdl.ports.settings_ram import SettingsRam, stage_registers


def has_processor(plan: Plan, target: Target) -> bool:
    """A search and the sums need each step at a fixed time, which a processor does not keep."""
    is_long = any(any(stage.is_long for stage in rule.stages) for rule in plan.detectors)
    is_timed = plan.correlations or any(rule.search for rule in plan.detectors)
    return target is Target.FOLDED and is_long and not is_timed


def has_settings_ram(plan: Plan, target: Target) -> bool:
    """Whether a bitstream keeps the stages' settings in a RAM. A load needs them all at once."""
    return has_processor(plan, target) and not plan.adjustable and bool(stage_registers(plan))


@lru_cache(maxsize=4)
def listing_of(plan: Plan) -> Listing:
    """Returns one step of all stages. Its ports and outputs are named as those of a bank.

    The port of a setting has the number of its address.
    """
    assembler = Assembler()
    addresses = {each.addresses.start: each.label for each in stage_registers(plan)}
    for address in range(max(addresses, default=-1) + 1):
        assembler.port(addresses.get(address, address))
    step = {name: assembler.port(name) for name in ("now", "flush")}
    events: dict[str, list[dict[str, Operand]]] = {}
    for name, rule in in_order_of_work(plan.detectors).items():
        arriving = fields_along(plan, rule)[0]
        if rule.follows:
            event = dict.fromkeys(arriving, NOTHING)
            feeds = feeds_of(plan, rule)
            for feed in feeds:
                tapped = events[feed.detector][feed.place]
                event |= {field: tapped[source] for field, source in feed.fields.items()}
                event[feed.arrival or "found"] = tapped["found"]
            event["found"] = assembler.any_of([event[feed.arrival or "found"] for feed in feeds])
        else:
            fields = *arriving, "found"
            event = {field: assembler.port(port_of(plan, rule, field)) for field in fields}
        events[name] = [event]
        for link in links_of(plan, rule, Target.PROCESSOR):
            settings = {
                each.name: assembler.port(port_of(plan, rule, each.name))
                for each in link.program.variables("settings")
            }
            event = assembler.add_program(link.program, event | step, settings)
            events[name].append(event)
        if not rule.is_hidden:
            reported = *event_fields(plan, rule), "found"
            outputs = {port_of(plan, rule, field): event[field] for field in reported}
            assembler.add_outputs(event["found"], outputs)
    return assembler.listing()


class ProcessedBank(Bank):
    """The pickers, and a `Processor` for all that follows them.

    Ports: those of every `Bank`. The next step must wait while it `is_busy`.
    Latency: up to `latency`. Most steps take a small part of that.
    """

    def __init__(self, plan: Plan, settings: Sequence[Settings], ram: SettingsRam | None) -> None:
        self._ram = ram
        self.units = {rule.name: {} for rule in plan.detectors}
        self._pickers = []
        for number, rule in enumerate(plan.comparing):
            self._pickers.append(EventPicker(plan, rule, settings[number], Target.FOLDED))
            self.units[rule.name][f"picker_{number}"] = self._pickers[-1]
        super().__init__(plan, latency=0)
        self._flushes = Signal(reset_less=True, name="flushes")
        self._are_found = Signal(len(self._pickers), reset_less=True, name="are_found")
        inputs: dict[str, Value] = {"now": self.i.index, "flush": self._flushes}
        for number, rule in enumerate(plan.detectors):
            named = dict(settings[number])
            if not rule.follows:
                picked = self._pickers[number].o
                named |= {field: getattr(picked, field) for field in field_names(picked)}
                named["found"] = self._are_found[number]
            inputs |= {port_of(plan, rule, name): value for name, value in named.items()}
        shapes = {name: getattr(self.o, name).shape() for name in field_names(self.o)}
        in_ram = range(max(ram.addresses) + 1 if ram else 0)
        self.processor = Processor(listing_of(plan), inputs, shapes, in_ram)
        self.fixed_latency = self._pickers[0].latency
        self.latency = self.fixed_latency + self.processor.latency
        self.cycles_per_recording = self.processor.clearing

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.processor = processor = self.processor
        for number, picker in enumerate(self._pickers):
            m.submodules[f"picker_{number}"] = picker
            self._feed_picker(m, picker, self._plan.detectors[number])
        is_picked = delayed(m, self.i.valid, self.fixed_latency, reset=True)
        is_whole = kept(m, self.i.whole, self.i.valid, "is_whole")
        is_last = kept(m, self.i.last, self.i.valid, "is_last")
        with m.If(self.i.valid):
            m.d.sync += self._flushes.eq(self.i.flush)
        with m.If(is_picked):
            for number, picker in enumerate(self._pickers):
                m.d.sync += self._are_found[number].eq(picker.o.found)
        m.d.comb += [
            processor.start.eq(is_picked & is_whole),
            processor.ends_recording.eq(is_last),
            self.is_busy.eq(processor.is_busy),
            self.o.valid.eq(processor.is_done | (is_picked & ~is_whole)),
            self.o.last.eq(is_last),
        ]
        if self._ram:
            m.d.comb += [self._ram.wanted.eq(processor.wanted), processor.value.eq(self._ram.value)]
        for name, register in processor.outputs.items():
            is_flag = name.endswith("found")
            m.d.comb += getattr(self.o, name).eq(
                register & processor.is_done if is_flag else register
            )
        return m


def bank_of(
    plan: Plan,
    settings: Sequence[Settings],
    target: Target,
    ram: SettingsRam | None = None,
    *,
    on_demand: bool = False,
) -> Bank:
    if has_processor(plan, target):
        return ProcessedBank(plan, settings, ram)
    return DetectorBank(plan, settings, target, on_demand=on_demand)
