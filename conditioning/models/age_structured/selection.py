"""What each fleet selects, keeps and kills, by age and by length."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from conditioning.data.biology import biology_at_age
from conditioning.dynamics.retention import dead_share
from conditioning.models.age_structured import curve_defaults
from conditioning.models.age_structured.biology import Biology
from conditioning.models.age_structured.curves import (
    FIRST,
    Slot,
    curve_in,
    has_tabled,
    inherited,
    keeps_nothing,
    retains_by_length,
    retention_curves,
    selects,
    sharing,
    slots_of,
    used_slots,
)
from conditioning.models.age_structured.fleet_states import FleetStates, add_fleet_states, shape_of
from conditioning.models.age_structured.schedules import Products
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts import retention
from conditioning.models.parts.curve_adjustments import adjusted
from conditioning.models.parts.curve_parameters import Labels, LengthBins, SelectivityBasis
from conditioning.models.parts.names import variable_name
from conditioning.models.parts.parameters import detail
from conditioning.models.parts.processes import Process
from conditioning.models.parts.selectivity import FleetSelectivity, fleet_selectivity
from conditioning.models.parts.yearly import Yearly, combined
from conditioning.settings.fleets import index_series
from conditioning.settings.retention import limits_by_year
from conditioning.settings.selectivity import SelectivityCurve, Shared
from conditioning.support.arrays import Floats

Part = Literal["all", "retained", "discarded", "dead"]


@dataclass(frozen=True, eq=False)
class Selection:
    """Retention and discard mortality lie over length if `retains_by_length`, or else over age."""

    fleet: str
    products: Products
    by_age: Yearly  # [sex, age]
    by_length: Yearly | None = None  # [sex, length]
    retention: Yearly | None = None  # None if every fish is kept
    discard_mortality: Yearly | None = None  # None if every discard dies
    retains_by_length: bool = False
    catch_ignores_length: bool = False
    counted: Yearly | None = None  # [1, age] 1 where its landings and discards are counted
    discard_weight: Yearly | None = None  # [sex, age], where it is not that of the landings
    walk: Process | None = None  # of its log F at age, of which `by_age` is the shape
    effects: Process | None = None  # which `by_age` has
    usual_by_age: Yearly | None = None  # without those, if they differ by year
    kept: Yearly | None = None  # `retention` without any size limit

    def factors(self, part: Part) -> tuple[Yearly, Yearly | None]:
        """[sex, age] and [sex, length], whose product is the selection at an age and a length."""
        times, share = self.products.times, self._share(part)
        by_age = times(self.counted if part in ("retained", "discarded") else None, self.by_age)
        if share is None:
            return by_age, self.by_length
        if self.retains_by_length:
            return by_age, times(self.by_length, share)
        return times(by_age, share), self.by_length

    def at_age(self, part: Part, timing: float, weighed: bool = False) -> Yearly:
        """[sex, age] averaged over length at age, and times weight if `weighed`.

        Tabled weights are those of the fish that are met, whatever their lengths.
        """
        products, biology = self.products, self.products.biology
        if weighed and self.discard_weight is not None and part != "retained":
            return self._with_discard_weight(part, timing, self.discard_weight)
        by_age, by_length = self.factors(part)[0], self.over_length(part, weighed)
        if by_length is not None:
            by_age = products.times(by_age, products.at_age(by_length, timing))
        if weighed and (by_length is None or biology.has_tabled_weight):
            return products.times(by_age, biology.weight_in(self.fleet, timing))
        return by_age

    def _with_discard_weight(self, part: Part, timing: float, weight: Yearly) -> Yearly:
        products, fish = self.products, self.at_age(part, timing)
        if part == "discarded":
            return products.times(fish, weight)
        others = products.times(
            products.once(pt.sub, fish, self.at_age("retained", timing)), weight
        )
        return products.once(pt.add, self.at_age("retained", timing, True), others)

    def over_length(self, part: Part, weighed: bool) -> Yearly | None:
        """[sex, length] what `at_age` averages, which has the weights unless they are tabled."""
        by_length, biology = self.factors(part)[1], self.products.biology
        if by_length is None or not weighed or biology.has_tabled_weight:
            return by_length
        assert biology.weight_at_length is not None
        return self.products.times(by_length, biology.weight_at_length)

    @cached_property
    def usual(self) -> "Selection":
        """Without the effects that differ by year."""
        if self.usual_by_age is None:
            return self
        return replace(self, by_age=self.usual_by_age, effects=None, usual_by_age=None)

    @cached_property
    def in_catch(self) -> "Selection":
        """What sets its fishing mortality and removals, where its samples see something else."""
        if not self.catch_ignores_length:
            return self
        plain = replace(self, by_length=None, catch_ignores_length=False)
        if self.retains_by_length:
            return replace(plain, retention=None, discard_mortality=None, retains_by_length=False)
        return plain

    def _share(self, part: Part) -> Yearly | None:
        """Of the selected fish. None is all of them."""
        if part == "retained":
            return self.retention
        if part == "discarded":
            return self._discarded
        if part == "all" or self.retention is None or self.discard_mortality is None:
            return None
        return self.products.once(dead_share, self.retention, self.discard_mortality)

    @cached_property
    def _discarded(self) -> Yearly:
        if self.retention is None:
            return Yearly.constant(np.zeros((1, 1)), self.by_age.row.size)
        return Yearly(1 - self.retention.values, self.retention.row)


def add_selections(structure: Structure, biology: Biology) -> dict[str, Selection]:
    bins, products = None, Products(biology)
    if biology.length_edges is not None:
        bins = LengthBins(
            biology.length_edges,
            biology.length_middles,
            lambda: biology.mean_length(0.0).at(0)[0, -1],
        )
    states = add_fleet_states(structure)
    curves, keeping = _all_curves(structure, bins, states), _Keeping(structure, bins)
    selections = {}
    for name in structure.fleets:
        by_age, by_length = None, None
        for slot in slots_of(structure, name):
            if _lies_over_bins(structure, slot, bins):
                by_length = curves[slot]
            else:
                by_age = products.times(by_age, curves[slot])
        if by_length is not None:
            chosen = np.tile(selects(structure, name), (len(structure.sexes), 1)).astype(float)
            by_age = products.times(by_age, Yearly.constant(chosen, structure.years.size))
        assert by_age is not None
        wanted = keeping.kept(name)
        retained = keeping.retention(name, wanted)
        kept = retained, keeping.mortality(name), retains_by_length(structure, name)
        ignores = structure.fleet(name).catch_ignores_length
        counts = keeping.counted(name), keeping.tabled(name, "discard_weight")
        own = Selection(name, products, by_age, by_length, *kept, ignores, *counts, kept=wanted)
        selections[name] = replace(own, walk=states.walks.get(name))
        if effects := states.effects.get(name):
            usual = by_age if effects.by_year else None
            varied = effects.applied(by_age)
            selections[name] = replace(own, by_age=varied, effects=effects, usual_by_age=usual)
    needed = _always_needed(structure, selections)
    products.average_together((part, timing) for part, timing in needed if part is not None)
    return selections


def _always_needed(
    structure: Structure, selections: dict[str, Selection]
) -> Iterator[tuple[Yearly | None, float]]:
    """What the catch, the indices and the ages average over length, and when."""
    indexed, aged = index_series(structure.data), {one.series for one in structure.compositions}
    for name, selection in selections.items():
        fleet, seen = structure.fleet(name), structure.size_time(name)
        if name in structure.data.fishing_fleets:
            caught, timing = selection.in_catch, structure.catch_time(name)
            yield caught.over_length("dead", False), timing
            yield caught.over_length("retained", fleet.removals_in == "weight"), timing
        if name in indexed and fleet.index.follows == "abundance":
            yield selection.over_length("retained", fleet.index_in == "weight"), seen
        if name in aged:
            yield selection.over_length("all", False), seen


def add_curves(structure: Structure) -> dict[str, FleetSelectivity]:
    """For the model of tabled biology and pulses, by the fleet that owns each."""
    named: dict[str, Yearly] = {}
    return {
        owner: _curve(structure, Slot(owner, FIRST), curve, None, named)
        for owner, curve in structure.curves.items()
    }


def _all_curves(
    structure: Structure, bins: LengthBins | None, states: FleetStates
) -> dict[Slot, Yearly]:
    curves: dict[Slot, Yearly] = {}
    named: dict[str, Yearly] = {}
    for slot, curve in used_slots(structure).items():
        if isinstance(curve, Shared):
            source = curves[sharing(structure, slot)[1]]
            in_bins = _lies_over_bins(structure, slot, bins)
            labels, points = (
                _labels(structure, slot.key, slot.fleet),
                _points(structure, bins, in_bins),
            )
            curves[slot] = adjusted(source, curve, labels, points, in_bins)
        elif slot.key == FIRST and slot.fleet in states.walks:
            curves[slot] = shape_of(states.walks[slot.fleet], len(structure.sexes))
        else:
            made = _curve(structure, slot, curve, bins, named)
            curves[slot] = Yearly(made.curves, made.row)
    return curves


def _curve(
    structure: Structure,
    slot: Slot,
    curve: SelectivityCurve,
    bins: LengthBins | None,
    named: dict[str, Yearly],
) -> FleetSelectivity:
    owner, samples = slot.fleet, curve_defaults.samples_of(structure, slot)
    length = structure.biology("length", owner) if curve.uses_length and not bins else None
    basis = SelectivityBasis(
        *(structure.years, structure.sexes, structure.ages, length),
        typical_age=curve_defaults.selected_ages(structure, samples)[0],
        sampled_years=np.unique([one.year for one in samples]).astype(np.int64),
        level_age=curve_defaults.level_age(structure, slot, curve),
        scale=curve_defaults.selectivity_scale(structure, slot, curve),
        timeline=structure.timeline,
        bins=bins,
        named=named,
    )
    made = fleet_selectivity(owner, curve, basis, slot.key)
    # Projections follow the population's lengths, so they cannot follow a fleet's own.
    if made.at_length and np.all(length == structure.length):
        dimension = variable_name("knot", owner)
        pm.modelcontext(None).add_coord(dimension, made.at_length[0])
        detail(variable_name("selectivity_at_length", owner), made.at_length[1], ("sex", dimension))
    return made


class _Keeping:
    """Makes each fleet's retention and discard mortality, once for the fleets that share them."""

    def __init__(self, structure: Structure, bins: LengthBins | None) -> None:
        self.structure, self.bins, self.sexes = structure, bins, len(structure.sexes)
        self.curves = {
            owner: retention.retention_curve(
                curve,
                _labels(structure, "retention", owner),
                _points(structure, bins, curve.by == "length"),
                self.sexes,
                curve_defaults.retention_scale(structure, owner, curve),
            )
            for owner, curve in retention_curves(structure).items()
        }
        self.mortalities: dict[str, Yearly] = {}

    def kept(self, fleet: str) -> Yearly | None:
        """Of the fish of legal size."""
        structure, curve = self.structure, inherited(self.structure, fleet, "retention")
        if keeps_nothing(structure, fleet):
            nothing = np.zeros((self.sexes, structure.ages.size))
            return Yearly.constant(nothing, structure.years.size)
        if curve is None:
            return None
        return self.curves.get(curve.fleet) or self.tabled(curve.fleet, "retention")

    def retention(self, fleet: str, kept: Yearly | None) -> Yearly | None:
        structure, limit = self.structure, inherited(self.structure, fleet, "size_limit")
        if limit is None or keeps_nothing(structure, fleet):
            return kept
        limits = limits_by_year(limit.setting, structure.years)
        if self.bins:
            legal = retention.legal_in_bins(limits, self.bins, self.sexes)
        else:
            cv = inherited(structure, fleet, "length_cv")
            assert cv is not None and structure.length is not None
            legal = retention.legal_at_age(limits, structure.length, cv.setting)
        return legal if kept is None else combined(pt.mul, kept, legal)

    def tabled(self, fleet: str, column: str) -> Yearly | None:
        structure = self.structure
        if not has_tabled(structure, fleet, column):
            return None
        layout = structure.years, structure.sexes, structure.ages
        return Yearly.tabled(biology_at_age(structure.data, column, *layout, fleet))

    def counted(self, fleet: str) -> Yearly | None:
        structure = self.structure
        if (span := structure.fleet(fleet).counted_ages) is None:
            return None
        inside = (structure.ages >= span[0]) & (structure.ages <= span[1])
        return Yearly.constant(inside[None].astype(float), structure.years.size)

    def mortality(self, fleet: str) -> Yearly | None:
        structure = self.structure
        stated = inherited(structure, fleet, "discard_mortality")
        if stated is None or stated.setting == 1:
            return None
        if stated.fleet not in self.mortalities:
            points = _points(structure, self.bins, retains_by_length(structure, stated.fleet))
            labels = _labels(structure, "discard_mortality", stated.fleet)
            made = retention.discard_mortality(stated.setting, labels, points, self.sexes)
            self.mortalities[stated.fleet] = made
        return self.mortalities[stated.fleet]


def _lies_over_bins(structure: Structure, slot: Slot, bins: LengthBins | None) -> bool:
    curve = curve_in(structure, slot)
    return bins is not None and curve is not None and curve.uses_length


def _labels(structure: Structure, part: str, fleet: str) -> Labels:
    return Labels(part, fleet, structure.years, structure.timeline)


def _points(structure: Structure, bins: LengthBins | None, by_length: bool) -> Floats:
    return bins.middles if bins and by_length else structure.ages.astype(float)
