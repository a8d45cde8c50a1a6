"""The retrospective analysis: refit with the last years peeled off, and predict what followed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import pandas as pd

from conditioning.assessment import Assessment
from conditioning.diagnostics.peels import following, peeled
from conditioning.diagnostics.retrospective import (
    BORROWED,
    LOST,
    borrow_scale,
    estimates_with_errors,
    hindcast_skill,
    loses_scale,
    mohn_rho,
    peel_problems,
)
from conditioning.models.choices import choices_for_refits
from conditioning.settings.choices import Choices
from conditioning.settings.terms import recorded_terms
from conditioning.support.problems import InputError, Problem
from reports.page import check_options
from reports.results import Results
from reports.wording import listing
from setline.results.choices import held_in, not_held
from setline.results.opening import Options, StudyLike, as_study, open_workspace
from setline.results.workspace import Workspace
from setline.stages.fit import assessments
from setline.stages.refits import Refit, Summary, ensure_fits, run_refits
from setline.stages.report import report_stage
from setline.study.loading import Study

SCALE_WARNINGS = {
    BORROWED: "Each carries the outside estimate back along the full fit's trend, which pulls "
    "Mohn's rho towards 0 for biomass, recruitment and harvest rate. Judge these peels by "
    "depletion and by the hindcasts.",
    LOST: "Their scale may rest on the priors alone, and Mohn's rho for biomass, recruitment and "
    "harvest rate may reflect that loss and not a pattern in the data.",
}


@dataclass(frozen=True)
class _Peel:
    depth: int
    refit: Refit
    scale: str  # BORROWED, LOST or ""
    notes: tuple[str, ...]  # of choices that it could not hold

    @property
    def last_year(self) -> int:
        return int(self.refit.assessment.data.years[-1])


def retro(
    study: StudyLike = None,
    peels: int = 5,
    *,
    borrow_scale: bool = True,
    formats: Sequence[str] = ("png",),
    unit: str | None = None,
    **options: Unpack[Options],
) -> Results:
    """Refit without each of the last `peels` years, for Mohn's rho and hindcast skill.

    A peel with no compositions and no outside estimate left borrows its scale from the full fit,
    unless `borrow_scale` is false. Either way its rows are marked.
    """
    check_options(formats, unit)
    study = as_study(study)
    require_models(study, "peel")
    if peels < 1:
        raise InputError(Problem("", "--peels", f"{peels} is too few.", "Give 1 or more."))
    problems = [
        problem
        for model, areas in study.resolved.items()
        for area, settings in areas.items()
        for problem in peel_problems(model, study.data.for_area(area), settings, peels)
    ]
    if problems:
        raise InputError(problems)
    with open_workspace(study, options) as workspace:
        ensure_fits(workspace)
        retrospective_stage(workspace, peels, borrow_scale)
        report_stage(workspace, formats, unit)
        return Results(workspace.folder.path)


def require_models(study: Study, action: str) -> None:
    if not study.models:
        message = f"The study has no assessment to {action}: its stocks are stated."
        raise InputError(Problem(str(study.path), "models", message, "Add a model to fit."))


def retrospective_stage(workspace: Workspace, count: int, borrow: bool) -> None:
    estimates, hindcasts, peels = [], [], list[_Peel]()
    for full in assessments(workspace.study, workspace.quick):
        fitted = estimates_with_errors(workspace.fits[full.model, full.area], full.data.stock)
        estimates.append(_labelled(fitted, 0, int(full.data.years[-1]), ""))
        choices = choices_for_refits(
            workspace.fits[full.model, full.area], full.data, full.settings
        )
        peels += [_peel(full, choices, fitted, depth, borrow) for depth in range(1, count + 1)]
    summaries = run_refits(workspace, "Peels", [peel.refit for peel in peels])
    for peel, summary in zip(peels, summaries, strict=True):
        marks = "; ".join(filter(None, (summary.mark, peel.scale)))
        estimates.append(_labelled(summary.estimates, peel.depth, peel.last_year, marks))
        if len(rows := summary.hindcasts.copy()):
            rows.insert(0, "model", peel.refit.assessment.model)
            hindcasts.append(_labelled(rows, peel.depth, peel.last_year, marks))
    tables = {"peels": pd.concat(estimates, ignore_index=True)}
    tables["retrospective"] = mohn_rho(tables["peels"], bool(workspace.study.data.year_in_hand))
    if hindcasts:
        tables["hindcasts"] = pd.concat(hindcasts, ignore_index=True)
        tables["hindcast_skill"] = hindcast_skill(tables["hindcasts"])
    workspace.save(
        "retrospective",
        tables,
        warnings=[*_warnings(peels, summaries, workspace.quick), *_undated_terms(workspace)],
        converged=not any(summary.advice for summary in summaries),
    )


def _peel(
    full: Assessment, choices: Choices, fitted: pd.DataFrame, depth: int, borrow: bool
) -> _Peel:
    year = int(full.data.years[-1]) - depth
    data, scale = peeled(full.data, full.settings, year), ""
    if loses_scale(full.data, data):
        data, scale = (borrow_scale(full.data, data, fitted), BORROWED) if borrow else (data, LOST)
    task = held_in(replace(full, data=data), choices)
    refit = Refit(task, following(full.data, full.settings, year))
    return _Peel(depth, refit, scale, tuple(not_held(task, choices)))


def _labelled(rows: pd.DataFrame, depth: int, last_year: int, warning: str) -> pd.DataFrame:
    rows = rows.assign(warning=warning)
    rows.insert(2, "peel", depth)
    rows.insert(3, "last_year", last_year)
    return rows


def _undated_terms(workspace: Workspace) -> Iterator[str]:
    for (model, area), fit in workspace.fits.items():
        if names := recorded_terms(fit).undated:
            yield (
                f"In model {model}, area {area}, no years label {listing(names)}, so a peel may "
                "keep what was learned after its end, which pulls Mohn's rho towards 0. Give each "
                "term the dimension that setline.known_rows makes."
            )


def _warnings(peels: Sequence[_Peel], summaries: Sequence[Summary], quick: bool) -> Iterator[str]:
    for mark, consequence in SCALE_WARNINGS.items():
        if years := sorted({peel.last_year for peel in peels if peel.scale == mark}):
            which = f"Peels to {listing(map(str, years))}"
            yield f'{which} have no outside estimate of their own ("{mark}"). {consequence}'
    for peel, summary in zip(peels, summaries, strict=True):
        task, later = peel.refit.assessment, peel.refit.later
        which = f"peel to {peel.last_year} of model {task.model}, area {task.area}"
        if summary.advice and not quick:
            yield f"The {which} is UNCONVERGED. {summary.advice}"
        yield from (f"In the {which}, {note}" for note in peel.notes)
        assert later is not None
        if new := sorted({*later.indices["series"]} - {*task.data.indices["series"]}):
            yield f"The {which} has no hindcast of {listing(new)}, which had not begun."
        due = later.indices.loc[later.indices["year"] > peel.last_year, "series"]
        if missed := sorted({*due} - {*new, *summary.hindcasts.get("series", ())}):
            yield (
                f"The {which} has no hindcast of {listing(missed)}. Only an index with errors on "
                "the log scale, of a kind that the closed loop simulates, has one."
            )
