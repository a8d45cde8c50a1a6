"""Whether a model can be refitted under a study's operating models. No PyMC or Numba here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from closedloop.procedures.estimators.settings import PER_RECRUIT, RefitSettings
from closedloop.procedures.estimators.study_model.arriving import last_known
from closedloop.procedures.estimators.study_model.series import fitted_series, with_usual_series
from closedloop.procedures.parts import Fault
from closedloop.procedures.settings import ProcedureSettings
from conditioning.data.continued import continued_rows
from conditioning.data.findings import Findings
from conditioning.data.stock_data import OBSERVATIONS, StockData
from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.models.kinds import find_problems, kind_named
from conditioning.operating.continuity import RECENT_YEARS
from conditioning.operating.index_kinds import IndexKinds, Models
from conditioning.operating.settings import OperatingModelSettings
from conditioning.refitting.arrivals import CONTINUED, Arrivals, Design
from conditioning.refitting.model import RealModel
from conditioning.refitting.tables import continued
from conditioning.settings.fleets import removals_in_numbers
from conditioning.settings.model import BaseModelSettings
from conditioning.support.problems import Problem

Grid = Mapping[str, OperatingModelSettings]


def check_refits(
    procedures: Mapping[str, ProcedureSettings],
    grid: Grid,
    models: Models,
    data: StockData,
    horizon: int,
    findings: Findings,
) -> None:
    """For a study that has no other problem."""
    for name, procedure in procedures.items():
        for place, refit in procedure.refits.items():
            if refit.model in models:
                pairs = zip(data.areas, models[refit.model], strict=True)
                areas = tuple(RealModel(data.for_area(area), one) for area, one in pairs)
                case = _Case(procedure, refit, areas, grid, models, horizon)
                faults = list(case.faults()) or list(case.in_later_years())
                doubts = [] if faults else list(case.doubts())
            else:
                message = f"The study has no model {quoted(refit.model)}."
                faults, doubts = [("model", message, suggest(refit.model, models))], []
            for found, kept in ((faults, findings.problems), (doubts, findings.warnings)):
                kept += dict.fromkeys(
                    Problem("", f"procedures.{name}.{place}.{key}", *rest) for key, *rest in found
                )


@dataclass(frozen=True)
class _Case:
    procedure: ProcedureSettings
    stated: RefitSettings
    areas: Sequence[RealModel]
    grid: Grid
    models: Models
    horizon: int

    @property
    def used(self) -> RefitSettings:
        used: RefitSettings = with_usual_series(self.stated, {self.stated.model: tuple(self.areas)})
        return used

    def faults(self) -> Iterator[Fault]:
        model, used, first = quoted(self.stated.model), self.used, self.areas[0].settings
        if PER_RECRUIT in self.procedure.rule.reads and not kind_named(first.kind).has_recruits:
            message = f"The rule needs {PER_RECRUIT}, and model {model} has no recruits."
            yield "model", message, "Name another model, or choose another rule."
        for table in CONTINUED:
            known = dict.fromkeys(x for real in self.areas for x in fitted_series(real, table))
            if unknown := [name for name in getattr(used, table) if name not in known]:
                message = f"Model {model} fits no {table} of {listed(unknown)} that can go on."
                yield table, message, f"Choose from {listed(known)}." if known else "Remove it."
        is_counted = any(removals_in_numbers(x.data, x.settings.fleets).any() for x in self.areas)
        for name, cell in self.grid.items():
            label = f"Operating model {name.split('/')[0]}"
            if cell.model is None:
                message = f"{label} is a stated stock, whose past is not that of the real data."
                yield "kind", message, "Test this procedure in a study without it."
                continue
            true = next(iter(self.models[cell.model]))
            if is_counted and not kind_named(true.kind).growth_in:
                message = f"{label} has no numbers of fish, in which model {model} has removals."
                yield "model", message, "Test this procedure in a study without it."
            for table in CONTINUED:
                series = getattr(used, table)
                if lacking := [x for x in series if not self._simulates(cell, true, table, x)]:
                    rest = ", ".join(f'"{x}"' for x in series if x not in lacking)
                    remedy = f"Set {table} = [{rest}], so that the refit has only the real ones."
                    if table == "ages" and kind_named(true.kind).has_ages:
                        remedy = f"State its observation.ages.{lacking[0]}.sample_size."
                    yield (
                        table,
                        f"{label} cannot simulate the {table} of {listed(lacking)}.",
                        remedy,
                    )

    def _simulates(
        self, cell: OperatingModelSettings, true: BaseModelSettings, table: str, name: str
    ) -> bool:
        kind = kind_named(true.kind)
        if table == "mean_weights":
            return kind.growth_in is not None
        if table == "ages" and "numbers_at_age" in true.fitted_tables and not kind.is_assembled:
            stated = cell.observation.ages.get(name)  # a VPA's catch at age has no error to pass on
            is_catch = any(name in real.data.fishing_fleets for real in self.areas)
            return not is_catch or bool(stated and stated.has_error)
        return table in true.fitted_tables

    def in_later_years(self) -> Iterator[Fault]:
        """The model's own checks, on tables like those of the last decision."""
        used = self.used
        for real in self.areas:
            tables = continued(real, self._made_up(real, used), used.roll_forward)
            for problem in find_problems(*tables):
                message = f"Model {quoted(used.model)} cannot be refitted. {problem.message}"
                remedy = "Give the procedure shorter lags or more series, or name another model."
                yield "model", message, remedy

    def _made_up(self, real: RealModel, used: RefitSettings) -> Arrivals:
        data, hidden = real.data, self.procedure.timing.hidden
        last = int(data.years[-1]) + self.horizon + self.procedure.timing.management_lag
        years = np.arange(data.catch_years[-1] + 1, last + 1)
        known_to, values, designs = last_known(data, data.in_time, hidden, last), {}, {}
        for table in CONTINUED:
            for name in {*getattr(used, table)} & {*fitted_series(real, table)}:
                rows = continued_rows(data, table, name)
                rows = rows[rows["year"] == rows["year"].max()]
                is_seen = (years > rows["year"].max()) & (
                    years <= known_to.get((table, name), last)
                )
                values[table, name] = np.where(is_seen, rows["value"].mean(), np.nan)
                if size := next((one for one in ("length", "age") if one in rows), None):
                    designs[table, name] = Design(edges := np.unique(rows[size].to_numpy(float)))
                    values[table, name] = np.outer(values[table, name], np.ones(edges.size))
        return Arrivals(
            years=years,
            last_year=last,
            removals=np.tile(data.removals_by_fleet().mean(axis=0), (years.size, 1)),
            is_assumed=years > last - hidden("removals_lag", bool(data.year_in_hand)),
            values=values,
            designs=designs,
            known_to=known_to,
        )

    def doubts(self) -> Iterator[Fault]:
        """Series that are still collected, and of which the loop adds nothing."""
        unsimulated, stopped = IndexKinds.of(self.grid, self.models).unsimulated, []
        for real in self.areas:
            for table in (one for one in OBSERVATIONS if one in real.settings.fitted_tables):
                goes_on = fitted_series(real, table) if table in CONTINUED else []
                rows = real.data.tables[table]
                recent = rows[rows["year"] >= real.data.catch_years[-1] - RECENT_YEARS]
                stopped += [
                    f"the {table.replace('_', ' ')} of {name}"
                    for name in recent["series"].unique()
                    if name not in goes_on or (table == "indices" and name in unsimulated)
                ]
        if stopped:
            message = (
                f"The loop cannot simulate {listed(dict.fromkeys(stopped))}, so each refit has "
                "only the real ones."
            )
            yield (
                "model",
                message,
                "A real assessment would have more to go on than the one tested.",
            )
