"""The mean and the spread of the fluctuation slope under Gaussian fractional noise. In NumPy.

A window's mean square is a quadratic form x' M x, so its mean is the sum of the autocovariances times those of M's
diagonals. Its logarithm is taken to be that of a gamma variable with the same two moments.
"""

import functools

import numpy as np

_GRIDS = {"arfima": np.arange(-0.975, 1.5, 0.05), "fgn": np.arange(-0.495, 1.5, 0.05)}
"""Of d, for ARFIMA(0,d,0) and fractional Gaussian noise. They pass over 1/2, where `_covariances` is 0 / 0."""
_LARGEST_DENSE = 128


def polynomial_basis(size: int, order: int) -> np.ndarray:
    """(size, order + 1), orthonormal."""
    return np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, size), order))[0]


def slope_weights(sizes: tuple[int, ...]) -> np.ndarray:
    centred = np.log(sizes) - np.log(sizes).mean()
    return centred / (centred @ centred)


def _covariances(count: int, model: str) -> np.ndarray:
    """(grid, count), less the variance and up to a factor. M ignores a constant, so these serve d above 1/2 too."""
    lags, d = np.arange(1, count), _GRIDS[model][:, None]
    correlations = np.cumprod((lags - 1 + d) / (lags - d), axis=1)
    if model == "fgn":
        correlations = np.diff(np.arange(count + 1.0) ** (2 * d + 1), 2) / 2
    return np.pad((correlations - 1) / (1 - correlations[:, :1]), [(0, 0), (1, 0)])


def _diagonal_sums(size: int, order: int) -> np.ndarray:
    """Of M = C' (I - Q Q') C / size, for the running sum C and the polynomials Q."""
    summed, rest = np.cumsum(polynomial_basis(size, order)[::-1], axis=0), size - np.arange(size)
    products = np.fft.irfft(np.abs(np.fft.rfft(summed, 2 * size, axis=0)) ** 2, axis=0)[:size].sum(axis=1)
    return (rest * (rest + 1) / 2 - products) / size


@functools.cache
def _relative_variances(size: int, order: int, model: str) -> np.ndarray:
    """(2, grid): the variance of one window's mean square, and its covariance with the next one's, over its mean²."""
    basis, times = polynomial_basis(size, order), np.arange(2 * size)
    residuals = (np.eye(size) - basis @ basis.T) @ np.tri(size)
    sigma = _covariances(2 * size, model)[:, np.abs(times[:size, None] - times)]
    own, across = (residuals @ part @ residuals.T for part in np.split(sigma, 2, axis=2))
    return 2 * np.sum(np.square([own, across]), axis=(2, 3)) / np.trace(own, axis1=1, axis2=2) ** 2


@functools.lru_cache(64)
def slope_law(
    n: int, sizes: tuple[int, ...], order: int, model: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A grid of d, and the slope's mean and standard deviation at each, where that mean rises."""
    from scipy.special import digamma, polygamma

    sums, counts = [_diagonal_sums(size, order) for size in sizes], n // np.array(sizes)
    covariances = _covariances(sizes[-1], model)
    means = np.transpose([2 * covariances[:, : len(row)] @ row for row in sums])
    # A large window is like a smaller one, since fractional noise is nearly self-similar.
    own, across = np.transpose(
        [_relative_variances(min(size, _LARGEST_DENSE), order, model) for size in sizes], (1, 2, 0)
    )
    variances = (own + 2 * across * (1 - 1 / counts)) / counts

    # Windows of two sizes meet at every offset, so their covariance is an integral over the spectrum.
    length = 4 * sizes[-1]
    gains = np.array([2 * np.fft.rfft(row, length).real[1:] - row[0] for row in sums])
    spectra = (2 * np.sin(np.pi * np.arange(1, gains.shape[1] + 1) / length)) ** -2.0
    weighted = (gains * spectra**d for d in _GRIDS[model])
    shares = (rows / rows.sum(axis=1, keepdims=True) for rows in weighted)
    shared = np.array([length / n * rows @ rows.T for rows in shares])
    correlations = shared / np.sqrt(variances[:, :, None] * variances[:, None])
    correlations = np.where(np.eye(len(sizes)), 1, correlations.clip(max=1))

    weights = slope_weights(sizes)
    slopes = (np.log(means * variances) + digamma(1 / variances)) / 2 @ weights
    terms = weights * np.sqrt(polygamma(1, 1 / variances)) / 2
    rising = slice(int(np.argmin(slopes)), int(np.argmax(slopes)) + 1)
    return (
        _GRIDS[model][rising],
        slopes[rising],
        np.sqrt(np.einsum("gi,gij,gj->g", terms, correlations, terms))[rising],
    )
