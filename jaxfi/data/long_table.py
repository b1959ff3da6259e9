"""A table with a row for each series and time, put in order."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.calendar.labels import Times, times_of
from jaxfi.errors import InputError


class LongColumns(NamedTuple):
    """The columns of a long table. `id` is a list if several together name a series."""

    id: Any = "unique_id"
    time: Hashable = "ds"
    target: Hashable = "y"

    @property
    def ids(self) -> list[Hashable]:
        return self.id if isinstance(self.id, list) else [self.id]


class Sorted(NamedTuple):
    ids: pd.Index
    """As they first appear."""
    rows: list[np.ndarray]
    """Those of each series, oldest first."""
    times: list[pd.Index]
    """Series with the same times share one object, so that their calendar is worked out once."""


def with_keys_as_columns(table: Any, columns: LongColumns) -> Any:
    is_pandas = isinstance(table, pd.DataFrame | pd.Series)
    return table.reset_index() if is_pandas and set(columns.ids) & set(table.index.names) else table


def sort_long(table: pd.DataFrame, columns: LongColumns, like: Times | None = None) -> Sorted:
    if table[columns.ids].isna().to_numpy().any():
        raise InputError(f"Some rows have no {columns.id!r}. Drop them or fill them in.")
    keys = pd.MultiIndex.from_frame(table[columns.ids]) if len(columns.ids) > 1 else table[columns.ids[0]]
    codes, found = pd.factorize(keys)
    ids = found.set_names(columns.ids) if len(columns.ids) > 1 else pd.Index(found, name=columns.ids[0])
    places, distinct = pd.factorize(table[columns.time])
    times = _in_order(pd.Index(distinct, name=columns.time), like)
    ranks = np.append(pd.factorize(times, sort=True)[0], -1)[places]
    order = np.lexsort((ranks, codes))
    rows = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else []
    known: dict[bytes, pd.Index] = {}
    for own in rows:
        if (key := places[own].tobytes()) not in known:
            known[key] = pd.Index(pd.Series(times).reindex(places[own]))
    return Sorted(ids, rows, [known[places[own].tobytes()] for own in rows])


def _in_order(labels: pd.Index, like: Times | None) -> pd.Index:
    """Labels that sort as their times do."""
    if (times := times_of(labels, like)) is None and len(labels):
        raise InputError(
            f"The column {labels.name!r} must hold dates or numbers, in a form that can be read in only one way. "
            "Convert it with pandas.to_datetime."
        )
    return labels if times is None else times.as_labels(times.values)


def long_columns(data: Any, id_col: Any, time_col: Hashable, target_col: Hashable) -> LongColumns:
    """A tuple is a list of names, unless it is the name of a column."""
    is_list = isinstance(id_col, tuple) and id_col not in getattr(data, "columns", ())
    return LongColumns(list(id_col) if is_list else id_col, time_col, target_col)
