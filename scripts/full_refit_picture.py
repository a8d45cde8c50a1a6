"""Draws the picture of the guide's page on refits, and prints its table.

    python scripts/full_refit_picture.py WORK_FOLDER

The example `full-refit` runs in WORK_FOLDER, unless that has its results.
"""

import sys
from pathlib import Path

import matplotlib
import numpy as np
import xarray as xr
from guide_pictures import panels, save

import setline

# Each short cut has the colour of the refit that it stands for.
LINES = {
    "full-refit": ("#0072b2", "-"),
    "short-cut-matched": ("#0072b2", "--"),
    "misspecified": ("#d55e00", "-"),
    "short-cut-biased": ("#d55e00", "--"),
    "short-cut": ("#555555", ":"),
}


def quantities(future: xr.Dataset) -> dict[str, xr.DataArray]:
    future = future.isel(area=0, year=slice(-1))
    unfished = future["dynamic_unfished_spawning_biomass"]
    return {
        "Estimated over true exploitable biomass": (
            future["estimated_biomass"] / future["exploitable_biomass"]
        ),
        "True SPR, where the rule aims at 0.4 or more": future["spawning_potential_ratio"],
        "True SSB over dynamic B0": future["spawning_biomass"] / unfished,
        "Removals (million lb)": future["removals"],
    }


def row(
    name: str, ratio: np.ndarray, spr: np.ndarray, status: np.ndarray, catch: np.ndarray
) -> str:
    errors = np.log(ratio) - np.log(ratio).mean(axis=0)
    memory = (errors[:, 1:] * errors[:, :-1]).mean() / errors.var()
    change = np.median(np.abs(np.diff(catch)).sum(axis=1) / catch[:, 1:].sum(axis=1))
    cells = [f"{x:.2f}" for x in (np.median(ratio), errors.std(), memory, np.median(spr[:, -5:]))]
    cells += [f"{(status[:, 1:] < 0.2).mean():.0%}", f"{catch.mean():.1f}", f"{change:.0%}"]
    return f"| `{name}` | {' | '.join(cells)} |"


def main(work: str) -> None:
    matplotlib.use("Agg")
    if not (folder := Path(work).resolve()).exists():
        setline.run(setline.init(folder, "full-refit"))
    futures = setline.Results(folder / "results").trajectories
    each = {name: quantities(futures["right", name]) for name in LINES}
    figure, axes = panels(*each["full-refit"])
    for name, (colour, dashes) in LINES.items():
        print(row(name, *(one.to_numpy() for one in each[name].values())))
        for ax, values in zip(axes, each[name].values(), strict=True):
            lower, median, upper = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
            ax.plot(values["year"], median, dashes, color=colour, label=name)
            if dashes == "-":
                ax.fill_between(values["year"], lower, upper, color=colour, alpha=0.15, lw=0)
            ax.locator_params(axis="x", integer=True)
    axes[2].axhline(0.2, color="black", lw=0.6)
    axes[1].legend(frameon=False, fontsize="small")
    save("full-refit", figure)


if __name__ == "__main__":
    main(*sys.argv[1:])
