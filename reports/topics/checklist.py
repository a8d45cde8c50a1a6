"""A reviewer's checklist: what this study has and lacks, and where the page shows it.

The items follow Appendix D of the National Research Council's Improving Fish Stock Assessments.
"""

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from conditioning.data.stock_data import OBSERVATIONS
from conditioning.models.kinds import kind_named
from conditioning.sampling.diagnostics import diagnose
from conditioning.support.storage import file_stem
from reports import evaluation, lookup, marks
from reports.blocks import Block, Cell, Table
from reports.results import Results
from reports.topics.methods import flatten
from reports.wording import area_name, count, listing

Item = tuple[str, str, str]  # the topic, what the study has or "", and the section that shows it
# The names of the parameters by which each changes over time, which end with the fleet's.
_CHANGES = {
    "selectivity": r"(?:selectivity_\w+?|full_length)_change_(.+)",
    "catchability": r"catchability_change_(.+)",
}


def blocks(results: Results, unit: str | None) -> Iterator[Block]:
    if results.experiments and not lookup.areas(results):  # there is no assessment to review
        return
    records = [
        {
            "Item": item,
            "In this study": found or Cell("none", tone="unsure"),
            "See": see * bool(found),
        }
        for item, found, see in (*_data(results), *_models(results), *_policy(results))
    ]
    caption = (
        "After Appendix D of National Research Council (1998), Improving Fish Stock Assessments. "
        "Only the authors can say how the stock was defined, how the data were sampled and "
        "standardised, and who in the fishery was consulted."
    )
    frame, warning = pd.DataFrame(records), marks.of_data(results)
    yield Table("checklist", "Checklist for reviewers", caption, frame, warning, folded=True)


def _named(names: Iterable[object]) -> str:
    distinct = list(dict.fromkeys(map(str, names)))
    return listing(distinct) if distinct else ""


def _data(results: Results) -> Iterator[Item]:
    def sources(table: str, column: str) -> str:
        return _named(lookup.data(results, table)[column])

    biology = lookup.data(results, "biology")
    traits = ("weight", "length", "maturity", "natural_mortality")
    yield "Stock and areas", _named(map(area_name, lookup.areas(results))), "Data"
    yield "Removals", sources("removals", "fleet"), "Data"
    yield "Indices of abundance", sources("indices", "series"), "Data"
    if aged := sources("numbers_at_age", "series"):
        yield "Numbers at age", aged, "Data"
    yield "Age compositions", sources("ages", "series"), "Fits"
    yield "Length compositions", sources("lengths", "series"), "Fits"
    yield "Ages conditional on length", sources("conditional_ages", "series"), "Fits"
    yield "Discards", sources("discards", "series"), "Fits"
    settings = [lookup.model_settings(results, *key) for key in results.fits]
    estimated = {method for one in settings for method in one.get("ageing_error", ())}
    methods = len({*lookup.data(results, "ageing_error")["method"], *estimated})
    see = "Methods" if estimated else "inputs/ageing_error.csv"
    yield "Ageing error", count(methods, "method") if methods else "", see
    tabled = [name for name in traits if biology[name].notna().any()]
    curves = ("growth", "weight_at_length", "maturity", "fecundity", "mortality_by_age")
    modelled = [name for name in curves if any(one.get(name) for one in settings)]
    known = _named(name.replace("_", " ") for name in (*tabled, *modelled))
    yield "Biology at age", known, "Fits" if modelled else "Data"
    tried = [f"{one['name']} ({one['kind']})" for one in results.manifest.get("experiments", [])]
    yield "Tagging and gear experiments", _named(tried), "Experiments"
    yield (
        "Outside estimates",
        _named(lookup.data(results, "outside_estimates")["quantity"].str.replace("_", " ")),
        "Data",
    )
    yield "Environmental data", sources("covariates", "name"), "inputs/covariates.csv"


def _changing(results: Results, process: str) -> str:
    """From the fitted parameters, since the settings may leave it to a default."""
    names = (str(name) for fit in results.fits.values() for name in fit["posterior"].data_vars)
    found = (re.fullmatch(_CHANGES[process], name) for name in names)
    stems = {match[1] for match in found if match}
    series = [lookup.data(results, table)["series"] for table in OBSERVATIONS]
    fleets = pd.concat([lookup.data(results, "removals")["fleet"], *series]).unique()
    varying = results.tables.get("varying_parameters", {}).get("parameter", ())
    own = {name for name in varying if process in name}
    stems |= {stem for stem in map(file_stem, fleets) if any(n.endswith(f"_{stem}") for n in own)}
    changing = _named(name for name in fleets if file_stem(name) in stems)
    return f"changes are estimated for {changing}" if changing else "no drift or blocks"


def _models(results: Results) -> Iterator[Item]:
    settings = [flatten(lookup.model_settings(results, *key)) for key in results.fits]

    def chosen(ending: str) -> str:
        return _named(
            value for one in settings for key, value in one.items() if key.endswith(ending)
        )

    fitted = bool(results.fits)
    selects = any(kind_named(one["kind"]).has_selectivity for one in settings if "kind" in one)
    yield "Model structures", _named(one["kind"] for one in settings if "kind" in one), "Methods"
    yield (
        "Natural mortality",
        chosen("natural_mortality")
        or "from the biology table"
        * bool(lookup.data(results, "biology")["natural_mortality"].notna().any()),
        "Methods",
    )
    yield "Selectivity", chosen("selectivity.kind") or "by default" * selects, "Fits"
    for name in _CHANGES:
        if name == "catchability" or selects:
            yield f"{name.capitalize()} over time", _changing(results, name) * fitted, "Fits"
    yield "Stock-recruit relation", chosen("recruitment.kind"), "Fits"
    yield "Observation error", chosen("index.likelihood") or "lognormal" * fitted, "Methods"
    yield "Uncertainty", "posterior distributions, sampled by NUTS" * fitted, "Diagnostics"
    yield "Convergence", _convergence(results), "Diagnostics"
    yield "Reference points", "for each draw" * ("reference_points" in results.tables), "Fits"
    drivers = {"influence": "power scaling", "sensitivities": "named runs"}
    found = _named(drivers[table] for table in drivers if table in results.tables)
    yield "Sensitivity analysis", found, "What drives the answer"
    yield "Simulation testing", "self-test" * ("trial" in results.tables), "Simulation trials"
    peeled = "retrospective" in results.tables
    yield "Retrospective analysis", "Mohn's rho" * peeled, "Retrospective"


def _convergence(results: Results) -> str:
    if not (fits := results.manifest["fits"]):
        return ""
    passed = sum(fit["converged"] for fit in fits)
    attempts = sorted({fit.get("attempts", 1) for fit in fits})
    taken = f"{attempts[0]} to " * (len(attempts) > 1) + count(attempts[-1], "attempt")
    cut = sum(diagnose(fit).max_depth_draws for fit in results.fits.values())
    return (
        f"{passed} of {count(len(fits), 'fit')} passed, after {taken}; "
        f"{count(cut, 'draw')} at the greatest tree depth"
    )


def _policy(results: Results) -> Iterator[Item]:
    def counted(column: str, noun: str, table: str = "performance") -> str:
        size = results.tables[table][column].nunique() if table in results.tables else 0
        return count(size, noun) if size else ""

    models = results.operating_models if evaluation.procedures(results) else {}
    errors = sum(bool(model["settings"].get("implementation")) for model in models.values())
    hypotheses = count(len(models), "operating model") * bool(models)
    yield "Alternative hypotheses and their weights", hypotheses, "Operating models"
    yield "Alternative actions", counted("procedure", "procedure"), "Procedures compared"
    yield (
        "Implementation error",
        f"in {count(errors, 'operating model')}" * bool(errors),
        "Operating models",
    )
    yield "Performance indicators", counted("metric", "metric"), "Trade-offs"
    yield "Objectives", counted("objective", "objective", "objectives"), "Procedures compared"
    yield "Actions by hypotheses", "each beside the ensemble" * (len(models) > 1), "Robustness"
