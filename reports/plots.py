"""Every figure of the report, as a function that draws on the Axes it is given.

>>> figure, ax = plt.subplots()
>>> plot_estimate(ax, results, "spawning_biomass", "2B", unit="t")
>>> ax.legend()
"""

from reports.figures.advice import (
    plot_decision_fan,
    plot_new_compositions,
    plot_new_observations,
    plot_risks,
)
from reports.figures.ages import (
    plot_age_fit,
    plot_age_residuals,
    plot_age_years,
    plot_selectivity,
    plot_selectivity_over_time,
)
from reports.figures.conditional_ages import (
    plot_age_at_length,
    plot_conditional_residuals,
    plot_conditional_years,
)
from reports.figures.conditioning import plot_conditioning
from reports.figures.continuity import plot_continuity, plot_past_and_future
from reports.figures.data import plot_biology, plot_coverage, plot_index, plot_removals
from reports.figures.dynamics import plot_phase, plot_stock_recruit
from reports.figures.estimates import plot_estimate
from reports.figures.experiments import plot_design, plot_experiment, plot_experiment_fit
from reports.figures.influence import plot_influence, plot_predictive_residuals, plot_sensitivities
from reports.figures.lengths import plot_length_fit, plot_length_residuals, plot_length_years
from reports.figures.numbers import (
    plot_numbers_at_age,
    plot_numbers_fit,
    plot_numbers_parameter,
    plot_numbers_residuals,
)
from reports.figures.observations import (
    plot_catchability,
    plot_fit,
    plot_predictive_check,
    plot_residuals,
)
from reports.figures.own_terms import plot_own_term
from reports.figures.performance import plot_boxes, plot_hypotheses, plot_scorecard, plot_tradeoff
from reports.figures.refits import plot_refits
from reports.figures.retrospective import plot_cohorts, plot_hindcasts, plot_peels
from reports.figures.sampling import (
    plot_chains,
    plot_convergence,
    plot_energy,
    plot_prior_posterior,
)
from reports.figures.schedules import plot_growth_curve, plot_length_over_time, plot_schedule
from reports.figures.sizes import plot_growth, plot_size_fit, plot_size_residuals
from reports.figures.sizes_at_age import plot_size_at_age, plot_size_at_age_residuals
from reports.figures.states import plot_deviations_at_age, plot_fishing_at_age
from reports.figures.trajectories import plot_estimate_beside_truth, plot_fan, plot_kobe
from reports.figures.trials import plot_blind_trial, plot_ranks, plot_recovery
from reports.figures.tuning import plot_tuning
from reports.figures.update import plot_bridge, plot_past_assessments
from reports.figures.weights import plot_pareto_k, plot_rankings
from reports.figures.yearly import plot_fleets, plot_varying_parameter

__all__ = [
    "plot_age_at_length",
    "plot_age_fit",
    "plot_age_residuals",
    "plot_age_years",
    "plot_biology",
    "plot_blind_trial",
    "plot_boxes",
    "plot_bridge",
    "plot_catchability",
    "plot_chains",
    "plot_cohorts",
    "plot_conditional_residuals",
    "plot_conditional_years",
    "plot_conditioning",
    "plot_continuity",
    "plot_convergence",
    "plot_coverage",
    "plot_decision_fan",
    "plot_design",
    "plot_deviations_at_age",
    "plot_energy",
    "plot_estimate",
    "plot_estimate_beside_truth",
    "plot_experiment",
    "plot_experiment_fit",
    "plot_fan",
    "plot_fishing_at_age",
    "plot_fit",
    "plot_fleets",
    "plot_growth",
    "plot_growth_curve",
    "plot_hindcasts",
    "plot_hypotheses",
    "plot_index",
    "plot_influence",
    "plot_kobe",
    "plot_length_fit",
    "plot_length_over_time",
    "plot_length_residuals",
    "plot_length_years",
    "plot_new_compositions",
    "plot_new_observations",
    "plot_numbers_at_age",
    "plot_numbers_fit",
    "plot_numbers_parameter",
    "plot_numbers_residuals",
    "plot_own_term",
    "plot_pareto_k",
    "plot_past_and_future",
    "plot_past_assessments",
    "plot_peels",
    "plot_phase",
    "plot_predictive_check",
    "plot_predictive_residuals",
    "plot_prior_posterior",
    "plot_rankings",
    "plot_ranks",
    "plot_recovery",
    "plot_refits",
    "plot_removals",
    "plot_residuals",
    "plot_risks",
    "plot_schedule",
    "plot_scorecard",
    "plot_selectivity",
    "plot_selectivity_over_time",
    "plot_sensitivities",
    "plot_size_at_age",
    "plot_size_at_age_residuals",
    "plot_size_fit",
    "plot_size_residuals",
    "plot_stock_recruit",
    "plot_tradeoff",
    "plot_tuning",
    "plot_varying_parameter",
]
