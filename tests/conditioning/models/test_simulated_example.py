from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from conditioning.engine.density import Density
from conditioning.models.kinds import build_model
from conditioning.sampling.mode import find_mode
from scripts import simulated_stock
from setline.study.loading import load_study

pytestmark = pytest.mark.slow


def test_the_tables_are_what_the_simulator_writes(tmp_path: Path):
    simulated_stock.write(tmp_path)
    written = sorted(tmp_path.iterdir())
    assert len(written) == 6
    for path in written:
        shipped = pd.read_csv(simulated_stock.FOLDER / path.name)
        pd.testing.assert_frame_equal(pd.read_csv(path), shipped)


def test_the_mode_is_near_the_true_spawning_biomass():
    study = load_study(simulated_stock.FOLDER)
    data = study.data.for_area("all")
    density = Density(build_model(data, study.model_settings("age-structured", "all")))
    mode = find_mode(density)
    fitted = density.evaluate(["spawning_biomass"], mode.point)["spawning_biomass"][0]
    truth = data.comparisons.query("quantity == 'spawning_biomass'")["median"]
    assert mode.converged and study.stock.simulated
    np.testing.assert_allclose(fitted, truth, rtol=0.15)
