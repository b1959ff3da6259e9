"""Forecasts that carry the parameters' uncertainty: a mixture of one normal forecast for each posterior draw."""

import numpy as np

from jaxfi.fitting.options import FitOptions
from jaxfi.fitting.panels.panel import Panel
from jaxfi.fitting.panels.panel_fit import PanelFit, blank_fit, forecast_draws
from jaxfi.fitting.specification import Specification
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.transform import BoxCox
from jaxfi.postestimation.mixture import ForecastMixture
from jaxfi.postestimation.panel_forecasts import forecast_panel
from jaxfi.runtime.progress import ProgressBar


def as_series_of_draws(options: FitOptions, panel: Panel, fits: PanelFit, row: int) -> tuple[Panel, PanelFit]:
    """Copies of one series, each with a draw for its estimates."""
    vectors = fits.draws[row, : forecast_draws(options.draws)]
    return panel.repeated(row, len(vectors)), blank_fit(len(vectors), vectors.shape[1], 0)._replace(
        vector=vectors
    )


def forecast_mixture(
    spec: Specification, options: FitOptions, panel: Panel, fits: PanelFit, row: int, future_exog: np.ndarray
) -> ForecastMixture:
    """The posterior's forecast for one row of the panel, from its `future_exog` (k, steps)."""
    copies, drawn = as_series_of_draws(options, panel, fits, row)
    future_exog = np.broadcast_to(future_exog, (len(copies), *future_exog.shape))
    means, variances, shocks = map(
        np.asarray, forecast_panel(spec, options.estimator, copies, drawn, future_exog)
    )
    return ForecastMixture(means, variances, shocks)


def forecasts_with_limits(
    spec: Specification,
    options: FitOptions,
    panel: Panel,
    fits: PanelFit,
    future_exog: np.ndarray,
    alphas: list[float],
    bar: ProgressBar | None = None,
) -> np.ndarray:
    """(2 + 2 len(alphas), series, steps): the means, their standard errors, and the two limits at each alpha.

    The panel has been transformed, and the results are in the series' own units. At an alpha of 1 both limits are
    the median.
    """
    if not fits.has_posterior:
        found = forecast_panel(spec, options.estimator, panel, fits, future_exog)
        mean, variance = np.asarray(found.mean), np.asarray(found.variance)
        return with_limits(mean, variance, spec.law(fits.vector[:, None]), alphas, spec.transform)
    table = np.full((2 + 2 * len(alphas), len(panel), future_exog.shape[-1]), np.nan)
    for row in np.flatnonzero(fits.failure == "").tolist():
        mixture = forecast_mixture(spec, options, panel, fits, row, future_exog[row])
        table[:, row] = mixture.table(alphas, spec.transform)
        if bar is not None:
            bar.update()
    return table


def with_limits(
    mean: np.ndarray, variance: np.ndarray, law: Distribution, alphas: list[float], transform: BoxCox | None
) -> np.ndarray:
    """As `forecasts_with_limits`, from the moments of the transformed series."""
    limits = [limit for alpha in alphas for limit in law.interval(mean, np.sqrt(variance), alpha)]
    if transform:
        (mean, variance), limits = transform.moments(mean, variance), list(map(transform.inverse, limits))
    return np.array([mean, np.sqrt(variance), *limits])
