"""What passes between the loop and a management procedure.

Arrays are [replicate, area] unless noted. The loop calls a procedure at the start of each year,
before that year's fishing, for a chunk of replicates at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from closedloop.outlook import Outlook
from conditioning.data.stock_data import StockData
from conditioning.models.stocks.stocks import Stock
from conditioning.refitting.model import RealModels
from conditioning.support.arrays import Booleans, Floats, Integers

# In a study with a year in hand, the tables and series that are ready in their own year.
InTime = tuple[tuple[str, str], ...] | None


def is_late(in_time: InTime, table: str, series: str = "") -> bool:
    """Whether this comes a year after the surveys of the year in hand, as the removals do."""
    tables = (table, "numbers_at_age") if table == "ages" else (table,)  # which may give ages
    return in_time is not None and not any((one, series) in in_time for one in tables)


@dataclass(frozen=True)
class Needs:
    """The observations that a procedure reads, beside removals. Others need not be simulated."""

    indices: frozenset[str] = frozenset()
    ages: frozenset[str] = frozenset()
    absolute_biomass: bool = False
    growth: bool = False  # mean weight, growth intercept and growth slope
    lengths: frozenset[str] = frozenset()
    numbers_at_age: frozenset[str] = frozenset()
    returns: bool = False

    def __or__(self, other: "Needs") -> "Needs":
        return Needs(
            self.indices | other.indices,
            self.ages | other.ages,
            self.absolute_biomass or other.absolute_biomass,
            self.growth or other.growth,
            self.lengths | other.lengths,
            self.numbers_at_age | other.numbers_at_age,
            self.returns or other.returns,
        )


class Returns(NamedTuple):
    """What else a model's tables need of one area. Arrays are [replicate, projected year, ...]."""

    weights: Floats  # [fishing fleet] removals as reported, bycatch included
    numbers: Floats  # the same in fish
    weight_ratios: Floats | None  # [sex, age] over the first year's; None if the table has them
    ages: Integers | None
    # By table and series: any sample size and ageing method that replace the real ones.
    sampling: dict[tuple[str, str], tuple[int | None, str | None]]


@dataclass(frozen=True, kw_only=True)
class Observations:
    """All that has been observed before a decision: the real history, then simulated years.

    Series are [replicate, area, year], read-only, and NaN where nothing was observed. `years` ends
    with the year before the decision. A procedure's own data lags hide more.
    """

    year: int  # of the decision
    years: Integers
    areas: tuple[str, ...]
    removals: Floats  # as reported, in weight, over all fleets
    indices: dict[str, Floats]  # on the scale of the latest gear and survey design
    absolute_biomass: Floats  # estimates of exploitable biomass; simulated years only
    mean_weight: Floats  # in the catch
    growth_intercept: Floats  # a in w' = a + b w, from weight at age in the catch
    growth_slope: Floats  # b
    ages: dict[str, Floats] = field(default_factory=dict)  # counts, with a last axis of age
    age_classes: Integers | None = None  # the youngest age of each; the ends pool those beyond
    lengths: dict[str, Floats] = field(default_factory=dict)  # counts, with a last axis of bin
    length_bins: dict[str, Floats] = field(default_factory=dict)  # each series' lower edges, in cm
    numbers_at_age: dict[str, Floats] = field(default_factory=dict)  # with a last axis of age
    numbers_ages: dict[str, Integers] = field(default_factory=dict)  # each column's youngest
    last_limit: Floats  # the last limit; at first, the last real removals
    last_effort: Floats | None = None  # the last that the procedure set, which it adds itself
    in_time: InTime = None
    returns: tuple[Returns, ...] = ()  # by area. Whoever reads them applies the lags.

    def is_late(self, table: str, series: str = "") -> bool:
        return is_late(self.in_time, table, series)


class Truth(Protocol):
    """The operating model at the start of the year. Only labelled references may see it."""

    @property
    def exploitable_biomass(self) -> Floats: ...

    @property
    def spawning_biomass(self) -> Floats: ...

    @property
    def unfished_spawning_biomass(self) -> Floats: ...

    @property
    def dynamic_unfished_spawning_biomass(self) -> Floats: ...

    @property
    def minimum_spawning_biomass(self) -> Floats:
        """The lowest in the replicate's fitted history."""

    def outlook(self) -> Outlook:
        """Of this year, however much later it is read."""

    def spawning_per_recruit(self, harvest_rate: Floats) -> Floats:
        """Equilibrium female body weight per recruit, at this year's growth and selectivity."""

    def unfished_spawning_per_recruit(self) -> Floats:
        """The same with no fishing, not even bycatch, which goes on at every harvest rate."""

    def harvest_rate_for(self, spawning_per_recruit: Floats) -> Floats:
        """The inverse: removals over exploitable biomass that gives it, or the nearest bound."""


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a procedure is told once, before the first year."""

    data: StockData  # the real tables
    areas: tuple[str, ...]
    replicates: int  # in this chunk
    first_year: int
    horizon: int  # years to be simulated
    # Summaries of the assessment that are the same in every replicate, so leak no truth.
    assessed_years: Integers
    assessed_exploitable_biomass: Floats  # [area, year] posterior median
    assessed_spawning_biomass: Floats  # [area, year]
    assessed_unfished_spawning_biomass: Floats  # [area]
    natural_mortality: Floats  # [area]; NaN where the assessment has none
    assessed_stocks: tuple[Stock, ...] = ()  # by area, with one draw: the median of each array
    assessed_both_sexes_ratio: Floats | None = None  # [area] their spawning biomass over females'
    real_models: RealModels = field(default_factory=dict)  # those that it refits
    inherited_years: int = 0  # its first years, whose limits others had set before it began
    # [area] what an adopted procedure's indices were divided by, to keep their first scale
    index_scales: dict[str, Floats] = field(default_factory=dict)
    # Standard normal numbers [replicate, *shape], keyed by seed, replicate and process name.
    normal: Callable[[str, tuple[int, ...]], Floats]


# The units of a step. The first two stand for the stock's own.
CATCH, SPAWNING, PER_YEAR, RATIO = "catch", "spawning", "per year", "ratio"


class Step(NamedTuple):
    """One line of the working behind a limit."""

    name: str
    value: Floats | float
    unit: str


class Degeneracy(NamedTuple):
    """Where a refit converged to a stock that cannot be believed. Its estimate is still used."""

    found: Booleans
    sign: str  # what the first such refit has, such as "a harvest rate of 0.84 in 1976"


class Orders(NamedTuple):
    """What a decision sets beside its limit. Fleets are the study's fishing fleets."""

    effort: Floats  # [replicate, area, fleet] the most, over recent effort; infinite if any will do
    by_effort: Booleans  # there is no catch limit
    shares: Floats  # [replicate, area, fleet] of the limit; NaN where the rule gives none

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Orders":
        return cls(np.full(shape, np.inf), np.zeros(shape[:2], bool), np.full(shape, np.nan))


@dataclass(frozen=True, kw_only=True)
class Decision:
    # On total removals, or the catch that stands for an effort. It is finite and not negative.
    limit: Floats
    estimated_biomass: Floats  # exploitable, at the start of the year; NaN if not estimated
    failed: Booleans  # the procedure failed here, and its fallback set the limit
    reason: str = ""  # why the first replicate that failed did so
    warning: str = ""  # what the user should know of a limit that is no failure
    # A refit's exploitable biomass [replicate, area, year], over the observed years and this one.
    history: Floats | None = None
    degeneracy: Degeneracy | None = None  # None without a refit
    orders: Orders | None = None
    steps: Callable[[], list[Step]] = list  # how its rule got there, worked out only when asked


class Procedure(Protocol):
    """Made afresh from a `Context` for each chunk, so it may keep state between years."""

    def decide(self, observations: Observations, truth: Truth | None) -> Decision:
        """`truth` is None unless the procedure's settings say that it `sees_truth`."""
