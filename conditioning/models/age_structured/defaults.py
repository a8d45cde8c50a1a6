"""What an age-structured model chooses from the data: its structure, and its priors' scales."""

from functools import partial

import numpy as np

from conditioning.data.stock_data import StockData
from conditioning.dynamics.survivorship import rough_catch_per_recruit, survivorship_from_mortality
from conditioning.models.age_structured.curve_defaults import choose_for_curves
from conditioning.models.age_structured.settings import ModelSettings
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts.defaults import (
    index_defaults,
    recruits_prior,
)
from conditioning.models.parts.timeline import choose_for_varying
from conditioning.settings.choices import NO_KEY, SCALE, STRUCTURE
from conditioning.settings.priors import Prior, lognormal
from conditioning.settings.varying import base_of
from conditioning.support.arrays import Floats

HEADROOM = 2.0  # the prior's median stock could yield this multiple of the mean removals
FIRST_NUMBERS_SD = 3.0  # of the default prior on the log of each age's numbers in the first year


def choose_all(data: StockData, settings: ModelSettings) -> None:
    structure = Structure(data, settings)
    _ = structure.reference_fleet, structure.every_composition
    _ = structure.unfished_years, structure.covariate_years, structure.life_history.growth
    if settings.removals_cv and structure.removals.any():
        _ = structure.largest_removals
    choose_for_varying(settings, structure.timeline)
    _ = structure.heavy_removals
    if not settings.recruitment.is_walk:
        unfished_recruits(structure)
    first_numbers(structure)
    doubted_removals(structure)
    initial_fishing_mortality(structure)
    choose_for_curves(structure)
    structure.numbers.choose_all()
    index_defaults(data, settings.fleets, settings.choose)


def unfished_recruits(structure: Structure) -> float | Prior:
    settings, typical = structure.settings, partial(typical_recruits, structure)
    stated = settings.recruitment.unfished_recruits
    stated = None if stated is None else base_of(stated)
    return recruits_prior(stated, typical, structure.data, structure.ages[0], settings.choose)


def first_numbers(structure: Structure) -> dict[int, float | Prior]:
    """By age, for free numbers in the first year. A walk of recruits starts from the youngest's."""
    settings, ages = structure.settings, structure.ages
    walking = ages[: int(settings.recruitment.is_walk)]
    wanted: list[int] = np.union1d(walking, structure.free_ages).tolist()
    stated = {
        age: settings.initial.numbers[age] for age in wanted if age in settings.initial.numbers
    }
    if len(stated) == len(wanted):
        return stated
    stock, fresh = structure.data.stock, lognormal(typical_recruits(structure), FIRST_NUMBERS_SD)
    given = [int(ages[0]), stock.unit, stock.body_unit]
    recruits = settings.choose("initial.numbers", fresh, SCALE, given=given).centre
    medians = recruits * survivorship_from_mortality(2 * typical_mortality(structure)[0], np)
    usual = {age: lognormal(medians[age - ages[0]], FIRST_NUMBERS_SD) for age in wanted}
    return usual | stated


def doubted_removals(structure: Structure) -> dict[str, Prior]:
    """The estimated, constant multipliers of removals that the stock's scale follows."""
    stated = {x: structure.fleet(x).removals_multiplier for x in structure.data.fishing_fleets}
    priors = {name: one for name, one in stated.items() if isinstance(one, Prior)}
    is_followed = bool(priors) and structure.settings.choose(
        "scale_follows_removals", True, STRUCTURE, given=True, setting=NO_KEY, earlier=False
    )
    return priors if is_followed else {}


def initial_fishing_mortality(structure: Structure) -> float | Prior:
    """The reference fleet's, unless the fleets have their own."""
    initial = structure.settings.initial
    if initial_rates_by_fleet(structure):
        return 0.0
    if initial.kind != "free" or initial.fishing_mortality is not None:
        return initial.fishing_mortality or 0.0
    prior = lognormal(adult_mortality(structure), 0.8)
    return structure.settings.choose("initial.fishing_mortality", prior, SCALE)


def initial_rates_by_fleet(structure: Structure) -> dict[str, float | Prior]:
    """F before the first year, of each fleet that states it or has an equilibrium catch."""
    rates = {}
    for name in structure.data.fishing_fleets:
        fleet, key = structure.fleet(name), f"fleets.{name}.initial_fishing_mortality"
        if fleet.initial_fishing_mortality is not None:
            rates[name] = fleet.initial_fishing_mortality
        elif fleet.equilibrium_catch:
            prior = lognormal(adult_mortality(structure), 1.5)
            rates[name] = structure.settings.choose(key, prior, SCALE)
    return rates


def typical_mortality(structure: Structure) -> Floats:
    """[sex, age] at the priors' medians."""
    return structure.typical_mortality


def adult_mortality(structure: Structure) -> float:
    return float(np.average(typical_mortality(structure)[0], weights=_maturity(structure)))


def typical_recruits(structure: Structure) -> float:
    """Recruits that sustain the removals with room to spare, if mature fish die of F = M."""
    natural = typical_mortality(structure)
    fishing = adult_mortality(structure) * _maturity(structure)
    caught = rough_catch_per_recruit(natural, fishing, structure.sex_shares[:, None])
    by_weight = (caught * structure.weight.mean(axis=0)).sum()
    in_numbers = [structure.fleet(name).removals_in == "numbers" for name in structure.fleets]
    per_recruit = np.where(in_numbers, caught.sum(), by_weight)
    return HEADROOM * float((structure.removals[:-1].mean(axis=0) / per_recruit).sum())


def _maturity(structure: Structure) -> Floats:
    maturity = structure.maturity.mean(axis=0)
    return maturity / maturity.max()
