"""Each fleet's curve of selectivity at length, and what it selects from each age class."""

from dataclasses import dataclass, field

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.models.parts.names import variable_name
from conditioning.models.parts.parameters import parameter
from conditioning.models.size_age_structured.defaults import Defaults
from conditioning.models.size_age_structured.shares import SHARES
from conditioning.models.size_age_structured.structure import Structure
from conditioning.models.size_age_structured.views import History
from conditioning.settings.priors import central_value
from conditioning.support.arrays import Integers, Tensor


@dataclass(frozen=True)
class Curves:
    """In log length. A fishing fleet has a curve for each year, and a survey one for each gear."""

    full: Tensor  # [row]
    width: Tensor  # [row]
    limits: tuple[float, float]
    row: Integers  # [year]

    def shares(self, rows: Integers, mean: Tensor, sd: Tensor, ages: int, power: float) -> Tensor:
        """[row, age] of each age class's sum of length ** power. `mean` is [row, age] too."""
        inputs, shape = [mean, sd, self.full[rows], self.width[rows]], (rows.size, ages)
        return SHARES(inputs, [shape, (4, *shape)], shape, [self.limits, power])[0]


def add_curves(structure: Structure, defaults: Defaults) -> dict[str, Curves]:
    """By fleet."""
    curves = {name: _fishing(structure, defaults, name) for name in structure.fishing_curves}
    curves |= {name: _survey(structure, defaults, name) for name in structure.surveys}
    return {name: curves[structure.owner(name)] for name in structure.fleets}


def _shape(
    structure: Structure, defaults: Defaults, name: str, *gear: str
) -> tuple[Tensor, Tensor]:
    stated = structure.selectivity(name)
    if stated.size_class:
        return pt.as_tensor(np.float64(defaults.limits(name)[0])), pt.as_tensor(np.float64(1))
    full = parameter(variable_name("full_length", name, *gear), defaults.full_length(name))
    return pt.log(full), parameter(variable_name("selectivity_width", name, *gear), stated.width)


def _survey(structure: Structure, defaults: Defaults, name: str) -> Curves:
    gears, row = structure.gears(name)
    labels = [(gear,) for gear in gears] if len(gears) > 1 else [()]
    full, width = zip(*(_shape(structure, defaults, name, *gear) for gear in labels), strict=True)
    return Curves(pt.stack(full), pt.stack(width), defaults.limits(name), row)


def _fishing(structure: Structure, defaults: Defaults, name: str) -> Curves:
    """The year after the last keeps the last year's curve."""
    setting, years = structure.drift_sd(name), structure.years
    full, width = _shape(structure, defaults, name)
    walks = [np.zeros(years.size)] * 2
    if central_value(setting) > 0 and years.size > 2:
        sd = parameter(variable_name("selectivity_drift_sd", name), setting)
        pm.modelcontext(None).add_coord("drift_year", years[1:-1])
        for place, label in enumerate(("full_length_change", "width_change")):
            steps = pm.Normal(variable_name(label, name), dims="drift_year")
            walks[place] = sd * pt.cumsum(pt.concatenate([np.zeros(1), steps, np.zeros(1)]))
    full, width = full + walks[0], width * pt.exp(walks[1] / 2)
    return Curves(full, width, defaults.limits(name), np.arange(years.size))


@dataclass(frozen=True)
class Selection:
    """What fleets select from the stock. `years` are positions among the model's."""

    structure: Structure
    curves: dict[str, Curves]
    history: History
    sd: Tensor  # [age]
    _integrated: dict[tuple, Tensor] = field(default_factory=dict)

    def share(
        self, name: str, years: Integers, power: float = 0.0, gears: Integers | None = None
    ) -> Tensor:
        """[year, age] the selected share of each age class's sum of length ** power.

        A survey that is constant at age meets each class as if it had the first year's lengths.
        """
        structure, curves = self.structure, self.curves[name]
        known = {0.0: self.history.share, self._exponent: self.history.weight_share}
        if name in structure.fishing_fleets and power in known:
            return known[power][years, structure.fishing_curves.index(structure.owner(name))]
        rows = curves.row[years] if gears is None else gears
        moves = not structure.is_constant_at_age(name)
        wanted = list(zip(rows.tolist(), (years * moves).tolist(), strict=True))
        # A series' indices, ages and sizes then share one set of integrals.
        observed = ((int(curves.row[at]), int(at) * moves) for at in structure.sampled_years(name))
        cases = tuple(sorted({*wanted, *observed}))
        if (key := (name, power, cases)) not in self._integrated:
            rows, years = np.array(cases).T
            mean, ages = self.history.mean[years], structure.ages.size
            self._integrated[key] = curves.shares(rows, mean, self.sd, ages, power)
        return self._integrated[key][[cases.index(case) for case in wanted]]

    def by_age(self, name: str, years: Integers, weighed: bool) -> Tensor:
        """[year, age] the numbers, or the weight, that is selected for each fish in the sea."""
        share = self.share(name, years, self._exponent * weighed)
        return share * self.history.weight[years] if weighed else share

    @property
    def _exponent(self) -> float:
        return self.structure.settings.weight_at_length.exponent
