"""Docstrings and signatures as the source has them, which is the same in every Python."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

WIDTH = 80


class Member(NamedTuple):
    doc: str
    annotation: str = ""
    method: ast.FunctionDef | None = None  # None for an attribute or a property


@cache
def _definitions(module: str) -> dict[str, Any]:
    body = ast.parse(inspect.getsource(sys.modules[module])).body
    return {node.name: node for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef)}


def definition(thing: Any) -> Any:
    """The node of a class or function that stands at the top level of its module."""
    return _definitions(thing.__module__)[thing.__name__]


def docstring(thing: Any) -> str:
    """Its own, and never a base class's."""
    return ast.get_docstring(definition(thing)) or ""


@cache
def members(owner: type) -> dict[str, Member]:
    """What the class itself defines. An attribute's docstring is the string that follows it."""
    body = definition(owner).body
    found = _attributes(body)
    for node in body:
        if not isinstance(node, ast.FunctionDef):
            continue
        if node.name == "__init__":
            found |= _attributes(node.body)
        is_property = any(ast.unparse(one).endswith("property") for one in node.decorator_list)
        doc, returns = ast.get_docstring(node) or "", _annotation(node.returns)
        found[node.name] = Member(doc, returns, None if is_property else node)
    return found


def _attributes(body: list[ast.stmt]) -> dict[str, Member]:
    found = {}
    for node, after in pairwise([*body, None]):
        match node:
            case ast.AnnAssign(target=target) | ast.Assign(targets=[ast.Attribute() as target]):
                is_text = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
                doc = inspect.cleandoc(after.value.value) if is_text else ""
                annotation = _annotation(getattr(node, "annotation", None))
                found[ast.unparse(target).removeprefix("self.")] = Member(doc, annotation)
    return found


def _annotation(node: ast.expr | None) -> str:
    return ast.unparse(node).replace("'", "") if node else ""


def signature(name: str, node: ast.FunctionDef, module: str) -> str:
    """On one line if it fits, and otherwise with a line for each parameter."""

    def one(argument: ast.arg, default: ast.expr | None = None, stars: str = "") -> str:
        value = ast.unparse(default) if default else ""
        if isinstance(default, ast.Name):  # a constant, whose name tells the reader nothing
            value = repr(getattr(sys.modules[module], value))
        value = value and " = " + value.replace("'", '"')
        return f"{stars}{argument.arg}: {_annotation(argument.annotation)}{value}"

    given = node.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    parts = [one(*pair) for pair in zip(given.args, defaults, strict=True) if pair[0].arg != "self"]
    if given.vararg or given.kwonlyargs:
        parts.append(one(given.vararg, stars="*") if given.vararg else "*")
    parts += [one(*pair) for pair in zip(given.kwonlyargs, given.kw_defaults, strict=True)]
    if given.kwarg:
        parts.append(one(given.kwarg, stars="**"))
    returns = "" if node.name == "__init__" else f" -> {_annotation(node.returns)}"
    if len(line := f"{name}({', '.join(parts)}){returns}") <= WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){returns}"])
