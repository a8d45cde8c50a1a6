"""The limit still to be decided: a decision of the closed loop whose observations are all real."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from closedloop.advice.discards import beside_limit, deaths_outside
from closedloop.advice.fleets import COLUMNS as FLEET_COLUMNS
from closedloop.advice.fleets import ByFleet, fleet_rows, pooled, typical, under_controls
from closedloop.advice.forecast import Forecast
from closedloop.advice.steps import STEP_COLUMNS, step_rows, typical_steps
from closedloop.briefing.assessed import weighted_mean
from closedloop.briefing.briefer import Briefer
from closedloop.briefing.briefing import Briefing
from closedloop.controls.controller import Controller
from closedloop.implementation.apportionment import apportion, apportioned
from closedloop.interface import Decision, Orders, Step
from closedloop.operating_model.truth import TrueStock
from closedloop.performance.settings import TOTAL, WEIGHTED
from closedloop.performance.uncertainty import mixture_quantiles
from closedloop.procedures.estimators.settings import PerfectSettings
from closedloop.procedures.rules.forty_ten import FortyTenSettings
from closedloop.procedures.settings import TRUE_MODEL, ProcedureSettings
from conditioning.operating.model import OperatingModel
from conditioning.support.arrays import Floats, aligned
from conditioning.support.tasks import Runner

POSTERIOR, OBSERVATIONS, EACH_MODEL = "assessment posterior", "observations", "each model as true"
DEGENERATE = "degenerate refit"
COLUMNS = [
    *("model", "area", "procedure", "year", "limit", "lower", "upper", "last_limit"),
    *("exploitable_biomass", "weight", "basis", "unit", "assessment", "adopted", "warning"),
]
Briefed = Mapping[str, tuple[ProcedureSettings, Briefing]]


class Advised(NamedTuple):
    table: pd.DataFrame
    notes: list[str]
    # By procedure, [year, area] from the year after the data to the one that is advised.
    limits: dict[str, Floats]  # as the procedure set them
    apportioned: dict[str, Floats]  # or under effort, the catch that is expected
    by_fleet: dict[str, ByFleet]  # of those with controls
    fleet_table: pd.DataFrame
    steps: pd.DataFrame


@dataclass(frozen=True)
class _Decided:
    """Under one operating model."""

    limits: Floats  # [year, area] from the year before the first, without apportionment
    apportioned: Floats  # likewise
    draws: Floats  # [area and total, draw] in the last year; one unless it rests on the posterior
    failed: Floats  # [area and total] the share of draws in which the fallback set a limit
    degenerate: Floats  # likewise, in which the limit rests on a degenerate refit
    notes: tuple[str, ...]
    steps: list[Step]  # each by area
    outside: dict[str, Floats] = field(default_factory=dict)  # [area] deaths beyond the last limit
    orders: tuple[Orders | None, ...] = ()  # for each year after the data
    by_fleet: ByFleet | None = None


def decisions(
    model: OperatingModel, settings: ProcedureSettings, briefing: Briefing
) -> Iterator[tuple[Decision, Floats]]:
    """Each with its apportioned limit, for each replicate of a chunk, as the loop makes them.

    They run from the year after the data to the last whose decision those data settle.
    """
    settings, data, sharing = briefing.resolve(settings), model.data, model.settings.apportionment
    count = settings.timing.management_lag + 1
    procedure = briefing.starter(settings)(briefing.context(data, model.randomness, count))
    truth = _posterior_as_truth(model, settings, briefing) if settings.sees_truth else None
    last = np.tile(briefing.last_limit, (len(model.replicates), 1))
    for ahead in range(count):
        record = briefing.real.over(np.arange(data.years[0], data.years[-1] + 1 + ahead))
        seen = record.observations(data.areas, last)
        decision = procedure.decide(seen, truth)
        last, hidden = decision.limit, briefing.hidden(settings, sharing.series) if sharing else 0
        yield decision, apportioned(decision, seen, sharing, hidden) if sharing else last


def _posterior_as_truth(
    model: OperatingModel, settings: ProcedureSettings, briefing: Briefing
) -> TrueStock:
    forecast, years = Forecast(model), len(model.data.years)
    past = aligned((stock.spawning_biomass for stock in model.stocks), years + 1)
    controller = Controller(settings.controls, forecast.world, forecast.implementation, briefing)
    return TrueStock(forecast.world, controller.expected, np.nanmin(past, axis=-1))


def advised_limits(
    models: Sequence[OperatingModel],
    procedures: Mapping[str, ProcedureSettings],
    briefer: Briefer,
    runner: Runner,
) -> Advised:
    """`models` are fitted, and their weights sum to 1.

    A procedure sets one limit under all of them. A reference sets one under each, and their
    weighted mean stands for it.
    """
    tasks = [
        (model, {name: (one, briefer.brief(name, one, model)) for name, one in procedures.items()})
        for model in models
    ]
    decided = runner.collect("Advice", _decide_all, tasks)
    weights = np.array([model.weight for model in models])
    rows: list[list[Any]] = []
    steps: list[list[Any]] = []
    notes, limits, shared, by_fleet = [], {}, {}, {}
    by_effort: list[str] = []
    deaths = deaths_outside([*models, *(_limited(models[0], x) for x in procedures.values())])
    for name, settings in procedures.items():
        each, briefings = [one[name] for one in decided], [task[1][name][1] for task in tasks]
        notes += [text for briefing in briefings for text in briefing.warnings]
        notes += [f"Procedure {name} on the real data: {n}." for x in each for n in x.notes]
        limits[name] = weighted_mean([one.limits[1:] for one in each], weights)
        shared[name] = weighted_mean([one.apportioned[1:] for one in each], weights)
        rows += _rows(models, name, settings, briefings[0], each, deaths)
        steps += step_rows(name, [one.steps for one in each], weights, models[0].data)
        if len(found := [one.by_fleet for one in each if one.by_fleet]) == len(each):
            by_fleet[name] = pooled(found, weights)
        by_effort += [name] * any(x.orders[-1] and x.orders[-1].by_effort.any() for x in each)
    if len({repr(model.settings.apportionment) for model in models}) > 1:
        notes.append(
            "The operating models share the limit among areas in different ways. The total is as "
            "tested, and each area's part is their weighted mean."
        )
    table = pd.DataFrame(rows, columns=[*COLUMNS, *deaths])
    if by_effort:
        table["managed_by"] = np.where(table["procedure"].isin(by_effort), "effort", "limit")
    rows = [row for pair in by_fleet.items() for row in fleet_rows(*pair, models[0].data)]
    fleets = pd.DataFrame(rows, columns=FLEET_COLUMNS)
    working = pd.DataFrame(steps, columns=STEP_COLUMNS)
    return Advised(table, list(dict.fromkeys(notes)), limits, shared, by_fleet, fleets, working)


def _limited(model: OperatingModel, settings: ProcedureSettings) -> OperatingModel:
    limit = settings.controls.size_limit
    return replace(model, size_limit=limit) if limit else model


def _rows(
    models: Sequence[OperatingModel],
    name: str,
    settings: ProcedureSettings,
    briefing: Briefing,
    each: Sequence[_Decided],
    other_deaths: Sequence[str],
) -> Iterator[list[Any]]:
    data, lag = models[0].data, settings.timing.management_lag
    weights = np.array([model.weight for model in models])
    groups = {str(one.model): np.array([m.model == one.model for m in models]) for one in models}
    groups[WEIGHTED] = np.ones(len(models), dtype=bool)
    basis = EACH_MODEL if settings.assessment == TRUE_MODEL else OBSERVATIONS
    labels = (POSTERIOR if settings.sees_truth else basis, data.stock.unit, settings.assessment)
    lasts = [briefing.stated.get(int(data.years[-1]) + lag, x.apportioned[-2]) for x in each]
    states = []
    for x, last, model in zip(each, lasts, models, strict=True):
        outside = [x.outside.get(name, 0 * last) for name in other_deaths]
        amounts = x.apportioned[-1], last, _biomass(model), *outside
        states.append(np.array([x.failed, x.degenerate, *map(_summed, amounts)]))
    for group, members in groups.items():
        weight = weights[members].sum()
        shares = weights * members / weight if weight else members / members.sum()
        failed, degenerate, limit, last, biomass, *outside = np.array(
            weighted_mean(
                [one for one, s in zip(states, shares, strict=True) if s], shares[shares > 0]
            )
        )
        bounds, marks = _interval(each, shares), {"fallback": failed, DEGENERATE: degenerate}
        for at, area in enumerate([*data.areas, TOTAL][: len(limit)]):
            yield [
                *(group, area, name, data.years[-1] + 1 + lag, limit[at], *bounds[at], last[at]),
                *(biomass[at], weight, *labels, briefing.first_year + lag),
                "; ".join(mark for mark, share in marks.items() if share[at]),
                *(deaths[at] for deaths in outside),
            ]


def _decide_all(task: tuple[OperatingModel, Briefed]) -> dict[str, _Decided]:
    model, briefed = task
    # A procedure that sees only observations decides the same in every replicate.
    whole, single = model.chunk(model.replicates), model.chunk(model.replicates[:1])
    decided = {
        name: _decide(
            _limited(whole if settings.sees_truth else single, settings), settings, briefing
        )
        for name, (settings, briefing) in briefed.items()
    }
    return {name: _taken(model, one, *briefed[name]) for name, one in decided.items()}


def _taken(
    model: OperatingModel, decided: _Decided, settings: ProcedureSettings, briefing: Briefing
) -> _Decided:
    """With what comes of its limits. Under effort, the expected catch stands in their place."""
    if not (settings.has_controls or any(decided.orders)):
        return replace(decided, outside=beside_limit(model, decided.apportioned[1:]))
    years = list(zip(decided.apportioned[1:], decided.orders, strict=True))
    found = under_controls(_limited(model, settings), settings.controls, briefing, years)
    decided = replace(decided, outside=found.outside, by_fleet=found)
    by_effort = np.array([x.by_effort[0] if x else np.zeros(one.shape, bool) for one, x in years])
    if not by_effort.any():
        return decided
    catches = np.vstack([briefing.real.removals[:, -1], found.catches])
    amounts = np.where(np.vstack([by_effort[0], by_effort]), catches, decided.apportioned)
    return replace(decided, apportioned=amounts, draws=_summed(amounts[-1])[:, None])


def _decide(model: OperatingModel, settings: ProcedureSettings, briefing: Briefing) -> _Decided:
    """A reference takes each posterior draw for the truth, and the median of their limits.

    Simulated error stands for an assessment's, so the posterior replaces it, and a rule that
    asks for a quantile of that error gets that quantile of the posterior.
    """
    probability = 0.5
    if settings.sees_truth and not settings.perfect_information:
        estimator = _without_error(settings.estimator)
        if isinstance(estimator, PerfectSettings):
            probability = getattr(settings.rule, "quantile", None) or 0.5
            settings = _with_posterior_sigma(settings, model)
        settings = settings.model_copy(update={"estimator": estimator})
    made, shared = zip(*decisions(model, settings, briefing), strict=True)

    def by_year(last: Floats, limits: Sequence[Floats]) -> Floats:
        return np.vstack([last, np.quantile(limits, probability, axis=1)])

    reasons = [f"it fell back, because {one.reason}" for one in made if one.reason]
    degenerate, sign = made[-1].degeneracy or (np.zeros_like(made[-1].failed), "")
    if sign:
        reasons.append(
            f"its limit rests on a degenerate refit, which has {sign}. Tie the estimator to the "
            "assessment with a small anchor_sd, start it at a later first_year, or choose another"
        )
    return _Decided(
        limits=by_year(briefing.last_limit, [one.limit for one in made]),
        apportioned=by_year(_last_apportioned(model, settings, briefing), shared),
        draws=_summed(shared[-1].T),
        failed=_summed(made[-1].failed.mean(axis=0)),
        degenerate=_summed(degenerate.mean(axis=0)),
        orders=tuple(typical(one.orders, probability) for one in made),
        notes=tuple(filter(None, [*reasons, made[-1].warning])),
        steps=typical_steps(made[-1], probability),
    )


def _with_posterior_sigma(settings: ProcedureSettings, model: OperatingModel) -> ProcedureSettings:
    if not isinstance(rule := settings.rule, FortyTenSettings) or rule.sigma is not None:
        return settings
    spreads = {one.area: np.log(one.spawning_biomass[:, -1]).std() for one in model.stocks}
    sigma = {area: max(spread, rule.minimum_sigma) for area, spread in spreads.items()}
    return settings.model_copy(update={"rule": rule.model_copy(update={"sigma": sigma})})


def _without_error(estimator: Any) -> Any:
    """Members of an ensemble that read observations stay as they are."""
    members, perfect = getattr(estimator, "members", ()), PerfectSettings(kind="perfect")
    if all(one.sees_truth for one in members):
        return perfect
    members = tuple(perfect if one.sees_truth else one for one in members)
    return estimator.model_copy(update={"members": members})


def _last_apportioned(
    model: OperatingModel, settings: ProcedureSettings, briefing: Briefing
) -> Floats:
    """The last limit as it was advised, where the procedure set it."""
    last, sharing = briefing.last_limit[None], model.settings.apportionment
    if sharing and briefing.earlier:
        seen = briefing.earlier[-1].observations(model.data.areas, last)
        last = apportion(last, seen, sharing, briefing.hidden(settings, sharing.series))
    return np.asarray(last[0])


def _interval(each: Sequence[_Decided], shares: Floats) -> Floats:
    """[area, 2] 95% of the pooled draws, or NaN for a limit that has no posterior."""
    if any(one.draws.shape[-1] == 1 for one in each):
        return np.full((len(each[0].draws), 2), np.nan)
    draws = np.array([one.draws for one in each])[shares > 0]
    return mixture_quantiles(draws, shares[shares > 0], [0.025, 0.975])


def _biomass(model: OperatingModel) -> Floats:
    return np.array([np.median(one.exploitable_biomass[:, -1]) for one in model.stocks])


def _summed(by_area: Floats) -> Floats:
    if len(by_area) == 1:
        return by_area
    return np.concatenate([by_area, by_area.sum(axis=0, keepdims=True)])
