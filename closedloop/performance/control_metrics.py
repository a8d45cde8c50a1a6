"""The metrics that a study gains when some procedure has controls."""

from collections.abc import Collection

from closedloop.performance.settings import MetricSettings
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.stock_data import StockData
from conditioning.operating.continuity import recent_open_years


def control_metrics(
    procedures: Collection[ProcedureSettings], data: StockData, taken: Collection[str]
) -> dict[str, MetricSettings]:
    """Without those whose names the study has `taken` for its own."""
    if not any(one.has_controls for one in procedures):
        return {}
    metrics = {}
    if any(one.controls.size_limit for one in procedures):
        label = "Mean dead discards"
        metrics["dead_discards"] = MetricSettings(quantity="dead_discards", label=label)
    metrics["effort"] = MetricSettings(quantity="effort", label="Mean effort over recent effort")
    if any(one.controls.carry_over for one in procedures):
        label = "Mean quota carried over"
        metrics["carried_quota"] = MetricSettings(quantity="carried_quota", label=label)
    removals = data.removals_by_fleet()
    recent = removals[recent_open_years(removals.sum(axis=1))].any(axis=0)
    named = {x for one in procedures for table in one.controls.tables.values() for x in table}
    fleets = [
        x for x, is_in in zip(data.fishing_fleets, recent, strict=True) if is_in or x in named
    ]
    for fleet in fleets if len(fleets) > 1 else ():
        label = f"Mean yield of {fleet}"
        metrics[f"yield_{fleet}"] = MetricSettings(quantity="yield", fleets=(fleet,), label=label)
    return {name: metric for name, metric in metrics.items() if name not in taken}
