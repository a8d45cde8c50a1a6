"""Simulated production stocks whose data do and do not tell of their size."""

import numpy as np

from conditioning.models.kinds import build_model, settings_class
from conditioning.sampling.fit import fit_model
from conditioning.settings.sampler import SamplerSettings
from tests.conditioning.biomass_builders import stock_data

YEARS = np.arange(1990, 2020)
ONE_WAY = np.linspace(0.03, 0.2, 30)
CONTRAST = np.r_[np.linspace(0.1, 0.45, 10), [0.03] * 9, np.linspace(0.2, 0.4, 6), [0.05] * 5]


def simulated(rates, cv=0.2, outside=False):
    generator, biomass = np.random.default_rng(1), [1000.0]
    for rate in rates:
        biomass.append(biomass[-1] * (1 + 0.35 * (1 - biomass[-1] / 1000) - rate))
    index = biomass[:-1] * generator.lognormal(0, cv, 30) / 100
    estimate = {"quantity": ["exploitable_biomass"], "year": 2019, "value": biomass[29], "cv": 0.1}
    return stock_data(
        "t",
        removals={"year": YEARS, "value": rates * biomass[:-1]},
        indices={"year": YEARS, "series": "survey", "value": index, "cv": cv},
        **({"outside_estimates": estimate | {"source": "tags"}} if outside else {}),
    )


def production(**keys):
    return settings_class("surplus-production").model_validate(keys)


def fitted(data, factor):
    """With the default priors, moved as if the stock were larger by this factor."""
    capacity = 10 * data.removals["value"].max() * factor
    settings = production(
        carrying_capacity={"distribution": "lognormal", "median": capacity, "sd": 1.0},
        growth_rate={"distribution": "lognormal", "median": 0.3 / factor, "sd": 0.6},
    )
    sampler = SamplerSettings(chains=2, draws=500, tune=250, retries=0)
    return fit_model(build_model(data, settings), sampler, 1), settings
