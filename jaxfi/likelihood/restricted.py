"""The restricted likelihood, in which the regression is integrated out.

Integrating out a constant gives the likelihood of the first differences, and a linear trend that of the
second. So each d is evaluated on the fewest differences that make it stationary, and all agree.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.likelihood.exact import gaussian_loglik
from jaxfi.likelihood.masks import blanked, gaps_at, missing_positions
from jaxfi.likelihood.precision import nan_if_imprecise
from jaxfi.numerics.convolution import delay
from jaxfi.numerics.pytrees import AnyArray
from jaxfi.numerics.sweep import sweep
from jaxfi.process.arrays import as_series
from jaxfi.process.base import Process, as_arrays, or_white_noise
from jaxfi.process.solvers.base import Gram
from jaxfi.process.solvers.gaps import Gaps
from jaxfi.runtime.evaluate import is_traced
from jaxfi.runtime.settings import with_usual_promotion

FIRST_DIFFERENCED = 0.499
"""The variance has a pole at d = 1/2, whose cancellation costs the Hessian its digits just below it."""


@with_usual_promotion
def restricted_loglik(
    params: Process,
    x: ArrayLike,
    exog: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    *,
    max_gaps: int | None = None,
) -> Array:
    """The log-likelihood of x (..., n) with a constant and the regressors `exog` (k, n) integrated out.

    It is the objective of method="reml", with flat priors of unit density. It does not depend on the level of x,
    so d may reach 3/2. It is -inf for an invalid model, and NaN for traced regressors that are
    collinear. `mask`, `max_gaps` and the limits of float32 are as in `loglik`.

    Examples:
        >>> walk = jaxfi.restricted_loglik(jaxfi.Params(d=1.0), [5.0, 6.0, 4.0])
        >>> print(f"{walk:.3f} {jaxfi.loglik(jaxfi.Params(), [1.0, -2.0]):.3f}")
        -4.338 -4.338
    """
    x = as_series(x)
    params = as_arrays(params, x)
    x, rows = x.astype(params.dtype), as_rows("exog", exog, x.astype(params.dtype))
    if exog is not None and not is_traced(exog):
        known = np.nan_to_num(np.atleast_2d(np.asarray(exog, float)))
        known = np.vstack(
            [np.ones(x.shape[-1]), known / np.abs(known).max(axis=1, keepdims=True, initial=1e-300)]
        )
        if np.linalg.matrix_rank(known) < len(known):
            raise InputError(
                "exog is collinear, or repeats the constant that restricted_loglik adds. Drop a row."
            )
    return _restricted_loglik(params, x, rows, missing_positions(mask, x.shape, max_gaps, params))


def as_rows(name: str, given: ArrayLike | None, x: Array) -> Array:
    """Regressors (k, n) for the series x (..., n), in its precision."""
    n = x.shape[-1]
    rows = jnp.zeros((0, n), x.dtype) if given is None else jnp.atleast_2d(jnp.asarray(given, x.dtype))
    if rows.ndim != 2 or rows.shape[1] != n:
        raise InputError(f"{name} has shape {rows.shape}; it must be (regressors, {n}), with time last.")
    return rows


@jax.jit
def _restricted_loglik(params: Process, x: Array, exog: Array, positions: Array) -> Array:
    (valid, given), n, k = or_white_noise(params, highest_d=1.5), x.shape[-1], len(exog) + 1
    model = given.invertible(n)

    def of_series(series: Array, missing: Array) -> Array:
        columns = blanked(jnp.vstack([exog, series]), missing)
        count = n - jnp.sum(missing >= 0).astype(x.dtype)
        # The constant absorbs any level, which would only cost the Gram matrix its digits.
        centred = blanked(columns - columns.sum(axis=1, keepdims=True) / count, missing)
        columns = jnp.vstack([jnp.ones_like(series), centred])
        gram = restricted_gram(model, columns, jnp.int32(n), gaps_at(missing, x.dtype, room=1), most=1)
        swept, design_logdet = sweep(gram.products, k)
        inflations = jnp.abs(jnp.diag(swept * gram.products)[:k])
        value = gaussian_loglik(swept[k, k], gram.logdet + design_logdet, count - k, model.sigma2)
        value = jnp.where(jnp.all(inflations < 0.01 / jnp.finfo(x.dtype).eps), value, jnp.nan)
        return jnp.where(valid & jnp.isfinite(gram.logdet), value, -jnp.inf)

    stationary = given if (d := given.memory_at_zero) is None else given.differenced(differences_at(d, 1), 1)
    logliks = jnp.vectorize(of_series, signature="(n),(m)->()")(x, positions)
    return nan_if_imprecise(logliks, params, stationary, n)


def differences_at(d: AnyArray, most: int) -> AnyArray:
    """How many differences, of at most `most`, the restricted likelihood takes at this memory. In NumPy or JAX."""
    switch = FIRST_DIFFERENCED if d.dtype == np.float64 else 0.45
    return sum((d >= switch + whole for whole in range(most)), 0 * d)


def restricted_gram(process: Process, columns: Array, nobs: Array, gaps: Gaps | None, most: int) -> Gram:
    """The Gram matrix of columns that begin with `most` powers of time, after the differences that d calls for.

    Its determinants are those of the levels.
    """
    found = made_stationary(process, columns, nobs, gaps, most)
    gram = found.process.solver(columns.shape[-1], gaps=found.gaps).gram(
        found.columns, found.nobs, found.gaps
    )
    return Gram(gram.products + jnp.diag(found.pivots), gram.logdet)


class Stationary(NamedTuple):
    """A process and its columns after `whole` differences."""

    process: Process
    columns: Array
    nobs: Array
    gaps: Gaps | None
    whole: Array | int
    pivots: Array
    """For a power of time that a difference annihilated, the square of the constant that it was."""


def made_stationary(
    process: Process, columns: Array, nobs: Array, gaps: Gaps | None, most: int
) -> Stationary:
    """Take the differences that d calls for, of columns that begin with `most` powers of time."""
    pivots = jnp.zeros(len(columns), columns.dtype)
    if (d := process.memory_at_zero) is None or most == 0:
        return Stationary(process, columns, nobs, gaps, 0, pivots)
    whole = differences_at(d, most)
    for term in range(most):
        taken = whole > term
        pivots = pivots.at[term].set(jnp.where(taken, columns[term, 0] ** 2, 0))
        columns = jnp.where(taken, (delay(columns, -1) - columns).at[term].set(0), columns)
        nobs = nobs - taken
        if gaps is not None:
            longer = gaps.differences - delay(gaps.differences).at[0].set(1)
            gaps = gaps._replace(
                differences=jnp.where(taken, longer, gaps.differences), lost=gaps.lost + taken
            )
    return Stationary(process.differenced(whole, most), columns, nobs, gaps, whole, pivots)
