"""Writes the report: one self-contained page, and each of its figures and tables as a file."""

import base64
import hashlib
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from conditioning.support import storage
from conditioning.support.problems import InputError, Problem
from conditioning.support.tasks import Runner
from reports import evaluation, lookup, marks
from reports.charts import FORMATS
from reports.contents import SECTIONS, Section
from reports.continuity import surprises
from reports.disagreements import disagreements
from reports.figures.procedures import symbols
from reports.fonts import undrawn_message
from reports.rendering import Shown, render
from reports.results import Results
from reports.units import UNITS, unit_problems
from reports.wording import DASH, area_name, count, listing, operating_model_name


def check_options(formats: Sequence[str], unit: str | None) -> None:
    """Raise InputError for a format or unit that the report does not have."""
    remedy = f"Choose from {', '.join(FORMATS)}."
    problems = [
        Problem("", "formats", f"{kind!r} is not a format for figures.", remedy)
        for kind in ([formats] if isinstance(formats, str) else formats)
        if kind not in FORMATS
    ]
    if problems := problems + unit_problems(unit):
        raise InputError(problems)


def write_report(
    folder: str | os.PathLike[str],
    formats: Sequence[str] = ("png",),
    unit: str | None = None,
    runner: Runner | None = None,
    save: Callable[[Mapping[str, bytes]], None] | None = None,
) -> Path:
    """Report on a results folder, and return the page's path.

    `formats` are those of the figures' files, and `unit` is the unit of weight to show. `save`
    is handed every file by its path in the folder, to write them in place of this function.
    """
    check_options(formats, unit)
    results = Results(folder)
    formats = [formats] if isinstance(formats, str) else list(dict.fromkeys(formats))
    # The sections read the folder, which a cluster's workers may not share.
    local = Runner(runner.workers, progress=runner.progress) if runner else Runner()
    built = local.collect("Report", partial(_build, results, formats, unit), SECTIONS)
    sections = [(section, shown) for section, shown in zip(SECTIONS, built, strict=True) if shown]
    undrawn = {label for shown in built for one in shown for label in one.undrawn}
    cautions = [undrawn_message(undrawn)] if undrawn else []
    page = _page(results, sections, unit, cautions)
    files = {path: body for shown in built for one in shown for path, body in one.files.items()}
    files[results.report.name] = page.encode()
    if save:
        save(files)
    else:
        for name, body in files.items():
            storage.write_bytes(results.folder / name, body)
    for caution in cautions:
        logging.getLogger("setline").warning("Warning: %s", caution)
    return results.report


def _build(
    results: Results, formats: Sequence[str], unit: str | None, section: Section
) -> list[Shown]:
    blocks = (block for topic in section.topics for block in topic(results, unit))
    return [shown for block in blocks for shown in render(block, formats)]


def _page(
    results: Results,
    sections: list[tuple[Section, list[Shown]]],
    unit: str | None,
    added: list[str],
) -> str:
    loader = PackageLoader("reports")
    templates = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    style, script = (loader.get_source(templates, name)[0] for name in ("page.css", "page.js"))
    experiments = results.manifest.get("experiments", [])
    warning = marks.combine(
        marks.of_fit(results), *(one["warning"] for one in experiments if not one["converged"])
    )
    corrections = [str(correction) for correction in results.corrections]
    cautions = map(str, results.manifest.get("warnings") or ())
    far = []
    if "estimates" in results.tables:
        far = list(disagreements(results.tables["estimates"], results.inputs.get("comparisons")))
    unlike = surprises(results.tables["continuity"]) if "continuity" in results.tables else []
    return templates.get_template("page.html").render(
        stock=results.stock,
        outline=_outline(results, unit),
        warning=warning,
        alerts=[meaning for mark, meaning in marks.MEANINGS.items() if mark in warning],
        corrections=corrections,
        disagreements=far,
        surprises=unlike,
        cautions=[text for text in cautions if text not in (*corrections, *far, *unlike)] + added,
        sections=sections,
        choices=_choices(results),
        saved=[f"tables/{name}.csv" for name in results.tables],
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _outline(results: Results, unit: str | None) -> list[str]:
    parts, areas = [], lookup.areas(results)
    if len(years := lookup.data(results, "removals")["year"]):
        parts.append(f"Data for {years.min()}{DASH}{years.max()}")
    if areas and areas != ["all"]:
        parts.append(f"Areas {listing(areas)}" if len(areas) > 1 else area_name(areas[0]))
    if results.fits:
        parts.append(count(len(lookup.models(results)), "assessment model"))
    if procedures := evaluation.procedures(results):
        models = max(1, len(evaluation.operating_models(results)) - 1)
        parts.append(f"{count(len(procedures), 'procedure')} on {count(models, 'operating model')}")
    if results.experiments:
        parts.append(count(len(results.experiments), "experiment"))
    if not areas:
        return parts
    parts.append(f"Weights in {UNITS[unit or results.stock.unit]}")
    if results.stock.spawning_unit:
        parts.append(f"Spawning biomass is spawning output, in {results.stock.spawning_unit}")
    return parts


def _choices(results: Results) -> dict[str, Any]:
    """What the reader's filter offers."""
    if not evaluation.procedures(results):
        return {}
    return {
        "models": [operating_model_name(name) for name in evaluation.operating_models(results)],
        "areas": [area_name(area) for area in evaluation.areas(results)],
        "procedures": symbols(results),
    }
