"""What each table must hold, and the names that its columns may go by."""

import re
import unicodedata

from conditioning.data.stock_data import COLUMNS

NAMES = (
    *("area", "fleet", "series", "gear", "method", "sex", "name", "quantity", "source", "label"),
    *("release_area", "subarea", "batch", "block", "position"),
)
AGES = ("age", "true_age", "read_age")
WHOLE_NUMBERS = ("year", "release_year", *AGES)
BIOLOGY = ("length", "weight", "maturity", "natural_mortality")
ERRORS = ("cv", "se", "sd", "log_se", "variance")  # the forms that an error may be given in

# The tables of experiments. The last column is the one that a row exists to give.
_EXPERIMENTS = {
    "releases": ("area", "year", "length", "released"),
    "recoveries": ("release_area", "release_year", "length", "area", "year", "recovered"),
    "scanning": ("area", "year", "value"),
    "subareas": ("area", "subarea", "fishing"),
    "planned releases": ("subarea", "sex", "length", "released"),
    "returns": ("area", "batch", "length", "released", "recovered"),
    "sets": ("area", "block", "day", "position", "gear", "effort", "catch"),
}
HEADINGS = COLUMNS | _EXPERIMENTS

REQUIRED = {
    "removals": ("year", "value"),
    "indices": ("year", "series", "value"),
    "ages": ("year", "series", "age", "value"),
    "biology": ("age",),
    "mean_weights": ("year", "value"),
    "sizes": ("year", "age", "length"),
    "ageing_error": ("true_age", "read_age", "value"),
    "covariates": ("name", "year", "value"),
    "outside_estimates": ("quantity", "year", "value", "cv"),
    "comparisons": ("label", "quantity", "year", "median"),
    "releases": ("year", "length", "released"),
    "recoveries": ("length", "year", "recovered"),
    "scanning": ("value",),
    "subareas": ("area", "subarea"),
    "planned releases": ("subarea", "length", "released"),
    "returns": ("batch", "length", "released", "recovered"),
    "sets": ("block", "gear", "catch"),
}

# The columns that a row exists to give. A row with none of them is no observation.
MEASURES: dict[str, tuple[str, ...]] = dict.fromkeys(COLUMNS, ("value",))
MEASURES |= {"biology": BIOLOGY, "sizes": ("length",), "comparisons": ("median",)}
MEASURES |= {table: columns[-1:] for table, columns in _EXPERIMENTS.items()}

# The columns that tell one row from another.
KEYS = {
    table: tuple(column for column in columns if column in (*NAMES, *WHOLE_NUMBERS))
    for table, columns in COLUMNS.items()
}
KEYS |= {
    table: tuple(name for name in columns if name in (*NAMES, *WHOLE_NUMBERS, "length", "day"))
    for table, columns in _EXPERIMENTS.items()
}
KEYS["subareas"] = ("subarea",)

_ALIASES = {
    "year": ("yr", "years"),
    "fleet": ("series", "fishery"),
    "series": ("fleet", "survey"),
}
_VALUE_ALIASES = {
    "removals": ("catch", "removals", "landings"),
    "indices": ("index", "cpue", "wpue"),
    "ages": ("count", "proportion"),
    "mean_weights": ("weight", "mean_weight"),
    "ageing_error": ("probability",),
}
_NOTE = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


def aliases(table: str) -> dict[str, str]:
    """Other headings for the table's columns, which count only where the column is absent."""
    known = {**_ALIASES, "value": _VALUE_ALIASES.get(table, ())}
    return {alias: column for column in HEADINGS[table] for alias in known.get(column, ())}


def column_name(heading: str) -> str:
    """A heading without its letter case, spacing and bracketed note: "Sample size (n)"."""
    plain = unicodedata.normalize("NFKC", heading[:200]).casefold().strip()
    return re.sub(r"[\s._-]+", "_", _NOTE.sub("", plain).lstrip("#").rstrip(":*")).strip("_")


def heading_note(heading: str) -> str:
    """What a heading has in brackets, which is usually a unit."""
    note = _NOTE.search(heading[:200])
    return note[1].strip() if note else ""
