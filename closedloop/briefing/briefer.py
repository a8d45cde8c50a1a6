"""Gives each procedure its briefing, from the study's models and the limits already set."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from closedloop.briefing.adoption import Adoption, ByYearAndFleet
from closedloop.briefing.assessed import Assessed, Assessments, pool_assessments, pool_records
from closedloop.briefing.briefing import Briefing
from closedloop.briefing.ices.points import find_points
from closedloop.briefing.series import series_warnings
from closedloop.observation.numbers import common_columns, real_numbers
from closedloop.observation.real_record import (
    RealRecord,
    absolute_estimates,
    age_classes,
    length_bins,
    real_record,
    real_samples,
)
from closedloop.operating_model.spin_up import stand_in_assessments
from closedloop.procedures.rules.ices import IcesSettings
from closedloop.procedures.settings import POOLED, TRUE_MODEL, ProcedureSettings
from conditioning.data.continued import aged_by_numbers
from conditioning.data.stock_data import StockData
from conditioning.operating.model import OperatingModel
from conditioning.operating.observed import observed_data
from conditioning.support.arrays import Floats

NOTABLE_RESCALING = 0.01


class Briefer:
    """A source is a fitted model, or a stated operating model, whose medians stand in for one."""

    def __init__(
        self,
        models: Iterable[OperatingModel],
        limits: Mapping[int, Floats] | None = None,
        adoptions: Mapping[str, Adoption] | None = None,
        carried: ByYearAndFleet | None = None,
    ) -> None:
        """The user states the `limits` and the quota `carried`. `adoptions` are to be continued."""
        self._carried = carried or {}
        self._limits, self._adoptions = dict(limits or {}), dict(adoptions or {})
        self._sources: dict[str, OperatingModel] = {}
        self._weights: dict[str, float] = {}
        self._is_apportioned = True  # under every fitted operating model of the reference set
        for model in models:
            if model.model and model.reference and not model.settings.apportionment:
                self._is_apportioned = False
            source = model.model or model.name
            self._sources.setdefault(source, model)
            self._weights[source] = self._weights.get(source, 0.0) + model.weight * model.reference
        self._assessments: dict[str, Assessments] = {}
        self._pools: dict[tuple[str, ...], tuple[Assessed, RealRecord]] = {}
        self._points: dict[tuple[str, ...], tuple[dict[str, Floats], tuple[str, ...]]] = {}

    def brief(self, name: str, settings: ProcedureSettings, model: OperatingModel) -> Briefing:
        """`model` is looked at only for a labelled reference, or for a stated stock's own past."""
        told, rule = self._told(settings, model), settings.rule
        assessed, real = self._pool(told)
        is_held = name in self._adoptions and model.model is not None
        if isinstance(rule, IcesSettings) and rule.finds_points and not is_held:
            points, notes = self._found(rule, told)
            assessed = replace(assessed, points=points, point_warnings=notes)
        data = observed_data(model.data, model.settings)
        if model.model is None:
            own = set(data.indices["series"])
            roles = tuple(role for role in assessed.roles if role.series in own)
            is_covered = {role.area for role in roles} == set(data.areas)
            assessed = replace(assessed, roles=roles * is_covered, aged_series=None)
            return Briefing(assessed=assessed, real=real, areas=data.areas)
        refitted = {one.model: model.real_model(one.model) for one in settings.refits.values()}
        briefing = Briefing(
            assessed=assessed, real=real, areas=data.areas, limits=self._limits, stated=self._limits
        )
        briefing = replace(briefing, carried=self._carried, real_models=refitted)
        if adoption := self._adoptions.get(name):
            briefing = replace(briefing, fleet_limits=adoption.fleet_limits)
            still = assessed.aged_series or ()
            aged = tuple(one for one in adoption.assessed.aged_series or () if one in still)
            briefing = replace(briefing, assessed=replace(adoption.assessed, aged_series=aged))
            if self._is_apportioned:
                briefing = replace(briefing, limits=_before_apportionment(self._limits, adoption))
        used = briefing.resolve(settings)
        real = self._completed(real, used, data, briefing.first_year, adoption)
        briefing = replace(briefing, real=real)
        briefing = _continued(briefing, adoption) if adoption else briefing
        said = [
            *series_warnings(settings, used, assessed.roles, data),
            *_rescalings(briefing, data),
            *_inheritance(briefing, settings),
            *briefing.assessed.point_warnings,
        ]
        return replace(briefing, warnings=tuple(f"Procedure {name}: {text}." for text in said))

    def removals(self) -> Floats:
        """[area, year] in weight, pooled over the models."""
        return self._pool(self._weighted())[1].removals

    def can_brief(self, settings: ProcedureSettings) -> bool:
        fitted = {name for one in self._sources.values() for name in one.fitted_models}
        has_models = all(one.model in fitted for one in settings.refits.values())
        return has_models and settings.assessment in (POOLED, TRUE_MODEL, *self._sources)

    def _told(self, settings: ProcedureSettings, model: OperatingModel) -> tuple[str, ...]:
        if settings.assessment == TRUE_MODEL:
            return (model.model or model.name,)
        return self._weighted() if settings.assessment == POOLED else (settings.assessment,)

    def _weighted(self) -> tuple[str, ...]:
        """Stated stocks are pooled only in a study that has no fit."""
        names = [name for name, one in self._sources.items() if one.model] or [*self._sources]
        return tuple([name for name in names if self._weights[name] > 0] or names)

    def _pool(self, sources: tuple[str, ...]) -> tuple[Assessed, RealRecord]:
        if sources not in self._pools:
            first = self._sources[sources[0]]
            data = observed_data(first.data, first.settings)
            weights = np.array([self._weights[name] or 1.0 for name in sources])
            models = [self._assessed_by(name) for name in sources]
            self._pools[sources] = (
                pool_assessments(data, models, weights),
                pool_records([real_record(data, one) for one in models], weights),
            )
        return self._pools[sources]

    def _found(
        self, rule: IcesSettings, sources: tuple[str, ...]
    ) -> tuple[dict[str, Floats], tuple[str, ...]]:
        """Once for all the procedures, and trials of tuning, that would find the same."""
        key = (*sources, rule.model_dump_json(exclude={"multiplier", "quantile", "below_limit"}))
        if key not in self._points:
            weights = np.array([self._weights[name] or 1.0 for name in sources])
            models = [self._assessed_by(name) for name in sources]
            self._points[key] = find_points(rule, self._sources[sources[0]].data, models, weights)
        return self._points[key]

    def _assessed_by(self, source: str) -> Assessments:
        if source not in self._assessments:
            model = self._sources[source]
            self._assessments[source] = model.assessments or stand_in_assessments(model)
        return self._assessments[source]

    def _completed(
        self,
        real: RealRecord,
        settings: ProcedureSettings,
        data: StockData,
        first_year: int,
        adoption: Adoption | None,
    ) -> RealRecord:
        """With the ages, lengths, numbers and absolute estimates that the procedure reads."""
        series = sorted(settings.needs(data).ages)
        real = replace(real, absolute_biomass=absolute_estimates(data, first_year))
        bins = {name: length_bins(data, name) for name in sorted(settings.needs(data).lengths)}
        bins |= adoption.records[0].length_bins if adoption else {}
        lengths = {name: real_samples(data, "lengths", name, edges) for name, edges in bins.items()}
        real = replace(real, lengths=lengths, length_bins=bins)
        models = [model.assessments for model in self._sources.values() if model.assessments]
        stocks, years = [one.stock for model in models for one in model], len(data.years)
        counted = sorted(settings.needs(data).numbers_at_age)
        columns = {name: common_columns(stocks, name) for name in counted}
        columns |= adoption.records[0].numbers_ages if adoption else {}
        numbers = {x: real_numbers(models, x, ages, years, False) for x, ages in columns.items()}
        real = replace(real, numbers_at_age=numbers, numbers_ages=columns)
        classes = age_classes(data, series, stocks) if series else None
        if adoption and adoption.records[0].age_classes is not None:
            classes = adoption.records[0].age_classes
        if classes is None:
            return real
        ages = {name: real_samples(data, "ages", name, classes) for name in series}
        for name in set(series) & set(aged_by_numbers(data)):
            ages[name] = real_numbers(models, name, classes, years, True)
        return replace(real, ages=ages, age_classes=classes)


def _before_apportionment(stated: Mapping[int, Floats], adoption: Adoption) -> dict[int, Floats]:
    """Managers state apportioned limits. The procedure's own had that total, in its own shares."""
    own = {year: one for year, one in adoption.limits.items() if one.any()}
    return {
        year: own[year] * (limit.sum() / own[year].sum()) if year in own else limit
        for year, limit in stated.items()
    }


def _continued(briefing: Briefing, adoption: Adoption) -> Briefing:
    """In a year without advice the last limit stood, and the data were today's up to then."""
    real, last = briefing.real, adoption.records[-1].over(briefing.real.years)
    growth = {name: np.where(np.isnan(x), last.growth[name], x) for name, x in real.growth.items()}
    ratios = {
        name: _ratio(series, last.indices[name])
        for name, series in real.indices.items()
        if name in last.indices
    }
    limits = adoption.limits | briefing.limits
    for year in range(briefing.first_year + 1, real.years[-1] + 1):
        limits.setdefault(year, limits[year - 1])
    briefing = replace(
        briefing,
        real=replace(real, growth=growth),
        limits=limits,
        rescaled={name: ratio for name, ratio in ratios.items() if (ratio != 1).any()},
    )
    saved, now = {int(one.years[-1]): one for one in adoption.records}, on_adopted_scale(briefing)
    earlier = [
        saved.get(year, now).over(np.arange(real.years[0], year + 1))
        for year in range(briefing.first_year - 1, real.years[-1])
    ]
    return replace(briefing, earlier=tuple(earlier))


def on_adopted_scale(briefing: Briefing) -> RealRecord:
    indices = briefing.real.indices
    converted = {name: indices[name] / ratio[:, None] for name, ratio in briefing.rescaled.items()}
    return replace(briefing.real, indices=indices | converted)


def _ratio(now: Floats, then: Floats) -> Floats:
    """[area] the median, which a new gear or unit moves and a few corrected values do not."""
    ratios = [row[np.isfinite(row)] for row in now / then]
    return np.array([np.median(row) if row.size else 1.0 for row in ratios])


def _rescalings(briefing: Briefing, data: StockData) -> Iterator[str]:
    for name, ratios in briefing.rescaled.items():
        for area, ratio in zip(data.areas, ratios, strict=True):
            if abs(ratio - 1) > NOTABLE_RESCALING:
                place = f" in area {area}" * (len(data.areas) > 1)
                yield (
                    f"past values of {name}{place} are {ratio:.3g} times those that it was adopted "
                    "with, so it reads the whole series divided by that"
                )


def _inheritance(briefing: Briefing, settings: ProcedureSettings) -> Iterator[str]:
    """Where the limit that is to be advised is a stated one, which an interval leaves standing."""
    timing, first = settings.timing, briefing.first_year
    inherited = briefing.inherited_years(settings)
    own = first + timing.interval * -(-inherited // timing.interval)
    if (advised := int(briefing.real.years[-1]) + 1 + timing.management_lag) < own:
        yield (
            f"its interval counts from {first}, whose limit is in advice.past_limits, so its limit "
            f"for {advised} is the last one stated, and its rule sets none until {own}"
        )
