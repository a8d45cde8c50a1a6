"""An assembled model's fit, its reference points, the loop and the advice tell one story."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import setline
from closedloop.advice.real_years import _removals
from closedloop.loop import simulate
from closedloop.operating_model.world import Start, World
from closedloop.procedures.settings import ProcedureSettings
from conditioning.models.kinds import build_model, condition
from conditioning.models.replay import Replay
from conditioning.reference_points.points import stock_reference_points
from conditioning.reference_points.summary import fishing_intensity
from conditioning.support.settings import merge
from reports.topics.advice import blocks
from tests.seams.assembled_studies import design_for, random_parts, write_assembled
from tests.seams.commands import QUIET, unsampled  # noqa: F401
from tests.seams.studies import YEARS, made_up_fit, made_up_fits, operating_models
from tests.shortcuts import quick_cases

pytestmark = pytest.mark.slow

DRAWS, CUT = np.arange(4), 2008
STEADY = {
    "models": {"model": {"recruitment": {"sd": 0.0}, "initial": {"kind": "unfished"}}},
    "operating_models": {"model": {"recruitment": {"kind": "fitted"}}},
}
SEEDS = list(range(16))


def steady_study(folder, seed, sections=None, without=frozenset(), **fixed):
    parts = random_parts(seed) - without
    if "tabled years" in parts and "growth" not in parts:
        parts -= {"by length"}  # a projection follows such a curve between knots, so not exactly
    design = design_for(seed, parts, **fixed)
    return write_assembled(folder, design, parts, merge(STEADY, sections or {}))


def at_the_draws_of(fit, data, settings, names):
    """Another model's variables, with the parameters that it shares with the fit."""
    model = build_model(data, settings)
    own = made_up_fit(data, settings)["posterior"].to_dataset()
    scalars = [one.name for one in model.free_RVs if one.ndim == 0 and one.name in fit["posterior"]]
    mixed = {"posterior": own.assign({name: fit["posterior"][name] for name in scalars})}
    replay = Replay(model, type(fit).from_dict(mixed))
    values = {
        name: replay.unchecked(model[name], DRAWS) for name in names if name in model.named_vars
    }
    return model, values


@pytest.mark.costly_cases
@pytest.mark.parametrize("seed", quick_cases(SEEDS, [6, 8]))
def test_a_projection_under_the_later_removals_is_the_longer_fits_history(seed, tmp_path):
    study = steady_study(tmp_path, seed, closed=())
    shorter = study.changed(data=study.data.through(CUT))
    fits, settings = made_up_fits(shorter), study.model_settings("model", "all")
    names = ("spawning_biomass", "recruitment", "exploitable_biomass", "harvest_rate")
    names += ("dynamic_unfished_spawning_biomass", "index_expected", "ages_expected")
    names += ("lengths_expected", "fleet_dead_discards")
    built, longer = at_the_draws_of(fits["model", "all"], study.data, settings, names)
    model = operating_models(shorter, fits)["model"]
    model = replace(model, stocks=(condition(*fits.values(), shorter.data, settings, DRAWS),))
    world = World(model, Start.of(model, model.stocks))
    world.start_projection()
    (population,), ratios = world.populations, []
    assert_allclose(population.spawning_biomass, model.stocks[0].spawning_biomass[:, -1], 1e-8)

    def in_year(variable, dimension, series):
        labels = (np.array(built.coords[f"{dimension}_{key}"]) for key in ("series", "year"))
        return longer[variable][:, (next(labels) == series) & (next(labels) == world.year)][:, 0]

    for at in range(CUT + 1 - YEARS[0], YEARS.size):
        before = population.exploitable_biomass, population.dynamic_unfished_spawning_biomass
        fished = world.fish([_removals(population, study.data, settings.fleets, world.year)])
        found = fished.spawning_biomass[:, 0], world.recruits[:, 0], before[1]
        for name, value in zip((*names[:2], names[4]), found, strict=True):
            assert_allclose(value, longer[name][:, at], rtol=1e-8, err_msg=name)
        removed = longer["harvest_rate"][:, at] * longer["exploitable_biomass"][:, at]
        assert_allclose(fished.taken[0].sum(axis=1), removed, rtol=1e-8)
        if not population.recruits_late:
            assert_allclose(before[0], longer["exploitable_biomass"][:, at], rtol=1e-8)
            discarded = population.outside_limit().get("dead_discards", 0)
            assert_allclose(longer["fleet_dead_discards"][:, at, 0], discarded, 1e-8, 1e-12)
        indexed = in_year("index_expected", "index_observation", "survey")
        ratios.append(indexed / population.available("survey"))
        aged = population.numbers_at_age("survey")
        aged = np.column_stack([aged[:, :-6].sum(axis=1), aged[:, -6:]])
        expected = in_year("ages_expected", "composition", "survey")
        assert_allclose(aged / aged.sum(axis=1, keepdims=True), expected, atol=1e-8)
        if "lengths_expected" in longer:
            by_bin = np.add.reduceat(
                population.numbers_at_length("longline"), [0, 7, 9, 11, 13, 15], 1
            )
            expected = in_year("lengths_expected", "length_sample", "longline")
            assert_allclose(by_bin / by_bin.sum(axis=1, keepdims=True), expected, atol=1e-8)
        world.advance()
    assert_allclose(ratios, [ratios[0]] * len(ratios), rtol=1e-8)


@pytest.mark.validation
@pytest.mark.parametrize("seed", quick_cases(SEEDS, [12]))
def test_a_long_projection_at_the_rate_for_msy_settles_at_the_reference_points(seed, tmp_path):
    sections = {"evaluation": {"replicates": 2, "years": 120}}
    study = steady_study(tmp_path, seed, sections, {"tabled years"}, curve="beverton-holt")
    model = operating_models(study, made_up_fits(study, count=1))["model"]
    points = {name: one[0] for name, one in stock_reference_points(model.stocks[0]).items()}
    rules = {
        "msy": {"kind": "harvest-rate", "rate": points["harvest_rate_msy"]},
        "spr": {"kind": "spr", "spr": 0.4},
    }
    tested = {
        name: ProcedureSettings.model_validate({"estimator": "perfect", "rule": rule})
        for name, rule in rules.items()
    }
    runs = {
        name: one.isel(replicate=0, area=0, year=-2)
        for name, one in simulate(model, tested).items()
    }
    pairs = {"removals": "msy", "spawning_biomass": "msy_spawning_biomass", "msy": "msy"}
    pairs |= {
        one: f"msy_{one}" for one in ("dead_discards", "dead_bycatch") if f"msy_{one}" in points
    }
    for name, point in pairs.items():
        assert float(runs["msy"][name]) == pytest.approx(points[point], rel=1e-4), name
    assert float(runs["spr"]["spawning_potential_ratio"]) == pytest.approx(0.4, abs=1e-5)
    assert float(runs["spr"]["harvest_rate"]) == pytest.approx(points["harvest_rate_spr40"], 1e-4)


@pytest.mark.parametrize("seed", quick_cases(SEEDS[:8], []))
def test_a_years_spawning_potential_ratio_is_the_same_in_the_fit_and_in_the_loop(seed, tmp_path):
    study = steady_study(tmp_path, seed, closed=())
    shorter, settings = (
        study.changed(data=study.data.through(CUT)),
        study.model_settings("model", "all"),
    )
    fits = made_up_fits(study, count=1, spread=0.0)
    ratios = fishing_intensity(*fits.values(), study.data, settings, DRAWS[:1])
    model = operating_models(shorter, made_up_fits(shorter, count=1, spread=0.0))["model"].chunk(
        range(1)
    )
    world = World(model, Start.of(model, model.stocks))
    fished = world.fish([_removals(world.populations[0], study.data, settings.fleets, CUT + 1)])
    expected = ratios["spawning_potential_ratio"][0, CUT + 1 - YEARS[0]]
    assert fished.spawning_potential_ratio[0, 0] == pytest.approx(expected, rel=1e-8)


READS_LENGTHS = """
import numpy as np

def rule(seen):
    counts, edges = seen.lengths["longline"], seen.length_bins["longline"]
    latest = counts[~np.isnan(counts[:, 0])][-1]
    return seen.last_limit * (latest @ edges / latest.sum()) / 60
"""
PROCEDURES = {
    "index": {"estimator": "index", "rule": {"kind": "harvest-rate", "rate": "recent"}},
    "refit": {
        "estimator": {"kind": "catch-at-age", "anchor_sd": 0.1},
        "rule": {"kind": "spr", "spr": 0.5, "status": "dynamic", "threshold": 0.9, "limit": 0.1},
    },
}
HYPOTHESES = {
    "usual": {},
    "shrinking": {"growth": {"kind": "low", "multiplier": 0.8}},
    "steeper": {
        "recruitment": {"kind": "ricker"},
        "growth": {"kind": "random-walk", "margin": 0.2},
    },
}


@pytest.mark.validation
@pytest.mark.usefixtures("unsampled")
@pytest.mark.parametrize("seed", quick_cases(SEEDS[:12], [1]))
def test_the_advice_is_the_first_limit_under_every_hypothesis(seed, tmp_path):
    parts = random_parts(seed)
    design, procedures = design_for(seed, parts), dict(PROCEDURES)
    if "growth" in parts:
        (tmp_path / "own.py").write_text(READS_LENGTHS)
        procedures["own"] = {"rule": {"function": "own.py:rule", "lengths": ["longline"]}}
    procedures = {name: one | {"timing": design.timing} for name, one in procedures.items()}
    adjusted = {"kind": "growth-adjusted", "initial_rate": 0.1}
    sections = {
        "procedures": procedures | {"growth": {"estimator": "index", "rule": adjusted}},
        "hypotheses": {"future": HYPOTHESES},
        "evaluation": {"replicates": 2, "years": 4},
        "advice": {"procedure": "refit", "multiples": [0.0]},
    }
    study = write_assembled(tmp_path, design, parts, sections)
    tested, results = setline.evaluate(study, **QUIET), setline.advise(study, **QUIET)
    tables, headline = results.tables, next(blocks(results, None)).text
    advice = tables["advice"].query("model == 'weighted'").set_index("procedure")
    for (_, procedure), run in tested.trajectories.items():
        row = advice.loc[procedure]
        assert not run["failed"].any() and np.isfinite(run["spawning_biomass"]).all()
        assert_allclose(run["limit"].sel(year=row["year"]), row["limit"], rtol=1e-6)
    for name, part in {"dead_discards": "retention", "dead_bycatch": "bycatch"}.items():
        if part in parts:
            assert (advice[name] > 0).all() and name in set(tables["decision_table"]["metric"])
            assert "The limit covers landings" in headline and name.replace("_", " ") in headline
