"""Experiments made from data frames, and their posteriors at the mode."""

import numpy as np
import pandas as pd
import tomli_w

import setline
from conditioning.engine.density import Density
from conditioning.experiments.experiment import Experiment
from conditioning.experiments.settings import MarkRecapture
from conditioning.experiments.task import model_module
from conditioning.sampling.mode import find_mode
from setline.study.examples import example_folder

TAGGING = {
    "kind": "mark-recapture",
    "scanning_rate": 0.4,
    "detection_rate": 0.92,
    "natural_mortality": 0.15,
    "tag_loss": 0.05,
    "growth": 3,
    "zero_length": 70,
    "full_length": 120,
}


def write_experiment(folder, keys, **tables):
    """A study of one experiment, "trial"."""
    for name, table in tables.items():
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (folder / f"{name}.csv").write_text(text)
    files = {name: f"{name}.csv" for name in tables}
    study = {"stock": {"name": "Test", "unit": "t"}, "experiments": {"trial": files | keys}}
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder


def experiment(folder, keys, **tables):
    return setline.load_study(write_experiment(folder, keys, **tables)).links.experiments["trial"]


def at_mode(one, *names):
    """The named variables at the mode, and in draws from the normal approximation there."""
    density = Density(model_module(one.kind).build(one))
    mode = find_mode(density)
    assert mode.converged
    points = np.random.default_rng(1).multivariate_normal(mode.point, mode.covariance, 4000)
    values = density.evaluate(names, np.vstack([mode.point, points]))
    return {name: (draws[0], draws[1:]) for name, draws in values.items()}


def paper_design(**changes):
    study = setline.load_study(example_folder("tagging-design"))
    changes = {f"experiments.pit-2003.{key}": value for key, value in changes.items()}
    return study.changed(changes).links.experiments["pit-2003"]


def evenly_fished(design):
    subareas = design.tables["subareas"].assign(fishing=1.0)
    return Experiment(design.name, design.settings, design.tables | {"subareas": subareas})


def as_observed(design, world, counts):
    """The mark-recapture experiment whose recoveries were these counts [group, outcome]."""
    tags = world.tags
    recoveries = pd.DataFrame(
        {"release_area": group.area, "release_year": 2003, "length": group.length}
        | {"area": area, "year": 2004, "recovered": count}
        for group, row in zip(tags.groups.itertuples(), counts, strict=True)
        for area, count in zip(tags.areas, row[1:-1], strict=True)
    )
    shared = design.settings.model_dump(include=set(TAGGING) - {"kind"})
    pairs = [(tags.areas[one], tags.areas[other]) for one, other in np.argwhere(tags.neighbours)]
    settings = MarkRecapture(
        kind="mark-recapture",
        releases="releases",
        recoveries="recoveries",
        neighbours=pairs,
        **shared,
    )
    tables = {"releases": tags.groups.assign(year=2003), "recoveries": recoveries}
    return Experiment("observed", settings, tables)
