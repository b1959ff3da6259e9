"""Shimotsu's (2007) local Whittle estimator of the d's of several series together."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.memory.batching import standardize
from jaxfi.memory.local_whittle import local_whittle
from jaxfi.memory.periodogram import fourier_frequencies, log_ordinates, make_band
from jaxfi.memory.seasons import without_season
from jaxfi.numerics.sweep import sweep
from jaxfi.optimize.minimize import minimize


class JointEstimateOfD(NamedTuple):
    d: Array
    cov: Array
    correlation: Array
    """That of G, the spectral density at frequency zero once the memory is taken out."""


def joint_local_whittle(x: Array, *, m: int, trim: int = 0, period: float | None = None) -> JointEstimateOfD:
    """Minimise log det G(d) - 2 Σd mean(log λ_j) for the rows of x, where G = mean Re(Λ_j⁻¹ I_j Λ_j*⁻¹).

    Λ_j is diagonal, with λ_j^-d exp(i (π - λ_j) d / 2) for each series. The covariance is the inverse of the
    expected Hessian at this bandwidth. The estimates are NaN if the search does not converge.
    """
    count, freqs = len(x), fourier_frequencies(x.shape[-1], m)
    adjusted = jax.vmap(lambda series: without_season(series, period))(x)
    band = make_band(np.log(freqs), log_ordinates(adjusted, m, period).sum(axis=0), trim)
    transform, phases = jnp.fft.rfft(standardize(adjusted))[:, 1 : m + 1] * band.used, (np.pi - freqs) / 2

    def long_run(d: Array) -> Array:
        rows = transform * jnp.exp(d[:, None] * (band.regressor + 1j * phases)[None])
        return (rows @ rows.conj().T).real

    def covariance(d: Array) -> Array:
        """The slopes of log λ and of the phase each inform on d, the second only through other series."""
        products, identity = long_run(d) * -sweep(long_run(d), count)[0], jnp.eye(count, dtype=d.dtype)
        turning = jnp.sum(phases.astype(d.dtype) ** 2, where=band.used)
        return -sweep(2 * band.spread() * (products + identity) + 2 * turning * (products - identity), count)[
            0
        ]

    start = local_whittle(x, m=m, trim=trim, period=period).d
    found = minimize(
        lambda d: (band.used.sum() * sweep(long_run(d), count)[1], None),
        start,
        covariance(start),
        tolerance=float(jnp.finfo(start.dtype).eps) ** 0.6,
        max_step=0.1,
    )
    d = jnp.where(found.converged, found.x, jnp.nan)
    sizes = jnp.sqrt(jnp.diag(long_run(d)))
    return JointEstimateOfD(d, covariance(d), long_run(d) / sizes[None] / sizes[:, None])
