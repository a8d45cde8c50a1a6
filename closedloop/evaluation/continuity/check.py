"""Sets every operating model's future beside its past, and says where the two differ."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from closedloop.evaluation.continuity import biomass
from closedloop.evaluation.continuity.comparisons import Comparison, Finding, Path
from closedloop.evaluation.continuity.growth import compare_growth
from closedloop.evaluation.continuity.hypotheses import (
    hypotheses_about,
    stated_outright,
    without_hypotheses,
)
from closedloop.evaluation.continuity.indices import compare_indices
from closedloop.evaluation.continuity.projections import fish, past_harvest_rate, project
from closedloop.evaluation.continuity.recruitment import Hindcast, compare_recruitment, hindcast
from closedloop.loop import Simulation
from conditioning.models.stocks.stocks import ProductionStock, RecruitedStock
from conditioning.operating.autocorrelation import Series
from conditioning.operating.continuity import RECENT_YEARS
from conditioning.operating.model import OperatingModel
from conditioning.operating.past_errors import PastErrors
from conditioning.support.tasks import Runner

REPLICATES = 200  # however many the evaluation has, so that the verdicts do not depend on that
FEWEST_FUTURE_YEARS = 30
JOB = "Checking futures against the past"
LIKE, ASKED, SURPRISE, UNCHECKED = "like", "asked", "surprise", "not checked"
COLUMNS = ["check", "series", "past", "future", "lower", "upper", "verdict", "note"]

Errors = Sequence[Mapping[Series, PastErrors]]  # by area, and empty for a stated stock


def check_continuity(
    models: Mapping[str, OperatingModel], errors: Mapping[str | None, Errors], runner: Runner
) -> dict[str, pd.DataFrame]:
    """The tables "continuity" and "continuity_series". `errors` are by assessment model."""
    some = range(REPLICATES)
    tasks = [
        (replace(one, replicates=some).chunk(some), errors.get(one.model, ()))
        for one in models.values()
    ]
    found = runner.collect(JOB, _tables, tasks)
    return {name: pd.concat([one[name] for one in found], ignore_index=True) for name in found[0]}


def _tables(task: tuple[OperatingModel, Errors]) -> dict[str, pd.DataFrame]:
    model, errors = task
    found = list(_findings(model, errors))
    comparisons = [(area, one) for area, one in found if isinstance(one, Comparison)]
    rows = [
        {"operating_model": model.name, "area": area, **one._asdict(), **verdict}
        for (area, one), verdict in zip(comparisons, _verdicts(task, comparisons), strict=True)
    ]
    paths = [_quantiles(model, area, one) for area, one in found if isinstance(one, Path)]
    return {
        "continuity": pd.DataFrame(rows, columns=["operating_model", "area", *COLUMNS]),
        "continuity_series": pd.concat(paths),
    }


def _verdicts(
    task: tuple[OperatingModel, Errors], comparisons: Sequence[tuple[str, Comparison]]
) -> Iterator[dict[str, str]]:
    (model, errors), plain = task, None
    for area, one in comparisons:
        if not one.side:
            yield {"verdict": UNCHECKED if np.isnan(one.future) else LIKE}
            continue
        if not (keys := stated_outright(model, one)) and (keys := hypotheses_about(model, one)):
            plain = plain or {
                (at, other.check, other.series): other.side
                for at, other in _findings(without_hypotheses(model), errors)
                if isinstance(other, Comparison)
            }
            keys = [] if plain.get((area, one.check, one.series)) == one.side else keys
        yield {"verdict": ASKED if keys else SURPRISE, "note": ", ".join(keys)}


def _findings(model: OperatingModel, errors: Errors) -> Iterator[tuple[str, Finding]]:
    """One world is held still, one takes the recent removals, and one the past's harvest rate."""
    horizon, length = model.horizon, len(model.data.years)
    years = max(horizon, length, FEWEST_FUTURE_YEARS)
    simulation = Simulation(replace(model, horizon=years))
    world, past = simulation.present()
    rate, held = past_harvest_rate(past), past.removals[..., :-1][..., -RECENT_YEARS:].mean(axis=-1)
    soon = project(simulation.present()[0], biomass.YEARS, lambda _: held).exploitable_biomass
    later = project(simulation.present()[0], years, lambda stock: rate * stock)
    fish(world, rate * world.exploitable_biomass)
    again = hindcast(world, past) if world.recruitment.groups else None
    calendar = model.data.years[0] + np.arange(length + 1 + years)

    def in_area(at: int) -> Iterator[Finding]:
        stock = world.populations[at].stock
        begins = int(np.isfinite(past.exploitable_biomass[0, at]).argmax())
        before = past.exploitable_biomass[:, at, begins:], past.removals[:, at, begins:-1]
        if again is not None and isinstance(stock, RecruitedStock):
            earlier = past.recruitment[:, at, :-1], past.spawning_biomass[:, at, :-1]
            simulated = Hindcast(*(one[:, at] for one in again))
            after = later.recruitment[:, at], later.spawning_biomass[:, at]
            yield from compare_recruitment(stock, earlier, simulated, after)
            yield Path("recruitment", calendar, np.hstack([past.recruitment[:, at], after[0]]))
        elif isinstance(stock, ProductionStock):
            after = later.exploitable_biomass[:, at], later.removals[:, at]
            yield from biomass.compare_process_errors(stock, before, after)
        yield from compare_growth(
            stock, later.size[:, at, :horizon], calendar[length + 1 :][:horizon]
        )
        yield from compare_indices(world, at, errors[at] if errors else {})
        yield biomass.compare_biomass(*before, held[:, at], soon[:, at, -1])
        whole = np.hstack([past.exploitable_biomass[:, at], soon[:, at, 1:]])
        yield Path("exploitable_biomass", calendar[: whole.shape[1]], whole)

    for at, area in enumerate(model.data.areas):
        yield from ((area, one) for one in in_area(at))


def _quantiles(model: OperatingModel, area: str, path: Path) -> pd.DataFrame:
    lower, median, upper = np.quantile(path.values, [0.05, 0.5, 0.95], axis=0)
    labels: dict[str, Any] = {
        "operating_model": model.name,
        "area": area,
        "quantity": path.quantity,
    }
    labels |= {"series": path.series, "year": path.years}
    labels["projected"] = path.years > model.data.years[-1] + (path.quantity != "index_error")
    values = {"mean": path.values.mean(axis=0), "median": median, "lower": lower, "upper": upper}
    return pd.DataFrame(labels | values).dropna()
