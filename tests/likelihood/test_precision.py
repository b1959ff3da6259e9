"""Roots near the unit circle: float64 stays right, and float32 is right or NaN."""

import jax
import mpmath
import numpy as np
import pytest
from scipy import signal

import jaxfi
from jaxfi.likelihood.precision import variance_inflation
from tests.oracles import dense_covariance, dense_loglik, padded, polynomials, series

pytestmark = pytest.mark.usefixtures("x64")
N = 200


def model_and_path(ar_roots, ma_roots, dtype, d=0.2):
    ar, ma = (np.atleast_1d(np.poly(roots))[1:] for roots in (ar_roots, ma_roots))
    params = padded(d, -ar, ma, orders=(3, 3), dtype=dtype)
    return params, signal.lfilter(*polynomials(params), series(5000))[-N:].astype(dtype)


def ar3_loglik_in_many_digits(ar, x):
    """The stationary density of the first three values, times that of the later shocks."""
    with mpmath.workdps(60):
        ar, x, system = ar.tolist(), x.tolist(), mpmath.eye(4)
        for h, lag in np.ndindex(4, 3):
            system[h, abs(h - lag - 1)] -= ar[lag]
        acvf = mpmath.lu_solve(system, [1, 0, 0, 0])
        first = mpmath.matrix([[acvf[abs(s - t)] for s in range(3)] for t in range(3)])
        squares = mpmath.fdot(x[:3], mpmath.lu_solve(first, x[:3]))
        squares += sum((x[t] - mpmath.fdot(ar, x[t - 3 : t][::-1])) ** 2 for t in range(3, len(x)))
        return float(-(len(x) * mpmath.log(2 * mpmath.pi) + mpmath.log(mpmath.det(first)) + squares) / 2)


def test_a_triple_ar_root_in_double_precision():
    params, x = model_and_path([0.995] * 3, [], np.float64, d=0)
    # The variance is 6e10 times the shocks', which leaves five digits after the point.
    assert jaxfi.loglik(params, x) == pytest.approx(ar3_loglik_in_many_digits(params.ar, x), abs=1e-3)


@pytest.mark.parametrize(
    ("ar_roots", "ma_roots"),
    [([0.995] * 3, []), ([-0.97] * 3, []), ([], [0.98] * 3), ([0.98] * 3, [0.98] * 3)],
)
def test_single_precision_gives_nan_where_it_has_no_digits(ar_roots, ma_roots):
    assert np.isnan(jaxfi.loglik(*model_and_path(ar_roots, ma_roots, np.float32)))


@pytest.mark.parametrize(
    ("ar_roots", "ma_roots"),
    [([0.99], []), ([0.8] * 3, []), ([], [1.0]), ([0.5], [1j, -1j]), ([0.5], [30.0])],
)
def test_single_precision_answers_where_it_can(ar_roots, ma_roots):
    params, x = model_and_path(ar_roots, ma_roots, np.float32)
    assert jaxfi.loglik(params, x) == pytest.approx(dense_loglik(params, x), abs=0.05)


@pytest.mark.parametrize("ar", [[1.5], [1.0], [0.6, 0.5], [0.2, 0.1, 1.0], [2.9, -2.8, 0.91]])
def test_an_invalid_model_is_still_impossible_in_single_precision(ar):
    params = padded(0.2, ar, orders=(3, 3), dtype=np.float32)
    assert jaxfi.loglik(params, series(N).astype(np.float32)) == -np.inf


def test_single_precision_never_calls_a_stationary_model_impossible():
    checked = 0
    for root in np.linspace(0.99, 0.998, 40):
        params, x = model_and_path([root] * 3, [], np.float32)
        if np.abs(np.roots(np.r_[1, -params.ar.astype(float)])).max() < 0.9999:
            assert np.isnan(jaxfi.loglik(params, x)), root
            checked += 1
    assert checked >= 15


@pytest.mark.slow
def test_the_restricted_likelihood_and_its_gradient_are_nan_too():
    both = jax.jit(jax.value_and_grad(jaxfi.restricted_loglik))
    value, gradient = both(*model_and_path([-0.97] * 3, [], np.float32))
    assert np.isnan([value, gradient.d]).all()
    value, gradient = both(*model_and_path([0.5], [], np.float32, d=1.2))
    assert np.isfinite([value, gradient.d]).all()


@pytest.mark.inner
def test_the_variance_inflation_is_that_of_the_dense_matrix():
    params = padded(0.2, [0.9], [0.5], sigma2=3.0, orders=(1, 1))
    covariance = dense_covariance(params, N)
    expected = covariance[0, 0] * np.linalg.inv(covariance)[N // 2, N // 2]
    assert jax.jit(variance_inflation, static_argnums=1)(params, N) == pytest.approx(expected, rel=0.02)
