"""The choices that the parts make from the data, for any kind of model. No PyMC or Numba here."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from conditioning.data.stock_data import StockData
from conditioning.models.stocks.indices import index_variance
from conditioning.settings.choices import SCALE, STRUCTURE, Choose
from conditioning.settings.fleets import (
    FleetSettings,
    catchability_variation,
    fleet_settings,
    index_series,
)
from conditioning.settings.priors import Prior, lognormal
from conditioning.support.arrays import Floats, Integers

EXTRA_SD = lognormal(0.1, 0.6)  # on top of a stated cv
# Where a cv is missing. The floor stops process errors from threading every observation.
WHOLE_SD = Prior(distribution="lognormal", median=0.2, sd=0.5, lower=0.05)
# Harley, Myers and Dunn (2001) found mean powers of 0.64 to 0.75 in fisheries' catch rates.
HYPERSTABILITY: float | Prior = lognormal(0.75, 0.35)
SCALE_SD = 1.5  # of the default prior on log unfished recruits
# The default sd of deviations in a log or a step, and in a position as a share of its range.
DEVIATION_SD = {"blocks": (0.3, 0.1), "random-walk": (0.05, 0.01), "annual": (0.2, 0.04)}


class IndexDefaults(NamedTuple):
    variation: str  # of catchability
    power: float | Prior
    extra_sd: float | Prior  # unless the settings state it


def index_defaults(
    data: StockData, fleets: Mapping[str, FleetSettings], choose: Choose
) -> dict[str, IndexDefaults]:
    """By series."""
    defaults = {}
    for name in index_series(data):
        fleet, variation = fleet_settings(fleets, name), catchability_variation(data, fleets, name)
        if fleet.catchability.variation == "automatic" and name in data.fishing_fleets:
            variation = choose(f"fleets.{name}.catchability.variation", variation, STRUCTURE)
        power = fleet.catchability.power
        if variation == "random-walk" and _may_be_hyperstable(fleets, name):
            power = choose(
                f"fleets.{name}.catchability.power", HYPERSTABILITY, STRUCTURE, earlier=1.0
            )
        rows = data.indices[data.indices["series"] == name]
        stated = index_variance(rows, fleet.index)
        extra_sd = EXTRA_SD if stated.all() else WHOLE_SD
        if fleet.index.is_normal:
            extra_sd = _scaled(extra_sd, float(np.sqrt(np.mean(rows["value"] ** 2))) or 1.0)
        if fleet.index.added_sd is not None:
            defaults[name] = IndexDefaults(variation, power, 0.0)
            continue
        if fleet.index.extra_sd is None and fleet.index.extra_variance is None:
            key, has_cv = f"fleets.{name}.index.extra_sd", bool(stated.any())
            extra_sd = choose(
                key, extra_sd, SCALE if fleet.index.is_normal else STRUCTURE, given=has_cv
            )
        defaults[name] = IndexDefaults(variation, power, extra_sd)
    return defaults


def _may_be_hyperstable(fleets: Mapping[str, FleetSettings], name: str) -> bool:
    """Another series that shares its q would share that q's unit too."""
    fleet, shared = (
        fleet_settings(fleets, name),
        {one.catchability.shared for one in fleets.values()},
    )
    return fleet.catchability.has_open_power and not fleet.index.is_normal and name not in shared


def _scaled(prior: Prior, factor: float) -> Prior:
    """A lognormal prior in another unit."""
    stated = {key: getattr(prior, key) for key in ("median", "lower")}
    return prior.model_copy(update={key: one * factor for key, one in stated.items() if one})


def recruits_prior(
    stated: float | Prior | None,
    typical: Callable[[], float],
    data: StockData,
    first_age: int,
    choose: Choose,
) -> float | Prior:
    """Of unfished recruits, who are counted at an age and in a unit that follows the weights'."""
    if stated is not None:
        return stated
    given = [int(first_age), data.stock.unit, data.stock.body_unit]
    prior = lognormal(typical(), SCALE_SD)
    return choose("recruitment.unfished_recruits", prior, SCALE, given=given)


class CurveScale(NamedTuple):
    """What a selectivity curve's default priors are scaled by, in age or in length."""

    centre: float  # about where selection reaches a half
    span: float  # from the youngest fish to the oldest
    centre_sd: float


def curve_scale(
    ages: Integers, length: Floats | None, typical_age: float, is_sampled: bool
) -> CurveScale:
    """`length` is [year, sex, age] for a curve in length."""
    axis = ages.astype(float) if length is None else length.mean(axis=(0, 1))
    span, centre = float(np.ptp(axis)) or 1.0, float(np.interp(typical_age, ages, axis))
    return CurveScale(centre, span, span * (0.2 if is_sampled else 0.1))
