import numpy as np
import pytensor.tensor as pt
import pytest

from conditioning.dynamics.per_recruit_at_age import unfished_per_recruit
from conditioning.dynamics.survivorship import (
    rough_catch_per_recruit,
    survivorship_by_sex,
    survivorship_from_mortality,
    survivorship_from_survival,
)
from conditioning.engine.tape import Tape


def test_constant_mortality_gives_a_geometric_series():
    numbers = survivorship_from_survival(np.full((1, 4), 0.5))
    np.testing.assert_allclose(numbers, [[1, 0.5, 0.25, 0.25]])


@pytest.mark.parametrize("shares", [[1.0], [0.6, 0.4]])
@pytest.mark.parametrize("ages", [2, 9])
def test_every_form_agrees_with_the_compiled_recursion(shares, ages):
    shares = np.array(shares)
    total = np.random.default_rng(1).uniform(0.05, 0.9, (shares.size, ages))
    given = pt.matrix(shape=total.shape)

    def closed_forms(total, maths):
        from_mortality = survivorship_from_mortality(total, maths, shares[:, None])
        return [from_mortality, survivorship_by_sex(shares, total, maths)]

    in_graph = Tape({given: total.shape}, closed_forms(given, pt)).evaluate(total.reshape(1, -1))
    plain = shares[:, None] * survivorship_from_survival(np.exp(-total))
    compiled = unfished_per_recruit(shares[None], total[None])[0]
    for form in (plain, *closed_forms(total, np), *(one[0] for one in in_graph)):
        np.testing.assert_allclose(form, compiled, rtol=1e-13)


def test_the_rough_catch_is_close_to_baranovs():
    caught = rough_catch_per_recruit(0.2, np.full(6, 0.1)).sum()
    assert caught == pytest.approx(0.1 / 0.3, rel=0.005)
