"""What a user's own terms add to the identity of a fit, and to the fit itself."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import listed
from conditioning.models.kinds import build_model
from conditioning.models.parts.own_years import own_terms
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.terms import POTENTIALS, RECORD
from conditioning.support.own_code.files import FileRead, changed_files, noting, take_files
from conditioning.support.problems import InputError, Problem, describe
from conditioning.support.storage import fingerprint

if TYPE_CHECKING:
    import pymc as pm

# What each function read at its last run in this process, by all else that the run depended on.
_read: dict[str, list[FileRead]] = {}


def with_files_read(
    data: StockData, settings: BaseModelSettings, folder: Path
) -> BaseModelSettings:
    """The settings, with a hash of each file that their terms read. `folder` is the study's.

    Only running the function shows which they are, so this also finds its mistakes before any fit.
    """
    if settings.terms is None:
        return settings
    from conditioning.models.parts.own_terms import hashes_read

    terms = settings.terms.model_copy(update={"files": {}})
    bare = settings.model_copy(update={"terms": terms})
    key = fingerprint(str(folder), data.stock, data.tables, bare)
    if key not in _read or changed_files(_read[key], folder):
        with noting(folder):
            _try_terms(build_model(data, bare), terms.file)
            _read[key] = take_files()
    terms = terms.model_copy(update={"files": hashes_read(_read[key], terms, folder)})
    return settings.model_copy(update={"terms": terms})


def _try_terms(model: "pm.Model", file: str) -> None:
    """Raises InputError unless each term has a density where fitting starts."""
    from conditioning.engine.density import Density

    added, density = own_terms(model), None
    for name in (*added.parameters, *added.observed, *added.potentials):
        try:
            density = density or Density(model)
            if name in added.potentials:
                values = density.evaluate([name], density.start)[name]
            else:
                values = density.pointwise([model[name]], density.start[None])[name]
        except InputError as error:
            raise InputError(
                Problem(file, name, one.message, one.remedy) for one in error.problems
            ) from error
        except Exception as error:
            message = f"The terms cannot be worked out ({describe(error)})."
            remedy = "Check their shapes and their distributions' parameters."
            raise InputError(Problem(file, name if density else "", message, remedy)) from error
        if not np.isfinite(values).all():
            message = "It has no finite density at the priors' medians, so fitting cannot start."
            remedy = "Check its units and its data. Write a hard bound as a steep penalty."
            raise InputError(Problem(file, name, message, remedy))


def record_own_terms(model: "pm.Model", fit: xr.DataTree) -> str:
    """Adds their names and the potentials' values to the fit. Returns what to tell the user."""
    from conditioning.engine.density import Density

    added, density = own_terms(model), Density(model)
    fit.attrs[RECORD] = json.dumps(asdict(added))
    if added.potentials:
        points = fit["unconstrained"]["point"]
        values = density.evaluate(added.potentials, points.to_numpy().reshape(-1, density.size))
        sums = {
            name: (("chain", "draw"), one.reshape(*points.shape[:2], -1).sum(axis=-1))
            for name, one in values.items()
        }
        index = {name: points[name].to_numpy() for name in ("chain", "draw")}
        fit[POTENTIALS] = xr.DataTree(xr.Dataset(sums, index))
    said = list(added.cautions)
    if lacking := density.tape.fallbacks:
        said.append(
            f"Setline's engine lacks {listed(lacking)}, so PyTensor's own compiler runs that part "
            f"of {added.function}. The fit is slower, and its posterior is the same."
        )
    return " ".join(said)
