"""What a series' own dates leave out, as the reader of files would see it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import is_daily_or_slower, place_times, time_text
from jaxfi.calendar.labels import times_of
from jaxfi.calendar.weeks import weekday, working_week
from jaxfi.errors import InputError
from jaxfi.messages import NONE


def skipped_times(index: pd.Index) -> pd.Index:
    """Where the reader would put gaps. Holidays are none, and labels that keep no pattern have none."""
    times = times_of(index)
    if times is None or times.are_numbers or len(index) < 3 or not times.run_forwards:
        return index[:0]
    dates: Any = times.values
    if isinstance(dates, pd.PeriodIndex) and dates.freqstr not in ("D", "B"):
        values = dates.asi8
    elif isinstance(dates, pd.DatetimeIndex) and dates.freq is None:
        local = dates.tz_localize(None).to_numpy()
        on_own_clock = dates.tz is None or (
            (np.diff(local) > np.timedelta64(0, "us")).all() and is_daily_or_slower(local)
        )
        values = (local if on_own_clock else dates.tz_convert(None).to_numpy()).astype("M8[us]")
    else:
        return index[:0]
    try:
        axis, positions = place_times(
            values, np.ones(len(values), bool), None if _distinct(values) else NONE, []
        )
    except InputError:
        return index[:0]
    absent = axis.delete(positions[positions >= 0])
    return pd.PeriodIndex.from_ordinals(absent, freq=dates.freqstr) if values.dtype.kind == "i" else absent


def calendar_notes(
    index: pd.Index, remedy: str = "To make those gaps, give them rows that hold NaN."
) -> Iterator[str]:
    if len(skipped := skipped_times(index)):
        yield (
            f"The dates skip {len(skipped):,} of their usual steps, the first at {time_text(skipped[0])}, but the "
            f"rows were taken as consecutive. {remedy}"
        )


def _distinct(values: np.ndarray) -> bool:
    """Times that differ by under a microsecond are not."""
    return bool((values[1:] > values[:-1]).all())


def skips_working_days(dates: pd.DatetimeIndex) -> bool:
    days = np.unique(dates.tz_localize(None).to_numpy().astype("M8[D]"))
    every = np.arange(days[0], days[-1])
    return not np.isin(every[working_week(days)[weekday(every)]], days).all()
