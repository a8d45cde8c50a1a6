"""The blind trials: each kind of model, on its defaults and what the analysts were told."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product

import numpy as np
import pandas as pd

from conditioning.diagnostics.trials import blind_stocks, long_lived_stocks, published
from conditioning.diagnostics.trials.summary import accuracy
from conditioning.diagnostics.trials.told import of_the_fishery
from conditioning.models.kinds import KINDS as EVERY_KIND
from conditioning.models.kinds import build_model
from conditioning.support.storage import fingerprint

SIMULATORS = {"nrc": blind_stocks, "long-lived": long_lived_stocks}
# A model that grows in length needs lengths at age, which these stocks lack.
KINDS = tuple(kind.name for kind in EVERY_KIND.values() if kind.growth_in != "length")
INDICES = {"fishery": ("fishery",), "survey": ("survey",), "both": ("fishery", "survey")}
ALL = "all"


@dataclass(frozen=True)
class Case:
    """One fit. Every kind of model and choice of indices sees the same stock."""

    kind: str
    indices: str
    data_set: int
    replicate: int  # from 1
    seed: int
    quick: bool = False
    simulator: str = "nrc"
    is_warned: bool = True  # that some catch may go unreported, as the report's analysts were

    @property
    def year(self) -> int:
        """A data set's replicates end in each terminal year in turn, in a scattered order."""
        years: range = SIMULATORS[self.simulator].TERMINAL_YEARS
        return years[(7 * self.replicate + 3 * self.data_set) % len(years)]

    @property
    def fingerprint(self) -> str:
        return fingerprint(asdict(self))

    @property
    def _sampler_seed(self) -> int:
        keys = ("kind", "indices", "data_set", "replicate", "seed", "quick")
        return int(fingerprint({key: getattr(self, key) for key in keys})[:8], 16)

    def run(self) -> pd.DataFrame:
        from conditioning.diagnostics.trials.refitting import refit
        from conditioning.engine.density import Density

        stocks = SIMULATORS[self.simulator]
        generator = np.random.default_rng([self.seed, self.data_set, self.replicate])
        stock = stocks.simulate(stocks.SCENARIOS[self.data_set], generator)
        data = stocks.told_data(stock, self.data_set, INDICES[self.indices], self.year)
        told = stocks.told_settings(self.kind, self.data_set, data)
        settings = of_the_fishery(told, self.is_warned)
        name, at = "exploitable_biomass", self.year - 1
        rows = refit(
            lambda: Density(build_model(data, settings)),
            lambda density, points: density.evaluate([name], points)[name][:, [at]],
            {name: stock.exploitable_biomass[at]},
            draws=50 if self.quick else 150,
            seed=self._sampler_seed,
            quick=self.quick,
        )
        labels = {"kind": self.kind, "indices": self.indices, "data_set": str(self.data_set)}
        labelled = pd.DataFrame([labels | {"replicate": self.replicate, "year": self.year}])
        return labelled.join(rows.drop(columns=["quantity", "rank"])).assign(redrawn=stock.redrawn)


def cases(kinds: Sequence[str], replicates: int, seed: int, quick: bool = False) -> list[Case]:
    grid = product(range(1, replicates + 1), blind_stocks.SCENARIOS, INDICES, kinds)
    return [Case(kind, indices, number, one, seed, quick) for one, number, indices, kind in grid]


def blind_table(replicates: pd.DataFrame) -> pd.DataFrame:
    """Accuracy by data set and over all of them, beside the report's own runs."""
    both = pd.concat([replicates, replicates.assign(data_set=ALL)])
    table = accuracy(both, ["kind", "indices", "data_set"])
    columns = [*map(str, blind_stocks.SCENARIOS), ALL]
    runs = [
        (row.kind, row.indices, None if row.data_set == ALL else int(row.data_set))
        for row in table.itertuples()
    ]
    alike = [published.without_ages(*run) or published.best_with_ages(*run[1:]) for run in runs]
    table["published_error"] = [one.error for one in alike]
    table["published_method"] = [one.method for one in alike]
    table["published_adapt_error"] = [published.adapt_error(*run[1:]) for run in runs]
    orders = {"kind": KINDS, "indices": list(INDICES), "data_set": columns}
    return table.sort_values(
        list(orders), key=lambda column: column.map(orders[column.name].index), ignore_index=True
    )
