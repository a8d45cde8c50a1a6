"""Pydantic's errors in a user's words, with the nearest valid key or value."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from conditioning.data.suggestions import closest, quoted, suggest
from setline.study.file import Key, given_part

_EXPECTED = {
    "model_type": "a table of keys",
    "model_attributes_type": "a table of keys",
    "dict_type": "a table of keys",
    "tuple_type": "a list, in square brackets",
    "list_type": "a list, in square brackets",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "string_type": "text, in double quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


@dataclass(frozen=True)
class Mistake:
    key: Key
    message: str
    remedy: str


def explain(error: ValidationError, model: type[BaseModel], given: Any) -> list[Mistake]:
    """One mistake for each wrong key of `given`, which `model` refused."""
    mistakes: dict[Key, Mistake] = {}
    meant = set()
    for detail in error.errors():
        location, kind = detail["loc"], detail["type"]
        key = given_part(given, location)
        if kind == "extra_forbidden":
            known = list(dict.fromkeys(_keys_at(model, location[:-1])))
            meant.add((*key[:-1], closest(str(key[-1]), known)))
            words = "Setline has no such key here.", suggest(str(key[-1]), known)
        elif kind == "missing" and isinstance(location[-1], str):
            key = (*given_part(given, location[:-1]), location[-1])
            words = "This is missing.", "Add it to the study file."
        else:
            words = _describe(detail)
        # A union reports once for each of its members. Its value errors say the most.
        if key not in mistakes or kind == "value_error":
            mistakes[key] = Mistake(key, *words)
    return [
        mistake
        for key, mistake in mistakes.items()
        if not (key in meant and given_part(given, key) != key)
        and not any(other[: len(key)] == key != other for other in mistakes)
    ]


def _describe(detail: Mapping[str, Any]) -> tuple[str, str]:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        message, _, remedy = str(context["error"]).partition(": ")
        return _sentence(message), _sentence(remedy or "change it")
    if kind == "union_tag_not_found":
        return "This does not say which kind it is.", 'Add kind = "...".'
    if kind in ("literal_error", "union_tag_invalid"):
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        if choices:
            name = str(context.get("tag", value))
            return f"{quoted(name)} is not one of the choices.", suggest(name, choices)
    shown = "This" if isinstance(value, dict | list | tuple) else f"The value {quoted(value)}"
    if kind in _EXPECTED:
        return f"{shown} is of the wrong type.", f"Write {_EXPECTED[kind]}."
    rule = re.sub(r"^\w+ should", "It must", detail["msg"]).replace(" after validation", "")
    return f"{shown} is not allowed.", _sentence(rule)


def _sentence(text: str) -> str:
    first, _, _ = text.partition(" ")
    text = text if "_" in first else text[:1].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def _keys_at(annotation: Any, location: Key) -> Iterator[str]:
    """The keys allowed in the table at a location, which may include the tags of unions."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _keys_at(arguments[0], location)
    elif origin in (dict, Mapping, list, tuple):
        for inner in arguments if location else ():
            yield from _keys_at(inner, location[1:])
    elif origin is not None:
        tagged = [member for member in arguments if location and location[0] in _tags(member)]
        for member in tagged or arguments:
            yield from _keys_at(member, location[1:] if tagged else location)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not location:
            yield from fields
        elif location[0] in fields:
            yield from _keys_at(fields[str(location[0])].annotation, location[1:])
        else:
            yield from _keys_at(annotation, location[1:])


def _tags(member: Any) -> list[Any]:
    """The names by which an error may refer to a member of a union."""
    if get_origin(member) is Annotated:
        inner, *notes = get_args(member)
        return [note.tag for note in notes if hasattr(note, "tag")] or _tags(inner)
    kind = getattr(member, "model_fields", {}).get("kind")
    return (
        list(get_args(kind.annotation)) if kind and get_origin(kind.annotation) is Literal else []
    )
