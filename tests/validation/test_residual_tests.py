"""The size and power of the tests of one-step-ahead residuals, on simulated stocks.

Run with -s for the table in docs/science/model-checks.md.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.signal import lfilter

from conditioning.diagnostics.influence.composition_tests import composition_tests
from conditioning.diagnostics.influence.residuals import LEVEL, runs_p_value
from conditioning.engine.altered import AlteredDensity
from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.models.surplus_production.settings import ModelSettings
from conditioning.sampling.groups import labelled
from conditioning.sampling.lean import lean_fit
from conditioning.sampling.mode import find_mode
from conditioning.sampling.one_step_ahead import one_step_ahead
from conditioning.sampling.predictive import draw_prior
from tests.conditioning import age_builders
from tests.conditioning.biomass_builders import series, stock_data

pytestmark = pytest.mark.validation

INDEX_STOCKS, AGED_STOCKS, SAMPLED = 150, 100, 3
REMOVALS = np.interp(range(40), [0, 20, 39], [20, 75, 35])
CV, PROCESS_SD = 0.2, 0.08


def is_nominal(failed):
    """Whether so many failures are no more than the tests' level would give."""
    return stats.binomtest(int(failed.sum()), failed.size, LEVEL, "greater").pvalue > 0.005


def sampled(density, seed):
    return np.concatenate(lean_fit(density, lambda points: points, 150, seed, retry=False).values)


@cache
def production_model():
    index = series(np.full(40, 700.0), series="survey", cv=CV)
    fleets = {"survey": {"timing": 0.0, "catchability": {"variation": "constant"}}}
    data = stock_data(removals=series(REMOVALS), indices=index)
    return build_model(data, ModelSettings(fleets=fleets))


def index_p_values(memory, seed):
    """Of the runs of one-step-ahead and of leave-one-out residuals, from a fit by NUTS."""
    generator, biomass = np.random.default_rng(seed), [900.0]
    for removed in REMOVALS[:-1]:
        grown = biomass[-1] * (1 + 0.35 * (1 - biomass[-1] / 1000)) - removed
        biomass.append(max(grown, 100) * generator.lognormal(-(PROCESS_SD**2) / 2, PROCESS_SD))
    shocks = generator.normal(0, CV * np.sqrt(1 - memory**2), 60)
    logs = np.log(biomass) + lfilter([1], [1, -memory], shocks)[20:]
    density = AlteredDensity(production_model(), {"index": np.exp(logs)})
    points = sampled(density, seed)
    ahead = one_step_ahead(density, points.mean(axis=0), seed)["index"]
    expected, sd = density.evaluate(["index_expected", "index_sd"], points).values()
    errors = logs - np.log(expected)
    left_out = (errors / stats.norm.pdf(errors, 0, sd)).sum(axis=0)
    return runs_p_value(ahead > 0), runs_p_value(left_out > 0), np.sqrt(np.mean(ahead**2))


@pytest.mark.parametrize("memory", [0.0, 0.5])
def test_the_runs_test_of_an_index(memory):
    *p_values, sizes = np.transpose([index_p_values(memory, seed) for seed in range(INDEX_STOCKS)])
    ahead, left_out = np.array(p_values) < LEVEL
    print(f"\n{memory=}: {ahead.mean():.1%}; left out {left_out.mean():.1%}; SD {sizes.mean():.2f}")
    if memory:
        assert ahead.mean() > max(3 * LEVEL, 2 * left_out.mean())
    else:
        assert is_nominal(ahead) and sizes.mean() == pytest.approx(1, abs=0.1)


YEARS, AGES, FISH = np.arange(2000, 2025), range(1, 9), 100
LIKELIHOODS = {
    "multinomial": {"likelihood": "multinomial"},
    "dirichlet": {"likelihood": "dirichlet-multinomial"},
    "logistic": {"likelihood": "logistic-normal"},
    "weighted": {"likelihood": "multinomial"},  # of counts that are not whole
}


@cache
def aged_model():
    """A fishery and four surveys, each of which estimates its own logistic selectivity."""
    curve = {"kind": "logistic", "variation": "constant"}
    curve |= {"midpoint": age_builders.lognormal(2.5), "width": age_builders.lognormal(2.0)}
    fleets = {name: {"selectivity": curve, "ages": own} for name, own in LIKELIHOODS.items()}
    fleets["fishery"] = {"selectivity": age_builders.LOGISTIC | {"variation": "constant"}}
    fleets["fishery"] |= {"catchability": {"variation": "constant"}, "index": {"extra_sd": 0.0}}
    data = stock_data(
        removals=age_builders.removals([8.0] * YEARS.size),
        biology=age_builders.biology(AGES, ("combined",)),
        indices=series(np.full(YEARS.size, 150.0), series="fishery", cv=CV),
        ages=[
            row
            for name in LIKELIHOODS
            for year in YEARS
            for row in age_builders.composition([12, 13] * 4, name, year)
        ],
    )
    recruitment = {"sd": 0.6, "steepness": 0.8, "unfished_recruits": age_builders.lognormal(60.0)}
    return build_model(data, age_builders.settings(fleets=fleets, recruitment=recruitment))


@cache
def true_stocks():
    density = Density(model := aged_model())
    wanted = [model["ages_expected"], model["index_expected"]]
    return density.from_free(wanted, draw_prior(density, AGED_STOCKS, 1))


def simulated_ages(name, shares, fish, generator):
    """Scaled to the stated size. Each has the variance of about `fish` fish, or half for the
    Dirichlet-multinomial. The weighted sample is of 400 fish that were caught in schools."""
    if name == "logistic":
        seen = shares * generator.lognormal(0, np.sqrt(10 / fish), shares.size)
    elif name == "weighted":
        seen = generator.multinomial(
            400, generator.dirichlet(shares * 400 * (fish - 1) / (400 - fish))
        )
    else:
        varied = generator.dirichlet(shares * fish) if name == "dirichlet" else shares
        seen = generator.multinomial(fish, varied)
    return FISH * seen / seen.sum()


def aged_tests(fault, stock, by_nuts=False):
    model, generator = aged_model(), np.random.default_rng(stock)
    shares, index = (one[stock] for one in true_stocks())
    names, fish = np.array(model.coords["composition_series"]), FISH // (1 + (fault == "size"))
    domed = list(LIKELIHOODS)[stock % 2 :: 2] if fault == "two domes" else list(LIKELIHOODS)
    if "domes" in fault:  # selectivity falls from age 5 to 0.6 at age 8
        shares = shares * np.interp(AGES, [5, 8], [1, 0.6]) ** np.isin(names, domed)[:, None]
    pairs = zip(names, shares / shares.sum(axis=1, keepdims=True), strict=True)
    observed = {
        "ages": np.array([simulated_ages(*pair, fish, generator) for pair in pairs]),
        "index": index * generator.lognormal(0, CV, index.size),
    }
    density = AlteredDensity(model, observed)
    point = sampled(density, stock).mean(axis=0) if by_nuts else find_mode(density).point
    found = one_step_ahead(density, point, stock)
    groups = {"observed_data": observed, "one_step_ahead": {"ages": found["ages"]}}
    fit = xr.DataTree.from_dict({key: labelled(model, one, {}) for key, one in groups.items()})
    runs = [runs_p_value(found["ages_mean"][names == name] > 0) for name in LIKELIHOODS]
    table = composition_tests(fit).set_index("series").loc[list(LIKELIHOODS)]
    return table.assign(runs_p_value=runs).loc[domed], found["ages"]


@pytest.mark.parametrize("fault", ["none", "size", "two domes", "all domes"])
def test_the_tests_of_compositions(fault):
    rows = pd.concat(aged_tests(fault, stock)[0] for stock in range(AGED_STOCKS))
    failed = rows[["runs_p_value", "spread_p_value", "bins_p_value"]] < LEVEL
    rates = failed.assign(sd=rows["root_mean_square"]).groupby("series").mean()
    print(f"\n{fault=}\n{rates.round(3)}")
    if fault == "two domes":  # the Dirichlet-multinomial's samples are worth half as many fish
        assert failed["bins_p_value"].mean() > 0.5
        assert not failed["bins_p_value"].groupby("series").agg(is_nominal).any()
    elif fault == "all domes":  # heavier fishing explains the lack of old fish nearly as well
        assert LEVEL < failed["bins_p_value"].mean() < 0.5
    else:
        assert (
            failed[["runs_p_value", "bins_p_value"]]
            .groupby("series")
            .agg(is_nominal)
            .all(axis=None)
        )
    if fault == "size":  # the other likelihoods estimate it
        assert (rates.loc[["multinomial", "weighted"], "spread_p_value"] > 0.9).all()
    elif fault == "none":
        assert failed["spread_p_value"].groupby("series").agg(is_nominal).all()
        np.testing.assert_allclose(rates["sd"], 1, atol=0.05)


def test_the_mode_gives_the_residuals_that_nuts_does():
    for stock in range(SAMPLED):
        at_mode, by_nuts = (aged_tests("none", stock, one)[1] for one in (False, True))
        difference = np.sqrt(np.nanmean((at_mode - by_nuts) ** 2))
        print(f"\nstock {stock}: the residuals differ by {difference:.3f}")
        assert difference < 0.1
