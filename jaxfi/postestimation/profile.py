"""The profile likelihood in d: one fit for each value of d, run as a batch."""

import dataclasses

import numpy as np

from jaxfi.errors import InputError, warn
from jaxfi.fitting.auto_diff import holds_drift
from jaxfi.fitting.engine import fit_rows, make_job
from jaxfi.fitting.options import method_for
from jaxfi.numerics.periodogram import taper_inflation
from jaxfi.parts.distributions.normal import Normal
from jaxfi.postestimation.residuals_and_paths import FittedSeries
from jaxfi.postestimation.rival_modes import RIVAL_MARGIN, mode_table

_EDGE = 1e-4
_REFINEMENTS = 3


def profile_likelihood(series: FittedSeries, grid: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The total d, by default over its whole range, and the objective at each."""
    (low, high), fit, at = _limits(series), series.fit, series.spec.d_index
    if grid is None:
        near = fit.vector[0, at] + np.nan_to_num(fit.se[0, at], nan=0.02) * np.arange(-3, 3.5, 0.75)
        grid = np.r_[np.linspace(low, high, 31), near, mode_table(series.spec, fit)[:, 1 + at]]
        grid = np.unique(np.clip(grid, low + _EDGE, high - _EDGE))
    elif grid.ndim != 1 or len(grid) == 0 or not ((low < grid) & (grid < high)).all():
        raise InputError(
            f"With diff={fit.diff[0]}, d must list values strictly between {low:g} and {high:g}."
        )
    panel = series.panel.repeated(0, len(grid))
    job = make_job(series.spec, dataclasses.replace(series.options.at_maximum(), cov_type="hessian"), panel)
    job = dataclasses.replace(job, holds_drift=bool(holds_drift(series.spec, fit)[0]))
    fixed = np.array(job.settings.fixed)
    fixed[:, at] = grid
    return grid, fit_rows(job.with_settings(fixed=fixed), np.arange(len(grid)), int(fit.diff[0]), 1).loglik


def critical_drop(series: FittedSeries, alpha: float) -> float:
    """Half the χ² critical value, raised by what a taper costs."""
    inflation = taper_inflation(int(series.fit.nobs[0]), series.options.taper)
    return Normal().quantile(1 - alpha / 2) ** 2 / 2 * inflation


def profile_interval(series: FittedSeries, alpha: float) -> tuple[float, float]:
    (grid, logliks), fit, at = profile_likelihood(series), series.fit, series.spec.d_index
    cut = fit.loglik[0] - critical_drop(series, alpha)
    heights, nearest = logliks - cut, np.abs(grid - fit.vector[0, at]).argmin()
    inside = np.flatnonzero((heights > 0) | (np.arange(len(grid)) == nearest))
    ends = []
    for last, outward in ((inside[0], -1), (inside[-1], 1)):
        if 0 <= last + outward < len(grid):
            pair = [last, last + outward]
            ends.append(_crossing(series, cut, grid[pair], heights[pair]))
        else:
            ends.append(_limits(series)[outward > 0])
            warn(
                f"The interval reaches {ends[-1]:g}, the end of d's range with diff={fit.diff[0]}, and may go on."
            )
    modes = mode_table(series.spec, fit)
    rivals = modes[(modes[:, 0] > fit.loglik[0] - RIVAL_MARGIN) & (alpha <= 0.05), 1 + at]
    return float(min([ends[0], *rivals])), float(max([ends[1], *rivals]))


def _limits(series: FittedSeries) -> tuple[float, float]:
    method, diff = method_for(series.spec, series.options), int(series.fit.diff[0])
    series.check_not_pooled("A profile")
    if not series.spec.family.has_d:
        raise InputError(
            f"A profile is in the d of a pole at frequency zero, which {series.spec.describe()} lacks. For another "
            "parameter, compare the llf of fits that hold it with fixed=."
        )
    if series.spec.holds_d or method.estimates_d_first or series.applied:
        raise InputError(
            "A profile needs d to be estimated by a likelihood on this series. Refit with d free."
        )
    spec, vector = series.spec, series.fit.vector[0]
    shift = diff - float(spec.memory_at_zero(vector) - vector[spec.d_index])  # The seasons take their share.
    return method.d_limits[0] + shift, method.d_limits[1] + shift


def _crossing(series: FittedSeries, cut: float, bracket: np.ndarray, heights: np.ndarray) -> float:
    """Where the profile falls through `cut`, between a point inside the interval and one outside."""
    for _ in range(_REFINEMENTS):
        grid = np.linspace(bracket[0], bracket[1], 5)
        values = np.r_[heights[0], profile_likelihood(series, grid[1:-1])[1] - cut, heights[1]]
        last = max(np.flatnonzero(values > 0), default=0)
        bracket, heights = grid[last : last + 2], values[last : last + 2]
    return float(
        bracket[0] + (bracket[1] - bracket[0]) * np.nan_to_num(heights[0] / (heights[0] - heights[1]))
    )
