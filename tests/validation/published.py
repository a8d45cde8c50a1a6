"""Running an example study, and setting its results beside the published ones."""

import tomllib

import pandas as pd
import pytest
import tomli_w

import setline
from setline.study.examples import example_folder


def evaluated(example, folder):
    setline.fit(example_folder(example), out=folder, progress=False)
    results = setline.evaluate(example_folder(example), out=folder, progress=False)
    assert results.manifest["converged"]
    return results


def lookup(results, metric, window, table="performance", column="value"):
    """By operating model, procedure and area."""
    rows = results.tables[table].query("metric == @metric and window == @window")
    return rows.set_index(["operating_model", "procedure", "area"])[column].sort_index()


def show(title, rows, columns):
    """`rows` gives each row's pairs of this run's value and the published one."""
    cells = {
        name: [f"{found:.3g} ({published:g})" for found, published in pairs]
        for name, pairs in rows.items()
    }
    table = pd.DataFrame.from_dict(cells, orient="index", columns=columns)
    print(f"\n{title}, with the published value in brackets\n{table.to_string()}")


def with_misses(cases, misses):
    """A case that misses its tolerance must go on missing it, until its cause is mended."""
    assert set(misses) <= set(cases)
    marks = {
        case: pytest.mark.xfail(reason=cause, raises=AssertionError, strict=True)
        for case, cause in misses.items()
    }
    return [pytest.param(*case, marks=marks.get(case, ())) for case in cases]


def read_study(folder):
    return tomllib.loads((folder / "study.toml").read_text("utf-8"))


def write_study(folder, document):
    (folder / "study.toml").write_text(tomli_w.dumps(document), "utf-8")
