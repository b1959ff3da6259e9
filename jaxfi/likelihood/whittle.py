"""Whittle's approximation to the Gaussian likelihood, on the periodogram."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.likelihood.masks import unbroken_mask
from jaxfi.numerics.elementwise import log_of_positive, reciprocal
from jaxfi.numerics.periodogram import Ordinates, ordinates, trapezoid_taper
from jaxfi.process.arrays import as_series
from jaxfi.process.base import Process, as_arrays, or_white_noise
from jaxfi.process.solvers.base import Gram
from jaxfi.runtime.settings import with_usual_promotion

ON_A_POLE = 0.1
"""An ordinate this near to a given pole is left out. The unit is the distance between Fourier frequencies."""
NEEDS_NO_GAPS = "a periodogram needs a value at every time"


def whittle_gram(d: Array | float, rest: Array | float, data: Ordinates) -> Gram:
    """The Gram matrix if the ordinates were independent, with variances rest |1 - exp(iλ)|^(-2d)."""
    precision, logdet = jnp.exp(d * data.log_gain), -2 * d * data.log_length
    if jnp.ndim(rest):  # A number stands for a flat spectrum of 1.
        precision, logdet = (
            precision * reciprocal(rest),
            logdet + jnp.sum(data.weights * log_of_positive(rest)),
        )
    if data.parts is None:
        return Gram(jnp.sum(data.power * precision).reshape(1, 1), logdet)
    return Gram(jnp.einsum("apm,bpm->ab", data.parts * precision, data.parts, precision="highest"), logdet)


@with_usual_promotion
def whittle_loglik(
    params: Process, x: ArrayLike, *, taper: float = 0.0, mask: ArrayLike | None = None
) -> Array:
    """-½ Σ [log(4π² f(λ_j)) + I(λ_j) / f(λ_j)] over λ_j = 2πj/n, j = 1..n-1, for x (..., n).

    Without a taper it does not depend on the mean of x. It is -inf for an invalid model; d may be 1/2 or more.
    Ordinates on a pole of `memory` are left out. A `mask` (n,) may leave out values only at the ends.
    """
    x = as_series(x)
    if mask is not None:
        observed = unbroken_mask(mask, x.shape, f"{NEEDS_NO_GAPS}. Use loglik or restricted_loglik.")
        if not isinstance(observed, np.ndarray) or observed.ndim > 1:
            raise InputError(
                "The frequencies of a periodogram depend on its length, so whittle_loglik needs one mask for all "
                "series, which is not traced. Close over a NumPy mask, or use loglik."
            )
        x = x[..., observed]
    params = as_arrays(params, x)
    trapezoid_taper(1, taper)
    return _whittle_loglik(params, x.astype(params.dtype), taper=taper)


@partial(jax.jit, static_argnames="taper")
def _whittle_loglik(params: Process, x: Array, taper: float) -> Array:
    valid, params = or_white_noise(params, highest_d=np.inf)

    def of_series(series: Array) -> Array:
        data, spacing = ordinates(series[None], taper), 2 * np.pi / len(series)
        freqs = jnp.asarray(data.freqs)
        kept = params.distance_to_poles(freqs) >= ON_A_POLE * spacing
        spectrum = 2 * np.pi * params.spectrum(jnp.where(kept, freqs, freqs - spacing / 2))
        return -jnp.sum(data.weights * jnp.log(2 * np.pi * spectrum) + data.power / spectrum, where=kept) / 2

    return jnp.where(valid, jnp.vectorize(of_series, signature="(n)->()")(x), -jnp.inf)
