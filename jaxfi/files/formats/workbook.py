"""Get the cells of a workbook: .xlsx, .xls, .xlsb or .ods."""

import io
import re
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import python_calamine as calamine

from jaxfi import limits
from jaxfi.calendar.numbers import SPREADSHEET_EPOCH
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import is_value
from jaxfi.files.column_names import find_name
from jaxfi.files.formats.packed import member_content
from jaxfi.files.formats.sheet_sizes import check_shared_texts, is_mostly_empty, span_of
from jaxfi.files.options import Options
from jaxfi.files.table import Cell, Row, Sheet
from jaxfi.messages import listing, option

# What adding up steps such as 1/96 of a day, row after row, leaves of a whole second.
_DRIFT = timedelta(milliseconds=5)
_STRAY_CELL = "A sheet spans too many cells. Delete any stray cell far from the table, or save it as CSV."


def read_workbook(content: bytes, options: Options) -> tuple[Sheet, np.datetime64]:
    """The cells, and the date from which the workbook counts days."""
    too_large: list[str] = []
    try:
        parts = _parts_of(content)
        too_large = [name for name, part in parts.items() if is_mostly_empty(span_of(name, part), len(part))]
        # Without its part, such a sheet fails to load, and the other sheets of an .xlsx file can still be read.
        parts = {name: part for name, part in parts.items() if name not in too_large}
        check_shared_texts(parts, len(content))
        sheet = _choose_sheet(_load(parts), options)
        rows, columns = np.add(sheet.end or (0, 0), 1).tolist()
        if is_mostly_empty(rows * columns, sum(map(len, parts.values()))):
            raise InputError(_STRAY_CELL)
        limits.check_shape(rows, columns)
        values, day_zero = sheet.to_python(skip_empty_area=False), _day_zero(parts)
        _mend_times(values, parts, sheet.name, datetime.fromisoformat(str(day_zero)))
        with suppress(calamine.MergedCellsNotSupported):
            _fill_merged_labels(values, sheet)
    except (InputError, KeyboardInterrupt):
        raise
    except calamine.PasswordError as error:
        raise InputError("The workbook has a password. Save it without one.") from error
    except BaseException as error:  # A panic in Rust is no Exception.
        if too_large or "limit" in str(error):
            raise InputError(_STRAY_CELL) from error
        raise InputError(f"The workbook is damaged ({error}). Save or download it again.") from error
    filled = ((line, cells) for line, cells in enumerate(values, start=1) if cells.count("") < len(cells))
    found = (Row(line, tuple(map(_cell, cells))) for line, cells in filled)
    return Sheet([row for row in found if row.cells.count("") < len(row.cells)]), day_zero


def _parts_of(content: bytes) -> dict[str, bytes]:
    """The members of the archive. An .xls file is no archive, and is one part without a name."""
    if not content.startswith(b"PK"):
        return {"": content}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: member_content(archive, name) for name in archive.namelist() if name}


def _load(parts: dict[str, bytes]) -> calamine.CalamineWorkbook:
    """With errors such as #N/A as text, which calamine would leave blank."""
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as plain:
        for name in filter(None, parts):
            is_xml = name.endswith(".xml")
            plain.writestr(name, parts[name].replace(b' t="e"', b' t="str"') if is_xml else parts[name])
    return calamine.load_workbook(io.BytesIO(parts.get("") or copy.getvalue()))


def _choose_sheet(book: calamine.CalamineWorkbook, options: Options) -> calamine.CalamineSheet:
    listed = [about for about in book.sheets_metadata if about.typ == calamine.SheetTypeEnum.WorkSheet]
    if options.sheet is not None:
        at = find_name([about.name for about in listed], options.sheet, "sheet", "sheet")
        return _with_merged_cells(book, listed[at].name)
    visible = [about for about in listed if about.visible == calamine.SheetVisibleEnum.Visible] or listed
    sheets = [_with_merged_cells(book, about.name) for about in visible]
    counts = [
        sum(any(is_value(_cell(value), options) for value in row) for row in sheet.to_python(nrows=200))
        for sheet in sheets
    ]
    # A sheet of notes may hold a number or two.
    tables = [sheet for sheet, count in zip(sheets, counts, strict=True) if count >= min(4, max(counts))]
    if len(tables) > 1 and max(counts) > 0:
        titles = [sheet.name for sheet in tables]
        raise InputError(
            f"Several sheets hold data: {listing(titles)}. Choose one, as in {option('sheet', titles[0])}."
        )
    return tables[0]


def _with_merged_cells(book: calamine.CalamineWorkbook, name: str) -> calamine.CalamineSheet:
    try:
        return book.get_sheet_by_name(name, load_merged_cells=True)
    except calamine.MergedCellsNotSupported:  # calamine cannot read the merged cells of an .ods file.
        return book.get_sheet_by_name(name, load_merged_cells=False)


def _day_zero(parts: dict[str, bytes]) -> np.datetime64:
    """Old Macs count from 1904. calamine knows, but tells only through the cells that are shown as dates."""
    has_record = b"\x22\x00\x02\x00\x01\x00" in parts.get("", b"")[:8192]  # The record Date1904, set.
    from_1904 = has_record or re.search(rb"""date1904=["'](1|true)""", parts.get("xl/workbook.xml", b""))
    return np.datetime64("1904-01-01", "us") if from_1904 else SPREADSHEET_EPOCH


def _mend_times(values: list[list[Any]], parts: dict[str, bytes], sheet: str, day_zero: datetime) -> None:
    timed = [
        (row, at)
        for row, cells in enumerate(values)
        for at, value in enumerate(cells)
        if type(value) in (time, datetime)
    ]
    clocks = [(row, at) for row, at in timed if isinstance(values[row][at], time)]
    if clocks and "" not in parts:  # calamine gives only the clock of a date before day zero.
        # Without styles, dates are numbers.
        unstyled = _load({name: part for name, part in parts.items() if name != "xl/styles.xml"})
        days = unstyled.get_sheet_by_name(sheet, load_merged_cells=False).to_python(False)
        for row, at in clocks:
            if isinstance(day := days[row][at], float) and day < 0:
                values[row][at] = day_zero + timedelta(days=day)
    moments = [(row, at, value) for row, at in timed if isinstance(value := values[row][at], datetime)]
    if all((moment + _DRIFT).microsecond <= 2 * _DRIFT.microseconds for *_, moment in moments):
        seconds = [(moment + _DRIFT).replace(microsecond=0) for *_, moment in moments]
        if len(set(seconds)) == len({moment for *_, moment in moments}):
            for (row, at, _), second in zip(moments, seconds, strict=True):
                values[row][at] = second


def _fill_merged_labels(values: list[list[Any]], sheet: calamine.CalamineSheet) -> None:
    """A name, or a year at the left edge, that is merged down several rows belongs to each."""
    for (top, left), (bottom, right) in sheet.merged_cell_ranges:
        if left == right and top < len(values) and left < len(values[top]) and sheet.start:
            label = values[top][left]
            if left == sheet.start[1] or not isinstance(label, int | float):
                for cells in values[top + 1 : bottom + 1]:
                    cells[left] = label


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return int(value) if abs(value) < 2**53 and value == int(value) else value
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()
