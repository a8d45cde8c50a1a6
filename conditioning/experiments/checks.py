"""What would stop an experiment or mislead its reader, found before anything is fitted."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from conditioning.data.findings import Findings, at_row, rows_where
from conditioning.data.stock_data import WHOLE_STOCK
from conditioning.data.suggestions import quoted, suggest
from conditioning.data.tables.rows import describe
from conditioning.experiments import simulator, tags
from conditioning.experiments.experiment import AnyExperiment, Experiment
from conditioning.experiments.layouts import indicators, is_separable, returns_of, sets_of
from conditioning.experiments.settings import (
    GearCalibration,
    MarkRecapture,
    TaggingDesign,
    TagSelectivity,
    support,
)
from conditioning.support.problems import Problem

MOST_CELLS = 200_000  # groups of tagged fish times their outcomes
MOST_LEVELS = 2000  # of the factors of a linear model, together
FEW_RECOVERIES = 10


def check_experiment(experiment: AnyExperiment, findings: Findings) -> bool:
    """Whether it can be fitted."""
    own = Findings(warnings=findings.warnings)
    with own.catching():
        if tagging := experiment.of_kind(MarkRecapture):
            _mark_recapture(tagging, own)
        elif design := experiment.of_kind(TaggingDesign):
            _design(design, own)
        elif returns := experiment.of_kind(TagSelectivity):
            _tag_selectivity(returns, own)
        elif sets := experiment.of_kind(GearCalibration):
            _gear_calibration(sets, own)
        else:
            raise TypeError(f"an experiment of kind {experiment.kind} has no checks")
    findings.problems += own.problems
    return not own.problems


def unknown_names(
    experiment: AnyExperiment, key: str, names: Iterable[str], known: Iterable[str], what: str
) -> Iterator[Problem]:
    choices = list(dict.fromkeys(known))
    for name in dict.fromkeys(names):
        if name not in choices:
            message = f"The experiment has no {what} {quoted(name)}."
            yield experiment.problem(key, message, suggest(name, choices))


def _of_table(table: pd.DataFrame, message: str, remedy: str, area: str = WHOLE_STOCK) -> Problem:
    return Problem(table["file"].iloc[0], f"area {area}" * (area != WHOLE_STOCK), message, remedy)


def _scanning(experiment: AnyExperiment, areas: list[str], findings: Findings) -> None:
    if (table := experiment.tables.get("scanning")) is None:
        return
    for row in table.itertuples():
        if row.value > 1:
            findings.problems.append(at_row(row, "The value is above 1.", "Give 40% as 0.4."))
        if row.area not in ("", *areas):
            message = f"The experiment has no area {quoted(row.area)}."
            findings.problems.append(at_row(row, message, suggest(row.area, areas)))


def _mark_recapture(experiment: Experiment[MarkRecapture], findings: Findings) -> None:
    releases, recoveries = experiment.tables["releases"], tags.recoveries_of(experiment)
    areas, last = tags.areas_of(experiment), tags.last_year_of(experiment)
    named = (area for pair in experiment.settings.neighbours or () for area in pair)
    findings.refuse(unknown_names(experiment, "neighbours", named, areas, "area"))
    _scanning(experiment, areas, findings)
    places = (releases["area"], recoveries["release_area"], recoveries["area"])
    if len({(column == WHOLE_STOCK).all() for column in places}) > 1:
        remedy = "Give area in the releases, and both release_area and area in the recoveries."
        findings.problems.append(_of_table(recoveries, "Only some places are given.", remedy))
    elif recoveries["release_year"].isna().any():
        message = "Fish were released in several years, and a recovery does not say in which."
        findings.problems.append(_of_table(recoveries, message, "Give release_year in every row."))
    else:
        findings.refuse(_unmatched(releases, recoveries))
    later = (recoveries["year"] > recoveries["release_year"]) & (recoveries["year"] <= last)
    if not findings.problems and not recoveries.loc[later, "recovered"].any():
        message = "No fish was recovered after its year of release."
        findings.problems.append(_of_table(recoveries, message, "Add later recoveries."))
    findings.stop_if_problems()
    if len(releases) * len(areas) * (last - releases["year"].min()) > MOST_CELLS:
        message = f"The releases and their outcomes make over {MOST_CELLS:,} cells."
        findings.problems.append(_of_table(releases, message, "Use wider classes of length."))
    findings.refuse(_too_small(experiment, recoveries[later & (recoveries["recovered"] > 0)]))
    findings.stop_if_problems()
    findings.refuse(_unseen(experiment, recoveries[recoveries["recovered"] > 0]))
    findings.warnings += _tagging_cautions(experiment, recoveries, later)


def _unmatched(releases: pd.DataFrame, recoveries: pd.DataFrame) -> Iterator[Problem]:
    released = releases.set_index(tags.GROUP)["released"].to_dict()
    totals = recoveries.groupby(tags.RELEASED_AS)["recovered"].transform("sum")
    for row, total in zip(recoveries.itertuples(), totals, strict=True):
        most = released.get((row.release_area, row.release_year, row.length), 0)
        group = describe(row, tuple(tags.RELEASED_AS))
        if total > most:
            message = f"For {group}, {total:g} fish were recovered and {most:g} released."
            yield at_row(row, message, "Give the area, year and length as in the releases.")
        elif row.year < row.release_year:
            yield at_row(row, "These fish were recovered before their release.", "Correct a year.")


def _too_small(
    experiment: Experiment[MarkRecapture], recoveries: pd.DataFrame
) -> Iterator[Problem]:
    settings, width = experiment.settings, tags.class_width(experiment.tables["releases"]["length"])
    growth = support(settings.growth)[1] * (recoveries["year"] - recoveries["release_year"])
    small = recoveries["length"] + growth + width / 2 < support(settings.zero_length)[0]
    for row in rows_where(recoveries, small):
        message = f"Fish of length {row.length:g} were recovered, and are too short to be selected."
        yield at_row(row, message, "Lower zero_length, or check the unit of length.")


def _unseen(experiment: Experiment[MarkRecapture], recoveries: pd.DataFrame) -> Iterator[Problem]:
    laid_out, _ = tags.lay_out(experiment)
    for row in recoveries.drop_duplicates(["area", "year"]).itertuples():
        if laid_out.scanned(row.year)[laid_out.areas.index(row.area)] == 0:
            message = "These fish were recovered where the scanning table has 0."
            yield at_row(row, message, "Correct one of the two tables.")


def _tagging_cautions(
    experiment: Experiment[MarkRecapture], recoveries: pd.DataFrame, later: pd.Series
) -> Iterator[Problem]:
    laid_out, _ = tags.lay_out(experiment)
    releases, last = experiment.tables["releases"], laid_out.years[-1]
    if unused := releases.loc[releases["year"] >= last, "released"].sum():
        message = f"{unused:,.0f} fish released in {last} or later are not used."
        yield _of_table(releases, message, "Add the recoveries of the year after.")
    if unused := recoveries.loc[recoveries["year"] > last, "recovered"].sum():
        message = f"{unused:,.0f} recoveries after {last} are not used."
        yield experiment.problem("last_year", message, "Raise it to use them.")
    if releases["length"].max() < support(experiment.settings.full_length)[0]:
        message = "No fish was released at full selection, so harvest rates are extrapolated."
        yield experiment.problem("full_length", message, "Check it, and the unit of length.")
    used, areas = recoveries[later], laid_out.areas
    reach = laid_out.neighbours | np.eye(len(areas), dtype=bool)
    strays = sum(
        row.recovered
        for row in used[used["recovered"] > 0].itertuples()
        if not np.linalg.matrix_power(reach, int(row.year - row.release_year))[
            areas.index(row.release_area), areas.index(row.area)
        ]
    )
    if strays:
        message = f"{strays:,.0f} recovered fish went further than the neighbours allow."
        yield experiment.problem("neighbours", message, "Add those pairs, unless this is very few.")
    counts = used.groupby(["area", "year"])["recovered"].sum()
    for area, known in zip(areas, tags.measured(laid_out), strict=True):
        if not known.all():
            message = "Until fish are released here, its harvest rate cannot be told from arrivals."
            remedy = "Check the area's name. No such rate is passed to an assessment."
            yield _of_table(recoveries, message, remedy, area)
        for year in laid_out.years[known]:
            count, scanned = counts.get((area, year), 0), laid_out.scanned(year)[areas.index(area)]
            if (area, year) in laid_out.unscanned:
                message = f"{year} has 0 recoveries and no row, so it is taken as not scanned."
                remedy = "If it was scanned, add a row of 0. If not, give it a scanning rate of 0."
                yield _of_table(recoveries, f"{message} Its rate is not measured.", remedy, area)
            elif count < FEW_RECOVERIES and scanned != 0 and (area, year) not in experiment.closed:
                message = f"{year} has {count:g} recoveries, so its rate leans on the prior."
                yield _of_table(
                    recoveries,
                    message,
                    "Check that none is missing, and that it was scanned.",
                    area,
                )


def _design(experiment: Experiment[TaggingDesign], findings: Findings) -> None:
    subareas, releases = experiment.tables["subareas"], experiment.tables["releases"]
    names, areas = subareas["subarea"].tolist(), subareas["area"].unique().tolist()
    findings.refuse(
        at_row(row, f"There is no subarea {quoted(row.subarea)}.", suggest(row.subarea, names))
        for row in rows_where(releases, ~releases["subarea"].isin(names))
    )
    named = (name for pair in experiment.settings.neighbours or () for name in pair)
    findings.refuse(unknown_names(experiment, "neighbours", named, names, "subarea"))
    _scanning(experiment, areas, findings)
    if "scanning" in experiment.tables and experiment.tables["scanning"]["year"].notna().any():
        table = experiment.tables["scanning"]
        findings.problems.append(_of_table(table, "A design has no years.", "Remove that column."))
    if (table := experiment.tables.get("scanning")) is not None:
        findings.refuse(
            at_row(row, "The value is 0.", "A design needs scanning in every area.")
            for row in rows_where(table, table["value"] == 0)
        )
    for key, value in experiment.settings.truth:
        known, what = (releases["sex"], "sex") if key == "growth" else (areas, "area")
        if isinstance(value, dict):
            findings.refuse(unknown_names(experiment, f"truth.{key}", value, known, what))
            findings.refuse(
                experiment.problem(f"truth.{key}", f"The {what} {name} is missing.", "Add it.")
                for name in known
                if name not in value
            )
    if not releases["released"].any() or len(names) > MOST_LEVELS:
        remedy = f"Release some fish, in at most {MOST_LEVELS:,} subareas."
        findings.problems.append(_of_table(releases, "This cannot be simulated.", remedy))
    findings.stop_if_problems()
    findings.refuse(_impossible_world(experiment))


def _impossible_world(experiment: Experiment[TaggingDesign]) -> Iterator[Problem]:
    subareas, rates = experiment.tables["subareas"], simulator.subarea_rates(experiment)
    stocked = set(simulator.planned_releases(experiment)["area"])
    for area, rows in subareas.assign(rate=rates).groupby("area", sort=False):
        if area not in stocked:
            yield _of_table(rows, "No fish is released here.", "Release some in every area.", area)
        if not rows["rate"].max() > 0:
            yield _of_table(rows, "Nothing is caught here.", "Fish in every area.", area)
    for row in rows_where(subareas, pd.Series(rates > 1)):
        remedy = "Lower its fishing, or truth.harvest_rate."
        yield at_row(row, f"The harvest rate in subarea {row.subarea} would pass 1.", remedy)
    if experiment.settings.truth.diffusion * simulator.touching(experiment).sum(axis=1).max() > 1:
        yield experiment.problem("truth.diffusion", "More than all fish leave.", "Lower it.")
    zero, full = (
        simulator.true_values(experiment, key, subareas["area"])
        for key in ("zero_length", "full_length")
    )
    if (zero >= full).any():
        yield experiment.problem("truth", "zero_length is not below full_length.", "Lower it.")


def _tag_selectivity(experiment: Experiment[TagSelectivity], findings: Findings) -> None:
    table, reference = experiment.tables["returns"], experiment.settings.reference_length
    findings.refuse(
        at_row(row, "More fish were recovered than released.", "Correct one of the counts.")
        for row in rows_where(table, table["recovered"] > table["released"])
    )
    used = returns_of(experiment)
    if used.empty or used["batch"].nunique() + used["length"].nunique() > MOST_LEVELS:
        remedy = f"Give releases in at most {MOST_LEVELS:,} batches and classes of length."
        findings.problems.append(_of_table(table, "This cannot be fitted.", remedy))
    findings.stop_if_problems()
    for area, rows in used.groupby("area", sort=False):
        recovered = rows.groupby("length")["recovered"].sum()
        fruitful = rows[rows.groupby("batch")["recovered"].transform("sum") > 0]
        if not recovered.get(reference, 0) > 0:
            message = f"No fish was recovered at the reference length, {reference:g}."
            best = f"{recovered.idxmax():g}"
            remedy = f"Set reference_length to a class's length plus growth, such as {best}."
            findings.problems.append(_of_table(rows, message, remedy, area))
        elif len(recovered) < 2 or not is_separable(fruitful, "length", ["batch"]):
            message = "The effect of length cannot be told from that of the batch."
            remedy = "Use the same classes of length in every batch, and at least two."
            findings.problems.append(_of_table(rows, message, remedy, area))


def _gear_calibration(experiment: Experiment[GearCalibration], findings: Findings) -> None:
    settings, table, used = experiment.settings, experiment.tables["sets"], sets_of(experiment)
    if isinstance(settings.last_day, dict):
        areas = table["area"]
        findings.refuse(unknown_names(experiment, "last_day", settings.last_day, areas, "area"))
    if set(used["area"]) != set(table["area"]):
        message = "It leaves an area with no sets."
        findings.problems.append(experiment.problem("last_day", message, "Raise it."))
    elif left := len(table) - len(used):
        message = f"{left} of {len(table)} sets are later, and are left out."
        findings.warnings.append(experiment.problem("last_day", message, ""))
    if settings.likelihood == "lognormal":
        wrong, message = used["catch"] == 0, "A lognormal catch cannot be 0."
        remedy = 'Give catches in numbers, and set likelihood = "negative-binomial".'
    else:
        wrong, message = used["catch"] % 1 > 0, "A negative-binomial catch is a count of fish."
        remedy = 'Give whole numbers, or set likelihood = "lognormal".'
    findings.refuse(at_row(row, message, remedy) for row in rows_where(used, wrong))
    others = ["block", "position", "day"]
    if used[[*others, "gear"]].nunique().sum() > MOST_LEVELS:
        message = f"There are over {MOST_LEVELS:,} blocks, positions, days and gears."
        findings.problems.append(_of_table(table, message, "Pool some."))
        return
    for area, rows in used.groupby("area", sort=False):
        reference, gears = settings.reference_gear, rows["gear"].unique()
        if reference not in gears:
            fault = f"No set has the reference gear {quoted(reference)}.", suggest(reference, gears)
        elif len(gears) < 2 or not is_separable(rows, "gear", others):
            message = "The effect of gear cannot be told from those of block, position and day."
            fault = message, "Fish two or more gears side by side, or leave out a column."
        elif len(rows) - np.linalg.matrix_rank(indicators(rows, [*others, "gear"])) < 3:
            fault = "There are too few sets to measure their scatter.", "Add sets, or pool blocks."
        elif not rows["catch"].any():
            fault = "Nothing was caught.", "Remove this area."
        else:
            continue
        findings.problems.append(_of_table(rows, *fault, area))
