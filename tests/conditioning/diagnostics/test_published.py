import numpy as np
import pytest

from conditioning.diagnostics.trials.published import without_ages


def test_the_delay_difference_errors_by_data_set_give_the_means_of_table_5_4a():
    means = [without_ages("delay-difference", one).error for one in ("survey", "both", "fishery")]
    assert means == pytest.approx([0.51, 2.24, 8.59], abs=0.005)
    assert without_ages("delay-difference", "survey", 2) == ("DD, Table 5.6A", 0.22)


def test_the_production_estimates_give_the_errors_of_tables_5_5a_and_5_8a():
    runs = [(one, number) for number in (1, 4) for one in ("fishery", "survey", "both")]
    errors = [without_ages("surplus-production", *run).error for run in runs]
    assert errors == pytest.approx([0.74, 0.56, 0.14, 2.39, 1.70, 1.30], abs=0.02)
    assert np.isnan([without_ages("surplus-production", "both", n).error for n in (3, None)]).all()
    assert without_ages("adapt", "both") is None
