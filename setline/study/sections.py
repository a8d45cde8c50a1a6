"""The sections of the study file that set up the run. A new section is one more field."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import Field

from closedloop.advice.settings import AdviceSettings
from closedloop.performance.catalogue import Criteria
from closedloop.performance.checks import check_criteria, unrecorded_quantities
from closedloop.performance.control_metrics import control_metrics
from closedloop.performance.settings import (
    TOTAL,
    MetricSettings,
    ObjectiveSettings,
    PerformanceSettings,
    TuningSettings,
)
from closedloop.procedures.control_checks import (
    control_problems,
    control_warnings,
    effort_warnings,
    range_problems,
)
from closedloop.procedures.refit_checks import check_refits
from closedloop.procedures.settings import ProcedureSettings
from closedloop.procedures.study_checks import (
    assessment_problems,
    closure_warnings,
    default_procedures,
    index_problems,
    read_series,
)
from conditioning.data.findings import Findings
from conditioning.data.stock_data import StockData
from conditioning.diagnostics.influence.settings import SensitivitySettings
from conditioning.diagnostics.trials.settings import TrialSettings
from conditioning.diagnostics.weighting.settings import WeightSettings
from conditioning.experiments.settings import ExperimentSettings
from conditioning.models.kinds import have_mean_fishing
from conditioning.operating.aggregates import aggregated_surveys, with_aggregates
from conditioning.operating.checks import check_operating_models
from conditioning.operating.grid import cross, simulated_kind
from conditioning.operating.index_kinds import IndexKinds, Models
from conditioning.operating.observed import ended_series, observed_data, unsampled_ages
from conditioning.operating.settings import (
    EvaluationSettings,
    HypothesisSettings,
    OperatingModelSettings,
)
from conditioning.operating.state_checks import state_problems
from conditioning.settings.sampler import SamplerSettings
from conditioning.support.problems import Problem
from conditioning.support.settings import Settings


class Sections(Settings):
    seed: int = Field(1, ge=0, lt=2**63)
    """The seed of all random numbers. Write it above the first section."""
    sampler: SamplerSettings = SamplerSettings()
    """The length of each fit."""
    experiments: dict[str, ExperimentSettings] = Field(default_factory=dict)
    """Tagging and gear experiments, whose results the models can use."""
    evaluation: EvaluationSettings = EvaluationSettings()
    """The number and length of the simulated futures."""
    operating_models: dict[str, OperatingModelSettings] = Field(default_factory=dict)
    """The stocks that procedures are tested on. Without any, each model gives one."""
    hypotheses: dict[str, dict[str, HypothesisSettings]] = Field(default_factory=dict)
    """Factors and their levels, which are crossed and laid over every operating model."""
    procedures: dict[str, ProcedureSettings] = Field(default_factory=dict)
    """The management procedures to test. Without any, a default set is tested."""
    performance: PerformanceSettings = PerformanceSettings()
    """How procedures are scored and compared."""
    metrics: dict[str, MetricSettings] = Field(default_factory=dict)
    """Performance metrics beside the standard ones."""
    objectives: dict[str, ObjectiveSettings] = Field(default_factory=dict)
    """Bounds that the metrics should meet."""
    tuning: TuningSettings | None = None
    """The search that `setline tune` makes. Unset: there is nothing to tune."""
    advice: AdviceSettings = AdviceSettings()
    """The chosen procedure, the decision table, and yield by area."""
    weights: WeightSettings = WeightSettings()
    """The weight of each model in the ensemble."""
    sensitivities: dict[str, SensitivitySettings] = Field(default_factory=dict)
    """Refits with other settings."""
    trial: TrialSettings = TrialSettings()
    """Simulating and refitting, for `setline trial`."""

    @property
    def criteria(self) -> Criteria:
        return Criteria(self.performance, self.metrics, self.objectives, self.tuning)


def complete_sections(
    sections: Sections,
    data: StockData,
    kinds: Mapping[str, str],
    models: Models,
    folder: Path,
    findings: Findings,
) -> Sections:
    """Fill in what depends on the data, and find the mistakes that span sections.

    `kinds` gives the kind of each model by its name. A problem that names no file is placed at
    its dotted key in the study file.
    """
    if TOTAL in data.areas:
        message = f'The name "{TOTAL}" is kept for the sum over areas.'
        remedy = "Rename that area, or list the others under areas in [stock]."
        findings.problems.append(Problem(data.files.get("removals", ""), "", message, remedy))

    faults = check_operating_models(
        sections.operating_models,
        sections.hypotheses,
        kinds,
        data,
        horizon=sections.evaluation.years,
    )
    findings.problems += faults
    grid = {} if faults else cross(sections.operating_models, sections.hypotheses, kinds)
    if not (grid or faults):
        remedy = 'Add [models.production] with kind = "surplus-production", or another kind.'
        findings.problems.append(Problem("", "models", "The study has no model.", remedy))

    simulated = {simulated_kind(cell, kinds) for cell in grid.values()}
    # Stated stocks have series of their own, which the tables do not name.
    indexed = with_aggregates(data)
    seen = [observed_data(indexed, cell) for cell in grid.values()] or [indexed]
    indices = IndexKinds.of(grid, models, aggregated_surveys(data))
    findings.problems += indices.problems(grid)
    procedures = dict(sections.procedures or default_procedures(indices.readable(seen[0])))
    agreed = sections.advice.reference_points.model_dump()
    for name, written in procedures.items():
        with findings.catching():
            procedure = procedures[name] = written.with_source(folder).with_points(agreed)
            findings.warnings += procedure.warnings(seen[0], name)
            findings.problems += dict.fromkeys(
                problem
                for tables in {id(one): one for one in seen}.values()
                for problem in procedure.problems(tables, name, simulated, file="")
            )

            findings.problems += assessment_problems(name, procedure, kinds, grid, data)
            findings.problems += index_problems(name, procedure, indices, indexed)
            if not findings.problems:
                findings.problems += control_problems(name, procedure, grid, models, data)
                findings.warnings += control_warnings(name, procedure, grid)
    has_mean_f = have_mean_fishing(data, kinds.values())
    findings.problems += sections.advice.problems(data, procedures, has_mean_f)
    if not findings.problems:
        check_refits(procedures, grid, models, data, sections.evaluation.years, findings)
    if not findings.problems:
        aged = {name for one in procedures.values() for name in one.needs(seen[0]).ages}
        findings.problems += unsampled_ages(grid, aged, indexed)
        counted = {
            name for one in procedures.values() for name in one.needs(seen[0]).numbers_at_age
        }
        findings.problems += state_problems(grid, models, counted, data)
        findings.warnings += closure_warnings(data, procedures)
        findings.warnings += effort_warnings(procedures.values(), grid)
        findings.warnings += ended_series(grid, read_series(procedures, indexed), data)

    if added := control_metrics(procedures.values(), data, sections.metrics):
        sections = sections.model_copy(update={"metrics": sections.metrics | added})
    if sections.advice.carried_quota and not any(
        x.controls.carry_over for x in procedures.values()
    ):
        message, remedy = "No procedure carries quota over.", "Give one controls.carry_over."
        findings.problems.append(Problem("", "advice.carried_quota", message, remedy))
    findings.problems += sections.trial.problems(kinds, data.areas)
    findings.problems += unrecorded_quantities(sections.criteria, data.stock, simulated)
    sectors = [sector for cell in grid.values() for sector in cell.sectors]
    if grid:
        findings.problems += check_criteria(
            sections.criteria,
            file="",
            folder=folder,
            horizon=sections.evaluation.years,
            areas=data.areas,
            fleets=list(dict.fromkeys([*sectors, *data.fishing_fleets])),
            sectors=set(sectors) - set(data.fishing_fleets),
            procedures=procedures,
            operating_models=list(grid),
        )
    if (tuning := sections.tuning) and not findings.problems:
        tuned = procedures[tuning.procedure]
        findings.problems += range_problems(tuned, tuning.ranges, grid, models, data)
    return sections.model_copy(update={"procedures": procedures})
