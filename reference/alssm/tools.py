"""Running external programs."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from alssm.errors import FlowError


def run_tool(
    name: str, command: Sequence[str | Path], folder: Path, env: Mapping[str, str] | None = None
) -> None:
    """Run a program quietly. If it fails, the error carries its first complaint."""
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
