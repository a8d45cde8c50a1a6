"""A stated stock with two fleets, and procedures with controls."""

from dataclasses import replace

import numpy as np
import pandas as pd

from closedloop.loop import simulate
from closedloop.procedures.settings import ProcedureSettings
from tests.closedloop.worlds import STEADY, stated, tables

TRAWL = {"ages": [2, 4], "values": [0.2, 1]}


def two_fleets(*overlays, fishing="pulses", areas=("all",), **keys):
    """The fishery has taken 40 a year in each area, and the trawl 10."""
    data = tables(areas)
    trawl = data.removals.assign(fleet="trawl", value=10.0)
    data = replace(data, removals=pd.concat([data.removals, trawl], ignore_index=True))
    stock = {"fishing": fishing, "fleets": {"trawl": TRAWL}}
    stock["unfished_spawning_biomass"] = 1000 * len(areas)
    return stated(STEADY, {"conditioning": stock}, *overlays, data=data, **keys)


def managed(rule=50.0, source=None, **keys):
    """`rule` may be a constant catch, and `source` is the body of a user's function."""
    if source is not None:
        text = f"def own(seen):\n    {source}\n"
        rule = {"function": "own.py:own", "source": text}
    elif not isinstance(rule, dict):
        rule = {"kind": "constant-catch", "catch": rule}
    parts = {
        x: keys.pop(x) for x in ("estimator", "constraints", "timing", "fallback") if x in keys
    }
    return ProcedureSettings.model_validate({"rule": rule, "controls": keys} | parts)


def at_effort(effort=1.0):
    return {"kind": "constant-effort", "effort": effort}


def future(model, procedure):
    """Without the year after the last decision."""
    return simulate(model, {"": procedure})[""].isel(year=slice(0, -1))


def by_fleet(trajectories, name="fleet_catch"):
    """[year, fleet] in the first replicate and area."""
    return np.array(trajectories[name][0, 0].T)
