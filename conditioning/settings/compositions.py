"""How a fleet's age compositions are fitted."""

from typing import Literal, Self

from pydantic import Field, model_validator

from conditioning.settings.priors import PositiveParameter
from conditioning.support.settings import Positive, Settings


class CompositionSettings(Settings):
    """How a series' age compositions are fitted."""

    likelihood: Literal["multinomial", "dirichlet-multinomial", "logistic-normal"] = (
        "dirichlet-multinomial"
    )
    """The likelihood of each composition."""
    sample_size_multiplier: Positive = 1.0
    """Multiplies the table's `sample_size` to give the input sample size."""
    dispersion: PositiveParameter | None = None
    """The Dirichlet-multinomial's theta, or the logistic-normal's SD of log proportions. Unset:
    Lognormal(1, 1.5) for theta, and Lognormal(0.5, 0.7) for the SD."""
    added_proportion: float = Field(0.0, ge=0, le=0.1)
    """Added to each observed and expected proportion, which are then scaled to sum to 1."""

    @model_validator(mode="after")
    def _uses_its_dispersion(self) -> Self:
        if self.likelihood == "multinomial" and self.dispersion is not None:
            raise ValueError("a multinomial has no dispersion: use sample_size_multiplier")
        return self
