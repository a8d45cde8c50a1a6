"""Parma (2002), Table 1, beside the parma example and her experiment on the IPHC's 2011 inputs.

The tolerances were written before any of these runs. docs/evidence/parma.md has the runs that
measure the cause of each miss.
"""

from itertools import product

import numpy as np
import pytest

import setline
from tests.validation import parma_2011
from tests.validation.parma_2011 import PROCEDURES
from tests.validation.published import evaluated, lookup, show, with_misses

pytestmark = pytest.mark.validation

MEASURES = {
    "long yield": ("yield", "years 1-50"),
    "short yield": ("yield", "years 1-10"),
    "change": ("spawning_biomass_change", "years 1-10"),
    "risk": ("risk_below_record", "years 1-10"),
}
MODELS = list(product(("age-based", "length-based"), parma_2011.GROWTH))
# [operating model, procedure]. The paper prints the first model's risks for the three rates in
# reverse. The last model's change at 0.30 is printed as 0.47, above that at 0.25, and is left out.
PUBLISHED = {
    "long yield": [
        [51, 52, 53, 52, 53],
        [43, 44, 45, 48, 46],
        [55, 57, 58, 51, 58],
        [47, 48, 48, 50, 49],
    ],
    "short yield": [
        [53, 57, 59, 59, 55],
        [39, 41, 44, 48, 50],
        [61, 65, 69, 65, 61],
        [48, 52, 54, 57, 56],
    ],
    "change": [
        [0.60, 0.52, 0.38, 0.59, 0.82],
        [0.53, 0.43, 0.36, 0.45, 0.64],
        [0.53, 0.41, 0.33, 0.52, 0.75],
        [0.47, 0.34, np.nan, 0.40, 0.61],
    ],
    "risk": [
        [0, 0.03, 0.34, 0.01, 0.01],
        [0.02, 0.24, 0.56, 0.26, 0.06],
        [0, 0.04, 0.31, 0.01, 0.01],
        [0.01, 0.25, 0.54, 0.25, 0.06],
    ],
}
# Yields are judged as ratios, by about the spread of her own four models. The others are judged as
# differences, by about her step from one rate to the next. Every cell of a group must be within.
TOLERANCES = {"long yield": 0.2, "short yield": 0.2, "change": 0.12, "risk": 0.2}
FLATNESS = 0.1  # on long-term yield at a rate of 0.30, or under a rule, over that at 0.20
GROUPS = {"rates": slice(0, 3), "rules": slice(3, 5)}
RATES = (0.2, 0.25, 0.3)
RUNS = ("example", "from_2012")
LEVELS = [*product(RUNS, MEASURES, GROUPS), *product(["from_2000"], [*MEASURES][1:], ["rates"])]
WEAK = "her young fish and recruits were weaker: her figures come when both are halved"
FALLEN = "by 2012, spawning biomass had already fallen to about half of that in 2000"
UNCROWDED = "these years contradict density-dependent growth, so low biomass does not quicken it"
MISSED_LEVELS = {
    **{case: WEAK for case in LEVELS if case[0] == "from_2000"},
    **{case: FALLEN for case in LEVELS if case[0] == "from_2012"},
    **{("from_2012", "long yield", group): UNCROWDED for group in GROUPS},
    **{("example", x, group): WEAK for x in ("short yield", "change") for group in GROUPS},
    ("example", "risk", "rates"): WEAK,
}
MISSED_RATIOS = {
    ("example", "rules"): "her rules gain 12% in one model, and ours lose 4%: not isolated",
    **{("from_2012", group): "gaps of up to 0.15, which are not isolated" for group in GROUPS},
}


def table_1(results, joiner, area, share=1.0):
    """[operating model, procedure] by measure."""
    names = [joiner.join(model) for model in MODELS]
    return {
        name: lookup(results, *measure)[:, :, area].unstack().loc[names, PROCEDURES].to_numpy()
        * (share if "yield" in name else 1.0)
        for name, measure in MEASURES.items()
    }


def shown(title, found):
    for name, values in found.items():
        rows = zip(MODELS, values, PUBLISHED[name], strict=True)
        pairs = {", ".join(model): zip(own, hers, strict=False) for model, own, hers in rows}
        show(f"Parma, Table 1, {title}: {name}", pairs, PROCEDURES[: values.shape[1]])
    return found


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    results = evaluated("parma", tmp_path_factory.mktemp("parma"))
    return shown("the example", table_1(results, "/", "total"))


@pytest.fixture(scope="module")
def fitted(reference_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parma-2011")
    parma_2011.write_experiment(reference_data, folder)
    study = setline.load_study(folder)
    return study, setline.fit(study, out=folder / "results", progress=False)


@pytest.fixture(scope="module")
def from_2012(fitted):
    study, fits = fitted
    results = setline.evaluate(study, out=fits.folder, progress=False)
    share = parma_2011.HER_AREAS / parma_2011.COAST
    return shown("the 2011 fit from 2012", table_1(results, "-", "all", share))


@pytest.fixture(scope="module")
def from_2000(fitted):
    study, results = fitted
    models = parma_2011.operating_models(study, results.fits)
    models = parma_2011.from_2000(study, results.fits, models)
    earlier = [models["-".join(model)] for model in MODELS]
    values = np.array([[parma_2011.ten_years(model, rate) for rate in RATES] for model in earlier])
    found = dict(zip([*MEASURES][1:], values.transpose(2, 0, 1), strict=True))
    return shown("the 2011 fit from 2000", found)


@pytest.mark.parametrize(("run", "measure", "group"), with_misses(LEVELS, MISSED_LEVELS))
def test_levels(run, measure, group, request):
    found = request.getfixturevalue(run)[measure][:, GROUPS[group]]
    published = np.array(PUBLISHED[measure])[:, GROUPS[group]]
    gaps = found / published - 1 if "yield" in measure else found - published
    assert np.abs(gaps[np.isfinite(published)]).max() <= TOLERANCES[measure]


@pytest.mark.parametrize(("run", "group"), with_misses([*product(RUNS, GROUPS)], MISSED_RATIOS))
def test_long_term_yield_is_as_flat_as_hers(run, group, request):
    yields = np.array([request.getfixturevalue(run)["long yield"], PUBLISHED["long yield"]])
    found, published = (yields / yields[..., :1])[..., GROUPS[group]]
    assert np.abs(found - published).max() <= FLATNESS


@pytest.mark.parametrize("run", [*RUNS, "from_2000"])
def test_a_higher_rate_leaves_less_and_risks_more(run, request):
    found = request.getfixturevalue(run)
    assert (np.diff(found["change"][:, :3]) < 0).all()
    assert (np.diff(found["risk"][:, :3]) >= 0).all()


def test_density_independent_growth_lowers_the_examples_yield_and_raises_its_risk(example):
    yields, risk = example["long yield"], example["risk"]
    assert (yields[1::2] < yields[::2]).all()
    assert (risk[1::2, :3] >= risk[::2, :3]).all()
