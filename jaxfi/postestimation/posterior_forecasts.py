"""Forecasts that carry the parameters' uncertainty: a mixture of one normal forecast for each posterior draw."""

from typing import Any, NamedTuple

import numpy as np

from jaxfi.fitting.options import FitOptions
from jaxfi.fitting.panel import Panel
from jaxfi.fitting.panel_fit import PanelFit, blank_fit, forecast_draws
from jaxfi.fitting.specification import Specification
from jaxfi.parts.distributions.normal import Normal
from jaxfi.postestimation.panel_forecasts import forecast_panel

_NEWTON_STEPS = 60


class ForecastMixture(NamedTuple):
    """Arrays (draws, steps)."""

    means: np.ndarray
    variances: np.ndarray
    shock_variances: np.ndarray

    def moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        variance = self.variances.mean(axis=0) + self.means.var(axis=0)
        return self.means.mean(axis=0), variance, self.shock_variances.mean(axis=0)

    def quantile(self, probability: float) -> np.ndarray:
        """By Newton's method, which bisects where it would leave the range of the components' own quantiles."""
        from scipy.special import ndtr

        deviations = np.sqrt(self.variances)
        each = self.means + deviations * Normal().quantile(probability)
        low, high, x = each.min(axis=0), each.max(axis=0), each.mean(axis=0)
        for _ in range(_NEWTON_STEPS):
            z = (x - self.means) / deviations
            excess = ndtr(z).mean(axis=0) - probability
            if not (unsettled := np.abs(excess) > 1e-12).any():
                break
            low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
            newton = x - excess / (
                (np.exp(-(z**2) / 2) / deviations).mean(axis=0) / np.sqrt(2 * np.pi) + 1e-300
            )
            x = np.where(unsettled, np.where((low < newton) & (newton < high), newton, (low + high) / 2), x)
        return x

    def interval(self, alpha: float) -> tuple[np.ndarray, np.ndarray]:
        return self.quantile(alpha / 2), self.quantile(1 - alpha / 2)


def as_series_of_draws(options: FitOptions, panel: Panel, fits: PanelFit, row: int) -> tuple[Panel, PanelFit]:
    """Copies of one series, each with a draw for its estimates."""
    vectors = fits.draws[row, : forecast_draws(options.draws)]
    return panel.repeated(row, len(vectors)), blank_fit(len(vectors), vectors.shape[1], 0)._replace(
        vector=vectors
    )


def forecast_mixture(
    spec: Specification, options: FitOptions, panel: Panel, fits: PanelFit, row: int, future_exog: np.ndarray
) -> ForecastMixture:
    """For one row of the panel, from its `future_exog` (k, steps)."""
    copies, drawn = as_series_of_draws(options, panel, fits, row)
    future_exog = np.broadcast_to(future_exog, (len(copies), *future_exog.shape))
    return ForecastMixture(
        *map(np.asarray, forecast_panel(spec, options.estimator, copies, drawn, future_exog))
    )


def forecasts_with_limits(
    spec: Specification,
    options: FitOptions,
    panel: Panel,
    fits: PanelFit,
    future_exog: np.ndarray,
    alphas: list[float],
    bar: Any = None,
) -> np.ndarray:
    """(2 + 2 len(alphas), series, steps): the means, their standard errors, and the two limits at each alpha."""
    if not fits.has_posterior:
        found = forecast_panel(spec, options.estimator, panel, fits, future_exog)
        mean, se, law = np.asarray(found.mean), np.sqrt(found.variance), spec.law(fits.vector[:, None])
        return np.array([mean, se, *(limit for alpha in alphas for limit in law.interval(mean, se, alpha))])
    table = np.full((2 + 2 * len(alphas), len(panel), future_exog.shape[-1]), np.nan)
    for row in np.flatnonzero(fits.failure == "").tolist():
        mixture = forecast_mixture(spec, options, panel, fits, row, future_exog[row])
        mean, variance, _ = mixture.moments()
        table[:, row] = (
            mean,
            np.sqrt(variance),
            *(limit for alpha in alphas for limit in mixture.interval(alpha)),
        )
        if bar is not None:
            bar.update()
    return table
