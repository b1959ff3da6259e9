"""Causal filters along the last axis, with zeros before the first observation."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

_MOST_UNROLLED_LAGS, _MOST_DIRECT_LAGS = 8, 32
_LONGEST_WHOLE, _BLOCKS = 2**18, 8


def fft_length(n: int) -> int:
    """The smallest length of the form 2^k, 3 * 2^k or 5 * 2^k that is at least n."""
    return min(odd << (-(-n // odd) - 1).bit_length() for odd in (1, 3, 5))


def delay(x: Array, lag: int = 1) -> Array:
    """B^lag x."""
    return lax.pad(x, jnp.zeros((), x.dtype), [(0, 0, 0)] * (x.ndim - 1) + [(lag, -lag, 0)])


def convolve(kernel: Array, x: Array) -> Array:
    """y_t = sum_j kernel_j x_{t-j} for every t of x, by FFT. Leading axes broadcast."""
    n = x.shape[-1]
    kernel = kernel[..., :n]
    if kernel.shape == (n,) and n > _LONGEST_WHOLE:
        return _convolve_in_blocks(kernel, x)
    size = fft_length(n + kernel.shape[-1] - 1)
    return jnp.fft.irfft(jnp.fft.rfft(kernel, size) * jnp.fft.rfft(x, size), size)[..., :n]


def _convolve_in_blocks(kernel: Array, x: Array) -> Array:
    """Each block of the kernel meets each block of x. Short transforms stay in the processor's cache."""
    n = len(kernel)
    length = fft_length(-(-n // _BLOCKS))

    def spectra(row: Array) -> Array:
        return jnp.fft.rfft(jnp.pad(row, (0, _BLOCKS * length - n)).reshape(_BLOCKS, length), 2 * length)

    @jax.checkpoint  # Or a gradient would keep every shifted copy.
    def products(responses: Array, inputs: Array) -> Any:
        inputs = jnp.pad(inputs, [(_BLOCKS - 1, 0), (0, 0)])
        return sum(responses[-1 - lag] * inputs[lag : lag + _BLOCKS] for lag in range(_BLOCKS))

    def of_row(row: Array) -> Array:
        pieces = jnp.fft.irfft(products(responses, spectra(row)), 2 * length)
        return (pieces[:, :length] + jnp.pad(pieces[:-1, length:], [(1, 0), (0, 0)])).ravel()[:n]

    responses = spectra(kernel)
    return lax.map(of_row, x.reshape(-1, n)).reshape(x.shape)


def lagged_sum(coefficients: Array, x: Array) -> Array:
    """y_t = sum_i coefficients_i x_{t-i}, for i from 1."""
    if len(coefficients) > _MOST_DIRECT_LAGS:
        return delay(convolve(coefficients, x))
    if len(coefficients) > _MOST_UNROLLED_LAGS:  # One operation to compile, and as exact as the sum below.
        rows, kernel = x.reshape(-1, 1, x.shape[-1]), coefficients[None, None, ::-1].astype(x.dtype)
        padding = [(len(coefficients), -1)]
        return lax.conv_general_dilated(rows, kernel, (1,), padding, precision="highest").reshape(x.shape)
    terms = [
        coefficients[lag - 1] * delay(x, lag) for lag in range(1, min(len(coefficients) + 1, x.shape[-1]))
    ]
    return sum(terms[1:], terms[0]) if terms else jnp.zeros_like(x)


def short_filter(coefficients: Array, x: Array) -> Array:
    """y_t = x_t + sum_i coefficients_i x_{t-i}, for i from 1."""
    return x + lagged_sum(coefficients, x) if len(coefficients) else x


def inner_products(rows: Array) -> Array:
    """rows @ rows.T, in full precision on every device."""
    return jnp.matmul(rows, rows.T, precision="highest")
