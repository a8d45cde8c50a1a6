"""A user's own rule: a Python function, called for one area of one replicate at a time."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from closedloop.interface import Context, Observations, Orders
from closedloop.procedures.controls import fleets_present
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.own.returned import number, read_table
from closedloop.procedures.rules.own import OwnSettings
from conditioning.support.arrays import Floats, Integers
from conditioning.support.own_code.source import load_function, raised_at


class Seen:
    """What your own rule is handed: all that is known of one area when its limit is set.

    Each series has one value for each of `years`: the real history, and then the simulated years.
    It is NaN where nothing was observed or a lag hides it. The series are copies, so a rule may
    change them. The four estimates need the procedure to name an `estimator`.
    """

    __slots__ = ("_cell", "_estimate", "_memories", "_observations")

    def __init__(
        self,
        observations: Observations,
        estimate: Estimate | None,
        cell: tuple[int, int],
        memories: dict[tuple[int, int], dict[str, Any]],
    ) -> None:
        self._observations, self._estimate = observations, estimate
        self._cell, self._memories = cell, memories

    @property
    def year(self) -> int:
        """The year that the limit is for."""
        return self._observations.year

    @property
    def years(self) -> Integers:
        """The first year of removals to the year before `year`."""
        return self._observations.years.copy()

    @property
    def area(self) -> str:
        """The area that the limit is for."""
        return self._observations.areas[self._cell[1]]

    @property
    def areas(self) -> tuple[str, ...]:
        """Every area of the study."""
        return self._observations.areas

    @property
    def last_limit(self) -> float:
        """Last year's limit. At first it is from `advice.past_limits`, or the last removals."""
        return float(self._observations.last_limit[self._cell])

    @property
    def last_effort(self) -> float:
        """The last effort that the rule set, as a mean over the fleets. At first it is 1."""
        effort = self._observations.last_effort
        return 1.0 if effort is None else float(effort[self._cell])

    @property
    def removals(self) -> Floats:
        """Reported removals over all fleets, in the stock's unit."""
        return self._observations.removals[self._cell].copy()

    @property
    def indices(self) -> dict[str, Floats]:
        """Each index by its series, on the scale of its latest gear."""
        return {name: each[self._cell].copy() for name, each in self._observations.indices.items()}

    @property
    def absolute_biomass(self) -> Floats:
        """Absolute estimates of exploitable biomass, since the procedure began."""
        return self._observations.absolute_biomass[self._cell].copy()

    @property
    def mean_weight(self) -> Floats:
        """The mean weight of a fish in the catch."""
        return self._observations.mean_weight[self._cell].copy()

    @property
    def ages(self) -> dict[str, Floats]:
        """Counts [year, age class] of each series in the rule's `ages` setting."""
        return {name: each[self._cell].copy() for name, each in self._observations.ages.items()}

    @property
    def age_classes(self) -> Integers | None:
        """The youngest age in each column of `ages`. The end columns pool the ages beyond them."""
        return deepcopy(self._observations.age_classes)

    @property
    def lengths(self) -> dict[str, Floats]:
        """Counts [year, bin] of each series in the rule's `lengths` setting."""
        return {name: each[self._cell].copy() for name, each in self._observations.lengths.items()}

    @property
    def length_bins(self) -> dict[str, Floats]:
        """The lower edge, in cm, of each column of each series in `lengths`."""
        return {name: edges.copy() for name, edges in self._observations.length_bins.items()}

    @property
    def numbers_at_age(self) -> dict[str, Floats]:
        """Numbers [year, age] of each catch or survey in the rule's `numbers_at_age` setting."""
        series = self._observations.numbers_at_age
        return {name: each[self._cell].copy() for name, each in series.items()}

    @property
    def numbers_ages(self) -> dict[str, Integers]:
        """The youngest age in each column of each series in `numbers_at_age`."""
        return {name: ages.copy() for name, ages in self._observations.numbers_ages.items()}

    @property
    def biomass(self) -> float:
        """This year's estimate of exploitable biomass."""
        return float(self._estimated().biomass[self._cell])

    @property
    def biomass_sd(self) -> float:
        """The standard error of the logarithm of `biomass`."""
        return float(self._estimated().sd[self._cell])

    @property
    def spawning_biomass(self) -> float:
        """This year's estimate of spawning biomass (SSB)."""
        return float(self._estimated().spawning_biomass[self._cell])

    @property
    def depletion(self) -> float:
        """This year's estimate of spawning biomass over its unfished equilibrium."""
        unfished = self._estimated().unfished_spawning_biomass[self._cell]
        return self.spawning_biomass / float(unfished)

    @property
    def memory(self) -> dict[str, Any]:
        """A dictionary kept from year to year for this area and replicate, and in the advice."""
        return self._memories.setdefault(self._cell, {})

    def latest(self, series: str, count: int = 1) -> Floats:
        """The last `count` observations of the index `series`, oldest first, skipping gaps."""
        values = self._observations.indices[series][self._cell]
        return values[~np.isnan(values)][-count:]

    def in_area(self, area: str) -> "Seen":
        """The same view of another `area` of the same replicate."""
        cell = (self._cell[0], self.areas.index(area))
        return Seen(self._observations, self._estimate, cell, self._memories)

    def _estimated(self) -> Estimate:
        if self._estimate is None:
            raise LookupError("the procedure names no estimator, so there is no estimate")
        return self._estimate


class OwnRule:
    def __init__(self, settings: OwnSettings, context: Context) -> None:
        self._settings = settings
        self._function = load_function(settings.source, settings.file, settings.name)
        # A copy for each cell, so that a function which changes a list or table affects no other.
        cells = np.ndindex(context.replicates, len(context.areas))
        self._parameters = {(row, area): deepcopy(settings.parameters) for row, area in cells}
        self._memories: dict[tuple[int, int], dict[str, Any]] = {}
        self.errors: dict[tuple[int, int], str] = {}  # in the latest year
        self.biomass = np.full((context.replicates, len(context.areas)), np.nan)
        self.orders: Orders | None = None  # likewise, if the function returned a table anywhere
        self._fleets, self._is_present = context.data.fishing_fleets, fleets_present(context.data)

    def limit(self, observations: Observations, estimate: Estimate | None) -> Floats:
        limit, self.biomass = np.full((2, *self.biomass.shape), np.nan)
        self.errors, self.orders = {}, None
        for cell, parameters in self._parameters.items():
            seen = Seen(observations, estimate, cell, self._memories)
            try:
                limit[cell], self.biomass[cell] = self._read(
                    self._function(seen, **parameters), cell
                )
            except (Exception, SystemExit) as error:
                self.errors[cell] = self._describe(error)
        return limit

    def _read(self, result: Any, cell: tuple[int, int]) -> tuple[float, float]:
        """The limit and any estimate of biomass. What else a table sets goes in `orders`."""
        is_pair = isinstance(result, tuple) and len(result) == 2
        result, biomass = result if is_pair else (result, np.nan)
        if not isinstance(result, Mapping):
            return number(result), number(biomass)
        limit, effort, by_effort, shares = read_table(
            result, self._fleets, self._is_present[cell[1]]
        )
        orders = self.orders = self.orders or Orders.none((*self.biomass.shape, len(self._fleets)))
        orders.effort[cell], orders.by_effort[cell], orders.shares[cell] = effort, by_effort, shares
        return limit, number(biomass)

    def _describe(self, error: BaseException) -> str:
        file = self._settings.file
        place = f"{file}, {line}" if (line := raised_at(error, file)) else self._settings.function
        return f"{place}: {type(error).__name__}: {error}"
