"""Running an example study, and setting its results beside the published ones."""

import pandas as pd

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
