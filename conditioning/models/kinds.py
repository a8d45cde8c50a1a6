"""The kinds of model. Each is a package, imported only when a study needs it.

- `settings.py` has `ModelSettings`, with `problems(data)`. It does not import PyMC.
- `defaults.py` has `choose_all(data, settings)`, which makes each choice that the model takes from
  the data, through `settings.choose`. It does not import PyMC either.
- `model.py` has `build(data, settings)`, which returns the `pm.Model` for one area.
- `condition.py` has `condition(fit, data, settings, draws)`, which returns a `Stock`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from conditioning.data.stock_data import StockData
from conditioning.support.arrays import Integers

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from conditioning.models.stocks.stocks import Stock

KINDS = ("surplus-production", "delay-difference", "age-structured", "size-age-structured")


def _module(kind: str, name: str) -> Any:
    return import_module(f"conditioning.models.{kind.replace('-', '_')}.{name}")


def settings_class(kind: str) -> Any:
    return _module(kind, "settings").ModelSettings


def choose_all(data: StockData, settings: Any) -> None:
    _module(settings.kind, "defaults").choose_all(data, settings)


def build_model(data: StockData, settings: Any) -> "pm.Model":
    return _module(settings.kind, "model").build(data, settings)


def condition(fit: "xr.DataTree", data: StockData, settings: Any, draws: Integers) -> "Stock":
    from conditioning.models.choices import as_fitted  # which imports this

    return _module(settings.kind, "condition").condition(fit, data, as_fitted(settings, fit), draws)
