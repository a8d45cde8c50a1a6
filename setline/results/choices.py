"""The models' automatic choices in a results folder: keeping last year's, and showing them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from conditioning.assessment import Assessment
from conditioning.data.stock_data import WHOLE_STOCK, StockData
from conditioning.models.choices import carried_over, changed_choices, choices_made, completed, hold
from conditioning.operating.aggregates import aggregated_surveys
from conditioning.operating.autocorrelation import fitted_autocorrelations
from conditioning.settings.choices import (
    NO_KEY,
    SCALE,
    Choice,
    Choices,
    from_json,
    recorded_choices,
)
from conditioning.settings.earlier import has_earlier_defaults
from conditioning.support.problems import InputError
from conditioning.support.storage import fingerprint
from reports.results import Results
from setline.results.archive import Saved, best_of_each_year, past_assessments
from setline.results.folder import MANIFEST
from setline.results.workspace import Workspace
from setline.study.loading import Study

COLUMNS = ["model", "area", "key", "choice", "fresh_choice", "kept"]
Key = tuple[str, str]  # model and area


def holding(study: Study, choices: Mapping[Key, Choices]) -> Study:
    """A copy whose models hold these choices, and no others."""
    resolved = {
        model: {area: one.holding(choices.get((model, area), {})) for area, one in areas.items()}
        for model, areas in study.resolved.items()
    }
    return study.model_copy(update={"resolved": resolved})


def saved_choices(saved: Saved, model: str, area: str, like: StockData) -> Choices:
    """Those of a saved fit. Its inputs give again any that an earlier release did not save."""
    entries = {(entry["model"], entry["area"]): entry for entry in saved.manifest["fits"]}
    recorded = from_json(entries[model, area].get("choices", {}))
    if not has_earlier_defaults(entries[model, area]):
        return recorded
    return completed(recorded, saved.data(like).for_area(area), saved.model_settings(model, area))


def earlier_choices(previous: Saved | None, model: str, area: str, study: Study) -> Choices:
    """None unless the previous assessment had this model, of this kind, in this area."""
    entries = previous.manifest["fits"] if previous else []
    if (model, area, study.models[model]) not in [_identity(entry) for entry in entries]:
        return {}
    assert previous is not None
    return saved_choices(previous, model, area, study.data)


def _identity(entry: Mapping[str, Any]) -> tuple[str, str, str]:
    return entry["model"], entry["area"], entry["kind"]


def last_assessment(candidates: Sequence[Saved], study: Study) -> Saved | None:
    """The latest of an earlier year. Failing that, the last of this year that gave advice."""
    if not study.has_data:
        return None
    year = study.data.years[-1]
    earlier = [saved for saved in candidates if saved.last_year < year]
    advised = [saved for saved in candidates if saved.last_year == year and saved.has_advice]
    return next(reversed(best_of_each_year(earlier or advised)), None)


def keeping(
    workspace: Workspace,
    tasks: Sequence[Assessment],
    fits: Mapping[Key, xr.DataTree | None],
    previous: Saved | None,
) -> list[Assessment]:
    """The tasks, each keeping last year's definitions where fresh ones would differ.

    `fits` are those in the folder. Unless `previous` names the assessment to follow, one of this
    year goes on keeping what it kept, even if last year's results have been deleted.
    """
    study, kept = workspace.study, []
    last = previous or last_assessment(past_assessments(workspace.folder.path), study)
    for task in tasks:
        fit = None if previous else fits[task.model, task.area]
        own = recorded_choices(fit) if fit is not None and _is_of_its_year(fit, task) else None
        if fit is not None and own is not None and (last is None or task.is_fitted_by(fit)):
            earlier = _kept(own)
        else:
            earlier = earlier_choices(last, task.model, task.area, study)
        definitions = _kept(carried_over(task.data, task.settings, earlier))
        kept.append(replace(task, settings=task.settings.holding(definitions)))
    return kept


def _is_of_its_year(fit: xr.DataTree, task: Assessment) -> bool:
    year = int(fit["posterior"]["fishing_year"].to_numpy()[-1])
    return bool(year == task.data.years[-1] and fit.attrs["kind"] == task.settings.kind)


def _kept(choices: Choices) -> Choices:
    return {key: choice for key, choice in choices.items() if choice.matters}


def choices_stage(workspace: Workspace, previous: Saved | None = None) -> None:
    """Save the table "choices", and warn of what was kept and of what has changed."""
    folder, study = workspace.folder, workspace.study
    observed = [(cell.model, cell.observation) for cell in study.grid.values()]
    key = fingerprint(workspace.basis([]), observed)
    if not workspace.fits:
        folder.discard("choices")
        return
    if previous is None and folder.is_current("choices", key):
        return
    previous = previous or last_assessment(past_assessments(folder.path), study)
    rows, warnings = [], []
    for model, area in workspace.fits:
        settings = study.model_settings(model, area)
        choices, before = settings.held, earlier_choices(previous, model, area, study)
        rows += [
            (model, area, name, spelled(one.value), spelled(one.fresh), one.matters)
            for name, one in choices.items()
            if not one.is_stated
        ]
        rows += _autocorrelations(workspace, model, area)
        carried = carried_over(study.data.for_area(area), settings, before)
        alike = {name for name, one in carried.items() if not one.matters}
        said = [_kept_warning(name, one) for name, one in _kept(choices).items()]
        said += [
            f"{text} since the assessment of {previous.last_year}, which can move the estimates "
            f"and the limit. {_remedy(name, before[name], before[name].value, 'go back')}"
            for name, text in _changes(before, choices).items()
            if previous and name not in alike
        ]
        warnings += [f"Model {model}, area {area}: {text}" for text in said]
    tables = {"choices": pd.DataFrame(rows, columns=COLUMNS)} if rows else {}
    workspace.save("choices", tables, key=key, warnings=warnings)


def _autocorrelations(workspace: Workspace, model: str, area: str) -> Iterator[tuple[Any, ...]]:
    """Rows for those that an operating model takes from this fit's residuals."""
    study, fit = workspace.study, workspace.fits[model, area]
    own = [cell.observation for cell in study.grid.values() if cell.model == model]
    data, fleets = study.data.for_area(area), study.model_settings(model, area).fleets
    summed = aggregated_surveys(study.data)
    for (table, name), value in fitted_autocorrelations(fit, data, fleets).items():
        if any(one.of_series(table, name, name in summed).autocorrelation is None for one in own):
            key = f"observation.{table}.{name}.autocorrelation"
            yield model, area, key, spelled(value), spelled(value), False


def _kept_warning(name: str, choice: Choice) -> str:
    return (
        f"{name} stays {spelled(choice.value)}, as in the previous assessment, so that the "
        f"estimates keep their meaning. These data alone would choose {spelled(choice.fresh)}. "
        f"{_remedy(name, choice, choice.fresh, 'change it')} "
        "Stating either value ends this warning."
    )


def _remedy(name: str, choice: Choice, value: Any, aim: str) -> str:
    if choice.setting == NO_KEY:
        return "No setting states it."
    if choice.setting not in ("", "reference_fleet"):
        return f"To fix it, state {choice.setting} in the model's settings."
    return f"To {aim}, set {choice.setting or name} = {spelled(value)} in the model's settings."


def _changes(before: Choices, after: Choices) -> dict[str, str]:
    """Of all but the scales of priors, which follow the data, and years that the study states."""
    return {
        name: f"{name} has changed from {spelled(before[name].value)} to {spelled(one.value)}"
        for name in changed_choices(before, after)
        if (one := after[name]).role != SCALE and not one.is_stated
    }


def held_in(task: Assessment, choices: Choices) -> Assessment:
    """A refit that holds another fit's choices, as far as its own data allow."""
    return replace(task, settings=hold(task.data, task.settings, choices))


def not_held(task: Assessment, choices: Choices) -> Iterator[str]:
    for text in _changes(choices, choices_made(task.data, task.settings)).values():
        yield f"{text}, because the full fit's choice does not suit these data."


def held_against_data(task: Assessment, choices: Choices) -> Iterator[str]:
    for name, one in _kept(choices_made(task.data, task.settings)).items():
        if one.role != SCALE and one.fresh != choices[name].fresh:
            yield (
                f"{name} is held at {spelled(one.value)}, as in the study's own fit. This run's "
                f"data alone would choose {spelled(one.fresh)}."
            )


def summary_lines(study: Study, folder: Path) -> Iterator[str]:
    """What a fit into this results folder would choose, for `setline check`."""
    previous = _last_in(folder, study)
    for model, areas in study.resolved.items():
        for area, settings in areas.items():
            data, earlier = study.data.for_area(area), earlier_choices(previous, model, area, study)
            kept = _kept(carried_over(data, settings, earlier))
            made = choices_made(data, settings.holding(kept))
            if made := {name: one for name, one in made.items() if not one.is_stated}:
                where = "" if area == WHOLE_STOCK else f" in area {area}"
                yield from ("", f"Chosen from the data for the model {model}{where}")
            for name, one in made.items():
                note = f"  (kept from before; these data alone give {spelled(one.fresh)})"
                yield f"  {name} = {spelled(one.value)}{note * one.matters}"


def _last_in(folder: Path, study: Study) -> Saved | None:
    try:
        current = [Saved(Results(folder))] if (folder / MANIFEST).is_file() else []
        fitted = [saved for saved in current if saved.is_fitted]
        return last_assessment([*past_assessments(folder), *fitted], study)
    except InputError:
        return None  # the commands that use the folder report what is wrong with it


def spelled(value: Any) -> str:
    """As the study file would have it, to four figures."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {spelled(one)}' for key, one in value.items())} }}"
    if isinstance(value, float):
        return f"{float(f'{value:.4g}'):.12g}"
    return json.dumps(value, ensure_ascii=False)
