"""The seasons that a series' dates suggest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.labels import is_cftime, times_of
from jaxfi.calendar.skipped import skips_working_days

YEAR = 365.25
_LONGEST_DAY = np.timedelta64(25, "h")
_MONDAY = np.datetime64("1970-01-05")
_RECENT = 50_000


def usual_periods(index: pd.Index) -> tuple[int, ...] | None:
    """In rows: a day and a week for finer data, a week and a year for daily, else a year. None without dates."""
    times = times_of(index) if len(index) > 2 else None
    if times is None or not times.run_forwards:
        return None
    values: Any = times.values[-_RECENT:]
    if times.are_numbers:
        return (
            _of_step(YEAR * float(np.median(np.diff(values))))
            if are_years(values.rename(index.name))
            else None
        )
    if is_cftime(values[0]):
        step = np.sort(np.diff(list(values)))[len(values) // 2 - 1] / pd.Timedelta(1, "D")
        return (360 if values[0].calendar == "360_day" else 365,) if step == 1 else _of_step(step)
    if isinstance(values, pd.PeriodIndex):
        days = values.asfreq("s", "START").asi8 / 86_400
    else:
        local = values.tz_localize(None) if isinstance(values, pd.DatetimeIndex) else values
        days = local.as_unit("us").asi8 / 86_400e6
    step, dates = float(np.median(np.diff(days))), np.floor(days)
    if not 0 < step < 1.5:
        return _of_step(step)
    counts = np.unique(dates, return_counts=True)[1]
    in_a_day = int(np.median(counts[1:-1])) if len(counts) > 2 else round(1 / step)
    in_a_week = np.count_nonzero(np.bincount((np.unique(dates) % 7).astype(int)) > len(counts) / 20)
    if in_a_day > 1:
        return (in_a_day, in_a_day * int(in_a_week)) if in_a_week > 1 else (in_a_day,)
    return (7, 365) if in_a_week == 7 else (int(in_a_week),)


def are_years(numbers: pd.Index) -> bool:
    """Whether labels that are plain numbers, in rising order, count years."""
    return bool(numbers[-1] < 2200 and (numbers[0] > 1500 or "year" in str(numbers.name).casefold()))


def holiday_notes(index: pd.Index, period: float) -> Iterator[str]:
    """A sentence if `period` is the rows of a working week, and the dates leave out some working days."""
    times = times_of(index) if len(index) > 2 else None
    values: Any = times.values if times and times.run_forwards else None
    if isinstance(values, pd.PeriodIndex) and values.freqstr == "D":
        values = pd.DatetimeIndex(values.asi8.astype("M8[D]").astype("M8[s]"))
    if not isinstance(values, pd.DatetimeIndex) or np.median(np.diff(values.values)) > _LONGEST_DAY:
        return
    periods = usual_periods(index) or ()
    if period != 365 and periods[-1:] == (period,) and skips_working_days(values):
        # asfreq would drop the rows of any other week, and adds none to periods or text.
        business_days = isinstance(index, pd.DatetimeIndex) and period == 5 and index.day_of_week.max() < 5
        remedy = "y.asfreq('B')" if business_days else "y.reindex(all_times)"
        yield (
            f"The dates leave out holidays, and each puts a season of {period:g} rows out of step with the week. "
            f"Give them rows that hold NaN, with {remedy}."
        )


def _of_step(days: float) -> tuple[int, ...]:
    if days <= 0:
        return ()
    period = round((1 if days < 1 else YEAR) / days)
    return (period,) * (period > 1)


def steps_before(index: pd.Index) -> int:
    """How many of its own steps the first label lies from a fixed origin, on which all stretches of a series agree."""
    times = times_of(index) if len(index) else None
    values: Any = times.values if times and times.run_forwards else pd.Index([])
    if isinstance(values, pd.PeriodIndex):
        return int(values.asi8[0])
    if values.dtype.kind in "iu":
        return int(values[0] // (np.diff(values).min() if len(values) > 1 else 1))
    if not isinstance(values, pd.DatetimeIndex) or (len(values) < 2 and values.freq is None):
        return 0
    if len(values) == 1:
        values = pd.date_range(values[0], periods=8, freq=values.freq)
    local = values.tz_localize(None).to_numpy().astype("M8[us]")
    step, days = np.sort(np.diff(local))[(len(local) - 1) // 2], local.astype("M8[D]")
    if step >= np.timedelta64(27, "D"):
        months = local.astype("M8[M]").astype(np.int64)
        return int(months[0] // max(np.diff(months).min(), 1))
    on_weekdays = values.freqstr == "B" or (len(days) > 5 and np.is_busday(days).all())
    if step == np.timedelta64(1, "D") and on_weekdays:
        return int(np.busday_count(_MONDAY, days[0]))
    return int((local[0] - _MONDAY) // step)
