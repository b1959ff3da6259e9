"""One series under the average of models, or under a simple forecast where no model can be weighed."""

import dataclasses
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxfi.averaging.kernels import ModelPrograms
from jaxfi.averaging.posterior import Posterior, blank_posterior, find_posterior
from jaxfi.averaging.regression import Regression, ScaledColumns, make_design, regress
from jaxfi.averaging.seasons import Season, find_period, fit_season
from jaxfi.postestimation.mixture import ForecastMixture
from jaxfi.runtime.programs import Target

OK = "ok"
FEWEST_VALUES = 10
_SPARE_VALUES = 5
_SHORT = "The series is too short to weigh models, so the forecast is its last value, with a random walk's intervals."
_CONSTANT = "The series is constant, so the forecast is that value, with no uncertainty."
_EXACT = "The series is exactly a line, a cycle or a sum of regressors, so the forecast continues it with certainty."
_SINGULAR = (
    "No model has a finite likelihood, so the forecast is the last value, with a random walk's intervals."
)


class Variance(NamedTuple):
    """The shocks' variance at the end of the series."""

    ratio: float
    """To their mean variance."""
    freedom: float


@dataclasses.dataclass(frozen=True, eq=False)
class AveragedSeries:
    """`y` has no NaN at its ends, and `exog` is (k, n). With `periods` None, a season is looked for.

    A `given` posterior is used as it is. The seasons, the regression and the variance always come from `y`.
    """

    y: np.ndarray
    exog: np.ndarray
    periods: tuple[int, ...] | None
    target: Target
    may_multiply: bool = True
    given: Posterior | None = None

    @cached_property
    def seasons(self) -> list[Season]:
        """In the order in which they are taken out."""
        rest, seasons = self.y, []
        for period in self.tried if np.count_nonzero(~np.isnan(self.y)) >= FEWEST_VALUES else ():
            if season := fit_season(rest, self.exog, period, self.may_multiply):
                seasons.append(season)
                rest = season.removed_from(rest)
        return seasons

    @cached_property
    def tried(self) -> tuple[int, ...]:
        return find_period(self.y, self.exog, self.may_multiply) if self.periods is None else self.periods

    @cached_property
    def design(self) -> ScaledColumns:
        rest = self.y
        for season in self.seasons:
            rest = season.removed_from(rest)
        return make_design(rest, self.exog)

    @cached_property
    def status(self) -> str:
        seen = self.y[~np.isnan(self.y)]
        if len(seen) >= FEWEST_VALUES and np.ptp(seen) == 0:
            return _CONSTANT
        if len(seen) < FEWEST_VALUES or self.design.freedom < _SPARE_VALUES:
            return _SHORT
        if self._exact is not None:
            return _EXACT
        return OK if np.isfinite(self._found.weights).all() else _SINGULAR

    @property
    def posterior(self) -> Posterior:
        return self._found if self.status == OK else blank_posterior()

    @cached_property
    def regression(self) -> Regression:
        return regress(self.design, *self._kernels.grams(self.posterior.models))

    @cached_property
    def one_step(self) -> tuple[np.ndarray, np.ndarray, Variance]:
        """The heaviest model's errors and their variances, without the seasons; and the variance that they end on."""
        weights = self.posterior.weights
        best = np.unravel_index(weights.argmax(), weights.shape)
        errors, variances, (logliks, ratios, freedoms) = self._kernels.errors(
            self.posterior.models[best[0]], self.regression.coefficients[best]
        )
        chances = np.exp(np.nan_to_num(logliks - np.nanmax(logliks), nan=-np.inf))
        chances /= chances.sum()
        latest = Variance(chances @ ratios, 1 / (chances @ (1 / freedoms)))
        return (
            self.design.unit * errors,
            self.design.unit**2 * self.regression.sigma2[best] * variances,
            latest,
        )

    def predictions(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each value from those before it, and their variances. The seasons have seen the whole series."""
        if self.status != OK:
            is_naive = self.status in (_SHORT, _SINGULAR)
            return np.r_[np.nan, self.y[:-1]] if is_naive else self.y, np.nan * self.y
        errors, variances, _ = self.one_step
        factor = np.prod([1 + season.effects for season in self.seasons if season.multiplies], axis=0)
        return self.y - factor * errors, factor**2 * variances

    def coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """The posterior means and standard deviations of the slope and of each regressor; NaN for an idle one."""
        design, regression, weights = self.design, self.regression, self.posterior.weights[..., None]
        loadings = np.zeros((len(design.fitted), 1 + len(self.exog)))
        loadings[1, 0], loadings[2:, 1 + design.used] = design.has_time / len(self.y), design.mixing
        each = (design.fitted + design.unit * regression.coefficients) @ loadings
        spreads = regression.variance_of(np.broadcast_to(loadings, (len(each), *loadings.shape)))
        mean = np.sum(weights * each, axis=(0, 1))
        squares = regression.sigma2[..., None] * spreads + ((each - mean) / design.unit) ** 2
        idle = np.where(loadings.any(axis=0), 0, np.nan)
        confusion = np.r_[0, sum((season.confusion.diagonal() for season in self.seasons), 0 * mean[1:])]
        return mean + idle, np.sqrt(
            design.unit**2 * np.sum(weights * squares, axis=(0, 1)) + confusion
        ) + idle

    def forecast(self, exog: np.ndarray) -> ForecastMixture:
        """From the regressors (k, steps) that follow the series."""
        if self.status != OK:
            return self._simple_forecast(exog)
        design, regression, (models, weights, *_) = self.design, self.regression, self.posterior
        ahead, latest = design.ahead(exog), self.one_step[2]
        carried, variances = self._kernels.forecasts(models, exog.shape[1])
        # What of each column the past does not foretell is what its coefficient acts on.
        news = ahead - carried[:, :-1]
        means = carried[:, -1:] + regression.coefficients @ news
        sigma2 = latest.ratio * regression.sigma2
        scales = sigma2[..., None] * (variances[:, None] + regression.variance_of(news))

        # Each model's trends become one component.
        used, masses = weights.any(axis=1), weights.sum(axis=1)
        shares, means = (weights[used] / masses[used, None])[..., None], means[used]
        centres = np.sum(shares * means, axis=1)
        scales = design.unit**2 * np.sum(shares * (scales[used] + (means - centres[:, None]) ** 2), axis=1)
        centres = design.fitted @ ahead + design.unit * centres
        for season in self.seasons[::-1]:
            effect, error = season.ahead(exog.shape[1])
            # Where the regressors keep to their last cycle, an error in their coefficients cancels the season's.
            shifts = np.nan_to_num(
                exog - self.exog[:, np.arange(exog.shape[1]) % season.period - season.period]
            )
            scales = scales + np.sum(shifts * (season.confusion @ shifts), axis=0)
            if season.multiplies:
                centres, scales = centres * (1 + effect), scales * (1 + effect) ** 2 + centres**2 * error
            else:
                centres, scales = centres + effect, scales + error
        shocks = np.broadcast_to(design.unit**2 * np.sum(weights * sigma2), centres.shape)
        return ForecastMixture(centres, scales, shocks, masses[used], latest.freedom)

    @cached_property
    def _kernels(self) -> ModelPrograms:
        return ModelPrograms(self.design, self.target)

    @cached_property
    def _found(self) -> Posterior:
        self._kernels.start_compiling()
        return find_posterior(self.design, self._kernels) if self.given is None else self.given

    @cached_property
    def _exact(self) -> tuple[ScaledColumns, int] | None:
        """The design that leaves no error, and the length of the cycle in it."""
        if not self.seasons:
            return (self.design, 1) if self.design.unit == 0 else None
        # Only a season that is plain to see can be exact.
        is_plain = any(season.log_odds > 0 for season in self.seasons)
        for period in (1, *(season.period for season in self.seasons if is_plain and season.period <= 64)):
            design = make_design(self.y, np.vstack([self.exog, _dummies(0, len(self.y), period)]))
            if design.unit == 0:
                return design, period
        return None

    def _simple_forecast(self, exog: np.ndarray) -> ForecastMixture:
        steps, times = exog.shape[1], np.flatnonzero(~np.isnan(self.y))
        means, sigma2 = np.full(steps, self.y[-1]), np.nan
        if self.status == _EXACT and self._exact:
            design, period = self._exact
            means = design.fitted @ design.ahead(np.vstack([exog, _dummies(len(self.y), steps, period)]))
            sigma2 = 0
        elif len(times) > 1:
            sigma2 = np.mean(np.diff(self.y[times]) ** 2 / np.diff(times))
            sigma2 = sigma2 if sigma2 or self.status == _CONSTANT else np.nan
        scales, shocks = sigma2 * np.arange(1.0, steps + 1), np.full(steps, sigma2, float)
        return ForecastMixture(means[None], scales[None], shocks[None], None, max(len(times) - 1, 1))


def _dummies(first: int, count: int, period: int) -> np.ndarray:
    return np.arange(first, first + count) % period == np.arange(1, period)[:, None]
