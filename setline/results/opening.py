"""From a study and the options of a command to a workspace."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypedDict

from closedloop.procedures.rules.own import OwnSettings
from conditioning.settings.terms import TermsSettings
from conditioning.support.own_code.files import NotingRunner, noting
from conditioning.support.own_code.source import read_source
from conditioning.support.problems import InputError, Problem
from conditioning.support.quiet import quiet_libraries
from conditioning.support.tasks import no_progress
from conditioning.support.workers import stop_workers
from setline.results.folder import open_for_writing
from setline.results.progress import progress_bars
from setline.results.workspace import Workspace
from setline.study.examples import DEFAULT_EXAMPLE, example_folder
from setline.study.loading import STUDY_FILE, Study, load_study

StudyLike = Study | str | Path | None


class Options(TypedDict, total=False):
    """The keyword arguments that every function which writes a results folder takes."""

    out: str | Path | None
    """The results folder. By default it is `results` beside `study.toml`, or `NAME-results` beside
    `NAME.toml`."""
    seed: int | None
    """The seed of all random numbers, in place of the study's."""
    workers: int | None
    """The number of processes. By default there is one for each core, up to 8."""
    quick: bool
    """Whether to run two short chains and 50 replicates, which are marked as not for advice."""
    scheduler: Any
    """A Dask scheduler's address, or a `distributed.Client`, whose workers run the tasks."""
    progress: bool
    """Whether to show progress bars, as is the default."""


def as_study(study: StudyLike) -> Study:
    if isinstance(study, Study):
        return study.changed() if _has_edited_code(study) else study
    return load_study(example_folder(DEFAULT_EXAMPLE) if study is None else study)


def _has_edited_code(study: Study) -> bool:
    """A study holds the text that the files of its rules and terms had when it was loaded."""
    rules = (procedure.rule for procedure in study.procedures.values())
    terms = (one.terms for areas in study.resolved.values() for one in areas.values())
    return any(
        (study.folder / own.file).is_file() and read_source(study.folder, own.file) != own.source
        for own in (*rules, *terms)
        if isinstance(own, OwnSettings | TermsSettings)
    )


def results_path(study: Study, out: str | Path | None) -> Path:
    """By default `results` beside the study, or in the current folder for a bundled example."""
    if out is not None:
        return Path(out).expanduser().absolute()
    bundled = study.folder.parent == example_folder(DEFAULT_EXAMPLE).parent
    name = "results" if study.path.name == STUDY_FILE else f"{study.path.stem}-results"
    return (Path.cwd() if bundled else study.folder) / name


@contextmanager
def open_workspace(study: StudyLike, options: Options) -> Iterator[Workspace]:
    try:
        with quiet_libraries(), _opened(study, options) as workspace:
            yield workspace
    except KeyboardInterrupt as interrupt:
        stop_workers(kill=True)
        interrupt.add_note("Interrupted. Finished work is saved: make the same call to resume.")
        raise


@contextmanager
def _opened(study: StudyLike, options: Options) -> Iterator[Workspace]:
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    study = as_study(study)
    if options.get("seed") is not None:
        study = study.changed({"seed": options["seed"]})
    workers = _workers(options.get("workers"))
    with ExitStack() as stack:
        client = _client(options.get("scheduler"), stack)
        folder = stack.enter_context(open_for_writing(results_path(study, options.get("out"))))
        progress = stack.enter_context(progress_bars()) if options.get("progress", True) else None
        stack.enter_context(noting(study.folder))
        runner = NotingRunner(workers, client, progress or no_progress)
        yield Workspace(study, folder, runner, options.get("quick", False))


def _workers(asked: int | None) -> int:
    from joblib import cpu_count

    if asked is not None and not 1 <= asked <= 1024:
        raise InputError(Problem("", "--workers", f"{asked} is out of range.", "Give 1 to 1024."))
    # Each worker holds its own copy of the libraries, so a large machine is not filled unasked.
    return asked or min(cpu_count(), 8)


def _client(scheduler: Any, stack: ExitStack) -> Any:
    if not isinstance(scheduler, str):
        return scheduler
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install Setline with its cluster extra: pip install ".[cluster]".'
        raise InputError(Problem("", "--scheduler", "Dask is not installed.", remedy)) from None
    try:
        return stack.enter_context(Client(scheduler, timeout=15, set_as_default=False))
    except (OSError, ValueError) as error:
        message = f"No Dask scheduler answered at {scheduler} ({error})."
        remedy = "Check the address, or leave the option out to run on this machine."
        raise InputError(Problem("", "--scheduler", message, remedy)) from error
