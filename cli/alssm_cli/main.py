"""The entry point: progress and messages on standard error, and the exit status."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from alssm_cli.grammar.parser import make_parser

_PACKAGES = ("alssm", "alssm_hdl", "alssm_sim", "alssm_boards", "alssm_cli")
# A command is the function of its name: in this module, or else in its own under `commands`.
_MODULES = {
    "sweep": "sweep.command",
    **dict.fromkeys(["score", "tune"], "commands.scores"),
    **{name: f"analysis.{name}" for name in ("cluster", "isopotentials", "harmonics")},
    **dict.fromkeys(["delay", "fronts", "bank"], "analysis.signals"),
    **dict.fromkeys(["compress", "decompress"], "analysis.compression"),
}
# With the default of 700, a tenth of a short command is spent looking for garbage among imports.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000
_LONGEST_MESSAGE = 2000


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 1 when a check or build fails, and 2 for bad input."""
    arguments = make_parser().parse_args(argv)
    if argv is None:  # the process is ours, and not that of a program that calls us
        gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
        _stop_cleanly_on_signals()
        atexit.register(gc.freeze)  # a last search for garbage would only delay the exit
    try:
        from alssm.compiler.spec.changes import ChangedSource
        from alssm.system.errors import FlowError, InputError

        # A run changes its spec later, since a board may hold the spec as it is written.
        if arguments.command != "run" and getattr(arguments, "set", None):
            arguments.spec = ChangedSource(arguments.spec, tuple(arguments.set))
            arguments.set = []
        path = _MODULES.get(arguments.command, f"commands.{arguments.command}")
        module = import_module(f"alssm_cli.{path}")
    except KeyboardInterrupt:
        return 130
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with _showing_progress():
            getattr(module, arguments.command)(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(error, 2)
    except FlowError as error:
        return _fail(error, 1)
    except BrokenPipeError:
        # Python would complain again when it flushes standard output at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _fail(f"{error}; check the path and the space on the disk", 1)
    except _Terminated as stop:
        return _fail("terminated", 128 + stop.args[0])
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    return 0


class _Terminated(KeyboardInterrupt):
    """A signal to stop, which unwinds as Ctrl-C does, so that no scratch folder is left."""


def _stop_cleanly_on_signals() -> None:
    owner = os.getpid()

    def stop(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        if os.getpid() != owner:  # a forked worker has nothing to tidy
            signal.raise_signal(number)
        raise _Terminated(number)

    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores one
            signal.signal(number, stop)


def _fail(message: object, status: int) -> int:
    # Amaranth would go on to warn of each module of a design that was given up.
    warnings.filterwarnings("ignore", ".* created but never used")
    # A message may quote a damaged file, and must still end with its cure.
    text = str(message)
    if len(text) > _LONGEST_MESSAGE:
        text = f"{text[: _LONGEST_MESSAGE // 2]} … {text[-_LONGEST_MESSAGE // 2 :]}"
    print(f"alssm: error: {text}", file=sys.stderr)
    return status


@contextmanager
def _showing_progress() -> Iterator[None]:
    handler = logging.StreamHandler()
    loggers = [logging.getLogger(package) for package in _PACKAGES]
    for logger in loggers:
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
