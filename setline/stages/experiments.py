"""The first part of the fit stage: experiments, whose results the assessments then use."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from conditioning.experiments.links import Evidence, Use
from conditioning.experiments.tag_links import movement_draws
from conditioning.experiments.task import ExperimentTask, experiment_tables, fit_experiment
from conditioning.operating.model import OperatingModel
from conditioning.support.storage import file_stem, fingerprint, write_table, write_tree
from reports.manifest import ExperimentEntry
from setline.results.draws import Fitting, run_fits
from setline.results.workspace import Workspace
from setline.study.loading import Study

FITS, TABLES = "experiment fits", "experiments"  # stages of the results folder


def experiment_stage(workspace: Workspace) -> dict[str, xr.DataTree]:
    """Fit what is not saved, and put the results into `workspace.study`."""
    folder, tasks = workspace.folder, _tasks(workspace)
    saved = {name: workspace.saved_fit(_file(name)) for name in tasks}
    fits = {
        name: fit
        for name, fit in saved.items()
        if fit is not None and fit.attrs.get("fingerprint") == tasks[name].fingerprint
    }
    missing = [name for name in tasks if name not in fits]
    if missing:
        folder.claim(FITS, map(_file, missing))
    wanted = [
        Fitting(f"experiment {name}", tasks[name].fingerprint, partial(fit_experiment, tasks[name]))
        for name in missing
    ]
    for position, fit in run_fits(workspace, "Experiments", wanted):
        # Tables of the old fit must not outlast it.
        folder.discard("report")
        folder.begin(TABLES, ())
        write_tree(folder.path / _file(missing[position]), fit)
        fits[missing[position]] = fit
    return _adopt(workspace, {name: fits[name] for name in tasks})


def load_experiments(workspace: Workspace) -> dict[str, xr.DataTree]:
    """Use the saved fits, whatever seed or sampler made them, if they are this study's."""
    experiments = workspace.study.links.experiments
    changed = "The experiment's tables or settings have changed since this fit."
    inputs = {_file(name): experiment.inputs for name, experiment in experiments.items()}
    saved = workspace.matching_fits(inputs, changed)
    return _adopt(workspace, dict(zip(experiments, saved, strict=True)))


def linked(study: Study, quick: bool = False) -> Study:
    """The study with every result that it uses. Those that it lacks are fitted, and not saved."""
    tasks = {name: _task(study, name, quick) for name in study.links.pending}
    return study.informed({name: Evidence.of(fit_experiment(tasks[name])) for name in tasks})


def with_movement(study: Study, model: OperatingModel) -> OperatingModel:
    """The operating model with the draws of the experiment that its movement names, if any."""
    if not isinstance(name := model.settings.movement, str):
        return model
    return replace(model, movement=movement_draws(study.links.evidence[name], study.data.areas))


def save_experiments(workspace: Workspace, fits: Mapping[str, xr.DataTree]) -> None:
    """Save the tables, and list the fits in the manifest."""
    folder, study = workspace.folder, workspace.study
    if (
        not fits
        and not folder.manifest.get("experiments")
        and TABLES not in folder.manifest["files"]
    ):
        return
    folder.manifest["experiments"] = entries = [_entry(name, fit) for name, fit in fits.items()]
    folder.discard(FITS, keep=map(_file, fits))
    key = fingerprint(entries, study.links.uses)
    if folder.is_current(TABLES, key):
        return
    folder.discard("report")
    if not fits:
        folder.discard(TABLES)
        return
    parts: dict[str, list[pd.DataFrame]] = {}
    warnings, saved = [], {}
    for entry, (name, fit) in zip(entries, fits.items(), strict=True):
        tables, cautions = experiment_tables(study.links.experiments[name], fit)
        if uses := [use[1:] for use in study.links.uses if use.experiment == name]:
            tables["experiment_uses"] = pd.DataFrame(uses, columns=list(Use._fields[1:]))
        warnings += cautions
        for title, table in study.links.experiments[name].contents.items():
            saved[f"inputs/experiments/{file_stem(name, title)}.csv"] = table
        for title, table in tables.items():
            table.insert(0, "experiment", name)
            parts.setdefault(title, []).append(table.assign(warning=entry["warning"]))
    saved |= {f"tables/{title}.csv": _joined(rows) for title, rows in parts.items()}
    folder.save(
        TABLES,
        {file: partial(write_table, table=table) for file, table in saved.items()},
        fingerprint=key,
        warnings=warnings,
        converged=all(entry["converged"] for entry in entries),
        quick=any(entry["quick"] for entry in entries),
    )


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(part.astype(object) for part in parts)
    return table.astype({"year": "Int64"}) if "year" in table else table


def _task(study: Study, name: str, quick: bool) -> ExperimentTask:
    experiment = study.links.experiments[name]
    return ExperimentTask(experiment, study.sampler, study.seed, quick, study.stock.simulated)


def _tasks(workspace: Workspace) -> dict[str, ExperimentTask]:
    study = workspace.study
    return {name: _task(study, name, workspace.quick) for name in study.experiments}


def _file(name: str) -> str:
    return f"fits/experiments/{file_stem(name)}.nc"


def _adopt(workspace: Workspace, fits: dict[str, xr.DataTree]) -> dict[str, xr.DataTree]:
    evidence = {name: Evidence.of(fit) for name, fit in fits.items()}
    workspace.study = workspace.study.informed(evidence)
    return fits


def _entry(name: str, fit: xr.DataTree) -> ExperimentEntry:
    attributes = fit.attrs
    marks = {
        "unconverged": not attributes["converged"],
        "quick run": attributes["quick"],
        "simulated": attributes["simulated"],
    }
    return {
        "name": name,
        "kind": attributes["kind"],
        "file": _file(name),
        "fingerprint": attributes["fingerprint"],
        "quick": bool(attributes["quick"]),
        "converged": bool(attributes["converged"]),
        "advice": str(attributes["advice"]),
        "warning": "; ".join(mark for mark in marks if marks[mark]),
    }
