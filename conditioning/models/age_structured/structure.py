"""The years, sexes, ages, fleets and biology of one area's model. No PyMC or Numba here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from conditioning.data.biology import BeforeSpawning, before_spawning, biology_ages, has_biology
from conditioning.data.stock_data import COMBINED
from conditioning.data.tables.biology import BEFORE_SPAWNING
from conditioning.models.age_structured.age_evidence import (
    as_compositions,
    in_single_ages,
    sliced_into_ages,
    summed_over_lengths,
)
from conditioning.models.age_structured.fishing_layout import FishingLayout
from conditioning.models.age_structured.growth_defaults import usual_ages
from conditioning.models.age_structured.life_history import LifeHistory
from conditioning.models.age_structured.life_parameters import LifeParameters
from conditioning.models.age_structured.mortality import tabled_mortality
from conditioning.models.age_structured.observed_rows import has_sexed_means, measured_series
from conditioning.models.parts.composition_checks import assembled_needs
from conditioning.models.parts.composition_data import DIMENSIONS, Composition, read_compositions
from conditioning.models.parts.defaults import DEVIATION_SD
from conditioning.models.parts.numbers_data import read_numbers, selected_numbers
from conditioning.models.parts.numbers_groups import NumbersGroups
from conditioning.models.parts.timeline import Timeline
from conditioning.settings.choices import DEFINITION, STRUCTURE
from conditioning.settings.priors import central_value, starting_value
from conditioning.settings.selectivity import Flat, Logistic, SelectivityCurve, Shared
from conditioning.settings.varying import varying_in
from conditioning.support.arrays import Booleans, Floats, Integers

TWO_SEXES = ("female", "male")
FEWEST_YEARS_TO_DRIFT = 10  # with ages, before a fishery's curve drifts by default
WIDEST_SPAN = 20  # of ages, beyond which an older plus group does not widen yearly deviations


@dataclass(frozen=True, eq=False)
class Structure(FishingLayout):
    """Settings with their defaults filled in from the data. Biology is [year, sex, age]."""

    is_at_start: bool = False

    @cached_property
    def needs_assembly(self) -> bool:
        """Whether the model has a part that the kernel for tabled biology and pulses lacks."""
        return any(
            [
                self.settings.fishing == "continuous",
                self.settings.has_biology_from_parameters or "fecundity" in self.data.biology,
                any(key != "recruitment.regime" for key, _ in varying_in(self.settings)),
                self.settings.recruitment.needs_assembly or self.settings.initial.on_curve,
                self.settings.has_states or self.settings.initial.kind == "numbers",
                any(column in self.data.biology for column in BEFORE_SPAWNING),
                "cv" in self.data.removals,
                len(self.data.numbers_at_age),
                len(self.data.lengths) or len(self.data.conditional_ages),
                any(assembled_needs(self.data, self.settings.fleets)),
                "timing" in self.data.indices,
                bool(measured_series(self.data, self.settings)),
                any(self.fleet(name).index.follows != "abundance" for name in self.fleets),
                any(self.fleet(name).fishing_keys for name in self.fleets),
                any(fleet.has_more_than_a_curve for fleet in self.settings.fleets.values()),
            ]
        )

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.years, self.data.covariates, self.settings.choose)

    @cached_property
    def sexes(self) -> tuple[str, ...]:
        tables = (self.data.tables[name] for name in ("biology", "numbers_at_age", *DIMENSIONS))
        is_sexed = any("male" in table["sex"].unique() for table in tables)
        is_sexed |= has_sexed_means(self.data, self.settings)
        count: int = self.settings.sexes or 0
        count = count or self.settings.choose("sexes", 1 + is_sexed, STRUCTURE)
        return TWO_SEXES if count == 2 else (COMBINED,)

    @cached_property
    def ages(self) -> Integers:
        return self._ages_within(*usual_ages(self.data, self.settings))

    @cached_property
    def varying_cohorts(self) -> Integers:
        starts = {"free": self.cohorts[0], "unfished": self.years[0], "numbers": self.years[1]}
        start = starts[self.settings.initial.kind]
        first, last = self.settings.recruitment.years or (start, self.years[-1])
        return self.cohorts[(self.cohorts >= first) & (self.cohorts <= last)]

    @cached_property
    def has_deviation(self) -> Booleans:
        """[cohort] whether its recruitment has a deviation, estimated or fixed."""
        settings = self.settings.recruitment
        listed = np.isin(self.cohorts, [*self.varying_cohorts, *settings.deviations])
        if self.settings.initial.kind == "numbers":
            listed &= self.cohorts >= self.years[0]
        return listed & ~np.isin(self.cohorts, list(settings.multiples))

    @cached_property
    def free_ages(self) -> Integers:
        """Whose numbers in the first year are parameters of their own."""
        if self.settings.initial.kind != "numbers":
            return self.ages[:0]
        is_multiple = self.years[0] in self.settings.recruitment.multiples
        return self.ages[int(is_multiple or self.has_deviation[self.ages.size - 1]) :]

    @cached_property
    def fleets(self) -> tuple[str, ...]:
        """The fishing fleets, then the surveys."""
        series = [*self.data.indices["series"].unique(), *self._years_sampled]
        series += measured_series(self.data, self.settings)
        return tuple(dict.fromkeys([*self.data.fishing_fleets, *series]))

    def selectivity(self, name: str) -> SelectivityCurve | Shared:
        """A fleet without samples to estimate a curve from selects like the reference fleet."""
        curve, sampled = self.fleet(name).selectivity, self._years_sampled.get(name, 0)
        key, choose = f"fleets.{name}.selectivity", self.settings.choose
        if curve is None and self.fleet(name).fishing_at_age:
            return Flat()  # which its F at age then shapes
        if curve is None and self.settings.growth:
            by = "length" if name in self._measured_series else "age"
            if choose(f"{key}.by", by, STRUCTURE, setting=key) == "length":
                return Logistic(by="length")
        if curve is None and self.fleet(name).age_selectivity:
            return Flat()
        if curve is None and name != self.reference_fleet:
            kind = "logistic" if sampled else "shared"
            if choose(f"{key}.kind", kind, STRUCTURE, setting=key) == "shared":
                return Shared(fleet=self.reference_fleet)
        curve = curve or Logistic()
        if name in self.data.fishing_fleets and isinstance(curve, Logistic) and curve.is_left_open:
            variation = "random-walk" if sampled >= FEWEST_YEARS_TO_DRIFT else "constant"
            if choose(f"{key}.variation", variation, STRUCTURE) == "random-walk":
                annual_sd = self._annual_sd(key) if curve.annual_sd is None else curve.annual_sd
                return curve.model_copy(update={"variation": "random-walk", "annual_sd": annual_sd})
        return curve

    def _annual_sd(self, key: str) -> float:
        """The ages that a fishery meets shift from year to year, as well as over the years."""
        usual = DEVIATION_SD["annual"][1] * min(int(np.ptp(self.ages)), WIDEST_SPAN)
        return self.settings.choose(f"{key}.annual_sd", round(usual, 2), STRUCTURE, earlier=0.0)

    @cached_property
    def _years_sampled(self) -> dict[str, int]:
        """The number of years with a composition of any kind, by series."""
        tables = [self.data.tables[name] for name in DIMENSIONS]
        tables.append(selected_numbers(self.data, self.settings.fleets))
        rows = pd.concat([table[["series", "year"]] for table in tables])
        return dict(rows.groupby("series", sort=False)["year"].nunique())

    @cached_property
    def _measured_series(self) -> set[str]:
        return set(self.data.lengths["series"].unique())

    def curve_owner(self, name: str) -> str | None:
        """The fleet whose curve this one has, or None if the sharing goes round in a circle."""
        visited = set()
        while isinstance(selectivity := self.selectivity(name), Shared):
            if name in visited:
                return None
            visited.add(name)
            name = selectivity.fleet
        return name

    @cached_property
    def curves(self) -> dict[str, SelectivityCurve]:
        """By the fleet that owns each."""
        owners = [self.curve_owner(name) for name in self.fleets]
        curves = {owner: self.selectivity(owner) for owner in owners if owner is not None}
        return {
            owner: curve for owner, curve in curves.items() if isinstance(curve, SelectivityCurve)
        }

    @cached_property
    def compositions(self) -> list[Composition]:
        return self.compositions_in("ages")

    @cached_property
    def length_compositions(self) -> list[Composition]:
        return self.compositions_in("lengths")

    @cached_property
    def conditional_compositions(self) -> list[Composition]:
        return self.compositions_in("conditional_ages")

    @property
    def every_composition(self) -> list[Composition]:
        return [*self.compositions, *self.length_compositions, *self.conditional_compositions]

    def compositions_in(self, table: str) -> list[Composition]:
        settings = self.settings
        given = self.data, settings.fleets, self.ages, self.sexes, settings.choose
        return read_compositions(*given, table, tuple(settings.ageing_error))

    @cached_property
    def numbers(self) -> NumbersGroups:
        """The numbers at age that are fitted, and their parameters."""
        fleets, ages = self.settings.fleets, self.ages
        return NumbersGroups(
            read_numbers(self.data, fleets, ages), fleets, ages, self.settings.choose
        )

    @cached_property
    def age_evidence(self) -> list[Composition]:
        """Rough ages from every kind of composition, but for those of discards."""
        aged = (*self.compositions, *summed_over_lengths(self.conditional_compositions))
        evidence = [in_single_ages(one, int(self.ages[-1])) for one in aged]
        evidence += as_compositions(self.numbers.series, self.ages)
        if self.length_compositions:
            weight = self.life_history.weight_in("", 0.5).at(0)
            sizes = (self.sex_shares @ one for one in (*self.central_length, weight))
            evidence += sliced_into_ages(self.length_compositions, self.ages, *sizes)
        return [one for one in evidence if one.part != "discarded"]

    @cached_property
    def life_history(self) -> LifeHistory:
        """In NumPy. Any parameters of biology are at their priors' centres, and do not vary."""
        return self._life_in(self.years)

    @cached_property
    def at_start(self) -> "Structure":
        """With those parameters where the search for the mode starts. No prior may depend on it."""
        return self if self.is_at_start else replace(self, is_at_start=True)

    def _life_in(self, years: Integers) -> LifeHistory:
        typical = starting_value if self.is_at_start else central_value
        layout = years, self.sexes, self.ages
        return LifeHistory(LifeParameters(self.data, self.settings, *layout, typical))

    def biology(self, column: str, series: str = "") -> Floats:
        """Length or weight, of the stock or of the fish that a series meets."""
        life = self.life_history
        if column == "length":
            return life.mean_length(self.size_time(series) if series else 0.5, series).every_year
        return life.weight_in(series, self.size_time(series) if series else 0.0).every_year

    @cached_property
    def weight(self) -> Floats:
        return self.biology("weight")

    @cached_property
    def fleet_weight(self) -> Floats:
        """[year, fleet, sex, age]"""
        return np.stack([self.biology("weight", name) for name in self.fleets], axis=1)

    @cached_property
    def length(self) -> Floats | None:
        """At mid-year, if it follows from growth."""
        if self.settings.growth:
            return self.biology("length")
        if not has_biology(self.data, "length", self.sexes):
            return None
        is_complete = biology_ages(self.data, "length")[0] <= self.ages[0]
        return self.biology("length") if is_complete else None

    @property
    def length_edges(self) -> Floats | None:
        """The lower edges of the model's bins. None without growth."""
        return self.life_history.length_edges

    @cached_property
    def length_bounds(self) -> Floats:
        """[length + 1] the ends of the model's bins. The last is as wide as the one before."""
        edges = self.length_edges
        assert edges is not None
        return np.append(edges, 2 * edges[-1] - edges[-2])

    @cached_property
    def central_length(self) -> tuple[Floats, Floats]:
        """The mean and SD [sex, age] at mid-year, in a model with growth."""
        return self.life_history.mean_length(0.5).at(0), self.life_history.length_sd(0.5).at(0)

    @cached_property
    def maturity(self) -> Floats:
        """[year, age] of females. Fish do not spawn in the year that they are spawned."""
        return self.life_history.maturity.every_year

    @cached_property
    def fecundity(self) -> Floats:
        """Female spawning biomass, or spawning output, per fish."""
        return self.life_history.fecundity.every_year

    def _fecundity_in(self, years: Integers) -> Floats:
        return self._life_in(years).fecundity.every_year

    @cached_property
    def sex_shares(self) -> Floats:
        return self.life_history.sex_shares

    @cached_property
    def tabled_mortality(self) -> Floats:
        """0 for a sex whose mortality is a setting."""
        return self._mortality_in(self.years)

    def _mortality_in(self, years: Integers) -> Floats:
        return tabled_mortality(self._life_in(years).life)

    @cached_property
    def typical_mortality(self) -> Floats:
        """[sex, age] of the unfished stock, from both the table and the settings."""
        return self._life_in(self.unfished_years).mortality.every_year.mean(axis=0)

    @cached_property
    def unfished_years(self) -> Integers:
        """Whose mean biology the unfished stock has. Held years may lie beyond a peel's end."""
        stated, choose = self.settings.unfished_years, self.settings.choose
        if stated:
            reached = [min(year, int(self.years[-1])) for year in stated]
            first, last = choose("unfished_years", reached, STRUCTURE, given=list(stated))
        else:
            start = [int(self.years[0])] * 2
            first, last = choose("unfished_years", start, DEFINITION, is_alike=self._is_as_at_first)
        return np.arange(first, last + 1)

    def _is_as_at_first(self, span: list[int]) -> bool:
        years = np.array([self.years[0], span[0]])
        shares = before_spawning(self.data, years, self.ages).mortality
        schedules = self._fecundity_in(years), self._mortality_in(years), shares
        return all(np.array_equal(*both) for both in schedules)

    @cached_property
    def unfished_fecundity(self) -> Floats:
        """[sex, age]"""
        return self._fecundity_in(self.unfished_years).mean(axis=0)

    @cached_property
    def unfished_mortality(self) -> Floats:
        """[sex, age] as tabled."""
        return self._mortality_in(self.unfished_years).mean(axis=0)

    @cached_property
    def unfished_before_spawning(self) -> BeforeSpawning:
        """[age]"""
        given = self.data, self.unfished_years, self.ages, self.settings.spawning_timing
        return BeforeSpawning(*(shares.mean(axis=0) for shares in before_spawning(*given)))

    @cached_property
    def covariate_years(self) -> Integers:
        """The years of spawning whose conditions unfished recruitment is the mean of."""
        recruitment, covariates = self.settings.recruitment, self.data.covariates
        tabled = covariates.loc[covariates["name"] == recruitment.covariate, "year"].to_numpy(int)

        def within(span: Sequence[int] | Integers) -> Integers:
            return np.sort(tabled[(tabled >= span[0]) & (tabled <= span[1])])

        if recruitment.covariate_years or not tabled.size:
            return within(recruitment.covariate_years or (0, 0))
        spawned = within(self.cohorts[[0, -1]] - self.recruitment_lag)[[0, -1]].tolist()
        key = "recruitment.covariate_years"
        return within(
            self.settings.choose(key, spawned, DEFINITION, suits=lambda held: within(held).size > 0)
        )
