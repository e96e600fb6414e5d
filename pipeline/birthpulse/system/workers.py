"""Processes that share a run's work. They end when it does, however it ends."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager

from birthpulse.system.process import own_the_process


@contextmanager
def workers(count: int, prepare: Callable[[], None] | None = None, preparing: int = 1) -> Iterator[Executor]:
    """They start at once, and `prepare` while the caller goes on: `preparing` at a time, so as to leave it a core."""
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
