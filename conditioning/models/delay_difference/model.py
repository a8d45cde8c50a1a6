"""Assembles the delay-difference model for one area."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.stock_data import StockData
from conditioning.dynamics.growth import ford_walford_factor
from conditioning.models.delay_difference.biology import (
    Biology,
    biology_in,
    known_biology,
    unfished_year,
)
from conditioning.models.delay_difference.checks import find_problems
from conditioning.models.delay_difference.defaults import (
    mean_removals,
    parma_priors,
    split_removals,
)
from conditioning.models.delay_difference.kernel import History, Recursion
from conditioning.models.delay_difference.settings import ModelSettings
from conditioning.models.delay_difference.unfished import Unfished, dynamic_unfished, equilibrium
from conditioning.models.delay_difference.year_in_hand import fished_as_assumed, known_removals
from conditioning.models.parts.fed_removals import feed_removals
from conditioning.models.parts.indices import observe_indices
from conditioning.models.parts.names import add_observation_dimension
from conditioning.models.parts.parameters import parameter
from conditioning.models.parts.status import record_status, year_coordinates
from conditioning.models.parts.tag_rates import pooled_tag_rate
from conditioning.models.parts.waves import NO_FEEDBACK, Feedback, autoregression
from conditioning.models.stocks.indices import stated_variance
from conditioning.settings.choices import RECRUIT_WEIGHT
from conditioning.settings.fleets import fleet_settings, index_series, removals_in_numbers
from conditioning.settings.priors import Prior, central_value, lognormal
from conditioning.support.arrays import Booleans, Floats, Tensor
from conditioning.support.problems import InputError

STEEPNESS = Prior(distribution="beta", mean=0.75, sd=0.12, lower=0.2, upper=1.0)
INITIAL_DEPLETION = lognormal(0.7, 0.5)
MEAN_WEIGHT_SD = 0.2
RECENT_YEARS = 10  # whose recruitment and survival set a recruit's weight in Parma's form


@dataclass(frozen=True, kw_only=True)
class _FedRecursion(Recursion):
    counted: Booleans  # [fishing fleet] whether its removals are numbers

    def run(
        self, parameters: Sequence[Tensor], recruits: Tensor, feedback: bool = False
    ) -> History:
        run, units = super().run(parameters, recruits, feedback), [~self.counted, self.counted]
        feed_removals(run.biomass, [self.removals], self.removals, lambda x: units @ x.removals.T)
        return run


def build(data: StockData, settings: ModelSettings) -> pm.Model:
    if problems := find_problems(data, settings):
        raise InputError(problems)
    biology = known_biology(data, settings)
    removals = known_removals(data, split_removals(data, settings))
    with pm.Model(coords=year_coordinates(data)) as model:
        mortality = parameter("natural_mortality", settings.mortality(data))
        parameter("recruitment_lag", float(biology.recruitment_age))
        form = _parma if settings.form == "parma" else _deriso_schnute
        run, unfished, dynamic = form(data, settings, biology, removals, mortality)
        pm.Deterministic("recruited_mean_weight", run.mean_weight, dims="year")
        pm.Deterministic("dynamic_unfished_mean_weight", (dynamic.biomass / dynamic.numbers)[-1])
        available = {}
        for name in index_series(data):
            fleet = fleet_settings(settings.fleets, name)
            stock = run.biomass / run.mean_weight if fleet.index_in == "numbers" else run.biomass
            available[name] = stock[:-1] * run.survival**fleet.timing
        observe_indices(data, settings.fleets, available, choose=settings.choose)
        if settings.form == "deriso-schnute" and not data.mean_weights.empty:
            _observe_mean_weights(data, settings, run.mean_weight)
        record_status(
            data,
            run.biomass,
            (unfished, dynamic.biomass),
            biology.spawning_fraction,
            run.taken,
            run.log_excess,
            pooled_tag_rate(data, settings.fleets, run.biomass, run.mean_weight, mortality),
        )
    return model


def _log_recruitment(
    data: StockData, settings: ModelSettings, sd: Tensor, feedback: Feedback
) -> Tensor:
    """By year, over the mean recruitment of an unfished stock."""
    correlation = parameter("recruitment_autocorrelation", settings.recruitment.autocorrelation)
    years = data.years.size + 1
    if settings.recruitment.sd == 0:
        return pt.as_tensor(np.zeros(years))
    seen = data.indices["year"].nunique() / years
    # A linear scale suits single year classes that the data fix. It would only give a long tail
    # to a wide prior, to years without data, or to Parma's pooled year classes.
    strong = max(2 * central_value(settings.recruitment.sd) - 1.5, 0) + 10 * max(0.5 - seen, 0)
    strong += 10 * (settings.form == "parma")
    return autoregression("recruitment_wave", sd, correlation, years, seen, strong, feedback)


def _parma(
    data: StockData, settings: ModelSettings, biology: Biology, removals: Floats, mortality: Tensor
) -> tuple[History, Tensor, Unfished]:
    """The history, static unfished biomass, and the unfished twin by year."""
    weight = biology.mean_weight
    assert weight is not None
    priors = parma_priors(data, settings, weight)
    mean, initial = map(parameter, ("mean_recruitment", "initial_biomass"), priors)
    sd = parameter("recruitment_sd", settings.recruitment.sd)
    series = _log_recruitment(data, settings, sd, NO_FEEDBACK)
    pm.Deterministic("recruitment_deviation", series + sd**2 / 2, dims="year")
    recruits = pm.Deterministic("recruitment", mean * pt.exp(series), dims="year")
    recursion = _FedRecursion(biology, removals, counted=removals_in_numbers(data, settings.fleets))
    run = recursion.run((mortality, initial, weight[0], 1.0, 1.0), recruits[1:])
    run = fished_as_assumed(data, recursion, run, mortality)
    if settings.recruit_weight is None:
        size = pm.Deterministic("recruit_weight", _steady_weight(run, biology, data.years.size))
    else:
        size = parameter("recruit_weight", settings.recruit_weight)
    year, then = unfished_year(data, settings), biology
    if year != data.years[-1] + 1:
        then = biology_in(data, settings, np.array([year]))
        if settings.recruit_weight is None:
            size = _unfished_recruit_weight(data, settings, run, then, year)
    assert then.mean_weight is not None
    survival, early = pt.exp(-mortality), size * weight[0] / then.mean_weight[-1]
    static = equilibrium(then, -1, survival, mean / size, size).biomass
    # The caller turns this into spawning biomass with the last year's fraction.
    static *= then.spawning_fraction[-1] / biology.spawning_fraction[-1]
    start = equilibrium(biology, 0, survival, mean / early, early)
    return run, static, dynamic_unfished(run, biology, mortality, start)


def _steady_weight(run: History, biology: Biology, end: int) -> Tensor:
    """The recruit weight at which recruitment offsets growth, so that mean weight stays put.

    It is over the years before position `end`, with the last year of `biology`.
    """
    assert biology.mean_weight is not None
    weight, recent = biology.mean_weight[-1], slice(max(end - RECENT_YEARS, 0), end)
    gain = ford_walford_factor(biology.intercept[-1], biology.slope[-1], weight) - 1
    grown = gain * pt.sum((run.survival * run.biomass[:-1])[recent])
    recruited = pt.sum(run.recruits[recent])
    return weight * recruited / (recruited + grown)


def _unfished_recruit_weight(
    data: StockData, settings: ModelSettings, run: History, then: Biology, year: int
) -> Tensor:
    """From the years before the unfished one. A refit that lacks some takes the full fit's."""
    end, held = year - int(data.years[0]), settings.held.get(RECRUIT_WEIGHT)
    if end > data.years.size and held is not None:
        return parameter(RECRUIT_WEIGHT, held.value)
    return pm.Deterministic(RECRUIT_WEIGHT, _steady_weight(run, then, min(end, data.years.size)))


def _deriso_schnute(
    data: StockData, settings: ModelSettings, biology: Biology, removals: Floats, mortality: Tensor
) -> tuple[History, Tensor, Unfished]:
    """The history, static unfished biomass, and the unfished twin by year."""
    weight, recruitment = settings.recruit_weight, settings.recruitment
    assert weight is not None
    parameter("recruit_weight", weight)
    prior = recruitment.unfished_recruits
    if prior is None:  # unfished biomass is about twelve years' removals
        each = equilibrium(biology, 0, np.exp(-biology.natural_mortality), 1.0, weight)
        weighed, counted = mean_removals(data, settings)
        usual = weighed + counted * each.biomass / each.numbers
        prior = lognormal(12 * usual / each.biomass, 1.0)
    numbers = parameter("unfished_recruits", prior)
    steepness = pt.as_tensor(np.float64(1))
    if recruitment.kind != "mean":
        steepness = parameter("steepness", recruitment.steepness or STEEPNESS)
    start = equilibrium(biology, 0, pt.exp(-mortality), numbers, weight)
    unfished, mean_weight = start.biomass, start.biomass / start.numbers
    depletion = parameter("initial_depletion", settings.initial_depletion or INITIAL_DEPLETION)
    if settings.initial_depletion != 1:
        ratio = parameter("initial_weight_gain_ratio", lognormal(0.7, 0.5))
        mean_weight = weight + ratio * (mean_weight - weight)
    is_counted = removals_in_numbers(data, settings.fleets)
    recursion = _FedRecursion(biology, removals, recruitment.kind, weight, counted=is_counted)
    given = mortality, depletion * unfished, mean_weight, unfished, steepness
    run = _run_with_curve(data, settings, recursion, given, numbers * weight)
    run = fished_as_assumed(data, recursion, run, mortality)
    # The twin has the same deviations from the curve, and its own spawners.
    at_start = mortality, unfished, start.biomass / start.numbers, unfished, steepness
    twin = replace(recursion, removals=0 * removals).run(
        at_start, run.recruits * pt.exp(-run.log_curve), feedback=True
    )
    return run, unfished, Unfished(twin.biomass, twin.biomass / twin.mean_weight)


def _run_with_curve(
    data: StockData,
    settings: ModelSettings,
    recursion: Recursion,
    given: tuple[Tensor, ...],
    mean: Tensor,
) -> History:
    """`given` are the recursion's parameters, and `mean` is unfished recruited biomass."""
    # The first year's recruits are part of the initial biomass, and share the second's parents.
    by_year = np.maximum(np.arange(data.years.size + 1) - 1, 0)

    def given_series(series: Tensor, mean: Tensor, *rest: Tensor) -> Tensor:
        return recursion.run(rest, mean * pt.exp(series[1:])).log_curve[by_year]

    def given_deviations(deviations: Floats, mean: float, *rest: float) -> Floats:
        return recursion.simulate_log_curve(rest, mean * np.exp(deviations[1:]))[by_year]

    sd = parameter("recruitment_sd", settings.recruitment.sd)
    feedback = Feedback((mean, *given), given_series, given_deviations)
    series, steady = _log_recruitment(data, settings, sd, feedback), settings.recruitment.sd == 0
    run = recursion.run(given, mean * pt.exp(series[1:]), feedback=steady)
    if steady:
        series = run.log_curve[by_year]
    deviation = series - run.log_curve[by_year] + sd**2 / 2
    pm.Deterministic("recruitment_deviation", deviation, dims="year")
    pm.Deterministic("recruitment", mean * pt.exp(series), dims="year")
    return run


def _observe_mean_weights(data: StockData, settings: ModelSettings, mean_weight: Tensor) -> None:
    rows, dimension = data.mean_weights, "mean_weight_observation"
    add_observation_dimension(dimension, rows, ("series", "year", "area"))
    expected = mean_weight[rows["year"].to_numpy(int) - data.years[0]]
    pm.Deterministic("mean_weight_expected", expected, dims=dimension)
    sd = np.sqrt(stated_variance(rows))
    if not sd.all():
        sd = sd + (sd == 0) * parameter("mean_weight_sd", settings.mean_weight_sd or MEAN_WEIGHT_SD)
    observed = rows["value"].to_numpy(float)
    pm.LogNormal("mean_weight", pt.log(expected), sd, observed=observed, dims=dimension)
