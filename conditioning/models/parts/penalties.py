"""The penalty on removals that a stock could not supply."""

import pymc as pm

from conditioning.support.arrays import Tensor

NAME = "removal_penalty"


def penalise_shortfall(log_density: Tensor) -> None:
    """With no observations the fit is the stated prior, so the penalty waits for some."""
    model = pm.modelcontext(None)
    if model.observed_RVs:
        pm.Potential(NAME, log_density)
    else:
        vars(model)["waiting_penalty"] = log_density


def add_waiting_penalty() -> None:
    """For a model whose only observations are a user's own."""
    if (log_density := vars(pm.modelcontext(None)).pop("waiting_penalty", None)) is not None:
        pm.Potential(NAME, log_density)
