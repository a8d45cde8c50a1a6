"""An observed variable of single numbers, whose series may each have another likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import ndtr, ndtri

from conditioning.engine.predictions import ValueErrors, declare_observed
from conditioning.models.parts import index_likelihoods as densities
from conditioning.support.arrays import Booleans, Floats, Tensor

ON_LOG_SCALE = ("lognormal", "log-student-t")
_DENSITIES: dict[str, Callable[..., Tensor]] = {
    "lognormal": densities.lognormal,
    "log-student-t": densities.student_t,
    "normal": densities.normal,
    "student-t": densities.plain_student_t,
    "truncated-normal": densities.truncated_normal,
    "inverted-truncated-normal": partial(densities.truncated_normal, power=1),
}


@dataclass(frozen=True)
class Errors:
    """Each is [observation]. A centre is the log of the expected value for a kind on that scale."""

    kinds: np.ndarray
    freedom: Floats
    weights: Floats
    recentred: Callable[[Tensor, Tensor, Tensor], Tensor] | None = None
    """The centres, from the values, centres and SDs, where they depend on what was observed."""

    def ends_in(self, family: str) -> Booleans:
        return np.char.endswith(self.kinds, family)

    def logp(self, value: Tensor, centre: Tensor, sd: Tensor) -> Tensor:
        centre = self.recentred(value, centre, sd) if self.recentred else centre
        terms = pt.zeros(self.kinds.size)
        for kind in np.unique(self.kinds).tolist():
            at = np.flatnonzero(self.kinds == kind)
            freedom = [self.freedom[at]] if kind.endswith("student-t") else []
            term = _DENSITIES[kind](value[at], centre[at], sd[at], *freedom)
            terms = pt.set_subtensor(terms[at], term)
        return terms * self.weights

    def random(
        self,
        centre: Floats,
        sd: Floats,
        rng: np.random.Generator,
        size: tuple[int, ...] | None = None,
    ) -> Floats:
        """A weight divides the variance, as it does in the likelihood of normal errors."""
        shape = size or np.broadcast_shapes(np.shape(centre), np.shape(sd))
        sd, heavy = sd / np.sqrt(self.weights), self.ends_in("student-t")
        error = np.where(heavy, rng.standard_t(self.freedom, shape), rng.standard_normal(shape))
        if (truncated := self.ends_in("truncated-normal")).any():
            low, high = ndtr(-centre / sd), ndtr((1 - centre) / sd)
            error = np.where(truncated, ndtri(low + (high - low) * rng.random(shape)), error)
        drawn, is_log = centre + sd * error, np.isin(self.kinds, ON_LOG_SCALE)
        return np.where(is_log, np.exp(np.where(is_log, drawn, 0)), drawn)


def observe_values(
    name: str, dimension: str, values: Floats, centre: Tensor, sd: Tensor, errors: Errors
) -> None:
    shared = {"observed": values, "dims": dimension}
    if set(errors.kinds) == {"lognormal"} and set(errors.weights) == {1} and not errors.recentred:
        pm.LogNormal(name, centre, sd, **shared)
    else:
        pm.CustomDist(name, centre, sd, logp=errors.logp, random=errors.random, **shared)
    is_log, is_truncated = np.isin(errors.kinds, ON_LOG_SCALE), errors.ends_in("truncated-normal")
    freedom = np.where(errors.ends_in("student-t"), errors.freedom, np.inf)
    spread = sd / np.sqrt(errors.weights)
    declare_observed(name, ValueErrors(centre, spread, is_log, freedom, is_truncated))
