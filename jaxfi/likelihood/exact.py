"""The terms of an ARFIMA model's exact Gaussian likelihood, and its one-step errors."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.likelihood.toeplitz import toeplitz_gram
from jaxfi.numerics.sweep import sweep
from jaxfi.process.autocovariance import unit_acvf
from jaxfi.process.invertibility import with_invertible_ma
from jaxfi.process.levinson import needs_levinson
from jaxfi.process.one_step import standardize
from jaxfi.process.params import Params, as_arrays, as_series, or_white_noise
from jaxfi.process.whitening import whiten
from jaxfi.runtime.settings import with_usual_promotion


class Gram(NamedTuple):
    """All that a Gaussian likelihood needs to know of some columns X, for sigma2 = 1."""

    products: Array
    """X' Σ⁻¹ X."""
    logdet: Array
    """log det Σ."""


class Innovations(NamedTuple):
    """The errors of predicting each value from all before it, and their variances."""

    errors: Array
    variances: Array


@with_usual_promotion
def innovations(params: Params, x: ArrayLike) -> Innovations:
    """The exact one-step errors of zero-mean x (..., n) and their variances (n,), in O(n log n)."""
    x = as_series(x)
    params = as_arrays(params, x)
    return _innovations(params, x.astype(params.d.dtype))


def inner_products(rows: Array) -> Array:
    """rows @ rows.T, in full precision on every device."""
    return jnp.matmul(rows, rows.T, precision="highest")


def exact_gram(params: Params, columns: Array, nobs: Array | int) -> Gram:
    """The Gram matrix of the first `nobs` entries of `columns` (k, n), by the cheaper engine."""
    size = columns.shape[-1]
    observed = jnp.arange(size) < nobs
    if needs_levinson(params, size):
        return Gram(*toeplitz_gram(unit_acvf(params, size), columns, observed.astype(columns.dtype)))
    system = whiten(params.d, params.ar, params.ma, columns)
    products = inner_products(jnp.where(observed, system.rows, 0))
    unseen = len(system.prior)
    swept, logdet = sweep(products + jnp.pad(system.prior, (0, len(columns))), unseen)
    noise_logdet = jnp.sum(jnp.where(observed, jnp.log(system.variance), 0))
    return Gram(swept[unseen:, unseen:], logdet + noise_logdet)


def gaussian_loglik(squares: Array, logdet: Array, nobs: Array | int, sigma2: Array) -> Array:
    """The log-density of `nobs` values with covariance sigma2 Σ, from x' Σ⁻¹ x and log det Σ."""
    return -0.5 * (nobs * jnp.log(2 * jnp.pi * sigma2) + logdet + squares / sigma2)


@jax.jit
def _innovations(params: Params, x: Array) -> Innovations:
    valid, params = or_white_noise(params)
    params = with_invertible_ma(params, x.shape[-1])
    scaled, variances = standardize(params, x.reshape(-1, x.shape[-1]))
    errors = scaled.reshape(x.shape) * jnp.sqrt(variances)
    return Innovations(
        jnp.where(valid, errors, jnp.nan), jnp.where(valid, params.sigma2 * variances, jnp.nan)
    )
