"""Gaps, signals, forecasts and paths from the block filter's smoother, to which the future is one more gap."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfi.numerics import linalg
from jaxfi.numerics.polynomials import pad_to
from jaxfi.prediction.conditioning import History
from jaxfi.process.base import Process
from jaxfi.process.solvers.block_solver import Levels
from jaxfi.process.solvers.blocks import BLOCK, Step, joined


class Smoothed(NamedTuple):
    """The series at each time, given all that was observed. Variances are over sigma2."""

    mean: Array
    variance: Array
    from_start: Array
    """The errors that the unknown starting values cause, as weights on independent unit shocks."""
    covariances: Array
    """The `State.cov` of the filter before each block."""


def block_levels(params: Process, history: History, steps: int = 0) -> Levels | None:
    """The history and so many unobserved steps, if the block filter is its solver."""
    if history.gaps is None or not params.needs_blocks(len(history.x), False, history.gaps):
        return None
    x = pad_to(history.x, len(history.x) + (steps and steps + 2 * BLOCK))
    levels = params.block_solver(len(x)).levels(x[None], history.nobs, history.gaps)
    return levels._replace(columns=levels.columns.at[-1].set(x))


def smoothed(levels: Levels, noise: Array | float = 0.0) -> Smoothed:
    """The smoothed series, or with `noise` the smoothed signal under white noise of that variance."""
    system, rows, size = levels.system, levels.system.rows, len(levels.seen)
    states, products, _ = system.forwards(levels.blocks, lambda state, _: state)

    def report(step: Step, score: Array, information: Array) -> tuple[Array, Array]:
        cov = step.cov[:rows] - noise * jnp.eye(rows, len(step.cov), dtype=score.dtype)
        return step.mean[:rows] + cov @ score, jnp.diag(cov) - jnp.sum(cov @ information * cov, axis=1)

    means, variance = (joined(part, size) for part in system.backwards(levels.blocks, states, report))
    if len(levels.idle) == 0:
        return Smoothed(means[0], variance, means[:0].T, states.cov)
    whitener = linalg.inverse_factor(products[:-1, :-1] + jnp.diag(levels.idle))
    from_start = (whitener @ (levels.columns - means)[:-1]).T
    mean = means[-1] + from_start @ (whitener @ products[:-1, -1])
    return Smoothed(mean, variance + jnp.sum(from_start**2, axis=1), from_start, states.cov)


def with_future_seen(levels: Levels, length: Array) -> Levels:
    return levels._replace(seen=levels.seen | (jnp.arange(len(levels.seen)) >= length))


def future_errors(levels: Levels, covariances: Array, length: Array, shocks: Array) -> Array:
    """The forecast errors (paths, steps) of these unit shocks. Only the blocks from the history's last are run."""
    rows, steps, blocks = levels.system.rows, shocks.shape[1], with_future_seen(levels, length).blocks
    first, count = length // rows, min(steps // rows + 2, len(blocks.seen))
    blocks = jax.tree.map(lambda leaf: lax.dynamic_slice_in_dim(leaf, first, count), blocks)
    placed = jnp.roll(pad_to(shocks, count * rows), length - first * rows, axis=1)
    errors = levels.system.colored(
        blocks._replace(values=placed.T.reshape(count, rows, -1)), covariances[first]
    )
    return lax.dynamic_slice_in_dim(joined(errors, count * rows), length - first * rows, steps, axis=1)
