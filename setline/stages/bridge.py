"""The bridge from last year's assessment to this one: a refit for each source that changed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from conditioning.assessment import Assessment
from conditioning.data.changes import changed_sources, data_changes, with_source
from conditioning.data.checks.checking import checked
from conditioning.data.findings import Findings
from conditioning.data.stock_data import StockData
from conditioning.diagnostics.retrospective import estimates_with_errors
from conditioning.models.choices import changed_choices, choices_made
from conditioning.models.kinds import find_problems
from conditioning.settings.choices import Choices
from reports.manifest import Manifest
from reports.results import Results
from reports.topics.methods import flatten
from setline.results.archive import Saved
from setline.results.choices import Key, earlier_choices, held_in, saved_choices
from setline.results.workspace import Workspace
from setline.stages.fit import assessments
from setline.stages.refits import Refit, run_refits

PREVIOUS, SETTINGS, REFIT = "previous assessment", "settings", "refit of the same data"
AUTOMATIC, ASSUMED = "automatic settings", "assumption for the year in hand"
TERMS = "own terms"
AMOUNTS = ["median", "lower", "upper", "mcse"]


@dataclass(frozen=True)
class _Step:
    source: str
    assessment: Assessment


def bridge_stage(workspace: Workspace, previous: Saved) -> None:
    """Save what changed, and each model's estimates as the changes are made one after another."""
    study, wanted = workspace.study, assessments(workspace.study, workspace.quick)
    before = previous.data(study.data)
    bridged = [task for task in wanted if (task.model, task.area) in previous.results.fits]
    plans = [_plan(previous, before.for_area(task.area), task, workspace) for task in bridged]
    # The last step of each bridge is this year's own fit.
    refits = [Refit(step.assessment) for plan in plans for step in plan[:-1]]
    summaries = run_refits(workspace, "Bridge", refits)
    remaining, parts, warnings = iter(summaries), [], list(_notes(previous, before, wanted))
    for task, plan in zip(bridged, plans, strict=True):
        parts.append(_labelled(_first(previous, task), 0, PREVIOUS))
        for position, step in enumerate(plan[:-1], start=1):
            summary = next(remaining)
            rows = summary.estimates.assign(warning=summary.mark)
            parts.append(_labelled(rows, position, step.source))
            if summary.advice and not workspace.quick:
                which = f'step "{step.source}" of model {task.model}, area {task.area}'
                warnings.append(f"The bridge {which} is UNCONVERGED. {summary.advice}")
        rows = estimates_with_errors(workspace.fits[task.model, task.area], study.stock)
        parts.append(_labelled(rows.assign(warning=""), len(plan), plan[-1].source))
    tables = {"data_changes": data_changes(before, study.data)}
    if parts:
        tables["bridge"] = pd.concat(parts, ignore_index=True)
    workspace.folder.discard("bridge")
    workspace.folder.update(previous=previous.name)
    workspace.save(
        "bridge",
        tables,
        warnings=warnings,
        converged=not any(summary.advice for summary in summaries),
    )
    # Apart, because any section can make this list stale, and the bridge needs only the fits.
    earlier = {key: saved_choices(previous, *key, study.data) for key in previous.results.fits}
    now = {(task.model, task.area): task.settings.held for task in wanted}
    manifests = (
        _with_choices(previous.manifest | {"settings": previous.settings}, earlier),
        _with_choices(workspace.folder.manifest, now),
    )
    changes = {"setting_changes": setting_changes(*manifests)}
    workspace.save("setting changes", changes, sections=list(study.settings))


def _with_choices(manifest: Manifest, choices: Mapping[Key, Choices]) -> Manifest:
    """With each automatic choice among the settings, in place of the key that leaves it open."""
    chosen = {
        f"models.{model}.{area}.{key}": choice.value
        for (model, area), made in choices.items()
        for key, choice in made.items()
    }
    return manifest | {"settings": manifest["settings"] | chosen}


def setting_changes(before: Manifest, after: Manifest) -> pd.DataFrame:
    """Between two manifests, with defaults filled in, so that a changed default shows too."""
    old, new = (
        flatten({**one["settings"], "versions": one["versions"]}) for one in (before, after)
    )
    rows = [(key, old.get(key, ""), new.get(key, "")) for key in {**old, **new}]
    return pd.DataFrame([row for row in rows if row[1] != row[2]], columns=["key", "was", "now"])


def _plan(previous: Saved, data: StockData, last: Assessment, workspace: Workspace) -> list[_Step]:
    """A change that cannot be fitted without the next one is made together with it.

    Last year's automatic choices are held until every other change is made.
    """
    if data.stock.units != last.data.stock.units:
        return [_Step("all changes", last)]
    settings = previous.model_settings(last.model, last.area)
    task, steps = replace(last, data=data, settings=settings), []
    release = previous.manifest["versions"]["setline"]
    if release != workspace.folder.manifest["versions"]["setline"] or previous.is_quick:
        steps.append(_Step(REFIT, task))
    then, now = (one.model_dump(mode="json") for one in (settings, last.settings))
    if changed := {key for key in then | now if then.get(key) != now.get(key)}:
        source = TERMS if changed == {"terms"} else SETTINGS
        steps.append(_Step(source, replace(task, settings=last.settings)))
    steps += [_Step(name, replace(last, data=one)) for name, one in _data_steps(data, last.data)]
    earlier = earlier_choices(previous, last.model, last.area, workspace.study)
    held, made = last.settings.held | earlier, earlier
    plan, waiting = list[_Step](), []
    for step in steps:
        waiting.append(step.source)
        is_same_kind = step.assessment.settings.kind == last.settings.kind
        terms = step.assessment.settings.terms
        if terms and terms.edited_files(workspace.study.folder):
            continue  # last year's terms cannot be made again from this year's files
        if sound := _sound(step.assessment, held if is_same_kind else {}):
            before, made = made, choices_made(sound.data, sound.settings)
            # A choice that no longer suits the data has to change with them.
            is_forced = step.source not in (SETTINGS, TERMS) and changed_choices(before, made)
            plan.append(_Step(" + ".join(waiting + [AUTOMATIC] * bool(is_forced)), sound))
            waiting = []
    if changed_choices(made, last.settings.held):
        waiting.append(AUTOMATIC)
    elif plan and not waiting:
        waiting = [plan.pop().source]
    return [*plan, _Step(" + ".join(waiting) or REFIT, last)]


def _data_steps(data: StockData, after: StockData) -> Iterator[tuple[str, StockData]]:
    """The year in hand moves on with the removals, which replace what was assumed of the last."""
    sources, then = changed_sources(data, after), {"year_in_hand": data.stock.year_in_hand}
    data = replace(data, stock=after.stock.model_copy(update=then))
    if data.catch_years[-1] == after.catch_years[-1] and data.assumed != after.assumed:
        data = replace(data, stock=after.stock)
        yield ASSUMED, data
    for source in sources:
        is_catch = source.table == "numbers_at_age" and source.series in after.fishing_fleets
        if source.table == "removals" or is_catch:
            data = replace(data, stock=after.stock)
        data = with_source(data, source, after)
        yield source.name, data


def _sound(task: Assessment, choices: Choices) -> Assessment | None:
    """With its tables in order and these choices held, if it passes the checks of a study."""
    findings = Findings()
    with findings.catching():
        task = held_in(replace(task, data=checked(task.data, findings)), choices)
        findings.problems += find_problems(task.data, task.settings)
    return None if findings.problems else task


def _first(previous: Saved, task: Assessment) -> pd.DataFrame:
    """Last year's own estimates, with their own marks."""
    key = (task.model, task.area)
    # A fresh shelf, so that the fit is not kept in memory.
    fit = Results(previous.results.folder).fits[key]
    rows = previous.comparable(estimates_with_errors(fit, previous.results.stock), task.data.stock)
    mark = previous.results.tables["diagnostics"].set_index(["model", "area"])["warning"][key]
    return previous.in_unit(rows, task.data.stock.unit, AMOUNTS).assign(warning=mark)


def _labelled(rows: pd.DataFrame, step: int, source: str) -> pd.DataFrame:
    rows.insert(2, "step", step)
    rows.insert(3, "source", source)
    return rows


def _notes(previous: Saved, before: StockData, wanted: list[Assessment]) -> Iterator[str]:
    if before.stock.units != wanted[0].data.stock.units:
        yield "The units have changed since the previous assessment, so the bridge is one step."
    now, then = [(task.model, task.area) for task in wanted], list(previous.results.fits)
    for model, area in (key for key in now if key not in then):
        yield f"Model {model} in area {area} is new, so it has no bridge."
    for model, area in (key for key in then if key not in now):
        yield f"Model {model} in area {area} was in the previous assessment, and is not in this."
