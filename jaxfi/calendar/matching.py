"""Place further labels after a series' own: those of new values, of future regressors, or of forecasts."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import LONGEST_CLOSURE, MOST_HOLIDAYS, time_text
from jaxfi.calendar.future import Timeline
from jaxfi.calendar.labels import Times, is_cftime, times_of
from jaxfi.calendar.pattern import in_zone
from jaxfi.errors import InputError
from jaxfi.limits import MOST_STEPS


class AbsentRow(InputError):
    """The regressors have no row for the `time` that comes next."""

    def __init__(self, time: str, all_past: bool) -> None:
        super().__init__(time, all_past)
        self.time, self.all_past = time, all_past

    def __str__(self) -> str:
        return (
            f"exog is not aligned with the series: it {'does not follow its end, and ' * self.all_past}has no row "
            f"for {self.time}. Give it one for each time that comes next, or pass plain values."
        )


def comparable(times: Times, labels: pd.Index) -> pd.Index | None:
    """The labels as times of the same kind as these. None if they are of another, or no times."""
    if (other := times_of(labels, like=times)) is None:
        return None
    own: Any = times.values
    new: Any = other.values
    if isinstance(new, pd.DatetimeIndex) and isinstance(own, pd.PeriodIndex):
        return new.tz_localize(None).to_period(own.freqstr)
    if isinstance(new, pd.DatetimeIndex) and isinstance(own, pd.DatetimeIndex):
        if own.tz is None and new.tz is not None:
            raise InputError(
                f"The new dates are in {new.tz}, but the series' have no zone. Drop it with .tz_localize(None)."
            )
        return new if own.tz is None else in_zone(new, own.tz) if new.tz is None else new.tz_convert(own.tz)
    if times.are_numbers or other.are_numbers:
        return new if times.are_numbers and other.are_numbers else None
    if is_cftime(own[0]) and is_cftime(new[0]) and own[0].calendar == new[0].calendar:
        return new
    if new.dtype != object and (new.dtype == own.dtype or new.dtype.kind == own.dtype.kind == "m"):
        return new
    raise InputError(
        f"The new times, such as {new[0]!r}, are not of the kind that the series has, {own[-1]!r}. "
        "Convert them, as with .to_timestamp() or .to_period(), or pass plain values."
    )


def _keys(past: Timeline, times: Any) -> np.ndarray:
    """Numbers that order the times, in the units of the pattern's slack."""
    if isinstance(times, pd.DatetimeIndex) and past.pattern.by_day:
        return times.tz_localize(None).to_numpy().astype("M8[D]").astype(np.int64)
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        return times.as_unit("us" if past.times.values.unit != "ns" else "ns").asi8  # type: ignore[attr-defined]
    if isinstance(times, pd.PeriodIndex):
        return times.asi8
    if times.dtype == object:
        return np.array([(time - past.times.values[-1]) / datetime.timedelta(1) for time in times])
    return times.to_numpy()


class _Expected(NamedTuple):
    """The times that the pattern gives, up to the last of some new ones."""

    times: pd.Index
    rows: np.ndarray
    """The new row at each, or -1."""
    before: np.ndarray
    """How many new rows come before each."""


def _expected(past: Timeline, new: pd.Index, most: int) -> _Expected:
    keys, slack, count = _keys(past, new), past.pattern.slack, min(len(new) + 1, most)
    while _keys(past, times := past.pattern.after(count))[-1] < keys[-1] and count < most:
        count = min(2 * count, most)
    times = times[_keys(past, times) <= keys[-1] + slack]
    wanted = _keys(past, times)
    before = np.searchsorted(keys, wanted)
    sides = np.clip([before - 1, before], 0, len(keys) - 1)
    nearest = np.choose(np.abs(keys[sides] - wanted).argmin(axis=0), sides)
    return _Expected(times, np.where(np.abs(keys[nearest] - wanted) <= slack, nearest, -1), before)


def _gaps(past: Timeline, expected: _Expected, holidays: bool) -> np.ndarray:
    """Which of the expected times have no row and are no holiday."""
    absent = expected.rows < 0
    if not (holidays and past.pattern.has_holidays and absent.any()):
        return absent
    times: Any = expected.times
    days = pd.Series(times.normalize() if isinstance(times, pd.DatetimeIndex) else times)
    closed_for = days.where(absent).groupby(np.cumsum(~absent)).transform("nunique").to_numpy()
    open_days = days[~absent].nunique()
    closed = days[(closed_for <= LONGEST_CLOSURE) & ~days.isin(days[~absent])].nunique()
    if closed > LONGEST_CLOSURE + MOST_HOLIDAYS * open_days:
        return absent
    # A session may close early, but one that goes on has not closed.
    goes_on = pd.Series(~absent)[::-1].groupby(days).cummax()[::-1].to_numpy()
    return absent & ((closed_for > LONGEST_CLOSURE) | goes_on)


def follows(past: Timeline, new: pd.Index) -> np.ndarray:
    """Whether each of some `comparable` times comes after the series."""
    return _keys(past, new) > _keys(past, past.times.values[-1:])[0] + past.pattern.slack


def with_skipped(past: Timeline, new: pd.Index, holidays: bool) -> tuple[pd.Index, np.ndarray] | None:
    """Later times together with those that they skip, and where each lies among them.

    With `holidays`, a market's short closures are not skipped times. None if they leave the series' pattern.
    """
    if not past.pattern.regular:
        return new, np.arange(len(new))
    too_far = InputError(f"{time_text(new[-1])} is too far after the series. Correct it.")
    try:
        expected = _expected(past, new, len(new) + MOST_STEPS)
    except (OverflowError, ValueError):  # Past the last date that pandas can hold.
        raise too_far from None
    if len(expected.times) == len(new) + MOST_STEPS:
        raise too_far
    if not past.pattern.has_holidays and (expected.rows >= 0).sum() < len(new):
        return None
    gaps = _gaps(past, expected, holidays)
    order = np.argsort(np.r_[np.arange(len(new)), expected.before[gaps] - 0.5], kind="stable")
    return new.append(expected.times[gaps])[order] if gaps.any() else new, np.argsort(order)[: len(new)]


def next_rows(past: Timeline, new: pd.Index, steps: int) -> np.ndarray:
    """Which of the regressors' `comparable` times, in any order, are the next `steps`, holidays aside."""
    later = np.flatnonzero(follows(past, new) & new.notna())
    later = later[np.argsort(_keys(past, new[later]), kind="stable")]
    if (twice := new[later].duplicated()).any():
        raise InputError(f"exog has {time_text(new[later][twice][0])} twice. Keep one row for each time.")
    if past.pattern.by_day and not np.diff(_keys(past, new[later])).all():
        # Of several rows in a day, only that at the series' own time of day is meant.
        later = later[pd.DatetimeIndex(new[later]).time == past.pattern.after(1)[0].time()]
    rows, lacking = later, None
    if len(later) and past.pattern.regular:
        expected = _expected(past, new[later], 2 * steps + MOST_STEPS * past.pattern.has_holidays)
        gaps = _gaps(past, expected, holidays=True)
        stop = int(gaps.argmax()) if gaps.any() else len(gaps)
        rows, lacking = later[expected.rows[:stop][expected.rows[:stop] >= 0]], expected.times[stop:][:1]
    if len(rows) >= steps:
        return rows[:steps]
    if lacking is None or len(lacking) == 0:
        lacking = past.pattern.after(len(rows) + 1)[-1:]
    raise AbsentRow(time_text(past.times.as_labels(lacking)[0]), all_past=len(later) == 0)
