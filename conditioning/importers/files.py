"""Finding and opening the files in the folder that is imported."""

from pathlib import Path, PureWindowsPath

from conditioning.data.files.text import find_file, read_text
from conditioning.support.problems import InputError, Problem


def read_lines(path: Path) -> list[str]:
    # Letters outside ASCII are all but confined to comments, so an assumed code page is harmless.
    text, _ = read_text(path)
    return text.split("\n")


def files_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
        return [path for path in paths if path.is_file() and not path.name.startswith(".")]
    except OSError as error:
        message = f"This folder cannot be read ({error.strerror})."
        remedy = "Name the folder that holds the model's files."
        raise InputError(Problem(str(folder), "", message, remedy)) from error


def named_in(folder: Path, name: str) -> Path:
    """A file that another file names. It is sought in the folder alone, in any letter case."""
    wanted = PureWindowsPath(name).name[:200] or "unnamed"
    matches = [path for path in files_in(folder) if path.name.casefold() == wanted.casefold()]
    return matches[0] if len(matches) == 1 else folder / wanted


def chosen_in(folder: Path, name: str | Path) -> Path:
    """A file that the user names: in the folder, or else from the working directory."""
    path = find_file(folder / name)
    return path if path.exists() or not Path(name).exists() else Path(name)
