"""All that one procedure is told before its first decision, in the loop and in the advice alike."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from closedloop.briefing.adoption import ByYearAndFleet
from closedloop.briefing.assessed import Assessed
from closedloop.briefing.series import with_series
from closedloop.interface import (
    Context,
    Decision,
    Degeneracy,
    Observations,
    Procedure,
    Truth,
    is_late,
)
from closedloop.observation.real_record import RealRecord
from closedloop.procedures.estimators.study_model.series import with_usual_series
from closedloop.procedures.procedure import start
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.stock_data import StockData
from conditioning.operating.randomness import Randomness
from conditioning.refitting.model import RealModels
from conditioning.support.arrays import Floats
from conditioning.support.storage import fingerprint


@dataclass(frozen=True, kw_only=True)
class Briefing:
    """Nothing here depends on the operating model, or on the replicate."""

    assessed: Assessed  # when the procedure was adopted, which may be now
    real: RealRecord
    areas: tuple[str, ...]
    earlier: tuple[RealRecord, ...] = ()  # the data behind each of its decisions in past years
    limits: dict[int, Floats] = field(default_factory=dict)  # by year and area, as they were set
    stated: dict[int, Floats] = field(default_factory=dict)  # those of them that the user gave
    rescaled: dict[str, Floats] = field(default_factory=dict)  # [area] index now over index then
    warnings: tuple[str, ...] = ()
    # By year, fleet and area: the limits that it advised, and the quota that the user says came in.
    fleet_limits: ByYearAndFleet = field(default_factory=dict)
    carried: ByYearAndFleet = field(default_factory=dict)
    real_models: RealModels = field(default_factory=dict)  # those that it refits

    @property
    def first_year(self) -> int:
        return int(self.assessed.years[-1])

    @property
    def last_limit(self) -> Floats:
        """By area, in the last year of data."""
        return self.limit_before(self.real)

    def limit_before(self, record: RealRecord) -> Floats:
        """The limit of a record's last year, or where none was set, that year's removals."""
        return self.limits.get(int(record.years[-1]), record.removals[:, -1])

    def already_set(self, settings: ProcedureSettings) -> dict[int, Floats]:
        """The limits that stand. Under a management lag, some are for years still to come."""
        open_year = self.real.years[-1] + 1 + settings.timing.management_lag
        return {
            year: one for year, one in self.limits.items() if self.first_year <= year < open_year
        }

    def inherited_years(self, settings: ProcedureSettings) -> int:
        """How many of the years of its management lag begin it with a stated limit."""
        lag = 0 if settings.effort_follows else settings.timing.management_lag
        return next((at for at in range(lag) if self.first_year + at not in self.stated), lag)

    def hidden(self, settings: ProcedureSettings, index: str) -> int:
        """How many of an index's latest years the procedure lacks."""
        return settings.timing.hidden("index_lag", is_late(self.real.in_time, "indices", index))

    def resolve(self, settings: ProcedureSettings) -> ProcedureSettings:
        """With the series that it reads by default, and the reference points that were found."""
        if points := self.assessed.points:
            by_area = {key: dict(zip(self.areas, x, strict=True)) for key, x in points.items()}
            settings = settings.with_points(by_area)
        if self.real_models:
            estimator = with_usual_series(settings.estimator, self.real_models)
            settings = settings.model_copy(update={"estimator": estimator})
        return with_series(settings, self.assessed.roles, self.assessed.aged_series)

    def fingerprint(self, settings: ProcedureSettings) -> str:
        """Of what can change this procedure's limits, so that new weights rerun no other."""
        read = [self.real.removals, self.real.indices]
        if settings.reads_assessment:
            read = [asdict(self.assessed), asdict(self.real)]
        earlier = [(asdict(one), self.limit_before(one)) for one in self.earlier]
        adopted = (self.first_year, earlier, self.rescaled)
        if settings.controls.carry_over:
            read.append([self.stated, self.fleet_limits, self.carried])
        read += [[one.fingerprint for one in areas] for areas in self.real_models.values()]
        return fingerprint(read, adopted, self.last_limit, self.already_set(settings))

    def context(self, data: StockData, randomness: Randomness, horizon: int) -> Context:
        """`horizon` counts from the year after the data."""
        assessed = self.assessed
        return Context(
            data=data,
            areas=data.areas,
            replicates=len(randomness.replicates),
            first_year=self.first_year,
            horizon=horizon + int(data.years[-1]) + 1 - self.first_year,
            assessed_years=assessed.years,
            assessed_exploitable_biomass=assessed.exploitable_biomass,
            assessed_spawning_biomass=assessed.spawning_biomass,
            assessed_unfished_spawning_biomass=assessed.unfished_spawning_biomass,
            natural_mortality=assessed.natural_mortality,
            assessed_stocks=assessed.stocks,
            assessed_both_sexes_ratio=assessed.both_sexes_ratio,
            real_models=self.real_models,
            index_scales=self.rescaled,
            normal=lambda process, shape: randomness.normal(("procedure", process), shape),
        )

    def starter(self, settings: ProcedureSettings) -> Callable[[Context], Procedure]:
        return lambda context: _Resumed(self, settings, context)


class _Resumed:
    """Makes its earlier decisions again, which restores all that it fixed and remembered."""

    def __init__(self, briefing: Briefing, settings: ProcedureSettings, context: Context) -> None:
        context = replace(context, inherited_years=briefing.inherited_years(settings))
        self._briefing, self._procedure = briefing, start(settings, context)
        self._already_set, self._pending = briefing.already_set(settings), briefing.earlier

    def decide(self, observations: Observations, truth: Truth | None) -> Decision:
        each, briefing = np.ones_like(observations.last_limit), self._briefing
        for record in self._pending:
            last = each * briefing.limit_before(record)
            self._decide(record.observations(observations.areas, last), truth)
        self._pending = ()
        if briefing.rescaled:
            indices = {
                name: one / briefing.rescaled[name][:, None] if name in briefing.rescaled else one
                for name, one in observations.indices.items()
            }
            observations = replace(observations, indices=indices)
        return self._decide(observations, truth)

    def _decide(self, observations: Observations, truth: Truth | None) -> Decision:
        decision = self._procedure.decide(observations, truth)
        if (limit := self._already_set.get(observations.year)) is None:
            return decision
        if decision.orders and decision.orders.by_effort.any():  # which no stated limit replaces
            limit = np.where(decision.orders.by_effort, decision.limit, limit)
        each, unfailed = np.ones_like(decision.limit), np.zeros_like(decision.failed)
        sound = decision.degeneracy and Degeneracy(unfailed, "")
        return replace(
            decision, limit=each * limit, failed=unfailed, reason="", warning="", degeneracy=sound
        )
