"""From an estimator's settings to the estimator."""

from functools import partial
from typing import assert_never

from closedloop.interface import Context
from closedloop.procedures.estimators.catch_at_age.estimator import CatchAtAgeEstimator
from closedloop.procedures.estimators.delay_difference.estimator import DelayDifferenceEstimator
from closedloop.procedures.estimators.delay_difference.kalman import KalmanEstimator
from closedloop.procedures.estimators.ensemble import EnsembleEstimator
from closedloop.procedures.estimators.estimate import Estimator
from closedloop.procedures.estimators.index import IndexEstimator
from closedloop.procedures.estimators.production import ProductionEstimator
from closedloop.procedures.estimators.refitting.refit import Windowed
from closedloop.procedures.estimators.settings import AGE_BASED, EstimatorSettings
from closedloop.procedures.estimators.study_model.arriving import Hidden
from closedloop.procedures.estimators.truth import PerfectEstimator, SimulatedErrorEstimator


def start_estimator(
    settings: EstimatorSettings,
    context: Context,
    needs_sd: bool,
    process: str = "estimation error",
    *,
    reads: frozenset[str] = AGE_BASED,
    hidden: Hidden = lambda lag, is_late: int(is_late),
) -> Estimator:
    """Without `needs_sd`, an estimator for which uncertainty is costly may leave it NaN. So it may
    leave out what the rule never `reads`. `hidden` is for one that has tables of its own to lag."""
    estimator: Estimator
    match settings.kind:
        case "perfect":
            return PerfectEstimator()
        case "simulated-error":
            return SimulatedErrorEstimator(settings, context, process)
        case "index":
            return IndexEstimator(settings, context)
        case "delay-difference":
            estimator = DelayDifferenceEstimator(settings, context)
        case "kalman":
            estimator = KalmanEstimator(settings, context)
        case "surplus-production":
            estimator = ProductionEstimator(settings, context)
        case "catch-at-age":
            estimator = CatchAtAgeEstimator(settings, context, needs_sd)
        case "refit":
            # This alone imports PyMC.
            from closedloop.procedures.estimators.study_model.estimator import RefitEstimator

            return RefitEstimator(settings, context, needs_sd, reads, hidden)
        case "ensemble":
            start = partial(start_estimator, reads=reads, hidden=hidden)
            members = [
                start(member, context, needs_sd, f"{process} {position}")
                for position, member in enumerate(settings.members)
            ]
            return EnsembleEstimator(members, settings.weights)
        case _:
            assert_never(settings.kind)
    return Windowed(estimator, context, settings.first_year)
