"""The C model on a Cortex-M, and a core beside a RISC-V processor in a LiteX system."""

import re
import sys
from pathlib import Path

import pytest

from alssm import GoldenModel, load_spec, make_plan
from alssm.compiler.spec.settings import with_settings
from alssm.recordings.example import ECG_RATE, example_ecg
from benchmarks.performance.firmware import on_cortex_m
from tests.support.tools import VERILATOR, needs, run

SYSTEM = Path(__file__).parents[2] / "examples" / "litex" / "soc.py"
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
