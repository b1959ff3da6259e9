"""The exact Gaussian likelihood of any process, and its one-step errors, with or without gaps."""

from functools import partial
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.likelihood.masks import blanked, gaps_at, missing_positions
from jaxfi.likelihood.precision import nan_if_imprecise
from jaxfi.process.arrays import as_series
from jaxfi.process.base import Process, as_arrays, or_white_noise
from jaxfi.process.solvers.gaps import Gaps
from jaxfi.process.solvers.levinson import LevinsonSolver
from jaxfi.process.tabulated import tabulated
from jaxfi.runtime.settings import with_usual_promotion


class Innovations(NamedTuple):
    """The errors of predicting each value from all before it, and their variances."""

    errors: Array
    variances: Array


def gaussian_loglik(squares: Array, logdet: Array, nobs: Array | int, sigma2: Array) -> Array:
    """The log-density of `nobs` values with covariance sigma2 Σ, from x' Σ⁻¹ x and log det Σ."""
    return -0.5 * (nobs * jnp.log(2 * jnp.pi * sigma2) + logdet + squares / sigma2)


@with_usual_promotion
def loglik(
    params: Process,
    x: ArrayLike,
    engine: Literal["fft", "levinson"] = "fft",
    *,
    mask: ArrayLike | None = None,
    max_gaps: int | None = None,
) -> Array:
    """The exact Gaussian log-likelihood of zero-mean x (..., n); -inf if the model is not stationary.

    `engine="fft"` takes the cheapest solver: for ARFIMA that is O(r n log n) for a longest lag r.
    `engine="levinson"` takes O(n²) and shares none of its algebra. In float32 the result is NaN if roots near the
    unit circle leave it too few digits.

    `mask` (..., n) is True where a value is observed. The others may be NaN, and are integrated out. Fractional and
    tempered noise, with ARMA factors and in sums, take any mask in O(n). For other processes m gaps add O(m³). If the
    mask is traced, m is `max_gaps`, or else n; a series with more gets NaN.

    Examples:
        >>> print(f"{jaxfi.loglik(jaxfi.Params(d=0.3), [1.0, 0.5, -0.2]):.3f}")
        -3.479
    """
    if engine not in ("fft", "levinson"):
        raise InputError(f"engine must be 'fft' or 'levinson', not {engine!r}.")
    x = as_series(x)
    params = as_arrays(params, x)
    positions = missing_positions(mask, x.shape, max_gaps, params if engine == "fft" else None)
    return loglik_with_gaps(params, x.astype(params.dtype), positions, by_levinson=engine == "levinson")


@with_usual_promotion
def toeplitz_loglik(
    acvf: ArrayLike, x: ArrayLike, *, mask: ArrayLike | None = None, max_gaps: int | None = None
) -> Array:
    """The log-density of zero-mean x (..., n) with autocovariances `acvf` from lag 0, in O(n²).

    Its gradient adds only FFTs. It is -inf if the autocovariances are not positive definite. `mask` and `max_gaps`
    are as in `loglik`.
    """
    n = as_series(x).shape[-1]
    return loglik(tabulated(acvf, n, f"a series of {n} values needs"), x, mask=mask, max_gaps=max_gaps)


@partial(jax.jit, static_argnames="by_levinson")
def loglik_with_gaps(params: Process, x: Array, positions: Array, by_levinson: bool = False) -> Array:
    """`loglik` for checked arguments. `positions` are those of `missing_positions`."""
    (valid, given), n = or_white_noise(params), x.shape[-1]
    model = given if by_levinson else given.invertible(n)
    solver = LevinsonSolver(model.unit_acvf(n)) if by_levinson else model.solver(n, gaps=_room(positions, x))

    def of_series(series: Array, missing: Array) -> Array:
        gram = solver.gram(blanked(series, missing)[None], n, gaps_at(missing, x.dtype))
        count = n - jnp.sum(missing >= 0).astype(x.dtype)
        value = gaussian_loglik(gram.products[0, 0], gram.logdet, count, model.sigma2)
        return jnp.where(valid & jnp.isfinite(gram.logdet), value, -jnp.inf)

    return nan_if_imprecise(jnp.vectorize(of_series, signature="(n),(m)->()")(x, positions), params, given, n)


@with_usual_promotion
def innovations(
    params: Process, x: ArrayLike, *, mask: ArrayLike | None = None, max_gaps: int | None = None
) -> Innovations:
    """The exact one-step errors of zero-mean x (..., n) and their variances (n,). For ARFIMA they take O(n log n).

    With a `mask`, as in `loglik`, each value is predicted from those observed before it. Both results then have the
    shape of x, and are NaN at the gaps.
    """
    x = as_series(x)
    params = as_arrays(params, x)
    return _innovations(params, x.astype(params.dtype), missing_positions(mask, x.shape, max_gaps, params))


@jax.jit
def _innovations(params: Process, x: Array, positions: Array) -> Innovations:
    (valid, params), n = or_white_noise(params), x.shape[-1]
    params = params.invertible(n)
    solver = params.solver(n, one_step=True, gaps=_room(positions, x))

    def of_rows(rows: Array, missing: Array) -> tuple[Array, Array]:
        found = solver.standardize(blanked(rows, missing).reshape(-1, n), gaps_at(missing, x.dtype))
        variances = jnp.where(valid & found.observed, found.variances, jnp.nan)
        errors = found.errors.reshape(rows.shape) * jnp.sqrt(found.variances)
        return jnp.where(valid & found.observed, errors, jnp.nan), params.sigma2 * variances

    if positions.shape[-1] == 0:
        return Innovations(*of_rows(x, positions))
    return Innovations(*jnp.vectorize(of_rows, signature="(n),(m)->(n),(n)")(x, positions))


def _room(positions: Array, x: Array) -> Gaps | None:
    """Gaps with as many slots as each series has, which is all that the choice of a solver depends on."""
    return gaps_at(jnp.zeros(positions.shape[-1], positions.dtype), x.dtype)
