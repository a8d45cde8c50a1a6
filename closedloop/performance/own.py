"""A user's own metric: calling it, and the contract that it must keep."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_args

import numpy as np
import xarray as xr

from closedloop.performance.series import Series
from closedloop.performance.settings import MetricSettings, Quantity, Window
from closedloop.recording.trajectories import FISHING_FLEET
from conditioning.support.arrays import Floats
from conditioning.support.own_code.source import load_function, read_source
from conditioning.support.problems import InputError, Problem

# Given one area's quantities [replicate, year] over a window, returns one number per replicate.
OwnMetric = Callable[[xr.Dataset], Any]


def load_metrics(metrics: Mapping[str, MetricSettings], folder: Path) -> dict[str, OwnMetric]:
    """Runs the files that the metrics name."""
    functions = {}
    for name, metric in metrics.items():
        if metric.function is not None:
            file, _, function = metric.function.rpartition(":")
            functions[name] = load_function(read_source(folder, file), file, function, folder)
    return functions


def own_metric_failed(name: str, metric: MetricSettings, error: BaseException) -> InputError:
    message = f"The metric failed with {type(error).__name__}: {error}."
    remedy = "Correct it. setline.check_metric(function) tries it on made-up years."
    return InputError(Problem(metric.function or "", f"metrics.{name}", message, remedy))


def own_values(function: OwnMetric, series: Series, window: Window) -> Floats:
    """[area, replicate]. Each call gets its own copy, so it cannot alter another metric."""
    years = slice(window[0] - 1, window[1])
    outcomes = {
        name: series.outcomes(name)[:, years] for name in filter(series.has, get_args(Quantity))
    }
    found = []
    for position, area in enumerate(series.areas):
        given = xr.Dataset(
            {
                name: (("replicate", "year"), values[position].T.copy())
                for name, values in outcomes.items()
            },
            coords={"year": series.years[years], "area": area},
        )
        found.append(_checked(function(given), series.replicates))
    return np.array(found)


def check_metric(function: OwnMetric) -> None:
    """Raise `ValueError` unless `function` keeps the contract of a metric.

    A metric is handed one area's quantities over one window, as a Dataset with the dimensions
    "replicate" and "year". It must give one finite number for each replicate, even when a fishery
    closes, and that number must depend on nothing but the replicate's own years.
    """
    trial = _trial_trajectories()
    window = (1, trial.sizes["year"] - 1)
    values = own_values(function, Series(trial), window)
    if not np.allclose(values, own_values(function, Series(trial), window)):
        raise ValueError("it gave different values for the same trajectories")
    some = [5, 2, 0]
    alone = own_values(function, Series(trial.isel(replicate=some)), window)
    if not np.allclose(values[:, some], alone):
        raise ValueError("a replicate's value depends on the other replicates")


def _checked(result: Any, replicates: int) -> Floats:
    values = np.asarray(result, dtype=float)
    if values.shape != (replicates,):
        raise ValueError(f"it returned shape {values.shape}, not one number for each replicate")
    if not np.isfinite(values).all():
        count = int((~np.isfinite(values)).sum())
        raise ValueError(f"it returned NaN or infinity in {count} of {replicates} replicates")
    return values


def _trial_trajectories() -> xr.Dataset:
    """Made-up years. The first replicate never fishes, and the second closes and reopens."""
    dimensions, shape = ("replicate", "area", "year"), (7, 1, 21)
    biomass = 100 * np.random.default_rng(0).lognormal(0, 0.4, shape)
    removals = 0.2 * biomass
    removals[0], removals[1, :, 4:7] = 0, 0
    yearly = {
        "exploitable_biomass": biomass,
        "estimated_biomass": 1.1 * biomass,
        "spawning_biomass": 0.5 * biomass,
        "spawning_biomass_both_sexes": biomass,
        "mean_fishing_mortality": 1.2 * removals / biomass,
        "removals": removals,
        "limit": removals,
        "spawning_potential_ratio": np.where(removals > 0, 0.4, 1.0),
    }
    constant = {
        **dict.fromkeys(("unfished_spawning_biomass", "dynamic_unfished_spawning_biomass"), 150.0),
        **dict.fromkeys(("shortfall", "failed", "dead_discards", "dead_bycatch"), 0.0),
        "minimum_spawning_biomass": 30.0,
        "msy_spawning_biomass": 45.0,
        "msy_harvest_rate": 0.2,
        "last_removals": 20.0,
    }
    by_fleet = {
        "fleet_effort": ((*dimensions, FISHING_FLEET), (5 * removals / biomass)[..., None]),
        "recent_catch": (FISHING_FLEET, [20.0]),
    }
    return xr.Dataset(
        {**{name: (dimensions, values) for name, values in yearly.items()}, **constant, **by_fleet},
        coords={"area": ["all"], "year": 2001 + np.arange(shape[-1])},
    )
