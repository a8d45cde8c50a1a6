"""Single numbers, such as indices, as steps. A link is the centre, on the scale of the errors."""

import numpy as np

from conditioning.engine.predictions import ValueErrors
from conditioning.sampling.steps.quantiles import student_residuals, truncated_residuals
from conditioning.support.arrays import Floats


class ValueSteps:
    def __init__(self, declared: ValueErrors, values: Floats, centre: Floats, sd: Floats) -> None:
        self._values = np.log(values, out=values.astype(float), where=declared.is_log)
        self._sd, self._freedom, self._is_truncated = (
            np.broadcast_to(one, values.shape)
            for one in (sd, declared.freedom, declared.is_truncated)
        )
        self.rows, self.errors = np.arange(values.size), self._values - centre
        # Under Student's t, an outlier says less of the stock.
        trust = (1 + 1 / self._freedom) / (1 + (self.errors / sd) ** 2 / self._freedom)
        self.information = trust / sd**2

    def links(self, values: Floats) -> Floats:
        return np.broadcast_to(values, self.rows.shape)

    def residuals(
        self, shifts: Floats, variances: Floats, generator: np.random.Generator
    ) -> dict[str, Floats]:
        errors, sd = self.errors - shifts, np.sqrt(self._sd**2 + variances)
        found = errors / sd
        if (at := np.isfinite(self._freedom)).any():
            scale = self._sd[at]
            given = errors[at] / scale, variances[at] / scale**2, self._freedom[at]
            found[at] = student_residuals(*given)
        if (at := self._is_truncated).any():
            found[at] = truncated_residuals(self._values[at], (self._values - errors)[at], sd[at])
        return {"": found}
