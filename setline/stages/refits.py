"""Further fits of a study's models, of which only a summary is kept: peels and bridge steps."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from closedloop.advice.predictions import predict_indices, prediction_table
from conditioning.assessment import Assessment, fit_assessment
from conditioning.data.stock_data import StockData
from conditioning.diagnostics.retrospective import estimates_with_errors, naive_predictions
from conditioning.operating.aggregates import with_aggregates
from conditioning.operating.build import build_operating_models
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from conditioning.sampling.checkpoint import Checkpoint
from conditioning.sampling.diagnostics import diagnose
from conditioning.support.problems import InputError
from conditioning.support.storage import code_fingerprint, fingerprint, write_text
from conditioning.support.tasks import Progress
from setline.results.draws import Fitting, run_fits
from setline.results.folder import REFITS
from setline.results.workspace import Workspace
from setline.stages.fit import fit_stage, load_fits

HINDCAST_DRAWS = 2000


@dataclass(frozen=True)
class Refit:
    """`later` is the area's data with one more year, whose indices are to be predicted."""

    assessment: Assessment
    later: StockData | None = None

    @property
    def file(self) -> str:
        """Named by a hash of all that it depends on, so that a stale one is never found."""
        later = (self.later.tables, code_fingerprint("closedloop")) if self.later else None
        quoting = filter(None, [self.assessment.data.stock.quoting])
        return f"{REFITS}/{fingerprint(self.assessment.fingerprint, later, *quoting)[:24]}.json"


@dataclass(frozen=True)
class Summary:
    estimates: pd.DataFrame
    hindcasts: pd.DataFrame
    advice: str  # what to do about failed convergence checks; empty if they passed

    @property
    def mark(self) -> str:
        return "unconverged" if self.advice else ""


def ensure_fits(workspace: Workspace) -> None:
    """Use the saved fits if they are this study's. Quick ones serve only a quick run."""
    if workspace.quick or not any(
        one["quick"] for one in workspace.folder.manifest.get("fits", [])
    ):
        try:
            return load_fits(workspace)
        except InputError:
            pass  # fitting makes what is missing, and reports whatever is damaged
    return fit_stage(workspace)


def run_refits(workspace: Workspace, job: str, refits: Sequence[Refit]) -> list[Summary]:
    """Each summary is saved as it ends, so a run that is killed resumes with the rest."""
    folder, stage = workspace.folder, f"{REFITS}: {job.lower()}"
    files = [refit.file for refit in refits]
    found = {file: _read(folder.path / file) if folder.is_whole(file) else None for file in files}
    missing = [file for file, summary in found.items() if summary is None]
    folder.claim(stage, files)
    tasks = [refits[files.index(file)] for file in missing]
    for position, summary in run_fits(workspace, job, [_fitting(task) for task in tasks]):
        folder.write(missing[position], partial(_write, summary=summary))
        found[missing[position]] = summary
    if not workspace.quick:  # a trial run must not cost the full ones
        folder.discard(stage, keep=files)
    return [one for file in files if (one := found[file]) is not None]


def _fitting(refit: Refit) -> Fitting[Summary]:
    task = refit.assessment
    label = f"{task.label}, with data to {task.data.years[-1]}"
    return Fitting(label, task.fingerprint, partial(summarise_refit, refit))


def summarise_refit(
    refit: Refit, threads: int, progress: Progress, checkpoint: Checkpoint
) -> Summary:
    task = refit.assessment
    fit = fit_assessment(task, threads, progress, checkpoint)
    hindcasts = _hindcasts(task, fit, refit.later) if refit.later else pd.DataFrame()
    advice = " ".join(diagnose(fit).advice)
    return Summary(estimates_with_errors(fit, task.data.stock), hindcasts, advice)


def _hindcasts(task: Assessment, fit: xr.DataTree, later: StockData) -> pd.DataFrame:
    (model,) = build_operating_models(
        {task.model: OperatingModelSettings(model=task.model)},
        {(task.model, task.area): fit},
        task.data,
        lambda model, area: task.settings,
        EvaluationSettings(replicates=HINDCAST_DRAWS, years=1),
        task.seed,
    ).values()
    # A hindcast tests the model's own prediction, so it carries no residual forward.
    model = replace(model, assessments=(replace(model.assessments[0], autocorrelations={}),))
    fleets = {task.area: task.settings.fleets}
    later = with_aggregates(later, model.stocks, fleets)
    predicted = predict_indices(model, later, fleets)
    return naive_predictions(prediction_table([predicted], [1.0]), later, task.settings.fleets)


def _write(path: Path, summary: Summary) -> None:
    tables = [table.to_dict("list") for table in (summary.estimates, summary.hindcasts)]
    write_text(path, json.dumps({"tables": tables, "advice": summary.advice}))


def _read(path: Path) -> Summary | None:
    """None for one that is missing or damaged, which is then made again."""
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
        estimates, hindcasts = map(pd.DataFrame, saved["tables"])
        return Summary(estimates, hindcasts, saved["advice"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
