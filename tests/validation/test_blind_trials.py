"""The blind trials of National Research Council (1998), beside the best of its Table 5.15."""

import pytest

import setline

pytestmark = pytest.mark.validation


def test_with_a_survey_the_age_structured_model_is_level_with_the_best_of_1998(tmp_path):
    """It does not clearly beat them: see the manual. This guards against falling behind."""
    results = setline.blind_trial(kinds=["age-structured"], out=tmp_path, progress=False)
    table = results.tables["blind_trial"].query("data_set == 'all'").set_index("indices")
    print(f"\n{table.round(3).to_string()}")
    assert (table["replicates"] == 80).all() and (table["failed"] == 0).all()
    for row in table.loc[["survey", "both"]].itertuples():
        assert row.absolute_error_mcse < 0.08
        assert row.absolute_error < row.published_error + 2 * row.absolute_error_mcse
