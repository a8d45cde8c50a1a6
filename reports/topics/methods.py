"""What the study assumed and how it was run, for a reviewer."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from closedloop.procedures.controls import ControlSettings
from closedloop.procedures.settings import ConstraintSettings, TimingSettings
from conditioning.data.stock_data import OBSERVATIONS
from reports import evaluation, lookup, marks
from reports.blocks import Block, Cell, Table
from reports.results import Results
from reports.wording import DASH, area_name


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    yield from (_model(results, model) for model in lookup.models(results))
    if "choices" in results.tables:
        yield _choices(results)
    if evaluation.procedures(results):
        yield _procedures(results)
        yield _metrics(results)
    yield _record(results)


def flatten(settings: Any, prefix: str = "") -> dict[str, str]:
    """Settings by dotted key, without those that are unset. A prior is one entry."""
    if settings is None or settings in ("", [], {}):
        return {}
    if not isinstance(settings, Mapping) or "distribution" in settings:
        return {prefix: _value(settings)}
    return {
        path: value
        for key, part in settings.items()
        if key != "source"  # the text of a user's own code
        for path, value in flatten(part, f"{prefix}.{key}" if prefix else key).items()
    }


def in_line(settings: Any) -> str:
    return "; ".join(
        f"{key} = {value}" if key else value for key, value in flatten(settings).items()
    )


def _value(setting: Any) -> str:
    if isinstance(setting, Mapping):
        rest = {key: value for key, value in setting.items() if key != "distribution"}
        return f"{setting.get('distribution', '')}({in_line(rest)})"
    if isinstance(setting, list):
        return f"[{', '.join(map(_value, setting))}]"
    if isinstance(setting, bool):
        return str(setting).lower()
    return f"{setting:.10g}" if isinstance(setting, float) else str(setting)


def _model(results: Results, model: str) -> Table:
    areas = [area for name, area in results.fits if name == model]
    by_area = {area: flatten(lookup.model_settings(results, model, area)) for area in areas}
    records = []
    keys = dict.fromkeys(key for settings in by_area.values() for key in settings)
    for key in sorted(keys, key=lambda key: (key.startswith("fleets."), key.split(".")[:-1])):
        if not _applies(results, key, by_area[areas[0]]):
            continue
        values = {area: settings.get(key, "not set") for area, settings in by_area.items()}
        for value in dict.fromkeys(values.values()):
            where = [area_name(area) for area in areas if values[area] == value]
            records.append(
                {
                    "Setting": key,
                    "Value": Cell(value, ", ".join(where) * (where != list(map(area_name, areas)))),
                }
            )
    caption = (
        "A number is fixed, and a distribution is the prior of an estimated parameter. Priors that "
        "follow the data's scale are under Diagnostics. Values are in the study's own units."
    )
    frame, warning = pd.DataFrame(records), marks.of_data(results)
    return Table(("settings", model), f"Settings of {model}", caption, frame, warning, folded=True)


def _choices(results: Results) -> Table:
    table, records = results.tables["choices"], []
    for (model, key), rows in table.groupby(["model", "key"], sort=False):
        everywhere = {area for name, area in results.fits if name == model}
        for (value, fresh, kept), alike in rows.groupby(
            ["choice", "fresh_choice", "kept"], sort=False
        ):
            notes = [", ".join(map(area_name, alike["area"]))] * (set(alike["area"]) != everywhere)
            notes += [f"kept from the previous assessment; these data give {fresh}"] * bool(kept)
            records.append(
                {"Model": model, "Setting": key, "Value": Cell(str(value), "; ".join(notes))}
            )
    caption = (
        "What each model chose where the study is silent. Peels, sensitivity runs and trials hold "
        "these choices. Each autocorrelation is estimated from the fit's residuals, for the errors "
        "that operating models simulate. Values are in the study's own units."
    )
    frame, warning = pd.DataFrame(records), marks.of_data(results)
    title = "Settings chosen from the data"
    return Table("choices", title, caption, frame, warning, folded=not table["kept"].any())


def _applies(results: Results, key: str, settings: dict[str, str]) -> bool:
    """A fleet has settings for each kind of observation, even those that it lacks."""
    tables = {name: name for name in OBSERVATIONS} | {"index": "indices", "catchability": "indices"}
    found = re.fullmatch(rf"fleets\.(.*)\.({'|'.join(tables)})[._].*", key)
    if found is None:
        return True
    likelihood = settings.get(f"fleets.{found[1]}.{found[2]}.likelihood")
    if key.endswith("degrees_of_freedom") and likelihood != "student-t":
        return False
    return len(lookup.data(results, tables[found[2]], series=found[1])) > 0


def _procedures(results: Results) -> Table:
    settings, records = results.manifest["settings"].get("procedures") or {}, []
    is_choice = len({one["model"] or name for name, one in results.operating_models.items()}) > 1
    has_controls = any(one.get("controls") for one in settings.values())
    for number, name in enumerate(evaluation.procedures(results), start=1):
        parts = dict(settings.get(name, {}))
        for part, usual in (("constraints", ConstraintSettings()), ("timing", TimingSettings())):
            given, default = parts.get(part, {}), usual.model_dump(mode="json")
            parts[part] = {key: value for key, value in given.items() if value != default.get(key)}
        records.append(
            {"Procedure": Cell(f"{number}. {name}", evaluation.reference_kind(results, name))}
            | {
                part.capitalize(): in_line(parts.get(part)) or DASH
                for part in ("estimator", "rule", "constraints", "timing")
            }
            | (
                {"Controls": in_line(_stated(parts.get("controls"))) or DASH}
                if has_controls
                else {}
            )
            | ({"Assessment": parts["assessment"]} if is_choice and "assessment" in parts else {})
        )
    caption = (
        "An estimator judges the stock, a rule sets the limit, and constraints temper it. Unless "
        "its timing says otherwise, a procedure sets each limit from data to the year before."
    )
    if is_choice:
        caption += " Its assessment is all that it is told of the stock's size and biology."
    frame = pd.DataFrame(records)
    return Table("procedures", "Procedures", caption, frame, marks.of_data(results), folded=True)


def _stated(controls: Mapping[str, Any] | None) -> dict[str, Any]:
    """Without what is unset. A control that needs no settings is just said to be on."""
    stated = ControlSettings.model_validate(controls or {})
    plain = stated.model_dump(mode="json", exclude_defaults=True)
    return {key: True if value == {} else value for key, value in plain.items()}


def _metrics(results: Results) -> Table:
    frame = results.tables["metrics"][["label", "description", "better"]]
    frame = frame.set_axis(["Metric", "Definition", "Better"], axis="columns")
    caption = "A replicate is one simulated future. Year 1 is the first that a procedure manages."
    return Table("metrics", "Metrics", caption, frame, marks.of_data(results), folded=True)


def _record(results: Results) -> Table:
    manifest = results.manifest
    record = {key: manifest.get(key) for key in ("seed", "quick", "versions", "data_hashes")}
    if not manifest.get("quick"):  # which overrides these
        record |= {key: manifest["settings"].get(key) for key in ("sampler", "evaluation")}
    frame = pd.DataFrame(flatten(record).items(), columns=["Item", "Value"])
    caption = "The same study, seed and versions give the same results. The manifest has the rest."
    return Table("run", "Record of the run", caption, frame, marks.of_run(results), folded=True)
