"""Opening hours: the times of day that a series keeps. Times are sorted, distinct datetime64."""

import numpy as np

from jaxfi.calendar.weeks import weekday, working_week

_DAY = np.timedelta64(1, "D")
_RECENT_WEEKS, _LATEST_OF_A_WEEKDAY = 4, 3
_EXPLAINED = 0.8


def usual_clocks(times: np.ndarray) -> np.ndarray:
    """The times of day that occur on at least half of the days."""
    days = times.astype("M8[D]")
    clocks, counts = np.unique(times - days, return_counts=True)
    return clocks[2 * counts >= len(np.unique(days))]


def _closes(clocks: np.ndarray, days: np.ndarray) -> bool:
    steps = np.diff(clocks, append=clocks[0] + _DAY)
    # Within a week, a bar or two may be missing at the same hour by chance.
    longest_by_chance = steps.min() * (3 if len(days) < 7 else 1)
    return not working_week(days).all() or steps.max() > longest_by_chance


def opening_hours(times: np.ndarray) -> list[np.ndarray] | None:
    """For each weekday, the times of day at the end of the series. None if it never closes, or keeps no hours."""
    times = times[times >= times[-1].astype("M8[D]") - 7 * _RECENT_WEEKS * _DAY]
    days = times.astype("M8[D]")
    distinct = np.unique(days)
    if len(distinct) < 2:
        return None
    # The first and the last day may be cut short.
    whole = (days > days[0]) & (days < days[-1]) if len(distinct) > 2 else days == days
    usual, week = usual_clocks(times[whole]), working_week(distinct)
    if len(usual) < 2 or not (_closes(usual, distinct) or len(distinct) < (days[-1] - days[0]) / _DAY):
        return None
    hours = []
    for name, is_open in enumerate(week):
        latest = np.unique(days[whole & (weekday(days) == name)])[-_LATEST_OF_A_WEEKDAY:]
        own = usual_clocks(times[np.isin(days, latest)]) if len(latest) > 1 else usual
        if len(own):  # A bar that is missing now and then is no break in the session.
            own = np.union1d(own, usual[(usual > own[0]) & (usual < own[-1])])
        hours.append(own if is_open else usual[:0])
    kept = sum(np.isin((times - days)[weekday(days) == name], own).sum() for name, own in enumerate(hours))
    return hours if kept >= _EXPLAINED * len(times) else None


def times_after(last: np.datetime64, hours: list[np.ndarray], count: int) -> np.ndarray:
    monday = last.astype("M8[D]") - weekday(np.asarray(last, "M8[D]")) * _DAY
    week = np.concatenate([name * _DAY + own for name, own in enumerate(hours)])
    times = (monday + 7 * _DAY * np.arange(count // len(week) + 2)[:, None] + week).ravel()
    return times[times > last][:count]


def within_sessions(times: np.ndarray) -> np.ndarray | None:
    """The times, with those that are missing between a day's first and last. None if they keep no hours."""
    if np.ptp(np.diff(times)) == np.timedelta64(0, "us"):
        return None
    distinct, starts = np.unique(times.astype("M8[D]"), return_index=True)
    if len(distinct) < 3:
        return None
    usual = usual_clocks(times)
    if len(usual) < 2 or not _closes(usual, distinct) or opening_hours(times) is None:
        return None
    steps = np.diff(times)
    if len(usual) * (step := np.quantile(steps, 0.5, method="lower")) == _DAY:
        # The bars run round the clock, though summer time may move them all by an hour. A pause across midnight
        # is a gap if it is under half a day, and otherwise a weekend or a holiday.
        return _filled(times, step, (np.diff(times.astype("M8[D]")) < _DAY) | (2 * steps < _DAY))
    grid, ends = distinct[:, None] + usual, np.append(starts[1:], len(times)) - 1
    return np.union1d(times, grid[(grid > times[starts, None]) & (grid < times[ends, None])])


def within_weeks(times: np.ndarray) -> np.ndarray | None:
    """The times, with those that are missing within a week, if a market is shut from Friday to Sunday night."""
    steps = np.diff(times)
    if (is_open := steps < np.timedelta64(36, "h")).all():
        return None
    weeks = (times - np.datetime64("1970-01-03T12")) // (7 * _DAY)  # From Saturday noon.
    if np.diff(weeks)[is_open].any() or not (weekday(times.astype("M8[D]")) == 6).any():
        return None
    is_open = np.diff(weeks) == 0
    if is_open.all():
        return None
    counts, remainders = np.divmod(steps[is_open], steps.min())
    is_regular = not remainders.any() and counts.sum() < 2 * len(counts)
    return _filled(times, steps.min(), is_open) if is_regular else None


def _filled(times: np.ndarray, step: np.timedelta64, is_open: np.ndarray) -> np.ndarray:
    """The times, with one at every `step` between each pair of neighbours for which the market `is_open`."""
    counts = np.where(is_open, np.maximum(np.diff(times) // step, 1), 1)
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.r_[np.repeat(times[:-1], counts) + step * places, times[-1]]
