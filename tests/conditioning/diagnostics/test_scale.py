"""Where a fit's scale comes from, against posteriors that are known in closed form."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from conditioning.diagnostics.influence.power_scaling import sensitivity
from conditioning.diagnostics.influence.scale import scale_of
from conditioning.models.parts.names import variable_name
from tests.conditioning.scale_stocks import CONTRAST, ONE_WAY, fitted, production, simulated

NORMAL = np.random.default_rng(1).standard_normal((2, 40_000))


def built(size, priors, **others):
    """From draws of log biomass. `priors` has each parameter's logs and its prior's SD about 0."""

    def group(variables):
        return xr.Dataset(
            {x: (("chain", "draw", *"a"[: v.ndim - 1]), v[None]) for x, v in variables.items()}
        )

    logs = {name: one for name, (one, _) in priors.items()}
    values = {name: np.exp(one) for name, one in logs.items()}
    densities = {x: stats.lognorm(sd).logpdf(values[x]) for x, (_, sd) in priors.items()}
    points = ("chain", "draw", "parameter"), np.column_stack([*logs.values()])[None]
    groups = {
        "posterior": group(values | others | {"exploitable_biomass": np.exp(size)[:, None]}),
        "log_prior": group(densities),
        "unconstrained": xr.Dataset({"point": points}, {"parameter": list(priors)}),
    }
    return xr.DataTree.from_dict(groups)


def found(fit, outside=False, **keys):
    return scale_of(fit, simulated(ONE_WAY, outside=outside), production(**keys))


@pytest.mark.parametrize(("data_sd", "source"), [(0.3, "removals and indices"), (2.0, "prior")])
def test_the_share_is_the_priors_share_of_the_precision(data_sd, source):
    share = 1 / (1 + data_sd**-2)
    size = np.sqrt(share) * NORMAL[0]
    scale = found(built(size, {"carrying_capacity": (size, 1.0)}))
    assert scale.source == source
    assert (scale.prior_share, scale.upper_prior_share) == pytest.approx((share, share), abs=0.03)


def test_priors_that_agree_are_counted_together():
    """The data fix only the product of r and K. Each prior alone has half of the precision."""
    size = 0.5 / np.sqrt(2) * NORMAL[0]
    scale = found(built(size, {"carrying_capacity": (size, 0.5), "growth_rate": (-size, 0.5)}))
    assert scale.prior_share == pytest.approx(1, abs=0.03)
    assert set(scale.rests_on.split(", ")) == {"carrying_capacity", "growth_rate"}


def test_a_tight_prior_is_found_where_power_scaling_sees_nothing():
    capacity = 0.06 * NORMAL[0]
    size = capacity + 0.3 * NORMAL[1]
    assert sensitivity(np.exp(size), -((capacity / 0.06) ** 2) / 2) < 0.02
    assert found(built(size, {"carrying_capacity": (capacity, 0.06)})).prior_share > 0.9


def test_a_floor_under_a_flat_likelihood_does_not_pass_for_information():
    size = NORMAL[0][NORMAL[0] > 1]
    scale = found(built(size, {"carrying_capacity": (size, 1.0)}))
    assert scale.prior_share == pytest.approx(stats.truncnorm(1, np.inf).var(), abs=0.02)
    assert (scale.source, scale.upper_prior_share) == ("prior", pytest.approx(1, abs=0.06))


def test_other_sources_are_named():
    size = 0.09 * NORMAL[0]
    priors = {"carrying_capacity": (size, 1.0)}
    outside = found(built(size, priors, outside_estimate_expected=np.exp(size)[:, None]), True)
    assert outside[:2] == ("outside estimate", "exploitable biomass in 2019")
    assert outside.outside_share == pytest.approx(0.09**2 / np.log(1.01), rel=0.03)
    name, one = variable_name("catchability", "survey"), np.ones_like(size)
    fleets = {"survey": {"catchability": {"value": 1.0}}}
    assert found(built(size, priors, **{name: one}), fleets=fleets)[:2] == (
        "absolute index",
        "survey",
    )
    fleets["survey"]["catchability"]["value"] = {
        "distribution": "lognormal",
        "median": 1,
        "sd": 0.1,
    }
    with_prior = found(built(size, priors | {name: (-size, 0.1)}), fleets=fleets)
    assert with_prior[:2] == ("prior", "fleets.survey.catchability")
    stated = found(built(size, {"growth_rate": (size, 1.0)}, carrying_capacity=one))
    assert stated[:3] == ("prior", "carrying_capacity", 1.0)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("rates", "outside", "source"),
    [
        (ONE_WAY, False, "prior"),
        (CONTRAST, False, "removals and indices"),
        (ONE_WAY, True, "outside estimate"),
    ],
)
def test_the_share_foretells_a_refit_with_other_priors(rates, outside, source):
    data, medians = simulated(rates, outside=outside), []
    for factor in (2.0, 1.0):
        fit, settings = fitted(data, factor)
        medians.append(float(np.log(fit["posterior"]["exploitable_biomass"][..., -1]).mean()))
    scale = scale_of(fit, data, settings)
    assert scale.source == source
    moved = (medians[0] - medians[1]) / np.log(2)
    assert min(moved, 1) == pytest.approx(scale.prior_share, abs=0.15)
