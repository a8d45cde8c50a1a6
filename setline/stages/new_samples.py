"""New ages and lengths beside what the previous assessment's operating models predicted."""

from collections.abc import Iterator, Mapping

import pandas as pd

from closedloop.advice.real_years import Fleets
from closedloop.advice.sample_checks import MEAN, sample_table
from closedloop.advice.sample_predictions import LENGTHS, Sample, new_samples, predict_samples
from closedloop.performance.settings import WEIGHTED
from conditioning.data.stock_data import StockData
from conditioning.models.stocks.stocks import AgeStock
from conditioning.operating.model import OperatingModel
from reports.wording import listing, number, within, words


def check_new_samples(
    models: Mapping[str, OperatingModel],
    later: StockData,
    fleets: Mapping[str, Mapping[str, Fleets]],
    previous: str,
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and warnings. `fleets` are by operating model and area."""
    stocks = [stock for model in models.values() for stock in model.stocks]
    if not any(isinstance(stock, AgeStock) for stock in stocks):
        return pd.DataFrame(), []
    found = {
        name: predict_samples(one, later, fleets[name], stocks) for name, one in models.items()
    }
    weighted = sample_table([*found.values()], [one.weight for one in models.values()])
    parts = {WEIGHTED: weighted} | {name: sample_table([one], [1.0]) for name, one in found.items()}
    checked = {Sample(*labels) for labels in weighted[list(Sample._fields[:4])].to_numpy()}
    new = new_samples(next(iter(models.values())).data, later)
    notes = [
        *_surprises(weighted, previous),
        *_left_out([x for x in new if x not in checked], previous),
    ]
    if weighted.empty:
        return weighted, notes
    table = pd.concat({x: one for x, one in parts.items() if len(one)}, names=["operating_model"])
    return table.reset_index(0).reset_index(drop=True), notes


def _named(area: str, table: str, series: str) -> str:
    return within(area, f"the {words(table).lower()} of {series}")


def _surprises(rows: pd.DataFrame, previous: str) -> Iterator[str]:
    outside = []
    for row in rows[rows["outside"].astype(bool)].itertuples():
        how = (
            f"a mean {'length' if row.table == LENGTHS else 'age'} of {number(row.observed)}, "
            f"against {number(row.lower)} to {number(row.upper)}"
        )
        how = how if row.statistic == MEAN else "an unusual shape"
        outside.append(f"{_named(row.area, row.table, row.series)} in {row.year} ({how})")
    if outside:
        yield (
            f"The operating models of {previous} failed {len(outside)} of {len(rows)} checks "
            f"against new ages and lengths, where 1 in 20 is expected: {listing(outside)}."
        )


def _left_out(samples: list[Sample], previous: str) -> Iterator[str]:
    years: dict[str, list[int]] = {}
    for one in samples:
        years.setdefault(_named(one.area, one.table, one.series), []).append(one.year)
    spans = {name: dict.fromkeys(map(str, (min(own), max(own)))) for name, own in years.items()}
    if spans:
        named = listing([f"{name} ({' to '.join(span)})" for name, span in spans.items()])
        yield (
            f"These new samples were not checked, because the operating models of {previous} do "
            f"not simulate such a sample in that year: {named}."
        )
