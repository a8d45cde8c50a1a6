"""The command line. Commands import their work when run, so that help is immediate."""

import os
import sys
from typing import Annotated

import typer

import setline
from conditioning.support.held_files import HeldFileError
from conditioning.support.problems import InputError, RunError, describe
from conditioning.support.quiet import DEBUG, is_debugging, quiet_libraries
from conditioning.support.workers import THREAD_VARIABLES
from setline.cli import annual, importing, main_job, trials, tuning
from setline.cli.interrupts import prompt_interrupts

BAD_INPUT, FAILED = 2, 1

app = typer.Typer(
    help="Bayesian stock assessment and management strategy evaluation.",
    epilog="Exit status: 0 done, 2 bad input, 3 a fit failed its convergence checks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(main_job.commands)
app.add_typer(importing.commands)
app.add_typer(annual.commands)
app.add_typer(tuning.commands)
app.add_typer(trials.commands)


@app.callback(invoke_without_command=True)
def _version(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version:
        typer.echo(f"setline {setline.__version__}")
        raise typer.Exit


def main() -> None:
    # The work is spread over processes, so each does its linear algebra on one thread.
    for variable in THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console may lack a name's letters
    try:
        with prompt_interrupts(), quiet_libraries():
            app(prog_name="setline")
    except InputError as error:
        count = len(error.problems)
        heading = "Setline found a problem:" if count == 1 else f"Setline found {count} problems:"
        _stop("\n".join([heading, *(f"- {problem}" for problem in error.problems)]), BAD_INPUT)
    except Exception as error:
        if is_debugging():
            raise
        _stop(_failure(error), FAILED)


def _failure(error: Exception) -> str:
    if isinstance(error, HeldFileError | RunError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error}. Saved results are intact: put this right and run the command again."
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Run the same command to resume, with fewer workers."
    return (
        f"Setline failed ({describe(error)}). Saved results are intact, and the same command "
        f"resumes from them. Set {DEBUG}=1 to see the details for a bug report."
    )


def _stop(message: str, status: int) -> None:
    typer.echo(message, err=True)
    sys.exit(status)
