"""An operating model: conditioned stocks, and the hypotheses under which they are projected."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from conditioning.data.stock_data import StockData
from conditioning.models.stocks.stocks import Stock, select_draws
from conditioning.operating.process_settings import IndexObservation, SampleObservation
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import OperatingModelSettings
from conditioning.operating.size_limit import SizeLimitSettings
from conditioning.refitting.model import RealModel
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats, Integers
from conditioning.support.storage import fingerprint

QUANTILES = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class Histories:
    """Some of a fit's draws, which are the same however many replicates run."""

    spawning: Floats  # [draw, year] of both sexes, if the study shows that
    recruitment: Floats | None
    mean_fishing: Floats | None  # [fishing year] the median


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What one area's fit says in every replicate. Years are the stock's."""

    stock: Stock  # with one draw, the median of each array
    spawning_biomass: Floats  # [year, quantile] of the posterior
    removals: Floats  # [fishing year] in weight
    indices: dict[str, Floats]  # [fishing year] on the latest gear and design
    age_errors: dict[str, SampleObservation] = field(default_factory=dict)  # of recent samples
    length_errors: dict[str, SampleObservation] = field(default_factory=dict)
    numbers: dict[str, Floats] = field(default_factory=dict)  # [fishing year, cell] as observed
    histories: Histories | None = None  # a stated stock has none
    # Of the errors from year to year, by table and series.
    autocorrelations: dict[tuple[str, str], float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class OperatingModel:
    """A stated stock has no fit, so its `stocks` and `assessments` are empty."""

    name: str
    settings: OperatingModelSettings
    data: StockData
    seed: int
    replicates: range
    horizon: int
    stocks: tuple[Stock, ...] = ()  # by area; the replicates take their draws in turn, and repeat
    assessments: tuple[Assessment, ...] = ()
    source: str = ""  # the fingerprint of what the stocks were made from
    warnings: tuple[str, ...] = ()
    movement: Floats | None = None  # [draw, from, to] from the experiment that the settings name
    size_limit: SizeLimitSettings | None = None  # that a procedure imposes on the projection
    by_fleet: bool = False  # effort and catch are recorded by fleet, with or without controls
    # For procedures that refit: each of the study's models by area, holding its fit's choices, and
    # the tables as they were fitted, without the indices that `data` makes from numbers at age.
    fitted_models: dict[str, tuple[BaseModelSettings, ...]] = field(default_factory=dict)
    fitted_data: StockData | None = None

    @property
    def model(self) -> str | None:
        return self.settings.model

    @property
    def weight(self) -> float:
        return self.settings.weight

    @property
    def reference(self) -> bool:
        return self.settings.set == "reference"

    @cached_property
    def randomness(self) -> Randomness:
        return Randomness(self.seed, self.replicates)

    @cached_property
    def area_data(self) -> dict[str, StockData]:
        """Kept, because splitting the tables takes as long as several years of the loop."""
        return {area: self.data.for_area(area) for area in self.data.areas}

    def real_model(self, name: str) -> tuple[RealModel, ...]:
        """One of `fitted_models`, by area."""
        assert self.fitted_data is not None
        areas = map(self.fitted_data.for_area, self.data.areas)
        return tuple(map(RealModel.of, areas, self.fitted_models[name]))

    def observation_of(
        self, table: str, series: str, area: int, is_aggregate: bool = False
    ) -> IndexObservation:
        """How an index or a series of numbers at age is simulated, with its autocorrelation."""
        settings = self.settings.observation.of_series(table, series, is_aggregate)
        if settings.autocorrelation is not None or not self.assessments:
            return settings
        estimate = self.assessments[area].autocorrelations.get((table, series), 0.0)
        return settings.model_copy(update={"autocorrelation": estimate})

    @property
    def fingerprint(self) -> str:
        """Of all that a trajectory depends on here, which leaves out the name and the weight."""
        keys = self.settings.model_dump(mode="json", exclude={"weight", "set", "description"})
        span = (self.replicates.start, self.replicates.stop)
        order = (list(self.settings.sectors), self.data.areas)
        data = (self.data.stock, self.data.tables, self.movement)
        keys |= {"by fleet": True} if self.by_fleet else {}
        return fingerprint(keys, order, self.source, self.seed, span, self.horizon, data)

    def chunk(self, replicates: range) -> "OperatingModel":
        """Some of its replicates, with exactly one draw for each."""
        positions: Integers = np.array(replicates) - self.replicates.start
        stocks = tuple(select_draws(stock, positions % len(stock.draws)) for stock in self.stocks)
        return replace(self, replicates=replicates, stocks=stocks)
