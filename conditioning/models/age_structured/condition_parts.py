"""Reads an assembled model's parts at the draws of its fit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from conditioning.data.continued import latest_sampling, measured_series
from conditioning.data.tables.biology import BEFORE_SPAWNING
from conditioning.models.age_structured.assembled import Assembled
from conditioning.models.age_structured.assembly import assemble, parts_of
from conditioning.models.age_structured.condition_lengths import (
    KeepingReader,
    KeyReader,
    MeanLengthReader,
)
from conditioning.models.age_structured.condition_states import ProcessReader
from conditioning.models.age_structured.curves import kills_unlanded
from conditioning.models.age_structured.fitted_recruitment import fitted_recruitment
from conditioning.models.age_structured.records import limited_fleets, limited_removals
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts.numbers_future import NumbersReader
from conditioning.models.parts.size_binning import binning_of
from conditioning.models.parts.yearly import Yearly
from conditioning.models.replay import Replay
from conditioning.models.stocks.fitted import BUILT, RECENT, rated_ages, stock_history
from conditioning.models.stocks.lengths import LengthView
from conditioning.models.stocks.schedules import Key, Reading, catch_readings, fleet_fields
from conditioning.models.stocks.stocks import (
    AgeStock,
    BeforeSpawning,
    ByYear,
    FittedRecruitment,
    HistoryAtAge,
    View,
    spawning_ages,
)
from conditioning.settings.fleets import index_series
from conditioning.support.arrays import Floats, Integers, Tensor, ratio_or

MOST_VALUES = 2_000_000  # in one batch's array by draw, year, fleet, sex and age
LEAST_WEIGHT = 1e-30  # of a fish that spawns, whose output is held as a ratio to its weight
Wanted = dict[Any, Tensor]


def assembled_fields(fit: xr.DataTree, structure: Structure, draws: Integers) -> dict[str, Any]:
    """Those of an `AssembledStock` that come from the parts, in the year after the last fitted."""
    built = parts_of(fit.attrs.get(BUILT))
    model, parts = (fit.attrs[BUILT], built) if built else assemble(structure)
    processes, numbers = ProcessReader(parts), NumbersReader(parts.numbers)
    removals = limited_removals(parts)
    parts = replace(parts, selections={name: one.usual for name, one in parts.selections.items()})
    population, biology = parts.population, parts.biology
    usual_mortality = biology.usual_mortality.at(-1)
    wanted: Wanted = {
        "numbers": population.numbers[-1],
        "unfished_numbers": parts.unfished.numbers[-1],
        "dynamic_unfished_spawning_biomass": parts.unfished.spawning,
        "sex_shares": biology.sex_shares,
        "natural_mortality": usual_mortality,
        "weight": biology.weight.at(-1),
    }
    copied = list(wanted)
    wanted |= {
        "fecundity": biology.fecundity.at(-1),
        "removals": removals,
        "rates": population.fishing_mortality,
        "added mortality": usual_mortality[0, 0] - biology.unfished_mortality[0, 0],
        "reported": parts.fishing.multipliers[-1],
    }
    rated = rated_ages(structure.data, structure.ages)
    for name in (name for name, one in parts.selections.items() if one.walk):
        wanted["rated", name] = (parts.selections[name].by_age.every_year * rated).sum(axis=(1, 2))
    if quotes_males(structure):
        wanted["mature males"] = biology.mature_male_weight.at(-1)
    fishing, sightings = structure.data.fishing_fleets, _sightings(parts)
    readings = catch_readings(
        structure.fleets,
        fishing,
        lambda name: (structure.catch_time if name in fishing else structure.size_time)(name),
    )
    readings |= {key: sighting[0] for key, sighting in sightings.items()}
    wanted |= {key: _read(parts, reading).at(-1) for key, reading in readings.items()}
    if biology.has_tabled_weight:
        wanted |= {("met", name): biology.weight_in(name, 0.5).at(-1) for name in structure.fleets}
    for method, moments in biology.read_ages.items():
        wanted["read", method] = pt.stack([one.at(-1) for one in moments])
    measured = _length_views(parts)
    by_length = [*readings.values(), *(view.reading for view in measured.values())]
    lengths = KeyReader(parts, by_length) if biology.growth else MeanLengthReader(model, parts)
    replay, keeping = Replay(model, fit), KeepingReader(parts)
    wanted |= keeping.wanted
    found = replay.named(wanted | lengths.wanted | processes.wanted | numbers.wanted, draws)
    fields = {name: found[name] for name in copied} | _fishing_fields(structure, found)
    taken, sharing = found["removals"][:, :-1], limited_fleets(structure)
    fleets, rates = structure.settings.fleets, found["rates"][:, :-1] * sharing
    for at, name in enumerate(fishing):
        if (shapes := found.get(("rated", name))) is not None:
            rates[..., at] *= ratio_or(shapes[:, :-1], shapes[:, -1:], 1.0)
    fields |= stock_history(fit, structure.data, fleets, draws, taken, sharing, rates)
    fecundity = found["fecundity"] * spawning_ages(structure.ages, structure.recruitment_lag)
    fields["weight"] = np.maximum(found["weight"], LEAST_WEIGHT * (fecundity > 0))
    fields["spawning_fraction"] = ratio_or(fecundity, fields["weight"], 0.0)
    if "mature males" in found:
        fields["mature_males"] = ratio_or(found["mature males"], fields["weight"][:, 1], 0.0)
    fields |= _spawning_fields(structure, fields["weight"])
    settling = np.exp(structure.settings.recruitment.settlement * found["added mortality"])
    fields["fitted_recruitment"] = _raised(fitted_recruitment(fit, structure, draws), settling)
    fields["past_mortality"] = _past(replay, biology.mortality, draws)
    fields["past_fecundity"] = _past(replay, biology.fecundity, draws)
    fields["past_weight"] = _past(replay, biology.weight, draws)
    for field, kind in (("index_views", "index"), ("age_views", "ages")):
        fields[field] = {
            key[1]: View(reading.seen(found[key]), timing, is_catch)
            for key, (reading, timing, is_catch) in sightings.items()
            if key[0] == kind
        }
    fields["read_ages"] = {method: found["read", method] for method in biology.read_ages}
    fields["numbers_views"] = numbers.views(found, structure.sampling_time)
    fields |= keeping.fields(found) | processes.fields(found)
    return fields | lengths.fields(found) | {"readings": readings, "length_views": measured}


def quotes_males(structure: Structure) -> bool:
    """Whether spawning biomass of both sexes is asked for, and males differ from females."""
    return structure.data.stock.shows_both_sexes and len(structure.sexes) == 2


def tabled_shares(structure: Structure) -> Floats | None:
    """[year, F or M, 1, age] the shares that come before spawning, if the biology table has any."""
    if not any(column in structure.data.biology for column in BEFORE_SPAWNING):
        return None
    return np.stack(structure.before_spawning, axis=1)[:, :, None]


def _spawning_fields(structure: Structure, like: Floats) -> dict[str, Any]:
    fields: dict[str, Any] = {"recruits_first": structure.settings.recruitment.is_walk}
    if (shares := tabled_shares(structure)) is not None:
        fields["before_spawning"] = BeforeSpawning(*(one + 0 * like for one in shares[-1]))
        fields["past_before_spawning"] = ByYear(np.arange(len(shares)), shares[None, :, 1])
    return fields


def _raised(curve: FittedRecruitment, factor: Floats) -> FittedRecruitment:
    """Recruits are counted at the start of the year, so a higher M before they settle adds some."""
    most = None if curve.offspring is None else factor * curve.offspring
    return replace(curve, unfished_recruits=factor * curve.unfished_recruits, offspring=most)


def _sightings(parts: Assembled) -> dict[Key, tuple[Reading, float, bool]]:
    """What each index and series of ages will select, when, and whether it samples a catch.

    They go on as their latest real observations were made.
    """
    structure, data, sightings = parts.structure, parts.structure.data, {}
    for name in index_series(data):
        if (fleet := structure.fleet(name)).index.follows == "abundance":
            reading, timing, _ = _as_lately(parts, "indices", name)
            sightings["index", name] = (
                reading._replace(is_weighed=fleet.index_in == "weight"),
                timing,
                False,
            )
    for name in structure.fleets:
        reading, timing, is_catch = _as_lately(parts, "ages", name)
        is_weighed = structure.fleet(name).ages.values_in == "weight"
        sightings["ages", name] = reading._replace(is_weighed=is_weighed), timing, is_catch
    return sightings


def _length_views(parts: Assembled) -> dict[str, LengthView]:
    structure, views = parts.structure, {}
    for name in measured_series(structure.data):
        reading, timing, is_catch = _as_lately(parts, "lengths", name)
        alike = (name, reading.part, "length")
        own = [x for x in structure.length_compositions if (x.series, x.part, x.measure) == alike]
        binning = binning_of(own[-1])
        reading = reading._replace(is_weighed=binning.in_weight)
        views[name] = LengthView(reading, timing, is_catch, binning.pools_small)
    return views


def _as_lately(parts: Assembled, table: str, series: str) -> tuple[Reading, float, bool]:
    structure = parts.structure
    part, timing = latest_sampling(structure.data, table, series)
    sized = structure.size_time(series) if np.isnan(timing) else timing
    reading = Reading(series, part, sized, first_seen=int(parts.settled(sized)[0] < 1))
    if np.isnan(timing):
        return reading, structure.sampling_time(series), structure.samples_catch(series)
    return reading, timing, False


def _read(parts: Assembled, reading: Reading) -> Yearly:
    selection = parts.selections[reading.fleet]
    selection = selection.in_catch if reading.in_catch else selection
    return selection.at_age(reading.part, reading.timing, reading.is_weighed)


def _fishing_fields(structure: Structure, found: dict[Any, Floats]) -> dict[str, Any]:
    fleets, fishing = structure.fleets, structure.data.fishing_fleets
    is_limited, each = limited_fleets(structure), np.ones(len(found["weight"]))
    rates = found["rates"][:, -RECENT - 1 :] * ~is_limited
    discarding = [name for name in fishing if kills_unlanded(structure, name)]
    return fleet_fields(found, fleets, discarding, found["weight"]) | {
        "timing": np.outer(each, [structure.sampling_time(name) for name in fleets]),
        "is_continuous": structure.settings.fishing == "continuous",
        "reported": {
            name: found["reported"][:, at].copy()
            for at, name in enumerate(fishing)
            if structure.fleet(name).removals_multiplier != 1
        },
        "bycatch": {
            name: rates[:, :-1, at].mean(axis=1)
            for at, name in enumerate(fishing)
            if not is_limited[at]
        },
        "repeated_bycatch": rates[:, -1].copy(),
        "repeated_removals": found["removals"][:, -1].copy(),
        "tabled_weight": {name: found["met", name] for name in fleets if ("met", name) in found},
    }


def _past(replay: Replay, yearly: Yearly, draws: Integers) -> ByYear:
    return ByYear(yearly.row, replay.unchecked(yearly.values[: yearly.rows], draws))


def assembled_history(
    fit: xr.DataTree, structure: Structure, stock: AgeStock
) -> Iterator[HistoryAtAge]:
    """The fishing fleets' alone, with the weight that each dead fish adds to the removals."""
    model, parts = assemble(structure)
    biology, fishing = parts.biology, structure.data.fishing_fleets
    landed = [
        parts.selections[name].in_catch.at_age("retained", structure.catch_time(name), True)
        for name in fishing
    ]
    schedules = [biology.mortality, biology.weight, biology.fecundity, *parts.fishing.dead, *landed]
    series = [
        parts.population.numbers,
        parts.population.fishing_mortality,
        parts.fishing.multipliers,
    ]
    wanted = [*series, *(one.values[: one.rows] for one in schedules)]
    shares = tabled_shares(structure)
    before = None if shares is None else BeforeSpawning(shares[None, :, 0], shares[None, :, 1])
    size = max(MOST_VALUES // (stock.years.size * len(fishing) * stock.numbers[0].size), 1)
    for numbers, rates, reported, *rows in Replay(model, fit).batches(wanted, stock.draws, size):
        mortality, weight, fecundity, *by_fleet = (
            values[:, one.row] for values, one in zip(rows, schedules, strict=True)
        )
        dead = np.stack(by_fleet[: len(fishing)], axis=2)
        counted = ratio_or(np.stack(by_fleet[len(fishing) :], axis=2), dead, 0.0)
        counted *= reported[..., None, None] * stock.is_catchable
        fecundity = fecundity * spawning_ages(stock.ages, stock.recruitment_lag)
        yield HistoryAtAge(
            numbers, dead, rates[:, :-1], mortality[:, :-1], weight, counted, fecundity, before
        )
