"""Pacific cod in Area 5ABCD, imported from iSCAM's files, against the 2020 assessment."""

import numpy as np
import pytest

from conditioning.importers.formats import import_study
from conditioning.importers.imported import ImportOptions
from setline.study.loading import load_study
from tests.validation.biomass_fits import converged_fit, relative_error


@pytest.mark.validation
def test_biomass_and_natural_mortality_agree_with_iscam(reference_data, tmp_path):
    imported = import_study("iscam", reference_data / "pacific_cod_iscam", ImportOptions(unit="t"))
    for name, text in imported.files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    study = load_study(tmp_path)
    (model,), (area,) = study.models, study.data.areas
    fit = converged_fit("Pacific cod", study.data.for_area(area), study.model_settings(model, area))
    posterior = fit["posterior"]
    unfished = 2 * posterior["unfished_spawning_biomass"]
    relative_error("B0", unfished, 27_093)
    # This iSCAM model's R0 is the geometric mean of the fitted recruits, and not a curve's.
    recruits = posterior["recruitment"].sel(year=study.data.years) / posterior["recruit_weight"]
    ratio = np.exp(np.log(recruits).mean("year")) / posterior["unfished_recruits"]
    relative_error("B0 as iSCAM defines it", unfished * ratio, 27_093)
    errors = [
        relative_error("B2020", posterior["exploitable_biomass"].sel(year=2020), 19_245),
        relative_error("M", posterior["natural_mortality"], 0.308),
    ]
    assert max(errors) < 0.15
