"""A fleet's selectivity by year, sex and age, from its settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.dynamics.selectivity import free_by_age, knot_weights
from conditioning.dynamics.selectivity_kernels import (
    double_normal_adjoint,
    double_normal_rows,
    logistic_adjoint,
    logistic_rows,
)
from conditioning.engine.kernel import Kernel
from conditioning.models.parts.defaults import CurveScale, curve_scale
from conditioning.models.parts.names import variable_name
from conditioning.models.parts.parameters import parameter
from conditioning.settings.priors import Prior, central_value, lognormal, normal
from conditioning.settings.selectivity import (
    ADDITIVE,
    DoubleNormal,
    Flat,
    FreeByAge,
    LengthLinear,
    Logistic,
    SelectivityCurve,
)
from conditioning.support.arrays import Floats, Integers, Tensor

LOGISTIC = Kernel(logistic_rows, logistic_adjoint)
DOUBLE_NORMAL = Kernel(double_normal_rows, double_normal_adjoint)
STEP_PRIOR = normal(0, 1.5)
LENGTH_KNOTS = 61  # at which a smooth curve in length is handed to projections
# The default sd of deviations in a log or a step, and in a position as a share of its range.
DEVIATION_SD = {"blocks": (0.3, 0.1), "random-walk": (0.05, 0.01), "annual": (0.2, 0.04)}


@dataclass(frozen=True)
class SelectivityBasis:
    """What a curve is laid over, and what its default priors are scaled by."""

    years: Integers
    sexes: tuple[str, ...]
    ages: Integers
    length: Floats | None  # [year, sex, age]
    typical_age: float  # about where selection reaches a half
    sampled_years: Integers  # with an age composition
    level_age: int  # where a free curve levels off, unless its settings say
    scale: CurveScale | None = None  # instead of the one that the fields above give


@dataclass(frozen=True)
class FleetSelectivity:
    curves: Tensor  # [row, sex, age]; years that select alike share a row
    row: Integers  # [year]
    at_length: tuple[Floats, Tensor] | None = None  # knots, and the last year's [sex, knot]
    of_lengths: Callable[[int, Floats], Tensor] | None = None  # a year's position → [sex, length]


def fleet_selectivity(
    fleet: str, curve: SelectivityCurve, basis: SelectivityBasis
) -> FleetSelectivity:
    """Add the curve's parameters to the model being built."""
    parameters = _Parameters(fleet, curve, basis)
    period = parameters.period
    shape = _shape(curve, parameters)
    if curve.uses_length:
        assert basis.length is not None
        places = basis.length
    else:
        places = np.broadcast_to(basis.ages, (period.size, len(basis.sexes), basis.ages.size))
    described = np.column_stack([period, places.reshape(period.size, -1)])
    _, firsts, row = np.unique(described, axis=0, return_index=True, return_inverse=True)
    curves = shape(period[firsts], places[firsts].astype(float))

    def in_year(year: int, lengths: Floats) -> Tensor:
        return shape(period[[year]], np.tile(lengths, (1, len(basis.sexes), 1)))[0]

    selected, of_lengths = curve.selects(basis.ages), in_year if curve.uses_length else None
    if not selected.all():
        return FleetSelectivity(pt.where(selected, curves, 0.0), row.ravel(), None, of_lengths)
    if not curve.uses_length:
        return FleetSelectivity(curves, row.ravel())
    knots = np.linspace(0, 1.5 * places.max(), LENGTH_KNOTS)
    knots = np.array(curve.lengths) if isinstance(curve, LengthLinear) else knots
    return FleetSelectivity(curves, row.ravel(), (knots, in_year(-1, knots)), of_lengths)


class _Parameters:
    """Makes each parameter of a curve as an array [period, sex, element]."""

    def __init__(self, fleet: str, curve: SelectivityCurve, basis: SelectivityBasis) -> None:
        self.fleet, self.curve, self.basis = fleet, curve, basis
        self.starts = _change_years(curve, basis)
        self.period = np.searchsorted(self.starts, basis.years, side="right")
        if curve.variation == "annual":
            self.period = np.where(np.isin(basis.years, self.starts), self.period, 0)
        length, is_sampled = basis.length if curve.uses_length else None, basis.sampled_years.size
        self.scale = basis.scale or curve_scale(
            basis.ages, length, basis.typical_age, bool(is_sampled)
        )

    def single(self, name: str, default: float | Prior) -> Tensor:
        setting = getattr(self.curve, name, None)
        return self.spread(name, self.made(name, default if setting is None else setting)[None])

    def listed(self, name: str, settings: tuple[float | Prior, ...], labels: list[str]) -> Tensor:
        made = [self.made(f"{name}_{at}", one) for at, one in zip(labels, settings, strict=True)]
        return self.spread(name, pt.stack(made), len(made))

    def correlated(self, curve: LengthLinear) -> Tensor:
        """Values whose lognormal priors are joint."""
        priors = {at: one for at, one in enumerate(curve.values) if isinstance(one, Prior)}
        medians = pt.as_tensor(np.array([central_value(one) for one in curve.values]))
        sds = np.array([one.sd for one in priors.values()], dtype=float)
        factor = np.zeros((len(curve.values), len(priors)))
        factor[list(priors)] = sds[:, None] * np.linalg.cholesky(np.array(curve.correlation))
        standard = pm.Normal(variable_name("selectivity_scores", self.fleet), shape=len(priors))
        values = medians * pt.exp(pt.dot(factor, standard))
        for at in priors:
            pm.Deterministic(variable_name(f"selectivity_values_{at}", self.fleet), values[at])
        return self.spread("values", values, len(curve.values))

    def made(self, name: str, setting: float | Prior) -> Tensor:
        if not isinstance(setting, Prior):
            return pt.as_tensor(np.float64(setting))
        return parameter(variable_name(f"selectivity_{name}", self.fleet), setting)

    def spread(self, name: str, base: Tensor, elements: int = 1) -> Tensor:
        """From [element], with the deviations of each period and the offsets of each sex."""
        shape = (self.starts.size + 1, elements)
        shared = self._varied(name, pt.broadcast_to(base, shape), name in ADDITIVE, elements)
        by_sex = []
        for sex in self.basis.sexes:
            offset_name = f"{sex}_{name}"
            if offset_name not in self.curve.offsets:
                by_sex.append(shared)
                continue
            offset = self.made(offset_name, self.curve.offsets[offset_name])
            offset = self._varied(offset_name, offset, name in ADDITIVE, 1)
            by_sex.append(shared + offset if name in ADDITIVE else shared * offset)
        return pt.stack(by_sex, axis=1)

    def _varied(self, name: str, base: Tensor, additive: bool, elements: int) -> Tensor:
        if name not in self.curve.varying or not self.starts.size:
            return base
        relative, positional = DEVIATION_SD[self.curve.variation]
        default = positional * self.scale.span if additive and "steps" not in name else relative
        sd = self.made(f"{name}_sd", self.curve.varying[name] or default)
        model = pm.modelcontext(None)
        dimensions = [variable_name("selectivity_year", self.fleet)]
        model.add_coord(dimensions[0], self.starts)
        if elements > 1:
            dimensions.append(variable_name("selectivity_element", self.fleet))
            model.add_coord(dimensions[1], range(elements))
        label = variable_name(f"selectivity_{name}_change", self.fleet)
        changes = sd * pm.Normal(label, dims=dimensions).reshape((self.starts.size, elements))
        if self.curve.variation == "random-walk":
            changes = pt.cumsum(changes, axis=0)
        changes = pt.concatenate([np.zeros((1, elements)), changes])
        return base + changes if additive else base * pt.exp(changes)


def _change_years(curve: SelectivityCurve, basis: SelectivityBasis) -> Integers:
    """The years that have a deviation of their own."""
    fished = basis.years[:-1]
    if curve.is_constant or curve.blocks:
        return np.intersect1d(fished[1:], curve.blocks).astype(np.int64)
    sampled = basis.sampled_years if basis.sampled_years.size else fished
    first, last = curve.years or (sampled.min() + (curve.variation == "random-walk"), sampled.max())
    return fished[(fished >= first) & (fished <= last)]


Shape = Callable[[Integers, Floats], Tensor]  # periods [row] and places [row, sex, point] → curves


def _shape(curve: SelectivityCurve, parameters: _Parameters) -> Shape:
    if type(curve) not in SHAPES:
        raise TypeError(f"a {type(curve).__name__} selectivity has no shape: add it to SHAPES")
    return SHAPES[type(curve)](curve, parameters, parameters.single("scale", 1.0))


def _logistic(curve: Logistic, parameters: _Parameters, scale: Tensor) -> Shape:
    centre, span, doubt = parameters.scale
    defaults = {"midpoint": normal(centre, doubt), "width": lognormal(0.15 * span, 0.6)}
    return _from_kernel(LOGISTIC, defaults, parameters, scale)


def _double_normal(curve: DoubleNormal, parameters: _Parameters, scale: Tensor) -> Shape:
    centre, span, doubt = parameters.scale
    defaults: dict[str, float | Prior] = {
        "peak": normal(centre + 0.12 * span, doubt),
        "ascending_width": lognormal(0.1 * span, 0.6),
        "descending_width": 1.0 if curve.is_flat_topped else lognormal(0.4 * span, 0.6),
        **dict.fromkeys(("plateau", "initial", "final"), 0.0),
    }
    return _from_kernel(DOUBLE_NORMAL, defaults, parameters, scale)


def _from_kernel(
    kernel: Kernel, defaults: Mapping[str, float | Prior], parameters: _Parameters, scale: Tensor
) -> Shape:
    """`defaults` name the kernel's parameters, in its order."""
    columns = [parameters.single(name, default) for name, default in defaults.items()]
    table = pt.concatenate([*columns, scale], axis=2)

    def evaluated(periods: Integers, places: Floats) -> Tensor:
        sizes = (places.shape[0] * places.shape[1], places.shape[2])
        return kernel([table[periods]], [places.shape], sizes, [places], places.size)[0]

    return evaluated


def _length_linear(curve: LengthLinear, parameters: _Parameters, scale: Tensor) -> Shape:
    labels = [str(knot) for knot in range(len(curve.lengths))]
    if curve.correlation:
        values = parameters.correlated(curve) * scale
    else:
        values = parameters.listed("values", curve.values, labels) * scale

    def interpolated(periods: Integers, places: Floats) -> Tensor:
        return (values[periods][:, :, None, :] * knot_weights(places, curve.lengths)).sum(axis=-1)

    return interpolated


def _free(curve: FreeByAge, parameters: _Parameters, scale: Tensor) -> Shape:
    ages = parameters.basis.ages
    first, flat = curve.free_ages(int(ages[0]), int(ages[-1]), parameters.basis.level_age)
    by_age = pt.ones((1, 1, ages.size))
    if flat != first:
        steps = STEP_PRIOR if curve.steps is None else curve.steps
        steps = steps if isinstance(steps, tuple) else (steps,) * (flat - first)
        labels = [str(age) for age in range(first + 1, flat + 1)]
        full = int(np.clip(flat if curve.full_age is None else curve.full_age, first, flat)) - first
        curves = free_by_age(parameters.listed("steps", steps, labels), full, pt)
        by_age = curves[:, :, np.clip(ages, first, flat) - first]
    return lambda periods, places: (by_age * scale)[periods]


def _flat(curve: Flat, parameters: _Parameters, scale: Tensor) -> Shape:
    return lambda periods, places: scale[periods] * np.ones(places.shape)


# Each makes its curve's parameters, with their default priors, and lays the curve over places.
SHAPES: dict[type[SelectivityCurve], Callable[[Any, _Parameters, Tensor], Shape]] = {
    Logistic: _logistic,
    DoubleNormal: _double_normal,
    LengthLinear: _length_linear,
    FreeByAge: _free,
    Flat: _flat,
}
