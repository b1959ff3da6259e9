"""`bfgs` as an optax transformation."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxfi
from tests.oracles import assert_close, series

pytestmark = pytest.mark.usefixtures("x64")


def descend(optimizer, loss, params, steps):
    """The last parameters and state, and every point tried."""

    def step(carry, _):
        params, state = carry
        value, gradient = jax.value_and_grad(loss)(params)
        updates, state = optimizer.update(gradient, state, params, value=value, grad=gradient, value_fn=loss)
        return (optax.apply_updates(params, updates), state), params

    return jax.lax.scan(step, (params, optimizer.init(params)), length=steps)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-8), (np.float32, 1e-3)])
def test_rosenbrock_on_a_pytree_under_jit_and_vmap(dtype, tolerance):
    def solve(a):
        def loss(params):
            return (a - params["x"]) ** 2 + 100 * jnp.sum((params["y"][0] - params["x"] ** 2) ** 2)

        return descend(jaxfi.bfgs(), loss, {"x": dtype(-1.2), "y": (np.ones((2, 1), dtype),)}, 200)[0][0]

    a = np.array([1, -0.5, 2], dtype)
    found = jax.jit(jax.vmap(solve))(a)
    assert found["x"].dtype == dtype
    assert_close(found["x"], a, tolerance)
    assert_close(found["y"][0], a[:, None, None] ** 2 * np.ones((2, 1)), tolerance)


def test_the_true_inverse_hessian_solves_a_quadratic_in_one_step():
    half, target = series(4, 4), series(4, seed=1)
    hessian = half @ half.T + np.eye(4)
    optimizer = jaxfi.bfgs(inverse_hessian=np.linalg.inv(hessian))
    _, tried = descend(optimizer, lambda x: (x - target) @ hessian @ (x - target) / 2, np.zeros(4), 5)
    assert_close(tried[1:], [target] * 4, 1e-12)


def test_max_step_in_a_chain():
    optimizer = optax.chain(jaxfi.bfgs(max_step=np.float64(0.25)), optax.identity())
    _, tried = descend(optimizer, lambda x: jnp.sum((x - 3) ** 2), np.zeros(2, np.float32), 20)
    assert np.abs(np.diff(tried, axis=0)).max() == pytest.approx(0.25, rel=1e-5)
    assert_close(tried[-1], [3, 3], 1e-6)


def test_it_backs_away_from_where_the_function_is_not_finite():
    (_, state), tried = descend(jaxfi.bfgs(), lambda x: 100 * x - jnp.log(x), np.float64(1), 80)
    assert np.min(tried) < 0
    assert_close(state.x, [0.01], 1e-8)


def test_it_maximises_a_likelihood_over_params():
    x = 2 * series(200)

    def loss(params):
        return -jaxfi.whittle_loglik(params, x) / len(x)

    (found, _), _ = descend(jaxfi.bfgs(max_step=0.5), loss, jaxfi.Params(0.3), 60)
    periodogram, gain = np.abs(np.fft.fft(x)[1:]) ** 2 / 200, 2 * np.sin(np.pi * np.arange(1, 200) / 200)
    grid = np.linspace(-0.3, 0.3, 6001)
    sigma2 = np.mean(periodogram * gain ** (2 * grid[:, None]), axis=1)
    best = np.argmin(np.log(sigma2) - 2 * grid * np.mean(np.log(gain)))
    assert (found.d, found.sigma2) == pytest.approx((grid[best], sigma2[best]), abs=1e-4)


def test_the_default_does_not_leap_onto_a_plateau(x64):
    def loss(w):
        return 300 * (jnp.tanh(w[0]) - 0.8) ** 2

    def step(carry, _):
        value, gradient = jax.value_and_grad(loss)(carry[0])
        update, state = jaxfi.bfgs().update(gradient, carry[1], carry[0], value=value)
        return (carry[0] + update, state), None

    (_, state), _ = jax.lax.scan(step, (jnp.zeros(1), jaxfi.bfgs().init(jnp.zeros(1))), length=40)
    assert state.x[0] == pytest.approx(np.arctanh(0.8), abs=1e-6)
