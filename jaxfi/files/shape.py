"""Find what the rows of data have in common."""

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass

from jaxfi import limits
from jaxfi.calendar.spellings import period_of
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind, column_kind, kind_of
from jaxfi.files.options import Options
from jaxfi.files.table import Row, spread
from jaxfi.messages import option, quoted


@dataclass
class Shape:
    key: int  # the column of dates, else the first of numbers
    dated: bool
    numeric: list[int]
    width: int
    options: Options

    def number_kinds(self, row: Row) -> list[Kind]:
        return [kind_of(row.at(position), self.options) for position in self.numeric]

    def fits(self, row: Row) -> bool:
        key = kind_of(row.at(self.key), self.options)
        if self.dated:  # Yearly figures may stand among the months.
            return key is Kind.DATE or (
                period_of(str(row.at(self.key))) == "Y" and Kind.NUMBER in self.number_kinds(row)
            )
        if key is Kind.MISSING:
            kinds = set(self.number_kinds(row))
            return kinds <= {Kind.NUMBER, Kind.MISSING} and (Kind.NUMBER in kinds or row.at(self.key) != "")
        # Around a table of a dozen columns, a line of one or two numbers gives its span or a code.
        return key is Kind.NUMBER and (len(row.cells) > 2 or self.width < 12)

    def fits_well(self, row: Row) -> bool:
        """Beyond doubt data, unlike a title that is only a date or a year."""
        kinds = self.number_kinds(row)
        needed = min(len(kinds), 1 if self.dated else 2)
        return self.fits(row) and kinds.count(Kind.NUMBER) >= needed


def shape_of(rows: list[Row], options: Options) -> Shape:
    if not rows:
        raise InputError("It holds no data. Check that the export or download finished.")
    limits.check_shape(1, max(len(row.cells) for row in rows))
    # By line, since few of the rows of a block are here.
    lines = spread(range(rows[0].line, rows[-1].line + 1), max(10, min(100, 20_000 // len(rows[-1].cells))))
    sample = [rows[bisect_left(rows, (line,))] for line in lines] if len(lines) < len(rows) else rows
    kinds = {row: [kind_of(cell, options) for cell in row.cells] for row in sample}
    body = [row for row in sample if Kind.DATE in kinds[row] or Kind.NUMBER in kinds[row]]
    dates = Counter(at for row in body for at, kind in enumerate(kinds[row]) if kind is Kind.DATE)
    key = None
    for position, count in dates.most_common(1):
        years = sum(period_of(str(row.at(position))) == "Y" for row in body) if count >= 3 else 0
        key = position if 2 * (count + years) >= len(body) else None
    if key is not None:
        body = [row for row in body if kind_of(row.at(key), options) is Kind.DATE]
    widths = Counter(len(row.cells) for row in body)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    numeric = [at for at in range(width) if column_kind((row.at(at) for row in body), options) is Kind.NUMBER]
    if len(rows) == 1 and not body:
        raise InputError(f"It holds no data, only {quoted(rows[0].text)}. Check that the export finished.")
    if key is None and not numeric:
        raise InputError(
            f"No column of numbers was found; line {rows[-1].line} reads {quoted(rows[-1].text)}. "
            f"Keep units out of the cells, or name the separator, as in {option('separator', ';')}."
        )
    return Shape(numeric[0] if key is None else key, key is not None, numeric, width, options)
