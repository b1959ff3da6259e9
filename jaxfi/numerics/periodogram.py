"""The periodogram, with or without a taper, in NumPy or JAX."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxfi.errors import InputError


class Ordinates(NamedTuple):
    """The Fourier transforms of k columns at m positive frequencies."""

    freqs: Array
    log_gain: Array
    """log |1 - exp(iλ)|²."""
    weights: Array
    """How many of the frequencies 2πj/n, j = 1..n-1, each stands for."""
    power: Array
    """2π times the last column's weighted periodogram."""
    log_length: Array
    """log n. Twice this is the weighted sum of `log_gain`, since Π |1 - exp(2πij/n)| = n."""
    parts: Array | None = None
    """(k, 2, m): real and imaginary parts, scaled so that their squares sum to powers. None if k is 1."""
    difference_acvf: Array | None = None
    """The autocovariances that the series' differencing would give to white noise of unit variance."""
    mean_error: Any = None
    """For a model with known errors: the mean of `Gaps.errors`."""
    held_variance: Any = None
    """For a model with known errors: `Sample.held_variance`."""


def trapezoid_taper(n: int, share: float) -> np.ndarray:
    """Cheung and Diebold's (1994) taper, which rises over the first and falls over the last `share`."""
    if not isinstance(share, int | float | np.floating) or not 0 <= share <= 0.5:
        raise InputError(f"taper is the share of each end under the slope, from 0 to 0.5, not {share!r}.")
    t = np.arange(1, n + 1)
    return np.minimum(np.minimum(t, n + 1 - t) / max(int(share * n + 1e-9), 1), 1)


def taper_inflation(n: int, share: float) -> float:
    """The factor by which the taper raises the variance of Whittle estimates: n Σk⁴ / (Σk²)²."""
    squares = trapezoid_taper(n, share) ** 2
    return float(n * np.sum(squares**2) / np.sum(squares) ** 2)


def ordinates(columns: Array | np.ndarray, taper: float = 0.0) -> Ordinates:
    """The transforms of `columns` (..., k, n), in NumPy or JAX as they are given."""
    xp, n = columns.__array_namespace__(), columns.shape[-1]
    window = trapezoid_taper(n, taper)
    freqs: Any = 2 * np.pi * np.arange(1, n // 2 + 1) / n
    weights: Any = np.where(2 * np.arange(1, n // 2 + 1) == n, 1.0, 2.0)
    transform = xp.fft.rfft(columns * window.astype(columns.dtype) if taper else columns)[..., 1:]
    scale, last = (weights / np.sum(window**2)).astype(columns.dtype), transform[..., -1, :]
    power = (last.real**2 + last.imag**2) * scale
    parts = None
    if columns.shape[-2] > 1:
        parts = xp.stack([transform.real, transform.imag], axis=-2) * np.sqrt(scale)
    constants: list[Any] = [freqs, 2 * np.log(2 * np.sin(freqs / 2)), weights, np.log(n)]
    freqs, log_gain, weights, log_length = (part.astype(columns.dtype) for part in constants)
    return Ordinates(freqs, log_gain, weights, power, log_length, parts)
