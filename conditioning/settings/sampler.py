"""The [sampler] section."""

from pydantic import Field

from conditioning.support.settings import Settings


class SamplerSettings(Settings):
    chains: int = Field(4, ge=2, le=64)
    draws: int = Field(1000, ge=20, le=100_000)  # kept from each chain
    tune: int = Field(500, ge=50, le=100_000)
    target_accept: float = Field(0.9, gt=0.5, lt=1)
    retries: int = Field(2, ge=0, le=3)  # longer, more careful runs after a failed one

    def quick(self) -> "SamplerSettings":
        return self.model_copy(update={"chains": 2, "draws": 100, "tune": 150, "retries": 0})
