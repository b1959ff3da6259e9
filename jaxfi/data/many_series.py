"""Users' many series, in any layout, as a panel with labels."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.calendar.order import check_order_in_time
from jaxfi.data.series import as_labelled_series, as_numbers, as_regressors, from_polars
from jaxfi.errors import InputError
from jaxfi.fitting.panel import Panel, make_panel


class LongColumns(NamedTuple):
    """The columns of a long table."""

    id: Hashable = "unique_id"
    time: Hashable = "ds"
    target: Hashable = "y"


@dataclasses.dataclass(frozen=True)
class Collection:
    panel: Panel
    ids: pd.Index
    indexes: pd.Index | list[pd.Index]
    """The labels of time: one for all the series, or one for each."""
    exog_names: tuple[str, ...]
    unreadable: dict[int, str]
    """Why some rows are empty in the panel."""

    def index_of(self, row: int) -> pd.Index:
        return self.indexes[row] if isinstance(self.indexes, list) else self.indexes


def collect(data: Any, exog: Any, columns: LongColumns) -> Collection:
    data, exog = from_polars(data), from_polars(exog)
    if isinstance(data, pd.DataFrame | pd.Series) and columns.id in data.index.names:
        data = data.reset_index()
    if isinstance(data, pd.DataFrame):
        is_long = columns.id in data.columns or columns != LongColumns()
        return _from_long(data, exog, columns) if is_long else _from_wide(data, exog)
    if isinstance(data, Mapping):
        return _from_list(list(data.values()), pd.Index(list(data), tupleize_cols=False), exog)
    if isinstance(data, list | tuple) and not any(np.isscalar(item) for item in data[:1]):
        return _from_list(data, pd.RangeIndex(len(data)), exog)
    is_numeric_array = (
        isinstance(data, np.ndarray) and data.dtype.kind in "biuf" and not np.ma.isMaskedArray(data)
    )
    values = data if is_numeric_array else as_numbers(data, "The data")  # A memory map must not be copied.
    if values.ndim != 2:
        raise InputError(
            f"fit_many needs an array (series, time), a list of series or a DataFrame, not shape {values.shape}. "
            "Use jaxfi.ARFIMA for one series, and reshape a grid to two dimensions."
        )
    return _rectangular(values, pd.RangeIndex(len(values)), pd.RangeIndex(values.shape[1]), exog, {})


def _check_any(ids: pd.Index) -> None:
    if len(ids) == 0:
        raise InputError("There are no series to fit. Pass at least one.")


def _each(items: Any, convert: Callable[[Any], Any], blank: Any) -> tuple[list, dict[int, str]]:
    """One unreadable series spoils nothing else: it is left blank, with its reason."""
    converted, reasons = [], {}
    for row, item in enumerate(items):
        try:
            converted.append(convert(item))
        except InputError as error:
            converted.append(blank)
            reasons[row] = str(error)
    return converted, reasons


def _rectangular(
    values: np.ndarray, ids: pd.Index, index: pd.Index, exog: Any, unreadable: dict[int, str]
) -> Collection:
    _check_any(ids)
    if exog is None:
        return Collection(make_panel(values), ids, index, (), unreadable)
    if _is_per_series(exog):
        regressors, names = _regressors_for_each(exog, [index] * len(ids))
        return Collection(make_panel(values, np.array(regressors)), ids, index, names, unreadable)
    table = as_regressors(exog, index)
    return Collection(
        make_panel(values, table.to_numpy(np.float64).T), ids, index, tuple(table.columns), unreadable
    )


def _is_per_series(exog: Any) -> bool:
    if isinstance(exog, list | tuple):
        return (
            len(exog) > 0
            and (np.ndim(exog[0]) == 2 or hasattr(exog[0], "shape"))
            and not np.isscalar(exog[0])
        )
    return getattr(exog, "ndim", 0) == 3


def _check_one_each(exog: Any, count: int) -> None:
    if len(exog) != count:
        raise InputError(f"exog holds regressors for {len(exog)} series, but there are {count}.")


def _regressors_for_each(exog: Any, indexes: list[pd.Index]) -> tuple[list[np.ndarray], tuple[str, ...]]:
    _check_one_each(exog, len(indexes))
    tables = [as_regressors(part, index) for part, index in zip(exog, indexes, strict=True)]
    if any(not table.columns.equals(tables[0].columns) for table in tables):
        raise InputError("Every series needs the same regressors, in the same order.")
    return [table.to_numpy(np.float64).T for table in tables], tuple(tables[0].columns) if tables else ()


def _from_wide(table: pd.DataFrame, exog: Any) -> Collection:
    dates = [name for name, dtype in table.dtypes.items() if dtype.kind == "M"]
    if len(dates) == 1 and table.index.equals(pd.RangeIndex(len(table))):  # As in polars, which has no index.
        table = table.set_index(dates[0])
    check_order_in_time(table.index)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in set(table.dtypes)):
        return _rectangular(table.to_numpy(np.float64).T, table.columns, table.index, exog, {})
    blank = np.full(len(table), np.nan)
    columns, unreadable = _each(table.items(), lambda item: as_numbers(item[1], "The series"), blank)
    return _rectangular(np.array(columns), table.columns, table.index, exog, unreadable)


def _from_list(items: Any, ids: pd.Index, exog: Any) -> Collection:
    _check_any(ids)
    series, unreadable = _each(items, as_labelled_series, pd.Series(np.empty(0)))
    indexes, regressors = [one.index for one in series], None
    names: tuple[str, ...] = ()
    if exog is not None:
        parts = exog if _is_per_series(exog) else [exog] * len(ids)
        readable = [row for row in range(len(ids)) if row not in unreadable]
        _check_one_each(parts, len(ids))
        found, names = _regressors_for_each(
            [parts[row] for row in readable], [indexes[row] for row in readable]
        )
        by_row = dict(zip(readable, found, strict=True))
        regressors = [by_row.get(row, np.empty((len(names), 0))) for row in range(len(ids))]
    return Collection(
        make_panel([one.to_numpy() for one in series], regressors), ids, indexes, names, unreadable
    )


def _from_long(table: pd.DataFrame, exog: Any, columns: LongColumns) -> Collection:
    names = [] if exog is None else [exog] if isinstance(exog, str) else exog
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(
            "With a long table, exog lists the names of its regressors' columns, as in ['price']."
        )
    if absent := [name for name in (*columns, *names) if name not in table.columns]:
        raise InputError(
            f"The table has no column {absent[0]!r}; it has {list(table.columns)}. "
            "Name a long table's columns with id_col=, time_col= and target_col=."
        )
    ids, times, order, cuts = sort_long(table, columns)
    _check_any(ids)
    column = table[columns.target]
    target = as_numbers(column, "The series") if column.dtype.kind in "biuf" else column.to_numpy(object)
    values, unreadable = _each(
        np.split(target[order], cuts), lambda part: as_numbers(part, "The series"), np.empty(0)
    )
    regressors = np.split(
        as_regressors(table[list(names)], table.index).to_numpy(np.float64).T[:, order], cuts, axis=1
    )
    indexes = [times[a:b] for a, b in zip([0, *cuts], [*cuts, len(times)], strict=True)]
    for row in (row for row, index in enumerate(indexes) if index.has_duplicates):
        repeated = indexes[row][indexes[row].duplicated()][0]
        unreadable[row], values[row] = (
            f"The time {repeated} appears twice. Keep one value for each.",
            values[row][:0],
        )
    return Collection(make_panel(values, regressors), ids, indexes, tuple(names), unreadable)


def sort_long(table: pd.DataFrame, columns: LongColumns) -> tuple[pd.Index, pd.Index, np.ndarray, np.ndarray]:
    """The ids as they first appear, the times and the rows sorted by id and time, and where the id changes."""
    codes, ids = pd.factorize(table[columns.id])
    times = pd.Index(table[columns.time])
    if times.dtype.kind not in "Mmiuf" and not isinstance(times, pd.PeriodIndex):
        try:
            times = pd.DatetimeIndex(pd.to_datetime(times, format="ISO8601"))
        except (ValueError, TypeError):
            raise InputError(
                f"The column {columns.time!r} must hold dates or numbers. Convert it with pandas.to_datetime."
            ) from None
    if (codes < 0).any() or times.hasnans:
        raise InputError(
            f"Some rows have no {columns.id!r} or no {columns.time!r}. Drop them or fill them in."
        )
    order = np.lexsort((pd.factorize(times, sort=True)[0], codes))
    return pd.Index(ids, name=columns.id), times[order], order, np.flatnonzero(np.diff(codes[order])) + 1
