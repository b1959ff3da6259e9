"""A fitted model."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
import pandas as pd

from jaxfi.checks import check_count, check_share
from jaxfi.errors import InputError
from jaxfi.model import plots
from jaxfi.model.bootstrap import BootstrapResult, bootstrap
from jaxfi.model.dates import check_follows, future_index, is_regular
from jaxfi.model.diagnostics import residual_tests
from jaxfi.model.estimates import Estimates
from jaxfi.model.fitting.fits import Fits
from jaxfi.model.fitting.options import FitOptions
from jaxfi.model.fitting.screening import screen_shape
from jaxfi.model.fitting.transforms import MOST_GAPS, integrate
from jaxfi.model.forecast_result import ForecastResult
from jaxfi.model.forecasting import check_future_exog, check_steps, degrees_of_freedom, forecast_panel
from jaxfi.model.inputs import as_further_regressors, as_labelled_series, has_labels
from jaxfi.model.one_series import FittedSeries, OneStep
from jaxfi.model.profile import profile_interval, profile_likelihood
from jaxfi.model.summary import Summary, summarize
from jaxfi.model.warn import warn
from jaxfi.process.weights import impulse_response

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from jaxfi.model.arfima import ARFIMA


class ARFIMAResult(Estimates):
    """What `ARFIMA.fit` returns.

    Attributes:
        model: The `ARFIMA` that was fitted, with its data.
    """

    def __init__(self, model: ARFIMA, options: FitOptions, fit: Fits, applied: bool = False) -> None:
        super().__init__(model._spec, options.for_keeping(), fit, applied)
        self.model = model

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimates, tests and notes as a table, for a terminal or a notebook."""
        return summarize(self, alpha)

    @property
    def resid(self) -> pd.Series:
        """The errors of predicting each value from those observed before it; NaN at gaps.

        They start after the observations that differencing takes.
        """
        return self._in_sample(self._one_step.errors, "resid")

    @property
    def std_resid(self) -> pd.Series:
        """The residuals over their own standard deviations."""
        return self._in_sample(self._one_step.standardized, "std_resid")

    @property
    def fittedvalues(self) -> pd.Series:
        """The one-step predictions of the undifferenced series: the series less `resid`."""
        start, errors = self._one_step.start, self._one_step.errors
        return self._in_sample(
            self.model.endog.to_numpy()[start : start + len(errors)] - errors, "fittedvalues"
        )

    @property
    def conditional_volatility(self) -> pd.Series:
        """The standard deviation √h of each shock, given the past. Constant without a volatility model."""
        return self._in_sample(np.sqrt(self._one_step.shock_variances), "conditional_volatility")

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """Ljung-Box (up to `lags`), Jarque-Bera and ARCH tests of the standardised residuals."""
        estimated = int(np.isnan(self._spec.fixed_vector[self._spec.layout.dynamics]).sum())
        lags = None if lags is None else check_count("lags", lags, least=1)
        return residual_tests(self._one_step.standardized, estimated, lags)

    def impute(self) -> pd.DataFrame:
        """The conditional `mean` and `variance` of each missing value, given all that was observed."""
        missing = self.model.endog.isna().to_numpy()
        if missing.any() and not self._spec.layout.gaussian:
            raise InputError("Missing values can be imputed only under normal errors of constant variance.")
        if missing.sum() > MOST_GAPS:
            raise InputError(f"At most {MOST_GAPS:,} values can be imputed. Cut off those at the ends.")
        mean, variance = self._series.missing_values() if missing.any() else (np.empty(0), np.empty(0))
        regressors_known = np.isfinite(self.model._arrays[1][:, missing]).all(axis=0)
        mean[~regressors_known] = np.nan
        return pd.DataFrame({"mean": mean, "variance": variance}, index=self.model.endog.index[missing])

    def impulse_responses(self, steps: int = 20, *, cumulative: bool = False) -> pd.Series:
        """The effect of a unit shock on the undifferenced series, at lags 0..steps."""
        process, lags = self.process, self._spec.difference_lags(self.diff) + [1] * cumulative
        with jax.enable_x64(True):
            arrays = (jax.numpy.asarray(part) for part in (process.d, process.ar, process.ma))
            responses = np.asarray(
                jax.jit(impulse_response, static_argnums=3)(*arrays, check_steps(steps) + 1)
            )
        return pd.Series(integrate(responses, lags)[sum(lags) :], name="response").rename_axis("lag")

    def forecast(self, steps: int = 1, exog: Any = None) -> pd.Series:
        """Exact forecasts from the whole history. `exog` holds the regressors' next `steps` rows."""
        return self.get_forecast(steps, exog).predicted_mean

    def get_forecast(self, steps: int = 1, exog: Any = None) -> ForecastResult:
        """Forecasts with their error variances and intervals."""
        index, future = self._future(steps, exog)
        found = forecast_panel(self._spec, self.method, self._series.panel, self._fit, future[None])
        names = "predicted_mean", "var_pred_mean", "conditional_variance"
        mean, variance, shocks = (
            pd.Series(part[0, -steps:], index, name=name) for part, name in zip(found, names, strict=True)
        )
        nu = degrees_of_freedom(self._spec, self._fit.vector[0])
        return ForecastResult(mean, variance, shocks, None if nu is None else float(nu[0]))

    def simulate(
        self, steps: int = 1, repetitions: int | None = None, *, key: Any = None, exog: Any = None
    ) -> Any:
        """Future paths, given the history: a Series, or a DataFrame with `repetitions` columns.

        `key` is a seed or a JAX key; without one, each call draws afresh.
        """
        count = 1 if repetitions is None else check_count("repetitions", repetitions, least=1)
        index, future = self._future(steps, exog)
        paths = pd.DataFrame(self._series.paths(key, count, future)[:, -steps:].T, index=index)
        return pd.Series(paths[0], name=self.model.endog.name) if repetitions is None else paths

    def apply(self, y: Any, exog: Any = None, *, refit: bool = False) -> ARFIMAResult:
        """The same estimates for another series, or with `refit` the same model fitted to it.

        A linear trend counts time from that series' first value. To go on from this one, use `append`.
        """
        y = as_labelled_series(y)
        exog = as_further_regressors(exog, self._spec.exog_names, y.index, check_labels=True)
        model = self.model._like(y, exog)
        if refit:
            return model.fit(**vars(self._options))
        panel = model._copies(1)
        method = "css" if self.method == "css" else "exact"
        if reason := screen_shape(
            model._spec, method, self.diff, int(panel.lengths[0]), int(panel.missing[0])
        ):
            raise InputError(reason)
        steps = FittedSeries(model._spec, self.method, panel, self._fit).one_step()
        fit = self._fit._replace(
            loglik=np.array([steps.loglik]),
            nobs=np.array([np.isfinite(steps.errors).sum()]),
            mode_logliks=np.full_like(self._fit.mode_logliks, -np.inf),
        )
        return ARFIMAResult(model, self._options, fit, applied=True)

    def append(self, y: Any, exog: Any = None, *, refit: bool = False) -> ARFIMAResult:
        """Like `apply`, for this series followed by new values. Unlabelled ones get the next dates."""
        old, new = (
            self.model.endog,
            as_labelled_series(np.atleast_1d(y) if np.isscalar(y) or getattr(y, "ndim", 1) == 0 else y),
        )
        if not has_labels(new):
            new.index = future_index(old.index, len(new))
        elif old.index.isin(new.index).any():
            raise InputError(
                f"{new.index[new.index.isin(old.index)][0]} is in the series already. Append only what follows it."
            )
        else:
            check_follows(old.index, new.index)
        exog = as_further_regressors(
            exog, self._spec.exog_names, new.index, has_labels(y) or is_regular(old.index)
        )
        regressors = pd.concat([self.model.exog, exog]) if self._spec.exog_names else None
        return self.apply(pd.concat([old, new]).rename(old.name), regressors, refit=refit)

    def profile(self, d: Sequence[float] | None = None) -> pd.Series:
        """The objective at each total d, maximised over the other parameters. By default d's whole range."""
        return profile_likelihood(self, d)

    def profile_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        """The smallest interval that holds every d not rejected by a likelihood-ratio test at level alpha.

        At alpha = 0.05 or less it also holds every rival mode. It rests on the likelihood, whatever `cov_type` is.
        """
        return profile_interval(self, check_share("alpha", alpha))

    def bootstrap(
        self, replications: int = 499, *, key: Any = None, progress: bool | None = None
    ) -> BootstrapResult:
        """Refit series simulated from the estimates, with the same gaps, regressors and `diff`, as one batch."""
        return bootstrap(self, check_count("replications", replications, least=2), key, progress)

    def plot_diagnostics(self, lags: int = 30) -> Figure:
        """The standardised residuals over time, their histogram, normal quantiles and autocorrelations."""
        return plots.plot_diagnostics(self, lags)

    def plot_fit(self, lags: int = 50) -> Figure:
        """The model's autocorrelations and spectrum against the sample's, after differencing."""
        return plots.plot_fit(self, lags)

    def plot_forecast(
        self,
        steps: int = 20,
        exog: Any = None,
        *,
        level: Sequence[float] = (50, 80, 95),
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """The last `history` values and a fan of forecasts, with a band for each coverage in `level`."""
        return plots.plot_forecast(self, steps, exog, level, history, ax)

    def plot_profile(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Figure:
        """The profile likelihood in d, with the modes and the likelihood-ratio cut-off."""
        return plots.plot_profile(self, alpha, ax)

    def plot_volatility(self, *, ax: Axes | None = None) -> Figure:
        """The residuals between plus and minus two conditional standard deviations."""
        return plots.plot_volatility(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, its data and the estimates to one file, which `jaxfi.load` reads."""
        from jaxfi.model.saving import save  # It builds results, so it imports this module.

        save(self, path)

    def _warned(self) -> ARFIMAResult:
        """This result, after a warning for each serious doubt."""
        for sentence, serious in self._doubts:
            if serious:
                warn(sentence)
        return self

    @cached_property
    def _series(self) -> FittedSeries:
        return FittedSeries(self._spec, self.method, self.model._copies(1), self._fit)

    @cached_property
    def _one_step(self) -> OneStep:
        return self._series.one_step()

    def _in_sample(self, values: np.ndarray, name: str) -> pd.Series:
        start = self._one_step.start
        return pd.Series(
            values, index=self.model.endog.index[start : start + len(values)], name=name, copy=True
        )

    def _future(self, steps: int, exog: Any) -> tuple[pd.Index, np.ndarray]:
        """The forecasts' labels, and the regressors from the last observed value on."""
        index = future_index(self.model.endog.index, check_steps(steps))
        past = self.model.endog.index
        if isinstance(past, pd.DatetimeIndex) and isinstance(getattr(exog, "index", None), pd.DatetimeIndex):
            check_follows(past, exog.index)
        given = as_further_regressors(exog, self._spec.exog_names, index, check_labels=is_regular(past))
        unobserved = self.model._arrays[1][:, self._series.panel.stop[0] :]
        return index, check_future_exog(
            np.hstack([unobserved, given.to_numpy(np.float64).T]), self._spec.exog_names
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self.model, "options": self._options, "fit": self._fit, "applied": self._applied}

    def __setstate__(self, state: dict[str, Any]) -> None:
        ARFIMAResult.__init__(self, **state)

    def __repr__(self) -> str:
        d = self._fit.vector[0, self._spec.layout.d]
        return (
            f"<{self._spec.describe()} result: d = {d:.4f}, llf = {self.llf:.3f}, {len(self.notes)} note(s)>"
        )
