"""An assessment's spawners and recruits, and the curves that the long-term simulation draws."""

from dataclasses import dataclass, replace

import numpy as np

from closedloop.briefing.ices.long_term import RANDOMNESS, RUNS
from closedloop.procedures.parts import RecruitmentYears, refusal
from conditioning.models.stocks.regression import regress
from conditioning.models.stocks.stocks import RecruitedStock
from conditioning.operating.model import Histories
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.operating.stock_recruit import (
    FEWEST_PAIRS,
    RecruitmentProcess,
    draw_curve,
    fitted_curve,
    unfished_per_recruit,
)
from conditioning.support.arrays import Floats

BREAKPOINTS = 500


@dataclass(frozen=True)
class Pairs:
    """[draw, pair] each year's recruits, and the SSB that spawned them."""

    spawning: Floats
    recruits: Floats

    @classmethod
    def of(cls, stock: RecruitedStock, draws: Histories, years: RecruitmentYears) -> "Pairs":
        """Each draw is brought to the median's scale, for which the stock's biology is given."""
        used = stock.years >= max(years.first_recruitment_year or 0, stock.years[0])
        used &= stock.years < stock.years[-1] - years.recruitments_left_out
        places = np.flatnonzero(used)
        places = places[places >= stock.recruitment_lag]
        if places.size < FEWEST_PAIRS or draws.recruitment is None:
            message = (
                f"{places.size} years of recruits are too few to find ICES's reference points."
            )
            raise refusal("procedures", message, "State f_msy, b_trigger and b_lim in the rule.")
        series = draws.spawning[:, places - stock.recruitment_lag], draws.recruitment[:, places]
        means = [one.mean(axis=1, keepdims=True) for one in series]
        scaled = (one * np.median(mean) / mean for one, mean in zip(series, means, strict=True))
        return cls(*(np.maximum(one, 1e-300) for one in scaled))

    def breakpoint(self) -> tuple[float, bool]:
        """Of the medians, by least squares on the log scale, and whether it is the highest SSB."""
        spawning, recruits = (np.log(np.median(x, axis=0)) for x in (self.spawning, self.recruits))
        breaks = np.union1d(np.linspace(spawning.min(), spawning.max(), BREAKPOINTS), spawning)
        best = np.argmin((recruits - np.minimum(spawning - breaks[:, None], 0)).var(axis=1))
        return float(np.exp(breaks[best])), bool(best == breaks.size - 1)

    def unfished_spawning(self, stock: RecruitedStock) -> float:
        """At mean recruitment."""
        return float(self.recruits.mean() * unfished_per_recruit(stock)[0])

    def curves(self, stock: RecruitedStock, kind: str, limit: float) -> RecruitmentProcess:
        """One for each run, drawn given one posterior draw's pairs."""
        own = fitted_curve([stock], FutureRecruitment())
        if kind == "fitted":
            return own
        rows, each = np.arange(RUNS) % len(self.spawning), np.ones(RUNS)
        spawning, recruits = self.spawning[rows], self.recruits[rows]
        uniform, normal = RANDOMNESS.uniform("curve", (2,)), RANDOMNESS.normal("curve height")
        centre = replace(own, recruits=recruits.mean(axis=1), curve_shape=None, offspring=None)
        if kind != "segmented-at-b-lim":
            centre = replace(centre, kind=kind, spawning=self.unfished_spawning(stock) * each)
            return draw_curve(spawning, recruits, centre, None, uniform, normal)
        expected = centre.recruits[:, None] * np.minimum(spawning / limit, 1)
        found = regress(np.log(recruits / expected)[:, None], uniform, normal)
        return replace(
            centre,
            kind="segmented",
            recruits=centre.recruits * found.height,
            spawning=limit * each,
            steepness=each / 5,
            curve_shape=0 * each,
            sd=found.sd,
            autocorrelation=found.autocorrelation,
        )
