"""Autocorrelation and skewness in the residuals."""

import math

import numpy as np

from jaxfi.fitting.misfit.residual_spectrum import ResidualSpectrum

_MOST_LAGS = 12
_LEAST_SQUARES = 0.01
"""The sum of squared autocorrelations below which they are not plain, however long the series."""
_ROBUST_ALPHA = 0.025


def autocorrelation_pvalues(spectrum: ResidualSpectrum, correlations: np.ndarray, alpha: float) -> np.ndarray:
    """P-values for residual autocorrelation. A rejection at `alpha` must survive allowing for heteroskedasticity."""
    grid, lags = spectrum.grid, np.arange(1, min(_MOST_LAGS, spectrum.grid.n // 5) + 1)
    squares = correlations[:, lags] ** 2
    pvalues = np.where(
        squares.sum(axis=1) > _LEAST_SQUARES, _portmanteau(grid.n / grid.inflation * squares), 1
    )
    if len(rows := np.flatnonzero(pvalues < alpha)):
        sizes = spectrum.take(rows).whitened() ** 2
        sizes /= sizes.sum(axis=1, keepdims=True)
        variances = np.column_stack([np.vecdot(sizes[:, lag:], sizes[:, :-lag]) for lag in lags])
        pvalues[rows[_portmanteau(squares[rows] / variances) > _ROBUST_ALPHA]] = 1
    return pvalues


def skewness_pvalues(spectrum: ResidualSpectrum) -> np.ndarray:
    """P-values for skewness, from the residuals' mean less a robust location. The test needs no third moment."""
    residuals = spectrum.whitened()
    residuals /= 2 * np.median(np.abs(residuals), axis=1, keepdims=True)
    bounded = np.tanh(residuals)
    influence = bounded - residuals * np.mean(1 - bounded**2, axis=1, keepdims=True)
    return 2 * _normal_tail(np.abs(bounded.mean(axis=1)) / influence.std(axis=1) * np.sqrt(spectrum.grid.n))


def _portmanteau(squared_scores: np.ndarray) -> np.ndarray:
    """Box and Pierce's sum finds many small autocorrelations, and the largest finds one. Each gets half of alpha."""
    count = squared_scores.shape[1]
    largest = 2 * count * _normal_tail(np.sqrt(squared_scores.max(axis=1)))
    return 2 * np.minimum(_chi_squared_tail(squared_scores.sum(axis=1), count), largest)


def _chi_squared_tail(statistics: np.ndarray, df: int) -> np.ndarray:
    """The chi-squared upper tail by Wilson and Hilferty's cube root, since SciPy is slow to import."""
    variance = 2 / (9 * df)
    return _normal_tail((np.cbrt(statistics / df) - 1 + variance) / math.sqrt(variance))


def _normal_tail(z: np.ndarray) -> np.ndarray:
    return np.fromiter(map(math.erfc, (z / math.sqrt(2)).tolist()), float) / 2
