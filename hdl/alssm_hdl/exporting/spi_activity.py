"""A recording through the SPI port of a design's netlist."""

from alssm.compiler.plan.registers import BUS_BITS
from alssm_hdl.exporting.activity import Stimulus, netlist_fault
from alssm_hdl.ports.event_queue import COLLECTS_AND_INTERRUPTS, QueueAddresses
from alssm_hdl.ports.spi_frames import (
    CYCLES_FOR_A_FRAME,
    HEAD_BITS,
    Command,
    field_bits,
    sample_bits,
)


class SpiStimulus(Stimulus):
    """A microcontroller that sends each sample, and reads each event at its interrupt."""

    def _reset(self) -> None:
        super()._reset()
        self._queue = QueueAddresses.of(self._design.plan)
        self._sample_bits = sample_bits(self._design.plan)
        self._write(self._queue.control, COLLECTS_AND_INTERRUPTS)

    def _offer(self, word: int) -> None:
        while self._simulator.get("irq"):
            self._read_event()
        is_last, sample = divmod(word, 1 << self._design.bits_below_last("s_axis"))
        self._frame(Command.LAST_SAMPLE if is_last else Command.SAMPLE, sample)

    def _read_event(self) -> None:
        self._read(self._queue.status)
        event = sum(self._read(a) << (BUS_BITS * n) for n, a in enumerate(self._queue.event))
        if event not in self._received["m_axis"]:
            raise netlist_fault("gives an event by SPI that it has not sent on m_axis")
        self._write(self._queue.next, 0)

    def _read(self, address: int) -> int:
        self._frame(Command.READ, address)
        self._let_it_be_served()
        return self._frame(Command.FETCH, 0)

    def _write(self, address: int, word: int) -> None:
        self._frame(Command.WRITE, (address << BUS_BITS) | word)
        self._let_it_be_served()

    def _let_it_be_served(self) -> None:
        self._idle_until(self._simulator.cycles + CYCLES_FOR_A_FRAME - 1)

    def _frame(self, command: Command, fields: int) -> int:
        """Tries a frame in each cycle until it is taken, and returns the answer to its fields."""
        for _ in range(self._patience):
            self._simulator.change("spi_cs_n", 0)
            is_taken = self._exchanged(command, HEAD_BITS)
            bits = field_bits(command, self._sample_bits) if is_taken else 0
            answer = self._exchanged(fields, bits)
            self._simulator.change("spi_cs_n", 1)
            if is_taken:
                return answer
            self._advance(1)
        raise netlist_fault("takes no frame")

    def _exchanged(self, word: int, bits: int) -> int:
        simulator = self._simulator
        answer = 0
        for bit in reversed(range(bits)):
            simulator.change("spi_mosi", (word >> bit) & 1)
            answer = (answer << 1) | simulator.get("spi_miso")
            simulator.change("spi_sclk", 1)
            simulator.change("spi_sclk", 0)
        return answer
