"""The catch-options table of the advice, and the assumptions that it starts from."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from closedloop.advice.assumptions import assumptions
from closedloop.advice.forecast import CATCH, HARVEST_RATE
from closedloop.advice.options import Basis, catch_options
from closedloop.advice.settings import AdviceSettings
from closedloop.briefing.briefer import Briefer
from closedloop.performance.settings import TOTAL, WEIGHTED
from closedloop.procedures.parts import by_area
from closedloop.procedures.rules.ices import POINTS, IcesSettings
from conditioning.data.stock_settings import MEAN_F
from conditioning.models.kinds import have_mean_fishing
from conditioning.operating.model import OperatingModel
from conditioning.settings.fleets import removals_in_numbers
from conditioning.support.arrays import Floats
from reports.results import Results
from reports.wording import within
from setline.results.workspace import Workspace

MSY_RATES = {MEAN_F: "mean_f_msy", HARVEST_RATE: "harvest_rate_msy"}


def option_tables(
    workspace: Workspace,
    models: Sequence[OperatingModel],
    briefer: Briefer,
    limits: pd.DataFrame,
    meanwhile: Sequence[Floats],
    settings: AdviceSettings,
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Tables and warnings. `models` are fitted and in the reference set, and `limits` is the table
    of advice."""
    study, data = workspace.study, workspace.study.data
    weights = pd.Series([one.weight for one in models], [one.model for one in models])
    weights = weights[weights > 0].groupby(level=0, sort=False).sum()
    start = assumptions(workspace.fits, study.models, dict(weights), data, meanwhile)
    rate = MEAN_F if have_mean_fishing(data, study.models.values()) else HARVEST_RATE
    pooled = start[(start["model"] == WEIGHTED) & (start["year"] == data.years[-1])]
    last_year = pooled.pivot(index="area", columns="quantity", values="median").loc[[*data.areas]]
    chosen = limits[limits["chosen"] & (limits["model"] == WEIGHTED) & (limits["area"] != TOTAL)]
    stated = study.advice.past_limits.get(int(data.years[-1]))
    advice, last_limit = None, None if stated is None else by_area(stated, data.areas)
    if len(chosen):
        first = chosen.iloc[0]
        advice = first["procedure"], chosen["limit"].to_numpy()
        if meanwhile or last_limit is not None or first["adopted"] < first["year"]:
            last_limit = chosen["last_limit"].to_numpy()
    basis = Basis(
        rate=rate,
        status_quo=last_year[rate].to_numpy(),
        msy_rate=_msy_rate(workspace, weights, MSY_RATES[rate]),
        last_catch=meanwhile[-1] if meanwhile else briefer.removals()[:, -1],
        last_limit=last_limit,
        advice=advice,
        meanwhile=meanwhile,
    )
    if advice is not None:
        procedure = study.procedures[advice[0]]
        rule = briefer.brief(advice[0], procedure, models[0]).resolve(procedure).rule
        if isinstance(rule, IcesSettings):
            settings = _with_points_of(rule, settings, rate == MEAN_F)
    options = catch_options(models, basis, settings, workspace.runner)
    notes = list(_shortfalls(workspace, start))
    if basis.msy_rate is None and settings.reference_points.f_msy is None:
        notes.append("The catch options have no row for F_MSY, which some model does not define.")
    return {"catch_options": options, "catch_assumptions": start}, notes


def _with_points_of(
    rule: IcesSettings, settings: AdviceSettings, has_mean_f: bool
) -> AdviceSettings:
    """The chosen rule's reference points stand in for those that the advice does not state."""
    stated = settings.reference_points
    keys = [
        key for key in POINTS if getattr(stated, key) is None and (has_mean_f or key != "f_msy")
    ]
    points = stated.model_copy(update={key: getattr(rule, key) or None for key in keys})
    return settings.model_copy(update={"reference_points": points})


def _msy_rate(workspace: Workspace, weights: pd.Series, name: str) -> Floats | None:
    """By area, the weighted mean of the medians in the table of reference points."""
    points = Results(workspace.folder.path).tables.get("reference_points")
    if points is None:
        return None
    medians = points[points["quantity"] == name].pivot(
        index="model", columns="area", values="median"
    )
    medians = medians.reindex(index=weights.index, columns=workspace.study.data.areas).to_numpy(
        float
    )
    return None if np.isnan(medians).any() else np.average(medians, axis=0, weights=weights)


def _shortfalls(workspace: Workspace, start: pd.DataFrame) -> Iterator[str]:
    """An assumed catch is no evidence about the stock, so some draws may be too small for it."""
    study = workspace.study
    if not study.data.year_in_hand or study.data.assumes_fishing:
        return
    for row in start[(start["quantity"] == CATCH) & (start["model"] != WEIGHTED)].itertuples():
        data, fleets = (
            study.data.for_area(row.area),
            study.model_settings(row.model, row.area).fleets,
        )
        is_driven = [
            x in fleets and fleets[x].fishing_mortality is not None for x in data.fishing_fleets
        ]
        weighed = data.removals_by_fleet()[-1] @ ~(removals_in_numbers(data, fleets) | is_driven)
        if row.lower < 0.99 * weighed:
            yield within(
                row.area,
                f"In over 2.5% of the draws of model {row.model}, the stock cannot supply the "
                f"catch that is assumed for {row.year}. Check that catch.",
            )
