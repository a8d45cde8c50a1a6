"""Both models of the bundled halibut, against figures that they are not fitted to."""

import numpy as np
import pytest

import setline
from setline.study.examples import example_folder
from tests.validation.biomass_fits import relative_error
from tests.validation.test_retrospective import peeled

pytestmark = pytest.mark.validation

MODELS = ("delay-difference", "age-structured")
LOWEST_ON_RECORD = {"2B": 9, "2C": 13, "3A": 42}  # Hare and Clark (2005), million lb


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    found = setline.fit(example_folder("halibut"), out=tmp_path_factory.mktemp("halibut"))
    assert found.manifest["converged"]
    return found


@pytest.mark.parametrize("area", LOWEST_ON_RECORD)
@pytest.mark.parametrize("model", MODELS)
def test_the_interval_holds_the_lowest_spawning_biomass_on_record(results, model, area):
    assert "spawning_biomass" not in set(results.inputs["outside_estimates"]["quantity"])
    lowest = results.fits[model, area]["posterior"]["spawning_biomass"].min("year")
    relative_error(f"{model} in {area}", lowest, LOWEST_ON_RECORD[area])
    lower, upper = np.quantile(lowest, [0.025, 0.975])
    assert lower < LOWEST_ON_RECORD[area] < upper


@pytest.mark.parametrize("area", LOWEST_ON_RECORD)
def test_the_age_structured_prior_allows_the_removals_and_the_estimate(results, area):
    fit = results.fits["age-structured", area]
    assert fit["posterior"]["removal_shortfall"].max() < 0.01
    prior, posterior = (
        fit[group]["exploitable_biomass"][..., -1] for group in ("prior", "posterior")
    )
    lower, upper = np.quantile(prior, [0.25, 0.75])
    feasible = float((fit["prior"]["removal_shortfall"] == 0).mean())
    print(f"  prior: {feasible:.0%} supply the removals; last biomass IQR {lower:.0f}-{upper:.0f}")
    assert feasible > 0.5 and lower < posterior.median() < upper


def test_five_peels_show_no_strong_pattern(results):
    found = peeled(example_folder("halibut"), 5, results.folder)
    assert found.manifest["converged"]
    rho = found.tables["retrospective"].query("quantity in ['spawning_biomass', 'depletion']")
    assert len(rho) == 12
    assert (rho["mohn_rho"].abs() <= 0.15).all()
