"""Parma's model on the bundled halibut series."""

from pathlib import Path

import pytest

from setline.study.loading import load_study
from tests.validation.biomass_fits import converged_fit, relative_error

LOWEST_ON_RECORD = {"2B": 9, "2C": 13, "3A": 42}  # Hare and Clark (2005), million lb


@pytest.mark.validation
@pytest.mark.parametrize("area", LOWEST_ON_RECORD)
def test_it_converges(area):
    study = load_study(Path(__file__).parents[2] / "data" / "halibut")
    settings = study.model_settings("delay-difference", area)
    fit = converged_fit(f"Halibut {area}", study.data.for_area(area), settings)
    lowest = fit["posterior"]["spawning_biomass"].min("year")
    relative_error("lowest female spawning biomass", lowest, LOWEST_ON_RECORD[area])
