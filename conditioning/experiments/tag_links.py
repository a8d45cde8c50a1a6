"""A mark-recapture experiment's harvest rates as observations, and its movement in projections."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from conditioning.data.findings import Findings
from conditioning.data.stock_data import COLUMNS, StockData
from conditioning.data.suggestions import listed, quoted, suggest
from conditioning.experiments import tags
from conditioning.experiments.experiment import AnyExperiment, Experiment
from conditioning.experiments.links import MOVEMENT, Evidence, Links, Use, rounded
from conditioning.experiments.settings import (
    MarkRecapture,
)
from conditioning.settings.outside_estimates import scanned_removals
from conditioning.settings.priors import central_value
from conditioning.settings.tag_rates import SOURCE, Scanning
from conditioning.settings.tag_rates import is_from_experiment as is_from_experiment
from conditioning.support.arrays import Floats, Integers
from conditioning.support.problems import InputError, Problem

HARVEST_RATE = "harvest rate"
QUARTERS = (0.125, 0.375, 0.625, 0.875)  # the middle of each quarter of the fully selected fish
_STAND_IN = 0.15, 0.3

Observation = tuple[int, float, float, str]  # year, value, cv and source


def observing(links: Links) -> dict[str, Experiment[MarkRecapture]]:
    """The experiments whose harvest rates the assessments are fitted to."""
    tagging = (one.of_kind(MarkRecapture) for one in links.experiments.values())
    return {one.name: one for one in tagging if one and one.settings.harvest_rate_of}


def with_closures(
    experiment: AnyExperiment, data: StockData | None, earlier: AnyExperiment | None
) -> AnyExperiment:
    """No recoveries mean no fishing, and not no scanning, where the scanned fleets took nothing.

    Where the data are silent, as after a peel's end, what was known earlier stands.
    """
    tagging, fleets = experiment.of_kind(MarkRecapture), experiment.settings.scanned_fleets
    if tagging is None or not fleets or data is None:
        return experiment

    def is_closed(area: str, year: int) -> bool:
        if area in data.areas and year in (own := data.for_area(area)).years:
            return not scanned_removals(own, fleets).get(year, 0) > 0
        return earlier is not None and (area, year) in earlier.closed

    closed = tuple(cell for cell in tags.unrecorded(tagging) if is_closed(*cell))
    return replace(experiment, closed=closed)


def with_harvest_rates(
    data: StockData, links: Links, settled: Collection[str], findings: Findings
) -> StockData:
    """The data with each experiment's rates among the outside estimates.

    The experiments in `settled` have been through these data, so rows taken out since stay out.
    """
    given = data.outside_estimates
    if not observing(links) and not is_from_experiment(given).any():
        return data
    theirs = given[is_from_experiment(given)]
    present = {(_experiment_of(row.source), row.area, row.year) for row in theirs.itertuples()}
    added = []
    for name, experiment in observing(links).items():
        with findings.catching():
            _check_names(experiment, data)
            evidence = links.evidence.get(name)
            observe = _raised_rates if evidence and not evidence.own_rates else _own_rates
            for area in data.areas:
                for year, value, cv, source in observe(
                    experiment, evidence, data.for_area(area), findings
                ):
                    if name not in settled or (name, area, year) in present:
                        added.append((area, "harvest_rate", year, value, cv, source))
                        summary = f"{value:.3g} in {year}, CV {cv:.2g}"
                        links.uses.append(Use(name, "", area, HARVEST_RATE, summary))
    own = given[~is_from_experiment(given)].itertuples(index=False, name=None)
    table = pd.DataFrame([*own, *added], columns=list(COLUMNS["outside_estimates"]))
    return replace(data, outside_estimates=table.astype(given.dtypes))


def _experiment_of(source: str) -> str:
    scanning = Scanning.of(source)
    return scanning.experiment if scanning else source.removeprefix(SOURCE)


def _check_names(experiment: Experiment[MarkRecapture], data: StockData) -> None:
    fleets, areas = experiment.settings.harvest_rate_of, tags.areas_of(experiment)
    if unknown := [fleet for fleet in fleets if fleet not in data.fishing_fleets]:
        message = f"The removals have no fleet {quoted(unknown[0])}."
        remedy = suggest(unknown[0], data.fishing_fleets)
        raise InputError(experiment.problem("harvest_rate_of", message, remedy))
    if not set(areas) & set(data.areas):
        message = f"None of the tagging areas, {listed(areas)}, is assessed."
        remedy = f"Name them as the removals do: {listed(data.areas)}."
        raise InputError(experiment.problem("harvest_rate_of", message, remedy))


def _fished_years(
    experiment: Experiment[MarkRecapture], laid_out: tags.Tags, data: StockData
) -> tuple[Integers, Integers]:
    """One area's years after a release there, and those in which its scanned fleets fished."""
    years = np.zeros(0, np.int64)
    if data.areas[0] in laid_out.areas:
        years = laid_out.years[tags.measured(laid_out)[laid_out.areas.index(data.areas[0])]]
    removals = scanned_removals(data, experiment.settings.harvest_rate_of)
    return years, years[removals.reindex(years).to_numpy(float) > 0]


def _own_rates(
    experiment: Experiment[MarkRecapture],
    evidence: Evidence | None,
    data: StockData,
    findings: Findings,
) -> Iterator[Observation]:
    """In one area. A year without recoveries gives none: it bounds a rate at best."""
    (area,), (laid_out, counts) = data.areas, tags.lay_out(experiment)
    measured, years = _fished_years(experiment, laid_out, data)
    if years.size:
        at = laid_out.areas.index(area)
        years = years[tags.recovered(laid_out, counts)[at, years - laid_out.years[0]] > 0]
    if (missed := np.setdiff1d(measured, years)).size or not years.size:
        when = f" in {listed(map(str, missed))}" if missed.size else ""
        message = f"Area {area} gets no harvest rate from the tags{when}."
        remedy = "It needs earlier releases, recoveries, and removals by the scanned fleets."
        findings.warnings.append(experiment.problem("harvest_rate_of", message, remedy))
    values, cvs = (np.full(years.size, number) for number in _STAND_IN)
    if evidence and years.size:
        rates = evidence.draws("harvest_rate")[:, at, years - laid_out.years[0]]
        values, cvs = independent_lognormals(rates)
    for year, value, cv in zip(years.tolist(), values, cvs, strict=True):
        scanning = _scanning(experiment, evidence, laid_out, area, year)
        yield year, rounded(value), rounded(cv), scanning.source


def _scanning(
    experiment: Experiment[MarkRecapture],
    evidence: Evidence | None,
    laid_out: tags.Tags,
    area: str,
    year: int,
) -> Scanning:
    """The reference lengths are those of the area's tagged fish that are fully selected by then.

    If none is, the rate was extrapolated to `full_length`, and that is the reference.
    """
    settings, groups = experiment.settings, laid_out.groups

    def median(key: str) -> float:
        if evidence is None:
            return central_value(getattr(settings, key))
        draws = evidence.draws(key)
        return float(np.median(draws[:, laid_out.areas.index(area)] if draws.ndim > 1 else draws))

    groups = groups[(groups["area"] == area) & (groups["year"] < year)]
    elapsed, mortality = year - groups["year"].to_numpy(float), median("natural_mortality")
    grown = groups["length"].to_numpy() + elapsed * median("growth")
    alive = groups["released"].to_numpy() * np.exp(-mortality * elapsed)
    lengths = np.array([median("full_length")])
    if (full := grown >= lengths[0]).any():
        order = np.argsort(grown[full])
        below = np.cumsum(alive[full][order]) / alive[full].sum()
        lengths = grown[full][order][np.searchsorted(below, QUARTERS)]
    shown = tuple(
        float(f"{length:.4g}") for length in (lengths if np.ptp(lengths) else lengths[:1])
    )
    fleets = tuple(dict.fromkeys(settings.harvest_rate_of))
    return Scanning(experiment.name, fleets, shown, settings.timing, float(f"{mortality:.4g}"))


def _raised_rates(
    experiment: Experiment[MarkRecapture],
    evidence: Evidence | None,
    data: StockData,
    findings: Findings,
) -> Iterator[Observation]:
    """The rows that the first release passed on, so that the fits that it saved can be used."""
    assert evidence is not None
    message = (
        "The saved fits took the tags' rates as those of all fleets and the whole exploitable "
        "stock, which can put the stock's size far out."
    )
    findings.warn(
        [experiment.problem("harvest_rate_of", message, "Run setline fit to correct them.")]
    )
    laid_out, _ = tags.lay_out(experiment)
    _, years = _fished_years(experiment, laid_out, data)
    if not years.size:
        return
    share = scanned_removals(data, experiment.settings.harvest_rate_of) / scanned_removals(
        data, data.fishing_fleets
    )
    rates = evidence.draws("start_of_year_harvest_rate")
    rates = rates[:, laid_out.areas.index(data.areas[0]), years - laid_out.years[0]]
    values, cvs = independent_lognormals(rates / share.reindex(years).to_numpy(float))
    for year, value, cv in zip(years.tolist(), values, cvs, strict=True):
        yield year, rounded(value), rounded(cv), SOURCE + experiment.name


def independent_lognormals(draws: Floats) -> tuple[Floats, Floats]:
    """Medians and CVs that can stand as separate observations of correlated draws [draw, year].

    Variances are multiplied by the largest eigenvalue of the correlations. No combination of the
    years is then known better than the draws know it, and their common level is known as well.
    """
    logs = np.log(draws)
    widening = np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(logs.T)))[-1]
    return np.exp(logs.mean(axis=0)), np.sqrt(np.expm1(widening * logs.var(axis=0)))


def check_movement(
    links: Links, name: str, place: str, data: StockData, findings: Findings
) -> None:
    """Record that an operating model takes its movement from an experiment."""
    experiment = links.find(name, MarkRecapture, place)
    if experiment is None:
        return
    laid_out, _ = tags.lay_out(experiment)
    if untagged := [area for area in data.areas if area not in set(laid_out.groups["area"])]:
        message = f"The experiment released no fish in {listed(map(quoted, untagged))}."
        raise InputError(Problem("", place, message, "State the movement as fractions."))
    if others := [area for area in laid_out.areas if area not in data.areas]:
        message = f"Fish that move to {listed(others)}, which the study leaves out, stay at home."
        findings.warnings.append(Problem("", place, message, "Assess those areas to follow them."))
    links.uses.append(Use(name, "", "", place, "one posterior matrix for each replicate"))


def movement_draws(evidence: Evidence, areas: tuple[str, ...]) -> Floats:
    """[draw, from, to] among these areas. Fish that would leave them stay where they are."""
    at = [evidence.posterior["area"].to_numpy().tolist().index(area) for area in areas]
    matrices = evidence.draws(MOVEMENT)[:, at][:, :, at]
    return matrices + np.eye(len(areas)) * (1 - matrices.sum(axis=2, keepdims=True))
