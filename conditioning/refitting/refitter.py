"""Refits one area's model year after year, to the data of each of many replicates.

Replicates whose tables have the same shape share one recording of that year's model, and are fed
to it in turn. A model that cannot be fed is built for each. No result depends on which other
replicates are present: a recording is built on a stand-in, and each starts from its own last mode.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from threadpoolctl import threadpool_limits

from conditioning.engine.feeds import UnfedError
from conditioning.models.parts.observed import Observed
from conditioning.models.stocks.stocks import Stock, median_draw, select_draws
from conditioning.refitting.arrivals import Arrivals
from conditioning.refitting.model import RealModel
from conditioning.refitting.recording import Recording, Status
from conditioning.refitting.short_run import doubt, short_run
from conditioning.refitting.starts import Optimum, carried_covariance, carried_point
from conditioning.refitting.tables import Feeder, continued
from conditioning.sampling.laplace import mode_as_fitted, mode_near, standard_error
from conditioning.sampling.mode import Mode, find_mode
from conditioning.sampling.transport.layout import has_states
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, describe

STOCK_DRAWS = 100  # of a NUTS run, whose medians make its stock
BREAKDOWNS = (RuntimeError, np.linalg.LinAlgError)  # of the sampler, and of a singular curvature


@dataclass(frozen=True, kw_only=True)
class Method:
    roll_forward: bool = True
    draws: int | None = None  # of each chain, for NUTS in place of the mode
    needs_sd: bool = True
    needs_stock: bool = False


@dataclass(frozen=True)
class Refit:
    """It has a status or a failure."""

    status: Status | None = None
    sd: Floats = field(default_factory=lambda: np.full(2, np.nan))  # log exploitable and spawning
    optimum: Optimum | None = None
    stock: Stock | None = None  # with one row
    failure: str = ""
    was_fed: bool = False


class Refitter:
    def __init__(self, real: RealModel, method: Method) -> None:
        self._real, self._method = real, method
        self._last: dict[int, Optimum] = {}  # by replicate
        self._is_trusted: dict[Hashable, bool] = {}  # by the traits of the data that were compared
        self._recorded: tuple[Hashable, Recording, Feeder] | None = None  # the latest

    def refit(self, arrivals: Sequence[Arrivals], seeds: Sequence[int]) -> list[Refit]:
        """One year's, by replicate. The seeds are for NUTS."""
        refits: dict[int, Refit] = {}
        with threadpool_limits(1), np.errstate(all="ignore"):
            groups: dict[tuple[bool, Hashable], dict[int, Arrivals]] = {}
            for replicate, one in enumerate(arrivals):
                is_fed = replicate in self._last and self._can_feed(one)
                key = is_fed, (one.stand_in() if is_fed else one).content
                groups.setdefault(key, {})[replicate] = one
            for (is_fed, _), group in groups.items():
                refits |= self._fed(group) if is_fed else self._built(group, seeds)
        self._last |= {at: one.optimum for at, one in refits.items() if one.optimum}
        return [refits[replicate] for replicate in range(len(arrivals))]

    def _record(self, arrivals: Arrivals, is_fed: bool = False) -> Recording:
        return Recording(*continued(self._real, arrivals, self._method.roll_forward), is_fed)

    def _shared(self, arrivals: Arrivals) -> tuple[Recording, Feeder]:
        stand_in = arrivals.stand_in()
        key = arrivals.last_year, stand_in.content
        if self._recorded is None or self._recorded[0] != key:
            recording = self._record(stand_in, is_fed=True)
            self._recorded = key, recording, Feeder(self._real.data, recording.data, stand_in)
        return self._recorded[1:]

    def _can_feed(self, arrivals: Arrivals) -> bool:
        """The first data of each sort are also built afresh, and the two models must agree."""
        if self._method.draws or not (arrivals.years.size and arrivals.can_be_fed):
            return False
        if arrivals.traits not in self._is_trusted:
            try:
                recording, feeder = self._shared(arrivals)
                is_trusted = not has_states(recording.density) and recording.agrees_with(
                    self._record(arrivals), feeder.observed(arrivals)
                )
            except (InputError, UnfedError):  # of these data, and not of their sort
                return False
            self._is_trusted[arrivals.traits] = is_trusted
        return self._is_trusted[arrivals.traits]

    def _fed(self, group: dict[int, Arrivals]) -> dict[int, Refit]:
        """A replicate for which this finds no mode is built afresh."""
        refits: dict[int, Refit] = {}
        observed: dict[int, Observed] = {}
        for replicate, arrivals in group.items():
            try:
                recording, feeder = self._shared(arrivals)
                recording.feed(fed := feeder.observed(arrivals))
                refit = self._from_last(recording, self._last.get(replicate))
            except (InputError, UnfedError):
                refit = None
            if refit is None:
                refits |= self._built({replicate: arrivals}, ())
            else:
                refits[replicate], observed[replicate] = replace(refit, was_fed=True), fed
        if self._method.needs_stock and observed:
            points = np.array([_point(refits[replicate]) for replicate in observed])
            rows = np.arange(-len(points), 0)
            stock = recording.stock(points, rows, list(observed.values()))
            for replicate, row in zip(observed, rows, strict=True):
                own = select_draws(stock, np.array([row]))
                refits[replicate] = replace(refits[replicate], stock=own)
        return refits

    def _built(self, group: dict[int, Arrivals], seeds: Sequence[int]) -> dict[int, Refit]:
        """These replicates have the same data. Those with the same past have the same mode."""
        try:
            recording = self._record(next(iter(group.values())))
        except InputError as error:
            return dict.fromkeys(group, Refit(failure=_said(error)))
        lasts = {id(last): last for last in map(self._last.get, group)}
        found = {key: self._at_mode(recording, last) for key, last in lasts.items()}
        refits = {at: found[id(self._last.get(at))] for at in group}
        if self._method.draws:
            return {at: self._sampled(recording, one, seeds[at]) for at, one in refits.items()}
        return refits

    def _at_mode(self, recording: Recording, last: Optimum | None) -> Refit:
        """From the last mode, or failing that as a fresh fit begins."""
        try:
            refit = self._from_last(recording, last)
            refit = refit or self._described(recording, mode_as_fitted(recording.density))
        except (InputError, *BREAKDOWNS) as error:
            return Refit(failure=_said(error))
        if refit is None:
            return Refit(failure="it found no mode")
        if self._method.needs_stock and not self._method.draws:
            return replace(refit, stock=recording.stock(_point(refit)[None], np.array([-1])))
        return refit

    def _from_last(self, recording: Recording, last: Optimum | None) -> Refit | None:
        if last is None:
            return None
        density, names = recording.density, recording.names
        point = carried_point(last, density, names)
        try:
            if not has_states(density):
                mode = mode_near(density, point, carried_covariance(last, density, names, point))
                if refit := self._described(recording, mode):
                    return refit
                point = mode.point
            return self._described(recording, find_mode(density, point))
        except (InputError, *BREAKDOWNS):
            return None

    def _described(self, recording: Recording, mode: Mode) -> Refit | None:
        status = Status(*(one[0] for one in recording.status(mode.point[None])))
        if not (mode.converged and all(np.isfinite(one).all() for one in status)):
            return None
        # A state-space model's covariance is large, and its next search has no use for it.
        kept = replace(mode, covariance=np.zeros((0, 0))) if has_states(recording.density) else mode
        refit = Refit(status, optimum=Optimum(kept, recording.names))
        if not self._method.needs_sd or self._method.draws:
            return refit
        slopes = recording.slopes(mode.point)
        sd = np.array([standard_error(recording.density, mode, one) for one in slopes])
        return replace(refit, sd=sd) if np.isfinite(sd).all() else None

    def _sampled(self, recording: Recording, refit: Refit, seed: int) -> Refit:
        """Medians and SDs of the draws."""
        if refit.optimum is None or self._method.draws is None:
            return refit
        try:
            chains, diverged = short_run(
                recording.density, refit.optimum.mode, self._method.draws, seed
            )
        except (InputError, ValueError, *BREAKDOWNS) as error:
            return Refit(optimum=refit.optimum, failure=_said(error))
        points = chains.reshape(-1, chains.shape[-1])
        status = recording.status(points)
        logs = np.log(np.column_stack([status.exploitable[:, -1], status.spawning[:, -1]]))
        if failure := doubt(logs.reshape(*chains.shape[:2], -1), diverged):
            return Refit(optimum=refit.optimum, failure=failure)
        stock, some = None, points[:: max(len(points) // STOCK_DRAWS, 1)]
        if self._method.needs_stock:
            stock = median_draw(recording.stock(some, np.arange(len(some))))
        medians = Status(*(np.median(one, axis=0) for one in status))
        return Refit(medians, logs.std(axis=0, ddof=1), refit.optimum, stock)


def _point(refit: Refit) -> Floats:
    assert refit.optimum is not None
    return refit.optimum.mode.point


def _said(error: Exception) -> str:
    text = error.problems[0].message if isinstance(error, InputError) else describe(error)
    return (text[:1].lower() + text[1:]).rstrip(".")
