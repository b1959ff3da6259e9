"""Read the time of each row, from one column or from several."""

import re

import numpy as np
import pyarrow.compute as pc

from jaxfi.calendar.numbers import EPOCH_UNITS, form_of, interpret_numbers
from jaxfi.calendar.spellings import CLOCK, ZONE, UnreadableDate, parse_dates, split_years
from jaxfi.calendar.water_years import calendar_years, days_to_shift
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind
from jaxfi.files.cells.numerals import parse_numbers
from jaxfi.files.column_names import hinted_role, role_of
from jaxfi.files.options import Options
from jaxfi.files.table import Column, Table
from jaxfi.files.time_parts import TimeAxis, calendar_numbers, finer_parts, with_hours, with_parts
from jaxfi.messages import NONE, option
from jaxfi.texts import Texts, matching, shapes_of


def read_time_axis(
    table: Table, column: int, kinds: dict[int, Kind], options: Options, notes: list[str]
) -> TimeAxis:
    name = "date" if column in table.unnamed else table.names[column]
    is_compact = re.fullmatch(r"[12]\d{7}", table.columns[column][0]) and _has_clocks(table, column + 1)
    is_text = kinds.get(column) is not Kind.NUMBER or options.date_format or is_compact
    numbers = _years_in(table.columns[column]) if is_text else complete_numbers(table, column, options, notes)
    if numbers is not None and (finer := finer_parts(table, column, numbers, kinds, options)):
        if "month" in finer:
            months = calendar_numbers(table, finer["month"], options)
            numbers = calendar_years(numbers, months, name, table.columns[column][0], notes)
        axis = with_parts(table, TimeAxis(numbers, [column], "date"), {"year": numbers}, finer, options)
        if "day_of_year" in finer:
            days = calendar_numbers(table, finer["day_of_year"], options)
            shift = days_to_shift(numbers, days, name, table.columns[column][0], notes)
            axis = axis._replace(times=axis.times + shift)
        return axis
    if numbers is None or is_text:
        axis = _of_texts(table, column, name, options, notes)
    else:
        role = role_of(table.names[column]) or hinted_role(table.names[column])
        if role in (None, "row") and numbers.min() >= 10**8 and np.abs(np.diff(numbers)).min(initial=2) > 1:
            role = "time"  # Unix time, under no telling name.
        times = interpret_numbers(numbers, table.names[column], role, notes, table.day_zero)
        if times.dtype.kind != "M":
            return TimeAxis(times, [column], "t" if column in table.unnamed else name)
        axis = TimeAxis(times, [column], name, form_of(numbers[:1]) in EPOCH_UNITS)
    return with_hours(table, axis, kinds, options)


def _years_in(cells: Column) -> np.ndarray | None:
    """The years of texts such as 1950/51 or 1950年."""
    if re.fullmatch(r"\d{4}[年년]", cells[0]) and matching(cells.text, r"\d{4}[年년]").all():
        return pc.utf8_slice_codeunits(cells.text, 0, 4).cast("int64").to_numpy()
    return split_years(cells.text)


def _of_texts(table: Table, column: int, name: str, options: Options, notes: list[str]) -> TimeAxis:
    texts, columns = _date_texts(table, column)
    try:
        times = parse_dates(texts, options.date_format, options.day_first, notes)
    except UnreadableDate as error:
        raise InputError(
            f"{table.place(error.row, column)}: {error} Correct it, put # before the line, or give the "
            f"format, as in {option('date_format', '%d.%m.%Y')}."
        ) from None
    return TimeAxis(times, columns, name, bool(re.search(rf":[\d.]+ ?{ZONE}$", texts[0].as_py().lower())))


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
    if not _has_clocks(table, column + 1):
        return texts, [column]
    days = (
        pc.replace_substring_regex(texts, r"[T ]00:00:00(\.0+)?$", "") if ":" in texts[0].as_py() else texts
    )
    return pc.binary_join_element_wise(days, table.columns[column + 1].text, " "), [column, column + 1]


def _has_clocks(table: Table, column: int) -> bool:
    return any(
        cells.stored is None
        and ":" in cells[0]
        and all(re.fullmatch(CLOCK, clock.lower()) for clock in shapes_of(cells.text).examples)
        for cells in table.columns[column : column + 1]
    )
