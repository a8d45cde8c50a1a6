"""The evaluation stage: condition the operating models, run the closed loop and score it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import count

import xarray as xr

from closedloop.briefing.adoption import to_text
from closedloop.briefing.briefer import Briefer
from closedloop.briefing.points_table import points_table
from closedloop.evaluation.continuity.check import REPLICATES, Errors, check_continuity
from closedloop.evaluation.running import evaluate
from closedloop.evaluation.saved import INDEX
from closedloop.performance.assess import assess_performance
from closedloop.performance.outcomes import Hypothesis
from closedloop.procedures.parts import by_area
from conditioning.operating.build import build_operating_models
from conditioning.operating.model import OperatingModel
from conditioning.operating.past_errors import past_errors
from conditioning.operating.settings import EvaluationSettings, OperatingModelSettings
from conditioning.support.storage import code_fingerprint, fingerprint, write_tree
from reports.continuity import unlike_the_past
from setline.results.adoptions import continuing, earlier_adoptions
from setline.results.workspace import Workspace
from setline.stages.experiments import with_movement
from setline.stages.weigh_models import other_weights, weighted_grid
from setline.study.loading import Study

# The results are removed when one of these sections of the study changes.
SECTIONS = (
    *("seed", "evaluation", "operating_models", "hypotheses", "procedures"),
    *("performance", "metrics", "objectives", "weights"),
    *("advice.past_limits", "advice.adopt_from", "advice.carried_quota"),
)
QUICK_REPLICATES = 50
TRAJECTORY_INDEX = f"evaluation/{INDEX}"  # without it, saved trajectories are only a cache


def operating_models(workspace: Workspace) -> dict[str, OperatingModel]:
    """Conditioned on the workspace's fits."""
    study = workspace.study
    settings = study.evaluation
    if workspace.quick:
        replicates = min(settings.replicates, QUICK_REPLICATES)
        settings = settings.model_copy(update={"replicates": replicates})
    grid = weighted_grid(workspace)
    models = build_operating_models(
        grid, workspace.fits, study.data, study.model_settings, settings, study.seed
    )
    by_fleet = study.criteria.reads_fleets(study.data.fishing_fleets)
    return {x: replace(with_movement(study, one), by_fleet=by_fleet) for x, one in models.items()}


def briefer(
    workspace: Workspace, models: Mapping[str, OperatingModel], afresh: bool = False
) -> Briefer:
    """A procedure may name a model that no operating model starts from."""
    study = workspace.study
    named = {one.assessment for one in study.procedures.values()} & set(study.models)
    spare = {
        name: OperatingModelSettings(model=name, weight=0)
        for name in sorted(named - {one.model for one in models.values()})
    }
    size = EvaluationSettings(replicates=2)
    others = build_operating_models(
        spare, workspace.fits, study.data, study.model_settings, size, study.seed
    )
    limits = {
        year: by_area(one, study.data.areas) for year, one in study.advice.past_limits.items()
    }
    adoptions = {} if afresh else continuing(study, earlier_adoptions(workspace))
    return Briefer(
        [*models.values(), *others.values()], limits, adoptions, study.advice.carried_quota
    )


def hypotheses(
    models: Mapping[str, OperatingModel], study: Study | None = None
) -> list[Hypothesis]:
    """The study gives each one's share of its model's weight, even where that weight is 0."""
    shares = {name: cell.weight for name, cell in study.grid.items()} if study else {}
    return [
        Hypothesis(name, one.model, one.weight, one.reference, shares.get(name))
        for name, one in models.items()
    ]


def fitted_errors(
    workspace: Workspace, models: Mapping[str, OperatingModel]
) -> dict[str | None, Errors]:
    """How the indices differed from each model that an operating model starts from."""
    study, found = workspace.study, dict[str | None, Errors]()
    for name in {one.model for one in models.values() if one.model}:
        found[name] = [
            past_errors(
                workspace.fits[name, area],
                study.data.for_area(area),
                study.model_settings(name, area).fleets,
                REPLICATES,
            )
            for area in study.data.areas
        ]
    return found


def evaluate_stage(workspace: Workspace) -> None:
    study, folder = workspace.study, workspace.folder
    models, procedures = operating_models(workspace), study.procedures
    told = briefer(workspace, models)
    key = fingerprint(
        workspace.basis(SECTIONS),
        [model.fingerprint for model in models.values()],
        [settings.fingerprint() for settings in procedures.values()],
        to_text([*continuing(study, earlier_adoptions(workspace)).values()]),
        code_fingerprint("conditioning", "closedloop"),
    )
    # A user's own metric is code that may have changed, so it is always run again.
    own_metrics = any(metric.function for metric in study.metrics.values())
    if own_metrics or not folder.is_current("performance", key):
        folder.discard("report")
        folder.discard("performance")
        folder.begin("performance", [TRAJECTORY_INDEX])
    workspace.runner.restart_workers()  # the loop needs no PyMC
    evaluation = evaluate(
        models, procedures, folder=folder.path / "evaluation", runner=workspace.runner, briefer=told
    )
    if folder.is_current("performance", key):
        return
    continuity = check_continuity(models, fitted_errors(workspace, models), workspace.runner)
    workspace.runner.restart_workers()  # scoring needs their memory
    total, done = len(models) * len(procedures), count()

    def load(model: str, procedure: str) -> xr.Dataset:
        workspace.runner.progress("Scoring", next(done), total)
        return evaluation.as_stored(model, procedure)

    performance = assess_performance(
        load,
        hypotheses(models, study),
        list(procedures),
        study.criteria,
        unit=study.stock.unit,
        spawning_unit=study.stock.spawning_unit,
        folder=study.folder,
        perfect=[name for name, settings in procedures.items() if settings.perfect_information],
        model_weights=other_weights(workspace),
        history=evaluation.history,
    )
    workspace.runner.progress("Scoring", total, total)
    points = points_table(procedures, told, models.values())
    workspace.save(
        "performance",
        performance.tables
        | continuity
        | ({"rule_reference_points": points} if len(points) else {}),
        sections=SECTIONS,
        key=key,
        files={
            "evaluation/summary.nc": partial(write_tree, tree=xr.DataTree(performance.summary)),
            TRAJECTORY_INDEX: lambda path: None,  # `evaluate` wrote it
        },
        warnings=[
            *unlike_the_past(continuity["continuity"]),
            *evaluation.warnings,
            *performance.warnings,
        ],
    )
