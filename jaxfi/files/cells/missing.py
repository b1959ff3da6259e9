"""Missing values: the usual markers, the user's codes, and numbers that are probably codes."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxfi.files.options import Options
from jaxfi.files.table import Cell
from jaxfi.messages import counted, option
from jaxfi.texts import Texts, as_mask, shapes_of

_MARKERS = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "–", "—", ":", "?"}
    | {"na", "n/a", "n.a.", "<na>", "#n/a", "#na", "#nv", "nan", "nat", "nd", "null", "none", "\\n"}
    | {mark * count for mark in "-*" for count in range(1, 10)}
    | {f": {flag}" for flag in ("b", "c", "d", "n", "u", "z", "@c", "bc", "bu", "bz")}
)
_NINES = [
    float("9" * whole + "." + "9" * fraction)
    for whole in range(1, 10)
    for fraction in range(5)
    if whole + fraction > 1
]
_LIKELY_CODES = np.array([*_NINES, *(-code for code in _NINES), -32768, 1e20, 1e30, -1e30, 1e36, 9.96921e36])
# Too peculiar to be data even where the data range that far.
_SURE_CODES = (-99.99, -99.999, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0)


def is_missing(cell: Cell, options: Options) -> bool:
    if not isinstance(cell, str):
        return cell != cell
    word = cell.casefold()
    return word in _MARKERS or word in options.missing_words


def missing_cells(texts: Texts, options: Options) -> np.ndarray:
    shapes = shapes_of(texts)
    missing = np.array([cell.casefold() in _MARKERS for cell in shapes.examples], bool)[shapes.codes]
    if options.missing_words:
        named = [cell for cell in texts.unique().to_pylist() if cell.casefold() in options.missing_words]
        missing |= as_mask(pc.is_in(texts, pa.array(named, pa.string())))
    return missing


def review_codes(values: np.ndarray, name: str, remarks: list[str], notes: list[str]) -> None:
    """Report likely codes, and set to NaN those that the file itself declares."""
    for code in _likely_codes(values):
        shown = int(code) if code.is_integer() and abs(code) < 1e12 else code
        found = f"Column {name!r} holds {shown} in {counted(int((values == code).sum()), 'row')}"
        if _is_declared(str(shown), remarks):
            values[values == code] = np.nan
            notes.append(f"{found}. It was read as missing, as the file's notes say.")
        else:
            notes.append(
                f"{found}. It looks like a missing-value code but was kept as data. "
                f"If it is a code, give {option('missing', shown)}."
            )


def _likely_codes(values: np.ndarray) -> list[float]:
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    # Among counts and amounts, a lone -1 is a code. It is not among signs or small changes.
    if lowest == -1 and highest > 3 and not ((values > -1) & (values < 0)).any():
        return [-1.0, *_likely_codes(values[values != -1])]
    suspect = np.zeros(len(values), bool)
    for code in _LIKELY_CODES[(lowest <= _LIKELY_CODES) & (highest >= _LIKELY_CODES)]:
        suspect |= values == code
    if not suspect.any():
        return []
    rest = values[~suspect & ~np.isnan(values)]
    low, high = np.quantile(rest, [0.01, 0.99]) if rest.size else (0.0, 0.0)
    # Prices such as 9.99 and 99.99 are common, so a code has to stand apart from the data.
    return [
        code
        for code in np.unique(values[suspect]).tolist()
        if code in _SURE_CODES
        or code < min(low - (high - low) / 4, 0)
        or (code <= -99 and code < low)
        or code > max(rest.max(initial=0) + (high - low) / 4, 1.05 * high)
    ]


def _is_declared(code: str, remarks: list[str]) -> bool:
    mention = re.compile(rf"(?<![\w.^-]){re.escape(code)}(\.0+)?(?!\.?\d)")
    return any("missing" in remark.casefold() and mention.search(remark) for remark in remarks)
