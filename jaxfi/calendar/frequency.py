"""Find the regular index on which a series' times lie."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from jaxfi import limits
from jaxfi.calendar.months import ANCHORS, days_of_each_month
from jaxfi.calendar.sessions import within_sessions, within_weeks
from jaxfi.calendar.weeks import occasional_weekdays, on_usual_weekday, weekday, working_week
from jaxfi.errors import InputError
from jaxfi.messages import NONE, counted, option

_DAY = 86_400 * 10**6  # in microseconds, the unit of all dates here
LONGEST_CLOSURE = 6  # weekdays: markets close this long for the Lunar New Year
MOST_HOLIDAYS = 0.15  # of the days listed: beyond that, data are missing
_AS_THEY_ARE = f"To take the rows as consecutive observations, give {option('freq', NONE)}."


class Placement(NamedTuple):
    """A regular index, and where each row lies on it: -1 for an empty row on a closed day."""

    axis: pd.Index
    positions: np.ndarray


def place_times(times: np.ndarray, observed: np.ndarray, freq: str | None, notes: list[str]) -> Placement:
    """`times` are sorted and distinct. `observed` says which rows hold a value, as the first and last do."""
    if freq == NONE or (len(times) == 1 and not freq):
        return Placement(pd.Index(times), np.arange(len(times)))
    if times.dtype.kind != "M":
        if freq:
            raise InputError(
                f"{option('freq', freq)} needs dates, but the times are plain numbers. Leave it out."
            )
        return _place_numbers(times)
    days = times.astype("M8[D]").astype("M8[us]")
    if (
        len(times) > 1
        and (days[1:] > days[:-1]).all()
        and is_daily_or_slower(times)
        and not (freq and _is_intraday(freq))
    ):
        times = days
    if freq:
        return _place_on(times, observed, freq)
    if (times != days).any():
        return _place_intraday(times, notes)
    return (
        _place_months(times, notes)
        or _place_parts_of_months(times)
        or _place_weeks(times, notes)
        or _place_days(times, observed, notes)
    )


def time_text(time: object) -> str:
    return str(pd.Timestamp(time) if isinstance(time, np.datetime64) else time).removesuffix(" 00:00:00")


def is_daily_or_slower(times: np.ndarray) -> bool:
    """True also where each date carries a time of day, such as that of a market's close."""
    days = times.astype("M8[D]")
    usual_step = np.quantile(np.diff(times) / np.timedelta64(1, "D"), 0.5, method="lower")
    return bool(
        np.all(days[1:] > days[:-1])
        and usual_step > 0.9
        and (usual_step > 27 or abs(usual_step - round(usual_step)) < 0.1)
    )


def _is_intraday(freq: str) -> bool:
    offset = to_offset(freq)
    return isinstance(offset, pd.offsets.Tick) and offset.nanos % (1000 * _DAY) != 0


def _steps(counts: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, int]:
    """The position of each count on a grid of the shortest step, and that step."""
    steps = np.diff(counts)
    step = int(steps.min())
    positions = (counts - counts[0]) // step
    if (steps % step).any():
        raise _uneven(times, int(np.argmax(steps != np.quantile(steps, 0.5, method="lower"))))
    _check_gaps(positions, times)
    return positions, step


def _uneven(times: np.ndarray, at: int) -> InputError:
    return InputError(
        f"The times are not evenly spaced: see the step from {time_text(times[at])} to "
        f"{time_text(times[at + 1])}. Correct them if that is a slip. {_AS_THEY_ARE}"
    )


def _check_gaps(positions: np.ndarray, times: np.ndarray) -> None:
    if positions[-1] >= 2 * len(positions):
        longest = int(np.diff(positions).argmax())
        raise InputError(
            "The times are not evenly spaced: most of a regular series would be gaps, the longest from "
            f"{time_text(times[longest])} to {time_text(times[longest + 1])}. {_AS_THEY_ARE} "
            f"To keep the gaps, name the frequency, as in {option('freq', 'D')}."
        )


def _dates(start: np.datetime64, positions: np.ndarray, freq: str | pd.offsets.BaseOffset) -> Placement:
    return Placement(pd.date_range(start, periods=positions[-1] + 1, freq=freq, unit="us"), positions)


def _place_numbers(times: np.ndarray) -> Placement:
    if times.dtype.kind == "i":
        positions, step = _steps(times, times)
        return Placement(pd.RangeIndex(times[0], times[-1] + 1, step), positions)
    if np.abs(times).max() > 1e100:
        raise _uneven(times, 0)
    steps = np.diff(times)
    # Rounded when written, so the steps agree only roughly.
    multiples = steps / np.median(steps)
    uneven = (np.abs(multiples - multiples.round()) > 0.2) | (multiples < 0.5) | (multiples > limits.MAX_ROWS)
    if uneven.any():
        raise _uneven(times, int(uneven.argmax()))
    positions = np.concatenate([[0], multiples.round().cumsum()]).astype(np.int64)
    _check_gaps(positions, times)
    return Placement(pd.Index(np.interp(np.arange(positions[-1] + 1), positions, times)), positions)


def _place_on(times: np.ndarray, observed: np.ndarray, freq: str) -> Placement:
    offset = to_offset(freq)
    if isinstance(offset, pd.offsets.Tick):
        limits.check_shape(int((times[-1] - times[0]).astype(np.int64)) * 1000 // offset.nanos)
    index = pd.date_range(times[0], times[-1], freq=offset, unit="us")
    positions = index.get_indexer(pd.DatetimeIndex(times))
    if (stray := observed & (positions < 0)).any():
        raise InputError(
            f"{time_text(times[stray][0])} does not lie on the frequency given by {option('freq', freq)}. "
            "Correct it, or leave the option out."
        )
    return Placement(index, positions)


def _place_intraday(times: np.ndarray, notes: list[str]) -> Placement:
    if (axis := within_sessions(times)) is not None:
        notes.append(
            "The times keep opening hours, so nights, weekends and days without a row were not taken as gaps."
        )
        return _listed(axis, times)
    if (axis := within_weeks(times)) is not None:
        every_step = option("freq", to_offset(pd.Timedelta(np.diff(times).min())).freqstr)
        notes.append(
            f"The times skip each weekend, which was taken as closed. To make it a gap, give {every_step}."
        )
        return _listed(axis, times)
    positions, step = _steps(times.astype(np.int64), times)
    if _skips_weekends(times.astype("M8[D]")) and positions[-1] >= len(times):
        raise InputError(f"The times skip weekends, but keep no regular hours. {_AS_THEY_ARE}")
    return _dates(times[0], positions, to_offset(pd.Timedelta(step, "us")))


def _listed(axis: np.ndarray, times: np.ndarray) -> Placement:
    """On an axis that no pandas frequency describes."""
    index = pd.DatetimeIndex(axis.astype("M8[us]"))
    return Placement(index, index.get_indexer(pd.DatetimeIndex(times.astype("M8[us]"))))


def _place_parts_of_months(times: np.ndarray) -> Placement | None:
    days = times.astype("M8[D]")
    if (rule := days_of_each_month(days)) is None:
        return None
    months = days[[0, -1]].astype("M8[M]")
    axis = rule(np.arange(months[0], months[1] + np.timedelta64(1, "M")))
    return _listed(axis[(axis >= days[0]) & (axis <= days[-1])], times)


def _place_months(times: np.ndarray, notes: list[str]) -> Placement | None:
    """Monthly, quarterly and yearly dates."""
    months, steps = times.astype("M8[M]"), np.diff(times).astype(np.int64) // _DAY
    if (months[1:] == months[:-1]).any() or np.median(steps) < 26:
        return None
    anchors = {name: rule(months) for name, rule in ANCHORS.items()}
    anchor = next((name for name, dates in anchors.items() if (dates == times).all()), None)
    if anchor is None and steps.min() % 7 == 0 and not (steps % steps.min()).any():
        return None  # every so many weeks
    positions, step = _steps(months.astype(np.int64), times)
    if anchor is None:
        anchor = "{}S"
        notes.append(
            "The dates are not all at the start or end of a month; each was moved to the first. "
            f"To keep them, give {option('freq', NONE)}."
        )
    start = anchors[anchor][0]
    month = int(months[0].astype(np.int64)) % 12
    if step % 3:
        return _dates(start, positions, f"{step}{anchor.format('M')}")
    # pandas names calendar quarters QS-JAN and QE-DEC.
    unit, size = ("Q", 3) if step % 12 else ("Y", 12)
    month = month if unit == "Y" else month % 3 + 9 * anchor.endswith("E")
    suffix = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"[4 * month : 4 * month + 3]
    return _dates(start, positions, f"{step // size}{anchor.format(unit)}-{suffix}")


def _place_weeks(times: np.ndarray, notes: list[str]) -> Placement | None:
    days = times.astype("M8[D]")
    if (usual := on_usual_weekday(days)) is None:
        return None
    weeks, moved = usual.astype(np.int64) // 7, int((usual != days).sum())
    positions, step = _steps(weeks, times)
    start = pd.Timestamp(usual[0])
    if moved:
        notes.append(
            f"The series is weekly; {counted(moved, 'date')} moved to the nearest {start.day_name()}."
        )
    return _dates(start.to_datetime64(), positions, pd.offsets.Week(step, weekday=start.weekday()))


def _skips_weekends(days: np.ndarray) -> bool:
    span = (days[-1] - days[0]).astype(np.int64)
    return bool(np.is_busday(days).all() and np.busday_count(days[0], days[-1]) < span)


def _place_days(times: np.ndarray, observed: np.ndarray, notes: list[str]) -> Placement:
    days = times.astype("M8[D]")
    weekmask = np.bincount(weekday(days[observed]), minlength=7) > 0
    if (occasional := occasional_weekdays(days[observed])).any():
        return _place_changing_week(days, observed, weekmask & ~occasional, notes)
    if _skips_weekends(days[observed]) and np.diff(np.busday_count(days[0], days[observed])).min() == 1:
        return _place_trading_days(days, np.arange(7) < 5, notes)
    # Other weeks, such as Sunday to Thursday, need a month of evidence.
    if weekmask.sum() in (5, 6) and observed.sum() >= 20 and np.median(np.diff(days).astype(np.int64)) == 1:
        return _place_trading_days(days, weekmask, notes)
    positions, step = _steps(days.astype(np.int64), times)
    return _dates(times[0], positions, f"{step}D")


def _place_changing_week(
    days: np.ndarray, observed: np.ndarray, always_open: np.ndarray, notes: list[str]
) -> Placement:
    """Some weekdays are worked only now and then, or only in some years. Then long closures alone are gaps."""
    mask = always_open.tolist()
    listed = days[observed | np.is_busday(days, weekmask=mask)]
    absent = np.busday_count(listed[:-1] + np.timedelta64(1, "D"), listed[1:], weekmask=mask)
    parts = [listed]
    for at in np.flatnonzero(absent > LONGEST_CLOSURE):
        between = np.arange(listed[at], listed[at + 1])[1:]
        parts.append(between[working_week(listed[: at + 1])[weekday(between)]])
    axis = np.sort(np.concatenate(parts))
    _check_gaps(np.searchsorted(axis, listed), listed)
    notes.append(
        "The working week is not the same throughout, so short runs of days without a row were taken as closed. "
        f"To make them gaps, give {option('freq', 'D')}."
    )
    return _listed(axis, days)


def _place_trading_days(days: np.ndarray, weekmask: np.ndarray, notes: list[str]) -> Placement:
    """A short run of working days that the file does not list is a holiday; a long one is a gap."""
    mask = weekmask.tolist()
    is_open = np.is_busday(days, weekmask=mask)
    counts = np.busday_count(days[0], days[is_open], weekmask=mask)
    _check_gaps(counts, days[is_open])
    absent = np.setdiff1d(np.arange(counts[-1]), counts)
    run_lengths = np.diff(counts)[np.searchsorted(counts, absent) - 1] - 1
    holidays = np.busday_offset(days[0], absent[run_lengths <= LONGEST_CLOSURE], weekmask=mask)
    if holidays.size > 2 + MOST_HOLIDAYS * len(counts):
        holidays = holidays[:0]
    is_usual_week = mask == [True] * 5 + [False] * 2
    if holidays.size:
        every_day = option("freq", "B" if is_usual_week else "D")
        notes.append(
            f"Trading days without a row ({holidays.size:,}, the first {holidays[0]}) "
            f"were taken as holidays. To make them gaps, give {every_day}."
        )
    calendar = np.busdaycalendar(weekmask=mask, holidays=holidays)
    positions = np.where(is_open, np.busday_count(days[0], days, busdaycal=calendar), -1)
    offset = pd.offsets.BDay()
    if holidays.size or not is_usual_week:
        week = " ".join(np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])[weekmask])
        offset = pd.offsets.CustomBusinessDay(weekmask=week, holidays=holidays.tolist())
    return _dates(days[0], positions, offset)
