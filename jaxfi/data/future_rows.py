"""The times that follow each series of a collection, and the regressors at those times."""

from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.future import future_index
from jaxfi.data.many_series import Collection, LongColumns, sort_long
from jaxfi.data.series import as_further_regressors, as_numbers, check_future_exog, from_polars
from jaxfi.errors import InputError


def future_times(collection: Collection, steps: int) -> pd.Index:
    """The `steps` labels after each series' last observed value, one series after another."""
    known, parts = {}, []
    for row, stop in enumerate(collection.panel.stop.tolist()):
        index = collection.index_of(row)
        if (id(index), stop) not in known:
            # A series that ends early goes on with the labels that the others have.
            listed = index[stop : stop + steps]
            rest = [future_index(index, steps - len(listed))] if len(listed) < steps else []
            known[id(index), stop] = listed.append(rest) if len(listed) else rest[0]
        parts.append(known[id(index), stop])
    if len(known) == 1:
        return parts[0][np.tile(np.arange(steps), len(parts))]
    return parts[0].append(parts[1:])


def future_regressors(
    collection: Collection, columns: LongColumns, exog: Any, times: pd.Index, fitted: np.ndarray
) -> np.ndarray:
    """(series, k, steps) at `times`. `fitted` marks the series that have an estimate."""
    exog, steps = from_polars(exog), len(times) // len(collection.ids)
    if isinstance(exog, pd.DataFrame) and {columns.id, columns.time} <= set(exog.columns):
        future = _from_long(collection, columns, exog, times, steps)
    else:
        future = _from_rows(collection, exog, steps)
        if collection.exog_names:
            future = np.where(fitted[:, None, None], _after_known(collection, future), 0)
    return check_future_exog(future, collection.exog_names)


def _from_long(
    collection: Collection, columns: LongColumns, exog: pd.DataFrame, times: pd.Index, steps: int
) -> np.ndarray:
    names = collection.exog_names
    ids, given, order, cuts = sort_long(exog, columns)
    positions = ids.get_indexer(collection.ids)
    if (positions < 0).any() or (np.diff([0, *cuts, len(exog)]) != steps).any():
        raise InputError(f"exog needs exactly {steps} future rows for each series.")
    given = given[(positions[:, None] * steps + np.arange(steps)).ravel()]
    for wrong in np.flatnonzero(given.astype(object) != times.astype(object))[:1]:
        raise InputError(f"exog has the time {given[wrong]} where {times[wrong]} is forecast. Align it.")
    rest = exog.drop(columns=[columns.id, columns.time]).iloc[order]
    rest = rest[[name for name in names if name in rest]] if names else rest
    table = as_further_regressors(rest, names, pd.RangeIndex(len(rest)), check_labels=False)
    return table.to_numpy().reshape(len(ids), steps, -1).mT[positions]


def _from_rows(collection: Collection, exog: Any, steps: int) -> np.ndarray:
    """From (steps, k) for all the series, or (series, steps, k)."""
    count, names = len(collection.ids), collection.exog_names
    if exog is not None and not isinstance(exog, pd.DataFrame | dict) and np.ndim(exog) == 3:
        if np.shape(exog) != (count, steps, len(names)):
            raise InputError(f"exog has shape {np.shape(exog)}, but {(count, steps, len(names))} is needed.")
        return as_numbers(exog, "exog").mT
    table = as_further_regressors(exog, names, pd.RangeIndex(steps), check_labels=False)
    return np.broadcast_to(table.to_numpy(np.float64).T, (count, len(names), steps))


def _after_known(collection: Collection, future: np.ndarray) -> np.ndarray:
    """`future` follows the data's last row, so a series that ends earlier first uses the rows in between."""
    panel, steps = collection.panel, future.shape[-1]
    known = [panel.exog[row][:, panel.stop[row] :] for row in range(len(panel))]
    return np.array([np.hstack([*pair])[:, :steps] for pair in zip(known, future, strict=True)])
