"""Sharing out work, among local processes or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from alssm import FlowError, InputError

_log = logging.getLogger(__name__)

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_CONNECTING_SECONDS = 10
_PATIENCE_SECONDS = 2
# Held during a task. Engines and the planner's precision are not for sharing between threads.
_working = threading.Lock()
_interrupted = threading.Event()


class WorkersLostError(FlowError):
    """The workers are gone. The answers that they gave before are sound."""


class Workers:
    """`check` is called while answers are awaited. It raises if none can come any more."""

    def __init__(self, executor: Executor, check: Callable[[], None] = lambda: None) -> None:
        self._executor = executor
        self._check = check

    def share(
        self, work: Callable[[Task], Answer], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Answer]]:
        """Each task with its answer, as soon as that is there."""
        futures: dict[Future[Answer], Task] = {}
        try:
            for task in tasks:
                futures[self._executor.submit(_perform, work, task)] = task
            while futures:
                wait(futures, _PATIENCE_SECONDS, FIRST_COMPLETED)
                if not (done := [future for future in futures if future.done()]):
                    self._check()
                for future in sorted(done, key=_has_failed):
                    yield futures.pop(future), future.result()
        except (InputError, FlowError):
            raise
        except Exception as error:
            self._check()
            if isinstance(error, BrokenProcessPool) or type(error).__name__ == "KilledWorker":
                raise WorkersLostError(
                    "a worker was killed; if memory ran out, use fewer workers or --jobs"
                ) from None
            raise
        finally:
            for future in futures:
                future.cancel()


def _has_failed(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None


@contextmanager
def workers(scheduler: str | None, jobs: int | None, tasks: int) -> Iterator[Workers]:
    """The workers of a Dask scheduler, or else `jobs` processes, by default one for each core."""
    if scheduler and jobs:
        raise InputError("--jobs counts local processes; leave it out, or --scheduler")
    count = max(1, min(tasks, jobs or os.cpu_count() or 1))
    with _cluster(scheduler) if scheduler else _processes(count) as pool:
        yield pool


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    others = {*multiprocessing.active_children()}
    pool = ProcessPoolExecutor(count, initializer=_heed_interrupts)
    try:
        yield Workers(pool)
    except BaseException:
        for child in {*multiprocessing.active_children()} - others:
            if child.pid:
                os.kill(child.pid, signal.SIGINT)
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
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
    had_workers = True

    def check() -> None:
        nonlocal had_workers
        threads = None
        with suppress(OSError, CancelledError, AttributeError):  # a closed client has no scheduler
            threads = client.nthreads() if client.status == "running" else None
        if threads is None:
            raise WorkersLostError(
                f"the Dask scheduler at {address} has stopped; start it, and run again"
            )
        if had_workers and not threads:
            _log.warning("Waiting for a worker; start one with: dask worker %s", address)
        had_workers = bool(threads)

    # Dask would log a traceback for each thing that a lost scheduler breaks.
    with _silenced("distributed", "tornado", "asyncio"), client:
        check()
        yield Workers(client.get_executor(pure=False), check)


@contextmanager
def _silenced(*names: str) -> Iterator[None]:
    known = [name for name in logging.root.manager.loggerDict if name.startswith(names)]
    levels = {logger: logger.level for logger in map(logging.getLogger, [*names, *known])}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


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
