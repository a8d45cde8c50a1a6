"""The page of commands, from the definitions that `setline --help` prints."""

import inspect
from typing import Any

from typer.main import get_command

from scripts.reference.markdown import blocks, first_sentence, link, series, table
from setline.cli import app

HEADER = ("Argument or option", "Meaning")
SHARED_HEADING = "Shared options"
LEAST_SHARED = 4  # an option of this many commands is listed once


def text() -> str:
    commands = get_command(app).commands
    rows = {
        name: [_row(one, help_of(command, one)) for one in command.params]
        for name, command in commands.items()
    }
    every = [row for own in rows.values() for row in own if row[0].startswith("`-")]
    shared = [row for row in dict.fromkeys(every) if every.count(row) >= LEAST_SHARED]
    summary = [
        (link(f"`{name}`", f"setline {name}"), first_sentence(command.help))
        for name, command in commands.items()
    ]
    each = [_command(name, command, rows[name], shared) for name, command in commands.items()]
    return blocks(
        table(("Command", "What it does"), summary),
        f"## {SHARED_HEADING}",
        table(("Option", "Meaning"), shared),
        *each,
    )


def _command(name: str, command: Any, rows: list[tuple[str, str]], shared: list[Any]) -> str:
    arguments = [_value(one) for one in command.params if one.param_type_name == "argument"]
    usage = ["setline", name, *arguments, *["[OPTIONS]"] * (len(rows) > len(arguments))]
    taken = [f"`{row[0].strip('`').split()[0]}`" for row in rows if row in shared]
    also = link(SHARED_HEADING.lower(), SHARED_HEADING)
    return blocks(
        f"## `setline {name}`",
        f"```text\n{' '.join(usage)}\n```",
        command.help,
        table(HEADER, (row for row in rows if row not in shared)),
        f"It takes the {also} {series(taken, 'and')}." if taken else "",
    )


def _value(parameter: Any) -> str:
    return parameter.metavar or parameter.name.upper()


def help_of(command: Any, parameter: Any) -> str:
    """As it was declared, since an older Typer on a newer Click loses that of an argument."""
    declared = inspect.signature(command.callback).parameters[parameter.name].annotation
    return declared.__metadata__[0].help or ""


def _row(parameter: Any, meaning: str) -> tuple[str, str]:
    if parameter.param_type_name == "argument":
        return f"`{_value(parameter).strip('[]')}`", meaning
    flags, default = [*parameter.opts, *parameter.secondary_opts], parameter.default
    if parameter.is_flag:
        default = flags[not default] if parameter.secondary_opts else None
    else:
        flags = [f"{flag} {_value(parameter)}" for flag in flags]
    stated = "" if default is None else f" Default: `{default}`."
    return ", ".join(f"`{flag}`" for flag in flags), meaning + stated
