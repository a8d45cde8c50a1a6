"""The parameters of growth: the line from one year's length to the next, and how it moves."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.dynamics.growth import equilibrium_log_lengths
from conditioning.models.parts.parameters import parameter
from conditioning.models.size_age_structured.defaults import Defaults
from conditioning.models.size_age_structured.settings import GrowthSettings
from conditioning.models.size_age_structured.structure import Structure
from conditioning.settings.priors import Prior, central_value, normal
from conditioning.support.arrays import Integers, Tensor

STRENGTH = normal(0.0, 0.3)


@dataclass(frozen=True)
class Growth:
    intercept: Tensor  # [fishing year], before density dependence
    slope: Tensor
    strength: Tensor
    recruit_mean: Tensor  # [year] of log length
    sd: Tensor  # [age] of log length
    initial_line: tuple[Tensor, Tensor]  # behind the first year's lengths

    def initial_mean(self, ages: int, staying: Tensor) -> Tensor:
        """[age] of log length. Each year, the fraction `staying` of the plus group survives."""
        return equilibrium_log_lengths(self.recruit_mean[0], *self.initial_line, ages, staying, pt)


def add_growth(structure: Structure, defaults: Defaults) -> Growth:
    settings, years = structure.settings.growth, structure.years
    intercept, slope = _line("growth", settings.intercept, settings.slope, defaults)
    measured = structure.data.sizes["year"].to_numpy(int)
    if settings.kind == "random-walk":
        steps = _deviations("growth", settings.sd, years[1:-1], measured - 1)
        change = pt.cumsum(pt.concatenate([np.zeros(1), steps]))
        strength = parameter("growth_strength", 0.0)
    else:
        change = _deviations("growth", settings.sd, years[:-1], measured - 1)
        stated = settings.strength
        strength = parameter("growth_strength", STRENGTH if stated is None else stated)
    first = pt.log(parameter("first_recruit_length", defaults.recruit_length))
    steps = _deviations("recruit_length", settings.recruit_length_sd, years[1:], measured)
    recruit_mean = first + pt.cumsum(pt.concatenate([np.zeros(1), steps]))
    pm.Deterministic("recruit_length", pt.exp(recruit_mean), dims="year")
    initial_line = intercept, slope
    if structure.has_initial_growth:
        initial_line = _line("initial_growth", None, GrowthSettings().slope, defaults)
    sd = _length_sd(settings, structure.ages.size)
    return Growth(intercept * pt.exp(change), slope, strength, recruit_mean, sd, initial_line)


def _line(
    name: str, intercept: float | Prior | None, slope: float | Prior, defaults: Defaults
) -> tuple[Tensor, Tensor]:
    """The default prior is on a middling fish's gain, which data fix whatever the slope is."""
    fitted_slope = parameter(f"{name}_slope", slope)
    if intercept is not None:
        return parameter(f"{name}_base_intercept", intercept), fitted_slope
    gain = parameter(f"{name}_gain", defaults.gain)
    derived = gain + (1 - fitted_slope) * defaults.middling_length
    return pm.Deterministic(f"{name}_base_intercept", derived), fitted_slope


def _deviations(name: str, setting: float | Prior, years: Integers, seen: Integers) -> Tensor:
    """[year] normal. The sampler moves those that lengths fix, and standardises the others."""
    sd = parameter(f"{name}_sd", setting)
    if not years.size or central_value(setting) == 0:
        return pt.zeros(years.size)
    pm.modelcontext(None).add_coord(f"{name}_year", years)
    is_seen = np.isin(years, seen)
    change = pm.Normal(f"{name}_change", 0, pt.where(is_seen, sd, 1.0), dims=f"{name}_year")
    return change * pt.where(is_seen, 1.0, sd)


def _length_sd(settings: GrowthSettings, ages: int) -> Tensor:
    first = last = parameter("length_sd", settings.length_sd)
    if settings.plus_length_sd is not None:
        last = parameter("plus_length_sd", settings.plus_length_sd)
    return first + (last - first) * np.linspace(0, 1, ages)
