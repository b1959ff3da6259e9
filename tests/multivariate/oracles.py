"""Vector ARFIMA by brute force, in NumPy."""

import numpy as np
from scipy import linalg, signal, special


def noise_cross_covariances(own, other, n):
    lags = np.arange(1, n)
    first = special.gamma(1 - own - other) / special.gamma(1 - own) / special.gamma(1 - other)
    return first * np.r_[1, np.cumprod((lags - 1 + own) / (lags - other))]


def cross_covariances(d, ar, cov, n):
    """The autoregression's covariances, out to where they vanish, summed against those of fractional noise."""
    count, size = len(d), len(d) * len(ar)
    companion = np.eye(size, k=-count)
    companion[:count] = np.hstack(list(ar))
    state = linalg.solve_discrete_lyapunov(companion, np.pad(cov, (0, size - count)))
    reach = int(-45 / np.log(max(np.abs(np.linalg.eigvals(companion)).max(), 0.5)))
    short = []
    for _ in range(reach):
        short.append(state[:count, :count])
        state = companion @ state
    short, found = np.array(short), np.empty((n, count, count))
    for a, b in np.ndindex(count, count):
        noise = np.r_[
            noise_cross_covariances(d[b], d[a], reach)[:0:-1],
            noise_cross_covariances(d[a], d[b], n + reach - 1),
        ]
        found[:, a, b] = signal.fftconvolve(noise, np.r_[short[:0:-1, b, a], short[:, a, b]], "valid")
    return found


def covariance_matrix(d, ar, cov, n):
    """With the series of one time side by side."""
    blocks, lags = cross_covariances(d, ar, cov, n), np.subtract.outer(np.arange(n), np.arange(n))
    both = np.concatenate([blocks[:0:-1].transpose(0, 2, 1), blocks])
    return both[lags + n - 1].swapaxes(1, 2).reshape(n * len(d), -1)


def log_density(matrix, x):
    factor = linalg.cholesky(matrix, lower=True)
    white = linalg.solve_triangular(factor, x, lower=True)
    return -len(x) * np.log(2 * np.pi) / 2 - np.log(np.diag(factor)).sum() - white @ white / 2


def loglik(d, ar, cov, x):
    """`x` is (n, K), with NaN for gaps."""
    seen = ~np.isnan(x.ravel())
    return log_density(covariance_matrix(d, ar, cov, len(x))[np.ix_(seen, seen)], x.ravel()[seen])
