"""Rivals by least squares: the long autoregression of Geweke and Porter-Hudak, and Corsi's HAR."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxfi.checks import check_count
from jaxfi.errors import InputError
from jaxfi.fitting.panels.differences_and_gaps import difference_coefficients
from jaxfi.parts.transform import as_transform


@dataclasses.dataclass(frozen=True)
class Autoregression:
    """An AR(`order`) with a constant, fitted by least squares after `diff` differences, for `backtest`."""

    order: int
    diff: int = dataclasses.field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        check_count("The autoregression's order", self.order, least=1)
        check_count("diff", self.diff)


@dataclasses.dataclass(frozen=True)
class HAR:
    """A regression on a constant and on the means of the last so many values, for `backtest`.

    It is fitted one step ahead by least squares, and iterated.

    Args:
        lags: How many values each mean takes. The default is a day, a week and a month of trading days.
        transform: As in `ARFIMA`.
    """

    lags: Sequence[int] = (1, 5, 22)
    transform: str | float | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        lags = [
            check_count("Each of HAR's lags", lag, least=1)
            for lag in np.atleast_1d(np.array(self.lags, object))
        ]
        if not lags or len(set(lags)) < len(lags):
            raise InputError(f"HAR needs distinct lags, as in lags=(1, 5, 22), not {self.lags!r}.")
        object.__setattr__(self, "lags", tuple(lags))
        as_transform(self.transform)


def _terms(model: Autoregression | HAR) -> tuple[np.ndarray, int]:
    """Each regressor's weights on lags 1, 2, ...; and the differences taken first."""
    if isinstance(model, Autoregression):
        return np.eye(model.order), model.diff
    lags = np.array(model.lags)[:, None]
    return (np.arange(lags.max()) < lags) / lags, 0


def forecast_by_autoregression(
    model: Autoregression | HAR, training: np.ndarray, past: np.ndarray, steps: int
) -> np.ndarray:
    """The means and the error variances (2, steps) after `past`; NaN if `training` has too few complete rows."""
    (terms, diff), level = _terms(model), np.nanmean(training)
    count, order = terms.shape
    x = np.diff(training - level, diff)
    rows = (
        np.lib.stride_tricks.sliding_window_view(x, order + 1) if len(x) > order else np.empty((0, order + 1))
    )
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) <= count + 2 or len(past) < order + diff:
        return np.full((2, steps), np.nan)
    scale = np.abs(rows).max() or 1.0
    design = np.column_stack([np.full(len(rows), scale), rows[:, -2::-1] @ terms.T])
    coefficients = np.linalg.lstsq(design, rows[:, -1])[0]
    sigma2 = np.sum((rows[:, -1] - design @ coefficients) ** 2) / (len(rows) - count - 1)
    weights = -np.convolve(
        np.r_[1, -coefficients[1:] @ terms], np.r_[1, difference_coefficients([1] * diff)]
    )[:0:-1]
    lags = len(weights)
    path, response = np.r_[past - level, np.zeros(steps)], np.r_[np.zeros(lags), 1, np.zeros(steps - 1)]
    # A gap in the past is bridged by its own forecast, and the variances do not allow for that.
    for t in [*np.flatnonzero(np.isnan(past[lags:])) + lags, *range(len(past), len(path))]:
        path[t] = scale * coefficients[0] + weights @ path[t - lags : t]
    for t in range(lags + 1, len(response)):
        response[t] = weights @ response[t - lags : t]
    return np.array([level + path[len(past) :], sigma2 * np.cumsum(response[lags:] ** 2)])
