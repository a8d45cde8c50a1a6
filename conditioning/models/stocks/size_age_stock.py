"""A stock whose size at age comes from a growth process that a projection continues."""

from dataclasses import dataclass

from conditioning.models.stocks.stocks import AgeStock
from conditioning.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class SizeAgeStock(AgeStock):
    """It has one sex. The inherited weights and selectivity are the first projected year's."""

    mean_log_length: Floats  # [draw, age]
    length_sd: Floats  # [draw, age] of log length
    weight_coefficient: float
    weight_exponent: float
    curves: Floats  # [draw, fleet, full, width, lower or upper] in log length
    constant_at_age: tuple[str, ...]  # surveys that select as if fish had `first_log_length`
    first_log_length: Floats  # [draw, age] in the first fitted year
    growth_kind: str  # "random-walk" or "density-dependent"
    growth_intercepts: Floats  # [draw, fishing year]
    base_intercept: Floats  # [draw] at `first_biomass`, where growth is density-dependent
    growth_slope: Floats  # [draw]
    growth_sd: Floats  # [draw]
    growth_strength: Floats  # [draw]
    first_biomass: Floats  # [draw] of all modelled ages
    recruit_length_sd: Floats  # [draw]
    past_weight: Floats | None = None  # [draw, year, age]
