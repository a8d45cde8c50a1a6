"""Small stocks for tests of the age-structured model."""

import numpy as np

from conditioning.engine.density import Density
from conditioning.models.age_structured.model import build
from conditioning.models.age_structured.settings import ModelSettings
from tests.conditioning.biomass_builders import stock_data

YEARS = np.arange(2000, 2008)
REMOVALS = (8, 6, 0, 2, 5, 9, 4, 3)
LOGISTIC = {"kind": "logistic", "midpoint": 3.0, "width": 1.5}


def lognormal(median, sd=0.2):
    return {"distribution": "lognormal", "median": median, "sd": sd}


def normal(mean, sd=0.5):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def biology(ages=range(1, 7), sexes=("female", "male"), **columns):
    """Fish shrink over the years, and males are smaller."""
    return [
        {
            "series": "",
            "year": year,
            "sex": sex,
            "age": age,
            "length": length,
            "weight": 1e-5 * length**3,
        }
        | {"maturity": min(age / 4, 1)}
        | {name: value(year, age) for name, value in columns.items()}
        for year, growth in ((2000, 1.0), (2008, 0.9))
        for sex, largest in zip(sexes, (90, 75), strict=False)
        for age in ages
        for length in [10 + growth * largest * (1 - np.exp(-0.3 * age))]
    ]


def removals(values=REMOVALS, fleet="fishery"):
    return [{"year": y, "fleet": fleet, "value": float(x)} for y, x in enumerate(values, 2000)]


def composition(values, series="fishery", year=2003, first_age=1, **labels):
    shared = {"series": series, "year": year, "method": "", "sex": "combined"} | labels
    return [shared | {"age": age, "value": float(x)} for age, x in enumerate(values, first_age)]


def small_stock(unit="t", **tables):
    return stock_data(unit, **{"removals": removals(), "biology": biology()} | tables)


def settings(**changes):
    return ModelSettings(**{"natural_mortality": 0.2} | changes)


def at_medians(data, model_settings, *names):
    density = Density(build(data, model_settings))
    return [value[0] for value in density.evaluate(names, density.start[None]).values()]


def busy_stock(first_age=1):
    """Every kind of observation, from three fleets and a survey."""
    ages = range(first_age, 7)
    heavier = [row | {"series": "trawl", "weight": 1.2 * row["weight"]} for row in biology(ages)]
    misread = [
        {"method": "scales", "true_age": true, "read_age": read, "value": chance}
        for true in ages
        for read, chance in ((max(true - 1, 0), 0.2), (true + 1, 0.8))
    ]
    return small_stock(
        removals=[*removals(), *removals([3] * 8, "trawl"), *removals([0.5] * 8, "sport")],
        biology=biology(ages, natural_mortality=lambda y, a: 0.3 - a / 50 + (y - 2000) / 99)
        + heavier,
        indices=[
            {"series": series, "year": year, "value": 5 + np.sin(year), "cv": 0.2}
            for series in ("fishery", "survey")
            for year in YEARS
        ],
        ages=[
            *composition([1, 8, 0, 12, 6, 9]),
            *composition([3, 9, 4], year=2005, first_age=2, method="scales"),
            *composition([4, 7, 0, 3, 1, 2], "trawl", 2001),
            *composition([2, 5, 3, 0], "survey", 2006, sex="female"),
            *composition([1, 0, 6, 2], "survey", 2006, sex="male"),
        ],
        ageing_error=misread,
        covariates=[{"name": "warm", "year": y, "value": y % 3} for y in range(1996, 2008)],
        outside_estimates=[
            {"quantity": quantity, "year": 2004, "value": value, "cv": 0.3}
            for quantity, value in (("spawning_biomass", 40), ("harvest_rate", 0.1))
        ],
    )


def busy_settings(kind="beverton-holt", unfished_recruits=20.0, **changes):
    """Every kind of curve, variation and likelihood."""
    dome = {"kind": "double-normal", "plateau": lognormal(0.7), "initial": 0.05, "final": 0.3}
    dome |= {"peak": normal(3.2), "male": {"peak": normal(0.3), "scale": lognormal(0.8)}}
    dome |= {"variation": "random-walk", "years": [2001, 2004]}
    dome |= {"sd": {"peak": 0.2, "male_scale": lognormal(0.1)}}
    free = {"kind": "free", "flat_age": 3, "variation": "annual", "years": [2001, 2002]}
    linear = {"kind": "length-linear", "lengths": [30, 60, 80], "values": [0, lognormal(0.6), 1]}
    by_length = {"kind": "logistic", "by": "length", "variation": "blocks", "blocks": [2004]}
    fleets = {
        "fishery": {"selectivity": dome, "ages": {"added_proportion": 0.001}}
        | {"catchability": {"variation": "constant"}},
        "trawl": {"selectivity": free, "ages": {"likelihood": "multinomial"}},
        "sport": {"selectivity": linear, "timing": 0.8, "removals_in": "numbers"},
        "survey": {"selectivity": by_length, "timing": 0.6, "index_in": "numbers"}
        | {"ages": {"likelihood": "logistic-normal"}},
    }
    recruitment = {"kind": kind, "unfished_recruits": lognormal(unfished_recruits)}
    recruitment |= {
        "covariate": "warm",
        "autocorrelation": normal(0.3) | {"lower": 0, "upper": 0.9},
    }
    stated = {"fleets": fleets, "recruitment": recruitment, "natural_mortality": None}
    stated |= {"male_natural_mortality": lognormal(0.25), "spawning_timing": 0.25}
    return settings(**stated | {"initial": {"recruitment_ratio": lognormal(0.8)}} | changes)
