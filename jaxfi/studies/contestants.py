"""Each kind of model that `backtest` takes, as forecasts from all of its origins."""

import functools
import inspect
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.averaging.panels import (
    average_panel,
    blank_averages,
    forecast_averages,
    record_series,
    refusal,
)
from jaxfi.averaging.series import OK
from jaxfi.data.auto_record import check_period, periods_for
from jaxfi.data.error_bars import refuse_error_bars
from jaxfi.data.series import as_numbers, as_regressors
from jaxfi.data.variance_regressors import beside, check_variance_values, naming_variance_exog
from jaxfi.errors import InputError, warn
from jaxfi.estimation.methods.exact import Exact
from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.options import FitOptions, split_options
from jaxfi.fitting.panels.panel import Panel, windows_of
from jaxfi.fitting.panels.panel_fit import forecast_draws
from jaxfi.fitting.samples.screening import screen_shapes
from jaxfi.fitting.specification import Specification
from jaxfi.model.auto import AutoARFIMA, AutoARFIMAResult, auto_record_of
from jaxfi.model.forecast_result import ForecastResult
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.model.trend_result import TrendResult
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.mean import source_of
from jaxfi.parts.transform import BoxCox, as_transform
from jaxfi.postestimation.posterior_forecasts import forecasts_with_limits, with_limits
from jaxfi.report.flags import idle_regressors
from jaxfi.runtime.progress import progress_bar
from jaxfi.studies.autoregression import HAR, Autoregression, forecast_by_autoregression

Forecaster = Callable[[], np.ndarray]
"""Gives the means, their standard errors and the two limits: (4, origins, steps)."""


class Contest(NamedTuple):
    """Window i is y[first[i]:stop[i]]. `training` is the stretch whose estimates serve all, if one does."""

    y: pd.Series
    exog: pd.DataFrame
    first: np.ndarray
    stop: np.ndarray
    steps: int
    training: slice | None
    alpha: float
    progress: bool | None
    variance_exog: pd.DataFrame

    def panel(self, stretch: slice | None = None) -> Panel:
        """Of the windows, or of one stretch."""
        ends = (np.array([stretch.start]), np.array([stretch.stop])) if stretch else (self.first, self.stop)
        return windows_of(self.y.to_numpy(), self.exog.to_numpy(np.float64).T, *ends)

    def ahead(self, compute: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """From `compute(future regressors)`, which starts at each window's last value, though a gap may follow it."""
        stop = self.panel().stop
        late = self.stop - stop
        times = np.minimum(stop[:, None] + np.arange(self.steps + late.max()), len(self.y) - 1)
        found = compute(np.moveaxis(self.exog.to_numpy(np.float64).T[:, times], 0, 1))
        return np.take_along_axis(found, (late[:, None] + np.arange(self.steps))[None], axis=2)


def forecaster_for(name: Hashable, model: Any, contest: Contest) -> Forecaster:
    """All the checks are made now, and all the work when it is called."""
    if model is AutoARFIMA or (isinstance(model, functools.partial) and model.func is AutoARFIMA):
        model = {"auto": True, **getattr(model, "keywords", {})}
    if isinstance(model, TrendResult):
        raise InputError(
            "A trend is fitted anew at each origin. Pass lambda past, steps: jaxfi.Trend(past).fit()."
        )
    if isinstance(model, ARFIMAResult | AutoARFIMAResult):
        if not set(own := list(model.model.exog)) <= set(contest.exog):
            raise InputError(f"It has the regressors {own}. Pass them as exog=.")
        contest = contest._replace(exog=contest.exog[own])
        if isinstance(model, AutoARFIMAResult):
            transform = _checked(auto_record_of(model).transform, contest)
            return lambda: _by_average(name, contest, None, transform, model)
        record = record_of(model)
        refuse_error_bars({"errors": record.errors}, "backtest")
        if not set(own := list(record.spec.variance_names)) <= set(contest.variance_exog):
            raise InputError(f"It has the variance regressors {own}. Pass them as variance_exog=.")
        contest = _with_variance_regressors(record.spec, contest, contest.variance_exog[own])
        _checked(record.spec.transform, contest)
        origin = (
            _origin(model, contest)
            if _has_line(record.spec, int(record.fit.diff[0])) or record.spec.mean.curve
            else 0
        )
        return lambda: _by_arfima(name, contest, record.spec, record.options, model, origin)
    if isinstance(model, Mapping):
        return _from_options(name, dict(model), contest)
    if isinstance(model, Autoregression | HAR):
        scale = _checked(as_transform(getattr(model, "transform", None)), contest)
        return lambda: _by_autoregression(name, contest, model, scale)
    if callable(model) and not isinstance(model, type):
        try:
            inspect.signature(model).bind(contest.y, contest.steps)
        except TypeError:
            raise InputError(
                "It must take the past and the steps, as in lambda past, steps: [past.mean()] * steps."
            ) from None
        except ValueError:  # Some built-in functions do not tell.
            pass
        return lambda: _by_function(name, contest, model)
    raise InputError(
        "It must be a dict of options, AutoARFIMA, HAR(...), Autoregression(...), a fitted result, "
        "or a function of the past and the steps."
    )


def _from_options(name: Hashable, options: dict[str, Any], contest: Contest) -> Forecaster:
    refuse_error_bars(options, "backtest")
    if "exog" in options:
        contest = contest._replace(exog=_own_regressors(options.pop("exog"), contest.exog))
    if not options.pop("auto", False):
        usual = list(contest.variance_exog) if options.get("volatility") else None
        with naming_variance_exog():
            variance_exog = _own_regressors(options.pop("variance_exog", usual), contest.variance_exog)
        spec, fitting = split_options(options, tuple(contest.exog.columns), tuple(variance_exog.columns))
        contest = _with_variance_regressors(spec, contest, variance_exog)
        _checked(spec.transform, contest)
        make_job(spec, fitting, contest.panel())
        return lambda: _by_arfima(name, contest, spec, fitting, None, 0)
    if unknown := sorted(set(options) - {"period", "transform"}):
        raise InputError(
            f"AutoARFIMA has no option {unknown[0]!r}. Its options are period, exog and transform."
        )
    period = check_period(options.get("period"))
    transform = _checked(as_transform(options.get("transform")), contest)
    return lambda: _by_average(name, contest, period, transform, None)


def _with_variance_regressors(spec: Specification, contest: Contest, variance_exog: pd.DataFrame) -> Contest:
    check_variance_values(contest.y, variance_exog, spec)
    return contest._replace(exog=beside(contest.exog, variance_exog))


def _own_regressors(exog: Any, shared: pd.DataFrame) -> pd.DataFrame:
    names = [exog] if isinstance(exog, str) else exog
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        return as_regressors(exog, shared.index)
    columns = list(map(str, shared))
    if absent := [name for name in names if name not in (*columns, *map(source_of, columns))]:
        raise InputError(
            f"backtest's exog has no column {absent[0]!r}. Add it, or give the model the values themselves."
        )
    return shared[[name for name in columns if name in names or source_of(name) in names]]


def _checked(transform: BoxCox | None, contest: Contest) -> BoxCox | None:
    if transform and (outside := np.isneginf(transform(contest.y))).any():
        raise InputError(transform.refusal(int(outside.argmax())))
    return transform


def _by_function(name: Hashable, contest: Contest, function: Callable) -> np.ndarray:
    table = np.full((4, len(contest.stop), contest.steps), np.nan)
    with progress_bar(len(contest.stop), contest.progress, costly=True) as bar:
        for origin, (first, stop) in enumerate(zip(contest.first, contest.stop, strict=True)):
            try:
                found = function(contest.y.iloc[first:stop].copy(), contest.steps)
            except Exception as error:
                error.add_note(
                    f"It was raised by the model {name!r}, given the past to {contest.y.index[stop - 1]} and the steps."
                )
                raise
            if isinstance(found, ARFIMAResult | AutoARFIMAResult):
                found = found.get_forecast(contest.steps)
            if isinstance(found, ForecastResult):
                found = found.summary_frame(contest.alpha).iloc[:, :4]
                rows = found.to_numpy().T
            else:
                rows = as_numbers(found, f"The forecast of {name!r}").reshape(1, -1)
            if rows.shape[1] != contest.steps:
                raise InputError(
                    f"The model {name!r} gave {rows.shape[1]} values for {contest.steps} steps. "
                    "Return one for each step, or a ForecastResult."
                )
            table[: len(rows), origin] = rows
            if bar is not None:
                bar.update()
    _report(name, np.where(np.isfinite(table[0]).all(axis=1), "", "It returned NaN or infinity."))
    return np.where(np.isfinite(table[0]), table, np.nan)


def _by_autoregression(
    name: Hashable, contest: Contest, model: Autoregression | HAR, transform: BoxCox | None
) -> np.ndarray:
    y = transform(contest.y) if transform else contest.y.to_numpy()
    found = [
        forecast_by_autoregression(
            model, y[contest.training or slice(first, stop)], y[first:stop], contest.steps
        )
        for first, stop in zip(contest.first, contest.stop, strict=True)
    ]
    mean, variance = np.stack(found, axis=1)
    _report(name, np.where(np.isnan(mean[:, 0]), "The window is too short for its order.", ""))
    return with_limits(mean, variance, Normal(), [contest.alpha], transform)


def _by_average(
    name: Hashable,
    contest: Contest,
    period: tuple[int, ...] | None,
    transform: BoxCox | None,
    result: AutoARFIMAResult | None,
) -> np.ndarray:
    panel, names = contest.panel(), tuple(contest.exog.columns)
    if result is None:
        fitted = contest.panel(contest.training)
        periods = np.tile(periods_for(contest.y.index, period), (len(fitted), 1))
        with progress_bar(len(fitted), contest.progress, costly=True) as bar:
            averages = average_panel(fitted, periods, names, transform, bar)
    else:
        record_series(averages := blank_averages(1), 0, auto_record_of(result).series)
    if result is not None or contest.training:
        averages = averages.take(np.zeros(len(panel), int))
        for row in np.flatnonzero(averages.usable).tolist():
            if reason := refusal(panel, row, names, transform):
                averages.status[row], averages.usable[row] = reason, False
    _report(name, np.where(averages.usable, "", averages.status))
    if (simple := averages.usable & (averages.status != OK)).any():
        warn(
            f"The model {name!r} has a simple forecast at {simple.sum()} of {len(panel)} origins. "
            f"{averages.status[simple][0]}"
        )
    with progress_bar(len(panel), contest.progress, costly=True) as bar:
        return contest.ahead(
            lambda exog: forecast_averages(panel, averages, transform, exog, [contest.alpha], bar)
        )


def _has_line(spec: Specification, diff: int) -> bool:
    return spec.mean.trend == "ct" and not spec.slope_is_drift(diff)


def _by_arfima(
    name: Hashable,
    contest: Contest,
    spec: Specification,
    options: FitOptions,
    result: ARFIMAResult | None,
    origin: int,
) -> np.ndarray:
    """`origin` is where in the series the trend of a given `result` starts."""
    count, panel = len(contest.stop), contest.panel().transformed(spec.transform)
    if result is None:
        fitted = contest.panel(contest.training).transformed(spec.transform)
        with progress_bar(len(fitted), contest.progress, options.estimator.samples_posterior) as bar:
            fits, origin = fit_panel(make_job(spec, options, fitted), bar=bar), fitted.first[0]
    else:
        fits, spec = record_of(result).fit, spec.moved_on(record_of(result).series.panel.first[0] - origin)
    if result is not None or contest.training:
        fits = fits._replace(draws=fits.draws[:, : forecast_draws(options.draws)]).take(np.zeros(count, int))
        if not fits.failure[0]:
            fits.failure[:] = screen_shapes(spec, Exact(), int(fits.diff[0]), panel.lengths, panel.missing)
        if _has_line(spec, int(fits.diff[0])):  # Each window counts time from its own start.
            fits.vector[:, 0] += fits.vector[:, 1] * (panel.first - origin)
            fits.draws[..., 0] += fits.draws[..., 1] * (panel.first - origin)[:, None]
    _report(name, fits.failure)
    if (idle := idle_regressors(spec, fits) & (fits.failure == "")[:, None]).any():
        warn(
            f"The regressor {spec.mean.exog_names[idle.any(axis=0).argmax()]!r} never varies before "
            f"{idle.any(axis=1).sum()} of {count} origins, so the model {name!r} holds it at zero there."
        )
    if unconverged := int(((fits.failure == "") & ~fits.converged).sum()):
        warn(
            f"The model {name!r} did not converge at {unconverged} of {count} origins. Those forecasts are counted."
        )

    with progress_bar(count, contest.progress if fits.has_posterior else False, costly=True) as bar:
        return contest.ahead(
            lambda exog: forecasts_with_limits(spec, options, panel, fits, exog, [contest.alpha], bar)
        )


def _origin(result: ARFIMAResult, contest: Contest) -> int:
    """Where in the series a fitted trend's first time lies."""
    start = result.model.endog.first_valid_index()
    if start not in contest.y.index:
        raise InputError(f"Its trend starts at {start!s}, which is not in the series. Include that time.")
    return int(contest.y.index.get_indexer_for(pd.Index([start]))[0])


def _report(name: Hashable, failures: np.ndarray) -> None:
    reasons = failures[failures != ""]
    if len(reasons) == len(failures):
        raise InputError(f"The model {name!r} could not be fitted at any origin. {reasons[0]}")
    if len(reasons):
        warn(
            f"The model {name!r} has no forecast at {len(reasons)} of {len(failures)} origins, "
            f"so no model is scored there. {reasons[0]}"
        )
