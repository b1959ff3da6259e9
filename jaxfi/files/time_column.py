"""Find the column that says when each row was observed."""

import re

import numpy as np

from jaxfi.calendar.numbers import EPOCH_UNITS, form_of, interpret_numbers, is_monotonic, is_whole
from jaxfi.calendar.spellings import split_years
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind, count_digits
from jaxfi.files.cells.numerals import quiet_numbers
from jaxfi.files.column_names import find_column, hinted_role, role_of
from jaxfi.files.options import Options
from jaxfi.files.table import Table
from jaxfi.files.time_parts import finer_parts
from jaxfi.messages import NONE, listing, option, quoted


def find_time_column(table: Table, kinds: dict[int, Kind], options: Options, notes: list[str]) -> int | None:
    """`kinds` holds the columns that may be used."""
    if options.date_column is not None:
        return None if options.date_column == NONE else find_column(table, options.date_column, "date_column")
    column = _guess_column(table, kinds, options)
    if column is None:
        _note_unread_dates(table, kinds, notes)
    return column


def times_beside(table: Table, time: int, kinds: dict[int, Kind]) -> list[int]:
    """The other times of tables beside this one: under the same name, or first after an empty column."""
    starts = {at + 1 for at in table.unnamed if kinds.get(at) is Kind.MISSING}

    def stem(at: int) -> str:
        # A number named year2 is more likely a square than a second column of years.
        return re.sub(
            r"[\W\d_]+$" if kinds.get(at) is Kind.DATE else rf"(_{at + 1}|\.\d+)$", "", table.names[at]
        )

    return [
        at
        for at, kind in kinds.items()
        if (kind is Kind.DATE or (kind is Kind.NUMBER and role_of(stem(at)) in ("date", "year")))
        and (stem(at) == stem(time) or max(at, time) in starts)
        and Kind.NUMBER in map(kinds.get, range(min(at, time) + 1, max(at, time)))
        and table.columns[at].text != table.columns[time].text
    ]


def _guess_column(table: Table, kinds: dict[int, Kind], options: Options) -> int | None:
    roles = {column: role_of(table.names[column]) for column in kinds}
    if dated := [column for column, kind in kinds.items() if kind is Kind.DATE]:
        return _the_one(table, [column for column in dated if roles[column]] or dated)
    numeric = [column for column, kind in kinds.items() if kind is Kind.NUMBER]
    for role in ("date", "year"):
        # Dates that cannot be read are an error: the rows might be in any order.
        if named := [
            column for column in kinds if roles[column] == role and kinds[column] is not Kind.MISSING
        ]:
            return named[0]
    for column in (column for column in kinds if hinted_role(table.names[column]) == "year"):
        if split_years(table.columns[column].text) is not None:
            return column
    is_counted = any(role not in (None, "row") for role in roles.values())
    for column in numeric if len(numeric) > 1 else ():
        if _spells_dates(table, column, column in numeric[:2] and column != numeric[-1], is_counted, options):
            return column
    for role in ("time", "step", "quarter", "month", "week", "day", "hour"):
        for column in (column for column in numeric if roles[column] == role):
            # A column named T or time may also be a temperature or a duration.
            numbers = quiet_numbers(table, column, options)
            if is_monotonic(numbers) or (role in ("time", "step") and len(numeric) > 1 and is_whole(numbers)):
                return column
    return numeric[0] if numeric and _looks_like_time(table, numeric, kinds, options) else None


def _the_one(table: Table, columns: list[int]) -> int:
    if len(columns) > 1:
        names = [table.names[column] for column in columns]
        raise InputError(
            f"Several columns hold dates: {listing(names)}. Choose one, as in {option('date_column', names[0])}."
        )
    return columns[0]


def _spells_dates(table: Table, column: int, leads: bool, is_counted: bool, options: Options) -> bool:
    """Whether numbers are dates, under a name such as trade_date or near the left edge.

    `is_counted` says that another column has a name for steps of time.
    """
    hint = hinted_role(table.names[column])
    hint = None if hint == "row" else hint
    sample = table.columns[column].sample(5)
    if not (hint or leads) or not all(re.fullmatch(r"\d{4,19}(\.0+)?", cell) for cell in sample):
        return False
    numbers = quiet_numbers(table, column, options)
    if np.isnan(numbers).any() or len(numbers) < 3 or numbers.min() == numbers.max():
        return False
    times = interpret_numbers(numbers, "", hint or "time", [])
    if times.dtype.kind != "M":
        return False
    form = form_of(numbers) if numbers.min() > 10**5 else None
    if form and form not in EPOCH_UNITS:  # Few other numbers make valid dates.
        return bool(hint) or is_monotonic(numbers)
    # Years, day numbers and Unix time are like any other count, but for their order and their steps.
    steps = np.diff(numbers)
    steps = steps[steps != 0] * np.sign(np.median(steps[steps != 0]))
    if not form:
        usual = (1,) if numbers.max() < 3000 else (1, 3, 7, 28, 29, 30, 31)
        return bool(np.mean(np.isin(steps, usual)) > 0.8 and (hint or not is_counted))
    if hint:
        return bool(np.mean(steps > 0) > 0.8)
    return bool(not is_counted and steps.min() > 1 and np.mean(steps == np.median(steps)) > 0.6)


def _note_unread_dates(table: Table, kinds: dict[int, Kind], notes: list[str]) -> None:
    for column in (column for column, kind in kinds.items() if kind is Kind.TEXT):
        name, cell = table.names[column], table.columns[column][0]
        if role_of(name) not in (None, "row") or count_digits(cell) >= 4:
            notes.append(
                f"Column {name!r} ({quoted(cell)}, ...) was not read as dates, so the rows keep the file's "
                f"order. Give {option('date_format', 'FORMAT')}, or {option('date_column', NONE)} to confirm."
            )
            return


def _looks_like_time(table: Table, numeric: list[int], kinds: dict[int, Kind], options: Options) -> bool:
    """Whether the first column of numbers, whose name says nothing, counts time."""
    sampled = quiet_numbers(
        table.take(np.arange(min(len(table.lines), 50))) if len(numeric) < 50 else table, numeric[0], options
    )
    changes = np.diff(sampled)
    if len(sampled) < 3 or not (
        changes.min() >= 0 or changes.max() <= 0
    ):  # Spares a long series a second reading.
        return False
    numbers = quiet_numbers(table, numeric[0], options)
    steps = np.abs(np.diff(numbers))
    if len(numeric) == 1:
        return is_monotonic(numbers) and is_whole(numbers) and bool(np.all(steps == 1))
    if finer_parts(table, numeric[0], numbers, kinds, options):
        return True
    if not is_monotonic(numbers):
        return False
    if is_whole(numbers):
        return (
            form_of(numbers.astype(np.int64)) not in (None, *EPOCH_UNITS)
            or np.mean(steps == steps.min()) > 0.8
        )
    return bool(steps.max() < 1.05 * steps.min()) and len(numbers) > 3
