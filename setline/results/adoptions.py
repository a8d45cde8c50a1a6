"""The procedures that earlier advice adopted: finding them, continuing them and saving them."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from closedloop.briefing.adoption import Adoption, ByYearAndFleet, from_document, to_text
from closedloop.briefing.briefer import on_adopted_scale
from closedloop.briefing.briefing import Briefing
from closedloop.procedures.settings import ProcedureSettings
from conditioning.support.arrays import Floats
from conditioning.support.storage import ALTERED, check_version, damaged, write_text
from setline.results.archive import past_assessments
from setline.results.folder import ResultsFolder
from setline.results.workspace import Workspace
from setline.study.loading import Study

# It outlasts changes to the study, since what was advised stays so.
STAGE, FILE = "adoption", "adoption.json"
QUICK = "quick run"


def earlier_adoptions(workspace: Workspace) -> dict[str, Adoption]:
    """Those of the latest earlier year that gave advice, with its final choice last."""
    folders = [saved.results.folder for saved in past_assessments(workspace.folder.path)]
    found = [
        one
        for folder in (*folders, workspace.folder.path)
        for one in _read(folder)
        if one.last_year < workspace.study.data.years[-1]
        and (workspace.quick or QUICK not in one.marks)
    ]
    latest = max((one.last_year for one in found), default=None)
    adoptions: dict[str, Adoption] = {}
    for one in sorted(found, key=lambda one: QUICK not in one.marks):
        if one.last_year == latest:
            adoptions.pop(one.procedure, None)
            adoptions[one.procedure] = one
    return adoptions


def continuing(study: Study, adoptions: Mapping[str, Adoption]) -> dict[str, Adoption]:
    return {
        name: one
        for name, one in adoptions.items()
        if name in study.procedures and not _lapsed(study, one) and not _is_renewed(study, one)
    }


def _lapsed(study: Study, adoption: Adoption) -> str:
    """Why it cannot go on, if it cannot."""
    if not adoption.is_of(study.procedures[adoption.procedure]):
        return "its settings have changed"
    if adoption.areas != study.data.areas:
        return "the areas have changed"
    return "the units have changed" * (adoption.units != study.stock.units)


def _is_renewed(study: Study, adoption: Adoption) -> bool:
    year = advised_year(study, study.procedures[adoption.procedure])
    return adoption.first_advised < (study.advice.adopt_from or 0) <= year


def advised_year(study: Study, procedure: ProcedureSettings) -> int:
    return int(study.data.years[-1]) + 1 + procedure.timing.management_lag


def adoption_warnings(workspace: Workspace, name: str) -> Iterator[str]:
    """Where the chosen procedure does not simply go on from last year."""
    study, adoptions = workspace.study, earlier_adoptions(workspace)
    year, start = advised_year(study, study.procedures[name]), study.advice.adopt_from
    afresh = f"Procedure {name} is adopted afresh for {year}"
    if adoption := continuing(study, adoptions).get(name):
        yield from _continuation_warnings(study, adoption)
    elif start == year:
        return
    elif name in adoptions and (reason := _lapsed(study, adoptions[name])):
        yield f"{afresh}, because {reason} since its adoption for {adoptions[name].first_advised}."
    elif start is not None and start < year:
        yield (
            f"{afresh}, because no advice is saved from advice.adopt_from = {start}. To continue "
            "from then, advise on that year's data first, with last_year in [stock]."
        )
    elif adoptions:
        yield f"{afresh}, in place of {[*adoptions][-1]}."
    elif any(
        saved.has_advice and saved.last_year < study.data.years[-1]
        for saved in past_assessments(workspace.folder.path)
    ):
        yield f"{afresh}, because earlier advice saved no adopted procedure to continue."


def _continuation_warnings(study: Study, adoption: Adoption) -> Iterator[str]:
    name, timing = adoption.procedure, study.procedures[adoption.procedure].timing
    if "unconverged" in adoption.marks:
        yield (
            f"Procedure {name} was adopted on an unconverged assessment, which it still rests on. "
            "Set advice.adopt_from to adopt it afresh."
        )
    skipped = [
        year
        for year in range(max(adoption.limits) + 1, int(study.data.years[-1]) + 1)
        if year not in study.advice.past_limits
        and not (year - int(adoption.assessed.years[-1])) % timing.interval
    ]
    if skipped:
        yield (
            f"No advice is saved for {skipped[0]}, so the limit of the year before is taken to "
            f"have stood. If another was adopted, state it as advice.past_limits.{skipped[0]}."
        )


def save_adoption(
    workspace: Workspace, name: str, briefing: Briefing, limits: Floats, by_fleet: ByYearAndFleet
) -> None:
    """`limits` [year, area] start with the year after the data."""
    study, data = workspace.study, workspace.study.data
    settings, year = study.procedures[name], int(data.years[-1])
    before = earlier_adoptions(workspace)
    earlier = continuing(study, before).get(name)
    marks = workspace.marked(pd.DataFrame(index=[0]))["warning"].iloc[0]
    stocks = briefing.assessed.stocks if settings.needs(data).ages else ()
    known = {key: one for key, one in briefing.limits.items() if key <= year}
    adoption = Adoption(
        procedure=name,
        settings=settings.as_written(),
        areas=data.areas,
        units=study.stock.units,
        assessed=replace(briefing.assessed, stocks=stocks),
        records=(*briefing.earlier, on_adopted_scale(briefing)),
        limits=known | dict(enumerate(limits, start=year + 1)),
        fleet_limits=by_fleet,
        marks=earlier.marks if earlier and QUICK not in marks else marks,
    )
    # Last year's stay for a rerun. So do this year's other choices; quick and full are kept apart.
    kept = [*before.values()]
    kept += [
        one
        for one in _read(workspace.folder.path)
        if one.last_year == year and (one.procedure, QUICK in one.marks) != (name, QUICK in marks)
    ]
    workspace.folder.save(STAGE, {FILE: partial(write_text, text=to_text([*kept, adoption]))})


def _read(folder: Path) -> list[Adoption]:
    path = folder / FILE
    if not path.is_file():
        return []
    if ResultsFolder(folder).damaged_files(STAGE):
        raise damaged(path, ALTERED)
    try:
        document = json.loads(path.read_text(encoding="utf-8"))
        check_version(path, document["format_version"])
        return from_document(document)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise damaged(path, error) from error
