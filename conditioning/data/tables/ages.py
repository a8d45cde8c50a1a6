"""Age compositions.

One composition is the rows of an area, series, year and method, with both sexes together or
combined. Its youngest age pools younger fish and its oldest age pools older ones.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from conditioning.data.findings import Findings, at_row
from conditioning.data.suggestions import listed, quoted, spans
from conditioning.data.tables.columns import (
    AGE,
    AREA,
    COMBINED,
    METHOD,
    SAMPLE_SIZE,
    SERIES,
    SEX,
    YEAR,
    Column,
)
from conditioning.data.tables.record import Table
from conditioning.data.tables.rows import (
    describe,
    for_area,
    without_blanks,
    without_duplicates,
)
from conditioning.data.tables.summary import Line, ages_of, range_of, years_of
from conditioning.support.arrays import Booleans, Floats, Integers
from conditioning.support.problems import Problem

_COMPOSITION = ("area", "series", "method", "year")


def _whole_compositions(ages: pd.DataFrame, table: Table, findings: Findings) -> pd.DataFrame:
    """Returns them with each one's sample size in all of its rows."""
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
            message = (
                f"Series {quoted(series)}{for_area(area)} has ages {shown} in different years."
            )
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


def _summary(ages: pd.DataFrame, table: Table) -> Iterator[Line]:
    for series, rows in ages.groupby("series", sort=False):
        sizes = rows["sample_size"]
        size = f", sample size {range_of(sizes)}" if sizes.notna().any() else ""
        yield Line(table.label, series, years_of(rows), ages_of(rows) + size)


AGES = Table(
    "ages",
    "Age compositions of catches and surveys.",
    (
        AREA,
        SERIES.required,
        METHOD,
        YEAR,
        SEX,
        AGE,
        Column(
            "value",
            "The count or proportion at age",
            given="required",
            unit="count or fraction",
            aliases=("count", "proportion"),
        ),
        SAMPLE_SIZE,
    ),
    holds="compositions",
    summed=("series",),
    twins=("method",),
    dated=True,
    observation=True,
    observed_as="ages",
    bridge_order=50,
    label="ages",
    summary=_summary,
    row_checks=(without_blanks, without_duplicates),
    checks=(_whole_compositions,),
)
