"""Running external programs."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from alssm.system.errors import FlowError


def run_tool(
    name: str, command: Sequence[str | Path], folder: Path, env: Mapping[str, str] | None = None
) -> str:
    """What a program prints. If it fails, the error carries its first complaint."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            check=False,
        )
    except OSError as error:
        raise FlowError(
            f"cannot start {name} ({command[0]}): {error.strerror}; install it, or correct its path"
        ) from None
    if done.returncode:
        lines = done.stdout.strip().splitlines() or [f"exit status {done.returncode}"]
        complaint = next((line for line in lines if "error" in line.lower()), lines[-1])
        raise FlowError(f"{name} failed: {complaint.strip()}")
    return done.stdout


@dataclass(frozen=True)
class Tool:
    """A packaged tool's entry point, and the variable that selects a native one instead.

    The packaged tools are WebAssembly and see only their working folder: give them relative paths.
    """

    name: str
    variable: str
    module: str
    function: str

    def run(self, folder: Path, *arguments: str) -> None:
        launch = f"import sys, {self.module}; sys.exit({self.module}.{self.function})"
        native = os.environ.get(self.variable)
        run_tool(
            self.name,
            [*([native] if native else [sys.executable, "-c", launch]), *arguments],
            folder,
        )


YOSYS = Tool("Yosys", "YOSYS", "yowasp_yosys", "run_yosys(sys.argv[1:])")
