"""Removals: the catch, with its multipliers and its dead discards."""

import re

import numpy as np
from scipy.special import expit

from conditioning.importers.draft import year_list
from conditioning.importers.synthesis.control_fleets import Pattern
from conditioning.importers.synthesis.translation import Translation
from conditioning.support.arrays import Floats

_LOOSE_CATCH = 0.1  # a log SE above which estimated catch can be far from the catch given
_PROVISIONAL = re.compile(r"project|prelim|provision|forecast|assum", re.IGNORECASE)


def add_removals(source: Translation) -> set[int]:
    """Returns the fleets that remove anything."""
    data, draft, fishing = source.data, source.draft, set()
    rows = data.catches[np.isin(data.catches[:, 0], data.years)]
    outside = data.catches[~np.isin(data.catches[:, 0], data.years) & (data.catches[:, 2] != 0)]
    if len(outside):
        text = f"Rows outside the model's years: {year_list(outside[:, 0])}."
        draft.note("left out", "Catch", text)
    for fleet, name in enumerate(source.names):
        own = rows[rows[:, 1] == fleet + 1]
        if not own[:, 2].any():
            continue
        fishing.add(fleet)
        factor = _dead_per_landed(source, fleet) / _catch_multiplier(source, fleet)
        if source.control.fits_catch and (error := data.fleets[fleet].catch_error) > _LOOSE_CATCH:
            text = f"The catch of {name} is taken as exact, though its log SE reaches {error:g}."
            draft.note("left out", name, f"{text} To fit it instead, set removals_cv.")
            draft.limits.append(text)
        if len(set(own[:, 0])) < len(own):
            draft.note("converted", name, "Catch rows for the same year are summed.")
        for year in data.years:
            draft.add(
                "removals", fleet=name, year=year, value=factor * own[own[:, 0] == year, 2].sum()
            )
    if not fishing:
        draft.refuse(data.file, "", "There is no catch in the model's years.", "Add the catch.")
    years = [y for y, text in data.catch_comments if y in data.years and _PROVISIONAL.search(text)]
    if years:
        text = f"A comment in the data file marks the catch of {year_list(years)} as provisional."
        draft.note("assumed", "Catch", f"{text} It is taken as it stands.")
        draft.limits.append(text)
    if not source.control.mid_year_catch:
        text = "It is taken exactly and at mid-year, where Stock Synthesis fishes all year."
        draft.note("approximated", "Catch", text)
    return fishing


def _catch_multiplier(source: Translation, fleet: int) -> float:
    fleets = source.data.fleets
    if not fleets[fleet].has_multiplier:
        return np.float64(1.0)
    earlier = sum(other.has_multiplier for other in fleets[:fleet])
    line, name = source.control.biology.catch_multipliers[earlier], source.names[fleet]
    if line.estimated or line.varies:
        message = f"The catch multiplier of {name} is not one fixed number."
        source.refuse(line, message, "Correct the catches themselves, and remove the multiplier.")
    source.draft.note("converted", name, f"Catch is divided by its multiplier, {line.value:g}.")
    return np.float64(line.value)


def _dead_per_landed(source: Translation, fleet: int) -> float:
    """Discards scale the catch exactly, so long as they are the same for fish of every size."""
    controls, name = source.control.fleets, source.names[fleet]
    pattern = controls[fleet].by_length
    if -len(controls) <= pattern.discards < 0:
        pattern = controls[-pattern.discards - 1].by_length
    if not pattern.discards and not controls[fleet].by_age.discards:
        return 1.0
    lines = pattern.retention + pattern.discard_mortality
    if pattern.discards in (1, 2) and not controls[fleet].by_age.discards:
        ratio = _ratio_at_length(source, pattern)
        settled = not any(line.estimated or line.varies for line in lines)
        if settled and len(ratio) and np.ptp(ratio) < 1e-3 * ratio.min():
            text = f"Catch is multiplied by {ratio.mean():.5g}, for retention and dead discards."
            source.draft.note("converted", name, text)
            return ratio.mean()
    source.refuse(
        lines[0] if lines else None,
        f"{name} discards fish by size, age or year, or at an estimated rate, so its removals "
        "are not data.",
        "Add its dead discards to its catch, or make them a fleet, and switch off retention.",
    )
    return 1.0


def _ratio_at_length(source: Translation, pattern: Pattern) -> Floats:
    lengths = source.data.length_edges

    def rise(middle: float, width: float, male: float) -> Floats:
        return expit((np.concatenate([lengths, lengths - male]) - middle) / width)

    middle, width, top, male = (line.value for line in pattern.retention)
    kept = (expit(top) if source.data.modern else top) * rise(middle, width, male)
    dying: Floats | float = 1.0
    if pattern.discard_mortality:
        middle, width, lowest, male = (line.value for line in pattern.discard_mortality)
        dying = 1 - (1 - lowest) * rise(middle, width, male)
    return 1 + (1 - kept) * dying / kept
