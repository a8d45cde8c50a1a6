"""What a series sees of each age class, once the catch has removed the lengths that it prefers."""

from dataclasses import dataclass, field

import numpy as np
import pytensor.tensor as pt

from conditioning.dynamics.catch import scaled_rates
from conditioning.models.size_age_structured.overlaps import OVERLAPS, PARTIALS
from conditioning.models.size_age_structured.selectivity import Selection
from conditioning.support.arrays import Integers, Tensor


@dataclass(frozen=True)
class AfterFishing:
    """`years` are positions among the model's."""

    selection: Selection
    _integrated: dict[tuple, Tensor] = field(default_factory=dict)

    def share(
        self, name: str, years: Integers, power: float = 0.0, gears: Integers | None = None
    ) -> Tensor:
        """[year, age] as `Selection.share`, less what was caught before the series saw it.

        At the time of the pulse, half of it has been taken.
        """
        structure, history = self.selection.structure, self.selection.history
        share = self.selection.share(name, years, power, gears)
        taken = (1 + np.sign(structure.fleet(name).timing - structure.timing)) / 2
        if not taken:
            return share
        rows = self.selection.curves[name].row[years] if gears is None else gears
        rates = scaled_rates(history.rate[years], pt)
        lost = missed = 0.0
        for place, owner in enumerate(structure.fishing_curves):
            owned = [structure.owner(fleet) == owner for fleet in structure.fishing_fleets]
            rate = pt.sum(rates[:, np.flatnonzero(owned)], axis=1)[:, None]
            lost += rate * history.share[years, place]
            missed += rate * self._overlap(name, owner, rows, years, power)
        # The ratio is 1 unless the pulse was bounded.
        left = (share - missed) * (1 - history.harvested[years]) / (1 - lost)
        return (1 - taken) * share + taken * left

    def _overlap(
        self, name: str, fleet: str, rows: Integers, years: Integers, power: float
    ) -> Tensor:
        selection, structure = self.selection, self.selection.structure
        seeing, fishing = selection.curves[name], selection.curves[fleet]
        wanted = list(zip(rows.tolist(), years.tolist(), strict=True))
        # A survey's ages and sizes, and any index of numbers, then share one set of integrals.
        is_shared = name in structure.surveys and not power
        sampled = structure.sampled_years(name) if is_shared else years[:0]
        cases = tuple(sorted({*wanted, *((int(seeing.row[at]), int(at)) for at in sampled)}))
        if (key := (name, fleet, power, cases)) not in self._integrated:
            rows, years = np.array(cases).T
            mean, moves = selection.history.mean, not structure.is_constant_at_age(name)
            inputs = [selection.sd, mean[years * moves], seeing.full[rows], seeing.width[rows]]
            inputs += [mean[years], fishing.full[years], fishing.width[years]]
            shape, known = (
                (years.size, structure.ages.size),
                [*seeing.limits, *fishing.limits, power],
            )
            self._integrated[key] = OVERLAPS(inputs, [shape, (*shape, PARTIALS)], shape, known)[0]
        return self._integrated[key][[cases.index(case) for case in wanted]]
