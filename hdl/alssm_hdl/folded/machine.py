"""The folded machine: a ROM, two RAMs and one multiply-accumulate unit."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm_hdl.arithmetic.accumulator import accumulated
from alssm_hdl.folded.microcode import (
    KNOT,
    LIMB_BITS,
    OPERAND_BITS,
    Program,
    Source,
    Store,
    Test,
)
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import BLOCK_RAM, SINGLE_PORT, named, registered
from alssm_hdl.units.w_xi_kappa import count_to_swap

OPERAND = signed(OPERAND_BITS)


def clearing_cycles(program: Program) -> int:
    return max(program.states, program.ring_depth if program.clears_ring else 0) + 1


class Machine(Component):
    """accumulator ← accumulator + first factor · second factor, as the words of a program say.

        ring, RAM, divider ─▶ first ──┐
                                      × ─▶ + ─▶ accumulator ─▶ RAM, ports, flag
        RAM, the word's digit ─▶ second

    The ring delays the inputs: it rotates by one address at each sample. The RAM holds the states,
    which are cleared after a reset and after each recording, and what a sample needs on its way.
    What must never go wrong, the swaps and `finished`, depends on no word and on no RAM.

    Ports: `start` runs the program once, and may be set while `ready` is; `last` must then say
    until the program's end whether the recording ends. `input` is the limb that `take_input` takes,
    and `divider` or `setting` the one at the address of the word before, whose knot has the
    `knot_delay`. `word` is the present word, and `limb`
    what it sends to a port. `finished` is set for a cycle when all results are there. At the
    program's branch, it skips to its finish unless `goes_on` is set.
    Latency: a cycle for each word that is not skipped.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        inputs = {"start": In(1), "last": In(1), "input": In(OPERAND), "divider": In(LIMB_BITS)}
        inputs |= {"goes_on": In(1)} if program.branch else {}
        inputs |= {"setting": In(OPERAND)} if program.has("source", Source.SETTING) else {}
        inputs |= {"knot_delay": In(range(program.ring_depth))} if program.has(KNOT) else {}
        outputs = {"word": Out(program.rom.layout), "limb": Out(LIMB_BITS)}
        super().__init__(inputs | outputs | {"ready": Out(1), "finished": Out(1)})

    def writes(self, port: str) -> list[Value]:
        """Returns, for each limb of a port, whether the program sends it in this cycle."""
        is_sent = self.word.store == Store.PORT
        return [is_sent & (self.word.target == target) for target in self._program.ports[port]]

    def load(self, m: Module, port: str, register: Value) -> None:
        """Lets the program write a register."""
        for number, is_written in enumerate(self.writes(port)):
            with m.If(is_written):
                m.d.sync += register[number * LIMB_BITS :][:LIMB_BITS].eq(self.limb)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = self.word
        flag = Signal()
        accumulator = Signal(signed(self._program.accumulator_bits), reset_less=True)
        ends, to_clear = self._step_through_rom(m)
        from_ring = self._ring(m, ends, to_clear)
        from_ram, second_from_ram = self._ram(m, flag, to_clear)

        first = Signal(OPERAND, reset_less=True)
        sources = {Source.ONE: 1, Source.RAM: from_ram, Source.RING: from_ring}
        if self._program.has("source", Source.SETTING):
            sources[Source.SETTING] = self.setting
        m.d.sync += first.eq(0)
        with m.If(~(word.unless_flag & flag)):
            for source, limb in (sources | {Source.DIVIDER: self.divider}).items():
                with m.If(word.source == source):
                    m.d.sync += first.eq(limb)
        second = registered(m, Mux(word.second_from_ram, second_from_ram, word.digit), "second")
        product = registered(m, first * second, "product")

        product = Mux(word.doubles, product.shift_left(1), product)
        m.d.sync += accumulator.eq(accumulated(accumulator, word.accumulate, product, LIMB_BITS))
        spilled = registered(m, accumulator[LIMB_BITS:][:LIMB_BITS], "spilled")
        m.d.comb += self.limb.eq(Mux(word.spills, spilled, accumulator))
        with m.If(word.test == Test.SET):
            m.d.sync += flag.eq(accumulator[-1])
        if any(each.get("test") == Test.OR for each in self._program.words):
            with m.If(word.test == Test.OR):
                m.d.sync += flag.eq(accumulator[-1] | flag)
        self._count_to_swaps(m, flag, step=ends)
        return m

    def _count_to_swaps(self, m: Module, flag: Value, step: Value) -> None:
        swaps = self._program.swaps
        counters = {swap: count_to_swap(m, *swap, step, self.last) for swap in dict.fromkeys(swaps)}
        full = Cat(counters[swap] for swap in swaps)
        untested = Signal(max(1, len(full)), reset_less=True)
        with m.If(self.word.test == Test.SWAP):
            m.d.sync += [flag.eq(untested[0]), untested.eq(untested >> 1)]
        with m.If(self.start):
            m.d.sync += untested.eq(full)

    def _step_through_rom(self, m: Module) -> tuple[Value, Value]:
        """Returns whether the program ends in this cycle, and how many states are left to clear."""
        words = self._program.rom.bits
        m.submodules.rom = rom = Memory(
            shape=self.word.shape().size, depth=len(words), init=words, attrs={"rom_style": "block"}
        )
        read = rom.read_port()
        is_running = Signal(name="is_running")
        counter = Signal(range(len(words)))
        to_clear = Signal(
            range(clearing_cycles(self._program) + 1), init=clearing_cycles(self._program)
        )
        ends = named(m, counter == len(words) - 1, "ends")
        m.d.comb += [read.addr.eq(counter), self.word.eq(read.data)]
        m.d.sync += self.finished.eq(counter == self._program.finish)
        m.d.comb += self.ready.eq(~is_running & (to_clear == 0))
        with m.If(to_clear != 0):
            m.d.sync += to_clear.eq(to_clear - 1)
        with m.If(self.start | is_running):
            m.d.sync += [counter.eq(counter + 1), is_running.eq(1)]
        if self._program.branch:
            with m.If((counter == self._program.branch + 1) & ~self.goes_on):
                m.d.sync += counter.eq(self._program.finish)
        with m.If(ends):
            m.d.sync += [counter.eq(0), is_running.eq(0)]
            with m.If(self.last):
                m.d.sync += to_clear.eq(to_clear.init)
        return ends, to_clear

    def _ring(self, m: Module, rotates: Value, to_clear: Value) -> Value:
        depth = self._program.ring_depth
        attributes = BLOCK_RAM | ({SINGLE_PORT: 1} if self._program.saves_energy else {})
        m.submodules.ring = ring = Memory(shape=OPERAND, depth=depth, init=[], attrs=attributes)
        write = ring.write_port()
        read = ring.read_port()
        rotation = Signal(range(depth))
        with m.If(rotates):
            m.d.sync += rotation.eq(Mux(rotation >= depth - 1, 0, rotation + 1))
        age = self.word.address[: len(rotation)]
        if self._program.has(KNOT):
            age = (age + self.knot_delay)[: len(rotation)]
        ahead = named(m, age - rotation, "ahead")
        address = Signal.like(rotation, name="ring_address")
        m.d.comb += address.eq(ahead + Mux(ahead[-1], depth, 0))
        m.d.comb += [read.addr.eq(address), write.addr.eq(address)]
        m.d.comb += [write.data.eq(self.input), write.en.eq(self.word.take_input.any())]
        if self._program.saves_energy:
            m.d.comb += read.en.eq(self.word.reads_ring)
        if self._program.clears_ring:
            with m.If(to_clear != 0):
                m.d.comb += [address.eq(to_clear - 1), write.data.eq(0)]
                m.d.comb += write.en.eq(to_clear <= depth)
        return read.data

    def _ram(self, m: Module, flag: Value, to_clear: Value) -> tuple[Value, Value]:
        word = self.word
        depth = self._program.ram_depth
        m.submodules.ram = ram = Memory(shape=OPERAND, depth=depth, init=[], attrs=BLOCK_RAM)
        write = ram.write_port()
        first = ram.read_port()
        second = ram.read_port()
        m.d.comb += [
            first.addr.eq(word.address ^ (word.swap & flag)),
            second.addr.eq(word.second_address),
        ]
        clears: Value | int = 1
        if self._program.saves_energy:
            m.d.comb += [first.en.eq(word.reads_ram), second.en.eq(word.reads_second)]
        if self._program.clears_ring:
            clears = to_clear <= depth
        is_top = word.store == Store.TOP_LIMB
        with m.If(to_clear != 0):
            m.d.comb += [write.addr.eq(to_clear - 1), write.en.eq(clears)]
        with m.Else():
            m.d.comb += [
                write.addr.eq(word.target),
                write.en.eq(is_top | (word.store == Store.LIMB)),
            ]
            m.d.comb += write.data.eq(Cat(self.limb, is_top & self.limb[-1]))
        return first.data, second.data
