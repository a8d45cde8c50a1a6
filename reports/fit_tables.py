"""Tidy tables of what a fit observed and expected, and of its curves and yearly parameters."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.stock_settings import StockSettings
from conditioning.diagnostics.compositions import Compositions, compositions_in, labels_along
from conditioning.diagnostics.influence.sources import table_of
from conditioning.models.parts.francis import suggested_multipliers
from conditioning.support.arrays import Floats
from reports import lookup, own_terms
from reports.numbers_tables import numbers_parameters
from reports.predictions import predictions
from reports.state_tables import estimates_at_age

BY_YEAR = "_by_year"
_OF_FLEETS = ("fishing_mortality", "harvest_rate", "removals", "dead_discards")


def tidy_tables(fit: xr.DataTree, stock: StockSettings) -> dict[str, pd.DataFrame]:
    """One fit's rows of each table that it has any for."""
    samples = list(compositions_in(fit))
    parts = {
        "composition_fits": map(_composition_fits, samples),
        "sample_sizes": _sample_sizes(fit, samples),
        "observation_fits": _observation_fits(fit),
        own_terms.TABLE: own_terms.own_term_fits(fit),
        "numbers_parameters": numbers_parameters(fit),
        "schedules": _schedules(fit, stock),
        "fleet_estimates": _fleet_estimates(fit, stock),
        "estimates_at_age": estimates_at_age(fit, stock),
        "varying_parameters": _varying_parameters(fit),
    }
    tables = {}
    for name, rows in parts.items():
        if found := list(rows):
            table = tables[name] = pd.concat(found, ignore_index=True)
            table.insert(0, "model", fit.attrs["model"])
            table.insert(1, "area", fit.attrs["area"])
    return tables


def _summary(draws: Floats) -> dict[str, Floats]:
    """Of draws [draw, ...], flattened."""
    quantiles = np.quantile(draws, [0.5, 0.025, 0.975], axis=0).reshape(3, -1)
    return dict(zip(("median", "lower", "upper"), quantiles, strict=True))


def _composition_fits(found: Compositions) -> pd.DataFrame:
    """A row for each bin of each sample. There can be very many, so they are rounded."""
    cells = rows, bins = np.nonzero(found.present)
    names = ["series", "part", "method", "sample_id", "year", "lower_length", "upper_length"]
    table = found.samples.reindex(columns=[*names, "measure"]).take(rows).reset_index(drop=True)
    table.insert(0, "table", found.name)
    return table.assign(
        sex=found.sexes[cells],
        bin=found.bins["edge"].to_numpy(float)[bins],
        observed=found.observed[cells].round(6),
        expected=found.expected[cells].round(6),
        residual=found.residuals[cells].round(3),
        sample_size=found.sizes[rows, 0].round(3),
        effective_size=found.effective_sizes[rows].round(3),
        one_step_ahead=found.one_step_ahead[cells].round(3),
    )


def _sample_sizes(fit: xr.DataTree, every: list[Compositions]) -> Iterator[pd.DataFrame]:
    if not every:
        return
    keys = ["table", "series", "group"]
    francis = suggested_multipliers(fit).drop(columns="samples")
    francis = francis.rename(columns={"multiplier": "francis_multiplier"})
    for found in every:
        # McAllister and Ianelli's size is the ratio of these sums.
        binomial = (found.expected * (1 - found.expected)).sum(axis=1)
        squares = ((found.observed - found.expected) ** 2).sum(axis=1)
        inverse = squares / np.maximum(binomial, 1e-300)
        samples = found.samples.assign(
            table=found.name, size=found.effective_sizes, inverse=inverse
        )
        table = samples.groupby(keys, sort=False).agg(
            likelihood=("likelihood", lambda names: ", ".join(dict.fromkeys(names))),
            samples=("year", "size"),
            input_size=("sample_size", "mean"),
            effective_size=("size", "mean"),
            implied_size=("inverse", "mean"),
        )
        table["implied_size"] = 1 / table["implied_size"]
        yield table.reset_index().merge(francis, "left", keys)


def _observation_fits(fit: xr.DataTree) -> Iterator[pd.DataFrame]:
    for one in predictions(fit):
        names = {"table": table_of(one.kind), "series": one.series, "part": one.part}
        lower, upper = np.nanquantile(one.replicated, [0.025, 0.975], axis=0)
        yield pd.DataFrame(names | {"measure": one.measure, "year": one.years}).assign(
            gear=one.gears,
            sex=np.asarray(one.labels.get("sex", "")),
            age=np.asarray(one.labels.get("age", np.nan)),
            observed=one.observed,
            expected=np.median(one.expected, axis=0),
            lower=lower,
            upper=upper,
            residual=one.residuals,
            one_step_ahead=one.one_step_ahead,
        )


def _schedules(fit: xr.DataTree, stock: StockSettings) -> Iterator[pd.DataFrame]:
    """A curve has rows for each unbroken run of the years in which it holds."""
    output = f"{stock.spawning_unit} per {stock.number_unit}"
    units = {"natural_mortality": "per year", "mean_length": "cm", "length_sd": "cm"}
    units |= {"weight": stock.body_unit, "selectivity": "relative"}
    units["fecundity"] = output if stock.spawning_unit else stock.body_unit
    for by in ("age", "length"):
        if not lookup.has(fit, "detail", name := f"schedules_at_{by}"):
            continue
        variable = lookup.variable(fit, "detail", name)
        labels, points = labels_along(variable, 2), variable[variable.dims[3]].to_numpy()
        runs = [
            (row, run[0], run[-1])
            for row, listed in enumerate(labels.pop("years"))
            for years in [np.array(listed.split(), dtype=int)]
            for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
        ]
        rows, first, last = np.repeat(runs, points.size, axis=0).T
        place = np.tile(np.arange(points.size), len(runs))
        summary = _summary(lookup.draws(variable))
        table = labels.take(rows).assign(first_year=first, last_year=last, by=by, at=points[place])
        table = table.assign(
            **{key: one[rows * points.size + place] for key, one in summary.items()}
        )
        yield table.assign(unit=table["quantity"].map(units).fillna("fraction"))


def _fleet_estimates(fit: xr.DataTree, stock: StockSettings) -> Iterator[pd.DataFrame]:
    """Of a model with discards or continuous fishing. Fleets that have none are left out."""
    if not lookup.has(fit, "detail", "fleet_dead_discards"):
        return
    for quantity in _OF_FLEETS:
        if not lookup.has(fit, "detail", f"fleet_{quantity}"):
            continue
        variable = lookup.variable(fit, "detail", f"fleet_{quantity}")
        unit = stock.unit if quantity in ("removals", "dead_discards") else "per year"
        for fleet in variable["fleet"].values:
            draws = lookup.draws(variable.sel(fleet=fleet))
            if (draws > 1e-12).any():
                labels = {"quantity": quantity, "fleet": fleet, "year": variable["fishing_year"]}
                yield pd.DataFrame(labels | _summary(draws) | {"unit": unit})


def _varying_parameters(fit: xr.DataTree) -> Iterator[pd.DataFrame]:
    for name in map(str, fit["detail"].data_vars if "detail" in fit.children else ()):
        if name.endswith(BY_YEAR):
            variable = lookup.variable(fit, "detail", name)
            labels = {"parameter": name.removesuffix(BY_YEAR), "year": variable["year"]}
            yield pd.DataFrame(labels | _summary(lookup.draws(variable)))
