"""What the estimators and tests of d return, and the p-value rule that they share."""

from typing import Literal, NamedTuple, get_args

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr
from jax.typing import ArrayLike

from jaxfi.checks import check_choice

Alternative = Literal["two-sided", "greater", "less"]
ALTERNATIVES = get_args(Alternative)


class EstimateOfD(NamedTuple):
    """An estimate of d for each series. Data that cannot be used gives NaN in `d` and `se`."""

    d: Array
    se: Array
    m: Array  # the highest Fourier frequency used, or 0 for a time-domain estimator


class Statistic(NamedTuple):
    """A test of each series. Data that cannot be used gives NaN in both fields."""

    statistic: Array
    pvalue: Array


def make_estimate(d: Array, se: ArrayLike, m: ArrayLike = 0) -> EstimateOfD:
    """Give every field the shape of `d`, and withhold the standard error of a failed estimate."""
    se = jnp.where(jnp.isfinite(d), jnp.asarray(se, d.dtype), jnp.nan)
    return EstimateOfD(d, se, jnp.broadcast_to(jnp.asarray(m, jnp.int32), d.shape))


def tail_pvalue(below: Array, above: Array, alternative: Alternative) -> Array:
    """The p-value from the null probabilities of a smaller and of a larger statistic."""
    check_choice("alternative", alternative, ALTERNATIVES)
    if alternative == "two-sided":
        return jnp.minimum(2 * jnp.minimum(below, above), 1)
    return above if alternative == "greater" else below


def z_test(z: Array, alternative: Alternative) -> Statistic:
    """The test whose statistic `z` is standard normal under the null."""
    return Statistic(z, tail_pvalue(ndtr(z), ndtr(-z), alternative))
