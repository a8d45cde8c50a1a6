"""Catch and survey numbers at age as lognormal observations (Nielsen and Berg 2014).

log catch = log(fish caught) - log(scaling) + error
log index = log q + power * log(fish present) + error
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.stock_data import COMBINED, StockData
from conditioning.data.tables.numbers_at_age import CATCH, SURVEY
from conditioning.models.parts import numbers_errors as errors
from conditioning.models.parts.compositions import summed
from conditioning.models.parts.names import add_observation_dimension, variable_name
from conditioning.models.parts.numbers_data import NumbersSeries, typical_numbers
from conditioning.models.parts.numbers_groups import NumbersGroups, Slot
from conditioning.models.parts.parameters import detail, parameter
from conditioning.settings.numbers_at_age import Grouped
from conditioning.settings.priors import lognormal
from conditioning.support.arrays import Floats, Integers, Tensor

DIMENSION = "numbers_observation"
LEVEL_SD = 10.0  # of log catchability about a rough value, so in effect flat
SCALING = lognormal(1.0, 1.0)
Seen = Callable[[NumbersSeries, Integers], Tensor]


class FutureSample(NamedTuple):
    """What a series would observe in a later year: q * numbers ** power, with median-1 errors."""

    cells: pd.DataFrame  # sex, age and last_age
    catchability: Tensor  # [cell]
    power: Tensor  # [cell]
    covariance: Tensor  # [cell, cell] of the log errors
    last_errors: Tensor  # [cell] the latest log residual, over its SD
    last_years: Integers  # [cell] of those


@dataclass(frozen=True, eq=False)
class ObservedNumbers:
    """Tensors are [cell], over the cells of every series end to end."""

    groups: NumbersGroups
    cells: pd.DataFrame
    log_catchability: Tensor
    power: Tensor
    sd: Tensor  # before any `sd_scaling`
    correlations: dict[str, Tensor]  # by series, [age, age] over its own ages, where estimated
    standardised: Tensor  # the log residual over its SD

    def future(self, name: str) -> FutureSample:
        """As in the latest of its recent years with most cells, with that year's stated errors."""
        one, start = self.groups.named[name], np.argmax(self.cells["series"] == name)
        own = one.pattern
        correlation = pt.as_tensor(np.eye(own.size))
        for sample in (sample for sample in one.samples if sample[0] in own):
            at, members = sample - own[0], one.cells["age"].to_numpy()[sample] - one.ages[0]
            if (given := one.given_covariance(sample)) is not None:
                block = errors.correlation_of(given)
            elif name in self.correlations:
                block = self.correlations[name][np.ix_(members, members)]
            else:
                continue
            correlation = pt.set_subtensor(correlation[np.ix_(at, at)], block)
        cells, at = one.cells.loc[own, ["sex", "age", "last_age"]], start + own
        covariance = correlation * self.sd[at][:, None] * self.sd[at]
        given_by = pt.exp(self.log_catchability[at]), self.power[at], covariance
        latest = one.cells.groupby(["sex", "age"])["year"].transform("idxmax").to_numpy(int)[own]
        last = self.standardised[start + latest], one.cells["year"].to_numpy(int)[latest]
        return FutureSample(cells.reset_index(drop=True), *given_by, *last)


def observe_numbers(
    data: StockData, groups: NumbersGroups, sexes: tuple[str, ...], seen: Seen
) -> ObservedNumbers | None:
    """Add the observed variable `numbers`, if any cell is fitted.

    `seen(series, years)` is [year, sex, age]: the fish that it caught or met in those years.
    """
    if not (series := list(groups.named.values())):
        return None
    labelled = [
        one.cells.assign(series=one.name, kind=CATCH if one.is_catch else SURVEY, has_sd=one.has_sd)
        for one in series
    ]
    cells = pd.concat(labelled, ignore_index=True)
    add_observation_dimension(
        DIMENSION, cells, ("series", "kind", "year", "sex", "age", "last_age")
    )
    logs = pt.log(pt.concatenate([_in_cells(one, groups.ages, sexes, seen) for one in series]))
    power = _by_cell(groups, "power", cells)
    log_catchability = _log_catchability(groups, cells, power, typical_numbers(data, groups.ages))
    centre = log_catchability + power * logs - pt.log(_scaling(groups, "catch_scaling", cells))
    usual_sd = _sd(groups, cells)
    sd = usual_sd * _scaling(groups, "sd_scaling", cells)
    correlations, regressions = _correlations(groups)
    given = cells["value"].to_numpy(float), cells["year"].to_numpy(int), centre, sd, regressions
    residuals = errors.observe_correlated("numbers", DIMENSION, *given)
    for name, values in {"expected": pt.exp(centre), "sd": sd, "residual": residuals}.items():
        detail(f"numbers_{name}", values, (DIMENSION,))
    standardised = (np.log(given[0]) - centre) / sd
    observed = ObservedNumbers(
        groups, cells, log_catchability, power, usual_sd, correlations, standardised
    )
    _record(observed)
    return observed


def _in_cells(one: NumbersSeries, ages: Integers, sexes: tuple[str, ...], seen: Seen) -> Tensor:
    cells = one.cells
    years, year = np.unique(cells["year"].to_numpy(int), return_inverse=True)
    has_age = (ages >= cells[["age"]].to_numpy()) & (ages <= cells[["last_age"]].to_numpy())
    has_sex = np.column_stack([cells["sex"].isin([sex, COMBINED]) for sex in sexes])
    cell, sex, age = np.nonzero(has_sex[:, :, None] & has_age[:, None, :])
    sources = np.ravel_multi_index((year[cell], sex, age), (years.size, len(sexes), ages.size))
    return summed(seen(one, years).ravel(), sources, cell)


def _places(
    groups: NumbersGroups, key: Grouped, cells: pd.DataFrame
) -> tuple[list[Slot], Integers]:
    """The parameters, and [cell] the place of each cell's among them, or -1."""
    by_age = groups.slots(key)
    slots = list(dict.fromkeys(filter(None, by_age.values())))
    places = {pair: slots.index(slot) for pair, slot in by_age.items() if slot}
    pairs = zip(cells["series"], cells["age"], strict=True)
    return slots, np.array([places.get(pair, -1) for pair in pairs], dtype=np.int64)


def _parameter(groups: NumbersGroups, key: Grouped, slot: Slot) -> Tensor:
    setting = groups.setting(key, slot)
    assert setting is not None
    ages = filter(None, [slot.label.replace(",", "-and-")])
    return parameter(variable_name(f"numbers_{key}", slot.series, *ages), setting)


def _by_cell(groups: NumbersGroups, key: Grouped, cells: pd.DataFrame) -> Tensor:
    """1 for a cell that has none."""
    slots, places = _places(groups, key, cells)
    return pt.stack([*(_parameter(groups, key, slot) for slot in slots), np.float64(1)])[places]


def _log_catchability(
    groups: NumbersGroups, cells: pd.DataFrame, power: Tensor, typical: Floats
) -> Tensor:
    """Under the flat prior the sampler moves the index's level at the stock's typical size, which
    hardly depends on the power."""
    slots, places = _places(groups, "catchability", cells)
    flat = [slot for slot in slots if groups.setting("catchability", slot) is None]
    levels = pm.Normal("numbers_level", 0, LEVEL_SD, shape=len(flat)) if flat else pt.zeros(0)
    observed, size = np.log(cells["value"].to_numpy(float)), np.log(typical)
    ages, logs = cells["age"].to_numpy(int) - groups.ages[0], []
    for place, slot in enumerate(slots):
        if slot in flat:
            own = np.flatnonzero(places == place)
            usual = pt.mean(power[own] * size[ages[own]])
            logs.append(levels[flat.index(slot)] + (observed[own].mean() - usual))
        else:
            logs.append(pt.log(_parameter(groups, "catchability", slot)))
    return pt.stack([*logs, np.float64(0)])[places]


def _sd(groups: NumbersGroups, cells: pd.DataFrame) -> Tensor:
    kinds = cells["series"].map(lambda name: groups.settings(name).stated_errors).to_numpy()
    stated, own = cells["variance"].to_numpy(float), _by_cell(groups, "sd", cells)
    is_stated, stated = ~np.isnan(stated), np.nan_to_num(stated, nan=1.0)
    own = pt.where(cells["has_sd"].to_numpy(bool), own, 1.0)
    sd = pt.where(is_stated & (kinds == "least"), pt.sqrt(stated + own**2), own * np.sqrt(stated))
    return sd / np.sqrt(cells["weight"].to_numpy(float))


def _scaling(groups: NumbersGroups, key: str, cells: pd.DataFrame) -> Tensor:
    """[cell] its multiplier. An entry that reaches no cell, as in a peel, has no parameter."""
    entries = [
        (one.name, entry, (entry.name,) if entry.name else (one.name, str(number)))
        for one in groups.series
        for number, entry in enumerate(getattr(one.settings, key), start=1)
    ]
    stated = {label: entry.value for _, entry, label in entries if entry.value is not None}
    built, scaling = dict[tuple[str, ...], Tensor](), pt.ones(len(cells))
    for name, entry, label in entries:
        own = (cells["series"] == name) & cells["year"].isin(entry.years)
        if (own := own & cells["age"].isin(entry.ages or groups.ages)).any():
            if label not in built:
                built[label] = parameter(variable_name(key, *label), stated.get(label, SCALING))
            scaling = pt.set_subtensor(scaling[np.flatnonzero(own)], built[label])
    return scaling


def _correlations(groups: NumbersGroups) -> tuple[dict[str, Tensor], list[errors.Regression]]:
    """The matrices that are estimated, and the regressions that those and the given ones make."""
    steps = pd.DataFrame(list(groups.slots("distance")), columns=["series", "age"])
    distances, matrices, regressions, start = _by_cell(groups, "distance", steps), {}, [], 0
    for name, one in groups.named.items():
        given = [(start + at, one.given_covariance(at)) for at in one.samples if at.size > 1]
        members = np.pad(one.cells["age"].to_numpy(int) - one.ages[0], (start, 0))
        start += len(one.cells)
        if known := [(at, matrix) for at, matrix in given if matrix is not None]:
            regressions.append(errors.known_regression(*zip(*known, strict=True)))
        if not (samples := [at for at, matrix in given if matrix is None]):
            continue
        if one.settings.correlation == "autoregressive":
            own = distances[np.flatnonzero(steps["series"] == name)]
            positions = pt.concatenate([np.zeros(1), pt.cumsum(own)])
            matrices[name] = pt.exp(np.log(0.5) * pt.abs(positions[:, None] - positions))
            regressions.append(errors.autoregression(samples, positions[members]))
        elif one.settings.correlation == "unstructured":
            label = variable_name("numbers_partial_correlation", name)
            matrices[name] = errors.unstructured_correlation(label, one.ages.size)
            regressions.append(errors.regression(samples, members, matrices[name]))
    return matrices, regressions


def _record(observed: ObservedNumbers) -> None:
    """Each survey's catchability and power by age, and each estimated correlation."""
    cells = observed.cells
    surveyed = cells[cells["kind"] == SURVEY].drop_duplicates(["series", "age"])
    surveyed = surveyed.sort_values(["series", "age"])
    if len(at := surveyed.index.to_numpy()):
        add_observation_dimension("survey_cell", surveyed, ("series", "age"))
        catchability = pt.exp(observed.log_catchability[at])
        pm.Deterministic("survey_catchability", catchability, dims="survey_cell")
        detail("survey_power", observed.power[at], ("survey_cell",))
    pairs, values = [], []
    for name, matrix in observed.correlations.items():
        ages = observed.groups.named[name].ages
        rows, columns = np.triu_indices(ages.size, 1)
        pairs.append(pd.DataFrame({"series": name, "age": ages[rows], "other_age": ages[columns]}))
        values.append(matrix[rows, columns])
    if pairs:
        add_observation_dimension("numbers_pair", pd.concat(pairs), ("series", "age", "other_age"))
        detail("numbers_correlation", pt.concatenate(values), ("numbers_pair",))
