"""Autocovariances of models with several poles, by Gauss's rules on the spectrum, and dense algebra on those."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import roots_jacobi, roots_legendre

import jaxfi


def elementary_poles(params):
    """Each angle in (-π, π] with its total memory. The spectrum has a factor |2 sin((λ - angle) / 2)|^-2d for each."""
    poles = {0.0: params.d, np.pi: 0.0}
    for factor in params.memory:
        turns = np.array([1, -1]) / factor.period
        if isinstance(factor, jaxfi.Seasonal):
            turns = np.arange(-((factor.period - 1) // 2), factor.period // 2 + 1) / factor.period
        for angle in 2 * np.pi * turns:
            poles[angle] = poles.get(angle, 0) + factor.d
    return poles


def quadrature_acvf(params, lags):
    """Panels double in width away from each pole. The first has Jacobi's weight, and the others Legendre's."""
    poles, lags = elementary_poles(params), np.asarray(lags)
    ends, total = sorted(angle for angle in poles if angle >= 0), 0
    x, w = roots_legendre(24)
    for pole, other in [*zip(ends, ends[1:], strict=False), *zip(ends[1:], ends, strict=False)]:  # noqa: RUF007
        half, strength = abs(other - pole) / 2, poles[pole]
        even = np.linspace(0, half, 2 + int(half * max(lags.max(), 1000) / 10))[1:]
        edges = np.unique(np.r_[half * 2.0 ** -np.arange(24), even])
        near, near_weights = roots_jacobi(8, 0, -2 * strength)
        widths = np.diff(edges)[:, None] / 2
        away = np.r_[(near + 1) * edges[0] / 2, (edges[:-1, None] + widths * (x + 1)).ravel()]
        weights = np.r_[near_weights * edges[0] / 2 * (near + 1) ** (2 * strength), (widths * w).ravel()]
        steps = np.sign(other - pole) * away
        z = np.exp(1j * (pole + steps))
        spectrum = (
            abs(np.polyval(np.r_[params.ma[::-1], 1], z) / np.polyval(np.r_[-params.ar[::-1], 1], z)) ** 2
        )
        for angle, memory in poles.items():
            spectrum *= abs(2 * np.sin((pole - angle + steps) / 2)) ** (-2 * memory)
        total = total + np.cos(np.outer(lags, pole + steps)) @ (weights * spectrum) / np.pi
    return params.sigma2 * total


def dense_covariance(params, n):
    """Of the signal alone."""
    return toeplitz(quadrature_acvf(params, np.arange(n)))
