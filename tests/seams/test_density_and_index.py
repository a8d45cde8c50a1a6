"""What slows growth, and an index of exploitable biomass, in every kind of operating model."""

from functools import cache
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from numpy.testing import assert_allclose

from closedloop.operating_model.growth import Gains, growth_strength
from conditioning.models.kinds import KINDS
from conditioning.operating.build import build_operating_models
from conditioning.operating.density import past_density
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from tests.closedloop.worlds import at_rate, run, stated
from tests.seams.state_space_studies import CASES, write_state_space
from tests.seams.studies import made_up_fit, random_design, write_study

pytestmark = pytest.mark.slow

STATE_SPACE = "state-space"
EXACT = {"follows": "exploitable-biomass", "sd": 0, "every": 1}


def cases(names):
    quick = ("age-structured", "delay-difference")
    return [pytest.param(x, marks=[] if x in quick else [pytest.mark.validation]) for x in names]


@cache
def conditioned(name):
    with TemporaryDirectory() as folder:
        if name == STATE_SPACE:
            study = write_state_space(folder, next(iter(CASES)))
        else:
            study = write_study(folder, random_design(1, kind=name), {})
    kind, settings = KINDS.get(name, KINDS["age-structured"]), study.model_settings("model", "all")
    growth = {"kind": "density-dependent"} if kind.growth_in else None
    keys = {"model": "model", "growth": growth, "observation": {"indices": {"survey": EXACT}}}
    grid = {"usual": OperatingModelSettings.model_validate(keys)}
    fits = {("model", "all"): made_up_fit(study.data.for_area("all"), settings)}
    size = EvaluationSettings(replicates=4, years=4)
    return build_operating_models(grid, fits, study.data, lambda *_: settings, size, 1)["usual"]


@pytest.mark.parametrize("name", cases([x for x in KINDS if KINDS[x].growth_in] + [STATE_SPACE]))
def test_the_past_and_the_projection_measure_the_same_total_biomass(name, monkeypatch):
    model, measured, multiplier = conditioned(name), [], Gains.multiplier

    def watched(gains, year, density):
        measured.append(density)
        return multiplier(gains, year, density)

    monkeypatch.setattr(Gains, "multiplier", watched)
    run(model, at_rate(0.2))
    stock = model.stocks[0]
    past = past_density(stock, model.settings.growth.driver)
    has_ages = hasattr(stock, "ages")
    total = (stock.numbers * stock.weight).sum(axis=(1, 2)) if has_ages else past[:, -1]
    assert past.shape == stock.spawning_biomass.shape
    assert_allclose(past[:, -1], total, 1e-9)
    assert_allclose(measured[0], total, 1e-9)


@pytest.mark.validation
def test_a_size_age_stock_regresses_its_own_growth():
    model = conditioned("size-age-structured")
    stock, growth = model.stocks[0], model.settings.growth
    biomass = past_density(stock, growth.driver)[:, :-1]
    pairs = zip(np.log(biomass), np.log(stock.growth_intercepts), strict=True)
    slopes = np.array([np.polyfit(*pair, 1)[0] for pair in pairs])
    found = growth_strength(growth, stock, model.data, model.randomness)
    assert_allclose(found, -stock.weight_exponent * slopes)


@pytest.mark.parametrize("name", cases([*KINDS, STATE_SPACE]))
def test_an_index_can_follow_exploitable_biomass_from_its_recent_level(name):
    model = conditioned(name)
    trajectories, watcher = run(model, at_rate(0.3), indices=["survey"])
    real = model.assessments[0].indices["survey"]
    index = watcher.observations.indices["survey"][:, 0, real.size : real.size + 3]
    ratios = (real / model.stocks[0].exploitable_biomass[:, :-1])[:, np.isfinite(real)]
    catchability = ratios[:, -7:].prod(axis=1, keepdims=True) ** (1 / ratios[:, -7:].shape[1])
    assert_allclose(index, catchability * trajectories["exploitable_biomass"][:, 0, :3], 1e-9)


def test_a_stated_stocks_index_can_too():
    young = {"fleets": {"survey": {"lengths": [10, 20], "catchability": 0.5}}}
    model = stated(conditioning=young, observation={"indices": {"survey": EXACT}}, years=4)
    trajectories, watcher = run(model, at_rate(0.3), indices=["survey"])
    index = watcher.observations.indices["survey"][:, 0, -3:]
    assert_allclose(index, 0.5 * trajectories["exploitable_biomass"][:, 0, :3])
