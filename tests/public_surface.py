"""What a user's program can depend on, as one line of text for each thing."""

import inspect
from typing import Annotated, Literal, get_args, get_origin

from pydantic import BaseModel
from typer.main import get_command

# Tables that stand in many places are listed once, under these names.
SHARED = {"Prior": "<prior>", "Source": "<file>", "FleetSettings": "<fleet>"}


def parameters(name, function):
    """Each parameter, with its position if it has one, and whether a call may leave it out."""
    yield f"python {name}"
    given = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for position, one in enumerate(given):
        if one.kind is one.VAR_KEYWORD:
            keywords = get_args(one.annotation)[0].__annotations__
            yield from (f"python {name}({keyword}=)" for keyword in keywords)
            continue
        if one.kind is one.POSITIONAL_OR_KEYWORD:
            yield f"python {name}({one.name} at {position})"
        yield f"python {name}({one.name}{'' if one.default is one.empty else '='})"


def python_names(package, plots, classes):
    """`classes` gives the names of each class's members."""
    for module, prefix in ((package, "setline"), (plots, "setline.plots")):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isclass(thing):
                yield f"python {prefix}.{name}"
            else:
                yield from parameters(f"{prefix}.{name}", thing)
    yield from parameters("setline.Results", package.Results)
    for owner, names in classes.items():
        for name in names:
            if inspect.isfunction(method := getattr(owner, name, None)):
                yield from parameters(f"{owner.__name__}.{name}", method)
            else:
                yield f"python {owner.__name__}.{name}"


def commands(app):
    group = get_command(app)
    yield from (f"command setline {flag}" for one in group.params for flag in one.opts)
    for name, command in group.commands.items():
        yield f"command setline {name}"
        for position, one in enumerate(command.params):
            if one.param_type_name == "argument":
                yield f"command setline {name} argument {position}"
            else:
                for flag in (*one.opts, *one.secondary_opts):
                    yield f"command setline {name} {flag}"


def study_keys(annotation, path=""):
    """Each key, and each word that a key takes. * is a name, and [x] the kind x."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from (f"key {path} = {value}" for value in parts)
    elif origin is dict:
        yield from study_keys(parts[1], f"{path}.*")
    elif origin is not None:
        for part in parts[:1] if origin is Annotated else parts:
            yield from study_keys(part, path)
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        if shared := SHARED.get(annotation.__name__):
            yield f"key {path} = {shared}"
        fields = annotation.model_fields
        kinds = get_args(fields["kind"].annotation) if "kind" in fields else ()
        path = (shared or path) + (f"[{kinds[0]}]" if len(kinds) == 1 else "")
        for name, field in fields.items():
            key = f"{path}.{name}".removeprefix(".")
            if field.repr:  # the others are filled in by Setline
                yield f"key {key}"
                yield from study_keys(field.annotation, key)


def surface(package, plots, classes, app, whole_file, models):
    lines = [*python_names(package, plots, classes), *commands(app), *study_keys(whole_file)]
    return {*lines, *(line for model in models for line in study_keys(model, "models.*"))}
