"""Whittle's approximation to the Gaussian likelihood, on the periodogram."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.likelihood.exact import Gram, gaussian_loglik
from jaxfi.process.factors import distance_to_pole
from jaxfi.process.params import Params, as_arrays, as_series, or_white_noise
from jaxfi.process.spectrum import harmonics, pseudo_spectrum, squared_gain
from jaxfi.runtime.settings import with_usual_promotion

ON_A_POLE = 0.1
"""An ordinate this near to a given pole is left out. The unit is the distance between Fourier frequencies."""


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
    noise_shape: Array | None = None
    """As in `Sample`."""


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


def ordinates(columns: Any, taper: float = 0.0) -> Ordinates:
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


def whittle_gram(d: Array, arma_gain: Array | None, data: Ordinates) -> Gram:
    """The Gram matrix if the ordinates were independent, with variances arma_gain |1 - exp(iλ)|^(-2d)."""
    precision = jnp.exp(d * data.log_gain)
    logdet = -2 * d * data.log_length
    if arma_gain is not None:
        precision, logdet = precision / arma_gain, logdet + jnp.sum(data.weights * jnp.log(arma_gain))
    if data.parts is None:
        return Gram(jnp.sum(data.power * precision).reshape(1, 1), logdet)
    return Gram(jnp.einsum("apm,bpm->ab", data.parts * precision, data.parts, precision="highest"), logdet)


@with_usual_promotion
def whittle_loglik(params: Params, x: ArrayLike, *, taper: float = 0.0) -> Array:
    """-½ Σ [log(4π² f(λ_j)) + I(λ_j) / f(λ_j)] over λ_j = 2πj/n, j = 1..n-1, for x (..., n).

    Without a taper it does not depend on the mean of x. It is -inf unless d > -1, sigma2 > 0 and the
    AR part is stationary; d may be 1/2 or more. Ordinates on a pole of `memory` are left out.
    """
    x = as_series(x)
    params = as_arrays(params, x)
    return _whittle_loglik(params, x.astype(params.d.dtype), taper=taper)


def _whittle(params: Params, x: Array, taper: float) -> Array:
    def of_series(series: Array) -> Array:
        data = ordinates(series[None], taper)
        if not params.is_plain:
            return _with_other_memory(params, data)
        waves = harmonics(jnp.asarray(data.freqs), jnp.arange(1, max(len(params.ar), len(params.ma)) + 1))
        gram = whittle_gram(params.d, squared_gain(-params.ma, waves) / squared_gain(params.ar, waves), data)
        return gaussian_loglik(gram.products[0, 0], gram.logdet, len(series) - 1, params.sigma2)

    valid, params = or_white_noise(params, highest_at_zero=np.inf)
    return jnp.where(valid, jnp.vectorize(of_series, signature="(n)->()")(x), -jnp.inf)


def _with_other_memory(params: Params, data: Ordinates) -> Array:
    freqs, kept = jnp.asarray(data.freqs), np.ones(len(data.freqs), bool)
    for factor in params.memory:
        kept &= distance_to_pole(factor, freqs) >= ON_A_POLE * freqs[0]
    spectrum = 2 * np.pi * pseudo_spectrum(params, jnp.where(kept, freqs, freqs - freqs[0] / 2))
    return -jnp.sum(data.weights * jnp.log(2 * np.pi * spectrum) + data.power / spectrum, where=kept) / 2


_whittle_loglik = jax.jit(_whittle, static_argnames="taper")
