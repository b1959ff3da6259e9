"""Turn a column of cells into numbers, whichever way they are spelled."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxfi.errors import InputError
from jaxfi.files.cells.missing import missing_cells
from jaxfi.files.options import Options
from jaxfi.files.table import Table, spread
from jaxfi.messages import counted, listing, option, quoted
from jaxfi.texts import Shapes, Texts, plain_character, shapes_of

PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Flags mark estimates, breaks and the like. The letters are Eurostat's.
_DECORATED = re.compile(
    r"(?P<sign>[-+]?) ?(?P<currency>[$€£¥₹]?) ?(?P<inner_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?(?<! )(?:[eEdD][-+]?\d+)?)(?P<scale>[kKMBT]?)"
    r" ?(?P<unit>[%$€£¥₹]?)(?P<end_sign>-?)(?P<flag> ?[*#†]{1,3}| [bdeprsu]{1,3}| ?\([A-Za-z]\))?",
    re.ASCII,
)
_SCALES = {"": 0, "k": 3, "K": 3, "M": 6, "B": 9, "T": 12}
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
    scale: str
    flag: str


def looks_like_number(text: str) -> bool:
    if number := _split(text):  # 3M and 64K are more often labels.
        return not (number.scale and number.digits.isdigit())
    return text.casefold().lstrip("+-") in ("inf", "infinity")


def parse_numbers(table: Table, column: int, options: Options, notes: list[str]) -> np.ndarray:
    """A new float array with NaN for missing values. Any other cell that is no finite number is an error."""
    cells = table.columns[column]
    values = _plain_values(cells.text, options) if cells.stored is None else cells.stored.astype(float)
    if values is None or (np.isnan(values).any() and not cells.is_all_stored):
        values = np.full(len(cells.text), np.nan) if values is None else values
        rows = np.flatnonzero(np.isnan(values) & ~missing_cells(cells.text, options))
        texts = cells.text.take(rows) if len(rows) < len(values) else cells.text
        plain = _plain_values(texts, options)
        values[rows] = _spelled_values(table, column, rows, texts, options, notes) if plain is None else plain
    for word in options.missing_words:
        with suppress(ValueError):
            # In the stored precision, where -99.99 may be a float32.
            code = float(word.replace(",", "."))
            values[(cells.stored if cells.is_all_stored else values) == code] = np.nan
    if np.isinf(values).any():
        raise _bad_cell(table, int(np.isinf(values).argmax()), column)
    return values


def quiet_numbers(table: Table, column: int, options: Options) -> np.ndarray:
    """A column's numbers for a guess about it; all NaN if it has a bad cell, to be reported if it is used."""
    try:
        return parse_numbers(table, column, options, [])
    except InputError:
        return np.full(len(table.lines), np.nan)


def _plain_values(texts: pa.ChunkedArray, options: Options) -> np.ndarray | None:
    """The quick way, for numbers as programs write them, once a point is known to be the decimal mark."""
    sample = [texts[row].as_py() for row in spread(range(len(texts)), 20)]
    if not all(map(PLAIN_NUMBER.fullmatch, sample)):
        return None
    is_settled = options.decimal or any(_marks(cell.lstrip("+-")) == "." for cell in sample)
    if (options.decimal == "," or not is_settled) and pc.any(pc.match_substring(texts, ".")).as_py():
        return None
    with suppress(pa.ArrowInvalid):
        return _floats(texts)
    return None


def _floats(texts: Texts) -> np.ndarray:
    chunks = getattr(texts, "chunks", [texts])
    values, start = np.empty(len(texts)), 0
    for chunk in chunks:
        values[start : (start := start + len(chunk))] = pc.cast(chunk, pa.float64()).to_numpy()
    return values


def _spelled_values(
    table: Table, column: int, rows: np.ndarray, texts: Texts, options: Options, notes: list[str]
) -> np.ndarray:
    # 0,123 shows its decimal mark, and 1,123 does not.
    shapes = shapes_of(texts, pc.starts_with(pc.utf8_ltrim(texts, "+-−–($€£¥₹ "), "0"))
    numbers = []
    for row, cell in zip(rows[shapes.first_rows], shapes.examples, strict=True):
        if (number := _split(cell)) is None:
            raise _bad_cell(table, row, column)
        numbers.append(number)
    counts = np.bincount(shapes.codes)
    decimal = options.decimal or _decimal_mark(table, column, numbers, counts, notes)

    def refuse(faulty: np.ndarray, fault: str) -> None:
        if faulty.any():
            row = rows[faulty.argmax()]
            raise InputError(f"{table.place(row, column)}: {quoted(table.columns[column][row])} {fault}")

    refuse(
        np.array([decimal not in number.marks for number in numbers])[shapes.codes],
        f"does not fit the decimal mark {decimal!r}. Use one mark throughout; to name it, give "
        f"{option('decimal', '.,'.replace(decimal, ''))}.",
    )
    values = _undecorated(shapes, numbers, decimal)
    if unit := next((number.unit for number in numbers if number.unit), ""):
        units = np.array([number.unit for number in numbers])[shapes.codes]
        # A bare 0.5 among percentages may mean 0.5% or 50%.
        faulty = (units != unit) & ((units != "") | ((unit == "%") & (values != 0)))
        refuse(faulty, f"is not in {unit}, as other cells are. Use one unit throughout.")
    name = table.names[column]
    if scales := sorted({number.scale for number in numbers} - {""}, key=_SCALES.__getitem__):
        meanings = ", ".join(f"{scale} as {10 ** _SCALES[scale]:,}" for scale in scales)
        notes.append(f"In column {name!r}, a letter after a number was read as a multiplier: {meanings}.")
    if flags := sorted({number.flag for number in numbers} - {""}):
        flagged = counted(int(counts[[bool(number.flag) for number in numbers]].sum()), "value")
        notes.append(f"In column {name!r}, the flags on {flagged} ({listing(flags)}) were ignored.")
    return values


def _undecorated(shapes: Shapes, numbers: list[_Number], decimal: str) -> np.ndarray:
    texts = shapes.texts
    pairs = zip(shapes.examples, numbers, strict=True)
    if around := set("".join(cell.replace(number.digits, "") for cell, number in pairs)):
        texts = pc.utf8_trim(texts, "".join(around))
    alphabet = set("".join(number.digits for number in numbers))
    changes = dict.fromkeys(".,' ".replace(decimal, ""), "") | {decimal: ".", "d": "e", "D": "e"}
    for char, plain in changes.items():
        if char in alphabet and char != plain:
            texts = pc.replace_substring(texts, char, plain)
    if any(number.scale for number in numbers):  # As an exponent, which rounds once.
        exponents = pa.array([f"e{_SCALES[number.scale]}" * bool(number.scale) for number in numbers])
        texts = pc.binary_join_element_wise(texts, exponents.take(shapes.codes), "")
    return _floats(texts) * np.array([-1.0 if number.negative else 1.0 for number in numbers])[shapes.codes]


def _split(text: str) -> _Number | None:
    if len(text) > _LONGEST:
        return None
    text = text if text.isascii() else "".join(map(plain_character, text))
    bracketed = text.startswith("(") and text.endswith(")")
    match = _DECORATED.fullmatch(text[1:-1] if bracketed else text)
    if not match or (match["scale"] and re.search("[eEdD]", match["digits"])):
        return None
    signs = match["sign"] + match["inner_sign"] + match["end_sign"] + "-" * bracketed
    marks = _marks(match["digits"])
    if len(signs) > 1 or not marks:
        return None
    unit, flag = match["currency"] + match["unit"], (match["flag"] or "").strip()
    return _Number(match["digits"], signs == "-", unit, marks, match["scale"], flag)


def _marks(digits: str) -> str:
    return "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits))


def _decimal_mark(
    table: Table, column: int, numbers: list[_Number], counts: np.ndarray, notes: list[str]
) -> str:
    """Decide from the column, else from the other columns, else from the separator, with a note."""
    proofs = {mark: counts[[number.marks == mark for number in numbers]].sum() for mark in ".,"}
    if any(proofs.values()):
        return max(proofs, key=proofs.__getitem__)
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
    columns = (column for column in spread(table.columns, 20) if column.stored is None)
    numbers = (_split(cell) for column in columns for cell in column.sample(100))
    return {number.marks for number in numbers if number and len(number.marks) == 1}


def _bad_cell(table: Table, row: int, column: int) -> InputError:
    cell = table.columns[column][row]
    return InputError(
        f"{table.place(row, column)}: {quoted(cell)} is not a finite number. Correct it, "
        f"or, if it marks a missing value, give {option('missing', cell[:60])}."
    )
