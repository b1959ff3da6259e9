"""Labelled forecasts of one series."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from jaxfi.checks import check_count, check_share
from jaxfi.data.forecast_table import warn_of_tails
from jaxfi.data.series import as_numbers, check_levels
from jaxfi.errors import warn
from jaxfi.messages import for_console
from jaxfi.parts.distributions import from_nu
from jaxfi.parts.transform import BoxCox
from jaxfi.postestimation.mixture import ForecastMixture

_PATHS_OF_TOTALS = 10_000


class _HasQuantiles(Protocol):
    def quantile(self, probability: float) -> np.ndarray: ...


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
    _distribution: _HasQuantiles | None = None
    _transform: BoxCox | None = None
    _transformed: "ForecastResult | None" = None
    _doubt_of_intervals: str = ""

    @property
    def median(self) -> pd.Series:
        """The values that are as likely to be exceeded as not. After logarithms they lie below the means."""
        return pd.Series(self._quantile(0.5), self.predicted_mean.index, name="median")

    @property
    def se_mean(self) -> pd.Series:
        """The standard deviations of the forecasts' errors."""
        return np.sqrt(self.var_pred_mean).rename("mean_se")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals meant to hold each future value with probability 1 - alpha.

        They have the shape of the errors' distribution. With a variance equation or errors that are not normal
        that is exact for the first step only; `value_at_risk` serves all. A posterior's are its mixture's quantiles.
        """
        alpha = check_share("alpha", alpha)
        return self._table({"lower": alpha / 2, "upper": 1 - alpha / 2})

    def quantile(self, q: Any = 0.5) -> Any:
        """The values that are not exceeded with probability q: a Series, or for a list a column for each."""
        shares = [check_share("q", share) for share in np.ravel(as_numbers(q, "q")).tolist()]
        table = self._table(dict(zip(shares, shares, strict=True)))
        return table if np.ndim(q) else table[shares[0]]

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The columns `mean`, `mean_se`, `mean_ci_lower` and `mean_ci_upper`; with a transform, `median` too."""
        table = pd.DataFrame({"mean": self.predicted_mean, "mean_se": self.se_mean})
        table = pd.concat([table, self.conf_int(alpha).add_prefix("mean_ci_")], axis=1)
        return table.assign(median=self.median) if self._transform else table

    def _table(self, probabilities: dict[Any, float]) -> pd.DataFrame:
        if self._doubt_of_intervals:
            warn(self._doubt_of_intervals)
        columns = {name: self._quantile(share) for name, share in probabilities.items()}
        return pd.DataFrame(columns, self.predicted_mean.index)

    def _quantile(self, probability: float) -> np.ndarray:
        if self._transform and self._transformed:
            return self._transform.inverse(self._transformed._quantile(probability))
        if self._distribution is None:
            return (self.predicted_mean + self.se_mean * from_nu(self.nu).quantile(probability)).to_numpy()
        return self._distribution.quantile(probability)

    def __repr__(self) -> str:
        return for_console(repr(self.summary_frame()))


class _Quantiles(NamedTuple):
    forecast: ForecastResult

    def quantile(self, probability: float) -> np.ndarray:
        return self.forecast._quantile(probability)


def quantiles_of(forecast: ForecastResult) -> _HasQuantiles:
    """A view of a forecast that gives its quantiles as arrays, without labels or warnings."""
    return _Quantiles(forecast)


def bands_of(forecast: ForecastResult, level: Any) -> dict[float, np.ndarray]:
    """The limits (steps, 2) for each coverage in percent."""
    return {one: forecast.conf_int((100 - one) / 100).to_numpy() for one in check_levels(level)}


def labelled_forecast(
    mixture: ForecastMixture, index: pd.Index, transform: BoxCox | None, nu: Any = None
) -> ForecastResult:
    """A mixture of one, with no freedom of its own, has the errors' distribution, which `nu` names."""
    is_plain = len(mixture.means) == 1 and mixture.freedom is None
    mean, variance, shocks = labelled_moments(mixture.moments(), index)
    found = ForecastResult(mean, variance, shocks, nu, None if is_plain else mixture)
    if transform is None:
        return found
    mean, variance, shocks = labelled_moments(mixture.moments(transform), index)
    warn_of_tails(mean.to_numpy(), transform.inverse(found.predicted_mean.to_numpy()))
    return ForecastResult(mean, variance, shocks, nu, None, transform, found)


def labelled_moments(moments: tuple[np.ndarray, ...], index: pd.Index) -> list[pd.Series]:
    names = "predicted_mean", "var_pred_mean", "conditional_variance"
    return [pd.Series(part, index, name=name) for part, name in zip(moments, names, strict=True)]


class _Totals(NamedTuple):
    steps: ForecastResult
    draws: np.ndarray

    def quantile(self, probability: float) -> np.ndarray:
        return np.r_[
            self.steps._quantile(probability)[0], np.quantile(self.draws[:, 1:], probability, axis=0)
        ]


def running_totals(steps: ForecastResult, paths: Callable[[int], np.ndarray]) -> ForecastResult:
    """The means and the first step are exact. The rest comes from `paths(count)`, which gives (count, steps)."""
    draws = paths(_PATHS_OF_TOTALS).cumsum(axis=1)
    variances = np.r_[steps.var_pred_mean.iloc[0], draws[:, 1:].var(axis=0)]
    mean, variance, shocks = labelled_moments(
        (steps.predicted_mean.to_numpy().cumsum(), variances, steps.conditional_variance.to_numpy()),
        steps.predicted_mean.index,
    )
    return ForecastResult(mean, variance, shocks, steps.nu, _Totals(steps, draws), steps._transform)


def labelled_paths(
    paths: Callable[[int], np.ndarray], repetitions: int | None, index: pd.Index, name: Any
) -> pd.Series | pd.DataFrame:
    """A Series, or a DataFrame with `repetitions` columns."""
    table = pd.DataFrame(
        paths(1 if repetitions is None else check_count("repetitions", repetitions, least=1)).T, index
    )
    return pd.Series(table[0], name=name) if repetitions is None else table
