"""What is said where an operating model's future is unlike its past."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from closedloop.evaluation.continuity.biomass import YEARS
from closedloop.evaluation.continuity.check import ASKED, SURPRISE
from closedloop.evaluation.continuity.recruitment import AT_PAST_SPAWNERS, LEVEL
from conditioning.data.stock_data import WHOLE_STOCK
from reports import lookup
from reports.wording import MINUS, listing, number, percent

MOST_NAMED = 4  # operating models in one sentence


class Check(NamedTuple):
    name: str
    subject: str  # of a sentence, in which {} is the series
    form: str  # of its values: "level", "number", "share" or "change"
    remedy: str
    quantity: str = ""  # of the series that show it


_CURVE = (
    "Look at the stock-recruit curve beside the past's recruits. Choose another recruitment.kind "
    "or steepness, or give this operating model less weight"
)
_PROCESS = "Check process_sd and its prior, or fit a model with recruitment"
CHECKS = {
    LEVEL: Check(
        "Mean recruitment",
        "at the past's harvest rate, mean recruitment",
        "level",
        f"The assessment gives no ground for that in the number of spawners. {_CURVE}",
        "recruitment",
    ),
    AT_PAST_SPAWNERS: Check(
        "Recruits from past spawners",
        "given the past's own spawners, mean recruitment",
        "level",
        _CURVE,
        "recruitment",
    ),
    "recruitment_spread": Check(
        "SD of recruitment",
        "the SD of log recruitment about its curve",
        "number",
        "Estimate the model's recruitment.sd, or state the past's as the operating model's",
        "recruitment",
    ),
    "recruitment_autocorrelation": Check(
        "Recruitment autocorrelation",
        "the autocorrelation of recruitment about its curve",
        "number",
        "Estimate the model's recruitment.autocorrelation, or state the past's as the operating "
        "model's",
        "recruitment",
    ),
    "process_error_spread": Check(
        "SD of process error", "the SD of process error", "number", _PROCESS
    ),
    "process_error_autocorrelation": Check(
        "Process autocorrelation", "the autocorrelation of process error", "number", _PROCESS
    ),
    "growth": Check(
        "Growth",
        "growth",
        "level",
        "That is outside the past's range. Check the biology table's last year, or narrow "
        "growth.bounds",
        "growth",
    ),
    "growth_spread": Check(
        "SD of growth",
        "the SD of log growth",
        "number",
        "Add a hypothesis about growth that covers the past's range",
        "growth",
    ),
    "index_spread": Check(
        "SD of errors",
        "the SD of the errors of {}",
        "number",
        "Let the model estimate that series' error, or state the past's sd under observation",
        "index_error",
    ),
    "index_autocorrelation": Check(
        "Error autocorrelation",
        "the autocorrelation of the errors of {}",
        "number",
        "State the past's as that series' autocorrelation under observation",
        "index_error",
    ),
    "index_trend": Check(
        "Trend in catchability",
        "the yearly change in the catchability of {}",
        "change",
        "If a procedure reads that series, test it with that trend under observation",
        "index_error",
    ),
    "biomass": Check(
        "Biomass under recent removals",
        f"the exploitable biomass that {YEARS} years of recent removals leave, over today's,",
        "share",
        "Look for the cause in the latest year classes, in recent process errors and in the last "
        "year's biology, and test procedures with productivity like the recent past's",
        "exploitable_biomass",
    ),
}


def check_name(check: str, series: str) -> str:
    return ": ".join(filter(None, [CHECKS[check].name, series]))


def value(check: str, amount: float) -> str:
    form = CHECKS[check].form if pd.notna(amount) else "level"
    if form == "change":
        return f"{amount:+.1%}".replace("-", MINUS).replace(f"{MINUS}0.0%", "+0.0%")
    if form == "number" and abs(amount) < 10:
        return f"{round(amount, 2) + 0:.2f}".replace("-", MINUS)
    return percent(amount) if form == "share" else number(amount)


def _span(texts: list[str]) -> str:
    return " to ".join(dict.fromkeys(texts))


def _difference(check: str, rows: pd.DataFrame) -> str:
    series = rows["series"].iloc[0]
    subject = CHECKS[check].subject.format(series)
    if CHECKS[check].form == "level":
        changes = rows["future"] / rows["past"] - 1
        sizes = _span([percent(end) for end in (changes.abs().min(), changes.abs().max())])
        return f"{subject} is {sizes} {'above' if changes.mean() > 0 else 'below'} the past's mean"
    future, past = (
        _span([value(check, end) for end in (rows[key].min(), rows[key].max())])
        for key in ("future", "past")
    )
    return f"{subject} is {future}, where the past gives {past}"


def _groups(table: pd.DataFrame, verdict: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Recruitment at the past's spawners is told of only if it adds to that of the projection."""
    rows, place = table[table["verdict"] == verdict], ["operating_model", "area"]
    told = set(lookup.distinct(lookup.rows(rows, check=LEVEL), *place))
    for _, own in rows.groupby(
        ["check", "series", "note", rows["future"] > rows["upper"]], sort=False
    ):
        check = own["check"].iloc[0]
        if check != AT_PAST_SPAWNERS or not told.issuperset(lookup.distinct(own, *place)):
            yield check, own


def _where(rows: pd.DataFrame, table: pd.DataFrame) -> str:
    models = lookup.distinct(rows, "operating_model")
    areas = [area for area in lookup.distinct(table, "area") if area in set(rows["area"])]
    said = f"Operating model{'s' * (len(models) > 1)} {listing(models)}"
    if len(models) > MOST_NAMED:
        said = f"{len(models)} of the {table['operating_model'].nunique()} operating models"
    if areas == [WHOLE_STOCK]:
        return said
    some = "some of " * (len(rows) < len(models) * len(areas))
    return f"{said}, in {some}area{'s' * (len(areas) > 1)} {listing(areas)}"


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def surprises(table: pd.DataFrame) -> list[str]:
    return [
        f"{_where(rows, table)}: the future is unlike the past, and no hypothesis asks for that. "
        f"{_sentence(_difference(check, rows))} {CHECKS[check].remedy}."
        for check, rows in _groups(table, SURPRISE)
    ]


def asked_for(table: pd.DataFrame) -> list[str]:
    return [
        f"{_where(rows, table)}: the future is unlike the past, as asked for by "
        f"{rows['note'].iloc[0]}. {_sentence(_difference(check, rows))}"
        for check, rows in _groups(table, ASKED)
    ]


def unlike_the_past(table: pd.DataFrame) -> list[str]:
    """The warnings that the table "continuity" calls for."""
    return [*surprises(table), *asked_for(table)]
