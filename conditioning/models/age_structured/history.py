"""Lays a model's arrays out for the dynamics kernel."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from conditioning.dynamics.catch import Timetable, timetable
from conditioning.dynamics.stock_recruit import curve_named
from conditioning.models.age_structured.dynamics import DYNAMICS
from conditioning.models.age_structured.structure import Structure
from conditioning.models.age_structured.views import (
    History,
    Known,
    Parameters,
    Plan,
    Sizes,
    history_shapes,
)
from conditioning.models.parts.compositions import sampling_order
from conditioning.models.parts.fed_removals import feed_removals
from conditioning.models.parts.selectivity import FleetSelectivity
from conditioning.settings.fleets import index_series
from conditioning.support.arrays import Floats, Integers, Tensor


def fleet_timetable(structure: Structure) -> Timetable:
    """Spawners are counted at the next stage that a fleet has, which saves them their own."""
    timing = [structure.fleet(name).timing for name in structure.fleets]
    spawning = structure.settings.spawning_timing
    counted = min((time for time in timing if time >= spawning), default=spawning)
    return timetable(timing, min(timing) if structure.ages[0] == 0 else counted)


def pool_curves(
    structure: Structure, curves: Mapping[str, FleetSelectivity]
) -> tuple[Tensor, Integers]:
    """Every distinct curve [row, sex, age], and the row of each year and fleet."""
    starts = np.cumsum([0, *(curve.row.max() + 1 for curve in curves.values())])
    rows = {name: start + curves[name].row for name, start in zip(curves, starts, strict=False)}
    by_fleet = [rows[structure.curve_owner(name) or name] for name in structure.fleets]
    return pt.concatenate([curve.curves for curve in curves.values()]), np.column_stack(by_fleet)


def run_history(
    structure: Structure, given: Parameters, curve: Integers, kind: str, removals: Floats
) -> History:
    """The kernel's outputs, as tensors with cells split into sex and age."""
    schedule, fleets = fleet_timetable(structure), structure.fleets
    indexed = np.array([fleets.index(name) for name in index_series(structure.data)], dtype=int)
    plan = Plan(schedule.stage, curve, indexed, _samples(structure))
    tabled = structure.tabled_mortality.reshape(structure.years.size, -1)
    tabled = tabled if np.ptp(tabled, axis=0).any() else tabled[:1]
    # No fishing comes between spawning and the count, so only natural deaths need putting back.
    delay = schedule.times[schedule.spawning_stage] - structure.settings.spawning_timing
    restored = pt.exp(delay * given.mortality[0])
    given = given._replace(curve=given.curve / pt.stack([1.0, restored, 1.0]))
    sizes = Sizes(
        years=structure.years.size,
        sexes=len(structure.sexes),
        ages=structure.ages.size,
        fleets=len(fleets),
        stages=schedule.times.size,
        curves=int(curve.max()) + 1,
        indices=indexed.size,
        samples=len(plan.sampled),
        spawning_stage=schedule.spawning_stage,
        lag=int(structure.ages[0]),
        kind=curve_named(kind).code,
        mortality_years=len(tabled),
    )
    known = Known(
        intervals=schedule.intervals,
        sex_shares=structure.sex_shares,
        survival=schedule.survival(tabled),
        removals=removals,
        removal_weight=unit_weights(structure, "removals_in"),
        index_weight=unit_weights(structure, "index_in")[:, indexed],
        fecundity=structure.fecundity * np.exp(delay * structure.tabled_mortality),
    )
    integers = np.concatenate([np.ravel(part) for part in (sizes, *plan)])
    history = History(*DYNAMICS(given, history_shapes(sizes), integers, known))
    feed_removals(history.spawning, known, removals, lambda one: structure.laid_out(one.removals))
    return history._replace(spawning=history.spawning * restored)


def unit_weights(structure: Structure, key: str) -> Floats:
    """[year, fleet, sex, age] what one fish counts towards a series."""
    counted = [getattr(structure.fleet(name), key) == "numbers" for name in structure.fleets]
    return np.where(np.array(counted)[:, None, None], 1.0, structure.fleet_weight)


def _samples(structure: Structure) -> Integers:
    fishing_fleets = structure.data.fishing_fleets
    rows = [
        (
            one.year - structure.years[0],
            structure.fleets.index(one.series),
            one.series not in fishing_fleets,
        )
        for one in sampling_order(structure.compositions)
    ]
    return np.array(rows, dtype=np.int64).reshape(-1, 3)
