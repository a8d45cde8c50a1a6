"""A fitted model of the study, as something to fit again. No PyMC or Numba here."""

from collections.abc import Mapping
from dataclasses import dataclass

from conditioning.data.stock_data import StockData
from conditioning.models.choices import choices_made, held_values
from conditioning.settings.choices import EARLIER_DEFAULTS
from conditioning.settings.model import BaseModelSettings
from conditioning.support.storage import fingerprint


@dataclass(frozen=True)
class RealModel:
    """In one area."""

    data: StockData  # the real tables
    settings: BaseModelSettings  # holding its fit's choices, and so the scales of its priors

    @classmethod
    def of(cls, data: StockData, settings: BaseModelSettings) -> "RealModel":
        """The first release's fits record no choices, which their data give."""
        if settings.held.keys() <= EARLIER_DEFAULTS.keys():
            settings = settings.holding(settings.held | choices_made(data, settings))
        return cls(data, settings)

    @property
    def fingerprint(self) -> str:
        """Of all that a refit takes from it, which is none of the fit's draws."""
        data, settings = self.data, self.settings
        return fingerprint(data.stock, data.tables, settings, held_values(settings))


RealModels = Mapping[str, tuple[RealModel, ...]]  # by name, and then area
