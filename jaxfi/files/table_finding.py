"""Find the table and its header among titles, export details, notes and totals."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from jaxfi import limits
from jaxfi.calendar.spellings import MONTHS
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind, count_digits, kind_of
from jaxfi.files.headers import (
    header_above,
    header_of_times,
    is_numeric_header,
    stacked_names,
)
from jaxfi.files.options import Options
from jaxfi.files.sections import one_table
from jaxfi.files.shape import Shape, shape_of
from jaxfi.files.table import Column, DataRun, Row, Sheet, Table, named_table
from jaxfi.messages import counted, option, quoted

_SUMMARY = re.compile(r"(grand )?(total|sum|average|mean|summe|gesamt)s?:?", re.IGNORECASE)


def find_table(grid: Sheet, options: Options, notes: list[str]) -> Table:
    header = (
        header_of_times(grid.rows, options)
        if options.header is None and options.date_column is None
        else None
    )
    if options.header:
        header = next((row for row in (*grid.rows, *grid.comments) if row.line == options.header), None)
        if header is None:
            raise InputError(
                f"Line {options.header} is blank, among the data or past the end. "
                f"Correct {option('header', options.header)}."
            )
    rows = one_table([row for row in grid.rows if not header or row.line > header.line], options, notes)
    shape = shape_of(rows, options)
    start, stop = _extent(rows, shape)
    if header is None and options.header is None:
        if start == 0 and is_numeric_header(rows[:stop], shape):
            header, start = rows[0], 1
        else:
            header = header_above(grid, rows[:start], rows[start], shape)
    data, inside = _without_notes(rows[start:stop], header, shape)
    if not data:
        raise InputError(f"No row of data was found. Name the separator, as in {option('separator', ';')}.")
    names = stacked_names(header, rows[:start], shape) if header else []
    is_stacked = header is not None and names != list(header.cells)
    above = [row for row in rows[:start] if not (header and is_stacked and row.line == header.line + 1)]
    _note_skipped(above, inside, rows[stop:], header, shape, notes)
    _check_widths(data, header, shape, grid.separator)

    width = max(shape.width, len(header.cells)) if header else shape.width
    columns, lines = _gathered(data, grid.blocks, width)
    table = named_table(names, columns, lines)
    table.aliases = named_table(header.cells if header else (), columns, lines).names
    table.separator = grid.separator
    outside = (row for row in grid.rows if not lines[0] <= row.line <= lines[-1])
    table.remarks = [row.text for row in (*grid.comments, *outside)]
    commented = sum(lines[0] < row.line < lines[-1] for row in grid.comments)
    table.blank_lines = int(lines[-1] - lines[0] + 1 - len(lines) - len(inside) - commented)
    return table


def _gathered(data: list[Row], blocks: Sequence[DataRun], width: int) -> tuple[list[Column], np.ndarray]:
    """The columns of the rows and their lines, with the whole of each block that a row lies in."""
    starts = [int(block.lines[0]) for block in blocks]

    def block_of(row: Row) -> int | None:
        at = bisect_right(starts, row.line) - 1
        return at if at >= 0 and row.line <= blocks[at].lines[-1] else None

    pieces, lines = [], []
    for at, group in groupby(data, block_of):
        if at is None:
            rows = list(group)
            limits.check_shape(len(rows), width)
            cells = (
                row.cells if len(row.cells) == width else (row.cells + ("",) * width)[:width] for row in rows
            )
            pieces.append([Column.of(column) for column in zip(*cells, strict=True)])
            lines.append(np.array([row.line for row in rows], np.int32))
        else:
            span, texts = blocks[at]
            blank = [Column.of([""] * len(span))] * (width - len(texts)) if width > len(texts) else []
            pieces.append([Column([text]) for text in texts[:width]] + blank)
            lines.append(span)
    return [Column.joined(parts) for parts in zip(*pieces, strict=True)], np.concatenate(lines)


def _extent(rows: list[Row], shape: Shape) -> tuple[int, int]:
    start = next(
        (at for fits in (shape.fits_well, shape.fits) for at, row in enumerate(rows) if fits(row)), 0
    )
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


def _without_notes(rows: list[Row], header: Row | None, shape: Shape) -> tuple[list[Row], list[Row]]:
    """Take out repeats of the header and lines of words alone."""
    data: list[Row] = []
    notes: list[Row] = []
    for row in rows:
        first = row.cells[0]
        is_alone = shape.width > 1 and row.at(1) == "" and all(cell == "" for cell in row.cells[2:])
        is_note = is_alone and not count_digits(first) and kind_of(first, shape.options) is Kind.TEXT
        is_repeat = (
            header is not None
            and row.cells == header.cells
            and (not shape.fits(row) or kind_of(first, shape.options) is Kind.TEXT)
        )
        (notes if is_note or is_repeat else data).append(row)
    return data, notes


def _note_skipped(
    above: list[Row], inside: list[Row], below: list[Row], header: Row | None, shape: Shape, notes: list[str]
) -> None:
    """Titles and notes go without a word, but not a line that might have been data."""
    under_header = [row for row in above if header is None or row.line > header.line]
    doubtful = [
        row
        for row in under_header
        if shape.fits(row)
        or (header is not None and count_digits(row.cells[: shape.key + 1][-1]))
        or (row is above[-1] and Kind.NUMBER in shape.number_kinds(row))
    ]
    doubtful += inside
    doubtful += [row for row in below if any(count_digits(row.at(at)) for at in (shape.key, *shape.numeric))]
    if doubtful:
        notes.append(
            f"Skipped {counted(len(doubtful), 'line')} that did not look like data, "
            f"starting with line {doubtful[0].line}: {quoted(doubtful[0].text)}."
        )


def _check_widths(data: list[Row], header: Row | None, shape: Shape, separator: str | None) -> None:
    """Refuse rows whose numbers may have slid into another column."""
    if separator is None:
        return
    width = len(header.cells) if header else shape.width
    # The year that is under way stops short of December.
    last_name = header.text.casefold().rpartition(" ")[2] if header else None
    under_way = shape.width == 13 and (last_name is None or MONTHS.get(last_name) == 12)
    for row in data:
        if len(row.cells) > width and any(map(count_digits, row.cells[width:])):
            remedy = (
                f"Put quotes around cells that contain {separator!r}, or name the separator or the line of "
                f"column names, as in {option('separator', ';')} or {option('header', 1)}."
            )
        elif (
            separator == " "
            and shape.width > 2
            and len(row.cells) < shape.width
            and not (under_way and row is data[-1])
        ):
            remedy = "Between spaces an empty cell cannot be placed, so write NA for it."
            remedy += " If the file was cut short, download it again." * (row is data[-1])
        else:
            continue
        raise InputError(
            f"Line {row.line} has {counted(len(row.cells), 'cell')}, but the table has {width}. {remedy}"
        )
