"""Conditions a stock on a normal approximation at the posterior mode, as Hicks (2017) does."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model, condition
from conditioning.models.stocks.stocks import Stock
from conditioning.operating.autocorrelation import with_last_errors
from conditioning.operating.density import with_past_densities
from conditioning.operating.free_parameters import with_priors
from conditioning.operating.process_settings import GrowthDriver
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import NormalConditioning
from conditioning.operating.year_in_hand import with_year_in_hand
from conditioning.sampling.groups import labelled
from conditioning.sampling.mode import find_mode
from conditioning.settings.choices import as_fitted
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem

ATTEMPTS = 200  # for each replicate
MOST_DRAWS = 4000  # later replicates use these again, as they would a posterior's
LARGEST_SHORTFALL = 1e-3


def condition_at_mode(
    fit: xr.DataTree,
    data: StockData,
    settings: BaseModelSettings,
    method: NormalConditioning,
    randomness: Randomness,
    drivers: Collection[GrowthDriver] = (),
) -> tuple[Stock, list[str]]:
    """The stock, and notes on what was rejected or is in doubt."""
    mode = fit["mode"]
    mean, converged = mode["point"].to_numpy(), bool(mode.attrs["converged"])
    if "covariance" in mode:
        covariance = mode["covariance"].to_numpy()
    else:
        fitted = Density(build_model(data, as_fitted(settings, fit)))
        covariance = find_mode(fitted, mean).covariance
    settings = as_fitted(with_priors(settings, method.free), fit)
    density = Density(build_model(data, settings))
    if method.free:
        labels = [str(label) for label in mode["parameter"].to_numpy()]
        mean, covariance, found = _widen(density, labels, mean, covariance)
        converged &= found
    count = min(len(randomness.replicates), MOST_DRAWS)
    points, rejected = _accepted_points(
        density, mean, covariance, method, Randomness(randomness.seed, range(count)), data.areas[0]
    )
    notes = [] if converged else ["the mode was not found, so its normal draws are unreliable."]
    if rejected:
        notes.append(
            f"{rejected} of {rejected + count} normal draws were rejected, for a harvest rate "
            f"above {method.largest_harvest_rate:g} or removals that the stock could not supply."
        )
    drawn = _as_fit(density, points)
    stock = condition(drawn, data, settings, np.arange(count))
    stock = with_last_errors(stock, drawn, data, settings.fleets)
    stock = with_past_densities(stock, drawn, data, settings, drivers)
    return with_year_in_hand(stock, drawn, data, settings), notes


def _widen(
    density: Density, labels: list[str], mean: Floats, covariance: Floats
) -> tuple[Floats, Floats, bool]:
    """Correlations come from the model with more parameters free. The assessment's parameters keep
    its means and spreads, and the freed ones are centred on their priors' medians."""
    position = {label: index for index, label in enumerate(density.labels)}
    if len(position) <= len(labels) or not set(labels) <= set(position):
        message = "These parameters are not all ones that the fit held fixed."
        remedy = "List only those that the model's settings give as numbers."
        raise InputError(Problem("", "conditioning.free", message, remedy))
    shared = [position[label] for label in labels]
    centre = density.start.copy()
    centre[shared] = mean
    full = find_mode(density, centre)
    stretch = np.ones(density.size)
    stretch[shared] = np.sqrt(np.diag(covariance) / np.diag(full.covariance)[shared])
    return centre, full.covariance * np.outer(stretch, stretch), full.converged


def _accepted_points(
    density: Density,
    mean: Floats,
    covariance: Floats,
    method: NormalConditioning,
    randomness: Randomness,
    area: str,
) -> tuple[Floats, int]:
    """Each replicate draws until it is accepted. Also returns the number of rejections."""
    factor = np.linalg.cholesky(covariance)
    points = np.empty((len(randomness.replicates), len(mean)))
    waiting, rejected = np.arange(len(points)), 0
    for attempt in range(ATTEMPTS):
        normal = randomness.normal(("normal conditioning", area, attempt), (len(mean),))
        points[waiting] = mean + normal[waiting] @ factor.T
        values = density.evaluate(["harvest_rate", "removal_shortfall"], points[waiting])
        accepted = values["harvest_rate"].max(axis=1) <= method.largest_harvest_rate
        accepted &= values["removal_shortfall"] <= LARGEST_SHORTFALL
        waiting = waiting[~accepted]
        rejected += len(waiting)
        if not len(waiting):
            return points, rejected
    message = f"Nearly every normal draw in area {area} has a harvest rate above the largest."
    remedy = 'Raise largest_harvest_rate, or use kind = "posterior".'
    raise InputError(Problem("", "conditioning.largest_harvest_rate", message, remedy))


def _as_fit(density: Density, points: Floats) -> xr.DataTree:
    """The points as one chain of a fit, so that each model's own `condition` can read them."""
    model = density.model
    variables = [*model.free_RVs, *model.deterministics]
    names = [variable.name for variable in variables if not getattr(variable.tag, "detail", False)]
    index = {"chain": np.arange(1), "draw": np.arange(len(points))}
    unconstrained = xr.Dataset(
        {"point": (("chain", "draw", "parameter"), points[None])},
        index | {"parameter": density.labels},
    )
    posterior = labelled(model, density.evaluate(names, points), index)
    return xr.DataTree.from_dict({"posterior": posterior, "unconstrained": unconstrained})
