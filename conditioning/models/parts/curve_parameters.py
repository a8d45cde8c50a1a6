"""What a selectivity curve is laid over, and its parameters by year and sex."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.models.parts.defaults import DEVIATION_SD, CurveScale, curve_scale
from conditioning.models.parts.names import variable_name
from conditioning.models.parts.parameters import parameter
from conditioning.models.parts.timeline import Timeline
from conditioning.models.parts.varying import by_year
from conditioning.models.parts.yearly import Yearly, aligned, combined
from conditioning.settings.priors import Prior
from conditioning.settings.selectivity_base import POSITIONS, SelectivityCurve, Setting, is_additive
from conditioning.settings.varying import Varying, as_logarithm
from conditioning.support.arrays import Floats, Integers, Tensor


class LengthBins(NamedTuple):
    edges: Floats  # the lower ones
    middles: Floats
    oldest: Callable[[], Tensor]  # the first year's mean length of females of the plus age


@dataclass(frozen=True)
class SelectivityBasis:
    """What a curve is laid over, and what its default priors are scaled by."""

    years: Integers
    sexes: tuple[str, ...]
    ages: Integers
    length: Floats | None  # [year, sex, age], at which a curve by length is read without bins
    typical_age: float  # about where selection reaches a half
    sampled_years: Integers  # with a composition
    level_age: int  # where a free curve levels off, unless its settings say
    scale: CurveScale | None = None  # instead of the one that the fields above give
    timeline: Timeline | None = None  # for parameters that vary
    bins: LengthBins | None = None  # over which a curve by length lies
    named: dict[str, Yearly] = field(default_factory=dict)  # periods' curves that fleets share


class Shape(NamedTuple):
    row: Integers  # [year] of its parameters
    at: Callable[[Integers, Floats], Tensor]  # rows and places [row, sex, point] → curves


class Labels(NamedTuple):
    """Makes a fleet's parameters, with names such as `selectivity_peak_trawl`."""

    part: str
    fleet: str
    years: Integers
    timeline: Timeline | None

    def name(self, key: str) -> str:
        return variable_name(f"{self.part}_{key}" if key else self.part, self.fleet)

    def scalar(self, key: str, setting: float | Prior) -> Tensor:
        """A number is not recorded."""
        if isinstance(setting, Prior):
            return parameter(self.name(key), setting)
        return pt.as_tensor(np.float64(setting))

    def yearly(self, key: str, setting: Setting) -> Yearly:
        if not isinstance(setting, Varying):
            return Yearly.constant(self.scalar(key, setting), self.years.size)
        assert self.timeline is not None
        is_log = not {"log", "logit", "logits", "steps"}.isdisjoint(key.split("_"))
        return by_year(self.name(key), as_logarithm(setting) if is_log else setting, self.timeline)


def side_by_side(parts: Sequence[Yearly]) -> Yearly:
    """With a new axis after the row's."""
    return combined(lambda *values: pt.stack(values, axis=1), *parts)


class CurveParameters:
    """Makes each parameter of a curve as a `Yearly` [sex, element].

    Where the sexes select alike there is one of them.
    """

    def __init__(self, labels: Labels, curve: SelectivityCurve, basis: SelectivityBasis) -> None:
        self.labels, self.curve, self.basis = labels, curve, basis
        length, is_sampled = basis.length if curve.uses_length else None, basis.sampled_years.size
        self.scale = basis.scale or curve_scale(
            basis.ages, length, basis.typical_age, bool(is_sampled)
        )
        self.bins = basis.bins if curve.uses_length else None
        self.is_at_mean_length = curve.uses_length and self.bins is None
        differs = self.is_at_mean_length or (curve.differs_by_sex and not curve.ratio)
        self.sexes = basis.sexes if differs else basis.sexes[:1]
        self.before_offsets: dict[str, Yearly] = {}

    @property
    def points(self) -> Floats:
        """The ages, or the middles of the length bins."""
        return self.basis.ages.astype(float) if self.bins is None else self.bins.middles

    def single(self, name: str, default: Setting) -> Yearly:
        setting = getattr(self.curve, name, None)
        made = self.labels.yearly(name, default if setting is None else setting)
        self.before_offsets[name] = Yearly(made.values[:, None, None], made.row)
        return self.spread(name, Yearly(made.values[:, None], made.row))

    def listed(
        self,
        name: str,
        entries: Sequence[Setting | str],
        labels: Sequence[object],
        for_males: Sequence[Setting | str] | None = None,
    ) -> Yearly:
        def made(key: str, entries: Sequence[Setting | str], females: list[Yearly]) -> list[Yearly]:
            parts: list[Yearly] = []
            for at, (label, one) in enumerate(zip(labels, entries, strict=True)):
                if isinstance(one, str):
                    parts.append(parts[-1] if one == "previous" else females[at])
                else:
                    parts.append(self.labels.yearly(f"{key}_{label}", one))
            return parts

        females = made(name, entries, [])
        males = side_by_side(made(f"male_{name}", for_males, females)) if for_males else None
        return self.spread(name, side_by_side(females), len(females), males)

    def spread(
        self, name: str, base: Yearly, elements: int = 1, males: Yearly | None = None
    ) -> Yearly:
        """From [element], with the deviations of each period and the offsets of each sex."""
        additive = is_additive(name)
        varied, by_sex = self._variation(name, additive, elements), []
        for sex in self.sexes:
            value, offset_name = varied(males if males and sex == "male" else base), f"{sex}_{name}"
            if offset_name in self.curve.offsets:
                offset = self.labels.yearly(offset_name, self.curve.offsets[offset_name])
                offset = Yearly(offset.values[:, None], offset.row)
                offset = self._variation(offset_name, additive, 1)(offset)
                value = combined(pt.add if additive else pt.mul, value, offset)
            by_sex.append(value)
        return side_by_side(by_sex)

    def _variation(self, name: str, additive: bool, elements: int) -> Callable[[Yearly], Yearly]:
        curve, parts = self.curve, list[Yearly]()
        if name in curve.varying and (starts := _change_years(curve, self.basis)).size:
            relative, positional = DEVIATION_SD[curve.variation]
            default = positional * self.scale.span if name.endswith(POSITIONS) else relative
            sd = curve.varying[name] or default
            parts.append(self._changes(name, "", curve.variation, starts, sd, elements))
        if curve.annual_sd and name == curve.shape_parameters[0]:
            starts = _change_years(curve.model_copy(update={"variation": "annual"}), self.basis)
            if starts.size:
                parts.append(
                    self._changes(name, "annual_", "annual", starts, curve.annual_sd, elements)
                )
        if not parts:
            return lambda base: base
        whole = combined(pt.add, *parts) if len(parts) > 1 else parts[0]
        yearly = whole if additive else Yearly(pt.exp(whole.values), whole.row)
        return lambda base: combined(pt.add if additive else pt.mul, base, yearly)

    def _changes(
        self, name: str, prefix: str, kind: str, starts: Integers, sd: float | Prior, elements: int
    ) -> Yearly:
        """[element], with a deviation in each year of `starts`."""
        size = self.labels.scalar(f"{name}_{prefix}sd", sd)
        model, dimensions = pm.modelcontext(None), [self.labels.name(f"{prefix}year")]
        model.add_coord(dimensions[0], starts)
        if elements > 1:
            dimensions.append(self.labels.name("element"))
            model.add_coord(dimensions[1], range(elements))
        standard = pm.Normal(self.labels.name(f"{name}_{prefix}change"), dims=dimensions)
        changes = size * standard.reshape((starts.size, elements))
        if kind == "random-walk":
            changes = pt.cumsum(changes, axis=0)
        period = np.searchsorted(starts, self.basis.years, side="right")
        if kind == "annual":
            period = np.where(np.isin(self.basis.years, starts), period, 0)
        return Yearly(pt.concatenate([np.zeros((1, elements)), changes]), period)


def over_points(function: Callable[..., Tensor], *parts: Yearly) -> Shape:
    """A curve that lies over all the ages or bins at once, from its parameters [row, sex, ...]."""
    values, row = aligned(*parts)
    curves = function(*values)
    return Shape(row, lambda rows, places: curves[rows])


def _change_years(curve: SelectivityCurve, basis: SelectivityBasis) -> Integers:
    """The years that have a deviation of their own."""
    fished = basis.years[:-1]
    if curve.is_constant or curve.blocks:
        return np.intersect1d(fished[1:], curve.blocks).astype(np.int64)
    sampled = basis.sampled_years if basis.sampled_years.size else fished
    first, last = curve.years or (sampled.min() + (curve.variation == "random-walk"), sampled.max())
    return fished[(fished >= first) & (fished <= last)]
