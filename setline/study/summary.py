"""The summary of a study's inputs that `setline check` prints."""

from collections.abc import Iterator, Sequence

import pandas as pd

from conditioning.data.schema import BIOLOGY
from conditioning.data.stock_data import COMBINED, WHOLE_STOCK, StockData
from conditioning.data.suggestions import listed
from conditioning.experiments.tag_links import is_from_experiment
from setline.study.experiments import summary_lines
from setline.study.loading import Study

Line = tuple[str, ...]


def summarise(study: Study) -> str:
    """What was read, in plain text, with ranges that let a user spot a misread file."""
    data, stock = study.data, study.stock
    experiments = ["", "Experiments", *_aligned(list(summary_lines(study.links)))]
    if not study.has_data:
        return "\n".join([f"{stock.name}{' (simulated data)' * stock.simulated}", *experiments])
    lines = [
        f"{stock.name}{' (simulated data)' * stock.simulated}, {data.years[0]} to {data.years[-1]}",
        f"Removals and biomass are in {stock.unit}, and body weight is in {stock.body_unit}.",
    ]
    for area in data.areas:
        lines += ["", "Data" if area == WHOLE_STOCK else f"Area {area}"]
        lines += _aligned(list(_area_lines(data.for_area(area))))
    if shared := list(_shared_lines(data)):
        lines += ["", "Other data", *_aligned(shared)]
    lines += experiments if study.experiments else []
    return "\n".join([*lines, "", "Study", *_aligned(list(_study_lines(study)))])


def _aligned(lines: Sequence[Line]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]


def _range(values: pd.Series, digits: int = 4) -> str:
    ends = (float(f"{end:.{digits}g}") for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(f"{end:,g}" if end >= 1e4 else f"{end:g}" for end in ends))


def _years(rows: pd.DataFrame) -> str:
    count = rows["year"].nunique()
    return (
        _range(rows["year"]) + (f" ({count} years)" if count > 1 else "") if count else "any year"
    )


def _ages(rows: pd.DataFrame) -> str:
    return f"ages {_range(rows['age'])}" + ", by sex" * any(rows["sex"] != COMBINED)


def _area_lines(data: StockData) -> Iterator[Line]:
    for fleet, rows in data.removals.groupby("fleet", sort=False):
        yield "removals", fleet, _years(rows), _range(rows["value"])
    for (series, gear), rows in data.indices.groupby(["series", "gear"], sort=False):
        cv = f", cv {_range(rows['cv'], 2)}" if rows["cv"].notna().any() else ""
        name = series + (f", gear {gear}" if gear else "")
        yield "index", name, _years(rows), _range(rows["value"]) + cv
    for series, rows in data.ages.groupby("series", sort=False):
        sizes = rows["sample_size"]
        size = f", sample size {_range(sizes)}" if sizes.notna().any() else ""
        yield "ages", series, _years(rows), _ages(rows) + size
    for series, rows in data.mean_weights.groupby("series", sort=False):
        yield "mean weight", series, _years(rows), _range(rows["value"])
    for series, rows in data.sizes.groupby("series", sort=False):
        yield "sizes", series, _years(rows), f"{_range(rows['length'])}, ages {_range(rows['age'])}"
    for column in BIOLOGY:
        for series, rows in data.biology.dropna(subset=column).groupby("series", sort=False):
            values = f"{_range(rows[column])}, {_ages(rows)}"
            yield column.replace("_", " "), series or "population", _years(rows), values
    stated = data.outside_estimates[~is_from_experiment(data.outside_estimates)]
    for quantity, rows in stated.groupby("quantity", sort=False):
        yield "outside estimate", quantity, _years(rows), _range(rows["value"])
    for (label, quantity), rows in data.comparisons.groupby(["label", "quantity"], sort=False):
        yield "comparison", quantity, _years(rows), f"{_range(rows['median'])} ({label})"


def _shared_lines(data: StockData) -> Iterator[Line]:
    for name, rows in data.covariates.groupby("name", sort=False):
        yield "covariate", name, _years(rows), _range(rows["value"])
    if len(matrices := data.ageing_error):
        methods = matrices["method"].nunique()
        ages = f"true ages {_range(matrices['true_age'])}, read as {_range(matrices['read_age'])}"
        yield "ageing error", f"{methods} method{'s' * (methods > 1)}", "", ages


def _study_lines(study: Study) -> Iterator[Line]:
    models = [name if name == kind else f"{name} ({kind})" for name, kind in study.models.items()]
    evaluation, sampler = study.evaluation, study.sampler
    yield "models", listed(models) or "none"
    if models:
        yield "sampler", f"{sampler.chains} chains of {sampler.draws:,} draws"
    yield "operating models", listed(study.grid)
    yield "procedures", listed(study.procedures)
    yield "evaluation", f"{evaluation.replicates:,} replicates of {evaluation.years} years"
    yield "seed", str(study.seed)
