"""Put a series' times on an even grid, and measure that grid in years."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.calendar.cycles import YEAR, are_years
from jaxfi.calendar.frequency import is_daily_or_slower, time_text
from jaxfi.calendar.labels import is_cftime, times_of
from jaxfi.calendar.months import day_of_month
from jaxfi.calendar.pattern import in_zone
from jaxfi.errors import InputError
from jaxfi.limits import LONGEST_SERIES

_DAY = 86_400e6  # in microseconds
_EPOCH = np.datetime64("2000-01-01", "us")
_DAYS_IN_A_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}
_JITTER = 0.25
"""How far a step between rounded numbers may be from a whole number of the usual steps."""


class Clock(NamedTuple):
    """Row i is at the time start + i step: in years if the series is `dated`, and else in steps."""

    start: float
    step: float
    dated: bool

    @property
    def unit(self) -> str:
        return "year" if self.dated else "step"

    def at(self, rows: Any) -> Any:
        return self.start + self.step * rows


class EvenTimes(NamedTuple):
    """An index that skips no time, and the place in it of each of the series' own rows."""

    labels: pd.Index
    places: np.ndarray
    clock: Clock


class _Ticks(NamedTuple):
    """Times as whole numbers of some unit since the first. The clock is that of one unit."""

    counts: np.ndarray
    clock: Clock
    labels: Callable[[np.ndarray], Any]


def even_times(index: pd.Index) -> EvenTimes:
    """The even grid of an index. Weekends and holidays are gaps in it, since a trend goes on through them."""
    times = times_of(index) if len(index) > 1 else None
    if times is None or not times.run_forwards:
        return EvenTimes(index, np.arange(len(index)), Clock(0.0, 1.0, False))
    values: Any = times.values
    of_kind = (
        _of_cftime if is_cftime(values[0]) else _of_numbers if values.dtype.kind in "iufm" else _of_dates
    )
    counts, clock, labels = of_kind(values)
    stride = int(np.gcd.reduce(counts))
    places = counts // stride
    if places[-1] >= LONGEST_SERIES or (np.diff(places).min() > 1 and clock.step * YEAR < 0.9):
        raise _uneven(values, int(np.diff(places).argmin()))
    clock = (
        clock._replace(step=clock.step * stride) if clock.dated else Clock(clock.start / stride, 1.0, False)
    )
    if places[-1] >= len(index):
        absent = np.setdiff1d(np.arange(places[-1]), places)
        index = times.as_labels(values.append(labels(absent * stride))[np.argsort(np.r_[places, absent])])
    return EvenTimes(index, places, clock)


def _uneven(values: pd.Index, at: int) -> InputError:
    return InputError(
        f"The times are not evenly spaced: see the step from {time_text(values[at])} to {time_text(values[at + 1])}. "
        "Round them to a grid, as with .resample('D').mean(), or take the rows as steps with .to_numpy()."
    )


def _of_numbers(values: Any) -> _Ticks:
    numbers = values.asi8 if values.dtype.kind == "m" else values.to_numpy()
    steps, unit, counts = np.diff(numbers), 1, numbers - numbers[0]
    if numbers.dtype.kind == "f":  # Rounded when written, so only the mean of many steps is accurate.
        usual = np.quantile(steps, 0.1, method="lower")
        multiples = steps / steps[np.abs(steps - usual) < 2 * _JITTER * usual].mean()
        if (stray := (np.abs(multiples - multiples.round()) > _JITTER) | (multiples < 0.5)).any():
            raise _uneven(values, int(stray.argmax()))
        counts = np.r_[0, multiples.round().cumsum()].astype(np.int64)
        unit = (numbers[-1] - numbers[0]) / counts[-1]
    dated = values.dtype.kind != "m" and are_years(values)
    clock = Clock(float(numbers[0]), float(unit), True) if dated else Clock(numbers[0] / unit, 1.0, False)
    return _Ticks(counts, clock, lambda at: pd.Index((numbers[0] + unit * at).astype(values.dtype)))


def _of_dates(values: Any) -> _Ticks:
    if isinstance(values, pd.PeriodIndex):
        ticks = _of_dates(pd.DatetimeIndex(values.asfreq("s", "START").asi8.astype("M8[s]")))
        return ticks._replace(labels=lambda at: ticks.labels(at).to_period(values.freq))
    local = values.tz_localize(None).to_numpy().astype("M8[us]")
    by_day = is_daily_or_slower(local)
    stamps = local if by_day or values.tz is None else values.tz_convert(None).to_numpy().astype("M8[us]")
    days, months = stamps.astype("M8[D]"), stamps.astype("M8[M]")

    def labelled(times: np.ndarray) -> pd.Index:
        found = pd.DatetimeIndex(times + (stamps[0] - days[0]) * by_day).as_unit(values.unit)
        return (
            found
            if values.tz is None
            else in_zone(found, values.tz if by_day else "UTC").tz_convert(values.tz)
        )

    gaps = np.diff(days).astype(np.int64)
    if gaps.min() >= 26 and np.diff(months).astype(bool).all() and (np.gcd.reduce(gaps) < 7 or len(gaps) < 3):
        clock, rule = Clock(1970 + months[0].astype(int) / 12, 1 / 12, True), day_of_month(days)[0]
        counts = (months - months[0]).astype(np.int64)
        return _Ticks(counts, clock, lambda at: labelled(rule(months[0] + at.astype("m8[M]"))))
    ticks, unit = (days, 1.0) if by_day else (stamps, 1 / _DAY)
    clock = Clock(2000 + (stamps[0] - _EPOCH).astype(np.int64) / _DAY / YEAR, unit / YEAR, True)
    elapsed = ticks - ticks[0]
    return _Ticks(elapsed.astype(np.int64), clock, lambda at: labelled(ticks[0] + at.astype(elapsed.dtype)))


def _of_cftime(values: Any) -> _Ticks:
    """The ticks of cftime dates, whose year has the length that their own calendar gives it."""
    first, months = values[0], np.array([12 * time.year + time.month - 1 for time in values])
    seconds = np.array([round((time - first).total_seconds()) for time in values])

    def in_month(month: int) -> Any:
        return first.replace(year=month // 12, month=month % 12 + 1, day=min(first.day, 28))

    if np.diff(seconds).min() >= 26 * 86_400 and np.diff(months).all():
        clock = Clock(months[0] / 12, 1 / 12, True)
        return _Ticks(
            months - months[0], clock, lambda at: pd.Index([in_month(one) for one in months[0] + at])
        )
    year = timedelta(_DAYS_IN_A_YEAR.get(first.calendar, YEAR))
    epoch = first.replace(year=2000, month=1, day=1, hour=0, minute=0, second=0)
    clock = Clock(2000 + (first - epoch) / year, timedelta(seconds=1) / year, True)
    return _Ticks(seconds, clock, lambda at: pd.Index([first + timedelta(0, int(s)) for s in at]))
