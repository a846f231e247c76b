"""Long recordings, pipes, terminals and signals."""

import fcntl
import os
import pty
import signal
import struct
import subprocess
import sys
import termios
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from alssm import FlowError, GoldenModel, load_spec, make_plan
from alssm.engines.runtime.comparison import Comparison
from tests.support.specs import small_recording
from tests.support.tools import heed_ctrl_c

RUN = [sys.executable, "-m", "alssm_cli", "run", "small.toml"]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.mark.parametrize("engine", ["float", "golden", "rtl --compare"])
@pytest.mark.parametrize("size", [1, 7, 109])
def test_any_chunk_size_gives_the_same_events(alssm, monkeypatch, engine, size):
    def events():
        status, out, _ = alssm(f"run small.toml small.csv --engine {engine}")
        assert status == 0
        return np.loadtxt(out.splitlines()[1:], delimiter=",", usecols=(0, 4))

    whole = events()
    monkeypatch.setattr("alssm.recordings.samples.codes.chunk_size", lambda design: size)
    assert events() == pytest.approx(whole, rel=1e-6 * (engine == "float"), abs=0)


def test_a_comparison_in_parts_finds_a_difference_in_rows_that_came_late():
    plan, samples = make_plan(load_spec("small.toml")), small_recording()
    late, prompt, comparison = GoldenModel(plan), GoldenModel(plan), Comparison()
    comparison.add(late.push(samples[:30]), prompt.push(samples[:60]), last=False)
    rest = late.push(samples[30:], last=True)
    rest = replace(rest, trace={name: lcr + (rest.index == 40) for name, lcr in rest.trace.items()})
    with pytest.raises(FlowError, match="at index 40"):
        comparison.add(rest, prompt.push(samples[60:], last=True), last=True)


@pytest.mark.parametrize("name", ["small.csv", "small.npy"])
def test_standard_input_is_read_like_a_file(alssm, name):
    np.save("small.npy", small_recording())
    piped = subprocess.check_output([*RUN, "-"], input=Path(name).read_bytes())
    assert piped.decode() == alssm("run small.toml small.csv")[1]


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen([*RUN, "-"], **PIPES) as run:
        run.stdout.close()
        run.stdin.write(Path("small.csv").read_bytes())
        run.stdin.close()
        assert (run.stderr.read(), run.wait()) == (b"", 141)


def test_ctrl_c_leaves_no_file():
    before = {*Path().iterdir()}
    with subprocess.Popen([*RUN, "-", "--trace", "t.csv"], preexec_fn=heed_ctrl_c, **PIPES) as run:
        run.stdin.write(b"1\n" * 1_000_000)  # more than a pipe holds, so reading has begun
        run.send_signal(signal.SIGINT)
        assert run.communicate() == (b"", b"alssm: error: interrupted\n")
    assert (run.returncode, {*Path().iterdir()}) == (130, before)


def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    shown = b""
    with subprocess.Popen([*RUN, "-"], **PIPES | {"stderr": theirs}) as run:
        os.close(theirs)

        def feed():
            with suppress(OSError, ValueError):
                while run.stdin.write(b"1\n" * 10_000) and not shown:
                    pass
                run.kill()

        (feeder := threading.Thread(target=feed)).start()
        shown = os.read(ours, 100)
        feeder.join()
        with suppress(OSError):
            run.stdin.close()
    os.close(ours)
    assert b"Reading" in shown
