"""The one cell by which a core stops a clock."""

from amaranth import ClockDomain, ClockSignal, Instance, Module, ResetSignal, Signal, Value

CLOCK_GATE = "clock_gate"
AWAKE = "awake"
# The input of a design by which a scan test opens every gate.
TEST_ENABLE = "test_enable"


def add_awake_domain(m: Module, wakes: Value, cycles: int, *, async_reset: bool) -> None:
    """Adds the domain `AWAKE`, whose clock runs while `wakes` is set, and for `cycles` after.

    A reset wakes it too. Only the project's own Verilog writer knows the gate.
    """
    m.domains += (domain := ClockDomain(AWAKE, async_reset=async_reset, local=True))
    cycles_left = Signal(range(cycles + 1), init=cycles, name="cycles_until_sleep")
    m.d[AWAKE] += cycles_left.eq(cycles_left - 1)
    with m.If(wakes):
        m.d[AWAKE] += cycles_left.eq(cycles)
    is_awake = Signal()
    m.d.comb += [
        is_awake.eq(ResetSignal() | wakes | (cycles_left != 0)),
        domain.rst.eq(ResetSignal()),
    ]
    m.submodules.sleep = Instance(
        CLOCK_GATE, i_clk=ClockSignal(), i_enable=is_awake, o_gated_clk=domain.clk
    )
