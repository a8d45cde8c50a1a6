"""Turns the study file's parameters into variables of the PyMC model being built."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.settings.priors import Prior, starting_value
from conditioning.support.arrays import Floats, Tensor

_BOUND_SOFTNESS = 0.002  # the SD beyond a derived quantity's bounds, over its range


def parameter(name: str, setting: float | Prior, dims: str | None = None) -> Tensor:
    """A variable with the prior, or a recorded constant.

    Either way the fit's posterior holds `name`, so that its readers need not care which. Where
    the sampler moves another variable in its place, that is `<name>_unit`.
    """
    shape = () if dims is None else (len(pm.modelcontext(None).coords[dims]),)
    start = np.full(shape, starting_value(setting), dtype=float)
    if not isinstance(setting, Prior):
        return pm.Deterministic(name, pt.as_tensor(start), dims=dims)
    if setting.of:
        logged = _drawn(f"{name}_unit", setting.of_log, np.log(start), dims)
        return pm.Deterministic(name, pt.exp(logged), dims=dims)
    if setting.distribution == "beta" and setting.support != (0, 1):
        return pm.Deterministic(name, _drawn(f"{name}_unit", setting, start, dims), dims=dims)
    return _drawn(name, setting, start, dims)


def _drawn(name: str, setting: Prior, start: Floats, dims: str | None) -> Tensor:
    """A value with the prior. The variable `name` is that value, or a beta before stretching."""
    lower, upper = setting.support
    shared: dict[str, Any] = {"dims": dims, "initval": start}
    if setting.distribution == "uniform":
        return pm.Uniform(name, lower, upper, **shared)
    if setting.distribution == "beta":
        shared["initval"] = (start - lower) / (upper - lower)
        unit = pm.Beta(name, *setting.beta_shapes, **shared)
        return unit if (lower, upper) == (0, 1) else lower + (upper - lower) * unit
    family, arguments = _family(setting)
    is_bounded = setting.lower is not None or setting.upper is not None
    if is_bounded:
        bounds = {"lower": lower if lower > -np.inf else None, "upper": setting.upper}
        variable = pm.Truncated(name, family.dist(**arguments), **bounds, **shared)
    else:
        variable = family(name, **arguments, **shared)
    # PyMC's draws of a vague prior overflow. It bounds a gamma or inverse-gamma by rejection, which
    # fails where the bounds keep little, and takes nearly a second for any other bounded prior.
    if setting.is_vague or is_bounded:
        variable.tag.quantile = setting.quantile
    return variable


def log_density(prior: Prior, value: Tensor) -> Tensor:
    """Of a derived quantity, up to a constant.

    Nothing keeps it within the prior's bounds, so past them the density only falls steeply.
    """
    if prior.of:
        return log_density(prior.of_log, pt.log(value)) - pt.log(value)
    lower, upper = prior.support
    ends = [abs(end) for end in (lower, upper) if np.isfinite(end)]
    width = upper - lower if len(ends) == 2 else max([*ends, abs(prior.centre)]) or 1.0
    inside = pt.clip(value, lower + 1e-9 * width, upper - 1e-9 * width)
    beyond, value = (value - inside) / (_BOUND_SOFTNESS * width), inside
    if prior.distribution == "uniform":
        term = pt.zeros_like(value)
    elif prior.distribution == "beta":
        term = pm.logp(pm.Beta.dist(*prior.beta_shapes), (value - lower) / (upper - lower))
    else:
        family, arguments = _family(prior)
        term = pm.logp(family.dist(**arguments), value)
    return term - beyond**2 / 2


def _family(prior: Prior) -> tuple[Any, dict[str, Any]]:
    return {
        "normal": (pm.Normal, {"mu": prior.mean, "sigma": prior.sd}),
        "lognormal": (pm.LogNormal, {"mu": np.log(prior.median or 1), "sigma": prior.sd}),
        "half-normal": (pm.HalfNormal, {"sigma": prior.sd}),
        "gamma": (pm.Gamma, {"alpha": prior.shape, "beta": prior.rate}),
        "inverse-gamma": (pm.InverseGamma, {"alpha": prior.shape, "beta": prior.scale}),
    }[prior.distribution]


def detail(name: str, value: Tensor, dims: tuple[str, ...]) -> Tensor:
    """A large derived array, which a fit keeps in its `detail` group for a subset of draws."""
    variable = pm.Deterministic(name, value, dims=dims)
    variable.tag.detail = True
    return variable
