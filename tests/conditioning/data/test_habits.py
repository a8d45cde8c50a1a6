"""Tables in the habits of assessment workbooks. None may be misread in silence."""

import datetime

import numpy as np
import pytest

from tests.conditioning.data.habits import (
    AREAS,
    BOTH,
    CPUE,
    CV,
    CV2,
    FLEETS,
    HAULS,
    LINE,
    POT,
    SERIES,
    SPORT,
    SURVEY,
    TAC,
    THREE,
    TRAWL,
    YEARS,
    Book,
    Case,
    check,
    last,
    long,
    raised,
    turned,
    wide,
)

pytestmark = pytest.mark.slow

TWO = [TRAWL, LINE]
TOTAL = "said: left out as a total"
NOTE = "said: left out as a note or a total"
POUND = 0.45359237e-3
AGES, WEIGHTS = np.arange(1, 6), np.array([0.21, 0.64, 1.3, 2.15, 3.02])
SHARE = (100 * BOTH / TAC).round(1)
AT_AGE = np.array([14, 52, 38, 16])


def fleets(outcome, headings, *columns, right=TWO, **around):
    return Case(outcome, right, wide(headings, YEARS, *columns, **around), FLEETS)


def beside(outcome, heading, column):
    return fleets(outcome, f"Year|Trawl|Line|{heading}", TRAWL, LINE, column)


def catch(outcome, heading, column, **around):
    return Case(outcome, [TRAWL], wide(f"Year|{heading}", YEARS, column, **around))


def surveys(outcome, right, headings, *columns):
    return Case(outcome, right, wide(headings, YEARS, *columns), SERIES, "indices")


def index(outcome, right, headings, *columns, **book):
    rows = wide(f"year|series|{headings}", YEARS, ["s"] * 12, *columns)
    return Case(outcome, [right], Book(rows, **book) if book else rows, table="indices")


def two_files(outcome, right, form, headings, *columns):
    second = wide(headings, YEARS, *columns), SERIES | {"values": form}
    return Case(
        outcome, right, wide("Year|Survey|Logs", YEARS, SURVEY, CPUE), SERIES, "indices", second
    )


TOTALS = {
    **{
        f"a total headed {name}": beside(TOTAL, name, BOTH)
        for name in ("Total", "Total catch", "TOTAL (t)", "All gears", "Gesamt", "合計", "Sum")
    },
    "a total without the word": beside(TOTAL, "Removals", BOTH),
    "a total first": fleets(TOTAL, "Year|Stock|Trawl|Line", BOTH, TRAWL, LINE),
    "a total rounded to tens": beside(TOTAL, "Nation", BOTH.round(-1)),
    "a total rounded to hundreds": beside(TOTAL, "Total", BOTH.round(-2)),
    "a total of unrounded parts": beside(TOTAL, "Landed", BOTH + np.tile([1, 0, -1], 4)),
    "a total in another unit": beside(TOTAL, "Total (kg)", BOTH * 1000),
    "a subtotal and a grand total": fleets(
        TOTAL,
        "Year|Trawl|Line|Commercial|Pot|Sport|Other|Grand total",
        TRAWL,
        LINE,
        BOTH,
        POT,
        SPORT,
        POT + SPORT,
        THREE + SPORT,
        right=[*TWO, POT, SPORT],
    ),
    "a subtotal of distant columns": fleets(
        TOTAL, "Year|Trawl|Line|Pot|Offshore", TRAWL, LINE, POT, TRAWL + POT, right=[*TWO, POT]
    ),
    "a total with a slip": beside(
        "refused: differs from the sum of the others in 2012", "Total catch", last(BOTH, 971)
    ),
    "an unnamed total with a slip": beside("refused: in 2012", "Stock", last(BOTH, 971)),
    "a total with unlisted parts": beside("refused: looks like a total", "Total", THREE),
    "a mean of the fleets": beside("said: is the mean", "Average", BOTH / 2),
    "a total of areas": Case(
        TOTAL, TWO, wide("Year|2B|2C|Coastwide", YEARS, TRAWL, LINE, BOTH), AREAS
    ),
    "total rows in a long table": Case(
        TOTAL, TWO, long("year|fleet|value", {"a": TRAWL, "b": LINE, "All fleets": BOTH})
    ),
    "unnamed total rows": Case(
        TOTAL, TWO, long("year|fleet|value", {"a": TRAWL, "b": LINE, "EU": BOTH})
    ),
    "totals of areas and of fleets": Case(
        TOTAL,
        [*TWO, POT, SPORT],
        long(
            "year|area|fleet|value",
            {
                "N|a": TRAWL,
                "N|b": LINE,
                "N|Total": BOTH,
                "S|a": POT,
                "S|b": SPORT,
                "S|Total": POT + SPORT,
                "Total|Total": THREE + SPORT,
            },
        ),
    ),
    "years across with a total row": Case(
        TOTAL, TWO, turned(wide("Fleet|a|b|All", YEARS, TRAWL, LINE, BOTH))
    ),
    "a total row that holds a number like a year": fleets(
        NOTE, "Year|Trawl|Line", TRAWL, LINE, below=[("Total", 11164, 2019)]
    ),
    "a row of means": fleets(
        NOTE, "Year|Trawl|Line", TRAWL, LINE, below=[("Mean 2001-2012", 930, 218)]
    ),
    "an unlabelled total row": fleets(
        "refused: year is missing", "Year|Trawl|Line", TRAWL, LINE, below=[("", 11164, 2619)]
    ),
    "a combined index": surveys(
        TOTAL, [SURVEY, CPUE], "Year|Inshore|Offshore|Whole", SURVEY, CPUE, SURVEY + CPUE
    ),
    "a total at age": Case(
        NOTE,
        [AT_AGE],
        [
            ["year", "series", "age", "value"],
            *([2001, "s", age, n] for age, n in enumerate(AT_AGE)),
            [2001, "s", "Total", 120],
        ],
        table="ages",
    ),
    "ages across with a total": Case(
        'said: "Total 1-4" was not read',
        [AT_AGE],
        [["year", "series", 1, 2, 3, 4, "Total 1-4"], [2001, "s", *AT_AGE, 120]],
        table="ages",
    ),
}

NOT_SERIES = {
    **{
        f"a quota headed {name}": beside("said: a quota", name, TAC)
        for name in (
            "TAC",
            "Agreed TAC (t)",
            "Quota",
            "ABC",
            "Catch limit",
            "ICES advice",
            "Trawl TAC",
        )
    },
    "a quota with words in it": beside("said: a quota", "TAC", last(TAC, "not set")),
    "quota rows": Case(
        "said: a quota", TWO, long("year|fleet|value", {"a": TRAWL, "b": LINE, "TAC": TAC})
    ),
    "the share of a quota": beside("said: a percentage", "% of TAC", SHARE),
    "a share with signs": beside("said: a percentage", "Taken", [f"{one}%" for one in SHARE]),
    "a running total": beside("said: a working", "Cumulative", BOTH.cumsum()),
    "effort": beside("said: effort", "Effort (days)", HAULS),
    "vessels": beside("said: effort", "No. of vessels", HAULS),
    "a catch rate beside catch": beside("said: a catch rate", "CPUE (kg/h)", CPUE),
    "notes": beside("said: notes", "Comments", [*[""] * 11, "provisional"]),
    "numbered notes": beside("said: notes", "Note", [*[""] * 10, 1, 2]),
    "row numbers": Case(
        "said: row numbers",
        TWO,
        wide("No.|Year|Trawl|Line", range(1, 13), YEARS, TRAWL, LINE),
        FLEETS,
    ),
    "row numbers by any name": Case(
        "said: row numbers",
        TWO,
        wide("Lfd|Year|Trawl|Line", range(1, 13), YEARS, TRAWL, LINE),
        FLEETS,
    ),
    "the years again": beside("said: a copy of the years", "Season", YEARS),
    "the cv of a catch": beside("said: an error", "Line CV", CV),
    "an interval": surveys(
        "said: an interval",
        [SURVEY],
        "Year|Survey|Lower 95% CI|Upper 95% CI",
        SURVEY,
        SURVEY * 0.7,
        SURVEY * 1.4,
    ),
    "lower and upper": surveys(
        "said: an interval",
        [SURVEY, CPUE],
        "Year|Survey|lower|upper|Logs",
        SURVEY,
        SURVEY - 5,
        SURVEY + 6,
        CPUE,
    ),
    "hauls": surveys("said: sample size", [SURVEY], "Year|Survey|n", SURVEY, HAULS),
    "catch and effort beside their rate": surveys(
        "said: the catch behind", [CPUE], "Year|Catch|Effort|CPUE", TRAWL, TRAWL / CPUE, CPUE
    ),
    "an error by no known name": surveys(
        "warned: on another scale", [SURVEY], "Year|Survey|Fehler", SURVEY, SURVEY * 0.12
    ),
}

WITH_CV = [(SURVEY, CV), (CPUE, CV2)]
ERRORS = {
    "errors by name": surveys("same", [(SURVEY, CV)], "Year|survey|survey_se", SURVEY, SURVEY * CV),
    "a cv for each": surveys(
        "same", WITH_CV, "Year|Survey|Logs|CV Survey|CV Logs", SURVEY, CPUE, CV, CV2
    ),
    "a cv after each": surveys("same", WITH_CV, "Year|Survey|CV|Logs|CV", SURVEY, CV, CPUE, CV2),
    "an SE after each": surveys(
        "said: was read as the se of",
        WITH_CV,
        "Year|Survey|SE|Logs|S.E.",
        SURVEY,
        SURVEY * CV,
        CPUE,
        CPUE * CV2,
    ),
    "a cv in percent": surveys(
        "same",
        [(SURVEY, CV), CPUE],
        "Year|Survey (kg/tow)|Survey CV (%)|Logs",
        SURVEY,
        CV * 100,
        CPUE,
    ),
    "a variance": surveys(
        "said: of each estimate",
        [(SURVEY, CV)],
        "Year|Survey|Survey var",
        SURVEY,
        (SURVEY * CV) ** 2,
    ),
    "errors under two header rows": surveys(
        "same", WITH_CV, "Year|Survey||Logs|;|Index|CV|Index|CV", SURVEY, CV, CPUE, CV2
    ),
    "error rows": Case(
        "same",
        [(SURVEY, CV)],
        long("year|series|value", {"s": SURVEY, "s_cv": CV}),
        table="indices",
    ),
    "years across with error rows": Case(
        "same",
        WITH_CV,
        turned(wide("Series|a|CV|b|CV", YEARS, SURVEY, CV, CPUE, CV2)),
        table="indices",
    ),
    "a long table's SE": index("same", (SURVEY, CV), "value|Std. Error", SURVEY, SURVEY * CV),
    "a long table's log SE": index(
        "same", (SURVEY, CV), "value|se_log", SURVEY, np.log1p(CV**2) ** 0.5
    ),
    "a log SE called SE": index("warned: log scale", (TRAWL, CV), "value|se", TRAWL, CV),
    "an SD among hauls": index(
        'said: "SD" was not read', SURVEY, "value|SD|n", SURVEY, SURVEY * 2, HAULS
    ),
    "a file of cvs": two_files("same", WITH_CV, "cv", "Year|Logs|Survey", CV2, CV),
    "a file of SEs": two_files(
        "same", WITH_CV, "se", "Year|Survey_se|Logs_se", SURVEY * CV, CPUE * CV2
    ),
    "a file of errors with a stranger": two_files(
        'refused: Did you mean "Survey"', [], "cv", "Year|Survy|Logs", CV, CV2
    ),
    "a file of errors with a gap": two_files(
        "warned: no cv for the value: series Logs in 2012",
        WITH_CV,
        "cv",
        "Year|Survey|Logs",
        CV,
        last(CV2, ""),
    ),
}

UNITS = {
    **{
        f"catch in {unit}": catch("same", f"Catch {unit}", TRAWL / tonnes)
        for tonnes, units in {
            1: ("(t)", "(mt)", "[metric tons]", "in tonnes", "(t, live weight)"),
            1e3: (
                "('000 tonnes)",
                "(000s t)",
                "(x1000 t)",
                "(10³ t)",
                "(t x 1,000)",
                "(kt)",
                "(thousands of tonnes)",
            ),
            1e-3: ("(kg)", "kg", "(Kilos)"),
            POUND: ("(lbs.)", "(net pounds)"),
            POUND * 1e3: ("(1,000 lb)",),
            POUND * 1e6: ("(M lbs)", "(millions of pounds)", "(10^6 lb)"),
            POUND * 2e3: ("(short tons)",),
        }.items()
        for unit in units
    },
    "tons": catch("said: metric tons", "Catch (tons)", TRAWL),
    "an unknown unit": catch('warned: "boxes"', "Catch (boxes)", TRAWL * 20),
    "thousands of nothing": catch("warned: without scaling", "Catch ('000)", TRAWL / 1000),
    "a unit for each fleet": fleets("same", "Year|Trawl (t)|Line_kg", TRAWL, LINE * 1000),
    "a row of units": fleets("same", "Year|Trawl|Line;|'000 t|kg", TRAWL / 1000, LINE * 1000),
    "a unit over the fleets": fleets(
        "same", "Year|Catch (kg)|;|Trawl|Line", TRAWL * 1000, LINE * 1000
    ),
    "a unit in the title": catch(
        "said: gives its unit",
        "Catch",
        TRAWL / 1000,
        above=["Table 3. Landings in thousand tonnes, 2001-2012"],
    ),
    "the study's unit in the title": catch(
        "same", "Catch", TRAWL, above=["Table 3. Landings (t) of fish over 2 kg"]
    ),
    "a unit under the table": catch(
        "said: gives its unit", "Catch", TRAWL * 1000, below=["Note: all weights in kg"]
    ),
    "a unit in a footnote": catch(
        "said: mentions", "Catch", TRAWL, below=["* Converted from pounds"]
    ),
    "a column of units": Case(
        "same", [TRAWL], wide("year|value|unit", YEARS, last(TRAWL, 664000), [*"t" * 11, "kg"])
    ),
    "a renamed heading's unit": Case(
        "same",
        [TRAWL],
        wide("Year|Landed_kg", YEARS, TRAWL * 1000),
        {"rename": {"Landed_kg": "value"}},
    ),
    "a unit against the option": Case(
        "refused: [data] says lb", [], wide("Year|Catch (kg)", YEARS, TRAWL), {"unit": "lb"}
    ),
    "a quantity's unit": Case(
        "same",
        [(BOTH * 5, CV)],
        long("year|quantity|value|cv", {"Spawning biomass (kt)": (BOTH / 200, CV)}),
        table="outside_estimates",
    ),
    "weight at age in grams": Case(
        "same",
        [WEIGHTS],
        wide("Age|Weight (g)", AGES, WEIGHTS * 1000),
        table="biology",
        column="weight",
    ),
    "ages across in grams": Case(
        "same",
        [WEIGHTS],
        [["Year", *(f"Age {age} (g)" for age in AGES)], [2001, *WEIGHTS * 1000]],
        {"values": "weight"},
        "biology",
        column="weight",
    ),
    "length in mm": Case(
        "same",
        [AGES * 11],
        wide("Age|Length (mm)", AGES, AGES * 110),
        table="biology",
        column="length",
    ),
    "age in months": Case(
        "refused: months", [], wide("Age (months)|Weight", AGES * 12, WEIGHTS), table="biology"
    ),
}

PLAIN = wide("Year|Trawl|Line", YEARS, TRAWL, LINE)
NAMED_ONCE = long("year|fleet|value", {"Trawl": TRAWL, "Line": LINE})
LOOKS = {
    "percent cells under a percent heading": index(
        "same", (SURVEY, CV), "value|CV (%)", SURVEY, CV, formats={"D": "0%"}
    ),
    "percent cells": index("same", (SURVEY, CV), "value|CV", SURVEY, CV, formats={"D": "0.0%"}),
    "a percent sign for show": index(
        "same", (SURVEY, CV), "value|CV", SURVEY, CV * 100, formats={"D": '0"%"'}
    ),
    "a format in thousands": Case(
        "said: divided by 1,000",
        [TRAWL],
        Book(wide("Year|Catch (t)", YEARS, TRAWL * 1000), {"B": "#,##0,"}),
    ),
    "a format that says thousands": Case(
        "same", [TRAWL], Book(wide("Year|Catch", YEARS, TRAWL), {"B": '0.0,"k"'})
    ),
    "a format with a unit": Case(
        "same", [TRAWL], Book(wide("Year|Catch", YEARS, TRAWL * 1000), {"B": '#,##0" kg"'})
    ),
    "dates shown as years": Case(
        "same",
        [TRAWL],
        Book(
            wide("Year|Catch", [datetime.date(year, 1, 1) for year in YEARS], TRAWL), {"A": "yyyy"}
        ),
    ),
    "a raised footnote": Case(
        "said: superscript",
        [TRAWL],
        Book(wide("Year|Catch", YEARS, last(TRAWL, raised("664", "1")))),
    ),
    "a raised footnote on a year": Case(
        "said: superscript",
        [TRAWL],
        Book(wide("Year|Catch", last(YEARS, raised("2012", "a")), TRAWL)),
    ),
    "a raised power in a heading": Case(
        "same",
        [TRAWL],
        Book([["Year", raised("Catch (10", "3", " t)")], *wide("", YEARS, TRAWL / 1000)[1:]]),
    ),
    **{
        f"the mark {cell}": catch("said: was read as 664", "Catch", last(TRAWL, cell))
        for cell in ("664*", "664²", "664 (p)", "664[1]")
    },
    "a provisional year": Case(
        "said: was read as 2012",
        [TRAWL],
        wide("Year|Catch", last(YEARS, "2012*"), TRAWL, below=["* Provisional"]),
    ),
    "a numbered footnote": catch(NOTE, "Catch", TRAWL, below=["1) Includes discards from 2005"]),
    "a bound": catch("refused: not a number", "Catch", last(TRAWL, "<1")),
    "merged names": Case("same", TWO, Book(NAMED_ONCE, merged=("B2:B13", "B14:B25"))),
    "a merged cv": index(
        "same", (SURVEY, CV * 0 + 0.12), "value|cv", SURVEY, CV, merged=("D2:D13",)
    ),
    "an index merged over two years": index(
        "refused: merged", SURVEY, "value", SURVEY, merged=("C2:C3",)
    ),
    "merged headings": Case(
        "same",
        TWO,
        Book(wide("Year|Landings|;|Trawl|Line", YEARS, TRAWL, LINE), merged=("A1:A2", "B1:C1")),
        FLEETS,
    ),
    "like fleets under two groups": fleets(
        "same",
        "|Landings||Discards|;Year|Trawl|Line|Trawl|Line",
        TRAWL,
        LINE,
        POT,
        SPORT,
        right=[*TWO, POT, SPORT],
    ),
    "quotas under their group": fleets(
        "said: a quota", "|Catch||TAC|;Year|Trawl|Line|Trawl|Line", TRAWL, LINE, TAC, TAC / 5
    ),
    "a merged title": Case(
        "same", TWO, Book([["Landings by gear"], *PLAIN], merged=("A1:C1",)), FLEETS
    ),
    "hidden rows": Case("said: rows 2 to 3: Hidden", TWO, Book(PLAIN, hidden=(2, 3)), FLEETS),
    "a hidden column": Case("warned: Hidden", [TRAWL], Book(PLAIN, hidden=("C",)), FLEETS),
    "a hidden column that is ignored": Case(
        "same", [TRAWL], Book(PLAIN, hidden=("C",)), FLEETS | {"ignore": "Line"}
    ),
    "an uncalculated formula": Case(
        "refused: B13 has no saved result",
        [],
        Book(wide("Year|Catch", YEARS, last(TRAWL, "=600+64")), zeros=True),
    ),
    "an uncalculated total": Case(
        TOTAL,
        TWO,
        Book(wide("Year|Trawl|Line|Total", YEARS, TRAWL, LINE, ["=B2+C2"] * 12), zeros=True),
        FLEETS,
    ),
    "a unit in the sheet's name": Case(
        "said: gives its unit",
        [TRAWL],
        Book(wide("Year|Catch", YEARS, TRAWL * 1000), title="Catch (kg)"),
    ),
}

LOOKALIKES = {
    "a sole fleet called Total": fleets("same", "Year|Total", TRAWL, right=[TRAWL]),
    "two equal fleets": fleets("same", "Year|A|B", TRAWL, TRAWL, right=[TRAWL, TRAWL]),
    "two equal fleets and a tiny one": fleets(
        "same", "Year|A|B|C", TRAWL, TRAWL, POT / 100, right=[TRAWL, TRAWL, POT / 100]
    ),
    "fixed shares": fleets(
        "said: equals the sum",
        "Year|A|B|C",
        TRAWL * 0.5,
        TRAWL * 0.3,
        TRAWL * 0.2,
        right=[TRAWL * 0.5, TRAWL * 0.3, TRAWL * 0.2],
    ),
    "a kept sum": Case(
        "same", [*TWO, BOTH], wide("Year|A|B|C", YEARS, TRAWL, LINE, BOTH), FLEETS | {"keep": "C"}
    ),
    "a chosen total area": Case(
        "said: leaves out",
        [BOTH],
        wide("Year|2B|2C|Total", YEARS, TRAWL, LINE, BOTH),
        AREAS,
        stock={"areas": ["Total"]},
    ),
    **{
        f"fleets called {names}": fleets("same", f"Year|{names}", TRAWL, LINE)
        for names in (
            "NW|SE",
            "S|N",
            "Total landings|Total discards",
            "Quota|Non-quota",
            "Nets|Hooks",
            "Trawl CP|Trawl CV",
            "SD 22|SD 24",
            "Upper Bay|Lower Bay",
            "JPN_LL|NA",
            "Area T|27.7.g",
            "Over 10 t|Under 10 t",
        )
    },
    **{
        f"surveys called {names}": surveys("same", [SURVEY, CPUE], f"Year|{names}", SURVEY, CPUE)
        for names in (
            "NE|SE",
            "Survey NE|Survey SE",
            "SA_LL|SPA_LL2",
            "Gulf|SE Alaska",
            "Survey|CPUE",
            "Iceland|Ireland",
        )
    },
    "effort as a covariate": Case(
        "same",
        [HAULS, YEARS - 2000],
        wide("Year|Effort|Trend", YEARS, HAULS, YEARS - 2000),
        {"across": "name"},
        "covariates",
    ),
}

CASES = TOTALS | NOT_SERIES | ERRORS | UNITS | LOOKS | LOOKALIKES


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_table_is_read_rightly_or_its_fault_is_named(tmp_path, case):
    check(tmp_path, case)
