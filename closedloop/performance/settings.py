"""The study file's sections for metrics, objectives and tuning."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from conditioning.support.settings import NonNegative, Settings

WEIGHTED = "weighted"  # the operating model that is the ensemble of the reference set
TOTAL = "total"  # the area that is the sum of several
OUTSIDE_LIMIT = ("dead_discards", "dead_bycatch")  # 0 in an operating model that has none
OF_CONTROLS = ("effort", "carried_quota")  # recorded only where a study has a use for them

Quantity = Literal[
    "yield",
    "yield_change",
    "limit",
    "effort",
    "carried_quota",
    "dead_discards",
    "dead_bycatch",
    "spawning_biomass",
    "spawning_biomass_both_sexes",
    "exploitable_biomass",
    "spawning_biomass_change",
    "depletion",
    "dynamic_depletion",
    "biomass_over_minimum",
    "biomass_over_msy",
    "harvest_rate",
    "harvest_over_msy",
    "mean_fishing_mortality",
    "spawning_potential_ratio",
    "estimation_error",
    "shortfall",
    "failure",
    "degenerate_refit",
]


def _ordered(window: tuple[int, int]) -> tuple[int, int]:
    if not 1 <= window[0] <= window[1]:
        raise ValueError("A window is [first, last], where 1 is the first projected year")
    return window


def _increasing(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("A range is [lowest, highest]")
    return bounds


def _dotted(table: Any) -> Any:
    """TOML reads an unquoted rule.rate as one table inside another."""
    if not isinstance(table, dict):
        return table
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{path}": bounds for path, bounds in _dotted(value).items()})
        else:
            flat[key] = value
    return flat


Window = Annotated[tuple[int, int], AfterValidator(_ordered)]
Windows = Annotated[tuple[Window, ...], Field(min_length=1)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]
Threshold = float | dict[str, float]  # one value, or one for each area


class PerformanceSettings(Settings):
    """How procedures are scored and compared."""

    windows: Windows | None = None
    """The spans of years to score, each `[first, last]`, where 1 is the first projected year.
    Unset: the first ten years, and all of them."""
    baseline: str | dict[str, str] | None = None
    """The procedure that others are measured against, or one for each operating model. Unset: the
    first with perfect information."""
    goal: str = "yield"
    """The metric that the frontier trades against the others, and that tuning optimises."""
    candidates: Names | None = None
    """The procedures in the frontier, regret and rankings. Unset: those without perfect
    information, or all if that leaves fewer than two."""


class MetricSettings(Settings):
    """A performance metric: a quantity reduced over a window of years, and then over replicates."""

    quantity: Quantity | None = None
    """What is measured. Either this or `function` is required."""
    function: str | None = None
    """Your own metric, as "file.py:name". Either this or `quantity` is required."""
    fleets: Names | None = None
    """The sectors or fishing fleets that count in `yield` and `yield_change`, or the fishing fleets
    that count in `effort` and `carried_quota`. Unset: all."""
    below: Threshold | None = None
    """Makes the metric the chance of being below this: one threshold, or one for each area. Unset:
    no such threshold."""
    above: Threshold | None = None
    """Makes the metric the chance of being above this: one threshold, or one for each area. Unset:
    no such threshold."""
    risk: Literal["per-year", "worst-year", "at-least-once"] | None = None
    """How the chance is counted over the years. A threshold requires it."""
    over_years: Literal["mean", "minimum", "maximum", "last", "variability"] = "mean"
    """How the window's years are reduced. "variability" is average annual variation (AAV)."""
    over_replicates: Literal["mean", "median"] | Annotated[float, Field(gt=0, lt=1)] = "mean"
    """How the replicates are reduced: their mean, their median, or a quantile such as 0.1."""
    windows: Windows | None = None
    """The spans of years to score, each `[first, last]`. Unset: those of `[performance]`."""
    better: Literal["higher", "lower"] | None = None
    """Which way is better. Unset: as the quantity implies, or else the metric is not ranked."""
    label: str | None = None
    """The metric's name in the report. Unset: its name here."""
    unit: str | None = None
    """The metric's unit in the report. Unset: that of the quantity."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.quantity is None) == (self.function is None):
            raise ValueError("Give either `quantity` or `function`")
        if self.function is not None and (self.risk or self.over_years != "mean"):
            raise ValueError("A function reduces the years itself: remove `risk` and `over_years`")
        if self.fleets and self.quantity not in ("yield", "yield_change", *OF_CONTROLS):
            raise ValueError(
                "`fleets` applies only to yield, yield_change, effort and carried_quota"
            )
        return self

    @model_validator(mode="after")
    def _names_its_risk(self) -> Self:
        thresholds = (self.below is not None) + (self.above is not None)
        if thresholds == 2:
            raise ValueError("Give `below` or `above`, not both")
        if thresholds and self.risk is None:
            raise ValueError('Name the `risk`: "per-year", "worst-year" or "at-least-once"')
        if self.risk and not thresholds:
            raise ValueError("A risk needs a threshold: give `below` or `above`")
        if self.risk and (self.over_years, self.over_replicates) != ("mean", "mean"):
            raise ValueError("A risk is a probability: remove `over_years` and `over_replicates`")
        if self.quantity == "yield_change" and not self.risk:
            raise ValueError(
                "yield_change is infinite when a fishery reopens. Give it a threshold, "
                'or use yield with over_years = "variability"'
            )
        return self


class ObjectiveSettings(Settings):
    """A management objective: a bound on one metric."""

    metric: str
    """The name of a standard metric, or of one in `[metrics]`."""
    window: Window | None = None
    """The span of projected years, as `[first, last]`. Unset: the metric's longest."""
    areas: Names | None = None
    """The areas in which it must hold. Unset: the total."""
    at_most: float | None = None
    """The upper bound, in the metric's unit. Either this or `at_least` is required."""
    at_least: float | None = None
    """The lower bound, in the metric's unit. Either this or `at_most` is required."""

    @model_validator(mode="after")
    def _has_one_bound(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise ValueError("Give either `at_most` or `at_least`")
        return self

    @property
    def bound(self) -> float:
        return self.at_most if self.at_most is not None else self.at_least or 0.0

    @property
    def requirement(self) -> str:
        return f"{'at least' if self.at_most is None else 'at most'} {self.bound:g}"


class TuningSettings(Settings):
    """Reach the bound of the objective `meet`, or else the best goal `subject_to` objectives."""

    procedure: str
    """The procedure to tune."""
    ranges: Annotated[
        dict[str, Annotated[tuple[float, float], AfterValidator(_increasing)]],
        Field(min_length=1, max_length=4),
        BeforeValidator(_dotted),
    ]
    """The `[lowest, highest]` of each setting to search, by dotted key within the procedure."""
    meet: str | None = None
    """An objective to meet exactly, with one range. Unset: the search is for the best goal."""
    subject_to: tuple[str, ...] | None = None
    """The objectives that must hold while the goal is optimised. Unset: every objective."""
    window: Window | None = None
    """The span of projected years in which the goal is judged. Unset: the goal's longest."""
    operating_models: Names = (WEIGHTED,)
    """Where the objectives must hold. The goal is judged in the first."""
    margin: NonNegative = 0.0
    """The Monte Carlo standard errors by which the objectives must hold."""
    trials: Annotated[int, Field(ge=8, le=10_000)] | None = None
    """The most settings to try. Unset: 24 for each range."""

    @model_validator(mode="after")
    def _has_one_aim(self) -> Self:
        if self.meet is not None and (self.subject_to is not None or self.window is not None):
            raise ValueError("`meet` takes neither `subject_to` nor `window`")
        if self.meet is not None and len(self.ranges) > 1:
            raise ValueError("`meet` fixes one setting only. For several, use `subject_to`")
        if self.trials is not None and self.trials < 8 * len(self.ranges):
            raise ValueError("Allow at least 8 `trials` for each range")
        return self
