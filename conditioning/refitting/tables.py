"""A model's real tables, continued with what has arrived since. No PyMC or Numba here.

Each new row is like its series' latest: the same gear, method, timing and stated error.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from conditioning.data.continued import continued_rows, latest_method, latest_sampling
from conditioning.data.stock_data import COMBINED, DATED, StockData, known_by
from conditioning.data.tables.numbers_at_age import oldest_ages
from conditioning.data.tables.removals import WORKED_OUT
from conditioning.data.tables.samples import sample_numbers
from conditioning.models.choices import hold
from conditioning.models.parts.observed import Observed
from conditioning.models.stocks.fitted import RECENT
from conditioning.models.stocks.indices import index_variance
from conditioning.refitting.arrivals import SAMPLED, Arrivals, Design, Series
from conditioning.refitting.known import with_covariates, with_weights
from conditioning.refitting.model import RealModel
from conditioning.refitting.rolling import rolled
from conditioning.settings.fleets import fleet_settings
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats, Integers

ASSUMED_CV = 0.05  # of a limit that stands in for catch at age that is not yet known


def continued(
    real: RealModel, arrivals: Arrivals, roll_forward: bool = True
) -> tuple[StockData, BaseModelSettings]:
    """All that a fresh fit of these data would be given."""
    data, settings, last = real.data, real.settings, arrivals.last_year
    known = {name: data.tables[name] for name in settings.known_tables}
    data = _without_hidden(replace(data.through(last), **known), settings, arrivals)
    tables = {"removals": _removals(data, arrivals)}
    for series, values in arrivals.values.items():
        if (is_seen := arrivals.is_seen(series)).any():
            design = arrivals.designs.get(series)
            rows = _rows(real, series, design, arrivals.years[is_seen], values[is_seen])
            tables[series[0]] = _joined(tables.get(series[0], data.tables[series[0]]), rows)
    data = _with_covariances(replace(data, **tables), int(real.data.catch_years[-1]))
    data = with_covariates(_with_year_in_hand(data, real.data, arrivals), settings, real.data)
    if arrivals.weight_ratios is not None:
        data = with_weights(data, arrivals, int(real.data.years[-1]) + 1)
    if (added := last - int(real.data.years[-1])) < 0:
        settings = hold(data, settings, settings.held)
    return data, rolled(settings, int(real.data.catch_years[-1]), added * roll_forward)


def _joined(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The table gains an extra column only for numbers that the rows have in it."""
    filled = rows.select_dtypes("number").dropna(axis=1, how="all")
    kept = [name for name in rows if name in table or name in filled]
    return pd.concat([one for one in (table, rows[kept]) if len(one)], ignore_index=True)


def _without_hidden(data: StockData, settings: BaseModelSettings, arrivals: Arrivals) -> StockData:
    tables: dict[str, pd.DataFrame] = {}
    for (table, name), year in arrivals.known_to.items():
        if table in DATED and table not in settings.known_tables:
            rows = tables.get(table, data.tables[table])
            is_other = rows["series"] != name if "series" in rows else False
            tables[table] = rows[known_by(rows, year) | is_other].reset_index(drop=True)
    return replace(data, **tables).without_spare_covariances() if tables else data


def _removals(data: StockData, arrivals: Arrivals) -> pd.DataFrame:
    """Those of a year in hand have no rows."""
    rows, count = data.removals, arrivals.years.size - bool(data.stock.year_in_hand)
    if count <= 0:
        return rows
    years, added = arrivals.years[:count], []
    for at, fleet in enumerate(data.fishing_fleets):
        own = rows[rows["fleet"] == fleet].sort_values("year")
        new = own.iloc[[-1] * count].assign(year=years, value=arrivals.removals[:count, at])
        if (counted := ("numbers_at_age", fleet)) in arrivals.values:
            is_counted = arrivals.is_seen(counted)[:count]
            if WORKED_OUT in new and (new[WORKED_OUT] == 1).any():
                new[WORKED_OUT] = np.where(is_counted, 1.0, np.nan)
                new["cv"] = np.where(is_counted, np.nan, ASSUMED_CV)
        elif WORKED_OUT in new:
            new[WORKED_OUT] = np.nan
        added.append(new)
    return _joined(rows[rows["year"] < years[0]], pd.concat(added)).sort_values(
        "fleet", key=lambda x: x.map(data.fishing_fleets.index), kind="stable", ignore_index=True
    )


def _takes_its_limit(real: StockData, arrivals: Arrivals) -> bool:
    """Whether a later year in hand does. Otherwise the study's recent F or catch is assumed."""
    settings, year = real.stock.year_in_hand, int(real.years[-1])
    if settings is None or not arrivals.years.size:
        return False
    is_stated = year in settings.catch and arrivals.last_year > year
    return is_stated or bool(arrivals.is_assumed[-2:-1].any())


def _with_year_in_hand(data: StockData, real: StockData, arrivals: Arrivals) -> StockData:
    if (settings := data.stock.year_in_hand) is None or not _takes_its_limit(real, arrivals):
        return data
    catch = dict(zip(data.fishing_fleets, arrivals.removals[-1].tolist(), strict=True))
    stated = {"catch": {arrivals.last_year: {data.areas[0]: catch}}, "fishing_mortality": {}}
    stock = data.stock.model_copy(update={"year_in_hand": settings.model_copy(update=stated)})
    return replace(data, stock=stock)


def _rows(
    real: RealModel, series: Series, design: Design | None, years: Integers, values: Floats
) -> pd.DataFrame:
    table, name = series
    rows = continued_rows(real.data, table, name).sort_values("year", kind="stable")
    if design is None:
        new = rows.iloc[[-1] * years.size].assign(year=years, value=values)
        return _as_index(real, name, rows, new) if table == "indices" else new
    classes = rows.iloc[[-1] * design.edges.size].assign(sex=COMBINED)
    classes[("length" if table == "lengths" else "age")] = design.edges
    if table in SAMPLED:
        classes = _as_sample(real, series, design, rows, classes)
    else:
        classes = _as_numbers(rows, classes)
    new = classes.iloc[np.tile(np.arange(len(classes)), years.size)]
    new = new.assign(year=years.repeat(len(classes)), value=values.ravel())
    return new[new["value"].notna()]


def _as_index(real: RealModel, name: str, rows: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """It is simulated on the scale of the gear that has no ratio."""
    fleet = fleet_settings(real.settings.fleets, name)
    variance = index_variance(rows.tail(RECENT), fleet.index).mean() or np.nan
    return new.assign(
        gear=new["gear"].mask(new["gear"].isin(list(fleet.catchability.gears)), ""),
        timing=latest_sampling(real.data, "indices", name)[1],
        cv=np.nan if fleet.index.is_normal else np.sqrt(np.expm1(variance)),
        standard_error=np.sqrt(variance) if fleet.index.is_normal else np.nan,
    )


def _as_sample(
    real: RealModel, series: Series, design: Design, rows: pd.DataFrame, classes: pd.DataFrame
) -> pd.DataFrame:
    """Its size is stated as the real ones are, so that the model weights it as it does them."""
    (table, name), samples = series, rows.groupby(sample_numbers(rows))
    sizes = samples["sample_size"].max().astype(float)
    if getattr(fleet_settings(real.settings.fleets, name), table).likelihood != "logistic-normal":
        sizes = sizes.fillna(samples["value"].sum())
    size = design.sample_size or np.median(sizes.tail(RECENT))
    timing = latest_sampling(real.data, table, name)[1]
    classes = classes.assign(sexes="", timing=timing, sample_size=float(size))
    if table != "ages":
        return classes
    last = np.append(design.edges[1:] - 1, 0)
    method = latest_method(real.data, name) if design.method is None else design.method
    return classes.assign(method=method, last_age=np.where(last > design.edges, last, np.nan))


def _as_numbers(rows: pd.DataFrame, classes: pd.DataFrame) -> pd.DataFrame:
    """A class holds the ages of the real cells that fall in it."""
    ages = classes["age"].to_numpy(int)
    column = np.searchsorted(ages, rows["age"].to_numpy(int), side="right") - 1
    recent = rows.assign(oldest=oldest_ages(rows), column=column)
    recent = recent[recent["year"].isin(np.unique(rows["year"])[-RECENT:])]
    usual = recent.astype({"cv": float, "relative_weight": float}).groupby("column")
    usual = usual.agg({"oldest": "max", "cv": "mean", "relative_weight": "mean"})
    oldest, cv, weight = usual.reindex(range(ages.size)).to_numpy(float).T
    last_age = np.where(oldest > ages, oldest, np.nan)
    return classes.assign(last_age=last_age, cv=cv, relative_weight=weight)


def _with_covariances(data: StockData, last: int) -> StockData:
    """A series that has them only by year keeps its latest."""
    rows, numbers = data.numbers_covariance, data.numbers_at_age
    for name, own in data.numbers_covariance.groupby("series"):
        if own["year"].notna().all():
            years = numbers.loc[(numbers["series"] == name) & (numbers["year"] > last), "year"]
            latest = own[own["year"] == own["year"].max()]
            for year in np.setdiff1d(years, own["year"]):
                rows = _joined(rows, latest.assign(year=year))
    return replace(data, numbers_covariance=rows)


class Feeder:
    """Lays any arrivals over the tables that were `continued` with their stand-in."""

    def __init__(self, real: StockData, data: StockData, stand_in: Arrivals) -> None:
        self._removals, self._indices = data.removals_by_fleet(), data.indices["value"].to_numpy()
        self._assumed = None if _takes_its_limit(real, stand_in) else data.assumed
        self._seen = {one: stand_in.is_seen(one) for one in stand_in.values}
        self._series = [one for one in stand_in.values if one[0] == "indices"]

    def observed(self, arrivals: Arrivals) -> Observed:
        removals, assumed = self._removals.copy(), self._assumed
        if arrivals.years.size > (assumed is not None):
            removals[-arrivals.years.size :] = arrivals.removals
            if assumed is not None:
                removals[-1] = assumed.multiplier * removals[:-1][-assumed.years :].mean(axis=0)
        new = np.concatenate([[], *(arrivals.values[x][self._seen[x]] for x in self._series)])
        indices = np.append(self._indices[: self._indices.size - new.size], new).astype(float)
        samples = {
            (*series, int(year)): (design.edges, counts) if np.isfinite(counts).any() else None
            for series, design in arrivals.designs.items()
            for year, counts, is_built in zip(
                arrivals.years, arrivals.values[series], self._seen[series], strict=True
            )
            if is_built
        }
        return Observed(removals, indices, samples)
