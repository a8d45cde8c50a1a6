"""What drives each fishing fleet: removals that are exact or have an error, or F itself."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from conditioning.dynamics.baranov import missed_share
from conditioning.engine.feeds import Source, fed, feed_observed
from conditioning.models.age_structured.feeding import fed_by
from conditioning.models.age_structured.fleet_states import largest_of
from conditioning.models.age_structured.removals import harvest_rate_walks
from conditioning.models.age_structured.selection import Selection
from conditioning.models.age_structured.structure import Structure
from conditioning.models.age_structured.unreported import reported_share
from conditioning.models.parts.names import add_observation_dimension, variable_name
from conditioning.models.parts.penalties import penalise_shortfall
from conditioning.models.parts.status import SHORTFALL_SD
from conditioning.models.parts.varying import by_year
from conditioning.models.parts.yearly import Yearly
from conditioning.support.arrays import Booleans, Floats, Integers, Tensor

TINY = 1e-100
IN_HAND = -2  # the place of a year in hand among the model's, which end with the next
TRUE_REMOVALS_SD = 10.0  # in errors of the table's figure, so in effect flat on the log scale


@dataclass(frozen=True)
class Fishing:
    """Arrays are [year, fishing fleet], and each `Yearly` is one fleet's [sex, age]."""

    aimed: Tensor  # the true removals; 0 where F is given; minus the share in `heavy_removals`
    rates: Tensor  # F, where it is given
    is_driven: Booleans  # by F; without the axis of years if they are alike
    multipliers: Tensor  # the table's removals over the true ones, apart from error
    dead: list[Yearly]  # selectivity of the fish that are killed
    landed: list[Yearly]  # selectivity of those kept, times what each adds to the removals


def add_fishing(structure: Structure, selections: dict[str, Selection]) -> Fishing:
    names, timeline = structure.data.fishing_fleets, structure.timeline
    rates, multipliers, dead, landed = [], [], [], []
    for name in names:
        fleet, timing = structure.fleet(name), structure.catch_time(name)
        rate = Yearly.constant(1.0, timeline.years.size)
        if fleet.fishing_mortality is not None:
            label = variable_name("fishing_mortality", name)
            rate = by_year(label, fleet.fishing_mortality, timeline)
        if walk := selections[name].walk:
            rate = Yearly(largest_of(walk), np.arange(timeline.years.size))
        rates.append(rate.every_year)
        multipliers.append(reported_share(structure, name).every_year)
        dead.append(selections[name].in_catch.at_age("dead", timing))
        landed.append(
            selections[name].in_catch.at_age("retained", timing, fleet.removals_in == "weight")
        )
    is_driven, reported = structure.is_driven_by_rate, pt.stack(multipliers, axis=1)
    stated = fed_by(structure, lambda one: one.removals[:-1, : len(names)] * ~is_driven)
    aimed = stated / reported[:-1] * _errors(structure)
    aimed = pt.concatenate([aimed, aimed[-1:] * float(structure.spawns_after_fishing)])
    aimed = _with_shares(structure, aimed)
    # The year after the last has its own F from a walk, and otherwise repeats the last.
    rows = np.tile(np.arange(timeline.years.size)[:, None], len(names))
    rows[-1] -= [selections[name].walk is None for name in names]
    given = pt.stack(rates, axis=1)[rows, np.arange(len(names))] * is_driven.astype(float)
    return _with_assumed_catch(structure, Fishing(aimed, given, is_driven, reported, dead, landed))


def in_hand(structure: Structure, fleets: Booleans) -> Booleans:
    """[year, fleet] these in the year in hand, and in the next if spawning follows fishing."""
    cells = np.zeros((structure.years.size, fleets.size), dtype=bool)
    cells[IN_HAND], cells[-1] = fleets, fleets & structure.spawns_after_fishing
    return cells


def _with_assumed_catch(structure: Structure, fishing: Fishing) -> Fishing:
    """A fleet with F at age takes one too, so the level of its F is solved in that year."""
    data = structure.data
    if not data.year_in_hand or data.assumes_fishing:
        return fishing
    is_solved = in_hand(structure, walking_fleets(structure))
    stated = fed_by(structure, lambda one: one.removals[IN_HAND, : len(fishing.dead)])
    catch = stated / fishing.multipliers[IN_HAND]
    aimed = pt.where(is_solved, catch, fishing.aimed)
    return replace(fishing, aimed=aimed, is_driven=fishing.is_driven & ~is_solved)


def walking_fleets(structure: Structure) -> Booleans:
    fleets = map(structure.fleet, structure.data.fishing_fleets)
    return np.array([fleet.fishing_at_age is not None for fleet in fleets])


def _errors(structure: Structure) -> Tensor:
    """[fishing year, fleet] the true removals over the table's.

    The sampler moves these, and F is solved from them. Under light fishing that is easier than
    moving each F, since closely known removals tie them all to the size of the stock.
    """
    sd = _solved_sd(structure) * ~structure.heavy_removals
    fleets, years = _observed(structure, sd)
    if not years.size:
        return pt.ones(sd.shape)
    errors = pm.Normal("removals_error", 0, TRUE_REMOVALS_SD, shape=years.size)
    return pt.set_subtensor(pt.ones(sd.shape)[years, fleets], pt.exp(sd[years, fleets] * errors))


def _with_shares(structure: Structure, aimed: Tensor) -> Tensor:
    """Under heavy fishing the sampler moves the share of the stock that is taken. Known removals
    would magnify any change in the stock from year to year, and a known share does not."""
    fleets, years = _observed(structure, structure.heavy_removals)
    if not years.size:
        return aimed
    removals = structure.removals[years, fleets]
    largest = np.array([removals[fleets == fleet].max() for fleet in fleets])
    shares = harvest_rate_walks(fleets, years, removals / largest)
    return pt.set_subtensor(aimed[years, fleets], -shares)


def observe_removals(structure: Structure, fishing: Fishing, taken: Tensor) -> None:
    """Call this last: with no other observations there is no penalty, so the fit is the prior."""
    stated, sd = structure.removals[:-1], structure.removals_sd
    fleets, years = _observed(structure, sd * ~structure.data.worked_out_removals)
    if years.size:
        labels = {"series": np.array(structure.fleets)[fleets], "year": structure.years[years]}
        rows = pd.DataFrame(labels).assign(value=stated[years, fleets], sd=sd[years, fleets])
        expected = (taken * fishing.multipliers)[years, fleets]
        given = structure, "removals", "removal_observation", rows, expected
        observe_catch(*given, lambda observed: observed.removals[years, fleets])
    exact = _observed(structure, _is_exact(structure))[::-1]
    if exact[0].size:
        closed = fed_by(structure, lambda one: one.removals[exact] == 0)  # only in other removals
        penalise_shortfall(_penalty((taken[exact] + closed) / (fishing.aimed[exact] + closed)))


def penalise_unmet_aims(structure: Structure, fishing_mortality: Tensor) -> None:
    """Fitted removals have the penalty that exact ones have, on what the stock could not supply.
    Without it, the removals that are aimed for could grow freely once F is near its ceiling."""
    fleets, years = _observed(structure, _solved_sd(structure))
    if years.size and structure.settings.fishing == "continuous":
        missed = missed_share(fishing_mortality[years, fleets], pt)
        pm.Potential("aim_penalty", _penalty(pt.maximum(1 - missed, 0.0)))


def _penalty(supplied: Tensor) -> Tensor:
    return -pt.sum(pt.log(supplied + TINY) ** 2) / np.float64(2 * SHORTFALL_SD**2)


def observe_catch(
    structure: Structure,
    name: str,
    dimension: str,
    rows: pd.DataFrame,
    expected: Tensor,
    source: Source | None = None,
) -> None:
    """With lognormal error. `rows` has the series, year, value and log-scale sd of each."""
    add_observation_dimension(dimension, rows, ("series", "year", "sd"))
    expected = pm.Deterministic(f"{name}_expected", expected, dims=dimension)
    offset = np.array([structure.fleet(fleet).removals_offset for fleet in rows["series"]])
    observed, sd = rows["value"].to_numpy(float), rows["sd"].to_numpy(float)
    source = source or (lambda _: observed)
    centre = pt.log((expected + offset * fed(observed, source) + TINY) / (1 + offset))
    feed_observed(pm.LogNormal(name, centre, sd, observed=observed, dims=dimension), source)


def _solved_sd(structure: Structure) -> Floats:
    """[fishing year, fleet] of the fitted removals from which F is solved, and 0 for the others."""
    is_solved = ~structure.is_driven_by_rate & ~structure.data.worked_out_removals
    return structure.removals_sd * is_solved


def _is_exact(structure: Structure) -> Booleans:
    sd = structure.removals_sd
    return (structure.removals[:-1, : sd.shape[1]] > 0) & (sd == 0) & ~structure.is_driven_by_rate


def _observed(structure: Structure, cells: Floats | Booleans) -> tuple[Integers, ...]:
    """The fleet and year of each cell that is not 0. An assumed catch is no evidence."""
    return np.nonzero(cells[: structure.data.catch_years.size].T)
