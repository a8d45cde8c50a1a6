"""The standard metrics, and which metrics and windows a study asks for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from closedloop.performance.settings import (
    OF_CONTROLS,
    OUTSIDE_LIMIT,
    MetricSettings,
    ObjectiveSettings,
    PerformanceSettings,
    Threshold,
    TuningSettings,
    Window,
)
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F

SHORT_TERM = 10  # years
# These are in the study's unit.
WEIGHTS = (
    "yield",
    "limit",
    "carried_quota",
    "spawning_biomass",
    BOTH_SEXES,
    "exploitable_biomass",
    *OUTSIDE_LIMIT,
)
ALWAYS_REPORTED = ("procedure_failures", "degenerate_refits", "shortfalls")

_QUANTITIES = {
    "yield": "removals",
    "yield_change": "the proportional change in removals",
    "limit": "the limit",
    "effort": "effort over its recent level",
    "carried_quota": "the quota carried in from the year before, less any that is owed",
    "dead_discards": "the dead discards that come on top of the removals",
    "dead_bycatch": "the dead weight of bycatch outside the limit",
    "spawning_biomass": "spawning biomass",
    BOTH_SEXES: "the spawning biomass of both sexes",
    MEAN_F: "mean F over the stock's stated ages",
    "exploitable_biomass": "exploitable biomass",
    "spawning_biomass_change": "spawning biomass over its starting value",
    "depletion": "spawning biomass over its unfished level",
    "dynamic_depletion": "spawning biomass over what it would be without fishing",
    "biomass_over_minimum": "spawning biomass over its historical minimum",
    "biomass_over_msy": "spawning biomass over its level at MSY",
    "harvest_rate": "the realised harvest rate",
    "harvest_over_msy": "the harvest rate over the rate at MSY",
    "spawning_potential_ratio": "the realised spawning potential ratio",
    "estimation_error": "the relative error in estimated exploitable biomass",
    "shortfall": "the fraction of intended removals that could not be taken",
    "failure": "the procedure's failure (0 or 1)",
    "degenerate_refit": "the degeneracy of the estimator's refit (0 or 1)",
}
_RISKS = {
    "per-year": "in any one year",
    "worst-year": "in the worst year",
    "at-least-once": "at least once",
}
_OVER_YEARS = {
    "mean": "the average of",
    "minimum": "the lowest value of",
    "maximum": "the highest value of",
    "last": "the final value of",
    "variability": "the average annual variation (AAV) in",
}

STANDARD: Mapping[str, MetricSettings] = {
    "yield": MetricSettings(quantity="yield", label="Mean annual yield"),
    "spawning_biomass_change": MetricSettings(
        quantity="spawning_biomass_change",
        over_years="last",
        label="Final over initial spawning biomass",
    ),
    "depletion": MetricSettings(quantity="depletion", label="Mean depletion"),
    **{
        f"risk_below_minimum_{risk.replace('-', '_')}": MetricSettings(
            quantity="biomass_over_minimum",
            below=1.0,
            risk=risk,  # type: ignore[arg-type]
            label=f"Risk below historical minimum, {words}",
        )
        for risk, words in _RISKS.items()
    },
    # The median, because a replicate whose fishery all but closes has an unbounded AAV.
    "catch_variability": MetricSettings(
        quantity="yield",
        over_years="variability",
        over_replicates="median",
        label="Median catch variability (AAV)",
    ),
    "harvest_rate": MetricSettings(quantity="harvest_rate", label="Mean harvest rate"),
    "procedure_failures": MetricSettings(
        quantity="failure", above=0.0, risk="per-year", label="Years when the procedure failed"
    ),
    "degenerate_refits": MetricSettings(
        quantity="degenerate_refit",
        above=0.0,
        risk="per-year",
        label="Years with a degenerate refit",
    ),
    "shortfalls": MetricSettings(
        quantity="shortfall", above=0.001, risk="per-year", label="Years with a shortfall"
    ),
}


@dataclass(frozen=True)
class Measure:
    """One metric over one window."""

    metric: str
    window: Window

    @property
    def labels(self) -> dict[str, str]:
        # A spreadsheet would read a bare "1-10" as a date.
        return {"metric": self.metric, "window": f"years {self.window[0]}-{self.window[1]}"}


@dataclass(frozen=True)
class Criteria:
    """All that a study says about how procedures are judged."""

    performance: PerformanceSettings = PerformanceSettings()
    metrics: Mapping[str, MetricSettings] = field(default_factory=dict)
    objectives: Mapping[str, ObjectiveSettings] = field(default_factory=dict)
    tuning: TuningSettings | None = None

    @property
    def all_metrics(self) -> dict[str, MetricSettings]:
        return {**STANDARD, **self.metrics}

    def reads_fleets(self, fishing_fleets: Collection[str]) -> bool:
        """Whether every procedure's effort and catch must be recorded by fleet."""
        return any(
            one.quantity in OF_CONTROLS or set(one.fleets or ()) & set(fishing_fleets)
            for one in self.metrics.values()
        )

    def windows(self, metric: str, horizon: int) -> tuple[Window, ...]:
        default = ((1, min(SHORT_TERM, horizon)), (1, horizon))
        chosen = self.all_metrics[metric].windows or self.performance.windows or default
        return (*chosen, (1, horizon)) if metric in ALWAYS_REPORTED else chosen

    def measure(self, metric: str, window: Window | None, horizon: int) -> Measure:
        """The metric over the window or, without one, over the longest that it has."""
        longest = max(self.windows(metric, horizon), key=lambda span: (span[1] - span[0], span[1]))
        return Measure(metric, window or longest)

    def measures(self, horizon: int) -> list[Measure]:
        """Every metric over its own windows and over those that objectives name."""
        judged = [self.measure(one.metric, one.window, horizon) for one in self.objectives.values()]
        measures = []
        for metric in self.all_metrics:
            measures += [Measure(metric, window) for window in self.windows(metric, horizon)]
            measures += [measure for measure in judged if measure.metric == metric]
        return list(dict.fromkeys(measures))


def better(metric: MetricSettings) -> str:
    """Which way is better: "higher", "lower", or "" where neither plainly is."""
    if metric.better or metric.quantity is None:
        return metric.better or ""
    if metric.over_years == "variability":
        return "lower"
    if metric.quantity in ("failure", "degenerate_refit", "shortfall", *OUTSIDE_LIMIT):
        return "higher" if metric.below is not None else "lower"
    if metric.quantity in ("yield_change", "estimation_error"):
        return "lower" if metric.risk else ""
    if metric.quantity in ("harvest_rate", "harvest_over_msy", MEAN_F, "spawning_potential_ratio"):
        return ""
    if metric.quantity in OF_CONTROLS:
        return ""
    return "lower" if metric.below is not None else "higher"


def unit_of(metric: MetricSettings, stock_unit: str, spawning_unit: str | None = None) -> str:
    if metric.unit is not None or metric.quantity is None:
        return metric.unit or ""
    if metric.risk:
        return "probability"
    if metric.quantity == MEAN_F and metric.over_years != "variability":
        return "per year"
    in_weight = metric.quantity in WEIGHTS and metric.over_years != "variability"
    if in_weight and spawning_unit and metric.quantity == "spawning_biomass":
        return spawning_unit
    return stock_unit if in_weight else "ratio"


def describe(metric: MetricSettings) -> str:
    """The metric's definition, in a sentence."""
    summary = metric.over_replicates
    across = summary if isinstance(summary, str) else f"{summary:g} quantile"
    if metric.quantity is None:
        return f"The {across} over replicates of {metric.function}."
    subject = _QUANTITIES[metric.quantity]
    if metric.fleets:
        subject += f" ({', '.join(metric.fleets)})"
    if metric.risk is None:
        return f"The {across} over replicates of {_OVER_YEARS[metric.over_years]} {subject}."
    side = "above" if metric.below is None else "below"
    threshold = _threshold_text(metric.above if metric.below is None else metric.below)
    return f"The chance that {subject} is {side} {threshold} {_RISKS[metric.risk]}."


def _threshold_text(threshold: Threshold | None) -> str:
    if isinstance(threshold, dict):
        return ", ".join(f"{value:g} in {area}" for area, value in threshold.items())
    return f"{threshold:g}"
