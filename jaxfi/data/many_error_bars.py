"""The error bars of many series, in any of their layouts."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.data.error_bars import checked_error_bars
from jaxfi.data.foreign import as_pandas, is_xarray
from jaxfi.data.long_table import LongColumns
from jaxfi.data.many_series import Collection, collect
from jaxfi.errors import InputError


def by_id(given: Mapping, ids: pd.Index, option: str, default: Any) -> list[Any]:
    """A dict's entry for each series."""
    if unknown := [label for label in given if label not in ids]:
        raise InputError(f"{option} names {unknown[0]!r}, but no series is called that. Correct it.")
    return [default if given.get(label) is None else given[label] for label in ids]


def with_error_bars(collection: Collection, errors: Any, data: Any, columns: LongColumns) -> Collection:
    """A series whose error bars cannot be used is left blank, with its reason."""
    if errors is None:
        return collection
    if collection.is_lazy:
        raise InputError("errors needs the grid in memory. Pass data.compute().")
    panel, unreadable, bars = collection.panel, dict(collection.unreadable), []
    for row, own in enumerate(_for_each(errors, collection, data, columns)):
        values = np.asarray(panel.values[row], np.float64)
        try:
            bars.append(checked_error_bars(own, values, collection.index_of(row)))
        except InputError as error:
            bars.append(np.ones(len(values)))
            unreadable.setdefault(row, str(error))
    usable = ~np.isin(np.arange(len(panel)), list(unreadable))
    extent = {name: getattr(panel, name) * usable for name in ("first", "stop", "missing")}
    panel = dataclasses.replace(panel, errors=bars, **extent)
    return dataclasses.replace(collection, panel=panel, unreadable=unreadable)


def _for_each(errors: Any, collection: Collection, data: Any, columns: LongColumns) -> Any:
    count, data = len(collection.ids), data if collection.grid else as_pandas(data)
    if isinstance(errors, Mapping):
        return by_id(errors, collection.ids, "errors", 0.0)
    if isinstance(errors, str):
        if not (isinstance(data, pd.DataFrame) and {errors, columns.target} <= set(data.columns)):
            raise InputError(f"errors names {errors!r}, but the data are no long table with that column.")
        return collect(data, None, columns._replace(target=errors)).panel.values
    if np.isscalar(errors) or getattr(errors, "ndim", 1) == 0:
        return [errors] * count
    if collection.grid is not None:
        return _on_grid(errors, collection)
    if isinstance(errors := as_pandas(errors), pd.DataFrame):
        other = collect(errors, None, columns)
        rows = np.arange(count) if other.ids.equals(collection.ids) else other.ids.get_indexer(collection.ids)
        return (
            pd.Series(other.panel.values[at], other.index_of(int(at))) if at >= 0 else np.nan for at in rows
        )
    if isinstance(data, pd.DataFrame) and isinstance(errors, np.ndarray):
        errors = errors.T  # A wide table has its series in columns.
    if not isinstance(errors, list | tuple | np.ndarray) or len(errors) != count:
        raise InputError(
            f"errors must be laid out as the data are, with an entry for each of {count} series."
        )
    return errors


def _on_grid(errors: Any, collection: Collection) -> np.ndarray:
    assert collection.grid is not None
    if not (is_xarray(errors) and collection.grid.time in errors.dims and not hasattr(errors, "data_vars")):
        raise InputError("For a grid, errors must be one number, or a DataArray with the data's times.")
    try:
        values, _, times = collection.grid.regressors(errors)
    except InputError as error:
        raise InputError(str(error).replace("exog", "errors")) from None
    if not times.equals(collection.grid.times):
        raise InputError("errors has other times than the data. Align it, as with .reindex_like().")
    return values.reshape(len(collection.ids), -1)
