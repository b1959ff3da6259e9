"""Put times together from columns of years, months, days, hours and minutes."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from jaxfi.calendar.numbers import dates_from_parts, is_whole
from jaxfi.calendar.spellings import MONTHS
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind
from jaxfi.files.cells.numerals import quiet_numbers
from jaxfi.files.column_names import role_of
from jaxfi.files.options import Options
from jaxfi.files.table import Column, Table
from jaxfi.messages import NONE, option, quoted

_FINER: tuple[str, ...] = ("month", "day", "hour", "minute")
# Hours as utilities write them: HE01 for the hour ending at 1, 02X for autumn's repeated hour, and the span 00 - 01.
_HOUR = re.compile(r"(?:he ?)?([0-9]{1,2})(?:[a-z*]|\s?-\s?[0-9]{1,2})?")
# Running means of three months, as in the Oceanic Niño Index, are dated by the middle one.
_RUNNING_SEASONS = {"djfmamjjasondj"[month - 1 : month + 2]: month for month in range(1, 13)}


class TimeAxis(NamedTuple):
    """Dates or numbers, one for each row, and the columns that they came from."""

    times: np.ndarray
    columns: list[int]
    name: str
    is_utc: bool = False


def with_hours(table: Table, axis: TimeAxis, kinds: dict[int, Kind], options: Options) -> TimeAxis:
    """Dates that repeat are told apart by a column of hours, and perhaps one of minutes."""
    others = [at for at in kinds if at not in axis.columns]
    named = {role_of(table.names[at]): at for at in others if kinds[at] is Kind.NUMBER}
    for at in others:
        is_named = role_of(table.names[at]) == "hour" or table.names[at].casefold() == "hours"
        if is_named and kinds[at] is Kind.TEXT and _HOUR.fullmatch(table.columns[at][0].casefold()):
            named.setdefault("hour", at)
    hour = named.get("hour", named.get("time"))
    if hour is None or (axis.times != axis.times.astype("M8[D]")).any() or pd.Index(axis.times).is_unique:
        return axis
    numbers = calendar_numbers(table, hour, options)
    if "hour" not in named and (np.isnan(_clock(numbers)["hour"]).any() or not is_whole(numbers)):
        return axis
    dates, finer = pd.DatetimeIndex(axis.times), {"hour": hour}
    days = {"year": dates.year.to_numpy(), "day_of_year": dates.day_of_year.to_numpy()}
    return with_parts(
        table, axis, days, finer | ({"minute": named["minute"]} if "minute" in named else {}), options
    )


def _clock(hours: np.ndarray) -> dict[str, np.ndarray]:
    """Hours and minutes, from hours such as 9.5, from 930, or from a day's half or quarter hours counted from 1."""
    highest = np.fmax.reduce(hours)
    minutes = np.round(60 * hours, 6) if highest <= 25 else np.full(len(hours), np.nan)
    if 46 <= highest <= 50 or 92 <= highest <= 100:
        minutes = (hours - 1) * (30 if highest <= 50 else 15)
    elif highest > 100:
        minutes = np.where(hours % 100 < 60, hours // 100 * 60 + hours % 100, np.nan)
    return {"hour": minutes // 60, "minute": minutes % 60}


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
    finer, days = _FINER, named.get("day", column + 1)
    if "month" not in named or ("day" not in named and "day_of_year" in named):
        if "day" in named and quiet_numbers(table, days, options).max() > 31:
            named.setdefault("day_of_year", days)
        # Numbers up to 53 may be weeks.
        if "day_of_year" in named or (
            days in kinds and 53 < quiet_numbers(table, days, options).max() <= 366
        ):
            # With one row a year and no other column, the day is the series, such as the date of the first frost.
            if len(kinds) == 2 and pd.Index(years).is_unique:
                return {}
            finer = ("day_of_year", *_FINER[2:])
    # A column whose name says nothing is taken while times repeat, if the result steps evenly.
    columns: dict[str, int] = {}
    settled: dict[str, int] = {}
    parts, times = {"year": years}, years
    for part in finer:
        other = named.get(part, max([column, *columns.values()]) + 1)
        if other not in kinds or (
            part not in named and np.sum(times[1:] == times[:-1]) < max(1, len(times) / 3)
        ):
            break
        columns[part] = other
        parts |= _parts_in(table, part, other, options)
        times = dates_from_parts(**parts)
        is_plain = part in named or (kinds[other] is Kind.TEXT and not np.isnat(times).any())
        if (is_plain and len(settled) + 1 == len(columns)) or _step_evenly(times, part):
            settled = dict(columns)
    return settled


def _parts_in(table: Table, part: str, column: int, options: Options) -> dict[str, np.ndarray]:
    numbers = calendar_numbers(table, column, options)
    if part == "hour" and np.isnan(numbers).any():
        numbers = np.where(np.isnan(numbers), _numbers_of_words(table.columns[column], _hour_of), numbers)
    return _clock(numbers) if part == "hour" else {part: numbers}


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


def calendar_numbers(table: Table, column: int, options: Options) -> np.ndarray:
    """A column of years, months or the like. Names of months and periods such as M01 and Q1 count too."""
    cells = table.columns[column]
    if not cells.is_all_stored and any(char.isalpha() for char in cells[0][:1] + cells[0][-1:]):
        return _numbers_of_words(cells, _period_of)
    return quiet_numbers(table, column, options)


def _numbers_of_words(cells: Column, number_of: Callable[[str], float]) -> np.ndarray:
    """Each cell's number. `number_of` is called once for each distinct word, in lower case."""
    encoded = cells.text.combine_chunks().dictionary_encode()
    numbers = [number_of(word.casefold()) for word in encoded.dictionary.to_pylist()]
    return np.array(numbers, float)[encoded.indices.to_numpy()]


def _period_of(word: str) -> float:
    word = word.rstrip(".")
    if re.fullmatch(r"[mq][0-9]{1,2}|[0-9]{1,2}[日时時]", word):
        return int(word.strip("mq日时時"))
    return _RUNNING_SEASONS.get(word, MONTHS.get(word, np.nan))


def _hour_of(word: str) -> float:
    return int(found[1]) if (found := _HOUR.fullmatch(word)) else np.nan


def with_parts(
    table: Table, axis: TimeAxis, known: dict[str, np.ndarray], finer: dict[str, int], options: Options
) -> TimeAxis:
    """The axis, whose own column gives the `known` parts of each time, with the `finer` ones from other columns."""
    for part, column in finer.items():
        known = known | _parts_in(table, part, column, options)
    dates = dates_from_parts(**known)
    if np.isnat(dates).any():
        row = int(np.isnat(dates).argmax())
        columns = {"date" if axis.times.dtype.kind == "M" else "year": axis.columns[0]} | finer
        spelled = ", ".join(
            f"{part.replace('_', ' ')} {quoted(table.columns[at][row])}" for part, at in columns.items()
        )
        raise InputError(
            f"Line {table.lines[row]} makes no date: {spelled}. "
            f"Correct it, or give {option('date_column', NONE)}."
        )
    return TimeAxis(dates, [*axis.columns, *finer.values()], axis.name)
