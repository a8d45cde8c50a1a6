"""What an estimator hands to a rule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from closedloop.interface import Context, Degeneracy, Observations, Truth
from closedloop.outlook import Outlook
from conditioning.support.arrays import Floats, Integers


class PerRecruit(Protocol):
    def spawning_per_recruit(self, harvest_rate: Floats) -> Floats: ...

    def unfished_spawning_per_recruit(self) -> Floats: ...

    def harvest_rate_for(self, spawning_per_recruit: Floats) -> Floats: ...


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The stock at the start of the year, as [replicate, area]. Biomass is NaN after a failure."""

    biomass: Floats  # exploitable
    sd: Floats  # of log biomass
    spawning_biomass: Floats
    unfished_spawning_biomass: Floats
    minimum_spawning_biomass: Floats  # the lowest in the real history
    dynamic_unfished_spawning_biomass: Floats | None = None
    per_recruit: PerRecruit | None = None
    index: Floats | None = None
    history: Floats | None = None  # [replicate, area, year] of biomass, to the decision year
    reason: str = "the estimator gave no estimate"  # of a failure
    degeneracy: Degeneracy | None = None  # of a refit
    spawning_sd: Floats | None = None  # of log SSB, where that is not `sd`
    outlook: Callable[[], Outlook] | None = None  # made only if a rule calls for it, in this year

    @property
    def sd_of_spawning(self) -> Floats:
        return self.sd if self.spawning_sd is None else self.spawning_sd


class Estimator(Protocol):
    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        """Called in each year with a decision."""


def from_biomass(
    context: Context, biomass: Floats, sd: Floats, history: Floats | None = None
) -> Estimate:
    """For an estimator of exploitable biomass alone. The assessment supplies the rest."""
    spawning = context.assessed_spawning_biomass
    return Estimate(
        biomass=biomass,
        sd=sd,
        spawning_biomass=biomass * spawning_ratio(context),
        unfished_spawning_biomass=np.broadcast_to(
            context.assessed_unfished_spawning_biomass, biomass.shape
        ),
        minimum_spawning_biomass=np.broadcast_to(np.nanmin(spawning, axis=1), biomass.shape),
        history=history,
    )


def spawning_ratio(context: Context) -> Floats:
    """[area] spawning over exploitable biomass in the assessment's last year."""
    return context.assessed_spawning_biomass[:, -1] / context.assessed_exploitable_biomass[:, -1]


def assessed_biomass(context: Context, years: Integers) -> Floats:
    """[area, year] the assessment's exploitable biomass, held at its ends outside its years."""
    series = context.assessed_exploitable_biomass
    pairs = zip(series, ~np.isnan(series), strict=True)
    return np.array([np.interp(years, context.assessed_years[at], row[at]) for row, at in pairs])


def chosen_indices(observations: Observations, series: tuple[str, ...]) -> Floats:
    """[replicate, area, series, year]."""
    replicates, areas, years = observations.removals.shape
    chosen = np.empty((replicates, areas, len(series), years))
    for place, name in enumerate(series):
        chosen[:, :, place] = observations.indices.get(name, np.nan)
    return chosen
