"""The gate simulator and the power model, against calculations by hand."""

import gzip
import re

import numpy as np
import pytest

from alssm import InputError
from alssm_hdl.silicon.buffers import buffer_data
from alssm_hdl.silicon.electrical import Electrical
from alssm_hdl.silicon.functions import function
from alssm_hdl.silicon.liberty import parse
from alssm_hdl.silicon.models import cell_models
from alssm_hdl.silicon.netlist import HIGH, LOW, Instance, Netlist
from alssm_hdl.silicon.power import PowerModel
from alssm_hdl.silicon.reading import read_library
from alssm_hdl.silicon.simulator import GateSimulator
from tests.support.cells import FLIP_FLOP, HEAD, cell, counter_library, macro_library, output, pin
from tests.support.tools import needs, run

CLK, Q0, Q1, Q2, D0, D1, D2, CARRY = range(2, 10)


def library_of(folder, text, *others):
    (folder / "cells.lib").write_text(text)
    return read_library([folder / "cells.lib", *others])


def counter(library):
    """Of three bits."""
    gates = [
        ("INV", {"A": Q0, "Y": D0}),
        ("XOR", {"A": Q0, "B": Q1, "Y": D1}),
        ("AND", {"A": Q0, "B": Q1, "Y": CARRY}),
        ("XOR", {"A": Q2, "B": CARRY, "Y": D2}),
        *(("DFF", {"C": CLK, "D": d, "Q": q}) for d, q in ((D0, Q0), (D1, Q1), (D2, Q2))),
    ]
    instances = [
        Instance(library.cells[name], name, {pin: [net] for pin, net in pins.items()})
        for name, pins in gates
    ]
    return Netlist("counter", {"clk": [CLK]}, {"count": [Q0, Q1, Q2]}, instances, 10)


@pytest.mark.parametrize(("and_delay", "glitches"), [(50, 0), (150, 4)])
def test_a_counter_draws_what_the_hand_calculation_says(tmp_path, and_delay, glitches):
    """From 3 to 4 and from 7 to 0, the carry falls after the top bit has changed.

    That pulse passes the XOR gate only if the AND gate is the slower one.
    """
    library = library_of(tmp_path, counter_library(and_delay))
    activity, blocks = eight_counts(library)
    changes = {CLK: 16, Q0: 8, Q1: 4, Q2: 2, D0: 8, D1: 4, CARRY: 4, D2: 2}
    assert {net: activity.changes[net] for net in changes} == changes
    assert activity.transitions[D2] == 2 + glitches
    assert activity.time_high[[CLK, Q2, CARRY]].tolist() == [0.5, 0.5, 0.25]

    # Each pin is 2 fF with 1 fF of wire, so at 2 V it takes 6 fJ. A table's unit is 1 fF · 1 V².
    femtojoules = {
        "clock tree": 16 * 3 * 6,
        "DFF": 3 * 8 * (10 + 20) + 8 * (7 + 3 * 6) + 4 * (7 + 2 * 6) + 2 * (7 + 6),
        "INV": 8 * (1 + 6),
        "AND": 4 * (3 + 6),
        "XOR": (4 + 2 + glitches) * (5 + 6),
    }
    nanowatts = {"clock tree": 0, "DFF": 3 * 8, "INV": (3 + 1) / 2, "AND": 2, "XOR": 2 * 4}
    assert {name: 1000 * b.energy for name, b in blocks.items()} == pytest.approx(femtojoules)
    assert {name: 1000 * b.leakage for name, b in blocks.items()} == pytest.approx(nanowatts)


def eight_counts(library):
    """Returns the counter's activity, and what each block draws."""
    netlist = counter(library)
    electrical = Electrical(netlist, library)
    simulator = GateSimulator(netlist, electrical)
    simulator.run(3)
    simulator.start_counting()
    simulator.run(8)
    activity = simulator.activity()
    model = PowerModel(netlist, library, electrical, activity)
    return activity, model.by_block(activity.transitions)


def test_the_tables_of_two_supply_pins_add_up(tmp_path):
    """The supply has the whole of the hand calculation, and the ground nothing or as much again."""

    def with_ground(factor):
        def both(found):
            of_ground = re.sub(r'(?<=values \(")\d+|(?<=value : )\d+', scaled, found[2])
            pins = (("VDD", found[2]), ("VSS", of_ground))
            return " ".join(f"{found[1]} related_pg_pin : {pin}; {body}" for pin, body in pins)

        def scaled(number):
            return str(factor * int(number[0]))

        tables = r"((?:internal|leakage)_power \(\) \{)((?:[^{}]|\{[^{}]*\})*\})"
        return eight_counts(library_of(tmp_path, re.sub(tables, both, counter_library(50))))[1]

    for factor in (0, 1):
        inverter = with_ground(factor)["INV"]
        assert 1000 * inverter.energy == pytest.approx(8 * (1 + factor + 6))
        assert 1000 * inverter.leakage == pytest.approx((3 * (1 + factor) + 1) / 2)


@pytest.mark.parametrize(("least_area", "femtofarads"), [(7, 5), (8, 3)])
def test_the_wires_are_those_for_the_designs_area(tmp_path, least_area, femtofarads):
    """The counter's area is 7, and a pin has 2 fF."""
    selection = f"""default_wire_load_selection : by_area;
        wire_load (long) {{ capacitance : 0.5; slope : 6; fanout_length (1, 6); }}
        wire_load_selection (by_area) {{ wire_load_from_area (0, {least_area}, flat);
            wire_load_from_area ({least_area}, 99, long); }}"""
    library = library_of(tmp_path, counter_library(50).replace("/* The cells. */", selection))
    assert Electrical(counter(library), library).loads[D0] == pytest.approx(femtofarads / 1000)


def test_a_tie_cell_may_have_both_constants(tmp_path):
    outputs = (
        f'pin ({name}) {{ direction : output; function : "{n}"; }}' for n, name in enumerate("LH")
    )
    further = cell("TIE", 0, *outputs) + cell("BUF", 0, pin("A"), output("Y", "A", "A", 1, 1))
    library = library_of(tmp_path, counter_library(50).replace("/* The cells. */", further))
    gate = Instance(library.cells["XOR"], "gate", {"A": [LOW], "B": [HIGH], "Y": [3]})
    netlist = Netlist("top", {"clk": [CLK]}, {"y": [3]}, [gate], 4)
    buffer_data(netlist, library)
    ties = [each.pins for each in netlist.instances[1:]]
    assert ties == [{"L": gate.pins["A"]}, {"H": gate.pins["B"]}]
    simulator = GateSimulator(netlist, Electrical(netlist, library))
    simulator.run(1)
    assert simulator.get("y") == 1


@needs("iverilog")
def test_a_macros_model_shows_the_word_that_it_writes(tmp_path):
    library = library_of(tmp_path, counter_library(50), macro_library(tmp_path, "RAM", "A", 9))
    bench = """module bench; reg clk = 0; wire [7:0] word;
        RAM ram (.A_CLK(clk), .A_MEN(1'b1), .A_WEN(1'b1), .A_REN(1'b1), .A_ADDR(8'd3),
            .A_DIN(8'd90), .A_DOUT(word));
        initial begin #1 clk = 1; #1 $display("%0d", word); end endmodule"""
    (tmp_path / "bench.v").write_text(cell_models([library.cells["RAM"]]) + bench)
    run(tmp_path, "iverilog", "-o", "bench", "bench.v")
    assert run(tmp_path, "vvp", "bench") == "90\n"


def test_a_library_may_be_compressed(tmp_path):
    packed = gzip.compress(counter_library(50).encode())
    (tmp_path / "cells.lib.gz").write_bytes(packed)
    assert [*read_library([tmp_path / "cells.lib.gz"]).cells] == ["INV", "AND", "XOR", "DFF"]
    (tmp_path / "cells.lib.gz").write_bytes(packed[:-20])
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_library([tmp_path / "cells.lib.gz"])


def test_a_known_process_bars_its_own_cells(tmp_path):
    names = "dfxtp_1", "lpflow_inputisolatch_1", "and2_0", "and2_1", "xor3_2"
    cells = "".join(cell(f"sky130_fd_sc_hd__{name}", 0, FLIP_FLOP) for name in names)
    library = library_of(tmp_path, f"library (any) {{ {HEAD} {cells} }}")
    assert [each.name.partition("__")[2] for each in library.allowed_cells] == ["dfxtp_1", "and2_1"]


def test_flip_flops_power_up_at_random(tmp_path):
    library = library_of(tmp_path, counter_library(50))
    netlist = counter(library)
    electrical = Electrical(netlist, library)
    assert len({GateSimulator(netlist, electrical, seed).get("count") for seed in range(40)}) == 8


def test_a_macro_keeps_its_words_and_pays_for_each_access(tmp_path):
    library = library_of(tmp_path, counter_library(50), macro_library(tmp_path, "RAM", "A", 9))
    ports = {"clk": [2], "write": [3], "read": [4], "address": [*range(5, 13)]}
    ports["data"] = [*range(13, 21)]
    pins = dict(zip(("A_CLK", "A_WEN", "A_REN", "A_ADDR", "A_DIN"), ports.values(), strict=True))
    pins |= {"A_MEN": [HIGH], "A_DLY": [LOW], "A_DOUT": [*range(21, 29)]}
    instances = [Instance(library.cells["RAM"], "ram", pins)]
    instances.append(Instance(library.cells["INV"], "other", {"A": [21], "Y": [29]}))
    netlist = Netlist("top", ports, {"word": pins["A_DOUT"]}, instances, 30)
    electrical = Electrical(netlist, library)
    simulator = GateSimulator(netlist, electrical)
    for values in ((1, 0, 200, 0x5A), (1, 0, 7, 0xFF), (0, 1, 200, 0), (0, 0, 7, 0), (0, 0, 7, 0)):
        for port, value in zip(("write", "read", "address", "data"), values, strict=True):
            simulator.set(port, value)
        simulator.run(1)
    assert simulator.get("word") == 0x5A
    activity = simulator.activity()
    ram = PowerModel(netlist, library, electrical, activity).by_block(activity.transitions)["ram"]
    charging = activity.transitions[21] * 0.006
    assert (ram.energy, ram.leakage) == pytest.approx((2 * 3 + 1 + charging, 0.05))


def test_a_table_is_read_between_and_beyond_its_points_by_its_template(tmp_path):
    template = """lu_table_template (t) { variable_1 : total_output_net_capacitance;
        variable_2 : input_net_transition; index_1 ("10, 20"); index_2 ("100, 200, 400"); }"""
    table = 'cell_rise (t) { values ("1, 2, 6", \\\n "11, 12, 16"); }'
    library = library_of(
        tmp_path, f"library (a) {{ {HEAD} {template} {cell('F', 0, FLIP_FLOP, table)} }}"
    )
    flip_flop = library.cells["F"]
    slews, loads = np.array([0.1, 0.3, 0.5]), np.array([0.01, 0.015, 0.03])
    assert flip_flop.looked_up(flip_flop.group.groups[1], slews, loads) == pytest.approx([1, 9, 28])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A+B C", lambda a, b, c: a or (b and c)),
        ("!(A|B)&C'", lambda a, b, c: not (a or b) and not c),
        ("A*B^C", lambda a, b, c: a and b != c),
        ("(A B)' + 0", lambda a, b, c: not (a and b)),
    ],
)
def test_functions_have_libertys_precedence(text, expected):
    for a, b, c in np.ndindex(2, 2, 2):
        assert function(text).value({"A": a, "B": b, "C": c}) == bool(expected(a, b, c))


def test_semicolons_may_be_missing():
    (group,) = parse('a (x) { b : 1\n c ("2, 3", 4) // no\n d () { e : "f;" } }').groups
    assert group.attributes == {"b": ["1"], "c": ["2, 3", "4"]}
    assert group.all("d")[0].text("e") == "f;"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("module a; endmodule", "holds no library"),
        ("library (cut) { cell (A) { area : ", "ends inside the group cell; check that"),
        ("library (a) { } }", "a brace is out of place"),
        ('library (a) { time_unit : "1 fortnight"; }', "its time_unit is"),
        (f"library (a) {{ {cell('F', 0, pin('A'))} }}", "none of the Liberty files has flip-flops"),
        (f"library (a) {{ {cell('F', 0, FLIP_FLOP, pin('A$'))} }}", "no plain name"),
        (counter_library(1).replace("A B", "A $finish"), "no Boolean function"),
        (counter_library(1).replace("area : 1", "area : 0"), "have no areas"),
        (counter_library(1).replace("nom_voltage : 2;", ""), "states no nom_voltage"),
    ],
    ids=range(9),
)
def test_a_bad_library_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        library_of(tmp_path, text).voltage()


def test_two_corners_are_refused(tmp_path):
    (tmp_path / "slow.lib").write_text(counter_library(99))
    with pytest.raises(InputError, match="two files have the cell AND; give the files for one"):
        library_of(tmp_path, counter_library(50), tmp_path / "slow.lib")
    further = f"library (b) {{ nom_voltage : 1.6; {cell('OTHER', 0, pin('A'))} }}"
    (tmp_path / "slow.lib").write_text(further)
    with pytest.raises(InputError, match="differ in nom_voltage"):
        library_of(tmp_path, counter_library(50), tmp_path / "slow.lib")
