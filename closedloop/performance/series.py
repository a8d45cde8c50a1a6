"""The yearly quantities of one operating model under one procedure, by area and in total."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from closedloop.performance.settings import OF_CONTROLS, OUTSIDE_LIMIT, TOTAL
from closedloop.recording.trajectories import EXTINCT, FISHING_FLEET, held_after_extinction
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F
from conditioning.support.arrays import Floats

_BIOMASS_REFERENCES = {
    "depletion": "unfished_spawning_biomass",
    "dynamic_depletion": "dynamic_unfished_spawning_biomass",
    "biomass_over_msy": "msy_spawning_biomass",
}


class Series:
    """Arrays are [area, year, replicate]. A total sums the areas first and takes ratios after.

    The years run to the one after the last decision, at whose start only biomass is known.
    """

    def __init__(self, trajectories: xr.Dataset) -> None:
        self._trajectories = trajectories
        self._arrays: dict[str, Floats] = {}
        areas = tuple(str(area) for area in trajectories["area"].values)
        self._several = len(areas) > 1
        self.areas = (*areas, TOTAL) if self._several else areas
        self.years = trajectories["year"].values
        self.horizon = len(self.years) - 1
        self.replicates = trajectories.sizes["replicate"]

    def has(self, quantity: str) -> bool:
        """Some quantities are recorded only if the study asks for them."""
        if quantity in OF_CONTROLS:
            return "fleet_effort" in self._trajectories
        return quantity not in (MEAN_F, BOTH_SEXES) or quantity in self._trajectories

    def outcomes(self, quantity: str, fleets: Sequence[str] | None = None) -> Floats:
        """One value for each decision. Biomass is what that year's fishing leaves for the next."""
        values = self.yearly(quantity, fleets)
        return values[:, 1:] if _is_biomass(quantity) else values[:, :-1]

    def before(self, quantity: str, fleets: Sequence[str] | None = None) -> Floats:
        """The outcomes a year earlier. NaN in the first year where history does not say."""
        values = self.yearly(quantity, fleets)
        if _is_biomass(quantity):
            return values[:, :-1]
        first = np.full_like(values[:, :1], np.nan)
        if quantity in ("yield", "limit") and not fleets:
            first = self._summed("last_removals")[:, :1]
        return np.concatenate([first, values[:, :-2]], axis=1)

    def yearly(self, quantity: str, fleets: Sequence[str] | None = None) -> Floats:
        """Biomass at the start of each year, and everything else during it."""
        if quantity in _BIOMASS_REFERENCES:
            return self._quotient("spawning_biomass", _BIOMASS_REFERENCES[quantity])
        match quantity:
            case "yield":
                return self._removals(fleets)
            case "yield_change":
                return self._yield_change(fleets)
            case "effort":
                return self._effort(fleets)
            case "carried_quota":
                return self._with_total(self._of_fleets(quantity, fleets, 0.0))
            case "spawning_biomass_change":
                biomass = self._summed("spawning_biomass")
                is_late = "starting_spawning_biomass" in self._trajectories
                start = self._summed("starting_spawning_biomass") if is_late else biomass
                return _ratio(biomass, start[:, :1])
            case "biomass_over_minimum":
                return _ratio(self._summed("spawning_biomass"), self._minimum())
            case "harvest_rate":
                return self._held(self._quotient("removals", "exploitable_biomass"))
            case "harvest_over_msy":
                at_msy = self._read("msy_harvest_rate") * self._read("exploitable_biomass")
                return self._held(_ratio(self._summed("removals"), self._with_total(at_msy)))
            case "spawning_potential_ratio":
                weight = self._read("unfished_spawning_biomass")
                weighted = self._with_total(self._held(self._read(quantity)) * weight)
                return _ratio(weighted, self._summed("unfished_spawning_biomass"))
            case "mean_fishing_mortality":
                weight = np.maximum(self._read("exploitable_biomass"), EXTINCT)
                weighted = self._with_total(self._held(self._read(quantity)) * weight)
                return weighted / self._with_total(weight)
            case "estimation_error":
                return self._quotient("estimated_biomass", "exploitable_biomass") - 1
            case "shortfall":
                missed = self._summed("shortfall")
                return _ratio(missed, missed + self._summed("removals"))
            case "failure":
                return np.minimum(self._summed("failed"), 1.0)
            case "degenerate_refit":
                return np.minimum(self._summed("degenerate"), 1.0)
        return self._summed(quantity)

    def _held(self, intensity: Floats) -> Floats:
        """By area, with or without the total."""
        biomass = self._summed("exploitable_biomass")[: len(intensity)]
        return held_after_extinction(intensity, biomass, year_axis=1)

    def _removals(self, fleets: Sequence[str] | None) -> Floats:
        if not fleets:
            return self._summed("removals")
        by_fleet = self._trajectories.get("fleet_removals")
        if by_fleet is None or not set(fleets) <= set(by_fleet["fleet"].values):
            return self._with_total(self._of_fleets("fleet_catch", fleets, np.nan))
        chosen = by_fleet.sel(fleet=list(dict.fromkeys(fleets))).sum("fleet", skipna=False)
        return self._with_total(self._shaped(chosen))

    def _of_fleets(self, name: str, fleets: Sequence[str] | None, absent: float) -> Floats:
        """By area, the sum over these fishing fleets, or over all."""
        values = self._trajectories.get(name)
        if values is None or not set(fleets or ()) <= set(values[FISHING_FLEET].values):
            return self._shaped(xr.DataArray(absent))
        chosen = values.sel({FISHING_FLEET: list(dict.fromkeys(fleets))}) if fleets else values
        return self._shaped(chosen.sum(FISHING_FLEET, skipna=False))

    def _effort(self, fleets: Sequence[str] | None) -> Floats:
        """Fleets, and then areas, count by their recent catch."""
        if not self.has("effort"):
            return self._summed("effort")
        recent = self._trajectories["recent_catch"]
        if fleets:
            recent = recent.where(recent[FISHING_FLEET].isin(list(fleets)), 0.0)
        spent = (self._trajectories["fleet_effort"].fillna(0.0) * recent).sum(FISHING_FLEET)
        spent = spent.where(self._trajectories["removals"].notnull())
        parts = (self._with_total(self._shaped(one)) for one in (spent, recent.sum(FISHING_FLEET)))
        return self._held(_ratio(*parts))

    def _yield_change(self, fleets: Sequence[str] | None) -> Floats:
        now, before = self.outcomes("yield", fleets), self.before("yield", fleets)
        return np.pad(
            _ratio(now - before, before), [(0, 0), (0, 1), (0, 0)], constant_values=np.nan
        )

    def _minimum(self) -> Floats:
        """The areas reached their lows in different years, so the total's is not their sum."""
        by_area = self._read("minimum_spawning_biomass")
        if not self._several:
            return by_area
        return np.concatenate([by_area, self._read("total_minimum_spawning_biomass")[:1]])

    def _quotient(self, numerator: str, denominator: str) -> Floats:
        return _ratio(self._summed(numerator), self._summed(denominator))

    def _summed(self, name: str) -> Floats:
        if name not in self._arrays:
            self._arrays[name] = self._with_total(self._read(name))
        return self._arrays[name]

    def _with_total(self, values: Floats) -> Floats:
        if not self._several:
            return np.ascontiguousarray(values)
        return np.concatenate([values, values.sum(axis=0, keepdims=True)])

    def _read(self, name: str) -> Floats:
        """NaN for what this operating model does not have."""
        absent = 0.0 if name in (*OUTSIDE_LIMIT, "degenerate") else np.nan
        return self._shaped(self._trajectories.get(name, xr.DataArray(absent)))

    def _shaped(self, values: xr.DataArray) -> Floats:
        sizes = {name: self._trajectories.sizes[name] for name in ("area", "year", "replicate")}
        return values.variable.astype(float).set_dims(sizes).values


def _is_biomass(quantity: str) -> bool:
    return "biomass" in quantity or "depletion" in quantity


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Nothing out of nothing is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = numerator / denominator
    ratio[(numerator == 0) & (denominator == 0)] = 0.0
    return ratio
