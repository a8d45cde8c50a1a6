"""Runs independent tasks here, in worker processes, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

# Told the name of a job, the steps done and the steps in all.
Progress = Callable[[str, int, int], None]


def no_progress(job: str, done: int, total: int) -> None:
    """Reports nothing."""


@dataclass(frozen=True)
class Runner:
    """Tasks take and return values and touch no files, so workers need no shared disk."""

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
            from joblib.externals.loky import get_reusable_executor

            get_reusable_executor(reuse=True).shutdown(wait=True)

    def _results(
        self, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        if self.client is not None:
            yield from _on_cluster(self.client, function, items)
        elif self.workers > 1 and len(items) > 1:
            from joblib import Parallel, delayed

            parallel = Parallel(
                self.workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
            )
            with warnings.catch_warnings():
                # joblib replaces a worker that has grown, between tasks. No work is lost.
                warnings.filterwarnings("ignore", "A worker stopped while some jobs")
                yield from parallel(delayed(_run)(function, *pair) for pair in enumerate(items))
        else:
            yield from (_run(function, *pair) for pair in enumerate(items))


def _run(function: Callable[[Item], Result], position: int, item: Item) -> tuple[int, Result]:
    with threadpool_limits(1):
        return position, function(item)


def _on_cluster(
    client: Any, function: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[tuple[int, Result]]:
    """Keeps a bounded number of tasks in flight, so that results do not pile up in memory."""
    from functools import partial
    from itertools import islice

    from distributed import as_completed

    # A partial hides the item from Dask, which would otherwise walk through it looking for tasks.
    futures = (
        client.submit(partial(_run, function, *pair), pure=False) for pair in enumerate(items)
    )
    in_flight = max(8, 3 * sum(client.nthreads().values()))
    running = as_completed(list(islice(futures, in_flight)), loop=client.loop)
    for future in running:
        yield future.result()
        future.release()
        running.update(list(islice(futures, 1)))
