from functools import cache

import numpy as np
import pytest
import xarray as xr

from conditioning.engine.density import Density
from conditioning.models.kinds import build_model, settings_class
from conditioning.operating.free_parameters import free_problems
from conditioning.operating.normal import condition_at_mode
from conditioning.operating.randomness import Randomness
from conditioning.operating.settings import NormalConditioning, OperatingModelSettings
from conditioning.sampling.mode import find_mode
from conditioning.support.problems import InputError
from tests.closedloop.worlds import MODELS, tables

pytestmark = pytest.mark.slow

KIND = "delay-difference"
SETTINGS = settings_class(KIND).model_validate(MODELS[KIND])
PRIOR = {"distribution": "lognormal", "median": 0.2, "sd": 0.2}


@cache
def at_mode():
    density = Density(build_model(tables(), SETTINGS))
    mode = find_mode(density)
    variables = {
        "point": ("parameter", mode.point),
        "covariance": (("parameter", "other"), mode.covariance),
    }
    group = xr.Dataset(variables, {"parameter": density.labels}, {"converged": mode.converged})
    position = density.labels.index("unfished_recruits")
    summary = mode.point[position], np.sqrt(mode.covariance[position, position])
    return xr.DataTree.from_dict({"mode": group}), summary


def conditioned(replicates=1000, **keys):
    method = NormalConditioning(kind="normal", **keys)
    return condition_at_mode(
        at_mode()[0], tables(), SETTINGS, method, Randomness(1, range(replicates))
    )


def test_freed_parameters_vary_and_the_others_keep_their_mean_and_spread():
    mean, sd = at_mode()[1]
    for free in ({}, {"natural_mortality": PRIOR}):
        stock, _ = conditioned(free=free, largest_harvest_rate=10)
        logs = np.log(stock.fitted_recruitment.unfished_recruits)
        # Only draws that could not supply the removals are cut off, from below.
        assert np.quantile(logs, 0.9) == pytest.approx(mean + 1.28 * sd, abs=0.25 * sd)
        mortality = np.log(stock.natural_mortality)
        assert np.median(mortality) == pytest.approx(np.log(0.2), abs=0.03)
        assert mortality.std() == pytest.approx(0.2 if free else 0, abs=0.03)


def test_draws_with_a_high_harvest_rate_are_rejected_and_counted():
    loose, _ = conditioned(largest_harvest_rate=10)
    assert (40 / loose.exploitable_biomass[:, :-1]).max() > 0.3
    stock, notes = conditioned(largest_harvest_rate=0.3)
    assert (40 / stock.exploitable_biomass[:, :-1]).max() <= 0.3
    assert len(stock.draws) == 1000 and "were rejected" in notes[-1]
    fewer, _ = conditioned(10, largest_harvest_rate=0.3)
    np.testing.assert_allclose(fewer.spawning_biomass, stock.spawning_biomass[:10], rtol=1e-9)


@pytest.mark.parametrize(
    ("path", "expected"),
    [("natural_mortality", []), ("natural_mortalty", ["hold"]), ("growth.slope", ["cannot take"])],
)
def test_what_cannot_be_freed_is_found_before_fitting(path, expected):
    cell = OperatingModelSettings(model="m", conditioning={"kind": "normal", "free": {path: PRIOR}})
    problems = free_problems({"wide": cell}, {"m": [SETTINGS, SETTINGS]})
    assert all(word in one.message for word, one in zip(expected, problems, strict=True))


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="Nearly every"):
        conditioned(2, largest_harvest_rate=1e-9)
    with pytest.raises(InputError, match="held fixed"):
        conditioned(2, free={"initial_depletion": PRIOR})
