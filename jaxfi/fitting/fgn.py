"""The Hurst exponent of fractional Gaussian noise, by exact and by Whittle likelihood."""

from functools import partial
from typing import Any, Literal

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_choice
from jaxfi.fitting.estimate import estimate
from jaxfi.memory.bandwidth import require_length
from jaxfi.memory.batching import map_series, standardize
from jaxfi.memory.newton import derivative, descend
from jaxfi.memory.periodogram import fourier_frequencies, log_ordinates, squared_dft
from jaxfi.memory.results import EstimateOfD, make_estimate
from jaxfi.memory.seasons import without_season
from jaxfi.parts.families.fgn import FGN
from jaxfi.process.arrays import as_series
from jaxfi.process.fgn import fgn_spectral_density

HURST_BOUNDS = (0.0001, 0.9999)


def fit_fgn(
    x: ArrayLike, *, method: Literal["exact", "whittle"] = "exact", period: float | None = None
) -> EstimateOfD:
    """Fit fractional Gaussian noise with an unknown mean and variance. H is the result's `.hurst`.

    "exact" maximises the Gaussian likelihood in O(n²), and "whittle" its approximation in O(n log n).
    For a fractional Brownian path, pass its differences. The standard error comes from the curvature,
    and there is no estimate where the likelihood is still rising at H = 0 or H = 1. The result has `get_forecast`.
    `jaxfi.Model(y, jaxfi.FGN())` is the same model, with gaps, regressors and all the other options.
    `period` takes a fixed season out first.
    """
    check_choice("method", method, ("exact", "whittle"))
    x = without_season(as_series(x), period)
    n = x.shape[-1]
    require_length(n, 16, "Fitting fractional Gaussian noise")
    m = (n - 1) // 2

    def exact(series: Array) -> EstimateOfD:
        found: Any = estimate(standardize(series), process=FGN(), search="single")
        hurst = jnp.where(found.converged & ~found.boundary, found.params["hurst"], jnp.nan)
        return make_estimate(hurst - 0.5, found.se["hurst"])

    def whittle(series: Array) -> EstimateOfD:
        z = standardize(series)
        objective = partial(
            whittle_objective, squared_dft(z, m), jnp.isfinite(log_ordinates(z, m, period)), n
        )
        hurst = descend(objective, moment_estimate(z), HURST_BOUNDS)
        return make_estimate(hurst - 0.5, derivative(derivative(objective))(hurst) ** -0.5, m)

    return map_series(exact if method == "exact" else whittle, x)


def moment_estimate(x: Array) -> Array:
    """The H whose first autocorrelation, 2^(2H-1) - 1, is that of the demeaned `x`, kept off the bounds."""
    return jnp.clip((1 + jnp.log2(1 + x[1:] @ x[:-1] / (x @ x))) / 2, 0.05, 0.95)


def whittle_objective(power: Array, used: Array, n: int, hurst: Array) -> Array:
    """(n/2) log Σ I_j/f_j + Σ log f_j over the `used` λ_j between 0 and π, with f the spectrum for unit variance.

    This is minus Whittle's log-likelihood at the best variance, up to a constant.
    """
    density = fgn_spectral_density(hurst, jnp.asarray(fourier_frequencies(n, len(power)), power.dtype))
    terms = n / 2 - jnp.sum(~used).astype(power.dtype)
    return terms * jnp.log(jnp.sum(power / density, where=used)) + jnp.sum(jnp.log(density), where=used)
