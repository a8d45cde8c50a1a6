"""Cox and Kronlund's statistical catch-at-age model, refitted in every year."""

from collections.abc import Iterator

import numpy as np

from closedloop.interface import Context, Observations, Truth
from closedloop.procedures.estimators.catch_at_age import kernel
from closedloop.procedures.estimators.catch_at_age.arrays import Sample, Work
from closedloop.procedures.estimators.catch_at_age.refitted import Refitted
from closedloop.procedures.estimators.catch_at_age.schedules import (
    Equilibrium,
    PerRecruitCurves,
    Schedules,
    make_schedules,
)
from closedloop.procedures.estimators.catch_at_age.search import minimise
from closedloop.procedures.estimators.estimate import Estimate, assessed_biomass
from closedloop.procedures.estimators.refitting.refit import (
    LARGEST_RATIO,
    NOT_CONVERGED,
    index_data,
)
from closedloop.procedures.estimators.settings import CatchAtAgeSettings
from closedloop.procedures.parts import refusal
from conditioning.dynamics.catch import bounded_fractions
from conditioning.dynamics.stock_recruit import curve_named, relative_recruits
from conditioning.dynamics.unfished import unfished_spawning_at_age
from conditioning.models.stocks.stocks import AgeStock
from conditioning.support.arrays import Floats

FIRST_VARIANCE = 0.03  # BFGS's first guess at the variance of a cohort's log size
UNKNOWN = np.full(2, np.nan)
DIFFERENCE = 1e-6  # the step that turns gradients into a Hessian


class CatchAtAgeEstimator:
    def __init__(self, settings: CatchAtAgeSettings, context: Context, needs_sd: bool) -> None:
        self._settings, self._context, self._needs_sd = settings, context, needs_sd
        self._series = settings.chosen_series(context.data)
        self._age_series = settings.chosen_ages(context.data)
        self._stocks = [stock for stock in context.assessed_stocks if isinstance(stock, AgeStock)]
        if len(self._stocks) != len(context.areas):
            message = "A catch-at-age estimator needs an age-structured operating model."
            raise refusal("procedures", message, "Use another estimator with this one.")
        self._equilibria = [Equilibrium(stock) for stock in self._stocks]
        self._fits: dict[tuple[int, ...], _Fit] = {}

    def samples(
        self, observations: Observations
    ) -> Iterator[tuple[tuple[int, ...], "_Fit", Sample]]:
        """Each replicate and area, with its fit so far and the data to refit it to."""
        settings, shape = self._settings, observations.last_limit.shape
        indices = index_data(settings, self._series, self._context, observations)
        for row, cell in enumerate(np.ndindex(shape)):
            if cell not in self._fits:
                self._fits[cell] = self._new_fit(observations, cell)
            fit = self._fits[cell]
            proportions = self._proportions(observations, cell, fit)
            added = settings.added_proportion * (proportions == 0).any(axis=(1, 2))
            sample = Sample(
                removals=observations.removals[cell].astype(float),
                log_indices=indices.log_indices[row],
                log_proportions=np.log(proportions + added[:, None, None]),
                added_proportion=added,
                minimum_variance=indices.minimum_variance,
                recruitment_sd=settings.recruitment_sd,
                initial_sd=settings.initial_sd,
                anchor=indices.anchor[row],
                anchor_year=indices.anchor_year,
                anchor_precision=indices.anchor_precision,
            )
            yield cell, fit, sample

    def estimate(self, observations: Observations, truth: Truth | None) -> Estimate:
        shape = observations.last_limit.shape
        history = np.full((*shape, observations.years.size + 1), np.nan)
        sd, spawning_sd, spawning, unfished, dynamic, minimum = np.full((6, *shape), np.nan)
        refitted = Refitted(self._context, self._stocks, observations.years)
        for cell, fit, sample in self.samples(observations):
            if not fit.refit(sample, self._needs_sd):
                continue
            history[cell], (sd[cell], spawning_sd[cell]) = fit.biomass, fit.sd
            spawning[cell] = fit.spawning[-1]
            minimum[cell] = fit.spawning[: sample.anchor_year + 1].min()
            unfished[cell], dynamic[cell] = fit.unfished_spawning(self._stocks[cell[1]])
            level = unfished[cell] / self._equilibria[cell[1]].unfished_spawning
            refitted.keep(cell, fit.numbers, fit.spawning, level)
        return Estimate(
            biomass=history[..., -1],
            sd=sd,
            spawning_sd=spawning_sd,
            outlook=refitted.outlook,
            spawning_biomass=spawning,
            unfished_spawning_biomass=unfished,
            minimum_spawning_biomass=minimum,
            dynamic_unfished_spawning_biomass=dynamic,
            per_recruit=PerRecruitCurves(self._equilibria),
            history=history,
            reason=NOT_CONVERGED,
        )

    def _new_fit(self, observations: Observations, cell: tuple[int, ...]) -> "_Fit":
        area = cell[1]
        stock, equilibrium = self._stocks[area], self._equilibria[area]
        biomass = assessed_biomass(self._context, observations.years)[area]
        rates = observations.removals[cell] / biomass
        classes = stock.ages if observations.age_classes is None else observations.age_classes
        schedules = make_schedules(
            stock, equilibrium, rates[0], self._series, self._age_series, classes
        )
        per_recruit = (equilibrium.numbers_at(rates.mean()) * equilibrium.exploitable_weight).sum()
        return _Fit(schedules, equilibrium, classes.size, biomass.max(), per_recruit)

    def _proportions(
        self, observations: Observations, cell: tuple[int, ...], fit: "_Fit"
    ) -> Floats:
        years = observations.years.size
        proportions = np.full((len(self._age_series), years, fit.classes), np.nan)
        for series, name in enumerate(self._age_series):
            if name in observations.ages:
                used = slice(fit.stock.first_class[series], fit.stock.last_class[series] + 1)
                counts = observations.ages[name][cell][:, used]
                totals = counts.sum(axis=1, keepdims=True)
                proportions[series, :, used] = counts / np.where(totals > 0, totals, np.nan)
        return proportions


class _Fit:
    """One area of one replicate. Last year's optimum and curvature start this year's search."""

    def __init__(
        self,
        stock: Schedules,
        equilibrium: Equilibrium,
        classes: int,
        highest_biomass: float,
        biomass_per_recruit: float,
    ) -> None:
        self.stock, self.classes, self._equilibrium = stock, classes, equilibrium
        self._largest = LARGEST_RATIO * highest_biomass
        self._log_recruits = np.log(highest_biomass / biomass_per_recruit)
        self._point, self._inverse = np.empty(0), np.empty((0, 0), dtype=np.float32)
        self.biomass = self.spawning = self.numbers = np.empty(0)
        self.sd = UNKNOWN  # of log exploitable biomass and of log SSB

    def refit(self, sample: Sample, needs_sd: bool) -> bool:
        work = Work.empty(self.stock, sample.removals.size, self.classes)
        for kept in dict.fromkeys((self._point.size, 0)):  # warm, and failing that cold
            point, inverse = self._start(kept, sample)
            if not minimise(self.stock, sample, point, inverse, work):
                continue
            self.biomass = self._total(work, self.stock.exploitable_weight)
            self.spawning = self._spawning(sample, work)
            self.numbers = work.numbers.copy()
            self.sd = self._last_sd(sample, point, work) if needs_sd else UNKNOWN
            if self.biomass[-1] < self._largest:
                self._point, self._inverse = point, inverse.astype(np.float32)
                return True
        self._point = np.empty(0)
        return False

    def warm_start(self, sample: Sample) -> Floats:
        """Where the next refit will begin."""
        return self._start(self._point.size, sample)[0]

    def _start(self, kept: int, sample: Sample) -> tuple[Floats, Floats]:
        ages = self.stock.log_survivorship.size
        point = np.full(ages + sample.removals.size - 1, self._log_recruits)
        point[:ages] += self.stock.log_survivorship
        inverse = FIRST_VARIANCE * np.eye(point.size)
        if kept:
            point[:kept], point[kept:] = self._point, self._log_recruitment(self._point).mean()
            inverse[:kept, :kept] = self._inverse
        return point, inverse

    def _log_recruitment(self, point: Floats) -> Floats:
        return np.append(point[0], point[self.stock.log_survivorship.size :])

    def _total(self, work: Work, weight: Floats) -> Floats:
        return (work.numbers * weight).sum(axis=1)

    def _spawning(self, sample: Sample, work: Work) -> Floats:
        """[year] after any earlier fishing. The decision year repeats the last removals."""
        stock, early = self.stock, self._equilibrium.before_spawning
        weight = self._equilibrium.spawning_weight.ravel()
        if stock.is_continuous:
            fished = work.total - self._equilibrium.natural_mortality.ravel()
            return self._total(work, weight * np.exp(-fished * self._equilibrium.fishing_before))
        if not early.any():
            return self._total(work, weight)
        removals = np.outer(np.append(sample.removals, sample.removals[-1]), stock.shares[early])
        rates = removals / (work.numbers @ stock.catch_weight[early].T)
        spared = 1 - bounded_fractions(rates @ stock.selectivity[early])
        return (work.numbers * spared * weight).sum(axis=1)

    def _last_sd(self, sample: Sample, point: Floats, work: Work) -> Floats:
        """By the delta method, plus the variance of the recruits that no data have seen."""
        ages, rows = self.stock.log_survivorship.size, point.size + 1
        weight = np.array(
            [self.stock.exploitable_weight, self._equilibrium.spawning_weight.ravel()]
        )
        gradients, log_biomass = np.empty((rows, point.size)), np.empty((rows, 2))
        for row, moved in enumerate(point + DIFFERENCE * np.eye(point.size + 1, point.size)):
            kernel.objective(self.stock, sample, moved, gradients[row], work)
            log_biomass[row] = np.log((work.numbers[-1] * weight).sum(axis=1))
        hessian = (gradients[:-1] - gradients[-1]) / DIFFERENCE
        slope = (log_biomass[:-1] - log_biomass[-1]) / DIFFERENCE
        unseen = (work.numbers[-1] * weight)[:, ::ages].sum(axis=1) / np.exp(log_biomass[-1])
        try:
            scaled = np.linalg.solve(np.linalg.cholesky((hessian + hessian.T) / 2), slope)
        except np.linalg.LinAlgError:
            return UNKNOWN
        return np.sqrt((scaled**2).sum(axis=0) + unseen**2 * np.expm1(sample.recruitment_sd**2))

    def unfished_spawning(self, assessed: AgeStock) -> tuple[float, float]:
        """In equilibrium, and now had there been no fishing.

        The refit has no stock-recruit curve of its own, so both follow the assessment's.
        """
        curve, lag = assessed.fitted_recruitment, assessed.recruitment_lag
        size, steepness = curve.unfished_spawning_biomass[0], curve.steepness[0]
        shape = 1.0 if curve.shape is None else curve.shape[0]
        stock, equilibrium, ages = self.stock, self._equilibrium, self.stock.log_survivorship.size
        recruits = np.exp(self._log_recruitment(self._point))
        depletion = np.append(np.ones(lag), self.spawning / size)[: recruits.size]
        expected = relative_recruits(curve.kind, depletion, steepness, shape)
        level = recruits.sum() / expected.sum()
        first = np.exp(self._point[:ages] - stock.log_survivorship) * equilibrium.unfished_numbers
        dynamic = unfished_spawning_at_age(
            first.ravel(),
            stock.survival,
            equilibrium.spawning_weight.ravel(),
            np.array(assessed.sex_shares[0]),
            np.append(recruits / expected, level),  # no data have seen the decision year's
            lag,
            curve_named(curve.kind).code,
            size,
            steepness,
            shape,
        )
        return level * equilibrium.unfished_spawning, dynamic[-1]
