"""When and how a model's fleets fish, and when its stock spawns. No PyMC or Numba here."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conditioning.data.biology import BeforeSpawning, before_spawning
from conditioning.models.age_structured.settings import ModelSettings
from conditioning.models.parts.layout import AgeLayout
from conditioning.settings.choices import HEAVY_YEARS, SCALE
from conditioning.support.arrays import Booleans, Floats

WORKED_OUT_CV = 0.05  # such removals are not fitted, so this only scales their wide prior


@dataclass(frozen=True, eq=False)
class FishingLayout(AgeLayout):
    settings: ModelSettings

    @cached_property
    @abstractmethod
    def fleets(self) -> tuple[str, ...]: ...

    @cached_property
    def recruitment_lag(self) -> int:
        """The years from spawning to recruitment."""
        return self.settings.recruitment.lag or int(self.ages[0])

    @cached_property
    def removals(self) -> Floats:
        """[year, fleet]. The year after the last repeats it, in case spawning follows fishing."""
        return self.laid_out(self.data.removals_by_fleet())

    def laid_out(self, fished: Floats) -> Floats:
        """As `removals`, from [fishing year, fishing fleet]."""
        padded = np.pad(fished, ((0, 0), (0, len(self.fleets) - fished.shape[1])))
        return np.vstack([padded, padded[-1] * self.spawns_after_fishing])

    @cached_property
    def largest_removals(self) -> float:
        """In any year. It scales the prior on fitted harvest rates."""
        largest = float(self.removals.sum(axis=1).max())
        return self.settings.choose("largest_removals", largest, SCALE)

    @cached_property
    def before_spawning(self) -> BeforeSpawning:
        """[year, age]"""
        return before_spawning(self.data, self.years, self.ages, self.settings.spawning_timing)

    @cached_property
    def unspawned_years(self) -> int:
        """How many of the first years have recruits that come from no modelled spawners. After free
        numbers at age, the first year's spawners stand in for earlier ones."""
        if self.settings.recruitment.is_walk:
            return self.years.size
        return 1 if self.settings.initial.kind == "numbers" else self.recruitment_lag

    @cached_property
    def spawns_before_recruitment(self) -> bool:
        """Whether a year begins with the spawning that gives its recruits."""
        return self.recruitment_lag == 0 and not self.spawns_after_fishing

    @cached_property
    def recruits_after_fishing(self) -> bool:
        """Whether a year's recruits wait on its own spawners, and so have no part in its catch."""
        is_late = self.recruitment_lag == 0 and self.spawns_after_fishing
        return is_late and not self.settings.recruitment.is_walk

    @cached_property
    def spawns_after_fishing(self) -> bool:
        if "fishing_before_spawning" in self.data.biology:
            return bool(self.before_spawning.fishing.any())
        timing = min(self.fleet(name).timing for name in self.data.fishing_fleets)
        return (
            0 if self.settings.fishing == "continuous" else timing
        ) < self.settings.spawning_timing

    @cached_property
    def is_driven_by_rate(self) -> Booleans:
        """[fishing fleet] whether its F is a parameter, and not solved from its removals."""
        return np.array([self.fleet(name).is_driven_by_rate for name in self.data.fishing_fleets])

    @cached_property
    def heavy_removals(self) -> Booleans:
        """[fishing year, fishing fleet] those whose share of the stock is a parameter: the ones
        that a fit found to make its history unstable, and those left to the catch at age."""
        settings, years = self.settings, self.data.years
        heavy = self.data.worked_out_removals & (settings.fishing == "continuous")
        if settings.may_steady and HEAVY_YEARS in settings.held:
            spans = settings.choose(HEAVY_YEARS, settings.held[HEAVY_YEARS].value, SCALE)
            for fleet, name in enumerate(self.data.fishing_fleets):
                first, last = spans.get(name, (0, 0))
                heavy[:, fleet] |= (years >= first) & (years <= last)
        return heavy & (self.data.removals_by_fleet() > 0) & ~self.is_driven_by_rate

    @cached_property
    def removals_sd(self) -> Floats:
        """[fishing year, fishing fleet] on the log scale; 0 where they are exact, or are 0."""
        stated = [self.fleet(name).removals_cv for name in self.data.fishing_fleets]
        cv = np.array([self.settings.removals_cv if one is None else one for one in stated])
        by_year = np.tile(cv.astype(float), (self.data.years.size, 1))
        rows = self.data.completed("removals").dropna(subset="cv")
        places = [self.data.fishing_fleets.index(name) for name in rows["fleet"]]
        by_year[rows["year"].to_numpy(int) - self.years[0], places] = rows["cv"]
        by_year = np.maximum(by_year, self.settings.heavy_fishing_cv * self.heavy_removals)
        walks = [self.fleet(name).fishing_at_age is not None for name in self.data.fishing_fleets]
        by_year[self.has_catch_at_age & walks] = 0  # that is fitted in their place
        by_year[self.data.worked_out_removals] = WORKED_OUT_CV
        return np.sqrt(np.log1p(by_year**2)) * (self.data.removals_by_fleet() > 0)

    @cached_property
    def has_catch_at_age(self) -> Booleans:
        """[fishing year, fishing fleet]"""
        data, rows = self.data, self.data.numbers_at_age
        years = (rows.loc[rows["series"] == name, "year"] for name in data.fishing_fleets)
        return np.column_stack([np.isin(data.years, own) for own in years])

    def samples_catch(self, series: str) -> bool:
        """Whether a series' samples are drawn from its removals."""
        return series in self.data.fishing_fleets and self.fleet(series).sampled != "at-timing"

    def sampling_time(self, series: str) -> float:
        """When a series sees the stock. NaN is the mean over the year."""
        fleet = self.fleet(series)
        is_spread = self.samples_catch(series) or fleet.sampled == "all-year"
        return np.nan if is_spread and self.settings.fishing == "continuous" else fleet.timing

    def size_time(self, series: str) -> float:
        """When the fish that a series sees have their lengths and weights."""
        return 0.5 if np.isnan(self.sampling_time(series)) else self.fleet(series).timing

    def catch_time(self, fleet: str) -> float:
        """When the fish that a fleet removes have their lengths and weights."""
        return 0.5 if self.settings.fishing == "continuous" else self.fleet(fleet).timing
