"""Turns the results that a study names into priors, observations and movement matrices.

Until an experiment is fitted its results are stand-ins, which serve only to check the study.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.suggestions import quoted, suggest
from conditioning.experiments.experiment import AnyExperiment, Experiment, Other
from conditioning.experiments.layouts import returns_of, sets_of
from conditioning.experiments.settings import (
    GearCalibration,
    TagSelectivity,
    kind_name,
)
from conditioning.experiments.tags import class_width
from conditioning.models.kinds import kind_named
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem

PASSED_ON = (
    *("harvest_rate", "start_of_year_harvest_rate", "full_length", "growth", "natural_mortality"),
    *("movement", "selectivity", "gear_factor"),
)
OWN_RATES = "own_rates"  # an attribute that the first release's fits of experiments lack
MOVEMENT = "movement"
_STAND_IN = {"distribution": "lognormal", "median": 1.0, "sd": 0.1}

Table = dict[str, Any]


@dataclass(frozen=True)
class Evidence:
    """What the rest of a study needs of an experiment's fit."""

    inputs: str
    fingerprint: str
    advice: str  # empty if the fit passed its checks
    posterior: xr.Dataset
    own_rates: bool = True  # false if the assessments saved with it took its rates as all fleets'

    @classmethod
    def of(cls, fit: xr.DataTree) -> "Evidence":
        posterior = fit["posterior"].to_dataset() if "posterior" in fit.children else xr.Dataset()
        kept = posterior[[name for name in PASSED_ON if name in posterior]]
        identity = fit.attrs["inputs"], fit.attrs["fingerprint"]
        return cls(*identity, str(fit.attrs["advice"]), kept, OWN_RATES in fit.attrs)

    def draws(self, name: str) -> Floats:
        """With chains and draws as one leading axis."""
        values = self.posterior[name].to_numpy()
        return values.reshape(-1, *values.shape[2:])


class Use(NamedTuple):
    experiment: str
    model: str  # empty for every model
    area: str  # empty for none: the use is an operating model's
    purpose: str
    summary: str


@dataclass
class Links:
    """A study's experiments, the results known so far, and what the study does with them."""

    declared: tuple[str, ...] = ()
    experiments: dict[str, AnyExperiment] = field(default_factory=dict)  # those without problems
    evidence: dict[str, Evidence] = field(default_factory=dict)
    uses: list[Use] = field(default_factory=list)

    @property
    def pending(self) -> list[str]:
        """Experiments that the study uses, and that have not been fitted."""
        used = dict.fromkeys(use.experiment for use in self.uses)
        return [name for name in used if name not in self.evidence]

    def behind(self, model: str, area: str) -> list[str]:
        """The experiments that a fit rests on."""
        uses = (use for use in self.uses if use.model in ("", model) and use.area == area)
        return list(dict.fromkeys(use.experiment for use in uses))

    def failed(self, names: list[str]) -> list[str]:
        return [name for name in names if name in self.evidence and self.evidence[name].advice]

    def failed_movement(self) -> list[str]:
        return self.failed(self.behind("", ""))

    def doubt(self, model: str, area: str) -> str:
        failed = map(quoted, self.failed(self.behind(model, area)))
        return " ".join(
            f"It rests on the experiment {name}, which is unconverged." for name in failed
        )

    def find(self, name: object, kind: type[Other], place: str) -> Experiment[Other] | None:
        """None for one whose own problems have been reported."""
        if name not in self.declared:
            remedy = suggest(str(name), self.declared) if self.declared else "Add [experiments]."
            raise InputError(Problem("", place, f"There is no experiment {quoted(name)}.", remedy))
        if (found := self.experiments.get(str(name))) is None:
            return None
        if (experiment := found.of_kind(kind)) is None:
            message = f"The experiment {quoted(name)} does not measure this."
            raise InputError(Problem("", place, message, f'Name one of kind "{kind_name(kind)}".'))
        return experiment

    def fill(self, settings: Table, model: str, area: str | None) -> tuple[Table, list[Problem]]:
        """A model's settings with priors where they name experiments. `area` may be unknown."""
        settings, problems = deepcopy(settings), list[Problem]()
        for owner, key, place in _references(settings):
            is_curve = owner is settings["fleets"].get(place[1])
            reference = _Reference(self, owner[key], place, model, area)
            try:
                if is_curve and not kind_named(settings["kind"]).has_selectivity:
                    self.find(owner[key]["experiment"], TagSelectivity, reference.place)
                    owner[key] = None
                else:
                    owner[key] = reference.curve() if is_curve else reference.ratio()
            except InputError as error:
                problems += error.problems
                owner[key] = {"kind": "flat"} if is_curve else 1.0
        return settings, problems


def _references(settings: Table) -> Iterator[tuple[Table, str, tuple[str, ...]]]:
    """Each table that names an experiment: its owner, its key there and its whole key."""

    def tables(owner: Any) -> Table:
        return {k: v for k, v in owner.items() if isinstance(v, dict)} if owner else {}

    for name, fleet in tables(settings.get("fleets")).items():
        if "experiment" in tables(fleet).get("selectivity", ()):
            yield fleet, "selectivity", ("fleets", name, "selectivity")
        for part, ratios in tables(tables(fleet).get("catchability")).items():
            for key, ratio in tables(ratios).items():
                if part in ("steps", "gears") and "experiment" in ratio:
                    yield ratios, key, ("fleets", name, "catchability", part, str(key))


@dataclass(frozen=True)
class _Reference:
    links: Links
    keys: Mapping[str, Any]
    key: tuple[str, ...]
    model: str
    area: str | None

    @property
    def place(self) -> str:
        return ".".join(f'"{part}"' if "." in part else part for part in self.key)

    def refuse(self, key: str, message: str, remedy: str) -> InputError:
        return InputError(Problem("", f"{self.place}.{key}", message, remedy))

    def choose(self, key: str, default: str | None, known: list[str]) -> str:
        name = self.keys.get(key, default)
        if name is None or str(name) not in known:
            what = "area" if key == "area" else "gear"
            message = f"The experiment has no {what} {quoted(name)}."
            message = "This is missing." if name is None else message
            raise self.refuse(key, message, f"Set {key}. {suggest(str(name or ''), known)}")
        return str(name)

    def source_area(self, rows: pd.DataFrame) -> str:
        areas = rows["area"].unique().tolist()
        return self.choose("area", areas[0] if areas == ["all"] else self.area, areas)

    def record(self, experiment: AnyExperiment, value: str) -> None:
        self.links.uses.append(Use(experiment.name, self.model, self.area or "", self.place, value))

    def ratio(self) -> Table:
        """The catch rate with `gear` over that with `over`."""
        allowed = ("experiment", "gear", "over", "area")
        for key in self.keys:
            if key not in allowed:
                raise self.refuse(key, "Setline has no such key here.", suggest(key, allowed))
        place = f"{self.place}.experiment"
        experiment = self.links.find(self.keys["experiment"], GearCalibration, place)
        if experiment is None or self.area is None:
            return _STAND_IN
        rows = sets_of(experiment)
        area = self.source_area(rows)
        gears = rows.loc[rows["area"] == area, "gear"].unique().tolist()
        gear = self.choose("gear", self.key[-1] if self.key[-2] == "gears" else None, gears)
        over = self.choose("over", experiment.settings.reference_gear, gears)
        if gear == over:
            raise self.refuse("over", "A gear is compared with itself.", "Name the other gear.")
        prior = _STAND_IN
        if evidence := self.links.evidence.get(experiment.name):
            here, named = (evidence.posterior[f"gears_{x}"].to_numpy() for x in ("area", "gear"))
            logs = np.log(evidence.draws("gear_factor"))[:, here == area]
            named = named[here == area]
            prior = _lognormal(logs[:, named == gear] - logs[:, named == over])
        summary = f"median {prior['median']:.3g}, log sd {prior['sd']:.2g}"
        self.record(experiment, f"{gear} over {over}: {summary}")
        return prior

    def curve(self) -> Table:
        """Straight lines between the classes of length, from 0 one class below the shortest."""
        for key in ("lengths", "values", "correlation"):
            if key in self.keys:
                raise self.refuse(key, "The experiment supplies this.", "Remove one of the two.")
        if self.keys.get("kind", "length-linear") != "length-linear":
            raise self.refuse("kind", "The experiment supplies the curve.", "Remove kind.")
        place = f"{self.place}.experiment"
        experiment = self.links.find(self.keys["experiment"], TagSelectivity, place)
        own = {key: value for key, value in self.keys.items() if key not in ("experiment", "area")}
        own["kind"] = "length-linear"
        if experiment is None or self.area is None:
            return own | {"lengths": [0, 1], "values": [1, 1]}
        rows = returns_of(experiment)
        area = self.source_area(rows)
        lengths = np.unique(rows.loc[rows["area"] == area, "length"])
        free = lengths != experiment.settings.reference_length
        priors = [_STAND_IN] * lengths.size
        if evidence := self.links.evidence.get(experiment.name):
            here = evidence.posterior["size_area"].to_numpy() == area
            logs = np.log(evidence.draws("selectivity"))[:, here]
            priors = [_lognormal(column) for column in logs.T]
            own["correlation"] = np.atleast_2d(np.corrcoef(logs[:, free].T)).round(6).tolist()
        values = [prior if is_free else 1.0 for prior, is_free in zip(priors, free, strict=True)]
        foot = max(float(lengths[0]) - class_width(lengths), 0.0)
        span = f"from {lengths[0]:g} to {lengths[-1]:g}"
        self.record(experiment, f"a joint prior on {lengths.size} lengths {span}")
        return own | {"lengths": [foot, *lengths.tolist()], "values": [0.0, *values]}


def _lognormal(logs: Floats) -> Table:
    """With the mean and spread of these logs."""
    median, sd = rounded(np.exp(logs.mean())), rounded(logs.std())
    return {"distribution": "lognormal", "median": median, "sd": sd}


def rounded(value: float) -> float:
    """So that saved draws give the same settings, and so the same fits, on any machine."""
    return float(f"{value:.6g}")
