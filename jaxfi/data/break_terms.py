"""Regressors for breaks at given dates. A name such as "step[1899]" makes a column extend itself into forecasts."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.breaks.kernels import break_columns
from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.labels import Times, is_cftime, times_of
from jaxfi.calendar.matching import comparable
from jaxfi.data.periodic import BREAK_NAMES, index_of
from jaxfi.errors import InputError


def steps(y: Any, dates: Any) -> pd.DataFrame:
    """For each shift in level, a regressor that is 0 before its date and 1 from then on, to be passed as `exog`.

    Forecasts need no future rows for them. Join other regressors with `.join`, and keep these columns' names.

    Args:
        y: The series, its index or its length.
        dates: The first label of each new regime, or one such label. Without labels they are positions from 0.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> result = jaxfi.ARFIMA(y, exog=jaxfi.steps(y, 1899)).fit()
        >>> result.params.round(2)[["step[1899-01-01]", "d"]].tolist()
        [-250.4, 0.05]
    """
    return _at_dates(index_of(y), dates, order=1)


def ramps(y: Any, dates: Any) -> pd.DataFrame:
    """For each change of slope, a regressor that is 0 before its date and then 1, 2, 3, ... It is used like `steps`.

    With trend="ct" the slope after the date is that of `result.t_test("trend + ramp")`.
    """
    return _at_dates(index_of(y), dates, order=2)


def break_terms(index: pd.Index, orders: np.ndarray, rows: np.ndarray) -> pd.DataFrame:
    """Steps (order 1) and ramps (order 2) that begin in these rows."""
    names = [
        f"{BREAK_NAMES[order - 1]}[{time_text(index[row])}]" for order, row in zip(orders, rows, strict=True)
    ]
    return pd.DataFrame(break_columns(orders, rows, len(index)).T, index, names)


def trend_term(index: pd.Index) -> pd.DataFrame:
    """1, 2, 3, ..., which extends itself as a ramp does. A model with trend="ct" drops it."""
    return pd.DataFrame({f"trend[{time_text(index[0])}]": np.arange(1.0, len(index) + 1)}, index)


def _at_dates(index: pd.Index, dates: Any, order: int) -> pd.DataFrame:
    is_one = not pd.api.types.is_list_like(dates) or (
        isinstance(dates, tuple) and isinstance(index, pd.MultiIndex)
    )
    rows = np.array([row_of_break(index, date) for date in ([dates] if is_one else dates)], int)
    if len(set(rows)) < len(rows):
        raise InputError(
            f"Two of the dates fall on {time_text(index[int(np.bincount(rows).argmax())])}. Give it once."
        )
    return break_terms(index, np.full(len(rows), order), rows)


def row_of_break(index: pd.Index, date: Any, inside: bool = True) -> int:
    """The first row at or after a date. With `inside` there must be rows on both sides of it."""
    times, span = times_of(index), f"{time_text(index[0])} to {time_text(index[-1])}"
    if times is not None and times.run_forwards and (time := _as_time(times, date)) is not None:
        row = int(times.values.searchsorted(time))
    elif date in (labels := index.tolist()):
        row = labels.index(date)
    else:
        raise InputError(
            f"The date {date!r} is not like the series' labels, which run from {span}. Give one of those."
        )
    if inside and not 0 < row < len(index):
        raise InputError(
            f"The date {time_text(date)} leaves no values {'after' if row else 'before'} it, since the series runs "
            f"from {span}. Give the first label of a new regime inside that span."
        )
    return row


def place_of_date(index: pd.Index, date: Any) -> tuple[float, str]:
    """Where a date lies among evenly spaced rows, between two or outside them all perhaps; and the date as text."""
    times, row = times_of(index), row_of_break(index, date, inside=False)
    if times is None or len(index) < 2 or not times.run_forwards or (time := _as_time(times, date)) is None:
        return row, time_text(date)
    row = min(max(row, 1), len(index) - 1)
    before, after, at = (getattr(one, "ordinal", one) for one in (*times.values[row - 1 : row + 1], time))
    return row - float((after - at) / (after - before)), time_text(time)


def _as_time(times: Times, date: Any) -> Any:
    """A year, a month or a quarter stands for its first moment. None if the date cannot be compared with these."""
    with suppress(ValueError, TypeError):
        if is_cftime(first := times.values[0]) and not is_cftime(date):
            return first.replace(
                **dict(
                    zip(("year", "month", "day", "hour"), pd.Timestamp(str(date)).timetuple(), strict=False)
                )
            )
        if isinstance(date, pd.Period) or re.fullmatch(r"\d{4}-?Q[1-4]", str(date)):
            date = pd.Period(date).to_timestamp()
        elif not times.are_numbers and isinstance(date, int | np.integer) and not times.form:
            date = pd.Timestamp(str(date))
        found = comparable(times, pd.Index([date]))
        found = comparable(times, pd.DatetimeIndex([str(date)])) if found is None else found
        return None if found is None or found.hasnans else found[0]
    return None
