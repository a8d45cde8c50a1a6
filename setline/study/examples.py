"""The bundled example studies, and writing a new study's folder."""

import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from conditioning.data.suggestions import quoted, suggest
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import write_text

DEFAULT_EXAMPLE = "halibut"
_BORROWED = re.compile(r'"\.\./([\w-]+)/([\w.-]+)"')  # a table of another example


def _root() -> Path:
    return Path(str(files("setline_examples")))


def example_names() -> list[str]:
    return sorted(study.parent.name for study in _root().glob("*/study.toml"))


def example_folder(name: str) -> Path:
    if name not in example_names():
        message = f"There is no example {quoted(name)}."
        raise InputError(Problem("", "--example", message, suggest(name, example_names())))
    return _root() / name


def example_files(name: str) -> dict[str, str]:
    """The text of each file, with those that it borrows from other examples brought in."""
    paths = {path.name: path for path in example_folder(name).iterdir() if path.is_file()}
    texts = {file: path.read_text(encoding="utf-8") for file, path in sorted(paths.items())}

    def bring_in(match: re.Match[str]) -> str:
        example, file = match.groups()
        local = f"{example}-{file}" if file in paths else file
        texts[local] = (_root() / example / file).read_text(encoding="utf-8")
        return f'"{local}"'

    texts["study.toml"] = _BORROWED.sub(bring_in, texts["study.toml"])
    return texts


def write_study(directory: str | Path, texts: Mapping[str, str]) -> Path:
    """Write all the files or none, never over one that differs. Returns the study file's path."""
    folder = Path(directory).expanduser().absolute()
    message, remedy = "This file already exists.", "Choose another folder, or move it away."
    new = {folder / name: text for name, text in texts.items()}
    written = []
    try:
        if taken := [path for path, text in new.items() if _holds_other(path, text)]:
            raise InputError(Problem(str(path), "", message, remedy) for path in taken)
        for path, text in new.items():
            if not path.exists():
                write_text(path, text)
                written.append(path)
    except OSError as error:
        for path in written:
            path.unlink()
        message = f"The study cannot be written here ({error.strerror})."
        raise InputError(Problem(str(folder), "", message, "Choose another folder.")) from error
    return folder / "study.toml"


def _holds_other(path: Path, text: str) -> bool:
    if not (path.exists() or path.is_symlink()):
        return False
    return not path.is_file() or path.read_bytes() != text.encode()
