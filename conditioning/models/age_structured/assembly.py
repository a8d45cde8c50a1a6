"""The age-structured model from its parts, for any catch equation, biology and data."""

from dataclasses import replace
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from conditioning.models.age_structured.assembled import Assembled
from conditioning.models.age_structured.biology import add_biology
from conditioning.models.age_structured.discards import observe_discards
from conditioning.models.age_structured.fishing import (
    add_fishing,
    observe_removals,
    penalise_unmet_aims,
)
from conditioning.models.age_structured.fishing_penalty import penalise_fishing
from conditioning.models.age_structured.indices import observe_indices_of
from conditioning.models.age_structured.mean_sizes import observe_mean_sizes
from conditioning.models.age_structured.mid_year import fished_at_mid_year
from conditioning.models.age_structured.numbers import observe_numbers_of
from conditioning.models.age_structured.population import fished_continuously
from conditioning.models.age_structured.pulses import fished_in_pulses
from conditioning.models.age_structured.quoted import record_assembled_quoted
from conditioning.models.age_structured.records import record_fishing, record_stock
from conditioning.models.age_structured.recruits import add_recruits
from conditioning.models.age_structured.samples import observe_compositions
from conditioning.models.age_structured.schedules_record import record_schedules
from conditioning.models.age_structured.selection import add_selections
from conditioning.models.age_structured.start import add_start
from conditioning.models.age_structured.states import add_random_survival, record_states
from conditioning.models.age_structured.structure import Structure
from conditioning.models.age_structured.year_in_hand import fishing_as_assumed
from conditioning.models.parts.outside_estimates import observe_outside_estimates
from conditioning.models.parts.status import year_coordinates
from conditioning.settings.outside_estimates import QUANTITIES

CATCH_EQUATIONS = {"continuous": fished_continuously, "pulses": fished_in_pulses}


def coordinates(structure: Structure) -> dict[str, Any]:
    labels = {"sex": structure.sexes, "age": structure.ages.tolist(), "fleet": structure.fleets}
    return {**year_coordinates(structure.data), **labels}


def assemble(structure: Structure) -> tuple[pm.Model, Assembled]:
    with pm.Model(coords=coordinates(structure)) as model:
        biology = add_biology(structure)
        selections = add_selections(structure, biology)
        recruits = add_recruits(structure, biology)
        fishing = add_fishing(structure, selections)
        survival = add_random_survival(structure)
        given = structure, biology, selections, recruits, fishing
        start, unfished_start = add_start(*given, survival.multipliers)
        fished = CATCH_EQUATIONS[structure.settings.fishing]
        taking = fished_at_mid_year if structure.settings.has_mid_year_catch else fished
        population = taking(structure, biology, recruits, start, fishing)
        if structure.data.assumes_fishing:
            fishing = fishing_as_assumed(structure, biology, fishing, population)
            population = taking(structure, biology, recruits, start, fishing)
        nothing = pt.zeros((structure.years.size, len(fishing.dead)))
        spared = replace(fishing, aimed=nothing, rates=nothing)
        unfished = fished(structure, biology, recruits, unfished_start, spared)
        stock = population, unfished, survival.process
        parts = Assembled(structure, biology, selections, recruits, fishing, *stock)
        record_stock(parts)
        record_fishing(parts)
        record_assembled_quoted(parts)
        record_schedules(parts)
        record_states(parts, survival)
        observe_indices_of(parts)
        parts = replace(parts, numbers=observe_numbers_of(parts))
        observe_compositions(parts)
        observe_discards(parts)
        penalise_fishing(parts)
        observe_mean_sizes(parts)
        observe_outside_estimates(structure.data, {name: model[name] for name in QUANTITIES})
        observe_removals(structure, fishing, population.taken)
        penalise_unmet_aims(structure, population.fishing_mortality)
    vars(model)["parts"] = parts
    return model, parts


def parts_of(model: pm.Model | None) -> Assembled | None:
    """If it was assembled."""
    return None if model is None else vars(model).get("parts")
