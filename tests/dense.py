"""Dense Gaussian algebra on the undifferenced series, to test the models against."""

from typing import NamedTuple

import jax
import numpy as np
from scipy.linalg import solve_triangular, toeplitz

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
