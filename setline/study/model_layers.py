"""Each model's settings in each area, from the layers of the study file that set them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from conditioning.data.findings import Findings
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.experiments.links import Links
from conditioning.models.kinds import KINDS, find_problems, find_warnings, settings_class
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.terms import TermsSettings
from conditioning.support.problems import InputError, Problem
from conditioning.support.settings import merge
from setline.study.file import Key, StudyFile, given_part, split_key
from setline.study.mistakes import explain

Layers = dict[Key, dict[str, Any]]  # by their place in the study file; later ones win


class Names(NamedTuple):
    """What settings may refer to, including what a selection or a peel has since left out."""

    areas: frozenset[str] = frozenset()
    series: frozenset[str] = frozenset()


def fishing_at_age(table: Any) -> set[str]:
    """The fleets that any layer of a study file gives F at age, even if the file has mistakes."""
    if not isinstance(table, Mapping):
        return set()
    own = {
        name for name, one in table.items() if isinstance(one, Mapping) and "fishing_at_age" in one
    }
    return own.union(*map(fishing_at_age, table.values()))


def model_kinds(file: StudyFile, findings: Findings) -> dict[str, str]:
    """The kind of each model that has a valid one."""
    kinds = {}
    for name, model in file.document.get("models", {}).items():
        kind = model.get("kind")
        findings.problems += [
            file.problem(
                ("models", name, "areas", area, "kind"),
                "A model is of one kind in every area.",
                "Remove this, or add another model.",
            )
            for area, settings in model.get("areas", {}).items()
            if settings.get("kind", kind) != kind
        ]
        if isinstance(kind, str) and kind in KINDS:
            kinds[name] = kind
        else:
            message = f"{quoted(kind)} is no kind of model." if kind else "The model has no kind."
            remedy = suggest(str(kind or ""), KINDS)
            findings.problems.append(file.problem(("models", name, "kind"), message, remedy))
    return kinds


def resolve_model(
    file: StudyFile, model: str, data: StockData | None, links: Links, findings: Findings
) -> dict[str, BaseModelSettings]:
    """The model's settings by area. Without data, every area that the file names is checked."""
    named = [*file.document.get("areas", {}), *file.document["models"][model].get("areas", {})]
    resolved: dict[str, BaseModelSettings] = {}
    problems: dict[Problem, list[str]] = {}
    warnings: dict[Problem, list[str]] = {}
    areas = data.areas if data else ("", *named)
    for area in areas:
        layers = _layers(file.document, model, area)
        merged, faults = links.fill(reduce(merge, layers.values()), model, area if data else None)
        for fault in faults:
            problems.setdefault(_placed(file, layers, model, fault), []).append(area)
        model_class = settings_class(merged["kind"])
        try:
            settings = model_class.model_validate(merged)
        except ValidationError as error:
            findings.problems += [
                file.problem(_origin(layers, model, mistake.key), mistake.message, mistake.remedy)
                for mistake in explain(error, model_class, merged)
            ]
            continue
        if settings.terms:
            settings, unread = _with_source(settings, settings.terms, file.path.parent)
            findings.problems += [one for one in unread if one not in findings.problems]
        resolved[area] = settings
        for check, found in ((find_problems, problems), (find_warnings, warnings)):
            if data and not faults:
                for problem in check(data.for_area(area), settings):
                    found.setdefault(_placed(file, layers, model, problem), []).append(area)
    findings.problems += _once_each(problems, len(areas))
    findings.warnings += _once_each(warnings, len(areas))
    return resolved


def _with_source(
    settings: BaseModelSettings, terms: TermsSettings, folder: Path
) -> tuple[BaseModelSettings, Sequence[Problem]]:
    """With the text of the file that has the user's own terms, and what is wrong with it."""
    try:
        terms = terms.with_source(folder)
    except InputError as error:
        return settings, error.problems
    return settings.model_copy(update={"terms": terms}), terms.problems()


def _layers(document: Mapping[str, Any], model: str, area: str) -> Layers:
    own = dict(document["models"][model])
    by_area = own.pop("areas", {})
    return {
        (): {"fleets": document.get("fleets", {})},
        ("areas", area): document.get("areas", {}).get(area, {}),
        ("models", model): own,
        ("models", model, "areas", area): {**by_area.get(area, {}), "kind": own["kind"]},
    }


def _origin(layers: Layers, model: str, key: Key) -> Key:
    """Where the study file sets a key of the merged settings, or comes nearest to setting it."""
    depths = {place: len(given_part(layer, key)) for place, layer in reversed(layers.items())}
    place = max(depths, key=lambda place: depths[place])
    unset = depths[place] == 0 or key[0] == "kind"
    return (*(("models", model) if unset else place), *key)


def _placed(file: StudyFile, layers: Layers, model: str, problem: Problem) -> Problem:
    if problem.file:
        return replace(problem, message=f"For the model {quoted(model)}: {problem.message}")
    key = _origin(layers, model, split_key(problem.place))
    prefix = "" if key[0] == "models" else f"For the model {quoted(model)}: "
    return file.problem(key, prefix + problem.message, problem.remedy)


def _once_each(found: dict[Problem, list[str]], area_count: int) -> Iterator[Problem]:
    """Name the areas of a problem, unless it is in all of them."""
    for problem, where in found.items():
        areas = dict.fromkeys(where)
        if len(areas) < area_count:
            which = f"area{'s' * (len(areas) > 1)} {listed(areas)}"
            yield replace(problem, message=f"{problem.message.removesuffix('.')} (in {which}).")
        else:
            yield problem


def name_problems(file: StudyFile, names: Names) -> Iterator[Problem]:
    """Settings for an area or a fleet that is in no table would be ignored, so refuse them."""
    areas, series = names
    owners: Layers = {(): file.document}
    owners |= {("models", name): model for name, model in file.document.get("models", {}).items()}
    for place, owner in list(owners.items()):
        for area, settings in owner.get("areas", {}).items():
            owners[(*place, "areas", area)] = settings
            if area not in areas:
                message = f"The removals have no area {quoted(area)}."
                yield file.problem((*place, "areas", area), message, suggest(area, sorted(areas)))
    for place, owner in owners.items():
        for name in owner.get("fleets", {}):
            if name not in series:
                message = f"No table has a fleet or series {quoted(name)}."
                yield file.problem((*place, "fleets", name), message, suggest(name, sorted(series)))
