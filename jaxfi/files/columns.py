"""Tell the columns of values from those of dates, row numbers and text."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxfi.calendar.numbers import form_of, is_monotonic, is_whole
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind, kind_of_column
from jaxfi.files.cells.missing import declared_codes, review_codes, review_dashes
from jaxfi.files.cells.numerals import parse_numbers, quiet_numbers
from jaxfi.files.column_names import find_column, hinted_role, role_of
from jaxfi.files.mixed_periods import with_one_frequency
from jaxfi.files.options import Options, Selector
from jaxfi.files.table import Table
from jaxfi.files.time_axis import read_time_axis
from jaxfi.files.time_column import find_time_column, times_beside
from jaxfi.files.time_parts import TimeAxis
from jaxfi.messages import NONE, listing, option, quoted
from jaxfi.texts import matching


class Columns:
    """A table's time axis, and the columns that could be series."""

    def __init__(
        self, table: Table, options: Options, notes: list[str], id_column: int | None = None
    ) -> None:
        self.table, self.options, self.notes, self.id_column = table, options, notes, id_column
        self.kinds = {
            at: kind_of_column(cells, options) for at, cells in enumerate(table.columns) if at != id_column
        }
        self.axis, self.beside = None, []
        self._declared = declared_codes(table.remarks, table.names)
        if table.station:
            self.axis = TimeAxis(table.station.times, [0], "date", is_utc=True)
        elif (time := find_time_column(table, self.kinds, options, notes)) is not None:
            self.beside = times_beside(table, time, self.kinds)
            if self.beside:  # This table may end before the others.
                has_time = ~matching(table.columns[time].text, "")
                table = table.take(np.arange(len(has_time) - has_time[::-1].argmax()))
            self.table = with_one_frequency(table, time, id_column, options, notes)
            if self.table is not table:
                self.kinds[time] = kind_of_column(self.table.columns[time], options)
            self.axis = read_time_axis(self.table, time, self.kinds, options, notes)

    def named(self, wanted: Selector, keyword: str) -> int:
        column = find_column(self.table, wanted, keyword)
        if self.axis and column in self.axis.columns:
            raise InputError(
                f"Column {self.table.names[column]!r} holds the dates or row numbers. Choose another, "
                f"or, if it does hold the series, give {option('date_column', NONE)}."
            )
        return column

    def numeric(self, besides: Sequence[int] = ()) -> list[int]:
        """Every column of numbers that is neither time nor a row number; at least one."""
        if self.table.station:
            return [at for at in map(self.table.names.index, self.table.station.series) if at not in besides]
        taken = [*(self.axis.columns if self.axis else []), *self.beside, *besides]
        rest = [column for column in self.kinds if column not in taken]
        if self.options.date_column is not None:
            rest = [column for column in rest if self._other_times_of(column) is None]
        is_spare = {at: self._is_bookkeeping(at) for at in rest if self.kinds[at] is Kind.NUMBER}
        found = [at for at, spare in is_spare.items() if not spare]
        doubtful = [at for at, spare in is_spare.items() if spare and self._is_finer_than_the_times(at)]
        if found and doubtful:
            self.notes.append(
                f"{listing([self.table.names[at] for at in doubtful])} was left out, since it is named like a part "
                "of the time. If it is a series, choose it by its name."
            )
        if found or doubtful:
            return found or doubtful
        if text := [column for column in rest if self.kinds[column] is Kind.TEXT]:
            row = next(at for at, cell in enumerate(self.table.columns[text[-1]].text) if cell.as_py())
            raise InputError(
                f"No column of values was found. {self.table.place(row, text[-1])} holds "
                f"{quoted(self.table.columns[text[-1]][row])}; write plain numbers, without words or units."
            )
        raise InputError(
            f"No column of values was found: there are only dates, row numbers or empty cells in "
            f"{listing(self.table.names)}. To read one, name it and give {option('date_column', NONE)}."
        )

    def only(self, keyword: str, besides: Sequence[int] = ()) -> int:
        found = self.numeric(besides)
        if len(found) == 1:
            return found[0]
        names = [self.table.names[column] for column in found]
        varying = (self.table.names[at] for at in found if len(set(self.table.columns[at].sample(20))) > 1)
        likely = min(varying, key=lambda name: role_of(name) is not None, default=names[0])
        example = option(keyword, [likely] if keyword == "columns" else likely)
        message = f"Several columns hold numbers: {listing(names)}. Choose one, as in {example}."
        if self.table.separator == "," and self.table.unnamed == {0, 1}:
            message += f" If each line is one number with a comma in it, give {option('separator', NONE)}."
        raise InputError(message)

    def values(self, column: int) -> np.ndarray:
        name = self.table.names[column]
        if (own := self._other_times_of(column)) is not None:
            doubt = (
                f"Several columns hold dates, and {name!r} seems to be in another table. Read one table at a time, "
                f"and name its dates, as in {option('date_column', self.table.names[own])}."
            )
            if self.options.date_column is None:
                raise InputError(doubt)
            self.notes.append(doubt)
        if self.table.station and name in self.table.station.doubts:
            self.notes.append(self.table.station.doubts[name])
        values = parse_numbers(self.table, column, self.options, self.notes)
        review_dashes(values, self.table.columns[column], name, self.options, self.notes)
        review_codes(values, name, self._declared[None] | self._declared[name.casefold()], self.notes)
        if np.isnan(values).all():
            raise InputError(
                f"Column {name!r} holds only missing values. Choose another, or check the export."
            )
        return values

    def _other_times_of(self, column: int) -> int | None:
        """The nearest column of times on its left, if that is not the axis."""
        times = [*self.beside, self.axis.columns[0]] if self.axis else []
        nearest = max((at for at in times if at < column), default=None)
        return nearest if nearest in self.beside else None

    def _is_finer_than_the_times(self, column: int) -> bool:
        """Whether a column named for hours or days varies while the times have none, as a daily peak's hour does."""
        role = role_of(self.table.names[column])
        if role not in ("day", "day_of_year", "hour") or not self.axis or self.axis.times.dtype.kind != "M":
            return False
        parts = getattr(pd.DatetimeIndex(self.axis.times), "day" if role == "day_of_year" else role)
        return parts.nunique() == 1 and len(set(self.table.columns[column].sample(20))) > 2

    def _is_bookkeeping(self, column: int) -> bool:
        """A row number, a station's number, or a column that says the time again."""
        name = self.table.names[column]
        role, leads = role_of(name), column == 0 and len(self.kinds) > 1
        if role in ("date", "year") and self.axis:
            return True
        hint = hinted_role(name)
        if not (
            role or hint or leads or (column in self.table.unnamed and self.axis) or "dec" in name.casefold()
        ):
            return False
        numbers = quiet_numbers(self.table, column, self.options)
        if len(numbers) < 3:
            return leads and column in self.table.unnamed and is_whole(numbers)
        if self.axis and self.axis.times.dtype.kind == "M":
            some = slice(None, None, len(numbers) // 1000 + 1)
            years = self.axis.times[some].astype("M8[Y]").astype(float) + 1970
            if np.all((numbers[some] >= years) & (numbers[some] <= years + 1)):
                return True
        if not is_whole(numbers):
            return False
        if role in ("quarter", "month", "week", "day", "day_of_year", "hour", "minute") and self.axis:
            return True
        if hint == "row" and numbers.min() == numbers.max() and len(self.kinds) > 2:
            return True
        if hint in ("date", "time") and self.axis and is_monotonic(numbers) and form_of(numbers):
            return True
        # What pandas and R write first, under no name, may have been sorted or filtered since.
        if leads and self.table.unnamed == {0} and len(np.unique(numbers)) == len(numbers):
            return True
        return bool(role or leads) and is_monotonic(numbers) and bool(np.all(np.abs(np.diff(numbers)) == 1))
