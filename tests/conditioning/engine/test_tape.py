"""The tape against PyTensor's own values and against finite differences."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from scipy import stats

from conditioning.engine.density import Density
from conditioning.engine.kernel import Kernel
from conditioning.engine.tape import Tape
from conditioning.models.parts.parameters import parameter
from conditioning.settings.priors import Prior
from conditioning.support.compiled import compiled


@compiled
def _forward(integers, constants, inputs, outputs):
    for i in range(outputs.size):
        outputs[i] = constants[i] * inputs[i] ** integers[0]


@compiled
def _backward(integers, constants, inputs, outputs, output_gradient, input_gradient):
    for i in range(outputs.size):
        input_gradient[i] += output_gradient[i] * integers[0] * outputs[i] / inputs[i]


def cubed(x):
    return Kernel(_forward, _backward)([x[0], x[1:]], [(3, 4)], [3], [np.arange(1.0, 13)])[0]


MATRIX = np.tril(np.arange(16.0).reshape(4, 4))
UNARY = "exp log log1p expm1 sqrt abs sigmoid softplus tanh erf erfc erfcx gammaln sin cos sqr"
GRAPHS = {name: getattr(pt, name) for name in UNARY.split()} | {
    "arithmetic": lambda x: (x + 1) * x[0] / (x[:, :1] - 7) - x**2 + x ** x[1] + 2**x + 1 / x,
    "neutral": lambda x: x * np.array([1, 0, 1, 2.0]) + np.array([0, 0, 3, 0.0]),
    "negative base": lambda x: (-x) ** 3,
    "log of exp": lambda x: pt.log(pt.exp(x)),
    "far tail": lambda x: pt.erfcx(30 * x) + pt.log1mexp(-x),
    "extremes": lambda x: pt.maximum(x, 1.0) + pt.minimum(x, x[0] + 0.01) + pt.clip(x, 0.7, 1.2),
    "unchosen NaN": lambda x: pt.where(x > 1, pt.sqrt(x - 1), x),
    "logic": lambda x: x * ((x > 1) & ~(x >= 1.5) | pt.neq(x, x)) * pt.sign(x - 1.2),
    "moved truth": lambda x: x * (x > 1)[::-1].T.reshape((3, 4)) * pt.any(x > 1, axis=0),
    "reductions": lambda x: x.sum(0) * x.prod(0) * x.max() + x.mean() + x.min(1)[0],
    "running": lambda x: pt.cumsum(x, 0) * pt.cumprod(x, 1) + pt.cumsum(x)[5],
    "products": lambda x: (x @ MATRIX) @ x.T + x @ x[0] + x[0] @ x[1] + (x[0] @ MATRIX)[:3],
    "batched product": lambda x: pt.stack([x, 2 * x]) @ x.T,
    "indexing": lambda x: x[[0, 2, 2]][:, ::-1] * x[[1, 1, 0], [0, 3, 2]][:, None],
    "joining": lambda x: pt.concatenate([x, np.ones((3, 1)), pt.tile(x, (1, 2))], axis=1),
    "stacking": lambda x: pt.stack([x[0, 0], 2.0, x[1, 1]]) + pt.repeat(x[0, :1], 3),
    "setting": lambda x: pt.set_subtensor(x[1:, [0, 2]], x[0, 0] ** 2),
    "adding": lambda x: pt.inc_subtensor(x[1:], x[0] ** 2),
    "adding twice": lambda x: pt.inc_subtensor(pt.zeros(3)[[0, 2, 0, 0]], x[0]),
    "softmax": lambda x: pt.special.softmax(x, axis=1) + pt.special.log_softmax(x, axis=0),
    "log sum": lambda x: pt.logsumexp(x, axis=1) + pt.logaddexp(x[:, 0], x[0, 1]),
    "kernel": lambda x: cubed(pt.log1p(x)) * cubed(x),
    "kernels in a row": lambda x: cubed(pt.tanh(cubed(x) / 50)) + cubed(cubed(x / 3)),
    "kernel's inputs read again": lambda x: (y := cubed(x / 3)) * pt.exp(y) * cubed(y) + y,
    "kernel of scattered inputs": lambda x: cubed(x[::-1, ::-1]) + cubed(x[[0, 0, 1]]),
}


def finite_differences(function, point, step=1e-6):
    moves = step * np.eye(point.size)
    return np.array([function(point + m) - function(point - m) for m in moves]) / (2 * step)


def in_python(inputs, output):
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        return pytensor.function(inputs, output, mode=Mode("py", None))


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_values_and_gradients(name):
    generator = np.random.default_rng(1)
    x, point = pt.matrix("x", shape=(3, 4)), generator.uniform(0.3, 2, 12)
    result = GRAPHS[name](x)
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        expected = in_python([x], result)(point.reshape(3, 4))
    tape = Tape({x: (3, 4)}, [(result * generator.normal(size=expected.shape)).sum(), result])
    np.testing.assert_allclose(tape.evaluate(point[None])[1][0], expected, rtol=1e-11)
    numerical = finite_differences(lambda at: tape.value_and_gradient(at)[0], point)
    np.testing.assert_allclose(tape.value_and_gradient(point)[1], numerical, rtol=1e-6, atol=1e-6)


def test_pytensor_can_differentiate_a_kernel_itself():
    x, point = pt.matrix("x"), np.linspace(1, 2, 12).reshape(3, 4)
    gradient = in_python([x], pt.grad(cubed(x).sum(), x))(point)
    np.testing.assert_allclose(gradient, 3 * point**2 * np.arange(1, 13).reshape(3, 4))


PRIORS = [
    {"distribution": "normal", "mean": 1, "sd": 2},
    {"distribution": "normal", "mean": 1, "sd": 2, "lower": 0, "upper": 2},
    {"distribution": "lognormal", "median": 3, "sd": 0.4},
    {"distribution": "lognormal", "median": 3, "sd": 0.4, "upper": 4},
    {"distribution": "half-normal", "sd": 0.3},
    {"distribution": "half-normal", "sd": 0.3, "upper": 0.5},
    {"distribution": "uniform", "lower": -1, "upper": 4},
    {"distribution": "beta", "mean": 0.3, "sd": 0.1},
    {"distribution": "beta", "mean": 0.75, "sd": 0.1, "lower": 0.2, "upper": 1},
    {"distribution": "gamma", "shape": 3, "rate": 2},
    {"distribution": "gamma", "shape": 3, "rate": 2, "lower": 1, "upper": 3},
    {"distribution": "inverse-gamma", "shape": 4, "scale": 2},
    {"distribution": "inverse-gamma", "shape": 4, "scale": 2, "upper": 1},
]


@pytest.mark.parametrize("fields", PRIORS, ids=str)
def test_every_prior_has_its_stated_quantiles(fields):
    prior = Prior(**fields)
    with pm.Model() as model:
        parameter("x", prior)
    density = Density(model)
    grid = np.linspace(-20, 20, 8001)[:, None]
    mass = np.exp(density.values(grid)) * 0.005
    assert mass.sum() == pytest.approx(1, abs=1e-6)
    levels = [0.1, 0.5, 0.9]
    values = density.evaluate(["x"], grid)["x"]
    found = np.interp(levels, np.cumsum(mass) - mass / 2, values)
    np.testing.assert_allclose(found, prior.quantile(levels), rtol=1e-3)


def test_the_density_is_pymcs_own_where_priors_depend_on_each_other():
    with pm.Model() as model:
        top = pm.LogNormal("top", 0, 1)
        below = pm.Uniform("below", 0, top, shape=2)
        shares = pm.Dirichlet("shares", top + np.ones(3))
        pm.Multinomial("counts", 10, shares, observed=[2, 3, 5])
        pm.Potential("penalty", -(below**2))
    point = np.array([0.3, -0.4, 1.0, 0.2, -0.7])
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        expected = in_python(model.value_vars, model.logp())(point[0], point[1:3], point[3:])
    assert Density(model).value_and_gradient(point)[0] == pytest.approx(expected, rel=1e-6)


def test_a_model_has_scipys_density():
    with pm.Model() as model:
        scale = pm.HalfNormal("scale", 2.0)
        chance = pm.Beta("chance", 2, 3)
        pm.StudentT("y", nu=4, mu=1, sigma=scale, observed=[0.5, 3.0])
        pm.Binomial("k", 10, chance, observed=[0, 4])
    point = np.array([0.3, -0.4])
    scale, chance = np.exp(0.3), 1 / (1 + np.exp(0.4))
    expected = (
        stats.halfnorm(scale=2).logpdf(scale)
        + stats.beta(2, 3).logpdf(chance)
        + np.log(scale * chance * (1 - chance))
        + stats.t(4, 1, scale).logpdf([0.5, 3.0]).sum()
        + stats.binom(10, chance).logpmf([0, 4]).sum()
    )
    assert Density(model).value_and_gradient(point)[0] == pytest.approx(expected, rel=1e-12)
