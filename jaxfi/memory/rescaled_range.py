"""Hurst's rescaled range."""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.memory.bandwidth import require_length
from jaxfi.memory.batching import map_series, standardize
from jaxfi.memory.results import EstimateOfD, make_estimate
from jaxfi.memory.seasons import without_season
from jaxfi.numerics.recursions import running_sum
from jaxfi.process.arrays import as_series

SMALLEST_BLOCK = 8
BLOCK_SIZES = 10


def rescaled_range(x: ArrayLike, *, corrected: bool = True, period: float | None = None) -> EstimateOfD:
    """Hurst's exponent H = d + 1/2: the slope of log R/S on the log of the block size, from 8 to n/2.

    R/S is averaged over the blocks of each of ten sizes. `corrected` divides it by Anis and Lloyd's mean
    under white noise, which otherwise gives H near 0.56 at n = 1,000.
    The estimate is biased towards d = 0, and the standard error is that under white noise.
    `period` takes a fixed season out first.
    """
    x = as_series(x)
    n = x.shape[-1]
    require_length(n, 6 * SMALLEST_BLOCK, "The rescaled range")
    x = standardize(without_season(x, period))
    sizes = block_sizes(n)
    observed = map_series(lambda one: jax.lax.map(partial(mean_rescaled_range, one), np.array(sizes)), x)
    expected = np.array([anis_lloyd(size) if corrected else math.sqrt(size) for size in sizes])
    u = np.log(sizes) - np.log(sizes).mean()
    d = jnp.log(observed) @ jnp.asarray(u / (u @ u), x.dtype) - float(np.log(expected) @ u / (u @ u))
    return make_estimate(d, white_noise_se(n))


def block_sizes(n: int) -> list[int]:
    return [round(size) for size in np.geomspace(SMALLEST_BLOCK, n // 2, BLOCK_SIZES)]


def mean_rescaled_range(x: Array, size: Array) -> Array:
    """The mean R/S of consecutive blocks of one series. A constant block has no R/S and is left out.

    R is the range of the partial sums of deviations from the block's mean, and S their root mean square.
    """
    most = len(x) // SMALLEST_BLOCK + 1
    block = jnp.arange(len(x)) // size

    def by_block(reduce: Callable[..., Array], values: Array) -> Array:
        return reduce(values, block, most, indices_are_sorted=True)

    x = x - x[block * size]
    deviations = x - by_block(jax.ops.segment_sum, x)[block] / size
    variance = by_block(jax.ops.segment_sum, deviations**2) / size
    usable = (jnp.arange(most) < len(x) // size) & (variance != 0)
    # Each block's deviations sum to zero, so one running sum restarts itself in every block.
    sums = running_sum(deviations)
    ranges = jnp.where(usable, by_block(jax.ops.segment_max, sums) - by_block(jax.ops.segment_min, sums), 0)
    return jnp.mean(ranges / jnp.sqrt(jnp.where(usable, variance, 1)), where=usable)


def anis_lloyd(n: int) -> float:
    """The mean R/S of n independent normals: Γ((n-1)/2) / (√π Γ(n/2)) Σ_{i<n} √((n-i)/i)."""
    i = np.arange(1, n)
    ratio = math.exp(math.lgamma((n - 1) / 2) - math.lgamma(n / 2))
    return ratio / math.sqrt(math.pi) * float(np.sqrt((n - i) / i).sum())


def white_noise_se(n: int) -> float:
    """The spread of the estimate under Gaussian white noise.

    No theory gives it. This curve is within 4% of simulations for n from 48 to 200,000.
    """
    return 0.466 * math.log(n / 6) ** -1.595
