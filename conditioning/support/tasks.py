"""Runs independent tasks here, in worker processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from conditioning.support.quiet import quiet_libraries
from conditioning.support.workers import in_workers, stop_workers

Item = TypeVar("Item")
Result = TypeVar("Result")

# Told the name of a job, the steps done and the steps in all.
Progress = Callable[[str, int, int], None]


def no_progress(job: str, done: int, total: int) -> None:
    """Reports nothing."""


@dataclass(frozen=True)
class Runner:
    """Tasks take and return values, so a cluster's workers need no shared disk."""

    workers: int = 1
    client: Any = None  # a distributed.Client, used instead of local workers
    progress: Progress = no_progress

    @property
    def slots(self) -> int:
        """How many tasks run at once."""
        return self.workers if self.client is None else max(sum(self.client.nthreads().values()), 1)

    def map(
        self, job: str, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        """Yield each item's position and result, in the order that they finish."""
        if not items:
            return
        self.progress(job, 0, len(items))
        for done, pair in enumerate(self._results(function, items), start=1):
            yield pair
            self.progress(job, done, len(items))

    def collect(
        self, job: str, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        """The results in the order of the items."""
        results = dict(self.map(job, function, items))
        return [results[position] for position in range(len(items))]

    def restart_workers(self) -> None:
        """The next job gets fresh local workers, without the libraries that these have loaded."""
        if self.client is None and self.workers > 1:
            stop_workers()

    def _results(
        self, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        calls = (partial(_run, function, *pair) for pair in enumerate(items))
        if self.client is not None:
            from conditioning.support.cluster import on_cluster

            return on_cluster(self.client, calls)
        if self.workers > 1 and len(items) > 1:
            return in_workers(self.workers, calls)
        return (call() for call in calls)


def _run(function: Callable[[Item], Result], position: int, item: Item) -> tuple[int, Result]:
    with threadpool_limits(1), quiet_libraries():
        return position, function(item)
