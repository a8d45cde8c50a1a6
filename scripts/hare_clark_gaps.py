"""Prints the sizes at age that would close the gaps between the hare-clark example and the paper.

These are equilibria per recruit, at the paper's realised harvest rates. Nothing in the example is
set from them.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import brentq, fsolve

from scripts.halibut_biology import FOLDER, MATURITY, NATURAL_MORTALITY, SELECTED_BETWEEN, weights

Floats = NDArray[np.float64]

# Table 1 with low growth: unfished SSB, then the realised rate, yield and relative SSB at targets
# of 0.20 and 0.30. The last is the yield at 0.20 with density-dependent growth.
PUBLISHED = {
    "2B": (100.4, (0.199, 11.5, 0.22), (0.268, 12.7, 0.15), 15.3),
    "2C": (117.3, (0.198, 11.5, 0.27), (0.267, 12.6, 0.19), 16.2),
    "3A": (250.7, (0.193, 23.5, 0.36), (0.258, 26.4, 0.29), 45.0),
}


def tabled(area: str, year: int, column: str) -> Floats:
    """[sex, age]"""
    rows = pd.read_csv(FOLDER / "biology.csv").query("area == @area and year == @year")
    return rows.pivot(index="sex", columns="age", values=column).to_numpy()


def per_recruit(area: str, length: Floats, rate: float) -> Floats:
    """Yield and female spawning biomass, with the catch taken at mid-year."""
    selectivity, half = np.interp(length, SELECTED_BETWEEN[area], [0, 1]), -NATURAL_MORTALITY / 2
    survival = (np.exp(half) - rate * selectivity) * np.exp(half)
    numbers = np.cumprod(np.column_stack([[0.5, 0.5], survival[:, :-1]]), axis=1)
    numbers[:, -1] /= 1 - survival[:, -1]
    biomass = numbers * weights(length)
    return np.array([rate * (biomass * selectivity).sum(), biomass[0] @ MATURITY])


def levels(area: str, length: Floats, rate: float) -> Floats:
    """Yield and relative SSB, with the recruits that give the published unfished SSB."""
    relative = per_recruit(area, length, rate) / per_recruit(area, length, 0)[1]
    return relative * [PUBLISHED[area][0], 1]


def describe(area: str) -> Floats:
    """Returns the recruits that the stand-in's sizes and the solved ones imply."""
    unfished, (rate, *wanted), (higher, *held_out), likely = PUBLISHED[area]
    length = tabled(area, 2004, "length")
    by_sex = fsolve(lambda x: levels(area, length * x[:, None], rate) / wanted - 1, [1.0, 1.0])
    solved = length * by_sex[:, None]
    print(f"{area}: the stand-in gives {levels(area, length, rate).round(2)}, against {wanted}")
    print(f"  females' and males' lengths times {by_sex.round(2)} give the paper's")
    print(f"  and then {levels(area, solved, higher).round(2)} at 0.30, against {held_out}")

    weight, early = tabled(area, 2004, "weight"), tabled(area, 1974, "weight")

    def gain(multiplier: float) -> float:
        grown = weight[:, :1] + multiplier * (weight - weight[:, :1])
        longer = length * (grown / weight) ** (1 / 3.24)
        return per_recruit(area, longer, rate)[0] / per_recruit(area, length, rate)[0]

    needed = brentq(lambda multiplier: gain(multiplier) - likely / wanted[0], 1, 10)
    most = (early - early[:, :1]).sum() / (weight - weight[:, :1]).sum()
    print(
        f"  the paper's gain in yield needs {needed:.2f} times 2004's growth; 1974 had {most:.2f}"
    )
    return np.array([unfished / per_recruit(area, one, 0)[1] for one in (length, solved)])


if __name__ == "__main__":
    recruits = np.array([describe(area) for area in PUBLISHED])
    print("Shares of recruits, before and after:", *(recruits / recruits.sum(axis=0)).T.round(2))
