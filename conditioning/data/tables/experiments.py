"""The tables of tagging and gear experiments."""

from conditioning.data.tables.columns import (
    AREA,
    SEX,
    YEAR,
    Column,
)
from conditioning.data.tables.record import Table

_LENGTH = Column(
    "length", "The length at release", given="required", unit="any length", is_class=True
)
_RELEASED = Column("released", "The number of tags released", given="required", unit="count")
_RECOVERED = Column("recovered", "The number of tags recovered", given="required", unit="count")
_SUBAREA = Column("subarea", "The subarea", "name", "required")

EXPERIMENT_TABLES = (
    Table(
        "releases",
        "Tags released.",
        (AREA, YEAR, _LENGTH, _RELEASED),
        holds="counts",
        measures=("released",),
        summed=("area",),
    ),
    Table(
        "recoveries",
        "Tags recovered, by where and when they were released.",
        (
            Column("release_area", "The area of release", "name", "filled"),
            Column("release_year", "The year of release", "year"),
            _LENGTH,
            AREA,
            YEAR,
            _RECOVERED,
        ),
        holds="counts",
        measures=("recovered",),
        summed=("area", "release_area"),
    ),
    Table(
        "scanning",
        "How much of the catch was scanned for tags.",
        (
            AREA.optional,
            YEAR.optional,
            Column("value", "The fraction scanned", given="required", unit="fraction"),
        ),
        holds="rates",
    ),
    Table(
        "subareas",
        "The parts of each area, for a simulated tagging programme.",
        (AREA.required, _SUBAREA, Column("fishing", "Its relative fishing pressure")),
        holds="",
        measures=("fishing",),
        identified_by=("subarea",),
    ),
    Table(
        "planned releases",
        "Tags to release in a simulated programme.",
        (_SUBAREA, SEX, _LENGTH, _RELEASED),
        holds="counts",
        measures=("released",),
        summed=("subarea",),
    ),
    Table(
        "returns",
        "Tags released and returned by length, for selectivity.",
        (
            AREA,
            Column("batch", "The batch of releases", "name", "required"),
            _LENGTH,
            _RELEASED,
            _RECOVERED,
        ),
        holds="counts",
        measures=("recovered",),
        summed=("batch", "area"),
    ),
    Table(
        "sets",
        "The sets of a gear comparison.",
        (
            AREA,
            Column("block", "The sets that are compared together", "name", "required"),
            Column("day", "The day within the block", is_class=True),
            Column("position", "The place within the block", "name"),
            Column("gear", "The gear", "name", "required"),
            Column("effort", "The effort of the set"),
            Column("catch", "The catch of the set", given="required"),
        ),
        holds="counts",
        measures=("catch",),
        summed=("gear", "block", "position", "area"),
    ),
)
