"""A recording through a design's netlist, which must give the golden model's transfers."""

import math
from collections.abc import Callable, Sequence

from alssm.engines.runtime.block import Block
from alssm.system.errors import FlowError
from alssm_hdl.exporting.bench import transfers_of
from alssm_hdl.exporting.bench_bus import tied_off
from alssm_hdl.exporting.design import Design
from alssm_hdl.silicon.simulator import Activity, GateSimulator

_READY = "s_axis_tready"


class Stimulus:
    """Offers a sample in each `cycles_per_sample`, and takes every output at once."""

    def __init__(self, design: Design, simulator: GateSimulator) -> None:
        self._design = design
        self._simulator = simulator
        self._received: dict[str, list[int]] = {stream: [] for stream in design.output_streams}
        core = design.core
        self._patience = 100 + 2 * (core.patience + core.cycles_per_recording)

    def activity(self, recording: Block, progress: Callable[[float], object]) -> Activity:
        """From the first sample to the last. The reset and the recording's end do not count."""
        simulator = self._simulator
        expected = transfers_of(self._design, {"the recording": recording})
        samples = expected.pop("s_axis")
        period = math.ceil(self._design.cycles_for_a_sample)
        self._reset()
        self._wait_until_ready()
        simulator.start_counting()
        start = simulator.cycles
        for number, word in enumerate(samples, 1):
            self._offer(word)
            self._idle_until(start + number * period)
            progress(number / len(samples))
        activity = simulator.activity()

        while self._idle_until(simulator.cycles + self._patience):
            if any(len(self._received[name]) > len(words) for name, words in expected.items()):
                break
        for stream, words in expected.items():
            if self._received[stream] != words:
                raise netlist_fault(f"differs from the golden model on {stream}")
        return activity

    def _reset(self) -> None:
        design = self._design
        for stream in self._received:
            self._simulator.set(f"{stream}_tready", 1)
        for port in design.core.bus_ports:
            if design.ports[port]:
                self._simulator.set(port, tied_off(port))
        for is_reset in (True, False):
            self._simulator.set(design.reset_port, is_reset != design.is_async_low)
            self._simulator.run(1)

    def _offer(self, word: int) -> None:
        """Returns in the cycle at whose end the word is taken."""
        for port in reversed(self._design.payload_ports("s_axis")):
            self._simulator.set(port, word)
            word >>= self._design.width(port)
        self._simulator.set("s_axis_tvalid", 1)
        self._advance(1)
        self._wait_until_ready()

    def _wait_until_ready(self) -> None:
        while not self._simulator.get(_READY):
            has_sent = self._advance(self._patience, [_READY])
            if not (has_sent or self._simulator.get(_READY)):
                raise netlist_fault("takes no sample")

    def _idle_until(self, cycle: int) -> bool:
        """Returns whether any transfer came."""
        has_sent = False
        while self._simulator.cycles < cycle:
            self._simulator.set("s_axis_tvalid", 0)
            has_sent |= self._advance(cycle - self._simulator.cycles)
        return has_sent

    def _advance(self, cycles: int, until_any: Sequence[str] = ()) -> bool:
        """Runs `cycles` cycles or up to a transfer, and returns whether there is one."""
        simulator = self._simulator
        simulator.run(cycles, [*until_any, *(f"{stream}_tvalid" for stream in self._received)])
        sending = [stream for stream in self._received if simulator.get(f"{stream}_tvalid")]
        for stream in sending:
            word = 0
            for port in self._design.payload_ports(stream):
                word = (word << self._design.width(port)) | simulator.get(port)
            self._received[stream].append(word)
        return bool(sending)


def netlist_fault(problem: str) -> FlowError:
    return FlowError(
        f"the gate netlist {problem}, so its power would mean nothing; check that the Liberty "
        "files describe their cells truly, and that alssm verify passes"
    )
