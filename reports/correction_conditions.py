"""Whether a corrected fault could have touched saved results, judged from what they record."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from conditioning.data.closures import open_years
from conditioning.data.stock_settings import is_from_synthesis
from conditioning.support.storage import read_attributes
from reports.manifest import Manifest

_NOT_DATA = re.compile(r"(?<![a-z])(totals?|sum|se|cv|sd|tac|quota)(?![a-z])", re.IGNORECASE)
_READS_FILES = re.compile(
    r"open\(|read_|load|^\s*(import|from) (?!(numpy|math|scipy|statistics)\b)", re.MULTILINE
)
_AGED = ("age-structured", "size-age-structured")
_READS_TRUTH = ("perfect", "simulated-error")
ENDED_YEARS = 3  # a series with nothing in this many of the last years is taken to have ended


@dataclass(frozen=True)
class Record:
    folder: Path
    manifest: Manifest
    inputs: Mapping[str, pd.DataFrame]
    tables: Mapping[str, pd.DataFrame]

    def section(self, name: str) -> Any:
        return self.manifest["settings"].get(name) or {}

    def values(self, key: str, *sections: str) -> list[Any]:
        """Every value of a setting with this name, however deep it lies in these sections."""
        return [value for name in sections for value in _values(self.section(name), key)]

    @property
    def models(self) -> list[dict[str, Any]]:
        return [one for areas in self.section("models").values() for one in areas.values()]

    @property
    def estimators(self) -> list[dict[str, Any]]:
        """Those that read data."""
        named = filter(None, self.values("estimator", "procedures"))
        return [one for one in named if one["kind"] not in _READS_TRUTH]

    @property
    def reads_data(self) -> bool:
        return bool(self.estimators) or "own" in self.values("kind", "procedures")

    @property
    def last_year(self) -> int:
        return int(self.inputs["removals"]["year"].max())

    def rows(self, table: str, *columns: str) -> pd.DataFrame:
        return self.inputs.get(table, pd.DataFrame()).reindex(columns=list(columns))


def _values(tree: Any, key: str) -> Iterator[Any]:
    if isinstance(tree, dict) and key in tree:
        yield tree[key]
    if isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _values(branch, key)


def fit_has_other_kind(record: Record) -> bool:
    def kinds(settings: dict[str, Any]) -> dict[str, list[str]]:
        return {name: list(_values(fleet, "kind")) for name, fleet in settings["fleets"].items()}

    for fit in record.manifest["fits"]:
        stated = kinds(record.section("models")[fit["model"]][fit["area"]])
        if any(stated.values()):
            fitted = json.loads(read_attributes(record.folder / fit["file"])["settings"])
            if kinds(fitted) != stated:
                return True
    return False


def varies_a_selectivity(record: Record) -> bool:
    return "selectivity" in json.dumps(record.section("sensitivities"))


def has_total_or_error_series(record: Record) -> bool:
    removals = record.inputs["removals"]
    for names in (removals["fleet"], record.rows("indices", "series")["series"]):
        if names.nunique() > 1 and any(map(_NOT_DATA.search, names.unique())):
            return True
    wide = removals.pivot_table("value", ["area", "year"], "fleet", aggfunc="sum").fillna(0)
    half = wide.sum(axis=1) / 2
    return wide.shape[1] > 2 and any(np.allclose(wide[name], half, rtol=0.01) for name in wide)


def read_a_workbook(record: Record) -> bool:
    files = record.values("file", "data", "experiments")
    return any(str(name).lower().endswith((".xlsx", ".xlsm")) for name in files)


def fits_tag_rates(record: Record) -> bool:
    return any(record.values("harvest_rate_of", "experiments"))


def has_tagging_design(record: Record) -> bool:
    return "tagging-design" in record.values("kind", "experiments")


def procedures_knew_the_model(record: Record) -> bool:
    recent = any("recent" in rule.values() for rule in record.values("rule", "procedures"))
    sources = len(record.section("models")) or len(record.section("operating_models"))
    return sources > 1 and (bool(record.estimators) or recent)


def procedure_fixes_state(record: Record) -> bool:
    rules = record.values("rule", "procedures")
    return (
        bool(record.estimators)
        or any("recent" in rule.values() or rule.get("initial_rate") for rule in rules)
        or any(rule["kind"] in ("own", "data-based") for rule in rules)
        or _caps_change(record)
        or any(years > 1 for years in record.values("interval", "procedures"))
    )


def _caps_change(record: Record) -> bool:
    caps = (
        record.values(key, "procedures") for key in ("max_change", "max_increase", "max_decrease")
    )
    shares = (record.values(key, "procedures") for key in ("increase_share", "decrease_share"))
    return any(x is not None for each in caps for x in each) or any(
        x < 1 for s in shares for x in s
    )


def states_past_limits(record: Record) -> bool:
    return bool(record.section("advice").get("past_limits"))


def has_management_lag(record: Record) -> bool:
    return any(record.values("management_lag", "procedures"))


def spawns_within_the_year(record: Record) -> bool:
    return any(record.values("spawning_timing", "models"))


def uses_dynamic_unfished(record: Record) -> bool:
    recruitments = record.values("recruitment", "models", "operating_models", "hypotheses")
    has_curve = any(one.get("kind") not in (None, "mean", "fitted") for one in recruitments)
    has_curve |= any(one.get("kind") == "mean" for one in record.values("recruitment", "models"))
    sections = json.dumps(
        [record.section(name) for name in ("procedures", "metrics", "objectives")]
    )
    return has_curve and "dynamic" in sections


def draws_a_ricker_or_a_level(record: Record) -> bool:
    futures = record.values("recruitment", "operating_models", "hypotheses")
    kinds = {one.get("kind") for one in futures}
    return bool(record.models) and bool(kinds & {"ricker", "hockey-stick", "mean"})


def fits_a_curve(record: Record) -> bool:
    kinds = (one.get("kind") for one in record.values("recruitment", "models"))
    return any(kind in ("beverton-holt", "ricker") for kind in kinds)


def chooses_automatically(record: Record) -> bool:
    several = record.inputs["removals"]["fleet"].nunique() > 1
    return any(
        (several and one.get("reference_fleet", "") is None)
        or one.get("unfished_years", "") is None
        or (one["kind"] == "delay-difference" and one.get("growth") is None)
        for one in record.models
    )


def has_ended_series(record: Record) -> bool:
    rows = pd.concat(record.rows(name, "area", "series", "year") for name in ("indices", "ages"))
    ends = rows.groupby(["area", "series"])["year"].max()
    return record.reads_data and bool((ends <= record.last_year - ENDED_YEARS).any())


def has_sparse_series(record: Record) -> bool:
    rows = pd.concat(record.rows(name, "area", "series", "year") for name in ("indices", "ages"))
    years = rows.drop_duplicates().sort_values("year").groupby(["area", "series"])["year"]
    return record.reads_data and any(one.diff().tail(4).median() >= 2 for _, one in years)


def simulates_fitted_series(record: Record) -> bool:
    is_read = record.reads_data or any(record.values("apportionment", "operating_models"))
    is_read |= any(record.values("apportionment", "hypotheses"))
    has_series = any(name in record.inputs for name in ("indices", "numbers_at_age"))
    return bool(record.models) and has_series and is_read


def predicted_new_data(record: Record) -> bool:
    return "new_observations" in record.tables


def samples_a_fishery(record: Record) -> bool:
    series = {name for table in ("indices", "ages") for name in record.rows(table, "series").series}
    return record.reads_data and bool(series & set(record.inputs["removals"]["fleet"]))


def averages_unlike_indices(record: Record) -> bool:
    surveys = {*record.rows("indices", "series")["series"]} - {*record.inputs["removals"]["fleet"]}
    is_unlike = any(one["kind"] in _AGED for one in record.models)
    is_unlike |= "numbers" in record.values("index_in", "models")
    return is_unlike and any(len(one.get("series") or surveys) > 1 for one in record.estimators)


def ends_in_a_moratorium(record: Record) -> bool:
    totals = record.inputs["removals"].groupby(["area", "year"])["value"].sum()
    return any(not open_years(one.to_numpy(float))[-1] for _, one in totals.groupby("area"))


def fleets_shared_a_closure(record: Record) -> bool:
    """Whether a year with only a trace of fishing was among those that gave the fleets' shares."""
    for _, rows in record.inputs["removals"].groupby("area"):
        totals = rows.groupby("year")["value"].sum().to_numpy(float)
        if rows["fleet"].nunique() > 1 and not open_years(totals)[totals > 0][-5:].all():
            return True
    return False


def mixes_truth_and_data(record: Record) -> bool:
    ensembles = record.values("members", "procedures")
    reads_truth = ({one["kind"] in _READS_TRUTH for one in members} for members in ensembles)
    return {True, False} in reads_truth


def states_another_curve(record: Record) -> bool:
    stated = record.values("recruitment", "operating_models", "hypotheses")
    return any(one.get("steepness") or one.get("kind") not in (None, "fitted") for one in stated)


def has_forecast_biology(record: Record) -> bool:
    return bool((record.rows("biology", "year")["year"] > record.last_year + 1).any())


def may_go_extinct(record: Record) -> bool:
    """A stock that dies out cannot give the limit that was set."""
    table = record.tables["performance"]
    return bool(table.loc[table["metric"] == "shortfalls", "value"].any())


def has_size_age_model(record: Record) -> bool:
    return any(one["kind"] == _AGED[1] for one in record.models)


def tunes_a_whole_number(record: Record) -> bool:
    if not (tuning := record.section("tuning")):
        return False
    parameters = record.section("procedures")[tuning["procedure"]]["rule"].get("parameters", {})
    tuned = (path.removeprefix("rule.parameters.") for path in tuning["ranges"])
    return any(isinstance(parameters.get(name), int) for name in tuned)


def hypothesis_may_clear_movement(record: Record) -> bool:
    """The record does not tell a movement that was left out from one that was stated as none."""
    moves = any(record.values("movement", "operating_models", "hypotheses"))
    return moves and {} in record.values("movement", "hypotheses")


def own_code_reads_files(record: Record) -> bool:
    sources = record.values("source", "procedures")
    return any(_READS_FILES.search(source) for source in sources if isinstance(source, str))


def was_imported_from_synthesis(record: Record) -> bool:
    return is_from_synthesis(record.section("stock").get("limits", ()))


def has_earlier_lowestoft_import(record: Record) -> bool:
    """Later imports write a model with random survival, beside which users may add others."""
    limits = record.section("stock").get("limits", ())
    is_imported = any("Setline's fit to ICES Lowestoft files" in limit for limit in limits)
    return is_imported and all(model.get("survival") is None for model in record.models)


def growth_followed_spawners(record: Record) -> bool:
    growths = filter(None, record.values("growth", "operating_models", "hypotheses"))
    return any(x.get("kind") == "density-dependent" and x.get("from_age") is None for x in growths)


def fits_crowded_growth(record: Record) -> bool:
    return any(
        (one.get("growth") or {}).get("kind") == "density-dependent" for one in record.models
    )


def adjusts_rate_to_growth(record: Record) -> bool:
    rules = record.values("rule", "procedures")
    return any(x["kind"] == "growth-adjusted" and x.get("growth_factor") is None for x in rules)


def refits_without_anchor(record: Record) -> bool:
    return None in record.values("anchor_sd", "procedures")
