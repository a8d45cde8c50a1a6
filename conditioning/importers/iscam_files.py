"""iSCAM's data and control files, in the layout that has the delay-difference model."""

from dataclasses import dataclass
from pathlib import Path

from conditioning.importers.tokens import MOST_AGES, MOST_FLEETS, MOST_YEARS, Tokens
from conditioning.support.arrays import Floats
from conditioning.support.settings import LAST_YEAR

LEADING = ("log_ro", "steepness", "log_m", "log_avgrec", "log_recinit", "rho", "kappa")
_MOST_AREAS = 100
_BY_OTHER_ROUTE = "Put its catch, indices, ages and weights in tables, as for your own stock."


@dataclass(frozen=True)
class IscamData:
    file: str
    years: range
    gears: int
    recruitment_age: int
    growth: Floats  # Ford-Walford intercept and slope, and the weight of a recruit
    catches: Floats  # year, gear, area, group, sex, type, value
    index_types: list[int]  # 1 numbers, 2 biomass, 3 spawning biomass
    indices: list[Floats]  # year, value, gear, area, group, sex, weight, timing
    age_tables: int
    weights_at_age: int  # rows
    mean_weights: list[Floats]  # year, value, gear, area, group, sex, timing


@dataclass(frozen=True)
class IscamControl:
    file: str
    leading: dict[str, Floats]  # value, lower, upper, phase, prior type and its two numbers
    catchability: Floats  # [series] prior type, mean and sd of the log
    mean_weight_sd: Floats  # [series], empty if they are not fitted
    switches: dict[int, float]  # the miscellaneous controls, by their number


def read_data(path: Path) -> IscamData:
    tokens = Tokens(path)
    for kind in ("areas", "groups", "sexes"):
        count = tokens.integer(f"the number of {kind}", 1, LAST_YEAR)
        if count > _MOST_AREAS:
            message = (
                "The file starts with a year, as those of iSCAM's age-structured model once did."
            )
            tokens.fail(
                f"{message} The importer reads the delay-difference model.", _BY_OTHER_ROUTE
            )
        if count > 1:
            message = f"The model has several {kind}. Setline's delay-difference model has one."
            tokens.fail(message, _BY_OTHER_ROUTE)
    years = tokens.years()
    youngest = tokens.integer("the youngest age", 0, MOST_AGES)
    ages = tokens.integer("the oldest age", youngest, MOST_AGES) - youngest + 1
    gears = tokens.integer("the number of gears", 1, MOST_FLEETS)
    tokens.vector(gears + 7, "the allocation, growth and maturity")
    tokens.vector(ages if tokens.count("maturity vectors", MOST_AGES) else 1, "maturity at age")
    recruitment_age = tokens.number("the age of recruitment")
    catch_follows = tokens.next_line_length() == 7
    growth = tokens.vector(3, "the delay-difference growth parameters")
    if catch_follows or not 0 < growth[1] < 2 or growth[2] <= 0:
        tokens.fail(
            "These are not delay-difference growth parameters. The importer reads that model "
            "alone, because the layouts of age-structured iSCAM files differ between versions.",
            _BY_OTHER_ROUTE,
        )
    recruitment_age = tokens.whole(recruitment_age, "the age of recruitment", 0, MOST_AGES)
    catches = _rows(tokens, tokens.count("catch rows"), 7, 1, gears, "a catch row")
    sizes = _sizes(tokens, "index series")
    index_types = [tokens.integer("an index's type", 1, 3) for _ in sizes]
    indices = [_rows(tokens, size, 8, 2, gears, "an index row") for size in sizes]
    age_tables = _no_ages(tokens)
    weight_rows = sum(_sizes(tokens, "weight-at-age tables"))
    tokens.matrix(weight_rows, 5 + ages, "a row of weight at age")
    sizes = _sizes(tokens, "mean weight series")
    mean_weights = [_rows(tokens, size, 7, 2, gears, "a mean weight") for size in sizes]
    tokens.expect(999, "the end of the file")
    return IscamData(
        *(tokens.file, years, gears, recruitment_age, growth, catches),
        *(index_types, indices, age_tables, weight_rows, mean_weights),
    )


def _sizes(tokens: Tokens, what: str) -> list[int]:
    return [tokens.count(f"rows in {what}") for _ in range(tokens.count(what, MOST_FLEETS))]


def _rows(tokens: Tokens, rows: int, columns: int, gear: int, gears: int, what: str) -> Floats:
    table = tokens.matrix(rows, columns, what)
    for row in table:
        tokens.whole(row[0], f"the year of {what} in this table")
        tokens.whole(row[gear], f"the gear of {what} in this table", 1, gears)
    return table


def _no_ages(tokens: Tokens) -> int:
    sizes = _sizes(tokens, "composition tables")
    if any(sizes):
        tokens.fail(
            "The file has compositions, so this is iSCAM's age-structured model. The importer "
            "reads only the delay-difference model.",
            _BY_OTHER_ROUTE,
        )
    tokens.vector(4 * len(sizes), "the composition tables' settings")
    return len(sizes)


def read_control(path: Path, data: IscamData) -> IscamControl:
    tokens = Tokens(path)
    tokens.integer("the number of leading parameters", len(LEADING), len(LEADING))
    leading = {}
    for name in LEADING:
        leading[name] = tokens.row(7, f"the line for {name}")
        tokens.whole(leading[name][4], "a prior's type", 0, 4)
    tokens.vector(8 * data.age_tables, "the composition controls")
    tokens.expect(-12345, "the end of the composition controls")
    for blocks in tokens.matrix(10, data.gears, "a row of selectivity controls")[-1]:
        tokens.vector(tokens.whole(blocks, "a number of blocks", 0, MOST_YEARS), "a block's year")
    series = tokens.integer("the number of surveys", len(data.indices), len(data.indices))
    catchability = tokens.matrix(3, series, "a row of catchability priors").T
    fitted = tokens.integer("the switch for mean weights", 0, 1)
    sd = tokens.vector(tokens.count("mean weight SDs", MOST_FLEETS), "the SD of mean weights")
    if fitted and (len(sd) < len(data.mean_weights) or (sd <= 0).any()):
        tokens.fail("Each series of mean weights needs an SD above 0.", "Give one for each.")
    # Later versions have more controls, which set only reference points and output.
    switches = dict(enumerate(tokens.vector(14, "a miscellaneous control"), start=1))
    tokens.check_end()
    return IscamControl(tokens.file, leading, catchability, sd if fitted else sd[:0], switches)
