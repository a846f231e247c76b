"""Our Verilog writer against Amaranth's own RTLIL, proved equivalent by Yosys.

Both are flattened into one miter that starts from the registers' initial values. ABC's signal
correspondence then proves by induction that the miter's output is always zero.
"""

import re
from functools import partial

import pytest
from amaranth import Cat, ClockDomain, Const, Module, Mux, Signal, signed
from amaranth.back import rtlil
from amaranth.hdl import _ir, _nir
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm.system.tools import YOSYS
from alssm_hdl.core.architectures import Architecture, architectures_for
from alssm_hdl.core.axi import AxiCore
from alssm_hdl.lib.pipeline import named
from alssm_hdl.verilog.design import to_verilog
from alssm_hdl.verilog.tidying import tidy
from tests.support.lattices import lattice
from tests.support.pinned import stored_plan
from tests.support.specs import planned, single_window, with_weights

PROOF = """
read_rtlil theirs.il; hierarchy -top theirs; proc; flatten; design -stash theirs
read_verilog ours.v; hierarchy -top ours; proc; flatten; design -copy-from theirs theirs
# A read that collides with a write is undefined in our text, and gives the old word in theirs.
opt_expr -mux_undef; opt_clean; memory_collect; memory_map; async2sync; dffunmap
setundef -zero -init -undriven; wreduce t:$mul; setattr -unset keep
# The folded machine's multiplier is cut out: its factors must be equal, and both get one product.
rename -enumerate -pattern multiplier_% t:$mul r:A_WIDTH=16 %i; expose -evert c:multiplier_*
miter -equiv -flatten theirs ours miter; hierarchy -top miter
techmap; opt_clean; zinit -all; abc -dff -script +strash;&get,-n;&scorr,-C,10000;&put;map; opt_clean
# Nothing may be left that could raise the output, whatever any register holds.
setattr -unset init w:*; tee -o verdict sat -seq 1 -prove trigger 0
"""


def are_equivalent(folder, make, fault=None, **options):
    verilog = to_verilog(make(), "ours", **options).text
    if fault:
        verilog, count = re.subn(*fault, verilog, count=1)
        assert count
    (folder / "ours.v").write_text(verilog)
    (folder / "theirs.il").write_text(rtlil.convert(make(), name="theirs", emit_src=False))
    (folder / "proof.ys").write_text(PROOF.replace("; ", "\n"))
    YOSYS.run(folder, "-q", "proof.ys")
    return "no model found: SUCCESS" in (folder / "verdict").read_text()


class Cells(wiring.Component):
    """Whatever `build` makes of the inputs, each result at a port of its own."""

    def __init__(self, build, results=12):
        self._build = build
        inputs = {"a": In(signed(5)), "b": In(signed(4)), "u": In(5), "v": In(3), "enable": In(1)}
        super().__init__(inputs | {f"result_{n}": Out(signed(14)) for n in range(results)})

    def elaborate(self, platform):
        m = Module()
        for number, result in enumerate(self._build(m, self)):
            m.d.comb += getattr(self, f"result_{number}").eq(result)
        return m


def arithmetic(m, i):
    return i.a + i.b, i.u + i.v, i.a - i.u, -i.a, -i.u, i.a * i.b, i.u * i.v, i.a * i.u, abs(i.a)


def bitwise(m, i):
    return ~i.a, ~~i.u, i.a & i.b, i.a | i.v, i.u ^ i.b, Cat(i.a[1:], 1, i.v[0].replicate(3))


def reductions(m, i):
    return i.u.any(), i.u.all(), i.u.xor(), i.a.bool(), (~i.u).any(), i.enable.all(), Cat().all()


def comparisons(m, i):
    orders = i.a < i.b, i.a <= i.u, i.a > i.b, i.a >= i.b, i.u < i.v, i.u <= i.v, i.u > i.v
    return *orders, i.u >= i.v, i.a == i.b, i.u != i.v, i.u >= 0, i.v > 9


def shifts(m, i):
    return i.a << i.v, i.u << i.v, i.a >> i.v, i.u >> i.v, Mux(i.v, i.a, i.u)


def selections(m, i):
    chosen, table = Signal(6, init=9), Signal(5)
    with m.If(i.enable):
        with m.Switch(i.u):
            with m.Case("1--0-", "00001"):
                m.d.comb += chosen.eq(i.a)
            with m.Case("---0-"):
                m.d.comb += chosen[2:4].eq(i.b)
    with m.Elif(i.v == 2):
        m.d.comb += chosen[3:].eq(i.u)
    with m.Switch(i.v):
        for position, entry in enumerate([3, 17, 0, 30, 8]):
            with m.Case(position):
                m.d.comb += table.eq(entry)
    return chosen, table, i.u.matches("1-0-1", 6)


def registers(m, i):
    counter, held = Signal(4, init=5), Signal(signed(5), reset_less=True)
    with m.If(i.enable):
        m.d.sync += [counter.eq(counter + i.v), held[1:3].eq(i.b)]
    return counter, held


def asynchronous_reset(m, i):
    m.domains.sync = domain = ClockDomain(async_reset=True)
    m.d.comb += [domain.clk.eq(i.u[0]), domain.rst.eq(i.u[1])]
    return registers(m, i)


def memories(m, i):
    m.submodules.ram = ram = Memory(shape=4, depth=8, init=[])
    m.submodules.rom = rom = Memory(shape=5, depth=8, init=[3, 1, 4, 1, 5, 9, 2, 6])
    write, reads = ram.write_port(), [ram.read_port(), ram.read_port(), rom.read_port()]
    m.d.comb += [write.addr.eq(i.v), write.data.eq(i.b), write.en.eq(i.enable)]
    for number, read in enumerate(reads):
        m.d.comb += [read.addr.eq(i.u[number:]), read.en.eq(i.a[number])]
    return [read.data for read in reads]


@pytest.fixture(autouse=True)
def shallow_queues(monkeypatch):
    """The proof's time grows with every bit of RAM. These queues always take another sample."""
    monkeypatch.setattr("alssm_hdl.lib.queues._SLACK", -100)
    monkeypatch.setattr("alssm_hdl.lib.queues.queue_depth", lambda in_flight, capacity: 4)


KINDS = [arithmetic, bitwise, reductions, comparisons, shifts, selections, registers, memories]
KINDS += [asynchronous_reset]


def small_core(architecture, **options):
    tables = single_window(-2, 7, degree=0, bits=3, gamma=0.5)
    plan = planned(tables | {"accuracy": {"lcr": 1}})
    return AxiCore(plan, architecture=architecture, **options)


CORES = {
    "pipelined": lambda: small_core("pipelined"),
    "folded": lambda: small_core("folded"),
    "lattice": lambda: AxiCore(planned(lattice(bits=2, order=2, coefficients=[0.5, -0.25]))),
}


@pytest.mark.parametrize("build", KINDS)
def test_each_kind_of_cell(tmp_path, build):
    assert are_equivalent(tmp_path, lambda: Cells(build))


@pytest.mark.parametrize("name", CORES)
def test_a_whole_core(tmp_path, name):
    assert are_equivalent(tmp_path, CORES[name], voting=name == "lattice")


def constants(m, i):
    level = named(m, Const(5, 4), "level")
    with m.Switch(level):
        with m.Case("01-1"):
            chosen = named(m, i.u, "chosen")
    wrapped = named(m, i.u + 9, "wrapped")[:5] - 9
    padded = Mux(i.enable, Cat(i.v, Const(0, 3)), 1) + Cat(i.v, Const(0, 4))
    return level + 3, level - 7, level >> 1, level == 5, i.u + 0, chosen, wrapped[:5], padded


def columns(m, i):
    m.submodules.ram = ram = Memory(shape=7, depth=4, init=[])
    write, read = ram.write_port(), ram.read_port()
    m.d.comb += [write.addr.eq(i.v), write.en.eq(i.enable), read.addr.eq(i.u)]
    m.d.comb += write.data.eq(Cat(i.b[0], 0, i.b[1:], i.b[-1], i.a[0]))
    return [read.data[:6]]


def test_a_ram_keeps_only_the_columns_that_are_needed():
    passes = [partial(tidy, joins_comparisons=True)]
    assert [ram.width for ram in to_verilog(Cells(columns), "a", passes=passes).memories] == [4]


@pytest.mark.parametrize(
    "name", [*CORES, *(kind.__name__ for kind in [*KINDS, constants, columns])]
)
def test_tidying_changes_no_output(tmp_path, name):
    make = CORES.get(name, lambda: Cells(globals()[name]))
    passes = [partial(tidy, joins_comparisons=True)]
    assert are_equivalent(tmp_path, make, voting=False, passes=passes)


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (lambda: Cells(comparisons), (" <= ", " < ")),
        (lambda: Cells(memories), (r"words\[5\] = 5'h9", "words[5] = 5'h8")),
        (CORES["pipelined"], (r"(assign rises = .*?) < ", r"\1 <= ")),
        (CORES["folded"], (r"(assign rises = .*?) < ", r"\1 <= ")),
    ],
)
def test_a_planted_fault_fails_the_proof(tmp_path, make, fault):
    assert not are_equivalent(tmp_path, make, fault, voting=False)


def kinds_of_cells(component):
    ports = [value for _, _, value in component.signature.flatten(component)]
    netlist = _ir.build_netlist(_ir.Fragment.get(component, None), ports)
    return {c.operator if isinstance(c, _nir.Operator) else type(c) for c in netlist.cells}


def test_those_are_all_the_kinds_that_cores_have():
    proved = set().union(*(kinds_of_cells(Cells(build)) for build in KINDS))
    for name in ("tracker", "channels_with_weights", "harmonics", "streams", "analysis"):
        for architecture in architectures_for(plan := stored_plan(name)):
            core = AxiCore(plan, architecture=architecture, trace=True, registers=True)
            assert kinds_of_cells(core) <= proved
    plan = planned(with_weights(single_window(-2, 3, degree=0, bits=3, gamma=0.9)))
    for architecture in (Architecture(cycles=30), Architecture(lanes=2, optimise="speed")):
        assert kinds_of_cells(AxiCore(plan, architecture=architecture, trace=True)) <= proved
