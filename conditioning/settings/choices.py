"""What a model chooses from the data where its settings are silent, and how a choice is held."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Protocol, Self, TypeVar

import xarray as xr
from pydantic import PrivateAttr

from conditioning.settings.earlier import is_earlier_fit
from conditioning.settings.priors import Prior
from conditioning.support.settings import Settings

Value = TypeVar("Value")
Choosing = TypeVar("Choosing", bound="ChoosingSettings")

# What a choice decides, which sets what becomes of it in the next year's assessment.
DEFINITION = "definition"  # what a quantity means: it is kept
STRUCTURE = "structure"  # the form of the model: it is made again, with a warning if it changes
SCALE = "scale"  # where a default prior lies: it is made again
NO_KEY = "none"  # for a choice that no setting states

# A peel ends before the years from which Parma's form derives this, so it takes the full fit's.
RECRUIT_WEIGHT = "unfished_recruit_weight"
HEAVY_YEARS = "heavy_fishing_years"  # by fleet, the first and last. A fit finds them at its mode.


@dataclass(frozen=True)
class Choice:
    """Values are as JSON has them."""

    value: Any
    fresh: Any  # what these data alone would choose
    role: str
    given: Any = None  # what the value presupposes. It is held only where that is the same.
    setting: str = ""  # the key that states it, if that is not its own
    matters: bool = False  # whether the model would be another with the fresh value

    @property
    def is_stated(self) -> bool:
        """True of a stated value that the data might have cut short, and did not."""
        return bool(self.value == self.given and self.role == STRUCTURE)


Choices = dict[str, Choice]  # by dotted key of the model's settings
# Held for a fit of an earlier release, which does not record the choices that were added since.
EARLIER_DEFAULTS: Choices = {"earlier_defaults": Choice(True, True, STRUCTURE, given=True)}


class Choose(Protocol):
    def __call__(
        self,
        key: str,
        fresh: Value,
        role: str,
        *,
        given: Any = None,
        setting: str = "",
        earlier: Value | None = None,
    ) -> Value: ...


def afresh(key: str, fresh: Value, role: str, **details: Any) -> Value:
    """For a part that is used outside a model."""
    return fresh


class ChoosingSettings(Settings):
    """Settings that choose from the data. Held choices travel with them, and are no study keys."""

    _held: Choices = PrivateAttr(default_factory=dict)
    _made: Choices | None = PrivateAttr(default=None)

    @property
    def held(self) -> Choices:
        return dict(self._held)

    def holding(self, choices: Mapping[str, Choice]) -> Self:
        """A copy that makes these choices, and any others afresh."""
        copy = self.model_copy()
        copy._held, copy._made = dict(choices), None
        return copy

    def recording(self, made: Choices) -> Self:
        """A copy that notes each choice in `made`."""
        copy = self.model_copy()
        copy._made = made
        return copy

    def choose(
        self,
        key: str,
        fresh: Value,
        role: str,
        *,
        given: Any = None,
        setting: str = "",
        earlier: Value | None = None,
        suits: Callable[[Any], bool] = lambda _: True,
        is_alike: Callable[[Any], bool] = lambda _: False,
    ) -> Value:
        """The value that is held, if there is one and it `suits` these data, or else `fresh`.

        Every choice that a model makes from the data goes through here. `is_alike` says whether
        another value means the same as the fresh one. `earlier` is what releases before 0.4.0 took.
        """
        if earlier is not None and EARLIER_DEFAULTS.keys() <= self._held.keys():
            fresh = earlier
        held, value = self._held.get(key), fresh
        if held is not None and held.given == given and suits(held.value):
            is_prior = isinstance(held.value, Mapping) and "distribution" in held.value
            value = Prior.model_validate(held.value) if is_prior else held.value  # type: ignore[assignment]
        if self._made is not None:
            matters = value != fresh and not is_alike(value)
            self._made[key] = Choice(_plain(value), _plain(fresh), role, given, setting, matters)
        return value


def as_json(choices: Choices) -> dict[str, Any]:
    return {key: asdict(choice) for key, choice in choices.items()}


def from_json(saved: Mapping[str, Any]) -> Choices:
    return {key: Choice(**fields) for key, fields in saved.items()}


def recorded_choices(fit: xr.DataTree) -> Choices | None:
    """None for a fit of the first release, which held nothing: its data and settings give them."""
    return from_json(json.loads(fit.attrs["choices"])) if "choices" in fit.attrs else None


def as_fitted(settings: Choosing, fit: xr.DataTree) -> Choosing:
    """The settings, holding the choices that the fit records."""
    recorded = recorded_choices(fit)
    held = settings.held if recorded is None else recorded
    return settings.holding(held | (EARLIER_DEFAULTS if is_earlier_fit(fit) else {}))


def _plain(value: Any) -> Any:
    return value.model_dump(mode="json", exclude_none=True) if isinstance(value, Prior) else value
