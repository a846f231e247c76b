"""The count of cycles that all units follow, and the registers that keep a value for a period."""

from amaranth import Module, Mux, Signal, Value

from alssm_hdl.lib.pipeline import named


class Periods:
    """Counts `slot` without a pause. A sample's time t is in the slot t mod `period`."""

    def __init__(self, m: Module, period: int) -> None:
        self.m = m
        self.period = period
        self.slot = Signal(range(period), name="slot")
        self._strobes: dict[int, Value] = {}
        m.d.sync += self.slot.eq(Mux(self.at(-1), 0, self.slot + 1))

    def at(self, time: int) -> Value:
        """Whether this is the slot of a time."""
        slot = time % self.period
        if slot not in self._strobes:
            self._strobes[slot] = named(self.m, self.slot == slot, f"is_slot_{slot}")
        return self._strobes[slot]

    def caught(self, value: Value, time: int, name: str) -> "Held":
        """A value that is there only at one time."""
        register = Signal(value.shape(), name=name, reset_less=True)
        with self.m.If(self.at(time)):
            self.m.d.sync += register.eq(value)
        return Held(self, register, time + 1, name)


class Held:
    """A value that stands for a period from the time `since`, and is passed on for later times."""

    def __init__(self, periods: Periods, value: Value, since: int, name: str) -> None:
        self._periods = periods
        self._value = value
        self._since = since
        self._name = name
        self._later: Held | None = None

    def at(self, time: int) -> Value:
        assert time >= self._since
        last = self._since + self._periods.period - 1
        if time <= last:
            return self._value
        self._later = self._later or self._periods.caught(self._value, last, f"{self._name}_on")
        return self._later.at(time)
