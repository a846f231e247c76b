"""The processor that runs the stages of a folded core, where their logic would be large."""

from collections.abc import Mapping
from typing import Any

from amaranth import Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import BLOCK_RAM, named, registered, table_entry
from alssm_hdl.machines.instructions import IMMEDIATE_BITS, JUMP_PENALTY, Listing, Opcode, Place
from alssm_hdl.machines.operators import bit_length_of

_SUBTRACTS_THE_OTHER_WAY = Opcode.SUBTRACT_FROM, Opcode.MAGNITUDE


class Processor(Component):
    """Runs a listing once for each `start`. Its RAM holds every state of every stage.

        ROM ─▶ instruction ─▶ RAM or port ─▶ accumulator ─▶ RAM or output

    It clears the RAM after a reset, and after a run that `ends_recording`.

    Ports: `start` and `ends_recording` in, of which the second stays until `is_done`; `is_busy`
    out. It reads the `inputs` while it runs, and writes its `outputs`. For the first ports, which
    are `in_ram`, it gives the number as `wanted`, and takes the `value` a cycle later.
    Latency: up to `latency` cycles from `start` to `is_done`. It is busy for `clearing` more.
    """

    def __init__(
        self,
        listing: Listing,
        inputs: Mapping[str, Value],
        outputs: Mapping[str, Shape],
        in_ram: range = range(0),
    ) -> None:
        self._in_ram = in_ram
        self.listing = listing
        self.latency = listing.most_cycles + JUMP_PENALTY + 2
        self.clearing = listing.cells
        self._inputs = inputs
        self.outputs = {
            name: Signal(outputs[name], name=name, reset_less=not name.endswith("found"))
            for name in listing.outputs
        }
        self._word = signed(listing.word_bits)
        self._layout = data.StructLayout(listing.fields)
        control = {"start": In(1), "ends_recording": In(1), "is_done": Out(1), "is_busy": Out(1)}
        super().__init__(control | {"wanted": Out(listing.operand_bits), "value": In(self._word)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        listing = self.listing
        is_running = Signal()
        is_clearing = Signal(init=1)
        address = Signal(range(len(listing.instructions) + JUMP_PENALTY + 1))
        index = Signal(range(max(listing.cells, self._longest_table)), reset_less=True)
        accumulator = Signal(self._word, reset_less=True)
        m.d.comb += self.is_busy.eq(is_running | is_clearing | self.is_done)

        m.submodules.instructions = rom = Memory(
            shape=self._layout.size, depth=len(listing.instructions), init=self._words()
        )
        fetch = rom.read_port()
        m.d.comb += [fetch.addr.eq(address), fetch.en.eq(is_running)]
        fetched = self._layout(fetch.data)
        is_fetched = Signal()

        m.submodules.cells = ram = Memory(
            shape=self._word, depth=listing.cells, init=[], attrs=BLOCK_RAM
        )
        read = ram.read_port()
        write = ram.write_port()
        offset = Mux(fetched.place == Place.INDEXED_CELL, index, 0)
        number = named(m, (fetched.number + offset)[: listing.operand_bits], "number")
        m.d.comb += read.addr.eq(number)
        is_a_cell = (fetched.place == Place.CELL) | (fetched.place == Place.INDEXED_CELL)
        immediate = fetched.number[:IMMEDIATE_BITS].as_signed()
        other = Mux(fetched.place == Place.PORT, self._port(m, fetched.number, index), immediate)
        operand = Signal(self._word)
        m.d.comb += [operand.eq(registered(m, other, "other")), self.wanted.eq(fetched.number)]
        with m.If(registered(m, is_a_cell, "is_a_cell")):
            m.d.comb += operand.eq(read.data)
        if self._in_ram:
            is_in_ram = (fetched.place == Place.PORT) & (fetched.number < self._in_ram.stop)
            with m.If(registered(m, is_in_ram, "is_in_ram")):
                m.d.comb += operand.eq(self.value)
        target = registered(m, number, "target")
        opcode = Signal(listing.fields["opcode"])

        skips = (opcode == Opcode.SKIP) | ((opcode == Opcode.SKIP_UNLESS) & ~accumulator[0])
        turns = named(m, skips | (opcode == Opcode.HALT), "turns")
        m.d.sync += is_fetched.eq(is_running & ~turns)
        m.d.sync += opcode.eq(Mux(is_fetched & ~turns, fetched.opcode, Opcode.WAIT))
        with m.If(is_running | is_clearing):
            m.d.sync += address.eq(address + Mux(skips, target - 1, 1))
        self._execute(m, opcode, accumulator, operand)
        with m.If(opcode == Opcode.INDEX):
            m.d.sync += index.eq(accumulator)
        for place, register in enumerate(self.outputs.values()):
            with m.If((opcode == Opcode.OUTPUT) & (target[: self._output_bits] == place)):
                m.d.sync += register.eq(accumulator)

        m.d.comb += [
            write.en.eq((opcode == Opcode.STORE) | is_clearing),
            write.addr.eq(Mux(is_clearing, address, target)),
            write.data.eq(Mux(is_clearing, 0, accumulator)),
        ]
        m.d.sync += self.is_done.eq(opcode == Opcode.HALT)
        with m.If(opcode == Opcode.HALT):
            m.d.sync += [is_running.eq(0), address.eq(0), is_clearing.eq(self.ends_recording)]
        with m.If(is_clearing & (address == listing.cells - 1)):
            m.d.sync += [is_clearing.eq(0), address.eq(0)]
        with m.If(self.start):
            m.d.sync += is_running.eq(1)
        with m.If(self.is_done):
            m.d.sync += [each.eq(0) for each in self.outputs.values() if not each.reset_less]
        return m

    @property
    def _longest_table(self) -> int:
        return max((len(port) for port in self.listing.ports if isinstance(port, tuple)), default=1)

    @property
    def _output_bits(self) -> int:
        return len(self.outputs).bit_length()

    def _words(self) -> list[int]:
        words = []
        for opcode, operand in self.listing.instructions:
            number = operand.number % (1 << self.listing.operand_bits)
            fields = {"number": number, "place": operand.place, "opcode": opcode}
            words.append(self._layout.const(fields).as_bits())
        return words

    def _port(self, m: Module, number: Value, index: Value) -> Value:
        values: list[Value] = []
        for place, port in enumerate(self.listing.ports):
            if isinstance(port, tuple):
                key = index[: (len(port) - 1).bit_length()]
                values.append(table_entry(m, port, key, f"table_{place}"))
            else:
                values.append(self._inputs[port] if isinstance(port, str) else Const(port))
        chosen = Signal(self._word, name="port")
        with m.Switch(number[: (len(values) - 1).bit_length()]):
            for place, value in [*enumerate(values)][len(self._in_ram) :]:
                with m.Case(place):
                    m.d.comb += chosen.eq(value)
        return chosen

    def _execute(self, m: Module, opcode: Value, accumulator: Signal, operand: Value) -> None:
        """One adder serves every sum, difference and comparison."""
        flag = Signal(reset_less=True)
        adds = opcode == Opcode.ADD
        is_reversed = opcode.matches(*_SUBTRACTS_THE_OTHER_WAY)
        first = Mux(is_reversed, ~accumulator, accumulator)
        second = Mux(adds | is_reversed, operand, ~operand)
        total = named(m, first + second + ~adds, "total")
        is_less = total[len(accumulator)]
        is_equal = named(m, accumulator == operand, "is_equal")
        factor = operand[: self.listing.factor_bits].as_signed()
        places = operand.as_unsigned()[: (len(accumulator) - 1).bit_length()]
        results = {
            (Opcode.LOAD, Opcode.LOAD_IF, Opcode.MINIMUM, Opcode.MAXIMUM): operand,
            (Opcode.ADD, Opcode.SUBTRACT, *_SUBTRACTS_THE_OTHER_WAY): total,
            (Opcode.MULTIPLY,): accumulator * factor,
            (Opcode.SHIFT_RIGHT,): accumulator >> places,
            (Opcode.AND,): accumulator & operand,
            (Opcode.OR,): accumulator[0] | operand[0],
            (Opcode.BIT_LENGTH,): bit_length_of(m, accumulator[:-1]),
            (Opcode.LESS,): is_less,
            (Opcode.AT_MOST,): is_less | is_equal,
            (Opcode.GREATER,): ~(is_less | is_equal),
            (Opcode.AT_LEAST,): ~is_less,
            (Opcode.EQUAL,): is_equal,
            (Opcode.UNEQUAL,): ~is_equal,
        }
        stays = (
            ((opcode == Opcode.LOAD_IF) & ~flag)
            | ((opcode == Opcode.MINIMUM) & is_less)
            | ((opcode == Opcode.MAXIMUM) & ~is_less)
            | ((opcode == Opcode.MAGNITUDE) & ~accumulator[-1])
        )
        with m.If(~stays), m.Switch(opcode):
            for opcodes, result in results.items():
                with m.Case(*opcodes):
                    m.d.sync += accumulator.eq(result)
        with m.If(opcode == Opcode.TEST):
            m.d.sync += flag.eq(accumulator[0])
