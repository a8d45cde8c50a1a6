"""The settings of a surplus-production model."""

from typing import Literal, Self

from pydantic import Field, model_validator

from conditioning.settings.fleets import FleetSettings
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.priors import NonNegativeParameter, PositiveParameter, lognormal
from conditioning.support.settings import Positive


class ModelSettings(BaseModelSettings):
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
