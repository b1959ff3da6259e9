"""Get the cells of an .xlsx workbook."""

import io
import warnings
import zipfile
from datetime import date, time
from itertools import islice
from typing import Any

from jaxfi import limits
from jaxfi.errors import InputError, import_extra
from jaxfi.files.cells.kinds import Kind, kind_of
from jaxfi.files.column_names import find_name
from jaxfi.files.options import Options
from jaxfi.files.table import Cell, Grid, Row
from jaxfi.messages import listing, option


def read_workbook(content: bytes, options: Options) -> Grid:
    try:
        _check_archive(content)
        openpyxl = import_extra("openpyxl", "excel")
        with warnings.catch_warnings():
            # Its warnings are about styles and extensions, which do not touch the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return Grid(_rows(_choose_sheet(book.worksheets, options)), [], None)
    except (InputError, ImportError):
        raise
    except Exception as error:  # a damaged file fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(f"The workbook is damaged ({error}). Save or download it again.") from error


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError(
            "It is a zip archive but not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV."
        )
    limits.check_bytes(sum(member.file_size for member in members))


def _choose_sheet(sheets: list[Any], options: Options) -> Any:
    if options.sheet is not None:
        return sheets[find_name([sheet.title for sheet in sheets], options.sheet, "sheet", "sheet")]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    counts = [_rows_with_data(sheet, options) for sheet in visible]
    # A sheet of notes may hold a number or two.
    tables = [sheet for sheet, count in zip(visible, counts, strict=True) if count >= min(4, max(counts))]
    if len(tables) > 1 and max(counts) > 0:
        titles = [sheet.title for sheet in tables]
        raise InputError(
            f"Several sheets hold data: {listing(titles)}. Choose one, as in {option('sheet', titles[0])}."
        )
    return tables[0]


def _rows_with_data(sheet: Any, options: Options) -> int:
    rows = _rows(sheet, stop=200)
    return sum(any(kind_of(cell, options) in (Kind.NUMBER, Kind.DATE) for cell in row.cells) for row in rows)


def _rows(sheet: Any, stop: int | None = None) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the data short
    rows: list[Row] = []
    width = 0
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), stop), start=1):
        width = max(width, len(values))
        limits.check_shape(number)
        limits.check_shape(len(rows), width)
        cells = tuple(map(_cell, values))
        if any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if abs(value) < 2**63 else float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value).strip()
