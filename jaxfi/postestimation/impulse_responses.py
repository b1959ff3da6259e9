"""A fitted series' response to one shock, and the band around it."""

from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.fitting.panels.differences_and_gaps import difference_acvf, difference_coefficients, integrate
from jaxfi.fitting.panels.panel_fit import PanelFit, forecast_draws
from jaxfi.parts.distributions.normal import Normal
from jaxfi.postestimation.demeaning import padded_steps
from jaxfi.postestimation.residuals_and_paths import FittedSeries
from jaxfi.process.base import Process, as_arrays
from jaxfi.runtime.evaluate import evaluate

_NUDGE = 1e-3
"""The step of the central differences, in standard errors of each parameter."""


def impulse_responses(series: FittedSeries, steps: int, cumulative: bool) -> np.ndarray:
    """The impulse responses at lags 0..steps."""
    return _responses(series, series.point.vector, steps, cumulative)[0]


def response_band(series: FittedSeries, responses: np.ndarray, cumulative: bool, alpha: float) -> np.ndarray:
    """The lower and upper limits at each lag."""
    spec, fit, steps = series.spec, series.fit, len(responses) - 1
    if fit.has_posterior:
        # Responses take a hundred times as long in a family that is not a filter, so it uses fewer draws.
        draws = fit.draws[0] if spec.family.is_filter else fit.draws[0, : forecast_draws(len(fit.draws[0]))]
        return np.quantile(_responses(series, draws, steps, cumulative), [alpha / 2, 1 - alpha / 2], axis=0)
    matters = np.arange(spec.size) >= spec.mean_size
    matters &= np.arange(spec.size) < spec.scale_index + spec.family.is_sum
    return delta_band(
        lambda vectors: _responses(series, vectors, steps, cumulative), responses, fit, matters, alpha
    )


def delta_band(
    function: Callable[[np.ndarray], np.ndarray],
    values: np.ndarray,
    fit: PanelFit,
    matters: np.ndarray,
    alpha: float,
) -> np.ndarray:
    """The limits of the `values` that `function` gives at the estimates. It takes and returns a row for each point."""
    if np.isnan(fit.cov[0][np.ix_(matters, matters)]).any():
        raise InputError(
            "The fit has no standard errors, so it has no band. Leave alpha out, or try lower orders."
        )
    if not (moved := matters & np.isfinite(fit.se[0])).any():
        return np.array([values, values])
    nudges = _NUDGE * np.diag(np.nan_to_num(fit.se[0]))[moved]
    above, below = np.split(function(fit.vector + np.vstack([nudges, -nudges])), 2)
    slopes = (above - below) / (2 * nudges[:, moved].diagonal()[:, None])
    variances = np.sum(slopes * (fit.cov[0][np.ix_(moved, moved)] @ slopes), axis=0)
    return np.array(Normal().interval(values, np.sqrt(variances.clip(min=0)), alpha))


def _responses(series: FittedSeries, vectors: np.ndarray, steps: int, cumulative: bool) -> np.ndarray:
    """A row for each parameter vector."""
    spec, diff = series.spec, int(series.fit.diff[0])
    lags = spec.difference_lags(diff)
    acvf = np.tile(difference_acvf(difference_coefficients(lags)), (len(vectors), 1)) if lags else None
    processes = jax.tree.map(np.asarray, spec.params(vectors - diff * spec.mask("d"), acvf))
    found, lags = evaluate(_weights, processes, n=padded_steps(steps + 1)), lags + [1] * cumulative
    return integrate(found[:, : steps + 1], lags)[:, sum(lags) :]


def _weights(processes: Process, n: int) -> Array:
    return jax.lax.map(lambda process: as_arrays(process).weights(n, inverse=False), processes)
