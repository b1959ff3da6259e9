"""Find the table and its header among titles, export details, notes and totals."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from jaxfi import limits
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind, column_kind, count_digits, kind_of
from jaxfi.files.cells.missing import is_missing
from jaxfi.files.column_names import role_of
from jaxfi.files.options import Options
from jaxfi.files.table import Grid, Row, Table, named_table, spread
from jaxfi.messages import counted, option, quoted

_SUMMARY = re.compile(r"(grand )?(total|sum|average|mean|summe|gesamt)s?:?", re.IGNORECASE)


@dataclass
class _Shape:
    """What the rows of data have in common."""

    key: int  # the column of dates, else the first of numbers
    dated: bool
    numeric: list[int]
    width: int
    options: Options

    def number_kinds(self, row: Row) -> list[Kind]:
        return [kind_of(row.at(position), self.options) for position in self.numeric]

    def fits(self, row: Row) -> bool:
        key = kind_of(row.at(self.key), self.options)
        if self.dated:
            return key is Kind.DATE
        if key is Kind.MISSING:
            kinds = set(self.number_kinds(row))
            return kinds <= {Kind.NUMBER, Kind.MISSING} and (Kind.NUMBER in kinds or row.at(self.key) != "")
        return key is Kind.NUMBER

    def fits_well(self, row: Row) -> bool:
        """Beyond doubt data, unlike a title that is only a date or a year."""
        kinds = self.number_kinds(row)
        needed = min(len(kinds), 1 if self.dated else 2)
        return self.fits(row) and kinds.count(Kind.NUMBER) >= needed


def find_table(grid: Grid, options: Options, notes: list[str]) -> Table:
    rows, header = grid.rows, None
    if options.header:
        header = next((row for row in (*rows, *grid.comments) if row.line == options.header), None)
        if header is None:
            raise InputError(
                f"Line {options.header} is blank or past the end. Correct {option('header', options.header)}."
            )
        rows = [row for row in rows if row.line > options.header]
    shape = _shape_of(rows, options)
    start, stop = _extent(rows, shape)
    if options.header is None:
        if start == 0 and _is_numeric_header(rows[:stop], shape):
            header, start = rows[0], 1
        else:
            header = _best_header(rows[:start], shape) or _commented_header(grid, rows[start], shape)
    data, inside = _without_notes(rows[start:stop], header, shape)
    _note_skipped(rows[:start], inside, rows[stop:], header, shape, notes)

    width = max(shape.width, len(header.cells)) if header else shape.width
    limits.check_shape(len(data), width)
    _check_widths(data, header, shape, grid.separator)
    cells = np.empty((len(data), width), dtype=object)
    cells[:] = [row.cells if len(row.cells) == width else (row.cells + ("",) * width)[:width] for row in data]
    table = named_table(header.cells if header else (), list(cells.T), np.array([row.line for row in data]))
    table.separator = grid.separator
    table.remarks = [_text(row) for row in (*grid.comments, *rows[:start], *rows[stop:])]
    commented = sum(data[0].line < row.line < data[-1].line for row in grid.comments)
    table.blank_lines = data[-1].line - data[0].line + 1 - (stop - start) - commented
    return table


def _shape_of(rows: list[Row], options: Options) -> _Shape:
    if not rows:
        raise InputError("It holds no data. Check that the export or download finished.")
    limits.check_shape(1, max(len(row.cells) for row in rows))
    sample = spread(rows, max(10, min(200, 20_000 // len(rows[-1].cells))))
    kinds = {row: [kind_of(cell, options) for cell in row.cells] for row in sample}
    body = [row for row in sample if Kind.DATE in kinds[row] or Kind.NUMBER in kinds[row]]
    dates = Counter(kinds[row].index(Kind.DATE) for row in body if Kind.DATE in kinds[row])
    key = next((position for position, count in dates.most_common(1) if 2 * count >= len(body)), None)
    if key is not None:
        body = [row for row in body if kind_of(row.at(key), options) is Kind.DATE]
    widths = Counter(len(row.cells) for row in body)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    numeric = [at for at in range(width) if column_kind((row.at(at) for row in body), options) is Kind.NUMBER]
    if len(rows) == 1 and not body:
        raise InputError(f"It holds no data, only {quoted(_text(rows[0]))}. Check that the export finished.")
    if key is None and not numeric:
        raise InputError(
            f"No column of numbers was found; line {rows[-1].line} reads {quoted(_text(rows[-1]))}. "
            f"Keep units out of the cells, or name the separator, as in {option('separator', ';')}."
        )
    return _Shape(numeric[0] if key is None else key, key is not None, numeric, width, options)


def _extent(rows: list[Row], shape: _Shape) -> tuple[int, int]:
    start = next((at for at, row in enumerate(rows) if shape.fits_well(row)), None)
    if start is None:
        start = next(at for at, row in enumerate(rows) if shape.fits(row))
    stop = len(rows)
    while stop > start + 1 and (not shape.fits(rows[stop - 1]) or _is_summary(rows, stop - 1)):
        stop -= 1
    while start and shape.fits(rows[start - 1]):
        start -= 1
    return start, stop


def _is_summary(rows: list[Row], at: int) -> bool:
    """A last row that says "Total", unless that is the name of a series in a long table."""
    labels = [cell for cell in rows[at].cells if isinstance(cell, str) and _SUMMARY.fullmatch(cell)]
    return bool(labels) and not any(labels[0] in row.cells for row in rows[1:at])


def _is_numeric_header(rows: list[Row], shape: _Shape) -> bool:
    """Columns that are named by numbers, as pandas writes them: `0,1,2` or `,2019,2020`."""
    names = [str(cell) for cell in rows[0].cells]
    if len(rows) < 2 or len(names) < 2 or shape.dated:
        return False
    if names[0] == "" and all(name.isdigit() for name in names[1:]):
        return all(row.at(0) != "" for row in rows[1:])
    counting = names == [str(position) for position in range(len(names))]
    return counting and not all(str(row.at(0)).isdigit() for row in rows)


def _best_header(candidates: list[Row], shape: _Shape) -> Row | None:
    """The row that names most columns; then one that names the time; then the nearest that is no unit."""
    others = [at for at in range(shape.width) if at != shape.key] or [shape.key]

    def could_be(row: Row) -> bool:
        damaged_data = count_digits(row.at(shape.key)) and Kind.NUMBER in shape.number_kinds(row)
        return any(not is_missing(row.at(at), shape.options) for at in others) and not damaged_data

    def merit(row: Row) -> tuple[int, bool, bool, bool, int]:
        names = {str(row.at(at)) for at in others if not is_missing(row.at(at), shape.options)}
        names_time = any(role_of(cell) for cell in row.cells)
        is_units = all(name[0] in "([" for name in names)
        return len(names), names_time, not is_units, not count_digits(row.at(shape.key)), row.line

    return max(filter(could_be, candidates[-200:]), key=merit, default=None)


def _commented_header(grid: Grid, first: Row, shape: _Shape) -> Row | None:
    above = [row for row in grid.comments if row.line < first.line and len(row.cells) == shape.width > 1]
    return _best_header([row for row in above if row.line >= first.line - 3], shape)


def _without_notes(rows: list[Row], header: Row | None, shape: _Shape) -> tuple[list[Row], list[Row]]:
    """Take out repeats of the header and lines of words alone."""
    data: list[Row] = []
    notes: list[Row] = []
    for row in rows:
        first = row.cells[0]
        is_alone = shape.width > 1 and row.at(1) == "" and all(cell == "" for cell in row.cells[2:])
        is_note = is_alone and not count_digits(first) and kind_of(first, shape.options) is Kind.TEXT
        is_repeat = header is not None and row.cells == header.cells and not shape.fits(row)
        (notes if is_note or is_repeat else data).append(row)
    return data, notes


def _note_skipped(
    above: list[Row], inside: list[Row], below: list[Row], header: Row | None, shape: _Shape, notes: list[str]
) -> None:
    """Titles and notes go without a word, but not a line that might have been data."""
    under_header = [row for row in above if header is None or row.line > header.line]
    doubtful = [
        row
        for row in under_header
        if shape.fits(row)
        or (header is not None and count_digits(row.at(shape.key)))
        or (row is above[-1] and Kind.NUMBER in shape.number_kinds(row))
    ]
    doubtful += inside
    doubtful += [row for row in below if any(count_digits(row.at(at)) for at in (shape.key, *shape.numeric))]
    if doubtful:
        notes.append(
            f"Skipped {counted(len(doubtful), 'line')} that did not look like data, "
            f"starting with line {doubtful[0].line}: {quoted(_text(doubtful[0]))}."
        )


def _check_widths(data: list[Row], header: Row | None, shape: _Shape, separator: str | None) -> None:
    """Refuse rows whose numbers may have slid into another column."""
    if separator is None:
        return
    width = len(header.cells) if header else shape.width
    for row in data:
        if len(row.cells) > width and any(map(count_digits, row.cells[width:])):
            remedy = (
                f"Put quotes around cells that contain {separator!r}, or name the separator or the line of "
                f"column names, as in {option('separator', ';')} or {option('header', 1)}."
            )
        elif separator == " " and shape.width > 2 and len(row.cells) < shape.width:
            remedy = "Between spaces an empty cell cannot be placed, so write NA for it."
        else:
            continue
        raise InputError(
            f"Line {row.line} has {counted(len(row.cells), 'cell')}, but the table has {width}. {remedy}"
        )


def _text(row: Row) -> str:
    return " ".join(str(cell) for cell in row.cells if cell != "")
