"""What a size- and age-structured model chooses from the data, such as its priors' scales."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conditioning.data.stock_data import StockData
from conditioning.dynamics.size_selectivity import NO_LIMIT, integrate
from conditioning.dynamics.survivorship import rough_catch_per_recruit
from conditioning.models.parts.composition_data import mean_proportions
from conditioning.models.parts.defaults import index_defaults, recruits_prior
from conditioning.models.size_age_structured.settings import ModelSettings
from conditioning.models.size_age_structured.structure import Structure
from conditioning.settings.choices import SCALE
from conditioning.settings.priors import Prior, central_value, lognormal
from conditioning.support.arrays import Floats

HEADROOM = 2.0  # the prior's median stock could yield this multiple of the mean removals
SMALLEST_GAIN = 0.005  # of length in a year, for tables that show none


def choose_all(data: StockData, settings: ModelSettings) -> None:
    structure = Structure(data, settings)
    defaults = Defaults(structure)
    _ = structure.reference_fleet, structure.compositions
    _ = defaults.unfished_recruits, defaults.recruit_length
    if structure.has_initial_growth or settings.growth.intercept is None:
        _ = defaults.gain, defaults.middling_length
    for name in structure.fishing_curves:
        structure.drift_sd(name)
    for name in (*structure.fishing_curves, *structure.surveys):
        defaults.full_length(name)
    index_defaults(data, settings.fleets, settings.choose)


@dataclass(frozen=True, eq=False)
class Defaults:
    structure: Structure

    @cached_property
    def lengths(self) -> Floats:
        """[age] over all years. Surveys see small fish best, so theirs come first."""
        rows = self.structure.lengths
        surveyed = rows[rows["series"].isin(self.structure.surveys)]
        means = (
            (surveyed if surveyed["age"].nunique() > 1 else rows).groupby("age")["length"].mean()
        )
        return np.interp(self.structure.ages, means.index.to_numpy(float), means.to_numpy(float))

    @cached_property
    def recruit_length(self) -> float | Prior:
        settings, prior = self.structure.settings, lognormal(float(self.lengths[0]), 0.2)
        return settings.growth.recruit_length or settings.choose(
            "growth.recruit_length", prior, SCALE, given=int(self.structure.ages[0])
        )

    @cached_property
    def middling_length(self) -> float:
        mean, choose = float(self.lengths.mean()), self.structure.settings.choose
        return choose("growth.middling_length", mean, SCALE, setting="growth.intercept")

    @cached_property
    def gain(self) -> Prior:
        """In a year, for a fish of the middling length."""
        mean = max(np.diff(self.lengths).mean(), SMALLEST_GAIN * self.lengths.mean())
        prior, choose = lognormal(float(mean), 0.5), self.structure.settings.choose
        return choose("growth.gain", prior, SCALE, setting="growth.intercept")

    @cached_property
    def mortality(self) -> float:
        return central_value(self.structure.settings.natural_mortality)

    def full_length(self, name: str) -> float | Prior:
        """Near the length of the median age sampled, and above any size limit."""
        structure, stated = self.structure, self.structure.selectivity(name)
        if stated.size_class:
            return float(np.exp(self.limits(name)[0]))
        samples = [one for one in structure.compositions if structure.owner(one.series) == name]
        length = self.lengths.mean()
        if samples:
            cumulative = np.cumsum(mean_proportions(samples, structure.ages))
            length = self.lengths[np.argmax(cumulative >= 0.5)]
        prior = lognormal(1.15 * max(length, stated.size_limit or 0), 0.2)
        return stated.full_length or structure.settings.choose(
            f"size_selectivity.{name}.full_length", prior, SCALE, given=stated.size_limit
        )

    def limits(self, name: str) -> tuple[float, float]:
        """The log lengths outside which a curve is 0."""
        stated = self.structure.selectivity(name)
        lower, upper = stated.size_class or (stated.size_limit, None)
        return np.log(lower) if lower else -NO_LIMIT, np.log(upper) if upper else NO_LIMIT

    def shares(self, name: str) -> Floats:
        """[age] that a fleet selects, at the priors' medians."""
        structure = self.structure
        owner, sd = structure.owner(name), central_value(structure.settings.growth.length_sd)
        full = np.log(central_value(self.full_length(owner)))
        curve = full, central_value(structure.selectivity(owner).width), *self.limits(owner)
        return np.array([integrate(mean, sd, *curve).share for mean in np.log(self.lengths)])

    @cached_property
    def unfished_recruits(self) -> float | Prior:
        structure, settings = self.structure, self.structure.settings
        stated, age = settings.recruitment.unfished_recruits, structure.ages[0]
        return recruits_prior(stated, lambda: self.recruits, structure.data, age, settings.choose)

    @cached_property
    def recruits(self) -> float:
        return self.recruits_for(self.structure.removals)

    def recruits_for(self, removals: Floats) -> float:
        """That sustain the removals with room to spare, if fully selected fish die of F = M."""
        structure, allometry = self.structure, self.structure.settings.weight_at_length
        fishing = self.mortality * self.shares(structure.reference_fleet)
        caught = rough_catch_per_recruit(self.mortality, fishing)
        weighed = caught @ (allometry.coefficient * self.lengths**allometry.exponent)
        per_recruit = np.where(structure.in_numbers, caught.sum(), weighed)
        return HEADROOM * float((removals.mean(axis=0) / per_recruit).sum())
