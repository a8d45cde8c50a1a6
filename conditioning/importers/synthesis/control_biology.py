"""The control file's first section: mortality, growth, maturity and blocks of years."""

from dataclasses import dataclass, field

import numpy as np

from conditioning.importers.synthesis.data_file import DataFile
from conditioning.importers.synthesis.parameters import Line, LineReader
from conditioning.importers.tokens import MOST_AGES, MOST_YEARS, Tokens
from conditioning.support.arrays import Floats


@dataclass
class Biology:
    """Lists of lines are by sex, females first."""

    empirical: bool = False  # weights come from wtatage.ss
    female_fraction: float = 0.5  # in 3.24
    sex_ratio: Line | None = None  # the same in 3.30
    settlement: float = 0.0  # the fraction of the year at which recruits start to live and die
    mortality_kind: int = 0  # 0 constant, 1 breakpoints, 2 and 6 Lorenzen, 3 and 4 by age
    mortality_ages: Floats = field(default_factory=lambda: np.empty(0))
    mortality_at_age: Floats = field(default_factory=lambda: np.empty(0))
    growth_model: int = 1  # 1 von Bertalanffy, 2 Richards
    growth_ages: tuple[float, float] = (0.0, 0.0)
    plus_group_decay: float = -999.0
    added_sd: float = 0.0
    spread_pattern: int = 0
    maturity_option: int = 1
    given_maturity: Floats = field(default_factory=lambda: np.empty(0))
    first_mature_age: float = 0.0
    fecundity_option: int = 1
    offsets: int = 1  # 1 none, 2 males from females, 3 also old from young
    mortality: list[list[Line]] = field(default_factory=list)
    growth: list[list[Line]] = field(default_factory=list)  # ends with the two spreads
    weight: list[list[Line]] = field(default_factory=list)
    reproduction: list[Line] = field(default_factory=list)  # maturity (2) and fecundity (2)
    cohort_growth: Line | None = None
    catch_multipliers: list[Line] = field(default_factory=list)


def read_biology(reader: LineReader, data: DataFile) -> tuple[Biology, list[bool]]:
    """Also returns, for each section of a 3.30 file, whether its time-varying lines are given."""
    tokens, biology = reader.tokens, Biology()
    if data.modern:
        biology.empirical = tokens.integer("the switch for wtatage.ss", 0, 1) == 1
    for kind in ("growth patterns", "platoons"):
        if tokens.integer(f"the number of {kind}", 1, 100) > 1:
            remedy = "Import a version of the model that has one."
            tokens.fail(f"The model has several {kind} (growth morphs). Setline has one.", remedy)
    distribution_lines = _settlement(tokens, data, biology) if data.modern else 3
    patterns = tokens.count("block patterns", MOST_YEARS)
    for size in [tokens.count("blocks in a pattern", MOST_YEARS) for _ in range(patterns)]:
        years = [tokens.integer("a block's year") for _ in range(2 * size)]
        reader.patterns.append(list(zip(years[::2], years[1::2], strict=True)))
    lines_given = [True] * 5
    if data.modern:
        tokens.number("the bound check for time-varying parameters")
        lines_given = [tokens.integer("an autogeneration switch", 0, 2) > 0 for _ in range(5)]
    else:
        biology.female_fraction = tokens.number("the fraction female")
    mortality_lines = _mortality_options(tokens, data, biology)
    growth_lines = _growth_options(tokens, data, biology)
    _maturity_options(tokens, data, biology)
    _sex_lines(reader, data, biology, mortality_lines, growth_lines)
    reader.several(distribution_lines, "the distribution of recruits")
    _last_lines(reader, data, biology, lines_given[0])
    return biology, lines_given


def _settlement(tokens: Tokens, data: DataFile, biology: Biology) -> int:
    """Returns the number of parameter lines that distribute recruits."""
    method = tokens.integer("the method of distributing recruits", 1, 4)
    tokens.number("the area of the stock-recruit curve")
    events = tokens.integer("the number of settlement events", 1, 100)
    tokens.number("an unused option")
    _, month, _, age = tokens.matrix(events, 4, "a settlement event")[0]
    biology.settlement = (month - 1) / 12
    # Whatever age is given, Stock Synthesis settles recruits after the season of a late spawning.
    if events > 1 or age != 0 or data.spawning_time or not 0 <= biology.settlement < 1:
        tokens.fail(
            "Recruits settle more than once, or after the year in which they are spawned, which "
            "would change what age and unfished recruitment mean.",
            "Import a version of the model that spawns in month 1, with one settlement at age 0.",
        )
    return {1: 3, 2: 3, 3: 1, 4: 0}[method]


def _mortality_options(tokens: Tokens, data: DataFile, biology: Biology) -> int:
    kind = biology.mortality_kind = tokens.integer("the kind of natural mortality", 0, 6)
    if kind == 5:
        tokens.fail("Setline cannot link mortality to maturity.", "Give M at age (option 3).")
    if kind in (3, 4):
        biology.mortality_at_age = tokens.matrix(data.sexes, data.oldest + 1, "M at age")
        return 0
    ages = tokens.integer("the number of M breakpoints", 1, MOST_AGES) if kind == 1 else 0
    biology.mortality_ages = tokens.vector({2: 1, 6: 2}.get(kind, ages), "an age for M")
    return ages or 1


def _growth_options(tokens: Tokens, data: DataFile, biology: Biology) -> int:
    model = biology.growth_model = tokens.integer("the growth model", 1, 8)
    biology.growth_ages = (tokens.number("the age for L1"), tokens.number("the age for L2"))
    if data.modern:
        biology.plus_group_decay, _ = tokens.vector(2, "the options for plus-group growth")
    multipliers = tokens.count("ages with their own K", MOST_AGES) if model in (3, 4, 5) else 0
    tokens.vector(multipliers, "an age with its own K")
    biology.added_sd = tokens.number("the SD added to length at age")
    biology.spread_pattern = tokens.integer("the pattern of spread in length", 0, 4)
    return 5 + multipliers + (model in (2, 8))


def _maturity_options(tokens: Tokens, data: DataFile, biology: Biology) -> None:
    option = biology.maturity_option = tokens.integer("the maturity option", 1, 6)
    biology.empirical |= option == 5
    size = {3: data.oldest + 1, 4: data.oldest + 1, 6: len(data.length_edges)}.get(option, 0)
    biology.given_maturity = tokens.vector(size, "maturity")
    biology.first_mature_age = tokens.number("the first mature age")
    biology.fecundity_option = tokens.integer("the fecundity option", 1, 5)
    if tokens.integer("the hermaphroditism option", -1, 1):
        remedy = "Import a one-sex version of the model."
        tokens.fail("Fish change sex in this model, and cannot in Setline.", remedy)
    biology.offsets = tokens.integer("the parameter offset approach", 1, 3)
    if not data.modern:
        tokens.number("the method for time-varying parameters")


def _sex_lines(
    reader: LineReader, data: DataFile, biology: Biology, mortality: int, growth: int
) -> None:
    def weight_and_reproduction(sex: int) -> None:
        biology.weight.append(reader.several(2, "weight at length"))
        if sex == 0:
            biology.reproduction = reader.several(4, "maturity or fecundity")

    for sex in range(data.sexes):
        biology.mortality.append(reader.several(mortality, "natural mortality"))
        biology.growth.append(reader.several(growth, "growth"))
        if data.modern:
            weight_and_reproduction(sex)
    for sex in range(0 if data.modern else data.sexes):
        weight_and_reproduction(sex)


def _last_lines(reader: LineReader, data: DataFile, biology: Biology, lines_given: bool) -> None:
    tokens = reader.tokens
    biology.cohort_growth = reader.full("cohort growth")
    if data.ageing.size and (data.ageing[:, 1, 0] < 0).any():
        remedy = "Copy the mean and SD from AGE_AGE_KEY in Report.sso into the data file."
        tokens.fail("Ageing error comes from parameters, and Setline needs it as data.", remedy)
    if data.modern:
        multiplied = sum(fleet.has_multiplier for fleet in data.fleets)
        biology.catch_multipliers = reader.several(multiplied, "a catch multiplier")
        biology.sex_ratio = reader.full("the fraction female")
    lines = list(reader.lines)
    if data.modern:
        reader.modern_variation(lines, lines_given)
    else:
        reader.legacy_variation(lines)
    if tokens.row(10, "the seasonal effects on biology").any():
        tokens.fail("Biology has seasonal effects, and Setline has no seasons.", "Set them to 0.")
    if not data.modern and any(line.deviations for line in lines):
        tokens.number("the phase of deviations in biology")
