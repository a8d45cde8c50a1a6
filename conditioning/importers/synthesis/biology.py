"""The biology table and natural mortality, from wtatage.ss or from the growth curve."""

from pathlib import Path

import numpy as np

from conditioning.importers.draft import Table
from conditioning.importers.files import named_in
from conditioning.importers.priors import exponential
from conditioning.importers.synthesis.growth import Growth, sex_values
from conditioning.importers.synthesis.indices import index_units
from conditioning.importers.synthesis.selectivity import length_curve
from conditioning.importers.synthesis.translation import Translation
from conditioning.importers.synthesis.weights_file import FECUNDITY, POPULATION, Weights
from conditioning.support.arrays import Floats

_USE_WEIGHTS = "Rename the run's wtatage.ss_new to wtatage.ss, and switch on its use."
Columns = dict[str, Floats]  # each [age], or [year, age]


def check_biology(source: Translation) -> None:
    biology = source.control.biology
    for line in (line for lines in biology.mortality for line in lines if line.varies):
        remedy = "Make it constant, import, and then give M by year in biology.csv."
        source.refuse(line, "Natural mortality varies in time, which is not imported.", remedy)
    _check_settlement(source)
    if biology.sex_ratio and biology.sex_ratio.varies and source.data.spawners_are_female:
        message = "The fraction female varies in time, and Setline's cannot."
        source.refuse(biology.sex_ratio, message, "Make it constant.")
    if not _uses_growth(source):
        return
    if biology.growth_model > 2:
        message = f"The importer has no growth model {biology.growth_model}."
        source.refuse(None, message, _USE_WEIGHTS)
    edges = source.data.length_edges
    if len(edges) < 2 or (np.diff(edges) <= 0).any():
        source.refuse(None, "Growth needs rising length bins.", "Give them in the data file.")
    groups = [*biology.growth, *biology.weight, biology.reproduction]
    lines = [*(line for group in groups for line in group), biology.cohort_growth]
    for varying in (line for line in lines if line and line.varies and not biology.empirical):
        message = "Growth or maturity varies in time, which the importer cannot calculate."
        source.refuse(varying, message, _USE_WEIGHTS)


def _check_settlement(source: Translation) -> None:
    biology = source.control.biology
    if biology.settlement and (_uses_growth(source) or biology.mortality_kind in (1, 4)):
        message = "Recruits settle within the year, which shifts growth or mortality at age."
        remedy = f"{_USE_WEIGHTS} Give selectivity by age, and M as option 0 or 3."
        source.refuse(None, message, remedy)


def _uses_growth(source: Translation) -> bool:
    biology = source.control.biology
    by_length = any(fleet.by_length.lines for fleet in source.control.fleets)
    return not biology.empirical or by_length or biology.mortality_kind in (2, 6)


def add_biology(source: Translation, folder: Path, timings: dict[int, float]) -> None:
    """`timings` has the fleets that are in the study."""
    data, biology = source.data, source.control.biology
    weights = Weights(named_in(folder, "wtatage.ss"), data) if biology.empirical else None
    for sex in range(data.sexes):
        growth = Growth(data, biology, sex)
        weight = weights.of(POPULATION, sex) if weights else growth.weight(0)
        columns = {"weight": weight}
        if sex == 0:
            output = weights.of(FECUNDITY, 0) if weights else growth.fecundity(data.spawning_time)
            columns["maturity"] = _maturity(source, output, weight)
        if _uses_growth(source):
            columns["length"] = growth.length(0.5)
        if biology.mortality_kind:
            columns["natural_mortality"] = _mortality_at_age(source, growth)
        _add_rows(source, None, sex, columns)
    for fleet, timing in timings.items():
        _add_fleet(source, weights, fleet, timing if data.modern else 0.5)
    _describe(source)


def _add_fleet(source: Translation, weights: Weights | None, fleet: int, time: float) -> None:
    sexes, tables = range(source.data.sexes), []
    for sex in sexes:
        growth = Growth(source.data, source.control.biology, sex)
        if weights:
            needed = weights.has(fleet + 1) or _is_weighed(source, fleet)
            columns = {"weight": weights.of(fleet + 1 if needed else POPULATION, sex)}
        else:
            columns = {"weight": growth.weight(time, length_curve(source, fleet, sex))}
        tables.append(columns | ({"length": growth.length(time)} if _uses_growth(source) else {}))
    if weights and not _uses_growth(source):
        pairs = [(tables[sex]["weight"], weights.of(POPULATION, sex)) for sex in sexes]
        if all(np.array_equal(*pair) for pair in pairs):
            return
    for sex in sexes:
        _add_rows(source, source.names[fleet], sex, tables[sex])


def _is_weighed(source: Translation, fleet: int) -> bool:
    """Whether its catch or index is in weight. If not, wtatage.ss need not have its weights."""
    data, given = source.data, source.data.fleets[fleet]
    indexed = (data.indices[:, 2] == fleet + 1).any() and index_units(source, fleet) == 1
    return bool(indexed) or (given.fishes and not given.catch_in_numbers)


def _add_rows(source: Translation, series: str | None, sex: int, columns: Columns) -> None:
    data = source.data
    years = [*data.years, data.years[-1] + 1]
    shape = (len(years), data.oldest + 1)
    tables = {name: np.broadcast_to(values, shape) for name, values in columns.items()}
    steady = all(values.ndim == 1 for values in columns.values())
    labels = {"series": series} | ({"sex": ("female", "male")[sex]} if data.sexes == 2 else {})
    for row, year in enumerate([None] if steady else years):
        for age in range(shape[1]):
            cells = {name: table[row, age] for name, table in tables.items()}
            source.draft.add("biology", **labels, year=year, age=age, **cells)


def _maturity(source: Translation, output: Floats, weight: Floats) -> Floats:
    maturity = np.where(output == 0, 0.0, output / weight)
    if maturity[..., 0].max() > 0:
        source.draft.note("left out", "Maturity", "Spawning by fish of age 0.")
        maturity[..., 0] = 0
    text = "It is spawning output over weight at the start of the year, so it can pass 1."
    source.draft.note("converted", "Maturity", text)
    return maturity


def _describe(source: Translation) -> None:
    biology, draft = source.control.biology, source.draft
    if _uses_growth(source):
        text = "Lengths at age are the means of the growth curve"
        text += "." if biology.empirical else ", and weights and maturity are averaged over length."
        groups = [*biology.growth, *biology.weight, biology.reproduction]
        if any(line.estimated for group in groups for line in group):
            text += f" Estimated parameters are fixed at {source.values_from}."
        draft.note("approximated", "Growth", text)
    eggs = [biology.fecundity_option, *(line.value for line in biology.reproduction[2:])]
    in_weight = eggs in ([1, 1, 0], [3, 1, 1], [5, 0, 1]) and biology.maturity_option != 4
    if biology.empirical:
        text = "Fleet -2 of wtatage.ss is weight times maturity, and not a count of eggs."
        draft.note("assumed", "Spawning biomass", text)
    elif not in_weight:
        text = "Spawning biomass is spawning output, in the unit of the fecundity parameters."
        draft.note("converted", "Spawning biomass", text)
        draft.limits.append(text)


def _mortality_at_age(source: Translation, growth: Growth) -> Floats:
    biology, sex, ages = growth.biology, growth.sex, np.arange(source.data.oldest + 1)
    if biology.mortality_kind in (3, 4):
        return biology.mortality_at_age[sex]
    values = sex_values(biology.mortality, sex, biology.offsets)
    if any(line.estimated for line in biology.mortality[sex]):
        text = f"It varies with age, and is fixed at {source.values_from}."
        source.draft.note("approximated", "Natural mortality", text)
    if biology.mortality_kind == 1:
        if biology.offsets == 3:
            ratios = [0.0, *(line.value for line in biology.mortality[sex][1:])]
            values = values[0] * np.exp(np.cumsum(ratios))
        return np.interp(ages, biology.mortality_ages, values)
    text = "Lorenzen's curve is taken as inverse to mean length at mid-year."
    source.draft.note("approximated", "Natural mortality", text)
    inverse = 1 / growth.length(0.5)
    reference = (ages >= biology.mortality_ages[0]) & (ages <= biology.mortality_ages[-1])
    return values[0] * inverse * reference.sum() / inverse[reference].sum()


def mortality_settings(source: Translation) -> Table:
    """Nothing if mortality varies with age, since the biology table then holds it."""
    biology = source.control.biology
    if biology.mortality_kind:
        return {}
    female, male = biology.mortality[0][0], biology.mortality[-1][0]
    settings = {"natural_mortality": source.parameter(female, "Natural mortality", lowest=0)}
    if male is female or (male.value == 0 and not male.estimated):
        return settings
    subject = "Male natural mortality"
    if biology.offsets == 1:
        return settings | {"male_natural_mortality": source.parameter(male, subject, lowest=0)}
    if female.estimated:
        text = f"It is an offset from a female M of {female.value:g}, not from the estimated one."
        source.draft.note("approximated", subject, text)
    scale = exponential(female.value)
    return settings | {"male_natural_mortality": source.parameter(male, subject, scale)}
