import tomllib

import numpy as np
import pytest

from conditioning.operating.build import spread_draws
from conditioning.operating.checks import check_operating_models
from conditioning.operating.grid import cross
from conditioning.operating.observed import unsampled_ages
from conditioning.operating.randomness import Randomness
from setline.study.sections import Sections
from tests.closedloop.worlds import tables

KINDS = {"ages": "age-structured", "pool": "surplus-production"}


def sections(text):
    read = Sections.model_validate(tomllib.loads(text))
    return read.operating_models, read.hypotheses


def test_a_study_without_operating_models_gets_one_for_each_model():
    grid = cross({}, {}, KINDS)
    assert [(name, one.model, one.weight) for name, one in grid.items()] == [
        ("ages", "ages", 0.5),
        ("pool", "pool", 0.5),
    ]


def test_hypotheses_cross_into_a_weighted_grid():
    text = """
    [operating_models]
    ages = { model = "ages", recruitment = { kind = "mean", pooled = true } }
    pool = { model = "pool" }
    [hypotheses.curve]
    ricker = { weight = 3, recruitment.kind = "ricker", models = ["ages"] }
    stick = { recruitment.kind = "hockey-stick", models = ["ages"] }
    [hypotheses.control]
    exact = {}
    over = { set = "robustness", implementation.fraction = 1.2 }
    """
    grid = cross(*sections(text), KINDS)
    weights = {name: one.weight for name, one in grid.items() if one.set == "reference"}
    assert weights == {"ages/ricker/exact": 0.375, "ages/stick/exact": 0.125, "pool/exact": 0.5}
    cell = grid["ages/ricker/over"]
    assert (len(grid), cell.weight, cell.implementation.fraction) == (6, 0, 1.2)
    assert (cell.recruitment.kind, cell.recruitment.pooled) == ("ricker", True)
    assert not check_operating_models(*sections(text), KINDS, tables())


@pytest.mark.parametrize(
    ("key", "base"),
    [
        ("movement", "{ a.b = 0.1 }"),
        ("sectors", '{ rest.kind = "remainder" }'),
        ("implementation", "{ sd = 0.2 }"),
        ("growth", '{ kind = "low", multiplier = 0.8 }'),
        ("apportionment", '{ series = "survey", bottom_area = { a = 1, b = 2 } }'),
        ("recruitment", '{ kind = "ricker", bycatch = 0.1 }'),
        ("recruitment.regimes", '{ kind = "alternating" }'),
        ("recruitment.shares", "{ a = 1, b = 2 }"),
        ("observation.indices", "{ survey.every = 2 }"),
    ],
)
def test_an_empty_table_in_a_hypothesis_replaces_the_one_beneath_it(key, base):
    text = (
        f"operating_models.it.{key} = {base}\nhypotheses.f = {{ same = {{}}, none.{key} = {{}} }}"
    )
    grid, [plain] = cross(*sections(text), ["ages"]), cross({}, {}, ["ages"]).values()
    same, none = (grid[name].model_dump(exclude={"weight"}) for name in ("it/same", "it/none"))
    assert none == plain.model_dump(exclude={"weight"}) != same


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", "names no model"),
        ('model = "agse"', 'Did you mean "ages"?'),
        ('model = "ages"\nset = "robustness"', "has any weight"),
        ('model = "pool"\nrecruitment.kind = "ricker"', "has no recruitment"),
        ('model = "pool"\ngrowth.kind = "low"', "no growth"),
        ('model = "ages"\nrecruitment.steepness = 2', "at most 1"),
        ('model = "ages"\nrecruitment = { pooled = true, shares.a = 1 }', "no value for b"),
        ('model = "ages"\nrecruitment.unfished_spawning_biomass.a = 9', "no value for b"),
        ('model = "ages"\nrecruitment.unfished_spawning_biomass.a = 9', 'kind = "mean"'),
        ('model = "ages"\nmovement.a.c = 0.1', 'no area "c"'),
        ('model = "ages"\nsectors.sport = { kind = "fixed", median = 1 }', "remainder"),
        ('model = "ages"\nsectors.x = { kind = "remainder", fleet = "y" }', '"y"'),
        ('model = "ages"\nobservation.indices.suvrey.sd = 0.1', 'Did you mean "survey"?'),
        ('model = "ages"\nobservation.ages.survey.every = 2', "State sample_size or sd"),
        ('conditioning.kind = "stated"', "Nothing sets the size"),
        ('conditioning.kind = "stated"', 'no selectivity for "fishery"'),
        ('conditioning.kind = "stated"', "natural_mortality"),
    ],
)
def test_mistakes_are_named(keys, expected):
    text = f"[operating_models.mine]\n{keys}"
    problems = check_operating_models(*sections(text), KINDS, tables(("a", "b")))
    assert any(expected in str(problem) for problem in problems), problems
    assert all(problem.place.startswith("operating_models") for problem in problems)


def test_a_mistake_in_a_hypothesis_is_reported_once_and_there():
    text = "[hypotheses]\nfish.roam.movement.a.c = 0.1\nother = { one = {}, two = {} }"
    problems = check_operating_models(*sections(text), KINDS, tables(("a", "b")))
    assert [problem.place for problem in problems] == ["hypotheses.fish.roam.movement.a"]


def test_a_robustness_trial_alone_does_not_take_a_model_out_of_the_ensemble():
    text = 'hypotheses.growth.low = { set = "robustness", models = ["ages"], growth.kind = "low" }'
    [problem] = check_operating_models(*sections(text), KINDS, tables())
    assert problem.place == "hypotheses.growth" and '"ages"' in problem.message
    assert not check_operating_models(
        *sections(f"{text}\nhypotheses.growth.usual = {{}}"), KINDS, tables()
    )


def test_a_walk_by_age_needs_ages():
    text = 'operating_models.mine.growth = { kind = "random-walk", age_sd = 0.02 }'
    [problem] = check_operating_models(*sections(text), {"pool": "delay-difference"}, tables())
    assert problem.place == "operating_models.mine.growth.age_sd"


def test_ages_that_a_procedure_reads_need_an_error():
    text = "[operating_models]\nbare = {}\nsampled.observation.ages.survey.sample_size = 100"
    problems = unsampled_ages(cross(*sections(text), ["ages"]), ["survey"], tables())
    assert [problem.place for problem in problems] == ["operating_models.bare.observation.ages"]


def test_draws_are_spread_over_chains_and_none_repeats():
    positions = spread_draws(4, 1000, 10_000)
    assert sorted(positions) == list(range(4000))
    tenths = np.bincount(positions[:400] // 100)
    assert 8 <= tenths.min() <= tenths.max() <= 12


def test_random_numbers_are_keyed_by_seed_process_and_replicate():
    whole = Randomness(1, range(5000)).normal(("growth", 2020), (2,))
    assert (Randomness(1, range(70, 90)).normal(("growth", 2020), (2,)) == whole[70:90]).all()
    for seed, key in ((2, ("growth", 2020)), (1, ("growth", 2021)), (1, ("growth2", "020"))):
        other = Randomness(seed, range(5000)).normal(key, (2,))
        assert abs(np.corrcoef(whole.flat, other.flat)[0, 1]) < 0.04
    assert whole.std() == pytest.approx(1, abs=0.03)
