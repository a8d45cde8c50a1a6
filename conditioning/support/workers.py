"""Worker processes on this machine. They outlast a job, and never the process that started them."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from conditioning.support.problems import RunError
from conditioning.support.quiet import is_debugging

Result = TypeVar("Result")

IDLE_SECONDS = 300  # after which a worker leaves
POLL_SECONDS = 0.1
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_pools: dict[int, Any] = {}  # at most one, by its number of workers


def in_workers(count: int, calls: Iterator[Callable[[], Result]]) -> Iterator[Result]:
    """The results as they finish. If the caller stops early, the calls under way are killed."""
    running: set[Future[Result]] = set()
    finished: set[Future[Result]] = set()
    is_done = False
    try:
        pool = _pool(count)
        while True:
            for call in islice(calls, 2 * count - len(running)):
                with _interrupts_held():
                    running.add(pool.submit(call))
            for future in sorted(finished, key=lambda one: one.exception() is not None):
                yield future.result()
            if is_done := not running:
                return
            finished, running = wait(running, POLL_SECONDS, FIRST_COMPLETED)
    except BrokenProcessPool as error:
        message = "A worker process died, as it does when the machine runs out of memory."
        raise RunError(f"{message} Run the same command to resume, with fewer workers.") from error
    finally:
        if not is_done:
            stop_workers(kill=True)


def stop_workers(kill: bool = False) -> None:
    """Returns when they have gone. The next job starts new ones."""
    while _pools:
        _pools.popitem()[1].shutdown(wait=True, kill_workers=kill)


def _pool(count: int) -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    if count in _pools and _pools[count]._flags.broken is None:
        return _pools[count]
    stop_workers()
    _start_trackers()
    _pools[count] = ProcessPoolExecutor(
        count,
        timeout=IDLE_SECONDS,
        initializer=_start,
        initargs=(os.getpid(),),
        env=dict.fromkeys(THREAD_VARIABLES, "1"),
    )
    return _pools[count]


def _start_trackers() -> None:
    """These processes free a pool's locks after a kill, and would warn that they had done so."""
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    sys.warnoptions.append("ignore")  # a new process inherits these options
    try:
        for tracker in (resource_tracker, loky_tracker) if os.name == "posix" else (loky_tracker,):
            tracker.ensure_running()
    finally:
        sys.warnoptions.pop()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. One started here never hears it, so it prints no
    traceback while it loads. This process hears it a moment later."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if not is_debugging():
        warnings.simplefilter("ignore")  # a task's libraries load before it starts

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(2 * POLL_SECONDS)
        os._exit(1)

    if os.name == "posix":  # elsewhere a process is never told that its parent has gone
        threading.Thread(target=leave_with_parent, daemon=True).start()


def kill_workers() -> None:
    """Without waiting, for a process that is about to end."""
    from multiprocessing import active_children

    for child in active_children():
        with suppress(OSError, ValueError):
            child.terminate()
