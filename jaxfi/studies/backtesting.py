"""Compare models by forecasts from many origins, each model's fits and forecasts run as one batch."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_count, check_steps
from jaxfi.data.series import as_labelled_series, as_regressors, check_levels
from jaxfi.data.variance_regressors import as_variance_regressors
from jaxfi.errors import InputError
from jaxfi.studies.autoregression import Autoregression
from jaxfi.studies.backtest_result import BacktestResult, score_table
from jaxfi.studies.contestants import Contest, forecaster_for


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
    variance_exog: Any = None,
    level: float = 95,
    period: int = 1,
    progress: bool | None = None,
) -> BacktestResult:
    """Forecast 1..steps ahead from a sequence of origins, using only what came before each.

    Args:
        y: The series.
        models: Names and models; by default ARFIMA(0,d,0), ARMA(1,1) and a long autoregression. Each is one of:
            a dict of options for `ARFIMA` and its `fit`; `AutoARFIMA`, or a dict of its options and
            `"auto": True`; a `HAR` or an `Autoregression`; a fitted result, whose estimates are used as they
            are; or a function of the past (a Series) and the steps, which returns their forecasts or a
            `ForecastResult`. In a dict, `"exog"` gives the model regressors of its own, or names some of `exog`.
        steps: The longest horizon.
        initial: How many values come before the first forecast; by default `window`, or half the series.
        stride: The distance between origins.
        window: Use only this many latest values. By default the window expands.
        refit: Estimate again at each origin. If False, the first window's estimates serve all.
        in_sample: Estimate once from the whole series, whatever `refit` is. The estimates have then seen
            the targets, so the errors flatter large models.
        exog: Regressors for the ARFIMA models, whose future is taken as known.
        variance_exog: Likewise, for the models that have a variance equation. A dict may have its own too.
        level: The intervals' coverage in percent. At 98 each limit is a 1% value at risk, for `tail_test`.
        period: `mase` divides by each window's mean absolute change over this many steps.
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
    contest = Contest(
        y,
        as_regressors(exog, y.index),
        first,
        stop,
        steps,
        training,
        (100 - coverage) / 100,
        progress,
        as_variance_regressors(variance_exog, y.index),
    )
    period = check_count("period", period, least=1)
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

    forecasters = {}
    for name, model in models.items():  # All are checked before any is fitted.
        try:
            forecasters[name] = forecaster_for(name, model, contest)
        except InputError as error:
            raise InputError(f"The model {name!r}: {error}") from None

    targets = stop[:, None] + np.arange(steps)
    inside = targets < len(y)
    origins, horizons = np.nonzero(inside)
    common = {"origin": y.index[stop[origins] - 1], "horizon": horizons + 1, "time": y.index[targets[inside]]}
    parts = []
    for name, forecaster in forecasters.items():
        columns = dict(zip(("mean", "mean_se", "lower", "upper"), forecaster(), strict=True))
        part = {"model": [name] * len(origins), **common, "actual": y.to_numpy()[targets[inside]]}
        parts.append(pd.DataFrame(part | {column: values[inside] for column, values in columns.items()}))
    table = score_table(parts, _naive_errors(contest, period)[origins], contest.alpha)
    return BacktestResult(table, pd.concat(parts, ignore_index=True), stride, coverage)


def _naive_errors(contest: Contest, period: int) -> np.ndarray:
    """For each window, the mean size of its changes over a period."""
    changes = contest.y.diff(period).abs().to_numpy()
    sums, counts = (np.r_[0, np.cumsum(part)] for part in (np.nan_to_num(changes), ~np.isnan(changes)))
    first = np.minimum(contest.first + period, contest.stop)
    with np.errstate(invalid="ignore"):
        return (sums[contest.stop] - sums[first]) / (counts[contest.stop] - counts[first])
