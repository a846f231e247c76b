"""A detector that needs no host: an MCP3201 ADC on an iCEBreaker's PMOD 1A, and an LED.

    python examples/spi_adc.py SPEC [--program]

The spec needs `input.bits = 12` and `input.rate`. Wire pin 1 to the ADC's /CS, pin 3 to its DOUT
and pin 4 to its CLK. The bitstream is `build/spi_adc/top.bin`.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from amaranth import Cat, Elaboratable, Module, Signal, signed
from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.lib import io, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth_boards.icebreaker import ICEBreakerPlatform

import alssm
from alssm_hdl.core.core import Core

ADC_BITS = 12
# Two clocks to take the sample, one for a null bit, and then the code from its highest bit down.
CLOCKS_PER_CONVERSION = 3 + ADC_BITS
MOST_SPI_HZ = 800_000
BLINK_SECONDS = 0.05


class Mcp3201(wiring.Component):
    """Converts once in each `period` of cycles, and gives the code less half of the range.

    Ports: `cs_n`, `sck` out and `miso` in; the stream `o` out, which must keep up.
    """

    def __init__(self, period: int, cycles_per_half_clock: int) -> None:
        self._period = period
        self._half = cycles_per_half_clock
        if period < 2 * (CLOCKS_PER_CONVERSION + 2) * cycles_per_half_clock:
            raise ValueError("the ADC cannot convert that often; lower input.rate")
        pins = {"cs_n": Out(1, init=1), "sck": Out(1), "miso": In(1)}
        super().__init__(pins | {"o": Out(stream.Signature(signed(ADC_BITS)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        until_next = Signal(range(self._period))
        until_edge = Signal(range(self._half))
        clocks_left = Signal(range(CLOCKS_PER_CONVERSION + 1))
        code = Signal(ADC_BITS)
        m.d.sync += [until_next.eq(until_next - 1), until_edge.eq(until_edge - 1)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(until_next == 0):
            m.d.sync += [until_next.eq(self._period - 1), until_edge.eq(self._half - 1)]
            m.d.sync += [self.cs_n.eq(0), clocks_left.eq(CLOCKS_PER_CONVERSION)]
        with m.Elif(~self.cs_n & (until_edge == 0)):
            m.d.sync += [until_edge.eq(self._half - 1), self.sck.eq(~self.sck)]
            with m.If(~self.sck):
                m.d.sync += [code.eq(Cat(self.miso, code)), clocks_left.eq(clocks_left - 1)]
            with m.Elif(clocks_left == 0):
                m.d.sync += [self.cs_n.eq(1), self.o.valid.eq(1)]
                m.d.sync += self.o.payload.eq(code - 2 ** (ADC_BITS - 1))
        return m


class AdcDetector(wiring.Component):
    """An ADC, a folded core on one endless recording, and an LED that blinks at each event."""

    cs_n: Out(1, init=1)
    sck: Out(1)
    miso: In(1)
    led: Out(1)

    def __init__(self, spec: alssm.Spec, clock_hz: float) -> None:
        given = spec.input
        if (given.bits, given.channels, given.weights) != (ADC_BITS, 1, 0) or not given.rate:
            raise ValueError("the spec needs 12 bits, one channel, no weights and input.rate")
        period = round(clock_hz / given.rate)
        self._blink = round(BLINK_SECONDS * clock_hz)
        self.adc = Mcp3201(period, -int(-clock_hz // (2 * MOST_SPI_HZ)))
        self.core = Core(alssm.make_plan(spec), architecture="folded")
        if self.core.cycles_per_sample > period:
            raise ValueError("the folded core cannot keep up; lower input.rate")
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.adc, m.submodules.core = adc, core = self.adc, self.core
        m.d.comb += [self.cs_n.eq(adc.cs_n), self.sck.eq(adc.sck), adc.miso.eq(self.miso)]
        m.d.comb += [core.i.payload.data.eq(adc.o.payload), core.i.valid.eq(adc.o.valid)]
        m.d.comb += [adc.o.ready.eq(core.i.ready), core.o.ready.eq(1)]
        if hasattr(core, "estimates"):
            m.d.comb += core.estimates.ready.eq(1)
        lit_for = Signal(range(self._blink + 1))
        m.d.comb += self.led.eq(lit_for != 0)
        with m.If(core.o.valid):
            m.d.sync += lit_for.eq(self._blink)
        with m.Elif(self.led):
            m.d.sync += lit_for.eq(lit_for - 1)
        return m


class Top(Elaboratable):
    def __init__(self, detector: AdcDetector) -> None:
        self._detector = detector

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.detector = detector = self._detector
        wires = {"cs_n": ("1", "o"), "miso": ("3", "i"), "sck": ("4", "o")}
        parts = (
            Subsignal(n, Pins(pin, dir=way, conn=("pmod", 0))) for n, (pin, way) in wires.items()
        )
        platform.add_resources([Resource("adc", 0, *parts, Attrs(IO_STANDARD="SB_LVCMOS"))])
        adc = platform.request("adc", dir="-")
        ports = {name: getattr(adc, name) for name in wires} | {
            "led": platform.request("led", dir="-")
        }
        for name, port in ports.items():
            m.submodules[name] = pin = io.Buffer(port.direction, port)
            signal = getattr(detector, name)
            m.d.comb += signal.eq(pin.i) if name == "miso" else pin.o.eq(signal)
        return m


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("spec")
    parser.add_argument("--program", action="store_true")
    arguments = parser.parse_args()
    platform = ICEBreakerPlatform()
    try:
        detector = AdcDetector(alssm.load_spec(arguments.spec), platform.default_clk_frequency)
    except ValueError as error:
        parser.error(str(error))
    for tool in ("yosys", "nextpnr-ice40", "icepack"):
        packaged = Path(sys.executable).with_name(f"yowasp-{tool}")
        os.environ.setdefault(tool.upper().replace("-", "_"), str(packaged))
    platform.build(
        Top(detector), build_dir="build/spi_adc", synth_opts="-dsp", do_program=arguments.program
    )


if __name__ == "__main__":
    main()
