"""The manual's benchmarks run from its text, cut short and on stand-ins for the databases.

This shows that they work. Their figures come from whole runs on the real records.
"""

import re
import shutil
from typing import NamedTuple

import pytest
import tomlkit

from manual.pages import PAGES, ROOT, code_blocks
from tests.support.cells import OSU
from tests.support.databases import write_databases
from tests.support.specs import single_window
from tests.support.tools import needs, run

COMMANDS = [
    line
    for page in PAGES
    for block in code_blocks(page)
    if block.text.startswith("# A benchmark.\n")
    for line in block.commands
]
# What the benchmarks write into, of which they get a copy.
COPIED = "benchmarks", "docs", "examples", "reference/alssm/compiler/spec/presets"
SHORTER_CONSTANTS = {
    "compression.py": {"MODELLED_SECONDS": 5, "MA_ORDERS": [8], "RATIOS_IN_DB": [20]},
    "fitting/leads.py": {"_DRAWN_LEADS": 8},
    "fitting/__main__.py": {"_PARTS_OF_A_POINT": 3},
    "instruments/quakes.py": {
        "OUR_GRID": [(8, 140, 0.52, 1.7)],
        "PEER_GRID": [(3, 80, 1000, 4, 1)],
    },
    "lost_samples.py": {"SEEDS": [0]},
    "monitor/drawn.py": {"_RECORDS_OF_A_RHYTHM": 2, "_LEAD_SECONDS": 5},
    "monitor/disturbed.py": {"KINDS": ["white"]},
    "pauses.py": {"_BEFORE": 5, "_PAUSE": 8, "_AFTER": 5},
    "tracker/cases.py": {"LEADS": {"mitdb": [0]}, "CONDITIONS": ["recorded", "em:6"]},
    "performance/commands.py": {"_PRESETS": ["notch"]},
    "performance/engines.py": {"_SAMPLES": 20_000, "_ROUNDS": 1},
    "power.py": {"_SECONDS": 1, "SWEEPS": {"bits": ("", [12]), "rate": ("", [360])}},
}


class ShortRun(NamedTuple):
    """For a command that matches `command`: options that shorten it, and what it must print."""

    command: str
    printed: str
    options: str = ""


SHORT_RUNS = [
    ShortRun("benchmarks.power", r"'f1': \d\d\.\d+, 'power_uw': \d"),
    ShortRun("benchmarks.beats .* neurokit2", r"(?s)folds +recorded +F1 9.*neurokit2 +em:0 +F1"),
    ShortRun("benchmarks.beats .* lite_folds", r"lite_folds recorded +F1 9"),
    ShortRun("benchmarks.pauses", r"(?s)standstill +3 excerpts.*lower gain +3 excerpts"),
    ShortRun("benchmarks.instruments shaping", r"10 µs adjustable FWHM \d", "--engine c"),
    ShortRun("benchmarks.asystole", r"True alarm: 1 of 1 have"),
    ShortRun("benchmarks.monitor", r"(?s)mitdb, V beats: f1 \d.*cinc2015: \d of 1 true"),
    ShortRun("benchmarks.timing", r"(?s)folds +SD \d.*sleepecg +SD 0.0"),
    ShortRun("benchmarks.tracker", r"without fold None: loss -\d", "--generations 1 --output ."),
    ShortRun("benchmarks.latency", r"qrs_fast +F1 [89].*settled after \d"),
    ShortRun("benchmarks.fitting", r"^$"),
    ShortRun("benchmarks.waves", r"(?s)folds +qrs_peak +sensitivity 100.*neurokit2 +t_offset"),
    ShortRun("benchmarks.pulses", r"(?s)2000 codes +F1 (9|100).*neurokit2 +F1 (9|100)"),
    ShortRun("instruments germanium", r"(?s)trapezoid +FWHM 0\..*130 samples apart: (9|100)"),
    ShortRun("instruments quakes", r"(?s)arrival, as it is +4 within.*ObsPy, cross-validated +4"),
    ShortRun("instruments echoes", r"index \+ fraction +[01]\.\d+ ns"),
    ShortRun("clusters.py", r"119, 2, \d+, \d+, \d", "--records 119 -k 2 --degree 2"),
    ShortRun("two_tones.py", r"forward-backward, 100.00", "--trials 5 --phases 1"),
    ShortRun("compression.py", r"residual at 20 dB, .*, 20\.\d\d\n"),
    ShortRun("make bench$", r"\| `logarithm` \| \d", "parts"),
    ShortRun("make bench TABLES", r"(?s)\| rtl \| \d.*\| `notch` \| \d"),
    ShortRun("size.py", r"icebreaker, 1, \d", "--boards icebreaker --architecture folded"),
    ShortRun("--upsets", r"PASS", "--upsets 10 --architecture folded"),
    ShortRun("drift.py", r"first pass 0\.000", "--samples 1"),
    ShortRun("lost_samples.py", r"\| 30% \| 36 \| \d"),
]


@pytest.fixture(scope="module")
def databases(tmp_path_factory):
    write_databases(folder := tmp_path_factory.mktemp("databases"))
    return folder


@pytest.fixture
def checkout(databases, tmp_path):
    shutil.copytree(databases, tmp_path, dirs_exist_ok=True)
    for part in COPIED:
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("__pycache__"))
    for file, constants in SHORTER_CONSTANTS.items():
        path = tmp_path / "benchmarks" / file
        text = path.read_text("utf-8")
        for name, value in constants.items():
            assignment = rf"^{name} = (\{{\n[^}}]*\}}|.*)"
            text, count = re.subn(assignment, f"{name} = {value}", text, flags=re.MULTILINE)
            assert count == 1, name
        path.write_text(text, "utf-8")
    (tmp_path / "sg13g2_stdcell_typ_1p20V_25C.lib").symlink_to(OSU)
    (tmp_path / "my_spec.toml").write_text(tomlkit.dumps(single_window(-2, 2, degree=0, bits=4)))
    return tmp_path


@pytest.mark.parametrize(
    "command", [pytest.param(c, marks=[needs(OSU)] if ".lib" in c else []) for c in COMMANDS]
)
def test_a_benchmark_runs(command, checkout):
    (short,) = (each for each in SHORT_RUNS if re.search(each.command, command))
    # The Makefile would set up another environment in the copy.
    command = re.sub(
        r'make bench(?: TABLES="(.*)")?', r"python -m benchmarks.performance \1", command
    )
    before = files_in(checkout / "docs")
    printed = run(checkout, "sh", "-c", f"{command} {short.options}")
    assert re.search(short.printed, printed), printed
    assert files_in(checkout / "docs") == before, "a picture goes to a place that no page shows"


def files_in(folder):
    return sorted(folder.rglob("*"))
