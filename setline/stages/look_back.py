"""This year's advice and observations beside what the previous assessment gave and predicted."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from closedloop.advice.changes import advice_changes
from closedloop.advice.limits import advised_limits
from closedloop.advice.predictions import predict_indices, prediction_table
from closedloop.advice.real_years import Fleets
from closedloop.briefing.briefer import Briefer
from closedloop.performance.settings import WEIGHTED
from conditioning.data.changes import REVISED, data_changes
from conditioning.operating.build import build_operating_models
from conditioning.operating.grid import cross
from conditioning.operating.model import OperatingModel
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from conditioning.support.problems import InputError, Problem
from reports.results import Results
from reports.wording import listing, number, within
from setline.results.archive import Saved, best_of_each_year, past_assessments
from setline.results.workspace import Workspace
from setline.stages.evaluate import QUICK_REPLICATES
from setline.stages.experiments import with_movement
from setline.stages.new_samples import check_new_samples

LIMIT_DRAWS = 4000
PREDICTION_DRAWS = 1000


def fitted_models(models: Mapping[str, OperatingModel]) -> dict[str, OperatingModel]:
    """Those that start from a fit, with weights that sum to 1."""
    fitted = {name: model for name, model in models.items() if model.model}
    total = sum(model.weight for model in fitted.values()) or 1.0
    return {
        name: replace(one, settings=one.settings.model_copy(update={"weight": one.weight / total}))
        for name, one in fitted.items()
    }


def look_back(
    workspace: Workspace, limits: pd.DataFrame
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Tables and warnings, of which there are none without a previous assessment."""
    if (previous := _previous(workspace)) is None:
        return {}, []
    then, now = previous.results.stock, workspace.study.stock
    if then.units != now.units:
        return {}, [f"The assessment of {previous.name} has other units, so it is not compared."]
    tables, notes, models = {}, [], {}
    try:
        models = _operating_models(workspace, previous)
    except InputError as error:
        notes.append(f"New observations were not checked against {previous.name}. {error}")
    fewer = {
        x: replace(one, replicates=one.replicates[:PREDICTION_DRAWS]) for x, one in models.items()
    }
    fleets = {name: _fleets(workspace, previous, model) for name, model in models.items()}
    if models and len(checked := _new_observations(workspace, previous, fewer, fleets)):
        tables["new_observations"] = checked
        notes += _surprises(checked, previous)
    if models:
        samples, remarks = check_new_samples(fewer, workspace.study.data, fleets, previous.name)
        tables |= {"new_compositions": samples} if len(samples) else {}
        notes += remarks
    if len(changes := _changes(workspace, previous, models, limits)):
        tables["advice_changes"] = changes
    marks = previous.results.tables["diagnostics"]["warning"]
    mark = "; ".join(dict.fromkeys(part for one in marks for part in one.split("; ") if part))
    return {name: table.assign(warning=mark) for name, table in tables.items()}, notes


def _previous(workspace: Workspace) -> Saved | None:
    """The one that was bridged from, or else the latest of an earlier year."""
    manifest, past = workspace.folder.manifest, past_assessments(workspace.folder.path)
    if "bridge" in manifest["stages"]:
        return next((saved for saved in past if saved.name == manifest["previous"]), None)
    last_year = workspace.study.data.years[-1]
    return next((one for one in best_of_each_year(past)[::-1] if one.last_year < last_year), None)


def _operating_models(workspace: Workspace, previous: Saved) -> dict[str, OperatingModel]:
    """As they were evaluated. If they never were, each model stands for itself."""
    study, fits = workspace.study, previous.results.fits
    grid = {
        name: OperatingModelSettings.model_validate(saved["settings"])
        for name, saved in previous.operating_models.items()
        if saved["model"] and saved["reference"]
    } or cross({}, {}, dict.fromkeys(model for model, _ in fits))
    size = EvaluationSettings(replicates=QUICK_REPLICATES if workspace.quick else LIMIT_DRAWS)
    data = previous.data(study.data)
    for name in {cell.movement for cell in grid.values() if isinstance(cell.movement, str)}:
        if name not in study.experiments:
            message = f"Its fish moved as in the experiment {name}, which this study lacks."
            raise InputError(Problem("", "", message, ""))
    models = build_operating_models(grid, fits, data, previous.model_settings, size, study.seed)
    return fitted_models({name: with_movement(study, one) for name, one in models.items()})


def _fleets(workspace: Workspace, previous: Saved, model: OperatingModel) -> dict[str, Fleets]:
    """By area. This year's settings know of this year's gears and steps."""
    name = str(model.model)
    fleets: dict[str, Fleets] = {}
    for area in model.data.areas:
        is_kept = (name, area) in workspace.fits
        fleets[area] = (workspace.study if is_kept else previous).model_settings(name, area).fleets
    return fleets


def _new_observations(
    workspace: Workspace,
    previous: Saved,
    models: Mapping[str, OperatingModel],
    fleets: Mapping[str, Mapping[str, Fleets]],
) -> pd.DataFrame:
    study = workspace.study
    predictions = [predict_indices(one, study.data, fleets[name]) for name, one in models.items()]
    parts = {WEIGHTED: prediction_table(predictions, [one.weight for one in models.values()])}
    for name, predicted in zip(models, predictions, strict=True):
        parts[name] = prediction_table([predicted], [1.0])
    table = pd.concat(parts, names=["operating_model"]).reset_index(0).reset_index(drop=True)
    changes = data_changes(previous.data(study.data), study.data)
    revised = changes[(changes["table"] == "indices") & (changes["change"] == REVISED)]
    series = {*zip(revised["area"], revised["series"], strict=True)}
    return table.assign(
        outside=~table["observed"].between(table["lower"], table["upper"]),
        series_revised=[key in series for key in zip(table["area"], table["series"], strict=True)],
    )


def _surprises(checked: pd.DataFrame, previous: Saved) -> Iterator[str]:
    rows = checked[checked["operating_model"] == WEIGHTED]
    outside = [
        f"{within(row.area, row.series)} in {row.year} ({number(row.observed)}, against "
        f"{number(row.lower)} to {number(row.upper)}"
        f"{'; its earlier values were revised too' * row.series_revised})"
        for row in rows[rows["outside"]].itertuples()
    ]
    if outside:
        yield (
            f"The operating models of {previous.name} did not predict {len(outside)} of "
            f"{len(rows)} new index values, where 1 in 20 is expected: {listing(outside)}."
        )


def _changes(
    workspace: Workspace, previous: Saved, models: Mapping[str, OperatingModel], now: pd.DataFrame
) -> pd.DataFrame:
    """From the advice that was saved, or else from what the procedure would have given."""
    if not now["chosen"].any():
        return pd.DataFrame()
    now, tables = now[now["chosen"]], previous.results.tables
    name, saved = now["procedure"].iloc[0], tables.get("advice", now.iloc[:0])
    before = saved[saved["chosen"] if saved["chosen"].any() else saved["procedure"] == name]
    procedure, first = workspace.study.procedures[name], next(iter(models.values()), None)
    if is_reconstructed := before.empty:
        briefer = Briefer(models.values())
        if first is None or procedure.problems(first.data) or not briefer.can_brief(procedure):
            return pd.DataFrame()
        before = advised_limits([*models.values()], {name: procedure}, briefer, workspace.runner)[0]
    current = Results(workspace.folder.path).tables
    year = previous.last_year + 1
    return advice_changes(before, now, year, current["estimates"], current.get("bridge")).assign(
        previous=previous.name,
        previous_procedure=before["procedure"].iloc[0],
        reconstructed=is_reconstructed,
    )
