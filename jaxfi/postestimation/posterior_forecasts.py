"""Forecasts that carry the parameters' uncertainty: a mixture of one normal forecast for each posterior draw."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.options import FitOptions
from jaxfi.fitting.panels.panel import Panel
from jaxfi.fitting.panels.panel_fit import PanelFit, blank_fit, forecast_draws
from jaxfi.fitting.specification import Specification
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.transform import BoxCox
from jaxfi.postestimation.mixture import ForecastMixture
from jaxfi.postestimation.panel_forecasts import forecast_panel
from jaxfi.runtime.progress import ProgressBar


def as_series_of_draws(
    options: FitOptions, panel: Panel, draws: np.ndarray, row: int
) -> tuple[Panel, PanelFit]:
    """Copies of one series, each with one of its draws for its estimates."""
    vectors = draws[: forecast_draws(options.draws)]
    return panel.repeated(row, len(vectors)), blank_fit(len(vectors), vectors.shape[1], 0)._replace(
        vector=vectors
    )


def forecast_mixture(
    spec: Specification,
    options: FitOptions,
    panel: Panel,
    draws: np.ndarray,
    row: int,
    future_exog: np.ndarray,
) -> ForecastMixture:
    """The posterior's forecast for one row of the panel, from its `future_exog` (k, steps)."""
    copies, drawn = as_series_of_draws(options, panel, draws, row)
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
    for row, draws in _draws_by_row(spec, options, panel, fits):
        mixture = forecast_mixture(spec, options, panel, draws, row, future_exog[row])
        table[:, row] = mixture.table(alphas, spec.transform)
        if bar is not None:
            bar.update()
    return table


def _draws_by_row(
    spec: Specification, options: FitOptions, panel: Panel, fits: PanelFit
) -> Iterator[tuple[int, np.ndarray]]:
    """Each fitted row with its draws. Those that a large panel did not keep are made again, a block at a time."""
    rows = np.flatnonzero(fits.failure == "")
    if fits.draws_kept or not len(rows):
        yield from ((row, fits.draws[row]) for row in rows.tolist())
        return
    job = make_job(spec, options, panel)
    for block in np.array_split(rows, -(-len(rows) // job.most_with_draws)):
        again = fit_panel(dataclasses.replace(job, held_together=len(block)), rows=block)
        yield from zip(block.tolist(), again.draws, strict=True)


def with_limits(
    mean: np.ndarray, variance: np.ndarray, law: Distribution, alphas: list[float], transform: BoxCox | None
) -> np.ndarray:
    """As `forecasts_with_limits`, from the moments of the transformed series."""
    limits = [limit for alpha in alphas for limit in law.interval(mean, np.sqrt(variance), alpha)]
    if transform:
        (mean, variance), limits = transform.moments(mean, variance), list(map(transform.inverse, limits))
    return np.array([mean, np.sqrt(variance), *limits])
