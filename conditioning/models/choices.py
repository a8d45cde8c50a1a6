"""A model's automatic choices as a whole: making them, holding them and carrying them over."""

import math
from typing import Any

import numpy as np
import xarray as xr

from conditioning.data.changes import ROUNDING
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import choose_all, find_problems
from conditioning.settings.choices import (
    DEFINITION,
    EARLIER_DEFAULTS,
    RECRUIT_WEIGHT,
    SCALE,
    Choice,
    Choices,
    recorded_choices,
)
from conditioning.settings.earlier import is_earlier_fit
from conditioning.settings.model import BaseModelSettings


def choices_made(data: StockData, settings: BaseModelSettings) -> Choices:
    """Every choice of this model in one area, whether held or fresh. It needs no PyMC."""
    made: Choices = {}
    choose_all(data, settings.recording(made))
    return made


def held_values(settings: BaseModelSettings) -> dict[str, Any]:
    """All that held choices add to the identity of a fit."""
    return {key: (choice.value, choice.given) for key, choice in settings.held.items()}


def fitted_choices(fit: xr.DataTree, data: StockData, settings: BaseModelSettings) -> Choices:
    """The choices that a fit of these data and settings was made with."""
    recorded = recorded_choices(fit)
    if is_earlier_fit(fit):
        return completed(recorded or {}, data, settings)
    return choices_made(data, settings.holding({})) if recorded is None else recorded


def completed(recorded: Choices, data: StockData, settings: BaseModelSettings) -> Choices:
    """An earlier release's choices, with those that it made without recording them."""
    return choices_made(data, settings.holding(recorded | EARLIER_DEFAULTS)) | recorded


def choices_for_refits(fit: xr.DataTree, data: StockData, settings: BaseModelSettings) -> Choices:
    """What a peel or a sensitivity run takes from the fit that it is compared with."""
    choices, posterior = fitted_choices(fit, data, settings), fit["posterior"]
    if name := next((one for one in (RECRUIT_WEIGHT, "recruit_weight") if one in posterior), None):
        weight = float(np.median(posterior[name]))
        choices[RECRUIT_WEIGHT] = Choice(weight, weight, SCALE)
    return choices


def hold(data: StockData, settings: BaseModelSettings, choices: Choices) -> BaseModelSettings:
    """The settings, holding each of the choices with which these data can be fitted."""
    if not choices or not find_problems(data, settings.holding(choices)):
        return settings.holding(choices)
    if find_problems(data, holding := settings.holding({})):
        return settings.holding(choices)  # for the caller's checks to refuse
    for key, choice in choices.items():
        more = holding.holding(holding.held | {key: choice})
        if choice.role == SCALE or not find_problems(data, more):
            holding = more
    return holding


def carried_over(data: StockData, settings: BaseModelSettings, earlier: Choices) -> Choices:
    """Last year's definitions as they would apply now. Those that matter are the ones to keep."""
    definitions = {key: one for key, one in earlier.items() if one.role == DEFINITION}
    if not definitions:
        return {}
    made = choices_made(data, hold(data, settings, definitions))
    return {
        key: one
        for key, one in made.items()
        if key in definitions and one.value == definitions[key].value
    }


def changed_choices(before: Choices, after: Choices) -> list[str]:
    """The keys that both have, with different values."""
    shared = (key for key in after if key in before)
    return [key for key in shared if not _is_same(before[key].value, after[key].value)]


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_same(one[key], other[key]) for key in one)
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=ROUNDING)
    return bool(one == other)
