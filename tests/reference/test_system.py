"""The cache, external programs and signals, when things go wrong."""

import signal
import subprocess
import sys
import time

import pytest

from alssm import FlowError
from alssm.system import tools
from alssm.system.cache import cached


def test_a_damaged_file_in_the_cache_is_made_anew(tmp_path, monkeypatch):
    monkeypatch.setenv("ALSSM_CACHE", str(tmp_path))
    made = []

    def make(path):
        made.append(path.write_text("whole"))

    cached("engine", ["a"], make)
    cached("engine", ["a"], make).write_text("wh")
    assert (cached("engine", ["a"], make).read_text(), len(made)) == ("whole", 2)


def test_a_full_cache_is_not_blamed_on_the_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("ALSSM_CACHE", str(tmp_path))
    script = "print('ld: error: failed'); print('No space left on device'); exit(1)"

    def make(path):
        tools.run_tool("the C compiler", [sys.executable, "-c", script], path.parent)

    with pytest.raises(FlowError, match=f"no room to build in the cache {tmp_path}"):
        cached("engine", ["a"], make)


def test_a_program_is_started_by_the_name_under_which_it_is_found(tmp_path, monkeypatch):
    (script := tmp_path / "vivado.bat").write_text("#!/bin/sh\necho started\n")
    script.chmod(0o755)
    monkeypatch.setattr(tools.shutil, "which", lambda name, path: str(tmp_path / f"{name}.bat"))
    assert tools.run_tool("vivado", ["vivado"], tmp_path) == "started\n"


def test_a_compilers_path_keeps_its_backslashes_on_windows(monkeypatch):
    monkeypatch.setattr(tools.shutil, "which", lambda name: None)
    monkeypatch.setenv("CC", r'"C:\Program Files\gcc.exe" -IC:\include')
    monkeypatch.setattr(sys, "platform", "win32")
    assert tools.c_compiler() == [r"C:\Program Files\gcc.exe", r"-IC:\include"]


def test_sigterm_leaves_no_scratch_folder(tmp_path):
    command = [sys.executable, "-m", "alssm_cli", "compress", "-", "-o", "x.alz"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        while not any(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        assert (process.wait(), [*tmp_path.iterdir()]) == (143, [])
