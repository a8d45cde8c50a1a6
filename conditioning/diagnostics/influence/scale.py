"""Where a fit without ages gets the size of its stock from: its data, or its priors.

Move every prior that bears on size together, as if the stock were thought larger: unfished size up,
and the growth rate and catchability down. The log of the last year's exploitable biomass x then
follows by Cov(x, s) of that move, where s is the slope of minus the log prior along it. For normal
distributions that is the priors' share of the precision.

Raising a prior to a power can miss this. It hardly moves an estimate that is at the prior's centre,
and two priors that agree each look harmless alone.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial

from conditioning.data.stock_data import StockData
from conditioning.diagnostics.influence.power_scaling import stated_priors
from conditioning.models.kinds import kind_named
from conditioning.models.parts.names import variable_name
from conditioning.models.stocks.indices import stated_variance
from conditioning.settings.fleets import fleet_settings, index_series
from conditioning.settings.indices import CatchabilitySettings
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.priors import Prior
from conditioning.settings.terms import POTENTIALS, recorded_terms
from conditioning.support.arrays import Floats

PRIOR, OUTSIDE, ABSOLUTE = "prior", "outside estimate", "absolute index"
TRENDS, OWN = "removals and indices", "own terms"
SIZES = ("carrying_capacity", "mean_recruitment", "unfished_recruits", "unfished_settlers")
FIRST_BIOMASS = "initial_biomass"
GROWTH_RATE = "growth_rate"  # the removals tell only of its product with carrying capacity
MOST = 0.5  # the share from which something is the source of the scale
UPPER = 0.2  # the part of the posterior that is its upper end
NARROWEST = 0.03  # the log-scale SD below which a prior counts as a fixed value


class Scale(NamedTuple):
    source: str
    rests_on: str  # the settings, series or estimates behind that source
    prior_share: float
    upper_prior_share: float
    outside_share: float


class _Parameter(NamedTuple):
    """[draw], with the sign that makes more of it a larger stock."""

    logs: Floats
    slope: Floats | None  # of minus its log prior, if it has a prior

    @property
    def is_fixed(self) -> bool:
        if self.logs.std() >= NARROWEST:
            return False
        if self.slope is None:
            return bool(np.ptp(self.logs) < 1e-9)
        return _covariance(self.logs, self.slope) >= MOST


def lacks_ages(data: StockData, settings: BaseModelSettings) -> bool:
    """Whether the model has no ages, or no samples that tell of them."""
    tables = (data.ages, data.conditional_ages, data.numbers_at_age, data.lengths)
    return not kind_named(settings.kind).has_ages or all(table.empty for table in tables)


def scale_of(fit: xr.DataTree, data: StockData, settings: BaseModelSettings) -> Scale | None:
    """None for a fit to ages or lengths, and for one that did not save its priors' densities."""
    if not lacks_ages(data, settings) or not {"log_prior", "unconstrained"} <= set(fit.children):
        return None
    priors, outside = stated_priors(fit), _outside_share(fit, data)
    parameters = dict(_parameters(fit, priors))
    parameters |= dict(_catchabilities(fit, priors, data, settings))
    fixed = [name for name, one in parameters.items() if one.is_fixed]
    if sizes := [name for name in fixed if name in SIZES]:
        return Scale(PRIOR, ", ".join(sizes), 1.0, 1.0, outside)
    slopes = {x: one.slope for x, one in parameters.items() if one.slope is not None}
    slopes = {name: slope for name, slope in slopes.items() if name not in fixed}
    size = np.log(np.maximum(_draws(fit, "exploitable_biomass")[:, -1], 1e-300))
    centre = {name: _covariance(size, slope) for name, slope in slopes.items()}
    # Removals set a floor, which narrows a posterior even if only a prior caps it. By Stein's
    # identity, the priors' share of what holds down its upper end and the data's sum to about 1.
    beyond = np.maximum(size - np.quantile(size, 1 - UPPER), 0) / UPPER
    upper = {name: float(np.mean(beyond * slope)) for name, slope in slopes.items()}
    shares = [float(np.clip(sum(parts.values()), 0, 1)) for parts in (centre, upper)]
    if max(shares) >= MOST:
        found = PRIOR, _leading(centre if shares[0] >= MOST else upper)
    elif sum((own := _own_shares(fit)).values()) >= MOST:
        found = OWN, _leading(own)
    else:
        found = _in_the_data(data, outside, fixed)
    return Scale(*found, shares[0], shares[1], outside)


def _leading(shares: Mapping[str, float]) -> str:
    names = sorted(shares, key=shares.__getitem__, reverse=True)
    return ", ".join(name for name in names if shares[name] >= shares[names[0]] / 3)


def _in_the_data(data: StockData, outside: float, fixed: list[str]) -> tuple[str, str]:
    if outside >= MOST:
        spans = data.outside_estimates.groupby("quantity", sort=False)["year"].agg(["min", "max"])
        return OUTSIDE, ", ".join(
            f"{str(quantity).replace('_', ' ')} in {first:.0f}" + f" to {last:.0f}" * (last > first)
            for quantity, first, last in spans.itertuples()
        )
    if absolute := [name for name in index_series(data) if _catchability_key(name) in fixed]:
        return ABSOLUTE, ", ".join(absolute)
    return TRENDS, ", ".join(fixed)


def _parameters(fit: xr.DataTree, priors: Mapping[str, Floats]) -> Iterator[tuple[str, _Parameter]]:
    for name in (*SIZES, FIRST_BIOMASS, GROWTH_RATE):
        if name in fit["posterior"]:
            logs = np.log(_draws(fit, name)) * (-1 if name == GROWTH_RATE else 1)
            yield name, _Parameter(logs, _slope(fit, priors, name, logs))


def _catchabilities(
    fit: xr.DataTree, priors: Mapping[str, Floats], data: StockData, settings: BaseModelSettings
) -> Iterator[tuple[str, _Parameter]]:
    """Those that the study states, of indices that are in proportion to the stock."""
    for at, series in enumerate(index_series(data)):
        fleet = fleet_settings(settings.fleets, series)
        own = fleet.catchability
        if own.stated is None or own.signed_value is not None or fleet.index.follows == "depletion":
            continue
        name = variable_name(
            "catchability" if own.log_value is None else "log_catchability", series
        )
        if own.is_derived:
            logs = -np.log(_draws(fit, "catchability")[:, at, -1])
            slope = _derived_slope(own, logs)
        elif name in fit["posterior"]:
            logs = -(_draws(fit, name) if own.value is None else np.log(_draws(fit, name)))
            slope = _slope(fit, priors, name, logs)
        else:
            continue
        yield _catchability_key(series), _Parameter(logs, slope)


def _catchability_key(series: str) -> str:
    return f"fleets.{series}.catchability"


def _slope(
    fit: xr.DataTree, priors: Mapping[str, Floats], name: str, logs: Floats
) -> Floats | None:
    """It is found on the sampler's unbounded scale, where a prior's bounds are slopes too."""
    if name not in priors or not np.ptp(logs):
        return None
    points = fit["unconstrained"]["point"]
    label = name if name in points["parameter"] else f"{name}_unit"
    raw = points.sel(parameter=label).to_numpy().ravel()
    density = Polynomial.fit(raw, priors[name].ravel(), min(4, np.unique(raw).size - 1))
    return np.asarray(-density.deriv()(raw) * _covariance(raw, logs) / logs.var())


def _derived_slope(settings: CatchabilitySettings, logs: Floats) -> Floats | None:
    """A fit does not save the prior of a q that is no parameter, so it is taken as lognormal."""
    if not isinstance(prior := settings.stated, Prior) or prior.is_vague:
        return None
    quantiles = prior.quantile([0.1587, 0.5, 0.8413])
    low, middle, high = quantiles if settings.value is None else np.log(quantiles)
    return np.asarray((logs + middle) / ((high - low) / 2) ** 2)


def _outside_share(fit: xr.DataTree, data: StockData) -> float:
    """The outside estimates' share of the precision of what they measure."""
    if "outside_estimate_expected" not in fit["posterior"]:
        return 0.0
    variances = np.log(_draws(fit, "outside_estimate_expected")).var(axis=0)
    return float(min((variances / stated_variance(data.outside_estimates)).sum(), 1.0))


def _own_shares(fit: xr.DataTree) -> dict[str, float]:
    """Each of a user's terms' share of the precision of log biomass, in the year where it is most.

    That is the term's curvature along log biomass, times the variance of that.
    """
    added, shares = recorded_terms(fit), {}
    logs = np.log(np.maximum(_draws(fit, "exploitable_biomass"), 1e-300)).T
    groups = dict.fromkeys(added.observed, "log_likelihood")
    for name, group in (groups | dict.fromkeys(added.potentials, POTENTIALS)).items():
        term = fit[group][name].to_numpy().reshape(logs.shape[1], -1).sum(axis=1)
        each = (-Polynomial.fit(x, term, 2).deriv(2)(0.0) * x.var() for x in logs if np.ptp(x))
        shares[name] = float(max(each, default=0.0))
    return shares


def _draws(fit: xr.DataTree, name: str) -> Floats:
    values = fit["posterior"][name].to_numpy()
    return np.asarray(values.reshape(-1, *values.shape[2:]), dtype=float)


def _covariance(first: Floats, second: Floats) -> float:
    return float(np.mean((first - first.mean()) * second))
