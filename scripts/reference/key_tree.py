"""Every key of the study file, found from the settings classes that check it."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, reduce
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from conditioning.models.kinds import KINDS, settings_class
from conditioning.settings.fleets import FleetSettings
from scripts.reference.markdown import one_line
from scripts.reference.source import members
from setline.study.outline import WholeFile, _Area, _Model

Section = type[BaseModel]
UNSET = (
    " Unset: "  # starts a description's last sentence, which says what leaving the key out means
)


@dataclass(frozen=True)
class Key:
    name: str
    owner: Section  # the class that defines it, which may be a base of the section
    annotation: Any
    field: FieldInfo
    description: str
    unset: str


def unwrap(annotation: Any) -> tuple[Any, list[Any]]:
    """A type without `Annotated`, and the bounds and validators that it had."""
    if get_origin(annotation) is not Annotated:
        return annotation, []
    bare, *notes = get_args(annotation)
    return bare, [one for note in notes for one in getattr(note, "metadata", [note])]


def options(annotation: Any) -> list[tuple[Any, list[Any]]]:
    """Each type that a value may have, with its bounds. None is not one, since TOML lacks it."""
    bare, notes = unwrap(annotation)
    if get_origin(bare) not in (Union, UnionType):
        return [] if bare is NoneType else [(bare, notes)]
    return [(one, [*own, *notes]) for part in get_args(bare) for one, own in options(part)]


def is_section(annotation: Any) -> bool:
    is_class = isinstance(annotation, type) and get_origin(annotation) is None
    return is_class and issubclass(annotation, BaseModel)


def sections_in(annotation: Any) -> Iterator[Section]:
    """The tables that a value may be or hold."""
    for bare, _ in options(annotation):
        if is_section(bare):
            yield bare
        elif get_origin(bare) in (dict, tuple):
            for part in get_args(bare):
                yield from sections_in(part)


def kind_of(section: Section) -> str:
    """The `kind` that selects this class among others, or "" if none does."""
    field = section.model_fields.get("kind")
    kinds = get_args(field.annotation) if field and get_origin(field.annotation) is Literal else ()
    return kinds[0] if len(kinds) == 1 else ""


@cache
def keys_of(section: Section) -> tuple[Key, ...]:
    """Without the `kind` that selects the section, or a field that Setline fills in itself."""
    names = [name for name, field in section.model_fields.items() if field.repr]
    keys = [_key(section, name) for name in names if name != "kind" or not kind_of(section)]
    if section in _model_sections():
        keys.append(_key(_Model, "areas"))
    return tuple(keys)


def _key(section: Section, name: str) -> Key:
    field = section.model_fields[name]
    if field.description:  # a field that is made from a record, and so has no line of source
        owner, doc = section, field.description.removesuffix(".") + "."
    else:
        owner = next(base for base in section.__mro__ if name in members(base))
        doc = members(owner)[name].doc
    annotation = (
        Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    )
    # The outline leaves these as plain tables, which are merged and then checked for each model.
    merged = {
        (_Area, "fleets"): dict[str, FleetSettings],
        (_Model, "areas"): dict[str, dict[str, Any]],
        (WholeFile, "models"): dict[str, reduce(operator.or_, _model_sections())],
    }
    annotation = merged.get((owner, name), merged.get((section, name), annotation))
    description, _, unset = one_line(doc).partition(UNSET)
    return Key(name, owner, annotation, field, description, unset.removesuffix("."))


def _model_sections() -> list[Section]:
    return [settings_class(kind) for kind in KINDS]


@cache
def all_sections() -> list[Section]:
    """The whole file first."""
    found: list[Section] = [WholeFile]
    for section in found:
        for key in keys_of(section):
            found += [one for one in dict.fromkeys(sections_in(key.annotation)) if one not in found]
    return found
