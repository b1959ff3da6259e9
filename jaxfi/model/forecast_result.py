"""Labelled forecasts of one series."""

import dataclasses

import numpy as np
import pandas as pd

from jaxfi.checks import check_share
from jaxfi.parts.distributions import from_nu
from jaxfi.postestimation.posterior_forecasts import ForecastMixture


@dataclasses.dataclass(frozen=True, eq=False)
class ForecastResult:
    """Forecasts and their uncertainty, which takes the parameters as known unless the method is "bayes".

    Attributes:
        predicted_mean: The forecasts.
        var_pred_mean: The variances of their errors.
        conditional_variance: The forecast of each step's own shock variance: h, or sigma2 if that is constant.
        nu: The errors' degrees of freedom, or None if they are normal.
    """

    predicted_mean: pd.Series
    var_pred_mean: pd.Series
    conditional_variance: pd.Series
    nu: float | None = None
    _mixture: ForecastMixture | None = None

    @property
    def se_mean(self) -> pd.Series:
        """The standard deviations of the forecasts' errors."""
        return np.sqrt(self.var_pred_mean).rename("mean_se")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals meant to hold each future value with probability 1 - alpha.

        They have the shape of the errors' distribution. With ARCH or t errors that is exact for the first
        step only; quantiles of `simulate` are exact for all. A posterior's are the quantiles of its mixture.
        """
        alpha = check_share("alpha", alpha)
        if self._mixture is None:
            lower, upper = from_nu(self.nu).interval(self.predicted_mean, self.se_mean, alpha)
        else:
            lower, upper = self._mixture.interval(alpha)
        return pd.DataFrame({"lower": lower, "upper": upper}, self.predicted_mean.index)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The columns `mean`, `mean_se`, `mean_ci_lower` and `mean_ci_upper`."""
        table = pd.DataFrame({"mean": self.predicted_mean, "mean_se": self.se_mean})
        return pd.concat([table, self.conf_int(alpha).add_prefix("mean_ci_")], axis=1)

    def __repr__(self) -> str:
        return repr(self.summary_frame())
