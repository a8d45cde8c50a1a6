"""Reads how an assembled model's fleets select by length, at the draws of its fit."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pymc as pm

from conditioning.dynamics.retention import legal_share_of_age
from conditioning.dynamics.selectivity_kernels import piecewise_linear_rows
from conditioning.models.age_structured.assembled import Assembled
from conditioning.models.age_structured.curves import (
    FIRST,
    Slot,
    curve_in,
    inherited,
    selects,
)
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts.names import variable_name
from conditioning.models.parts.yearly import Yearly
from conditioning.models.stocks.lengths import AtMeanLength, Keeping, LengthKey
from conditioning.models.stocks.schedules import Reading
from conditioning.settings.retention import limits_by_year
from conditioning.support.arrays import Floats, Tensor, ratio_or

Found = dict[Any, Floats]


class KeyReader:
    """For a model with a growth curve. Evaluate `wanted`, and hand the arrays to `fields`."""

    def __init__(self, parts: Assembled, readings: Collection[Reading]) -> None:
        biology, structure = parts.biology, parts.structure
        self._structure, self.wanted = structure, dict[Any, Tensor]()
        self._timings = {0.5, structure.settings.spawning_timing, *(x.timing for x in readings)}
        for timing in self._timings:
            self.wanted["mean", timing] = biology.mean_length(timing).at(-1)
            self.wanted["sd", timing] = biology.length_sd(timing).at(-1)
        if biology.weight_at_length is not None:
            self.wanted["weight at length"] = biology.weight_at_length.at(-1)
        self._is_fecundity = biology.fecundity_at_length is not None
        if spawning := biology.fecundity_at_length or biology.maturity_at_length:
            self.wanted["spawning at length"] = spawning.at(-1)[None]
        self._curves: list[Yearly] = []
        self._factors: dict[Any, Any] = {}
        for one in readings:
            selection = parts.selections[one.fleet]
            factors = (selection.in_catch if one.in_catch else selection).factors(one.part)
            self._factors[one.fleet, one.part, one.in_catch] = tuple(map(self._place, factors))

    def _place(self, curve: Yearly | None) -> int | None:
        if curve is None:
            return None
        place = next((at for at, one in enumerate(self._curves) if one is curve), len(self._curves))
        self._curves[place : place + 1] = [curve]
        self.wanted["curve", place] = curve.at(-1)
        return place

    def fields(self, found: Found) -> dict[str, Any]:
        growth, edges = self._structure.settings.growth, self._structure.length_edges
        assert growth is not None and edges is not None
        key = LengthKey(
            edges=tuple(edges.tolist()),
            is_lognormal=growth.spread == "log-sd",
            mean={timing: found["mean", timing] for timing in self._timings},
            sd={timing: found["sd", timing] for timing in self._timings},
            weight=found.get("weight at length"),
            spawning=found.get("spawning at length"),
            is_fecundity=self._is_fecundity,
            factors=self._factors,
            curves={place: found["curve", place] for place in range(len(self._curves))},
        )
        return {"key": key, "length": key.mean[0.5], "selectivity_at_length": {}}


class MeanLengthReader:
    """Likewise for a model whose lengths, if it has any, are tabled."""

    def __init__(self, model: pm.Model, parts: Assembled) -> None:
        structure = self._structure = parts.structure
        self.wanted: dict[Any, Tensor] = {}
        self._knots: dict[str, Floats] = {}
        for name, selection in parts.selections.items():
            owner = structure.curve_owner(name) or name
            if (knots := model.coords.get(variable_name("knot", owner))) is not None:
                self._knots[name] = np.array(knots, dtype=float)
                self.wanted["knots", name] = model[variable_name("selectivity_at_length", owner)]
            for key in ("by_age", "retention", "discard_mortality"):
                if (curve := getattr(selection, key)) is not None:
                    self.wanted[key, name] = curve.at(-1)

    def fields(self, found: Found) -> dict[str, Any]:
        structure, fleets = self._structure, self._structure.fleets
        curves = {name: (knots, found["knots", name]) for name, knots in self._knots.items()}
        by_length = (
            name
            for name in fleets
            if (curve := curve_in(structure, Slot(name, FIRST))) and curve.uses_length
        )
        fields: dict[str, Any] = {"length": None, "selectivity_at_length": curves}
        fields["held_to_length"] = tuple(name for name in by_length if name not in curves)
        if structure.length is None:
            return fields
        length = np.repeat(structure.length[-1:], len(found["weight"]), axis=0)
        following = [
            one for one in fleets if one in curves or inherited(structure, one, "size_limit")
        ]
        followed = {name: self._fleet(name, length, curves, found) for name in following}
        return fields | {"length": length, "at_mean_length": followed}

    def _fleet(
        self, name: str, length: Floats, curves: dict[str, Any], found: Found
    ) -> AtMeanLength:
        structure, by_age = self._structure, found["by_age", name]
        if name in curves:
            of_length = piecewise_linear_rows(length, *curves[name])
            by_age = ratio_or(by_age, of_length, selects(structure, name).astype(float))
        limit, cv = _last_limit(structure, name), 0.0
        if inherited(structure, name, "size_limit"):
            spread = inherited(structure, name, "length_cv")
            assert spread is not None
            cv = spread.setting
        legal = legal_share_of_age(length, cv, np.array(limit))
        return AtMeanLength(
            by_age=by_age,
            kept=ratio_or(found.get(("retention", name), legal), legal, 1.0),
            discard_mortality=found.get(("discard_mortality", name), 1.0),
            size_limit=limit,
            length_cv=cv,
        )


def _last_limit(structure: Structure, fleet: str) -> float:
    stated = inherited(structure, fleet, "size_limit")
    return float(limits_by_year(stated.setting, structure.years)[-1]) if stated else 0.0


class KeepingReader:
    """Likewise for what the discarding fleets catch and keep, in a model with any lengths."""

    def __init__(self, parts: Assembled) -> None:
        structure = self._structure = parts.structure
        has_lengths = parts.biology.growth or structure.length is not None
        fleets = (parts.selections[name] for name in structure.data.fishing_fleets if has_lengths)
        self._fleets = [one for one in fleets if one.retention is not None]
        self.wanted: dict[Any, Tensor] = {
            ("keeping", key, one.fleet): curve.at(-1)
            for one in self._fleets
            for key in ("by_age", "by_length", "kept", "discard_mortality")
            if (curve := getattr(one, key)) is not None
        }

    def fields(self, found: Found) -> dict[str, Any]:
        keeping = {
            one.fleet: Keeping(
                by_age=found["keeping", "by_age", one.fleet],
                by_length=found.get(("keeping", "by_length", one.fleet)),
                kept=found.get(("keeping", "kept", one.fleet), 1.0),
                mortality=found.get(("keeping", "discard_mortality", one.fleet), 1.0),
                is_by_length=one.retains_by_length,
                size_limit=_last_limit(self._structure, one.fleet),
            )
            for one in self._fleets
        }
        return {"keeping": keeping}
