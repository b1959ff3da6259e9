"""The pure functions of the vector process, against dense algebra."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi.multivariate.covariances import companion_of
from jaxfi.multivariate.stationary import autoregression_of, yule_walker
from tests.multivariate import oracles

pytestmark = pytest.mark.usefixtures("x64")
COV = np.array([[1, 0.6, 0.3], [0.6, 2, -0.4], [0.3, -0.4, 1.0]])
AR = np.array([[0.5, 0.2, 0], [-0.3, 0.4, 0.1], [0.1, 0, 0.7]])


def turning(size, angle):
    cos, sin = size * np.cos(angle), size * np.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0.1, 0, 0.3]])


HARD = {
    "ordinary": ([0.1, 0.3, 0.45], AR),
    "both ends of d": ([-0.9, -0.4, 0.49], AR),
    "no memory": ([0.0, 0.0, 0.0], AR),
    "a root near 1": ([0.4, -0.6, 0.2], np.diag([0.9, 0.995, -0.9])),
    "a slow cycle": ([0.3, 0.1, 0.45], turning(0.99, 0.05)),
    "a fast cycle": ([0.3, -0.8, 0.45], turning(0.95, 2.0)),
    "repeated roots": ([0.2, 0.2, -0.2], 0.6 * np.eye(3) + np.eye(3, k=1)),
}


def test_the_cross_covariances_of_fractional_noise():
    found = jaxfi.cross_covariances(jaxfi.VectorParams([0.2, 0.4], cov=np.ones((2, 2))), 11)[
        np.array([0, 1, 10])
    ]
    assert_allclose(found[:, 0, 1], [1.27939113, 0.42646371, 0.16586150], atol=1e-8)
    assert_allclose(found[:, 1, 0], [1.27939113, 0.63969556, 0.26623256], atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_covariances_and_likelihood_equal_dense_algebra(name):
    (d, ar), n, rng = HARD[name], 500, np.random.default_rng(0)
    params, expected = jaxfi.VectorParams(d, ar, COV), oracles.cross_covariances(d, [ar], COV, n)
    assert_allclose(jaxfi.cross_covariances(params, n), expected, atol=1e-9 * np.abs(expected).max())
    x = (np.linalg.cholesky(oracles.covariance_matrix(d, [ar], COV, n)) @ rng.normal(size=3 * n)).reshape(
        n, 3
    )
    holed = np.where(rng.random(x.shape) < 0.2, np.nan, x)
    holed[:70, 0] = holed[200:300] = holed[-9:, 2] = np.nan
    for data in (x, holed):
        assert jaxfi.vector_loglik(params, data.T) == pytest.approx(
            oracles.loglik(d, [ar], COV, data), abs=1e-6
        )


@pytest.mark.slow
def test_the_gradient_is_that_of_dense_algebra_with_two_lags():
    x, rng = np.random.default_rng(0).normal(size=(70, 3)), np.random.default_rng(1)
    parts = [np.array([0.0, 0.3, -0.2]), np.array([AR, -0.3 * AR.T]), COV]
    direction = [rng.normal(size=3), rng.normal(size=(2, 3, 3)), COV**2]
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        gradient = jax.grad(jaxfi.vector_loglik)(jaxfi.VectorParams(*parts), x.T)
    ahead, behind = (
        oracles.loglik(*(part + step * way for part, way in zip(parts, direction, strict=True)), x)
        for step in (1e-6, -1e-6)
    )
    slope = sum(np.sum(one * way) for one, way in zip(jax.tree.leaves(gradient), direction, strict=True))
    assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)


@pytest.mark.slow
def test_paths_have_the_covariances_of_the_process_from_the_first_value():
    d, ar = HARD["ordinary"]
    paths = np.asarray(jaxfi.simulate_vector(jax.random.key(0), jaxfi.VectorParams(d, ar, COV), 40, (100,)))
    noise = np.asarray(jax.random.normal(jax.random.key(0), (100, 40, 3))).reshape(100, -1)
    expected = noise @ np.linalg.cholesky(oracles.covariance_matrix(d, [ar], COV, 40)).T
    assert_allclose(paths.mT.reshape(100, -1), expected, atol=1e-7)


@pytest.mark.slow
def test_a_process_that_is_not_stationary_has_no_likelihood():
    x = np.random.default_rng(0).normal(size=(3, 500))
    for d, ar in (([0.1, 0.5, 0.0], AR), ([0.0, 0.0, 0.0], np.eye(3))):
        assert jaxfi.vector_loglik(jaxfi.VectorParams(d, ar, COV), x) == -np.inf


def test_shapes_are_checked():
    with pytest.raises(jaxfi.InputError, match=r"ar \(p, K, K\)"):
        jaxfi.cross_covariances(jaxfi.VectorParams([0.1, 0.2], AR), 5)
    with pytest.raises(jaxfi.InputError, match="a row for each of the 2 series"):
        jaxfi.vector_loglik(jaxfi.VectorParams([0.1, 0.2]), np.zeros((50, 2)))


@pytest.mark.slow
def test_any_matrices_give_a_stationary_autoregression_whose_covariances_give_them_back():
    rng, root = np.random.default_rng(0), np.linalg.cholesky(COV)
    forward, backward = jax.jit(autoregression_of), jax.jit(yule_walker)
    for size in (0.1, 0.3, 0.6):
        free = size * rng.normal(size=(3, 3, 3))
        found = backward(oracles.cross_covariances([0, 0, 0], np.asarray(forward(free, root)), COV, 4))
        assert_allclose(found[0], free, atol=1e-7)
        assert_allclose(found[1], root, atol=1e-7)
    for free in 4 * rng.normal(size=(50, 3, 3, 3)):
        assert np.abs(np.linalg.eigvals(companion_of(forward(free, jnp.asarray(root))))).max() < 1
