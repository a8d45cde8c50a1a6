"""Harvest rates, selectivity and movement from tagged fish, after Clark and Chen (2005)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy.special import logit

from conditioning.experiments.experiment import Experiment
from conditioning.experiments.settings import (
    MarkRecapture,
    Tagging,
)
from conditioning.experiments.tags import Tags, class_width, lay_out
from conditioning.models.parts.names import add_observation_dimension
from conditioning.models.parts.parameters import detail, parameter
from conditioning.support.arrays import Floats, Integers, Tensor

QUANTITIES = (
    *("harvest_rate", "start_of_year_harvest_rate", "movement"),
    *("zero_length", "full_length", "selectivity"),
)
HARVEST_PRIOR = logit(0.15), 1.5  # of the log odds
UNSCANNED_SD = 0.5  # of the log odds in a year without scanning, about the nearest measured year's
MOVEMENT_PRIOR = np.log(0.05), 1.25  # of the log of movers to one area over stayers
STRAYS = 1e-6  # the same ratio between areas that are not neighbours
ROUNDING = 0.5 / np.pi  # a logistic of this scale is as spread out as a class of unit width
TINY = 1e-300


def build(experiment: Experiment[MarkRecapture]) -> pm.Model:
    tags, counts = lay_out(experiment)
    released = tags.groups["released"].to_numpy().round().astype(np.int64)

    def logp(value: Tensor, chances: Tensor) -> Tensor:
        orders = pt.gammaln(value.sum(axis=-1) + 1) - pt.gammaln(value + 1).sum(axis=-1)
        return orders + log_likelihood(value, chances)

    def random(chances: Floats, rng: np.random.Generator, size: object = None) -> Floats:
        return rng.multinomial(released, chances).astype(float)

    with pm.Model() as model:
        chances = outcome_chances(tags, experiment.settings)
        survival = pt.exp(-model["natural_mortality"] * experiment.settings.timing)
        rate = model["harvest_rate"] * survival
        pm.Deterministic("start_of_year_harvest_rate", rate, dims=("area", "year"))
        add_observation_dimension("release", tags.groups, ("area", "year", "length"))
        model.add_coord("outcome", range(tags.outcomes))
        detail("expected", released[:, None] * chances, ("release", "outcome"))
        pm.CustomDist(
            "fates",
            chances,
            logp=logp,
            random=random,
            signature="(n)->(n)",
            observed=counts,
            dims=("release", "outcome"),
        )
    return model


def log_likelihood(counts: Tensor, chances: Tensor) -> Tensor:
    """The multinomial's for each group, up to a constant. Counts may be expected ones."""
    return (counts * pt.log(chances + TINY)).sum(axis=-1)


def outcome_chances(tags: Tags, settings: Tagging) -> Tensor:
    """Add the parameters to the model being built, and return the chances [group, outcome]."""
    process = _Process(tags, settings)
    cohorts = tags.groups.groupby("year").indices
    seen = pt.concatenate([process.recoveries(int(year), rows) for year, rows in cohorts.items()])
    return pt.concatenate([seen, 1 - seen.sum(axis=1, keepdims=True)], axis=1)


class _Process:
    """From one summer to the next, fish move, some die or lose their tags, and the rest grow."""

    def __init__(self, tags: Tags, settings: Tagging) -> None:
        self.tags = tags
        lengths = np.unique(tags.groups["length"])
        self.rounding = ROUNDING * class_width(lengths)
        pm.modelcontext(None).add_coords(
            {"area": tags.areas, "to_area": tags.areas, "year": tags.years, "length": lengths}
        )
        odds = _harvest_odds(tags)
        self.rate = pm.Deterministic("harvest_rate", pt.sigmoid(odds), dims=("area", "year"))
        self.zero = parameter("zero_length", settings.zero_length, "area")
        self.full = parameter("full_length", settings.full_length, "area")
        detail("selectivity", self.selectivity(pt.as_tensor(lengths)).T, ("area", "length"))
        self.movement = _movement(tags)
        self.growth = parameter("growth", settings.growth)
        mortality = parameter("natural_mortality", settings.natural_mortality)
        self.survival = pt.exp(-mortality - parameter("tag_loss", settings.tag_loss))
        self.retained = 1 - parameter("initial_loss", settings.initial_loss)
        self.scanning = parameter("scanning_rate", settings.scanning_rate)
        self.detection = parameter("detection_rate", settings.detection_rate)

    def selectivity(self, lengths: Tensor) -> Tensor:
        """[length, area]: a hockey stick, whose corners are rounded by the spread in a class."""
        above = [
            pt.softplus((lengths[:, None] - corner) / self.rounding)
            for corner in (self.zero, self.full)
        ]
        return (above[0] - above[1]) * (self.rounding / (self.full - self.zero))

    def reported(self, year: int) -> Tensor:
        """[area] the chance that a caught tag is found."""
        stated = self.tags.scanned(year)
        return self.detection * (np.nan_to_num(stated) + np.isnan(stated) * self.scanning)

    def recoveries(self, released_in: int, rows: Integers) -> Tensor:
        """The chances of every outcome but the last, for the groups of one year."""
        tags, origin = self.tags, self.tags.origin[rows]
        lengths, at = np.unique(tags.groups["length"].to_numpy()[rows], return_inverse=True)
        caught = pt.zeros(origin.size)
        if tags.early:  # Fish bite less after tagging, so this rate says nothing of the stock's.
            places, place = np.unique(origin, return_inverse=True)
            odds = pm.Normal(f"release_log_odds_{released_in}", logit(0.03), 1.5, shape=places.size)
            caught = pt.sigmoid(odds)[place] * self.selectivity(pt.as_tensor(lengths))[at, origin]
        columns = [(self.retained * caught * self.reported(released_in)[origin])[:, None]]
        present = (self.retained * (1 - caught))[:, None] * self.movement[origin]
        for position, year in enumerate(tags.years):
            if year <= released_in:
                columns.append(pt.zeros((origin.size, len(tags.areas))))
                continue
            elapsed = int(year - released_in)
            fished = self.selectivity(lengths + elapsed * self.growth) * self.rate[:, position]
            found = fished * (self.survival**elapsed * self.reported(year))
            columns.append(present * found[at])
            present = pt.dot(present * (1 - fished)[at], self.movement)
        return pt.concatenate(columns, axis=1)


def _harvest_odds(tags: Tags) -> Tensor:
    """[area, year] logs. Fishing takes tags in a year without scanning too, at a similar rate."""
    odds = free = pm.Normal("harvest_log_odds", *HARVEST_PRIOR, dims=("area", "year"))
    if tags.fruitful is None:
        return odds
    for area, year in np.argwhere(np.column_stack([tags.scanned(one) for one in tags.years]) == 0):
        if (known := np.flatnonzero(tags.fruitful[area])).size:
            score = (free[area, year] - HARVEST_PRIOR[0]) / np.float64(HARVEST_PRIOR[1])
            nearest = free[area, known[np.abs(known - year).argmin()]]
            odds = pt.set_subtensor(odds[area, year], nearest + UNSCANNED_SD * score)
    return odds


def _movement(tags: Tags) -> Tensor:
    odds = pt.as_tensor(np.where(np.eye(len(tags.areas)), 1.0, STRAYS))
    origins, destinations = np.nonzero(tags.neighbours)
    if origins.size:
        routes = [f"{tags.areas[a]} to {tags.areas[b]}" for a, b in np.argwhere(tags.neighbours)]
        pm.modelcontext(None).add_coord("route", routes)
        moving = pm.Normal("movement_log_odds", *MOVEMENT_PRIOR, dims="route")
        odds = pt.set_subtensor(odds[origins, destinations], pt.exp(moving))
    matrix = odds / odds.sum(axis=1, keepdims=True)
    return pm.Deterministic("movement", matrix, dims=("area", "to_area"))


def cells(
    experiment: Experiment[MarkRecapture], values: Floats
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    """Each way to look at values [draw, ...] of the observations: labels, and [draw, row]."""
    tags, _ = lay_out(experiment)
    yield tags.groups[["area", "length"]], values[..., :-1].sum(axis=-1)
    routes = pd.MultiIndex.from_product([tags.groups["area"], tags.years, tags.areas])
    labels = routes.to_frame(index=False, name=["area", "year", "to_area"])
    yield labels, values[..., 1:-1].reshape(len(values), -1)
