"""From columns of products to microcode: the order in time, and the places in RAM."""

import heapq
from collections import defaultdict
from itertools import count

from alssm_hdl.arithmetic.accumulator import Accumulate
from alssm_hdl.folded.microcode import (
    HALF_LIMB,
    KNOT,
    LIMB_BITS,
    READS,
    Program,
    Source,
    Stage,
    Store,
    Test,
    limb_count,
)
from alssm_hdl.folded.partial_products import (
    IfFlag,
    Limb,
    LimbProduct,
    Number,
    PartialProducts,
    Scaled,
    linear,
)

# A ring wraps for free at a power of two, which is worth a few unused words.
_RING_GRANULE = 256
# Yosys would move a narrower one into an iCE40's multiplier, and one of 33 bits wrongly.
_LEAST_ACCUMULATOR_BITS = 34
_NO_PRODUCT = LimbProduct(Limb(Source.ZERO), 0)


class Assembler:
    """Issues one product a cycle, in the order asked for, and idles until its operands are there.

    Attributes:
        now: The cycle in which the next product can be issued.
        clears_ring: Whether any work relies on zeros before the recording.
    """

    def __init__(self, *, saves_energy: bool = False) -> None:
        self.saves_energy = saves_energy
        self.clears_ring = saves_energy
        self._branch: int | None = None
        self.now = 1
        self._words: defaultdict[int, dict[str, int | Limb]] = defaultdict(dict)
        self._ports: dict[str, range] = {}
        self._temporaries: list[Limb] = []
        self._swaps: list[tuple[int, int]] = []
        self._flagged_swap: tuple[int, int] | None = None
        self._stored_at = 0
        self._states = self._ring = self._flag_from = self._largest_sum = 0

    def state(self, width: int) -> Number:
        """A number that is kept from sample to sample, and starts a recording at zero."""
        first = self._states
        self._states = self._states + limb_count(width)
        return tuple(Limb(Source.RAM, address) for address in range(first, self._states))

    def twins(self, width: int) -> tuple[Number, Number]:
        """Two states whose addresses differ in the lowest bit."""
        self._states += self._states % 2
        both = self.state(2 * LIMB_BITS * limb_count(width))
        return both[::2], both[1::2]

    def take_input(self, longest_delay: int, origin: int) -> int:
        """Puts a limb into the ring. It will be d addresses on after d samples."""
        address = self._ring
        self._ring = self._ring + longest_delay + 1
        self._words[self.now] |= {"address": address, "take_input": origin}
        self.now += 1
        return address

    def compute(self, columns: PartialProducts, width: int, test: Test = Test.NOTHING) -> Number:
        """A number for this sample alone. With a test, the flag says whether it is negative."""
        number = tuple(Limb(Source.RAM) for _ in range(limb_count(width)))
        self._temporaries += number
        self._add_up(columns, number, test)
        return number

    def assign(self, state: Number, columns: PartialProducts) -> None:
        if not columns.can_overwrite(state):
            columns = linear([Scaled(self.compute(columns, LIMB_BITS * len(state)))])
        self._add_up(columns, state, Test.NOTHING)

    def test(self, columns: PartialProducts, test: Test = Test.SET) -> None:
        """Raises the flag if the sum is negative."""
        self._add_up(columns, (), test)

    def test_swap(self, length: int, delay: int) -> None:
        """Raises the flag if this sample fills the shadows of such recursions."""
        if self._flagged_swap == (length, delay):
            return
        self._flagged_swap = length, delay
        cycle = max(self.now, self._flag_from)
        self._words[cycle]["test"] = Test.SWAP
        self._flag_from = cycle + 1
        self._swaps.append((length, delay))

    def send(self, port: str, columns: PartialProducts, width: int) -> int:
        """Writes a register outside the machine, and returns the cycle from which it holds."""
        first = sum(map(len, self._ports.values()))
        limbs = self._ports.setdefault(port, range(first, first + limb_count(width)))
        self._add_up(columns, limbs, Test.NOTHING)
        return self._stored_at + 1

    def strobe(self, name: str, start: int, cycles: int = 1) -> int:
        """Sets a bit for some cycles, beside whatever else they do, and returns the one after."""
        for cycle in range(start, start + cycles):
            self._words[cycle][name] = 1
        return start + cycles

    def keep_logarithm(self, number: int, cycle: int) -> int:
        """Keeps the logarithm of that number, if energy is saved. Returns the next cycle."""
        self._words[cycle]["keep_logarithm"] = number
        return cycle + 1

    def branch(self, done: int) -> None:
        """All that is issued from now on can be skipped. The rest has its results at `done`."""
        self._branch = max(done, max(self._words) + 1)
        self._flagged_swap = None
        self.wait_until(self._branch + 2)  # the word after the branch is already on its way

    def wait_until(self, cycle: int) -> None:
        self.now = max(self.now, cycle)

    def program(self, done: int) -> Program:
        """All that has been issued. Its results are there in the cycle `done`."""
        ram_depth = self._place_temporaries()
        length = max([done, *self._words]) + 1
        words = (
            {n: v.address if isinstance(v, Limb) else v for n, v in self._words[cycle].items()}
            for cycle in range(length)
        )
        ring = max(2, self._ring)
        ring_depth = min(1 << (ring - 1).bit_length(), ring + -ring % _RING_GRANULE)
        ring_depth = ring if self.saves_energy else ring_depth
        accumulator_bits = max(_LEAST_ACCUMULATOR_BITS, self._largest_sum.bit_length() + 1)
        sizes = self._states, ram_depth, ring_depth, accumulator_bits
        return Program(
            tuple(words),
            self._ports,
            *sizes,
            tuple(self._swaps),
            done,
            self.saves_energy,
            self._branch,
            self.clears_ring,
        )

    def _add_up(self, columns: PartialProducts, targets: Number | range, test: Test) -> None:
        # Two's complement needs no column above the result, but a sign does.
        stop = max(len(targets), columns.span.stop if test else 0)
        # A top limb with no product of its own is already there with the one below it.
        spills = stop > 1 and stop == len(targets) and stop - 1 not in columns.products
        step = Accumulate.START_AT_HALF if columns.starts_at_half else Accumulate.START
        largest = HALF_LIMB
        for column in range(columns.span.start, stop - spills):
            products = columns.products.get(column, [_NO_PRODUCT])
            is_stored = 0 <= column < len(targets)
            for number, product in enumerate(products, 1):
                if is_stored and number == len(products):
                    self.wait_until(self._stored_at + 1 - Stage.STORE)
                self._issue(product, step)
                factor = 1 << LIMB_BITS if isinstance(product.factor, Limb) else product.factor
                step = Accumulate.ADD
                largest = largest + (abs(factor) << (LIMB_BITS + product.doubles))
            if is_stored:
                self._store(targets, column, self.now - 1 + Stage.STORE)
            self._largest_sum = max(self._largest_sum, largest, 1 << LIMB_BITS)
            step = Accumulate.NEXT_COLUMN
            largest = (largest >> LIMB_BITS) + 1
        if spills:
            self._store(targets, stop - 1, self._stored_at + 1)
            self._words[self._stored_at]["spills"] = 1
        if test:
            self._words[self.now - 1 + Stage.STORE]["test"] = test
            self._flag_from = self.now - 1 + Stage.SETTLED
            self._flagged_swap = None

    def _issue(self, product: LimbProduct, step: Accumulate) -> None:
        limbs = [operand for operand in (product.limb, product.factor) if isinstance(operand, Limb)]
        self.wait_until(max(limb.readable_from for limb in limbs))
        if product.if_flag is not IfFlag.STAYS:
            needed_at = Stage.SELECT if product.if_flag is IfFlag.VANISHES else Stage.FETCH
            self.wait_until(self._flag_from - needed_at)
        for limb in limbs:
            limb.last_read = self.now

        if product.limb.knot:
            self._words[self.now - 1][KNOT] = product.limb.knot
        fetch = self._words[self.now]
        select = self._words[self.now + Stage.SELECT]
        fetch |= {"address": product.limb, "swap": product.if_flag is IfFlag.READS_TWIN}
        select |= {"source": product.limb.source, "unless_flag": product.if_flag is IfFlag.VANISHES}
        if self.saves_energy:
            source = product.limb.source
            reads = source is Source.RING, source is Source.RAM, isinstance(product.factor, Limb)
            fetch |= zip(READS, reads, strict=True)
        if isinstance(product.factor, Limb):
            fetch["second_address"] = product.factor
            select["second_from_ram"] = 1
        else:
            select["digit"] = product.factor
        self._words[self.now + Stage.ACCUMULATE] |= {"accumulate": step, "doubles": product.doubles}
        self.now += 1

    def _store(self, targets: Number | range, column: int, cycle: int) -> None:
        target = targets[column]
        store = Store.PORT
        if isinstance(target, Limb):
            store = Store.TOP_LIMB if column == len(targets) - 1 else Store.LIMB
            target.readable_from = target.last_read = cycle + 1
        self._words[cycle] |= {"store": store, "target": target}
        self._stored_at = cycle

    def _place_temporaries(self) -> int:
        """Each takes an address that is no longer read. Returns the depth of the RAM."""
        taken: list[tuple[int, int]] = []
        fresh = count(self._states)
        for limb in self._temporaries:
            is_free = taken and taken[0][0] < limb.readable_from - 1
            limb.address = heapq.heappop(taken)[1] if is_free else next(fresh)
            heapq.heappush(taken, (limb.last_read, limb.address))
        return max(2, next(fresh))
