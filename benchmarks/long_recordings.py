"""The time and peak memory of `alssm run` on a day of ECG in each format, and of `alssm --help`."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HOURS = 24


def write_recordings(folder: Path) -> None:
    import edfio
    import numpy as np
    import wfdb

    from alssm.example import ECG_RATE, example_ecg

    codes = np.resize(example_ecg(), HOURS * 3600 * ECG_RATE).astype(np.int16)
    table = np.column_stack([np.arange(len(codes)) / ECG_RATE, codes])
    np.savetxt(folder / "day.csv", table, "%.4f,%d", header="time,ecg", comments="")
    one = {"units": ["mV"], "sig_name": ["II"], "fmt": ["16"], "adc_gain": [200], "baseline": [0]}
    wfdb.wrsamp("day", ECG_RATE, d_signal=codes[:, None], write_dir=folder, **one)
    edfio.Edf([edfio.EdfSignal.from_digital(codes, ECG_RATE)]).write(folder / "day.edf")


def measure(label: str, *arguments: object) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "alssm_cli", *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{label} failed")
    print(f"{label:10} {time.perf_counter() - start:7.2f} s {usage.ru_maxrss / 1000:5.0f} MB")


def main() -> None:
    spec = Path(__file__).parents[1] / "cli" / "alssm_cli" / "beats.toml"
    measure("--help", "--help")
    with tempfile.TemporaryDirectory() as name:
        # Apart, as a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_recordings, args=[Path(name)])
        writer.start()
        writer.join()
        for file in ("day.csv", "day.hea", "day.edf"):
            measure(file, "run", spec, Path(name, file))


if __name__ == "__main__":
    main()
