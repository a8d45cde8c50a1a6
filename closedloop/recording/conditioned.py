"""An operating model's conditioned past, and the warnings that it calls for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from closedloop.operating_model.growth import growth_strength
from closedloop.operating_model.world import Start
from closedloop.recording.trajectories import BY_YEAR
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F, OF_BOTH_SEXES
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.models.stocks.stocks import RecruitedStock, Stock
from conditioning.models.stocks.twin import padded
from conditioning.operating.model import QUANTILES, OperatingModel
from conditioning.operating.reconditioning import LARGEST_RESCALING
from conditioning.reference_points.quoted import both_sexes_ratio
from conditioning.settings.recruitment import STEEPNESS
from conditioning.support.arrays import Booleans, Floats, aligned

# The unfished level of the operating model's curve, over the assessment's. Depletion is measured
# against the first, and not against the second.
RESCALED, NOT_RESCALED = "unfished_rescaling", "curve_unfished_ratio"
NOTABLE_RATIO = 1.1
WHEN_NEGATIVE = {  # what becomes of growth, by the variable that holds its strength
    "growth_strength": "it does not depend on density there",
    "fitted_growth_strength": "the fit contradicts crowding. Its growth is projected as fitted, up "
    "to the fastest in its history",
}


def describe_past(
    model: OperatingModel,
    start: Start,
    series: Mapping[str, Floats],
    missed: Booleans,
    references: Mapping[str, Floats],
) -> xr.Dataset:
    data, count = model.data, len(model.replicates)
    years = np.append(data.years, data.years[-1] + 1)
    coords = {"replicate": np.array(model.replicates), "area": list(data.areas), "year": years}
    if model.assessments:
        series = {**series, **_also_fitted(start.stocks, len(years))}
    variables: dict[str, Any] = {
        name: (BY_YEAR, values)
        for name, values in series.items()
        if name != MEAN_F or data.stock.mean_fishing_ages
    }
    variables |= {name: (BY_YEAR[: one.ndim], one) for name, one in references.items()}
    if data.stock.shows_both_sexes:
        variables[BOTH_SEXES] = (BY_YEAR, _of_both_sexes(start.stocks, series["spawning_biomass"]))
    for name, by_area in _drawn(model, start).items():
        variables[name] = (BY_YEAR[:2], np.column_stack(by_area))
    if model.assessments:
        assessed = aligned((one.spawning_biomass.T for one in model.assessments), len(years))
        dims = ("area", "year", "quantile")
        variables["assessed_spawning_biomass"] = (dims, assessed.transpose(1, 2, 0))
        coords["quantile"] = list(QUANTILES)
    if start.past_scale is not None:
        variables["removals_scale"] = ("replicate", start.past_scale)
        variables["steady_history"] = ("replicate", np.full(count, start.steady))
        variables["missed_depletion"] = ("replicate", missed)
    return xr.Dataset(variables, coords)


def _also_fitted(stocks: Sequence[Stock], years: int) -> dict[str, Floats]:
    """[replicate, area, year], and NaN for what a stock does not keep."""
    twins, rates = [], []
    for stock in stocks:
        blank = np.nan * stock.spawning_biomass
        twin = (
            stock.dynamic_unfished_spawning_biomass if isinstance(stock, RecruitedStock) else None
        )
        twins.append(blank if twin is None else twin)
        rate = stock.past_mean_fishing
        rates.append(blank if rate is None else np.hstack([rate, blank[:, :1]]))
    return {
        "dynamic_unfished_spawning_biomass": aligned(twins, years),
        MEAN_F: aligned(rates, years),
    }


def _of_both_sexes(stocks: Sequence[Stock], females: Floats) -> Floats:
    """[replicate, area, year]. A stated stock has its unfished ratio of the sexes throughout."""
    both = [one.spawning_biomass_both_sexes for one in stocks]
    ratios = [
        x / one.spawning_biomass for x, one in zip(both, stocks, strict=True) if x is not None
    ]
    years = females.shape[-1]
    return females * np.stack([padded(ratio, years) for ratio in ratios], axis=1)


def both_sexes_references(
    model: OperatingModel, stocks: Sequence[Stock], females: Mapping[str, Floats]
) -> dict[str, Floats]:
    """[replicate, area] the unfished and the lowest spawning biomass, if the study asks."""
    if not model.data.stock.shows_both_sexes:
        return {}
    ratios = {
        "unfished_spawning_biomass": [both_sexes_ratio(stock) for stock in stocks],
        "minimum_spawning_biomass": [stock.both_sexes_ratio for stock in stocks],
    }
    return {x + OF_BOTH_SEXES: females[x] * np.column_stack(one) for x, one in ratios.items()}


def _drawn(model: OperatingModel, start: Start) -> dict[str, list[Floats]]:
    groups = [group for group in start.groups for _ in group.areas]
    curves = [group.curve for group in groups]
    names = ["sd", "autocorrelation"] if curves else []
    if curves and curves[0].kind in STEEPNESS:
        names.append("steepness")
    drawn = {f"recruitment_{name}": [getattr(curve, name) for curve in curves] for name in names}
    for name, is_rescaled in ((RESCALED, True), (NOT_RESCALED, False)):
        levels = [one.level if one.is_rescaled == is_rescaled else None for one in groups]
        if any(level is not None for level in levels):
            same = np.ones(len(model.replicates))
            drawn[name] = [same if level is None else level for level in levels]
    growth = model.settings.growth
    if growth is not None and growth.kind == "density-dependent":
        drawn["growth_strength"] = [
            growth_strength(growth, stock, model.area_data[stock.area], model.randomness)
            for stock in start.stocks
        ]
    own = [x for x in start.stocks if isinstance(x, SizeAgeStock) and growth is None]
    if own and any(stock.growth_strength.any() for stock in own):
        drawn["fitted_growth_strength"] = [stock.growth_strength for stock in own]
    return drawn


def past_warnings(past: xr.Dataset) -> Iterator[str]:
    total = past.sizes["replicate"]
    if count := int(past.get("steady_history", np.zeros(1)).sum()):
        yield (
            f"in {count} of {total} replicates, recruitment alone would have left the stock below "
            "the stated depletion, so their histories have mean recruitment."
        )
    if count := int(past.get("missed_depletion", np.zeros(1)).sum()):
        yield (
            f"{count} of {total} replicates do not start at the stated depletion, which no "
            "multiple of the removals reaches. They are kept."
        )
    yield from _curve_warnings(past)
    for name in (name for name in WHEN_NEGATIVE if name in past):
        for area, count in (past[name] < 0).sum("replicate").to_series().items():
            if count > 0.05 * total:
                yield (
                    f"in {count} of {total} replicates of area {area}, growth was faster when "
                    f"the stock was denser, so {WHEN_NEGATIVE[name]}."
                )


def _curve_warnings(past: xr.Dataset) -> Iterator[str]:
    for name in (name for name in (RESCALED, NOT_RESCALED) if name in past):
        levels = past[name].to_numpy()
        missed, median = np.isnan(levels).any(axis=1), 1.0
        if not np.isnan(levels).all():
            median = float(np.nanmedian(levels))
            if name == RESCALED:
                yield (
                    "its stock-recruit curve is not the assessment's, so it was fitted to the "
                    f"assessed history. Unfished biomass is {median:.2f} times the assessment's "
                    "at the median, and depletion is measured against that."
                )
        if name == RESCALED and missed.any():
            yield (
                f"in {missed.sum()} of {len(missed)} replicates, no unfished biomass within a "
                f"factor of {LARGEST_RESCALING:g} of the assessment's suits both its stock-recruit "
                "curve and the assessed history. They keep the assessment's, and so are not "
                "consistent. Fit a model with this curve and steepness instead."
            )
        is_far = missed.mean() > 0.5 or abs(np.log(median)) > np.log(NOTABLE_RATIO)
        if name == NOT_RESCALED and is_far:
            size = "far from" if missed.mean() > 0.5 else f"{median:.2f} times"
            yield (
                f"its stock-recruit curve has an unfished biomass {size} the assessment's, which "
                "depletion is still measured against. Dynamic depletion follows the curve."
            )
