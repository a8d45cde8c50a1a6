"""Gives priors to parameters that a model's settings hold fixed."""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

from pydantic import ValidationError

from conditioning.operating.settings import OperatingModelSettings
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.priors import Prior
from conditioning.support.problems import Problem
from conditioning.support.settings import merge


def with_priors(settings: BaseModelSettings, priors: Mapping[str, Prior]) -> BaseModelSettings:
    """`priors` is keyed by dotted path."""
    keys = settings.model_dump(exclude_unset=True)
    for path, prior in priors.items():
        change = prior.model_dump(exclude_none=True)
        for key in reversed(path.split(".")):
            change = {key: change}
        keys = merge(keys, change)
    return type(settings).model_validate(keys)


def free_problems(
    grid: Mapping[str, OperatingModelSettings], models: Mapping[str, Iterable[BaseModelSettings]]
) -> list[Problem]:
    """`models` gives each model's settings in every area."""
    problems = (
        Problem("", f"operating_models.{name.split('/')[0]}.conditioning.free", *fault)
        for name, cell in grid.items()
        if cell.conditioning.kind == "normal"
        for settings in models.get(cell.model or "", ())
        for fault in _faults(settings, cell.conditioning.free)
    )
    return list(dict.fromkeys(problems))


def _faults(settings: BaseModelSettings, priors: Mapping[str, Prior]) -> Iterator[tuple[str, str]]:
    def within(table: Any, key: str) -> Any:
        return table.get(key) if isinstance(table, dict) else None

    for path, prior in priors.items():
        if not isinstance(reduce(within, path.split("."), settings.model_dump()), int | float):
            remedy = "Name a key that the model's settings give as a number."
            yield f"The model does not hold {path} fixed.", remedy
            continue
        try:
            with_priors(settings, {path: prior})
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Value error, ")
            yield f"The model cannot take this prior for {path} ({reason}).", "Change or remove it."
