"""Tagging and gear experiments: what they found, whether to trust it, and where it is used."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from conditioning.experiments.settings import KINDS
from conditioning.sampling import diagnostics as limits
from reports import lookup
from reports.blocks import Block, Cell, Chart, Note, Panel, Table
from reports.figures import experiments as figures
from reports.figures.experiments import in_order, rows_of, warning_of
from reports.results import Results
from reports.topics.methods import flatten
from reports.wording import DASH, area_name, number, percent, words

ESTIMATES = "experiment_estimates"
_MEANINGS = {
    "harvest_rate": "The share of fully selected fish that the scanned fishery took.",
    "selectivity": "Relative to the reference length, so it may pass 1.",
    "gear_factor": (
        "Catch per unit of effort, over that of the reference gear. Divide a catch rate by it to "
        "standardise. An interval that includes 1 shows no clear effect."
    ),
}
_CHARTS = {
    "harvest_rate": "Harvest rate",
    "selectivity": "Selectivity",
    "gear_factor": "Effect of gear",
    "depletion": "Depletion over days",
}


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    entries = results.manifest.get("experiments", [])
    if not entries:
        return
    yield from _uses(results)
    for entry in entries:
        name, settings = entry["name"], results.manifest["settings"]["experiments"][entry["name"]]
        yield Note(f"Experiment {name} ({entry['kind']}). {settings['description']}".strip())
        if not entry["converged"] and not entry["quick"]:
            yield Note(f"It failed its checks. {entry['advice']}", alert=True)
        yield headline(results, name)
        yield from (_findings if KINDS[entry["kind"]].is_fitted else _design)(results, name)
        shown = flatten({key: _files(value) for key, value in settings.items()})
        frame = pd.DataFrame(shown.items(), columns=["Setting", "Value"])
        caption = "A number is fixed, and a distribution is a prior."
        title, warning = f"Settings of {name}", entry["warning"]
        yield Table(("experiment-settings", name), title, caption, frame, warning, folded=True)
    yield from _checks(results)


def headline(results: Results, name: str) -> Table:
    """An experiment's main result, which the command line also prints."""
    kind = KINDS[results.manifest["settings"]["experiments"][name]["kind"]]
    if not kind.is_fitted:
        return _design_table(results, name)
    quantity, meaning = kind.measures, _MEANINGS[kind.measures]
    rows = lookup.rows(rows_of(results, ESTIMATES, name), quantity=quantity)
    column = figures.AXES[quantity][0]
    records = [
        {
            "Area": area_name(area),
            words(column): row[column] if column == "gear" else f"{row[column]:g}",
            "Median\n95% interval": _interval(row),
            "CV": Cell(percent(row["cv"]) if row["cv"] else DASH),
        }
        for area in lookup.distinct(rows, "area")
        for row in in_order(lookup.rows(rows, area=area), column).to_dict("records")
    ]
    title = f"{_CHARTS[quantity]} from the experiment {name}"
    frame, folded = pd.DataFrame(records), len(records) > 12 or column == "length"
    return Table(("experiment", name), title, meaning, frame, warning_of(rows), folded=folded)


def _files(setting: object) -> object:
    """A table's source is shown by its file's name."""
    if isinstance(setting, list) and setting and isinstance(setting[0], dict):
        return ", ".join(source["file"] for source in setting)
    return setting


def _interval(row: dict) -> Cell:
    if row["lower"] == row["upper"]:
        return Cell(number(row["median"]), "fixed")
    return Cell(number(row["median"]), f"{number(row['lower'])}{DASH}{number(row['upper'])}")


def _findings(results: Results, name: str) -> Iterator[Block]:
    rows = rows_of(results, ESTIMATES, name)
    for quantity, title in _CHARTS.items():
        panels = [
            Panel(
                area_name(area),
                partial(
                    figures.plot_experiment,
                    results=results,
                    quantity=quantity,
                    experiment=name,
                    area=area,
                ),
            )
            for area in lookup.distinct(rows, "area")
            if len(lookup.rows(rows, quantity=quantity, area=area)) > 1
        ]
        caption = "Medians and 95% intervals."
        yield Chart(
            ("experiment", name, quantity.replace("_", "-")), f"{title}, {name}", caption, panels
        )
    moves = lookup.rows(rows, quantity="movement")
    if len(areas := lookup.distinct(moves, "area")) > 1:
        records = [
            {"From": area_name(area)}
            | {
                f"To {row['to_area']}": _interval(row) if row["upper"] > 1e-5 else Cell(DASH)
                for row in lookup.rows(moves, area=area).to_dict("records")
            }
            for area in areas
        ]
        caption = "Where an area's tagged fish are a year later, as shares, with 95% intervals."
        frame = pd.DataFrame(records)
        yield Table(("movement", name), f"Movement, {name}", caption, frame, warning_of(moves))
    yield Chart(
        ("experiment-fit", name),
        f"Observed and predicted, {name}",
        "At most about one point in twenty should lie outside its interval.",
        [Panel("", partial(figures.plot_experiment_fit, results=results, experiment=name))],
        folded=True,
    )


def _design_table(results: Results, name: str) -> Table:
    rows = rows_of(results, "tagging_designs", name)
    has_both = "sampling_cv" in rows  # the first release saved only the scatter, as `cv`
    records = [
        {
            "Area": area_name(row.area),
            "Released": Cell(f"{row.released:,.0f}"),
            "Recovered\nexpected": Cell(f"{row.recovered:,.0f}"),
            "True rate": Cell(number(row.true_rate)),
            "Without noise\nfit to expected recoveries": Cell(number(row.rate_from_expected)),
            "Bias": Cell(percent(row.bias), f"±{percent(row.bias_mcse)}"),
            "CV\nof a fitted experiment": Cell(percent(row.cv)) if has_both else Cell(DASH),
            "Scatter\nCV among replicates": Cell(percent(row.sampling_cv if has_both else row.cv)),
            "Coverage\nof 95% intervals": Cell(
                percent(row.coverage), f"±{percent(row.coverage_mcse)}"
            ),
        }
        for row in rows.itertuples()
    ]
    count, unsettled = rows["replicates"].iloc[0], rows["unsettled"].iloc[0]
    caption = (
        f"Each of {count:,} simulated experiments was fitted at its posterior mode, with intervals "
        f"from the curvature there. The search fell short of a mode in {unsettled:,}, and all are "
        "counted. The CV includes the doubt in the priors, which the scatter does not. "
        "Figures after ± are Monte Carlo standard errors."
    )
    title, frame = f"Harvest rates under the design {name}", pd.DataFrame(records)
    return Table(("design", name), title, caption, frame, warning_of(rows))


def _design(results: Results, name: str) -> Iterator[Block]:
    caption = "Bias arises where fishing and movement are uneven within an area."
    panel = Panel("", partial(figures.plot_design, results=results, experiment=name))
    yield Chart(("design", name), f"Estimates under the design {name}", caption, [panel], wide=True)


def _uses(results: Results) -> Iterator[Block]:
    if "experiment_uses" not in results.tables:
        return
    rows = results.tables["experiment_uses"]
    records = [
        {
            "Experiment": row.experiment,
            "Used for": row.purpose,
            "Model": row.model or "every one" * bool(row.area) or DASH,
            "Area": area_name(row.area) if row.area else DASH,
            "As": row.summary,
        }
        for row in rows.itertuples()
    ]
    caption = (
        "Harvest rates, selectivities and catchability ratios pass on as lognormals matched to the "
        "posterior. A harvest rate is the scanned fleets' own, on fully selected fish, "
        "and its CV is widened for what the years share. Each area's assessment stands alone, so "
        "errors that the areas share are not linked. The assessments do not update the experiments."
    )
    frame = pd.DataFrame(records)
    yield Table(
        "experiment-uses", "What rests on the experiments", caption, frame, warning_of(rows)
    )


def _checks(results: Results) -> Iterator[Block]:
    if "experiment_diagnostics" not in results.tables:
        return
    rows, least = results.tables["experiment_diagnostics"], limits.MIN_EFFECTIVE_SIZE
    records = [
        {
            "Experiment": row.experiment,
            f"R-hat\nat most {limits.MAX_RHAT}": f"{row.max_rhat:.4f}",
            f"Bulk ESS\nat least {least}": f"{row.min_ess_bulk:,.0f}",
            f"Tail ESS\nat least {least}": f"{row.min_ess_tail:,.0f}",
            f"Divergences\nat most {limits.MAX_DIVERGENT_FRACTION:.1%}": (
                f"{row.divergences} of {row.draws:,}"
            ),
            "Scatter\np-value": number(row.scatter_p_value, 2),
            "Sampling": Cell("failed", tone="bad")
            if "unconverged" in row.warning
            else Cell("passed", tone="good"),
        }
        for row in rows.itertuples()
    ]
    caption = (
        "The same checks as for an assessment. The p-value is how often counts simulated from the "
        "fit stray as far as the real ones: near 0, the intervals are too narrow."
    )
    frame = pd.DataFrame(records)
    yield Table("experiment-checks", "Checks of the experiments", caption, frame, warning_of(rows))
