"""The settings of a surplus-production model, and whether a study's tables suit them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from conditioning.data.stock_data import StockData
from conditioning.settings.choices import ChoosingSettings
from conditioning.settings.fleets import FleetSettings, fleet_problems, fleet_settings, index_series
from conditioning.settings.outside_estimates import outside_estimate_problems
from conditioning.settings.priors import NonNegativeParameter, PositiveParameter, lognormal
from conditioning.support.problems import Problem
from conditioning.support.settings import Positive


class ModelSettings(ChoosingSettings):
    """A state-space surplus-production (biomass dynamics) model."""

    kind: Literal["surplus-production"] = "surplus-production"
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    """This model's own settings for each fleet or survey, laid over those of `[fleets]`."""
    curve: Literal["schaefer", "fox", "pella-tomlinson"] = "schaefer"
    """The production curve."""
    shape: PositiveParameter | None = None
    """Pella-Tomlinson only: the shape n, where 2 is Schaefer's curve and 1 is Fox's. Unset:
    Lognormal(1.5, 0.4)."""
    growth_rate: PositiveParameter = lognormal(0.3, 0.6)
    """The intrinsic rate of increase r, per year."""
    carrying_capacity: PositiveParameter | None = None
    """Unfished biomass K, in the stock's `unit`. Unset: Lognormal(10 times the largest year's
    removals, 1)."""
    initial_depletion: PositiveParameter = lognormal(0.8, 0.35)
    """The first year's biomass over K, before that year's process error."""
    process_sd: NonNegativeParameter | None = None
    """The log-scale SD of process error, or 0 for none. Unset: `process_variance` applies."""
    process_variance: PositiveParameter | None = None
    """The variance of process error, in place of `process_sd`. Unset: inverse-gamma with shape 5
    and scale 0.035."""
    spawning_fraction: Positive = 0.5
    """Female spawning biomass (SSB) over exploitable biomass."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.shape is not None and self.curve != "pella-tomlinson":
            raise ValueError('shape is only for curve = "pella-tomlinson": remove it, or set curve')
        if self.process_sd is not None and self.process_variance is not None:
            raise ValueError("give process_sd or process_variance, not both")
        return self

    def problems(self, data: StockData) -> list[Problem]:
        problems = [*fleet_problems(data, self.fleets), *outside_estimate_problems(data)]
        message = "A surplus-production model has no body weights, so it cannot count fish."
        remedy = "Convert the series to weight, or use another kind of model."
        problems += [
            Problem("", f"fleets.{name}.{key}", message, remedy)
            for key, names in (
                ("removals_in", data.fishing_fleets),
                ("index_in", index_series(data)),
            )
            for name in names
            if getattr(fleet_settings(self.fleets, name), key) == "numbers"
        ]
        if self.carrying_capacity is None and not data.removals["value"].any():
            message = "Every removal is 0, so nothing sets the scale."
            problems.append(Problem("", "carrying_capacity", message, "Give it a prior."))
        return problems
