"""Compare models by forecasts from many origins, each model's fits and forecasts run as one batch."""

import dataclasses
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.checks import check_count, check_steps
from jaxfi.data.series import as_labelled_series, as_regressors, check_levels
from jaxfi.errors import InputError, warn
from jaxfi.estimation.methods.exact import Exact
from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.options import split_options
from jaxfi.fitting.panel import windows_of
from jaxfi.fitting.panel_fit import forecast_draws
from jaxfi.fitting.screening import screen_shapes
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.parts.distributions.normal import Normal
from jaxfi.postestimation.posterior_forecasts import forecasts_with_limits
from jaxfi.report.flags import idle_regressors
from jaxfi.runtime.progress import progress_bar
from jaxfi.studies.autoregression import Autoregression, forecast_by_autoregression


@dataclasses.dataclass(frozen=True, eq=False)
class BacktestResult:
    """What `backtest` returns.

    Attributes:
        table: For each model and horizon: `count`, `bias`, `mae`, `mse`, `rmse` and the intervals'
            `coverage`. Only targets that every model forecast are counted.
        forecasts: Every forecast: `model`, `origin` (the last time seen), `horizon`, `time`, `actual`,
            `mean`, `mean_se`, `lower` and `upper`.
    """

    table: pd.DataFrame
    forecasts: pd.DataFrame

    def __repr__(self) -> str:
        return f"Root mean squared error by horizon\n{self.table['rmse'].unstack('model')}"


class _Windows(NamedTuple):
    """Window i is y[first[i]:stop[i]]. `training` is the stretch whose estimates serve all, if one does."""

    y: np.ndarray
    exog: pd.DataFrame
    first: np.ndarray
    stop: np.ndarray
    steps: int
    training: slice | None


def backtest(
    y: Any,
    models: Mapping[Hashable, Any] | None = None,
    *,
    steps: int = 1,
    initial: int | None = None,
    stride: int = 1,
    window: int | None = None,
    refit: bool = True,
    in_sample: bool = False,
    exog: Any = None,
    level: float = 95,
    progress: bool | None = None,
) -> BacktestResult:
    """Forecast 1..steps ahead from a sequence of origins, using only what came before each.

    Args:
        y: The series.
        models: Names and models. Each is a dict of options for `ARFIMA` and its `fit`, an
            `Autoregression`, or a fitted result, whose estimates are then used as they are. By default
            ARFIMA(0,d,0), ARMA(1,1) and a long autoregression.
        steps: The longest horizon.
        initial: How many values come before the first forecast; by default `window`, or half the series.
        stride: The distance between origins.
        window: Use only this many latest values. By default the window expands.
        refit: Estimate again at each origin. If False, the first window's estimates serve all.
        in_sample: Estimate once from the whole series, whatever `refit` is. The estimates have then seen
            the targets, so the errors flatter large models.
        exog: Regressors for the ARFIMA models, whose future is taken as known.
        level: The intervals' coverage in percent.
        progress: Whether to show a bar on standard error; by default only for long runs.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> models = {"ARFIMA": {"diff": 0}, "AR": jaxfi.Autoregression(2)}
        >>> jaxfi.backtest(y, models, initial=80).table["rmse"].round().tolist()
        [125.0, 127.0]
    """
    y, steps, (coverage, *_) = as_labelled_series(y), check_steps(steps), check_levels([level])
    span = len(y) if window is None else check_count("window", window, least=1)
    initial = check_count("initial", (window or len(y) // 2) if initial is None else initial, least=1)
    stop = np.arange(initial, len(y), check_count("stride", stride, least=1))
    if len(stop) == 0 or np.isnan(y.to_numpy()[:initial]).all():
        raise InputError(
            f"The series has {len(y)} values, so initial={initial} leaves nothing to fit or to forecast."
        )
    first = np.maximum(stop - span, 0)
    training = slice(0, len(y)) if in_sample else None if refit else slice(first[0], stop[0])
    windows = _Windows(y.to_numpy(), as_regressors(exog, y.index), first, stop, steps, training)
    if models is None:
        order = max(1, min(50, min(initial, span) // 5))
        models = {
            "ARFIMA(0,d,0)": {},
            "ARMA(1,1)": {"p": 1, "q": 1, "fixed": {"d": 0}},
            f"AR({order})": Autoregression(order),
        }
    if not isinstance(models, Mapping) or not models or any(isinstance(name, tuple) for name in models):
        raise InputError(
            "models must map names to models, as in {'long memory': {'p': 1}, 'AR': Autoregression(20)}."
        )

    for name, model in models.items():  # All are checked before any is fitted.
        _check_model(name, model, tuple(windows.exog.columns))

    targets = stop[:, None] + np.arange(steps)
    inside = targets < len(y)
    origins, horizons = np.nonzero(inside)
    common = {"origin": y.index[stop[origins] - 1], "horizon": horizons + 1, "time": y.index[targets[inside]]}
    parts = []
    for name, model in models.items():
        found = _forecasts(name, model, windows, (100 - coverage) / 100, progress)
        columns = dict(zip(("mean", "mean_se", "lower", "upper"), found, strict=True))
        part = {"model": [name] * len(origins), **common, "actual": windows.y[targets[inside]]}
        parts.append(pd.DataFrame(part | {column: values[inside] for column, values in columns.items()}))
    return BacktestResult(_scores(parts), pd.concat(parts, ignore_index=True))


def _check_model(name: Hashable, model: Any, regressors: tuple[str, ...]) -> None:
    if isinstance(model, ARFIMAResult):
        if not set(own := record_of(model).spec.mean.exog_names) <= set(regressors):
            raise InputError(f"The model {name!r} has the regressors {list(own)}. Pass them as exog=.")
    elif isinstance(model, Mapping):
        split_options(dict(model), regressors)
    elif not isinstance(model, Autoregression):
        raise InputError(
            f"The model {name!r} must be a dict of options, an Autoregression or a fitted result."
        )


def _forecasts(
    name: Hashable, model: Any, windows: _Windows, alpha: float, progress: bool | None
) -> np.ndarray:
    """The means, their standard errors and the two limits: (4, origins, steps)."""
    if isinstance(model, Autoregression):
        pasts = [windows.y[a:b] for a, b in zip(windows.first, windows.stop, strict=True)]
        found = [
            forecast_by_autoregression(
                model, windows.y[windows.training] if windows.training else past, past, windows.steps
            )
            for past in pasts
        ]
        mean, variance = np.stack(found, axis=1)
        _report(name, np.where(np.isnan(mean[:, 0]), "The window is too short for its order.", ""))
        return np.array([mean, np.sqrt(variance), *Normal().interval(mean, np.sqrt(variance), alpha)])
    return _arfima_forecasts(name, model, windows, alpha, progress)


def _arfima_forecasts(
    name: Hashable, model: Any, windows: _Windows, alpha: float, progress: bool | None
) -> np.ndarray:
    count, names = len(windows.stop), tuple(windows.exog.columns)
    if isinstance(model, ARFIMAResult):
        record = record_of(model)
        spec, options, fits = record.spec, record.options, record.fit
    else:
        spec, options = split_options(dict(model), names)
    exog = windows.exog[list(spec.mean.exog_names)].to_numpy(np.float64).T
    panel = windows_of(windows.y, exog, windows.first, windows.stop)
    if isinstance(model, Mapping):
        fitted = panel
        if once := windows.training:
            fitted = windows_of(windows.y, exog, np.array([once.start]), np.array([once.stop]))
        with progress_bar(len(fitted), progress, options.estimator.samples_posterior) as bar:
            fits = fit_panel(make_job(spec, options, fitted), bar=bar)
    if isinstance(model, ARFIMAResult) or windows.training:
        fits = fits._replace(draws=fits.draws[:, : forecast_draws(options.draws)]).take(np.zeros(count, int))
        if not fits.failure[0]:
            fits.failure[:] = screen_shapes(spec, Exact(), int(fits.diff[0]), panel.lengths, panel.missing)
        if spec.mean.trend == "ct" and not spec.slope_is_drift(int(fits.diff[0])):
            # Each window counts time from its own start.
            origin = _origin(name, model, windows) if isinstance(model, ARFIMAResult) else fitted.first[0]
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

    # A window that ends in a gap has further to go.
    late = windows.stop - panel.stop
    times = np.minimum(panel.stop[:, None] + np.arange(windows.steps + late.max()), len(windows.y) - 1)
    with progress_bar(count, progress if fits.has_posterior else False, costly=True) as bar:
        found = forecasts_with_limits(
            spec, options, panel, fits, np.moveaxis(exog[:, times], 0, 1), [alpha], bar
        )
    return np.take_along_axis(found, (late[:, None] + np.arange(windows.steps))[None], axis=2)


def _origin(name: Hashable, result: ARFIMAResult, windows: _Windows) -> int:
    """Where in the series a fitted trend's first time lies."""
    start = result.model.endog.first_valid_index()
    if start not in windows.exog.index:
        raise InputError(
            f"The trend of {name!r} starts at {start!s}, which is not in the series. Include that time."
        )
    return int(windows.exog.index.get_indexer_for(pd.Index([start]))[0])


def _report(name: Hashable, failures: np.ndarray) -> None:
    reasons = failures[failures != ""]
    if len(reasons) == len(failures):
        raise InputError(f"The model {name!r} could not be fitted at any origin. {reasons[0]}")
    if len(reasons):
        warn(
            f"The model {name!r} has no forecast at {len(reasons)} of {len(failures)} origins, "
            f"so no model is scored there. {reasons[0]}"
        )


def _scores(parts: list[pd.DataFrame]) -> pd.DataFrame:
    scored = np.all([part[["actual", "mean"]].notna().all(axis=1) for part in parts], axis=0)
    if not scored.any():
        raise InputError("No forecast has an observed value to be compared with. Choose an earlier initial=.")
    rows = pd.concat([part[scored] for part in parts])
    error = rows["mean"] - rows["actual"]
    covered = rows["actual"].between(rows["lower"], rows["upper"])
    rows = rows[["model", "horizon"]].assign(bias=error, mae=error.abs(), mse=error**2, coverage=covered)
    groups = rows.sort_values("horizon", kind="stable").groupby(["model", "horizon"], sort=False)
    table = groups.mean().loc[[part["model"].iloc[0] for part in parts]]
    table.insert(0, "count", groups.size())
    table.insert(4, "rmse", np.sqrt(table["mse"]))
    return table
