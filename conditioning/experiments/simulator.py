"""Clark and Chen's finer world: subareas, monthly diffusion, uneven fishing and growth by sex.

It shares no arithmetic with the model that is fitted to its recoveries.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from conditioning.experiments.experiment import Experiment
from conditioning.experiments.layouts import levels
from conditioning.experiments.settings import (
    TaggingDesign,
)
from conditioning.experiments.tags import Tags, adjacency, class_width
from conditioning.settings.priors import central_value
from conditioning.support.arrays import Booleans, Floats, Integers

MONTHS = 12
WITHIN_CLASS = np.linspace(-0.45, 0.45, 10)  # fish are spread evenly over a class of length


@dataclass(frozen=True)
class World:
    """Fish are released in one year and recovered in the next."""

    tags: Tags  # as the model sees them, by area and length
    released: Integers  # [batch], a row of the planned releases
    chances: Floats  # [batch, outcome]
    group: Integers  # [batch]
    harvest_rate: Floats  # [area] of fully selected fish, averaged over the tagged fish there
    movement: Floats  # [from, to] of the tagged fish

    def expected(self) -> Floats:
        """[group, outcome]"""
        return self._pooled(self.released[:, None] * self.chances)

    def draw(self, random: np.random.Generator) -> Floats:
        return self._pooled(random.multinomial(self.released, self.chances))

    def _pooled(self, counts: Floats | Integers) -> Floats:
        pooled = np.zeros((len(self.tags.groups), self.tags.outcomes))
        np.add.at(pooled, self.group, counts)
        return pooled


def true_values(experiment: Experiment[TaggingDesign], key: str, names: pd.Series) -> Floats:
    """A key of `truth` for each of some areas or sexes."""
    value = getattr(experiment.settings.truth, key, None)
    if isinstance(value, dict):
        return np.asarray(names.map(value), dtype=float)
    value = central_value(getattr(experiment.settings, key)) if value is None else value
    return np.full(len(names), value, dtype=float)


def touching(experiment: Experiment[TaggingDesign]) -> Booleans:
    """[subarea, subarea]"""
    names, pairs = experiment.tables["subareas"]["subarea"].tolist(), experiment.settings.neighbours
    return adjacency(names, pairwise(names) if pairs is None else pairs)


def subarea_rates(experiment: Experiment[TaggingDesign]) -> Floats:
    subareas = experiment.tables["subareas"].fillna({"fishing": 1.0})
    relative = subareas["fishing"] / subareas.groupby("area")["fishing"].transform("mean")
    return np.asarray(relative * true_values(experiment, "harvest_rate", subareas["area"]))


def planned_releases(experiment: Experiment[TaggingDesign]) -> pd.DataFrame:
    """With their areas, and rescaled to any stated total."""
    rows, total = experiment.tables["releases"], experiment.settings.total_releases
    if total is not None:
        running = (rows["released"].cumsum() * total / rows["released"].sum()).round()
        rows = rows.assign(released=np.diff(running, prepend=0))
    areas = experiment.tables["subareas"].set_index("subarea")["area"]
    return rows.assign(area=rows["subarea"].map(areas))[rows["released"] > 0]


def make_world(experiment: Experiment[TaggingDesign]) -> World:
    subareas, batches = experiment.tables["subareas"], planned_releases(experiment)
    areas = subareas["area"].unique().tolist()
    within = (subareas["area"].to_numpy(object)[:, None] == np.array(areas, object)).astype(float)
    monthly = experiment.settings.truth.diffusion * touching(experiment)
    yearly = np.linalg.matrix_power(monthly + np.diag(1 - monthly.sum(axis=1)), MONTHS)
    start = pd.Index(subareas["subarea"]).get_indexer(batches["subarea"])
    released = batches["released"].to_numpy(np.int64)

    groups, group = levels(batches, batches, ["area", "length"])
    groups = groups.assign(year=0, released=np.bincount(group, released))
    neighbours = (within.T @ monthly @ within > 0) & ~np.eye(len(areas), dtype=bool)
    tags = Tags(groups, areas, np.array([1]), neighbours, experiment.tables.get("scanning"))

    rates = subarea_rates(experiment)
    caught = yearly[start] * rates * _selectivity(experiment, batches)  # [batch, subarea]
    found = caught @ within * _found(experiment, tags)
    present = released[:, None] * yearly[start]
    moved = within[start].T @ present @ within
    return World(
        tags=tags,
        released=released,
        chances=np.column_stack([np.zeros(len(found)), found, 1 - found.sum(axis=1)]),
        group=group,
        harvest_rate=(present.sum(axis=0) * rates) @ within / moved.sum(axis=0),
        movement=moved / moved.sum(axis=1, keepdims=True),
    )


def _selectivity(experiment: Experiment[TaggingDesign], batches: pd.DataFrame) -> Floats:
    """[batch, subarea] after a year's growth."""
    areas = experiment.tables["subareas"]["area"]
    zero, full = (true_values(experiment, key, areas) for key in ("zero_length", "full_length"))
    grown = batches["length"].to_numpy() + true_values(experiment, "growth", batches["sex"])
    lengths = grown[:, None, None] + class_width(batches["length"]) * WITHIN_CLASS[:, None]
    return np.asarray(np.clip((lengths - zero) / (full - zero), 0, 1).mean(axis=1))


def _found(experiment: Experiment[TaggingDesign], tags: Tags) -> Floats:
    """[area] the chance that a fish lives a year with its tag, and that it is found if caught."""

    def true(key: str) -> Floats:
        return true_values(experiment, key, pd.Series(tags.areas))

    scanned = np.where(np.isnan(tags.scanned(1)), true("scanning_rate"), tags.scanned(1))
    kept = (1 - true("initial_loss")) * np.exp(-true("natural_mortality") - true("tag_loss"))
    return np.asarray(kept * scanned * true("detection_rate"))
