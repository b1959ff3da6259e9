"""Write a table as CSV that a spreadsheet will not run."""

import re

import pandas as pd

_FORMULA_START = re.compile(r"[\t\n]|\s*[-=+@＝＋－＠]")


def csv_text(frame: pd.DataFrame) -> str:
    """The columns as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OSU":
            # Built by hand, since `map` would turn a mix of integers and None into floats.
            cells = [_as_text(cell) for cell in frame.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, dtype=object).to_numpy())
    safe.columns = pd.Index([_as_text(name) for name in frame.columns], dtype=object)
    return safe.to_csv(index=False, lineterminator="\n")


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # Before Python 3.13 a lone carriage return is not quoted, and would start a new row.
    text = re.sub(r"\r\n?", "\n", cell)
    return "'" + text if _FORMULA_START.match(text) else text
