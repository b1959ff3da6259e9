"""The pattern that a series' times keep, by which they go on."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import is_daily_or_slower
from jaxfi.calendar.labels import is_cftime
from jaxfi.calendar.months import ANCHORS, Rule, day_of_month, days_of_each_month, middle
from jaxfi.calendar.sessions import opening_hours, times_after
from jaxfi.calendar.weeks import on_usual_weekday, working_week

_RECENT_DAYS = 400
_MOVED_BY_HOLIDAYS = 4
_EVEN = 0.5
"""The share of the steps that must be the usual one, for the times to keep any pattern."""
_BUSINESS_DAYS = (pd.offsets.BusinessDay, pd.offsets.BusinessHour)


class Pattern(NamedTuple):
    after: Callable[[int], Any]
    """The next so many times."""
    by_day: bool = False
    """Whether a date names a time, whatever its time of day."""
    has_holidays: bool = False
    """Whether some of those times may not take place."""
    slack: float = 0
    """How far one may be moved: in days, or in the units of plain numbers."""
    regular: bool = True
    """If not, `after` merely takes the usual step."""


def find_pattern(times: Any) -> Pattern | None:
    """Of the `values` of `Times` that run forwards. None if they are too few to show one."""
    if isinstance(times, pd.PeriodIndex) and len(times):
        return _of_periods(times)
    if isinstance(times, pd.DatetimeIndex) and len(times) and (len(times) > 1 or times.freq):
        return _of_dates(times)
    if len(times) < 2:
        return None
    return _of_other_calendars(times) if is_cftime(times[0]) else _of_numbers(times)


def _usual(steps: np.ndarray) -> tuple[Any, bool]:
    """The median step, and whether enough of the steps are that."""
    step = np.sort(steps)[(len(steps) - 1) // 2]
    return step, bool(np.mean(steps == step) >= _EVEN)


def _ahead(count: int) -> np.ndarray:
    return np.arange(1, count + 1)


def _of_numbers(times: pd.Index) -> Pattern:
    values = times.to_numpy(np.int64) if times.dtype.kind == "u" else times.to_numpy()
    steps, slack = np.diff(values), 0.0
    step, regular = _usual(steps)
    if values.dtype.kind == "f":  # Rounded when written, so the steps agree only roughly.
        near = np.abs(steps - step) < step / 4
        step, regular, slack = steps[near].mean(), bool(near.mean() >= _EVEN), step / 4
    return Pattern(lambda count: pd.Index(values[-1] + step * _ahead(count)), slack=slack, regular=regular)


def _of_periods(times: Any) -> Pattern:
    step, regular = _usual(np.diff(times.asi8)) if len(times) > 1 else (1, True)
    if times.freqstr == "D" and step == 1 and len(times) > 1:
        days = _of_dates(pd.DatetimeIndex(times.asi8.astype("M8[D]").astype("M8[s]")))
        return Pattern(lambda count: days.after(count).to_period("D"), has_holidays=days.has_holidays)
    return Pattern(
        lambda count: pd.PeriodIndex.from_ordinals(times.asi8[-1] + step * _ahead(count), freq=times.freqstr),
        has_holidays=times.freqstr == "B",
        regular=regular,
    )


def _of_other_calendars(times: pd.Index) -> Pattern:
    """cftime's dates know their own calendar. A month keeps the stamp that it had in the year before."""
    recent = list(times[-_RECENT_DAYS:])
    last, (step, regular) = recent[-1], _usual(np.diff(recent))
    months = np.array([12 * time.year + time.month - 1 for time in recent])
    if step.days < 28 or not np.diff(months).all():
        later = lambda count: [last + step * ahead for ahead in range(1, count + 1)]  # noqa: E731
        return Pattern(lambda count: pd.Index(later(count), dtype=object), regular=regular)
    stamps, (stride, regular) = {time.month: time for time in recent}, _usual(np.diff(months))

    def stamp(year: int, month: int) -> Any:
        like = stamps.get(month + 1, last)
        start = like.replace(year=year, month=month + 1, day=1)
        at_end = like.day == like.daysinmonth
        return start.replace(day=start.daysinmonth if at_end else min(like.day, start.daysinmonth))

    def after(count: int) -> pd.Index:
        ahead = (months[-1] + stride * _ahead(count)).tolist()
        return pd.Index([stamp(*divmod(month, 12)) for month in ahead], dtype=object)

    return Pattern(after, slack=1, regular=regular)


def _of_dates(times: pd.DatetimeIndex) -> Pattern:
    zone = _clock_of(times)
    on_clock = (times if zone is None else times.tz_convert(zone)).tz_localize(None)
    pattern = _of_frequency(on_clock[-1], times.freq) or _of_naive(on_clock.to_numpy())

    def after(count: int) -> pd.DatetimeIndex:
        found = pd.DatetimeIndex(pattern.after(count)).as_unit(times.unit)
        if found[0] <= on_clock[-1] or not found.is_monotonic_increasing:
            raise OverflowError("NumPy's dates have wrapped around.")
        if zone is not None:
            found = in_zone(found, zone).tz_convert(times.tz)
        # As in a range that pandas makes, if it can name the frequency.
        if found.is_unique and len(times) > 1:
            return pd.DatetimeIndex(found, freq=_frequency_of(times, found))
        return found

    return pattern._replace(after=after)


def _frequency_of(times: pd.DatetimeIndex, later: pd.DatetimeIndex) -> Any:
    if later.freq is not None:
        return later.freq
    try:
        freq: Any = times.freq or pd.DatetimeIndex(times[-_RECENT_DAYS:], freq="infer").freq
        return pd.DatetimeIndex(later, freq=freq).freq
    except Exception:  # pandas and each library of zones object in their own ways.
        return None


def in_zone(times: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """A time that the clocks skip moves on to the next that exists. One that they repeat is the first."""
    return times.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")


def _clock_of(times: pd.DatetimeIndex) -> Any:
    """The zone whose clock the times follow: their own, or UTC."""
    if times.tz is None or len(times) < 2:
        return times.tz
    recent = (
        times[times >= times[-1] - pd.Timedelta(_RECENT_DAYS, "D")] if len(times) > _RECENT_DAYS else times
    )
    local, utc = (side.tz_localize(None).to_numpy() for side in (recent, recent.tz_convert("UTC")))
    steps, clocks = np.diff(utc), [np.unique(side - side.astype("M8[D]")) for side in (local, utc)]
    if not np.all(local[1:] > local[:-1]) or len(clocks[1]) < len(clocks[0]):
        return "UTC"
    if len(clocks[0]) < len(clocks[1]):
        return times.tz
    if is_daily_or_slower(local):
        return "UTC" if clocks[0].any() and not clocks[1].any() else times.tz
    return "UTC" if (steps == steps[0]).all() or opening_hours(local) is None else times.tz


def _of_frequency(last: pd.Timestamp, freq: Any) -> Pattern | None:
    """The user's own, if it holds on this clock."""
    if freq is None or not freq.is_on_offset(last):
        return None
    business = freq.rule_code[0] in "BC" if type(freq) is not pd.DateOffset else False
    has_holidays = isinstance(freq, _BUSINESS_DAYS)
    return Pattern(
        lambda count: pd.date_range(last, periods=count + 1, freq=freq, unit=last.unit)[1:],
        by_day=_steps_by_days(last, freq),
        has_holidays=has_holidays,
        slack=_MOVED_BY_HOLIDAYS * (business and not has_holidays),
    )


def _steps_by_days(last: pd.Timestamp, freq: Any) -> bool:
    day = pd.Timedelta(1, "D")
    return not isinstance(freq, pd.offsets.BusinessHour) and not (last + freq - last) % day


def _of_naive(times: np.ndarray) -> Pattern:
    step, regular = _usual(steps := np.diff(times))
    if not is_daily_or_slower(times):
        if (steps != step).any() and (hours := opening_hours(times)):
            return Pattern(lambda count: times_after(times[-1], hours, count), has_holidays=True)
        return Pattern(lambda count: times[-1] + step * _ahead(count), regular=regular)
    days = times.astype("M8[D]")
    if len(times) > 2 and (times == middle(months := days.astype("M8[M]"))).all():
        return _of_months(months, middle, moves=True)
    clocks, counts = np.unique((times - days)[-_RECENT_DAYS:], return_counts=True)
    pattern = _of_days(days[-_RECENT_DAYS:])
    return pattern._replace(after=lambda count: pattern.after(count) + clocks[counts.argmax()], by_day=True)


def _of_months(months: np.ndarray, rule: Rule, moves: bool) -> Pattern:
    stride, regular = _usual(np.diff(months))
    return Pattern(
        lambda count: rule(months[-1] + stride * _ahead(count)),
        by_day=True,
        slack=_MOVED_BY_HOLIDAYS * moves,
        regular=regular,
    )


def _of_days(days: np.ndarray) -> Pattern:
    months, steps = days.astype("M8[M]"), np.diff(days).astype(np.int64)
    step, regular = _usual(steps)
    anchored = any((anchor(months) == days).all() for anchor in ANCHORS.values())
    by_weeks = len(steps) > 1 and step % 7 == 0 and not (steps % step).any() and not anchored
    if step >= 26 and (months[1:] > months[:-1]).all() and not by_weeks:
        return _of_months(months, *day_of_month(days))
    if rule := days_of_each_month(days):
        each = lambda count: rule(months[-1] + np.arange(count // 2 + 2).astype("m8[M]"))  # noqa: E731
        return Pattern(lambda count: (later := each(count))[later > days[-1]][:count])
    if (usual := on_usual_weekday(days)) is not None:
        return Pattern(
            lambda count: usual[-1] + (step * _ahead(count)).astype("m8[D]"),
            slack=3 * bool((usual != days).any()),
        )
    week = working_week(days)
    keeps_weekdays = step == 1 or (step < 7 and len(days) >= 4 * week.sum() and week.sum() <= 4)
    if keeps_weekdays and not week.all():
        return Pattern(
            lambda count: np.busday_offset(days[-1], _ahead(count), "backward", week.tolist()),
            has_holidays=True,
        )
    return Pattern(lambda count: days[-1] + (step * _ahead(count)).astype("m8[D]"), regular=regular)
