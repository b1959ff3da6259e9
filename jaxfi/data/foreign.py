"""Objects of polars and xarray as pandas ones, and tables whose times are in a column."""

from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.labels import times_of
from jaxfi.errors import InputError

_FILL_VALUES = ("_FillValue", "missing_value")


def is_xarray(data: Any) -> bool:
    return type(data).__module__.startswith("xarray") and hasattr(data, "coords")


def as_pandas(data: Any) -> Any:
    """A polars or xarray object as a Series or a DataFrame; anything else as it is."""
    return _from_xarray(data) if is_xarray(data) else _from_polars(data)


def _from_polars(table: Any) -> Any:
    if not type(table).__module__.startswith("polars"):
        return table
    if hasattr(table, "collect"):
        table = table.collect()
    if hasattr(table, "columns"):
        return pd.DataFrame({name: _from_polars(table[name]) for name in table.columns})
    series = pd.Series(table.to_numpy(), name=table.name or None)
    if (kind := type(table.dtype).__name__) in ("Categorical", "Enum"):
        return series.astype(
            pd.CategoricalDtype(table.dtype.categories.to_list() if kind == "Enum" else None)
        )
    zone = getattr(table.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def masked(array: Any) -> Any:
    """A DataArray with NaN for the fill value of a file that was opened without decoding."""
    fills = [np.ravel(array.attrs[name]) for name in _FILL_VALUES if name in array.attrs]
    return array.where(~array.isin(np.concatenate(fills))) if fills else array


def time_dimension(array: Any) -> Any:
    """The dimension of an xarray object that is named time, or else whose labels are dates. None if no one is."""
    named = [dim for dim in array.dims if str(dim).casefold() in ("time", "date", "ds", "t")]
    labelled = {dim: times_of(array.indexes[dim]) for dim in array.dims if dim in array.indexes}
    dated = [dim for dim, times in labelled.items() if times and times.are_certain]
    years = [dim for dim in array.dims if str(dim).casefold() == "year"]
    found = named or dated or years or list(array.dims)
    return found[0] if len(found) == 1 else None


def labels_along(array: Any, dim: Any) -> pd.Index:
    index = array.indexes[dim] if dim in array.indexes else pd.RangeIndex(array.sizes[dim])
    return (
        pd.Index(np.asarray(index), dtype=object, name=dim)
        if type(index).__name__ == "CFTimeIndex"
        else index
    )


def _from_xarray(array: Any) -> Any:
    if hasattr(array, "data_vars"):
        return pd.concat({name: _from_xarray(one) for name, one in array.data_vars.items()}, axis=1)
    time = time_dimension(array)
    array = masked(array).squeeze([dim for dim in array.dims if array.sizes[dim] == 1 and dim != time])
    if array.ndim == 0:
        return array.to_numpy()
    if array.ndim > 2:
        raise InputError(
            f"The DataArray has the dimensions {array.dims}. Choose one series with .sel(), or use "
            "jaxfi.fit_many for a grid."
        )
    array = array if time is None else array.transpose(time, ...)
    if array.ndim == 1:
        return pd.Series(array.to_numpy(), labels_along(array, array.dims[0]), name=array.name)
    return pd.DataFrame(
        array.to_numpy(), labels_along(array, array.dims[0]), labels_along(array, array.dims[1])
    )


def with_time_index(table: Any) -> Any:
    """A table with one column of dates and none in its index, as in polars, gets that column for its index."""
    if not isinstance(table, pd.DataFrame) or table.shape[1] < 2 or table.index.dtype.kind not in "iu":
        return table
    others = [
        at for at, dtype in enumerate(table.dtypes) if dtype.kind not in "biufm" and dtype != "category"
    ]
    found = {at: times_of(pd.Index(table.iloc[:, at])) for at in others}
    dated = [at for at, times in found.items() if times and times.are_certain]
    if len(dated) != 1:
        return table
    rest = table.iloc[:, np.arange(table.shape[1]) != dated[0]]
    return rest.set_axis(pd.Index(table.iloc[:, dated[0]]), axis=0)
