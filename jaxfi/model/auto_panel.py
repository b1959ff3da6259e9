"""Forecasts with no options, for many series."""

from collections.abc import Hashable, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxfi.averaging.panels import Averages, average_panel, forecast_averages
from jaxfi.averaging.series import OK
from jaxfi.calendar.cycles import holiday_notes
from jaxfi.calendar.skipped import calendar_notes
from jaxfi.data.auto_record import AutoRecord, check_period, periods_for
from jaxfi.data.forecast_table import forecast_table
from jaxfi.data.grid import as_dataset
from jaxfi.data.long_table import LongColumns, long_columns
from jaxfi.data.many_series import Collection, collect
from jaxfi.errors import InputError, warn
from jaxfi.fitting.panels.panel import make_panel
from jaxfi.model.auto import AutoARFIMAResult, auto_result_of
from jaxfi.model.many_in_chunks import fit_over_chunks, over_chunks
from jaxfi.parts.transform import BoxCox, as_transform
from jaxfi.report.auto_summary import d_quantiles
from jaxfi.runtime.progress import progress_bar


def auto_many(
    data: Any,
    period: int | Sequence[int] | None = None,
    *,
    exog: Any = None,
    transform: str | float | None = None,
    id_col: Hashable | list[Hashable] = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    dim: Hashable | None = None,
    progress: bool | None = None,
) -> "AutoManyResult":
    """Fit each series as `AutoARFIMA(...).fit()` would, on every core and device.

    A constant or tiny series gets a simple forecast, and an unusable one NaN. `status` says which.
    `period` and `transform` are as in `AutoARFIMA`, and the other arguments as in `fit_many`.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> jaxfi.auto_many({"whole": y, "late": y[30:]}).forecast(1)["mean"].round(-1).tolist()
        [790.0, 830.0]
    """
    columns = long_columns(data, id_col, time_col, target_col)
    period = check_period(period)
    scale = as_transform(transform)
    collection = collect(data, exog, columns, dim)
    indexes = [collection.index_of(row) for row in range(len(collection.ids))]
    distinct = {id(index): index for index in indexes}
    if note := next((note for index in distinct.values() for note in calendar_notes(index)), None):
        warn(f"In some series: {note} Until then any season is out of step.")
    by_index = {key: periods_for(index, period) for key, index in distinct.items()}
    periods, names = np.array([by_index[id(index)] for index in indexes]), collection.exog_names
    if collection.is_lazy:
        collection, fields = fit_over_chunks(
            collection, _fit_chunk, lambda rows: (periods[rows], names, scale)
        )
        averages = Averages.of_fields(fields)
    else:
        with progress_bar(len(periods), progress, costly=True) as bar:
            averages = average_panel(collection.panel, periods, names, scale, bar, distribute=True)
    for row, reason in collection.unreadable.items():
        averages.status[row], averages.usable[row] = reason, False
    found = np.argwhere(averages.season_weights > 0.5)
    seasons = dict.fromkeys((id(indexes[row]), int(averages.periods[row, at])) for row, at in found)
    if note := next((note for key, length in seasons for note in holiday_notes(distinct[key], length)), None):
        warn(f"In some series: {note}")
    present = (collection.panel.lengths > 0) | (collection.grid is None)
    if doubtful := np.sum((averages.status != OK) & present):
        warn(f"{doubtful} of {len(periods)} series have a simple forecast or none. See .status.")
    return AutoManyResult(collection, columns, period, scale, averages, progress)


class AutoManyResult:
    """What `auto_many` returns. Each attribute has a row for each series, and `many[id]` is a full result."""

    def __init__(
        self,
        collection: Collection,
        columns: LongColumns,
        period: tuple[int, ...] | None,
        transform: BoxCox | None,
        averages: Averages,
        progress: bool | None,
    ) -> None:
        self._collection, self._columns, self._progress = collection, columns, progress
        self._period, self._transform, self._averages = period, transform, averages

    @property
    def status(self) -> pd.Series:
        """Either "ok", or in words why the forecast is a simple one, or why there is none."""
        return pd.Series(self._averages.status, self._collection.ids, name="status", copy=True)

    def to_frame(self) -> pd.DataFrame:
        """`d` with its 95% interval, `trend_weight`, the likeliest `period` (1 for none) and `status`."""
        averages = self._averages
        d = d_quantiles(averages.posterior.d_quantiles, [0.5, 0.025, 0.975])
        likeliest = averages.periods[np.arange(len(d)), averages.season_weights.argmax(axis=1)]
        return pd.DataFrame(d, self._collection.ids, ["d", "d.lower", "d.upper"]).assign(
            trend_weight=1 - averages.posterior.trend_weights[:, 0],
            period=np.where(averages.season_weights.max(axis=1) > 0.5, likeliest, 1),
            status=averages.status.copy(),
        )

    def to_xarray(self) -> Any:
        """The columns of `to_frame` as a Dataset: on the grid of a DataArray, or else along the ids."""
        return as_dataset(self.to_frame(), self._collection.grid)

    def forecast(
        self, steps: int = 1, level: Sequence[float] | None = None, *, exog: Any = None, index: Any = None
    ) -> pd.DataFrame:
        """A long table of each series' next values. The arguments and columns are those of `ManyResult.forecast`."""
        collection, averages, transform = self._collection, self._averages, self._transform

        def compute(future_exog: np.ndarray, alphas: list[float]) -> np.ndarray:
            if collection.is_lazy:
                own = lambda rows: (averages.take(rows), transform, future_exog[rows], alphas)  # noqa: E731
                return np.array(over_chunks(collection, _forecast_chunk, own))
            with progress_bar(int(averages.usable.sum()), self._progress, costly=True) as bar:
                return forecast_averages(collection.panel, averages, transform, future_exog, alphas, bar)

        request = steps, level, exog, index
        return forecast_table(collection, self._columns, averages.usable, compute, *request, bool(transform))

    def __len__(self) -> int:
        return len(self._collection.ids)

    def __iter__(self) -> Any:
        return iter(self._collection.ids)

    def __getitem__(self, label: Hashable) -> AutoARFIMAResult:
        own = self._averages.take(row := self._collection.row_of(label))
        if not own.usable:
            raise InputError(f"The series {label!r} has no forecast. {own.status}")
        data, tried = self._collection.labelled(row, label), tuple(own.periods[own.periods > 0].tolist())
        return auto_result_of(AutoRecord(*data, self._period, self._transform, own.posterior, tried))

    def __repr__(self) -> str:
        return f"AutoARFIMA: {(self._averages.status == OK).sum()} of {len(self)} ok\n{self.to_frame()}"


def _fit_chunk(values: np.ndarray, exog: np.ndarray, *others: Any) -> tuple:
    panel = make_panel(values, exog)
    with progress_bar(len(panel), progress=False):
        return panel.first, panel.stop, panel.missing, *jax.tree.leaves(average_panel(panel, *others))


def _forecast_chunk(values: np.ndarray, exog: np.ndarray, *others: Any) -> np.ndarray:
    with progress_bar(len(values), progress=False):
        return forecast_averages(make_panel(values, exog), *others)
