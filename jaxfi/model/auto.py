"""Forecasts with no options."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_share
from jaxfi.data.auto_record import AutoRecord, check_period
from jaxfi.data.further_rows import appended, future_of
from jaxfi.data.series import as_further_regressors, as_labelled_series, as_regressors
from jaxfi.errors import warn
from jaxfi.model.forecast_result import ForecastResult, bands_of, labelled_forecast
from jaxfi.parts.transform import as_transform
from jaxfi.report import plots
from jaxfi.report.auto_summary import auto_doubts, auto_estimates, d_quantiles, summarize_auto
from jaxfi.report.rendering import Summary
from jaxfi.runtime.activity import activity
from jaxfi.storage.archive import write_record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class AutoARFIMA:
    """Forecasts that average over d, short memory and the size of a trend, around a season that may drift.

    Args:
        y: The series, as for `ARFIMA`. With fewer than 10 values it gets a simple forecast and a warning.
        period: The season's length in rows, a list of up to three, or 1 for none. By default it comes from the
            dates; without dates, 4, 5, 7, 12, 24 and 52 are tried.
        exog: Regressors, a row for each time.
        transform: "log", or a Box-Cox exponent. Forecasts are in y's units either way.

    Attributes:
        endog: The series, as float64.
        exog: The regressors, as a DataFrame that may have no columns.

    Examples:
        >>> result = jaxfi.AutoARFIMA(jaxfi.datasets.load("nile_flow")).fit()
        >>> result.forecast(2).round(-1).tolist()
        [790.0, 810.0]
    """

    def __init__(
        self,
        y: Any,
        period: int | Sequence[int] | None = None,
        exog: Any = None,
        *,
        transform: str | float | None = None,
    ) -> None:
        y = as_labelled_series(y)
        self._record = AutoRecord(
            y, as_regressors(exog, y.index), check_period(period), as_transform(transform)
        )
        self.endog, self.exog = self._record.y, self._record.exog

    def fit(self) -> AutoARFIMAResult:
        """Weigh the models. Nothing in it is random."""
        record = dataclasses.replace(self._record, given=None, tried=None)
        with activity("weighing the models"):
            doubts = auto_doubts(record)
        for sentence in doubts:
            warn(sentence)
        return auto_result_of(record)

    def __repr__(self) -> str:
        return f"<{self._record.describe()} of {len(self.endog)} values>"


class AutoARFIMAResult:
    """What `AutoARFIMA.fit` returns.

    Attributes:
        model: The `AutoARFIMA` that was fitted, with its data.
    """

    def __init__(self, model: AutoARFIMA, record: AutoRecord) -> None:
        self.model, self._record = model, record

    @property
    def status(self) -> str:
        """Either "ok", or in words why the forecast is a simple one."""
        return self._record.series.status

    @property
    def notes(self) -> list[str]:
        """What `fit` warned of."""
        return auto_doubts(self._record)

    @property
    def params(self) -> pd.Series:
        """The posterior's median of `d`, and its means of the slope `trend` and of each regressor's coefficient."""
        (d,) = d_quantiles(self._record.series.posterior.d_quantiles, [0.5])
        return pd.concat([pd.Series({"d": d}), auto_estimates(self._record)["mean"]]).rename(None)

    def d_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        """The equal-tailed interval that holds d with probability 1 - alpha, whatever the short memory is."""
        alpha = check_share("alpha", alpha)
        low, high = d_quantiles(
            self._record.series.posterior.d_quantiles, [alpha / 2, 1 - alpha / 2]
        ).tolist()
        return low, high

    @property
    def trend_weight(self) -> float:
        """The posterior probability of a trend. It was 0.8 before the data."""
        return float(1 - self._record.series.posterior.trend_weights[0])

    @property
    def seasons(self) -> dict[int, float]:
        """Each period that was weighed, and the probability that the series has such a season."""
        return {season.period: season.probability for season in self._record.series.seasons}

    @property
    def fittedvalues(self) -> pd.Series:
        """One-step predictions by the heaviest model. Their seasons have seen the whole series, which flatters them."""
        record = self._record
        values = record.at_every_time(record.series.predictions()[0])
        values = record.transform.inverse(values) if record.transform else values
        return pd.Series(values, record.y.index, name="fittedvalues")

    def summary(self, alpha: float = 0.05) -> Summary:
        """What the data support, as a table and in words."""
        return summarize_auto(self._record, alpha)

    def forecast(self, steps: int = 1, exog: Any = None, *, index: Any = None) -> pd.Series:
        """The expected values. The arguments are those of `ARFIMAResult.get_forecast`."""
        return self.get_forecast(steps, exog, index=index).predicted_mean

    def get_forecast(self, steps: int = 1, exog: Any = None, *, index: Any = None) -> ForecastResult:
        """Forecasts with intervals that allow for the choice of model, the season's error and a changing variance."""
        record = self._record
        index, future, places = future_of(record.y, record.exog, steps, exog, index)
        forecast = labelled_forecast(record.series.forecast(future).at(places), index, record.transform)
        if record.y.min() >= 0 and forecast.predicted_mean.min() < -1e-9 * record.y.max():
            warn(
                "The series has never been negative, but some forecasts are. If it cannot be, pass transform=0.5."
            )
        return forecast

    def plot_forecast(
        self,
        steps: int = 20,
        exog: Any = None,
        *,
        level: Sequence[float] = (50, 80, 95),
        history: int | None = None,
        index: Any = None,
        ax: Axes | None = None,
    ) -> Figure:
        """The last `history` values and a fan of forecasts, with a band for each coverage in `level`."""
        forecast = self.get_forecast(steps if index is None else 1, exog, index=index)
        bands = bands_of(forecast, level)
        return plots.plot_forecast(
            self._record.y, self._record.describe(), forecast.predicted_mean, bands, history, ax
        )

    def apply(self, y: Any, exog: Any = None, *, refit: bool = False) -> AutoARFIMAResult:
        """The same weights on the models for another series, or with `refit` new ones.

        The season, the trend and the regression follow that series either way.
        """
        y = as_labelled_series(y)
        exog = as_further_regressors(exog, tuple(self._record.exog.columns), y.index, check_labels=True)
        result = auto_result_of(dataclasses.replace(self._record.settled(), y=y, exog=exog))
        return result.model.fit() if refit else result

    def append(self, y: Any, exog: Any = None, *, refit: bool = False) -> AutoARFIMAResult:
        """Like `apply`, for this series followed by new values."""
        new = as_labelled_series(np.atleast_1d(y) if np.ndim(y) == 0 else y)
        return self.apply(*appended(self._record.y, self._record.exog, new, exog, True), refit=refit)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data and the weights to one file, which `jaxfi.load` reads."""
        write_record(self._record, path)

    def __reduce__(self) -> tuple:
        """Without its compiled programs."""
        return auto_result_of, (self._record.settled(),)

    def __repr__(self) -> str:
        return f"<{self._record.describe()} result: d = {self.params['d']:.2f}, {len(self.notes)} note(s)>"


def auto_result_of(record: AutoRecord) -> AutoARFIMAResult:
    model = AutoARFIMA.__new__(AutoARFIMA)
    # A copy, which holds nothing that was computed.
    model._record, model.endog, model.exog = dataclasses.replace(record), record.y, record.exog
    return AutoARFIMAResult(model, record)


def auto_record_of(result: AutoARFIMAResult) -> AutoRecord:
    """For jaxfi's other packages, like `record_of`."""
    return result._record
