"""What the size- and age-structured model predicts for indices, ages and sizes."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy.special import digamma, polygamma

from conditioning.arrays import Integers, Tensor
from conditioning.models.parts.compositions import observe_ages, sampling_order
from conditioning.models.parts.indices import observe_indices
from conditioning.models.parts.names import add_observation_dimension, variable_name
from conditioning.models.parts.outside_estimates import observe_outside_estimates
from conditioning.models.parts.parameters import detail, parameter
from conditioning.models.size_age_structured.selectivity import Selection
from conditioning.models.size_age_structured.structure import SEXES
from conditioning.settings.fleets import index_series
from conditioning.settings.priors import lognormal

SPREAD_EXTRA_SD = lognormal(0.05, 0.6)
SMALLEST_VARIANCE = 1e-8  # of log length, for an age class that is hardly selected


def observe(selection: Selection, mortality: Tensor) -> None:
    structure, model = selection.structure, pm.modelcontext(None)
    data = structure.data
    available = {name: _available(selection, mortality, name) for name in index_series(data)}
    settings = structure.settings
    observe_indices(data, settings.fleets, available, by_row=True, choose=settings.choose)
    _observe_ages(selection, mortality)
    _observe_sizes(selection)
    quantities = ("exploitable_biomass", "spawning_biomass", "harvest_rate")
    observe_outside_estimates(data, {name: model[name] for name in quantities})


def _standing(selection: Selection, mortality: Tensor, name: str, years: Integers) -> Tensor:
    """[year, age] when a series sees them. At the time of the pulse, half of it has been taken."""
    structure, history = selection.structure, selection.history
    timing = structure.fleet(name).timing
    taken = (1 + np.sign(timing - structure.timing)) / 2
    numbers = history.numbers[years] * pt.exp(-timing * mortality)
    return numbers * (1 - taken * history.harvested[years]) if taken else numbers


def _available(selection: Selection, mortality: Tensor, name: str) -> Tensor:
    """[observation] of one index, each with its own gear's selectivity."""
    structure = selection.structure
    rows = structure.data.indices[structure.data.indices["series"] == name]
    years, gears = rows["year"].to_numpy(int) - structure.years[0], None
    if name in structure.surveys:
        gears = rows["gear"].map(structure.gears(name)[0].index).to_numpy(int)
    selected = selection.by_age(name, years, structure.fleet(name).index_in == "weight", gears)
    return pt.sum(_standing(selection, mortality, name, years) * selected, axis=1)


def _observe_ages(selection: Selection, mortality: Tensor) -> None:
    structure = selection.structure
    if not (samples := sampling_order(structure.compositions)):
        return
    series = np.array([one.series for one in samples])
    years = np.array([one.year for one in samples]) - structure.years[0]
    sampled = pt.zeros((len(samples), structure.ages.size))
    for name in np.unique(series).tolist():
        places = np.flatnonzero(series == name)
        numbers = selection.history.numbers[years[places]]
        if name in structure.surveys:
            numbers = _standing(selection, mortality, name, years[places])
        selected = numbers * selection.by_age(name, years[places], weighed=False)
        sampled = pt.set_subtensor(sampled[places], selected)
    observe_ages(structure.compositions, SEXES, sampled[:, None])


def _observe_sizes(selection: Selection) -> None:
    """The mean length of each age in a series' catch, and its spread where the table gives one."""
    structure = selection.structure
    tables = [rows for _, rows in structure.data.sizes.groupby("series", sort=False)]
    if not tables:
        return
    parts = [_lengths(selection, rows) for rows in tables]
    log_mean, variance, extra = (pt.concatenate(part) for part in zip(*parts, strict=True))
    rows, dimension = pd.concat(tables), "size_observation"
    add_observation_dimension(dimension, rows.astype({"age": int}), ("series", "year", "age"))
    detail("size_expected", pt.exp(log_mean), (dimension,))
    per_fish = np.nan_to_num(1 / rows["sample_size"].to_numpy(float))
    sd = pt.sqrt(variance * per_fish + extra**2)
    pm.LogNormal("size", log_mean, sd, observed=rows["length"].to_numpy(float), dims=dimension)
    if (given := np.flatnonzero(rows["cv"].notna())).size:
        _observe_spread(rows.iloc[given], variance[given])


def _lengths(selection: Selection, rows: pd.DataFrame) -> tuple[Tensor, Tensor, Tensor]:
    """[row] of one series: log mean length, the squared cv among fish, and the extra error."""
    structure, name = selection.structure, rows["series"].iloc[0]
    years, at = np.unique(rows["year"].to_numpy(int) - structure.years[0], return_inverse=True)
    ages = rows["age"].to_numpy(int) - structure.ages[0]
    count, first, second = (selection.share(name, years, power)[at, ages] for power in (0, 1, 2))
    shift, variance = first / count, pt.zeros(len(rows))
    log_mean = selection.history.mean[years[at], ages] + (selection.sd**2 / 2)[ages] + pt.log(shift)
    if rows["sample_size"].notna().any():
        variance = pt.exp(selection.sd**2)[ages] * second / (first * shift) - 1
        variance = pt.maximum(variance, SMALLEST_VARIANCE)
    extra = parameter(variable_name("size_extra_sd", name), structure.settings.size_extra_sd)
    return log_mean, variance, extra * np.ones(len(rows))


def _observe_spread(rows: pd.DataFrame, variance: Tensor) -> None:
    """The log of a sample's cv has about the mean and variance that it has for normal lengths."""
    dimension, half = "spread_observation", (rows["sample_size"].to_numpy(float) - 1) / 2
    add_observation_dimension(dimension, rows.astype({"age": int}), ("series", "year", "age"))
    centre = (pt.log(variance) + (digamma(half) - np.log(half))) / 2
    detail("size_spread_expected", pt.exp(centre), (dimension,))
    sd = pt.sqrt(polygamma(1, half) / 4 + parameter("size_spread_extra_sd", SPREAD_EXTRA_SD) ** 2)
    pm.LogNormal("size_spread", centre, sd, observed=rows["cv"].to_numpy(float), dims=dimension)
