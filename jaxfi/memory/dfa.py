"""Detrended fluctuation analysis (Peng and others, 1994)."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.checks import check_count
from jaxfi.errors import InputError
from jaxfi.memory.bandwidth import require_length
from jaxfi.memory.batching import map_series, standardize
from jaxfi.memory.dfa_theory import polynomial_basis, slope_law, slope_weights
from jaxfi.memory.results import EstimateOfD, make_estimate
from jaxfi.memory.seasons import without_season
from jaxfi.numerics.recursions import running_sum
from jaxfi.process.arrays import as_series

_SMALLEST, _SIZES, _MOST_SIZES, _HIGHEST_ORDER = 10, 12, 100, 6


def dfa(
    x: ArrayLike,
    *,
    order: int = 1,
    windows: Sequence[int] | None = None,
    corrected: bool | Literal["fgn"] = True,
    period: float | None = None,
) -> EstimateOfD:
    """Detrended fluctuation analysis. Its exponent, α = d + 1/2, is the result's `.hurst_of_noise`.

    The running sum is cut into windows that do not overlap, and a polynomial of degree `order` is fitted in each. F is
    the root mean square of what is left, and α is the slope of log F on the log of the window's size. The sizes are
    `windows`, by default twelve from 10 to n/4. `corrected` gives instead the d whose ARFIMA(0,d,0) has that slope on
    average, which removes the bias of small and of few windows; "fgn" takes fractional Gaussian noise for the model.
    The standard error is that model's. It is reliable for -1/2 < d < 1.3. `period` takes a fixed season out first.

    Examples:
        >>> print(f"{jaxfi.dfa(jaxfi.datasets.load('us_inflation')).hurst_of_noise:.2f}")
        1.01
    """
    if corrected not in (True, False, "fgn"):
        raise InputError(f"corrected must be True, False or 'fgn', not {corrected!r}.")
    x = without_season(as_series(x), period)
    n = x.shape[-1]
    sizes = window_sizes(n, order, windows)
    logs = map_series(lambda series: log_fluctuations(standardize(series), sizes, order), x)
    slope = logs @ jnp.asarray(slope_weights(sizes), x.dtype)
    grid, slopes, spreads = (
        part.astype(x.dtype) for part in slope_law(n, sizes, order, "fgn" if corrected == "fgn" else "arfima")
    )
    if not corrected:
        return make_estimate(slope - 0.5, jnp.interp(slope, slopes, spreads))
    d = jnp.where((slopes[0] < slope) & (slope < slopes[-1]), jnp.interp(slope, slopes, grid), jnp.nan)
    return make_estimate(d, jnp.interp(d, grid, spreads / np.gradient(slopes, grid)))


def window_sizes(n: int, order: int, windows: Sequence[int] | None) -> tuple[int, ...]:
    if check_count("order", order, least=1) > _HIGHEST_ORDER:
        raise InputError(f"order may be at most {_HIGHEST_ORDER}, not {order}.")
    if windows is None:
        smallest = max(_SMALLEST, 3 * (order + 1))
        require_length(n, 8 * smallest, "Fluctuation analysis")
        return tuple(sorted({round(size) for size in np.geomspace(smallest, n // 4, _SIZES)}))
    given = [
        int(size) if isinstance(size, float) and size.is_integer() else size
        for size in np.ravel(windows).tolist()
    ]
    sizes = sorted({check_count("Each size in windows", size, least=order + 3) for size in given})
    if not 2 <= len(sizes) <= _MOST_SIZES or sizes[-1] > n:
        raise InputError(
            f"windows must list from 2 to {_MOST_SIZES} different sizes, none above the series' length of {n}. "
            "Try [8, 16, 32, 64], or leave it out."
        )
    return tuple(sizes)


def log_fluctuations(x: Array, sizes: tuple[int, ...], order: int) -> Array:
    """log F at each size, for one series. NaN where the polynomials leave nothing but rounding."""
    profile = running_sum(x - x.mean())
    squares = jnp.stack([_mean_square(profile, size, order) for size in sizes])
    return jnp.where(
        squares > (100 * jnp.finfo(x.dtype).eps) ** 2 * jnp.mean(profile**2), jnp.log(squares) / 2, jnp.nan
    )


def _mean_square(profile: Array, size: int, order: int) -> Array:
    """Values after the last whole window are left out."""
    rows, basis = profile[: len(profile) // size * size].reshape(-1, size), polynomial_basis(size, order)
    product, basis = partial(jnp.matmul, precision="highest"), basis.astype(profile.dtype)
    return jnp.mean((rows - product(product(rows, basis), basis.T)) ** 2)
