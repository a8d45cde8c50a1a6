"""What the settings of every kind of model have in common."""

from typing import TYPE_CHECKING, Any

from pydantic import SerializerFunctionWrapHandler, field_validator, model_serializer

from conditioning.settings.choices import ChoosingSettings
from conditioning.settings.fleets import FleetSettings
from conditioning.settings.recruitment import RecruitmentSettings
from conditioning.settings.terms import TermsSettings


class BaseModelSettings(ChoosingSettings):
    if TYPE_CHECKING:  # each kind declares these itself, and so orders its own keys
        kind: str
        fleets: dict[str, FleetSettings]

    terms: TermsSettings | None = None
    """Your own priors, likelihoods and potentials, written in PyMC. An area or a sensitivity run
    takes them away with `false`. Unset: the model has only Setline's."""

    @field_validator("terms", mode="before")
    @classmethod
    def _false_is_none(cls, value: Any) -> Any:
        return None if value is False else value

    @model_serializer(mode="wrap")
    def _without_absent_terms(self, serialize: SerializerFunctionWrapHandler) -> Any:
        """A model that has none keeps the saved form, and so the hashes, of earlier releases."""
        saved = serialize(self)
        if self.terms is None:
            saved.pop("terms", None)
        return saved

    @property
    def described(self) -> str:
        """Its kind, to start a message with."""
        return f"{'An' if self.kind[0] in 'aeiou' else 'A'} {self.kind} model"

    @property
    def fitted_tables(self) -> tuple[str, ...]:
        """The tables whose rows have a likelihood."""
        return "indices", "outside_estimates"

    @property
    def known_tables(self) -> tuple[str, ...]:
        """Observations that the model takes as known, like biology, so a peel leaves them whole."""
        return ()

    @property
    def further_fleet_keys(self) -> tuple[str, ...]:
        """Of a fleet's keys for models that are assembled from parts, those that this one reads."""
        return ()

    @property
    def reads_shares_before_spawning(self) -> bool:
        """Those of the biology table, in a model that is not assembled from parts."""
        return False

    @property
    def followed(self) -> tuple[str, ...]:
        """What an index may follow, in a model that is not assembled from parts."""
        return ("abundance",)

    @property
    def caveats(self) -> tuple[str, ...]:
        """What the reader of any fit of this model must be told."""
        return ()

    @property
    def stock_recruit(self) -> RecruitmentSettings | None:
        """The curve and the deviations from it. None for a model without recruits."""
        return None

    @property
    def may_steady(self) -> bool:
        """Whether a fit may give an error to removals that make the stock's history unstable."""
        return False

    @property
    def has_pulses_by_default(self) -> bool:
        """Whether the model could fish continuously, and its study did not choose."""
        return False

    @property
    def has_fecundity(self) -> bool:
        """Whether its settings give spawning output in eggs."""
        return False

    @property
    def stated_plus_age(self) -> int | None:
        """None where the tables set it, or the model has no ages."""
        return None

    def selected_lengths(self, fleet: str) -> tuple[float, float] | None:
        """The shortest and longest that a fleet takes, where keys outside `fleets` state them."""
        return None


class AgeSettings(BaseModelSettings):
    """The base of the settings of a model with ages."""

    if TYPE_CHECKING:  # as in its base
        first_age: int | None
        plus_age: int | None
        reference_fleet: str | None

    @property
    def stated_plus_age(self) -> int | None:
        return self.plus_age
