"""Autocovariances from a spectral density, and back, for processes that have no closed form for one of them."""

import functools
import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from jaxfi.numerics.convolution import fft_length

_NODES = 12
"""Gauss-Legendre nodes in a panel. They integrate one whole wave, the most that a panel holds, to rounding."""
_FEWEST_PANELS = 1024
"""More panels resolve narrower peaks and cost more. These resolve an AR root of 0.997 at any frequency."""
_PANELS_NEAR_ZERO, _TAYLOR_TERMS = 20, 21
"""The fewest of each that leave the error at rounding, for a power law and for cos x with x up to 2π."""
_LOWEST_FREQUENCY, _LOWEST_SAFE_FREQUENCY = 1e-13, 1e-5
"""Below it a density is taken to be a power law. The second is for formulas such as 2 - 2 cos λ, which cancel."""
_UNRESOLVED = 1e-5
"""The share of the variance in the panels' highest Legendre terms. The error is about its square."""

_FEWEST_LAGS, _LAGS_FOR_EACH_FREQUENCY = 2**13, 32
"""16 n lags for n / 2 frequencies leave an error of 1e-8 at the lowest Fourier frequency under long memory."""
_FEWEST_RADIANS = 40
"""Frequency times lags, below which a slowly decaying sum is wrong by more than a percent."""
_INTERPOLATED_POINTS = 8


def acvf_from_spectrum(density: Callable[[Array], Array], n: int, dtype: DTypeLike) -> Array:
    """γ(h) = 2 ∫ f(λ) cos(hλ) dλ over (0, π), for h < n, in O(n log n). f may have a pole or a cusp at zero.

    Each Gauss-Legendre node's sum over equal panels is an FFT. The result is NaN if f is negative, is not
    integrable, or has a jump or a peak away from zero that is narrower than a panel.
    """
    panels = fft_length(max(-(-n // 2), _FEWEST_PANELS))
    width, (nodes, weights) = np.pi / panels, np.polynomial.legendre.leggauss(_NODES)
    highest = np.polynomial.legendre.legvander(nodes, _NODES - 1)[:, -1] * (2 * _NODES - 1)
    nodes, weights = (nodes[:, None] + 1) / 2, weights[:, None] / 2
    constant = functools.partial(jnp.asarray, dtype=dtype)

    far = constant(width * (nodes + np.arange(1, panels)))
    # The first panel is cut into panels of equal width in log λ.
    probe = lax.stop_gradient(density(constant([_LOWEST_FREQUENCY])))[0]
    lowest = jnp.where(jnp.isfinite(probe) & (probe > 0), _LOWEST_FREQUENCY, _LOWEST_SAFE_FREQUENCY)
    step = constant(jnp.log(width / lowest) / _PANELS_NEAR_ZERO)
    near = width * jnp.exp(-step * constant(nodes + np.arange(_PANELS_NEAR_ZERO)))
    freqs = jnp.concatenate([near, far], axis=1)
    values = density(freqs.ravel()).reshape(freqs.shape)
    near_masses, far_masses = jnp.split(values * constant(weights), [_PANELS_NEAR_ZERO], axis=1)
    near_masses, far_masses = near_masses * near * step, far_masses * width

    sums = jnp.fft.fft(jnp.pad(far_masses, [(0, 0), (1, panels)]))[:, :n]
    angles = width * nodes * np.arange(n)
    total = jnp.sum(sums.real * constant(np.cos(angles)) + sums.imag * constant(np.sin(angles)), axis=0)
    total += _first_panel(near_masses, near / width, width * np.arange(n))
    roughness = jnp.abs(jnp.sum(far_masses * constant(highest[:, None]), axis=0)).sum()
    return jnp.where((roughness < _UNRESOLVED * total[0]) & jnp.all(values >= 0), 2 * total, jnp.nan)


def _first_panel(masses: Array, places: Array, angles: np.ndarray) -> Array:
    """Σ mass cos(angle place) by Taylor's series, plus the geometric series of the panels below the last."""
    powers = np.arange(0, 2 * _TAYLOR_TERMS, 2)
    moments = jnp.sum(masses * places ** powers.astype(places.dtype)[:, None, None], axis=(1, 2))
    series = (-1) ** (powers // 2) * angles[:, None] ** powers / [float(math.factorial(k)) for k in powers]
    before, last = masses[:, -2].sum(), masses[:, -1].sum()
    ratio = last / jnp.where(before > 0, before, 1)
    rest = jnp.where(ratio < 1, last * ratio / (1 - ratio), jnp.nan)
    return jnp.sum(jnp.asarray(series, masses.dtype) * moments, axis=1) + rest


def spectrum_from_acvf(acvf: Callable[[int], Array], freqs: Array) -> Array:
    """f(λ) = Σ γ(h) cos(hλ) / 2π, with the sum faded out smoothly, so that it converges under long memory too.

    The number of lags follows that of the frequencies. It is NaN at a frequency too low for those lags to show.
    """
    lags = fft_length(max(_FEWEST_LAGS, _LAGS_FOR_EACH_FREQUENCY * freqs.size))
    covariances = acvf(lags)
    window = np.vectorize(math.erfc)(12 * (np.arange(lags) / lags - 0.5)) / 2
    grid = 2 * jnp.fft.rfft(covariances * window.astype(freqs.dtype), 2 * lags).real - covariances[0]

    folded = jnp.abs(freqs - 2 * np.pi * jnp.round(freqs / (2 * np.pi)))
    places, offsets = folded * (lags / np.pi), np.arange(_INTERPOLATED_POINTS) - _INTERPOLATED_POINTS // 2 + 1
    below, total = jnp.floor(places), jnp.zeros_like(freqs)
    for own in offsets.tolist():  # Lagrange's formula, on a grid that is mirrored at both ends.
        weight = math.prod(
            (places - below - other) / (own - other) for other in offsets.tolist() if other != own
        )
        total += weight * grid[lags - jnp.abs(lags - jnp.abs(below.astype(jnp.int32) + own))]
    has_decayed = jnp.abs(covariances[lags // 8 :]).max() < 1e-9 * covariances[0]
    return jnp.where(has_decayed | (folded * lags > _FEWEST_RADIANS), total / (2 * np.pi), jnp.nan)


def harmonics(freqs: Array, lags: Array) -> tuple[Array, Array]:
    """cos(lag λ) and sin(lag λ), each with a first axis of lags."""
    angles = lags.astype(freqs.dtype).reshape(-1, *[1] * freqs.ndim) * freqs
    return jnp.cos(angles), jnp.sin(angles)


def squared_gain(coefficients: Array, waves: tuple[Array, Array]) -> Array:
    """|1 - Σ c_j exp(i lag_j λ)|², from `harmonics` at the coefficients' lags."""
    real, imaginary = 1.0, jnp.zeros(waves[0].shape[1:], waves[0].dtype)
    for j, coefficient in enumerate(coefficients):
        real, imaginary = real - coefficient * waves[0][j], imaginary + coefficient * waves[1][j]
    return real**2 + imaginary**2


def cosine_sum(acvf: Array, freqs: Array) -> Array:
    """2π times the spectral density of a moving average, from its few autocovariances."""
    return acvf[0] + 2 * jnp.tensordot(acvf[1:], harmonics(freqs, jnp.arange(1, len(acvf)))[0], 1)
