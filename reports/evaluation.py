"""What an evaluation contains: its operating models, procedures and metrics."""

import re
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from reports import lookup
from reports.results import Results
from reports.units import measure
from reports.wording import DASH, ENSEMBLE, number, percent

RISK = "risk_below_minimum_at_least_once"
FAULTS = ("procedure_failures", "degenerate_refits", "shortfalls")  # shown where they are not zero
_IN_PERCENT = ("catch_variability", "depletion", "harvest_rate")


def names(results: Results, column: str) -> list[str]:
    if "performance" not in results.tables:
        return []
    return list(results.tables["performance"][column].unique())


def procedures(results: Results) -> list[str]:
    return names(results, "procedure")


def operating_models(results: Results) -> list[str]:
    """The ensemble first, unless there is one operating model and so nothing to weigh."""
    single = [name for name in names(results, "operating_model") if name != ENSEMBLE]
    return single if len(single) == 1 else [ENSEMBLE, *single]


def areas(results: Results) -> list[str]:
    """The total first, where there are several."""
    *parts, whole = names(results, "area")
    return [whole, *parts]


def place(results: Results, operating_model: str | None, area: str | None) -> tuple[str, str]:
    """The operating model and area that a caller chose: by default the ensemble and the total."""
    if not procedures(results):
        raise ValueError("These results have no evaluation of procedures.")
    model = operating_model or operating_models(results)[0]
    model = lookup.choose("operating model", model, names(results, "operating_model"))
    return model, lookup.choose("area", area or areas(results)[0], areas(results))


def summary(results: Results) -> xr.Dataset:
    if results.summary is None:
        raise ValueError("These results have no simulated trajectories.")
    return results.summary


def reference_kind(results: Results, procedure: str) -> str:
    """What a procedure knows that no real one could, or nothing."""
    settings = (results.manifest["settings"].get("procedures") or {}).get(procedure, {})
    kinds = _estimator_kinds(settings.get("estimator"))
    if kinds == {"perfect"}:
        return "perfect information"
    if kinds & {"perfect", "simulated-error"}:
        return "sees the truth"
    return "knows the true model" * (settings.get("assessment") == "true-model")


def _estimator_kinds(estimator: object) -> set[str]:
    if not isinstance(estimator, dict):
        return set()
    members = [_estimator_kinds(member) for member in estimator.get("members") or ()]
    return set().union(*members) or {estimator["kind"]}


def procedure_name(results: Results, procedure: str) -> str:
    kind = reference_kind(results, procedure)
    return f"{procedure} ({kind})" if kind else procedure


@dataclass(frozen=True)
class Metric:
    """A metric over one window. Saved values times `factor` are in `unit`."""

    key: str
    window: str
    name: str
    unit: str
    factor: float
    better: str

    @property
    def years(self) -> str:
        return self.window.replace("-", DASH)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})"

    @property
    def heading(self) -> str:
        return f"{self.name}\n{self.years}" + ("" if self.unit == "%" else f"\n{self.unit}")

    def text(self, saved: float, digits: int = 3) -> str:
        return percent(saved) if self.unit == "%" else number(saved * self.factor, digits)

    def error(self, saved: float) -> str:
        small = 0 < saved * self.factor < 0.001
        return f"±{'<0.001' if small else number(saved * self.factor, 2)}"

    def rows(self, table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
        return lookup.rows(table, metric=self.key, window=self.window, **wanted)


def windows(results: Results, key: str | None = None) -> list[str]:
    """From the shortest and earliest to the longest and latest."""

    def order(window: str) -> tuple[int, int]:
        first, last = map(int, re.findall(r"\d+", window))
        return last - first, last

    return sorted(
        lookup.rows(results.tables["performance"], metric=key)["window"].unique(), key=order
    )


def metric(
    results: Results, key: str, window: str | None = None, unit: str | None = None
) -> Metric:
    """A metric over a window, by default its longest."""
    key = lookup.choose("metric", key, names(results, "metric"))
    known = windows(results, key)
    window = lookup.choose("window", window or known[-1], known)
    row = lookup.rows(results.tables["metrics"], metric=key).iloc[0]
    if row["unit"] == "probability" or (row["unit"] == "ratio" and key in _IN_PERCENT):
        return Metric(key, window, row["label"], "%", 100.0, row["better"])
    shown = measure(results, "", unit, row["unit"] or "its own units")
    return Metric(key, window, row["label"], shown.unit, shown.factor, row["better"])


def goal(results: Results) -> str:
    return str((results.manifest["settings"].get("performance") or {}).get("goal", "yield"))


def costs(results: Results, unit: str | None) -> list[Metric]:
    """What the goal is traded against: the study's first risk or the standard one, and two more."""
    judged = []
    if "objectives" in results.tables:
        pairs = lookup.distinct(results.tables["objectives"], "metric", "window")
        judged = [metric(results, key, window, unit) for key, window in pairs]
    chances = set(lookup.rows(results.tables["metrics"], unit="probability")["metric"])
    risks = [one for one in judged if one.key in chances - set(FAULTS) and one.better == "lower"]
    usual = (RISK, "catch_variability", "spawning_biomass_change")
    found = risks[:1] + [metric(results, key, None, unit) for key in usual]
    table = results.tables["performance"]
    found = [
        one for one in found if one.key != goal(results) and one.rows(table)["value"].notna().any()
    ]
    return list(dict.fromkeys(found))[:3]
