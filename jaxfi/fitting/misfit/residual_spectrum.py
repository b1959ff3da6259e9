"""Series less their means, as periodograms over their models' spectra."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxfi.fitting.panels.differences_and_gaps import difference, interpolate
from jaxfi.memory.periodogram import log_difference_gain
from jaxfi.numerics.periodogram import taper_inflation, trapezoid_taper

_TAPER = 0.05
"""The share of each end that is tapered, so that the ends do not leak into the troughs of a spectrum."""
_FILLING_STEPS = 8


class Grid(NamedTuple):
    """What series of one length share. Frequencies run from zero, which is never used."""

    n: int
    freqs: np.ndarray
    log_gain: np.ndarray
    """log |1 - exp(iλ)|²."""
    taper: np.ndarray
    inflation: float
    """What the taper multiplies the variance of a sum of ordinates by."""


@functools.lru_cache(maxsize=16)
def grid_for(length: int) -> Grid:
    """The Fourier grid for the most values up to `length` with no prime factor above 11, which slows an FFT."""
    n = next(n for n in range(length, 0, -1) if 2310 ** n.bit_length() % n == 0)
    freqs = 2 * np.pi * np.arange(n // 2 + 1).clip(min=0.5) / n
    gains, taper = log_difference_gain(freqs), trapezoid_taper(n, _TAPER)
    return Grid(n, freqs, gains.astype(np.float32), taper.astype(np.float32), taper_inflation(n, _TAPER))


class ResidualSpectrum(NamedTuple):
    """Arrays have a row for each series. The model holds at the Fourier frequencies 1..`band`."""

    grid: Grid
    lags: list[int]
    band: int
    levels: np.ndarray
    """The series before the differences at `lags`, with no gaps."""
    transform: np.ndarray
    """The Fourier transform of the tapered differences."""
    weights: np.ndarray
    """The reciprocal of the spectrum."""
    ratios: np.ndarray
    """The periodogram times the weights. Under the model they are exponential, with a mean of 1."""

    def take(self, rows: np.ndarray) -> "ResidualSpectrum":
        return ResidualSpectrum(self.grid, self.lags, self.band, *(field[rows] for field in self[3:]))

    def correlations(self) -> np.ndarray:
        """The circular autocorrelations of the residuals, at lags 0..n/2."""
        products = cosine_sums(self.ratios, self.grid.n)[:, : self.grid.n // 2 + 1]
        return products / products[:, :1]

    def whitened(self) -> np.ndarray:
        """Residuals in time, from a filter that looks as far ahead as back."""
        return np.fft.irfft(self.transform * np.sqrt(self.weights), self.grid.n)


def centred_differences(levels: np.ndarray, lags: list[int]) -> np.ndarray:
    x = difference(levels, lags)
    return np.subtract(
        x, x.mean(axis=-1, keepdims=True), out=np.empty(x.shape, np.float32), casting="same_kind"
    )


def transform_of(x: np.ndarray) -> np.ndarray:
    """The unitary Fourier transform. With its default norm NumPy takes float32 through float64, at twice the cost."""
    return np.fft.rfft(x, norm="ortho")


def cosine_sums(ordinates: np.ndarray, n: int) -> np.ndarray:
    """The inverse Fourier transform of real ordinates, which NumPy finds sooner if they are made complex first."""
    return np.fft.irfft(ordinates.astype(np.complex64), n)


def tapered_transform(levels: np.ndarray, lags: list[int], grid: Grid) -> np.ndarray:
    x = centred_differences(levels, lags)
    x *= grid.taper
    return transform_of(x)


def power_of(transform: np.ndarray) -> np.ndarray:
    return np.square(np.abs(transform))


def residual_spectrum(
    levels: np.ndarray,
    lags: list[int],
    reciprocal: Callable[[Grid, np.ndarray], np.ndarray],
    band: int | None = None,
) -> ResidualSpectrum:
    """`levels` (rows, n) may have gaps. `reciprocal` gives weights for a grid and a periodogram."""
    grid, missing = grid_for(levels.shape[1] - sum(lags)), np.isnan(levels)
    if has_gaps := missing.any():
        # A degenerate fit may leave no residuals to interpolate. Its checks then report nothing.
        missing &= ~missing.all(axis=1, keepdims=True)
        interpolate(levels := levels.copy(), missing)
    levels, missing = (part[:, -grid.n - sum(lags) :] for part in (levels, missing))
    levels = levels - levels[:, :1]
    levels *= np.vecdot(levels, levels)[:, None] ** -0.5
    band, transform = min(band or grid.n, grid.n // 2), tapered_transform(levels, lags, grid)
    weights = reciprocal(grid, power := power_of(transform)).astype(np.float32, copy=False)
    weights[:, 0] = 0
    if has_gaps:
        levels = _with_gaps_drawn(levels, missing, lags, weights)
        power = power_of(transform := tapered_transform(levels, lags, grid))
    ratios = power * weights
    if not (shown := weights[:, 1:] > 0).all():  # A pole's ordinates say nothing, so they are given the mean.
        ratios[:, 1:] += (
            ~shown * np.sum(ratios[:, 1:], 1, keepdims=True, where=shown) / shown.sum(1, keepdims=True)
        )
    scale = 1 / ratios[:, 1 : band + 1].mean(axis=1, keepdims=True)
    return ResidualSpectrum(grid, lags, band, levels, transform, weights * scale, ratios * scale)


def _with_gaps_drawn(
    levels: np.ndarray, missing: np.ndarray, lags: list[int], weights: np.ndarray
) -> np.ndarray:
    """Straight lines across gaps would pass for autocorrelation, so the gaps are drawn from the model, given the rest.

    That is least squares on perturbed residuals, solved by conjugate gradients. The perturbations are always the same.
    """
    n = levels.shape[1] - sum(lags)

    def at_gaps(transform: np.ndarray) -> np.ndarray:
        """The transpose of taking differences and their transform."""
        x = np.fft.irfft(transform, n, norm="ortho")
        if lags:
            x = difference(np.pad(x[:, ::-1], [(0, 0), (sum(lags),) * 2]), lags)[:, ::-1]
        return x * missing

    def solved(target: np.ndarray) -> np.ndarray:
        found, direction, size = np.zeros_like(target), target, np.vecdot(target, target)
        for _ in range(_FILLING_STEPS):
            image = at_gaps(weights * transform_of(difference(direction, lags)))
            step = np.nan_to_num(size / np.vecdot(direction, image), posinf=0)[:, None]
            found, target = found + step * direction, target - step * image
            size, last = np.vecdot(target, target), size
            direction = target + np.nan_to_num(size / last)[:, None] * direction
        return found

    weights = weights / weights.mean(axis=1, keepdims=True)
    levels = levels - solved(at_gaps(weights * transform_of(centred_differences(levels, lags))))
    squares = 2 * np.vecdot(weights, power_of(transform_of(centred_differences(levels, lags))))
    shocks = transform_of(np.random.default_rng(0).standard_normal(n, np.float32))
    return levels + np.sqrt(squares / (n - missing.sum(axis=1)))[:, None] * solved(
        at_gaps(np.sqrt(weights) * shocks)
    )
