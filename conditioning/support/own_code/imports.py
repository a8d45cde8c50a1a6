"""The modules that a user's file imports: found beside it, and run again once they are edited."""

import ast
import sys
import tokenize
from collections.abc import Iterator
from contextlib import suppress
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from conditioning.support.own_code.files import Reader, changed_files, is_users, reading

# Python keeps a module for the life of the process. This holds what each had read at its last use.
_last_readers: dict[str, Reader] = {}


class _Beside:
    """Python's last resort for an import, and only while a user's code runs."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        reader = reading.get()
        if reader is None or reader.home is None or path is not None:
            return None
        return PathFinder.find_spec(name, [str(reader.home)])


def refresh_imports(source: str, reader: Reader) -> None:
    """Bring the user's modules that this source imports up to date, and note their files."""
    if _Beside not in sys.meta_path:
        sys.meta_path.append(_Beside)
    modules: dict[str, Path] = {}
    _follow(source, "", reader, modules, set())
    loaded = [name for name in modules if name in sys.modules]
    earlier = [_last_readers.get(name) for name in loaded]
    read = {file for one in earlier if one for file in one.files}
    if all(earlier) and not changed_files(read, reader.folder):
        reader.files |= read
    else:
        for name in loaded:  # in place, as a reload does, but never from compiled files
            code = compile(_text(modules[name]), modules[name], "exec", dont_inherit=True)
            reader.run(exec, code, sys.modules[name].__dict__)
    if len(loaded) < len(modules):
        invalidate_caches()


def remember_imports(source: str, reader: Reader) -> None:
    """Call once the source has run, because it may have added to the places that are searched."""
    modules: dict[str, Path] = {}
    _follow(source, "", reader, modules, set())
    _last_readers.update(dict.fromkeys(modules, reader))


def _follow(
    source: str, package: str, reader: Reader, modules: dict[str, Path], seen: set[str]
) -> None:
    """Add the user's modules behind a source to `modules`, each after those that it imports."""
    nodes = list(ast.walk(ast.parse(source)))
    reader.note_names(node.value for node in nodes if isinstance(node, ast.Constant))
    for whole in (name for node in nodes for name in _imported(node, package)):
        parts = whole.split(".")
        for name in (".".join(parts[: count + 1]) for count in range(len(parts))):
            if name in seen:
                continue
            seen.add(name)
            if (path := _users_module(name, reader.home)) is None:
                continue
            reader.note(path)
            inner = name if path.stem == "__init__" else name.rpartition(".")[0]
            with suppress(OSError, SyntaxError, ValueError):  # importing it says what is wrong
                _follow(_text(path), inner, reader, modules, seen)
            modules[name] = path


def _imported(node: ast.AST, package: str) -> Iterator[str]:
    match node:
        case ast.Import(names=names):
            yield from (one.name for one in names)
        case ast.ImportFrom(module=module, names=names, level=level) if package or not level:
            with suppress(ImportError):
                base = resolve_name("." * level + (module or ""), package)
                yield from (f"{base}.{one.name}" for one in names)
        case ast.Call(
            func=ast.Name(id="import_module" | "__import__") | ast.Attribute(attr="import_module"),
            args=[ast.Constant(value=str(name)), *_],
        ):
            yield name


def _users_module(name: str, home: Path | None) -> Path | None:
    """Its source. A module of this name that came from another study's folder is forgotten."""
    if not name or name == "__main__":
        return None
    stem = name.replace(".", "/")
    places = [home / f"{stem}.py", home / stem / "__init__.py"] if home else []
    beside = next((path for path in places if path.is_file()), None)
    if name not in sys.modules:
        return beside
    path = Path(getattr(sys.modules[name], "__file__", None) or "").absolute()
    if path.suffix != ".py" or not is_users(path):
        return None
    if path.is_file() and (beside is None or beside.samefile(path)):
        return path
    for other in [one for one in sys.modules if f"{one}.".startswith(f"{name}.")]:
        del sys.modules[other]
    return beside


def _text(path: Path) -> str:
    with tokenize.open(path) as stream:
        return stream.read()
