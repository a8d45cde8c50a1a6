"""Operations that the tape lacks are left to PyTensor, one at a time."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from scipy import special, stats
from scipy.optimize import approx_fprime

from conditioning.engine.density import Density
from conditioning.engine.tape import Tape
from conditioning.support.problems import InputError

POINT = np.array([1.3, 0.4, 2.1])


class Cubed(Op):
    """A user's operation, with no gradient."""

    __props__ = ()

    def make_node(self, x):
        return Apply(self, [x], [x.type()])

    def perform(self, node, inputs, storage):
        if (inputs[0] < 0).any():
            raise ValueError("negative")
        storage[0][0] = inputs[0] ** 3


def scanned(x):
    def step(gain, last):
        return gain * pt.sqrt(last) + 1

    return pytensor.scan(step, sequences=[x], outputs_info=[x[0]], return_updates=False)


def stepped(x):
    values = [x[0]]
    for gain in x:
        values.append(gain * np.sqrt(values[-1]) + 1)
    return np.array(values[1:])


def matrix(x):
    return x[:, None] * x[None, :] + np.eye(3)


CASES = {
    "sort": (pt.sort, np.sort),
    "elementwise": (lambda x: pt.gammainc(2.5, x), lambda x: special.gammainc(2.5, x)),
    "scan": (scanned, stepped),
    "cholesky": (
        lambda x: pt.linalg.cholesky(matrix(x))[2],
        lambda x: np.linalg.cholesky(matrix(x))[2],
    ),
    "varying index": (lambda x: x * x[pt.argmax(x)], lambda x: x * x.max()),
    "no gradient": (Cubed(), lambda x: x**3),
}


def assert_matches(ours, theirs):
    x, weights = pt.vector("x"), np.array([1.0, -2.0, 0.5])
    tape = Tape({x: (3,)}, [(pt.exp(ours(2 * x) / 9) * weights).sum()])

    def total(point):
        return np.exp(theirs(2 * point) / 9) @ weights

    value, gradient = tape.value_and_gradient(POINT)
    assert tape.fallbacks
    assert value == pytest.approx(total(POINT), rel=1e-12)
    np.testing.assert_allclose(gradient, approx_fprime(POINT, total, 1e-8), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_the_value_is_numpys_and_the_gradient_matches_finite_differences(case):
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        assert_matches(*CASES[case])


@pytest.mark.validation
def test_so_too_under_pytensors_usual_compiler():
    assert_matches(lambda x: pt.arctan(scanned(x)), lambda x: np.arctan(stepped(x)))


def test_both_paths_give_the_same_posterior_density():
    def density(log10):
        with pm.Model() as model:
            size = pm.LogNormal("size", 0, 1, shape=2)
            pm.Normal("seen", log10(size), 0.3, observed=[0.2, -0.1])
        return Density(model)

    taped, fallen = density(lambda x: pt.log(x) / np.log(10)), density(pt.log10)
    assert (taped.tape.fallbacks, fallen.tape.fallbacks) == ([], ["Log10"])
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        for point in np.random.default_rng(0).normal(size=(5, 2)):
            seen = stats.norm.logpdf([0.2, -0.1], point / np.log(10), 0.3)
            (first, slope), (second, other) = (x.value_and_gradient(point) for x in (taped, fallen))
            assert [first, second] == pytest.approx([(seen + stats.norm.logpdf(point)).sum()] * 2)
            np.testing.assert_allclose(slope, other, rtol=1e-7)


def test_a_point_at_which_it_raises_has_no_value_and_spoils_no_other():
    x = pt.vector("x")
    tape = Tape({x: (3,)}, [Cubed()(x).sum()])
    assert tape.fallbacks == ["Cubed (with a gradient by finite differences)"]
    (values,) = tape.evaluate(np.array([-POINT, POINT]))
    np.testing.assert_allclose(values, [np.nan, (POINT**3).sum()])


@pytest.mark.parametrize(
    ("graph", "reason"),
    [(lambda x: x[x > 1], "shape depends"), (lambda x: pm.Normal.dist(x), "draws random")],
)
def test_what_no_tape_can_hold_is_refused(graph, reason):
    x = pt.vector("x")
    with pytest.raises(InputError, match=reason):
        Tape({x: (3,)}, [graph(x).sum()])
