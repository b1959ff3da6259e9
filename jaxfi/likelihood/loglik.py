"""The exact Gaussian log-likelihood of an ARFIMA model, by either engine and with or without gaps."""

from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.likelihood.exact import exact_gram, gaussian_loglik
from jaxfi.likelihood.gaps import Gaps, gram_with_gaps
from jaxfi.likelihood.levinson import toeplitz_loglik
from jaxfi.likelihood.masks import blanked, missing_positions
from jaxfi.process.autocovariance import unit_acvf
from jaxfi.process.invertibility import with_invertible_ma
from jaxfi.process.params import Params, as_arrays, as_series, or_white_noise
from jaxfi.runtime.settings import with_usual_promotion


@with_usual_promotion
def loglik(
    params: Params, x: ArrayLike, engine: Literal["fft", "levinson"] = "fft", *, mask: ArrayLike | None = None
) -> Array:
    """The exact Gaussian log-likelihood of zero-mean x (..., n); -inf if the model is not stationary.

    `engine="fft"` takes O(r n log n) for a longest lag r, and hands over to the other where r is so long that
    this is cheaper. `engine="levinson"` takes O(n²) and shares none of its algebra.

    `mask` (..., n) is True where a value is observed. The others may be NaN, and are integrated out. For m of
    them that adds O(m³), or O(n³) if the mask is traced.

    Examples:
        >>> print(f"{jaxfi.loglik(jaxfi.Params(d=0.3), [1.0, 0.5, -0.2]):.3f}")
        -3.479
    """
    if engine not in ("fft", "levinson"):
        raise InputError(f"engine must be 'fft' or 'levinson', not {engine!r}.")
    x = as_series(x)
    params = as_arrays(params, x)
    x = x.astype(params.d.dtype)
    if mask is None:
        return (_fft_loglik if engine == "fft" else _levinson_loglik)(params, x)
    if engine != "fft":
        raise InputError("engine='levinson' takes no mask. Leave the engine out.")
    if any(a != b and 1 not in (a, b) for a, b in zip(np.shape(mask)[-2::-1], x.shape[-2::-1], strict=False)):
        raise InputError(
            f"mask has shape {np.shape(mask)}, but x has {x.shape}. Give one row, or one for each."
        )
    return loglik_with_gaps(params, x, missing_positions(mask, x.shape[-1]))


@jax.jit
def loglik_with_gaps(params: Params, x: Array, positions: Array) -> Array:
    """`positions` are those of `missing_positions`."""
    valid, params = or_white_noise(params)
    n = x.shape[-1]
    params = with_invertible_ma(params, n)

    def of_series(series: Array, missing: Array) -> Array:
        gaps = Gaps(missing, jnp.zeros(0, x.dtype), jnp.int32(0))
        gram = gram_with_gaps(params, blanked(series, missing)[None], jnp.int32(n), gaps)
        return gaussian_loglik(
            gram.products[0, 0], gram.logdet, (n - gaps.count).astype(x.dtype), params.sigma2
        )

    return jnp.where(valid, jnp.vectorize(of_series, signature="(n),(m)->()")(x, positions), -jnp.inf)


@jax.jit
def _fft_loglik(params: Params, x: Array) -> Array:
    valid, params = or_white_noise(params)
    n = x.shape[-1]
    params = with_invertible_ma(params, n)

    def of_series(series: Array) -> Array:
        gram = exact_gram(params, series[None], n)
        return gaussian_loglik(gram.products[0, 0], gram.logdet, n, params.sigma2)

    return jnp.where(valid, jnp.vectorize(of_series, signature="(n)->()")(x), -jnp.inf)


@jax.jit
def _levinson_loglik(params: Params, x: Array) -> Array:
    valid, params = or_white_noise(params)
    covariances = params.sigma2 * unit_acvf(params, x.shape[-1])
    return jnp.where(valid, toeplitz_loglik(covariances, x), -jnp.inf)
