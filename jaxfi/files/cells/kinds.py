"""Tell what a single cell looks like."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto

from jaxfi.calendar.spellings import looks_like_date
from jaxfi.files.cells.missing import is_missing
from jaxfi.files.cells.numerals import looks_like_number
from jaxfi.files.options import Options
from jaxfi.files.table import Cell


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


def kind_of(cell: Cell, options: Options) -> Kind:
    if is_missing(cell, options):
        return Kind.MISSING
    if not isinstance(cell, str):
        return Kind.NUMBER
    if looks_like_date(cell, options.date_format):
        return Kind.DATE
    return Kind.NUMBER if looks_like_number(cell) else Kind.TEXT


def column_kind(cells: Iterable[Cell], options: Options) -> Kind:
    """Lenient, so that a column with bad cells gets an error about them and is not passed over."""
    counts = Counter(kind_of(cell, options) for cell in cells)
    likely = max(Kind.DATE, Kind.NUMBER, key=counts.__getitem__)
    if 3 * counts[likely] < counts[Kind.TEXT]:
        return Kind.TEXT
    return likely if counts[likely] else Kind.MISSING


def count_digits(cell: Cell) -> int:
    return sum(map(str.isdigit, str(cell)))
