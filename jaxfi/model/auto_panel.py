"""Forecasts with no options, for many series."""

import dataclasses
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.averaging.series import Average
from jaxfi.data.auto_options import auto_options
from jaxfi.data.auto_record import AutoRecord
from jaxfi.data.forecast_table import forecast_table
from jaxfi.data.future_rows import Futures
from jaxfi.data.grid import as_dataset
from jaxfi.data.long_table import LongColumns, long_columns
from jaxfi.data.longer_series import with_new_rows
from jaxfi.data.many_series import Collection, collect
from jaxfi.errors import InputError, warn
from jaxfi.messages import for_console
from jaxfi.model.auto import AutoARFIMAResult, auto_result_of
from jaxfi.model.panel_driver import fit_collection, forecast_collection, labelled
from jaxfi.model.panel_models import AverageOfModels, Averages
from jaxfi.report.auto_doubts import NEGATIVE_FORECASTS, OK, auto_doubts, auto_status, d_quantiles


def auto_many(
    data: Any,
    period: int | Sequence[int] | None = None,
    *,
    exog: Any = None,
    transform: str | float | None = None,
    lower: float | str | None = "auto",
    id_col: Hashable | list[Hashable] = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    dim: Hashable | None = None,
    progress: bool | None = None,
) -> "AutoManyResult":
    """Fit each series as `AutoARFIMA(...).fit()` would, on every core and device.

    A constant or tiny series gets a simple forecast, and an unusable one NaN. `status` says which, and `notes` has
    each series' warnings. `period`, `transform` and `lower` are as in `AutoARFIMA`, and the rest as in `fit_many`.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> jaxfi.auto_many({"whole": y, "late": y[30:]}).forecast(1)["mean"].round(-1).tolist()
        [790.0, 830.0]
    """
    columns = long_columns(data, id_col, time_col, target_col)
    options, collection = auto_options(period, transform, lower), collect(data, exog, columns, dim)
    return _fitted(collection, columns, AverageOfModels(options, collection.exog_names), progress)


def _fitted(
    collection: Collection, columns: LongColumns, model: AverageOfModels, progress: bool | None
) -> "AutoManyResult":
    collection, fits = fit_collection(collection, model, progress)
    for row, reason in collection.unreadable.items():
        fits.failure[row], fits.found[row] = reason, None
    result = AutoManyResult(collection, columns, dataclasses.replace(model, earlier=None), fits, progress)
    # The empty cells of a grid are its mask.
    present = (collection.panel.lengths > 0) | (collection.grid is None)
    if len(noted := result.notes[present & (result.notes.str.len() > 0)]):
        warn(
            f"{len(noted)} of {len(result)} series have warnings: see .status and .notes. "
            f"For {noted.index.tolist()[0]!r}: {noted.iloc[0][0]}"
        )
    return result


class AutoManyResult:
    """What `auto_many` returns. Each attribute has a row for each series, and `many[id]` is a full result."""

    def __init__(
        self,
        collection: Collection,
        columns: LongColumns,
        model: AverageOfModels,
        fits: Averages,
        progress: bool | None,
    ) -> None:
        self._collection, self._columns, self._progress = collection, columns, progress
        self._model, self._fits = model, fits

    @property
    def status(self) -> pd.Series:
        """Either "ok", or in words what is special about the series, or why it has no forecast."""
        return self._by_series("status", auto_status, str)

    @cached_property
    def notes(self) -> pd.Series:
        """A list of the warnings that each series would give if it were fitted alone."""
        names, period = self._model.names, self._model.options.period
        return self._by_series(
            "notes", lambda one, index: auto_doubts(one, index, names, period), lambda why: [why]
        )

    def to_frame(self) -> pd.DataFrame:
        """`d` with its 95% interval, `trend_weight`, the likeliest `period` (1 for none) and `status`.

        Then come the number of `episodes`, and the `notes` as one text.
        """
        columns = ["d", "d.lower", "d.upper", "trend_weight", "period", "episodes"]
        table = pd.DataFrame(map(_figures, self._fits.found), self._collection.ids, columns)
        table.insert(5, "status", self.status.to_numpy())
        return table.assign(notes=list(map(" ".join, self.notes)))

    def to_xarray(self) -> Any:
        """The columns of `to_frame` as a Dataset: on the grid of a DataArray, or else along the ids."""
        return as_dataset(self.to_frame(), self._collection.grid)

    def forecast(
        self, steps: int = 1, level: Sequence[float] | None = None, *, exog: Any = None, index: Any = None
    ) -> pd.DataFrame:
        """A long table of each series' next values. The arguments and columns are those of `ManyResult.forecast`."""
        collection, fits, options = self._collection, self._fits, self._model.options
        least = np.array([average.least if average else np.nan for average in fits.found])

        def compute(futures: Futures, alphas: list[float]) -> np.ndarray:
            found = forecast_collection(collection, self._model, fits, futures, alphas, self._progress).table
            negative = (least >= 0) & (found[0].min(axis=1) < -1e-9 * np.abs(found[0]).max(axis=1))
            if options.lower == "auto" and negative.any():
                more = f", like {negative.sum() - 1} more," * bool(negative.sum() > 1)
                warn(f"The series {collection.ids[negative].tolist()[0]!r}{more} {NEGATIVE_FORECASTS}")
            return found

        request = steps, level, exog, index, bool(options.transform), least == 0
        return forecast_table(collection, self._columns, fits.failure == "", compute, *request)

    def append(self, data: Any, exog: Any = None, *, refit: bool = False) -> "AutoManyResult":
        """The same series followed by new values, each as by `AutoARFIMAResult.append`.

        `data` and `exog` are laid out as for `auto_many`, and matched by id. A series that they leave out stays as
        it was, and one with a new id is fitted.
        """
        collection = with_new_rows(self._collection, data, exog, self._columns)
        earlier = np.r_[self._fits.found, np.full(len(collection.ids) - len(self), None)]
        model = self._model if refit else dataclasses.replace(self._model, earlier=earlier)
        return _fitted(collection, self._columns, model, self._progress)

    def __len__(self) -> int:
        return len(self._collection.ids)

    def __iter__(self) -> Any:
        return iter(self._collection.ids)

    def __getitem__(self, label: Hashable) -> AutoARFIMAResult:
        row = self._collection.row_of(label)
        if self._fits.failure[row]:
            raise InputError(f"The series {label!r} has no forecast. {self._fits.failure[row]}")
        return auto_result_of(
            AutoRecord(*self._collection.labelled(row, label), self._model.options, self._fits.found[row])
        )

    def __repr__(self) -> str:
        return for_console(f"AutoARFIMA: {(self.status == OK).sum()} of {len(self)} ok\n{self.to_frame()}")

    def _by_series(self, name: str, of_average: Any, of_failure: Any) -> pd.Series:
        data = labelled(self._collection)
        values = [
            of_failure(failure) if failure else of_average(average, data.index_of(row))
            for row, (failure, average) in enumerate(zip(*self._fits, strict=True))
        ]
        return pd.Series(values, self._collection.ids, name=name)


def _figures(average: Average | None) -> list[float]:
    if average is None:
        return [*[np.nan] * 4, 1, 0]
    posterior, seasons = average.posterior, average.parts.likely_seasons
    period = max(seasons, key=lambda season: season.probability).period if seasons else 1
    d = d_quantiles(posterior.d_quantiles, [0.5, 0.025, 0.975])
    return [*d, 1 - posterior.trend_weights[0], period, len(average.parts.episodes)]
