"""The report stage."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import code_fingerprint, fingerprint, write_bytes
from reports.corrections import COMMANDS
from reports.page import write_report
from reports.wording import listing
from setline.results.folder import UNFINISHED, ResultsFolder
from setline.results.workspace import Workspace


def check_saved(workspace: Workspace) -> None:
    """Refuse to report results as this study's when they are of other data or other models."""
    manifest, path = workspace.folder.manifest, str(workspace.folder.path)
    stages = {name: record for name, record in manifest["stages"].items() if name != "report"}
    if not set(stages) - {"inputs"} or UNFINISHED in stages.values():
        remedy = "Run setline run, or name the results folder with --out."
        raise InputError(Problem(path, "", "There are no finished results here.", remedy))
    is_same = manifest["study_hash"] == workspace.study_hash
    if not is_same or _sectors(manifest["settings"]) != _sectors(workspace.study.settings):
        message = "The study has changed since these results were saved."
        remedy = "Run setline run, which repeats only what changed."
        raise InputError(Problem(path, "", message, remedy))
    for stage in stages:
        if files := workspace.edited_files(stage):
            message = f"{listing(files)} changed after these results were saved."
            remedy = f"Run setline {COMMANDS.get(stage, 'run')}, which repeats only what changed."
            raise InputError(Problem(path, "", message, remedy))


def _sectors(settings: Mapping[str, Any]) -> list[list[str]]:
    """They take their shares in order, which the study's hash does not show."""
    levels = [level for factor in settings["hypotheses"].values() for level in factor.values()]
    listed = (list(one["sectors"]) for one in [*settings["operating_models"].values(), *levels])
    return sorted(listed)


def _check_whole(folder: ResultsFolder, stages: Iterable[str]) -> None:
    """A page that is already written does not vouch for tables that have changed since."""
    problems = [
        Problem(
            str(folder.path / name),
            "",
            "This result is damaged or missing, or was altered after it was saved.",
            f"Restore it from a copy, or run setline {COMMANDS.get(stage, 'run')} to remake it.",
        )
        for stage in stages
        for name in folder.damaged_files(stage)
        if name.startswith(("inputs/", "tables/", "evaluation/"))
    ]
    if problems:
        raise InputError(problems)


def report_stage(workspace: Workspace, formats: Sequence[str], unit: str | None) -> None:
    folder = workspace.folder
    ledger = ("files", "stages", "checksums")
    shown = {key: value for key, value in folder.manifest.items() if key not in ledger}
    stages = {
        name: record for name, record in folder.manifest["stages"].items() if name != "report"
    }
    tables = [folder.checksums(stage) for stage in sorted(stages)]
    key = fingerprint(shown, stages, tables, list(formats), unit, code_fingerprint("reports"))
    _check_whole(folder, stages)

    def save(files: Mapping[str, bytes]) -> None:
        writers = {name: partial(write_bytes, content=body) for name, body in files.items()}
        folder.save("report", writers, fingerprint=key)

    if not folder.is_current("report", key):
        # The report comes last and reads the folder, so the fits and loaded libraries can go.
        workspace.fits = {}
        folder.discard_if_damaged("report")
        workspace.runner.restart_workers()
        write_report(folder.path, formats, unit, workspace.runner, save)
