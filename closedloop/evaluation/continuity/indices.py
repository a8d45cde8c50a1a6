"""Whether the simulated indices err as the real ones did."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from closedloop.evaluation.continuity.comparisons import (
    CORRELATION,
    FEWEST_YEARS,
    Comparison,
    Finding,
    Path,
    differences,
    spreads,
    too_short,
)
from closedloop.observation.numbers import SimulatedNumbers, numbers_views
from closedloop.observation.simulated import SimulatedIndex, is_aggregate
from closedloop.operating_model.populations.assembled import AssembledPopulation
from closedloop.operating_model.world import World
from conditioning.operating.autocorrelation import INDICES, Series
from conditioning.operating.continuity import continuity
from conditioning.operating.past_errors import PastErrors
from conditioning.operating.process_settings import IndexObservation
from conditioning.support.arrays import Floats, ratio_or

SPREAD, AUTOCORRELATION, TREND = "index_spread", "index_autocorrelation", "index_trend"
LEAST_TREND = 0.005  # a year, in log catchability
TINY = 1e-300


def compare_indices(
    world: World, area: int, past: Mapping[Series, PastErrors]
) -> Iterator[Finding]:
    """The world has just been fished. It is held still, so that only the observing varies."""
    model, population = world.model, world.populations[area]
    if model.settings.is_stated:
        yield Comparison(SPREAD, note="A stated stock's past indices are simulated too.")
    for (table, name), errors in past.items():
        if table != INDICES and not numbers_views([population.stock], name):
            continue
        settings = model.observation_of(table, name, area, is_aggregate(population, name))
        record = continuity(model.area_data[population.stock.area], table, name)
        if record.has_ended and not (settings.first_year or settings.every):
            yield Comparison(SPREAD, series=name, note="It has ended, and is not simulated.")
        elif max(one.years.size for one in errors.parts) < FEWEST_YEARS:
            yield from too_short(SPREAD, AUTOCORRELATION, TREND, series=name)
        else:
            yield from _compared(world, area, (table, name), settings, errors)


def _compared(
    world: World, area: int, series: Series, settings: IndexObservation, past: PastErrors
) -> Iterator[Finding]:
    name, years = series[1], max((one.years for one in past.parts), key=len)
    sd, errors, log_expected = _simulated(world, area, series, settings, int(np.ptp(years)) + 1)
    standard, typical = ratio_or(errors, sd[:, None], 0.0), float(np.median(sd))
    before = np.sqrt(np.mean(np.hstack([one.values for one in past.parts]) ** 2, axis=1))
    after = np.sqrt(np.mean(standard[:, years - years[0]] ** 2, axis=(1, 2)))
    found = spreads(SPREAD, np.resize(before, after.shape), after)
    yield Comparison(SPREAD, *typical * found.values)._replace(series=name)

    if squares := np.sum(standard[:, 1:] ** 2):
        fitted = world.model.assessments[area].autocorrelations.get(series, 0.0)
        later = float(np.sum(standard[:, 1:] * standard[:, :-1]) / squares)
        bounds = fitted - CORRELATION, fitted + CORRELATION
        yield Comparison(AUTOCORRELATION, fitted, later, *bounds, name)
    trend = np.diff(log_expected).mean(axis=1)
    found = differences(TREND, np.resize(past.trend, trend.shape), trend, LEAST_TREND)
    yield found._replace(series=name)
    if series[0] == INDICES:
        yield Path("index_error", years, typical * past.parts[0].values, name)
        yield Path("index_error", world.year + np.arange(errors.shape[1]), errors[..., 0], name)


def _simulated(
    world: World, area: int, series: Series, settings: IndexObservation, years: int
) -> tuple[Floats, Floats, Floats]:
    """The fit's SD [replicate, cell], the errors [replicate, year, cell], and the log of what is
    expected [replicate, year], starting with what would be without any hypothesis."""
    (table, name), population = series, world.populations[area]
    settings = settings.model_copy(update={"power": None})  # which a still stock cannot show
    make: Callable[[IndexObservation, float], SimulatedIndex | SimulatedNumbers]
    if table == INDICES:
        index = population.stock.indices[name]
        make = partial(SimulatedIndex, name, population)
        sd, is_normal = index.error_sd[:, None], index.is_normal
    else:
        assert isinstance(population, AssembledPopulation)
        make = partial(SimulatedNumbers, name, population)
        sd, is_normal = np.linalg.norm(population.stock.numbers_views[name].spread, axis=2), False
    seen, expected = (
        np.stack([call(world.year + at, world.model.randomness) for at in range(years)], axis=1)
        for call in (make(settings, 0.0).observe, make(settings, 0.0).expected)
    )
    seen, expected = (one.reshape(len(sd), years, -1) for one in (seen, expected))
    errors = seen - expected if is_normal else np.log(ratio_or(seen, expected, 1.0))
    plain = IndexObservation(follows=settings.follows)
    start = make(plain, 0.0).expected(world.year, world.model.randomness)
    totals = np.column_stack([start.reshape(len(sd), -1).sum(axis=1), expected.sum(axis=2)])
    return sd, errors, np.log(np.maximum(abs(totals), TINY))
