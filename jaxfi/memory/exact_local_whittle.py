"""Exact local Whittle estimation (Shimotsu and Phillips, 2005) and its two-step form (Shimotsu, 2010)."""

from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_choice, check_count
from jaxfi.errors import InputError
from jaxfi.memory.bandwidth import bandwidth, require_length
from jaxfi.memory.batching import map_series, standardize, unit_scale
from jaxfi.memory.local_whittle import WHITTLE_EXPONENT, exponential_slope, information_se, log_squared
from jaxfi.memory.newton import descend
from jaxfi.memory.periodogram import fourier_frequencies, log_ordinates, make_band, squared_dft
from jaxfi.memory.results import EstimateOfD, make_estimate
from jaxfi.memory.seasons import without_season
from jaxfi.process.arrays import as_series
from jaxfi.process.fractional import frac_diff

MeanRule = Literal["two-step", "sample", "first", "zero"]

BOUNDS = (-1.0, 2.2)
GRID_STEP = 0.2


def exact_local_whittle(
    x: ArrayLike,
    *,
    m: int | None = None,
    exponent: float | None = None,
    mean: MeanRule = "two-step",
    detrend: int = 0,
    bounds: tuple[float, float] = BOUNDS,
    period: float | None = None,
    upto: ArrayLike | None = None,
) -> EstimateOfD:
    """Local Whittle on the periodogram of (1 - B)^d (y - μ), which is valid for nonstationary d too.

    It minimises log mean(I_j(d)) - 2d mean(log λ_j). There is no estimate if that still falls at a bound.

    Args:
        y: One series, an array of them with time last, or a DataFrame with one in each column.
        m: The highest Fourier frequency to use.
        exponent: Sets m = floor(n^exponent) instead. With neither, the exponent is 0.65.
        mean: How to find μ. "two-step" moves from the sample mean to the first value as d goes from 1/2
            to 3/4, and starts from a tapered estimate; it suits -1/2 < d < 2. "sample" suits d < 1,
            "first" suits d > 0, and "zero" suits any d if μ is known to be 0.
        detrend: The degree of a polynomial trend to remove first.
        bounds: The range of d to search.
        period: The length of a fixed season to take out first, such as 12 or 365.25.
    """
    check_choice("mean", mean, ("two-step", "sample", "first", "zero"))
    if np.shape(bounds) != (2,) or not -np.inf < bounds[0] < bounds[1] < np.inf:
        raise InputError(f"bounds must be two finite numbers in rising order, not {bounds!r}.")
    if check_count("detrend", detrend) and mean == "zero":
        raise InputError("detrend removes the mean too, so it cannot go with mean='zero'. Drop one of them.")
    x = as_series(x)
    n = x.shape[-1] - (mean == "first")
    top = bandwidth(n, m, exponent, WHITTLE_EXPONENT)
    require_length(n, 4 * (detrend + 1), f"detrend={detrend}")
    regressor = log_squared(fourier_frequencies(n, top))

    def estimate(series: Array) -> tuple[Array, Array]:
        series = without_season(series, period)
        z = unit_scale(series) if mean == "zero" else remove_trend(standardize(series), detrend)
        if mean == "first":
            z = z[1:] - z[0]
        band = make_band(regressor, log_ordinates(z, top, period), upto=upto)

        def objective(d: Array) -> Array:
            level = first_value_share(d) * z[0] if mean == "two-step" else 0
            power = squared_dft(frac_diff(z - level, d), top)
            return jnp.log(jnp.sum(power, where=band.used)) - d * band.regressor_mean

        if mean == "two-step":
            start = tapered_local_whittle(z, top, upto)
        else:
            grid = jnp.linspace(*bounds, 2 + int((bounds[1] - bounds[0]) / GRID_STEP), dtype=z.dtype)
            start = grid[jnp.argmin(jax.lax.map(objective, grid))]
        return descend(objective, start + 0 * band.regressor_mean, bounds), information_se(band)

    return make_estimate(*map_series(estimate, x), top if upto is None else upto)


def first_value_share(d: Array) -> Array:
    """The weight of x_1 in μ. The sample mean is the better estimate below d = 1/2, and x_1 above 3/4."""
    return (1 - jnp.cos(4 * jnp.pi * jnp.clip(d, 0.5, 0.75))) / 2


def remove_trend(x: Array, degree: int) -> Array:
    """Residuals of a demeaned series from a polynomial in time, or NaN if nothing but rounding is left."""
    if degree == 0:
        return x
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(x)), degree)
    basis = jnp.asarray(np.linalg.qr(powers)[0], x.dtype)
    residuals = x - basis @ (x @ basis)
    return jnp.where(jnp.abs(residuals).max() > 100 * jnp.finfo(x.dtype).eps, residuals, jnp.nan)


def tapered_local_whittle(x: Array, m: int, upto: ArrayLike | None) -> Array:
    """The first step: local Whittle on tapered differences (Hurvich and Chen, 2000).

    It ignores a mean and a linear trend and stays consistent for nonstationary d.
    """
    n = len(x) - 1
    taper = 1 - jnp.exp(-2j * jnp.pi * (jnp.arange(n, dtype=x.dtype) + 0.5) / n)
    # The taper mixes frequencies j and j + 1, so each ordinate belongs halfway between them.
    regressor = log_squared(fourier_frequencies(n, m) + np.pi / n)
    log_power = jnp.log(squared_dft(taper * jnp.diff(x), m))
    return 1 + exponential_slope(log_power, make_band(regressor, log_power, upto=upto))
