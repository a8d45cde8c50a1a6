"""From an estimator's settings to the estimator."""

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
from closedloop.procedures.estimators.settings import EstimatorSettings
from closedloop.procedures.estimators.truth import PerfectEstimator, SimulatedErrorEstimator


def start_estimator(
    settings: EstimatorSettings, context: Context, needs_sd: bool, process: str = "estimation error"
) -> Estimator:
    """Without `needs_sd`, an estimator for which uncertainty is costly may leave it NaN."""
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
        case "ensemble":
            members = [
                start_estimator(member, context, needs_sd, f"{process} {position}")
                for position, member in enumerate(settings.members)
            ]
            return EnsembleEstimator(members, settings.weights)
        case _:
            assert_never(settings.kind)
    return Windowed(estimator, context, settings.first_year)
