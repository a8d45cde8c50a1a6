"""The yearly update: keep last year's results, refit, evaluate, advise, and explain the change."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from conditioning.support.problems import InputError, Problem
from reports.page import check_options
from reports.results import Results
from setline.results.archive import (
    Saved,
    archive,
    best_of_each_year,
    current_assessment,
    past_assessments,
)
from setline.results.opening import Options, StudyLike, as_study, open_workspace
from setline.results.workspace import Workspace
from setline.stages.advise import advice_stage, check_advice
from setline.stages.bridge import bridge_stage
from setline.stages.evaluate import evaluate_stage
from setline.stages.fit import fit_stage
from setline.stages.report import report_stage
from setline.stages.sensitivity import check_stage


def update(
    study: StudyLike,
    previous: str | Path | None = None,
    procedure: str | None = None,
    *,
    formats: Sequence[str] = ("png",),
    unit: str | None = None,
    **options: Unpack[Options],
) -> Results:
    """Fit, evaluate and advise, and bridge from the previous assessment a data source at a time.

    `previous` is a results folder, which is only read. By default it is the latest assessment of an
    earlier year in this study's own. Whatever the update replaces is first kept under `past`.
    `procedure` is the one whose limit is the advice, in place of the study's choice.
    """
    check_options(formats, unit)
    study = as_study(study)
    check_advice(study, procedure)
    given = None if previous is None else _given(Path(previous).expanduser().absolute())
    with open_workspace(study, options) as workspace:
        start = _keep_past(workspace, given)
        fit_stage(workspace, start)
        check_stage(workspace)
        bridge_stage(workspace, start)
        evaluate_stage(workspace)
        advice_stage(workspace, procedure or _last_choice(workspace, start))
        report_stage(workspace, formats, unit)
        return Results(workspace.folder.path)


def _given(path: Path) -> Saved:
    saved = Saved(Results(path))
    if not saved.is_fitted:
        remedy = "Name a results folder in which setline fit or setline run has ended."
        raise InputError(Problem(str(path), "", "There is no finished assessment here.", remedy))
    return saved


def _keep_past(workspace: Workspace, given: Saved | None) -> Saved:
    """Archive what is about to be replaced, and return the archived assessment to start from."""
    folder = workspace.folder
    if given and given.results.folder.resolve() == folder.path.resolve():
        given = None
    current = current_assessment(folder)
    start = given or _latest(workspace, [*past_assessments(folder.path), *filter(None, [current])])
    _check_start(workspace, start)
    if given:
        for earlier in past_assessments(given.results.folder):
            archive(earlier, folder)
    start = archive(start, folder)
    if current and current.is_replaced_by(workspace):
        archive(current, folder)
    return start


def _latest(workspace: Workspace, candidates: list[Saved]) -> Saved:
    """The last of an earlier year. Failing that, the last of this year that had other inputs."""
    year = workspace.study.data.years[-1]
    earlier = [saved for saved in candidates if saved.last_year < year]
    others = [one for one in candidates if one.last_year == year and one.differs_from(workspace)]
    if earlier or others:
        return best_of_each_year(earlier or others)[-1]
    message = "There is no earlier assessment here to update."
    remedy = "Name last year's results with --previous, or use setline run for a first assessment."
    if any(saved.last_year == year for saved in candidates):
        message = "The data and the models are the same as in the saved assessment."
        remedy = "Add the new rows first. For advice from these data, use setline advise."
    raise InputError(Problem(str(workspace.folder.path), "", message, remedy))


def _check_start(workspace: Workspace, start: Saved) -> None:
    study, place = workspace.study, str(start.results.folder)
    remedy = "Name last year's results for this stock with --previous."
    if start.last_year > study.data.years[-1]:
        message = f"This assessment ends in {start.last_year}, which is after the study's data."
        raise InputError(Problem(place, "", message, remedy))
    if not {area for _, area in start.results.fits} & set(study.data.areas):
        raise InputError(Problem(place, "", "It has none of this study's areas.", remedy))
    for fit in start.manifest["fits"]:  # so that any damage shows before the fitting
        start.model_settings(fit["model"], fit["area"])
        Results(place).fits[fit["model"], fit["area"]]


def _last_choice(workspace: Workspace, previous: Saved) -> str | None:
    """Last year's procedure stands, unless the study chooses one."""
    study, tables = workspace.study, previous.results.tables
    if study.advice.procedure or "advice" not in tables:
        return None
    chosen = tables["advice"].loc[tables["advice"]["chosen"], "procedure"]
    return next((name for name in chosen if name in study.procedures), None)
