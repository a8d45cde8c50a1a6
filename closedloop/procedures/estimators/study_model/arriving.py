"""From a decision's observations to what each replicate adds to a model's real tables."""

from collections.abc import Callable, Iterator

import numpy as np

from closedloop.interface import Context, InTime, Observations, Returns, is_late
from closedloop.procedures.estimators.settings import RefitSettings
from closedloop.procedures.estimators.study_model.series import fitted_series
from conditioning.data.stock_data import DATED, StockData
from conditioning.refitting.arrivals import CONTINUED, Arrivals, Design, Series
from conditioning.refitting.model import RealModel
from conditioning.settings.fleets import fleet_settings, removals_in_numbers
from conditioning.support.arrays import Booleans, Floats, Integers, ratio_or

Hidden = Callable[[str, bool], int]  # the latest years that a lag hides, as `TimingSettings` says
_LAGS = {
    "index_lag": ("indices", "outside_estimates"),
    "age_lag": ("ages", "conditional_ages", "numbers_at_age"),
    "length_lag": ("lengths", "mean_lengths", "sizes"),
    "weight_lag": ("mean_weights", "mean_weights_at_age"),
    "removals_lag": ("discards",),
}


def last_known(data: StockData, in_time: InTime, hidden: Hidden, last: int) -> dict[Series, int]:
    """The last year of each series that lags hide some of, when `last` is the latest modelled."""
    known = {}
    for lag, table in ((lag, x) for lag, tables in _LAGS.items() for x in tables if x in DATED):
        rows = data.tables[table]
        for name in rows["series"].unique() if "series" in rows else [""][: len(rows)]:
            if years := hidden(lag, "series" in rows and is_late(in_time, table, name)):
                known[table, str(name)] = last - years
    return known


class Arriving:
    """In one area. Arrays have a first axis of replicate."""

    def __init__(
        self, settings: RefitSettings, context: Context, area: int, hidden: Hidden
    ) -> None:
        self.real: RealModel = context.real_models[settings.model][area]
        self._context, self._area, self._hidden = context, area, hidden
        self._series = [
            (table, name)
            for table in CONTINUED
            for name in fitted_series(self.real, table)
            if name in (getattr(settings, table) or ())
        ]
        data, fleets = self.real.data, self.real.settings.fleets
        self._real_removals = data.removals_by_fleet()
        self._is_counted = removals_in_numbers(data, fleets)
        rates = [fleet_settings(fleets, name).fishing_mortality for name in data.fishing_fleets]
        is_bycatch = np.array([rate is not None for rate in rates])
        self._is_bycatch = is_bycatch & ~is_bycatch.all()

    def arrivals(self, seen: Observations) -> list[Arrivals]:
        """`seen` is without what the lags hide."""
        data, last = self.real.data, seen.year - 1
        reported = last - self._hidden("removals_lag", seen.is_late("removals"))
        reported = max(reported, self._context.first_year - 1)  # earlier years had no limit
        years = np.arange(min(reported, data.catch_years[-1]) + 1, last + 1)
        returns = seen.returns[self._area] if seen.returns else None
        removals, values = self._removals(seen, returns, reported), dict(self._values(seen, years))
        ratios = self._weight_ratios(seen, returns, years)
        designs = {x: design for x in values if (design := _design(x, seen, returns, data))}
        known_to = last_known(data, seen.in_time, self._hidden, last)
        return [
            Arrivals(
                years=years,
                last_year=last,
                removals=removals[at, years - data.years[0]],
                is_assumed=years > reported,
                values={series: one[at] for series, one in values.items()},
                designs=designs,
                known_to=known_to,
                weight_ratios=ratios[at],
                weighed_ages=returns.ages if returns else None,
            )
            for at in range(len(removals))
        ]

    def _removals(self, seen: Observations, returns: Returns | None, reported: int) -> Floats:
        """[modelled year, fleet]. A year that is not reported takes its total as the last open one
        was taken, but for bycatch, which goes on as it was."""
        data, totals = self.real.data, seen.removals[:, self._area]
        totals = totals[:, data.years[0] - seen.years[0] :]
        removals = np.full((*totals.shape, self._is_counted.size), np.nan)
        real = self._real_removals[: data.years.size - data.assumes_fishing][: totals.shape[1]]
        removals[:, : len(real)] = real
        if returns is not None:
            simulated = np.where(self._is_counted, returns.numbers, returns.weights)
            removals[:, data.years.size :] = simulated
        removals[:, reported + 1 - data.years[0] :] = np.nan
        is_known: Booleans = ~np.isnan(removals).any(axis=2)
        for own, total, known in zip(removals, totals, is_known, strict=True):
            if not known.all():
                like = np.flatnonzero(known & (total > 0)).max(initial=0)
                scaled = np.outer(ratio_or(total[~known], total[like], 0.0), own[like])
                own[~known] = np.where(self._is_bycatch, own[known][-1], scaled)
        return removals

    def _values(self, seen: Observations, years: Integers) -> Iterator[tuple[Series, Floats]]:
        """[year, ...], without those that the real tables have."""
        data = self.real.data
        for table, name in self._series:
            values = seen.mean_weight if table == "mean_weights" else getattr(seen, table).get(name)
            if values is None:  # the operating model cannot simulate it
                continue
            values = values[:, self._area, years - seen.years[0]]
            is_late = seen.in_time is not None and (table, name) not in seen.in_time
            values[:, years <= data.years[-1] - is_late] = np.nan
            if table == "indices" and name in self._context.index_scales:
                values *= self._context.index_scales[name][self._area]
            yield (table, name), values

    def _weight_ratios(
        self, seen: Observations, returns: Returns | None, years: Integers
    ) -> list[Floats | None]:
        """None where the table still holds, or the model has no use for one."""
        biology, real = self.real.data.biology, self.real.data.years
        if returns is None or returns.weight_ratios is None or not biology["weight"].count():
            return [None] * len(seen.removals)
        ratios = np.full((len(seen.removals), years.size, *returns.weight_ratios.shape[2:]), np.nan)
        ratios[:, years > real[-1]] = returns.weight_ratios
        ratios[:, years >= seen.year - self._hidden("weight_lag", seen.is_late("removals"))] = (
            np.nan
        )
        has_later = (biology["year"].astype(float) > real[-1] + 1).any()
        return [one if has_later or (np.nan_to_num(one - 1) != 0).any() else None for one in ratios]


def _design(
    series: Series, seen: Observations, returns: Returns | None, data: StockData
) -> Design | None:
    table, name = series
    edges = {
        "ages": seen.age_classes,
        "lengths": seen.length_bins.get(name),
        "numbers_at_age": seen.numbers_ages.get(name),
    }.get(table)
    stated = returns.sampling.get(series, (None, None)) if returns else (None, None)
    fleet = data.fishing_fleets.index(name) if name in data.fishing_fleets else None
    return None if edges is None else Design(edges, *stated, fleet)
