"""What a command prints when it ends, and its exit status."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from reports.results import Results

UNCONVERGED = 3


def close(results: "Results", *topics: str) -> None:
    """Print the topics ("status", "rules"), every warning and where the results are."""
    manifest, stock = results.manifest, results.stock
    if topics:
        typer.echo(f"\n{stock.name}{' (simulated data)' if stock.simulated else ''}")
    if "status" in topics:
        _experiments(results)
    if "status" in topics and "estimates" in results.tables:
        _status(results)
    if "rules" in topics and "performance" in results.tables:
        _rules(results)
    typer.echo()
    for limit in stock.limits if topics else ():
        say(f"Note: {limit}")
    for warning in manifest["warnings"]:
        say(f"Warning: {warning}")
    for one in manifest.get("experiments", []):
        if not one["converged"] and not one["quick"]:
            say(f"UNCONVERGED: experiment {one['name']}. {one['advice']}")
    for fit in manifest.get("fits", []):
        if not fit["converged"] and not fit["quick"]:
            say(f"UNCONVERGED: model {fit['model']}, area {fit['area']}. {fit['advice']}")
    if stock.left_out:
        say(
            f"DATA LEFT OUT: the source fitted {'; '.join(stock.left_out)}, and this study does "
            "not. Results stay marked until you remove left_out from [stock]."
        )
    if stock.replay_missed:
        say(
            f"REPLAY FAILED: at the source's estimates, the import did not reproduce "
            f"{', '.join(stock.replay_missed)}. Results stay marked until you remove "
            "replay_missed from [stock]."
        )
    if manifest["quick"]:
        failed = "" if manifest["converged"] else " Its fits are too short to pass their checks."
        say(f"QUICK RUN: not for advice.{failed} Run without --quick for results to rely on.")
    shown = results.report.exists()
    typer.echo(f"Report: {results.report}" if shown else f"Results: {results.folder}")
    if not manifest["converged"]:
        raise typer.Exit(UNCONVERGED)


def say(text: str) -> None:
    typer.echo(textwrap.fill(text, 100, subsequent_indent="  ", break_long_words=False))


def show_table(title: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    typer.echo(f"\n{title}")
    for row in cells:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        typer.echo(f"  {line}".rstrip())


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def _experiments(results: "Results") -> None:
    from reports.topics.experiments import headline

    for name in results.experiments:
        table = headline(results, name)
        header = [heading.partition("\n")[0] for heading in table.frame]
        show_table(table.title, header, table.frame.to_numpy().tolist())


def _status(results: "Results") -> None:
    from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F
    from reports.lookup import estimated
    from reports.scale import beside_estimates
    from reports.topics.status import year_in_hand
    from reports.units import each_quoted

    estimates, rows = estimated(results.tables["estimates"]), []
    year = estimates["year"].max()
    latest = estimates.groupby(["model", "area", "quantity"]).last()
    shown = each_quoted(("spawning_biomass", "exploitable_biomass", MEAN_F), estimates["quantity"])
    for fit in results.tables["diagnostics"].itertuples():
        row = [fit.model, fit.area]
        for quantity in shown:
            if (fit.model, fit.area, quantity) not in latest.index:
                row.append("-")
                continue
            found = latest.loc[fit.model, fit.area, quantity]
            interval = f"{number(found['lower'])}-{number(found['upper'])}"
            row.append(f"{number(found['median'])} ({interval})")
        size = min(fit.min_ess_bulk, fit.min_ess_tail)
        # Earlier releases did not table these two.
        effort = [getattr(fit, name, "-") for name in ("max_depth_draws", "attempts")]
        rows.append([*row, f"{fit.max_rhat:.3f}", f"{size:.0f}", fit.divergences, *effort])
    title = f"Biomass at the start of {year}, {results.stock.unit} (median and 95% interval)"
    header = ["model", "area", "female spawning", "exploitable", "R-hat", "ESS", "divergent"]
    header += ["max depth", "attempts"]
    if BOTH_SEXES in shown:
        header[2] = "spawning, both sexes"
    if MEAN_F in shown:
        fished = estimates.loc[estimates["quantity"] == MEAN_F, "year"].max()
        first, last = results.stock.mean_fishing_ages or (0, 0)
        header.insert(4, f"F {first}-{last} in {fished}")
    if results.stock.spawning_unit:
        header[2] = f"spawning output, {results.stock.spawning_unit}"
        title = title.replace("Biomass", "Exploitable biomass", 1)
    show_table(title, header, rows)
    for sentence in beside_estimates(results):
        say(sentence)
    if said := year_in_hand(results):
        say(said)


def _rules(results: "Results") -> None:
    table = results.tables["performance"]
    table = table[table["operating_model"] == "weighted"]
    area = "total" if (table["area"] == "total").any() else table["area"].iloc[0]
    table = table[table["area"] == area]

    def column(metric: str, window: int) -> tuple[str, Any]:
        rows = table[table["metric"] == metric]
        name = rows["window"].unique()[window]
        return name, rows[rows["window"] == name].set_index("procedure")["value"]

    shown = {
        "yield": (column("yield", 0), number),
        "yield ": (column("yield", -1), number),
        "ever below minimum": (column("risk_below_minimum_at_least_once", 0), "{:.0%}".format),
        "catch variability": (column("catch_variability", -1), "{:.1%}".format),
    }
    rows = [["", *(window for (window, _), _ in shown.values())]]
    for procedure in table["procedure"].unique():
        rows.append([procedure, *(form(values[procedure]) for (_, values), form in shown.values())])
    title = f"Procedures, weighted over the operating models (yield in {results.stock.unit} a year)"
    show_table(title, ["procedure", *shown], rows)
