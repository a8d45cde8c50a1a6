"""Past assessments. Each is a whole results folder under `past`, which is never written again."""

import json
import shutil
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from closedloop.evaluation.saved import INDEX, Evaluation
from conditioning.data.stock_data import TABLES, StockData
from conditioning.data.stock_settings import KILOGRAMS, MEAN_F, StockSettings
from conditioning.models.kinds import settings_class
from conditioning.settings.earlier import has_earlier_defaults, with_open_power
from conditioning.settings.model import BaseModelSettings
from conditioning.support.held_files import patiently
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import REVISION, atomic, damaged, fingerprint, write_text
from reports.manifest import MANIFEST, Manifest
from reports.results import Results
from setline.results.folder import PAST, REFITS, ResultsFolder
from setline.results.workspace import Workspace

UNFINISHED = ".unfinished"  # a copy has this name until it is whole
LEFT_OUT = ("evaluation/", f"{REFITS}/")  # what can be made again from the rest


@dataclass(frozen=True)
class Saved:
    """An assessment as its results folder records it, whatever its study has since become."""

    results: Results

    @property
    def name(self) -> str:
        return self.results.folder.name

    @property
    def manifest(self) -> Manifest:
        return self.results.manifest

    @property
    def is_fitted(self) -> bool:
        """A run lists its fits only while all of them are whole."""
        return bool(self.manifest.get("fits")) and "estimates" in self.manifest.get("stages", {})

    @property
    def is_quick(self) -> bool:
        return any(fit["quick"] for fit in self.manifest["fits"])

    @property
    def has_advice(self) -> bool:
        return "advice" in self.manifest["stages"]

    @cached_property
    def last_year(self) -> int:
        """That was modelled, which is the year in hand if it had one."""
        try:
            last = int(self.results.inputs["removals"]["year"].max())
            return last + bool(self.results.stock.year_in_hand)
        except InputError:  # which must not stop the run that would mend the table
            rates = next(iter(self.results.fits.values()))["posterior"]["harvest_rate"]
            return int(rates[str(rates.dims[-1])].max())

    @property
    def identity(self) -> str:
        """The same for a folder and its copy."""
        return fingerprint([self.manifest[key] for key in ("fits", "data_hashes", "stages")])

    def differs_from(self, workspace: Workspace) -> bool:
        """Whether the study has other data or other models."""
        study, manifest = workspace.study, self.manifest
        if manifest.get("study_hash") == workspace.study_hash:  # though releases add settings
            return False
        if study.experiments:  # the saved settings hold their results, which the study lacks as yet
            return True
        then = (manifest["data_hashes"], manifest["settings"]["models"])
        return then != (study.data_hashes, study.settings["models"])

    def is_replaced_by(self, workspace: Workspace) -> bool:
        """Whether these are full fits, and fitting the study would make others."""
        study, manifest = workspace.study, self.manifest
        now = (study.seed, study.settings["sampler"], version("setline"))
        then = (manifest["seed"], manifest["settings"]["sampler"], manifest["versions"]["setline"])
        is_older = any(fit.get("revision", 1) != REVISION for fit in manifest["fits"])
        is_other = workspace.quick or is_older or now != then or self.differs_from(workspace)
        return is_other and not self.is_quick

    def data(self, like: StockData) -> StockData:
        """Its tables, with the types of columns that `like` has."""
        inputs = self.results.inputs
        tables = {
            name: _typed_like(table, inputs[name], name) if name in inputs else table.iloc[:0]
            for name, table in like.tables.items()
        }
        return replace(like, stock=self.results.stock, **tables)

    @property
    def settings(self) -> dict[str, Any]:
        """As this release would have saved them."""
        saved: dict[str, Any] = self.manifest["settings"]
        is_earlier = any(map(has_earlier_defaults, self.manifest.get("fits", [])))
        return with_open_power(saved) if is_earlier else saved

    def model_settings(self, model: str, area: str) -> BaseModelSettings:
        try:
            saved = self.settings["models"][model][area]
            return settings_class(saved["kind"]).model_validate(saved)
        except (KeyError, ValueError) as error:
            raise damaged(self.results.folder / MANIFEST, error) from error

    @property
    def operating_models(self) -> dict[str, dict[str, Any]]:
        """Those that its procedures were tested on, if they were."""
        folder = self.results.folder / "evaluation"
        if "performance" in self.manifest["stages"] and (folder / INDEX).is_file():
            return Evaluation(folder).operating_models
        return dict(self.manifest.get("operating_models", {}))

    def comparable(self, estimates: pd.DataFrame, stock: StockSettings) -> pd.DataFrame:
        """Its estimates, without a mean F that is of other ages or weights than this stock's."""
        means = {(s.mean_fishing_ages, s.mean_fishing_weights) for s in (stock, self.results.stock)}
        return estimates if len(means) == 1 else estimates[estimates["quantity"] != MEAN_F]

    def in_unit(self, table: pd.DataFrame, unit: str, columns: list[str]) -> pd.DataFrame:
        """One of its tables, with the rows that are weights converted to another unit."""
        table, own = table.copy(), self.results.stock.unit
        weights = table["unit"] == own
        table[columns] = table[columns].astype(float)
        table.loc[weights, columns] *= KILOGRAMS[own] / KILOGRAMS[unit]
        table.loc[weights, "unit"] = unit
        return table


def _typed_like(like: pd.DataFrame, saved: pd.DataFrame, name: str) -> pd.DataFrame:
    """Either may have extra columns that the other lacks."""
    record = TABLES[name]
    types = record.completed(like).dtypes
    return record.trimmed(record.completed(saved).reindex(columns=types.index).astype(types))


def past_assessments(folder: Path) -> list[Saved]:
    """In order of last year, and within a year in the order that they were archived."""
    places = [path.parent for path in (folder / PAST).glob(f"*/{MANIFEST}")]
    found = [Saved(Results(place)) for place in places if place.name != UNFINISHED]
    found = [saved for saved in found if saved.is_fitted]
    return sorted(found, key=lambda saved: (saved.last_year, len(saved.name), saved.name))


def current_assessment(folder: ResultsFolder) -> Saved | None:
    saved = Saved(Results(folder.path)) if folder.manifest.get("fits") else None
    return saved if saved and saved.is_fitted else None


def archive(saved: Saved, folder: ResultsFolder) -> Saved:
    """Copy an assessment to `past/YEAR`, or `past/YEAR-2` and so on, unless it is there already.

    The copy takes its name only once it is whole. It leaves out the simulated trajectories.
    """
    for kept in past_assessments(folder.path):
        if kept.identity == saved.identity:
            return kept
    place, source = folder.path / PAST / UNFINISHED, ResultsFolder(saved.results.folder)
    if place.exists():
        patiently(place, lambda: shutil.rmtree(place))
    files = {
        stage: [
            name
            for name in names
            if not name.startswith(LEFT_OUT) and (source.path / name).is_file()
        ]
        for stage, names in source.manifest["files"].items()
    }
    if source.damaged_files("report"):
        files["report"] = []
    for stage, names in files.items():
        for name in set(names) & set(source.damaged_files(stage)):
            message = "This was altered after it was saved, so it cannot be kept as a past result."
            remedy = "Restore it from a copy, or delete it to keep the assessment without it."
            raise InputError(Problem(str(source.path / name), "", message, remedy))
    for name in (name for names in files.values() for name in names):
        with atomic(place / name) as partial:
            shutil.copyfile(source.path / name, partial)
    extra = {"files": files, "archived": True, "operating_models": saved.operating_models}
    write_text(place / MANIFEST, json.dumps(source.manifest | extra, indent=1) + "\n")
    name, count = str(saved.last_year), 1
    while place.with_name(name).exists():
        count += 1
        name = f"{saved.last_year}-{count}"
    return Saved(Results(patiently(place, lambda: place.rename(place.with_name(name)))))


def keep_assessment(workspace: Workspace) -> None:
    """Archive saved results of another year, or that gave advice, before new fits replace them."""
    study, saved = workspace.study, current_assessment(workspace.folder)
    if saved is None:
        return
    is_same_year = study.has_data and saved.last_year == study.data.years[-1]
    if not is_same_year or (saved.has_advice and saved.is_replaced_by(workspace)):
        archive(saved, workspace.folder)


def best_of_each_year(past: list[Saved]) -> list[Saved]:
    """The last to be archived, but a full run before a quick one, and then one that gave advice."""
    ranked = sorted(past, key=lambda saved: (not saved.is_quick, saved.has_advice))
    best = {saved.last_year: saved for saved in ranked}
    return [best[year] for year in sorted(best)]


def overlay_stage(workspace: Workspace) -> None:
    """Save the estimates of past assessments beside this one's, for the report."""
    study, past = workspace.study, best_of_each_year(past_assessments(workspace.folder.path))
    past = [saved for saved in past if study.has_data and saved.last_year <= study.data.years[-1]]
    past = [saved for saved in past if "estimates" in saved.results.tables]
    key = fingerprint([(saved.name, saved.identity) for saved in past])
    if not past or not workspace.fits:
        workspace.folder.discard("past")
    elif not workspace.folder.is_current("past", key):
        table = pd.concat([_estimates(saved, study.stock) for saved in past])
        workspace.save("past", {"past_estimates": table}, key=key)


def _estimates(saved: Saved, stock: StockSettings) -> pd.DataFrame:
    table = saved.comparable(saved.results.tables["estimates"], stock)
    table = saved.in_unit(table, stock.unit, ["median", "lower", "upper"])
    table.insert(0, "assessment", saved.name)
    table.insert(1, "last_year", saved.last_year)
    return table
