"""Missing values: the usual markers, the user's codes, and numbers that are probably codes."""

import re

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
_DASHES = pa.array(["-", "–", "—"])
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
    if cells.is_all_stored or not np.isnan(values).any() or options.missing_words & {"-", "–", "—"}:
        return
    if not (dashes := as_mask(pc.is_in(cells.text, _DASHES))).any():
        return
    found = f"Column {name!r} has a dash in {counted(int(dashes.sum()), 'row')}"
    marks_otherwise = (np.isnan(values) & ~dashes & ~matching(cells.text, "")).any()
    if marks_otherwise and np.fmin.reduce(values) < 0 < np.fmax.reduce(values) and not (values == 0).any():
        values[dashes] = 0.0
        notes.append(
            f"{found}. It was read as zero, since missing values have another mark and no zero is written. "
            f"If it is a missing value, give {option('missing', '-')}."
        )
    else:
        notes.append(
            f"{found}. It was read as missing. If it means zero, as it does in many official tables, write 0 "
            f"there. If not, confirm it with {option('missing', '-')}."
        )


def review_codes(values: np.ndarray, name: str, remarks: list[str], notes: list[str]) -> None:
    """Report likely codes, and set to NaN those that the file itself declares."""
    lowest = float(np.fmin.reduce(values))
    declared = [lowest] if lowest < 0 and _is_declared(lowest, remarks) else []
    for code in dict.fromkeys(declared + _likely_codes(values)):
        shown = int(code) if code.is_integer() and abs(code) < 1e12 else code
        found = f"Column {name!r} holds {shown} in {counted(int((values == code).sum()), 'row')}"
        if _is_declared(code, remarks):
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
    """The lowest or the highest value, if it repeats and lies far from all the others."""
    found = []
    for code in (np.fmin.reduce(values), np.fmax.reduce(values)) if len(values) else ():
        if np.count_nonzero(values == code) > 1:
            distances = np.unique(np.abs(values[~np.isnan(values)] / 2 - code / 2))[1:]
            if len(distances) > 5:  # Fewer values are a coarse scale, whose steps may be of any size.
                # Far is beyond the others' range. Where they end abruptly, as concentrations do at zero, a
                # tenth of it is enough. But a zero so near is usually real.
                extent, edge = np.ptp(distances), np.ptp(distances[:6])
                far = min(extent, max(extent / 10, 10 * edge)) if code else extent
                found += [float(code)] * bool(distances[0] > far)
    return found


def _is_declared(code: float, remarks: list[str]) -> bool:
    """Whether a note calls the number missing. NOAA's indices declare it by writing it alone on a line."""
    return any(
        float(number) == code and (_SAYS_MISSING.search(remark) or remark.strip() == number)
        for remark in remarks
        for number in re.findall(r"(?<![\w.^-])-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?(?!\.?\d)", remark)
    )
