"""What an operating model predicts of the ages and lengths that came after it.

Each replicate simulates the sample as the closed loop would, and the real one is set among them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from closedloop.advice.real_years import Fleets, fish_year_in_hand, fished_years
from closedloop.observation.numbers import SimulatedNumbers, as_age_sample
from closedloop.observation.real_record import age_classes, length_bins, real_samples
from closedloop.observation.samples import AgeSampler, LengthSampler, Sampler
from closedloop.observation.simulated import is_aggregate
from closedloop.operating_model.populations.assembled import AssembledPopulation
from closedloop.operating_model.world import Start, World
from conditioning.data.continued import aged_by_numbers, continued_rows, latest_sampling
from conditioning.data.stock_data import COMBINED, StockData
from conditioning.data.tables.samples import sample_numbers
from conditioning.models.stocks.assembled_stock import AssembledStock
from conditioning.models.stocks.stocks import AgeStock, Stock
from conditioning.operating.aggregates import recorded_series
from conditioning.operating.model import OperatingModel
from conditioning.operating.process_settings import SampleObservation
from conditioning.operating.sample_errors import RECENT_COMPOSITIONS
from conditioning.support.arrays import Floats

AGES, LENGTHS, NUMBERS = "ages", "lengths", "numbers_at_age"


class Sample(NamedTuple):
    area: str
    table: str
    series: str
    year: int
    method: str = ""  # of reading ages


class SamplePrediction(NamedTuple):
    sizes: Floats  # [class] its youngest age, or its middle length
    observed: Floats  # [class] counts
    simulated: Floats  # [replicate, class]


Predictions = dict[Sample, SamplePrediction]


def new_samples(before: StockData, later: StockData) -> list[Sample]:
    """The years of each series of compositions that only `later` has, whatever their method."""

    def listed(data: StockData, table: str) -> dict[Sample, None]:
        rows = getattr(data, table)
        if table == NUMBERS:
            rows = rows[rows["series"].isin(aged_by_numbers(data))]
        found = rows.loc[rows["value"] > 0, ["area", "series", "year"]].drop_duplicates()
        return {Sample(area, table, name, int(year)): None for area, name, year in found.to_numpy()}

    tables = (AGES, LENGTHS, "conditional_ages", NUMBERS)
    known = {one for table in tables for one in listed(before, table)}
    return [one for table in tables for one in listed(later, table) if one not in known]


def predict_samples(
    model: OperatingModel, later: StockData, fleets: Mapping[str, Fleets], stocks: Sequence[Stock]
) -> Predictions:
    """Those of the `new_samples` that the model can simulate, from its year in hand on.

    `stocks` are those of all the models that are compared, which so share their age classes.
    """
    wanted = new_samples(model.data, later)
    if not wanted or not any(isinstance(stock, AgeStock) for stock in model.stocks):
        return {}
    model = model.chunk(model.replicates)
    world = World(model, Start.of(model, model.stocks))
    found: Predictions = {}
    if model.data.year_in_hand:
        earlier = world.in_hand()[0]
        sampling = _Sampling(earlier, later, fleets, stocks)
        fish_year_in_hand(earlier, later, fleets)
        found |= sampling.predict(wanted, earlier.year)
    sampling = _Sampling(world, later, fleets, stocks)
    for year in fished_years(world, later, fleets):
        found |= sampling.predict(wanted, year)
    return found


class _Sampling:
    def __init__(
        self, world: World, later: StockData, fleets: Mapping[str, Fleets], stocks: Sequence[Stock]
    ) -> None:
        model = self._model = world.model
        self._world, self._later, self._fleets, self._stocks = world, later, fleets, stocks
        self._numbers = {
            (one.stock.area, name): SimulatedNumbers(
                name,
                one,
                model.observation_of(NUMBERS, name, area, is_aggregate(one, name)),
                model.assessments[area].removals[-1],
            )
            for area, one in enumerate(world.populations)
            if isinstance(one, AssembledPopulation)
            for name in one.stock.numbers_views
        }

    def predict(self, wanted: Sequence[Sample], year: int) -> Predictions:
        """Call it once in each year, after the fishing."""
        found: Predictions = {}
        for (area, name), series in self._numbers.items():
            numbers = series.observe(year, self._model.randomness)
            # Numbers that the model takes as exact could agree with no real ones.
            if (sample := Sample(area, NUMBERS, name, year)) in wanted and series.sd.any():
                found |= self._counted(sample, series, numbers)
        for one in wanted:
            if one.year == year and one.table in (AGES, LENGTHS) and one.area in self._fleets:
                found |= self._sampled(one)
        return {key: one for key, one in found.items() if one.sizes.size > 1}

    def _counted(self, sample: Sample, series: SimulatedNumbers, numbers: Floats) -> Predictions:
        """Over the cells that the real year has."""
        data, stock = self._later.for_area(sample.area), series.population.stock
        recorded = recorded_series(data, stock, self._fleets[sample.area])[sample.series]
        observed = np.nan_to_num(recorded[sample.year - data.years[0]])
        ages, classes = series.view.first_ages, age_classes(data, [sample.series], self._stocks)
        if classes is None or np.unique(ages[observed > 0]).size < 2:
            return {}
        pooled = (as_age_sample(one * (observed > 0), ages, classes) for one in (observed, numbers))
        return {sample: SamplePrediction(classes.astype(float), *pooled)}

    def _sampled(self, sample: Sample) -> Iterator[tuple[Sample, SamplePrediction]]:
        area, table, name, year, _ = sample
        data, at = self._later.for_area(area), self._model.data.areas.index(area)
        population = self._world.populations[at]
        if not isinstance(stock := population.stock, AgeStock):
            return
        rows = self._comparable(continued_rows(data, table, name), sample, stock)
        methods = rows["method"] if table == AGES else np.full(len(rows), "")
        for method, own in rows.groupby(methods):
            labelled = sample._replace(method=str(method))
            if (error := self._error(sample, at, _sizes(own).sum())) is None:
                return
            if made := self._sampler(labelled, error, data, stock):
                sampler, edges, sizes = made
                observed = real_samples(replace(data, **{table: own}), table, name, edges)
                key, expected = ("new sample", *labelled), sampler.expected(population)
                simulated = sampler.sample(expected, self._model.randomness, key)
                yield (
                    labelled,
                    SamplePrediction(sizes, observed[0, year - data.years[0]], simulated),
                )

    def _comparable(self, rows: pd.DataFrame, sample: Sample, stock: AgeStock) -> pd.DataFrame:
        """The year's rows, if they have both sexes and are of the part of the catch simulated."""
        before, table = self._model.area_data[sample.area], sample.table
        rows = rows[rows["year"] == sample.year]
        if len(continued_rows(before, table, sample.series)):
            rows = rows[rows["part"] == latest_sampling(before, table, sample.series)[0]]
        sexes = set(rows["sex"])
        is_one_sex = stock.numbers.shape[1] == 2 and len(sexes) == 1 and COMBINED not in sexes
        return rows.iloc[:0] if is_one_sex else rows

    def _error(self, sample: Sample, area: int, size: float) -> SampleObservation | None:
        """The fit's for a sample of this size, unless the operating model states another."""
        model, name = self._model, sample.series
        stated = getattr(model.settings.observation, sample.table).get(name)
        if stated is not None and stated.has_error:
            return SampleObservation(sample_size=stated.sample_size, sd=stated.sd)
        assessment = model.assessments[area]
        errors = assessment.age_errors if sample.table == AGES else assessment.length_errors
        if name not in errors or not size > 0:
            return None
        real = continued_rows(model.area_data[sample.area], sample.table, name)
        larger, usual = size / np.median(_sizes(real)[-RECENT_COMPOSITIONS:]), errors[name]
        if usual.sample_size is None:
            return usual.model_copy(update={"sd": (usual.sd or 0.0) / np.sqrt(larger)})
        return usual.model_copy(update={"sample_size": max(1, round(usual.sample_size * larger))})

    def _sampler(
        self, sample: Sample, error: SampleObservation, data: StockData, stock: AgeStock
    ) -> tuple[Sampler, Floats, Floats] | None:
        """With its classes' lower edges and sizes."""
        name = sample.series
        if sample.table == AGES and name in stock.fleets:
            classes = age_classes(data, [name], self._stocks)
            assert classes is not None
            ages = classes.astype(float)
            return AgeSampler(error, name, sample.method, data, stock, classes), ages, ages
        if sample.table == AGES or not isinstance(stock, AssembledStock):
            return None
        if name not in stock.length_views or (edges := length_bins(data, name)).size < 2:
            return None
        middles = edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2
        return LengthSampler(error, name, stock, edges), edges, middles


def _sizes(rows: pd.DataFrame) -> Floats:
    """[sample] in order of year: as stated, or else the sum of its values."""
    samples = rows.groupby(sample_numbers(rows))
    sizes = samples["sample_size"].max().fillna(samples["value"].sum()).to_numpy(float)
    return sizes[np.argsort(samples["year"].first().to_numpy(), kind="stable")]
