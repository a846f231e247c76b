"""The part of an exported bench that looks inside the core.

Events hide most of a core's arithmetic: a wrong low bit seldom changes one. So each probe folds
all that passes one place into a signature, which must equal that of the golden model's values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from alssm.engines.vectors.core import DATAPATH, stage_port
from alssm.engines.vectors.transfers import Transfers, Vectors
from alssm.system.templates import filled
from alssm_hdl.core.architectures import outputs_on_demand
from alssm_hdl.detect.bank import DetectorBank
from alssm_hdl.exporting.design import Design
from alssm_hdl.verilog.written import Written

_BITS = 64
_WORD = (1 << _BITS) - 1
# Any odd factor keeps every difference. This one is 2⁶⁴ divided by the golden ratio.
_FACTOR = 0x9E3779B97F4A7C15


@dataclass(frozen=True)
class Probe:
    """A probe takes some `fields` of a module's output while its `flag` is set.

    The first steps of each recording are `skipped`, and the golden `port` has the others.
    """

    module: Written
    flag: str
    fields: Sequence[str]
    port: Transfers
    skipped: int | None = None

    def signatures(self, totals: Sequence[int]) -> list[int]:
        """Returns the signature after each of some numbers of transfers."""
        folded = np.zeros(len(self.port.places), object)
        for number, field in enumerate(self.fields):
            mask = self.module.taps[f"o_{field}"].mask
            folded += (np.array(self.port.signals[field], object) & mask) * _weight(number)
        signatures = [0]
        for value in folded:
            signatures.append((signatures[-1] * _FACTOR + value) & _WORD)
        return [signatures[total] for total in totals]

    def term(self, number: int) -> str:
        port = f"o_{self.fields[number]}"
        spare = _BITS - self.module.taps[port].width
        value = self.module.from_outside(port, "core")
        return f"{{{spare}'d0, {value}}} * {_BITS}'d{_weight(number)}"


def can_be_probed(design: Design) -> bool:
    plan = design.plan
    return bool(plan.detectors) and plan.streams == plan.hop == design.architecture.lanes == 1


def probes_of(design: Design, vectors: Vectors) -> Iterator[Probe]:
    """Yields one for the datapath, and one for each stage that is a circuit of its own."""
    plan = design.plan
    modules = design.verilog.components.values()
    by_component = {id(module.component): module for module in modules}
    skips_some = not design.trace and outputs_on_demand(plan, design.architecture)
    late = plan.core_graph.on_demand if skips_some else frozenset()
    for module in modules:
        if module.hierarchy[-1:] == (DATAPATH,):
            port = vectors.port(DATAPATH)
            fields = [name for name in _tapped(module, port) if name not in late]
            first_step = plan.first_result - plan.index_of_first_step
            yield Probe(module, "o_valid", fields, port, first_step)
        elif isinstance(module.component, DetectorBank):
            for rule in plan.detectors:
                units = module.component.units[rule.name].values()
                for place, unit in enumerate(units, 1 if rule.anchors else 0):
                    port = vectors.port(stage_port(rule.name, place))
                    stage = by_component.get(id(unit))
                    if stage and stage.taps["o_found"].mask:
                        yield Probe(stage, "o_found", _tapped(stage, port), port)


def probe_verilog(number: int, probe: Probe, totals: Sequence[int]) -> str:
    """The `totals` are the port's transfers up to the end of each recording."""
    module = probe.module
    signatures = (f"{_BITS}'h{each:x}" for each in reversed(probe.signatures(totals)))
    terms = map(probe.term, range(len(probe.fields)))
    return filled(
        Path(__file__).with_name("probe.v.in"),
        number=number,
        place=".".join(module.hierarchy),
        flag=module.from_outside(probe.flag, "core"),
        last="1'b0" if probe.skipped is None else module.from_outside("o_last", "core"),
        skipped=probe.skipped or 0,
        factor=f"{_BITS}'h{_FACTOR:x}",
        terms="".join(f"\n                + {term}" for term in terms),
        top=_BITS * len(totals) - 1,
        signatures=",\n        ".join(signatures),
    )


def _tapped(module: Written, port: Transfers) -> list[str]:
    """Returns the golden model's fields that the module has some bits of."""
    taps = {name: module.taps.get(f"o_{name}") for name in port.signals}
    return [name for name, tap in taps.items() if tap and tap.mask and tap.width < _BITS]


def _weight(number: int) -> int:
    return 2 * number + 1
