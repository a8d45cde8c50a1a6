"""A rough cohort analysis. It places the sampler's coordinates, and no prior or result uses it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from conditioning.models.age_structured.defaults import adult_mortality, typical_mortality
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts.composition_data import mean_proportions
from conditioning.support.arrays import Floats

ROUNDS = 4  # of setting the harvest rate at the table's edges to that found inside it


class Guess(NamedTuple):
    recruits: float  # in a usual year
    spawning: Floats  # [fishing year]
    harvest_rate: float  # of the selected ages, over all years


def first_guess(structure: Structure) -> Guess | None:
    """None without ages and removals."""
    return first_guesses(structure, [0.0])[0]


def first_guesses(structure: Structure, added: Sequence[float]) -> list[Guess | None]:
    """One for each natural mortality that is `added` to the model's."""
    if not structure.age_evidence or not structure.removals.any():
        return [None] * len(added)
    structure = structure.at_start
    # The samples' usual last bin is the plus group here.
    oldest = np.median([one.bins[-1] for one in structure.age_evidence])
    count = max(int(oldest) - structure.ages[0] + 1, 2)
    catch = np.add.reduceat(_catch_at_age(structure), np.arange(count), axis=1)
    return [_cohort_analysis(structure, catch, one) for one in added]


def _cohort_analysis(structure: Structure, catch: Floats, added: float) -> Guess | None:
    count = catch.shape[1]
    half_survival = np.exp(-(structure.sex_shares @ typical_mortality(structure) + added) / 2)[
        :count
    ]
    rate = -np.expm1(-adult_mortality(structure) - added)
    common = catch[:, :-1].mean(axis=0).argmax() + 1  # the first age taken as fully selected
    reaching_common = np.cumprod(half_survival[:common][::-1] ** 2)[::-1]
    for _ in range(ROUNDS):
        numbers = catch / half_survival / rate
        numbers[-1, :common] = catch[:, common].mean() / rate / reaching_common
        for year in range(len(catch) - 2, -1, -1):
            later = numbers[year + 1, 1:].copy()
            later[-1] *= 1 - (1 - rate) * half_survival[-1] ** 2  # those new to the plus group
            at_middle = later / half_survival[:-1] + catch[year, :-1]
            numbers[year, :-1] = at_middle / half_survival[:-1]
        exposed = (numbers * half_survival)[:, common:].sum()
        rate = catch[:, common:].sum() / exposed if catch[:, common:].any() else rate
    spawning = (numbers * structure.fecundity[:-1, 0, :count] * structure.sex_shares[0]).sum(axis=1)
    recruits = numbers[numbers[:, 0] > 0, 0]
    if not recruits.size or not spawning.any():
        return None
    return Guess(float(np.median(recruits)), np.maximum(spawning, 0.02 * spawning.max()), rate)


def _catch_at_age(structure: Structure) -> Floats:
    """[fishing year, age]. A fleet takes its nearest year's sample, or else every series' mean."""
    catch = np.zeros((structure.years.size - 1, structure.ages.size))
    overall = mean_proportions(structure.age_evidence, structure.ages)
    weights = np.tensordot(structure.fleet_weight, structure.sex_shares, (2, 0))
    for fleet, name in enumerate(structure.data.fishing_fleets):
        samples = [one for one in structure.age_evidence if one.series == name]
        in_numbers = structure.fleet(name).removals_in == "numbers"
        shares = np.broadcast_to(overall, catch.shape)
        if samples:
            gaps = np.array([one.year for one in samples]) - structure.years[:-1, None]
            own = np.array([mean_proportions([one], structure.ages) for one in samples])
            shares = own[abs(gaps).argmin(axis=1)]
        each = 1.0 if in_numbers else (shares * weights[:-1, fleet]).sum(axis=1, keepdims=True)
        catch += shares * structure.removals[:-1, [fleet]] / np.where(each, each, np.inf)
    return catch
