"""A simulated monthly station, and dense generalised least squares for it. The tests share its shapes."""

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

from tests.dense import drawn, fractional_acvf

MONTHS = pd.date_range("2000-01-01", periods=120, freq="MS")
OFFSET, ABSENT = "2004-03-01", [7, 8, 61]


def design(rows=120, offset=50):
    """The constant, the rate, two harmonics and the offset, written out apart from the package."""
    month = np.arange(rows)
    waves = [wave(2 * np.pi * order * month / 12) for order in (1, 2) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(rows), (month - 59.5) / 12, *waves, month >= offset])


def station(seed=0):
    """With NaN in the `ABSENT` months."""
    noise = drawn(fractional_acvf(0.35, 120) + 0.25 * (np.arange(120) == 0), seed=seed)
    y = pd.Series(design() @ [10, 2, 1, -3, 0.5, 0, 8] + noise, MONTHS, name="up")
    return y.mask(np.isin(np.arange(120), ABSENT))


def covariance(params, rows=120, errors=0.0):
    white = np.nan_to_num(errors) ** 2 + params.get("sigma2.noise", 0) + np.zeros(rows)
    return params["sigma2"] * toeplitz(fractional_acvf(params["d"], rows)) + np.diag(white)


def gls(sigma, y, x):
    """The coefficients, their covariance and the log-likelihood."""
    seen = ~np.isnan(y := np.asarray(y))
    precision, x, y = np.linalg.inv(sigma[np.ix_(seen, seen)]), x[seen], y[seen]
    cov = np.linalg.inv(x.T @ precision @ x)
    residuals = y - x @ (beta := cov @ x.T @ precision @ y)
    logdet = np.linalg.slogdet(2 * np.pi * sigma[np.ix_(seen, seen)])[1]
    return beta, cov, -(logdet + residuals @ precision @ residuals) / 2


def predicted(sigma, y, mean):
    """The conditional means and variances of y's NaNs."""
    seen = ~np.isnan(y := np.asarray(y))
    weights = np.linalg.solve(sigma[np.ix_(seen, seen)], sigma[np.ix_(seen, ~seen)]).T
    variances = np.diag(sigma[np.ix_(~seen, ~seen)] - weights @ sigma[np.ix_(seen, ~seen)])
    return mean[~seen] + weights @ (y - mean)[seen], variances
