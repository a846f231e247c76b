"""The design in the bitstream, driven at its two pins as a host would."""

import struct

from amaranth.sim import Simulator

from alssm import GoldenModel, make_plan, parse_spec
from alssm_boards.top import SerialCore
from tests.support.specs import SMALL_TOML, planned, single_window, small_recording, with_weights

CYCLES_PER_BIT = 4
PERIOD = 1e-6


def exchange(plan, recordings, idle_bytes):
    """Send recordings, and return the replies as (status, index, LCR, detector, hypothesis)."""
    top, received = SerialCore(plan, CYCLES_PER_BIT), bytearray()
    sent = [
        byte
        for samples in recordings
        for n, sample in enumerate(samples, 1)
        for byte in (
            *(
                sample >> shift & 0x7F
                for shift in reversed(range(0, plan.bits + plan.weight_bits, 7))
            ),
            0x80 | (n == len(samples)),
        )
    ]

    async def send(context):
        await context.tick().repeat(5)
        for byte in sent:
            for bit in (0, *(byte >> n & 1 for n in range(8)), 1):
                context.set(top.rx, bit)
                await context.tick().repeat(CYCLES_PER_BIT)
        await context.tick().repeat(idle_bytes * 10 * CYCLES_PER_BIT)

    async def receive(context):
        while True:
            await context.negedge(top.tx)
            await context.delay(CYCLES_PER_BIT * PERIOD / 2)
            bits = []
            for _ in range(9):
                await context.delay(CYCLES_PER_BIT * PERIOD)
                bits.append(context.get(top.tx))
            assert bits.pop() == 1
            received.append(sum(bit << n for n, bit in enumerate(bits)))

    simulator = Simulator(top)
    simulator.add_clock(PERIOD)
    simulator.add_testbench(send)
    simulator.add_testbench(receive, background=True)
    simulator.run()
    return list(struct.iter_unpack("<BIiBB", received[: len(received) // 11 * 11]))


def test_events_come_back_for_each_recording():
    plan, samples = make_plan(parse_spec(SMALL_TOML)), small_recording().tolist()
    events = GoldenModel(plan).run(samples).events
    assert len(events) == 5
    replies = [(0, event.index, event.lcr * 2**24, 0, 0) for event in events] + [(1, 0, 0, 0, 0)]
    assert exchange(plan, [samples, samples], idle_bytes=40) == 2 * replies


def test_a_weight_travels_above_its_sample():
    plan = planned(with_weights(single_window(-1, 1, degree=0, bits=6, distance=0), 2))
    samples, weights = [1, 9, 30, 9, -20, 2, 31, 0], [3, 2, 3, 1, 0, 3, 1, 3]
    events = GoldenModel(plan).run(samples, weights).events
    assert events
    replies = [(0, event.index, event.lcr * 2**24, 0, 0) for event in events] + [(1, 0, 0, 0, 0)]
    words = [weight << 6 | sample % 64 for sample, weight in zip(samples, weights, strict=True)]
    assert exchange(plan, [words], idle_bytes=50) == replies


def test_samples_lost_in_a_flood_of_events_are_flagged():
    plan = planned(single_window(0, 0, degree=0, bits=4, distance=0))
    statuses = [reply[0] for reply in exchange(plan, [[0, 7] * 120], idle_bytes=1)]
    assert (statuses[0], statuses[-1]) == (0, 2)
