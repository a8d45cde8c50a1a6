"""What an operating model predicts of the indices that came after it, given the real removals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from closedloop.advice.real_years import Fleets, fished_years
from closedloop.observation.numbers import SimulatedNumbers
from closedloop.observation.simulated import SimulatedIndex, is_aggregate
from closedloop.operating_model.populations.assembled import AssembledPopulation
from closedloop.operating_model.populations.base import Population
from closedloop.operating_model.world import Start, World
from conditioning.data.stock_data import StockData
from conditioning.models.stocks.fitted import RECENT
from conditioning.models.stocks.indices import stated_variance
from conditioning.operating.aggregates import with_aggregates
from conditioning.operating.model import OperatingModel
from conditioning.settings.fleets import fleet_settings
from conditioning.support.arrays import Floats, ratio_or

LABELS = ["area", "series", "gear", "year", "observed"]
SUMMARIES = ["median", "lower", "upper", "probability_below", "log_score"]

Labels = tuple[str, str, str, int, float]


@dataclass(frozen=True)
class Prediction:
    """Of one observation's logarithm: a centre and the scale of its error in each replicate."""

    centre: Floats
    scale: Floats
    freedom: float = np.inf  # of Student's t

    def cumulative(self, value: float) -> float:
        return float(special.stdtr(self.freedom, (value - self.centre) / self.scale).mean())

    def log_density(self, value: float) -> float:
        each = stats.t.logpdf(value, self.freedom, self.centre, self.scale)
        return float(special.logsumexp(each) - np.log(each.size))


def predict_indices(
    model: OperatingModel, later: StockData, fleets: Mapping[str, Fleets]
) -> dict[Labels, Prediction]:
    """Every index in `later` that follows the model's last year, if the model simulates its series
    with errors on the log scale.

    `fleets` gives the fit's settings by area. The stock is fished by the removals in `later`,
    and in its year in hand by those that it assumes.
    """
    model = model.chunk(model.replicates)
    world = World(model, Start.of(model, model.stocks))
    later = with_aggregates(later, model.stocks, fleets)
    surveys = [
        (_SummedSurvey if is_aggregate(one, name) else _Survey)(world, area, name, fleets)
        for area, one in enumerate(world.populations)
        for name, index in one.stock.indices.items()
        if index.is_simulated and not index.is_normal
    ]
    found: dict[Labels, Prediction] = {}
    for year in fished_years(world, later, fleets):
        for survey in surveys:
            found |= survey.predict(later.indices, year)
    return found


def summarise(parts: Sequence[Prediction], weights: Floats, observed: float) -> list[float]:
    """The `SUMMARIES` of a mixture. The score is the log density of the log of the observation."""

    def excess(value: float, probability: float) -> float:
        return float(weights @ [part.cumulative(value) for part in parts]) - probability

    lowest = min((part.centre - 10 * part.scale).min() for part in parts)
    highest = max((part.centre + 10 * part.scale).max() for part in parts)
    quantiles = [
        np.exp(optimize.brentq(excess, lowest, highest, (probability,), xtol=1e-5))
        for probability in (0.5, 0.025, 0.975)
    ]
    score = special.logsumexp([part.log_density(np.log(observed)) for part in parts], b=weights)
    return [*map(float, quantiles), excess(np.log(observed), 0), float(score)]


def prediction_table(
    predictions: Sequence[Mapping[Labels, Prediction]], weights: Sequence[float]
) -> pd.DataFrame:
    """A row for each observation, from the weighted mixture of the models that predict it."""
    rows = []
    for labels in dict.fromkeys(labels for one in predictions for labels in one):
        used = [
            (one[labels], w) for one, w in zip(predictions, weights, strict=True) if labels in one
        ]
        shares = np.array([weight for _, weight in used])
        if shares.sum() > 0:
            parts = [part for part, _ in used]
            rows.append([*labels, *summarise(parts, shares / shares.sum(), labels[-1])])
    return pd.DataFrame(rows, columns=[*LABELS, *SUMMARIES])


class _Survey:
    """The loop's own simulation of one series, with its error left as a distribution."""

    def __init__(self, world: World, area: int, name: str, fleets: Mapping[str, Fleets]) -> None:
        model, one = world.model, world.populations[area]
        self._model, self._name, self._area = model, name, one.stock.area
        self._fleet = fleet_settings(fleets[self._area], name)
        self._fitted = one.stock.indices[name]
        self._change = np.zeros(len(model.replicates))
        self._start(one, area, model.assessments[area].removals[-1])

    def _start(self, population: Population, area: int, last_removals: float) -> None:
        settings = self._model.observation_of("indices", self._name, area)
        self._stated_sd = settings.sd
        self._index = SimulatedIndex(self._name, population, settings, last_removals)

    def _forecast(self, year: int) -> tuple[Floats, Floats, Floats]:
        """The median before any error. Then the error's mean and SD, given the last real one, over
        the SD that it would have alone."""
        mean, share = self._index.errors.forecast(year)
        return self._index.expected(year, self._model.randomness), mean[:, 0], np.sqrt(share)

    def predict(self, indices: pd.DataFrame, year: int) -> Iterator[tuple[Labels, Prediction]]:
        randomness, catchability = self._model.randomness, self._fleet.catchability
        self._change_design(year)
        expected, mean, spread = self._forecast(year)
        centre = np.log(np.maximum(expected, 1e-300)) + self._change
        rows = self._own(indices[indices["year"] == year])
        for row, variance in zip(rows.itertuples(), stated_variance(rows), strict=True):
            ratio = randomness.parameter(("gear", row.gear), catchability.gears.get(row.gear, 1.0))
            labels = (self._area, self._name, row.gear, year, float(row.value))
            scale, freedom = self._error(variance)
            carried = mean * scale / np.sqrt(1 - 2 / freedom if freedom > 2 else 1.0)
            yield labels, Prediction(centre + np.log(ratio) + carried, spread * scale, freedom)

    def _own(self, indices: pd.DataFrame) -> pd.DataFrame:
        return indices[(indices["area"] == self._area) & (indices["series"] == self._name)]

    def _change_design(self, year: int) -> None:
        """A step or block that starts after the fit is known only by its prior."""
        randomness, settings = self._model.randomness, self._fleet.catchability
        key = (self._name, self._area, year)
        if year in settings.steps:
            self._change += np.log(randomness.parameter(("step", *key), settings.steps[year]))
        if year in settings.blocks:
            from conditioning.models.parts.indices import CHANGE_SD  # imports PyMC

            sd = randomness.parameter(("block sd", *key), settings.sd or CHANGE_SD["blocks"])
            self._change += sd * randomness.normal(("block", *key))

    def _error(self, stated: float) -> tuple[Floats, float]:
        """The fit's error with this row's own cv, unless the operating model states another."""
        if self._stated_sd is not None:
            return np.full_like(self._change, max(self._stated_sd, 1e-6)), np.inf
        settings, variance, freedom = self._fleet.index, self._fitted.error_sd**2, np.inf
        if settings.likelihood == "student-t":
            freedom = settings.degrees_of_freedom
            variance = variance * (freedom - 2) / freedom
        if stated:
            recent = self._own(self._model.data.indices).sort_values("year").tail(RECENT)
            variance = np.maximum(variance - stated_variance(recent).mean(), 0) + stated
        return np.sqrt(variance), freedom


class _SummedSurvey(_Survey):
    """The sum of a survey's numbers at age, whose cells each have their own error."""

    def _start(self, population: Population, area: int, last_removals: float) -> None:
        assert isinstance(population, AssembledPopulation)
        settings = self._model.observation_of("numbers_at_age", self._name, area, True)
        self._numbers = SimulatedNumbers(self._name, population, settings, last_removals)
        self._stated_sd = None

    def _forecast(self, year: int) -> tuple[Floats, Floats, Floats]:
        """The sum's error as fitted is scaled to any other SD that its cells are given."""
        numbers = self._numbers
        mean, share = numbers.errors.forecast(year)
        expected = numbers.expected(year, self._model.randomness)
        assert numbers.view.weight is not None  # as `is_aggregate` found
        weights = expected * numbers.view.weight
        fitted = (weights * np.linalg.norm(numbers.view.spread, axis=2)).sum(axis=1)
        spread = ratio_or((weights * numbers.sd * np.sqrt(share)).sum(axis=1), fitted, 1.0)
        total = numbers.population.aggregate(self._name, expected * np.exp(mean))
        # The median of a sum lies above the sum of the medians, by a term in their variance.
        median = total * self._fitted.catchability ** (spread**2)
        return median, 0 * spread, np.maximum(spread, 1e-6)
