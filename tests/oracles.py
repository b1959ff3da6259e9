"""Slow, plain NumPy versions of what jaxfi computes. They share none of its algorithms."""

import json
from pathlib import Path

import numpy as np
from scipy import linalg, signal, special, stats

from jaxfi import Params

# Enough for inverse AR roots up to 0.995.
_ARMA_TERMS = 8000


def reference_cases():
    """19 hard models, with autocovariances and log-likelihoods from 150-digit arithmetic."""
    return json.loads((Path(__file__).parent / "reference" / "exact_values.json").read_text())


def padded(d, ar=(), ma=(), sigma2=1.0, orders=(2, 2), dtype=np.float64):
    """A model with zeros up to `orders`, so that many models share one compilation."""
    ar, ma = (np.pad(np.asarray(c, dtype), (0, k - len(c))) for c, k in zip((ar, ma), orders, strict=True))
    return Params(dtype(d), ar, ma, dtype(sigma2))


def series(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def polynomials(params):
    """θ and φ, as `scipy.signal` takes them."""
    return np.r_[1, params.ma], np.r_[1, -np.asarray(params.ar)]


def summed_acvf(params, n):
    """The ARMA part's autocovariances, from its impulse response, convolved with fractional noise's."""
    d = float(params.d)
    psi = signal.lfilter(*polynomials(params), signal.unit_impulse(_ARMA_TERMS))
    lags = np.arange(1, _ARMA_TERMS + n)
    noise = special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2
    noise = noise * np.r_[1, np.cumprod((lags - 1 + d) / (lags - d))]
    two_sided = noise[np.abs(np.arange(1 - _ARMA_TERMS, _ARMA_TERMS + n - 1))]
    return float(params.sigma2) * np.convolve(two_sided, signal.fftconvolve(psi, psi[::-1]), "valid")


def dense_covariance(params, n):
    return linalg.toeplitz(summed_acvf(params, n))


def gaussian_logpdf(x, covariance):
    return logpdf_from_factor(x, np.linalg.cholesky(covariance))


def logpdf_from_factor(x, factor):
    whitened = linalg.solve_triangular(factor, x, lower=True)
    return np.sum(stats.norm.logpdf(whitened)) - np.sum(np.log(np.diag(factor)))


def dense_loglik(params, x):
    return gaussian_logpdf(x, dense_covariance(params, len(x)))


def dense_innovations(params, x):
    """One-step errors and their variances."""
    factor = np.linalg.cholesky(dense_covariance(params, len(x)))
    return np.diag(factor) * linalg.solve_triangular(factor, x, lower=True), np.diag(factor) ** 2


def conditional_normal(loadings, known, values, wanted):
    """The mean and covariance of the entries `wanted` of loadings @ unit shocks, given the entries `known`."""
    # Forming the covariance would square the condition number, which is large for integrated series.
    weights = np.linalg.lstsq(loadings[known].T, loadings[wanted].T)[0].T
    unexplained = loadings[wanted] - weights @ loadings[known]
    return weights @ values, unexplained @ unexplained.T


def loadings_of_levels(params, differences, n):
    """x as weights on unit shocks, when δ(B) x is stationary and the first len(δ) values are zero."""
    lost = len(differences)
    integrate = signal.lfilter([1], np.r_[1, differences], np.eye(n)[:, lost:], axis=0)
    return integrate @ np.linalg.cholesky(dense_covariance(params, n - lost))


def unit_factor(params, n):
    """The Cholesky factor of the covariance matrix for sigma2 = 1."""
    return np.linalg.cholesky(dense_covariance(Params(params.d, params.ar, params.ma), n))


def model_presample(params, volatility):
    """The unconditional means of the squares and of h: Hauser and Kunst's Theorems 1 and 2."""
    gain = unit_factor(params, 1).item() ** 2 if volatility.kind == "weiss" else 1
    variance = volatility.omega / (1 - gain * np.sum(volatility.alpha) - np.sum(volatility.beta))
    return gain * variance, variance


def next_variance(volatility, squares, variances):
    """h from lists of the past squares and variances, oldest first."""
    arch = sum(alpha * squares[-lag] for lag, alpha in enumerate(volatility.alpha, 1))
    return (
        volatility.omega + arch + sum(beta * variances[-lag] for lag, beta in enumerate(volatility.beta, 1))
    )


def looped_arch(params, volatility, x):
    """Hauser and Kunst's likelihood (3.3), the variances h and the standardised innovations."""
    factor = unit_factor(params, len(x))
    errors = linalg.solve_triangular(factor, x, lower=True)
    source = x if volatility.kind == "weiss" else errors
    if volatility.presample == "model":
        square, variance = model_presample(params, volatility)
    else:
        square, variance = np.mean(source**2), np.mean(errors**2)
    squares, variances = [square] * len(volatility.alpha), [variance] * len(volatility.beta)
    for value in source:
        variances.append(next_variance(volatility, squares, variances))
        squares.append(value**2)
    h, nu = np.array(variances[-len(x) :]), volatility.nu
    law = stats.norm(scale=np.sqrt(h)) if nu is None else stats.t(nu, scale=np.sqrt(h * (nu - 2) / nu))
    return np.sum(law.logpdf(errors) - np.log(np.diag(factor))), h, errors


def finite_differences(function, point, step=1e-4):
    """The Jacobian by fourth-order central differences, with the inputs on its last axis."""

    def along(move):
        near, far = (np.subtract(function(point + k * move), function(point - k * move)) for k in (1, 2))
        return (8 * near - far) / (12 * step)

    return np.stack([along(move) for move in step * np.eye(len(point))], axis=-1)


def assert_close(actual, expected, tolerance):
    """Every error is within `tolerance` of the largest expected value, and nothing is NaN."""
    expected = np.asarray(expected)
    assert np.shape(actual) == expected.shape
    limit = tolerance * np.max(np.abs(expected), initial=0)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=limit, equal_nan=False)
