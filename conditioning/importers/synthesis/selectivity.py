"""Each fleet's selectivity, from its two patterns: one by length and one by age."""

from collections.abc import Callable

import numpy as np

from conditioning.dynamics.selectivity import logistic
from conditioning.importers.curves import fixed_curve
from conditioning.importers.draft import Table
from conditioning.importers.synthesis import shapes
from conditioning.importers.synthesis.control_fleets import Pattern
from conditioning.importers.synthesis.growth import Growth
from conditioning.importers.synthesis.indices import RECRUITS, SPAWNING_BIOMASS, index_units
from conditioning.importers.synthesis.translation import Translation
from conditioning.importers.synthesis.variation import variation
from conditioning.support.arrays import Floats

_MIRRORS = (5, 15)
_AGE_RANGES = (0, 10, 11)
_LENGTH_DOUBLE_NORMALS = (2, 24)
# A logistic curve averaged over normal lengths is close to one with this much more squared width.
_WIDENING = {"width": np.pi / 8 * np.log(19) ** 2, "ascending_width": 1.0, "descending_width": 1.0}


def _pattern(source: Translation, fleet: int, side: str) -> Pattern:
    """A fleet's pattern `by_length` or `by_age`, through any mirrors."""
    pattern = getattr(source.control.fleets[fleet], side)
    if pattern.code not in _MIRRORS:
        return pattern
    if not 0 < pattern.special <= fleet:
        message = f"{source.names[fleet]} mirrors the selectivity of fleet {pattern.special}."
        source.refuse(None, message, "Mirror a fleet with a lower number.")
        return Pattern()
    bins = [line.value for line in pattern.lines]
    if bins and (bins[0] > 1 or 0 < bins[1] < len(source.data.length_edges)):
        text = "The range of lengths to which its mirrored selectivity is limited."
        source.draft.note("left out", source.names[fleet], text)
    return _pattern(source, pattern.special - 1, side)


def length_curve(source: Translation, fleet: int, sex: int) -> Callable[[Floats], Floats] | None:
    """Selectivity at length for a sex, which shifts the mean weight of the fish caught."""
    pattern = _pattern(source, fleet, "by_length")
    offsets = np.zeros(5)
    if pattern.sex_option == 4 - sex:
        offsets[: len(pattern.offsets)] = [line.value for line in pattern.offsets]
    if pattern.code == 1:
        midpoint, width = offsets[:2] + [line.value for line in pattern.lines]
        return lambda length: logistic(length, midpoint, width)
    if pattern.code in _LENGTH_DOUBLE_NORMALS:
        return lambda length: shapes.double_normal_values(pattern.lines, length, offsets)
    return None


def _age_range(source: Translation, pattern: Pattern) -> tuple[int, int]:
    first, last = int(pattern.code == 10), source.data.oldest
    if pattern.code == 11:
        first, last = (int(line.value) for line in pattern.lines)
    return max(first, pattern.youngest), min(last, source.data.oldest)


def selectivities(source: Translation, fleets: list[int], aged: set[int]) -> dict[int, Table]:
    """Fleets whose patterns come from the same lines share one curve."""
    users: dict[tuple[object, ...], list[int]] = {}
    for fleet in fleets:
        length, age = (_pattern(source, fleet, side) for side in ("by_length", "by_age"))
        _note_unused_offsets(source, fleet, length if length.lines else age)
        by_length = id(length) if length.lines else None
        by_age = _age_range(source, age) if age.code in _AGE_RANGES else id(age)
        special = index_units(source, fleet) in (SPAWNING_BIOMASS, RECRUITS)
        alone = special or (by_length is None and age.code in _AGE_RANGES)
        users.setdefault((fleet,) if alone else (by_length, by_age), []).append(fleet)
    curves = {}
    for owner, *others in users.values():
        curves[owner] = _curve(source, owner, bool(aged & {owner, *others}))
        curves |= {other: {"kind": "shared", "fleet": source.names[owner]} for other in others}
    return curves


def _note_unused_offsets(source: Translation, fleet: int, used: Pattern) -> None:
    """A mirror, or the pattern that does not give the curve, can still differ by sex."""
    control = source.control.fleets[fleet]
    for pattern in (control.by_length, control.by_age):
        if pattern is not used and any(x.estimated or x.value for x in pattern.offsets[1:]):
            text = (
                f"The difference between the sexes that starts on line {pattern.offsets[0].number}."
            )
            source.draft.note("left out", f"{source.names[fleet]} selectivity", text)


def _curve(source: Translation, fleet: int, informed: bool) -> Table:
    subject = f"{source.names[fleet]} selectivity"
    if special := _special_index(source, fleet, subject):
        return special
    length, age = (_pattern(source, fleet, side) for side in ("by_length", "by_age"))
    if length.lines and age.code not in _AGE_RANGES:
        message = f"{source.names[fleet]} has curves by both length and age. Setline has one."
        source.refuse(length.lines[0], message, "Keep one, and set the other's pattern to 0.")
    shape = shapes.Shape(source, subject, length if length.lines else age, informed)
    if length.lines:
        _by_length(shape)
    else:
        _by_age(shape)
    first, last = _age_range(source, age)
    if first > shape.settings.get("first_age", 0):
        if shape.settings.get("steps") is not None:
            source.refuse(None, f"{subject} has a youngest age in its code.", "Use -1000 instead.")
        shape.settings["first_age"] = first
    if last < source.data.oldest:
        shape.settings["last_age"] = last
    carried = shape.has_offsets and shape.terms and shape.settings["kind"] != "free"
    if not carried and any(line.estimated or line.value for line in shape.pattern.offsets[1:]):
        source.draft.note("left out", subject, "Its difference between the sexes.")
    if not informed:
        if any(line.varies for line in shape.pattern.all_lines):
            source.draft.note("left out", subject, "Its change in time, as no ages inform it.")
        return shape.settings
    surface = source.control.fleets[fleet].surface
    return shape.settings | variation(source, subject, shape.pattern, shape.terms, surface)


def _special_index(source: Translation, fleet: int, subject: str) -> Table:
    units = index_units(source, fleet)
    if units not in (SPAWNING_BIOMASS, RECRUITS):
        return {}
    if source.data.fleets[fleet].fishes:
        message = f"{source.names[fleet]} fishes, and has an index that ignores its selectivity."
        source.refuse(None, message, "Give the index a fleet of its own.")
    if units == RECRUITS:
        return {"kind": "flat", "last_age": 0}
    rows = [row for row in source.draft.rows["biology"] if "maturity" in row]
    maturity = np.reshape([row["maturity"] for row in rows], (-1, source.data.oldest + 1))
    text = "An index of spawning biomass selects all fish in proportion to mean female maturity."
    source.draft.note("approximated", subject, text)
    return fixed_curve(maturity.mean(axis=0), 0)


def _by_age(shape: shapes.Shape) -> None:
    code = shape.pattern.code
    if code in _AGE_RANGES:
        shape.settings["kind"] = "flat"
    elif code == 12:
        shapes.logistic(shape)
    elif code == 20:
        shapes.double_normal(shape, np.arange(shape.source.data.oldest + 1.0), by_age=True)
    elif code in (17, 41):
        shapes.steps_by_age(shape)
    else:
        _stand_in(shape, {"kind": "free"}, "free by age and the same for both sexes")


def _by_length(shape: shapes.Shape) -> None:
    growth = Growth(shape.source.data, shape.source.control.biology, 0)
    if shape.pattern.code == 1:
        shapes.logistic(shape)
    elif shape.pattern.code in _LENGTH_DOUBLE_NORMALS:
        shapes.double_normal(shape, growth.middles, by_age=False)
    else:
        _stand_in(shape, {"kind": "double-normal"}, "double-normal")
    shape.settings["by"] = "length"
    if shape.terms:
        sd = np.interp(shape.terms[0].line.value, growth.length(0.5), growth.length_sd(0.5))
        for name, factor in _WIDENING.items():
            if isinstance(shape.settings.get(name), float):
                shape.settings[name] = np.sqrt(shape.settings[name] ** 2 + factor * sd**2)
    shape.note(
        "It is read at the mean length of each age. Fixed widths are widened for the spread of "
        "lengths within an age, and estimated widths will come out wider."
    )


def _stand_in(shape: shapes.Shape, settings: Table, description: str) -> None:
    """For a pattern that Setline lacks: a flexible curve, if there are ages to estimate it from."""
    code, lines = shape.pattern.code, shape.pattern.lines
    shape.settings |= settings
    if shape.informed:
        shape.note(
            f"Pattern {code} is replaced by a curve that is {description}, with default priors."
        )
    else:
        message = f"{shape.subject} has pattern {code}, which Setline lacks, and no age data."
        remedy = "Use a logistic or double-normal pattern, or mirror another fleet."
        shape.source.refuse(lines[0] if lines else None, message, remedy)
