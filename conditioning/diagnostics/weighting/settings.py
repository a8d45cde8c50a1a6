"""The [weights] section."""

from collections.abc import Iterator, Mapping
from typing import Literal

from pydantic import Field

from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.settings.model import BaseModelSettings
from conditioning.support.problems import Problem
from conditioning.support.settings import NonNegative, Settings

Fitted = Literal["stacking", "evidence"]
USE_STACKING = "Use stacking, which needs only some observations in common, or state the weights."


class WeightSettings(Settings):
    """The weight of each assessment model in the ensemble."""

    method: Literal["equal", "stated", "stacking", "evidence"] | None = None
    """How the models are weighted. Unset: "stated" if `models` is given, and otherwise the
    operating models keep their own weights."""
    models: dict[str, NonNegative] = Field(default_factory=dict)
    """A stated weight for every model, on any scale."""
    compare: tuple[Fitted, ...] = ()
    """Other methods whose weights are worked out and shown, but not used."""
    years: int = Field(10, ge=1, le=100)
    """How many of the last years stacking predicts, up to half of the years with data."""

    @property
    def chosen(self) -> str | None:
        return self.method or ("stated" if self.models else None)

    def wants(self, method: str) -> bool:
        return method in (self.method, *self.compare)

    def problems(
        self, models: Mapping[str, Mapping[str, BaseModelSettings]], data: StockData
    ) -> list[Problem]:
        """`models` holds each model's settings by area."""
        faults = [*self._stated_faults(list(models)), *self._data_faults(models, data)]
        return [Problem("", f"weights.{key}", *fault) for key, *fault in faults]

    def _stated_faults(self, models: list[str]) -> Iterator[tuple[str, str, str]]:
        if not self.models and self.method != "stated":
            return
        for name in self.models:
            if name not in models:
                yield "models", f"The study has no model {quoted(name)}.", suggest(name, models)
        if missing := [name for name in models if name not in self.models]:
            remedy = "Give every model a weight, which may be 0."
            yield "models", f"There is no weight for {listed(map(quoted, missing))}.", remedy
        elif not any(self.models.values()):
            yield "models", "Every weight is 0.", "Give at least one model a weight above 0."

    def _data_faults(
        self, models: Mapping[str, Mapping[str, BaseModelSettings]], data: StockData
    ) -> Iterator[tuple[str, str, str]]:
        """What can be told before fitting. The fits' own observations are compared afterwards."""
        tables = {
            name: {table for one in areas.values() for table in _fitted_tables(one, data)}
            for name, areas in models.items()
        }
        if len(tables) < 2:
            return
        shared = set.intersection(*tables.values())
        for method in filter(self.wants, ("stacking", "evidence")):
            key = "method" if method == self.method else "compare"
            if not shared:
                yield key, "The models are fitted to no observations in common.", "State weights."
            elif method == "evidence" and (own := [n for n in tables if tables[n] != shared]):
                extra = listed(sorted(tables[own[0]] - shared))
                message = "Evidence compares models of the same observations, but not every model "
                yield key, f"{message}fits the {extra} that {quoted(own[0])} does.", USE_STACKING


def _fitted_tables(settings: BaseModelSettings, data: StockData) -> list[str]:
    return [table for table in settings.fitted_tables if len(data.tables[table])]
