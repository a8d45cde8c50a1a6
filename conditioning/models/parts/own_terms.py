"""Runs a user's function on a model that is otherwise complete, and notes what it added."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pymc as pm
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors
from pytensor.tensor.subtensor import Subtensor

from conditioning.data.stock_data import TABLES, StockData
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F
from conditioning.data.suggestions import listed
from conditioning.engine.distributions import is_random
from conditioning.models.parts.own_years import YEARLY, own_terms
from conditioning.models.parts.penalties import add_waiting_penalty
from conditioning.settings.terms import HASH_DIGITS, TermsSettings
from conditioning.support.arrays import Tensor
from conditioning.support.own_code.files import (
    add_files,
    contents_read,
    noting,
    study_folder,
    take_files,
)
from conditioning.support.own_code.source import load_function, raised_at
from conditioning.support.problems import InputError, Problem, describe

# Results are read by these names, so they keep their meaning in a model that lacks them.
_OBSERVED = {*TABLES, *(table.observed_as for table in TABLES.values()), "equilibrium_catch"}
RESERVED = {
    *(*_OBSERVED, *(f"{name}_expected" for name in _OBSERVED), "priors", "data"),
    *(BOTH_SEXES, MEAN_F, "recruitment", "numbers_at_age", "selectivity", "catchability"),
    *("natural_mortality", "steepness", "growth_rate", "carrying_capacity", "initial_biomass"),
    *("recruit_weight", "unfished_recruit_weight", "unfished_recruits", "mean_recruitment"),
    *("recruitment_sd", "recruitment_autocorrelation", "recruitment_deviation"),
}


def add_own_terms(model: pm.Model, data: StockData, terms: TermsSettings) -> None:
    earlier = set(model.named_vars)
    model.add_coord("area", data.areas)
    _run(model, data, terms)
    _drop_empty(model, earlier)
    free, observed, potentials, derived = (
        [one for one in group if one.name not in earlier] for group in _groups(model)
    )
    if faults := list(_faults(model, [*free, *observed, *derived], potentials)):
        raise InputError(Problem(terms.file, terms.name, *fault) for fault in faults)
    for variable in (*free, *observed):
        variable.tag.is_own = True
    if observed or potentials:
        with model:
            add_waiting_penalty()
    record, series = own_terms(model), _series(model, earlier)
    record.function = terms.function
    record.parameters, record.observed, record.potentials = (
        [one.name for one in group] for group in (free, observed, potentials)
    )
    for variable in (*free, *observed, *potentials):
        graph = set(ancestors([variable], [model[name] for name in earlier]))
        [dimension, *_] = model.named_vars_to_dims.get(variable.name) or [""]
        is_dated = dimension in YEARLY or f"{dimension}_year" in model.coords
        if not is_dated and not graph.isdisjoint(series):
            record.undated.append(variable.name)
        if names := sorted({one.owner.inputs[0].name for one in graph if _is_late(one, series)}):
            record.cautions.append(
                f"The term {variable.name} reads {listed(names)} by its place from the end, which "
                "is another year in each peel and refit. Name the year with setline.in_years."
            )
    if not (free or observed or potentials or derived):
        record.cautions.append(f"{terms.function} adds nothing to the model.")


def _run(model: pm.Model, data: StockData, terms: TermsSettings) -> None:
    with noting(folder := study_folder()):
        function = load_function(terms.source, terms.file, terms.name)
        try:
            with model:
                returned = function(model, **terms.model_copy(deep=True).parameters)
        except (Exception, SystemExit) as error:
            message = f"With data to {data.years[-1]}, it raised {describe(error).rstrip('.')}."
            remedy = "Correct it. A term that is about some years takes them from "
            remedy += "setline.known_rows, since peels and refits have other years."
            place = raised_at(error, terms.file) or terms.name
            raise InputError(Problem(terms.file, place, message, remedy)) from error
        files = take_files()
    add_files(files)
    if isinstance(returned, pm.Model) and returned is not model:
        message, remedy = "It returns another model.", "Add to the one that it is given."
        raise InputError(Problem(terms.file, terms.name, message, remedy))
    read = hashes_read(files, terms, folder) if folder else {}
    if edited := [name for name in read if terms.files.get(name, read[name]) != read[name]]:
        message = f"{listed(edited)} is not as it was when the command began."
        remedy = "Run it again. On a cluster, every worker must see the same files."
        raise InputError(Problem(terms.file, terms.name, message, remedy))


def hashes_read(
    files: Sequence[Sequence[str]], terms: TermsSettings, folder: Path
) -> dict[str, str]:
    """As `TermsSettings.files` has them."""
    contents = contents_read(files, folder / terms.file)
    return {name: content[:HASH_DIGITS] for name, content in contents.items()}


def _groups(model: pm.Model) -> tuple[list[Tensor], ...]:
    return model.free_RVs, model.observed_RVs, model.potentials, model.deterministics


def _drop_empty(model: pm.Model, earlier: set[str]) -> None:
    """A peel may leave a term with no rows."""
    empty = {name for name, labels in model.coords.items() if labels is not None and not labels}
    for group in _groups(model):
        for one in [one for one in group if one.name not in earlier]:
            has_no_data = 0 in model.rvs_to_values.get(one, one).type.shape
            if has_no_data or empty.intersection(model.named_vars_to_dims.get(one.name, ())):
                group.remove(one)


def _faults(
    model: pm.Model, variables: list[Tensor], potentials: list[Tensor]
) -> Iterator[tuple[str, str]]:
    for one in (*variables, *potentials):
        if one.name in RESERVED:
            yield f"Setline's results give {one.name} a meaning of their own.", "Rename it."
        if one in model.free_RVs and not one.dtype.startswith("float"):
            yield f"The parameter {one.name} is discrete, and NUTS cannot sample it.", "Sum it out."
        is_drawn = one in model.basic_RVs
        graph = list(ancestors(one.owner.inputs if is_drawn else [one], model.basic_RVs))
        if names := [other.name for other in graph if other in model.observed_RVs]:
            message = f"{one.name} depends on the observed variable {listed(names)}."
            yield message, "Use the observations themselves, or what the model expects of them."
        elif not is_drawn and any(is_random(x) and x not in model.basic_RVs for x in graph):
            message = f"{one.name} depends on a random draw that is no parameter of the model."
            yield message, "Give that distribution a name, or use its pm.logp."


def _series(model: pm.Model, names: set[str]) -> set[Tensor]:
    dims = model.named_vars_to_dims
    return {model[name] for name in names if dims.get(name) and dims[name][0] in YEARLY}


def _is_late(variable: Tensor, series: set[Tensor]) -> bool:
    """Whether it is one of the series, indexed from its end."""
    node = variable.owner
    if node is None or not isinstance(node.op, Subtensor) or node.inputs[0] not in series:
        return False
    along = node.op.idx_list[0]
    has_start = not isinstance(along, slice) or along.start is not None
    return has_start and isinstance(node.inputs[1], Constant) and bool(node.inputs[1].data < 0)
