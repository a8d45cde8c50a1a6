"""What the loop asks of a population. Arrays are [replicate] unless noted."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from closedloop.operating_model.changes import Changes
from conditioning.data.stock_data import StockData
from conditioning.data.stock_settings import StockSettings
from conditioning.models.stocks.stocks import Stock
from conditioning.operating.error_settings import ProcessErrorSettings
from conditioning.operating.process_settings import Growth
from conditioning.operating.randomness import Randomness
from conditioning.operating.size_limit import SizeLimitSettings
from conditioning.support.arrays import Floats, ratio_or


class Fished(NamedTuple):
    taken: Floats  # [replicate, fishing fleet]
    spawning_biomass: Floats  # at spawning, which may follow some of the year's fishing


class Population(ABC):
    """One area's stock and its unfished twin. It must not change the arrays of its `Stock`.

    Each year the loop calls `fish`, observes, and then calls `grow`, moves fish and calls
    `recruit`. No replicate's result may depend on another replicate.
    """

    has_recruits: ClassVar[bool] = True
    spawns_after_fishing = False
    recruits_late = False  # its recruits are spawned during the year in which they are fished

    def __init__(self, stock: Stock, randomness: Randomness) -> None:
        self.stock = stock
        self.randomness = randomness
        # [replicate, fishing fleet] F, or the harvest rate of a pulse, in each conditioned year
        self.past_rates = [] if stock.fleet_rates is None else [*stock.fleet_rates.swapaxes(0, 1)]

    @property
    @abstractmethod
    def spawning_biomass(self) -> Floats:
        """This year's. If fishing comes first, as in a fit, last year's removals are repeated."""

    @property
    @abstractmethod
    def exploitable_biomass(self) -> Floats: ...

    @property
    @abstractmethod
    def fished_biomass(self) -> Floats:
        """Exploitable biomass at the start of the year just fished."""

    @property
    @abstractmethod
    def dynamic_unfished_spawning_biomass(self) -> Floats: ...

    @abstractmethod
    def current(self) -> Stock:
        """Its stock, with this year's state and schedules. Call it before `fish`."""

    @abstractmethod
    def fish(self, removals: Floats) -> Fished:
        """Take removals [replicate, fishing fleet] in weight, and keep the year's survivors."""

    def fish_with_ratio(self, removals: Floats) -> tuple[Fished, Floats]:
        """`fish`, and the spawning potential ratio of that intensity if the stock has recruits."""
        ratio = np.full(len(removals), np.nan)
        if self.has_recruits:
            ratio = self.spawning_per_recruit(removals) / self.spawning_per_recruit(0 * removals)
        return self.fish(removals), ratio

    @abstractmethod
    def available(self, series: str) -> Floats:
        """What an index saw in the year just fished."""

    @abstractmethod
    def grow(self, year: int) -> None:
        """Carry the survivors of `year` to the start of the next."""

    @abstractmethod
    def movable(self) -> Floats:
        """[replicate, amount] the state that moves with the fish, to be changed in place."""

    @abstractmethod
    def spawning_per_recruit(self, removals: Floats) -> Floats:
        """For each fish recruited, if the intensity that takes these removals were kept up."""

    def unfished_spawning_per_recruit(self) -> Floats:
        """Without bycatch too."""
        return self.spawning_per_recruit(0 * self.stock.removal_shares)

    @property
    def pulses(self) -> Floats:
        """[fishing fleet] when each takes its catch, or NaN if its rate is an F."""
        return np.full(len(self.stock.fishing_fleets), np.nan)

    def catch_per_rate(self, rates: Floats) -> Floats:
        """[replicate, fishing fleet] the removals of a year at these rates, over those rates."""
        return self.exploitable_biomass[:, None] + 0 * rates

    def rates_of(self, taken: Floats, biomass: Floats) -> Floats:
        """Those of the year just fished, which started with this exploitable biomass."""
        return ratio_or(taken, biomass[:, None], 0.0)

    def impose(self, limit: SizeLimitSettings) -> Stock:
        """Keep to a size limit from now on. Returns the stock as it starts under that."""
        raise NotImplementedError(f"{type(self).__name__} has no sizes")

    def outside_limit(self) -> dict[str, Floats]:
        """By name, the other dead weight of the year just fished, if the stock has any."""
        return {}

    def revise_recruits(self, ratio: Floats) -> None:
        """Multiply the late recruits of the year just fished, now that its spawners are known."""
        raise NotImplementedError(f"{type(self).__name__} has no late recruits")

    def both_sexes(self, females: Floats) -> Floats:
        """This year's spawning biomass of both sexes, before or after `fish`, from the females'."""
        return females * self.stock.both_sexes_ratio

    def mean_fishing_mortality(self, settings: StockSettings) -> Floats:
        """Of the year just fished, over the study's ages. NaN for a stock without ages."""
        return np.full(len(self.stock.draws), np.nan)

    def start_errors(self, settings: ProcessErrorSettings) -> None:  # noqa: B027
        """Choose the future of any random processes by age."""

    def start_growth(self, settings: Growth | None, data: StockData) -> None:
        """Begin a hypothesis about growth in the first projected year. None is the stock's own."""
        if settings is not None and settings.kind != "constant":
            raise NotImplementedError(f"{type(self).__name__} has no {settings.kind} growth")

    def change(self, changes: Changes) -> None:
        """Take on the year's M, maturity and selectivity. Once called, it follows every `grow`."""
        raise NotImplementedError(f"{type(self).__name__} has none of these to change")

    def recruit(self, recruits: Floats, unfished_recruits: Floats) -> None:
        """Add recruits, in the unit of the stock's `recruitment`."""
        raise NotImplementedError(f"{type(self).__name__} has no recruits")

    def mean_weight(self) -> Floats:
        """In the catch of the year just fished; NaN if unknown."""
        return np.full(len(self.stock.draws), np.nan)

    def landed(self, taken: Floats) -> tuple[Floats, Floats]:
        """[replicate, fishing fleet] the year's removals, with bycatch, in weight and in fish."""
        return taken, taken / self.mean_weight()[:, None]

    def growth_line(self) -> tuple[Floats, Floats]:
        """Intercept and slope of weight on last year's, over the last `grow`; NaN if unknown."""
        unknown = np.full(len(self.stock.draws), np.nan)
        return unknown, unknown

    def numbers_at_age(self, series: str) -> Floats:
        """[replicate, age] in proportion to a series' catch in the year just fished."""
        raise NotImplementedError(f"{type(self).__name__} has no ages")

    def male_weight(self, age: int) -> Floats:
        raise NotImplementedError(f"{type(self).__name__} has no weight at age")
