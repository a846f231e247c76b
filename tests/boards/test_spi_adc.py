import subprocess
import sys

from amaranth.sim import Simulator

from alssm import GoldenModel, make_plan, parse_spec
from examples import spi_adc
from tests.support.specs import SMALL_TOML, small_recording

TOML = SMALL_TOML.replace("bits = 8", "bits = 12\nrate = 25_000")
CLOCK_HZ = 12e6


def test_the_top_finds_the_events_in_what_a_model_of_the_adc_converts():
    spec, samples = parse_spec(TOML), 40 * small_recording()[:60] - 47
    top, conversions, events = spi_adc.AdcDetector(spec, CLOCK_HZ), [], []

    async def adc(context):
        """An MCP3201: its output floats for two clocks, and then changes on each falling edge."""
        for sample in samples.tolist():
            await context.negedge(top.cs_n)
            conversions.append(context.get(top.led))
            for bit in [1, 1, 0, *map(int, f"{sample + 2048:012b}")]:
                context.set(top.miso, 1 - bit)
                await context.delay(200e-9)
                assert not context.get(top.sck)
                context.set(top.miso, bit)
                await context.negedge(top.sck)
            assert context.get(top.cs_n)

    async def listen(context):
        while True:
            await context.posedge(top.core.o.valid)
            event = context.get(top.core.o.payload.data)
            events.append((event.index, event.lcr / 2**24))

    simulator = Simulator(top)
    simulator.add_clock(1 / CLOCK_HZ)
    simulator.add_testbench(adc)
    simulator.add_testbench(listen, background=True)
    simulator.run_until((len(samples) + 1) / 25_000)
    expected = GoldenModel(make_plan(spec)).run(samples).events
    assert events == [(event.index, event.lcr) for event in expected] != []
    # The corner at 20 is settled by sample 38, which the core works on during the next conversion.
    assert conversions == [0] * 40 + [1] * 20


def test_it_builds(tmp_path):
    (tmp_path / "spec.toml").write_text(TOML)
    subprocess.run([sys.executable, spi_adc.__file__, "spec.toml"], cwd=tmp_path, check=True)
    assert (tmp_path / "build" / "spi_adc" / "top.bin").stat().st_size > 100_000
