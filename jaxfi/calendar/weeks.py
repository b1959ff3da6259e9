"""Which days of the week a series keeps. Days are sorted, distinct datetime64[D]."""

import numpy as np

_RECENT_WEEKS, _WEEKS_OF_A_NEW_RULE = 12, 4
_CHANCE = 1e-3
_HOLIDAYS = 0.05
"""The share of any weekday that may be absent for no lasting reason."""


def weekday(days: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (days.astype(np.int64) + 3) % 7


def working_week(days: np.ndarray) -> np.ndarray:
    """Whether each weekday, from Monday, is kept at the end of the series."""
    age = (days[-1] - days).astype(np.int64)

    def counts(weeks: int) -> np.ndarray:
        return np.bincount(weekday(days[age < 7 * weeks]), minlength=7)

    usual, latest = counts(_RECENT_WEEKS), counts(_WEEKS_OF_A_NEW_RULE)
    if age[0] < 7 * _WEEKS_OF_A_NEW_RULE:  # Too short to tell a holiday from a weekday that is never kept.
        if not latest[5:].any() and age[0] >= len(days):
            return np.arange(7) < 5
        return (latest > 0) | (age[0] < 14)
    if latest.sum() >= 4 * _WEEKS_OF_A_NEW_RULE and (latest[latest > 0] >= _WEEKS_OF_A_NEW_RULE - 1).all():
        return latest > 0
    return usual > usual.max() / 4


def occasional_weekdays(days: np.ndarray) -> np.ndarray:
    """The weekdays that occur, but are absent too often, or for too long, for holidays or chance to explain."""
    weeks = np.unique((days.astype(np.int64) + 3) // 7, return_inverse=True)[1]
    present = np.zeros((weeks[-1] + 1, 7), bool)
    present[weeks, weekday(days)] = True
    occurs, absent = present.any(axis=0), ~present[1:-1]
    if len(absent) < _WEEKS_OF_A_NEW_RULE or np.median(np.diff(days).astype(np.int64)) != 1:
        return np.zeros(7, bool)
    shares = absent.mean(axis=0)
    rate = max(float(np.sort(shares)[2]), _HOLIDAYS)
    if rate > 0.5:
        return np.zeros(7, bool)
    # Hoeffding's bound on a binomial tail, and the union bound on a run.
    often = (shares > 1 / 3) & (shares - rate > np.sqrt(np.log(1 / _CHANCE) / (2 * len(absent))))
    totals = np.cumsum(absent, axis=0)
    runs = totals - np.maximum.accumulate(np.where(absent, 0, totals), axis=0)
    # In a week that has a weekend, a closure that has ended is no more than a string of holidays.
    longest = runs.max(axis=0) if occurs.all() else runs[-1]
    return occurs & (often | (absent.size * rate**longest < _CHANCE))


def on_usual_weekday(days: np.ndarray) -> np.ndarray | None:
    """Weekly days, with those that a holiday moved put back. None if they are not weekly."""
    if np.quantile(np.diff(days).astype(np.int64), 0.5, method="lower") % 7:
        return None
    moved = (weekday(days) - np.bincount(weekday(days)).argmax() + 3) % 7 - 3
    usual = days - moved.astype("m8[D]")
    return None if (usual[1:] == usual[:-1]).any() or np.mean(moved != 0) > 1 / 4 else usual
