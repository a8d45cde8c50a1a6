"""What a fan of the future starts with and is read against: the past, and the reference points."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from closedloop.performance.outcomes import Outcomes
from closedloop.performance.series import Series
from closedloop.performance.settings import WEIGHTED
from closedloop.performance.summary import Digest
from closedloop.performance.uncertainty import mixture_quantiles
from conditioning.data.stock_settings import BOTH_SEXES, OF_BOTH_SEXES
from conditioning.support.arrays import Floats, ratio_or

UNFISHED, MSY, MINIMUM = POINTS = ("unfished", "msy", "minimum")
SPAWNING = "spawning_biomass"
MOST = 0.9  # of an operating model's replicates must have a reference point for it to be given


def reference_levels(saved: xr.Dataset) -> dict[tuple[str, str], Floats]:
    """From a history or from trajectories: by quantity and point, [area, replicate].

    Several areas are followed by their total.
    """

    def read(name: str) -> Floats:
        blank = np.nan * saved["unfished_spawning_biomass"]
        values = saved.get(name, blank).transpose("area", "replicate").to_numpy().copy()
        for own in values:  # a few replicates without an MSY leave the median of the rest
            if (is_known := np.isfinite(own)).mean() >= MOST:
                own[~is_known] = np.median(own[is_known])
        return values

    def summed(values: Floats) -> Floats:
        return np.vstack([values, values.sum(axis=0)]) if len(values) > 1 else values

    spawning = {point: summed(read(f"{point}_{SPAWNING}")) for point in POINTS}
    if len(spawning[MINIMUM]) > 1:  # the areas reached their lows in different years
        spawning[MINIMUM][-1] = saved[f"total_minimum_{SPAWNING}"]
    catch = summed(read("msy"))
    biomass = summed(ratio_or(read("msy"), read("msy_harvest_rate"), 0.0 * read("msy")))
    levels = {("yield", MSY): catch, ("exploitable_biomass", MSY): biomass}
    levels["harvest_rate", MSY] = ratio_or(catch, biomass, 0.0 * catch)
    levels |= {(f"{name}_over_msy", MSY): 0 * catch + 1 for name in ("biomass", "harvest")}
    for point, level in spawning.items():
        levels[SPAWNING, point] = level
        levels["depletion", point] = levels["dynamic_depletion", point] = level / spawning[UNFISHED]
        name = f"{MINIMUM if point == MINIMUM else UNFISHED}_{SPAWNING}"
        sexes = ratio_or(summed(read(name + OF_BOTH_SEXES)), summed(read(name)), np.nan)
        levels[BOTH_SEXES, point] = level * sexes
    del levels["dynamic_depletion", MINIMUM]  # which was against the static unfished level
    return levels


def past_digest(outcomes: Outcomes, histories: Iterable[xr.Dataset]) -> xr.Dataset:
    """`past_fan` and `past_sample` by `past_year`, and the median of each `reference`."""
    digest, levels = Digest(outcomes, of_past=True), []
    for history in histories:
        digest.add(Series(history))
        levels.append(reference_levels(history))
    past = digest.dataset().isel(procedure=0, drop=True)[["fan", "sample"]]
    past = past.rename(fan="past_fan", sample="past_sample", year="past_year")
    dims = ("operating_model", "area", "quantity", "reference_point")
    medians = np.full([*(past.sizes[name] for name in dims[:-1]), len(POINTS)], np.nan)
    quantities, weights = past["quantity"].to_numpy().tolist(), outcomes.weightings[WEIGHTED]
    for quantity, point in (key for key in levels[0] if key[0] in quantities):
        values = np.array([one[quantity, point] for one in levels])
        mixed = mixture_quantiles(values[weights > 0], weights[weights > 0], [0.5])
        at = np.s_[:, :, quantities.index(quantity), POINTS.index(point)]
        medians[at] = np.vstack([np.median(values, axis=-1), mixed.T])
    return past.assign(reference=(dims, medians)).assign_coords(reference_point=list(POINTS))
