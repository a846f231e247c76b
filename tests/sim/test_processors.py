"""The C model on a Cortex-M and an AVR, and a core beside a RISC-V processor in a LiteX system."""

import re
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from alssm import GoldenModel, load_spec, make_plan
from alssm.compiler.spec.settings import with_settings
from alssm.engines.c_model.model import CModel
from alssm.recordings.example import ECG_RATE, example_ecg
from benchmarks.performance.firmware import on_cortex_m
from tests.support.tools import VERILATOR, needs, run

SYSTEM = Path(__file__).parents[2] / "examples" / "litex" / "soc.py"
AVR_PROGRAM = Path(__file__).parents[1] / "support" / "avr.c"
ECG = example_ecg()[: 10 * ECG_RATE]


def events_of(preset, *settings):
    plan = make_plan(with_settings(load_spec(preset, rate=ECG_RATE), settings))
    return plan, GoldenModel(plan).run(ECG).events


@needs("arm-none-eabi-gcc")
@needs("qemu-system-arm")
@pytest.mark.parametrize("preset", ["qrs", "qrs_lite"])
def test_a_cortex_m_finds_the_same_events(preset):
    plan, events = events_of(preset)
    assert len(events) > 10
    assert on_cortex_m(plan, ECG)[1] == [(event.index, event.lcr) for event in events]


@needs("avr-gcc")
@needs("simavr")
@pytest.mark.parametrize("preset", ["qrs", "qrs_lite", "edge"])
def test_an_avr_finds_the_same_events(tmp_path, preset):
    """Its `int` has 16 bits. `edge` has words of over 64 bits, and Arduino compiles with -Os."""
    plan, events = events_of(preset)
    for name, text in CModel(replace(plan, name="core")).files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "samples.inc").write_text(",".join(map(str, ECG)))
    options = "-mmcu=atmega1284p", "-std=c99", "-Os", "-Wall", "-Wextra", "-Werror", "-I."
    run(tmp_path, "avr-gcc", *options, AVR_PROGRAM, "core_model.c", "-o", "run.elf")
    printed = run(tmp_path, "timeout", "200", "simavr", "-m", "atmega1284p", "run.elf")
    found = [(int(at), int(lcr) / 2**24) for at, lcr in re.findall(r"event (\d+) (-?\d+)", printed)]
    assert events
    assert found == [(event.index, event.lcr) for event in events]


@needs("riscv64-unknown-elf-gcc")
def test_firmware_sets_a_threshold_and_prints_the_beats_from_its_interrupt(tmp_path):
    # LiteX calls Verilator by this name.
    (tmp_path / "verilator").write_text(f'#!/bin/sh\nexec "{VERILATOR}" "$@"\n')
    (tmp_path / "verilator").chmod(0o755)
    options = "--threshold", "4.05", "--seconds", "10"
    command = "timeout", "300", sys.executable, SYSTEM, "system", *options
    printed = run(tmp_path, *command, first_on_path=[tmp_path])
    beats = [event.index for event in events_of("qrs_lite", "beat.threshold=4.05")[1]]
    assert 3 < len(beats) < len(events_of("qrs_lite")[1])
    assert [*map(int, re.findall(r"beat at (\d+)", printed))] == beats
    assert "\n0 lost" in printed
