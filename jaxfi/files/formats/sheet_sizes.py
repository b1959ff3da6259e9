"""Measure a workbook's sheets before calamine loads them, since it fills the whole rectangle that they span."""

import re
import struct

from jaxfi import limits

_MOST_EMPTY_CELLS = 2_000_000
# Cells that have only a style close their own tag, and calamine passes over them.
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_XLSX_TEXT = re.compile(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)""")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)([ /][^>]*|)>")
_XLS_DIMENSIONS = re.compile(rb"\0\x02\x0e\0.{4}(...\0)..(.[\0\x01])\0\0", re.DOTALL)


def is_mostly_empty(span: int, size: int) -> bool:
    """A cell that holds something takes more than one of the `size` bytes that describe the sheet."""
    return span > _MOST_EMPTY_CELLS + size


def span_of(name: str, part: bytes) -> int:
    """The cells from A1 to the last row and column in use. The `name` of an .xls file's one part is empty."""
    if not name:
        corners = (struct.unpack("<IH", b"".join(found)) for found in _XLS_DIMENSIONS.findall(part))
        return sum(rows * columns for rows, columns in corners if rows <= 2**16)
    if name == "content.xml":
        return _span_of_ods(part)
    cells = _XLSX_CELL.findall(part) or [(b"A", b"0")]
    letters = max({letters for letters, _ in cells}, key=lambda letters: (len(letters), letters))
    columns = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[:-5:-1]))
    return columns * max(int(row) for _, row in cells)


def check_shared_texts(parts: dict[str, bytes], file_size: int) -> None:
    """An .xlsx file stores each text once, and calamine copies it into every cell that uses it."""
    lengths = dict(enumerate(map(len, re.split(rb"</(?:\w+:)?si>", parts.get("xl/sharedStrings.xml", b"")))))
    used = (int(at) for part in parts.values() for at in _XLSX_TEXT.findall(part))
    limits.check_repeats(sum(lengths.get(at, 0) for at in used), file_size)


def _span_of_ods(content: bytes) -> int:
    earlier_sheets = rows = columns = row = column = 0
    for kind, attributes in (tag.groups() for tag in _ODS_TAG.finditer(content)):
        repeats = int(found[1]) if (found := re.search(rb"""-repeated=["'](\d+)""", attributes)) else 1
        if not kind:
            earlier_sheets, rows, columns, row = earlier_sheets + rows * columns, 0, 0, 0
        row, column = (row, column + repeats) if kind == b"-cell" else (row + repeats * bool(kind), 0)
        if kind == b"-cell" and b"value" in attributes:
            rows, columns = row, max(columns, column)
    return earlier_sheets + rows * columns
