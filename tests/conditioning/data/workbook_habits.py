"""Tables in the habits of assessment workbooks, each with the clean table that it means."""

from dataclasses import dataclass, field

import numpy as np

YEARS = np.arange(2001, 2011)
TRAWL = np.array([1520, 1764, 1391, 2105, 1987, 1642, 1213, 1458, 1876, 1699])
LINE = np.array([412, 388, 530, 476, 351, 298, 445, 507, 462, 379])
NET = np.array([96, 143, 121, 88, 167, 154, 109, 73, 131, 118])
TOTAL = TRAWL + LINE + NET
QUOTA = np.array([2500, 2500, 2500, 2800, 2800, 2400, 2000, 2200, 2600, 2600])
DAYS = np.array([3110, 3420, 2980, 3890, 3705, 3333, 2654, 2871, 3502, 3248])
SURVEY = np.array([12.4, 15.1, 9.8, 11.6, 17.3, 14.2, 8.9, 10.7, 13.5, 16.0])
RATE = np.array([0.84, 1.12, 0.97, 0.76, 1.31, 1.05, 0.69, 0.88, 1.21, 1.17])
CV = np.array([0.21, 0.18, 0.25, 0.3, 0.16, 0.22, 0.27, 0.19, 0.24, 0.2])
RATE_CV = np.array([0.12, 0.15, 0.11, 0.14, 0.1, 0.13, 0.17, 0.16, 0.12, 0.11])
SE, RATE_SE = (SURVEY * CV).round(5), (RATE * RATE_CV).round(5)
LOW, HIGH = (SURVEY * np.exp(-1.96 * CV)).round(2), (SURVEY * np.exp(1.96 * CV)).round(2)
TOWS = np.array([84, 91, 77, 88, 95, 90, 72, 86, 93, 89])
HEAT = np.array([7.2, 7.9, 6.8, 7.4, 8.1, 7.7, 6.5, 7.0, 8.3, 7.6])
MEAN_WEIGHT = np.array([2.41, 2.35, 2.52, 2.28, 2.19, 2.33, 2.47, 2.56, 2.38, 2.3])
WALK = np.array([231, 187, 305, 264, 198, 342, 276, 219, 251, 290])
AGES = np.arange(1, 7)
WEIGHT = np.array([0.21, 0.68, 1.42, 2.35, 3.31, 4.2])
LENGTH = np.array([27.5, 40.8, 52.1, 61.7, 69.2, 74.9])
MATURE = np.array([0, 0.15, 0.55, 0.9, 1, 1])
COUNTS = np.array([np.roll([14, 52, 38, 26, 11, 7, 31, 19, 44, 23], age) + age for age in AGES])
GROWTH = np.array([(weight * (1 + CV - 0.2)).round(3) for weight in WEIGHT])


@dataclass(frozen=True)
class Cell:
    """A workbook's cell with a format, a raised mark, or more cells merged into it."""

    value: object
    style: str = "General"
    mark: str = ""
    right: int = 0
    down: int = 0


@dataclass(frozen=True)
class Habit:
    """A table as it is kept, its entry's options, and the rows of the clean table."""

    table: str
    rows: list
    clean: list
    options: dict = field(default_factory=dict)
    form: str = ","
    quiet: bool = False


def grid(headings, *columns, above=(), below=()):
    """Return rows, from headings split at bars and a column or a constant for each."""
    count = max(len(column) for column in columns if not np.isscalar(column))
    cells = [
        [column] * count if np.isscalar(column) else np.asarray(column, object).tolist()
        for column in columns
    ]
    lines = [line.split("|") if isinstance(line, str) else line for line in (*above, headings)]
    notes = [line.split("|") if isinstance(line, str) else line for line in below]
    return [*lines, *map(list, zip(*cells, strict=True)), *notes]


def long(headings, series, *, keys=YEARS):
    """Return a long table, with a block of rows for each name."""
    blocks = [
        grid(headings, keys, name, *(columns if isinstance(columns, tuple) else (columns,)))
        for name, columns in series.items()
    ]
    return [blocks[0][0], *(row for block in blocks for row in block[1:])]


def styled(values, style):
    return [Cell(value, style) for value in values.tolist()]


def swap(values, place, cell):
    return [cell if row == place else value for row, value in enumerate(values.tolist())]


def fleets(*names, values=(TRAWL, LINE, NET)):
    return long("year|fleet|value", dict(zip(names, values, strict=False)))


def surveys(*names, cv=False):
    values = ((SURVEY, CV), (RATE, RATE_CV)) if cv else (SURVEY, RATE)
    return long("year|series|value" + "|cv" * cv, dict(zip(names, values, strict=False)))


BY_FLEET, BY_SERIES = {"across": "fleet"}, {"across": "series"}
ONE_SERIES = {"constants": {"series": "Survey"}}
GEARS = fleets("Trawl", "Line", "Net")
CATCH = grid("year|value", YEARS, TRAWL)
INDEX, INDEX_CV = surveys("Survey"), surveys("Survey", cv=True)
BOTH, BOTH_CV = surveys("Survey", "CPUE"), surveys("Survey", "CPUE", cv=True)
AT_AGE = long("year|age|value|series", {age: (COUNTS[age - 1], "Survey") for age in AGES.tolist()})
SAMPLED = long(
    "year|age|value|series|sample_size",
    {age: (COUNTS[age - 1], "Survey", TOWS) for age in AGES.tolist()},
)
LIFE = grid("age|weight|maturity", AGES, WEIGHT, MATURE)
WEIGHTS = long("year|age|weight", dict(zip(AGES.tolist(), GROWTH, strict=True)))
MEANS = grid("year|value", YEARS, MEAN_WEIGHT)


def gears(headings, *extra, form=",", **lines):
    """The three fleets' wide table, with more columns after them."""
    rows = grid("Year|Trawl|Line|Net" + headings, YEARS, TRAWL, LINE, NET, *extra, **lines)
    return Habit("removals", rows, GEARS, BY_FLEET, form)


def gear_rows(**extra):
    """The three fleets' long table, with more blocks of rows."""
    series = {"Trawl": TRAWL, "Line": LINE, "Net": NET} | extra
    return Habit("removals", long("Year|Fleet|Catch", series), GEARS)


def catch(headings, *columns, form=",", **lines):
    return Habit("removals", grid(headings, YEARS, *columns, **lines), CATCH, form=form)


def named(*names, values=(TRAWL, LINE, NET)):
    """A clean wide table of fleets, to be read without a word."""
    rows = grid(["Year", *names], YEARS, *values[: len(names)])
    return Habit("removals", rows, fleets(*names, values=values), BY_FLEET, quiet=True)


def named_surveys(*names, values=(SURVEY, RATE)):
    rows = grid(["Year", *names], YEARS, *values[: len(names)])
    clean = long("year|series|value", dict(zip(names, values, strict=False)))
    return Habit("indices", rows, clean, BY_SERIES, quiet=True)


def wide_index(headings, *columns, clean=INDEX, form=",", **lines):
    return Habit("indices", grid(headings, YEARS, *columns, **lines), clean, BY_SERIES, form)


def index(headings, *columns, clean=INDEX_CV, form=",", **lines):
    return Habit("indices", grid(headings, YEARS, *columns, **lines), clean, ONE_SERIES, form)


def at_age(headings, *columns, clean=AT_AGE, form=",", **lines):
    return Habit("ages", grid(headings, YEARS, *columns, **lines), clean, ONE_SERIES, form)


def life(headings, *columns, clean=LIFE, form=",", **lines):
    return Habit("biology", grid(headings, AGES, *columns, **lines), clean, form=form)


def weights(headings, *columns, form=",", **lines):
    rows = grid(headings, YEARS, *columns, **lines)
    return Habit("biology", rows, WEIGHTS, {"values": "weight"}, form)


def means(headings, *columns, clean=MEANS, form=",", **lines):
    return Habit("mean_weights", grid(headings, YEARS, *columns, **lines), clean, form=form)


HABITS = {
    # Removals
    "ices estimate beside official": gears("|ICES estimate|Agreed TAC", TOTAL, QUOTA),
    "working group catch with unallocated": gears("|WG catch", TOTAL + NET[::-1]),
    "noaa limits": gears("|OFL|ABC|ACL", QUOTA * 1.3, QUOTA * 1.1, QUOTA),
    "harvest guideline": gears("|Harvest guideline", QUOTA),
    "allocation": gears("|Allocation", QUOTA),
    "french total and quota": gears("|Ensemble|TPA", TOTAL, QUOTA, form=";"),
    "spanish quota": gears("|Cuota|Suma", QUOTA, TOTAL, form=";"),
    "chilean quota": gears("|CBA", QUOTA),
    "new zealand limit": gears("|TACC", QUOTA),
    "uptake": gears("|Uptake", (100 * TOTAL / QUOTA).round(1)),
    "utilisation of a quota": gears("|TAC|Utilisation", QUOTA, (TOTAL / QUOTA).round(2)),
    "quota left": gears("|TAC|Remaining", QUOTA, QUOTA - TOTAL),
    "days at sea": gears("|Days at sea", DAYS),
    "spanish effort": gears("|Esfuerzo", DAYS),
    "hooks": gears("|Hooks (millions)", HEAT),
    "kilowatt days": gears("|kW-days", DAYS * 310),
    "licences": gears("|Licences", TOWS),
    "landed value": gears("|Value ($000)", (TOTAL * MEAN_WEIGHT).round()),
    "price": gears("|Price", MEAN_WEIGHT),
    "catch rate among fleets": gears("|CPUE", (TOTAL / DAYS).round(3)),
    "assessment outputs among fleets": gears("|SSB|Fbar", DAYS * 4, CV),
    "discard rate": gears("|Discard rate", CV),
    "total in other units": gears("|All (kt)", (TOTAL / 1000).round(2)),
    "running mean": gears("|3-yr avg", ["", "", *np.convolve(TOTAL, [1 / 3] * 3, "valid").round()]),
    "change on the year": gears("|Change", ["", *np.diff(TOTAL)]),
    "flag of provisional years": gears("|Prelim", [0] * 8 + [1, 1]),
    "decade averages below": gears("", below=["2001-2005 avg|1753|431|123", "Max|2105|530|167"]),
    "subtotal of fixed gear": gears("|Fixed gear|All gears", LINE + NET, TOTAL),
    "of which": gears("|of which IUU", (NET * CV).round()),
    "uncalculated total": gears("|Total", [f"=SUM(B{r}:D{r})" for r in range(2, 12)], form="xlsx"),
    "long with all gears": gear_rows(ALL=TOTAL),
    "long with catch limit": gear_rows(**{"Catch limit": QUOTA}),
    "long with french quota": gear_rows(Contingent=QUOTA),
    "thousand mt": catch("Year|Catch (1000 mt)", TRAWL / 1000),
    "miles de toneladas": catch("Año|Captura (miles de t)", TRAWL / 1000, form=";"),
    "milliers de tonnes": catch("Année|Débarquements (milliers de tonnes)", TRAWL / 1000, form=";"),
    "title in thousands": catch(
        "Year|Catch", TRAWL / 1000, above=["Table 3. Catch in thousands of tonnes"]
    ),
    "spanish title in kilos": catch("Year|Catch", TRAWL * 1000, above=["Desembarques en kilos"]),
    "note in quintals": catch("Year|Catch", TRAWL * 10, below=["Figures are in quintals"]),
    "unit row of 000s t": catch("|000s t", TRAWL / 1000, above=["Year|Catch"]),
    "power of ten": catch("Year|Catch [10^3 kg]", TRAWL),
    "r mangled unit": catch("Year|Catch..kg.", TRAWL * 1000),
    "camel case unit": catch("Year|CatchKg", TRAWL * 1000),
    "raised footnote": catch("Year|Catch", swap(TRAWL, 9, Cell(1699, mark="1")), form="xlsx"),
    "year with a raised footnote": Habit(
        "removals",
        grid("Year|Catch", swap(YEARS, 9, Cell(2010, mark="2")), TRAWL),
        CATCH,
        form="xlsx",
    ),
    "merged unit over fleets": Habit(
        "removals",
        grid(
            "Year|Trawl|Line|Net",
            YEARS,
            TRAWL * 1000,
            LINE * 1000,
            NET * 1000,
            above=[["", Cell("Landings, kilograms", right=2)]],
        ),
        GEARS,
        BY_FLEET,
        "xlsx",
    ),
    "column of units": catch("Year|Catch|UoM", TRAWL * 1000, "KG"),
    "fleets in thousand pounds": Habit(
        "removals",
        grid("Year|Trawl_1000lbs|Line_1000lbs", YEARS, TRAWL / 0.45359237, LINE / 0.45359237),
        fleets("Trawl_1000lbs", "Line_1000lbs", values=(TRAWL / 0.45359237, LINE / 0.45359237)),
        BY_FLEET,
    ),
    "fleet in head of fish": Habit(
        "removals",
        grid("Year|Trawl|Line|Net|Sport, nos. of fish", YEARS, TRAWL, LINE, NET, DAYS * 90),
        GEARS,
        BY_FLEET,
    ),
    # Indices
    "ices low and high": wide_index("Year|Low|Survey|High", LOW, SURVEY, HIGH),
    "quantiles": wide_index("Year|Survey|q025|q975", SURVEY, LOW, HIGH),
    "spanish interval": wide_index("Year|Survey|LI|LS", SURVEY, LOW, HIGH, form=";"),
    "french interval": wide_index("Year|Survey|Borne inf.|Borne sup.", SURVEY, LOW, HIGH, form=";"),
    "half width": wide_index("Year|Survey|±", SURVEY, (1.96 * SE).round(2)),
    "spanish error": wide_index("Year|Survey|EE", SURVEY, SE, clean=INDEX_CV),
    "french error": wide_index("Year|Survey|Erreur type", SURVEY, SE, clean=INDEX_CV, form=";"),
    "mrip pse": wide_index("Year|Survey|PSE", SURVEY, (CV * 100).round(), clean=INDEX_CV),
    "dotted errors": wide_index(
        "Year|Survey|C.V.|CPUE|C.V.", SURVEY, CV, RATE, RATE_CV, clean=BOTH_CV
    ),
    "errors after all series": wide_index(
        "Year|Survey|CPUE|seSurvey|seCPUE", SURVEY, RATE, SE, RATE_SE, clean=BOTH_CV
    ),
    "precision": wide_index("Year|Survey|Precision", SURVEY, CV, clean=INDEX_CV),
    "stations and temperature": wide_index("Year|Survey|Stations|Bottom temp", SURVEY, TOWS, HEAT),
    "proportion positive": wide_index("Year|Survey|PPOS", SURVEY, 1 - CV),
    "scaled copy": wide_index("Year|Survey|Relative", SURVEY, (SURVEY / SURVEY.mean()).round(3)),
    "survey timing": wide_index("Year|Survey|Month", SURVEY, [6, 6, 7, 6, 6, 7, 7, 6, 6, 6]),
    "merged survey names": wide_index(
        "|Index|CV|Index|CV",
        SURVEY,
        CV,
        RATE,
        RATE_CV,
        clean=surveys("Survey", "CPUE Index", cv=True),
        form="xlsx",
        above=[[Cell("Year", down=1), Cell("Survey", right=1), "", Cell("CPUE", right=1), ""]],
    ),
    "percent format": index("Year|Index|CV", SURVEY, styled(CV, "0%"), form="xlsx"),
    "percent in the heading": index("Year|Index|%CV", SURVEY, (CV * 100).round()),
    "stock synthesis index": index("year|month|obs|se_log", 7, SURVEY, np.sqrt(np.log1p(CV**2))),
    "error in brackets": index(
        "Year|Index (SE)", [f"{v} ({e})" for v, e in zip(SURVEY, SE, strict=True)]
    ),
    "logged index": index("Year|Index (log scale)", np.log(SURVEY), clean=INDEX),
    "long with errors as series": Habit(
        "indices", long("Year|Series|Value", {"Survey": SURVEY, "Survey CV": CV}), INDEX_CV
    ),
    "use flag": Habit("indices", grid("Year|Index|Use", YEARS, SURVEY, 1), INDEX, ONE_SERIES),
    # Ages, biology and mean weights
    "ages with total and sop": at_age("Year|1|2|3|4|5|6+|Total|SOP%", *COUNTS, COUNTS.sum(0), TOWS),
    "plus group as gp": at_age("Year|1|2|3|4|5|+gp", *COUNTS),
    "ages with an aggregate": at_age("Year|1|2|3|4|5|6|3+", *COUNTS, COUNTS[2:].sum(0)),
    "spanish ages": at_age("Año|Edad 1|Edad 2|Edad 3|Edad 4|Edad 5|Edad 6+", *COUNTS, form=";"),
    "ages with nsamp": at_age("Yr|Nsamp|a1|a2|a3|a4|a5|a6", TOWS, *COUNTS, clean=SAMPLED),
    "ages down with totals": Habit(
        "ages",
        grid(
            ["Age", *YEARS.tolist()], AGES, *COUNTS.T, below=[["TOTALNUM", *COUNTS.sum(0).tolist()]]
        ),
        AT_AGE,
        ONE_SERIES,
    ),
    "grams and percent": life("Age|Weight (grams)|% mature", WEIGHT * 1000, MATURE * 100),
    "french biology": life("Âge|Poids (g)|Maturité", WEIGHT * 1000, MATURE, form=";"),
    "length in millimetres": life(
        "Age|Length, mm|Weight",
        LENGTH * 10,
        WEIGHT,
        clean=grid("age|length|weight", AGES, LENGTH, WEIGHT),
    ),
    "weights with a mean row": weights(
        "Year|1|2|3|4|5|6", *GROWTH, below=[["Mean 08-10", *GROWTH[:, -3:].mean(1).tolist()]]
    ),
    "weights titled in pounds": weights(
        "Year|1|2|3|4|5|6", *GROWTH / 0.45359237, above=["Mean weight at age, lbs."]
    ),
    "mean weight in gr": means("Year|Mean weight (gr)|N", MEAN_WEIGHT * 1000, TOWS),
    "mean weight in libras": means(
        "Year|Mean weight", MEAN_WEIGHT / 0.45359237, above=["Peso medio en libras"]
    ),
    # Clean tables
    "countries": named("Norway", "Faroe Islands", "UK Scotland"),
    "tuna fleets": named("JPN_LL", "TWN_LL", "EU_PS"),
    "landings and discards": named("Landings", "Discards", "Recreational"),
    "french gears": named("Chalut", "Palangre", "Filet maillant"),
    "nafo divisions": named("3K", "3L", "3Ps"),
    "small research catch": named("Commercial", "Sport", "Research", values=(TRAWL, LINE, CV * 9)),
    "odd fleet names": named("Kestrel", "Zuidwal", "Ría Alta"),
    "assumed constant bycatch": named("Trawl", "Bycatch", values=(TRAWL, np.full(10, 50))),
    "ices surveys": named_surveys("IBTS-Q1", "BTS-Isis"),
    "surveys of unlike scale": named_surveys(
        "Acoustic", "Longline CPUE", values=(SURVEY * 9000, RATE)
    ),
    "jabba indices": named_surveys("JPN1", "BRA"),
    "small catch rate": named_surveys("Spring", "Fall", values=(SURVEY, RATE / 4)),
    # Columns that only their numbers, or their place among the others, give away
    "portuguese effort": gears("|Esforço", DAYS),
    "german quota": gears("|Höchstfangmenge", QUOTA),
    "fishing mortality beside catches": gears("|F 3-6", CV),
    "first sale value": gears("|Ex-vessel", (TOTAL * MEAN_WEIGHT).round()),
    "fishers": gears("|Pescadores", TOWS),
    "season length": gears("|Season length", WALK),
    "observer coverage": gears("|Coverage", CV),
    "model input catch": gears("|Used in assessment", (TOTAL * (1 + CV / 4)).round()),
    "last year's figures": gears("|Previous", TOTAL + NET - 120),
    "mean length among fleets": gears("|Talla media", HEAT * 6.1),
    "reference point": gears("|MSY", 2350),
    "closure flag": gears("|Closed", [0, 0, 1, 0, 0, 1, 1, 0, 0, 0]),
    "effort of one gear": gears("|Trawl marées", DAYS),
    "carry over": gears("|Carryover", [0, 50, 120, 0, 0, 80, 200, 150, 0, 60]),
    "effort first": Habit(
        "removals",
        grid("Year|Jornadas|Trawl|Line|Net", YEARS, DAYS, TRAWL, LINE, NET),
        GEARS,
        BY_FLEET,
    ),
    "long with a reported total": gear_rows(Statlant=TOTAL - NET[::-1] // 2),
    "long with effort": gear_rows(Aufwand=DAYS * 40),
    "title in boxes": catch("Year|Catch", TRAWL * 25, above=["Landings in boxes"]),
    "title in hundredweight": catch("Year|Catch", TRAWL * 19.684, above=["Cod landed, cwt"]),
    "french title": catch(
        "Année|Débarquements",
        TRAWL * 1000,
        above=["Tableau 2. Débarquements en kilogrammes"],
        form=";",
    ),
    "millions of pounds": catch("Year|Landings (M lbs.)", TRAWL / 453.59237),
    "thousands by format": catch("Year|Catch", styled(TRAWL * 1000, '#,##0" kg"'), form="xlsx"),
    "german interval": wide_index("Year|Survey|unten|oben", SURVEY, LOW, HIGH),
    "portuguese error": wide_index("Year|Survey|EP", SURVEY, SE, clean=INDEX_CV),
    "dispersion": wide_index("Year|Survey|Disp.", SURVEY, CV, clean=INDEX_CV),
    "nominal beside standardised": wide_index(
        "Year|Survey|Nominal", SURVEY, (SURVEY * (0.8 + CV)).round(1)
    ),
    "french hauls": wide_index("Year|Survey|Traits", SURVEY, TOWS),
    "day of the year": wide_index("Year|Survey|DOY", SURVEY, TOWS + 90),
    "swept area": wide_index("Year|Survey|Area swept", SURVEY, DAYS),
    "error of a coded survey": wide_index(
        "Year|WCGBTS|Incert.", SURVEY, CV, clean=surveys("WCGBTS", cv=True)
    ),
    "log in the title": index(
        "Year|Index", np.log(SURVEY), clean=INDEX, above=["Survey biomass, log scale"]
    ),
    "plus group in words": at_age("Year|Age 1|Age 2|Age 3|Age 4|Age 5|Plus group", *COUNTS),
    "french ages": at_age("Année|Âge 1|Âge 2|Âge 3|Âge 4|Âge 5|Âge 6+", *COUNTS, form=";"),
    "weights in gramos": weights(
        "Año|1|2|3|4|5|6", *GROWTH * 1000, above=["Pesos medios por edad en gramos"]
    ),
    "mean weight with its spread": Habit(
        "mean_weights",
        grid("Year|Trawl|Spread", YEARS, MEAN_WEIGHT, CV),
        long("year|series|value", {"Trawl": MEAN_WEIGHT}),
        BY_SERIES,
    ),
    "ports": named("Talcahuano", "Coquimbo", "Iquique", values=(NET, LINE, TRAWL)),
    "largest country last": named("Belgium", "Denmark", "Norway", values=(NET, LINE, TRAWL)),
    "an odd fleet among gears": named("Trawl", "Longline", "Almadraba"),
    "fleets by fixed shares": named(
        "Kestrel", "Merlin", "Osprey", values=(TOTAL * 0.1, TOTAL * 0.25, TOTAL * 0.65)
    ),
    "numbered fleets": named("F1", "F2", "F3", values=(NET, LINE, TRAWL)),
    "state surveys": named_surveys("NEFSC", "MADMF"),
    "surveys by ship": named_surveys("Teleost", "Needler"),
    "titled plainly": Habit(
        "removals",
        grid("Year|Catch", YEARS, TRAWL, above=["Catch of cod in the North Sea"]),
        CATCH,
        quiet=True,
    ),
    "norwegian boats": gears("|Fartøy", TOWS * 3),
    "icelandic advice": gears("|Ráðgjöf", QUOTA - 137),
    "exploitation": gears("|U", CV),
    "imports": gears("|Exports", WALK),
    "one fleet and its effort": Habit(
        "removals", grid("Year|Longline|Skates", YEARS, TRAWL, DAYS), fleets("Longline"), BY_FLEET
    ),
    "divisions and a target": Habit(
        "removals",
        grid("Year|3K|3L|3Ps|Objetivo", YEARS, TRAWL, LINE, NET, QUOTA + 7),
        fleets("3K", "3L", "3Ps"),
        BY_FLEET,
    ),
    "tuna fleets and hooks": Habit(
        "removals",
        grid("Year|JPN_LL|TWN_LL|Anzuelos", YEARS, TRAWL, LINE, DAYS * 900),
        fleets("JPN_LL", "TWN_LL"),
        BY_FLEET,
    ),
    "title in arrobas": catch("Año|Captura", TRAWL * 87, above=["Capturas anuales en arrobas"]),
    "italian interval": wide_index("Year|Survey|Lim inf|Lim sup", SURVEY, LOW, HIGH),
    "occurrence": wide_index("Year|Survey|Occurrence", SURVEY, 1 - CV),
    "salinity": wide_index("Year|Survey|CPUE|Salinity", SURVEY, RATE, HEAT + 27, clean=BOTH),
    "fish measured": wide_index("Year|Survey|Measured", SURVEY, DAYS),
    "inverse variance": wide_index("Year|Survey|Lambda", SURVEY, (1 / CV**2).round(1)),
    "halibut sectors": named(
        "Commercial", "Wastage", "Sport", "Subsistence", values=(TRAWL, NET, LINE, WALK)
    ),
    "baltic countries": named(
        "Denmark", "Finland", "Latvia", "Poland", values=(NET, WALK, LINE, TRAWL)
    ),
    "gulf sectors": named(
        "Handline", "Longline", "Headboat", "For-hire", values=(TRAWL, LINE, NET, WALK)
    ),
    "ices areas": named("4a", "4b", "Skagerrak"),
    "rivers": named("Fraser", "Skeena", "Nass", values=(LINE, TRAWL, NET)),
    "survey and a ship": named_surveys("Groundfish survey", "Scotia", values=(RATE, SURVEY)),
}
