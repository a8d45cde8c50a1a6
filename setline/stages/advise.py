"""Advice for the coming year, from the saved fits and the procedures that were tested on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from closedloop.advice.decisions import actions, decision_tables
from closedloop.advice.fleets import as_accounts, as_advised
from closedloop.advice.limits import advised_limits
from closedloop.advice.yields import biomass_ratios, exploitation_yields
from closedloop.briefing.briefing import Briefing
from closedloop.briefing.points_table import points_table
from closedloop.performance.settings import TOTAL, WEIGHTED
from closedloop.procedures.settings import TRUE_MODEL, ProcedureSettings
from conditioning.data.findings import Findings
from conditioning.data.reading import read_tables
from conditioning.data.sources import DataSettings
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import quoted, suggest
from conditioning.operating.model import OperatingModel
from conditioning.support.problems import InputError, Problem
from reports.page import check_options
from reports.results import Results
from reports.wording import listing
from setline.results.adoptions import (
    adoption_warnings,
    advised_year,
    earlier_adoptions,
    save_adoption,
)
from setline.results.opening import Options, StudyLike, as_study, open_workspace
from setline.results.workspace import Workspace
from setline.stages import evaluate
from setline.stages.catch_options import option_tables
from setline.stages.control_advice import control_cautions, with_expected_catch
from setline.stages.look_back import LIMIT_DRAWS, fitted_models, look_back
from setline.stages.refits import ensure_fits
from setline.stages.report import report_stage
from setline.stages.retro import require_models
from setline.stages.scale import scale_table, with_scale_marks
from setline.study.loading import Study

# The advice is removed when one of these sections of the study changes.
SECTIONS = (
    "seed",
    "evaluation",
    "operating_models",
    "hypotheses",
    "procedures",
    "weights",
    "advice",
)


def advise(
    study: StudyLike = None,
    procedure: str | None = None,
    *,
    formats: Sequence[str] = ("png",),
    unit: str | None = None,
    **options: Unpack[Options],
) -> Results:
    """Apply the procedures to the real data, and tabulate the risks of other removals.

    `procedure` is the one whose limit is the advice, in place of the study's choice. The limits
    are in the table "advice", and the catch options in "catch_options".
    """
    check_options(formats, unit)
    study = as_study(study)
    check_advice(study, procedure)
    with open_workspace(study, options) as workspace:
        ensure_fits(workspace)
        advice_stage(workspace, procedure)
        report_stage(workspace, formats, unit)
        return Results(workspace.folder.path)


def check_advice(study: Study, procedure: str | None) -> None:
    """Raise InputError for all that can be found before any fitting."""
    require_models(study, "advise from")
    findings = Findings()
    if procedure is not None and procedure not in study.procedures:
        message = f"The study has no procedure {quoted(procedure)}."
        remedy = suggest(procedure, study.procedures)
        findings.problems.append(Problem("", "--procedure", message, remedy))
    if not any(cell.model and cell.weight for cell in study.grid.values()):
        message = "No operating model in the reference set starts from a fit to the real data."
        remedy = "Add one that names a model."
        findings.problems.append(study.file.problem(("operating_models",), message, remedy))
    with findings.catching():
        unassessed_ratios(study)
    findings.stop_if_problems()


def advice_stage(workspace: Workspace, procedure: str | None) -> None:
    study, settings = workspace.study, workspace.study.advice
    only = next(iter(study.procedures)) if len(study.procedures) == 1 else None
    adopted = [name for name in earlier_adoptions(workspace) if name in study.procedures]
    chosen = procedure or settings.procedure or only or next(reversed(adopted), None)
    every = _operating_models(workspace)
    models, briefer = fitted_models(every), evaluate.briefer(workspace, every)
    reference = [model for model in models.values() if model.reference]
    found = advised_limits(reference, study.procedures, briefer, workspace.runner)
    limits, notes = found.table, found.notes
    limits.insert(3, "chosen", limits["procedure"] == chosen)
    ensemble = limits[(limits["model"] == WEIGHTED) & (limits["area"] != TOTAL)]
    advised = ensemble[ensemble["chosen"]].set_index("area")["limit"] if chosen else None
    removals = briefer.removals()
    limit = None if advised is None else advised.to_numpy()
    levels = actions(settings, limit, removals, bool(study.data.year_in_hand))
    controlled = found.by_fleet.get(chosen or "")
    if chosen and controlled:
        controls = study.procedures[chosen].controls
        models = {name: as_advised(one, controls, controlled) for name, one in models.items()}
        settings = with_expected_catch(
            settings, controlled, found.apportioned[chosen][-1], study.data
        )
    count = study.evaluation.replicates
    fewer = {name: replace(one, replicates=one.replicates[:count]) for name, one in models.items()}
    meanwhile = list(found.apportioned[chosen][:-1]) if chosen else []
    meanwhile = list(controlled.catches[:-1]) if controlled else meanwhile
    fished = [model for model in models.values() if model.reference]
    options, cautions = option_tables(workspace, fished, briefer, limits, meanwhile, settings)
    tables, notes = {"advice": limits} | options, notes + cautions
    if found.by_fleet:
        fleets = found.fleet_table
        fleets.insert(1, "chosen", fleets["procedure"] == chosen)
        tables["fleet_advice"] = fleets
    points = points_table(study.procedures, briefer, reference)
    working = {"advice_steps": found.steps, "advice_reference_points": points}
    tables |= {name: table for name, table in working.items() if len(table)}
    tables |= decision_tables(fewer, levels, settings, workspace.runner, meanwhile)
    if settings.wants_yields:
        notes += _add_yields(tables, study, ensemble, advised)
    earlier, remarks = look_back(workspace, limits)
    if stated := [name for name, cell in study.grid.items() if not cell.model]:
        notes.append(
            f"The advice leaves out {listing(stated)}, which no fit ties to the real data."
        )
    if chosen:
        briefing = briefer.brief(chosen, study.procedures[chosen], reference[0])
        notes += _cautions(study, chosen, briefing)
        notes += control_cautions(study, chosen, briefing)
        if study.procedures[chosen].assessment != TRUE_MODEL:
            notes += adoption_warnings(workspace, chosen)
            carries = study.procedures[chosen].controls.carry_over
            accounts = as_accounts(controlled, study.data) if controlled and carries else {}
            save_adoption(workspace, chosen, briefing, found.limits[chosen], accounts)
    weighted = {model.model for model in reference if model.weight}
    tables = with_scale_marks(study, tables, scale_table(workspace), weighted)
    workspace.save("advice", tables | earlier, sections=SECTIONS, warnings=[*notes, *remarks])


def _operating_models(workspace: Workspace) -> dict[str, OperatingModel]:
    """With enough of the posterior for a steady median, however few replicates are tested."""
    study = workspace.study
    count = {"replicates": max(study.evaluation.replicates, LIMIT_DRAWS), "years": 1}
    larger = study.model_copy(update={"evaluation": study.evaluation.model_copy(update=count)})
    return evaluate.operating_models(replace(workspace, study=larger))


def _add_yields(
    tables: dict[str, pd.DataFrame], study: Study, ensemble: pd.DataFrame, advised: pd.Series | None
) -> list[str]:
    settings, ratios = study.advice, unassessed_ratios(study)
    if settings.harvest_rate is None and advised is None:
        return ["Constant exploitation yield needs advice.harvest_rate, or a chosen procedure."]
    biomass = dict(zip(ensemble["area"], ensemble["exploitable_biomass"], strict=True))
    table = exploitation_yields(settings, biomass, ratios, advised)
    tables["exploitation_yield"] = table.assign(unit=study.stock.unit)
    notes = []
    if left_out := [name for name in settings.unassessed if name not in ratios]:
        notes.append(f"There is no yield for {listing(left_out)}, scaled from an area left out.")
    over = table[(table["other_removals"] > table["total_yield"]) & (table["area"] != TOTAL)]
    if len(over):
        notes.append(f"Other removals exceed the total yield in {listing(over['area'])}.")
    return notes


def unassessed_ratios(study: Study) -> dict[str, float]:
    """The study's data leave out unassessed areas, so their surveys are read again."""
    data: StockData | None = study.data
    if any(area.series for area in study.advice.unassessed.values()):
        frames = study.supplied if isinstance(study.supplied, Mapping) else {}
        sources = DataSettings.model_validate(study.file.document["data"])
        data, _ = read_tables(study.stock, sources, study.folder, frames, Findings())
    indices, last_year = (data or study.data).indices, int(study.data.years[-1])
    try:
        return biomass_ratios(study.advice, study.data.areas, indices, last_year)
    except InputError as error:
        raise InputError(replace(one, file=str(study.path)) for one in error.problems) from None


def _cautions(study: Study, chosen: str, briefing: Briefing) -> Iterator[str]:
    """What the chosen procedure had to assume, and where it departs from what was tested."""
    procedure, year = study.procedures[chosen], int(study.data.years[-1])
    if year not in briefing.limits and (_reads_last_limit(procedure) or study.advice.past_limits):
        yield (
            f"Procedure {chosen} took the {'assumed ' * bool(study.data.year_in_hand)}removals of "
            f"{year} for the last limit. If another was adopted, state it as "
            f"advice.past_limits.{year}."
        )
    between = range(year + 1, advised_year(study, procedure))
    if unknown := [str(one) for one in between if one not in briefing.limits]:
        yield (
            f"With its management lag, procedure {chosen} advises for {between.stop}. For "
            f"{listing(unknown)} it assumes the limit that it would have set. If another was "
            f"adopted, state it as advice.past_limits.{unknown[0]}."
        )
    if procedure.assessment == TRUE_MODEL:
        yield (
            f"Procedure {chosen} is a reference that knows which model is true. The mean of the "
            "models' limits was never tested, and it starts afresh each year. Name one assessment."
        )
    holds_truth = procedure.sees_truth and procedure.rule.kind == "spawning-per-recruit"
    if holds_truth and briefing.earlier and "rule.initial_rate" in procedure.numbers():
        yield (
            f"Procedure {chosen} reads the true stock, so its target is what initial_rate gives in "
            "this year's posterior. To hold the target of its first year, state that as target."
        )
    filters = procedure.estimator and procedure.estimator.needs(study.data).absolute_biomass
    if filters and np.isnan(briefing.real.absolute_biomass[:, -1]).any():
        yield (
            f"Procedure {chosen} was tested with yearly estimates of absolute biomass. It reads "
            f"outside estimates from {briefing.first_year} on, and has none for {year}."
        )


def _reads_last_limit(procedure: ProcedureSettings) -> bool:
    bounds = {"floor", "ceiling", "allow_closure"}
    constrained = procedure.constraints.model_dump(exclude_defaults=True, exclude=bounds)
    if procedure.effort_follows:
        return False
    return bool(constrained) or procedure.rule.reads_last_limit
