"""Each page's code blocks run in their order, from the page's own text, and do what it says."""

import contextlib
import csv
import json
import re
import shlex
import shutil
import sys

import numpy as np
import pytest

from alssm import GoldenModel, load_spec, make_plan
from alssm.recordings.example import example_ecg
from alssm_cli.grammar.parser import make_parser
from examples import recordings
from examples.maps import recordings as map_recordings
from manual.pages import DOCS, PAGES, ROOT, code_blocks
from tests.support.tools import VERILATOR, needs, run

# test_benchmark_commands.py runs the benchmarks.
NOT_RUN = "# Needs hardware.\n", "# A benchmark.\n"
# `.ci/run` sets up and tests the project with these, so they cannot run inside a test.
SETTING_UP = "make ", "apt ", "pip "
# tests/sim/test_processors.py runs this one, with options that change its threshold.
RUN_ELSEWHERE = ("python examples/litex/soc.py",)
TOOLS = {
    "chip-designer.md": "qflow",
    "export.md": "iverilog",
    "fpga-engineer.md": "iverilog",
}
WITH_COMMANDS = [
    pytest.param(page, id=page.name, marks=[needs(TOOLS[page.name])] if page.name in TOOLS else [])
    for page in PAGES
    if any(block.language in ("sh", "python") for block in code_blocks(page))
]


def check_without_running(line):
    program, *words = shlex.split(line, comments=True)
    if program == "alssm":
        make_parser().parse_args(words)
    elif program == "python":
        script = words[1].replace(".", "/") if words[0] == "-m" else words[0]
        assert (ROOT / script).exists() or (ROOT / f"{script}.py").exists()
    elif program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text("utf-8")
    else:
        installed = (ROOT / (".ci/run" if program == "apt" else "pyproject.toml")).read_text(
            "utf-8"
        )
        assert words[0] == "install"
        assert all(package in installed for package in words[1:])


def follow(page, folder):
    """Saves the blocks that are named, and runs the others. Returns what the commands print."""
    # The packaged Verilator has another name.
    (tools := folder / "tools").mkdir()
    (tools / "verilator").write_text(f'#!/bin/sh\nexec "{VERILATOR}" "$@"\n')
    (tools / "verilator").chmod(0o755)
    names = {}
    printed = ""
    for block in code_blocks(page):
        if block.file_name:
            (folder / block.file_name).write_text(block.text, "utf-8")
        elif block.language == "python":
            with contextlib.chdir(folder):
                exec(block.text, names)
        elif block.language == "sh":
            script = []
            for line in block.commands:
                if block.text.startswith(NOT_RUN) or line.startswith(SETTING_UP + RUN_ELSEWHERE):
                    check_without_running(line)
                else:
                    script.append(line)
            printed += run(folder, "sh", "-ec", "\n".join(script), first_on_path=[tools])
    return printed


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for module in (recordings, map_recordings):
        run(folder, sys.executable, module.__file__, ".")
    return folder


@pytest.mark.parametrize("page", WITH_COMMANDS)
def test_a_page_can_be_followed(page, data, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    if page != DOCS / "methods.md":  # which makes them itself
        shutil.copytree(data, tmp_path / "data")
    printed = follow(page, tmp_path)
    assert "Traceback" not in printed
    if check := CHECKS.get(page.name):
        check(tmp_path, printed)


def indices_in(path):
    return [int(line.partition(",")[0]) for line in path.read_text().splitlines()[1:]]


def readme(folder, printed):
    assert 400 < len(indices_in(folder / "beats.csv")) < 520
    assert (folder / "verilog" / "beat.v").exists()


def researcher(folder, printed):
    before = json.loads(run(folder, "alssm", "score", "beat.toml", "second.csv", "--json"))
    after = json.loads((folder / "score.json").read_text())
    assert f1_of(before) == pytest.approx(0.7, abs=0.01)
    assert f1_of(after) == pytest.approx(0.93, abs=0.01)


def f1_of(score):
    return score["total"]["beat"]["f1"]


def fpga_engineer(folder, printed):
    assert (folder / "bench.txt").read_text().startswith("PASS")
    assert "PASS: the RTL of qrs_lite equals the golden model" in printed
    assert len((folder / "from_the_bus.txt").read_text().split()) == 9
    assert (folder / "fpga" / "qrs_lite.bin").stat().st_size > 100_000


def chip_designer(folder, printed):
    cells = json.loads((folder / "chip" / "qrs_lite.json").read_text())["standard_cells"]
    assert cells["power_uw"] > cells["leakage_uw"] > 0
    assert (folder / "bench.txt").read_text().startswith("PASS")
    report = json.loads((folder / "small" / "layout" / "layout.json").read_text())
    assert (report["drc_errors"], report["lvs_errors"], report["bench"][:4]) == (0, 0, "PASS")
    assert report["hold_slack_ns"] > 0 and report["hold_buffers"] > 0
    assert 0.5 < report["cell_area_um2"] / report["die_area_um2"] < 0.8
    assert (folder / "small" / "layout" / "layout.png").stat().st_size > 50_000
    assert "not their transistors" in printed


def designing(folder, printed):
    assert len(indices_in(folder / "first.csv")) == 2
    assert indices_in(folder / "third.csv") == pytest.approx(range(500, 10_000, 1000), abs=1)
    index, lcr = np.loadtxt(folder / "second.csv", delimiter=",", skiprows=1, usecols=(0, 4)).T
    is_knock = np.abs(index % 1000 - 500) <= 1
    assert (lcr[is_knock].min(), lcr[is_knock].max()) == pytest.approx((0.57, 1.26), abs=0.01)
    assert 0.1 < lcr[~is_knock].max() < 0.13


def firmware(folder, printed):
    events = GoldenModel(make_plan(load_spec("qrs_lite", rate=360))).run(example_ecg()).events
    assert (folder / "beats.txt").read_text().split() == [str(event.index) for event in events]
    assert re.search(r"^PASS", printed, re.MULTILINE)


def export(folder, printed):
    assert len(re.findall(r"^PASS", printed, re.MULTILINE)) == 3


def boards(folder, printed):
    assert printed.count(",beat,") == 10


def lattices(folder, printed):
    assert "coefficient is 70." in printed and "keep 77 dB" in printed


def maps(folder, printed):
    assert printed.count(",atrium,") == 11 + 15


def adjustable(folder, printed):
    assert (folder / "writes.csv").read_text().startswith("offset,value\n8,")
    waves = [
        row["hypothesis"] for row in csv.DictReader((folder / "waves.csv").read_text().splitlines())
    ]
    assert waves.count("atrial") >= 8 and waves.count("ventricular") >= 8
    assert "pulse_height_writes" in (folder / "crystal.h").read_text()


def pulse_heights(folder, printed):
    events = csv.DictReader((folder / "pulses.csv").read_text().splitlines())
    heights = np.array([float(event["height"]) for event in events if not event["flags"]])
    errors = np.abs(heights[:, np.newaxis] - recordings.GAMMA_HEIGHTS).min(axis=1)
    assert np.sum(errors < 5) > 0.93 * len(errors) > 90
    assert "Warning" not in printed


CHECKS = {
    "adjustable.md": adjustable,
    "pulse-heights.md": pulse_heights,
    "README.md": readme,
    "researcher.md": researcher,
    "fpga-engineer.md": fpga_engineer,
    "chip-designer.md": chip_designer,
    "designing.md": designing,
    "firmware.md": firmware,
    "export.md": export,
    "boards.md": boards,
    "lattices.md": lattices,
    "maps.md": maps,
}
