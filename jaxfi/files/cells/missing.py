"""Missing values: the usual markers, the user's codes, and numbers that are probably codes."""

import re
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxfi.files.options import Options
from jaxfi.files.table import Cell, Column
from jaxfi.messages import counted, option
from jaxfi.texts import Texts, as_mask, matching, shapes_of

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
_DASHES = frozenset({"-", "--", "–", "—", "−", "－"})
_MOST_CODES = 3
"""How many of the lowest values may be missing-value codes together, as when a sensor has one for each fault."""
_NUMBER = re.compile(r"(?<![\w.^-])-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?(?!\.?\d)")
_COMMON_WORDS = {"value", "values", "data", "date", "time", "year"}
"""A note may use these words without meaning the column of that name."""
_SAYS_MISSING = re.compile(r"missing|no.?data|fill.?value|fehlwert", re.IGNORECASE)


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


def review_dashes(values: np.ndarray, cells: Column, name: str, options: Options, notes: list[str]) -> None:
    """Statistical offices and accountants write a dash for zero. Set it so if the column shows that they did."""
    if cells.is_all_stored or not np.isnan(values).any() or options.missing_words & _DASHES:
        return
    if not (dashes := as_mask(pc.is_in(cells.text, pa.array(_DASHES)))).any():
        return
    remedy = option("missing", cells[int(dashes.argmax())])
    found = f"Column {name!r} has a dash in {counted(int(dashes.sum()), 'row')}"
    marks_otherwise = (np.isnan(values) & ~dashes & ~matching(cells.text, "")).any()
    if marks_otherwise and np.fmin.reduce(values) < 0 < np.fmax.reduce(values) and not (values == 0).any():
        values[dashes] = 0.0
        notes.append(
            f"{found}. It was read as zero, since missing values have another mark and no zero is written. "
            f"If it is a missing value, give {remedy}."
        )
    else:
        notes.append(
            f"{found}. It was read as missing. If it means zero, as it does in many official tables, write 0 "
            f"there. If not, confirm it with {remedy}."
        )


def review_codes(values: np.ndarray, name: str, declared: set[float], notes: list[str]) -> None:
    """Report likely codes, and set to NaN those that the file itself has `declared`."""
    # A positive number in a note may be a count or a year, so it must look like a code too.
    negative = [code for code in sorted(declared) if code < 0 and (values == code).any()]
    for code in dict.fromkeys(negative + _likely_codes(values)):
        shown = int(code) if code.is_integer() and abs(code) < 1e12 else code
        found = f"Column {name!r} holds {shown} in {counted(int((values == code).sum()), 'row')}"
        if code in declared:
            values[values == code] = np.nan
            notes.append(f"{found}. It was read as missing, as the file's notes say.")
        else:
            notes.append(
                f"{found}. It looks like a missing-value code but was kept as data. "
                f"If it is a code, give {option('missing', shown)}."
            )


def _likely_codes(values: np.ndarray) -> list[float]:
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    # Among counts and amounts, -1 is a code, and so is another whole number that repeats and is the only negative one.
    # In a column of signs or small changes, such a number is data.
    if lowest < 0 and lowest % 1 == 0 and highest > 3 and not ((values > lowest) & (values < 0)).any():
        rest = values[values != lowest]
        if lowest == -1 or (len(values) - len(rest) > 1 and len(np.unique(rest)) > 5):
            return [float(lowest), *_likely_codes(rest)]
    suspect = np.zeros(len(values), bool)
    for code in _LIKELY_CODES[(lowest <= _LIKELY_CODES) & (highest >= _LIKELY_CODES)]:
        suspect |= values == code
    if not suspect.any():
        return _isolated_extremes(values)
    rest = values[~suspect & ~np.isnan(values)]
    low, high = np.quantile(rest, [0.01, 0.99]) if rest.size else (0.0, 0.0)
    # Prices such as 9.99 and 99.99 are common, so a code has to stand apart from the data.
    return _isolated_extremes(rest) + [
        code
        for code in np.unique(values[suspect]).tolist()
        if code in _SURE_CODES
        or code < min(low - (high - low) / 4, 0)
        or (code <= -99 and code < low)
        or code > max(rest.max(initial=0) + (high - low) / 4, 1.05 * high)
    ]


def _isolated_extremes(values: np.ndarray) -> list[float]:
    """The highest value, and the lowest or a few negative ones, if they repeat and lie far from all the others."""
    if not len(values):
        return []
    found, lowest = [], []
    if _stands_apart(highest := float(np.fmax.reduce(values)), values):
        found.append(highest)
    for _ in range(_MOST_CODES):
        lowest.append(code := float(np.fmin.reduce(values)))
        if _stands_apart(code, values) and (len(lowest) == 1 or code < 0):
            return lowest + found
        if code >= 0 or np.count_nonzero(values == code) < 2 or not (values > code).any():
            break
        values = values[values > code]
    return found


def _stands_apart(code: float, values: np.ndarray) -> bool:
    if np.count_nonzero(values == code) < 2:
        return False
    distances = np.unique(np.abs(values[~np.isnan(values)] / 2 - code / 2))[1:]
    if len(distances) <= 5:  # So few values are a coarse scale, whose steps may be of any size.
        return False
    # Far is beyond the others' range. Where they end abruptly, as concentrations do at zero, a tenth of it is
    # enough. But a zero so near is usually real.
    extent, edge = np.ptp(distances), np.ptp(distances[:6])
    return bool(distances[0] > (min(extent, max(extent / 10, 10 * edge)) if code else extent))


def declared_codes(remarks: list[str], names: list[str]) -> dict[str | None, set[float]]:
    """The numbers that the file's notes call missing: by a column's name in lower case, or under None for all columns.

    NOAA's indices declare their code by writing it alone on a line. A zero is left out, since it is more often the
    count of missing values.
    """
    codes: dict[str | None, set[float]] = defaultdict(set)
    columns = set(map(str.casefold, names)) - _COMMON_WORDS
    for remark in remarks:
        if _SAYS_MISSING.search(remark) or _NUMBER.fullmatch(remark.strip()):
            for name in columns.intersection(re.findall(r"\w{2,}", remark.casefold())) or [None]:
                codes[name] |= set(map(float, _NUMBER.findall(remark))) - {0}
    return codes
