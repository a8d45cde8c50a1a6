"""The importer for ICES Lowestoft files. They hold data alone, so every setting is assumed."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from conditioning.data.stock_data import ONLY_FLEET
from conditioning.importers.curves import fixed_curve
from conditioning.importers.draft import Draft, Table, series_names, year_list
from conditioning.importers.imported import ImportOptions
from conditioning.importers.lowestoft_files import (
    DISCARDS,
    AgeTable,
    Survey,
    code_of,
    find_files,
    read_surveys,
    read_table,
)
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import InputError, Problem

SAMPLE_SIZE = 200  # the most that a composition can count for
_REMOVALS_CV = 0.05  # exact removals make a heavily fished history too unstable to sample
_SHORTEST_SERIES = 3  # years, for a part of a survey to be worth its own catchability
_BIOLOGY = {"stock weights": "weight", "maturity": "maturity"}
_BIOLOGY |= {"natural mortality": "natural_mortality"}


def import_lowestoft(folder: Path, options: ImportOptions) -> Draft:
    paths, unused = find_files(folder)
    tables, surveys = _read(paths)
    draft, catch = Draft("ICES Lowestoft"), tables["catch numbers"]
    if min(len(catch.years), len(catch.ages)) < 2:
        draft.refuse(catch.file, "", "There is one year or one age.", "Give at least two of each.")
    tables["catch weights"] = _weights_of_uncaught_fish(draft, tables["catch weights"], catch)
    values = {role: _aligned(draft, table, catch) for role, table in tables.items()}
    draft.stop_if_refused()
    spawning = _spawning_timing(draft, values, catch.ages[0])
    _biology(draft, catch, values)
    _catch(draft, catch, values["catch weights"])
    names = series_names([ONLY_FLEET, *(survey.name for survey in surveys)])[1:]
    for name, survey in zip(names, surveys, strict=True):
        if survey.table.ages.start < 0:  # spawning biomass is counted at spawning
            survey = replace(survey, timing=spawning)
        _survey(draft, name, survey, catch, values["maturity"].mean(axis=0))
    draft.model = {
        "kind": "age-structured",
        "sexes": 1,
        "first_age": catch.ages[0],
        "plus_age": catch.ages[-1],
        "removals_cv": _REMOVALS_CV,
        "spawning_timing": spawning,
    }
    _assumptions(draft, catch, unused)
    _doubts(draft, paths, unused, len(surveys))
    return draft


def _read(paths: dict[str, Path]) -> tuple[dict[str, AgeTable], list[Survey]]:
    tables, surveys = {}, []
    problems: list[Problem] = []
    for role, path in paths.items():
        try:
            if role == "surveys":
                surveys = read_surveys(path)
            else:
                tables[role] = read_table(path)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return tables, surveys


def _weights_of_uncaught_fish(draft: Draft, weights: AgeTable, catch: AgeTable) -> AgeTable:
    """Where no fish of an age was caught, its weight is often 0 or missing. The model needs one."""
    if weights.ages != catch.ages or not set(catch.years) <= set(weights.years):
        return weights
    values = weights.values[catch.years[0] - weights.years[0] :][: len(catch.years)]
    known = values > 0
    means = np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    gaps = ~known & (catch.values == 0)
    if not gaps.any():
        return weights
    text = "Where no fish of an age was caught or weighed, its weight is the mean of other years."
    draft.note("assumed", "Catch weights", text)
    return replace(weights, years=catch.years, values=np.where(gaps, means, values))


def _aligned(draft: Draft, table: AgeTable, catch: AgeTable) -> Floats:
    """[year, age] over the catch's years, and the next if the table has it."""
    if table.ages != catch.ages or not set(catch.years) <= set(table.years):
        message = (
            f"This has ages {year_list(table.ages)} in {year_list(table.years)}, and the catch "
            f"has ages {year_list(catch.ages)} in {year_list(catch.years)}."
        )
        draft.refuse(table.file, "", message, "Give every file the same ages, in those years.")
        return table.values
    values = table.values[catch.years[0] - table.years[0] :][: len(catch.years) + 1]
    gaps = np.isnan(values).any(axis=1)
    if missing := [year for year, gap in zip(catch.years, gaps, strict=False) if gap]:
        message = f"Values are missing or negative in {year_list(missing)}."
        draft.refuse(table.file, "", message, "Fill them in, or start the files after those years.")
    return values[~gaps]


def _biology(draft: Draft, catch: AgeTable, values: dict[str, Floats]) -> None:
    for row in range(min(len(values[role]) for role in _BIOLOGY)):
        for column, age in enumerate(catch.ages):
            cells = {name: values[role][row, column] for role, name in _BIOLOGY.items()}
            draft.add("biology", year=catch.years[0] + row, age=age, **cells)


def _catch(draft: Draft, catch: AgeTable, weights: Floats) -> None:
    for year, numbers, weight in zip(catch.years, catch.values, weights, strict=False):
        draft.add("removals", fleet=ONLY_FLEET, year=year, value=numbers @ weight)
        for age, value in zip(catch.ages, weight, strict=True):
            draft.add("biology", series=ONLY_FLEET, year=year, age=age, weight=value)
    fished = np.flatnonzero(catch.values.any(axis=1))
    draft.fleets[ONLY_FLEET] = {
        "selectivity": {**_free_curve(catch.ages), "variation": "random-walk"},
        "ages": _compositions(draft, ONLY_FLEET, catch, fished),
    }
    draft.comments[ONLY_FLEET] = "All catch, with any discards that the catch numbers include."
    text = "Removals are the sum of catch numbers times catch weights."
    draft.note("converted", "Catch", text)
    draft.note("assumed", "Catch", f"Removals are observed with a cv of {_REMOVALS_CV}.")


def _free_curve(ages: range) -> Table:
    """The last two ages are selected alike, without which old fish could hide from every gear."""
    return {"kind": "free", "first_age": ages[0], "flat_age": max(ages[-1] - 1, ages[1])}


def _compositions(draft: Draft, series: str, table: AgeTable, rows: Integers) -> Table:
    for row in rows:
        for age, value in zip(table.ages, table.values[row], strict=True):
            cells = {"age": age, "value": value, "sample_size": SAMPLE_SIZE}
            draft.add("ages", series=series, year=table.years[row], **cells)
    positive = table.values[rows].all()
    return {"likelihood": "logistic-normal" if positive else "dirichlet-multinomial"}


def _modelled_ages(draft: Draft, name: str, table: AgeTable, ages: range) -> AgeTable:
    """Pools ages past the plus group, and drops ages that the model lacks or are never given."""
    values, first = table.values, table.ages[0]
    if table.ages[-1] > ages[-1] >= first:
        plus = ages[-1] - first
        values = np.column_stack([values[:, :plus], values[:, plus:].sum(axis=1)])
    given = [first + int(column) for column in np.flatnonzero(np.isfinite(values).any(axis=0))]
    given = [age for age in given if age in ages]
    kept = range(given[0], given[-1] + 1) if given else range(first, first)
    if dropped := [age for age in range(first, first + values.shape[1]) if age not in kept]:
        text = f"Ages {year_list(dropped)}, which are never given or are outside the catch's ages."
        draft.note("left out", name, text)
    return AgeTable(
        table.file, table.years, kept, values[:, kept.start - first : kept.stop - first]
    )


def _series(draft: Draft, name: str, table: AgeTable, years: range) -> dict[str, AgeTable]:
    """A total over ages is comparable only between years that have the same ages."""
    inside = np.isin(table.years, years)
    if not inside.all():
        text = f"Its rows for {year_list(np.array(table.years)[~inside])}, which have no catch."
        draft.note("left out", name, text)
    spans: dict[tuple[int, int], list[int]] = {}
    for row in np.flatnonzero(inside):
        given = np.flatnonzero(np.isfinite(table.values[row]))
        if np.nansum(table.values[row]) > 0 and np.ptp(given) + 1 == len(given):
            spans.setdefault((given[0], given[-1] + 1), []).append(int(row))
    series: dict[str, AgeTable] = {}
    for (start, stop), rows in sorted(spans.items(), key=lambda item: -len(item[1])):
        if series and len(rows) < _SHORTEST_SERIES:
            continue
        ages, values = table.ages[start:stop], np.full((len(table.years), stop - start), np.nan)
        values[rows], inside[rows] = table.values[rows, start:stop], False
        label = f"{name} (ages {year_list(ages)})" if series else name
        if series:
            text = f"Years that lack some ages form the series {label}, with its own catchability."
            draft.note("approximated", name, text)
        series[label] = AgeTable(table.file, table.years, ages, values)
    if inside.any():
        lost = year_list(np.array(table.years)[inside])
        draft.note("left out", name, f"Its rows for {lost}, which lack values or total 0.")
        if np.nansum(table.values[inside]) > 0:
            draft.left_out.append(f"rows of {name} that lack some ages")
    return series


def _survey(draft: Draft, name: str, survey: Survey, catch: AgeTable, maturity: Floats) -> None:
    of_biomass = survey.table.ages.start < 0
    whole = survey.table if of_biomass else _modelled_ages(draft, name, survey.table, catch.ages)
    for series, table in _series(draft, name, whole, catch.years).items():
        totals = table.values.sum(axis=1)
        rows = np.flatnonzero(totals > 0)
        for row in rows:
            draft.add("indices", series=series, year=table.years[row], value=totals[row])
        if of_biomass:
            settings = {"selectivity": fixed_curve(maturity, catch.ages[0])}
            text = (
                "This index has no ages. It is taken as spawning biomass, with mean maturity, at "
                "the time of spawning. Remove it if it is of catch, F or other biomass."
            )
            draft.note("assumed", series, text)
            draft.limits.append(f"The import took {series} as an index of spawning biomass.")
        else:
            settings = _survey_at_age(draft, series, table, rows, catch.ages[-1])
        draft.fleets[series] = {"timing": survey.timing, **settings}


def _survey_at_age(draft: Draft, name: str, table: AgeTable, rows: Integers, plus: int) -> Table:
    text = "An index at age, per unit of effort, becomes a total in numbers and a composition."
    draft.note("converted", "Surveys", text)
    text = "A survey's oldest age is one age alone, unless it is the catch's plus group."
    draft.note("assumed", "Surveys", text)
    first, last = table.ages[0], table.ages[-1]
    if first == last:
        curve = {"kind": "flat", "first_age": first, "last_age": last}
        return {"index_in": "numbers", "selectivity": curve}
    curve = _free_curve(table.ages) | ({"flat_age": last, "last_age": last} if last < plus else {})
    ages = _compositions(draft, name, table, rows)
    return {"index_in": "numbers", "selectivity": curve, "ages": ages}


def _spawning_timing(draft: Draft, values: dict[str, Floats], first_age: int) -> float:
    if "M before spawning" not in values:
        draft.note("assumed", "Spawning", "It is at the start of the year, as no file says when.")
    natural, fishing = (values.get(f"{kind} before spawning", np.zeros(1)) for kind in "MF")
    if first_age == 0 and natural.mean() > 0.5:
        text = (
            f"It is at mid-year, before the catch, where the files have {natural.mean():.3g} of M "
            f"and {fishing.mean():.3g} of F before it. Age 0 cannot be fished before it is "
            "spawned. Spawning biomass will be higher than that of the ICES assessment."
        )
        draft.note("approximated", "Spawning", f"{text} With first_age = 1 it can be later.")
        draft.limits.append("The import moved spawning to before the catch, which raises biomass.")
        return 0.5
    if np.ptp(natural) or fishing.any() or natural.mean() > 0.5:
        text = (
            f"It is at {natural.mean():.3g} of the year, the mean share of M before it. The catch "
            f"is all taken at mid-year, where the files have {fishing.mean():.3g} of F before "
            "spawning, so spawning biomass will differ from that of the ICES assessment."
        )
        draft.note("approximated", "Spawning", text)
    return float(natural.mean())


def _doubts(draft: Draft, paths: dict[str, Path], unused: list[Path], surveys: int) -> None:
    """Where FLR and SAM read the same files differently."""
    discards = [path.name for path in unused if code_of(path) == DISCARDS]
    if discards and code_of(paths["catch numbers"]) == 2:
        text = f"The discards in {discards[0]} are not added to {paths['catch numbers'].name}."
        draft.note("assumed", "Catch", f"{text} If that holds landings alone, add them.")
        draft.limits.append(text)
    if unused and not surveys:
        text = f"No tuning file was recognised among {', '.join(path.name for path in unused)}."
        draft.limits.append(f"{text} If one holds surveys, this fit lacks them.")
    if surveys and 100 < (code := code_of(paths["surveys"], 0) or 0) < 100 + surveys:
        text = f"All {surveys} are used, though the file's second line counts {code - 100:g}."
        draft.note("assumed", "Surveys", text)


def _assumptions(draft: Draft, catch: AgeTable, unused: list[Path]) -> None:
    if unused:
        text = f"{', '.join(path.name for path in unused)}. Catch is not split by its fate."
        draft.note("left out", "Other files", text)
    draft.note("assumed", "Plus group", f"Age {catch.ages[-1]} holds all older fish.")
    text = "Half of the stock is female. ICES counts both sexes, so its SSB is twice Setline's."
    draft.note("assumed", "Spawning biomass", text)
    draft.limits.append("Spawning biomass is female: double it to compare with ICES figures.")
    text = (
        "The files hold no settings. Selectivity is free by age, and the fishery's is a random "
        "walk. Recruitment, the first year's ages and each index's error have Setline's defaults."
    )
    draft.note("assumed", "Model", text)
    text = (
        "The files give no sample sizes, so each series' error is estimated. It is logistic-"
        f"normal, or, where there are zeros, Dirichlet-multinomial with at most {SAMPLE_SIZE} fish."
    )
    draft.note("assumed", "Compositions", text)
