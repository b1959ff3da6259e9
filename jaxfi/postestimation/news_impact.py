"""Engle and Ng's news impact curve: the next variance against the latest shock."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.postestimation.residuals_and_paths import FittedSeries
from jaxfi.runtime.evaluate import evaluate

_DEVIATIONS = np.linspace(-4, 4, 161)


def news_impact(series: FittedSeries, shocks: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The shocks, by default within four standard deviations, and the variance that follows each."""
    equation, steps = series.spec.variance, series.one_step
    if not equation.has_memory:
        raise InputError(
            "Shocks do not move this model's variance. Give it one such as volatility=jaxfi.GJR(1, 1)."
        )
    past = series.stationary() if equation.follows_series else steps.standardized * np.sqrt(steps.levels)
    shocks = np.sqrt(series.error_variance) * _DEVIATIONS if shocks is None else shocks
    c: Any = series.spec.volatility(series.point.vector[0])
    return shocks, evaluate(_impact, c, past, steps.levels, shocks)


def _impact(c: Volatility, past: Array, variances: Array, shocks: Array) -> Array:
    """All else is at its mean over the sample: the level now, and the next level less what this news adds to it."""
    equation = c.equation()
    levels, weights = equation.level_of(c, variances), equation.response(c, 1).weights(1)
    rest = jnp.mean(levels[1:] - jnp.sum(weights * equation.news(c, past, levels), axis=0)[:-1])
    return equation.variance_of(c, rest + jnp.sum(weights * equation.news(c, shocks, levels.mean()), axis=0))
