"""The command line on an array of records."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def alssm(command: str, spec: str, rows: np.ndarray, *options: str) -> str:
    """Returns what a command prints for a spec's text."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.toml").write_text(spec, "utf-8")
        np.save(Path(folder, "rows.npy"), rows)
        words = [command, "spec.toml", "rows.npy", "--records", "rows", *options]
        done = subprocess.run(
            [sys.executable, "-m", "alssm_cli", *words],
            cwd=folder,
            capture_output=True,
            text=True,
            check=False,
        )
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def events_by_record(spec: str, rows: np.ndarray, *options: str) -> list[list[dict[str, str]]]:
    records: list[list[dict[str, str]]] = [[] for _ in rows]
    for event in csv.DictReader(alssm("run", spec, rows, *options).splitlines()):
        records[int(event["record"])].append(event)
    return records
