"""Progress bars on a terminal or in a notebook, and plain lines in a log."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from conditioning.support.tasks import Progress


@contextmanager
def progress_bars() -> Iterator[Progress]:
    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _lines(console)
        return
    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=console, refresh_per_second=4) as display:
        tasks: dict[str, bars.TaskID] = {}

        def show(job: str, done: int, total: int) -> None:
            if job not in tasks:
                tasks[job] = display.add_task(job, total=total)
            elif done == 0:
                display.reset(tasks[job], total=total)
            display.update(tasks[job], completed=done, total=total)

        yield show


def _lines(console: Console) -> Progress:
    def show(job: str, done: int, total: int) -> None:
        if done == 0 or 4 * done // total > 4 * (done - 1) // total:
            console.print(f"{job}: {done}/{total}", markup=False, highlight=False)

    return show
