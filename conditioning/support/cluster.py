"""Runs tasks on a Dask cluster, whose workers must have the client's own code."""

import hashlib
import pickle
import platform
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from conditioning.support.cancellation import is_wanted
from conditioning.support.problems import InputError, Problem, RunError
from conditioning.support.quiet import quiet_libraries

Result = TypeVar("Result")
Identity = dict[str, str]

PACKAGES = ("closedloop", "conditioning", "reports", "setline")
# Those that a result's numbers depend on, or whose objects travel between the machines.
LIBRARIES = (
    *("arviz", "numba", "numpy", "nutpie", "pandas"),
    *("pydantic", "pymc", "pytensor", "scipy", "xarray"),
)
POLL_SECONDS = 0.01
_SAME_CODE = "Install the same Setline and libraries on every machine, and restart the workers."


@cache
def identity() -> Identity:
    """Kept from the first call, because a worker goes on with the code that it loaded."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in PACKAGES:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {
        "Setline's code": digest.hexdigest()[:12],
        "Python": platform.python_version().rpartition(".")[0],
    } | {name: version(name) for name in LIBRARIES}


def on_cluster(client: Any, calls: Iterator[Callable[[], Result]]) -> Iterator[Result]:
    """The results as they finish. Few tasks are in flight, so that they do not pile up in memory.

    If the caller stops early, the tasks under way are cancelled.
    """
    import cloudpickle
    from distributed import KilledWorker, as_completed
    from distributed.comm import CommClosedError

    guarded, ours = _guard(), identity()
    running: set[Any] = set()
    try:
        # Each task checks its worker too, since one may join at any time.
        _refuse_others(client.run(guarded, ours, None, on_error="return"))
        in_flight = max(8, 3 * sum(client.nthreads().values()))
        finished = as_completed(loop=client.loop)
        while True:
            for call in islice(calls, in_flight - len(running)):
                # As bytes, which Dask neither searches for tasks nor unpacks before the check.
                future = client.submit(guarded, ours, cloudpickle.dumps(call), pure=False)
                running.add(future)
                finished.add(future)
            if not running:
                return
            while not finished.has_ready():  # a wait on a lock cannot be interrupted on Windows
                time.sleep(POLL_SECONDS)
            future = next(finished)
            address, theirs, result = future.result()
            _refuse_others({address: (address, theirs, None)})
            running.remove(future)
            future.release()
            yield result
    except KilledWorker as error:
        message = "Several workers died on the same task, as they do when short of memory."
        raise RunError(f"{message} Give each more, and run the same command to resume.") from error
    except (CancelledError, CommClosedError) as error:
        message = "The Dask scheduler was lost, or it cancelled the work."
        raise RunError(f"{message} Run the same command to resume.") from error
    finally:
        for future in running:
            with suppress(Exception):  # the scheduler may have gone
                future.release()


def _guard() -> Callable[..., tuple[str, Identity | None, Any]]:
    """A nested function travels as its own code, so it runs on a worker that has no Setline."""

    def setline_task(ours: Any, call: Any, dask_worker: Any = None) -> Any:
        from distributed import get_worker

        worker = dask_worker or get_worker()
        try:
            from conditioning.support import cluster

            theirs = cluster.identity()
        except ImportError:
            return worker.address, None, None
        result = cluster.run_call(worker, call) if call and theirs == ours else None
        return worker.address, theirs, result

    return setline_task


def run_call(worker: Any, call: bytes) -> Any:
    """On a worker. Dask cannot stop a task that is running, so a long one asks if it is wanted."""
    key = worker.get_current_task()

    def is_running() -> bool:
        return getattr(worker.state.tasks.get(key), "state", None) not in ("cancelled", None)

    token = is_wanted.set(is_running)
    try:
        with quiet_libraries():
            return pickle.loads(call)()
    finally:
        is_wanted.reset(token)


def _refuse_others(answers: dict[str, Any]) -> None:
    """`answers` holds what each worker's guard returned or raised."""
    ours, faults = identity(), dict[str, list[str]]()
    for address, answer in answers.items():
        if isinstance(answer, OSError):  # it has just died, and Dask does without it
            continue
        if isinstance(answer, BaseException):
            fault = f"it could not say which ({type(answer).__name__}: {answer})"
        elif (theirs := answer[1]) is None:
            fault = "it has an earlier Setline or none, or lacks a library"
        else:
            fault = "; ".join(
                f"{name} is {theirs.get(name, 'missing')} there and {ours[name]} here"
                for name in ours
                if theirs.get(name) != ours[name]
            )
        if fault:
            faults.setdefault(fault, []).append(address)
    if faults:
        raise InputError(_other_code(fault, addresses) for fault, addresses in faults.items())


def _other_code(fault: str, addresses: list[str]) -> Problem:
    more = f" (and {len(addresses) - 1} more)" if len(addresses) > 1 else ""
    message = f"The worker at {addresses[0]}{more} runs other code than this machine: {fault}."
    return Problem("", "--scheduler", message, _SAME_CODE)
