"""More tables in the habits of workbooks, most of them with several habits at once."""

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

TWO, ONE_CV, TWO_CVS = [TRAWL, LINE], [(SURVEY, CV)], [(SURVEY, CV), (CPUE, CV2)]
POUND = 0.45359237e-3
AGES, WEIGHTS = np.arange(1, 6), np.array([0.21, 0.64, 1.3, 2.15, 3.02])
MATURE = np.array([0, 0.15, 0.6, 0.95, 1])
LATE = np.where(YEARS < 2005, 0, POT)


def fleets(outcome, headings, *columns, right=TWO, **around):
    return Case(outcome, right, wide(headings, YEARS, *columns, **around), FLEETS)


def beside(outcome, heading, *columns):
    return fleets(outcome, f"Year|Trawl|Line|{heading}", TRAWL, LINE, *columns)


def catch(outcome, heading, column, **around):
    return Case(outcome, [TRAWL], wide(f"Year|{heading}", YEARS, column, **around))


def surveys(outcome, right, headings, *columns):
    return Case(outcome, right, wide(headings, YEARS, *columns), SERIES, "indices")


CASES = {
    "an ICES advice table": fleets(
        "said: quota",
        "Year|Catch corresp. to advice|Agreed TAC|Landings|Discards|ICES catch",
        TAC - 50,
        TAC,
        TRAWL,
        LINE,
        BOTH,
    ),
    "a council's table": fleets(
        "said: quota",
        "Year|OFL|ABC|TAC|Trawl|Longline|Total|% TAC",
        TAC * 1.4,
        TAC * 1.2,
        TAC,
        TRAWL,
        LINE,
        BOTH,
        (100 * BOTH / TAC).round(),
    ),
    "countries with an EU subtotal": fleets(
        "said: total",
        "Year|France|Spain|EU|Norway|Total",
        TRAWL,
        LINE,
        BOTH,
        POT,
        THREE,
        right=[*TWO, POT],
    ),
    "a fleet that starts late": fleets(
        "said: total", "Year|Trawl|Pot|Alle", TRAWL, LATE, TRAWL + LATE, right=[TRAWL, LATE]
    ),
    "everything in thousands to one place": fleets(
        "said: total",
        "Year|A (kt)|B (kt)|Stock (kt)",
        (TRAWL / 1e3).round(2),
        (LINE / 1e3).round(2),
        (BOTH / 1e3).round(2),
        right=[(TRAWL / 1e3).round(2) * 1e3, (LINE / 1e3).round(2) * 1e3],
    ),
    "two totals in two units": beside(
        "said: total", "Total (t)|Total (lb)", BOTH, (BOTH / POUND).round()
    ),
    "a total twice": beside("said: total", "Total|Check", BOTH, BOTH),
    "a total for recent years only": beside(
        "said: total", "Reported", [*[""] * 5, *BOTH[5:].tolist()]
    ),
    "one fleet and its total": fleets(
        "said: total", "Year|Trawl|Total", TRAWL, TRAWL, right=[TRAWL]
    ),
    "one fleet in two units": fleets(
        "said: total", "Year|Catch (t)|Catch (lb)", TRAWL, (TRAWL / POUND).round(), right=[TRAWL]
    ),
    "shares of each fleet": beside(
        "said: percentage",
        "Trawl %|Line %",
        (100 * TRAWL / BOTH).round(),
        (100 * LINE / BOTH).round(),
    ),
    "a discard rate": beside("said: a ratio", "Discard rate", (LINE / BOTH).round(2)),
    "a five-year mean": beside(
        "said: a working", "5-yr average", np.convolve(BOTH, np.ones(5) / 5, "same").round()
    ),
    "a running sum without its name": beside("said: a working", "To date", BOTH.cumsum()),
    "a catch's value": beside("refused: value", "Value ($)", BOTH * 3100 + HAULS),
    "a French quota": beside("said: quota", "Contingent", TAC),
    "TAC for two areas": beside("said: quota", "TAC North|TAC South", TAC * 0.7, TAC * 0.3),
    "a recommended catch": beside("said: quota", "Recommended catch", TAC),
    "boats": beside("warned: effort", "Vessels", HAULS),
    "hours fished": beside("said: effort", "Hours fished", HAULS * 100),
    "data status": beside("said: notes", "Status", [*["final"] * 11, "prelim"]),
    "a source column": beside("said: notes", "Data source", ["logbooks"] * 12),
    "an R index column": Case(
        "same", TWO, wide("X|Year|Trawl|Line", range(1, 13), YEARS, TRAWL, LINE), FLEETS
    ),
    "a readr index column": Case(
        "same", TWO, wide("...1|Year|Trawl|Line", range(1, 13), YEARS, TRAWL, LINE), FLEETS
    ),
    "a pandas index column": Case(
        "said: row numbers",
        TWO,
        wide("index|Year|Trawl|Line", range(12), YEARS, TRAWL, LINE),
        FLEETS,
    ),
    "a period's mean under the table": fleets(
        "said: left out",
        "Year|Trawl|Line",
        TRAWL,
        LINE,
        below=[("10-yr avg", 930, 218), ("Max", 1950, 312)],
    ),
    "years across with TAC and total": Case(
        "said: quota",
        TWO,
        turned(wide("Fleet|Trawl|Line|Total catch|TAC", YEARS, TRAWL, LINE, BOTH, TAC)),
    ),
    "years across with a mean column": Case(
        "said: not read",
        TWO,
        [
            [*row, end]
            for row, end in zip(
                turned(wide("Fleet|a|b", YEARS, TRAWL, LINE)), ("Mean", 930, 218), strict=True
            )
        ],
    ),
    "subtotals of each area": Case(
        "said: total",
        [*TWO, POT, SPORT],
        long(
            "year|area|fleet|value",
            {
                "N|a": TRAWL,
                "N|b": LINE,
                "N|N subtotal": BOTH,
                "S|a": POT,
                "S|b": SPORT,
                "S|S subtotal": POT + SPORT,
            },
        ),
    ),
    "a whole-stock area": Case(
        "said: total", TWO, long("year|area|value", {"4": TRAWL, "7d": LINE, "4+7d": BOTH})
    ),
    "areas with a quota": Case(
        "said: quota", TWO, wide("Year|2B|2C|TAC", YEARS, TRAWL, LINE, TAC), AREAS
    ),
    "a long table with a quota column": Case(
        "said: not read", [TRAWL], wide("Year|Catch|TAC", YEARS, TRAWL, TAC)
    ),
    "a survey's report": surveys(
        "said: interval",
        ONE_CV,
        "Year|Biomass (t)|CV|LCI|UCI|Hauls",
        SURVEY,
        CV,
        SURVEY * 0.7,
        SURVEY * 1.4,
        HAULS,
    ),
    "an sdmTMB index": surveys(
        "said: interval",
        [(SURVEY, np.expm1(CV**2) ** 0.5)],
        "year|est|lwr|upr|log_se",
        SURVEY,
        SURVEY * 0.7,
        SURVEY * 1.4,
        CV,
    ),
    "an index and its log": surveys(
        "said: a working", [SURVEY], "year|est|log_est", SURVEY, np.log(SURVEY)
    ),
    "dotted errors": surveys(
        "same", TWO_CVS, "Year|IBTS.Q1|IBTS.Q1.cv|IBTS.Q3|IBTS.Q3.cv", SURVEY, CV, CPUE, CV2
    ),
    "errors in brackets": surveys(
        "same", ONE_CV, "Year|Acoustic|Acoustic (SE)", SURVEY, SURVEY * CV
    ),
    "numbered errors": surveys("same", TWO_CVS, "Year|CPUE1|CV1|CPUE2|CV2", SURVEY, CV, CPUE, CV2),
    "pandas' repeated headings": surveys(
        "said: the se of",
        TWO_CVS,
        "Year|Spring|SE|Fall|SE.1",
        SURVEY,
        SURVEY * CV,
        CPUE,
        CPUE * CV2,
    ),
    "joined errors": surveys("same", ONE_CV, "Year|survey|surveycv", SURVEY, CV),
    "plus or minus": surveys(
        "said: interval", [SURVEY], "Year|Survey|±", SURVEY, (SURVEY * CV * 2).round(1)
    ),
    "a Spanish error": surveys("same", ONE_CV, "Year|Campaña|Error estándar", SURVEY, SURVEY * CV),
    "a German error": surveys("same", ONE_CV, "Year|Survey|Standardfehler", SURVEY, SURVEY * CV),
    "quantiles": surveys(
        "said: interval", [SURVEY], "Year|2.5%|Median|97.5%", SURVEY * 0.7, SURVEY, SURVEY * 1.4
    ),
    "an index and its rescaling": surveys(
        "warned: another scale", [SURVEY], "Year|Index|Scaled", SURVEY, SURVEY / SURVEY.mean()
    ),
    "the mean of two indices": surveys(
        "said: mean", [SURVEY, CPUE], "Year|A|B|Joint", SURVEY, CPUE, (SURVEY + CPUE) / 2
    ),
    "three columns under each survey": surveys(
        "said: sample size",
        TWO_CVS,
        "|Spring|||Fall||;Year|Mean|SE|N|Mean|SE|N",
        SURVEY,
        SURVEY * CV,
        HAULS,
        CPUE,
        CPUE * CV2,
        HAULS,
    ),
    "surveys under estimate and cv": surveys(
        "same", TWO_CVS, "|Estimate||CV|;Year|Spring|Fall|Spring|Fall", SURVEY, CPUE, CV, CV2
    ),
    "one cv for all surveys": surveys(
        "same", [(SURVEY, CV), (CPUE, CV)], "Year|A|B|cv", SURVEY, CPUE, CV
    ),
    "a percent cv in a unit row": surveys(
        "same", ONE_CV, "Year|Survey|CV;|kg/tow|%", SURVEY, CV * 100
    ),
    **{
        f"catch {unit}": catch("same", f"Catch {unit}", TRAWL / tonnes)
        for unit, tonnes in {
            "(\u2019000 t)": 1e3,
            "(000't)": 1e3,
            "(1000s of mt)": 1e3,
            "(thousand metric tons)": 1e3,
            "(ktonnes)": 1e3,
            "(1e3 kg)": 1,
            "(million kg)": 1e3,
            "(Mlb net)": POUND * 1e6,
            "(lbs x1000)": POUND * 1e3,
            "(kg, gutted)": 1e-3,
            "/ kg": 1e-3,
            "- kg": 1e-3,
            "(1.000 t)": 1e3,
            "(千トン)": 1e3,
        }.items()
    },
    "a fleet in thousands of tonnes, unbracketed": fleets(
        "same", "Year|Trawl '000 t|Line t", TRAWL / 1000, LINE
    ),
    "a fleet's unit run into its name": fleets(
        "same", "Year|TrawlKg|LineKg", TRAWL * 1000, LINE * 1000
    ),
    "a unit on its own line": fleets(
        "said: unit",
        "Year|Trawl|Line",
        TRAWL / 1000,
        LINE / 1000,
        above=["Landings by gear", "('000 tonnes)"],
    ),
    "a line of units": fleets(
        "said: unit", "Year|Trawl|Line", TRAWL / POUND, LINE / POUND, above=["Units: pounds"]
    ),
    "a title in an unknown unit": catch(
        "warned: boxes", "Catch", TRAWL * 20, above=["Landings (boxes)"]
    ),
    "two groups in two units": fleets(
        "same", "|Commercial (t)|Recreational (kg);Year|Trawl|Line", TRAWL, LINE * 1000
    ),
    "a title, groups, units, totals and notes": Case(
        "said: total",
        TWO,
        Book(
            wide(
                "Year|Gear||Total;|Trawl|Line|;|(kg)|(kg)|(kg)",
                YEARS,
                TRAWL * 1000,
                LINE * 1000,
                BOTH * 1000,
                above=["Table 2"],
                below=["Source: logbooks"],
            ),
            merged=("A2:A3", "B2:C2", "D2:D3"),
        ),
        FLEETS,
    ),
    "a footnote on a fleet's unit": Case(
        "said: superscript",
        TWO,
        Book(
            [["Year", raised("Trawl (kg)", "a"), "Line"], *wide("", YEARS, TRAWL * 1000, LINE)[1:]]
        ),
        FLEETS,
    ),
    "two footnotes on a number": Case(
        "said: superscript",
        [TRAWL],
        Book(wide("Year|Catch", YEARS, last(TRAWL, raised("664", "1,2")))),
    ),
    "an accounting format": Case(
        "same",
        [TRAWL],
        Book(
            wide("Year|Catch", YEARS, TRAWL), {"B": '_(* #,##0_);_(* \\(#,##0\\);_(* "-"_);_(@_)'}
        ),
    ),
    "a format in millions": Case(
        "said: divided",
        [TRAWL],
        Book(wide("Year|Catch (kt)", YEARS, TRAWL * 1000), {"B": "0.00,,"}),
    ),
    "maturity in percent cells": Case(
        "same",
        [MATURE],
        Book(wide("Age|Maturity (%)", AGES, MATURE), {"B": "0%"}),
        table="biology",
        column="maturity",
    ),
    "maturity in percent, ages across": Case(
        "same",
        [MATURE],
        [["Percent mature at age"], ["Year", *AGES], [2001, *MATURE * 100]],
        {"values": "maturity"},
        "biology",
        column="maturity",
    ),
    "weights under a merged Age": Case(
        "said: unit",
        [WEIGHTS],
        Book(
            [["Mean weight at age (g)"], ["Year", "Age"], ["", *AGES], [2001, *WEIGHTS * 1000]],
            merged=("B2:F2",),
        ),
        {"values": "weight"},
        "biology",
        column="weight",
    ),
    "mean weights in pounds": Case(
        "same",
        [CPUE],
        wide("Year|Mean weight (lb)", YEARS, CPUE / 0.45359237),
        table="mean_weights",
    ),
    "a total in an unstated unit": beside("said: in another unit", "Nation", BOTH / 1000),
    "a steady cap": beside("said: quota", "Cap", TRAWL * 0 + 2500),
    "effort rows": Case(
        "said: effort", TWO, long("year|fleet|value", {"a": TRAWL, "b": LINE, "effort": HAULS})
    ),
    "cv rows": Case(
        "same", ONE_CV, long("year|series|value", {"s": SURVEY, "CV": CV}), table="indices"
    ),
    "weights for the fit": surveys("said: a weighting", [SURVEY], "Year|Survey|wt", SURVEY, 1 / CV),
    "a month": surveys("said: a season", [SURVEY], "Year|Month|Survey", YEARS * 0 + 7, SURVEY),
    "deciles": surveys(
        "said: interval", [SURVEY], "Year|P10|P50|P90", SURVEY - 5, SURVEY, SURVEY + 6
    ),
    "a file of errors that is not declared": surveys(
        "warned: may be an error", [], "Year|A_cv", CV
    ),
    "a heading as R rewrites it": catch("same", "Catch..000.t.", TRAWL / 1000),
    "the unit first": fleets("same", "Year|kg trawl|Line KT", TRAWL * 1000, LINE / 1000),
    "fleets in thousands": fleets(
        "warned: without scaling", "Year|A thousands|B '000", TRAWL / 1000, LINE / 1000
    ),
    "a target fishery": fleets("same", "Year|Target|Bycatch", TRAWL, LINE),
    "a quota fishery": fleets("said: was read as data", "Year|Quota|Anglers", TRAWL, LINE),
    "the remaining fleets": fleets(
        "said: was read as data", "Year|Trawl|Remaining fleets", TRAWL, LINE
    ),
    "a fleet called Other": fleets("same", "Year|Trawl|Other", TRAWL, LINE),
    "fleets called by size": fleets("same", "Year|Large|Small", TRAWL, LINE),
    "a high-seas fleet": fleets("same", "Year|High seas|Coastal", TRAWL, LINE),
    "a research catch": fleets("same", "Year|Commercial|Survey", TRAWL, LINE),
    "purse seine by set type": fleets("same", "Year|FAD sets|Free school sets", TRAWL, LINE),
    "states by their codes": fleets("same", "Year|WA|ID", TRAWL, LINE),
    "countries by their codes": fleets(
        "same", "Year|DK|NO|SE", TRAWL, LINE, POT, right=[*TWO, POT]
    ),
    "a reference fleet": surveys(
        "same", [SURVEY, CPUE], "Year|Survey|Reference fleet", SURVEY, CPUE
    ),
    "nominal and standardised": surveys(
        "same", [SURVEY, CPUE], "Year|Nominal CPUE|Std CPUE", SURVEY, CPUE
    ),
    "an index in numbers": surveys(
        "same", [SURVEY, CPUE], "Year|Biomass|Number per tow", SURVEY, CPUE
    ),
    "all ages": surveys("same", [SURVEY, CPUE], "Year|Survey all ages|Recruits", SURVEY, CPUE),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_table_is_read_rightly_or_its_fault_is_named(tmp_path, case):
    check(tmp_path, case)
