"""Which series go on in a refit. No PyMC or Numba here."""

from collections.abc import Sequence
from typing import Any

from closedloop.procedures.estimators.settings import EnsembleSettings, RefitSettings
from conditioning.data.continued import continued_rows
from conditioning.operating.continuity import continuity
from conditioning.refitting.arrivals import CONTINUED
from conditioning.refitting.model import RealModel, RealModels


def fitted_series(real: RealModel, table: str) -> list[str]:
    """Those of a table that the model reads, and that a projection can continue."""
    data, settings = real.data, real.settings
    if table not in (*settings.fitted_tables, *settings.known_tables):
        return []
    names = list(map(str, data.tables[table]["series"].unique()))
    if table == "mean_weights":  # only a pooled stock's are simulated
        fleet = getattr(settings, "mean_weight_fleet", None)
        names = [name for name in names if fleet and name == fleet(data)]
    return [name for name in names if len(continued_rows(data, table, name))]


def usual_series(areas: Sequence[RealModel], table: str) -> tuple[str, ...]:
    """Samples that have ended are left out, since their bins would coarsen those of the rest."""
    names = (
        name
        for real in areas
        for name in fitted_series(real, table)
        if table == "indices" or not continuity(real.data, table, name).has_ended
    )
    return tuple(dict.fromkeys(names))


def with_usual_series(estimator: Any, models: RealModels) -> Any:
    """A copy in which every refit names its series."""
    if isinstance(estimator, EnsembleSettings):
        members = tuple(with_usual_series(one, models) for one in estimator.members)
        return estimator.model_copy(update={"members": members})
    if not isinstance(estimator, RefitSettings):
        return estimator
    unset = [table for table in CONTINUED if getattr(estimator, table) is None]
    return estimator.model_copy(update={x: usual_series(models[estimator.model], x) for x in unset})
