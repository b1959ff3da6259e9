import jax
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import linalg

import jaxfi
from jaxfi import Params
from tests.oracles import (
    assert_close,
    dense_covariance,
    dense_innovations,
    dense_loglik,
    gaussian_logpdf,
    padded,
    reference_cases,
    series,
)

pytestmark = pytest.mark.usefixtures("x64")
slow = pytest.mark.slow
N = 100
ORDERS = (4, 3)


@pytest.mark.parametrize("case", reference_cases())
@pytest.mark.parametrize(
    ("engine", "tolerance", "pad"),
    [("fft", 1e-9, True), ("levinson", 1e-7, True), pytest.param("fft", 1e-9, False, marks=slow)],
)
def test_reference_values(case, engine, tolerance, pad):
    orders = ORDERS if pad else (len(case["ar"]), len(case["ma"]))
    params = padded(case["d"], case["ar"], case["ma"], orders=orders)
    assert_close(jaxfi.loglik(params, np.array(case["x"]), engine), case["loglik"], tolerance)


def assert_matches_dense_algebra(params, x):
    errors, variances = dense_innovations(params, x)
    found = jaxfi.innovations(params, x)
    assert_close(found.errors, errors, 1e-9)
    assert_close(found.variances / variances, np.ones(len(x)), 1e-9)
    assert_close(jaxfi.loglik(params, x), dense_loglik(params, x), 1e-10)


@pytest.mark.parametrize(
    "params",
    [
        Params(0.4, sigma2=2.0),
        Params(0.3, [0.5], [0.3], 2.0),
        Params(0.3, [0.5], [-2.5], 2.0),
        pytest.param(Params(-0.3, [0.8]), marks=slow),
        pytest.param(Params(-0.3, [], [0.4, 0.2]), marks=slow),
        pytest.param(Params(0.2, [0.5], [0.2, 0, -0.3]), marks=slow),
        padded(0.35, [0.3, 0, 0, 0.4], [0.2, 0, -0.3], 0.5, ORDERS),
        padded(0.0, orders=ORDERS),
        padded(0.2, [0.5], [2.5, 1.0], orders=ORDERS),
        padded(0.2, [0.5], [0.1, 0.2, 3.0], orders=ORDERS),
        padded(0.2, [0.5], [0, 1.0], orders=ORDERS),
        padded(0.2, [0.5], [3.0, 2.0], orders=ORDERS),
    ],
)
def test_against_dense_algebra(params):
    assert_matches_dense_algebra(params, series(N))


@pytest.mark.parametrize("root", [1.0, 1 + 1e-7, 1.005, 1.02])
def test_a_double_ma_root_on_or_just_inside_the_circle(root):
    params = padded(0.3, [], np.poly([root, root])[1:], orders=ORDERS)
    x = np.linalg.cholesky(dense_covariance(params, N)) @ series(N)
    assert_close(jaxfi.loglik(params, x), dense_loglik(params, x), 1e-9)


@pytest.mark.parametrize("n", [1, pytest.param(2, marks=slow)])
def test_series_shorter_than_the_orders(n):
    params, x = Params(0.3, [0.3, 0.1, 0.4], [0.5], 2.0), series(n)
    assert_matches_dense_algebra(params, x)
    assert_close(jaxfi.loglik(params, x, "levinson"), dense_loglik(params, x), 1e-12)


def test_an_ma_root_just_inside_the_circle_in_single_precision():
    params = padded(0.1, [], [1.0003], orders=(0, 1), dtype=np.float32)
    x = np.convolve(series(100_001), [1, 0.99], "valid").astype(np.float32)
    reflected = Params(params.d, [], 1 / params.ma, params.ma[0] ** 2)
    assert_close(jaxfi.loglik(params, x), jaxfi.loglik(reflected, x), 1e-4)


@pytest.mark.inner
def test_the_gram_matrix_ignores_padding():
    params, columns = Params(np.float64(0.3), [0.5], [0.3]), series(3, 40)
    gram = jax.jit(lambda params, columns, n: params.solver(columns.shape[-1]).gram(columns, n))(
        params, columns, 25
    )
    covariance, kept = dense_covariance(params, 25), columns[:, :25]
    assert_close(gram.products, kept @ np.linalg.solve(covariance, kept.T), 1e-12)
    assert_close(gram.logdet, np.linalg.slogdet(covariance)[1], 1e-12)


def test_toeplitz_loglik_of_another_process():
    acvf, x = 2 / (1 + np.arange(20.0)) ** 0.7, series(2, 3, 11)
    expected = np.apply_along_axis(gaussian_logpdf, -1, x, linalg.toeplitz(acvf[:11]))
    assert_close(jaxfi.toeplitz_loglik(acvf, x), expected, 1e-13)


@pytest.mark.parametrize("acvf", [[1, 0.9, 0], [1, 1, 1], [0, 0, 0], [-1, 0, 0], [1, np.nan, 0]])
def test_toeplitz_loglik_needs_positive_definite_autocovariances(acvf):
    assert jaxfi.toeplitz_loglik(np.array(acvf, float), series(3)) == -np.inf


def stable_coefficients(partials):
    coefficients = np.zeros(0)
    for partial in partials:
        coefficients = np.r_[coefficients - partial * coefficients[::-1], partial]
    return coefficients


def numbers(low, high):
    return st.floats(low, high, allow_subnormal=False)


models = st.builds(
    padded,
    d=numbers(-0.99, 0.499),
    ar=st.lists(numbers(-0.95, 0.95), max_size=4).map(stable_coefficients),
    ma=st.lists(numbers(-3, 3), max_size=3),
    sigma2=numbers(0.01, 100),
    orders=st.just(ORDERS),
)
seeds = st.integers(0, 2**16)
# The fixture only sets the precision, so it need not be reset between examples.
over_the_valid_region = settings(
    max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@over_the_valid_region
@given(models, seeds)
def test_the_engines_and_the_innovations_agree(params, seed):
    x = series(N, seed=seed)
    value = jaxfi.loglik(params, x)
    errors, variances = jax.device_get(jaxfi.innovations(params, x))
    assert_close(jaxfi.loglik(params, x, "levinson"), value, 1e-7)
    assert_close(-0.5 * np.sum(np.log(2 * np.pi * variances) + errors**2 / variances), value, 1e-7)


@over_the_valid_region
@given(models, seeds, st.sampled_from([1e-8, -3.0, 1e8]))
def test_scaling_and_time_reversal(params, seed, scale):
    x, scaled = series(N, seed=seed), Params(params.d, params.ar, params.ma, params.sigma2 * scale**2)
    value = jaxfi.loglik(params, x)
    assert_close(jaxfi.loglik(scaled, scale * x) + N * np.log(abs(scale)), value, 1e-9)
    assert_close(jaxfi.loglik(params, x[::-1]), value, 1e-7)


batched_loglik = jax.jit(jax.vmap(jaxfi.loglik))


@settings(over_the_valid_region, max_examples=25)
@given(st.lists(models, min_size=3, max_size=3), seeds)
def test_a_batch_equals_its_members(members, seed):
    x = series(3, N, seed=seed)
    found = batched_loglik(jax.tree.map(lambda *leaves: np.stack(leaves), *members), x)
    np.testing.assert_allclose(found, list(map(jaxfi.loglik, members, x)), rtol=1e-9, equal_nan=False)
