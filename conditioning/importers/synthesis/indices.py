"""Indices of abundance, their errors and their catchability."""

from dataclasses import replace

import numpy as np

from conditioning.importers.draft import Table, year_list
from conditioning.importers.priors import SAME, Scale, cv_of, exponential, shifted
from conditioning.importers.synthesis.parameters import Line
from conditioning.importers.synthesis.translation import Translation
from conditioning.importers.synthesis.variation import block_starts
from conditioning.support.arrays import Floats

SPAWNING_BIOMASS, RECRUITS = 30, 33
_UNBOUNDED_SDS = 10
_BLOCK_SD = 1.0  # leaves each block's catchability to its data


def index_units(source: Translation, fleet: int) -> int:
    """Version 3.24 gives the special kinds of index as selectivity patterns."""
    code = source.control.fleets[fleet].by_length.code
    return code if 30 <= code <= 34 else source.data.fleets[fleet].index_units


def fitted_rows(source: Translation, table: Floats, fleet: int, what: str) -> Floats:
    """The rows of a fleet that Stock Synthesis fits and that Setline can."""
    rows = table[abs(table[:, 2]) == fleet + 1]
    ghost = (rows[:, 2] < 0) | (rows[:, 0] < 0)
    if ((rows[:, 1] < 0) & (rows[:, 0] > 0)).any() and not ghost.all():
        message = f"{source.names[fleet]} has {what} pooled over years (a super-period)."
        source.draft.refuse(source.data.file, "", message, "Give each to one year.")
    outside = ~ghost & ~np.isin(rows[:, 0], source.data.years)
    for lost, reason in (
        (ghost, "Stock Synthesis does not fit either"),
        (outside, "are outside the model's years"),
    ):
        if lost.any():
            text = f"Its {what} for {year_list(abs(rows[lost, 0]))}, which {reason}."
            source.draft.note("left out", source.names[fleet], text)
    return rows[~ghost & ~outside]


def add_index(source: Translation, fleet: int) -> tuple[Table, list[float]]:
    """The fleet's settings for its index, and the months of its observations."""
    name, control, draft = source.names[fleet], source.control.fleets[fleet], source.draft
    rows, units = (
        fitted_rows(source, source.data.indices, fleet, "indices"),
        index_units(source, fleet),
    )
    if len(rows) and (units not in (0, 1, SPAWNING_BIOMASS, RECRUITS) or control.index_weight <= 0):
        reason = (
            f"Setline has no index of type {units}"
            if control.index_weight > 0
            else "its lambda is 0"
        )
        draft.note("left out", name, f"Its {len(rows)} indices, as {reason}.")
        draft.left_out += [f"the indices of {name}"] * (control.index_weight > 0)
        return {}, []
    if (zero := rows[:, 3] <= 0).any():
        text = f"Its indices for {year_list(rows[zero, 0])}, as a log needs a value above 0."
        draft.note("left out", name, text)
        draft.left_out.append(f"indices of {name} that are not above 0")
    rows = rows[~zero]
    if not len(rows):
        return {}, []
    if len(set(rows[:, 0])) < len(rows):
        message = f"{name} has several indices in one year."
        draft.refuse(source.data.file, "", message, "Give each time of year its own fleet.")
    catchability, yearly_sd = _catchability(source, fleet, rows[:, 0])
    sd, errors = _errors(source, fleet, rows)
    for (year, _, _, value, _), cv in zip(rows, cv_of(np.hypot(sd, yearly_sd)), strict=True):
        draft.add("indices", series=name, year=int(year), value=value, cv=cv)
    text = "Each cv gives back Stock Synthesis's log SE, with any fixed addition to it."
    draft.note("converted", "Indices", text)
    index_in = "numbers" if units in (0, RECRUITS) else None
    return {"index_in": index_in, "index": errors, "catchability": catchability}, list(rows[:, 1])


def _errors(source: Translation, fleet: int, rows: Floats) -> tuple[Floats, Table]:
    name, control, draft = source.names[fleet], source.control.fleets[fleet], source.draft
    kind, extra = source.data.fleets[fleet].index_errors, control.extra_sd
    sd = rows[:, 4] + control.added_index_sd
    settings: Table = {"extra_sd": 0}
    if extra and not extra.estimated:
        sd = sd + extra.value
    if kind < 0:
        sd = np.sqrt(np.log1p((sd / rows[:, 3]) ** 2))
        draft.note("approximated", name, "Normal errors become lognormal, with the same CV.")
    elif kind > 2:
        settings |= {"likelihood": "student-t", "degrees_of_freedom": kind}
    elif kind:
        draft.note("approximated", name, f"Error type {kind:g} becomes plain lognormal.")
    if extra and extra.estimated:
        typical = sd.mean()
        scale = Scale(lambda added: np.sqrt(added * (added + 2 * typical)))
        carried = source.parameter(extra, f"{name} extra SD", scale, lowest=0)
        settings["extra_sd"] = None if kind < 0 else carried
        text = "Setline adds variances where Stock Synthesis adds SDs. They agree at the mean SE."
        draft.note("approximated", f"{name} extra SD", text)
    if (sd <= 0).any():
        draft.refuse(source.data.file, "", f"An index of {name} has no SE.", "Make it positive.")
    if control.index_weight != 1:
        text = f"Its index's lambda, {control.index_weight:g}, divides the stated variance."
        draft.note("approximated", name, text)
    return sd / np.sqrt(control.index_weight), settings


def _catchability(source: Translation, fleet: int, years: Floats) -> tuple[Table, float]:
    """Also returns the SD of independent yearly changes, which acts as more error."""
    control, subject = source.control.fleets[fleet], f"{source.names[fleet]} catchability"
    line, settings = control.log_catchability, {}
    for feature in control.catchability_features:
        source.draft.note("left out", subject, f"It has {feature}. Here it is a free constant.")
    if control.power:
        settings["power"] = source.parameter(control.power, f"{subject} power", shifted(1), -1)
    for other, what in ((control.power, "power"), (control.extra_sd, "index's extra SD")):
        if other and other.varies:
            source.draft.note("left out", subject, f"The change in time of its {what}.")
    is_log = source.data.fleets[fleet].index_errors >= 0
    given = line or _calculated_prior(source, control.calculated_catchability)
    if given and (given.prior != "none" or not given.estimated):
        scale, lowest = (exponential(), -np.inf) if is_log else (SAME, 0.0)
        settings["value"] = source.parameter(given, subject, scale, lowest)
    else:
        text = "Where it has a flat prior or is calculated, it has Setline's default, unbounded."
        source.draft.note("approximated", "Catchability", text)
    variation, yearly_sd = _variation(source, fleet, subject, years) if line else ({}, 0.0)
    if (variation or yearly_sd) and not is_log:
        message = f"{subject} varies in time, and is not a log because its errors are normal."
        source.refuse(line, message, "Give the index lognormal errors.")
    if variation and "value" in settings:
        text = "Its value or prior is for the last observation here, and not for the first."
        source.draft.note("approximated", subject, text)
    if yearly_sd:
        text = f"Its independent yearly changes, of SD {yearly_sd:g}, join the index's error."
        source.draft.note("approximated", subject, text)
    return settings | variation, yearly_sd


def _calculated_prior(source: Translation, line: Line | None) -> Line | None:
    """A catchability that Stock Synthesis calculates has no bounds, and still meets its prior."""
    if not line or line.prior == "none" or not (line.estimated or source.all_priors):
        return None
    if line.prior == "normal":
        reach = _UNBOUNDED_SDS * min(line.prior_sd, 2)
        line = replace(line, lower=line.prior_mean - reach, upper=line.prior_mean + reach)
    return replace(line, phase=1)


def _variation(source: Translation, fleet: int, subject: str, years: Floats) -> tuple[Table, float]:
    control, draft = source.control.fleets[fleet], source.draft
    line = control.log_catchability
    assert line
    if control.catchability_steps:
        return _legacy_steps(source, fleet, subject, years)
    starts = block_starts(line.blocks, range(int(years.min()), int(years.max()) + 1))
    if line.environment or line.block_pattern < 0 or (starts and line.deviations > 2):
        draft.note("left out", subject, "Its environmental link, trend, or blocks beside a walk.")
    if line.deviations > 2:
        draft.note("approximated", subject, "Its deviations are a random walk over every year.")
        return {"variation": "random-walk", "sd": line.deviation_sd}, 0.0
    # Deviations of kind 1 multiply the log of catchability.
    yearly_sd = line.deviation_sd * {1: abs(line.value), 2: 1.0}.get(line.deviations, 0.0)
    if not starts:
        return {}, yearly_sd
    draft.note("approximated", subject, "Each block's is estimated, without its own prior.")
    return {"variation": "blocks", "blocks": starts, "sd": _BLOCK_SD}, yearly_sd


def _legacy_steps(
    source: Translation, fleet: int, subject: str, years: Floats
) -> tuple[Table, float]:
    control = source.control.fleets[fleet]
    lines = control.catchability_steps
    small = [line.prior_sd for line in lines if line.estimated and line.prior == "normal"]
    steady = (
        len(small) == len(lines) and np.ptp(small) == 0 and not any(x.prior_mean for x in lines)
    )
    if control.catchability_walks and steady and np.ptp(years) == len(lines):
        return {"variation": "random-walk", "sd": small[0]}, 0.0
    if control.catchability_walks and len(lines) == len(years) - 1:
        steps = {
            int(year): source.parameter(line, subject, exponential())
            for year, line in zip(np.sort(years)[1:], lines, strict=True)
            if _changes(line)
        }
        return {"steps": steps} if steps else {}, 0.0
    if not control.catchability_walks and steady:
        return {}, small[0]
    source.draft.note("left out", subject, "Its changes in time. Here it is constant.")
    return {}, 0.0


def _changes(line: Line) -> bool:
    return line.estimated or line.value != 0
