"""Forecasts of one series under the fractional Gaussian noise that `fit_fgn` found."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from jaxfi.calendar.future import future_index
from jaxfi.checks import check_steps
from jaxfi.memory.fgn import mean_and_variance
from jaxfi.model.forecast_result import ForecastResult, labelled_forecast
from jaxfi.postestimation.mixture import ForecastMixture
from jaxfi.prediction.forecast import toeplitz_forecast
from jaxfi.process.fgn import fgn_acvf
from jaxfi.runtime.evaluate import evaluate


def forecast_fgn(y: np.ndarray, hurst: float, steps: int, index: pd.Index | None) -> ForecastResult:
    centre, scale = y.mean(), y.std()
    mean, *variances = evaluate(_forecast, (y - centre) / scale, np.float64(hurst), steps=check_steps(steps))  # type: ignore[arg-type]
    mixture = ForecastMixture(centre + scale * mean[None], *(scale**2 * part[None] for part in variances))
    return labelled_forecast(
        mixture, future_index(pd.RangeIndex(len(y)) if index is None else index, steps), None
    )


def _forecast(x: Array, hurst: Array, steps: int) -> tuple[Array, ...]:
    mean, variance, _ = mean_and_variance(x, hurst)
    found = toeplitz_forecast(fgn_acvf(hurst, len(x) + steps, sigma2=variance), x - mean, steps)
    return mean + found.mean, found.variance, jnp.asarray(found.shock_variance)
