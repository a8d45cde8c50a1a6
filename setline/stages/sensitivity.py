"""What drives the answer: checks that need no refit, and the study's named sensitivity runs."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from conditioning.assessment import Assessment, estimates
from conditioning.data.suggestions import quoted
from conditioning.diagnostics.influence.composition_tests import composition_tests
from conditioning.diagnostics.influence.power_scaling import influence
from conditioning.diagnostics.influence.residuals import leave_one_out, runs_tests, score_summary
from conditioning.models.choices import choices_for_refits
from conditioning.sampling.diagnostics import diagnose, diagnostics_row
from conditioning.support.quiet import quiet_libraries
from conditioning.support.storage import file_stem, fingerprint, read_tree, write_tree
from setline.results.choices import held_against_data, held_in, not_held
from setline.results.workspace import Workspace
from setline.stages.fit import assessments, fit_all
from setline.stages.weigh_models import model_weights
from setline.study.variants import variant

Run = tuple[str, Assessment]  # the name of a sensitivity run, and one of its fits


def check_stage(workspace: Workspace) -> None:
    """Follows the fit stage. Each part is saved, and repeated only when its basis changes."""
    if workspace.fits and not workspace.folder.is_current("checks", key := workspace.basis([])):
        parts = workspace.runner.collect("Checking fits", check_fit, list(workspace.fits.values()))
        names = dict.fromkeys(name for part in parts for name in part)
        tables = {name: pd.concat(part[name] for part in parts if name in part) for name in names}
        workspace.save("checks", tables, key=key)
    model_weights(workspace)
    _sensitivity_stage(workspace)


@quiet_libraries()
def check_fit(fit: xr.DataTree) -> dict[str, pd.DataFrame]:
    """One fit's power scaling, leave-one-out scores and residuals.

    `fit` is one of `Results.fits`. Returns its rows of the tables "influence", "leave_one_out",
    "residuals" and "runs_tests", and of "composition_tests" if it has any, by name.
    """
    rows = leave_one_out(fit)
    tables = {
        "influence": influence(fit),
        "leave_one_out": score_summary(rows),
        "residuals": rows.drop(columns=["variable", "identity", "effective_parameters"]),
        "runs_tests": runs_tests(rows),
    }
    if len(tested := composition_tests(fit)):
        tables["composition_tests"] = tested
    for table in tables.values():
        table.insert(0, "model", fit.attrs.get("model", ""))
        table.insert(1, "area", fit.attrs.get("area", ""))
    return tables


def _sensitivity_stage(workspace: Workspace) -> None:
    folder, runs = workspace.folder, list(_runs(workspace))
    folder.discard("sensitivity fits", keep=map(_file, runs))
    if not runs:
        folder.discard("sensitivities")
        return
    key = fingerprint(workspace.basis(["sensitivities"]), [task.fingerprint for _, task in runs])
    if folder.is_current("sensitivities", key):
        return
    parts = {
        position: _summary(workspace, runs[position], fit)
        for position, fit in _fits(workspace, runs)
    }
    rows, checks, warnings = zip(*(parts[position] for position in sorted(parts)), strict=True)
    workspace.save(
        "sensitivities",
        {"sensitivities": pd.concat(rows), "sensitivity_diagnostics": pd.concat(checks)},
        sections=["sensitivities"],
        key=key,
        warnings=[warning for said in warnings for warning in said],
        converged=all(pd.concat(checks)["warning"] == ""),
    )


def _runs(workspace: Workspace) -> Iterator[Run]:
    """Only the fits that a run changes. Each holds the choices of the fit that it is set beside."""
    study = workspace.study
    base = {(task.model, task.area): task for task in assessments(study)}
    for name in study.sensitivities:
        for task in assessments(variant(study, name), workspace.quick):
            own = base.get((task.model, task.area))
            if own is None or own.settings.kind != task.settings.kind:
                yield name, task
            elif task.inputs != own.inputs:
                fit = workspace.fits[task.model, task.area]
                yield name, held_in(task, choices_for_refits(fit, own.data, own.settings))


def _file(run: Run) -> str:
    name, task = run
    return f"fits/sensitivities/{file_stem(name, task.model, task.area)}.nc"


def _fits(workspace: Workspace, runs: list[Run]) -> Iterator[tuple[int, xr.DataTree]]:
    """Each is saved as it ends, so a run that is killed resumes with the rest."""
    folder, missing = workspace.folder, []
    for position, run in enumerate(runs):
        path = folder.path / _file(run)
        fit = read_tree(path) if path.exists() else None
        if fit is not None and fit.attrs.get("fingerprint") == run[1].fingerprint:
            yield position, fit
        else:
            missing.append(position)
    folder.claim("sensitivity fits", (_file(runs[position]) for position in missing))
    tasks = [runs[position][1] for position in missing]
    for place, fit in fit_all(workspace, "Sensitivity runs", tasks):
        write_tree(folder.path / _file(runs[missing[place]]), fit)
        yield missing[place], fit


def _summary(
    workspace: Workspace, run: Run, fit: xr.DataTree
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    (name, task), diagnosis = run, diagnose(fit)
    rows, checks = estimates(fit, task.data.stock), pd.DataFrame([diagnostics_row(fit)])
    rows["change"] = float("nan")
    if (base := workspace.fits.get((task.model, task.area))) is not None:
        keys = ["quantity", "year", "unit"]
        medians = rows[keys].merge(estimates(base, workspace.study.stock), "left", keys)["median"]
        rows["change"] = rows["median"] / medians.where(medians > 0) - 1
    for table in (rows, checks):
        table.insert(0, "sensitivity_run", name)
        table["warning"] = "" if diagnosis.converged else "unconverged"
    said = list(diagnosis.cautions)
    if base is not None and base.attrs["kind"] == task.settings.kind:
        choices = workspace.study.model_settings(task.model, task.area).held
        said += [*not_held(task, choices), *held_against_data(task, choices)]
    if not diagnosis.converged and not task.quick:
        said.insert(0, f"UNCONVERGED. {' '.join(diagnosis.advice)}")
    place = f"Sensitivity run {quoted(name)}, model {task.model}, area {task.area}"
    return rows, checks, [f"{place}: {text}" for text in said]
