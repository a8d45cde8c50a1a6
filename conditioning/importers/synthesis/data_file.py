"""Stock Synthesis's data file, read into one form for both versions."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from conditioning.importers.tokens import MOST_AGES, MOST_FLEETS, MOST_YEARS, Tokens
from conditioning.support.arrays import Floats

MOST_LENGTH_BINS = 2000
EQUILIBRIUM_YEAR = -999
_WHOLE_YEAR = 11.9  # months. Stock Synthesis takes anything shorter as part of a year.


@dataclass(frozen=True)
class CompositionOptions:
    tail: float = -1.0  # the proportion up to which tails are compressed
    added: float = 0.0
    sexes_pooled_to_bin: int = 0
    pooled_bins: int = 0
    likelihood: int = 0  # 0 multinomial, 1 and 2 Dirichlet-multinomial
    dispersion_parameter: int = 0
    least_sample: float = 1.0


@dataclass
class Fleet:
    name: str
    fishes: bool = False
    timing: float | None = None  # None: that of each observation in 3.30
    all_year: bool = False  # its observations come from the whole year's catch
    catch_in_numbers: bool = False
    has_multiplier: bool = False
    equilibrium_catch: float = 0.0
    catch_error: float = 0.0  # the largest log SE of a year's catch
    index_units: int = 1
    index_errors: float = 0  # -1 normal, 0 lognormal, or degrees of freedom
    ages: CompositionOptions = CompositionOptions()


def _nothing(columns: int = 0) -> Floats:
    return field(default_factory=lambda: np.empty((0, columns) if columns else 0))


@dataclass
class DataFile:
    file: str
    modern: bool
    years: range
    sexes: int = 1
    spawners_are_female: bool = True  # one-sex models count both sexes, unless told otherwise
    oldest: int = 0
    spawning_time: float = 0.0
    fleets: list[Fleet] = field(default_factory=list)
    catches: Floats = _nothing(3)  # year, fleet, catch
    catch_comments: list[tuple[int, str]] = field(default_factory=list)
    indices: Floats = _nothing(5)  # year, month, fleet, value, log SE
    length_edges: Floats = _nothing()  # lower edges of the population's bins
    data_length_edges: Floats = _nothing()
    age_bins: Floats = _nothing()
    ageing: Floats = _nothing()  # [definition, mean or SD, true age]
    length_reference: int = 1  # of an age row's length range: population bins, data bins, lengths
    ages: Floats = _nothing(9)  # year, month, fleet, sex, part, ageing, lengths (2), size, values
    environment: Floats = _nothing(3)  # year, variable, value
    dispersion_parameters: int = 0
    unused: dict[str, int] = field(default_factory=dict)  # kind of data → rows, or 0 if unknown

    def leave(self, kind: str, rows: int) -> None:
        if rows:
            self.unused[kind] = rows


def read_data(path: Path, modern: bool) -> DataFile:
    tokens = Tokens(path)
    data = DataFile(tokens.file, modern, tokens.years())
    seasons = tokens.integer("the number of seasons", 1, 100)
    months = tokens.vector(seasons, "the months in a season")
    if seasons > 1 or months[0] < _WHOLE_YEAR:
        tokens.fail(
            "The model has seasons, or a time step that is not a year. Setline's step is a year.",
            "Import a version of the model with one season of 12 months.",
        )
    if modern:
        _modern_fleets(tokens, data)
        _modern_catches(tokens, data)
    else:
        _legacy_fleets(tokens, data)
        _legacy_catches(tokens, data)
    _indices(tokens, data)
    _discards_and_weights(tokens, data)
    _lengths(tokens, data)
    _ages(tokens, data)
    _other_data(tokens, data)
    return data


def _one_area(tokens: Tokens) -> None:
    if tokens.integer("the number of areas", 1, 1000) > 1:
        tokens.fail(
            "The model has several areas that share recruits, which the importer cannot carry.",
            "Import a one-area version, with the areas as fleets.",
        )


def _refuse_unknown_removals(tokens: Tokens, name: str) -> None:
    tokens.fail(
        f"{name} is a bycatch-only fleet or a predator, whose removals are not data.",
        "Make it a catch fleet, with the removals that Stock Synthesis estimated.",
    )


def _legacy_fleets(tokens: Tokens, data: DataFile) -> None:
    tokens.integer("the spawning season", 1, 1)
    fishing = tokens.integer("the number of fishing fleets", 1, MOST_FLEETS)
    total = fishing + tokens.count("surveys", MOST_FLEETS)
    _one_area(tokens)
    names = tokens.word("the fleets' names").strip("%").split("%")
    if len(names) != total:
        tokens.fail(f"Expected {total} names joined by %, and found {len(names)}.")
    data.fleets = [Fleet(name, number < fishing) for number, name in enumerate(names)]
    for fleet in data.fleets:
        timing = tokens.number("a fleet's timing")
        fleet.all_year = timing < 0
        fleet.timing = 0.5 if fleet.all_year else timing
    tokens.vector(total, "a fleet's area")
    for fleet in data.fleets[:fishing]:
        fleet.catch_in_numbers = tokens.integer("the units of catch", 1, 2) == 2
    for fleet in data.fleets[:fishing]:
        fleet.catch_error = tokens.number("the SE of catch")
        if fleet.catch_error < 0:
            _refuse_unknown_removals(tokens, fleet.name)
    data.sexes = tokens.integer("the number of sexes", 1, 2)
    data.spawners_are_female = data.sexes == 2
    data.oldest = tokens.integer("the oldest age", 2, MOST_AGES)


def _modern_fleets(tokens: Tokens, data: DataFile) -> None:
    tokens.number("the number of subseasons")
    data.spawning_time = (tokens.number("the spawning month") - 1) / 12
    if not 0 <= data.spawning_time < 1:
        tokens.fail("The spawning month must be at least 1 and below 13.")
    sexes = tokens.integer("the number of sexes", -1, 2)
    data.sexes, data.spawners_are_female = max(sexes, 1), sexes in (-1, 2)
    data.oldest = tokens.integer("the oldest age", 2, MOST_AGES)
    _one_area(tokens)
    for _ in range(tokens.integer("the number of fleets", 1, MOST_FLEETS)):
        kind, timing, _, units, multiplier = tokens.row(5, "a fleet's definition")
        name = tokens.word("a fleet's name")
        if tokens.whole(kind, "the fleet's type", 1, 4) in (2, 4):
            _refuse_unknown_removals(tokens, name)
        fleet = Fleet(name, kind == 1, catch_in_numbers=kind == 1 and units == 2)
        fleet.all_year, fleet.has_multiplier = kind == 1 and timing < 0, multiplier == 1
        data.fleets.append(fleet)


def _legacy_catches(tokens: Tokens, data: DataFile) -> None:
    fishing = [fleet for fleet in data.fleets if fleet.fishes]
    for fleet in fishing:
        fleet.equilibrium_catch = tokens.number("an equilibrium catch")
    rows = []
    for _ in range(tokens.count("catch rows")):
        *catches, year, _ = tokens.row(len(fishing) + 2, "a catch row")
        rows += [(year, number + 1, catch) for number, catch in enumerate(catches)]
        year = tokens.whole(year, "the catch's year")
        data.catch_comments.append((year, tokens.comments.get(tokens.line, "")))
    data.catches = np.array(rows).reshape(-1, 3)


def _modern_catches(tokens: Tokens, data: DataFile) -> None:
    rows = []
    while not tokens.ends_list():
        year, _, number, catch, error = tokens.row(5, "a catch row or -9999")
        fleet = data.fleets[tokens.whole(number, "the catch's fleet", 1, len(data.fleets)) - 1]
        if tokens.whole(year, "the catch's year") == EQUILIBRIUM_YEAR:
            fleet.equilibrium_catch = catch if fleet.fishes else 0.0
        elif fleet.fishes:
            rows.append((year, number, catch))
            fleet.catch_error = max(fleet.catch_error, error if catch > 0 else 0.0)
            data.catch_comments.append((int(year), tokens.comments.get(tokens.line, "")))
    data.catches = np.array(rows).reshape(-1, 3)


def _observations(
    tokens: Tokens, data: DataFile, rows: int | None, columns: int, what: str
) -> Floats:
    """Rows that start with year, month and fleet. A list of unknown length ends with -9999."""
    table: list[Floats] = []
    while not (tokens.ends_list() if rows is None else len(table) == rows):
        table.append(tokens.row(columns, what))
        tokens.whole(table[-1][0], f"the year of {what}")
        tokens.whole(abs(table[-1][2]), f"the fleet of {what}", 1, len(data.fleets))
    return np.array(table).reshape(-1, columns)


def _indices(tokens: Tokens, data: DataFile) -> None:
    rows = None if data.modern else tokens.count("index observations")
    for fleet in data.fleets:
        # Early releases of 3.30 have no fourth column.
        columns = 4 if data.modern and tokens.next_line_length() != 3 else 3
        _, units, fleet.index_errors, *_ = tokens.row(columns, "the units of an index")
        fleet.index_units = tokens.whole(units, "the units of an index", 0, 36)
    data.indices = _observations(tokens, data, rows, 5, "an index observation")


def _discards_and_weights(tokens: Tokens, data: DataFile) -> None:
    discarding = tokens.count("fleets with discards", len(data.fleets))
    tokens.matrix(discarding, 3, "the units of discards")
    if discarding or not data.modern:
        rows = None if data.modern else tokens.count("discard observations")
        data.leave("discards", len(_observations(tokens, data, rows, 5, "a discard row")))
    rows = tokens.count("mean body weights")
    if rows or not data.modern:
        tokens.number("the degrees of freedom for mean body weight")
        columns = 7 if data.modern and tokens.next_line_length() != 6 else 6
        table = _observations(tokens, data, None if data.modern else rows, columns, "a mean size")
        data.leave("mean body size", len(table))


def _composition_options(tokens: Tokens, data: DataFile, labels: int = 0) -> CompositionOptions:
    """In a list, two labels come first: fleet and partition."""
    columns = 6 if tokens.next_line_length() == 6 else 7  # early releases have no least sample
    tail, added, *switches = tokens.row(labels + columns, "a fleet's composition options")[labels:]
    sexes, bins, likelihood, parameter = (
        tokens.whole(value, "a composition option", -1, MOST_LENGTH_BINS) for value in switches[:4]
    )
    if likelihood > 2:
        tokens.fail("Setline has no Tweedie likelihood.", "Choose error type 0, 1 or 2.")
    parameter = parameter if likelihood > 0 else 0
    data.dispersion_parameters = max(data.dispersion_parameters, parameter)
    return CompositionOptions(tail, added, sexes, bins, likelihood, parameter, *switches[4:])


def _lengths(tokens: Tokens, data: DataFile) -> None:
    method = tokens.integer("the length bin method", 1, 3)
    if method == 2:
        width, lowest, highest = tokens.vector(3, "the length bins' width and range")
        if not 0 < highest - lowest < width * MOST_LENGTH_BINS:
            tokens.fail(f"The length bins must rise, and number at most {MOST_LENGTH_BINS}.")
        data.length_edges = np.arange(lowest, highest + width / 2, width)
    elif method == 3:
        data.length_edges = tokens.vector(tokens.count("length bins", MOST_LENGTH_BINS), "a bin")
    if data.modern:
        used = tokens.integer("the switch for length compositions", 0, 2)
        if used == 0:
            return
        while used == 2 and not tokens.ends_list():
            _composition_options(tokens, data, labels=2)
        for _ in data.fleets if used == 1 else []:
            _composition_options(tokens, data)
    else:
        tail, added, _ = tokens.vector(3, "the composition options")
        for fleet in data.fleets:
            fleet.ages = CompositionOptions(tail, added)
    bins = tokens.count("length bins", MOST_LENGTH_BINS)
    data.data_length_edges = tokens.vector(bins, "a length bin")
    if method == 1:
        data.length_edges = data.data_length_edges
    rows = None if data.modern else tokens.count("length compositions")
    table = _observations(tokens, data, rows, 6 + bins * data.sexes, "a length composition")
    data.leave("length compositions", len(table))


def _ages(tokens: Tokens, data: DataFile) -> None:
    bins = tokens.integer("the number of age bins", -MOST_AGES, MOST_AGES)
    if bins < 0:
        remedy = "Give a positive number of bins, and one row of options for each fleet."
        tokens.fail("The importer does not read options for ages in the list format.", remedy)
    data.age_bins = tokens.vector(bins, "an age bin")
    if data.modern and not bins:
        return
    definitions = tokens.count("ageing-error definitions", MOST_YEARS)
    ageing = tokens.matrix(2 * definitions, data.oldest + 1, "an ageing-error row")
    data.ageing = ageing.reshape(definitions, 2, data.oldest + 1)
    rows = None if data.modern else tokens.count("age compositions")
    if data.modern:
        for fleet in data.fleets:
            fleet.ages = _composition_options(tokens, data)
    data.length_reference = tokens.integer("the meaning of length ranges", 0, 3)
    if not data.modern:
        pooled = tokens.integer("the bin up to which sexes are pooled")
        for fleet in data.fleets:
            fleet.ages = replace(fleet.ages, sexes_pooled_to_bin=pooled)
    data.ages = _observations(tokens, data, rows, 9 + bins * data.sexes, "an age composition")


def _other_data(tokens: Tokens, data: DataFile) -> None:
    rows = tokens.count("mean sizes at age")
    if rows:
        columns = 7 + 2 * len(data.age_bins) * data.sexes
        table = _observations(tokens, data, None if data.modern else rows, columns, "a mean size")
        data.leave("mean size at age", len(table))
        if data.modern and tokens.next_line_length() > 1:  # the list's end may take two lines
            tokens.vector(tokens.next_line_length(), "the end of the mean sizes")
    variables = tokens.count("environmental variables", 1000)
    if not data.modern:
        rows = tokens.count("environmental observations")
        data.environment = tokens.matrix(rows, 3, "an environmental observation")
    elif variables:
        data.environment = tokens.listed(3, "an environmental observation")
    # Setline uses none of the last three sections, so reading stops at the first that has data.
    last = ["generalised size compositions", "tags", "morph compositions"]
    for number, kind in enumerate(last):
        if tokens.integer(f"the switch for {kind}", -1, 1000):
            data.unused[" and any ".join(last[number:])] = 0
            break
    tokens.check_end()
