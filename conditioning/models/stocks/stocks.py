"""One area's stock, conditioned on a fit: all that a projection needs to continue each draw.

Every array's first axis is the draw, apart from `years`, `ages` and knots. Biomass is in the
study's unit, spawning biomass is female, and numbers times body weight is biomass.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from conditioning.models.stocks.tabled import TabledAges, TabledGrowth
from conditioning.support.arrays import Booleans, Floats, Integers, ratio_or

AnyStock = TypeVar("AnyStock", bound="Stock")


@dataclass(frozen=True, kw_only=True)
class FittedIndex:
    """index = catchability * available ** power * exp(error), with the latest gear."""

    catchability: Floats  # [draw], in the last fitted year
    power: Floats  # [draw]; below 1 is hyperstable
    error_sd: Floats  # [draw], log scale: recent stated variance plus the estimated extra
    drift_sd: Floats  # [draw], of the random walk in log catchability; 0 if constant
    timing: float
    in_numbers: bool
    follows: str = "abundance"  # or another of an index's choices, such as "spawning-biomass"
    offset: Floats | None = None  # [draw], added to what is available
    is_normal: bool = False  # the error is then added, and `error_sd` is in the index's unit
    is_simulated: bool = True  # whether the closed loop can continue it
    unreadable: str = ""  # why an estimator cannot take it for the stock's size


@dataclass(frozen=True)
class LastErrors:
    """A series' latest residuals, over their SD. An index has one cell."""

    years: Integers  # [cell]
    values: Floats  # [draw, cell]

    @property
    def pair(self) -> tuple[Integers, Floats]:
        return self.years, self.values


@dataclass(frozen=True, kw_only=True)
class FittedRecruitment:
    """The fit's own curve: recruits = curve * exp(deviation - sd**2 / 2), deviations AR(1)."""

    kind: str  # a name in `stock_recruit.CURVES`
    unfished_recruits: Floats  # [draw]
    unfished_spawning_biomass: Floats  # [draw]
    steepness: Floats  # [draw]; ignored by "mean"
    sd: Floats  # [draw], stationary
    autocorrelation: Floats  # [draw]
    last_deviation: Floats  # [draw], of the recruits in the last of `Stock.years`
    shape: Floats | None = None  # [draw], of a curve that has one
    offspring: Floats | None = None  # [draw] the most recruits for each unit of spawners
    is_drawn: bool = False  # the fit has no curve, and this was drawn given its series


@dataclass(frozen=True)
class View:
    """How an index or a series of samples sees a stock with ages."""

    counts: Floats  # [draw, sex, age] what one fish that is present adds to it
    timing: float  # NaN is the mean over the year
    is_catch: bool = False  # it comes just before a pulse at its time, and not halfway through


@dataclass(frozen=True, kw_only=True)
class Retention:
    """[draw, sex, age] for each fish that a fleet kills."""

    landed: Floats  # the share of it that is landed
    discard_weight: Floats  # the weight that is discarded dead


@dataclass(frozen=True)
class BeforeSpawning:
    """[draw, sex, age] the shares of a year's F and M that come before spawning."""

    fishing: Floats
    natural: Floats

    @property
    def pair(self) -> tuple[Floats, Floats]:
        return self.fishing, self.natural


@dataclass(frozen=True)
class ByYear:
    """An array that is held once for years that are alike, and for all draws if it is known."""

    row: Integers  # [year]
    values: Floats  # [draw or 1, row, ...]

    def at(self, position: int) -> Floats:
        return self.values[:, self.row[position]]


@dataclass(frozen=True, kw_only=True)
class Stock:
    area: str
    draws: Integers  # [draw] position in the fit, as chain * draws per chain + draw
    years: Integers  # the fitted years and the first projected one, at whose start the state is
    spawning_biomass: Floats  # [draw, year]
    exploitable_biomass: Floats  # [draw, year]
    unfished_spawning_biomass: Floats  # [draw], static
    fishing_fleets: tuple[str, ...]
    removal_shares: Floats  # [draw, fishing fleet] of recent removals, by weight
    indices: dict[str, FittedIndex]
    spawning_biomass_both_sexes: Floats | None = None  # [draw, year], if the study asks for it
    # [draw, fitted year, fishing fleet] F, or the harvest rate of a pulse. A stated stock has none.
    fleet_rates: Floats | None = None
    past_mean_fishing: Floats | None = None  # [draw, fishing year] likewise
    # The removals of any year in hand, and the fields that held the state at its start.
    in_hand: dict[str, Floats] | None = None
    last_errors: dict[str, LastErrors] | None = None  # of each index, in an operating model

    @property
    def both_sexes_ratio(self) -> Floats:
        """[draw] that over `spawning_biomass`, in the last of `years`."""
        assert self.spawning_biomass_both_sexes is not None
        return self.spawning_biomass_both_sexes[:, -1] / self.spawning_biomass[:, -1]


@dataclass(frozen=True, kw_only=True)
class RecruitedStock(Stock):
    recruitment: Floats  # [draw, year]; the state already includes the last
    recruitment_lag: int  # years from spawning to recruitment
    fitted_recruitment: FittedRecruitment
    # [draw, year] of a twin that has the same deviations from the curve, and is never fished
    dynamic_unfished_spawning_biomass: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class AgeStock(RecruitedStock):
    """Recruitment is in numbers. Females are the first sex; one sex is both combined."""

    ages: Integers  # the last is the plus group
    numbers: Floats  # [draw, sex, age]
    unfished_numbers: Floats  # [draw, sex, age] of the unfished twin
    sex_shares: Floats  # [draw, sex] of recruits
    natural_mortality: Floats  # [draw, sex, age]
    weight: Floats  # [draw, sex, age]
    spawning_fraction: Floats  # [draw, sex, age] spawning output over weight
    length: Floats | None  # [draw, sex, age] mean, where the study has lengths
    fleets: tuple[str, ...]  # the fishing fleets, then the surveys
    timing: Floats  # [draw, fleet] as a fraction of the year; NaN if it is sampled all year
    # [draw, fleet, sex, age] of the fish that are killed, including relative catchability by sex
    selectivity: Floats
    fleet_weight: Floats  # [draw, fleet, sex, age] that is landed for each of those fish
    reference_fleet: str  # whose selectivity and weight define exploitable biomass
    # For fleets that select by size: knots [knot] and selectivity there [draw, sex, knot].
    selectivity_at_length: dict[str, tuple[Floats, Floats]]
    spawning_timing: float = 0.0
    before_spawning: BeforeSpawning | None = None  # in place of that, under continuous fishing
    recruits_first: bool = False  # the fit's recruits did not wait on the year's own spawners
    mature_males: Floats | None = None  # [draw, age] a male's mature weight over his `weight`
    # [draw, fishing fleet] in weight, that the fit takes before the last of `years` spawns
    repeated_removals: Floats | None = None
    tabled: TabledAges | None = None
    past_densities: dict[Any, Floats] | None = None  # [draw, year], if growth is regressed on them
    is_continuous: bool = False  # whether it is fished by Baranov's equation, and not in pulses
    # These are by name, for the fleets and series that have them.
    retention: dict[str, Retention] = field(default_factory=dict)
    reported: dict[str, Floats] = field(default_factory=dict)  # [draw] removals over true landings
    bycatch: dict[str, Floats] = field(default_factory=dict)  # [draw] an F that no limit changes
    index_views: dict[str, View] = field(default_factory=dict)
    age_views: dict[str, View] = field(default_factory=dict)

    @property
    def shares_before_spawning(self) -> tuple[Floats | float, Floats | float]:
        """Of continuous F, and of M."""
        return self.before_spawning.pair if self.before_spawning else (self.spawning_timing,) * 2

    @property
    def male_spawning_fraction(self) -> Floats:
        """[draw, sex, age] as `spawning_fraction`, for the males of a stock with two sexes."""
        assert self.mature_males is not None
        return np.stack([0 * self.mature_males, self.mature_males], axis=1)

    @property
    def recruits_late(self) -> bool:
        """Whether the year's recruits are spawned after its fishing has begun."""
        is_late = np.any(self.shares_before_spawning[0]) and not self.recruits_first
        return bool(self.is_continuous and self.recruitment_lag == 0 and is_late)

    @property
    def is_catchable(self) -> Booleans:
        """[age] whether its catch counts towards the removals, which late recruits' does not."""
        return np.arange(self.ages.size) >= self.recruits_late

    @property
    def removal_weight(self) -> Floats:
        """[draw, fishing fleet, sex, age] what each fish that is killed adds to the removals."""
        reported = self._by_fishing_fleet(self.reported, 1.0)[..., None, None]
        return self.fleet_weight[:, : len(self.fishing_fleets)] * reported * self.is_catchable

    @property
    def discard_weight(self) -> Floats | None:
        """Likewise, what it adds to the dead discards, which include the catch of late recruits."""
        if not (self.retention or self.recruits_late):
            return None
        weight = self.fleet_weight[:, : len(self.fishing_fleets)] * ~self.is_catchable
        for name, retention in self.retention.items():
            weight[:, self.fleets.index(name)] += retention.discard_weight
        return weight

    @property
    def bycatch_rate(self) -> Floats:
        """[draw, fishing fleet] the F that goes on outside the limit."""
        return self._by_fishing_fleet(self.bycatch, 0.0)

    def _by_fishing_fleet(self, values: dict[str, Floats], otherwise: float) -> Floats:
        usual = np.full(len(self.selectivity), otherwise)
        return np.column_stack([values.get(name, usual) for name in self.fishing_fleets])

    def landings(self, fleet: str) -> tuple[Floats, Floats]:
        """[draw, sex, age] the selectivity of the fish that a fleet lands, and their weight."""
        at = self.fleets.index(fleet)
        killed, weight = self.selectivity[:, at], self.fleet_weight[:, at]
        if fleet not in self.retention:
            return killed, weight
        landed = self.retention[fleet].landed
        return killed * landed, ratio_or(weight, landed, self.weight)

    def index_view(self, series: str) -> View:
        """Depletion's unfished level is in its catchability. Effort has no view of its own."""
        index = self.indices.get(series)
        if index and index.follows in ("spawning-biomass", "depletion"):
            return View(self.weight * self.spawning_fraction, self.spawning_timing, True)
        if index and index.follows == "recruitment":
            return View(np.ones_like(self.weight) * (self.ages == self.ages[0]), 0.0, True)
        if series in self.index_views:
            return self.index_views[series]
        at = self.fleets.index(series)
        weight = 1.0 if index and index.in_numbers else self.fleet_weight[:, at]
        return View(self.selectivity[:, at] * weight, float(self.timing[0, at]))

    def age_view(self, series: str) -> View:
        if series in self.age_views:
            return self.age_views[series]
        at, is_catch = self.fleets.index(series), series in self.fishing_fleets
        return View(self.selectivity[:, at], float(self.timing[0, at]), is_catch)


@dataclass(frozen=True, kw_only=True)
class DelayDifferenceStock(RecruitedStock):
    """Recruitment is in biomass. The state is the last exploitable biomass and the mean weight."""

    form: str  # "parma" or "deriso-schnute"
    natural_mortality: Floats  # [draw]
    growth_intercept: Floats  # [draw] a in w' = a + b w
    growth_slope: Floats  # [draw] b
    mean_weight: Floats  # [draw]
    recruit_weight: Floats  # [draw]
    spawning_fraction: Floats  # [draw] female spawning biomass over exploitable biomass
    unfished_biomass: Floats  # [draw] of the unfished twin
    unfished_mean_weight: Floats  # [draw] likewise
    tabled: TabledGrowth | None = None
    mean_weight_fleet: str | None = None  # whose rows of the tables the fit took these two from
    growth_fleet: str | None = None


@dataclass(frozen=True, kw_only=True)
class ProductionStock(Stock):
    """The state is the last exploitable biomass."""

    growth_rate: Floats  # [draw]
    carrying_capacity: Floats  # [draw]
    shape: Floats  # [draw] 2 is Schaefer and 1 is Fox
    process_sd: Floats  # [draw]
    spawning_fraction: Floats  # [draw]
    unfished_biomass: Floats  # [draw] with the same process errors and no fishing


class HistoryAtAge(NamedTuple):
    """[draw, year, ...] of an `AgeStock`. An axis may have length 1 where nothing varies.

    The fishing fleets come first, and the surveys may be left out.
    """

    numbers: Floats  # [sex, age]
    selectivity: Floats  # [fleet, sex, age]
    harvest_rates: Floats  # [fleet], or F; this and the next lack the year after the last
    natural_mortality: Floats  # [sex, age]
    weight: Floats  # [sex, age]
    fleet_weight: Floats  # [fleet, sex, age]
    fecundity: Floats  # [sex, age]
    before_spawning: BeforeSpawning | None = None


def spawning_ages(ages: Integers, lag: int) -> Booleans:
    """[age] all but any recruits that this same spawning gives."""
    return ages >= ages[0] + (lag == 0)


def select_draws(stock: AnyStock, rows: Integers) -> AnyStock:
    return _over_draws(stock, lambda values: values[rows])


def median_draw(stock: AnyStock) -> AnyStock:
    """One draw that holds the median of each array."""
    return _over_draws(
        stock, lambda values: np.median(values, axis=0, keepdims=True).astype(values.dtype)
    )


def _over_draws(value: Any, change: Callable[[Any], Any]) -> Any:
    """Apply `change` to every array that has a draw axis."""
    if isinstance(value, np.ndarray):
        return change(value)
    if isinstance(value, ByYear):
        return value if len(value.values) == 1 else ByYear(value.row, change(value.values))
    if isinstance(value, dict):
        return {name: _over_draws(item, change) for name, item in value.items()}
    if isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], np.ndarray):
        return value[0], change(value[1])  # knots, and values there
    if is_dataclass(value) and not isinstance(value, type):
        names = [one.name for one in fields(value) if one.name not in ("years", "ages")]
        return replace(value, **{name: _over_draws(getattr(value, name), change) for name in names})
    return value
