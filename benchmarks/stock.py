"""A simulated stock of halibut size: two sexes, 45 years, 25 ages, three fleets and a survey."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from conditioning.support.arrays import Floats

YEARS, AGES, SEXES = np.arange(1976, 2021), np.arange(3, 28), ("female", "male")
MORTALITY, RECRUITS, STEEPNESS, RECRUITMENT_SD = np.array([[0.15], [0.13]]), 20.0, 0.75, 0.5
# Age at 50% selection, years from there to 95%, and the share of the harvest rate.
FLEETS = {
    "commercial": (10.0, 4.0, 0.8),
    "bycatch": (5.0, 2.0, 0.08),
    "sport": (8.0, 3.0, 0.12),
    "survey": (8.0, 4.0, 0.0),
}
INDEXED = ("commercial", "survey")  # whose selectivity also drifts
MALE_DELAY, SELECTIVITY_SD, CATCHABILITY_SD, INDEX_CV, FISH_AGED = 2.0, 0.15, 0.03, 0.1, 150

_GROWTH = np.array([[135.0], [65.0]]) * -np.expm1(-np.array([[0.08], [0.11]]) * (AGES - 2))
WEIGHT = 6.91e-6 * (45 + np.linspace(1, 0.8, YEARS.size)[:, None, None] * _GROWTH) ** 3.24
MATURITY = 1 / (1 + np.exp(-0.55 * (AGES - 11.5)))


def _lognormal(median: float, sd: float) -> dict[str, Any]:
    return {"distribution": "lognormal", "median": median, "sd": sd}


def _normal(mean: float, sd: float) -> dict[str, Any]:
    return {"distribution": "normal", "mean": mean, "sd": sd}


def _fleet(name: str) -> dict[str, Any]:
    midpoint, width, _ = FLEETS[name]
    curve = {"midpoint": _normal(midpoint, 2), "width": _lognormal(width, 0.4)}
    curve["male"] = {"midpoint": _normal(MALE_DELAY, 1)}
    fleet: dict[str, Any] = {"selectivity": {"kind": "logistic", **curve}}
    if name in INDEXED:
        fleet["selectivity"] |= {"variation": "random-walk", "sd": SELECTIVITY_SD}
        fleet["index"] = {"extra_sd": _lognormal(0.1, 0.6)}
    if name == "commercial":
        fleet["catchability"] = {"variation": "random-walk", "sd": CATCHABILITY_SD}
    return fleet | {"ages": {"likelihood": "multinomial"}}


MODEL = {
    "fleets": {name: _fleet(name) for name in FLEETS},
    "models": {
        "age-structured": {
            "kind": "age-structured",
            "natural_mortality": _lognormal(0.15, 0.2),
            "male_natural_mortality": _lognormal(0.15, 0.2),
            "initial": {"fishing_mortality": 0},
            "recruitment": {
                "unfished_recruits": _lognormal(RECRUITS, 1),
                "steepness": STEEPNESS,
                "sd": _lognormal(0.6, 0.3),
            },
        }
    },
}


def _selectivity(random: np.random.Generator) -> Floats:
    """[year, fleet, sex, age]"""
    midpoint, width, _ = np.array(list(FLEETS.values())).T
    steps = random.normal(0, SELECTIVITY_SD, (YEARS.size, len(FLEETS)))
    midpoints = midpoint + steps.cumsum(axis=0) * np.isin(list(FLEETS), INDEXED)
    by_sex = midpoints[..., None, None] + np.array([[0], [MALE_DELAY]])
    return 1 / (1 + 19 ** ((by_sex - AGES) / width[:, None, None]))


def _history(random: np.random.Generator) -> tuple[Floats, Floats]:
    """Removals [year, fleet], and the numbers that each fleet samples [year, fleet, sex, age]."""
    selectivity = _selectivity(random)
    shares = np.array([share for *_, share in FLEETS.values()])
    rates = np.outer(np.interp(YEARS, [1976, 2000, 2010, 2020], [0.03, 0.25, 0.12, 0.12]), shares)
    numbers = RECRUITS / 2 * np.exp(-MORTALITY * (AGES - AGES[0]))
    numbers[:, -1] /= -np.expm1(-MORTALITY[:, 0])
    spawning = [numbers[0] @ (WEIGHT[0, 0] * MATURITY)] * AGES[0]
    numbers[:, :-1] *= random.lognormal(-(RECRUITMENT_SD**2) / 2, RECRUITMENT_SD, AGES.size - 1)
    sampled = np.empty(selectivity.shape)
    for year in range(YEARS.size):
        status = spawning[year] / spawning[0]
        mean = RECRUITS * 4 * STEEPNESS * status / (1 - STEEPNESS + (5 * STEEPNESS - 1) * status)
        numbers[:, 0] = mean / 2 * random.lognormal(-(RECRUITMENT_SD**2) / 2, RECRUITMENT_SD)
        spawning.append(numbers[0] @ (WEIGHT[year, 0] * MATURITY))
        standing = numbers * np.exp(-MORTALITY / 2)
        harvested = np.tensordot(rates[year], selectivity[year], 1)
        sampled[year] = standing * selectivity[year]
        sampled[year, -1] *= 1 - harvested / 2
        survivors = standing * (1 - harvested) * np.exp(-MORTALITY / 2)
        numbers = np.roll(survivors, 1, axis=1)
        numbers[:, -1] += survivors[:, -1]
    return rates * np.einsum("yfsa,ysa->yf", sampled, WEIGHT), sampled


def _tables(seed: int) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(seed)
    removals, sampled = _history(random)
    seen = np.einsum("yfsa,ysa->yf", sampled, WEIGHT)[:, np.isin(list(FLEETS), INDEXED)]
    seen[:, 0] *= np.exp(random.normal(0, CATCHABILITY_SD, YEARS.size).cumsum())
    seen *= random.lognormal(0, 0.15, seen.shape)
    fish = sampled.reshape(YEARS.size, len(FLEETS), -1)
    counts = random.multinomial(FISH_AGED, fish / fish.sum(axis=-1, keepdims=True))

    def table(labels: dict[str, Any], **columns: Any) -> pd.DataFrame:
        rows = pd.MultiIndex.from_product(labels.values(), names=list(labels)).to_frame(index=False)
        return rows.assign(**{name: np.ravel(values) for name, values in columns.items()})

    cells, maturity = {"sex": SEXES, "age": AGES}, np.broadcast_to(MATURITY, WEIGHT.shape)
    return {
        "removals": table({"year": YEARS, "fleet": list(FLEETS)[:-1]}, value=removals[:, :-1]),
        "indices": table({"year": YEARS, "series": INDEXED}, value=seen).assign(cv=INDEX_CV),
        "ages": table({"year": YEARS, "series": list(FLEETS), **cells}, value=counts),
        "biology": table({"year": YEARS, **cells}, weight=WEIGHT, maturity=maturity),
    }


def write_study(folder: Path, sections: dict[str, Any] = MODEL, areas: int = 1) -> Path:
    """Each area is another draw of the same stock."""
    folder.mkdir(parents=True, exist_ok=True)
    by_area = [_tables(seed) for seed in range(1, areas + 1)]
    for name in by_area[0]:
        parts = [tables[name].assign(area=f"A{at}") for at, tables in enumerate(by_area)]
        pd.concat(parts).to_csv(folder / f"{name}.csv", index=False)
    stock = {"name": "Simulated stock of halibut size", "unit": "Mlb", "simulated": True}
    study = {"stock": stock, "data": {name: f"{name}.csv" for name in by_area[0]}, **sections}
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return folder / "study.toml"
