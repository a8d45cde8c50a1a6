"""The size- and age-structured model of one area, assembled from its parts."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.stock_data import StockData
from conditioning.dynamics.catch import EXACT_FRACTION, bounded_tensor
from conditioning.dynamics.growth import mean_weights
from conditioning.dynamics.mean_fishing import instantaneous_rate
from conditioning.dynamics.survivorship import survivorship_from_mortality
from conditioning.engine.feeds import fed
from conditioning.models.parts.fed_removals import feed_removals
from conditioning.models.parts.parameters import detail, parameter
from conditioning.models.parts.penalties import penalise_shortfall
from conditioning.models.parts.quoted import record_both_sexes, record_mean_fishing
from conditioning.models.parts.recruitment import add_curve, add_multipliers, cohort_sightings
from conditioning.models.parts.status import SHORTFALL_SD, year_coordinates
from conditioning.models.parts.year_in_hand import assumed_rates, quoted_fishing, recent_rates
from conditioning.models.size_age_structured.checks import find_problems
from conditioning.models.size_age_structured.defaults import HEADROOM, Defaults
from conditioning.models.size_age_structured.dynamics import DYNAMICS
from conditioning.models.size_age_structured.growth import Growth, add_growth
from conditioning.models.size_age_structured.observations import observe
from conditioning.models.size_age_structured.selectivity import Curves, Selection, add_curves
from conditioning.models.size_age_structured.settings import ModelSettings
from conditioning.models.size_age_structured.structure import SEXES, Structure
from conditioning.models.size_age_structured.views import History, Known, Parameters, history_shapes
from conditioning.settings.priors import lognormal
from conditioning.settings.recruitment import RecruitmentSettings
from conditioning.support.arrays import Tensor
from conditioning.support.problems import InputError

TINY = 1e-100  # keeps logs and ratios finite for a stock that is fished out
ROUNDING = 1e-12


def build(data: StockData, settings: ModelSettings) -> pm.Model:
    if problems := find_problems(data, settings):
        raise InputError(problems)
    structure = Structure(data, settings)
    defaults, ages = Defaults(structure), structure.ages.size
    labels = {"sex": SEXES, "age": structure.ages.tolist(), "fleet": structure.fleets}
    with pm.Model(coords={**year_coordinates(data), **labels}) as model:
        mortality = parameter("natural_mortality", settings.natural_mortality)
        growth, curves = add_growth(structure, defaults), add_curves(structure, defaults)
        mean, fishing = _first_year(structure, defaults, growth, curves, mortality)
        unfished = survivorship_from_mortality(mortality * np.ones(ages), pt)
        fished = survivorship_from_mortality(mortality + fishing, pt)
        recruits = _recruits(structure, defaults, growth, mean, unfished, fished)
        numbers = recruits[np.arange(ages)[::-1]] * fished
        start = pt.concatenate([numbers, recruits[ages:]])
        history = _run(structure, growth, curves, mortality, start, mean)
        selection = Selection(structure, curves, history, growth.sd)
        _record_stock(selection, _unfished_numbers(structure, recruits, mortality))
        _record_sizes(selection)
        _record_removals(selection, mortality)
        observe(selection, mortality)
        rate = history.rate[: data.catch_years.size].sum(axis=1)
        excess = pt.log(pt.maximum(rate / EXACT_FRACTION, 1.0))
        penalise_shortfall(-pt.sum(excess**2) / np.float64(2 * SHORTFALL_SD**2))
    return model


def _first_year(
    structure: Structure,
    defaults: Defaults,
    growth: Growth,
    curves: dict[str, Curves],
    mortality: Tensor,
) -> tuple[Tensor, Tensor]:
    """[age] mean log length, and the fishing mortality that came before."""
    stated, ages = structure.settings.initial_fishing_mortality, structure.ages.size
    setting = lognormal(defaults.mortality, 0.8) if stated is None else stated
    level = parameter("initial_fishing_mortality", setting)
    mean = growth.initial_mean(ages, pt.exp(-mortality - level))
    reference = curves[structure.reference_fleet]
    return mean, level * reference.shares(reference.row[:1], mean, growth.sd, ages, 0.0)[0]


def _recruits(
    structure: Structure,
    defaults: Defaults,
    growth: Growth,
    mean: Tensor,
    unfished: Tensor,
    fished: Tensor,
) -> Tensor:
    """[cohort]. The unfished stock has the first year's sizes."""
    allometry, cohorts = structure.settings.weight_at_length, structure.cohorts
    weight = mean_weights(mean, growth.sd, allometry.coefficient, allometry.exponent, pt)
    per_recruit = pt.sum(unfished * weight * structure.spawning_fraction[0])
    settings = RecruitmentSettings(kind="mean", **dict(structure.settings.recruitment))
    level = add_curve(settings, defaults.unfished_recruits, per_recruit).unfished_recruits
    # Ages fix the first year's numbers, and not how many each cohort had lost by then.
    usual = defaults.mortality * defaults.shares(structure.reference_fleet)
    spared = (pt.log(fished / unfished) + (np.cumsum(usual) - usual))[np.arange(usual.size)[::-1]]
    expected = pt.concatenate([spared, np.zeros(cohorts.size - usual.size)])
    typical = fed(defaults.recruits or 1.0, lambda x: defaults.recruits_for(x.removals) or 1.0)
    expected += pt.log(level * HEADROOM / typical)
    seen = cohort_sightings(
        structure.compositions,
        cohorts,
        structure.ages,
        lambda observed: observed.present(structure.compositions),
    )
    varies, covariate = np.ones(cohorts.size, dtype=bool), np.full(cohorts.size, np.nan)
    return level * add_multipliers(settings, varies, cohorts, covariate, seen, expected)


def _run(
    structure: Structure,
    growth: Growth,
    curves: dict[str, Curves],
    mortality: Tensor,
    numbers: Tensor,
    mean: Tensor,
) -> History:
    owners, allometry = structure.fishing_curves, structure.settings.weight_at_length
    given = Parameters(
        scalars=pt.stack([mortality, growth.slope, growth.strength]),
        intercept=growth.intercept,
        numbers=numbers,
        mean=pt.concatenate([mean, growth.recruit_mean[1:]]),
        sd=growth.sd,
        full=pt.stack([curves[name].full for name in owners], axis=1),
        width=pt.stack([curves[name].width for name in owners], axis=1),
        rate=pt.zeros(len(structure.fishing_fleets)),
    )
    known = Known(
        scalars=np.array([allometry.coefficient, allometry.exponent, structure.timing]),
        limits=np.array([curves[name].limits for name in owners]),
        removals=structure.removals,
    )
    rows = [owners.index(structure.owner(name)) for name in structure.fishing_fleets]
    sizes = structure.years.size, structure.ages.size, len(owners), len(rows)
    integers = [*sizes, *rows, *structure.in_numbers]

    def run(given: Parameters, known: Known) -> History:
        history = History(*DYNAMICS(given, history_shapes(*sizes), integers, known))
        feed_removals(history.numbers, known, known.removals, lambda observed: observed.removals)
        return history

    history = run(given, known)
    if not structure.data.assumes_fishing:
        return history
    given = given._replace(rate=_assumed_rates(structure, history, rows))
    removals = np.vstack([structure.removals[:-1], np.full(len(rows), np.nan)])
    return run(given, known._replace(removals=removals))


def _assumed_rates(structure: Structure, first: History, rows: list[int]) -> Tensor:
    """[fishing fleet] in the year in hand, from a history that is right until then."""
    data, share = structure.data, first.share[-2][np.array(rows)]
    stock = first.numbers[-2][None], first.weight[-2][None]

    def measure(rates: Tensor) -> Tensor:
        harvested = bounded_tensor(pt.sum(rates[:, None] * share, axis=0), pt)
        return quoted_fishing(data, structure.ages, instantaneous_rate(harvested, pt)[None], *stock)

    return assumed_rates(data, recent_rates(data, first.rate), measure, in_pulses=True)


def _unfished_numbers(structure: Structure, recruits: Tensor, mortality: Tensor) -> Tensor:
    """[year, age] from the same recruits, never fished."""
    years, ages = np.arange(structure.years.size), np.arange(structure.ages.size)
    numbers = recruits[years[:, None] + ages[::-1]] * pt.exp(-mortality * ages)
    entering = pt.set_subtensor(numbers[:, -1][0], numbers[0, -1] / -pt.expm1(-mortality))
    since = years[:, None] - years
    plus = pt.sum((since >= 0) * pt.exp(-mortality * np.abs(since)) * entering, axis=1)
    return pt.set_subtensor(numbers[:, -1], plus)


def _record_stock(selection: Selection, unfished: Tensor) -> None:
    structure, history = selection.structure, selection.history
    years = np.arange(structure.years.size)
    fecundity = history.weight * structure.spawning_fraction
    spawning = pt.sum(history.numbers * fecundity, axis=1)
    selected = selection.by_age(structure.reference_fleet, years, weighed=True)
    series = {
        "spawning_biomass": spawning,
        "exploitable_biomass": pt.sum(history.numbers * selected, axis=1),
        "depletion": spawning / pm.modelcontext(None)["unfished_spawning_biomass"],
        "recruitment": history.numbers[:, 0],
        "dynamic_unfished_spawning_biomass": pt.sum(unfished * fecundity, axis=1),
    }
    for name, value in series.items():
        pm.Deterministic(name, value, dims="year")
    detail("numbers_at_age", history.numbers[:, None], ("year", "sex", "age"))
    detail("final_unfished_numbers", unfished[-1][None], ("sex", "age"))
    stock, fishing = structure.data.stock, instantaneous_rate(history.harvested, pt)
    arrays = fishing, history.numbers[:-1], history.weight[:-1]
    record_mean_fishing(stock, structure.ages, *(array[:, None] for array in arrays))
    record_both_sexes(stock, spawning / structure.settings.female_fraction)


def _record_sizes(selection: Selection) -> None:
    structure, history = selection.structure, selection.history
    years, fleets = np.arange(structure.years.size), structure.fleets
    shares, weights = (
        pt.stack([selection.by_age(name, years, weighed) for name in fleets], axis=1)[:, :, None]
        for weighed in (False, True)
    )
    detail("selectivity", shares, ("year", "fleet", "sex", "age"))
    detail("fleet_weight", weights / shares, ("year", "fleet", "sex", "age"))
    detail("median_length", pt.exp(history.mean), ("year", "age"))
    detail("weight_at_age", history.weight, ("year", "age"))
    detail("length_sd_at_age", selection.sd, ("age",))
    curves = [selection.curves[name] for name in fleets]
    full = pt.stack([pt.maximum(one.full[one.row], one.limits[0]) for one in curves], axis=1)
    detail("full_length", pt.exp(full), ("year", "fleet"))
    width = pt.stack([one.width[one.row] for one in curves], axis=1)
    detail("selectivity_width", width, ("year", "fleet"))
    pm.Deterministic("growth_intercept", history.intercept, dims="fishing_year")


def _record_removals(selection: Selection, mortality: Tensor) -> None:
    structure, history = selection.structure, selection.history
    years, fleets = np.arange(structure.years.size - 1), structure.fishing_fleets
    shares, weights = (
        pt.stack([selection.by_age(name, years, weighed) for name in fleets], axis=1)
        for weighed in (False, True)
    )
    nominal = pt.sum(history.rate[:, :, None] * shares, axis=1)
    abundance = history.numbers[:-1] * pt.exp(-structure.timing * mortality)
    wanted = history.rate[:, :, None] * weights * abundance[:, None]
    taken = pt.sum(wanted * (history.harvested / (nominal + TINY))[:, None], axis=2)
    surveys = np.zeros((years.size, len(structure.surveys)))
    for name, value in (("fleet_removals", taken), ("fleet_harvest_rate", history.rate)):
        detail(name, pt.concatenate([value, surveys], axis=1), ("fishing_year", "fleet"))
    exploitable = pm.modelcontext(None)["exploitable_biomass"][:-1]
    pm.Deterministic("harvest_rate", taken.sum(axis=1) / (exploitable + TINY), dims="fishing_year")
    total = pt.where(np.array(structure.in_numbers), wanted.sum(axis=2), structure.removals).sum(1)
    shortfall = pt.max(
        ((total - taken.sum(axis=1)) / (total + TINY))[: structure.data.catch_years.size]
    )
    pm.Deterministic("removal_shortfall", pt.where(shortfall < ROUNDING, 0.0, shortfall))
