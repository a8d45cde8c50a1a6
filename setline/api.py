"""The steps of a study, as the command line and Python users call them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from conditioning.importers.imported import ImportNotes, ImportOptions
from conditioning.support.problems import InputError, Problem
from conditioning.support.quiet import quiet_libraries
from reports.results import Results
from setline.results.opening import Options, StudyLike, as_study, open_workspace, results_path
from setline.study.examples import DEFAULT_EXAMPLE, example_files, write_study

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr


def init(directory: str | Path, example: str = DEFAULT_EXAMPLE) -> Path:
    """Copy an example study and its tables into a folder.

    `directory` is the folder, and `example` is the name of a bundled example. Returns the path of
    the study file.
    """
    return write_study(directory, example_files(example))


@quiet_libraries()
def import_study(
    format: str,
    source: str | Path,
    directory: str | Path,
    *,
    unit: str | None = None,
    weight_unit: str | None = None,
    name: str | None = None,
    control: str | None = None,
    data: str | None = None,
    burn_in: int | None = None,
    replay: bool = True,
    use: str | Path | Sequence[str | Path] = (),
) -> ImportNotes:
    """Write a study and its tables from another tool's files.

    - `format` is "ss3" (Stock Synthesis), "lowestoft" (as for SAM), "asap" (ASAP3),
      "vpa" (VPA/ADAPT) or "iscam".
    - `source` is the folder of that tool's files, or the input file of ASAP3 or VPA/ADAPT.
    - `directory` is where to put the study.
    - `unit` is that of the catch, and `weight_unit` that of one fish. The files state neither.
    - `name` is the stock's.
    - `control` and `data` name other control and data files. For Lowestoft files, they are SAM's
      configuration and the index file.
    - `use` names the Lowestoft files to read where several could serve, as "FILE" or "ROLE=FILE".
    - `burn_in` is the number of the tool's MCMC rows to drop from the comparison.
    - `replay` checks the import against that tool's results, where the folder has them.

    Returns a list of notes on everything that was left out, approximated, converted or assumed.
    Its attribute `replay` is that check, or None.
    """
    from conditioning.importers import formats

    chosen = (use,) if isinstance(use, str | Path) else tuple(use)
    options = ImportOptions(unit, weight_unit, name, control, data, burn_in, replay, chosen)
    imported = formats.import_study(format, Path(source).expanduser(), options)
    write_study(directory, imported.files)
    notes = ImportNotes(map(str, imported.notes))
    notes.replay = imported.replay
    return notes


@quiet_libraries()
def check(study: StudyLike) -> str:
    """Validate a study, and return a summary of its inputs and warnings as text.

    It fits nothing. Raises `InputError` with every problem that it finds.
    """
    from setline.results.choices import summary_lines
    from setline.study.summary import summarise

    study = as_study(study)
    warnings = "".join(f"\nWarning: {warning}" for warning in study.warnings)
    chosen = "\n".join(summary_lines(study, results_path(study, None)))
    return "\n".join(filter(None, [summarise(study), chosen, warnings]))


@quiet_libraries()
def check_procedure(study: StudyLike, procedure: str) -> None:
    """Run a procedure through scripted futures, with no fit.

    `procedure` is its name in the study. Raises `InputError` unless every limit is a finite number
    of 0 or more, and is the same whether a future runs alone or with the others.
    """
    from closedloop.procedures.contract import check_named
    from conditioning.support.own_code.files import noting

    study = as_study(study)
    with noting(study.folder):
        check_named(study.procedures, procedure, study.data)


@quiet_libraries()
def build_model(study: StudyLike, model: str, area: str | None = None) -> "pm.Model":
    """The PyMC model that `fit` samples.

    `model` is its name in the study. `area` may be left out of a study that has only one.
    """
    from conditioning.models import kinds
    from conditioning.reweighting import with_francis_weights
    from conditioning.steadying import with_steady_history
    from conditioning.support.own_code.files import noting
    from setline.stages.experiments import linked

    study = linked(as_study(study))
    if area is None and len(study.data.areas) == 1:
        area = study.data.areas[0]
    settings = study.model_settings(model, area or "")
    data = study.data.for_area(area or "")
    with noting(study.folder):
        settings = with_steady_history(data, settings)[0]
        return kinds.build_model(data, with_francis_weights(data, settings).settings)


@quiet_libraries()
def reference_points(
    study: StudyLike, fit: "xr.DataTree", ratios: Sequence[float] = (0.3, 0.4, 0.5)
) -> "xr.Dataset":
    """The reference points, such as MSY, of every draw of a fit.

    `fit` is one of `Results.fits`, and must be of this study's data and models. `ratios` are the
    spawning potential ratios (SPR) at which to find the fishing mortality F.
    """
    from conditioning.reference_points.summary import reference_point_draws
    from setline.stages.fit import assessments

    for one in assessments(as_study(study)):
        if one.is_fitted_by(fit):
            return reference_point_draws(fit, one.data, one.settings, ratios)
    message = "This fit is not of the study's data and models."
    raise InputError(Problem("", "fit", message, "Pass the study that made it, or fit again."))


def fit(study: StudyLike = None, **options: Unpack[Options]) -> Results:
    """Fit each model in each area, after any experiments.

    Saved fits whose inputs have not changed are kept. The outcome is in `Results.fits`, and in the
    tables "estimates" and "diagnostics".
    """
    from setline.stages.fit import fit_stage
    from setline.stages.sensitivity import check_stage

    with open_workspace(study, options) as workspace:
        fit_stage(workspace)
        check_stage(workspace)
        return Results(workspace.folder.path)


def evaluate(study: StudyLike = None, **options: Unpack[Options]) -> Results:
    """Test each procedure on each operating model, starting from the saved fits.

    This is the management strategy evaluation (MSE). The outcome is in `Results.trajectories`, and
    in the table "performance".
    """
    from setline.stages.evaluate import evaluate_stage
    from setline.stages.fit import load_fits

    with open_workspace(study, options) as workspace:
        load_fits(workspace)
        evaluate_stage(workspace)
        return Results(workspace.folder.path)


def report(
    study: StudyLike = None,
    *,
    formats: Sequence[str] = ("png",),
    unit: str | None = None,
    **options: Unpack[Options],
) -> Results:
    """Write the report and its figures from the saved results.

    It fits and simulates nothing. `Results.report` is the path of the page.
    """
    from setline.stages.report import check_saved, report_stage

    with open_workspace(study, options) as workspace:
        check_saved(workspace)
        report_stage(workspace, formats, unit)
        return Results(workspace.folder.path)


def run(
    study: StudyLike = None,
    *,
    formats: Sequence[str] = ("png",),
    unit: str | None = None,
    **options: Unpack[Options],
) -> Results:
    """Fit, evaluate and report.

    Only what has changed since the saved results is repeated, so a run that was stopped resumes.
    """
    from reports.page import check_options
    from setline.stages.evaluate import evaluate_stage
    from setline.stages.fit import fit_stage
    from setline.stages.report import report_stage
    from setline.stages.sensitivity import check_stage

    check_options(formats, unit)
    with open_workspace(study, options) as workspace:
        fit_stage(workspace)
        check_stage(workspace)
        if workspace.study.has_data:
            evaluate_stage(workspace)
        report_stage(workspace, formats, unit)
        return Results(workspace.folder.path)
