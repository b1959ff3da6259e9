"""Water years and fiscal years, which begin in another month than January."""

import calendar

import numpy as np

from jaxfi.errors import InputError

_WATER = "water", "wy"


def calendar_years(
    years: np.ndarray, months: np.ndarray, name: str, example: str, notes: list[str]
) -> np.ndarray:
    """The calendar year of each month. The order of the rows shows in which month the given years begin.

    `name` is that of the column of years, and `example` one of its cells.
    """
    moves, steps = np.abs(np.diff(years)), np.diff(months)
    firsts = np.unique(np.maximum(months[1:], months[:-1])[(moves == 1) & (np.abs(steps) == 1)])
    if len(firsts) != 1 or not ((moves == 0) & (np.abs(steps) == 11)).any() or not 1 < firsts[0] <= 12:
        _doubt_calendar_years(name, example, notes)
        return years
    first, names_both = int(firsts[0]), len(example) > 6
    if first == 7 and not names_both:
        raise InputError(
            f"Its years begin in July, so {example} may be the year in which one begins or ends. "
            "Write both, as in 1950/51."
        )
    # A year is named after the calendar year that holds most of it, as American water years are.
    years = years + (months < first) - (first > 7 and not names_both)
    start = years[0] - (months[0] < first)
    notes.append(
        f"Its years begin in {calendar.month_name[first]}, and {example} was taken to begin in {start:.0f}."
        + " If that is wrong, write both years, as in 1950/51." * (not names_both)
    )
    return years


def days_to_shift(
    years: np.ndarray, days: np.ndarray, name: str, example: str, notes: list[str]
) -> np.ndarray:
    """The days to add to dates that were counted from 1 January: -92 for water years, and otherwise 0."""
    if not any(word in name.casefold() for word in _WATER) or len(example) > 6:
        _doubt_calendar_years(name, example, notes)
        return np.zeros(len(years), "m8[D]")
    if ((np.diff(years) == 0) & (np.abs(np.diff(days)) > 300)).any():
        raise InputError(
            f"Column {name!r} holds water years, but the days count from 1 January. Write the calendar years."
        )
    notes.append(f"Day 1 of the water year {example} was taken to be 1 October of the year before.")
    return np.full(len(years), -92, "m8[D]")  # From 1 October to 1 January.


def _doubt_calendar_years(name: str, example: str, notes: list[str]) -> None:
    if any(word in name.casefold() for word in (*_WATER, "fiscal", "fy")) or len(example) > 6:
        notes.append(f"Column {name!r} was read as calendar years. If they are not, give each row its date.")
