"""The stock-recruit curve in each year, and each cohort's multiplier on it."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.dynamics.shaped_curves import segmented_steepness, survivorship_steepness
from conditioning.dynamics.stock_recruit import curve_named, recruits_on_curve_of
from conditioning.dynamics.survivorship import survivorship_by_sex
from conditioning.models.age_structured import defaults
from conditioning.models.age_structured.biology import Biology
from conditioning.models.age_structured.cohorts import Multipliers, add_cohorts
from conditioning.models.age_structured.recruitment_walk import add_recruitment_walk
from conditioning.models.age_structured.structure import Structure
from conditioning.models.age_structured.unreported import true_over_tabled
from conditioning.models.parts.parameters import parameter
from conditioning.models.parts.recruitment import StockRecruitParameters
from conditioning.models.parts.varying import with_ends
from conditioning.models.parts.yearly import Yearly, aligned
from conditioning.settings.varying import Varying
from conditioning.support.arrays import Integers, Tensor

FEWEST = 1e-4  # of R0: the recruits of an initial equilibrium that the curve cannot sustain


@dataclass(frozen=True)
class Recruits:
    kind: str
    curve: Tensor  # [year of recruitment, column], as `stock_recruit` names the columns
    multipliers: Tensor  # [cohort] on the curve, or on `initial_recruits` if spawned earlier
    unfished_recruits: Tensor
    unfished_spawning: Tensor
    initial_ratio: Tensor  # the part of their multipliers that all earlier cohorts share
    initial: StockRecruitParameters  # the curve before the first year
    starts_on_curve: bool

    @property
    def code(self) -> int:
        return curve_named(self.kind).code

    def on_curve(self, position: int, spawning: Tensor) -> Tensor:
        """Mean recruitment in the year at this position, as `recruits_on_curve` gives it."""
        return recruits_on_curve_of(self.kind, spawning, self.curve[position], pt)

    def initial_recruits(self, spawning_ratio: Tensor) -> Tensor:
        """In the equilibrium before the first year, which has this spawning potential ratio."""
        initial = self.initial
        if not self.starts_on_curve:
            return initial.unfished_recruits
        form = spawning_ratio, initial.steepness, initial.shape
        lasting = curve_named(self.kind).equilibrium(self.unfished_recruits, *form, pt)
        return pt.maximum(lasting, FEWEST * self.unfished_recruits)


@dataclass(frozen=True)
class Curve:
    """The curve's settings as variables, from the year before the first to a projected year."""

    structure: Structure
    stated: tuple[Yearly, Yearly, Yearly]  # R0 at settlement, the curve's strength, and its shape
    gain: Tensor  # recruits at the start of the year, for each one at settlement
    base: StockRecruitParameters  # before any change over time

    def at(self, positions: Integers | int, per_recruit: Tensor) -> StockRecruitParameters:
        recruits, strength, shape = (one.at(positions) for one in self.stated)
        steepness = _steepness(self.structure, strength, shape, per_recruit * self.gain)
        recruits = recruits * self.gain
        return StockRecruitParameters(
            self.base.kind, recruits, recruits * per_recruit, steepness, shape
        )


def spawning_per_recruit(
    sex_shares: Tensor, total: Tensor, before: Tensor, fecundity: Tensor
) -> Tensor:
    """Under the mortality `total` [sex, age], of which `before` precedes spawning."""
    alive = survivorship_by_sex(sex_shares, total, pt)
    return pt.sum((alive * pt.exp(-before))[0] * fecundity[0])


def _unfished_per_recruit(
    structure: Structure, sex_shares: Tensor, natural: Tensor, fecundity: Tensor
) -> Tensor:
    before = structure.unfished_before_spawning.mortality * natural
    return spawning_per_recruit(sex_shares, natural, before, fecundity)


def _level(structure: Structure, name: str) -> Yearly:
    settings, model = structure.settings.recruitment, pm.modelcontext(None)
    if settings.is_walk:
        return Yearly.constant(model[name], structure.years.size + 2)
    scale = settings.unfished_recruits
    if scale is None and (raised := true_over_tabled(structure)) is not None:
        # The default prior is scaled to the tabled removals.
        tabled = parameter(f"{name}_unit", defaults.unfished_recruits(structure))
        return Yearly.constant(pm.Deterministic(name, tabled * raised), structure.years.size + 2)
    scale = scale if isinstance(scale, Varying) else defaults.unfished_recruits(structure)
    return with_ends(name, scale, structure.timeline)


def add_unfished(
    structure: Structure, sex_shares: Tensor, natural: Tensor, fecundity: Tensor
) -> Curve:
    """From the unfished stock's biology [sex, age]."""
    settings, model = structure.settings.recruitment, pm.modelcontext(None)
    per_recruit = _unfished_per_recruit(structure, sex_shares, natural, fecundity)
    name = "unfished_settlers" if settings.settlement else "unfished_recruits"
    level, gain = _level(structure, name), pt.as_tensor(np.float64(1))
    if settings.settlement:
        gain = 1 / pt.sum(sex_shares * pt.exp(-settings.settlement * natural[:, 0]))
        pm.Deterministic("unfished_recruits", model[name] * gain)
    recruits = model["unfished_recruits"]
    spawning = pm.Deterministic("unfished_spawning_biomass", recruits * per_recruit)
    key, setting = settings.strength
    strength = with_ends(key, setting, structure.timeline)
    shape, base_shape = Yearly.constant(1.0, level.row.size), 1.0
    if (setting_of_shape := settings.shape_or_default) is not None:
        shape = with_ends("recruitment_shape", setting_of_shape, structure.timeline)
        base_shape = model["recruitment_shape"]
    if key != "steepness":
        derived = _steepness(structure, model[key], base_shape, per_recruit * gain)
        pm.Deterministic("steepness", derived)
    base = StockRecruitParameters(
        settings.curve, recruits, spawning, model["steepness"], base_shape
    )
    return Curve(structure, (level, strength, shape), gain, base)


def _steepness(
    structure: Structure, strength: Tensor, shape: Tensor, per_settler: Tensor
) -> Tensor:
    settings = structure.settings.recruitment
    if settings.kind == "survivorship":
        return survivorship_steepness(strength, settings.offspring * per_settler, shape, pt)
    return segmented_steepness(strength, shape) if settings.kind == "segmented" else strength


def add_recruits(structure: Structure, biology: Biology) -> Recruits:
    settings, natural = structure.settings.recruitment, biology.unfished_mortality
    walk = add_recruitment_walk(structure) if settings.is_walk else None
    curve = add_unfished(structure, biology.sex_shares, natural, biology.unfished_fecundity)
    base, per_recruit = curve.base, _anchors(structure, biology, curve)
    spawned = np.maximum(np.arange(structure.years.size) - structure.recruitment_lag, -1) + 1
    yearly = curve.at(spawned, per_recruit[spawned])
    cohorts = walk or add_cohorts(structure, base, natural)
    if settings.curve_varies:
        last = curve.at(-1, per_recruit[-1])
        for name in ("unfished_recruits", "unfished_spawning", "steepness", "shape"):
            pm.Deterministic(f"projected_{name}", getattr(last, name))
    multipliers = _settling(structure, biology, cohorts)
    most = pt.zeros(spawned.size)
    if settings.offspring:
        young = pm.Deterministic("offspring", settings.offspring * curve.gain)
        most = young / multipliers[-spawned.size :]
    columns = yearly.unfished_recruits, yearly.unfished_spawning, yearly.steepness, yearly.shape
    added = np.full(spawned.size, settings.added_spawning)
    is_level = np.isin(structure.years, list(settings.multiples)).astype(float)
    return Recruits(
        kind=base.kind,
        curve=pt.stack([*columns, most, added, is_level], axis=1),
        multipliers=multipliers,
        unfished_recruits=base.unfished_recruits,
        unfished_spawning=base.unfished_spawning,
        initial_ratio=cohorts.initial_ratio,
        initial=curve.at(0, per_recruit[0]),
        starts_on_curve=structure.settings.initial.on_curve,
    )


def _anchors(structure: Structure, biology: Biology, curve: Curve) -> Tensor:
    """Unfished spawning per recruit, in `curve`'s years. A curve that changes is anchored to the
    biology of the year in which it does."""
    row, unfished = aligned(*curve.stated)[1], curve.base.unfished_spawning
    places = np.arange(row.size)
    changed = np.maximum.accumulate(np.where(np.append(False, row[1:] != row[:-1]), places, 0))
    (mortality, fecundity), own = aligned(biology.usual_mortality, biology.fecundity)
    rows = np.where(changed > 0, own[np.clip(changed - 1, 0, own.size - 1)], -1)
    used, row_of = np.unique(rows if own.any() else 0 * rows - 1, return_inverse=True)
    anchors = [
        _unfished_per_recruit(structure, biology.sex_shares, mortality[one], fecundity[one])
        if one >= 0
        else unfished / curve.base.unfished_recruits
        for one in used
    ]
    return pt.stack(anchors)[row_of]


def _settling(structure: Structure, biology: Biology, cohorts: Multipliers) -> Tensor:
    """[cohort] with the change in their mortality before they settle."""
    if not (settlement := structure.settings.recruitment.settlement):
        return cohorts.multipliers
    years = np.maximum(structure.cohorts - structure.years[0], 0)
    excess = biology.mortality.at(years)[:, 0, 0] - biology.unfished_mortality[0, 0]
    return cohorts.multipliers * pt.exp(settlement * excess)
