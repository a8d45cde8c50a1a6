"""wtatage.ss: weight and fecundity at age, by year, sex and fleet."""

from pathlib import Path

import numpy as np

from conditioning.importers.draft import year_list
from conditioning.importers.synthesis.data_file import DataFile
from conditioning.importers.tokens import MOST_AGES, Tokens
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem

FECUNDITY, POPULATION = -2, 0  # in place of a fleet's number


class Weights:
    def __init__(self, path: Path, data: DataFile) -> None:
        tokens = Tokens(path)
        self.file, self._years = tokens.file, range(data.years[0], data.years[-1] + 2)
        self._rows: dict[tuple[int, int], dict[int, Floats]] = {}
        left = None if data.modern else tokens.count("rows")
        oldest = tokens.integer("the oldest age", 0, MOST_AGES)
        while not (tokens.ends_list() if left is None else left == 0):
            row = tokens.row(7 + oldest, "a row of weights")
            self._add(tokens, data, row[:6], row[6:][np.minimum(range(data.oldest + 1), oldest)])
            left = None if left is None else left - 1

    def _add(self, tokens: Tokens, data: DataFile, codes: Floats, values: Floats) -> None:
        """A negative year fills the years after it, and a negative season the fleets after."""
        year = tokens.whole(codes[0], "a year")
        sex = tokens.whole(codes[2], "a sex", 1, 2) - 1
        fleet = tokens.whole(codes[5], "a fleet", FECUNDITY, 1000)
        if (values < 0).any():
            tokens.fail("A weight is negative.", "Correct it.")
        years = [y for y in self._years if y >= -year] if year < 0 else [year]
        for number in range(fleet, len(data.fleets) + 1) if codes[1] < 0 else [fleet]:
            self._rows.setdefault((number, sex), {}).update(dict.fromkeys(years, values))

    def has(self, fleet: int) -> bool:
        return any(number == fleet for number, _ in self._rows)

    def of(self, fleet: int, sex: int) -> Floats:
        """[year, age] up to the year after the last, which repeats the last if it has no row."""
        rows = self._rows.get((fleet, sex), {})
        if missing := [year for year in self._years[:-1] if year not in rows]:
            message = f"Fleet {fleet}, sex {sex + 1} has no row for {year_list(missing)}."
            remedy = "Add the rows. A negative year fills every year from then on."
            raise InputError(Problem(self.file, "", message, remedy))
        return np.array([rows.get(year, rows[self._years[-2]]) for year in self._years])
