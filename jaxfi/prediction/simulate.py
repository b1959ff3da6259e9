"""Simulated series of any process."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_choice, check_count
from jaxfi.errors import InputError
from jaxfi.prediction.exact_simulation import exact_paths
from jaxfi.prediction.simulators import cholesky_paths, levinson_paths, truncated_ar_paths, truncated_ma_paths
from jaxfi.process.arrays import as_series, check_length
from jaxfi.process.base import Process, as_arrays, or_white_noise
from jaxfi.process.fractional import frac_diff
from jaxfi.process.params import plain_arfima
from jaxfi.runtime.settings import with_usual_promotion

_EXACT: dict[str, Callable[[Process, Array], Array]] = {
    "exact": exact_paths,
    "levinson": levinson_paths,
    "cholesky": cholesky_paths,
}
_TRUNCATED: dict[str, Callable[..., Array]] = {
    "truncated-ma": truncated_ma_paths,
    "truncated-ar": truncated_ar_paths,
}

# Butler's choices.
_TRUNCATION = 100
_ARMA_START_UP = 150


@with_usual_promotion
def simulate(
    key: Array | None,
    params: Process,
    n: int,
    shape: tuple[int, ...] = (),
    *,
    method: Literal["exact", "levinson", "cholesky", "truncated-ma", "truncated-ar"] = "exact",
    innovations: ArrayLike | None = None,
    truncation: int | None = None,
    burn_in: int | None = None,
) -> Array:
    """Zero-mean paths of shape (*shape, n). By default they are Gaussian and exact from the first value on.

    For d ≥ 1/2 the paths are k-fold running sums of the stationary model with d - k in [-1/2, 1/2).
    Otherwise a model that is not stationary gives NaN.

    Args:
        method: "exact" takes O(n log n) for ARFIMA. "levinson", O(n²), and "cholesky", O(n³), give the same paths.
            "truncated-ma" cuts off the weights of (1 - B)^-d, which loses variance if d > 0: 0.5% at
            d = 0.2 and 45% at d = 0.45. "truncated-ar" is a Yule-Walker autoregression, whose
            autocovariances are exact up to lag `truncation` and decay too fast after it.
        innovations: Your own shocks, of mean 0 and variance 1, to be scaled by √sigma2. Their shape is
            (..., burn_in + n), and `key` may be None. In the exact methods they become the standardised
            one-step errors.
        truncation: The last lag that a truncated method keeps; 100 by default.
        burn_in: How many values to simulate first and discard. By default none, except
            truncation + 150 for "truncated-ma", which starts from zeros.

    Examples:
        >>> jaxfi.simulate(jax.random.key(0), jaxfi.Params(d=0.3, ar=[0.5]), 500, (10,)).shape
        (10, 500)
    """
    check_choice("method", method, [*_EXACT, *_TRUNCATED])
    if truncation is not None and method in _EXACT:
        raise InputError(
            f"method={method!r} truncates nothing. Drop truncation, or choose a truncated method."
        )
    truncation = _TRUNCATION if truncation is None else check_count("truncation", truncation, least=1)
    if burn_in is None:
        burn_in = truncation + _ARMA_START_UP if method == "truncated-ma" else 0
    length = check_count("burn_in", burn_in) + check_length(n)
    if innovations is None:
        if key is None:
            raise InputError("Pass a random key such as jax.random.key(0), or your own innovations.")
        params = as_arrays(params)
        noise = jax.random.normal(key, (*shape, length), params.dtype)
    else:
        noise = as_series(innovations)
        if noise.shape[-1] != length or (shape and noise.shape[:-1] != tuple(shape)):
            raise InputError(
                f"innovations has shape {noise.shape}, but n={n} with burn_in={burn_in} needs "
                f"{(*(shape or noise.shape[:-1]), length)}."
            )
        params = as_arrays(params, noise)
    if method in _TRUNCATED:
        plain_arfima(params, f"method={method!r}")
    return _paths(params, noise.astype(params.dtype), method, truncation, int(burn_in))


@partial(jax.jit, static_argnames=("method", "truncation", "burn_in"))
def _paths(params: Process, noise: Array, method: str, truncation: int, burn_in: int) -> Array:
    sums, params = params.stationary_part()
    valid, params = or_white_noise(params)
    paths = (
        _EXACT[method](params, noise) if method in _EXACT else _TRUNCATED[method](params, noise, truncation)
    )
    paths = jax.lax.cond(sums > 0, lambda x: frac_diff(x, -sums), lambda x: x, paths[..., burn_in:])
    return jnp.where(valid, paths, jnp.nan)
