"""Checks across rows and tables: gaps, years, names and ages."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from conditioning.data import limits
from conditioning.data.findings import Findings, at_row
from conditioning.data.row_checks import describe
from conditioning.data.stock_data import COMBINED, OBSERVATIONS, WHOLE_STOCK, StockData
from conditioning.data.suggestions import listed, quoted, spans, suggest
from conditioning.data.twins import twin_warnings
from conditioning.support.arrays import Booleans, Floats, Integers
from conditioning.support.problems import InputError, Problem

_COMPOSITION = ("area", "series", "method", "year")
_OTHER_NAMES = (
    ("removals", "area"),
    ("indices", "gear"),
    ("ages", "method"),
    ("covariates", "name"),
)
_ROUNDING = 0.02  # allowed in probabilities that sum to 1


def _of(area: str, fleet: str = "") -> str:
    names = [f"area {area}"] * (area != WHOLE_STOCK) + [f"fleet {fleet}"] * bool(fleet)
    return f" for {', '.join(names)}" if names else ""


def check_size(data: StockData) -> None:
    """Refuse at once what would make every later array huge."""
    removals = data.removals
    if removals["year"].max() - removals["year"].min() >= limits.YEARS:
        distance = (removals["year"] - removals["year"].median()).abs()
        row = next(removals[distance == distance.max()].itertuples())
        message = f"The year {row.year} makes the removals span more than {limits.YEARS} years."
        raise InputError(at_row(row, message, "Correct it."))
    counts = {
        "areas": (data.areas, limits.AREAS),
        "fleets and series": (data.series, limits.SERIES),
    }
    for what, (names, limit) in counts.items():
        if len(names) > limit:
            message = f"The study has {len(names):,} {what}, and the limit is {limit}."
            remedy = "Check that each column holds what its heading says."
            raise InputError(Problem(data.files.get("removals", ""), "", message, remedy))


def check_removals(removals: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Every year of an area needs removals. Returns them without blanks beyond their ends."""
    known = removals["value"].notna() | removals["faulty"]
    last = removals.loc[known, "year"].max()
    write_zero = "Give the removals, or write 0 if there were none."
    for area, rows in removals.groupby("area", sort=False):
        file, years = rows["file"].iloc[0], rows.loc[known, "year"]
        if years.empty:
            remedy = "Give them, or list the areas to assess in [stock]."
            findings.problems.append(
                Problem(file, "", f"There are no removals{_of(area)}.", remedy)
            )
            continue
        span = set(range(years.min(), last + 1))
        inside = rows["year"].isin(span)
        findings.refuse(
            at_row(row, f"The removals in {row.year}{_of(area)} are missing.", write_zero)
            for row in rows[inside & ~known[rows.index]].itertuples()
        )
        if not inside.all():
            message = f"Blank removals{_of(area)} leave out {spans(rows.loc[~inside, 'year'])}."
            findings.warnings.append(
                Problem(file, "", message, "Fill them in to model those years.")
            )
        if gap := span - set(rows["year"]):
            message = f"There are no removals{_of(area)} in {spans(gap)}."
            findings.problems.append(Problem(file, _after_gap(rows, gap), message, write_zero))
        for fleet, own in rows[inside].groupby("fleet", sort=False):
            absent = span - gap - set(own["year"])
            if within := absent & set(range(own["year"].min(), own["year"].max())):
                message = f"There are no removals{_of(area, fleet)} in {spans(within)}."
                place = _after_gap(own, within)
                findings.problems.append(Problem(own["file"].iloc[0], place, message, write_zero))
            elif absent:
                message = f"Removals{_of(area, fleet)} are taken as 0 in {spans(absent)}."
                findings.warnings.append(Problem(own["file"].iloc[0], "", message, write_zero))
    return removals[known]


def _after_gap(rows: pd.DataFrame, gap: set[int]) -> str:
    later = rows[rows["year"] > min(gap)]
    return f"before {later['place'].iloc[0]}" if len(later) else f"after {rows['place'].iloc[-1]}"


def check_years(data: StockData, findings: Findings) -> dict[str, pd.DataFrame]:
    """The observations that are in the modelled years. Those that are not are refused."""
    first, last = data.removals.groupby("area")["year"].min(), data.years[-1]
    tables = {}
    for name in (*OBSERVATIONS, "outside_estimates"):
        table = getattr(data, name)
        if table.empty:
            continue
        outside = (table["year"] < table["area"].map(first).astype(float)) | (
            table["year"] > last + 1
        )
        findings.refuse(
            at_row(
                row,
                f"The year {row.year} is outside the removals, {first[row.area]} to {last}.",
                "Correct it, add removals, or set first_year or last_year in [stock] to omit it.",
            )
            for row in table[outside].drop_duplicates(["file", "area", "year"]).itertuples()
        )
        tables[name] = table[~outside]
    return tables


def check_series(data: StockData, findings: Findings) -> None:
    """A name typed two ways would quietly become two series."""
    rows = pd.concat(
        [
            data.removals.rename(columns={"fleet": "series"})[["series", "file", "place"]],
            *(getattr(data, name)[["series", "file", "place"]] for name in OBSERVATIONS),
        ]
    ).drop_duplicates("series")
    named = rows[rows["series"] != ""]
    folded = named["series"].str.casefold()
    firsts = named["series"].groupby(folded).transform("first")
    for row, twin in zip(named.itertuples(), firsts, strict=True):
        if row.series != twin:
            message = f"{quoted(row.series)} differs from {quoted(twin)} only in letter case."
            findings.problems.append(at_row(row, message, "Write each name one way."))
    findings.warn(twin_warnings(named[~folded.duplicated()].itertuples(), "series"))
    for table, column in _OTHER_NAMES:
        findings.warn(
            twin_warnings(getattr(data, table).drop_duplicates(column).itertuples(), column)
        )


def biology_series_problems(data: StockData) -> Iterator[Problem]:
    known = data.series
    unknown = data.biology[~data.biology["series"].isin(["", *known])]
    for row in unknown.drop_duplicates("series").itertuples():
        message = f"No other table has a fleet or series {quoted(row.series)}."
        yield at_row(row, message, suggest(row.series, known))


def check_compositions(ages: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Returns them with each one's sample size in all of its rows."""
    if ages.empty:
        return ages
    groups = ages.groupby(list(_COMPOSITION), sort=False)
    columns = [ages[name].to_numpy() for name in ("age", "sex", "value", "sample_size")]
    columns.append(ages["plus"].to_numpy(dtype=bool))
    findings.refuse(
        at_row(row, f"The ages for {describe(row, _COMPOSITION)} {fault}.", remedy)
        for places in sorted(groups.indices.values(), key=min)
        for fault, remedy in _composition_faults(*(column[places] for column in columns))
        for row in ages.iloc[places[:1]].itertuples()
    )
    ranges = groups.agg(youngest=("age", "min"), oldest=("age", "max"), file=("file", "first"))
    for (area, series, _), own in ranges.groupby(level=[0, 1, 2], sort=False):
        kinds = own.drop_duplicates(["youngest", "oldest"])
        if len(kinds) > 1:
            shown = listed(f"{row.youngest} to {row.oldest}" for row in kinds.itertuples())
            message = f"Series {quoted(series)}{_of(area)} has ages {shown} in different years."
            remedy = "The end ages pool all fish beyond them. Write 0 for ages that had no fish."
            findings.warnings.append(Problem(own["file"].iloc[0], "", message, remedy))
    return ages.assign(sample_size=groups["sample_size"].transform("first"))


def _composition_faults(
    age: Integers, sex: np.ndarray, value: Floats, size: Floats, plus: Booleans
) -> Iterator[tuple[str, str]]:
    by_sex = {one: set(age[sex == one]) for one in dict.fromkeys(sex)}
    every_age = set(range(age.min(), age.max() + 1))
    if COMBINED in by_sex and len(by_sex) > 1:
        yield "are given both by sex and combined", "Keep one form."
    elif len(by_sex) == 1 and COMBINED not in by_sex:
        yield f"are for {sex[0]}s only", "Give both sexes, or mark the rows as combined."
    for one, own in by_sex.items():
        if absent := every_age - own:
            which = "" if one == COMBINED else f" for {one}s"
            yield f"lack age {spans(absent)}{which}", "Write 0 for an age that had no fish."
    if (pooled := age[plus]).size and pooled.min() < age.max():
        yield f"go past the plus group {pooled.min()}+", "Only the oldest age can have a +."
    if len(every_age) == 1:
        yield f"have only age {age[0]}", "A composition needs two ages or more."
    if not value.any():
        yield "are all 0", "Remove them if no fish were aged."
    if len(set(size[size == size])) > 1:
        yield (
            "have more than one sample_size",
            "Give one for the whole sample, both sexes together.",
        )


def ageing_error_problems(data: StockData) -> Iterator[Problem]:
    matrices = data.ageing_error
    for (method, age), rows in matrices.groupby(["method", "true_age"], sort=False):
        if abs(rows["value"].sum() - 1) > _ROUNDING and not rows["faulty"].any():
            which = f" by method {quoted(method)}" if method else ""
            yield at_row(
                next(rows.itertuples()),
                f"The chances for true age {age}{which} sum to {rows['value'].sum():.3g}.",
                "They must sum to 1. Check that true and read ages are not swapped.",
            )
    if len(matrices):
        methods = list(matrices["method"].unique())
        unknown = data.ages[~data.ages["method"].isin(["", *methods])]
        for row in unknown.drop_duplicates("method").itertuples():
            message = f"The ageing_error table has no method {quoted(row.method)}."
            yield at_row(row, message, suggest(row.method, methods))


def unobserved_areas(data: StockData) -> Iterator[Problem]:
    observed = {area for name in OBSERVATIONS for area in getattr(data, name)["area"].unique()}
    for area in data.areas:
        if area not in observed:
            message = f"There is no index or sample{_of(area)}, so its fits rest on the priors."
            yield Problem("", "data", message, "Add indices if you have them.")


def unused_ageing_error(data: StockData) -> Iterator[Problem]:
    if len(data.ageing_error) and len(data.ages) and not any(data.ages["method"]):
        message = "No age composition names a method, so all are taken as read without error."
        remedy = "Give both tables a method column."
        yield Problem(data.ageing_error["file"].iloc[0], "", message, remedy)
