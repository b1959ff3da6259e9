"""Dense Gaussian algebra on the undifferenced series, to test the models against."""

import jax
import numpy as np
from scipy.linalg import toeplitz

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
