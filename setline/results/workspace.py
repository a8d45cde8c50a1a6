"""What every command works with: a study, its results folder and the means to run tasks."""

import json
import platform
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from closedloop.procedures.rules.own import OwnSettings
from conditioning.settings.terms import TermsSettings
from conditioning.support.own_code.files import changed_files, take_files
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import REVISION, fingerprint, read_tree, write_table
from conditioning.support.tasks import Runner
from setline.results.folder import UNFINISHED, ResultsFolder, Writer
from setline.study.loading import Study

PACKAGES = ("setline", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "xarray")
# The keys that operating models have gained.
_SINCE_REVISION_2 = {"conditioning": {"fishing"}, "observation": {"lengths"}}

Fits = dict[tuple[str, str], xr.DataTree]  # by model and area


@dataclass
class Workspace:
    study: Study
    folder: ResultsFolder
    runner: Runner
    quick: bool
    fits: Fits = field(default_factory=dict)  # set by `fit_stage` or `load_fits`

    @property
    def study_hash(self) -> str:
        """Of the data and the study file as written, so the same in every release."""
        written = {key: value for key, value in self.study.file.document.items() if key != "seed"}
        return fingerprint(self.study.data_hashes, written)

    def basis(self, sections: Sequence[str]) -> str:
        """A hash of the data, the saved fits and these sections of the study."""
        study = self.study
        # As text, because the order of sectors matters. A hypothesis can state a default, and so
        # undo what its operating model states, which shows only in the grid.
        chosen = json.dumps(_chosen(study.settings, sections))
        grid = study.grid if "hypotheses" in sections else None
        label = filter(None, [study.stock.spawning_unit])  # which is in the tables, and no fit
        return fingerprint(study.data_hashes, self._fit_fingerprints, chosen, grid, *label)

    @property
    def _fit_fingerprints(self) -> list[str]:
        manifest = self.folder.manifest
        entries = [*manifest.get("fits", []), *manifest.get("experiments", [])]
        return [entry["fingerprint"] for entry in entries]

    def edited_files(self, stage: str) -> list[str]:
        """The user's code behind a saved stage, and what that read, if it has changed since."""
        manifest = self.folder.manifest
        record = manifest["stages"].get(stage, {})
        edited = changed_files(record.get("files_read", []), self.study.folder)
        if "procedures" in record.get("sections", []):
            for name, saved in manifest["settings"]["procedures"].items():
                rule = getattr(self.study.procedures.get(name), "rule", None)
                if isinstance(rule, OwnSettings) and rule.source != saved["rule"].get("source"):
                    edited.append(rule.file)
        if stage == "estimates":
            edited += self._edited_terms()
        return list(dict.fromkeys(edited))

    def _edited_terms(self) -> Iterator[str]:
        for model, areas in self.folder.manifest["settings"]["models"].items():
            for area, saved in areas.items():
                now = self.study.resolved.get(model, {}).get(area)
                if "terms" in saved and now and now.terms:
                    then = TermsSettings.model_validate(saved["terms"])
                    yield from [now.terms.file] * (then.source != now.terms.source)
                    yield from then.edited_files(self.study.folder)

    def _still_stands(self, stage: str) -> bool:
        """Whether a saved stage is of the study as it now is, and has all of its files."""
        folder, manifest = self.folder, self.folder.manifest
        record = manifest["stages"][stage]
        files = [folder.path / name for name in manifest["files"].get(stage, [])]
        if record == UNFINISHED or self.edited_files(stage) or not all(map(Path.is_file, files)):
            return False
        sections, basis = record["sections"], self.basis(record["sections"])
        revision = record.get("revision", 1)
        is_upgraded = revision < REVISION and manifest.get("study_hash") == self.study_hash
        if is_upgraded and record["basis"] == self._earlier_basis(sections, revision):
            record["basis"] = basis  # an upgrade alone removes no results
        return bool(record["basis"] == basis)

    def _earlier_basis(self, sections: Sequence[str], revision: int) -> str:
        """As an earlier release, which had fewer settings, gave it for those that it saved."""
        study = self.study
        shared = study.data_hashes, self._fit_fingerprints
        saved = _chosen(self.folder.manifest["settings"] | {"seed": study.seed}, sections)
        if revision == 1:
            return fingerprint(*shared, saved)
        grid = {
            name: one.model_dump(mode="json", exclude=_SINCE_REVISION_2)
            for name, one in study.grid.items()
        }
        return fingerprint(*shared, json.dumps(saved), grid if "hypotheses" in sections else None)

    def describe_study(self) -> None:
        """Record the study in the folder, and remove what was built on another version of it."""
        folder, study = self.folder, self.study
        folder.discard_if_damaged("report")
        for stage in list(folder.manifest["files"]):
            if "basis" in folder.manifest["stages"].get(stage, {}) and not self._still_stands(
                stage
            ):
                folder.discard("report")
                folder.discard(stage)
        key = fingerprint(study.data_hashes, study.data.outside_estimates)
        if not folder.is_current("inputs", key):
            tables = {name: table for name, table in study.data.tables.items() if len(table)}
            files = _table_writers("inputs", tables)
            folder.save("inputs", files, fingerprint=key)
        folder.update(
            settings=study.settings,
            study_hash=self.study_hash,
            seed=study.seed,
            data_hashes=study.data_hashes,
            versions={name: version(name) for name in PACKAGES}
            | {"python": platform.python_version()},
        )
        self._gather()

    def save(
        self,
        stage: str,
        tables: Mapping[str, pd.DataFrame],
        *,
        sections: Sequence[str] = (),
        key: str = "",
        files: Mapping[str, Writer] | None = None,
        warnings: Iterable[str] = (),
        converged: bool = True,
    ) -> None:
        """Save a stage as `tables/NAME.csv` and other files, each row marked with its warning.

        It is removed when the data, the fits or one of `sections` changes, or a file that the
        user's code read for it. `key` is for `folder.is_current`. `converged` is false if a fit
        that the stage made itself failed.
        """
        self.folder.discard("report")
        failed = stage != "weights" and self._rests_on_a_failure(sections)
        marked = {name: self.marked(table, failed) for name, table in tables.items()}
        self.folder.save(
            stage,
            {**_table_writers("tables", marked), **(files or {})},
            fingerprint=key,
            sections=list(sections),
            basis=self.basis(sections),
            files_read=take_files() if "procedures" in sections else [],
            warnings=list(warnings),
            converged=converged,
            quick=self.quick,
        )
        self._gather()

    def _rests_on_a_failure(self, sections: Sequence[str]) -> bool:
        """Whether these sections use movement or model weights from a fit that failed."""
        weights = self.folder.manifest["stages"].get("weights", {})
        fitted = self.study.weights.chosen in ("stacking", "evidence")
        if "weights" in sections and fitted and not weights.get("converged", True):
            return True
        return "operating_models" in sections and bool(self.study.links.failed_movement())

    def marked(self, table: pd.DataFrame, failed: bool = False) -> pd.DataFrame:
        """The table with a last column that warns of what each row was built on.

        A row rests on the fits of its `model` and `area`, or on all where it names none. What a
        `warning` column already says is kept. `failed` marks every row as unconverged.
        """
        fits = self.folder.manifest.get("fits", [])
        models, areas = ({entry[key] for entry in fits} for key in ("model", "area"))

        def warning(model: str, area: str, given: str) -> str:
            used = [
                entry
                for entry in fits
                if (model not in models or entry["model"] == model)
                and (area not in areas or entry["area"] == area)
            ]
            marks = {
                "unconverged": failed or not all(entry["converged"] for entry in used),
                "quick run": self.quick or any(entry["quick"] for entry in used),
                **dict.fromkeys(self.study.stock.marks, True),
            }
            said = [*filter(None, given.split("; ")), *(mark for mark in marks if marks[mark])]
            return "; ".join(dict.fromkeys(said))

        keys = table.reindex(columns=["model", "area", "warning"]).astype(object).fillna("")
        rows = list(keys.itertuples(index=False, name=None))
        found = {row: warning(*row) for row in set(rows)}
        bare = table.drop(columns="warning", errors="ignore")
        return bare.assign(warning=[found[row] for row in rows])

    def _gather(self) -> None:
        manifest = self.folder.manifest
        records = [*manifest["stages"].values(), *manifest.get("fits", [])]
        said = [str(warning) for warning in self.study.warnings]
        said = [text.replace(str(self.study.path), self.study.path.name) for text in said]
        said += [text for record in records for text in record.get("warnings", [])]
        self.folder.update(
            warnings=list(dict.fromkeys(said)),
            quick=any(record.get("quick") for record in records),
            converged=all(record.get("converged", True) for record in records),
        )

    def saved_fit(self, file: str) -> xr.DataTree | None:
        path = self.folder.path / file
        return read_tree(path) if path.exists() else None

    def matching_fits(
        self, inputs: Mapping[str, str | Callable[[xr.DataTree], bool]], changed: str
    ) -> list[xr.DataTree]:
        """The fits in these files, which must have these `inputs` or pass these tests.

        If one does not, `changed` says why.
        """
        fits, problems = [], []
        for file, wanted in inputs.items():
            fit = self.saved_fit(file)
            if fit is not None and (
                wanted(fit) if callable(wanted) else fit.attrs.get("inputs") == wanted
            ):
                fits.append(fit)
                continue
            message = "There is no saved fit here." if fit is None else changed
            remedy = "Run setline fit first, or setline run."
            problems.append(Problem(str(self.folder.path / file), "", message, remedy))
        if problems:
            raise InputError(problems)
        return fits


def _section(settings: Mapping[str, Any], name: str) -> Any:
    """A whole section, or one key of it, as "advice.past_limits"."""
    section, _, key = name.partition(".")
    return settings[section].get(key) if key else settings.get(section)


def _chosen(settings: Mapping[str, Any], sections: Sequence[str]) -> dict[str, Any]:
    """A key that is saved only if it is stated is left out, as earlier releases left it."""
    keys = (name.partition(".") for name in sections)
    absent = {
        f"{section}.{key}" for section, _, key in keys if key and key not in settings[section]
    }
    return {name: _section(settings, name) for name in ("stock", *sections) if name not in absent}


def _table_writers(place: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, Writer]:
    return {f"{place}/{name}.csv": partial(write_table, table=tables[name]) for name in tables}
