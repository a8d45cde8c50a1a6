"""Fitting one experiment, and the tables that summarise the fit."""

import json
import time
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.experiments.experiment import AnyExperiment, section
from conditioning.experiments.links import OWN_RATES
from conditioning.experiments.settings import (
    TaggingDesign,
)
from conditioning.sampling.checkpoint import NOWHERE, Checkpoint
from conditioning.sampling.diagnostics import diagnose
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import code_fingerprint, fingerprint
from conditioning.support.tasks import Progress, no_progress

LABELS = ["area", "to_area", "year", "length", "batch", "gear", "day"]
QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}
SURPRISING = 0.01  # a predictive p-value for the scatter of the counts


@dataclass(frozen=True)
class ExperimentTask:
    experiment: AnyExperiment
    sampler: SamplerSettings
    seed: int
    quick: bool = False
    simulated: bool = False

    @property
    def fingerprint(self) -> str:
        """Equal for fits with the same draws."""
        sampler = self.sampler if self.experiment.settings.is_fitted else None
        run = (self.experiment.name, sampler, self.seed, self.quick, self.simulated)
        given = self.experiment.inputs, self.experiment.closed
        return fingerprint(*given, *run, code_fingerprint("conditioning"))


def model_module(kind: str) -> ModuleType:
    """It has `build(experiment)`, `cells(experiment, values)` and the `QUANTITIES` to report."""
    return import_module(f"conditioning.experiments.{kind.replace('-', '_')}")


def fit_experiment(
    task: ExperimentTask,
    threads: int = 1,
    progress: Progress = no_progress,
    checkpoint: Checkpoint = NOWHERE,
) -> xr.DataTree:
    """The attribute `advice` is empty unless the fit failed its checks."""
    from conditioning.experiments.design import try_design
    from conditioning.sampling.fit import fit_model

    began, experiment = time.perf_counter() - checkpoint.seconds, task.experiment
    seed = int(fingerprint(task.seed, "experiment", experiment.name)[:8], 16)
    try:
        if design := experiment.of_kind(TaggingDesign):
            fit = try_design(design, seed, task.quick, progress)
        else:
            sampler = task.sampler.quick() if task.quick else task.sampler
            model = model_module(experiment.kind).build(experiment)
            fit = fit_model(model, sampler, seed, threads, progress, checkpoint)
            fit.attrs["advice"] = " ".join(diagnose(fit).advice)
    except InputError as error:
        place = section(experiment.name)
        raise InputError(
            Problem(one.file, one.place or place, one.message, one.remedy) for one in error.problems
        ) from error
    fit.attrs |= {
        "experiment": experiment.name,
        "kind": experiment.kind,
        "settings": json.dumps(experiment.settings.model_dump(mode="json")),
        "converged": int(not fit.attrs["advice"]),
        "seed": task.seed,
        "quick": int(task.quick),
        "simulated": int(task.simulated or not experiment.settings.is_fitted),
        "inputs": experiment.inputs,
        OWN_RATES: 1,
        "fingerprint": task.fingerprint,
        "seconds": time.perf_counter() - began,
    }
    return fit


def experiment_tables(
    experiment: AnyExperiment, fit: xr.DataTree
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """One experiment's rows of each table, and any cautions."""
    if not experiment.settings.is_fitted:
        from conditioning.experiments.design import design_table

        return {"tagging_designs": design_table(fit)}, []
    module, diagnosis = model_module(experiment.kind), diagnose(fit)
    estimates = pd.concat(_estimates(fit, name) for name in module.QUANTITIES)
    predictions, scatter = _predictions(experiment, fit)
    checks = ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "draws")
    row = {name: getattr(diagnosis, name) for name in checks} | {"scatter_p_value": scatter}
    caution = (
        f"Experiment {experiment.name}: the recoveries scatter more than the model allows, so its "
        "intervals are too narrow. Look at the figure of observed and predicted recoveries."
    )
    tables = {
        "experiment_estimates": estimates.reindex(columns=["quantity", *LABELS, *QUANTILES, "cv"]),
        "experiment_predictions": predictions.reindex(
            columns=[*LABELS, "block", "position", "observed", *QUANTILES]
        ),
        "experiment_diagnostics": pd.DataFrame([row | {"seconds": round(fit.attrs["seconds"], 1)}]),
    }
    return tables, [caution] * bool(scatter < SURPRISING)


def _quantiles(draws: Floats) -> dict[str, Floats]:
    return dict(zip(QUANTILES, np.quantile(draws, list(QUANTILES.values()), axis=0), strict=True))


def _estimates(fit: xr.DataTree, quantity: str) -> pd.DataFrame:
    variable = fit["posterior" if quantity in fit["posterior"] else "detail"][quantity]
    labels = variable.isel(chain=0, draw=0, drop=True).to_dataframe().reset_index()
    labels = labels.drop(columns=quantity).rename(
        columns=lambda name: name.removeprefix(f"{variable.dims[-1]}_")
    )
    draws = variable.to_numpy().reshape(-1, len(labels))
    cv = draws.std(axis=0) / np.maximum(draws.mean(axis=0), 1e-300)
    return labels.assign(quantity=quantity, **_quantiles(draws), cv=cv.round(6))


def _predictions(experiment: AnyExperiment, fit: xr.DataTree) -> tuple[pd.DataFrame, float]:
    """Observations beside their predictive intervals, and a p-value for the scatter of counts."""
    (name,) = map(str, fit["observed_data"].data_vars)
    observed = fit["observed_data"][name].to_numpy()
    counted = "detail" in fit.children  # a gear calibration estimates its own scatter
    arrays = [observed, fit["posterior_predictive"][name]]
    arrays += [fit["detail"]["expected"]] if counted else []
    values = np.concatenate([np.reshape(np.asarray(one), (-1, *observed.shape)) for one in arrays])
    tables, p_values = [], []
    for labels, cells in model_module(experiment.kind).cells(experiment, values):
        draws = cells[1:]
        if counted:
            labels, cells = _pooled(labels, cells)
            draws, expected = np.split(cells[1:], 2)
            p_values.append(np.mean(_straying(draws, expected) >= _straying(cells[0], expected)))
        tables.append(labels.assign(observed=cells[0], **_quantiles(draws)))
    return pd.concat(tables), float(min(p_values, default=np.nan))


def _pooled(labels: pd.DataFrame, cells: Floats) -> tuple[pd.DataFrame, Floats]:
    """The sums of cells [draw, row] that have the same labels."""
    table = pd.DataFrame(cells.T, index=pd.MultiIndex.from_frame(labels))
    sums = table.groupby(level=list(labels), sort=False).sum()
    return sums.index.to_frame(index=False), sums.to_numpy().T


def _straying(counts: Floats, expected: Floats) -> Floats:
    """Freeman and Tukey's discrepancy, which suits small counts."""
    return np.asarray(((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=-1))
