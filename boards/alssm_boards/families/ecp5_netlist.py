"""Two savings that Yosys leaves on the ECP5, as changes to a module of its JSON."""

from collections import Counter
from collections.abc import Mapping
from itertools import chain, count, product
from typing import Any

# Yosys's half of a carry cell: A ⊕ B ⊕ C with D high, and A, which is the carry, with D low.
_ADDER = "1001011010101010"
_INVERTING_ADDER = "0110100110101010"


def absorb_inversions(module: Mapping[str, Any]) -> int:
    """An adder that may also subtract inverts an operand. Yosys gives each such bit a LUT, although
    the carry cell's own LUT has an input to spare. Returns how many were moved there."""
    cells = module["cells"]
    pins = _pins_on_each_net(module)
    gates = {}
    for name, cell in cells.items():
        if cell["type"] == "LUT4" and pins[cell["connections"]["Z"][0]] == 2:
            gates[cell["connections"]["Z"][0]] = name
    adders = [cell for cell in cells.values() if cell["type"] == "CCU2C"]
    return sum(_absorb(adder, half, gates, cells) for adder, half in product(adders, "01"))


def duplicate_factor_registers(module: Mapping[str, Any]) -> int:
    """Yosys merges equal registers, and one cannot stand next to two multipliers. Where it only
    follows another register, each multiplier gets its own again. Returns how many were added."""
    cells = module["cells"]
    pins = _pins_on_each_net(module)
    registers = {
        cell["connections"]["Q"][0]: name
        for name, cell in cells.items()
        if cell["type"] == "TRELLIS_FF"
    }
    fresh = count(1 + max(net for net in pins if isinstance(net, int)))
    before = len(cells)
    for multiplier in [cell for cell in cells.values() if cell["type"] == "MULT18X18D"]:
        copies: dict[int, int] = {}
        for pin, bits in multiplier["connections"].items():
            net = bits[0]
            if pin[0] not in "AB" or net not in registers:
                continue
            register = cells[registers[net]]
            if (
                net not in copies
                and pins[net] > 2
                and register["connections"]["DI"][0] in registers
            ):
                copies[net] = next(fresh)
                connections = register["connections"] | {"Q": [copies[net]]}
                cells[f"{registers[net]}_copy_{copies[net]}"] = register | {
                    "connections": connections
                }
            if net in copies:
                pins[net] -= 1
                bits[0] = copies[net]
    return len(cells) - before


def _pins_on_each_net(module: Mapping[str, Any]) -> Counter[int | str]:
    pins = Counter(chain(*(port["bits"] for port in module["ports"].values())))
    for cell in module["cells"].values():
        pins.update(chain(*cell["connections"].values()))
    return pins


def _absorb(
    adder: dict[str, Any], half: str, gates: Mapping[int, str], cells: dict[str, Any]
) -> bool:
    """Takes in an exclusive or that only one operand reads. `gates` are by their outputs."""
    pins = adder["connections"]
    a, b, c, d = (f"{pin}{half}" for pin in "ABCD")
    if (adder["parameters"][f"INIT{half}"], pins[c], pins[d]) != (_ADDER, ["0"], ["1"]):
        return False
    for other, operand in ((a, b), (b, a)):
        name = gates.get(pins[operand][0])
        if name and (parity := _as_parity(cells[name])):
            pins[a] = pins[other]
            pins[b], pins[c], is_inverted = parity
            adder["parameters"][f"INIT{half}"] = _INVERTING_ADDER if is_inverted else _ADDER
            del cells[name]
            return True
    return False


def _as_parity(lut: Mapping[str, Any]) -> tuple[list[int], list[int], bool] | None:
    """The two inputs of a LUT that is their exclusive or, and whether it inverts that."""
    pins = [lut["connections"][pin] for pin in "ABCD"]
    used = [place for place, bits in enumerate(pins) if isinstance(bits[0], int)]
    if len(used) != 2:
        return None
    tied = sum(1 << place for place, bits in enumerate(pins) if bits == ["1"])
    table = lut["parameters"]["INIT"][::-1]
    rows = (tied | (x << used[0]) | (y << used[1]) for x, y in product((0, 1), repeat=2))
    function = "".join(table[row] for row in rows)
    return (
        (pins[used[0]], pins[used[1]], function == "1001") if function in ("0110", "1001") else None
    )
