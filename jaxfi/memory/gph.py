"""The log-periodogram regression of Geweke and Porter-Hudak (1983)."""

from typing import Literal

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_choice, check_count
from jaxfi.errors import InputError
from jaxfi.memory.bandwidth import FEWEST_ORDINATES, bandwidth, power_bandwidth, require_length
from jaxfi.memory.batching import map_series, standardize
from jaxfi.memory.forecast_error import AR_LAGS, forecast_mse
from jaxfi.memory.periodogram import fourier_frequencies, log_difference_gain, log_ordinates, make_band
from jaxfi.memory.results import EstimateOfD, make_estimate
from jaxfi.memory.seasons import without_season
from jaxfi.process.arrays import as_series

LOG_ORDINATE_VARIANCE = np.pi**2 / 6
CANDIDATE_EXPONENTS = (0.4, 0.8)


def gph(
    x: ArrayLike,
    *,
    m: int | Literal["forecast"] | None = None,
    exponent: float | None = None,
    trim: int = 0,
    se: Literal["asymptotic", "residual"] = "asymptotic",
    diff: int = 0,
    horizon: int = 20,
    period: float | None = None,
    upto: ArrayLike | None = None,
) -> EstimateOfD:
    """Geweke and Porter-Hudak's regression of log I(λ_j) on log(4 sin²(λ_j/2)), for j = trim+1..m.

    Least squares of log I_j = c - d log(4 sin²(λ_j/2)) + error, as in section 3 of their 1983 paper.

    Args:
        y: One series, an array of them with time last, or a DataFrame with one in each column.
        m: The highest Fourier frequency to use. "forecast" takes the m between n^0.4 and n^0.8 whose d
            gives the least in-sample forecast error, as in section 5 of their paper.
        exponent: Sets m = floor(n^exponent) instead. With neither, the exponent is 0.5.
        trim: How many of the lowest frequencies to leave out.
        se: "asymptotic" takes the error variance to be π²/6, and "residual" estimates it.
        diff: Whole differences to take first. They are added back, so d and the forecast errors are
            those of `y` itself.
        horizon: How many steps ahead m="forecast" looks.
        period: The length of a fixed season to take out first, such as 12 or 365.25.

    Examples:
        >>> jaxfi.gph(jaxfi.datasets.load("nile_flow"))
        Geweke and Porter-Hudak, n = 100: d = 0.3896, se = 0.2936, m = 10
        * A shift in level seems likely, and would pass for long memory. jaxfi.find_breaks weighs both.
    """
    check_choice("se", se, ("asymptotic", "residual"))
    x = jnp.diff(as_series(x), n=check_count("diff", diff))
    n = x.shape[-1]
    by_forecast = isinstance(m, str)
    if by_forecast:
        check_choice("A bandwidth m that is not a number", m, ("forecast",))
        require_length(n, 2 * AR_LAGS + check_count("horizon", horizon, least=1), "m='forecast'")
        if exponent is not None:
            raise InputError("Give m='forecast' or an exponent, not both.")
        m = min(power_bandwidth(n, CANDIDATE_EXPONENTS[1]), n // 2)
    top = bandwidth(n, m, exponent, 0.5, trim)
    regressor = log_difference_gain(fourier_frequencies(n, top))

    def estimate(series: Array) -> EstimateOfD:
        series = without_season(series, period)
        response = log_ordinates(series, top, period)
        last = top if upto is None else upto
        if by_forecast:
            lowest = min(max(power_bandwidth(n, CANDIDATE_EXPONENTS[0]), trim + FEWEST_ORDINATES), top)
            slopes = running_slopes(jnp.asarray(regressor[trim:], x.dtype), response[trim:])
            errors = forecast_mse(standardize(series), -slopes[lowest - trim - 1 :], horizon, diff)
            last = lowest + jnp.argmin(jnp.nan_to_num(errors, nan=jnp.inf))
        band = make_band(regressor, response, trim, last)
        slope = band.slope(response)
        residuals = band.center(response) - slope * band.regressor
        variance = (
            LOG_ORDINATE_VARIANCE
            if se == "asymptotic"
            else jnp.sum(residuals**2) / (band.used.sum().astype(x.dtype) - 2)
        )
        return make_estimate(diff - slope, jnp.sqrt(variance / band.spread()), last)

    return map_series(estimate, x)


def running_slopes(u: Array, y: Array) -> Array:
    """The slope of y on u over their first 1, 2, 3, ... values, without those where y is NaN."""
    u, y = u - u[0], y - jnp.nanmean(y)
    terms = jnp.where(jnp.isnan(y)[None], 0, jnp.stack([jnp.ones_like(y), u, y, u * u, u * y]))
    size, sum_u, sum_y, sum_uu, sum_uy = jnp.cumsum(terms, axis=-1)
    return (size * sum_uy - sum_u * sum_y) / (size * sum_uu - sum_u**2)
