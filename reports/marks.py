"""Why a result is not fit for advice. Every figure and table repeats its own warning."""

import re

import pandas as pd

from reports.results import Results

UNCONVERGED = "unconverged"
SCALE_FROM_PRIOR = "scale from prior"  # a caution, which alone does not rule advice out
MEANINGS = {
    UNCONVERGED: "A fit failed its convergence checks. Do not use anything that carries this mark.",
    "quick run": "This run used few draws and replicates, to try the study. It is not for advice.",
    "data left out": (
        "The import left out data that its source fitted, so this is not that assessment. The "
        "study lists them as left_out in [stock]."
    ),
    "replay failed": (
        "At its source's estimates, the import did not give the source's results, so this may not "
        "be that assessment. The study lists what differed as replay_missed in [stock]."
    ),
    "simulated": "The data are simulated. They describe no real stock.",
}


def combine(*warnings: str) -> str:
    """One warning that says each thing once, the gravest first."""
    parts = {part.strip() for warning in warnings for part in re.split("[;,]", warning)} - {""}
    known = [mark for mark in MEANINGS if mark in parts]
    return "; ".join(known + sorted(parts.difference(known)))


def headed(warning: str) -> str:
    return f"{'Caution' if warning == SCALE_FROM_PRIOR else 'Not for advice'}: {warning}"


def of_data(results: Results) -> str:
    return combine(*results.stock.marks)


def of_run(results: Results) -> str:
    return combine(of_data(results), "quick run" if results.manifest.get("quick") else "")


def of_fit(results: Results, model: str | None = None, area: str | None = None) -> str:
    """The warning on a fit, or on all the fits of a model, an area or the study."""
    failed = any(
        not fit["converged"]
        for fit in results.manifest.get("fits", [])
        if model in (None, fit["model"]) and area in (None, fit["area"])
    )
    return combine(of_run(results), UNCONVERGED if failed else "")


def of_rows(results: Results, rows: pd.DataFrame) -> str:
    """The warning on rows of a saved table."""
    return combine(of_run(results), *(rows["warning"].unique() if "warning" in rows else ()))


def of_evaluation(results: Results, operating_model: str) -> str:
    table = results.tables["performance"]
    return of_rows(results, table[table["operating_model"] == operating_model])
