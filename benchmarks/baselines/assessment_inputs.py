"""What the TMB and scan versions of the age-structured model are given."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from benchmarks.stock import CATCHABILITY_SD, INDEXED, SELECTIVITY_SD, STEEPNESS
from conditioning.models.age_structured.first_guess import first_guess
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts.cohort_sizes import NEVER, STRONG
from conditioning.models.parts.indices import LEVEL_SD
from conditioning.models.parts.recruitment import cohort_sightings
from conditioning.models.stocks.indices import stated_variance
from conditioning.settings.priors import central_value
from conditioning.support.arrays import Floats, Integers


def positions(structure: Structure, labels: list[str]) -> dict[str, Integers]:
    """Where each of the baselines' parameters is in Setline's vector."""
    names = np.array([label.partition("[")[0] for label in labels])

    def where(*wanted: str) -> Integers:
        return np.array([np.flatnonzero(names == name) for name in wanted]).squeeze()

    def each(prefix: str, fleets: tuple[str, ...] = structure.fleets) -> Integers:
        return where(*(f"{prefix}_{fleet}" for fleet in fleets))

    return {
        "log_mortality": where("natural_mortality", "male_natural_mortality"),
        "midpoint": each("selectivity_midpoint"),
        "male_midpoint": each("selectivity_male_midpoint"),
        "log_width": each("selectivity_width"),
        "midpoint_change": each("selectivity_midpoint_change", INDEXED),
        "catchability_change": where("catchability_change_commercial"),
        "level": each("index_level", INDEXED),
        "log_extra_sd": each("index_extra_sd", INDEXED),
        "log_unfished_recruits": where("unfished_recruits"),
        "log_recruitment_sd": where("recruitment_sd"),
        "place": where("recruitment_coordinate"),
    }


def priors(structure: Structure) -> Floats:
    """[mean or sd, parameter] in the order of `positions`. Each is normal on its own scale."""
    settings: Any = structure.settings
    curves: Any = [structure.curves[fleet] for fleet in structure.fleets]
    changes = (len(INDEXED) + 1) * (structure.data.years.size - 1)

    def moments(*stated: Any) -> list[tuple[float, float]]:
        return [(np.log(one.median) if one.median else one.mean, one.sd) for one in stated]

    return np.array(
        [
            *moments(settings.natural_mortality, settings.male_natural_mortality),
            *moments(*(curve.midpoint for curve in curves)),
            *moments(*(curve.offsets["male_midpoint"] for curve in curves)),
            *moments(*(curve.width for curve in curves)),
            *[(0, 1)] * changes,
            *[(0, LEVEL_SD)] * len(INDEXED),
            *moments(*(structure.fleet(name).index.extra_sd for name in INDEXED)),
            *moments(settings.recruitment.unfished_recruits, settings.recruitment.sd),
        ]
    ).T


def model_data(structure: Structure) -> dict[str, Any]:
    """Arrays start with the year, and a sex and an age are one axis."""
    data, guess, (prior_mean, prior_sd) = structure.data, first_guess(structure), priors(structure)
    assert guess is not None
    years = data.years.size
    counts = np.zeros((years, len(structure.fleets), structure.weight[0].size))
    for one in structure.compositions:
        fish = one.sample_size * one.proportions.ravel()
        counts[one.year - data.years[0], structure.fleets.index(one.series)] = fish
    log_index = np.log([data.indices["value"][data.indices["series"] == name] for name in INDEXED])
    seen = cohort_sightings(structure.compositions, structure.cohorts, structure.ages)
    centring = 1 - 1 / (1 + seen.precision * central_value(structure.settings.recruitment.sd) ** 2)
    normals = prior_sd.size + centring.size + log_index.size
    constant = gammaln(counts.sum(axis=-1) + 1).sum() - gammaln(counts + 1).sum()
    constant -= np.log(prior_sd).sum() + log_index.sum() + normals * np.log(2 * np.pi) / 2
    return {
        "weight": structure.weight[:-1].reshape(years, -1),
        "fecundity": structure.fecundity[:-1, 0],
        "removals": data.removals_by_fleet(),
        "counts": counts,
        "log_index": log_index,
        "indexed": np.array([structure.fleets.index(name) for name in INDEXED]),
        "ages": structure.ages,
        "centring": centring,
        "strong": np.full(centring.size, STRONG + NEVER),  # ages are read without error
        "guessed_spawning": guess.spawning,
        "guessed_recruits": guess.recruits,
        "steepness": STEEPNESS,
        "selectivity_sd": SELECTIVITY_SD,
        "catchability_sd": CATCHABILITY_SD,
        "index_variance": stated_variance(data.indices)[0],
        "constant": constant,
        "prior_mean": prior_mean,
        "prior_precision": prior_sd**-2,
    }
