"""The command that simulates and refits."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import setline
from conditioning.support.problems import InputError, Problem
from reports.wording import percent
from setline.cli import options as use
from setline.cli.closing import UNCONVERGED, close, say, show_table

if TYPE_CHECKING:
    from reports.results import Results

commands = typer.Typer()


@commands.command()
def trial(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="A study file or its folder.")
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Stocks to simulate in each case.")
    ] = None,
    blind: Annotated[
        bool, typer.Option("--blind", help="Run the National Research Council's five trials.")
    ] = False,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--kind", metavar="KIND", help="With --blind, fit only this kind of model."),
    ] = None,
    out: use.Out = None,
    seed: use.Seed = None,
    workers: use.Workers = None,
    quick: use.Quick = False,
    scheduler: use.Scheduler = None,
) -> None:
    """Simulate stocks and refit them, for bias, coverage and calibration."""
    from setline.stages.trial import is_sound

    if blind == (study is not None):
        message = "A trial is of a study or of the blind trials' own stocks."
        raise InputError(Problem("", "", message, "Give either STUDY or --blind."))
    if kinds and not blind:
        remedy = "To choose a study's models, list them as models in [trial]."
        raise InputError(Problem("", "--kind", "This is only for --blind.", remedy))
    options = use.shared(out, seed, workers, quick, scheduler)
    if blind:
        results = setline.blind_trial(replicates=replicates, kinds=kinds, **options)
        _blind(results)
    else:
        results = setline.trial(study, replicates=replicates, **options)
        _own(results)
    sound = is_sound(results, "blind_trial" if blind else "trial")
    if not sound and not quick:
        say("UNCONVERGED: too many refits failed their checks for the marked rows to be relied on.")
    close(results)
    if not sound:
        raise typer.Exit(UNCONVERGED)


def _with_error(value: float, error: float) -> str:
    return f"{percent(value)} ± {percent(error)}"


def _own(results: "Results") -> None:
    table, rows = results.tables["trial"], []
    for labels, own in table.groupby(["model", "area", "truth"], sort=False):
        one = own[own["quantity"] == "spawning_biomass"].iloc[0]
        verdicts = set(own["verdict"])
        rows.append(
            [
                *labels,
                one["replicates"],
                one["unconverged"] + one["failed"],
                percent(one["median_error"]),
                _with_error(one["coverage"], one["coverage_mcse"]),
                "not uniform" if "not uniform" in verdicts else max(verdicts) or "not tested",
            ]
        )
    header = ["model", "area", "truth", "stocks", "unconverged", "median error", "95% coverage"]
    show_table("Final spawning biomass, and the ranks of every quantity", [*header, "ranks"], rows)


def _blind(results: "Results") -> None:
    table = results.tables["blind_trial"]
    rows = [
        [
            *(row.kind, row.indices, row.replicates),
            _with_error(row.absolute_error, row.absolute_error_mcse),
            percent(row.published_error),
            _with_error(row.coverage, row.coverage_mcse),
            f"{row.interval_score:.2f}",
        ]
        for row in table[table["data_set"] == "all"].itertuples()
    ]
    header = ["kind", "indices", "stocks", "mean absolute error", "in 1998", "95% coverage"]
    header.append("interval score")
    show_table("Terminal exploitable biomass in the five blind trials (simulated)", header, rows)
