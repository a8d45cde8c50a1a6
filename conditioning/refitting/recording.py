"""One model on one set of tables, recorded so that it can be fed other numbers."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from conditioning.data.stock_data import StockData
from conditioning.engine.feeds import FedDensity, UnfedError, feed
from conditioning.engine.tape import Tape
from conditioning.models.kinds import build_model, condition
from conditioning.models.parts.observed import Observed
from conditioning.models.stocks.fitted import BUILT, OBSERVED
from conditioning.models.stocks.stocks import Stock
from conditioning.sampling.groups import labelled
from conditioning.settings.model import BaseModelSettings
from conditioning.support.arrays import Floats, Integers

AGREEMENT = 1e-7  # between a fed model and one built afresh, relative to the largest gradient
_STATUS = (
    *("exploitable_biomass", "spawning_biomass"),
    *("unfished_spawning_biomass", "dynamic_unfished_spawning_biomass"),
)


class Status(NamedTuple):
    """Series end with the start of the year after the last that is modelled."""

    exploitable: Floats
    spawning: Floats
    unfished_spawning: Floats
    dynamic_unfished_spawning: Floats


class Recording:
    def __init__(self, data: StockData, settings: BaseModelSettings, is_fed: bool = False) -> None:
        self.data, self.settings = data, settings
        self.model = build_model(data, settings)
        self.density = FedDensity(self.model, is_fed)

    def feed(self, observed: Observed) -> None:
        """All that follows is of these observations. Raises `UnfedError`."""
        feed(self.density.tape, observed)
        feed(self._status, observed)

    @cached_property
    def _status(self) -> Tape:
        series = [self.model[name] for name in _STATUS]
        return self.density.tape_of([*(pt.log(one[-1]) for one in series[:2]), *series])

    def status(self, points: Floats) -> Status:
        """With a first axis of point."""
        return Status(*self._status.evaluate(points)[2:])

    def slopes(self, point: Floats) -> list[Floats]:
        """Of the logs of the latest exploitable and spawning biomass."""
        return [self._status.value_and_gradient(point, output)[1] for output in range(2)]

    @cached_property
    def names(self) -> list[tuple[Any, ...]]:
        """Of each parameter, by the model's coordinates, so that it keeps its name next year."""
        names = []
        for variable, places in self.density.places.items():
            dims = [*self.model.named_vars_to_dims.get(variable.name, ()), *[None] * places.ndim]
            axes = zip(dims, places.shape, strict=False)
            labels = [self.model.coords.get(dim) or range(size) for dim, size in axes]
            names += [(variable.name, *one) for one in product(*labels)]
        return names

    def agrees_with(self, fresh: "Recording", observed: Observed) -> bool:
        """Whether, once it is fed, it is the model that was built on those observations."""
        self.feed(observed)
        if self.names != fresh.names:
            return False
        point = fresh.density.start + 0.05 * np.cos(np.arange(fresh.density.size))
        ours, theirs = (
            [one.density.value_and_gradient(point)[1], *one.status(point[None])]
            for one in (self, fresh)
        )
        if not all(np.isfinite(one).all() for one in theirs):
            raise UnfedError  # nothing can be learnt from these data
        pairs = zip(ours, theirs, strict=True)
        return all(np.abs(a - b).max() <= AGREEMENT * np.abs(b).max() for a, b in pairs)

    def stock(self, points: Floats, draws: Integers, observed: Sequence[Observed] = ()) -> Stock:
        """With a row for each point, which has its own observations if the model was fed."""
        variables = [*self.model.free_RVs, *self.model.deterministics]
        saved = [one for one in variables if not getattr(one.tag, "detail", False)]
        tape, rows = self.density.tape_of(saved), []
        for at, point in enumerate(points):
            if observed:
                feed(tape, observed[at])
            rows.append(tape.evaluate(point[None]))
        values = {one.name: np.concatenate(x) for one, *x in zip(saved, *rows, strict=True)}
        index = {"chain": np.arange(1), "draw": np.arange(len(points))}
        fit = xr.DataTree.from_dict({"posterior": labelled(self.model, values, index)})
        fit.attrs = {BUILT: self.model} | ({OBSERVED: observed} if observed else {})
        return condition(fit, self.data, self.settings, draws)
