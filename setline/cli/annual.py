"""The commands of the annual cycle."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import setline
from reports.wording import ENSEMBLE, number, percent
from setline.cli import options as use
from setline.cli.closing import close, say, show_table

if TYPE_CHECKING:
    from reports.blocks import Table
    from reports.results import Results

commands = typer.Typer()

Procedure = Annotated[
    str | None, Option(metavar="NAME", help="Whose limit is the advice. Default: the study's.")
]
Previous = Annotated[
    Path | None,
    Option(metavar="DIR", help="Last year's results. Default: those in the results folder."),
]
Peels = Annotated[int, Option(metavar="N", help="How many years to take off, one at a time.")]
BorrowScale = Annotated[
    bool, Option(help="Carry an outside estimate back into peels that would lose their scale.")
]


@commands.command()
def update(
    study: use.StudyPath,
    previous: Previous = None,
    procedure: Procedure = None,
    out: use.Out = None,
    seed: use.Seed = None,
    workers: use.Workers = None,
    quick: use.Quick = False,
    scheduler: use.Scheduler = None,
    formats: use.Formats = None,
    unit: use.ReportUnit = None,
) -> None:
    """After adding a year: refit, advise and explain the change."""
    options = use.shared(out, seed, workers, quick, scheduler)
    shown = formats or ["png"]
    results = setline.update(study, previous, procedure, formats=shown, unit=unit, **options)
    _changed_inputs(results)
    _advice(results)
    close(results, "status")


@commands.command()
def retro(
    study: use.StudyOrExample = None,
    peels: Peels = 5,
    borrow_scale: BorrowScale = True,
    out: use.Out = None,
    seed: use.Seed = None,
    workers: use.Workers = None,
    quick: use.Quick = False,
    scheduler: use.Scheduler = None,
    formats: use.Formats = None,
    unit: use.ReportUnit = None,
) -> None:
    """Refit without the last years, for Mohn's rho and hindcast skill."""
    options = use.shared(out, seed, workers, quick, scheduler)
    results = setline.retro(
        study, peels, borrow_scale=borrow_scale, formats=formats or ["png"], unit=unit, **options
    )
    _patterns(results)
    close(results, "limits")


@commands.command()
def advise(
    study: use.StudyOrExample = None,
    procedure: Procedure = None,
    out: use.Out = None,
    seed: use.Seed = None,
    workers: use.Workers = None,
    quick: use.Quick = False,
    scheduler: use.Scheduler = None,
    formats: use.Formats = None,
    unit: use.ReportUnit = None,
) -> None:
    """Give next year's limit, the catch options and their risks."""
    options = use.shared(out, seed, workers, quick, scheduler)
    results = setline.advise(study, procedure, formats=formats or ["png"], unit=unit, **options)
    _advice(results)
    close(results, "limits")


def _patterns(results: "Results") -> None:
    from conditioning.data.stock_settings import MEAN_F
    from reports.units import each_quoted
    from reports.wording import words

    table = results.tables["retrospective"]
    shown = each_quoted(("spawning_biomass", MEAN_F, "depletion"), table["quantity"])
    rows = []
    for (model, area), own in table.groupby(["model", "area"], sort=False):
        found = own.set_index("quantity").reindex(shown)[["mohn_rho", "lower", "upper"]]
        cells = [_rho(*values) for values in found.to_numpy()]
        rows.append([model, area, *cells, own["warning"].iloc[0]])
    header = ["model", "area", *(words(name)[0].lower() + words(name)[1:] for name in shown), ""]
    show_table("Mohn's rho (95% interval over the peels)", header, rows)
    if "hindcast_skill" in results.tables:
        rows = [
            [*row[:4], *map(number, row[4:7])]
            for row in results.tables["hindcast_skill"].itertuples(index=False)
        ]
        header = ["model", "area", "index", "predictions", "MASE", "log score", "naive log score"]
        show_table("Hindcasts a year ahead (a MASE below 1 beats no change)", header, rows)


def _rho(value: float, lower: float, upper: float) -> str:
    return f"{value:+.3f} ({lower:+.3f} to {upper:+.3f})" if lower <= upper else f"{value:+.3f}"


def _changed_inputs(results: "Results") -> None:
    from reports.topics.update import changed_rows

    rows = [list(row) for row in changed_rows(results).itertuples(index=False)]
    title = f"Rows changed since the assessment in past/{results.manifest['previous']}"
    show_table(title, ["table", "series", "years", "added", "revised", "removed"], rows)
    if keys := list(results.tables["setting_changes"]["key"]):
        more = f" and {len(keys) - 5} more" if len(keys) > 5 else ""
        say(f"Changed settings: {', '.join(keys[:5])}{more}.")


def _advice(results: "Results") -> None:
    from reports.scale import beside_advice
    from reports.topics.advice import BY_EFFORT, OUTSIDE, UNTESTED, adoption, is_by_effort, on_top
    from reports.units import Measure

    table, unit = results.tables["advice"], results.stock.unit
    table = table[table["model"] == ENSEMBLE]
    areas, rows = list(table["area"].unique()), []
    for name, own in table.groupby("procedure", sort=False):
        first = own.iloc[0]
        mark = "*" if first["chosen"] else ""
        limits = [str(first["year"]), *map(number, own["limit"])]
        remarks = "; ".join(filter(None, [BY_EFFORT * is_by_effort(first), first["warning"]]))
        rows.append([mark, name, *limits, first["basis"], remarks])
    header = ["", "procedure", "year", *areas, "applied to", ""]
    covered = "landings" if {*OUTSIDE} & {*table} else "all removals"
    show_table(f"Limits on {covered}, {unit}", header, rows)
    if table["chosen"].any():
        say(f"* is the advice. {adoption(table[table['chosen']].iloc[0])}")
        chosen = table[table["chosen"] & (table["model"] == ENSEMBLE)].iloc[-1]
        if others := on_top(results, chosen, Measure("Limit", unit)):
            say(others)
        _controls(results, chosen["procedure"])
    else:
        say("No procedure is chosen. Name one with --procedure, or as procedure in [advice].")
    if said := beside_advice(results, table):
        say(said)
    if "performance" not in results.tables:
        say(UNTESTED)
    _working(results)
    _options(results, areas[-1])
    _risks(results, areas[-1])
    if "exploitation_yield" in results.tables:
        yields = results.tables["exploitation_yield"]
        shown = yields[["exploitable_biomass", "total_yield", "fishery_yield"]].map(number)
        rows = [[area, *row] for area, row in zip(yields["area"], shown.to_numpy(), strict=True)]
        header = ["area", "biomass", "total", "fishery"]
        show_table(f"Constant exploitation yield, {unit}", header, rows)
    if "advice_changes" in results.tables:
        _reasons(results)
    checks = {
        "new_observations": "new index values",
        "new_compositions": "checks of new ages and lengths",
    }
    for table, what in checks.items():
        if (new := results.tables.get(table)) is not None:
            inside = ~new.loc[new["operating_model"] == ENSEMBLE, "outside"]
            say("")
            say(f"{inside.sum()} of {len(inside)} {what} are within their 95% predictions.")


def _show(table: "Table") -> None:
    from reports.blocks import Cell

    headings = [(*name.split("\n"), "")[:2] for name in table.frame]
    upper, lower = zip(*headings, strict=True)
    rows = [
        [first, *(one.text if isinstance(one, Cell) else one for one in others)]
        for first, *others in table.frame.to_numpy()
    ]
    show_table(table.title, upper, [lower] * any(lower) + rows)


def _controls(results: "Results", procedure: str) -> None:
    from reports.topics.controls import by_fleet, size_limit

    if said := size_limit(results, procedure):
        say(said)
    if (rows := results.tables.get("fleet_advice")) is not None and rows["chosen"].any():
        _show(table := by_fleet(results, rows[rows["chosen"]], None))
        say(table.caption)


def _working(results: "Results") -> None:
    """The chosen rule's steps, and any reference points that were found."""
    from reports.blocks import Table
    from reports.topics.rules import of_advice

    for table in of_advice(results, None):
        if isinstance(table, Table) and not table.folded:
            frame = table.frame.drop(columns="Meaning", errors="ignore")
            show_table(table.title, list(frame), frame.to_numpy().tolist())
            say(table.caption)


def _options(results: "Results", area: str) -> None:
    from reports.topics.options import assumptions, options

    for table in (assumptions(results, None), options(results, area, None)):
        _show(table)
    say(table.caption.replace(", and small print is its 95% interval", ""))


def _risks(results: "Results", area: str) -> None:
    from reports.marks import SCALE_FROM_PRIOR

    table = results.tables["decision_table"]
    table = table[(table["operating_model"] == ENSEMBLE) & (table["area"] == area)]
    table = table[table["metric"] == "risk_of_decline"]
    rows = [
        [action, number(own["removals"].iloc[0]), *map(percent, own["value"])]
        for action, own in table.groupby("action", sort=False)
    ]
    header = ["action", f"removals, {results.stock.unit}", "after 1 year", "after 3 years"]
    mark = f" ({SCALE_FROM_PRIOR})" * bool(table["warning"].str.contains(SCALE_FROM_PRIOR).any())
    show_table(f"Chance that spawning biomass is lower than now{mark}", header, rows)


def _reasons(results: "Results") -> None:
    from reports.topics.advice import causes, starting_point

    table = causes(results)
    rows = [list(row) for row in table.itertuples(index=False)]
    show_table(f"Why the limit changed, {results.stock.unit}", ["", *table.columns[1:]], rows)
    say(starting_point(results))
