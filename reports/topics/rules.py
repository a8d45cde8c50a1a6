"""How the agencies' and empirical rules reached their limits, and the points that they found."""

from collections.abc import Iterator

import pandas as pd

from reports import lookup, marks
from reports.blocks import Block, Cell, Table
from reports.results import Results
from reports.units import measure
from reports.wording import ENSEMBLE, area_name, number, percent

POINTS = {
    "b_lim": ("B_lim", "Below it, recruitment is taken to be impaired."),
    "b_pa": ("B_pa", "An estimate at this level leaves a 5% chance of being below B_lim."),
    "b_trigger": ("MSY B_trigger", "Below it, the rule cuts F in proportion to SSB."),
    "f_msy": ("F_MSY", "The rule's F. Unless it is stated, it is the lesser of the next two."),
    "f_peak": ("F of the highest catch", "The constant F with the highest median catch."),
    "f_p05": ("F_p.05", "With the rule, this F leaves SSB below B_lim in 5% of years."),
    "low_spawning_biomass": (
        "5th percentile of SSB",
        "At F_MSY before any cap, with no rule and no error in the advice.",
    ),
    "spawning_sd": ("Sigma", "The SD of log SSB that leads from B_lim to B_pa."),
    "msy": ("Long-term catch", "The median with the rule at F_MSY."),
    "msy_spawning_biomass": ("Long-term SSB", "The median with the rule at F_MSY."),
    "risk": ("Long-term risk", "The share of years below B_lim with the rule at F_MSY."),
}
_POSTERIOR = (
    " This procedure is a reference, so each line is a median over the posterior's draws, and the "
    "lines need not multiply out exactly."
)


def of_advice(results: Results, unit: str | None) -> Iterator[Block]:
    if "advice_steps" in results.tables:
        names = lookup.distinct(results.tables["advice_steps"], "procedure")
        tables = [steps(results, name, unit) for name in names]
        yield from sorted(tables, key=lambda table: table.folded)
    if "advice_reference_points" in results.tables:
        yield from points(results, results.tables["advice_reference_points"], unit)


def of_evaluation(results: Results, unit: str | None) -> Iterator[Block]:
    """The advice's are the same, so they are shown once."""
    tables = results.tables
    if "rule_reference_points" in tables and "advice_reference_points" not in tables:
        yield from points(results, tables["rule_reference_points"], unit)


def _shown(results: Results, value: float, saved: str, unit: str | None) -> tuple[str, str]:
    if saved == "probability":
        return percent(value), ""
    shown = measure(results, "catch", unit, saved)
    return number(value * shown.factor), shown.unit * (saved != "ratio")


def steps(results: Results, procedure: str, unit: str | None) -> Table:
    rows = lookup.rows(results.tables["advice_steps"], procedure=procedure)
    advice = lookup.rows(results.tables["advice"], procedure=procedure, model=ENSEMBLE).iloc[0]
    records: dict[str, dict[str, str]] = {}
    for row in rows.itertuples():
        value, label = _shown(results, row.value, row.unit, unit)
        records.setdefault(row.step, {"Step": row.step, "Unit": label})[area_name(row.area)] = value
    caption = f"For {advice['year']}, before any apportionment among areas."
    if rows["area"].nunique() == 1:
        caption = f"For {advice['year']}."
    caption += _POSTERIOR * (advice["basis"] == "assessment posterior")
    frame, warning = pd.DataFrame(records.values()), marks.of_rows(results, rows)
    frame = frame[[*frame.columns.drop("Unit"), "Unit"]]
    name, title = ("advice-steps", procedure), f"How {procedure} reached its limit"
    return Table(name, title, caption, frame, warning, values=rows, folded=not advice["chosen"])


def points(results: Results, table: pd.DataFrame, unit: str | None) -> Iterator[Table]:
    whose = "both sexes" if results.stock.shows_both_sexes else "females"
    for (procedure, assessment), rows in table.groupby(["procedure", "assessment"], sort=False):
        records: dict[str, dict[str, object]] = {}
        for row in rows.itertuples():
            (name, meaning), (value, label) = (
                POINTS[row.quantity],
                _shown(results, row.value, row.unit, unit),
            )
            record = records.setdefault(name, {"Point": name, "Unit": label, "Meaning": meaning})
            record[area_name(row.area)] = Cell(value, "as given" * bool(row.given))
        told = "the weighted models" if assessment == ENSEMBLE else f"model {assessment}"
        caption = (
            f"Found from {told} when the procedure was adopted for {rows['adopted'].iloc[0]}, and "
            f"held from then on. SSB is of {whose}."
        )
        if "f_p05" in {*rows["quantity"]}:
            caption += (
                " They come from a long-term simulation with random recruitment and errors in the "
                "advice, as in ICES's guidelines. A blank F_p.05 means that no F is so risky."
            )
        else:
            caption += " For a production model, MSY B_trigger is 50% of B_MSY and B_lim is 30%."
        frame, warning = pd.DataFrame(records.values()), marks.of_rows(results, rows)
        frame = frame[[*frame.columns.drop(["Unit", "Meaning"]), "Unit", "Meaning"]]
        file, title = ("rule-points", procedure, assessment), f"Reference points of {procedure}"
        yield Table(file, title, caption, frame, warning, values=rows)
