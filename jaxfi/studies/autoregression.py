"""A long autoregression by least squares: the rival that Geweke and Porter-Hudak forecast against."""

import dataclasses

import numpy as np

from jaxfi.checks import check_count
from jaxfi.fitting.differences_and_gaps import difference_coefficients


@dataclasses.dataclass(frozen=True)
class Autoregression:
    """An AR(`order`) with a constant, fitted by least squares after `diff` differences, for `backtest`."""

    order: int
    diff: int = dataclasses.field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        check_count("The autoregression's order", self.order, least=1)
        check_count("diff", self.diff)


def forecast_by_autoregression(
    model: Autoregression, training: np.ndarray, past: np.ndarray, steps: int
) -> np.ndarray:
    """The means and the error variances (2, steps) after `past`; NaN if `training` has too few complete rows."""
    level, order = np.nanmean(training), model.order
    x = np.diff(training - level, model.diff)
    rows = (
        np.lib.stride_tricks.sliding_window_view(x, order + 1) if len(x) > order else np.empty((0, order + 1))
    )
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) <= order + 2 or len(past) < order + model.diff:
        return np.full((2, steps), np.nan)
    scale = np.abs(rows).max() or 1.0
    design = np.column_stack([np.full(len(rows), scale), rows[:, -2::-1]])
    coefficients = np.linalg.lstsq(design, rows[:, -1])[0]
    sigma2 = np.sum((rows[:, -1] - design @ coefficients) ** 2) / (len(rows) - order - 1)
    weights = -np.convolve(np.r_[1, -coefficients[1:]], np.r_[1, difference_coefficients([1] * model.diff)])[
        :0:-1
    ]
    lags = len(weights)
    path, response = np.r_[past - level, np.zeros(steps)], np.r_[np.zeros(lags), 1, np.zeros(steps - 1)]
    # A gap in the past is bridged by its own forecast, and the variances do not allow for that.
    for t in [*np.flatnonzero(np.isnan(past[lags:])) + lags, *range(len(past), len(path))]:
        path[t] = scale * coefficients[0] + weights @ path[t - lags : t]
    for t in range(lags + 1, len(response)):
        response[t] = weights @ response[t - lags : t]
    return np.array([level + path[len(past) :], sigma2 * np.cumsum(response[lags:] ** 2)])
