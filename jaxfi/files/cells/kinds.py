"""Tell what a single cell looks like."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from jaxfi.calendar.spellings import looks_like_date, period_of
from jaxfi.files.cells.missing import is_missing, missing_cells
from jaxfi.files.cells.numerals import PLAIN_NUMBER, looks_like_number
from jaxfi.files.options import Options
from jaxfi.files.table import Cell, Column


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


def kind_of(cell: Cell, options: Options) -> Kind:
    if is_missing(cell, options):
        return Kind.MISSING
    return _kind_of_text(cell, options.date_format) if isinstance(cell, str) else Kind.NUMBER


@lru_cache(4096)
def _kind_of_text(text: str, date_format: str | None) -> Kind:
    if not date_format and len(text) < 400 and PLAIN_NUMBER.fullmatch(text):
        return Kind.NUMBER
    if looks_like_date(text, date_format):
        return Kind.DATE
    return Kind.NUMBER if looks_like_number(text) else Kind.TEXT


def is_value(cell: Cell, options: Options) -> bool:
    return kind_of(cell, options) in (Kind.NUMBER, Kind.DATE)


def kind_of_column(column: Column, options: Options) -> Kind:
    if column.is_all_stored and column.stored is not None:
        return Kind.MISSING if np.isnan(column.stored).all() else Kind.NUMBER
    kind = column_kind(sample := column.sample(40), options)
    if kind is Kind.NUMBER and not all(map(str.isdigit, sample)) and all(map(period_of, sample)):
        return Kind.DATE  # Many years, and some quarters or months.
    if kind in (Kind.NUMBER, Kind.DATE):
        return kind
    # A sparse column may have slipped through the sample.
    present = np.flatnonzero(~missing_cells(column.text, options))[:40]
    return column_kind(column.text.take(present).to_pylist(), options)


def column_kind(cells: Iterable[Cell], options: Options) -> Kind:
    """Lenient, so that a column with bad cells gets an error about them and is not passed over."""
    counts = Counter(kind_of(cell, options) for cell in cells)
    likely = max(Kind.DATE, Kind.NUMBER, key=counts.__getitem__)
    if 3 * counts[likely] < counts[Kind.TEXT]:
        return Kind.TEXT
    return likely if counts[likely] else Kind.MISSING


def count_digits(cell: Cell) -> int:
    return sum(map(str.isdigit, str(cell)))
