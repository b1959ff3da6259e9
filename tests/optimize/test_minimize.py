import functools

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxfi
from jaxfi.errors import InputError
from jaxfi.optimize.minimize import minimize, minimize_with
from tests.oracles import assert_close

pytestmark = pytest.mark.usefixtures("x64")
START = np.array([-1.2, 1.0, 0.5])


def rosenbrock(x):
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2), 2 * x


@jax.jit
def solve(start, inverse_hessian, most):
    return minimize(rosenbrock, start, inverse_hessian, tolerance=1e-16, max_evaluations=most, aux=start)


def test_rosenbrock():
    found = solve(START, np.eye(3), 200)
    assert found.converged
    assert found.evaluations < 100
    assert_close(found.x, np.ones(3), 1e-7)


def test_running_out_of_evaluations_returns_the_best_point_and_its_aux():
    values = []
    for most in range(1, 20):
        found = solve(START, np.eye(3), most)
        assert (found.converged, found.evaluations) == (False, most)
        assert_close(found.aux, 2 * found.x, 0)
        assert_close(found.value, rosenbrock(np.asarray(found.x))[0], 1e-13)
        values.append(float(found.value))
    assert values == sorted(values, reverse=True)
    assert len(set(values)) < len(values), "no trial was refused"


def test_a_zero_row_holds_its_coordinate():
    found = solve(np.array([-0.2, 1.0, 0.5]), np.diag([1.0, 0, 1]), 200)
    assert found.converged
    assert found.x[1] == 1
    assert abs(jax.grad(lambda x: rosenbrock(x)[0])(found.x)[::2]).max() < 1e-6


def test_a_batch_equals_its_members_and_a_nan_start_spoils_no_other():
    starts = np.array([START, [np.nan, 0, 0], np.ones(3)])
    found = jax.jit(jax.vmap(solve, (0, None, None)))(starts, np.eye(3), 200)
    assert found.converged.tolist() == [True, False, True]
    assert found.evaluations.tolist() == [solve(START, np.eye(3), 200).evaluations, 1, 1]
    assert found.value[1] == np.inf
    assert_close(found.x[::2], np.ones((2, 3)), 1e-7)


def test_a_minimum_at_a_wall_is_not_called_converged():
    def downhill(x):
        return jnp.where(x[0] < 1, -x[0], jnp.inf), None

    found = minimize(downhill, jnp.zeros(1), jnp.eye(1), tolerance=1e-10)
    assert not found.converged
    assert 0.999 < found.x[0] < 1


@pytest.mark.parametrize(
    "optimizer", [optax.lbfgs(), optax.adam(0.1), jaxfi.bfgs()], ids=["lbfgs", "adam", "bfgs"]
)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_any_optax_optimiser_on_a_badly_scaled_problem(optimizer, dtype):
    scales = np.array([1e-2, 1e2, 1], dtype)

    def function(x):
        return jnp.sum(jnp.cosh(x / scales - 1)), 2 * x

    start, curvature = np.zeros(3, dtype), np.diag(scales**2 * np.array([1, 1, 0], dtype))
    run = functools.partial(
        minimize_with, optimizer, function, tolerance=1e-6, max_evaluations=2000, aux=start
    )
    found = jax.jit(run)(start, curvature)
    assert found.converged
    assert_close(found.x / scales, [1, 1, 0], 1e-3)
    assert_close(found.aux, 2 * found.x, 1e-6)


@pytest.mark.parametrize("optimizer", [optax.lookahead(optax.sgd(0.5), 3, 0.5), optax.contrib.sophia(0.05)])
def test_an_optimiser_that_needs_more_than_a_gradient_is_refused(optimizer):
    with pytest.raises(InputError, match=r"optax\.adam"):
        minimize_with(
            optimizer, lambda x: (x @ x, None), np.ones(2), np.eye(2), tolerance=1e-6, max_evaluations=5
        )
