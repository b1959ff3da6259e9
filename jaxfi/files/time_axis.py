"""Find the columns that say when each row was observed, and read them."""

import re
from typing import NamedTuple

import numpy as np

from jaxfi.calendar.numbers import (
    EPOCH_UNITS,
    dates_from_parts,
    form_of,
    interpret_numbers,
    is_monotonic,
    is_whole,
)
from jaxfi.calendar.spellings import CLOCK, MONTHS, UnreadableDate, parse_dates
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind, count_digits
from jaxfi.files.cells.numerals import parse_numbers
from jaxfi.files.column_names import find_name, role_of
from jaxfi.files.options import Options
from jaxfi.files.table import Table
from jaxfi.messages import NONE, listing, option, quoted


class TimeAxis(NamedTuple):
    """Dates or numbers, one for each row, and the columns that they came from."""

    times: np.ndarray
    columns: list[int]
    name: str


def find_time_axis(
    table: Table, kinds: dict[int, Kind], options: Options, notes: list[str]
) -> TimeAxis | None:
    """`kinds` holds the columns that may be used."""
    if options.date_column == NONE:
        return None
    column: int | None
    if options.date_column is None:
        column = _guess_column(table, kinds, options)
    else:
        column = find_name(table.names, options.date_column, "column", "date_column")
    if column is None:
        _note_unread_dates(table, kinds, notes)
        return None
    name = "date" if column in table.unnamed else table.names[column]
    if kinds.get(column) is not Kind.NUMBER or options.date_format:
        texts, columns = _date_texts(table, column)
        try:
            return TimeAxis(parse_dates(texts, options.date_format, options.day_first, notes), columns, name)
        except UnreadableDate as error:
            raise InputError(
                f"{table.place(error.row, column)}: {error} Correct it, put # before the line, or give the "
                f"format, as in {option('date_format', '%d.%m.%Y')}."
            ) from None
    numbers = _complete_numbers(table, column, options, notes)
    if parts := _calendar_parts(table, column, numbers, kinds, options):
        return TimeAxis(
            _join_parts(table, {"year": column} | parts, options), [column, *parts.values()], "date"
        )
    times = interpret_numbers(numbers, table.names[column], role_of(table.names[column]), notes)
    return TimeAxis(times, [column], "t" if column in table.unnamed and times.dtype.kind != "M" else name)


def quiet_numbers(table: Table, column: int, options: Options) -> np.ndarray:
    """A column's numbers for a guess about it; all NaN if it has a bad cell, to be reported if it is used."""
    try:
        return parse_numbers(table, column, options, [])
    except InputError:
        return np.full(len(table.lines), np.nan)


def _guess_column(table: Table, kinds: dict[int, Kind], options: Options) -> int | None:
    roles = {column: role_of(table.names[column]) for column in kinds}
    if dated := [column for column, kind in kinds.items() if kind is Kind.DATE]:
        named = [column for column in dated if roles[column]] or dated
        if len(named) > 1:
            names = [table.names[column] for column in named]
            raise InputError(
                f"Several columns hold dates: {listing(names)}. "
                f"Choose one, as in {option('date_column', names[0])}."
            )
        return named[0]
    numeric = [column for column, kind in kinds.items() if kind is Kind.NUMBER]
    for role in ("date", "year", "time", "quarter", "month", "week", "day", "hour"):
        for column in (column for column in kinds if roles[column] == role):
            # Dates that cannot be read are an error: the rows might be in any order.
            if role in ("date", "year") and kinds[column] is not Kind.MISSING:
                return column
            if column in numeric and _could_be_steps(
                quiet_numbers(table, column, options), role, len(numeric)
            ):
                return column
    if numeric and _looks_like_time(table, numeric, options):
        return numeric[0]
    return None


def _note_unread_dates(table: Table, kinds: dict[int, Kind], notes: list[str]) -> None:
    for column, kind in kinds.items():
        name, cell = table.names[column], str(table.columns[column][0])
        if kind is Kind.TEXT and (role_of(name) not in (None, "row") or count_digits(cell) >= 4):
            notes.append(
                f"Column {name!r} ({quoted(cell)}, ...) was not read as dates, so the rows keep the file's "
                f"order. Give {option('date_format', 'FORMAT')}, or {option('date_column', NONE)} to confirm."
            )
            return


def _could_be_steps(numbers: np.ndarray, role: str, numeric_columns: int) -> bool:
    """A column named T or time may also be a temperature or a duration."""
    return is_monotonic(numbers) or (role == "time" and numeric_columns > 1 and is_whole(numbers))


def _looks_like_time(table: Table, numeric: list[int], options: Options) -> bool:
    """Whether the first column of numbers, whose name says nothing, counts time."""
    numbers = quiet_numbers(table, numeric[0], options)
    if len(numbers) < 3 or np.isnan(numbers).any():
        return False
    steps = np.abs(np.diff(numbers))
    if len(numeric) == 1:
        return is_monotonic(numbers) and is_whole(numbers) and bool(np.all(steps == 1))
    if _unnamed_months(table, numeric[0], numbers, options):
        return True
    if not is_monotonic(numbers):
        return False
    if is_whole(numbers):
        is_date = form_of(numbers.astype(np.int64)) not in (None, *EPOCH_UNITS)
        return is_date or np.mean(steps == steps.min()) > 0.8
    return bool(steps.max() < 1.05 * steps.min()) and len(numbers) > 3


def _unnamed_months(table: Table, column: int, years: np.ndarray, options: Options) -> bool:
    """Whether years are followed by a column that runs through the months."""
    if column + 1 == len(table.columns) or not is_whole(years) or years.min() < 1000 or years.max() > 2999:
        return False
    months = _calendar_numbers(table, column + 1, options)
    if not (is_whole(months) and months.min() >= 1 and 4 < months.max() <= 12) or len(months) < 3:
        return False
    steps = np.diff(12 * years + months)
    return bool(np.mean(np.abs(steps) <= 1) > 0.8 and (steps.min() >= 0 or steps.max() <= 0))


def _calendar_parts(
    table: Table, column: int, years: np.ndarray, kinds: dict[int, Kind], options: Options
) -> dict[str, int]:
    """The columns of quarters, months, days and hours that go with a column of years."""
    named = {role_of(table.names[other]): other for other in kinds if other != column}
    if not is_whole(years) or (role_of(table.names[column]) != "year" and years.min() < 1000):
        return {}
    if "month" not in named and "quarter" not in named and _unnamed_months(table, column, years, options):
        named["month"] = column + 1
        repeats = np.diff(_calendar_numbers(table, column + 1, options)) == 0
        if repeats.mean() > 0.5 and column + 2 in table.unnamed:
            named.setdefault("day", column + 2)
    if "month" not in named:
        return {"quarter": named["quarter"]} if "quarter" in named else {}
    finer = ("month", "day", "hour") if "day" in named else ("month",)
    return {part: named[part] for part in finer if part in named}


def _calendar_numbers(table: Table, column: int, options: Options) -> np.ndarray:
    """A column of years, months or the like. Names of months and periods such as M01 and Q1 count too."""
    words = [str(cell).casefold().rstrip(".") for cell in table.columns[column]]
    if all(word in MONTHS for word in words):
        return np.array([MONTHS[word] for word in words], dtype=float)
    if all(re.fullmatch(r"[mq][0-9]{1,2}", word) for word in words):
        return np.array([word[1:] for word in words], dtype=float)
    return quiet_numbers(table, column, options)


def _join_parts(table: Table, columns: dict[str, int], options: Options) -> np.ndarray:
    parts = {part: _calendar_numbers(table, column, options) for part, column in columns.items()}
    dates = dates_from_parts(**parts)
    if np.isnat(dates).any():
        row = int(np.isnat(dates).argmax())
        spelled = ", ".join(
            f"{part} {quoted(table.columns[column][row])}" for part, column in columns.items()
        )
        raise InputError(
            f"Line {table.lines[row]} makes no date: {spelled}. "
            f"Correct it, or give {option('date_column', NONE)}."
        )
    return dates


def _complete_numbers(table: Table, column: int, options: Options, notes: list[str]) -> np.ndarray:
    # The user's codes are for values: -99 is also a year.
    numbers = parse_numbers(table, column, Options(decimal=options.decimal), notes)
    if np.isnan(numbers).any():
        raise InputError(
            f"{table.place(int(np.isnan(numbers).argmax()), column)}: the time is missing. "
            f"Fill it in, remove the line, or keep the file's order with {option('date_column', NONE)}."
        )
    return numbers


def _date_texts(table: Table, column: int) -> tuple[np.ndarray, list[int]]:
    """The cells as text, joined with a column of times of day if one follows."""
    texts = np.array([str(cell) for cell in table.columns[column].tolist()], dtype=object)
    clocks = table.columns[column + 1] if column + 1 < len(table.columns) else [""]
    if not all(re.fullmatch(CLOCK, str(clock).lower()) for clock in clocks):
        return texts, [column]
    joined = [f"{text.removesuffix('T00:00:00')} {clock}" for text, clock in zip(texts, clocks, strict=True)]
    return np.array(joined, dtype=object), [column, column + 1]
