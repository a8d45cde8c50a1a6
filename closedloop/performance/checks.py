"""Checks that metrics, objectives and tuning agree with the rest of a study. No user code runs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from closedloop.performance.catalogue import ALWAYS_REPORTED, Criteria, better
from closedloop.performance.settings import (
    OF_CONTROLS,
    TOTAL,
    WEIGHTED,
    MetricSettings,
    ObjectiveSettings,
    TuningSettings,
    Window,
)
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F, StockSettings
from conditioning.data.suggestions import quoted, suggest
from conditioning.models.kinds import Kind
from conditioning.support.own_code.source import read_source, source_problems
from conditioning.support.problems import InputError, Problem


def check_criteria(
    criteria: Criteria,
    *,
    file: str,
    folder: Path,
    horizon: int,
    areas: Sequence[str],
    fleets: Sequence[str],
    procedures: Mapping[str, ProcedureSettings],
    operating_models: Sequence[str],
    sectors: Collection[str] = (),
) -> list[Problem]:
    """`sectors` are those of the `fleets` that are no fishing fleet."""
    reported = (*areas, TOTAL) if len(areas) > 1 else tuple(areas)
    study = _Study(criteria, file, folder, horizon, reported, fleets, procedures, operating_models)
    problems = list(study.performance())
    for name, metric in criteria.metrics.items():
        problems += study.metric(name, metric)
        if metric.quantity in OF_CONTROLS and set(metric.fleets or ()) & set(sectors):
            message = f"A sector has no {metric.quantity.replace('_', ' ')} of its own."
            problems.append(Problem(file, f"metrics.{name}.fleets", message, "Name its fleet."))
    for name, objective in criteria.objectives.items():
        problems += study.objective(f"objectives.{name}", objective)
    if criteria.tuning is not None:
        problems += study.tuning(criteria.tuning)
    return problems


def unrecorded_quantities(
    criteria: Criteria, stock: StockSettings, kinds: Collection[Kind]
) -> Iterator[Problem]:
    """Metrics of what the study does not ask for, or some operating model does not have."""
    ageless = sorted(kind.name for kind in kinds if not kind.has_ages)
    for name, metric in criteria.metrics.items():
        fault = None
        if metric.quantity == BOTH_SEXES and not stock.shows_both_sexes:
            fault = (
                "The study does not record this.",
                'Set spawners_shown = "both-sexes" in [stock].',
            )
        elif metric.quantity == MEAN_F and not stock.mean_fishing_ages:
            fault = "The study does not record this.", "Give mean_fishing_ages in [stock]."
        elif metric.quantity == MEAN_F and ageless:
            fault = f"A {ageless[0]} operating model has no F at age.", 'Use "harvest_rate".'
        if fault:
            yield Problem("", f"metrics.{name}.quantity", *fault)


@dataclass(frozen=True)
class _Study:
    criteria: Criteria
    file: str
    folder: Path
    horizon: int
    areas: Sequence[str]
    fleets: Sequence[str]
    procedures: Mapping[str, ProcedureSettings]
    operating_models: Sequence[str]

    def performance(self) -> Iterator[Problem]:
        settings, metrics = self.criteria.performance, self.criteria.all_metrics
        yield from self.windows("performance.windows", *settings.windows or ())
        yield from self.known("performance.goal", "metric", [settings.goal], metrics)
        if settings.goal in metrics and not better(metrics[settings.goal]):
            message = f"The metric {settings.goal!r} does not say which way is better."
            yield Problem(self.file, "performance.goal", message, "Give it `better`.")
        candidates = settings.candidates or ()
        yield from self.known("performance.candidates", "procedure", candidates, self.procedures)
        place, baseline = "performance.baseline", settings.baseline
        if isinstance(baseline, str):
            yield from self.known(place, "procedure", [baseline], self.procedures)
        elif baseline is not None:
            yield from self.known(place, "operating model", baseline, self.operating_models)
            yield from self.known(place, "procedure", baseline.values(), self.procedures)
            yield from self.complete(place, "operating model", baseline, self.operating_models)

    def metric(self, name: str, metric: MetricSettings) -> Iterator[Problem]:
        place = f"metrics.{name}"
        if name in ALWAYS_REPORTED:
            message = "This metric is always reported, and cannot be replaced."
            yield Problem(self.file, place, message, "Give yours another name.")
        yield from self.windows(f"{place}.windows", *metric.windows or ())
        yield from self.known(f"{place}.fleets", "fleet", metric.fleets or (), self.fleets)
        for key, threshold in (("below", metric.below), ("above", metric.above)):
            if isinstance(threshold, dict):
                areas = [area for area in self.areas if area != TOTAL]
                yield from self.known(f"{place}.{key}", "area", threshold, self.areas)
                yield from self.complete(f"{place}.{key}", "area", threshold, areas)
        if metric.function is not None:
            yield from self.function(f"{place}.function", metric.function)

    def function(self, place: str, function: str) -> Iterator[Problem]:
        path, _, name = function.rpartition(":")
        if not (path.endswith(".py") and name.isidentifier()):
            message = f"{quoted(function)} does not name a function."
            yield Problem(self.file, place, message, 'Write "file.py:name".')
            return
        try:
            yield from source_problems(read_source(self.folder, path), path, name, ())
        except InputError as error:
            yield from error.problems

    def objective(self, place: str, objective: ObjectiveSettings) -> Iterator[Problem]:
        metrics = self.criteria.all_metrics
        yield from self.known(f"{place}.metric", "metric", [objective.metric], metrics)
        yield from self.known(f"{place}.areas", "area", objective.areas or (), self.areas)
        yield from self.windows(f"{place}.window", objective.window)
        is_risk = objective.metric in metrics and metrics[objective.metric].risk
        if is_risk and not 0 <= objective.bound <= 1:
            message = f"The metric is a probability, and the bound is {objective.bound:g}."
            yield Problem(self.file, place, message, "Write 5% as 0.05.")

    def tuning(self, tuning: TuningSettings) -> Iterator[Problem]:
        objectives = self.criteria.objectives
        models = [WEIGHTED, *self.operating_models]
        yield from self.known("tuning.procedure", "procedure", [tuning.procedure], self.procedures)
        if tuning.meet is not None:
            yield from self.known("tuning.meet", "objective", [tuning.meet], objectives)
        yield from self.known("tuning.subject_to", "objective", tuning.subject_to or (), objectives)
        yield from self.known(
            "tuning.operating_models", "operating model", tuning.operating_models, models
        )
        yield from self.windows("tuning.window", tuning.window)
        if tuning.procedure in self.procedures:
            for path, bounds in tuning.ranges.items():
                yield from self.tunable(self.procedures[tuning.procedure], path, bounds)

    def tunable(
        self, procedure: ProcedureSettings, path: str, bounds: tuple[float, float]
    ) -> Iterator[Problem]:
        place, numbers = f"tuning.ranges.{path}", procedure.numbers()
        yield from self.known(place, "numeric setting", [path], numbers)
        for bound in bounds if path in numbers else ():
            if procedure.is_whole(path) and not bound.is_integer():
                message = f"This setting is a whole number, and {bound:g} is not."
                yield Problem(self.file, place, message, "Give whole numbers.")
                continue
            try:
                procedure.with_number(path, bound)
            except InputError as error:
                yield Problem(self.file, place, error.problems[0].message, "Narrow the range.")

    def windows(self, place: str, *windows: Window | None) -> Iterator[Problem]:
        for window in windows:
            if window is not None and window[1] > self.horizon:
                message = (
                    f"The window {list(window)} ends after the {self.horizon} years simulated."
                )
                remedy = "Count the first projected year as 1, or simulate more years."
                yield Problem(self.file, place, message, remedy)

    def known(
        self, place: str, kind: str, names: Collection[str], choices: Collection[str]
    ) -> Iterator[Problem]:
        for name in names:
            if name not in choices:
                message = f"There is no {kind} {quoted(name)}."
                yield Problem(self.file, place, message, suggest(name, choices))

    def complete(
        self, place: str, kind: str, given: Collection[str], needed: Collection[str]
    ) -> Iterator[Problem]:
        if missing := [name for name in needed if name not in given]:
            message = f"Nothing is given for {', '.join(missing)}."
            yield Problem(self.file, place, message, f"Give one value, or one for every {kind}.")
