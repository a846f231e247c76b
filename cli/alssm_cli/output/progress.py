"""Signs of life, on standard error."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)

_FORMAT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], object]]:
    """A function to call with the share that is done. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=1, bar_format=_FORMAT, delay=0.3, miniters=0, leave=False) as bar:
        yield lambda done: bar.update(min(done, 1) - bar.n)


@contextmanager
def still_working(seconds: float = 30) -> Iterator[None]:
    """For a tool that runs for minutes without a word."""
    done = threading.Event()

    def report() -> None:
        elapsed = 0.0
        while not done.wait(seconds):
            elapsed += seconds
            _log.info("  still working (%d:%02d)", *divmod(elapsed, 60))

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        done.set()
