"""Compiling Verilog with Verilator.

The C++ compiler is called directly, not through Verilator's makefile. That lets all designs share
one build of the runtime, and it works without Perl and in folders with spaces in their names.
"""

import os
import re
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from alssm.system.cache import cached
from alssm.system.tools import compiler_identity, cpp_compiler, run_tool
from alssm_sim.verilated.installation import find_verilator

_COMMON_FLAGS = ("-w", "-fPIC", "-pthread", "-DVERILATOR=1")
# In characters of Verilog times cycles. Up to here, optimising takes longer than it saves.
_LONGEST_SHORT_RUN = 1e11


def is_short_run(verilog: str, cycles: float) -> bool:
    return len(verilog) * cycles <= _LONGEST_SHORT_RUN


@dataclass(frozen=True)
class Program:
    """What to build around a design: a C++ file that drives the class `Vtop`, and options."""

    driver: Path
    verilator_flags: Sequence[str] = ()
    compiler_flags: Sequence[str] = ()
    linker_flags: Sequence[str] = ()
    # A Verilator configuration file's text.
    configuration: str = ""
    is_optimised: bool = True
    # A bench with delays needs coroutines.
    standard: str = "c++17"

    def ingredients(self) -> list[str]:
        """All that decides the binary, apart from the design."""
        tools = find_verilator().version, *compiler_identity(cpp_compiler()), *_COMMON_FLAGS
        return [repr(self), self.driver.read_text(encoding="utf-8"), *tools]


def compile_design(verilog: str, top: str, program: Program, product: Path) -> None:
    """Build `product`, using its folder as scratch space."""
    folder = product.parent
    verilator = find_verilator()
    compiler = cpp_compiler()
    (folder / "design.v").write_text(verilog, encoding="utf-8")
    (folder / "design.vlt").write_text(f"`verilator_config\n{program.configuration}\n")
    verilate: list[str | Path] = [verilator.program, "--cc", "--prefix", "Vtop"]
    verilate += ["--Mdir", "model", "--top-module", top, "-Wno-fatal", "-Wno-lint", "-Wno-style"]
    verilate += ["--timescale", "1ns/1ns", *program.verilator_flags, "design.vlt", "design.v"]
    run_tool("Verilator", verilate, folder, {"VERILATOR_ROOT": str(verilator.root)})

    include = verilator.root / "include"
    flags = f"-std={program.standard}", *_COMMON_FLAGS
    command = [*compiler, *flags, f"-I{include}", f"-I{include / 'vltstd'}"]

    def compile_own(name: str, sources: Sequence[Path], *flags: str) -> Path:
        # One translation unit reads Verilator's large headers only once.
        lines = [f'#include "{source.relative_to(folder)}"\n' for source in sources]
        (folder / f"{name}.cpp").write_text("".join(lines))
        options = [*program.compiler_flags, *flags, "-Imodel", "-c", f"{name}.cpp"]
        run_tool("the C++ compiler", [*command, *options], folder)
        return folder / f"{name}.o"

    def compile_runtime(name: str) -> Path:
        def make(path: Path) -> None:
            options = ["-O1", "-c", str(include / f"{name}.cpp")]
            run_tool("the C++ compiler", [*command, *options], path.parent)

        tools = verilator.version, *compiler_identity(compiler), *flags
        return cached(f"{name}.o", [name, *tools], make)

    sources = sorted((folder / "model").glob("*.cpp"))
    cold = [source for source in sources if source.stem.endswith("__Slow")]
    hot = [source for source in sources if source not in cold]
    driver = Path(shutil.copyfile(program.driver, folder / "driver.cpp"))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if program.is_optimised:
            jobs = [pool.submit(compile_own, "hot", [*hot, driver])]
            jobs.append(pool.submit(compile_own, "cold", cold, "-O0"))
        else:
            jobs = [pool.submit(compile_own, "whole", [*sources, driver], "-O0")]
        jobs += [pool.submit(compile_runtime, name) for name in _runtime_modules(folder / "model")]
        objects = [job.result() for job in jobs]
    run_tool(
        "the linker",
        [*compiler, "-pthread", *objects, *program.linker_flags, "-o", product],
        folder,
    )


def _runtime_modules(model: Path) -> list[str]:
    """The parts of Verilator's runtime that a model needs, as its makefile lists them."""
    return re.findall(r"^\s+(verilated\w*) \\$", (model / "Vtop_classes.mk").read_text(), re.M)
