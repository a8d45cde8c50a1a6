import numpy as np
import pytest
from scipy import stats

from tests.conditioning.importers.builders import imported, refusal
from tests.conditioning.importers.other_files import iscam_files

pytestmark = pytest.mark.slow


def run(folder, **sections):
    return imported("iscam", iscam_files(**sections), folder)


def test_edge_a_year_with_no_fishing(tmp_path):
    assert run(tmp_path)[0].data.removals["value"].tolist() == [100, 120, 0, 90]


def test_index_weights_are_relative_to_their_mean_over_all_series(tmp_path):
    study, settings, _ = run(tmp_path)
    sd = np.sqrt(np.log1p(study.data.indices["cv"] ** 2))
    assert sd.tolist() == pytest.approx([0.8, 0.4, 0.32, 0.32])
    assert settings.recruitment.sd == pytest.approx(0.8)
    assert (settings.fleets["gear-3"].index_in, settings.fleets["gear-3"].timing) == (
        "numbers",
        0.5,
    )


def test_priors_are_carried(tmp_path):
    settings = run(tmp_path)[1]
    steepness = settings.recruitment.steepness.quantile([0.1, 0.9])
    assert steepness == pytest.approx(0.2 + 0.8 * stats.beta(6, 2).ppf([0.1, 0.9]))
    assert np.log(settings.natural_mortality.quantile(stats.norm.cdf(1))) == pytest.approx(-1.1)
    assert settings.fleets["gear-2"].catchability.value.median == pytest.approx(np.exp(-0.7))
    assert settings.fleets["gear-3"].catchability.value is None


def test_estimated_variances_and_unfitted_weights_are_listed(tmp_path):
    variances = "0.2 0.01 0.99 3 3 3 12\n1.25 0.01 150 2 4 7 5"
    study, settings, notes = run(tmp_path, variances=variances, mean_weights="0\n1\n0.2")
    assert settings.fleets["gear-2"].index.extra_sd is None
    assert study.data.mean_weights.empty
    assert "Approximated: rho and kappa" in notes
    assert "Left out: Mean weights" in notes


@pytest.mark.parametrize(("burn_in", "median"), [(None, 150.5), (0, 100.5)])
def test_draws_become_a_comparison(tmp_path, burn_in, median):
    draws = "sbt1_2001,sbt1_2002\n" + "".join(f"{draw}, 5\n" for draw in range(1, 201))
    files = iscam_files() | {"iscam_sbt_mcmc.csv": draws}
    first = imported("iscam", files, tmp_path, burn_in=burn_in)[0].data.comparisons.iloc[0]
    assert (first["quantity"], first["median"]) == ("exploitable_biomass", median)


def test_the_starter_or_an_option_chooses_between_files(tmp_path):
    files = iscam_files()
    files["other.ctl"] = files["stock.ctl"].replace("0 1 0.2 0.05", "0 2 0.2 0.05")
    assert "--control" in refusal("iscam", files, tmp_path / "unnamed")
    assert imported("iscam", files, tmp_path, control="other.ctl")[1].recruitment.kind == "ricker"
    files["iscam.dat"] = "Stock.dat\nstock.ctl\nstock.pfc\n"
    assert imported("iscam", files, tmp_path)[1].recruitment.kind == "beverton-holt"


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"dimensions": "2\n1\n1"}, "several areas"),
        ({"dimensions": "1\n1\n2"}, "several sexes"),
        ({"ages": "1\n1\n1\n2\n100\n1\n2001 1 1 1 0 0.5 0.5"}, "age-structured"),
        ({"growth": ""}, "age-structured"),
        ({"catch": "1\n2001 1 1 1 0 2 100"}, "in weight"),
        ({"switches": "0 1 0.2 0.05 0 1 0.2 2 4 2 0.1 12 0 0\n999"}, "varies in time"),
        ({"switches": "0 1 0.2 0.05 0 1 0.2 2 4 -1 0.1 12 0 3\n999"}, "skips the first years"),
    ],
)
def test_refusals(tmp_path, sections, expected):
    assert expected in refusal("iscam", iscam_files(**sections), tmp_path)


def test_the_layout_of_the_user_guide_is_named_when_refused(tmp_path):
    assert "starts with a year" in refusal("iscam", iscam_files(dimensions=""), tmp_path)
