"""Processes that share a run's work. They end when it does, however it ends."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from birthpulse.common.findings import refuse
from birthpulse.system.process import own_the_process

Task = TypeVar("Task")
Result = TypeVar("Result")


@contextmanager
def in_processes(work: Callable[[Task], Result], tasks: Iterable[Task], count: int) -> Iterator[Iterator[Result]]:
    """The result of each task, in order. Each is let go once it is taken, so that all are never held at once."""
    try:
        with _pool(count) as pool:
            # Not `pool.map`, which cancels on the way out, and so races with the workers being stopped.
            futures = deque(pool.submit(work, task) for task in tasks)
            yield (futures.popleft().result() for _ in range(len(futures)))
    except (BrokenExecutor, OSError):
        refuse(
            "over-limit",
            "A process that shares the populations could not start, or was stopped, as when memory runs out. "
            "Close other programs and run again, or run the study from Python, which uses one process.",
        )


@contextmanager
def _pool(count: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _settle_in) as pool:
        try:
            with _interrupt_held_back():
                for _ in range(count):
                    pool.submit(int)  # a pool starts a process only for a task
            yield pool
        finally:
            for worker in set(multiprocessing.active_children()) - others:  # the pool would wait for their tasks
                worker.kill()


@contextmanager
def _interrupt_held_back() -> Iterator[None]:
    """Ctrl+C reaches every process. Those started in here never hear it, and this one hears it afterwards."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _settle_in() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    own_the_process()


def _end_with_parent() -> None:
    """A run that is killed must not leave its workers waiting for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
