"""The weights of a study's models, which its operating models and its advice take."""

from collections.abc import Iterator, Mapping
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.suggestions import quoted
from conditioning.diagnostics.influence.residuals import leave_one_out
from conditioning.diagnostics.influence.sources import observations
from conditioning.diagnostics.weighting.evidence import evidence_weights
from conditioning.diagnostics.weighting.settings import USE_STACKING
from conditioning.diagnostics.weighting.stacking import shared_rows, stacking_table
from conditioning.diagnostics.weighting.tasks import Scoring
from conditioning.operating.settings import OperatingModelSettings
from conditioning.settings.terms import recorded_terms
from conditioning.support.problems import InputError
from conditioning.support.storage import fingerprint, read_table
from reports.results import Results
from setline.results.opening import Options, StudyLike, open_workspace
from setline.results.workspace import Workspace
from setline.stages.fit import assessments, load_fits
from setline.study.loading import Study

COLUMNS = ["method", "model", "weight", "mcse", "log_score", "error", "observations", "unreliable"]
LEAVE_ONE_OUT, OWN = "leave-one-out stacking", "operating models"
LARGEST_ERROR = 0.3  # of a log evidence. The estimate of an error so large is itself too low.

Grid = dict[str, OperatingModelSettings]


def weigh_models(study: StudyLike = None, **options: Unpack[Options]) -> Results:
    """Weigh the saved fits as [weights] asks. The outcome is in the table "model_weights"."""
    with open_workspace(study, options) as workspace:
        load_fits(workspace)
        model_weights(workspace)
        return Results(workspace.folder.path)


def model_weights(workspace: Workspace) -> dict[str, float]:
    """The weight in use for each model. They add to 1, and hold for every area."""
    if len(workspace.study.models) < 2:
        return dict.fromkeys(workspace.study.models, 1.0)
    return next(iter(_methods(workspace, used=True).values()))


def other_weights(workspace: Workspace) -> dict[str, dict[str, float]]:
    """By method, the weights that are shown for comparison."""
    return _methods(workspace, used=False) if len(workspace.study.models) > 1 else {}


def weighted_grid(workspace: Workspace) -> Grid:
    """The study's operating models, with each model's weight split among its own as they state.

    Stated stocks have no fit to weigh, and keep their weights.
    """
    study = workspace.study
    grid, totals = study.grid, _totals(study)
    if study.weights.chosen is None or not any(totals.values()):
        return grid
    weights = {model: w * bool(totals[model]) for model, w in model_weights(workspace).items()}
    if not any(weights.values()):
        message = "No model with any weight has an operating model in the reference set."
        remedy = "Add an operating model for it, or change the weights."
        raise InputError(study.file.problem(("weights",), message, remedy))
    scale = sum(totals.values()) / sum(weights.values())
    factors = {model: scale * weights[model] / (totals[model] or 1) for model in weights}
    return {
        name: cell.model_copy(update={"weight": cell.weight * factors.get(cell.model or "", 1.0)})
        for name, cell in grid.items()
    }


def _totals(study: Study) -> dict[str, float]:
    """The weight of each model's operating models, as the study states them."""
    cells = study.grid.values()
    return {name: sum(cell.weight for cell in cells if cell.model == name) for name in study.models}


def _methods(workspace: Workspace, used: bool) -> dict[str, dict[str, float]]:
    chosen = workspace.study.weights.chosen
    sections = ["weights", *(() if chosen else ("operating_models", "hypotheses"))]
    was_quick = workspace.folder.manifest["stages"].get("weights", {}).get("quick")
    is_current = workspace.folder.is_current("weights", key := workspace.basis(sections))
    if not is_current or (was_quick and not workspace.quick):
        table = _table(workspace)
        said, converged = list(_cautions(workspace.study, table)), all(table["warning"] == "")
        tables = {"model_weights": table}
        workspace.save(
            "weights", tables, sections=sections, key=key, warnings=said, converged=converged
        )
    table = read_table(workspace.folder.path / "tables" / "model_weights.csv", ("model",))
    return {
        method: dict(zip(rows["model"], rows["weight"], strict=True))
        for method, rows in table[table["used"] == used].groupby("method", sort=False)
    }


def _table(workspace: Workspace) -> pd.DataFrame:
    study = workspace.study
    settings, chosen, totals = study.weights, study.weights.chosen, _totals(study)
    methods = {"equal": _given(dict.fromkeys(study.models, 1.0))}
    if settings.models:
        methods["stated"] = _given({model: settings.models[model] for model in study.models})
    if chosen is None:
        chosen = "equal" if np.ptp(list(totals.values())) < 1e-9 else OWN
        methods[chosen] = methods["equal"] if chosen == "equal" else _given(totals)
    described = _by_model(workspace, [observations(fit) for fit in _fits(workspace)])
    shared = next(iter(shared_rows(described).values()))
    if settings.wants("stacking"):
        methods["stacking"] = _stacking(workspace, shared)
    if settings.wants("evidence"):
        methods["evidence"] = _evidence(workspace, described, len(shared))
    if len(shared):
        scores = _by_model(workspace, [leave_one_out(fit) for fit in _fits(workspace)])
        methods[LEAVE_ONE_OUT] = stacking_table(shared_rows(scores))
    table = pd.concat([rows.assign(method=method) for method, rows in methods.items()])
    table = table.reindex(columns=COLUMNS).astype(dict.fromkeys(COLUMNS[-2:], "Int64"))
    # A fitted weight rests on every fit, and not only on its own model's.
    unsound = not all(entry["converged"] for entry in workspace.folder.manifest["fits"])
    refits = (table["method"] == "stacking").to_numpy()
    marked = table["log_score"].notna().to_numpy() & unsound
    marked |= refits & table.loc[refits, "unreliable"].any()
    return table.assign(used=table["method"] == chosen, warning=np.where(marked, "unconverged", ""))


def _given(weights: Mapping[str, float]) -> pd.DataFrame:
    values = np.array(list(weights.values()))
    values = values / values.max()
    return pd.DataFrame({"model": list(weights), "weight": values / values.sum()})


def _fits(workspace: Workspace) -> list[xr.DataTree]:
    return [workspace.fits[one.model, one.area] for one in assessments(workspace.study)]


def _by_model(workspace: Workspace, tables: list[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Tables in the order of the fits, joined over areas."""
    pairs = list(zip(assessments(workspace.study), tables, strict=True))
    return {
        model: pd.concat(rows.assign(area=one.area) for one, rows in pairs if one.model == model)
        for model in workspace.study.models
    }


def _tasks(workspace: Workspace, years: tuple[int, ...] = ()) -> list[Scoring]:
    wanted = assessments(workspace.study, workspace.quick)
    return [Scoring(one, workspace.fits[one.model, one.area], years) for one in wanted]


def _stacking(workspace: Workspace, shared: pd.DataFrame) -> pd.DataFrame:
    """At least half of the years with shared observations are left to predict from."""
    study = workspace.study
    years = sorted(shared.loc[shared["table"] != "removals", "year"].dropna().astype(int).unique())
    if not (count := min(study.weights.years, len(years) // 2)):
        message = "The models share fewer than two years of observations, so none can be predicted."
        raise InputError(study.file.problem(("weights",), message, "State the weights."))
    tasks = _tasks(workspace, tuple(map(int, years[-count:])))
    scores = workspace.runner.collect("Predicting the last years", Scoring.future, tasks)
    return stacking_table(shared_rows(_by_model(workspace, scores)))


def _evidence(
    workspace: Workspace, described: Mapping[str, pd.DataFrame], shared: int
) -> pd.DataFrame:
    study = workspace.study
    for model, rows in described.items():
        if len(rows) > shared:
            message = f"Evidence compares models of the same observations, but {len(rows) - shared}"
            message += f" of those that {quoted(model)} fits are not the same in every model."
            raise InputError(study.file.problem(("weights",), message, USE_STACKING))
    _require_same_potentials(workspace)
    found = workspace.runner.collect("Bridge sampling", Scoring.evidence, _tasks(workspace))
    # Areas are fitted apart, so their evidence multiplies.
    by_area = np.array([(one.log, one.mcse**2) for one in found]).reshape(len(described), -1, 2)
    logs, variances = by_area.sum(axis=1).T
    weights, errors = evidence_weights(logs, np.sqrt(variances))
    columns = {"weight": weights, "mcse": errors, "log_score": logs, "error": np.sqrt(variances)}
    return pd.DataFrame({"model": list(described), **columns, "observations": shared})


def _require_same_potentials(workspace: Workspace) -> None:
    """A potential has no normalising constant, which cancels only if every model has it."""
    study = workspace.study
    for area in study.data.areas:
        fits = (workspace.fits[model, area] for model in study.models)
        names = [name for fit in fits for name in recorded_terms(fit).potentials]
        terms = {fingerprint(study.model_settings(model, area).terms) for model in study.models}
        if names and len(terms) > 1:
            message = f"Evidence cannot weigh the potential {quoted(names[0])}, unless every model "
            message += "has the same terms."
            raise InputError(study.file.problem(("weights",), message, USE_STACKING))


def _cautions(study: Study, table: pd.DataFrame) -> Iterator[str]:
    totals = _totals(study)
    if LEAVE_ONE_OUT not in set(table["method"]):
        yield "The models are fitted to no observations in common, so no score compares them."
    for row in table.fillna({"unreliable": 0}).itertuples():
        model = quoted(row.model)
        if row.method == "stacking" and row.unreliable:
            yield (
                f"For stacking, {row.unreliable} of the predictions of {model} come from refits "
                "that did not converge. Lower weights.years, or tighten the priors."
            )
        if row.method == "evidence" and not row.error <= LARGEST_ERROR:
            yield (
                f"The log evidence of {model} has a Monte Carlo error of {row.error:.2f} or more. "
                "Raise sampler.draws."
            )
        if row.used and row.weight and any(totals.values()) and not totals[row.model]:
            yield f"No operating model carries the weight of {model}, so the others share it."
