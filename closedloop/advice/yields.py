"""Constant exploitation yield (CEY) by area, after Clark and Hare (2005)."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from closedloop.advice.settings import AdviceSettings, UnassessedArea
from closedloop.performance.settings import TOTAL
from closedloop.procedures.parts import by_area
from conditioning.data.findings import Findings
from conditioning.support.problems import InputError, Problem

AMOUNTS = ["exploitable_biomass", "total_yield", "other_removals", "fishery_yield"]


def biomass_ratios(
    settings: AdviceSettings, assessed: Collection[str], indices: pd.DataFrame, last_year: int
) -> dict[str, float]:
    """Each unassessed area's biomass over that of the area that it is like.

    `indices` has the rows of every area, assessed or not.
    """
    findings, ratios = Findings(), {}
    for name, area in settings.scaled_areas(assessed).items():
        with findings.catching():
            ratios[name] = area.ratio or _surveyed_ratio(name, area, settings, indices, last_year)
    findings.stop_if_problems()
    return ratios


def _surveyed_ratio(
    name: str, area: UnassessedArea, settings: AdviceSettings, indices: pd.DataFrame, last: int
) -> float:
    """Mean density times bottom area, in the recent years when both had the same gear in use."""
    first = last - area.years + 1
    recent = indices[(indices["series"] == area.series) & indices["year"].between(first, last)]
    own, other = (recent[recent["area"] == one] for one in (name, area.like))
    pairs = own.merge(other, on=["year", "gear"]).dropna(subset=["value_x", "value_y"])
    where = f"{area.series} in {name} and {area.like} from {first} to {last}"
    if pairs.empty:
        fault = f"No year has a value of {where}.", "Add the rows, raise years or give ratio."
    elif pairs.duplicated(["year", "gear"]).any():
        fault = f"A year has two values of {where}.", "Keep one."
    elif not (np.isfinite(pairs["value_x"]) & (pairs["value_x"] >= 0)).all():
        fault = f"A value of {where} is negative or infinite.", "Correct it."
    else:
        density = pairs["value_x"].mean() / pairs["value_y"].mean()
        return float(density * settings.bottom_area[name] / settings.bottom_area[area.like])
    raise InputError(Problem("", f"advice.unassessed.{name}", *fault))


def exploitation_yields(
    settings: AdviceSettings,
    biomass: Mapping[str, float],
    ratios: Mapping[str, float],
    limits: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Total CEY is a harvest rate times exploitable biomass. Fishery CEY is less other removals.

    Without a stated rate, an area has the rate that its limit implies, or its likeness's.
    """
    like = {name: name for name in biomass} | {n: settings.unassessed[n].like for n in ratios}
    areas = tuple(like)
    amounts = np.array([biomass[like[area]] * ratios.get(area, 1.0) for area in areas])
    if settings.harvest_rate is not None:
        rates = by_area(settings.harvest_rate, areas)
    else:
        assert limits is not None
        rates = np.array([limits[like[area]] / biomass[like[area]] for area in areas])
    others = sum((by_area(one, areas) for one in settings.other_removals.values()), 0 * rates)
    table = pd.DataFrame(
        {
            "area": areas,
            "scaled_from": [like[area] if area in ratios else "" for area in areas],
            "ratio": [ratios.get(area, np.nan) for area in areas],
            "exploitable_biomass": amounts,
            "harvest_rate": rates,
            "total_yield": rates * amounts,
            "other_removals": others,
            "fishery_yield": np.maximum(rates * amounts - others, 0.0),
        }
    )
    if len(areas) > 1:
        total = table[AMOUNTS].sum().to_dict()
        rate = total["total_yield"] / total["exploitable_biomass"]
        table.loc[len(table)] = total | {"area": TOTAL, "scaled_from": "", "harvest_rate": rate}
    return table
