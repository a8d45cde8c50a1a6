"""The [procedures.NAME] sections: an estimator, a rule, constraints, timing and a fallback."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from closedloop.interface import Needs
from closedloop.procedures.controls import ControlSettings
from closedloop.procedures.estimators.settings import (
    INDEX,
    EstimatorSettings,
    ReadsIndices,
    ReadsTruth,
    RefitSettings,
    kinds_that_feed,
)
from closedloop.procedures.parts import AreaAmount, Fault, Part, UsesGrowth, by_area, refusal
from closedloop.procedures.rules.constant_effort import ConstantEffortSettings
from closedloop.procedures.rules.ices import IcesSettings
from closedloop.procedures.rules.in_f import InF
from closedloop.procedures.rules.kinds import RuleSettings
from closedloop.procedures.rules.own import OwnSettings
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.own_code.source import read_source, source_problems
from conditioning.support.problems import Problem
from conditioning.support.settings import ExtendedSettings, Fraction, NonNegative, Settings

# What `assessment` may be beside a model's name. The second is a labelled reference.
POOLED, TRUE_MODEL = "weighted", "true-model"

Lag = Annotated[int, Field(ge=1, le=20)]
Share = Annotated[float, Field(gt=0, le=1)]
LARGEST_EFFORT = 10.0  # a bound above this was meant for a catch


class ConstraintSettings(Part):
    """Limits on the catch limit (TAC), applied in this order: shares of the change, caps on it,
    then the floor and ceiling. Where a procedure sets effort alone, they apply to the effort."""

    increase_share: Share = 1.0
    """The share of a rise in the rule's limit that is taken."""
    decrease_share: Share = 1.0
    """The share of a fall in the rule's limit that is taken."""
    max_change: Fraction | None = None
    """The largest change either way, as a fraction of the last limit. Unset: no cap."""
    max_increase: NonNegative | None = None
    """The largest rise, as a fraction of the last limit. Unset: `max_change`."""
    max_decrease: Fraction | None = None
    """The largest fall, as a fraction of the last limit. Unset: `max_change`."""
    capped_years: Annotated[int, Field(ge=0)] | None = None
    """The caps apply only in this many first years. Unset: they always apply."""
    floor: AreaAmount | None = None
    """The lowest limit, in the stock's `unit`, or the lowest effort. Unset: no floor."""
    ceiling: AreaAmount | None = None
    """The highest limit, in the stock's `unit`, or the highest effort. Unset: no ceiling."""
    allow_closure: bool = False
    """Whether a rule's limit of 0 overrides all the other constraints."""

    @model_validator(mode="after")
    def _caps_agree(self) -> Self:
        one_way = self.max_increase is not None or self.max_decrease is not None
        if self.max_change is not None and one_way:
            raise ValueError("give max_change, or max_increase and max_decrease, but not both")
        if self.capped_years is not None and self.max_change is None and not one_way:
            raise ValueError("capped_years needs max_change, max_increase or max_decrease")
        return self

    def faults(self, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
        faults = list(super().faults(data, model_kinds))
        yield from faults
        if faults or self.floor is None or self.ceiling is None:
            return
        if (by_area(self.floor, data.areas) > by_area(self.ceiling, data.areas)).any():
            yield "floor", "The floor is above the ceiling.", "Make it the lower of the two."


class TimingSettings(Settings):
    """With a data lag of 1, a decision made in 2030 sees data to 2029."""

    index_lag: Lag = 1
    """The lag of indices and absolute estimates of biomass, in years."""
    age_lag: Lag = 1
    """The lag of age compositions, in years."""
    length_lag: Lag = 1
    """The lag of length compositions, in years."""
    weight_lag: Lag = 1
    """The lag of mean weights and growth, in years."""
    removals_lag: Lag = 1
    """The lag of removals, in years. Years not yet reported are assumed to take their limits."""
    management_lag: Annotated[int, Field(ge=0, le=20)] = 0
    """The years from a decision to the year of its limit. It adds to every other lag."""
    interval: Annotated[int, Field(ge=1)] = 1
    """The years for which each limit stands."""

    def hidden(self, lag: str, is_late: bool = False) -> int:
        """How many of the latest years a decision lacks. A management lag adds to every other.

        What `is_late` for the year in hand has a lag of 2 at the least.
        """
        return max(int(getattr(self, lag)) - 1, int(is_late)) + self.management_lag


class ProcedureSettings(ExtendedSettings):
    """A management procedure: it estimates the stock's state, and sets each area's catch limit."""

    estimator: EstimatorSettings | None = None
    """Turns observations into the state of the stock. A kind's name may stand for the table. Unset:
    no estimate, which suits a constant catch or your own rule."""
    rule: RuleSettings
    """The harvest control rule, which turns that state into a limit on total removals."""
    constraints: ConstraintSettings = ConstraintSettings()
    """Bounds on the limit and on its change from year to year."""
    controls: ControlSettings = ControlSettings()
    """Effort, a size limit, limits by fleet, and carrying quota over."""
    timing: TimingSettings = TimingSettings()
    """The lags of data and decisions."""
    fallback: Literal["last-limit", "no-fishing"] = "last-limit"
    """What sets the limit in an area and year in which the procedure fails."""
    assessment: str = POOLED
    """The assessment that the procedure is told: the "weighted" mean of the models, a model's name,
    or "true-model", which makes it a reference."""

    later_keys = frozenset({"controls"})

    @model_validator(mode="after")
    def _estimator_feeds_rule(self) -> Self:
        missing = sorted(self.rule.reads - (self.estimator.feeds if self.estimator else set()))
        if missing:
            has = f"the {self.estimator.kind} estimator" if self.estimator else "no estimator"
            gives = "does not give it" if self.estimator else "is named"
            raise ValueError(
                f"the {self.rule.kind} rule needs {missing[-1]}, and {has} {gives}: "
                f"set estimator to one of {', '.join(kinds_that_feed(missing[-1]))}"
            )
        return self

    @model_validator(mode="after")
    def _effort_suits_the_rest(self) -> Self:
        controls, follows = self.controls, self.effort_follows
        if follows and (controls.allocation or controls.carry_over):
            raise ValueError(
                "under effort there is no quota to allocate or carry over: remove those controls, "
                "or set a catch limit with controls.effort_cap beside it"
            )
        if follows == "harvest-rate" and isinstance(self.rule, ConstantEffortSettings):
            raise ValueError("a constant effort follows nothing: remove controls.effort.follows")
        if follows == "harvest-rate" and self.estimator is None:
            raise ValueError("effort that follows a harvest rate needs an estimator")
        bounds = (one for one in (self.constraints.floor, self.constraints.ceiling) if one)
        each = (x for one in bounds for x in (one.values() if isinstance(one, dict) else [one]))
        if follows and max(each, default=0.0) > LARGEST_EFFORT:
            raise ValueError(
                "under effort the floor and ceiling are multiples of recent effort: for a cap on "
                "the catch, give controls.fleet_caps"
            )
        return self

    @property
    def effort_follows(self) -> str | None:
        """What of its rule's becomes effort. None if its settings give it a catch limit."""
        effort = self.controls.effort
        if effort is None:
            return "catch" if isinstance(self.rule, ConstantEffortSettings) else None
        return effort.follows or ("harvest-rate" if self.rule.reads - {INDEX} else "catch")

    @property
    def may_give_orders(self) -> bool:
        """Whether its decisions may set effort, or limits by fleet."""
        return bool(self.effort_follows) or isinstance(self.rule, OwnSettings)

    @property
    def has_controls(self) -> bool:
        return bool(self.effort_follows) or self.controls.is_stated

    @property
    def sees_truth(self) -> bool:
        """It reads the operating model, so it is a reference and can give no real advice."""
        return self.estimator is not None and self.estimator.sees_truth

    @property
    def perfect_information(self) -> bool:
        return self.estimator is not None and self.estimator.kind == "perfect"

    @property
    def reads_assessment(self) -> bool:
        """Whether anything that it is told of the stock can change its limits."""
        is_exact = self.estimator is None or isinstance(self.estimator, ReadsTruth)
        is_stated = not isinstance(self.rule, OwnSettings | UsesGrowth) and not self.words
        return (
            not (is_exact and is_stated)
            or self.effort_follows == "harvest-rate"
            or self.finds_points
        )

    @property
    def finds_points(self) -> bool:
        """Whether its rule has reference points that are found from the assessment."""
        return isinstance(self.rule, IcesSettings) and self.rule.finds_points

    def with_points(self, points: Mapping[str, Any]) -> Self:
        """With these in place of any of ICES's reference points that its rule does not state."""
        if not isinstance(self.rule, IcesSettings):
            return self
        return self.model_copy(update={"rule": self.rule.with_points(points)})

    @property
    def refits(self) -> dict[str, RefitSettings]:
        """Its estimators that are models of the study, by their keys."""
        members = enumerate(getattr(self.estimator, "members", ()))
        each = {"estimator": self.estimator} | {f"estimator.members.{at}": x for at, x in members}
        return {key: one for key, one in each.items() if isinstance(one, RefitSettings)}

    @property
    def index_readers(self) -> list[ReadsIndices]:
        """Its estimators that read indices."""
        members = getattr(self.estimator, "members", [self.estimator])
        return [one for one in members if isinstance(one, ReadsIndices)]

    @property
    def words(self) -> set[str]:
        """The words that its rule has in place of a catch or a rate."""
        given = (getattr(self.rule, key, None) for key in ("catch", "rate"))
        return {value for value in given if isinstance(value, str)}

    def as_written(self) -> dict[str, Any]:
        """As the study file has it with defaults filled in, and without a user's code."""
        unstated = {name for name, field in type(self.rule).model_fields.items() if not field.repr}
        return self.model_dump(mode="json", exclude={"rule": unstated})

    def needs(self, data: StockData) -> Needs:
        return self.rule.needs(data) | (self.estimator.needs(data) if self.estimator else Needs())

    def with_source(self, folder: Path) -> Self:
        """Read a user's file, as text, from beside the study. Raises InputError."""
        if not isinstance(self.rule, OwnSettings):
            return self
        rule = self.rule.model_copy(update={"source": read_source(folder, self.rule.file)})
        return self.model_copy(update={"rule": rule})

    def problems(
        self,
        data: StockData,
        name: str = "NAME",
        model_kinds: Iterable[Kind] = (),
        file: str = "",
    ) -> list[Problem]:
        """What stops it running on these data and kinds of operating model. Runs no user code."""
        parts: dict[str, Part | None] = {
            "estimator": self.estimator,
            "rule": self.rule,
            "constraints": self.constraints,
            "controls": self.controls,
        }
        kinds = frozenset(model_kinds)
        problems = [
            Problem(file, f"procedures.{name}.{section}.{key}", message, remedy)
            for section, part in parts.items()
            if part is not None
            for key, message, remedy in part.faults(data, kinds)
        ]
        if INDEX in self.rule.reads and len(series := sorted(self.needs(data).indices)) > 1:
            message = (
                "The multiplier is in the units of one index, and the estimator reads several."
            )
            remedy = f"Set series to one of {', '.join(series)}."
            problems.append(Problem(file, f"procedures.{name}.estimator.series", message, remedy))
        if isinstance(own := self.rule, OwnSettings):
            problems += source_problems(own.source, own.file, own.name, own.parameters)
        return problems

    def warnings(self, data: StockData, name: str = "NAME") -> list[Problem]:
        return [*self._idle_lags(data, name), *self._unknown_controls(name)]

    def _unknown_controls(self, name: str) -> Iterator[Problem]:
        """Controls that change the F at each age, where F is worked out without them."""
        if self.controls.size_limit is None and not self.controls.shares_limit:
            return
        place, usual = f"procedures.{name}.controls", "the assessed selectivity and fleet shares"
        if isinstance(self.rule, InF) and not isinstance(self.estimator, ReadsTruth):
            message = f"The estimator turns F into a catch with {usual}, which these change."
            yield Problem("", place, message, "Look at the F that the closed loop realises.")
        if self.finds_points:
            message = f"The rule's reference points are found with {usual}, which these change."
            yield Problem("", place, message, "State points that suit the controls.")

    def _idle_lags(self, data: StockData, name: str) -> list[Problem]:
        """Data lags that leave a reference as well informed as it was."""
        if not self.sees_truth:
            return []
        needs = self.needs(data)
        read = {
            "index_lag": needs.indices,
            "age_lag": needs.ages | needs.numbers_at_age,
            "length_lag": needs.lengths,
            "weight_lag": needs.growth,
            "removals_lag": needs.indices,
        }
        message = "The estimator reads the operating model and no data, so this does not delay it."
        return [
            Problem("", f"procedures.{name}.timing.{key}", message, "Use management_lag.")
            for key, is_read in read.items()
            if getattr(self.timing, key) > 1 and not is_read
        ]

    def fingerprint(self) -> str:
        """Changes with any setting, and with the text of a user's file."""
        text = json.dumps(self.model_dump(mode="json"), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def numbers(self) -> dict[str, float]:
        """Every numeric setting by its dotted path, such as `rule.rate` or `rule.limit.2B`."""
        return dict(_numbers(self.model_dump(mode="json"), ""))

    def is_whole(self, path: str) -> bool:
        """Whether one of `numbers()` can only be a whole number. A user's parameter never is."""
        value = float(self.numbers()[path])
        return isinstance(self.with_number(path, value).numbers()[path], int)

    def with_number(self, path: str, value: float) -> Self:
        """A copy with one of `numbers()` changed. Raises InputError."""
        tree = self.model_dump(mode="json")
        if not _replace(tree, path, value):
            remedy = f"Choose from {', '.join(self.numbers())}."
            raise refusal(path, "The procedure has no number of this name.", remedy)
        try:
            return self.model_validate(tree)
        except ValidationError as error:
            message = f"It cannot be {value:g}: {error.errors()[0]['msg'].lower()}."
            raise refusal(path, message, "Choose another value.") from None


def _branches(tree: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(tree, dict):
        return tree.items()
    return enumerate(tree) if isinstance(tree, list) else ()


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _numbers(tree: Any, prefix: str) -> Iterator[tuple[str, float]]:
    for key, value in _branches(tree):
        if _is_number(value):
            yield f"{prefix}{key}", value
        yield from _numbers(value, f"{prefix}{key}.")


def _replace(tree: Any, path: str, number: float) -> bool:
    for key, value in _branches(tree):
        if path == str(key) and (_is_number(value) or value in (None, "recent", "usual")):
            tree[key] = number
            return True
        if path.startswith(f"{key}.") and _replace(value, path.removeprefix(f"{key}."), number):
            return True
    return False
