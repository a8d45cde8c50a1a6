"""The data of a retrospective peel."""

from dataclasses import replace

import pandas as pd

from conditioning.data.stock_data import StockData
from conditioning.settings.model import BaseModelSettings


def peeled(data: StockData, settings: BaseModelSettings, year: int) -> StockData:
    """One area's data to a year, for the same model as the full fit's.

    A fleet that had not begun stays, with no removals. What the model takes as known stays whole.
    """
    peel = data.through(year)
    removals, fleets = peel.removals, data.fishing_fleets
    if peel.fishing_fleets != fleets:
        late = [name for name in fleets if name not in peel.fishing_fleets]
        none = [removals.head(1).assign(fleet=name, year=year, value=0.0) for name in late]
        removals = pd.concat([removals, *none]).sort_values(
            "fleet", key=lambda names: names.map(fleets.index), kind="stable", ignore_index=True
        )
    known = {name: data.tables[name] for name in settings.known_tables}
    return replace(peel, removals=removals, **known)
