"""The long-term catch and SSB at each F, with random recruits and errors in the advice, as in
ICES's EqSim."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from closedloop.briefing.ices.fished_stocks import FishedStock
from conditioning.operating.randomness import Randomness, persist
from conditioning.operating.stock_recruit import RecruitmentProcess
from conditioning.support.arrays import Floats

RUNS, YEARS, KEPT = 400, 200, 50  # each F has the same runs, whose last years are kept
LARGEST_DEVIATION = 3.0  # of recruitment, in standard deviations
LOWEST_F, POINTS = 0.002, 9  # each round of a search tries so many Fs
RANDOMNESS = Randomness(0, range(RUNS))  # so that the points depend on the assessment alone


class Outcomes(NamedTuple):
    """[F, run and year]"""

    catch: Floats
    spawning: Floats


class LongTerm:
    def __init__(
        self, stock: FishedStock, curve: RecruitmentProcess, sd: float, autocorrelation: float
    ) -> None:
        """`curve` has one draw, or one for each run. `sd` is of each year's new error in log F."""
        self._stock, self._curve = stock, curve
        deviations = _series("recruitment", curve.autocorrelation)
        deviations = np.clip(deviations, -LARGEST_DEVIATION, LARGEST_DEVIATION)
        self._luck = np.exp(curve.sd * deviations - curve.sd**2 / 2)
        self._errors = sd / np.sqrt(1 - autocorrelation**2) * _series("advice", autocorrelation)
        self.highest = float(stock.fishing[-1])

    def at(self, targets: Floats, trigger: float = 0.0, with_error: bool = True) -> Outcomes:
        """Below `trigger`, the F that is advised falls in proportion to SSB."""
        stock, curve, shape = self._stock, self._curve, (targets.size, RUNS)
        target = np.repeat(targets, RUNS)
        stock.start(target, float(np.median(curve.recruits)))
        spawners = deque([stock.spawning()], maxlen=max(curve.lag, 1))
        kept: list[tuple[Floats, Floats]] = []
        for year, (luck, error) in enumerate(zip(self._luck, self._errors, strict=True)):
            parents = spawners[0] if curve.lag else stock.spawning()
            stock.recruit(curve.recruitment(parents.reshape(shape), luck).ravel())
            fishing = target * np.minimum(stock.spawning() / trigger, 1) if trigger else target
            found = stock.fish(fishing * np.tile(np.exp(error * with_error), targets.size))
            spawners.append(found[1])
            kept += [found] * (year >= YEARS - KEPT)
        return Outcomes(*np.moveaxis(np.array(kept), 0, -1).reshape(2, targets.size, -1))

    def best(self) -> float:
        """The constant F with the highest median catch."""

        def around_peak(targets: Floats) -> tuple[int, int]:
            peak = int(np.argmax(np.median(self.at(targets).catch, axis=1)))
            return max(peak - 1, 0), min(peak + 1, POINTS - 1)

        return float(np.sqrt(np.prod(self._narrowed(around_peak, rounds=5))))

    def safest(self, limit: float, trigger: float, risk: float) -> float:
        """The highest F at which the rule leaves SSB below `limit` in that share of years. It is 0
        if none is so safe, and NaN if all are."""
        margins: Floats = np.empty(0)

        def around_crossing(targets: Floats) -> tuple[int, int]:
            nonlocal margins
            spare = np.quantile(self.at(targets, trigger).spawning, risk, axis=1) - limit
            first = max(int(np.argmax(spare < 0)), 1) if (spare < 0).any() else POINTS - 1
            margins = spare[[first, first - 1]]
            return first - 1, first

        lower, upper = self._narrowed(around_crossing, rounds=3)
        if margins[1] < 0 or margins[0] >= 0:
            return 0.0 if margins[1] < 0 else np.nan
        return float(np.interp(0.0, margins, [upper, lower]))

    def _narrowed(
        self, choose: Callable[[Floats], tuple[int, int]], rounds: int
    ) -> tuple[float, float]:
        ends = LOWEST_F, self.highest
        for _ in range(rounds):
            targets = np.geomspace(*ends, POINTS)
            lower, upper = choose(targets)
            ends = targets[lower], targets[upper]
        return ends


def _series(name: str, autocorrelation: Floats | float) -> Floats:
    """[year, run] AR(1), with an SD of 1."""
    series = RANDOMNESS.normal(("long term", name), (YEARS,)).T.copy()
    for year in range(1, YEARS):
        series[year] = persist(series[year - 1], series[year], autocorrelation)
    return series
