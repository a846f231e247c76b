"""Processes that share out work."""

import os
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager


@contextmanager
def workers(tasks: int) -> Iterator[Executor]:
    """One for each core, and no more than `tasks`. Ctrl-C is left to this process."""
    count = max(1, min(tasks, os.cpu_count() or 1))
    pool = ProcessPoolExecutor(count, initializer=_leave_ctrl_c)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
