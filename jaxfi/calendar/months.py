"""Which days of the month a series keeps. A rule takes datetime64[M] to datetime64[D]."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from jaxfi.calendar.weeks import weekday

Rule = Callable[[np.ndarray], np.ndarray]

_MONTH, _LAST = np.timedelta64(1, "M"), 31
_RECENT = 36
_MOST_MOVED = 0.3
"""New Year's Day and the first of May alone move a sixth of the first working days."""


def _day(number: int, months: np.ndarray) -> np.ndarray:
    """Or the last day of a shorter month."""
    last = (months + _MONTH).astype("M8[D]") - np.timedelta64(1, "D")
    return np.minimum(months.astype("M8[D]") + np.timedelta64(number - 1, "D"), last)


def _working_day(number: int, roll: str, months: np.ndarray) -> np.ndarray:
    return np.busday_offset(_day(number, months), 0, roll=roll)  # type: ignore[call-overload]


def _nth_weekday(name: int, count: int, months: np.ndarray) -> np.ndarray:
    """A count of -1 is the last."""
    return np.busday_offset(
        (months + _MONTH * int(count < 0)).astype("M8[D]"),
        count,
        "forward",
        [day == name for day in range(7)],
    )


def middle(months: np.ndarray) -> np.ndarray:
    """The very instant, as climate models stamp a month's mean."""
    start = months.astype("M8[us]")
    return start + ((months + _MONTH).astype("M8[us]") - start) // 2


ANCHORS: dict[str, Rule] = {
    "{}S": partial(_day, 1),
    "{}E": partial(_day, _LAST),
    "B{}S": partial(_working_day, 1, "forward"),
    "B{}E": partial(_working_day, _LAST, "backward"),
}
"""By the names of pandas' frequencies."""


def _day_numbers(days: np.ndarray) -> np.ndarray:
    return (days - days.astype("M8[M]")).astype(np.int64) + 1


def _rules(days: np.ndarray) -> Iterator[tuple[Rule, bool]]:
    """The simplest first, each with whether holidays may move its days."""
    numbers = _day_numbers(days)
    usual, name = int(np.bincount(numbers).argmax()), int(np.bincount(weekday(days)).argmax())
    yield from ((partial(_day, number), False) for number in (1, _LAST, usual))
    yield from ((ANCHORS[anchor], True) for anchor in ("B{}S", "B{}E"))
    for number in np.unique(numbers).tolist():
        yield from ((partial(_working_day, number, roll), True) for roll in ("forward", "backward"))
    yield from ((partial(_nth_weekday, name, count), True) for count in (0, 1, 2, 3, -1))
    yield (lambda months: middle(months).astype("M8[D]")), True


def day_of_month(days: np.ndarray) -> tuple[Rule, bool]:
    """The rule that best gives the latest of these days, one to a month, and whether its days may move."""
    days = days[-_RECENT:]
    scored = [(np.mean(rule(days.astype("M8[M]")) != days), rule, moves) for rule, moves in _rules(days)]
    missed, rule, moves = min(scored, key=lambda entry: entry[0])
    if missed > _MOST_MOVED:
        return partial(_day, int(np.median(_day_numbers(days)))), True
    return rule, moves or missed > 0


def days_of_each_month(days: np.ndarray) -> Rule | None:
    """For two to four fixed days in each month, such as the 1st and the 15th. None for any other series."""
    if len(days) < 6 or not 6 < np.median(np.diff(days).astype(np.int64)) < 25:
        return None
    months, numbers = days.astype("M8[M]"), _day_numbers(days)
    ends = days == _day(_LAST, months)
    for choice in (np.where(ends, _LAST, numbers), numbers[~(ends & (numbers < 30))]):
        kept, counts = np.unique(choice, return_counts=True)
        if 2 <= len(kept) <= 4 and counts.min() >= max(3, counts.max() / 2):
            rule = partial(_several_days, kept.tolist())
            if np.isin(days, rule(np.unique(months))).all():
                return rule
    return None


def _several_days(numbers: list[int], months: np.ndarray) -> np.ndarray:
    return np.unique([_day(number, months) for number in numbers])
