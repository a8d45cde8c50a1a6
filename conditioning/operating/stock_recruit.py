"""Each replicate's stock-recruit curve: the fit's own, or one drawn given its own series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from conditioning.dynamics.stock_recruit import (
    at_most,
    curve_named,
    hockey_stick,
    hockey_stick_equilibrium,
    relative_recruits,
)
from conditioning.models.stocks.regression import prior_grid, regress, segmented_regression
from conditioning.models.stocks.stocks import RecruitedStock
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.operating.randomness import Randomness
from conditioning.reference_points.equilibrium import curve_recruits, recruit_numbers
from conditioning.reference_points.per_recruit import per_recruit_of
from conditioning.settings.priors import Prior
from conditioning.settings.recruitment import STEEPNESS
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import InputError, Problem

STEEPNESS_POINTS = 48
FEWEST_PAIRS = 5


@dataclass(frozen=True, kw_only=True)
class RecruitmentProcess:
    """Mean recruitment, and lognormal AR(1) deviations from it. Arrays are [replicate].

    The curve passes through (`spawning`, `recruits`). A hockey stick's ceiling is `recruits`, and
    it gets there at 1 / (5 * steepness) of `spawning`.
    """

    kind: str
    recruits: Floats
    spawning: Floats
    steepness: Floats
    sd: Floats
    autocorrelation: Floats
    deviation: Floats  # the last, in standard deviations
    lag: int
    curve_shape: Floats | None = None  # the third parameter of a fitted curve that has one
    offspring: Floats | None = None  # the most recruits for each unit of spawners

    def __post_init__(self) -> None:
        if self.kind != "hockey-stick":
            curve_named(self.kind)

    def recruitment(self, spawning: Floats, multiplier: Floats) -> Floats:
        """`multiplier` is the environment's, which moves only the ceiling of a hockey stick."""
        if self.kind == "hockey-stick":
            return hockey_stick(spawning, self.recruits, self.spawning, self.steepness, multiplier)
        recruits = self.recruits * self.shape(spawning) * multiplier
        if self.offspring is None or self.kind != "survivorship":
            return recruits
        return at_most(recruits, self.offspring * spawning)

    def shape(self, spawning: Floats) -> Floats:
        """What a deviation multiplies, over `recruits`. For a hockey stick that is its ceiling."""
        kind = "mean" if self.kind == "hockey-stick" else self.kind
        return relative_recruits(kind, spawning / self.spawning, self.steepness, self.curve_shape)

    def equilibrium(self, spawning_per_recruit: Floats, rows: Integers) -> Floats:
        """For these replicates, the recruitment that replaces itself, or 0 where none does."""
        if self.kind == "hockey-stick":
            own = self.recruits[rows], self.spawning[rows], self.steepness[rows]
            return hockey_stick_equilibrium(spawning_per_recruit, *own)
        recruits = curve_recruits(
            self.kind, self.recruits, self.spawning, self.steepness, self.curve_shape
        )
        return recruits(spawning_per_recruit, rows)


def condition_curve(
    stocks: Sequence[RecruitedStock],
    settings: FutureRecruitment,
    randomness: Randomness,
    stated: bool = False,
) -> RecruitmentProcess:
    """The curve of one area, or of several that spawn together, before any pre-recruit bycatch."""
    own = fitted_curve(stocks, settings)
    kind = settings.kind or ("beverton-holt" if own.kind == "mean" or stated else "fitted")
    if stated:
        curve = replace(own, kind=kind)
    elif kind == "fitted":
        curve = own
        if settings.steepness is not None:
            curve = replace(own, kind="beverton-holt" if own.kind == "mean" else own.kind)
    else:
        curve = _drawn_curve(stocks, replace(own, kind=kind), settings, randomness)
    # A stated value describes the stock, so it is the same in each area of a replicate.
    names = ["sd", "autocorrelation", *(["steepness"] if stated or kind == "fitted" else [])]
    given = {
        name: randomness.parameter(("recruitment", name), value)
        for name in names
        if (value := getattr(settings, name)) is not None
    }
    return replace(curve, **given)  # type: ignore[arg-type]


def fitted_curve(
    stocks: Sequence[RecruitedStock], settings: FutureRecruitment
) -> RecruitmentProcess:
    """Areas add their unfished levels, and average the rest by their recruits."""
    fits = [stock.fitted_recruitment for stock in stocks]
    recruits = np.array([fit.unfished_recruits for fit in fits])

    def mean(values: list[Floats]) -> Floats:
        return np.average(values, axis=0, weights=recruits)

    def optional(values: list[Floats | None]) -> Floats | None:
        given = [one for one in values if one is not None]
        return mean(given) if len(given) == len(values) else values[0]

    lag = round(float(np.mean([stock.recruitment_lag for stock in stocks])))
    return RecruitmentProcess(
        kind=fits[0].kind,
        recruits=recruits.sum(axis=0) / (1 - settings.past_bycatch),
        spawning=np.sum([fit.unfished_spawning_biomass for fit in fits], axis=0),
        steepness=mean([fit.steepness for fit in fits]),
        sd=mean([fit.sd for fit in fits]),
        autocorrelation=mean([fit.autocorrelation for fit in fits]),
        deviation=mean([fit.last_deviation / np.maximum(fit.sd, 1e-12) for fit in fits]),
        lag=lag if settings.lag is None else settings.lag,
        curve_shape=optional([fit.shape for fit in fits]),
        offspring=optional([fit.offspring for fit in fits]),
    )


def unfished_per_recruit(stock: RecruitedStock) -> Floats:
    """Spawning biomass at today's sizes, for each unit of the stock's recruitment."""
    each = recruit_numbers(stock, np.ones(len(stock.draws)))
    return each * per_recruit_of(stock).unfished().spawning


def _drawn_curve(
    stocks: Sequence[RecruitedStock],
    centre: RecruitmentProcess,
    settings: FutureRecruitment,
    randomness: Randomness,
) -> RecruitmentProcess:
    years = min(len(stock.years) for stock in stocks)
    pairs = years - centre.lag
    if pairs < FEWEST_PAIRS:
        message = (
            f"{years} years and a lag of {centre.lag} are too few to draw a recruitment curve."
        )
        remedy = 'Set the operating model\'s recruitment.kind to "fitted", or shorten its lag.'
        raise InputError(Problem("", "operating_models", message, remedy))
    spawning = np.sum([stock.spawning_biomass[:, -years:] for stock in stocks], axis=0)[:, :pairs]
    recruits = np.sum([stock.recruitment[:, -years:] for stock in stocks], axis=0)
    # The priors are anchored where past mean recruitment would take an unfished stock of today's
    # sizes. The fit's unfished biomass may be for sizes long gone, far from any observed stock.
    restored = 1 / (1 - settings.past_bycatch)
    usual = [restored * stock.recruitment[:, -years:].mean(axis=1) for stock in stocks]
    unfished = [mean * unfished_per_recruit(one) for one, mean in zip(stocks, usual, strict=True)]
    key = ("stock-recruit", *(stock.area for stock in stocks))
    centre = replace(centre, recruits=np.sum(usual, axis=0), spawning=np.sum(unfished, axis=0))
    numbers = randomness.uniform((*key, "shape"), (2,)), randomness.normal((*key, "height"))
    curve = draw_curve(spawning, restored * recruits, centre, settings.steepness, *numbers)
    if curve.kind == "ricker" and settings.steepness is None:
        return _ricker_from_unfished(curve, centre.spawning / centre.recruits)
    return curve


def _ricker_from_unfished(curve: RecruitmentProcess, per_recruit: Floats) -> RecruitmentProcess:
    """The same curve, described from where it replaces itself without fishing, so that its
    steepness has the usual meaning whichever anchor it had. One that never does stays as it is."""
    decline = 1.25 * np.log(5 * curve.steepness)  # of log recruits per spawner, up to the anchor
    surplus = decline + np.log(per_recruit * curve.recruits / curve.spawning)
    lasts = surplus > 0
    spawning = np.where(lasts, curve.spawning * surplus / decline, curve.spawning)
    return replace(
        curve,
        spawning=spawning,
        recruits=np.where(lasts, spawning / per_recruit, curve.recruits),
        steepness=np.where(lasts, np.exp(surplus / 1.25) / 5, curve.steepness),
    )


def draw_curve(
    spawning: Floats,
    recruits: Floats,
    centre: RecruitmentProcess,
    steepness: float | Prior | None,
    uniform: Floats,
    normal: Floats,
) -> RecruitmentProcess:
    """One draw from the posterior given each replicate's series [replicate, year].

    The series end together, and the first recruits may have no spawners on record. Those count
    only towards a level that does not depend on spawners. Steepness lies on a grid of equal prior
    mass. `centre` gives the kind, and the point that anchors the priors.
    """
    depletion = np.maximum(spawning / centre.spawning[:, None], 1e-12)
    relative = np.maximum(recruits / centre.recruits[:, None], 1e-12)
    paired = relative[:, -depletion.shape[1] :]
    if centre.kind == "segmented":
        breakpoint, found = segmented_regression(depletion, paired, uniform, normal)
        centre = replace(centre, steepness=1 / (5 * breakpoint), curve_shape=0 * breakpoint)
    elif centre.kind in STEEPNESS:
        shapes = prior_grid(steepness or STEEPNESS[centre.kind].drawn, STEEPNESS_POINTS)
        anchors = _anchors(centre.kind, depletion, is_stated=steepness is not None)
        status = depletion[:, None, None] / anchors[..., None, None]
        curves = relative_recruits(centre.kind, status, shapes[:, None])
        curves = np.maximum(curves.reshape(len(paired), -1, paired.shape[1]), 1e-300)
        found = regress(np.log(paired[:, None] / curves), uniform, normal)
        anchor, shape = np.divmod(found.shape, shapes.size)
        spawning = centre.spawning * anchors[np.arange(anchor.size), anchor]
        centre = replace(centre, steepness=shapes[shape], spawning=spawning)
    else:
        found = regress(np.log(relative[:, None]), uniform, normal)
        steepest = (paired / depletion).max(axis=1) / (5 * found.height)
        level = np.ones_like(steepest)
        centre = replace(centre, steepness=steepest if centre.kind == "hockey-stick" else level)
    return replace(
        centre,
        recruits=centre.recruits * found.height,
        sd=found.sd,
        autocorrelation=found.autocorrelation,
        deviation=found.deviation,
    )


def _anchors(kind: str, depletion: Floats, is_stated: bool) -> Floats:
    """[replicate, anchor] the equally likely depletions from which steepness is measured.

    From the unfished stock, the default prior puts a Ricker's peak above 30% of it. If a stock
    has stayed below that, every curve would climb through the record and on beyond it, whatever
    the recruits did. So half of the prior is measured from the most spawners on record.
    """
    unfished = np.ones(len(depletion))
    if kind != "ricker" or is_stated:
        return unfished[:, None]
    return np.column_stack([unfished, np.minimum(depletion.max(axis=1), 1)])
