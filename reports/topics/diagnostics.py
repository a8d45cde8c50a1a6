"""Convergence, predictive checks, and priors beside posteriors."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from conditioning.sampling import diagnostics as limits
from reports import marks
from reports.blocks import Block, Cell, Chart, Note, Panel, Table
from reports.figures import sampling
from reports.figures.observations import plot_predictive_check
from reports.parameters import parameters
from reports.predictions import predictions
from reports.results import Results
from reports.topics.panels import each_fit
from reports.topics.status import verdict
from reports.wording import DASH, area_name, number, percent, within, words

_SURPRISING = 0.025  # a predictive p-value this near 0 or 1


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if not results.fits:
        return
    yield _convergence(results)
    yield from _advice(results)
    yield from _sampler_charts(results, unit)
    yield from _predictive_checks(results)
    yield Chart(
        "predictive-checks",
        "Calibration of the predictive intervals",
        "A line below the diagonal means that the data stray further than the model expects. "
        "Lines tend to lie above it, because the model was fitted to these same data.",
        each_fit(results, plot_predictive_check, lambda key: bool(predictions(results.fits[key]))),
        folded=True,
    )
    yield from _priors(results, unit)


def _advice(results: Results) -> Iterator[Block]:
    failed = [fit for fit in results.manifest["fits"] if not fit["converged"]]
    advice = [f"{within(fit['area'], fit['model'])}. {fit['advice']}" for fit in failed]
    if failed and all(fit.get("quick") for fit in failed):
        yield Note("A quick run has too few draws to pass. Run it without --quick.", alert=True)
    elif failed:
        yield Note("What to try for each fit that did not converge:", advice, alert=True)


def _convergence(results: Results) -> Table:
    def judged(text: str, passed: bool) -> Cell:
        return Cell(text, tone="" if passed else "bad")

    records = []
    for (model, area), fit in results.fits.items():
        found, least = limits.diagnose(fit), limits.MIN_EFFECTIVE_SIZE
        allowed = limits.MAX_DIVERGENT_FRACTION
        checks = {
            f"R-hat\nat most {limits.MAX_RHAT}": judged(
                f"{found.max_rhat:.4f}", found.max_rhat <= limits.MAX_RHAT
            ),
            f"Bulk ESS\nat least {least}": judged(
                f"{found.min_ess_bulk:,.0f}", found.min_ess_bulk >= least
            ),
            f"Tail ESS\nat least {least}": judged(
                f"{found.min_ess_tail:,.0f}", found.min_ess_tail >= least
            ),
            f"Divergences\nat most {allowed:.1%}": judged(
                f"{found.divergences} of {found.draws:,}",
                found.divergences <= allowed * found.draws,
            ),
            f"Energy (BFMI)\nat least {limits.MIN_ENERGY_FRACTION}": judged(
                f"{found.min_energy_fraction:.2f}",
                found.min_energy_fraction >= limits.MIN_ENERGY_FRACTION,
            ),
            f"At greatest depth\nat most {limits.MAX_CUT_FRACTION:.0%}": Cell(
                f"{found.max_depth_draws:,}",
                tone="unsure" * (found.max_depth_draws > limits.MAX_CUT_FRACTION * found.draws),
            ),
            "Attempts": Cell(str(fit.attrs.get("attempts", DASH))),
        }
        names = {"Model": model, "Area": area_name(area)}
        records.append(names | checks | {"Sampling": verdict(results, model, area)})
    caption = (
        "The worst value over every quantity in each fit. R-hat near 1 means that the chains "
        "agree, and ESS counts effectively independent draws. Draws at the greatest tree depth are "
        "slow and not wrong. A fit that fails is attempted again with more draws. Passing shows "
        "that the sampler worked. It does not show that the model is right."
    )
    return Table(
        "convergence", "Convergence", caption, pd.DataFrame(records), marks.of_fit(results)
    )


def _sampler_charts(results: Results, unit: str | None) -> Iterator[Block]:
    yield Chart(
        "convergence",
        "R-hat and effective sample size of every quantity",
        "Each point is a parameter or an estimate. All should lie below and to the right of the "
        "dashed lines.",
        each_fit(results, sampling.plot_convergence),
        folded=True,
    )
    yield Chart(
        "chains",
        "Chains",
        "Each colour is a chain, thinned for drawing. They should overlap as one level band. "
        "Crosses are divergent draws; a cluster of them shows where the sampler has trouble.",
        each_fit(
            results,
            partial(sampling.plot_chains, unit=unit),
            lambda key: bool(parameters(results, *key)),
        ),
        folded=True,
    )
    yield Chart(
        "energy",
        "Energy",
        "The line should be about as wide as the grey shape. If it is much narrower, the sampler "
        "is slow to reach the posterior's tails.",
        each_fit(results, sampling.plot_energy),
        folded=True,
    )


def _predictive_checks(results: Results) -> Iterator[Block]:
    def p_value(value: float) -> Cell:
        surprising = value < _SURPRISING or value > 1 - _SURPRISING
        return Cell(DASH if np.isnan(value) else f"{value:.2f}", tone="unsure" * surprising)

    records, odd = [], []
    for (model, area), fit in results.fits.items():
        for one in predictions(fit):
            spread, runs = one.p_values()
            series = words(one.series).lower() if one.kind == "outside_estimate" else one.source
            name = f"{series} {one.quantity}".strip()
            if p_value(spread).tone or p_value(runs).tone:
                odd.append(f"{within(area, model)}, {name}")
            records.append(
                {
                    "Model": model,
                    "Area": area_name(area),
                    "Data": name,
                    "Points": len(one.years),
                    "Inside\n50% interval": Cell(percent(one.inside(0.5))),
                    "Inside\n95% interval": Cell(percent(one.inside(0.95))),
                    "Scatter\np-value": p_value(spread),
                    "Runs\np-value": p_value(runs),
                }
            )
    caption = (
        "Each fit simulated the data afresh, once for each of many draws. A p-value is how often "
        "the simulated data had more scatter, or more autocorrelated residuals, than the real "
        "data. Values near 0 or 1 are marked: the model does not make data like these."
    )
    frame, title = pd.DataFrame(records), "Posterior-predictive checks"
    if odd:
        yield Note("These series do not look like the data that their fit simulates:", odd)
    elif records:
        yield Note(
            "In scatter and in runs, every series looks like the data that its fit simulates."
        )
    yield Table("predictive-checks", title, caption, frame, marks.of_fit(results), folded=not odd)


def _priors(results: Results, unit: str | None) -> Iterator[Block]:
    records = []
    for model, area in results.fits:
        known, warning = parameters(results, model, area, unit), marks.of_fit(results, model, area)
        yield Chart(
            ("prior-posterior", model, area),
            f"Prior and posterior, {within(area, model)}",
            "Where the line follows the grey shape, the data said little and the prior decides. "
            "The priors on biomass and depletion are those that the parameters' priors imply. "
            "A wide prior is cut off, and a wide range is on a log scale.",
            [
                Panel("", partial(sampling.draw_prior_posterior, parameter=one, warning=warning))
                for one in known.values()
            ],
            columns=4,
            height=0.9,
            folded=True,
        )
        for one in known.values():
            names = {"Model": model, "Area": area_name(area), "Quantity": one.measure.name}
            summaries = {"Prior": _summary(one.prior), "Posterior": _summary(one.posterior)}
            records.append(names | {"Unit": one.measure.unit} | summaries)
    caption = "Medians and 95% intervals. The prior's are from a sample of it."
    frame = pd.DataFrame(records)
    yield Table("parameters", "Parameters", caption, frame, marks.of_fit(results), folded=True)


def _summary(values: np.ndarray) -> Cell:
    if not np.isfinite(values).any():
        return Cell(DASH)
    lower, median, upper = map(number, np.nanquantile(values, [0.025, 0.5, 0.975]))
    return Cell(median, f"{lower} to {upper}")
