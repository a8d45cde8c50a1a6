"""The [sampler] section."""

from pydantic import Field

from conditioning.support.settings import Settings


class SamplerSettings(Settings):
    """The length of each fit, which is by MCMC with the No-U-Turn sampler (NUTS)."""

    chains: int = Field(4, ge=2, le=64)
    """The number of independent chains."""
    draws: int = Field(1000, ge=20, le=100_000)
    """The draws kept from each chain."""
    tune: int = Field(500, ge=50, le=100_000)
    """The warm-up steps in each chain."""
    target_accept: float = Field(0.9, gt=0.5, lt=1)
    """The acceptance rate that sets the step size. Raise it if draws diverge."""
    retries: int = Field(2, ge=0, le=3)
    """How many longer, more careful runs may follow a fit that fails its checks."""

    def quick(self) -> "SamplerSettings":
        return self.model_copy(update={"chains": 2, "draws": 100, "tune": 150, "retries": 0})
