"""The gaps and the white noise in a series, given all of it."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfi.numerics.convolution import short_filter
from jaxfi.numerics.polynomials import pad_to
from jaxfi.numerics.recursions import running_sum
from jaxfi.prediction.block_smoother import block_levels, smoothed
from jaxfi.prediction.conditioning import History, fill_gaps
from jaxfi.process.base import Process
from jaxfi.process.solvers.toeplitz import times_inverse


def smoothed_gaps(params: Process, history: History) -> tuple[Array, Array]:
    """The series with each gap at its conditional mean, and the gaps' variances in the order of their positions."""
    if levels := block_levels(params, history):
        found = smoothed(levels)
        return found.mean, params.sigma2 * found.variance[history.positions]
    filled, cov = fill_gaps(params, history)
    return filled.x, params.sigma2 * cov.diagonal()


def smoothed_signal(params: Process, history: History, noise: Array) -> tuple[Array, Array]:
    """The mean and the variance of the series less its noise, whose variance is `noise`, at each time.

    With D the differencing and W = D' Σ⁻¹ D, the noise has the mean noise W x and the variance noise - noise² diag W.
    """
    size, ratio, times = len(history.x), noise / params.sigma2, jnp.arange(len(history.x))
    if levels := block_levels(params, history):
        found = smoothed(levels, ratio)
        return found.mean, params.sigma2 * found.variance

    def undifferenced(solved: Array) -> Array:
        """D' times each row."""
        spread = jnp.roll(pad_to(solved, size + len(history.differences)), history.degree, axis=-1)
        return short_filter(history.differences, spread[..., ::-1])[..., ::-1][..., :size]

    if history.positions is not None:
        history, cov = fill_gaps(params, history)
    solved, first = history.solved(params)[0]
    # By Gohberg and Semencul's formula the diagonal is a running sum. It is the same from either end.
    mirror = jnp.where((times > 0) & (times < history.nobs), jnp.roll(first[::-1], history.nobs + 1), 0)
    squares = short_filter(history.differences, jnp.stack([first, mirror])) ** 2
    diagonal = (running_sum(squares[0] - squares[1]) / first[0])[
        jnp.minimum(times, history.length - 1 - times)
    ]
    mean = history.x - ratio * undifferenced(solved)
    if history.positions is None:
        return mean, noise * (1 - ratio * diagonal)

    def response(position: Array) -> Array:
        """The derivative of the smoothed mean in the value at a gap, which is itself uncertain."""
        impulse = history._replace(x=(times == position).astype(history.x.dtype))
        return impulse.x - ratio * undifferenced(
            times_inverse(first, impulse.stationary[None], history.counted)[0]
        )

    responses = lax.map(response, history.positions)
    return mean, noise * (1 - ratio * diagonal) + params.sigma2 * jnp.sum(
        responses * (cov @ responses), axis=0
    )
