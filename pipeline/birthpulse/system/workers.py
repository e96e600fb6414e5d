"""Processes that share a run's work. They end when it does, however it ends."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import TypeVar

from birthpulse.system.process import own_the_process

Result = TypeVar("Result")


@contextmanager
def workers(count: int, prepare: Callable[[], None] | None = None, preparing: int = 1) -> Iterator[Executor | None]:
    """They start at once, and `prepare` while the caller goes on: `preparing` at a time, so as to leave it a core.

    None on a machine that allows no further process, or has no semaphores.
    """
    with ExitStack() as stack:
        pool = None
        with suppress(OSError, NotImplementedError, ImportError, BrokenExecutor):
            pool = stack.enter_context(_pool(count, prepare, preparing))
        yield pool


def handed_over(pool: Executor | None, task: Callable[[], Result]) -> Callable[[], Result]:
    """Starts the task in a worker. The function returned gives its result, and does it here if no worker could."""
    order = None
    with suppress(BrokenExecutor, OSError):
        order = pool.submit(task) if pool else None

    def result() -> Result:
        with suppress(BrokenExecutor):  # as when the system has killed one for want of memory
            if order:
                return order.result()
        return task()

    return result


@contextmanager
def _pool(count: int, prepare: Callable[[], None] | None, preparing: int) -> Iterator[Executor]:
    others, context = set(multiprocessing.active_children()), multiprocessing.get_context("spawn")
    turn = context.Semaphore(preparing)
    pool = ProcessPoolExecutor(count, context, _settle_in, (prepare, turn))
    try:
        with _interrupt_held_back():
            for _ in range(count):
                pool.submit(int)  # a pool starts a process only for a task
        yield pool
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        if sys.version_info < (3, 11, 5):  # these wait for ever to send a large task to a worker that has ended
            vars(pool)["_call_queue"]._reader.close()
        pool.shutdown()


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


def _settle_in(prepare: Callable[[], None] | None, turn: AbstractContextManager[object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    own_the_process()
    if prepare:
        with turn:
            prepare()


def _end_with_parent() -> None:
    """A run that is killed must not leave its workers waiting for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
