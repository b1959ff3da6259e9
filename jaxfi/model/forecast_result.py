"""Labelled forecasts of one series."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_share
from jaxfi.data.forecast_table import warn_of_tails
from jaxfi.data.series import check_levels
from jaxfi.errors import warn
from jaxfi.parts.distributions import from_nu
from jaxfi.parts.transform import BoxCox
from jaxfi.postestimation.mixture import ForecastMixture


@dataclasses.dataclass(frozen=True, eq=False)
class ForecastResult:
    """Forecasts and their uncertainty, which takes the parameters as known unless they have a posterior.

    With a `transform`, all but `conditional_variance` is in the series' own units.

    Attributes:
        predicted_mean: The forecasts: the expected values.
        var_pred_mean: The variances of their errors.
        conditional_variance: The forecast of each step's own shock variance: h, or sigma2 if that is constant.
        nu: The degrees of freedom of t errors, or None if they are normal. Any other law is an object that has
            its parameters as attributes.
    """

    predicted_mean: pd.Series
    var_pred_mean: pd.Series
    conditional_variance: pd.Series
    nu: Any = None
    _mixture: ForecastMixture | None = None
    _transform: BoxCox | None = None
    _transformed: "ForecastResult | None" = None
    _doubt_of_intervals: str = ""

    @property
    def median(self) -> pd.Series:
        """The values that are as likely to be exceeded as not. After logarithms they lie below the means."""
        return pd.Series(self._limits(1.0)[0], self.predicted_mean.index, name="median")

    @property
    def se_mean(self) -> pd.Series:
        """The standard deviations of the forecasts' errors."""
        return np.sqrt(self.var_pred_mean).rename("mean_se")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals meant to hold each future value with probability 1 - alpha.

        They have the shape of the errors' distribution. With a variance equation or errors that are not normal
        that is exact for the first step only; `value_at_risk` serves all. A posterior's are its mixture's quantiles.
        """
        lower, upper = self._limits(check_share("alpha", alpha))
        if self._doubt_of_intervals:
            warn(self._doubt_of_intervals)
        return pd.DataFrame({"lower": lower, "upper": upper}, self.predicted_mean.index)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The columns `mean`, `mean_se`, `mean_ci_lower` and `mean_ci_upper`; with a transform, `median` too."""
        table = pd.DataFrame({"mean": self.predicted_mean, "mean_se": self.se_mean})
        table = pd.concat([table, self.conf_int(alpha).add_prefix("mean_ci_")], axis=1)
        return table.assign(median=self.median) if self._transform else table

    def _limits(self, alpha: float) -> tuple[Any, ...]:
        if self._transform and self._transformed:
            return tuple(map(self._transform.inverse, self._transformed._limits(alpha)))
        if self._mixture is None:
            return from_nu(self.nu).interval(self.predicted_mean, self.se_mean, alpha)
        return self._mixture.interval(alpha)

    def __repr__(self) -> str:
        return repr(self.summary_frame())


def bands_of(forecast: ForecastResult, level: Any) -> dict[float, np.ndarray]:
    """The limits (steps, 2) for each coverage in percent."""
    return {one: forecast.conf_int((100 - one) / 100).to_numpy() for one in check_levels(level)}


def labelled_forecast(
    mixture: ForecastMixture, index: pd.Index, transform: BoxCox | None, nu: Any = None
) -> ForecastResult:
    """A mixture of one, with no freedom of its own, has the errors' distribution, which `nu` names."""

    def labelled(moments: tuple[np.ndarray, ...]) -> list[pd.Series]:
        names = "predicted_mean", "var_pred_mean", "conditional_variance"
        return [pd.Series(part, index, name=name) for part, name in zip(moments, names, strict=True)]

    is_plain = len(mixture.means) == 1 and mixture.freedom is None
    mean, variance, shocks = labelled(mixture.moments())
    found = ForecastResult(mean, variance, shocks, nu, None if is_plain else mixture)
    if transform is None:
        return found
    mean, variance, shocks = labelled(mixture.moments(transform))
    warn_of_tails(mean.to_numpy(), transform.inverse(found.predicted_mean.to_numpy()))
    return ForecastResult(mean, variance, shocks, nu, None, transform, found)
