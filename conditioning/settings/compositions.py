"""How a fleet's age compositions are fitted."""

from typing import Literal, Self

from pydantic import Field, model_validator

from conditioning.settings.priors import PositiveParameter
from conditioning.support.settings import Positive, Settings


class CompositionSettings(Settings):
    likelihood: Literal["multinomial", "dirichlet-multinomial", "logistic-normal"] = (
        "dirichlet-multinomial"
    )
    sample_size_multiplier: Positive = 1.0
    # Dirichlet-multinomial: concentration over sample size. Logistic-normal: sd of log proportions.
    dispersion: PositiveParameter | None = None
    # Added to each observed and expected proportion, which are then scaled to sum to 1.
    added_proportion: float = Field(0.0, ge=0, le=0.1)

    @model_validator(mode="after")
    def _uses_its_dispersion(self) -> Self:
        if self.likelihood == "multinomial" and self.dispersion is not None:
            raise ValueError("a multinomial has no dispersion: use sample_size_multiplier")
        return self
