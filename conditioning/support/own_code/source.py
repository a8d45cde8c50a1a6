"""A user's Python file: read and checked as text, and run only when it is needed."""

import ast
import hashlib
import sys
import tokenize
import traceback
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from conditioning.support.own_code.files import Reader, study_folder
from conditioning.support.own_code.imports import refresh_imports, remember_imports
from conditioning.support.problems import InputError, Problem

LARGEST_SOURCE = 1_000_000  # bytes


def read_source(folder: Path, file: str) -> str:
    path = folder / file
    try:
        if path.stat().st_size > LARGEST_SOURCE:
            raise InputError(Problem(file, "", "The file is over 1 MB.", "Keep only code in it."))
        with tokenize.open(path) as stream:
            return stream.read()
    except OSError as error:
        message = f"The file cannot be read: {error.strerror}."
        raise InputError(Problem(file, "", message, "Put it beside the study file.")) from None
    except (SyntaxError, UnicodeError):
        problem = Problem(file, "", "The file is not UTF-8 text.", "Save it as UTF-8.")
        raise InputError(problem) from None


def source_problems(
    source: str,
    file: str,
    name: str,
    keywords: Iterable[str],
    first: str = "what has been observed",
) -> list[Problem]:
    """Whether `name(first, **keywords)` can be called, judged without running anything."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError) as error:
        place = f"line {getattr(error, 'lineno', None) or 1}"
        return [Problem(file, place, f"This is not valid Python: {error.args[0]}.", "Correct it.")]
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if name not in functions:
        remedy = f"Name one of {', '.join(functions)}." if functions else f"Add def {name}(...)."
        return [Problem(file, "", f"There is no function called {name}.", remedy)]
    function = functions[name]
    if function.decorator_list:  # which may change the signature
        return []
    faults = _signature_faults(function.args, set(keywords), first)
    return [Problem(file, f"line {function.lineno}", f"{name} {text}", fix) for text, fix in faults]


def _signature_faults(
    arguments: ast.arguments, keywords: set[str], first: str
) -> list[tuple[str, str]]:
    positional = [argument.arg for argument in (*arguments.posonlyargs, *arguments.args)]
    if not positional and not arguments.vararg:
        return [("takes no arguments.", f"Give it a first one, for {first}.")]
    named = dict(zip([a.arg for a in arguments.kwonlyargs], arguments.kw_defaults, strict=True))
    required = positional[1 : len(positional) - len(arguments.defaults)]
    required += [key for key, default in named.items() if default is None]
    unknown = set() if arguments.kwarg else keywords - {*positional[1:], *named}
    return [
        *((f"needs {key}.", "Add it to parameters.") for key in required if key not in keywords),
        *((f"does not take {key}.", "Remove it from parameters.") for key in sorted(unknown)),
    ]


def load_function(
    source: str, file: str, name: str, folder: Path | None = None
) -> Callable[..., Any]:
    """Run the file in a fresh module, so that nothing carries over from an earlier use.

    Every file that it reads, now or when the function is called, is noted. `folder` is the
    study's, which a command already knows.
    """
    folder = folder or study_folder()
    reader = Reader(folder, (folder / file).parent if folder else None)
    module = ModuleType(f"setline_own_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    sys.modules[module.__name__] = module  # dataclasses look their module up as they are made
    try:
        if folder is not None:
            module.__file__ = str(folder / file)
            reader.note(folder / file)
        refresh_imports(source, reader)
        reader.run(exec, compile(source, file, "exec", dont_inherit=True), module.__dict__)
        remember_imports(source, reader)
        return partial(_call, reader, getattr(module, name))
    except (Exception, SystemExit) as error:
        message = f"Loading the file raised {type(error).__name__}: {error}."
        raise InputError(Problem(file, "", message, "Make it run on its own.")) from error
    finally:
        sys.modules.pop(module.__name__, None)


def raised_at(error: BaseException, file: str) -> str:
    """The last line of the user's file that an error passed through, or "" if there is none."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == file]
    return f"line {lines[-1]}" if lines else ""


def _call(reader: Reader, function: Callable[..., Any], first: Any, /, **parameters: Any) -> Any:
    reader.note_names(parameters.values())
    return reader.run(function, first, **parameters)
