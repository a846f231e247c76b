"""Sharing out work, among local processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from alssm import FlowError, InputError

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_CONNECTING_SECONDS = 10
# Held during a task. Engines and the planner's precision are not for sharing between threads.
_working = threading.Lock()
_interrupted = threading.Event()


class Workers:
    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def share(
        self, work: Callable[[Task], Answer], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Answer]]:
        """Each task with its answer, as soon as that is there."""
        futures = {self._executor.submit(_perform, work, task): task for task in tasks}
        try:
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenProcessPool:
            raise FlowError("a worker was killed; if memory ran out, lower --jobs") from None
        finally:
            for future in futures:
                future.cancel()


@contextmanager
def workers(scheduler: str | None, jobs: int | None, tasks: int) -> Iterator[Workers]:
    """Those of a Dask scheduler, or else `jobs` processes, by default one for each core."""
    if scheduler and jobs:
        raise InputError("--jobs counts local processes; leave it out, or --scheduler")
    count = max(1, min(tasks, jobs or os.cpu_count() or 1))
    with _cluster(scheduler) if scheduler else _processes(count) as executor:
        yield Workers(executor)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    others = {*multiprocessing.active_children()}
    pool = ProcessPoolExecutor(count, initializer=_heed_interrupts)
    try:
        yield pool
    except BaseException:
        for child in {*multiprocessing.active_children()} - others:
            if child.pid:
                os.kill(child.pid, signal.SIGINT)
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise FlowError("--scheduler needs Dask; pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r}; start one, or leave it out"
        ) from None
    with client:
        yield client.get_executor(pure=False)


def _perform(work: Callable[[Task], Answer], task: Task) -> Answer:
    with _working:
        if _interrupted.is_set():
            raise KeyboardInterrupt
        return work(task)


def _heed_interrupts() -> None:
    """An interrupt ends the task, which cleans up. An idle worker stays silent."""

    def handle(*_: object) -> None:
        is_first = not _interrupted.is_set()
        _interrupted.set()
        if is_first and _working.locked():
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, handle)
