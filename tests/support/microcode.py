"""An interpreter of the folded machine's microcode, cycle by cycle, in Python's integers."""

from collections import defaultdict

import numpy as np

from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.graph.operation import Progress
from alssm_hdl.arithmetic.accumulator import Accumulate
from alssm_hdl.folded.microcode import (
    FROM_INPUT,
    FROM_SOURCE,
    HALF_LIMB,
    LIMB_BITS,
    OPERAND_BITS,
    Source,
    Store,
    Test,
)
from alssm_hdl.folded.operations import DIVIDEND_PORT, DIVISOR_PORT
from alssm_hdl.folded.schedule import COST_PORT, SOURCE_PORT, divider_size, input_limbs, schedule
from alssm_hdl.units.logarithm import INTERPOLATION_LATENCY

MASK = (1 << LIMB_BITS) - 1


def as_signed(code, bits):
    half = 1 << (bits - 1)
    return (code + half) % (2 * half) - half


def limbs_of(code, count):
    """The lowest first. The top one takes all that is left, with the sign."""
    shifted = [code >> (LIMB_BITS * n) for n in range(count)]
    return [*(limb & MASK for limb in shifted[:-1]), shifted[-1]]


class Machine:
    """Runs a graph's program on one recording. It starts with junk in the ring, as a core does."""

    def __init__(self, graph):
        self._graph = graph
        self._program = program = schedule(graph)
        self._words = [defaultdict(int, word) for word in program.words]
        self._divider = divider_size(graph)
        self._ram = [0] * (program.ram_depth + 1)
        self._ring = [1] * program.ring_depth
        self._ports = dict.fromkeys((*program.ports, DIVIDEND_PORT, DIVISOR_PORT, COST_PORT), 0)
        self._samples = 0

    def run(self, columns):
        """The graph's outputs at each sample, by their names."""
        rows = [self._sample(inputs) for inputs in zip(*(c.tolist() for c in columns), strict=True)]
        return {name: [row[name] for row in rows] for name in self._graph.outputs}

    def _sample(self, inputs):
        program = self._program
        queue = []
        for value, code in zip(self._graph.inputs, inputs, strict=True):
            queue += limbs_of(code, input_limbs(value.width))
        swaps = [(self._samples + 1 - delay) % length == 0 for length, delay in program.swaps]
        logarithms = iter(self._graph.nodes_of(Logarithm))
        outputs, costs, shifts = {}, [], 0
        fetched = dict.fromkeys(Source, 0)
        from_ram = first = second = product = accumulator = spilled = flag = 0
        for word in self._words:
            # Each stage reads what the one before it left in the last cycle.
            in_ring = (word["address"] - self._samples) % program.ring_depth
            address = word["address"] ^ (word["swap"] & flag)
            read = {
                Source.ZERO: 0,
                Source.ONE: 1,
                Source.RAM: self._ram[min(address, program.ram_depth)],
                Source.RING: self._ring[in_ring],
                Source.DIVIDER: self._divider_limb(word["address"]),
            }
            second_read = self._ram[word["second_address"]]
            selected = 0 if word["unless_flag"] and flag else fetched[word["source"]]
            costs.append((self._ports[COST_PORT], shifts))
            shifts += word["normalise"]
            if word["take_input"] == FROM_INPUT:
                self._ring[in_ring] = queue.pop(0)
            elif word["take_input"]:
                bits = self._graph.sources[0].width
                source = limbs_of(as_signed(self._ports[SOURCE_PORT], bits), input_limbs(bits))
                self._ring[in_ring] = source[word["take_input"] - FROM_SOURCE]
            if word["divide"]:
                self._divide()
            if self._store(word, (spilled if word["spills"] else accumulator) & MASK) == COST_PORT:
                shifts = 0
            if word["keep_logarithm"]:
                node = next(logarithms)
                outputs[node.results[0].name] = _logarithm(node, *costs[-1 - INTERPOLATION_LATENCY])
            if word["test"] == Test.SWAP:
                flag = swaps.pop(0)
            elif word["test"]:
                flag = accumulator < 0 or (word["test"] == Test.OR and flag)
            kept = {Accumulate.ADD: accumulator, Accumulate.NEXT_COLUMN: accumulator >> LIMB_BITS}
            kept[Accumulate.START_AT_HALF] = HALF_LIMB
            spilled = accumulator >> LIMB_BITS
            accumulator = kept.get(word["accumulate"], 0) + (product << word["doubles"])
            assert accumulator == as_signed(accumulator, program.accumulator_bits)
            product = first * second
            first, second = selected, from_ram if word["second_from_ram"] else word["digit"]
            assert all(factor == as_signed(factor, OPERAND_BITS) for factor in (first, second))
            fetched, from_ram = read, second_read
        self._samples += 1
        for name, value in self._graph.outputs.items():
            if name in program.ports:
                outputs[name] = as_signed(self._ports[name], value.width)
        return outputs

    def _store(self, word, limb):
        """Returns the port that it writes, if any."""
        if word["store"] in (Store.LIMB, Store.TOP_LIMB):
            is_top = word["store"] == Store.TOP_LIMB
            self._ram[word["target"]] = as_signed(limb, LIMB_BITS) if is_top else limb
        for port, targets in self._program.ports.items() if word["store"] == Store.PORT else ():
            if word["target"] in targets:
                shift = LIMB_BITS * targets.index(word["target"])
                self._ports[port] = (self._ports[port] & ~(MASK << shift)) | (limb << shift)
                return port
        return None

    def _dividend(self):
        """The bits that are still to be divided, with the quotient's so far, and the remainder."""
        remainder, rest = divmod(self._ports[DIVIDEND_PORT], 1 << self._divider.quotient)
        return rest, remainder % (1 << self._divider.divisor)

    def _divide(self):
        bits = self._divider.quotient
        rest, remainder = self._dividend()
        divisor = self._ports[DIVISOR_PORT] % (1 << self._divider.divisor)
        trial = 2 * remainder + (rest >> (bits - 1))
        fits = trial >= divisor
        rest = (2 * rest + fits) % (1 << bits)
        self._ports[DIVIDEND_PORT] = ((trial - fits * divisor) << bits) + rest

    def _divider_limb(self, address):
        split = len(self._divider.results(0)[0]) if address else 1
        rest, remainder = self._dividend()
        part, place = (rest, address) if address < split else (remainder, address - split)
        return (part >> (LIMB_BITS * place)) & MASK


def _logarithm(node, port, shifts):
    table = node.operation
    cost = port % (1 << (table.width - 1))
    assert shifts >= -cost.bit_length() % LIMB_BITS, "the leading one has not reached the top"
    return int(table.evaluate([np.array([cost], object)], Progress())[0][0])
