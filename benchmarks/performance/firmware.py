"""The C model on a Cortex-M4, compiled by GCC and run by QEMU."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alssm import GoldenModel, Plan, load_spec, make_plan
from alssm.compiler.plan.parts import LCR_PORT
from alssm.engines.c_model.model import CModel
from alssm.recordings.example import ECG_RATE, example_ecg
from alssm.system.tools import run_tool
from benchmarks.performance.tables import Table

_COMPILER = "arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-O2", "-Wall", "-Wextra", "-Werror"
_QEMU = "qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-semihosting"


class Figures(NamedTuple):
    """Sizes are in bytes. The instructions are those for one sample."""

    flash: int
    ram: int
    stack: int
    mean_instructions: int
    most_instructions: int


def on_cortex_m(plan: Plan, codes: np.ndarray) -> tuple[Figures, list[tuple[int, float]]]:
    """With the index and the LCR of each event."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, text in CModel(replace(plan, name="core")).files.items():
            (folder / name).write_text(text, "utf-8")
        codes.astype("<i2").tofile(folder / "samples.bin")

        def run(*command: str | Path) -> str:
            return run_tool(str(command[0]), command, folder)

        run(*_COMPILER, "-std=c99", "-pedantic", "-c", "core_model.c")
        # Linked alone, it has all that it takes from the libraries.
        alone = "-nostartfiles", "-Wl,--entry=core_model_push", "core_model.o"
        run(*_COMPILER, *alone, "-o", "alone.elf")
        flash = int(run("arm-none-eabi-size", "alone.elf").splitlines()[1].split()[0])
        hosted = "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-I.", "core_model.o"
        run(*_COMPILER, Path(__file__).with_name("cortex_m.c"), *hosted, "-o", "run.elf")
        printed = run(*_QEMU, "-icount", "shift=0", "-kernel", "run.elf")
    figures, *events = ([*map(int, line.split())] for line in printed.splitlines())
    return Figures(flash, *figures), [(at, lcr / 2**LCR_PORT.fraction) for at, lcr in events]


def microcontroller() -> Table:
    codes = example_ecg()[: 60 * ECG_RATE]
    rows = []
    for name in ("qrs", "qrs_lite", "monitor"):
        plan = make_plan(load_spec(name, rate=ECG_RATE))
        figures, events = on_cortex_m(plan, codes)
        golden = GoldenModel(plan).run(codes).events
        if sorted(events) != sorted((event.index, event.lcr) for event in golden):
            raise SystemExit(f"{name} has other events on the Cortex-M4 than in the golden model")
        rows.append((f"`{name}`", *figures))
    sizes = "Flash, bytes", "RAM, bytes", "Stack, bytes"
    return Table(("Preset", *sizes, "Instructions a sample", "The most for one"), rows)
