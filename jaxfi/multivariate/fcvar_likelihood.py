"""The fractionally cointegrated VAR of Johansen and Nielsen (2012), with X = data - mu and L = 1 - (1 - B)^b:

    (1 - B)^d X = alpha (beta' (1 - B)^(d-b) L X + rho' (1 - B)^(d-b) L 1) + Σ gamma_i (1 - B)^d L^i X + e

X is zero before the sample. Given d, b and mu this is a reduced-rank regression.
"""

import itertools
import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.multivariate.search import in_range
from jaxfi.numerics import linalg
from jaxfi.numerics.convolution import convolve
from jaxfi.numerics.sweep import sweep
from jaxfi.process.fractional import fractional_weights

ORDER_LIMITS = 0.01, 2.0


class Layout(NamedTuple):
    """Where the parameters lie. alpha and beta have room for full rank, so that all ranks share a program."""

    series: int
    lags: int
    has_rho: bool
    """Whether beta has a last row for the restricted constant."""

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        count = self.series
        return {
            "orders": (2,),
            "mu": (count,),
            "alpha": (count, count),
            "beta": (count + self.has_rho, count),
            "gamma": (self.lags, count, count),
        }

    @property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes.values()))

    def split(self, vector: Any) -> dict[str, Any]:
        ends = list(itertools.accumulate(map(math.prod, self.shapes.values())))
        pieces = zip(self.shapes.items(), [0, *ends], ends, strict=False)
        return {name: vector[start:end].reshape(shape) for (name, shape), start, end in pieces}

    @property
    def places(self) -> dict[str, np.ndarray]:
        return self.split(np.arange(self.size))


def filters(d: Array, b: Array, *, lags: int, n: int) -> Array:
    """The weights of (1 - B)^d, of (1 - B)^(d-b) L, and of (1 - B)^d L^i for each lag i."""
    own, of_b, lower = (fractional_weights(order, n) for order in (d, b, d - b))
    rows = [own]
    for _ in range(lags):
        rows.append(convolve(-of_b.at[0].set(0), rows[-1]))
    return jnp.stack([own, lower - own, *rows[1:]])


def fcvar_loss(
    layout: Layout, x: Array, y: Array, used: Array, ranks: Array, concentrates: Array
) -> tuple[Array, Array]:
    """Minus the log-likelihood of the `used` rows of y; and the parameters, followed by the errors' covariances.

    `ranks` marks the relations. `concentrates` says whether alpha and beta, and whether gamma, are replaced by
    their best values. The loss is stationary in those, so they need no derivative.
    """
    given, count, nobs = layout.split(x), layout.series, used.sum()
    orders = in_range(given["orders"], ORDER_LIMITS)
    weights = filters(orders[0], orders[1], lags=layout.lags, n=len(y))
    left, levels, *lagged = convolve(weights[:, None], (y - given["mu"]).T)
    rows = jnp.concatenate([*lagged, levels, jnp.cumsum(weights[1])[None][: layout.has_rho], left]) * used
    short = layout.lags * count
    moments = lax.stop_gradient(rows @ rows.T)
    moments = sweep(moments, short)[0] if short else moments
    best = _reduced_rank(moments[short:, short:], count)
    alpha, beta = (
        jnp.where(concentrates[0], part, given[name]) * ranks
        for part, name in zip(best, ("alpha", "beta"), strict=True)
    )
    long_run = jnp.hstack([-alpha @ beta.T, jnp.eye(count)])
    gamma = lax.stop_gradient(long_run @ moments[short:, :short])
    gamma = jnp.where(concentrates[1], gamma, given["gamma"].swapaxes(0, 1).reshape(count, short))
    errors = jnp.hstack([-gamma, long_run]) @ rows
    cov = errors @ errors.T / nobs
    value = nobs * (count * (1 + np.log(2 * np.pi)) + sweep(cov, count)[1]) / 2
    gamma = gamma.reshape(count, layout.lags, count).swapaxes(0, 1)
    parts = orders, given["mu"], alpha, beta, gamma, cov[np.tril_indices(count)]
    return value, jnp.concatenate([part.ravel() for part in parts])


def _reduced_rank(moments: Array, count: int) -> tuple[Array, Array]:
    """alpha and beta, strongest relation first, from the moments of the levels and then the left-hand sides."""
    whitener, cross = linalg.inverse_factor(moments[:-count, :-count]), moments[-count:, :-count]
    correlations = linalg.inverse_factor(moments[-count:, -count:]) @ cross @ whitener.T
    beta = whitener.T @ linalg.eigh(correlations.T @ correlations)[1][:, ::-1][:, :count]
    return cross @ beta, beta
