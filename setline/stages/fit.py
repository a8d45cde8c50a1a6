"""The fit stage: each model in each area, reusing saved fits whose inputs have not changed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from conditioning.assessment import Assessment, fit_assessment, fit_tables, requoted
from conditioning.diagnostics.pulses import pulse_warnings
from conditioning.models.choices import fitted_choices
from conditioning.own_terms import with_files_read
from conditioning.sampling.diagnostics import diagnose
from conditioning.settings.choices import as_json
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import file_stem, write_tree
from reports.disagreements import disagreements
from reports.fit_tables import tidy_tables
from reports.manifest import FitEntry
from reports.scale import scale_warnings
from setline.results.archive import Saved, keep_assessment, overlay_stage
from setline.results.choices import choices_stage, holding, keeping
from setline.results.draws import Fitting, run_fits
from setline.results.workspace import Fits, Workspace
from setline.stages.experiments import experiment_stage, linked, load_experiments, save_experiments
from setline.stages.scale import scale_table, with_scale_marks
from setline.study.loading import Study


def assessments(study: Study, quick: bool = False) -> list[Assessment]:
    """Any experiment that they rest on is fitted first, if the study lacks its results."""
    study = with_term_files(linked(study, quick))
    return [
        Assessment(
            model=model,
            area=area,
            data=study.data.for_area(area),
            settings=study.model_settings(model, area),
            sampler=study.sampler,
            seed=study.seed,
            quick=quick,
            doubt=study.links.doubt(model, area),
        )
        for model in study.models
        for area in study.data.areas
    ]


def with_term_files(study: Study) -> Study:
    """A copy whose models know which files their own terms read. It runs those functions."""
    if not any(one.terms for areas in study.resolved.values() for one in areas.values()):
        return study
    resolved = {
        model: {
            area: with_files_read(study.data.for_area(area), one, study.folder)
            for area, one in areas.items()
        }
        for model, areas in study.resolved.items()
    }
    return study.model_copy(update={"resolved": resolved})


def fit_all(
    workspace: Workspace, job: str, tasks: Sequence[Assessment]
) -> Iterator[tuple[int, xr.DataTree]]:
    fits = [Fitting(task.label, task.fingerprint, partial(fit_assessment, task)) for task in tasks]
    return run_fits(workspace, job, fits)


def fit_stage(workspace: Workspace, previous: Saved | None = None) -> None:
    """Each fit is saved as it ends, so a run that is killed resumes with the rest.

    `previous` is the assessment whose definitions are kept; by default, last year's in the folder.
    """
    keep_assessment(workspace)
    experiments = experiment_stage(workspace)
    folder, wanted = workspace.folder, assessments(workspace.study, workspace.quick)
    fits = {_key(task): workspace.saved_fit(_file(task)) for task in wanted}
    wanted = keeping(workspace, wanted, fits, previous)
    missing = [
        task
        for task in wanted
        if (fit := fits[_key(task)]) is None or fit.attrs.get("fingerprint") != task.fingerprint
    ]
    folder.claim("fits", map(_file, missing))
    for position, fit in fit_all(workspace, "Fitting", missing):
        # Only now that there is something to replace it does what rests on the old fit go.
        folder.manifest["fits"] = []
        workspace.describe_study()
        write_tree(folder.path / _file(missing[position]), fit)
        fits[_key(missing[position])] = fit
    folder.discard("fits", keep=map(_file, wanted))
    save_experiments(workspace, experiments)
    _adopt(workspace, wanted, {key: fit for key, fit in fits.items() if fit is not None}, previous)


def load_fits(workspace: Workspace) -> None:
    """Use the saved fits, whatever seed, sampler or release made them, if they are this study's."""
    if not workspace.study.has_data:
        message = "The study holds only experiments, and no stock to work on."
        remedy = "Use setline run or setline fit, or add [data] and a model."
        raise InputError(Problem(str(workspace.study.path), "", message, remedy))
    experiments = load_experiments(workspace)
    wanted = assessments(workspace.study)
    changed = "The data or the model's settings have changed since this fit."
    if any(task.settings.terms for task in wanted):
        changed += " A model's own terms, and the files that they read, count as its settings."
    saved = workspace.matching_fits({_file(task): task.is_fitted_by for task in wanted}, changed)
    fits = dict(zip(map(_key, wanted), saved, strict=True))
    save_experiments(workspace, experiments)
    _adopt(workspace, wanted, fits)


def _key(task: Assessment) -> tuple[str, str]:
    return task.model, task.area


def _file(task: Assessment) -> str:
    return f"fits/{file_stem(task.model, task.area)}.nc"


def _adopt(
    workspace: Workspace, wanted: list[Assessment], fits: Fits, previous: Saved | None = None
) -> None:
    """From here on, the study's models hold the choices that these fits were made with."""
    choices = {_key(one): fitted_choices(fits[_key(one)], one.data, one.settings) for one in wanted}
    wanted = [replace(one, settings=one.settings.holding(choices[_key(one)])) for one in wanted]
    for task in wanted:
        if (fit := requoted(task, fits[_key(task)])) is not fits[_key(task)]:
            write_tree(workspace.folder.path / _file(task), fit)
            fits[_key(task)] = fit
    workspace.study, workspace.fits = holding(with_term_files(workspace.study), choices), fits
    workspace.folder.manifest["fits"] = [_entry(task, fits[_key(task)]) for task in wanted]
    workspace.describe_study()
    if fits and not workspace.folder.is_current("estimates", key := workspace.basis([])):
        tables = _tables(workspace, wanted)
        far = disagreements(tables["estimates"], workspace.study.data.comparisons)
        if len(scale := scale_table(workspace)):
            tables = with_scale_marks(workspace.study, tables, scale) | {"scale": scale}
        workspace.save("estimates", tables, key=key, warnings=[*far, *scale_warnings(scale)])
    choices_stage(workspace, previous)
    overlay_stage(workspace)


def _entry(task: Assessment, fit: xr.DataTree) -> FitEntry:
    diagnosis = diagnose(fit)
    cautions = [*diagnosis.cautions, *pulse_warnings(fit, task.settings), *task.settings.caveats]
    return {
        "model": task.model,
        "area": task.area,
        "kind": task.settings.kind,
        "file": _file(task),
        "fingerprint": fit.attrs["fingerprint"],
        "revision": int(fit.attrs.get("revision", 1)),
        "choices": as_json(task.settings.held),
        "seed": int(fit.attrs["seed"]),
        "quick": bool(fit.attrs["quick"]),
        "attempts": int(fit.attrs["attempts"]),
        "converged": diagnosis.converged,
        "advice": " ".join(diagnosis.advice),
        "warnings": [f"Model {task.model}, area {task.area}: {c}" for c in cautions],
    }


def _tables(workspace: Workspace, wanted: list[Assessment]) -> dict[str, pd.DataFrame]:
    pairs = [(task, workspace.fits[_key(task)]) for task in wanted]
    parts = workspace.runner.collect("Reference points", fit_tables, pairs)
    parts += [tidy_tables(fit, task.data.stock) for task, fit in pairs]
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: pd.concat(part[name] for part in parts if name in part) for name in names}
