"""Turn a column of cells into numbers, whichever way they are spelled."""

import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from jaxfi.errors import InputError
from jaxfi.files.cells.missing import is_missing
from jaxfi.files.options import Options
from jaxfi.files.table import Table, spread
from jaxfi.messages import option, quoted

_DECORATED = re.compile(
    r"(?P<sign>[-+]?) ?(?P<currency>[$€£¥₹]?) ?(?P<inner_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?(?:[eEdD][-+]?\d+)?) ?(?P<unit>[%$€£¥₹]?)(?P<end_sign>-?)",
    re.ASCII,
)
_TYPOGRAPHY = str.maketrans("−–’", "--'")
_PLAIN_COLUMN = re.compile(r"[-+.\deE\n]*", re.ASCII)
_LONGEST = 400


def _spelling(decimal: str, grouping: str) -> re.Pattern[str]:
    # Groups of two are the Indian way: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}([{grouping}' ])(?:\d{{3}}\1|\d\d\1)*\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d*)(?:[{decimal}]\d*)?(?:[eEdD][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


class _Number(NamedTuple):
    digits: str
    negative: bool
    unit: str
    marks: str  # the decimal marks under which the digits make sense

    def value(self, decimal: str) -> float:
        plain = re.sub(rf"[^-+\deEdD{decimal}]", "", self.digits).replace(decimal, ".")
        return float(plain.lower().replace("d", "e")) * (-1 if self.negative else 1)


def looks_like_number(text: str) -> bool:
    return _split(text) is not None or text.casefold().lstrip("+-") in ("inf", "infinity")


def parse_numbers(table: Table, column: int, options: Options, notes: list[str]) -> np.ndarray:
    """A new float array with NaN for missing values. Any other cell that is no finite number is an error."""
    cells = table.columns[column]
    if cells.dtype != object:
        values = cells.astype(float)
    else:
        values = np.full(len(cells), np.nan)
        present = np.array([not is_missing(cell, options) for cell in cells], dtype=bool)
        is_text = np.array([isinstance(cell, str) for cell in cells], dtype=bool)
        values[~is_text] = cells[~is_text]
        rows = np.flatnonzero(present & is_text)
        values[rows] = _parse_text(table, column, rows, options, notes)
    for word in options.missing_words:
        with suppress(ValueError):
            values[values == float(word.replace(",", "."))] = np.nan
    if np.isinf(values).any():
        raise _bad_cell(table, int(np.isinf(values).argmax()), column)
    return values


def _parse_text(
    table: Table, column: int, rows: np.ndarray, options: Options, notes: list[str]
) -> np.ndarray:
    cells = table.columns[column][rows]
    if options.decimal != "," and _PLAIN_COLUMN.fullmatch("\n".join(cells)):
        with suppress(ValueError):
            values = cells.astype(float)
            # Stops at the first cell that shows the point to be a decimal mark.
            if options.decimal or any(_marks(cell.lstrip("+-")) == "." for cell in cells):
                return values
    numbers = []
    for row, cell in zip(rows, cells, strict=True):
        if (number := _split(cell)) is None:
            raise _bad_cell(table, row, column)
        numbers.append(number)
    decimal = options.decimal or _decimal_mark(table, column, numbers, notes)
    unit = next((number.unit for number in numbers if number.unit), "")
    for row, cell, number in zip(rows, cells, numbers, strict=True):
        if decimal not in number.marks:
            raise InputError(
                f"{table.place(row, column)}: {quoted(cell)} does not fit the decimal mark {decimal!r}. "
                f"Use one mark throughout; to name it, give {option('decimal', number.marks)}."
            )
        # A bare 0.5 among percentages may mean 0.5% or 50%.
        if number.unit != unit and (number.unit or (unit == "%" and number.value(decimal))):
            raise InputError(
                f"{table.place(row, column)}: {quoted(cell)} is not in {unit}, as other cells are. "
                "Use one unit throughout."
            )
    return np.array([number.value(decimal) for number in numbers])


def _split(text: str) -> _Number | None:
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        # Full-width digits and odd spaces only: full normalization would turn 10² into 102.
        text = "".join(
            unicodedata.normalize("NFKC", char) if char.isspace() or char >= "\uff00" else char
            for char in text
        ).translate(_TYPOGRAPHY)
    bracketed = text.startswith("(") and text.endswith(")")
    match = _DECORATED.fullmatch(text[1:-1] if bracketed else text)
    if not match:
        return None
    signs = match["sign"] + match["inner_sign"] + match["end_sign"] + "-" * bracketed
    marks = _marks(match["digits"])
    if len(signs) > 1 or not marks:
        return None
    return _Number(match["digits"], signs == "-", match["currency"] + match["unit"], marks)


def _marks(digits: str) -> str:
    return "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits))


def _decimal_mark(table: Table, column: int, numbers: list[_Number], notes: list[str]) -> str:
    """Decide from the column, else from the other columns, else from the separator, with a note."""
    proofs = [number.marks for number in numbers if len(number.marks) == 1]
    if proofs:
        return max(".,", key=proofs.count)
    doubtful = next((number.digits for number in numbers if re.search("[.,]", number.digits)), None)
    if doubtful is None:
        return "."
    if len(elsewhere := _marks_proven_in(table)) == 1:
        return elsewhere.pop()
    either = f"In column {table.names[column]!r}, {doubtful!r} may hold a decimal mark or a thousands mark."
    # Three decimals throughout are ordinary; 987 beside 1.234 is not.
    has_hundreds = any(number.digits.isdigit() and len(number.digits) == 3 for number in numbers)
    comma_without_hint = "," in doubtful and table.separator not in (",", ";")
    if comma_without_hint or (table.separator == ";" and has_hundreds):
        raise InputError(
            f"{either} Name the decimal mark: {option('decimal', ',')} or {option('decimal', '.')}."
        )
    decimal, other = ",." if "," in doubtful and table.separator == ";" else ".,"
    if "," in doubtful or table.separator == ";" or has_hundreds:
        notes.append(
            f"{either} The decimal mark was taken to be {decimal!r}; if not, give {option('decimal', other)}."
        )
    return decimal


def _marks_proven_in(table: Table) -> set[str]:
    cells = (cell for column in spread(table.columns, 20) for cell in spread(column.tolist(), 100))
    numbers = (_split(cell) for cell in cells if isinstance(cell, str))
    return {number.marks for number in numbers if number and len(number.marks) == 1}


def _bad_cell(table: Table, row: int, column: int) -> InputError:
    cell = str(table.columns[column][row])
    return InputError(
        f"{table.place(row, column)}: {quoted(cell)} is not a finite number. Correct it, "
        f"or, if it marks a missing value, give {option('missing', cell[:60])}."
    )
