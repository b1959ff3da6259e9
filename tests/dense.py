"""Dense Gaussian algebra on the undifferenced series, to test the models against."""

from typing import NamedTuple

import jax
import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.special import gamma

import jaxfi


def simulated(params, n, count=None, seed=0):
    with jax.enable_x64(True):
        return np.array(jaxfi.simulate(jax.random.key(seed), params, n, () if count is None else (count,)))


def covariance(params, n):
    with jax.enable_x64(True):
        return toeplitz(np.asarray(jaxfi.acvf(params, n)))


def condition(params, lags, y, mean=0.0):
    """The log-likelihood of y's observed values, and the mean and covariance of its NaNs.

    Differences of y at `lags` have the mean `mean` and follow `params`. The joint density is Gaussian in
    the missing values, so integrating them out is a least-squares problem.
    """
    operator = np.eye(len(y))
    for lag in lags:
        operator = operator[lag:] - operator[:-lag]
    factor, missing = np.linalg.cholesky(covariance(params, len(operator))), np.isnan(y)
    known = np.linalg.solve(factor, operator @ np.nan_to_num(y) - mean)
    basis, triangle = np.linalg.qr(np.linalg.solve(factor, operator[:, missing]))
    residual = known - basis @ (basis.T @ known)
    logdet = 2 * np.log(np.diag(factor)).sum() + 2 * np.log(np.abs(np.diag(triangle))).sum()
    loglik = -0.5 * ((len(operator) - missing.sum()) * np.log(2 * np.pi) + logdet + residual @ residual)
    inverse = np.linalg.inv(triangle)
    return loglik, -inverse @ (basis.T @ known), inverse @ inverse.T


class Restricted(NamedTuple):
    loglik: float
    sigma2: float
    beta: np.ndarray
    cov: np.ndarray
    missing_mean: np.ndarray
    missing_variance: np.ndarray
    """It allows for the regression's being estimated."""
    freedom: int


def restricted(params, y, design):
    """Integrate out the regression and y's NaNs, and maximise over sigma2. `design` begins with 1, and then t.

    A nonstationary d is differenced, and the columns that this annihilates are dropped.
    """
    whole, missing = max(int(np.floor(params.d + 0.5)), 0), np.isnan(y)
    columns = np.column_stack([design[:, whole:], -np.eye(len(y))[:, missing], np.nan_to_num(y)])
    sigma = covariance(jaxfi.Params(params.d - whole, params.ar, params.ma), len(y) - whole)
    factor = np.linalg.cholesky(sigma)
    triangle = np.linalg.qr(solve_triangular(factor, np.diff(columns, whole, axis=0), lower=True), mode="r")
    freedom, k = len(sigma) - len(triangle) + 1, design.shape[1] - whole
    sigma2, inverse = triangle[-1, -1] ** 2 / freedom, np.linalg.inv(triangle[:-1, :-1])
    logdet = 2 * np.log(np.diag(factor)).sum() + 2 * np.log(np.abs(np.diag(triangle)[:-1])).sum()
    mean, cov = inverse @ triangle[:-1, -1], sigma2 * inverse @ inverse.T
    loglik = -(freedom * (np.log(2 * np.pi * sigma2) + 1) + logdet) / 2
    return Restricted(loglik, sigma2, mean[:k], cov[:k, :k], mean[k:], np.diag(cov)[k:], freedom)


class Regression(NamedTuple):
    loglik: float
    sigma2: float
    beta: np.ndarray
    missing_mean: np.ndarray
    missing_variance: np.ndarray
    """With the estimates taken as known."""


def regression(acvf, y, design, restricted=False):
    """Generalised least squares on y's observed values, whose errors have these autocovariances times sigma2."""
    seen, sigma = ~np.isnan(y), toeplitz(acvf[: len(y)])
    precision, x = np.linalg.inv(sigma[np.ix_(seen, seen)]), design[seen]
    beta = np.linalg.solve(x.T @ precision @ x, x.T @ precision @ y[seen])
    errors, freedom = y[seen] - x @ beta, seen.sum() - restricted * len(beta)
    sigma2 = errors @ precision @ errors / freedom
    logdet = restricted * np.linalg.slogdet(x.T @ precision @ x)[1] - np.linalg.slogdet(precision)[1]
    across = sigma[np.ix_(~seen, seen)]
    mean = design[~seen] @ beta + across @ precision @ errors
    variance = sigma2 * (acvf[0] - np.sum(across @ precision * across, axis=1))
    return Regression(
        -(freedom * (np.log(2 * np.pi * sigma2) + 1) + logdet) / 2, sigma2, beta, mean, variance
    )


def fractional_acvf(d, n):
    """Hosking's (1981) closed form, for shocks of unit variance."""
    lags = np.arange(1, n)
    return gamma(1 - 2 * d) / gamma(1 - d) ** 2 * np.cumprod(np.r_[1, (lags - 1 + d) / (lags - d)])


def drawn(acvf, count=None, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(len(acvf), count or 1))
    series = (np.linalg.cholesky(toeplitz(acvf)) @ shocks).T
    return series if count else series[0]


def garch_loglik(acvf, x, omega, alpha, beta):
    """With normal errors. The variance starts from the mean square of the standardised innovations."""
    factor = np.linalg.cholesky(toeplitz(acvf[: len(x)]))
    errors = solve_triangular(factor, x, lower=True)
    square = variance = np.mean(errors**2)
    total = -np.log(np.diag(factor)).sum()
    for error in errors:
        variance, square = omega + alpha * square + beta * variance, error**2
        total -= (np.log(2 * np.pi * variance) + square / variance) / 2
    return total


def hessian(function, point, steps):
    """By central differences."""
    moves = np.diag(steps)

    def mixed(a, b):
        return sum(i * j * function(point + i * a + j * b) for i in (1, -1) for j in (1, -1))

    return np.array([[mixed(a, b) for a in moves] for b in moves]) / np.outer(steps, steps) / 4


def restricted_at(acvf, y, design):
    """The restricted log-likelihood at these autocovariances, with their scale not estimated."""
    best, freedom = regression(acvf, y, design, restricted=True), np.isfinite(y).sum() - design.shape[1]
    return best.loglik + freedom * (np.log(best.sigma2) + 1 - best.sigma2) / 2
