"""The exact Gaussian log-likelihood of any stationary process, by the Levinson recursion."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.likelihood.toeplitz import toeplitz_gram
from jaxfi.process.params import as_series
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def toeplitz_loglik(acvf: ArrayLike, x: ArrayLike) -> Array:
    """The log-density of zero-mean x (..., n) with autocovariances `acvf` from lag 0, in O(n²).

    Its gradient adds only FFTs. It is -inf if the autocovariances are not positive definite.
    """
    acvf, x = as_series(acvf), as_series(x)
    n = x.shape[-1]
    if acvf.ndim != 1 or len(acvf) < n:
        raise InputError(f"acvf has shape {acvf.shape}; a series of {n} values needs lags 0..{n - 1}.")
    dtype = jnp.result_type(acvf, x)
    return _toeplitz_loglik(acvf[:n].astype(dtype), x.astype(dtype))


@jax.jit
def _toeplitz_loglik(acvf: Array, x: Array) -> Array:
    n = len(acvf)
    # An invalid model's autocovariances are NaN, which must not reach the gradient in x.
    finite = jnp.all(jnp.isfinite(acvf))
    acvf = jnp.where(finite, acvf, jnp.arange(n) == 0)

    def of_series(series: Array) -> Array:
        squares, logdet = toeplitz_gram(acvf, series[None], jnp.ones_like(acvf))
        value = -0.5 * (n * math.log(2 * math.pi) + logdet + squares[0, 0])
        return jnp.where(finite & jnp.isfinite(logdet), value, -jnp.inf)

    return jnp.vectorize(of_series, signature="(n)->()")(x)
