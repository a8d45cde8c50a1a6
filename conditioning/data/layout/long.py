"""A table in long form, with its cells still as they were written."""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import TypeVar

from conditioning.data.files.grid import Cell
from conditioning.data.layout.body import Body

Item = TypeVar("Item")


@dataclass(frozen=True)
class Long:
    """A table's cells under their canonical columns, one for each observation."""

    file: str
    separator: str
    places: list[str]
    cells: dict[str, list[Cell]]
    headings: dict[str, str]  # as the file has them
    across: str | None
    values: str  # the column that a wide table's cells, or a file of errors, give
    rows: list[int]  # the row of the file that each observation is in
    positions: list[int]  # its column in a wide table
    body: Body
    named: dict[str, int]  # the positions of the other columns

    @property
    def wide(self) -> bool:
        return self.across is not None

    def without(self, left_out: Set[int]) -> "Long":
        def kept(items: list[Item]) -> list[Item]:
            return [item for at, item in enumerate(items) if at not in left_out]

        return replace(
            self,
            places=kept(self.places),
            cells={column: kept(cells) for column, cells in self.cells.items()},
            rows=kept(self.rows),
            positions=kept(self.positions),
        )
