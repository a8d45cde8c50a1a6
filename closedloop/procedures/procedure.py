"""A management procedure at work: lags, estimator, rule, constraints and fallback, in order."""

from functools import partial

import numpy as np

from closedloop.interface import Context, Decision, Needs, Observations, Procedure, Truth
from closedloop.procedures.constraints import Constraints
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.estimators.kinds import start_estimator
from closedloop.procedures.orders import Orderer
from closedloop.procedures.own.rule import OwnRule
from closedloop.procedures.rules.base import Rule
from closedloop.procedures.rules.own import OwnSettings
from closedloop.procedures.settings import ProcedureSettings
from closedloop.procedures.timing import Lags
from conditioning.support.arrays import Booleans, Floats

LONGEST_GAP = 5  # years without an index, beyond which an estimate is out of date
OUT_OF_DATE = f"it has had no new {{}} for over {LONGEST_GAP} years in some replicates"


def start(settings: ProcedureSettings, context: Context) -> Procedure:
    """A fresh procedure for one chunk of replicates. This is where a user's file is run."""
    return _Procedure(settings, context)


class _Procedure:
    def __init__(self, settings: ProcedureSettings, context: Context) -> None:
        self._settings, self._first_year = settings, context.first_year
        rule, estimator = settings.rule, settings.estimator
        use = partial(start_estimator, reads=rule.reads, hidden=settings.timing.hidden)
        self._estimator = use(estimator, context, rule.needs_sd) if estimator else None
        self._rule = (
            OwnRule(rule, context) if isinstance(rule, OwnSettings) else Rule(rule, context)
        )
        self._constraints = Constraints(settings.constraints, context)
        self._orderer = None
        if settings.may_give_orders:
            self._orderer = Orderer(settings, context, self._constraints)
        self._lags = Lags(settings.timing)
        needs = estimator.needs(context.data) if estimator else Needs()
        read = Needs() if isinstance(rule, OwnSettings) else rule.needs(context.data)
        self._series = read.indices | (frozenset() if needs.absolute_biomass else needs.indices)
        self._lengths = read.lengths

    def decide(self, observations: Observations, truth: Truth | None) -> Decision:
        truth = self._lags.truth(truth if self._settings.sees_truth else None)
        last = observations.last_limit
        if observations.year > self._first_year:
            assumed = self._orderer.assumed_catch(last) if self._orderer else last.copy()
            self._lags.record(observations.year - 1, assumed)
        if (observations.year - self._first_year) % self._settings.timing.interval:
            decision = Decision(
                limit=last.copy(),
                estimated_biomass=np.full(last.shape, np.nan),
                failed=np.zeros(last.shape, dtype=bool),
                orders=self._orderer.orders if self._orderer else None,
            )
        else:
            with np.errstate(all="ignore"):  # a failure travels as NaN, and is counted below
                decision = self._decide(self._lags.visible(observations), truth)
        return decision

    def _decide(self, observations: Observations, truth: Truth | None) -> Decision:
        estimate = self._estimator.estimate(observations, truth) if self._estimator else None
        if self._orderer:
            observations = self._orderer.as_seen(observations, estimate)
        wanted = self._rule.limit(observations, estimate)
        failed = ~(np.isfinite(wanted) & (wanted >= 0))
        biomass = np.full(wanted.shape, np.nan)
        if estimate is not None:
            biomass = np.array(estimate.biomass)
        if isinstance(self._rule, OwnRule):
            if estimate is not None:  # Python's max and if would turn a NaN into a number
                failed |= ~np.isfinite(biomass)
            biomass = np.where(np.isnan(self._rule.biomass), biomass, self._rule.biomass)
        limit = self._constraints.apply(wanted, observations)
        decision = Decision(
            limit=np.where(failed, self._fallback(observations), limit),
            estimated_biomass=biomass,
            failed=failed,
            steps=self._rule.working(wanted) if isinstance(self._rule, Rule) else list,
            history=None if estimate is None else estimate.history,
            degeneracy=None if estimate is None else estimate.degeneracy,
            reason=self._reason(failed, wanted, estimate) if failed.any() else "",
            warning=getattr(self._rule, "warning", "") or self._out_of_date(observations),
        )
        if self._orderer is None:
            return decision
        own = self._rule.orders if isinstance(self._rule, OwnRule) else None
        return self._orderer.complete(decision, wanted, own, observations.year)

    def _out_of_date(self, observations: Observations) -> str:
        """As when a closure ends the catch rates that would show the stock's recovery."""
        indices = [observations.indices[name] for name in self._series & {*observations.indices}]
        lengths = [observations.lengths[name][..., 0] for name in self._lengths]
        for what, lag, series in (
            ("index", "index_lag", indices),
            ("lengths", "length_lag", lengths),
        ):
            years = LONGEST_GAP + self._settings.timing.hidden(lag)
            seen = [np.isfinite(one[..., -years:]).any(axis=-1) for one in series]
            if seen and not np.any(seen, axis=0).all():
                return OUT_OF_DATE.format(what)
        return ""

    def _fallback(self, observations: Observations) -> Floats:
        if self._settings.fallback == "no-fishing":
            return np.zeros_like(observations.last_limit)
        return np.clip(observations.last_limit, self._constraints.floor, self._constraints.ceiling)

    def _reason(self, failed: Booleans, wanted: Floats, estimate: Estimate | None) -> str:
        replicate, area = (int(position) for position in np.argwhere(failed)[0])
        if estimate is not None and not np.isfinite(estimate.biomass[replicate, area]):
            return estimate.reason
        errors = self._rule.errors if isinstance(self._rule, OwnRule) else {}
        value = wanted[replicate, area]
        if isinstance(self._rule, Rule) and self._rule.reason and np.isnan(value):
            return self._rule.reason
        return errors.get((replicate, area), f"the rule gave a limit of {value:g}")
