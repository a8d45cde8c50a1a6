"""Runs fits so that no finished draws are lost, whatever fails after them or beside them."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import xarray as xr

from conditioning.sampling.checkpoint import Checkpoint
from conditioning.support.held_files import remove
from conditioning.support.problems import InputError, RunError, describe
from conditioning.support.quiet import DEBUG, is_debugging
from conditioning.support.storage import read_tree, write_tree
from conditioning.support.tasks import Progress, no_progress
from setline.results.folder import ResultsFolder
from setline.results.workspace import Workspace

Result = TypeVar("Result")

DRAWS = "fits/draws"


@dataclass(frozen=True)
class Fitting(Generic[Result]):
    label: str  # for a message
    fingerprint: str  # equal for fits with the same draws
    run: Callable[[int, Progress, Checkpoint], Result]  # given the threads that it may use

    @property
    def file(self) -> str:
        return f"{DRAWS}/{self.fingerprint[:24]}.nc"


def run_fits(
    workspace: Workspace, job: str, fits: Sequence[Fitting[Result]]
) -> Iterator[tuple[int, Result]]:
    """Yield each fit's position and result. Its draws stay on disk until the caller has saved it.

    Fits run side by side, and a lone fit runs its chains side by side instead. One that fails
    stops no other, and its error is raised at the end.
    """
    folder, runner, stage = workspace.folder, workspace.runner, f"draws: {job.lower()}"
    if fits:
        folder.claim(stage, (fit.file for fit in fits))
    paths = [folder.path / fit.file for fit in fits]
    # A cluster's workers share no disk, so they hand back their draws and are then asked again.
    keepers = [partial(write_tree, p) if runner.client is None else _hand_back for p in paths]
    pending, failures = list(range(len(fits))), dict[int, Exception]()
    while pending:
        steps = [_Step(fits[at], Checkpoint(_saved(paths[at]), keepers[at])) for at in pending]
        positions, pending = pending, []
        for place, outcome in _outcomes(workspace, job, steps):
            position = positions[place]
            if isinstance(outcome, _Drawn):
                write_tree(paths[position], *outcome.args)
                pending.append(position)
            elif isinstance(outcome, Exception):
                failures[position] = outcome
            else:
                yield position, outcome
                remove(paths[position])
        job = "Checking draws"
    if failures:
        raise _together([failures[position] for position in sorted(failures)])
    _tidy(folder, stage)


class _Drawn(Exception):
    """Carries finished draws out of a fit."""


def _hand_back(draws: xr.DataTree) -> None:
    raise _Drawn(draws)


@dataclass(frozen=True)
class _Step:
    fit: Fitting[Any]
    checkpoint: Checkpoint

    def outcome(self, threads: int = 1, progress: Progress = no_progress) -> Any:
        """The result, or an error that can travel between processes."""
        try:
            return self.fit.run(threads, progress, self.checkpoint)
        except _Drawn as drawn:
            return _Drawn(*drawn.args)  # without the frames, which hold the whole model
        except (InputError, OSError) as error:
            return error
        except Exception as error:
            failure = RunError(f"The fit of {self.fit.label} failed ({describe(error)}).")
            if is_debugging():
                failure.add_note(traceback.format_exc())
            return failure


def _outcomes(workspace: Workspace, job: str, steps: list[_Step]) -> Iterator[tuple[int, Any]]:
    runner = workspace.runner
    if len(steps) == 1 and runner.client is None:
        yield 0, steps[0].outcome(runner.workers, runner.progress)
    else:
        yield from runner.map(job, _Step.outcome, steps)


def _saved(path: Path) -> xr.DataTree | None:
    """None for draws that are missing or damaged, which are then drawn again."""
    with suppress(InputError):
        return read_tree(path) if path.exists() else None
    return None


def _together(errors: list[Exception]) -> Exception:
    if all(isinstance(error, InputError) for error in errors):
        return InputError(one for error in errors for one in getattr(error, "problems", ()))
    if system := [error for error in errors if isinstance(error, OSError)]:
        return system[0]
    closing = (
        "Finished draws and fits are saved, and the same command resumes from them. "
        f"Set {DEBUG}=1 to see the details for a bug report."
    )
    notes = [note for error in errors for note in getattr(error, "__notes__", ())]
    return RunError("\n".join([*map(str, errors), closing, *notes]))


def _tidy(folder: ResultsFolder, stage: str) -> None:
    """This also removes the draws of fits that the study no longer asks for."""
    if stage in folder.manifest["files"]:
        folder.discard(stage)
        folder.manifest["files"].pop(stage, None)
        folder.update()
        with suppress(OSError):  # another job's draws may be there
            (folder.path / DRAWS).rmdir()
