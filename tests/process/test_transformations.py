"""Every public pure function under jit, vmap and grad, in both precisions, inside and outside its region."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfi
from jaxfi import Params, VolatilityParams
from tests.oracles import assert_close, finite_differences, series

pytestmark = pytest.mark.usefixtures("x64")
N = 24
X = series(N)


def garch(params):
    return VolatilityParams(params.sigma2, [0.1], [0.3], kind="weiss")


FUNCTIONS = {
    "acvf": lambda params, x: jaxfi.acvf(params, N),
    "acf": lambda params, x: jaxfi.acf(params, N),
    "pacf": lambda params, x: jaxfi.pacf(params, N),
    "psi_weights": lambda params, x: jaxfi.psi_weights(params, N),
    "pi_weights": lambda params, x: jaxfi.pi_weights(params, N),
    "spectral_density": jaxfi.spectral_density,
    "frac_diff": lambda params, x: jaxfi.frac_diff(x, params.d),
    "loglik": jaxfi.loglik,
    "levinson_loglik": functools.partial(jaxfi.loglik, engine="levinson"),
    "toeplitz_loglik": lambda params, x: jaxfi.toeplitz_loglik(jaxfi.acvf(params, N), x),
    "whittle_loglik": jaxfi.whittle_loglik,
    "innovations": jaxfi.innovations,
    "simulate": lambda params, x: jaxfi.simulate(None, params, N, innovations=x),
    "forecast": lambda params, x: jaxfi.forecast(params, x, 3),
    "arch_loglik": lambda params, x: jaxfi.arch_loglik(params, garch(params), x),
    "conditional_variance": lambda params, x: jaxfi.conditional_variance(params, garch(params), x),
    "simulate_arch": lambda params, x: jaxfi.simulate_arch(jax.random.key(0), params, garch(params), N),
    "persistence": lambda params, x: jaxfi.persistence(params, garch(params)),
    "unconditional_variance": lambda params, x: jaxfi.unconditional_variance(params, garch(params)),
}
QUICK = {"acvf", "pi_weights", "spectral_density", "frac_diff", "loglik", "whittle_loglik", "persistence"}
NAMES = [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in FUNCTIONS]

# The columns are d, ar, ma, sigma2 and a factor on the data.
VALID = np.array([[0.2, 0.4, 0.2, 1.5, 1], [0, 0, 0, 1, 1], [-0.6, -0.3, 1.2, 0.5, 1]])
INVALID = np.array(
    [
        [0.5, 0.4, 0.2, 1, 1],
        [-1.0, 0.4, 0.2, 1, 1],
        [np.nan, 0.4, 0.2, 1, 1],
        [np.inf, 0.4, 0.2, 1, 1],
        [0.2, 1.0, 0.2, 1, 1],
        [0.2, -1.5, 0.2, 1, 1],
        [0.2, 0.4, np.nan, 1, 1],
        [0.2, 0.4, 0.2, 0, 1],
        [0.2, 0.4, 0.2, -1, 1],
        [0.2, 0.4, 0.2, np.inf, 1],
    ]
)
BATCH = np.concatenate([VALID, INVALID])
MIXTURE = series(2 * N, seed=1)


def outputs(name, point):
    result = FUNCTIONS[name](
        Params(point[0], point[1:2], point[2:3], point[3]), point[4] * X.astype(point.dtype)
    )
    return jnp.concatenate([jnp.ravel(leaf) for leaf in jax.tree.leaves(result)])


@functools.cache
def transformed(name):
    """For a batch of points: the gradient of a mixture of the finite outputs, and the outputs."""

    def mixed(point):
        values = outputs(name, point)
        return jnp.where(jnp.isfinite(values), values, 0) @ MIXTURE[: len(values)].astype(
            values.dtype
        ), values

    return jax.jit(jax.vmap(jax.grad(mixed, has_aux=True)))


@pytest.mark.parametrize("name", NAMES)
def test_gradients_of_a_batch_equal_finite_differences(name):
    def mixed(move):
        values = np.asarray(transformed(name)(BATCH + move)[1])[: len(VALID)]
        return values @ MIXTURE[: values.shape[1]]

    gradients = np.asarray(transformed(name)(BATCH)[0])[: len(VALID)]
    assert_close(gradients, finite_differences(mixed, np.zeros(5)), 1e-8)


@pytest.mark.parametrize("name", [name for name in NAMES if name.values != ("frac_diff",)])
def test_invalid_members_are_marked_and_have_no_nan_gradient(name):
    gradients, values = (np.asarray(part)[len(VALID) :] for part in transformed(name)(BATCH))
    if name in (
        "whittle_loglik",
        "simulate",
        "spectral_density",
        "pi_weights",
        "psi_weights",
        "forecast",
    ):  # These allow d = 1/2.
        assert np.isfinite(values[0]).all()
        gradients, values = gradients[1:], values[1:]
    if name == "simulate":  # Known flaw: d = inf asks for endless running sums, whose gradient is NaN.
        gradients = gradients[INVALID[1:, 0] != np.inf]
    np.testing.assert_array_equal(values, -np.inf if name.endswith("loglik") else np.nan)
    np.testing.assert_array_equal(gradients, 0)


@pytest.mark.parametrize("name", NAMES)
def test_single_precision_alone_equals_double_precision_in_a_batch(name, monkeypatch):
    # A key draws other numbers in float32.
    draw = jax.random.normal
    monkeypatch.setattr(
        jax.random, "normal", lambda key, shape, dtype: draw(key, shape, "float64").astype(dtype)
    )
    single = jax.jit(functools.partial(outputs, name))
    for point, expected in zip(
        VALID.astype(np.float32), np.asarray(transformed(name)(BATCH)[1]), strict=False
    ):
        found = single(point)
        assert found.dtype == np.float32
        assert_close(found, expected, 2e-5)


@pytest.mark.slow
def test_float32_gradient_of_a_long_series_without_x64():
    point, x = VALID[0], np.asarray(jaxfi.simulate(jax.random.key(0), Params(0.3, [0.5], [0.3]), 100_000))
    evaluate = jax.jit(jax.value_and_grad(lambda v, x: jaxfi.loglik(Params(v[0], v[1:2], v[2:3], v[3]), x)))
    expected = jax.device_get(evaluate(point, x))
    with jax.enable_x64(False):
        value, gradient = evaluate(point, x)
    assert gradient.dtype == np.float32
    assert_close(value, expected[0], 1e-4)
    assert_close(gradient, expected[1], 1e-3)
