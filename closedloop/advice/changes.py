"""Why this year's limit differs from last year's, as parts that add up to the difference."""

from collections.abc import Iterator

import pandas as pd

from closedloop.performance.settings import TOTAL, WEIGHTED

FIRST, LAST = "last year's advice", "this year's advice"
MODELS, UNBRIDGED = "models and their weights", "new data and settings"
STOCK, PROCEDURE = "change in the stock since", "the procedure"


def advice_changes(
    before: pd.DataFrame,
    after: pd.DataFrame,
    year: int,
    estimates: pd.DataFrame,
    bridge: pd.DataFrame | None,
) -> pd.DataFrame:
    """`before` and `after` are one procedure's rows of two years' advice, in the same unit.

    Each revision of exploitable biomass in `year`, which followed the earlier data, is valued at
    the harvest rate that the advice implied, and so is the stock's change since. What is left is
    the procedure's doing.
    """
    old, new = (table[table["model"] == WEIGHTED].set_index("area") for table in (before, after))
    weights = after[after["model"] != WEIGHTED].groupby("model")["weight"].first()
    areas = [area for area in new.index if area != TOTAL and area in old.index]
    parts = {}
    for area in areas:
        was, now = old.loc[area], new.loc[area]
        rate = was["limit"] / was["exploitable_biomass"]
        revised = _biomass(estimates, area, year).set_index("model")["median"]
        steps = {} if bridge is None else _steps(_biomass(bridge, area, year), weights)
        revision = weights @ revised[weights.index] - was["exploitable_biomass"]
        rest = revision - sum(steps.values())
        biomass = {UNBRIDGED: rest} if bridge is None else {MODELS: rest, **steps}
        biomass[STOCK] = now["exploitable_biomass"] - was["exploitable_biomass"] - revision
        changes = {FIRST: was["limit"]} | {cause: rate * one for cause, one in biomass.items()}
        parts[area] = changes | {PROCEDURE: now["limit"] - sum(changes.values())}
    causes = dict.fromkeys(cause for changes in parts.values() for cause in changes)
    order = [*(cause for cause in causes if cause not in (STOCK, PROCEDURE)), STOCK, PROCEDURE]
    table = pd.DataFrame(parts).reindex(order).fillna(0.0)
    if len(areas) > 1 and set(old.index) == set(new.index):
        table[TOTAL] = table.sum(axis=1)
    labels = after.iloc[0]
    rows = pd.DataFrame(_rows(table), columns=["area", "cause", "change", "limit"])
    rows.insert(1, "procedure", labels["procedure"])
    return rows.assign(unit=labels["unit"])


def _biomass(table: pd.DataFrame, area: str, year: int) -> pd.DataFrame:
    wanted = (table["quantity"] == "exploitable_biomass") & (table["year"] == year)
    return table[wanted & (table["area"] == area)]


def _steps(bridge: pd.DataFrame, weights: pd.Series) -> dict[str, float]:
    """The weighted change that each source makes."""
    moves = bridge.groupby("model")["median"].diff() * bridge["model"].map(weights)
    return dict(moves.dropna().groupby(bridge["source"], sort=False).sum())


def _rows(table: pd.DataFrame) -> Iterator[list]:
    for area, changes in table.items():
        limits = changes.cumsum()
        yield [area, FIRST, None, limits.iloc[0]]
        for cause in changes.index[1:]:
            if abs(changes[cause]) > 1e-9 * limits.abs().max():
                yield [area, cause, changes[cause], limits[cause]]
        yield [area, LAST, None, limits.iloc[-1]]
