"""An F_MSY that is only F_max says so itself, in the table, the pages and the rules."""

from types import SimpleNamespace

import pytest

from conditioning.reference_points.summary import reference_points
from reports.lookup import msy_doubt
from tests.seams.studies import made_up_fits, operating_models, random_design, write_study
from tests.seams.test_rules_in_f import run


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["mean", "beverton-holt"])
def test_a_level_curve_is_noted_wherever_f_msy_is_used(tmp_path, curve):
    cell = {"operating_models": {"own": {"model": "model", "recruitment": {"kind": "fitted"}}}}
    study = write_study(tmp_path, random_design(0, kind="delay-difference", curve=curve), cell)
    fits, is_level = made_up_fits(study), curve == "mean"
    table, _ = reference_points(
        fits["model", "all"], study.data, study.model_settings("model", "all")
    )
    notes = table.set_index("quantity")["note"]
    assert ("only F_max" in notes["f_msy"], notes["f_spr40"]) == (is_level, "")
    table = table.assign(model="model", area="all")
    for saved in (table, table.drop(columns="note")):  # the second as earlier releases saved it
        said = msy_doubt(SimpleNamespace(tables={"reference_points": saved}))
        assert ("only F_max" in said) == is_level
    rule = {"kind": "fishing-mortality", "fishing_mortality": "msy"}
    future = run(operating_models(study, fits)["own"], rule)
    assert ("only F_max" in future.attrs.get("first_warning", "")) == is_level
