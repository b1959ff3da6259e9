"""One or many series from the user, checked, with their labels.

These methods need complete series of one length, on any number of leading axes. One that has gaps or never
varies gets NaN, if any other is usable. `many_series` reads the ragged and holed ones that a fit accepts.
"""

import dataclasses
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.order import check_order_in_time
from jaxfi.data.foreign import as_pandas
from jaxfi.data.grid import Grid, as_grid
from jaxfi.data.long_table import LongColumns
from jaxfi.data.series import as_numbers
from jaxfi.data.wide_table import as_wide_table
from jaxfi.errors import InputError
from jaxfi.fitting.misfit.checks import misfit_without_model
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.memory.batching import window_rows
from jaxfi.runtime.evaluate import evaluate_in_chunks

_MOST_NAMED = 3


@dataclasses.dataclass(frozen=True)
class CompleteSeries:
    """Float64 values of shape (..., n). `columns` labels the first axis if they came from a DataFrame.

    A grid's values are as it holds them, in Dask's chunks perhaps, and its cells need not be complete.
    """

    values: Any
    columns: pd.Index | None = None
    name: Hashable = None
    grid: Grid | None = None
    index: pd.Index | None = None
    window: int | None = None
    """If the series are rolling windows, their length. `columns` then has the label of each one's last value."""

    def evaluate(
        self, function: Callable, options: dict[str, Any]
    ) -> tuple[list[np.ndarray], np.ndarray, Misfit]:
        """The fields of the function's result for each series, which series hold any value, and what it left out."""
        shape = self.values.shape[:-1]
        if self.grid is not None:
            *fields, present, misfit = self.grid.map_blocks(
                _on_usable, [self.values], lambda _: (function, options)
            )
        else:
            *fields, _, misfit = _on_usable(
                self.values.reshape(-1, self.values.shape[-1]), function, options, shape
            )
            present = np.ones(shape, bool)
        return (
            [field.reshape(shape) for field in fields],
            present.reshape(shape),
            Misfit(*(field.reshape(shape) for field in misfit.T)),
        )

    def rolling(self, window: int, step: int | None) -> "CompleteSeries":
        """The windows of each series, as series of their own."""
        if self.grid is not None or self.values.ndim > 2:
            raise InputError(
                "window= takes one series or a table of them. Select some cells, or use .to_pandas()."
            )
        n = self.values.shape[-1]
        rows = window_rows(n, window, step)
        ends = (pd.RangeIndex(n) if self.index is None else self.index)[rows[:, -1]]
        if self.values.ndim == 2:
            names = pd.RangeIndex(len(self.values)) if self.columns is None else self.columns
            ends = pd.MultiIndex.from_product(
                [names.to_flat_index(), ends.to_flat_index()], names=["series", ends.name]
            )
        return CompleteSeries(self.values[..., rows].reshape(-1, window), ends, self.name, window=window)

    def label(self, result: Any, name: str) -> Any:
        """One value for each series: a number, an array, or a Series indexed by column."""
        result = np.array(result)
        if self.columns is not None:
            return pd.Series(result, index=self.columns, name=name)
        return result.item() if result.ndim == 0 else result

    def describe(self, flagged: np.ndarray) -> str:
        """The flagged series in words, for the middle of a sentence."""
        if self.values.ndim == 1:
            return "the series"
        places = np.argwhere(flagged)
        kind = "the cell at position" if self.grid else "row" if self.columns is None else "column"
        kind, show = ("the window that ends at", time_text) if self.window else (kind, repr)
        names = [
            ", ".join(map(str, place)) if self.columns is None else show(self.columns[place[:1]].tolist()[0])
            for place in places[:_MOST_NAMED]
        ]
        others = f" (and {len(places) - 1} more: {'; '.join(names[1:])}" if len(places) > 1 else ""
        ending = "; ...)" if len(places) > _MOST_NAMED else ")" if others else ""
        return f"{kind} {names[0]}{others}{ending}"

    def where(self, flagged: np.ndarray) -> str:
        """Words to add after a noun, which one series does not need."""
        return f" in {self.describe(flagged)}" * (self.values.ndim > 1)

    def select(self, column: Any) -> tuple[tuple[int, ...], Hashable]:
        """The position and the name of one series, given its column label or its row number."""
        batch = self.values.shape[:-1]
        if column is None:
            if np.prod(batch) != 1:
                raise InputError("The result holds several series. Choose one with column=.")
            return (0,) * len(batch), self.name if self.columns is None else self.columns[0]
        choices = list(np.ndindex(batch)) if self.columns is None else self.columns.tolist()
        key = (column,) if self.columns is None and not isinstance(column, tuple) else column
        if key not in choices:
            raise InputError(f"There is no series {column!r}. Give a column label, or an array's row number.")
        return list(np.ndindex(batch))[choices.index(key)], column


def never_varies(values: np.ndarray, diff: int = 0) -> np.ndarray:
    """By more than rounding, after `diff` differences."""
    with np.errstate(invalid="ignore"):
        rounding = 2 ** (diff + 1) * np.spacing(np.abs(values).max(axis=-1))
        return np.ptp(np.diff(values, diff), axis=-1) <= rounding


def are_usable(values: np.ndarray, options: dict[str, Any]) -> np.ndarray:
    diff = options.get("diff", 0)
    # A `diff` that is no count is for the method to refuse.
    return np.isfinite(values).all(axis=-1) & ~never_varies(
        values, diff if diff in range(values.shape[-1]) and isinstance(diff, int) else 0
    )


def _on_usable(
    values: np.ndarray, function: Callable, options: dict[str, Any], shape: tuple = (-1,)
) -> list[np.ndarray]:
    """NaN for a series that is incomplete or constant. Noise stands in for it, so that all chunks share a program.

    `values` is (rows, n), and the function gets them with the leading axes of `shape`.
    """
    usable, present, n = are_usable(values, options), ~np.isnan(values).all(axis=1), values.shape[1]
    if not usable.all():
        values = np.where(usable[:, None], values, np.random.default_rng(0).normal(size=n))
    cost = n // 8 if options.get("method") == "exact" else 1  # An exact fit takes some n² operations.
    found = evaluate_in_chunks(function, values.reshape(*shape, n), max(cost, 1), options)
    fields = [np.where(usable, field.ravel(), np.nan if field.dtype.kind == "f" else 0) for field in found]
    band = int(np.max(getattr(found, "m", 0))) or None
    misfit = misfit_without_model(values, band, options.get("period"), options.get("detrend", 0))
    return [*fields, present, np.where(usable[:, None], misfit, np.nan)]


def as_complete_series(
    y: Any, dim: Hashable | None = None, window: int | None = None, step: int | None = None
) -> CompleteSeries:
    """Accept a list, an array with time last, a Series, a table with a series in each column, or a grid.

    With a `window` a gap spoils only the windows that hold it.
    """
    if (grid := as_grid(y, dim)) is not None:
        if grid.shape:
            data = CompleteSeries(grid.array.data if grid.is_lazy else grid.array.to_numpy(), grid=grid)
            return data if window is None else data.rolling(window, step)
        y = grid.array
    y = as_pandas(y)
    refuse_long_table(y)
    if isinstance(y, pd.Series):
        check_order_in_time(y.index)
    if isinstance(y, pd.DataFrame):
        y = as_wide_table(y)
        columns = [as_numbers(column, f"Column {name!r}") for name, column in y.items()]
        data = CompleteSeries(np.array(columns), y.columns)
    else:
        data = CompleteSeries(as_numbers(y, "The series"), name=getattr(y, "name", None))
    if data.values.ndim == 0 or data.values.size == 0:
        raise InputError(
            "There is no series here. Pass a list, an array, a Series or a DataFrame of numbers."
        )
    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else None
    if window is not None:
        return dataclasses.replace(data, index=index).rolling(window, step)
    _check_finite(data, index)
    return dataclasses.replace(data, index=index)


def refuse_long_table(y: Any) -> None:
    """Its ids and times would pass for series, or its series for one long one."""
    long = LongColumns()
    if isinstance(y, pd.Series | pd.DataFrame) and long.id in (*y.index.names, *getattr(y, "columns", ())):
        raise InputError(
            "This is a long table, but these methods take a series in each column. Reshape it with "
            f".reset_index().pivot(index={long.time!r}, columns={long.id!r}, values={long.target!r})."
        )


def _check_finite(data: CompleteSeries, index: pd.Index | None) -> None:
    bad = ~np.isfinite(data.values)
    if bad.any(axis=-1).all():
        first = tuple(np.argwhere(bad)[0])
        kind = "a missing" if np.isnan(data.values[first]) else "an infinite"
        place = f"position {first[-1]}" if index is None else index[first[-1]]
        raise InputError(
            f"There is {kind} value at {place} in {data.describe(bad.any(axis=-1))}. This method needs a "
            "complete series: fill the gaps, or use a stretch that has none."
        )
