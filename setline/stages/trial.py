"""Simulate and refit: a study's own models, and the National Research Council's blind trials."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.diagnostics.trials import blind, blind_stocks
from conditioning.diagnostics.trials.summary import (
    CONVERGED,
    FAILED,
    NOT_UNIFORM,
    UNCONVERGED,
    trial_table,
)
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import code_fingerprint, fingerprint, read_table, write_table
from reports.results import TEXT, Results
from setline.results.opening import Options, StudyLike, as_study, open_workspace
from setline.results.workspace import Workspace
from setline.stages.fit import assessments
from setline.stages.refits import ensure_fits
from setline.stages.report import report_stage
from setline.stages.sensitivity import check_stage

if TYPE_CHECKING:
    from conditioning.diagnostics.trials.own_model import Batch

QUICK_REPLICATES, QUICK_DRAWS = 5, 100
MOST_UNSOUND = 0.2  # the share of refits that may fail their checks before a summary is marked
BLIND_REPLICATES = len(blind_stocks.TERMINAL_YEARS)


def trial(
    study: StudyLike, *, replicates: int | None = None, **options: Unpack[Options]
) -> Results:
    """Simulate data from each of the study's models, and see how well it recovers the truth.

    `replicates` replaces that of [trial]. The outcome is in the tables "trial" and
    "trial_replicates", and in the report.
    """
    from conditioning.diagnostics.trials.own_model import Batch

    study = as_study(study)
    count = _count(replicates, study.trial.replicates, 2)
    if not study.models:
        message = "The study has no model to try."
        raise InputError(Problem(str(study.path), "models", message, "Add one under [models]."))
    with open_workspace(study, options) as workspace:
        ensure_fits(workspace)
        check_stage(workspace)
        count = min(count, QUICK_REPLICATES) if workspace.quick else count
        rows = _resume(workspace, "Refitting", Batch.run, list(_batches(workspace, count)))
        first = ["model", "area", "truth", "replicate"]
        rows = rows[[*first, *rows.columns.drop(first)]]
        table = trial_table(rows)
        stocks = rows.drop_duplicates(first)
        said = [] if workspace.quick else [*_unsound(stocks, first[:3]), *_miscalibrated(table)]
        tables = {"trial": table, "trial_replicates": rows}
        tables = {name: _marked(one, "simulated") for name, one in tables.items()}
        workspace.save("trial", tables, sections=["trial", "seed"], warnings=said)
        report_stage(workspace, ("png",), None)
        return Results(workspace.folder.path)


def blind_trial(
    *,
    replicates: int | None = None,
    kinds: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> Results:
    """Fit each kind of model to the five stocks of the National Research Council's blind trials.

    `replicates` is the number of stocks to simulate in each case, and `kinds` limits the kinds of
    model. The outcome is in the tables "blind_trial" and "blind_trial_replicates", and in the
    report.
    """
    count = _count(replicates, BLIND_REPLICATES, 1)
    kinds = [kinds] if isinstance(kinds, str) else kinds or blind.KINDS
    if unknown := [kind for kind in kinds if kind not in blind.KINDS]:
        message = "These stocks cannot be fitted by a model of kind {}."
        raise InputError(
            Problem("", "--kind", message.format(quoted(kind)), suggest(kind, blind.KINDS))
            for kind in unknown
        )
    options["out"] = options.get("out") or Path.cwd() / "blind-trials"
    # These stocks have no study. The bundled one lends its seed, and none of it is saved.
    with open_workspace(None, options) as workspace:
        folder, seed, quick = workspace.folder, workspace.study.seed, workspace.quick
        if "study_hash" in folder.manifest:
            message = "This folder holds a study's results."
            raise InputError(Problem(str(folder.path), "", message, "Choose another with --out."))
        folder.update()
        cases = blind.cases(list(dict.fromkeys(kinds)), 1 if quick else count, seed, quick)
        rows = _resume(workspace, "Blind trials", blind.Case.run, cases)
        marks = ["quick run"] * quick + ["simulated"]
        tables = {"blind_trial": blind.blind_table(rows), "blind_trial_replicates": rows}
        files = {
            f"tables/{name}.csv": partial(write_table, table=_marked(table, *marks))
            for name, table in tables.items()
        }
        folder.discard("report")
        folder.save("blind trial", files)
        said = [] if quick else list(_unsound(rows, ["kind"]))
        settings = {"stock": blind_stocks.STOCK.model_dump(mode="json")}
        folder.update(settings=settings, seed=seed, quick=quick, converged=True, warnings=said)
        report_stage(workspace, ("png",), None)
        return Results(folder.path)


def is_sound(results: Results, table: str) -> bool:
    """Whether enough of the refits behind each row of a trial's table converged."""
    return not results.tables[table]["warning"].str.contains(UNCONVERGED).any()


def _count(asked: int | None, default: int, fewest: int) -> int:
    if asked is not None and not fewest <= asked <= 100_000:
        remedy = f"Give {fewest} to 100,000."
        raise InputError(Problem("", "--replicates", f"{asked} is out of range.", remedy))
    return asked or default


def _batches(workspace: Workspace, count: int) -> Iterator["Batch"]:
    from conditioning.diagnostics.trials.own_model import BATCH, Batch

    settings = workspace.study.trial
    draws = QUICK_DRAWS if workspace.quick else settings.draws
    for task in assessments(workspace.study, workspace.quick):
        if task.model not in (settings.models or [task.model]):
            continue
        if task.area not in (settings.areas or [task.area]):
            continue
        fit = workspace.fits[task.model, task.area]
        for truth, first in product(dict.fromkeys(settings.truths), range(0, count, BATCH)):
            places = np.arange(first, first + BATCH)
            truths = _posterior_draws(fit, task.seed, places) if truth == "posterior" else None
            size = min(BATCH, count - first)
            yield Batch(assessment=task, first=first, count=size, draws=draws, truths=truths)


def _posterior_draws(fit: xr.DataTree, seed: int, places: Integers) -> dict[str, Floats]:
    """The free variables, at these places in a shuffle of the draws."""
    shape = fit["sample_stats"]["diverging"].shape
    order = np.random.default_rng(seed).permutation(np.prod(shape))
    chosen = np.unravel_index(order[places % order.size], shape)
    names = map(str, fit["log_prior"].data_vars)
    return {name: fit["posterior"][name].to_numpy()[chosen] for name in names}


def _resume(
    workspace: Workspace, job: str, run: Callable[[Any], pd.DataFrame], tasks: Sequence[Any]
) -> pd.DataFrame:
    """Every task's rows. Each is saved as it ends, and is not run again."""
    folder, code = workspace.folder, code_fingerprint("conditioning")
    files = [f"trials/{fingerprint(task.fingerprint, code)[:20]}.csv" for task in tasks]
    folder.claim("trial replicates", files)
    missing = [at for at, file in enumerate(files) if not folder.is_whole(file)]
    for place, rows in workspace.runner.map(job, run, [tasks[at] for at in missing]):
        folder.write(files[missing[place]], partial(write_table, table=rows))
    folder.discard("trial replicates", keep=files)
    return pd.concat([read_table(folder.path / file, TEXT) for file in files], ignore_index=True)


def _marked(table: pd.DataFrame, *marks: str) -> pd.DataFrame:
    """A refit is marked if it did not converge, and a summary if many of its refits did not."""
    if "outcome" in table:
        unsound = table["outcome"] != CONVERGED
    else:
        unsound = table[UNCONVERGED] + table[FAILED] > MOST_UNSOUND * table["replicates"]
    return table.assign(warning=["; ".join([UNCONVERGED] * one + [*marks]) for one in unsound])


def _unsound(refits: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    for labels, rows in refits.groupby(keys, sort=False):
        place = ", ".join(f"{key} {label}" for key, label in zip(keys, labels, strict=True))
        if loose := (rows["outcome"] == UNCONVERGED).sum():
            yield (
                f"Trial of {place}: {loose} of {len(rows)} refits did not converge. "
                "They are kept in every figure."
            )
        if len(failed := rows[rows["outcome"] == FAILED]):
            yield (
                f"Trial of {place}: {len(failed)} of {len(rows)} stocks could not be fitted, and "
                f"have no estimates. {failed['reason'].iloc[0]}"
            )


def _miscalibrated(table: pd.DataFrame) -> Iterator[str]:
    marked = table[table["verdict"] == NOT_UNIFORM]
    for (model, area), rows in marked.groupby(["model", "area"], sort=False):
        yield (
            f"Trial of model {model}, area {area}: the ranks of {listed(rows['quantity'])} are not "
            "uniform, so its intervals cannot be taken at their word. Raise trial.draws, to rule "
            "out short chains."
        )
