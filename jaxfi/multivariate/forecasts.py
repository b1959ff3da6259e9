"""Labelled forecasts of several series."""

import dataclasses

import numpy as np
import pandas as pd

from jaxfi.errors import InputError
from jaxfi.messages import for_console, listing
from jaxfi.model.forecast_result import ForecastResult, labelled_moments


@dataclasses.dataclass(frozen=True, eq=False)
class JointForecast:
    """Forecasts of several series, which take the parameters as known. `forecast[name]` gives one series' own.

    Attributes:
        predicted_mean: The forecasts, with a column for each series.
        covariances: (steps, K, K): the covariance matrix of the errors at each step.
    """

    predicted_mean: pd.DataFrame
    covariances: np.ndarray
    _shock_variances: np.ndarray

    @property
    def var_pred_mean(self) -> pd.DataFrame:
        """The variances of the forecasts' errors."""
        means = self.predicted_mean
        return pd.DataFrame(np.einsum("taa->ta", self.covariances), means.index, means.columns, copy=True)

    @property
    def se_mean(self) -> pd.DataFrame:
        """Their standard deviations."""
        return self.var_pred_mean**0.5

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The `lower` and `upper` limits of each series' 1 - alpha prediction intervals, under its name."""
        return pd.concat({name: self[name].conf_int(alpha) for name in self.predicted_mean}, axis=1)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each series and step, with `mean`, `mean_se`, `mean_ci_lower` and `mean_ci_upper`."""
        return pd.concat(
            {name: self[name].summary_frame(alpha) for name in self.predicted_mean}, names=["series"]
        )

    def __getitem__(self, name: object) -> ForecastResult:
        if str(name) not in (names := list(self.predicted_mean)):
            raise InputError(f"There is no series {name!r}. The series are {listing(names)}.")
        at = names.index(str(name))
        variances = self.covariances[:, at, at]
        moments = (
            self.predicted_mean.to_numpy()[:, at],
            variances,
            np.full(len(variances), self._shock_variances[at]),
        )
        mean, variance, conditional = labelled_moments(moments, self.predicted_mean.index)
        return ForecastResult(mean, variance, conditional)

    def __repr__(self) -> str:
        return for_console(repr(self.summary_frame()))
