"""B_lim, B_pa, F_MSY, MSY B_trigger and F_p.05, in the order of ICES's guidelines.

SSB is as the study shows it, and F as it reports it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from closedloop.briefing.assessed import Assessments, weighted_mean
from closedloop.briefing.ices.fished_stocks import LEVELS, FishedStock, fished_stock
from closedloop.briefing.ices.long_term import LongTerm
from closedloop.briefing.ices.recruitment import Pairs
from closedloop.procedures.parts import by_area
from closedloop.procedures.rules.ices import POINTS, IcesSettings, SimulationSettings
from conditioning.data.stock_data import StockData
from conditioning.data.stock_settings import StockSettings
from conditioning.models.stocks.stocks import AgeStock, DelayDifferenceStock, RecruitedStock
from conditioning.operating.model import Assessment
from conditioning.reference_points.doubts import LEVEL, msy_doubt
from conditioning.reference_points.equilibrium import equilibrium_of, maximum_yield
from conditioning.reference_points.per_recruit import per_recruit_of
from conditioning.reference_points.quoted import both_sexes_ratio
from conditioning.support.arrays import Floats

RISK = 0.05
USUAL_SD = 0.2  # of log SSB, which gives B_pa = 1.39 B_lim
SETTLED_YEARS = 5  # at or below F_MSY, before the stock's size there counts as known
CREDIBLE_LIMITS = (0.1, 0.4)  # of unfished SSB
OF_B_MSY = {"b_lim": 0.3, "b_trigger": 0.5}  # ICES's convention for production models

Points = dict[str, float]


def find_points(
    rule: IcesSettings, data: StockData, models: Sequence[Assessments], weights: Floats
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """By name, [area] the weighted mean of each model's points, and what the user should know."""
    given = {key: getattr(rule, key) for key in POINTS}
    columns, notes = [], []
    for at, area in enumerate(data.areas):
        stated = {key: by_area(x, data.areas)[at] for key, x in given.items() if x is not None}
        each, said = zip(
            *(model_points(one[at], stated, rule.simulation, data.stock) for one in models),
            strict=True,
        )
        names = dict.fromkeys(name for one in each for name in one)
        columns.append(
            {x: weighted_mean([one.get(x, np.nan) for one in each], weights) for x in names}
        )
        place = f"in area {area}, " * (len(data.areas) > 1)
        notes += [place + text for texts in said for text in texts]
    points = {name: np.array([one[name] for one in columns]) for name in columns[0]}
    return points, tuple(dict.fromkeys(notes))


def model_points(
    assessment: Assessment, stated: Points, settings: SimulationSettings, quoting: StockSettings
) -> tuple[Points, list[str]]:
    stock, draws = assessment.stock, assessment.histories
    if not isinstance(stock, RecruitedStock):
        best = maximum_yield(equilibrium_of(stock))
        shown = best.spawning * (stock.both_sexes_ratio if quoting.shows_both_sexes else 1.0)
        points = {name: share * shown[0] for name, share in OF_B_MSY.items()}
        return points | {"f_msy": best.fishing_mortality[0], "msy": best.catch[0]} | stated, []
    assert draws is not None, "only a fitted model has them"
    stock = _counting_males(stock) if quoting.shows_both_sexes else stock
    pairs, current = Pairs.of(stock, draws, settings), draws.spawning[:, -2]
    sd = settings.spawning_sd
    sd = max(float(np.log(current).std()), USUAL_SD) if sd is None else sd
    margin = np.exp(NormalDist().inv_cdf(1 - RISK) * sd)
    lowest = np.median(draws.spawning[:, :-1], axis=0).min()
    breakpoint, is_highest = pairs.breakpoint()
    limits = {"breakpoint": breakpoint, "lowest": lowest, "lowest-is-b-pa": lowest / margin}
    limit = stated.get("b_lim", limits[settings.limit_from])
    precautionary = stated.get("b_pa", limit * margin)

    fished = fished_stock(stock, quoting)
    curve = pairs.curves(stock, settings.recruitment, limit)
    future = LongTerm(fished, curve, settings.advice_sd, settings.advice_autocorrelation)
    peak = future.best()
    target = stated.get("f_msy", peak)
    usual_low = np.quantile(future.at(np.array([target]), with_error=False).spawning, RISK)
    trigger = precautionary
    if settings.trigger_from == "guidelines":
        past = draws.mean_fishing
        past = _past_fishing(stock, assessment.removals, fished) if past is None else past
        if (past[-SETTLED_YEARS:] <= target).all():
            trigger = max(precautionary, min(usual_low, np.quantile(current, RISK)))
    trigger = stated.get("b_trigger", trigger)
    safe = future.safest(limit, trigger, RISK)
    target = stated.get("f_msy", float(np.fmin(peak, safe)))
    under_rule = future.at(np.array([target]), trigger)
    points = {
        "b_lim": limit,
        "b_pa": precautionary,
        "b_trigger": trigger,
        "f_msy": target,
        "f_peak": peak,
        "f_p05": safe,
        "low_spawning_biomass": usual_low,
        "spawning_sd": sd,
        "msy": np.median(under_rule.catch),
        "msy_spawning_biomass": np.median(under_rule.spawning),
        "risk": (under_rule.spawning < limit).mean(),
    }
    notes = list(_cautions(points, future.highest))
    if msy_doubt(curve.kind, curve.steepness) == LEVEL:
        notes.append("its simulated recruits do not fall with SSB, so its F_p.05 is too high")
    if "b_lim" not in stated:
        is_unbroken = is_highest and settings.limit_from == "breakpoint"
        notes += _limit_cautions(limit / pairs.unfished_spawning(stock), is_unbroken)
    return points, notes


def _past_fishing(stock: RecruitedStock, removals: Floats, fished: FishedStock) -> Floats:
    """[year] the F that would give each year's harvest rate in equilibrium."""
    settled = per_recruit_of(stock).at(LEVELS, np.zeros(LEVELS.size, dtype=np.int64))
    rates = np.maximum.accumulate(settled.harvest_rate)
    return np.interp(removals / stock.exploitable_biomass[0, :-1], rates, fished.fishing)


def _counting_males(stock: RecruitedStock) -> RecruitedStock:
    """The same stock, with the SSB of both sexes in place of the females'."""
    curve = stock.fitted_recruitment
    unfished = curve.unfished_spawning_biomass * both_sexes_ratio(stock)
    assert isinstance(stock, AgeStock | DelayDifferenceStock)
    fraction = stock.spawning_fraction * stock.both_sexes_ratio[0]
    if isinstance(stock, AgeStock) and stock.mature_males is not None:
        fraction = stock.spawning_fraction + stock.male_spawning_fraction
    curve = replace(curve, unfished_spawning_biomass=unfished)
    return replace(stock, spawning_fraction=fraction, fitted_recruitment=curve)


def _cautions(points: Points, highest: float) -> Iterator[str]:
    if points["f_msy"] > points["f_p05"]:
        yield (
            f"its stated F_MSY is above F_p.05, which is {points['f_p05']:.3g}, so ICES would not "
            "call it precautionary"
        )
    elif points["f_p05"] == 0:
        yield "SSB is below B_lim in over 5% of years even without fishing, so its F_MSY is 0"
    elif points["f_msy"] == points["f_peak"] > 0.98 * highest:
        yield "the long-term catch has no peak, so its F_MSY is only the highest F that was tried"
    if points["b_lim"] > points["b_trigger"]:
        yield "the B_lim that was found is above its stated MSY B_trigger or B_pa"


def _limit_cautions(depletion: float, is_unbroken: bool) -> Iterator[str]:
    remedy = "Look at the spawners and recruits, and state b_lim or choose simulation.limit_from"
    if is_unbroken:
        yield f"recruitment rises with SSB throughout, so its B_lim is the highest SSB. {remedy}"
    elif not CREDIBLE_LIMITS[0] <= depletion <= CREDIBLE_LIMITS[1]:
        yield f"the B_lim that was found is an unusual {depletion:.0%} of unfished SSB. {remedy}"
