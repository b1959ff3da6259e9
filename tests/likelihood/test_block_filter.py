"""The block filter against dense algebra, mpmath and the other solvers."""

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_triangular, toeplitz
from scipy.special import gamma

import jaxfi
from jaxfi import Fractional, Params, Tempered, WhiteNoise
from jaxfi.likelihood.restricted import restricted_gram
from jaxfi.process.solvers.block_solver import BlockSolver
from jaxfi.process.solvers.gaps import Gaps
from jaxfi.process.solvers.levinson import LevinsonSolver
from tests import dense

slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def holes(n, share, seed=0):
    """Scattered gaps, with holes at both ends and in the middle."""
    times = np.arange(n)
    in_hole = (times < n // 50) | (times >= n - n // 40) | (abs(times - 0.55 * n) < n / 20)
    return (np.random.default_rng(seed).random(n) >= share) & ~(in_hole & (share > 0))


def generalised_covariance(d, n):
    """That of fractional noise but for a constant, from the autocovariances of its differences or of itself."""
    e, k = d - (d > 0.25), np.arange(1, n)
    acvf = gamma(1 - 2 * e) / gamma(1 - e) ** 2 * np.r_[1, np.cumprod((k - 1 + e) / (k - e))]
    return toeplitz(acvf) if e == d else np.cumsum(np.cumsum(toeplitz(acvf), axis=0), axis=1)


def restricted_by_dense_algebra(cov, columns):
    factor = np.linalg.cholesky(cov)
    pivots = np.abs(np.diag(np.linalg.qr(solve_triangular(factor, columns.T, lower=True), mode="r")))
    return -np.log(np.diag(factor)).sum() - np.log(pivots[:-1]).sum() - pivots[-1] ** 2 / 2


@jax.jit
def restricted_by_blocks(d, columns, positions, errors):
    gaps = Gaps(positions, jnp.zeros(1), jnp.int32(0), errors)
    gram = restricted_gram(Params(d, noise=0.5).as_one_model(), columns, jnp.int32(len(errors)), gaps, most=1)
    pivots = jnp.diag(jnp.linalg.cholesky(gram.products))
    return -gram.logdet / 2 - jnp.log(pivots[:-1]).sum() - pivots[-1] ** 2 / 2


@pytest.mark.inner
@pytest.mark.parametrize(
    ("d", "share"),
    [(-0.9, 0.2), (0.498, 0.9), (1.4, 0.5)]
    + [
        pytest.param(d, share, marks=slow)
        for d in (-0.9, -0.4, 0, 0.3, 0.5, 0.8, 1, 1.4)
        for share in (0, 0.1, 0.9)
    ],
)
def test_the_likelihood_is_the_dense_one_with_holes_and_error_bars(d, share):
    n, rng = 2000, np.random.default_rng(1)
    seen, errors = holes(n, share), rng.uniform(0, 1, n)
    cov = generalised_covariance(d, n) + np.diag(0.5 + errors)
    columns = np.array([np.ones(n), np.arange(n) / n, np.linalg.cholesky(cov) @ rng.standard_normal(n)])
    found = restricted_by_blocks(float(d), columns, np.where(seen, -1, np.arange(n)), errors)
    assert found == pytest.approx(
        restricted_by_dense_algebra(cov[np.ix_(seen, seen)], columns[:, seen]), abs=1e-5
    )


N = 400
SEEN = holes(N, 0.4)
X = np.random.default_rng(2).standard_normal(N)


@pytest.mark.parametrize(
    "process",
    [
        Params(-0.9, [0.5, 0.3], [0.6], 2.0),
        pytest.param(Params(-0.9), marks=slow),
        pytest.param(Params(0.0, [0.99], noise=[1.0, -0.4]), marks=slow),
        pytest.param(Params(0.45, [0, 0, 0, 0.5], [0.2, -0.9]), marks=slow),
        pytest.param(
            (Tempered(p=1) + Fractional(q=1) + WhiteNoise())(
                {
                    "d": 1.3,
                    "tempering": 0.05,
                    "ar.L1": -0.4,
                    "d.2": 0.2,
                    "ma.L1.2": 0.5,
                    "sigma2.2": 2.0,
                    "sigma2.noise": 1.0,
                }
            ),
            marks=slow,
        ),
    ],
)
def test_likelihoods_residuals_and_forecasts_of_arma_factors_and_sums(process):
    cov, past = dense.covariance(process, N + 40), np.flatnonzero(SEEN)
    factor = np.linalg.cholesky(cov[np.ix_(past, past)])
    shocks, x = X[past], np.full(N, np.nan)
    x[past] = factor @ shocks
    expected = -np.log(np.diag(factor)).sum() - (shocks @ shocks + len(past) * np.log(2 * np.pi)) / 2
    assert jaxfi.loglik(process, x, mask=SEEN) == pytest.approx(expected, abs=1e-5)

    errors, variances = map(np.asarray, jaxfi.innovations(process, x, mask=SEEN))
    assert_allclose(errors[past], np.diag(factor) * shocks, atol=1e-5)
    assert_allclose(variances[past], np.diag(factor) ** 2, rtol=1e-6)
    assert np.isnan(errors[~SEEN]).all()

    weights, ahead = (
        solve_triangular(factor, cov[past, N:], lower=True),
        jaxfi.forecast(process, x, 40, mask=SEEN),
    )
    assert_allclose(ahead.mean, shocks @ weights, atol=1e-5)
    assert_allclose(ahead.variance, np.diag(cov)[N:] - (weights**2).sum(axis=0), rtol=1e-6)


@slow
@pytest.mark.parametrize("d", [0.7, 1.4, 2.2])
def test_nonstationary_forecasts_and_restricted_likelihoods(d):
    y, whole = np.where(SEEN, X.cumsum(), np.nan), int(d + 0.5)
    _, mean, cov = dense.condition(Params(d - whole, [0.3]), [1] * whole, np.r_[y, np.full(10, np.nan)])
    ahead = jaxfi.forecast(Params(d, [0.3]), y, 10, mask=SEEN)
    assert_allclose(ahead.mean, mean[-10:], rtol=1e-5)
    assert_allclose(ahead.variance, np.diag(cov)[-10:], rtol=1e-6)
    if d < 1.5:
        best = dense.restricted(Params(d, [0.3]), y, np.ones((N, 1)))
        found = jaxfi.restricted_loglik(Params(d, [0.3], sigma2=best.sigma2), y, mask=SEEN)
        assert found == pytest.approx(best.loglik, abs=1e-5)


@pytest.mark.inner
@pytest.mark.parametrize(
    ("d", "tempering"), [(0.52, 6.9e-6), (1.0, 1e-4), (-0.7, 0.03), (0.3, 1e-12), (2.0, 0.5)]
)
def test_tempered_autocovariances_are_the_hypergeometric_ones(d, tempering):
    lags = np.array([0, 1, 2, 30, 1999])
    found = jax.tree.map(np.asarray, _tempered_recurrence(jnp.array([d, tempering])))
    acvf = np.r_[found.variance, np.diag(found.transition) ** (lags[1:, None] - 1) @ found.first]
    with mpmath.workdps(40):
        r = mpmath.exp(-mpmath.mpf(tempering))
        exact = [
            r**k * mpmath.rf(d, k) / mpmath.factorial(k) * mpmath.hyp2f1(d, mpmath.mpf(d) + k, 1 + k, r * r)
            for k in lags.tolist()
        ]
    assert_allclose(acvf, np.array(exact, float), atol=1e-7 * acvf[0])


_tempered_recurrence = jax.jit(lambda values: Tempered().recurrence(values, 2000))


@slow
@pytest.mark.parametrize("d", [0.0, 0.3])
def test_two_derivatives_are_those_of_the_dummies_likelihood(d):
    def loglik(values, engine):
        return jaxfi.loglik(Params(values[0], values[1:2], noise=values[2]), X, engine, mask=SEEN)

    at = jnp.array([d, 0.4, 0.7])
    for derivative in (jax.grad, jax.hessian):
        assert_allclose(
            derivative(loglik)(at, "fft"), derivative(loglik)(at, "levinson"), rtol=1e-5, atol=1e-5
        )


@slow
def test_a_traced_mask_needs_no_bound_on_its_gaps():
    n = 5000
    seen, x = holes(n, 0.8), np.random.default_rng(3).standard_normal(n)
    found = jax.jit(lambda mask: jaxfi.loglik(Params(0.3), x, mask=mask))(seen)
    cov = generalised_covariance(0.2, n)[np.ix_(seen, seen)]
    assert float(found) == pytest.approx(float(jaxfi.loglik(Params(0.3), x, mask=seen)), abs=1e-9)
    expected = restricted_by_dense_algebra(cov, x[None, seen]) - seen.sum() * np.log(2 * np.pi) / 2
    assert jaxfi.loglik(Params(0.2), x, mask=seen) == pytest.approx(expected, abs=1e-5)


@slow
@pytest.mark.inner
@pytest.mark.optimised
@pytest.mark.parametrize("d", [-0.9, 0.4])
def test_it_agrees_with_whitening_on_100000_values(d):
    n, process = 100_000, Params(d, [0.5], [0.3]).as_one_model()
    columns, gaps = (
        jnp.asarray(dense.simulated(process, n))[None],
        Gaps(jnp.arange(64) * 1500, jnp.zeros(0), jnp.int32(0)),
    )
    blocks, whitening = (
        jax.jit(lambda x, solver=solver: solver.gram(x, n, gaps))(columns)
        for solver in (process.block_solver(n), process.fast_solver())
    )
    assert_allclose(*(one.logdet + one.products[0, 0] for one in (blocks, whitening)), atol=2e-4, rtol=0)


@slow
@pytest.mark.inner
def test_a_long_sum_takes_the_block_filter_and_agrees_with_levinson():
    n, process = 3000, Params(0.4, noise=2.0).as_one_model()
    shocks, blocks, levinson = (
        jax.random.normal(jax.random.key(4), (2, n)),
        process.solver(n),
        LevinsonSolver(process.unit_acvf(n)),
    )
    assert isinstance(blocks, BlockSolver)
    assert_allclose(blocks.color(shocks), levinson.color(shocks), atol=1e-6)
    assert_allclose(blocks.solve(shocks, n - 7)[0], levinson.solve(shocks, n - 7)[0], atol=1e-6)
    assert_allclose(blocks.standardize(shocks).errors, levinson.standardize(shocks).errors, atol=1e-6)
