"""Recognise labels that are times, and check that they run forwards."""

import datetime

import pandas as pd

from jaxfi.errors import InputError, warn


def as_times(index: pd.Index) -> pd.Index:
    """Dates that were left as date objects or as ISO text are dates all the same."""
    last = index[-1] if len(index) else None
    if isinstance(index, pd.DatetimeIndex) or not (
        isinstance(last, datetime.date) or (isinstance(last, str) and "-" in last)
    ):
        return index
    try:
        return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601" if isinstance(last, str) else None))
    except (ValueError, TypeError):
        return index


def check_order_in_time(index: pd.Index) -> None:
    index = as_times(index)
    if index.dtype.kind in "iuf" and len(index) > 2 and index.is_monotonic_decreasing and index.is_unique:
        warn("The index counts down. If it is time, the series is backwards: sort it with .sort_index().")
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return
    if index.hasnans:
        raise InputError("Some dates are missing (NaT). Drop those rows or give them their dates.")
    if not index.is_monotonic_increasing:
        raise InputError("The dates are not in order. Sort them first, with .sort_index().")
    if index.has_duplicates:
        raise InputError(
            f"The date {index[index.duplicated()][0]} appears twice. Keep one value for each date."
        )


def check_follows(old: pd.Index, new: pd.Index) -> None:
    """Labels of time must go on, in kind and in order. Other labels say nothing of either."""
    old, new = as_times(old), as_times(new)
    if len(new) == 0 or not (old.dtype.kind in "Miuf" or isinstance(old, pd.PeriodIndex)):
        return
    try:
        follows = bool(new[0] > old[-1])
    except (TypeError, ValueError):
        follows = False
    if not follows:
        raise InputError(
            f"The new rows begin at {new[0]}, which does not follow {old[-1]}. Relabel them, or pass plain values."
        )
