"""Read the time of each row, from one column or from several."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from jaxfi.calendar.numbers import dates_from_parts, interpret_numbers, is_whole
from jaxfi.calendar.spellings import CLOCK, MONTHS, UnreadableDate, parse_dates
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind
from jaxfi.files.cells.numerals import parse_numbers, quiet_numbers
from jaxfi.files.column_names import hinted_role, role_of
from jaxfi.files.options import Options
from jaxfi.files.table import Table
from jaxfi.messages import NONE, option, quoted
from jaxfi.texts import Texts, shapes_of

_FINER = ("month", "day", "hour", "minute")
# Running means of three months, as in the Oceanic Niño Index, are dated by the middle one.
_RUNNING_SEASONS = {"djfmamjjasondj"[month - 1 : month + 2]: month for month in range(1, 13)}


class TimeAxis(NamedTuple):
    """Dates or numbers, one for each row, and the columns that they came from."""

    times: np.ndarray
    columns: list[int]
    name: str


def read_time_axis(
    table: Table, column: int, kinds: dict[int, Kind], options: Options, notes: list[str]
) -> TimeAxis:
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
    numbers = complete_numbers(table, column, options, notes)
    if parts := finer_parts(table, column, numbers, kinds, options):
        return TimeAxis(
            _join_parts(table, {"year": column} | parts, options), [column, *parts.values()], "date"
        )
    role = role_of(table.names[column]) or hinted_role(table.names[column])
    if role in (None, "row") and numbers.min() >= 10**8 and np.abs(np.diff(numbers)).min(initial=2) > 1:
        role = "time"  # Unix time, under no telling name.
    times = interpret_numbers(numbers, table.names[column], role, notes, table.day_zero)
    return TimeAxis(times, [column], "t" if column in table.unnamed and times.dtype.kind != "M" else name)


def finer_parts(
    table: Table, column: int, years: np.ndarray, kinds: dict[int, Kind], options: Options
) -> dict[str, int]:
    """The columns of quarters, months, days, hours and minutes that go with a column of years."""
    is_named = role_of(table.names[column]) == "year"
    if not (is_named or 1000 <= years.min() <= years.max() <= 2999) or not is_whole(years):
        return {}
    named = {role_of(table.names[other]): other for other in kinds if other != column}
    if (
        "month" not in named
        and column + 1 in kinds
        and re.fullmatch(r"Q0?[1-4]", table.columns[column + 1][0])
    ):
        named["quarter"] = column + 1
    for other in {column - 1, column + 1} & kinds.keys():
        if (
            kinds[other] is Kind.TEXT
            and set(pc.utf8_lower(table.columns[other].text).unique().to_pylist()) == _RUNNING_SEASONS.keys()
        ):
            named.setdefault("month", other)
    if "month" not in named and "quarter" in named:
        return {"quarter": named["quarter"]}
    # A column whose name says nothing is taken while times repeat, if the result steps evenly.
    columns: dict[str, int] = {}
    settled: dict[str, int] = {}
    parts, times = {"year": years}, years
    for part in _FINER:
        other = named.get(part, max([column, *columns.values()]) + 1)
        if other not in kinds or (
            part not in named and np.sum(times[1:] == times[:-1]) < max(1, len(times) / 3)
        ):
            break
        columns[part], parts[part] = other, _calendar_numbers(table, other, options)
        times = dates_from_parts(**parts)
        is_plain = part in named or (table.columns[other][0][:1].isalpha() and not np.isnat(times).any())
        if (is_plain and len(settled) + 1 == len(columns)) or _step_evenly(times, part):
            settled = dict(columns)
    return settled


def _step_evenly(times: np.ndarray, part: str) -> bool:
    steps = np.diff(times.astype("M8[M]" if part == "month" else "M8[m]").astype(np.int64))
    if np.isnat(times).any() or len(steps) < 2:
        return False
    # The series of a long table may take turns, or follow each other.
    moves = np.abs(steps[steps != 0])
    usual = 1 if part == "month" else np.median(moves) if moves.size else 0
    one_way = max(np.mean(steps > 0), np.mean(steps < 0)) > 0.8 * np.mean(steps != 0)
    # Up to four, they may be quarters.
    is_telling = part != "month" or (times.astype("M8[M]").astype(np.int64) % 12).max() > 3
    return bool(one_way and is_telling and np.sum(moves == usual) > max(0.7 * len(moves), 1))


def _calendar_numbers(table: Table, column: int, options: Options) -> np.ndarray:
    """A column of years, months or the like. Names of months and periods such as M01 and Q1 count too."""
    cells = table.columns[column]
    if not cells.is_all_stored and cells[0][:1].isalpha():
        encoded = cells.text.combine_chunks().dictionary_encode()
        words = [word.casefold().rstrip(".") for word in encoded.dictionary.to_pylist()]
        months = MONTHS | _RUNNING_SEASONS
        numbers = [
            int(word[1:]) if re.fullmatch(r"[mq][0-9]{1,2}", word) else months.get(word, np.nan)
            for word in words
        ]
        return np.array(numbers, float)[encoded.indices.to_numpy()]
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


def complete_numbers(table: Table, column: int, options: Options, notes: list[str]) -> np.ndarray:
    # The user's codes are for values: -99 is also a year.
    numbers = parse_numbers(table, column, Options(decimal=options.decimal), notes)
    if np.isnan(numbers).any():
        raise InputError(
            f"{table.place(int(np.isnan(numbers).argmax()), column)}: the time is missing. "
            f"Fill it in, remove the line, or keep the file's order with {option('date_column', NONE)}."
        )
    return numbers


def _date_texts(table: Table, column: int) -> tuple[Texts, list[int]]:
    """The cells as text, joined with a column of times of day if one follows."""
    texts = table.columns[column].text
    for clocks in table.columns[column + 1 : column + 2]:
        if (
            clocks.stored is None
            and ":" in clocks[0]
            and all(re.fullmatch(CLOCK, clock.lower()) for clock in shapes_of(clocks.text).examples)
        ):
            days = (
                pc.replace_substring_regex(texts, r"[T ]00:00:00(\.0+)?$", "")
                if ":" in texts[0].as_py()
                else texts
            )
            return pc.binary_join_element_wise(days, clocks.text, " "), [column, column + 1]
    return texts, [column]
