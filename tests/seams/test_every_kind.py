"""What every kind of model must do. A kind joins these tests through its record."""

import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from numpy.testing import assert_allclose

from closedloop.operating_model.populations.kinds import make_population
from conditioning.engine.density import Density
from conditioning.models import kinds
from conditioning.models.kinds import KINDS, build_model, condition, history_at_age
from conditioning.models.stocks.fitted import take
from conditioning.models.stocks.size_age_stock import SizeAgeStock
from conditioning.models.stocks.stocks import (
    AgeStock,
    DelayDifferenceStock,
    ProductionStock,
    RecruitedStock,
)
from conditioning.operating.randomness import Randomness
from conditioning.reference_points.equilibrium import recruit_numbers
from conditioning.reference_points.summary import reference_points
from conditioning.sampling.one_step_ahead import one_step_ahead
from conditioning.support.problems import InputError
from tests.conditioning.biomass_builders import assert_gradient_matches_differences
from tests.conditioning.replays import details
from tests.seams.studies import IN_TURN, YEARS, made_up_fit, random_design, write_study

pytestmark = pytest.mark.slow

DRAWS, CLOSED = np.arange(4), 2004
BY_YEAR = ("spawning_biomass", "exploitable_biomass", "dynamic_unfished_spawning_biomass")
every_kind = pytest.mark.parametrize("name", KINDS)


def write(folder, name, **keys):
    design = random_design(1, kind=name, curve="beverton-holt", closed=(CLOSED,))
    return write_study(folder, design, {"models": {"model": keys}})


def without_shocks(kind):
    """Keys that take out what a projection would draw afresh, apart from recruitment."""
    keys = {} if kind.has_recruits else {"process_sd": 0}
    if kind.growth_in == "length":
        keys["growth"] = {"sd": 0, "recruit_length_sd": 0}
        keys["size_selectivity"] = {"longline": {"drift_sd": 0}}
    return keys


def case(name, **keys):
    with TemporaryDirectory() as folder:
        study = write(folder, name, **keys)
    return study.data.for_area("all"), study.model_settings("model", "all")


@cache
def fitted(name):
    data, settings = case(name, **without_shocks(KINDS[name]))
    return made_up_fit(data, settings), data, settings


@cache
def conditioned(name):
    return condition(*fitted(name), DRAWS)


def in_first_year(name):
    """The stock with the state in which its fit began."""
    stock, fit = conditioned(name), fitted(name)[0]
    state = {"exploitable_biomass": stock.exploitable_biomass[:, :1]}
    if isinstance(stock, DelayDifferenceStock):
        state["mean_weight"] = take(fit, "recruited_mean_weight", DRAWS)[:, 0]
    elif isinstance(stock, AgeStock):
        state["numbers"] = next(history_at_age(*fitted(name), stock)).numbers[:, 0]
    else:
        assert isinstance(stock, ProductionStock), "say here what this kind's state is"
    if isinstance(stock, SizeAgeStock):
        (lengths,) = details(*fitted(name), DRAWS, ["median_length"]).values()
        state["mean_log_length"] = np.log(lengths[:, 0])
    return replace(stock, **state)


@pytest.mark.costly_cases
@every_kind
def test_the_gradient_matches_finite_differences(name):
    assert_gradient_matches_differences(build_model(*case(name)))


@every_kind
def test_a_fit_has_the_shared_variables(name):
    posterior = fitted(name)[0]["posterior"]
    dimensions = dict.fromkeys([*BY_YEAR, "depletion"], ("year",))
    dimensions |= {"harvest_rate": ("fishing_year",), "unfished_spawning_biomass": ()}
    dimensions |= {"removal_shortfall": ()}
    dimensions |= {"recruitment": ("year",)} if KINDS[name].has_recruits else {}
    assert {one: posterior[one].dims[2:] for one in dimensions} == dimensions
    assert posterior["year"].values.tolist() == [*YEARS, YEARS[-1] + 1]
    depletion = posterior["spawning_biomass"] / posterior["unfished_spawning_biomass"]
    assert_allclose(posterior["depletion"], depletion)
    taken = posterior["harvest_rate"].values * posterior["exploitable_biomass"].values[..., :-1]
    assert_allclose(taken[0], np.tile(fitted(name)[1].removals_by_fleet().sum(axis=1), (4, 1)))


@every_kind
def test_the_record_is_true_of_the_settings_and_the_stock(name):
    kind, stock, settings = KINDS[name], conditioned(name), fitted(name)[2]
    assert settings.kind == name and kind.is_fitted
    assert kind.has_ages == isinstance(stock, AgeStock) == ("ages" in settings.fitted_tables)
    assert kind.has_selectivity == hasattr(stock, "selectivity")
    assert kind.has_natural_mortality == hasattr(stock, "natural_mortality")
    assert kind.has_recruits == isinstance(stock, RecruitedStock) == bool(settings.stock_recruit)
    assert (kind.growth_in == "length") == isinstance(stock, SizeAgeStock)
    if kind.has_recruits:
        is_counted = np.array_equal(recruit_numbers(stock, stock.recruitment), stock.recruitment)
        assert is_counted == (kind.recruits_in == "numbers")


@every_kind
def test_a_projection_starts_where_the_draw_ended(name):
    stock = conditioned(name)
    population = make_population(stock, Randomness(1, range(DRAWS.size)))
    series = {variable: take(fitted(name)[0], variable, DRAWS) for variable in BY_YEAR}
    if KINDS[name].has_recruits and stock.fitted_recruitment.is_drawn:  # the twin moves onto it
        series[BY_YEAR[-1]] = stock.dynamic_unfished_spawning_biomass
    for variable, values in series.items():
        assert_allclose(getattr(population, variable), values[:, -1], rtol=1e-9)


@pytest.mark.parametrize("name", [name for name in KINDS if name not in IN_TURN])
def test_edge_each_year_of_a_vpa_is_a_step_of_the_projection(name):
    """Its F at age follows no one curve, so each year starts afresh with its own."""
    (fit, data, _), stock = fitted(name), conditioned(name)
    (history,) = history_at_age(*fitted(name), stock)
    expected_index = take(fit, "index_expected", DRAWS)[:, data.indices["series"] == "survey"]
    for at, removals in enumerate(data.removals_by_fleet()):
        surveys = stock.selectivity[:, len(stock.fishing_fleets) :]
        selectivity = np.concatenate([history.selectivity[:, at], surveys], axis=1)
        start = replace(stock, numbers=history.numbers[:, at], selectivity=selectivity)
        population = make_population(start, Randomness(1, range(DRAWS.size)))
        spawning = population.fish(np.tile(removals, (DRAWS.size, 1))).spawning_biomass
        assert_allclose(spawning, stock.spawning_biomass[:, at], rtol=1e-9)
        index = stock.indices["survey"].catchability * population.available("survey")
        assert_allclose(index, expected_index[:, at], rtol=1e-8)
        population.grow(YEARS[at])
        assert_allclose(population.numbers[:, 1:-1], history.numbers[:, at + 1, 0, 1:-1], 1e-9)


@pytest.mark.parametrize("name", IN_TURN)
def test_edge_replaying_a_draw_through_the_projection_gives_the_fit(name):
    (fit, data, _), stock = fitted(name), conditioned(name)
    population = make_population(in_first_year(name), Randomness(1, range(DRAWS.size)))
    is_survey = (data.indices["series"] == "survey").to_numpy()
    expected_index = take(fit, "index_expected", DRAWS)[:, is_survey]
    for at, removals in enumerate(data.removals_by_fleet()):
        spawning = population.fish(np.tile(removals, (DRAWS.size, 1))).spawning_biomass
        assert_allclose(spawning, stock.spawning_biomass[:, at], rtol=1e-9)
        index = stock.indices["survey"].catchability * population.available("survey")
        assert_allclose(index, expected_index[:, at], rtol=1e-8)
        population.grow(YEARS[at])
        if KINDS[name].has_recruits:
            population.recruit(*[stock.recruitment[:, at + 1]] * 2)
        assert_allclose(population.exploitable_biomass, stock.exploitable_biomass[:, at + 1], 1e-9)


@every_kind
def test_a_fit_gives_reference_points_and_fishing_intensity(name):
    points, by_year = reference_points(*fitted(name))
    median = points.set_index("quantity")["median"]
    assert 0 < median["msy_spawning_biomass"] < median["current_unfished_spawning_biomass"]
    assert median["msy"] > 0 and ("f_spr40" in median) == KINDS[name].has_recruits
    series = by_year.pivot(index="year", columns="quantity", values="median").loc[YEARS]
    assert ((series["fishing_mortality"] > 0) == (YEARS != CLOSED)).all()
    if KINDS[name].has_recruits:
        ratio = series["spawning_potential_ratio"]
        assert ratio[CLOSED] == pytest.approx(1) and (ratio.drop(CLOSED) < 1).all()


@pytest.mark.parametrize("name", ["length-structured", "parts", kinds.STATED_STOCK.name])
def test_an_unknown_kind_raises(name):
    for look_up in (kinds.kind_named, kinds.settings_class):
        with pytest.raises(ValueError, match="is no kind of model"):
            look_up(name)


@pytest.mark.parametrize("kind", ["length-structured", ["age-structured"]])
def test_a_study_with_an_unknown_kind_is_refused(tmp_path, kind):
    with pytest.raises(InputError, match="kind"):
        write(tmp_path, next(iter(KINDS)), kind=kind)


@pytest.mark.validation
def test_checking_a_study_imports_neither_pymc_nor_numba(tmp_path):
    """But a default prior that `check` shows for growth in length needs a compiled integral."""
    folders = {name: str(write(tmp_path / name, name).path.parent) for name in KINDS}
    plain = [folder for name, folder in folders.items() if KINDS[name].growth_in != "length"]
    program = f"""import sys, setline
for folder in {list(folders.values())}: setline.load_study(folder)
for folder in {plain}: setline.check(folder)
assert "numba" not in sys.modules
for folder in {[one for one in folders.values() if one not in plain]}: setline.check(folder)
assert not {{"pymc", "pytensor"}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[2], check=True)


@every_kind
def test_every_index_is_predicted_one_step_ahead(name):
    density = Density(build_model(*case(name)))
    found = one_step_ahead(density, density.start, seed=1)
    assert found["index"].shape == (len(density.model.coords["index_observation"]),)
    assert np.isfinite(found["index"]).all()
