"""Exact finite-sample forecasts from the whole history, in O(n log n + steps²).

The mean is the future's covariance with the past times Σ⁻¹x. The errors are combinations of future
innovations, whose weights are the next columns of Σ's Cholesky factor. Schur's recursion gives those
one at a time from the last Levinson predictor, which is the first column of Σ⁻¹.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfi.likelihood.gaps import solve, with_impulse
from jaxfi.parts.variance.base import Volatility, for_paths
from jaxfi.parts.variance.garch import VolatilityParams
from jaxfi.prediction.conditioning import History, fill_gaps, variance_state
from jaxfi.prediction.volatility import unit_shocks
from jaxfi.process.autocovariance import unit_acvf
from jaxfi.process.convolution import convolve, delay, short_filter
from jaxfi.process.invertibility import with_invertible_ma
from jaxfi.process.params import Params, as_arrays, as_series, check_length, or_white_noise
from jaxfi.process.recursions import recursive_filter
from jaxfi.runtime.settings import with_usual_promotion


class Forecast(NamedTuple):
    """For each step ahead."""

    mean: Array
    variance: Array
    """The variance of the forecast's error."""
    shock_variance: Array
    """The expected variance of that step's own shock: sigma2, or the forecast of h."""


class _Outlook(NamedTuple):
    """The future, given the past."""

    mean: Array
    stationary_mean: Array
    generators: tuple[Array, Array]
    gap_weights: Array
    """(steps, gaps): the errors that the gaps cause, as weights on independent unit shocks."""
    state: Any
    """Of the variance equation."""


@with_usual_promotion
def forecast(params: Params, x: ArrayLike, steps: int) -> Forecast:
    """The best linear forecasts of zero-mean x (..., n), 1..steps ahead.

    They are NaN if the model is not stationary.

    Examples:
        >>> print(jaxfi.forecast(jaxfi.Params(ar=[0.5]), [0.0, 2.0], 2).mean.round(3))
        [1.  0.5]
    """
    x = as_series(x)
    params = as_arrays(params, x)
    return _forecast(params, x.astype(params.d.dtype), check_length(steps, "steps"))


@partial(jax.jit, static_argnums=2)
def _forecast(params: Params, x: Array, steps: int) -> Forecast:
    valid, params = or_white_noise(params)
    invertible, none = with_invertible_ma(params, x.shape[-1]), jnp.zeros(0, x.dtype)
    volatility = VolatilityParams(invertible.sigma2, none, none)

    def of_series(series: Array) -> tuple[Array, ...]:
        history = History(series, jnp.int32(len(series)), none)
        return forecast_moments(invertible, volatility, history, steps)[:2]

    mean, variance = jnp.vectorize(of_series, signature="(n)->(h),(h)")(x)
    parts = mean, variance, jnp.full_like(mean, params.sigma2)
    return Forecast(*(jnp.where(valid, part, jnp.nan) for part in parts))


def forecast_moments(
    params: Params, volatility: Volatility, history: History, steps: int, truncated: bool = False
) -> Forecast:
    """Forecasts of the undifferenced series. `truncated` says how past variances are filtered."""
    outlook = _outlook(params, volatility, history, steps, truncated)

    def step(carry: tuple, t: Array) -> tuple[tuple, Array]:
        generators, state, stationary_variance, variance = carry
        generators, weights = _next_column(generators, t)
        shock = volatility.next_variance(state)
        stationary_variance += shock * weights**2
        variance += shock * recursive_filter(-history.differences, weights) ** 2
        state = volatility.advance_on_average(
            state, outlook.stationary_mean[t] ** 2 + stationary_variance[t], shock
        )
        return (generators, state, stationary_variance, variance), shock

    first = outlook.generators, outlook.state, 0 * outlook.mean, jnp.sum(outlook.gap_weights**2, axis=1)
    (*_, variance), shocks = lax.scan(step, first, jnp.arange(steps))
    return Forecast(outlook.mean, variance, shocks)


def future_paths(
    key: Array,
    params: Params,
    volatility: Volatility,
    history: History,
    shape: tuple[int, int],
    truncated: bool,
) -> Array:
    """Draws (paths, steps) of the undifferenced series' future, given its past."""
    outlook, dtype = _outlook(params, volatility, history, shape[1], truncated), history.x.dtype
    shock_key, gap_key = jax.random.split(key)

    def step(carry: tuple, inputs: tuple[Array, Array]) -> tuple[tuple, None]:
        (generators, state, errors), (t, unit) = carry, inputs
        generators, weights = _next_column(generators, t)
        variance = volatility.next_variance(state)
        shock = jnp.sqrt(variance) * unit
        errors += shock[:, None] * weights
        state = volatility.advance(state, outlook.stationary_mean[t] + errors[:, t], shock, variance)
        return (generators, state, errors), None

    first = outlook.generators, for_paths(outlook.state, shape[:1]), jnp.zeros(shape, dtype)
    units = unit_shocks(shock_key, volatility.nu, shape[::-1], dtype)
    errors = lax.scan(step, first, (jnp.arange(shape[1]), units))[0][2]
    from_gaps = (
        jax.random.normal(gap_key, (shape[0], outlook.gap_weights.shape[1]), dtype) @ outlook.gap_weights.T
    )
    return outlook.mean + recursive_filter(-history.differences, errors) + from_gaps


def _next_column(generators: tuple[Array, Array], t: Array) -> tuple[tuple[Array, Array], Array]:
    """One step of Schur's recursion, and the weight of the innovation at step t in every step's error."""
    forward, backward = generators
    reflection = backward[0] / forward[0]
    forward, backward = forward - reflection * backward, delay(backward - reflection * forward, -1)
    weights = jnp.where(jnp.arange(len(forward)) >= t, jnp.roll(forward, t), 0) * lax.rsqrt(forward[0])
    return (forward, backward), weights


def _outlook(
    params: Params, volatility: Volatility, history: History, steps: int, truncated: bool
) -> _Outlook:
    size, lost = len(history.x), len(history.differences)
    covariances = unit_acvf(params.d, params.ar, params.ma, size + steps)

    def ahead(weights: Array) -> Array:
        """The covariances of each future value with this combination of the past."""
        return lax.dynamic_slice_in_dim(convolve(weights, covariances), history.nobs, steps, axis=-1)

    def in_levels(past: History, stationary_mean: Array) -> Array:
        last = short_filter(
            past.differences, lax.dynamic_slice_in_dim(jnp.pad(past.x, (lost, 0)), past.length, lost)
        )
        return recursive_filter(-past.differences, jnp.concatenate([last, stationary_mean]))[lost:]

    def response_to_gap(position: Array) -> Array:
        past = history._replace(x=(jnp.arange(size) == position).astype(history.x.dtype))
        return in_levels(
            past, ahead(solve(params.d, params.ar, params.ma, past.stationary[None], past.nobs)[0][0])
        )

    gap_weights = jnp.zeros((steps, 0), history.x.dtype)
    if history.positions is not None:
        history, cov = fill_gaps(params, history)
        gap_weights = lax.map(response_to_gap, history.positions).T @ jnp.linalg.cholesky(
            volatility.omega * cov
        )

    solved = solve(params.d, params.ar, params.ma, with_impulse(history.stationary[None]), history.nobs)[0]
    predictor = solved[1] / solved[1, 0]
    stationary_mean, backward = ahead(jnp.stack([solved[0], predictor]))
    forward = convolve(predictor[::-1], covariances)[size - 1 : size - 1 + steps]
    state = variance_state(params, volatility, history, truncated)
    return _Outlook(
        in_levels(history, stationary_mean), stationary_mean, (forward, backward), gap_weights, state
    )
