"""Trajectories as labelled arrays: recorded by year, joined from chunks, and completed."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import xarray as xr

from closedloop.interface import Decision
from conditioning.operating.model import OperatingModel
from conditioning.support.arrays import Booleans, Floats

RETROSPECTIVE_REPLICATES = 3  # for which every refit's whole series is kept
DERIVED = ("depletion", "harvest_rate")  # worked out from the others, so not saved
EXTINCT = 1e-30  # biomass in any unit; single precision keeps few digits of much less
BY_YEAR = ("replicate", "area", "year")
FISHING_FLEET = "fishing_fleet"  # the dimension "fleet" holds the sectors


class Recorder:
    def __init__(self, model: OperatingModel) -> None:
        self._model, self._first_year = model, int(model.data.years[-1] + 1)
        self._series: dict[str, Floats] = {}
        self._refits: Floats | None = None
        self._kept = len(range(RETROSPECTIVE_REPLICATES)[model.replicates.start :])
        self._kept = min(self._kept, len(model.replicates))
        self._failure: dict[str, str | int] = {}
        self._warning: dict[str, str | int] = {}
        self._degenerate: dict[str, str | int] = {}

    def add(self, year: int, values: Mapping[str, Floats | Booleans]) -> None:
        for name, value in values.items():
            if name not in self._series:
                blank = np.zeros((), bool) if value.dtype == bool else np.nan
                self._series[name] = np.full((self._model.horizon + 1, *value.shape), blank)
            self._series[name][year - self._first_year] = value

    def decision(self, year: int, decision: Decision) -> None:
        self.add(year, {"estimated_biomass": decision.estimated_biomass, "failed": decision.failed})
        if decision.reason and not self._failure:
            self._failure = {"first_failure_year": year, "first_failure": decision.reason}
        if decision.warning and not self._warning:
            self._warning = {"first_warning_year": year, "first_warning": decision.warning}
        if refit := decision.degeneracy:
            self.add(year, {"degenerate": refit.found})
            if refit.sign and not self._degenerate:
                self._degenerate = {"first_degenerate_year": year, "first_degenerate": refit.sign}
        if decision.history is not None and self._kept:
            series, horizon = decision.history[: self._kept], self._model.horizon
            if self._refits is None:
                years = len(self._model.data.years) + horizon
                self._refits = np.full((*series.shape[:2], horizon, years), np.nan)
            self._refits[:, :, year - self._first_year, : series.shape[-1]] = series

    def dataset(self, references: Mapping[str, Floats]) -> xr.Dataset:
        model = self._model
        years = self._first_year + np.arange(model.horizon + 1)
        coords = {"replicate": np.array(model.replicates), "area": list(model.data.areas)}
        coords["year"] = years
        by_fleet = ("replicate", "area", FISHING_FLEET)
        variables = {name: (by_fleet[: value.ndim], value) for name, value in references.items()}
        for name, series in self._series.items():
            among = "fleet" if name == "fleet_removals" else FISHING_FLEET
            dims = BY_YEAR if series.ndim == 3 else ("replicate", "area", among, "year")
            variables[name] = (dims, np.ascontiguousarray(np.moveaxis(series, 0, -1)))
        if "fleet_removals" in variables:
            coords["fleet"] = list(model.settings.sectors)
        if "fleet_catch" in variables:
            coords[FISHING_FLEET] = list(model.data.fishing_fleets)
        if self._refits is not None:
            dims = ("refitted_replicate", "area", "decision_year", "estimated_year")
            variables["estimated_history"] = (dims, self._refits)
            coords["refitted_replicate"] = np.array(model.replicates[: self._kept])
            coords["decision_year"] = years[:-1]
            coords["estimated_year"] = np.arange(model.data.years[0], years[-1])
        events = self._failure | self._warning | self._degenerate
        return complete(xr.Dataset(variables, coords, events))


def complete(trajectories: xr.Dataset) -> xr.Dataset:
    """Add the `DERIVED` variables."""
    return trajectories.assign(_derived(trajectories.variables))


def _derived(given: Mapping[Any, xr.Variable]) -> dict[str, xr.Variable]:
    removals, biomass = given["removals"], given["exploitable_biomass"]
    rate = removals / biomass.where(removals != 0, 1.0)
    stock, axis = biomass.set_dims(rate.sizes).values, rate.dims.index("year")
    return {
        "depletion": given["spawning_biomass"] / given["unfished_spawning_biomass"],
        "harvest_rate": rate.copy(data=held_after_extinction(rate.values, stock, axis)),
    }


def held_after_extinction(intensity: Floats, biomass: Floats, year_axis: int) -> Floats:
    """A year with no stock has no fishing intensity of its own, and keeps the last that had one.

    Counted as unfished, such years would make the procedure that ended the stock look cautious.
    """
    extinct = biomass < EXTINCT
    if not extinct.any():
        return intensity
    held, extinct = np.moveaxis(intensity, year_axis, 0).copy(), np.moveaxis(extinct, year_axis, 0)
    for year in range(1, len(held) - 1):  # the last has no fishing
        held[year] = np.where(extinct[year], held[year - 1], held[year])
    return np.moveaxis(held, 0, year_axis)


def join(chunks: Sequence[xr.Dataset]) -> xr.Dataset:
    """Chunks in the order of their replicates, as one."""
    variables = {}
    for name in dict.fromkeys(name for chunk in chunks for name in chunk.variables):
        parts = [chunk.variables[name] for chunk in chunks if name in chunk.variables]
        along = parts[0].dims[0]
        by_replicate = along in ("replicate", "refitted_replicate")
        variables[name] = xr.Variable.concat(parts, along) if by_replicate else parts[0]
    attrs = dict(chunks[0].attrs)
    for event in ("first_failure", "first_warning", "first_degenerate"):
        year = f"{event}_year"
        if found := [chunk.attrs for chunk in chunks if event in chunk.attrs]:
            first = min(found, key=itemgetter(year))
            attrs |= {year: first[year], event: first[event]}
    return xr.Dataset(variables, attrs=attrs)
