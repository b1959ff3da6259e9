"""The engine for any autocovariance, against dense algebra and against the other engine."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import toeplitz

import jaxfi
from jaxfi.numerics.polynomials import times_seasonal
from jaxfi.process.solvers.toeplitz import toeplitz_gram, toeplitz_solve
from tests.oracles import assert_close, series

pytestmark = pytest.mark.usefixtures("x64")
SIZE = 48
LAGS = np.arange(SIZE)
# A damped cycle, a power law and white noise, which is no ARFIMA model.
ACVF = 0.9**LAGS * np.cos(LAGS) + (1.0 + LAGS) ** -0.3 + 0.2 * (LAGS == 0)


def dense_terms(acvf, columns, n):
    matrix = acvf[np.abs(np.subtract.outer(LAGS[:n], LAGS[:n]))]
    solved = jnp.linalg.solve(matrix, columns[:, :n].T).T
    return columns[:, :n] @ solved.T, jnp.pad(solved, [(0, 0), (0, SIZE - n)]), jnp.linalg.slogdet(matrix)[1]


def fast_terms(acvf, columns, n):
    observed = 1.0 * (n > LAGS)
    products, logdet = toeplitz_gram(acvf, columns, observed)
    return products, toeplitz_solve(acvf, columns, observed)[0], logdet


@pytest.mark.parametrize("n", [1, 31, SIZE])
@pytest.mark.inner
def test_values_and_gradients_equal_dense_algebra_whatever_the_padding(n):
    def with_gradient(terms):
        def mixed(acvf, columns):
            found = terms(acvf, columns, n)
            return sum(jnp.sum(jnp.sin(part)) for part in found), found

        return jax.tree.leaves(jax.jit(jax.grad(mixed, (0, 1), has_aux=True))(ACVF, series(2, SIZE)))

    for found, expected in zip(with_gradient(fast_terms), with_gradient(dense_terms), strict=True):
        assert_close(found, expected, 1e-11)


def test_the_hessian_in_the_autocovariances_equals_dense_algebras():
    x = series(SIZE)

    def dense(acvf):
        squares, _, logdet = dense_terms(acvf, x[None], SIZE)
        return -(squares[0, 0] + logdet) / 2

    assert_close(
        jax.jit(jax.hessian(jaxfi.toeplitz_loglik))(ACVF, x), jax.jit(jax.hessian(dense))(ACVF), 1e-10
    )


@pytest.mark.inner
def test_both_engines_agree_at_a_long_lag(monkeypatch):
    def value(point):
        ar, ma = times_seasonal(point[1:2], point[2:3], 12), -times_seasonal(point[:0], -point[3:], 12)
        gram = jaxfi.Params(point[0], ar, ma).solver(160).gram(series(2, 160), 150)
        return gram.logdet + jnp.sum(gram.products)

    point, found = np.array([0.4, 0.5, 0.98, -0.6]), []
    for choice in (True, False):
        monkeypatch.setattr("jaxfi.process.params.is_levinson_cheaper", lambda *_, choice=choice: choice)
        found.append(np.r_[jax.jit(jax.value_and_grad(value))(point)])
    assert_close(*found, 1e-9)


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
@pytest.mark.parametrize(
    ("period", "n", "gaps"),
    [
        (52, 300, 0),
        pytest.param(52, 300, 3, marks=pytest.mark.slow),
        pytest.param(168, 900, 9, marks=pytest.mark.slow),
        pytest.param(365, 1500, 0, marks=pytest.mark.slow),
    ],
)
def test_a_long_season_is_fitted_filtered_and_forecast_as_by_dense_algebra(period, n, gaps):
    truth = jaxfi.Params(0.2, times_seasonal(np.array([0.3]), np.array([0.5]), period))
    y = np.linalg.cholesky(toeplitz(jaxfi.acvf(truth, n))) @ series(n)
    y[10 + 7 * np.arange(gaps)] = np.nan
    result = jaxfi.ARFIMA(y, p=1, seasonal=(1, 0, 0, period), diff=0).fit()
    assert result.converged
    assert abs(result.params[f"ar.S.L{period}"] - 0.5) < 3 * result.bse[f"ar.S.L{period}"]

    known, cov = np.flatnonzero(~np.isnan(y)), toeplitz(jaxfi.acvf(result.process, n + 5))
    factor = np.linalg.cholesky(cov[np.ix_(known, known)])
    errors, loadings = (
        np.linalg.solve(factor, part) for part in (y[known] - result.params["const"], cov[known, n:])
    )
    llf = -np.log(np.diag(factor)).sum() - (errors @ errors + len(known) * np.log(2 * np.pi)) / 2
    assert result.llf == pytest.approx(llf, abs=1e-8)
    assert_close(result.std_resid.dropna().to_numpy(), errors, 1e-8)
    forecast = result.get_forecast(5)
    assert_close(forecast.predicted_mean.to_numpy(), result.params["const"] + errors @ loadings, 1e-8)
    assert_close(forecast.var_pred_mean.to_numpy(), cov[0, 0] - (loadings**2).sum(axis=0), 1e-8)
