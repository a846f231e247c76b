"""Energy and leakage, from the transitions of every net and the library's tables.

A transition costs ½CV² for its net's load, the internal energy of the output that drives it, and
that of each input that it reaches. Where a table holds only in some state of a cell, it counts by
how long the cell's pins were in that state, taken as independent. A macro's accesses are counted.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm_hdl.silicon.buffers import CLOCK_TREE
from alssm_hdl.silicon.electrical import Alike, Electrical
from alssm_hdl.silicon.functions import function
from alssm_hdl.silicon.liberty import Group
from alssm_hdl.silicon.library import Cell, Floats, Library
from alssm_hdl.silicon.netlist import CLOCK, Netlist
from alssm_hdl.silicon.simulator import Accesses, Activity
from alssm_hdl.silicon.synthesis import REST

Counts = NDArray[np.int64]
# For each pin of some instances, the share of the time in which it is high.
States = Mapping[str, ArrayLike]


@dataclass
class Consumption:
    """What one block consumes: energy in pJ over the whole activity, and leakage in µW."""

    energy: float = 0.0
    leakage: float = 0.0


class PowerModel:
    def __init__(
        self, netlist: Netlist, library: Library, electrical: Electrical, activity: Activity
    ) -> None:
        self._netlist = netlist
        self._electrical = electrical
        self._activity = activity
        self._charging = electrical.loads * library.voltage() ** 2 / 2

    def by_block(self, transitions: Counts) -> dict[str, Consumption]:
        """For the transitions of the activity, or for some of them."""
        blocks = defaultdict[str, Consumption](Consumption)
        for alike in self._electrical.groups:
            states = {pin: self._activity.time_high[n[:, 0]] for pin, n in alike.nets.items()}
            energies = np.zeros(len(alike.instances))
            for pin in alike.nets:
                energy_of = self._output if pin in alike.cell.outputs else self._input
                energies += energy_of(alike, pin, states, transitions)
            leakages = np.broadcast_to(_leakage(alike.cell, states), energies.shape)
            for instance, energy, leakage in zip(alike.instances, energies, leakages, strict=True):
                blocks[instance.block].energy += float(energy)
                blocks[instance.block].leakage += float(leakage)
        for port, nets in self._netlist.inputs.items():
            block = CLOCK_TREE if port == CLOCK else REST
            blocks[block].energy += float(self._charging[nets] @ transitions[nets])
        for accesses in self._activity.accesses:
            blocks[accesses.instance.block].energy += self._macro(accesses, transitions)
        return blocks

    def _output(self, alike: Alike, pin: str, states: States, transitions: Counts) -> Floats:
        """Each input's tables count by that input's share of the transitions."""
        cell = alike.cell
        nets = alike.nets[pin]
        loads = self._electrical.loads[nets]
        by_input = defaultdict[str, list[Group]](list)
        for group in _power_groups(cell.pins[pin]):
            by_input[group.text("related_pin")].append(group)
        internal = np.zeros(nets.shape)
        causes = np.zeros(nets.shape)
        for groups in by_input.values():
            inputs = alike.related_nets(groups[0])[:, None]
            slews = np.broadcast_to(self._electrical.slews[inputs], nets.shape)
            energy, share = _by_state(groups, _columns(states), _per_edge(cell, slews, loads))
            internal += energy * (transitions[inputs] + 1e-9)
            causes += share * (transitions[inputs] + 1e-9)
        per_transition = self._charging[nets] + internal / np.where(causes > 0, causes, 1)
        return np.asarray((per_transition * transitions[nets]).sum(axis=1))

    def _input(self, alike: Alike, pin: str, states: States, transitions: Counts) -> Floats:
        cell = alike.cell
        nets = alike.nets[pin]
        if cell.is_memory and pin.endswith("CLK"):
            return np.zeros(len(nets))
        slews = self._electrical.slews[nets]
        groups = _power_groups(cell.pins[pin])
        energy, _ = _by_state(groups, _columns(states), _per_edge(cell, slews, 0 * slews))
        return np.asarray((energy * transitions[nets]).sum(axis=1))

    def _macro(self, accesses: Accesses, transitions: Counts) -> float:
        """The energy of a port's clock pin. No port reads and writes in one cycle."""
        instance, port, reads, writes = accesses
        (clock,) = instance.pins[f"{port}_CLK"]
        idle = transitions[clock] / 2 - reads - writes
        groups = _power_groups(instance.cell.pins[f"{port}_CLK"])
        per_edge = _per_edge(instance.cell, self._electrical.slews[clock], 0)
        total = 0.0
        for cycles, is_read, is_write in ((reads, 1, 0), (writes, 0, 1), (idle, 0, 0)):
            pins = {"MEN": is_read | is_write, "REN": is_read, "WEN": is_write}
            states = {f"{port}_{pin}": value for pin, value in pins.items()}
            total += 2 * cycles * float(_by_state(groups, states, per_edge)[0])
        return total


def _power_groups(pin: Group) -> list[Group]:
    """A bus may keep them in a pin that stands for all its bits."""
    return [*chain(*(each.all("internal_power") for each in (pin, *pin.all("pin"))))]


def _columns(states: States) -> States:
    return {pin: np.asarray(shares)[:, None] for pin, shares in states.items()}


def _per_edge(cell: Cell, slews: ArrayLike, loads: ArrayLike) -> Callable[[Group], ArrayLike]:
    """A group's energy in pJ, as the mean of a rising and a falling edge."""

    def energy(group: Group) -> ArrayLike:
        tables = group.all("rise_power", "fall_power", "power") + group.all("power")
        return sum(cell.looked_up(table, slews, loads) for table in tables) * cell.units.energy / 2

    return energy


def _by_state(
    groups: Sequence[Group], states: States, value_of: Callable[[Group], ArrayLike]
) -> tuple[Floats, Floats]:
    """The sum of the means for each supply pin, and the share of the time that they cover."""
    by_supply = defaultdict[str, list[Group]](list)
    for group in groups:
        by_supply[group.text("related_pg_pin")].append(group)
    total: Floats = np.zeros(())
    covered: Floats = np.zeros(())
    for of_a_supply in by_supply.values():
        mean, share = _mean_over_states(of_a_supply, states, value_of)
        total = total + mean
        covered = np.maximum(covered, share)
    return total, covered


def _mean_over_states(
    groups: Sequence[Group], states: States, value_of: Callable[[Group], ArrayLike]
) -> tuple[Floats, Floats]:
    """The mean of some groups' values, and the share of the time that they cover.

    Each holds `when` its condition does, and one without a condition for the rest of the time.
    """
    total: Floats = np.zeros(())
    covered: Floats = np.zeros(())
    for group in sorted(groups, key=lambda group: not group.text("when")):
        condition = group.text("when")
        share = function(condition).probability(states) if condition else np.maximum(1 - covered, 0)
        total = total + share * np.asarray(value_of(group), float)
        covered = covered + share
    # Conditions that overlap share the time.
    return total / np.maximum(covered, 1), np.minimum(covered, 1)


def _leakage(cell: Cell, states: States) -> Floats:
    stated, covered = _by_state(
        cell.group.all("leakage_power"), states, lambda g: g.number("value")
    )
    typical = cell.group.number("cell_leakage_power")
    return (stated + (1 - covered) * typical) * cell.units.leakage
