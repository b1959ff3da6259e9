"""What a command found, and its three forms: a table to read, JSON and CSV."""

import dataclasses
import datetime
import json
import math
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.cli.messages import printable
from jaxfi.cli.output.destinations import suffix
from jaxfi.cli.output.pictures import picture_bytes
from jaxfi.files.writer import csv_text
from jaxfi.model.auto import AutoARFIMAResult, auto_record_of
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.storage.archive import to_bytes


@dataclasses.dataclass(frozen=True)
class Report:
    """Each form is made only if it is asked for, since some need a compilation of their own."""

    text: Callable[[], str]
    document: Callable[[], dict[str, Any]]
    table: Callable[[], pd.DataFrame]
    figure: Callable[[], Any] | None = None
    result: ARFIMAResult | AutoARFIMAResult | None = None
    usual_format: str = "table"
    saved: Callable[[], bytes] | None = None
    """The content of the file for --save, if `result` does not give it."""


def render(report: Report, args: Namespace) -> tuple[str, dict[str, bytes]]:
    """The text for standard output, and the content of each file."""
    form = args.format or suffix(args.output or "")
    match form if form in ("table", "json", "csv") else report.usual_format:
        case "json":
            text = json.dumps(_plain(report.document()), indent=2, allow_nan=False) + "\n"
        case "csv":
            text = csv_text(_with_printable_text(report.table()))
        case _:
            text = report.text() + "\n"
    files = {}
    if args.plot is not None and report.figure is not None:
        files[args.plot] = picture_bytes(report.figure(), suffix(args.plot))
    if getattr(args, "save", None) is not None and report.result is not None:
        result = report.result
        files[args.save] = to_bytes(
            record_of(result) if isinstance(result, ARFIMAResult) else auto_record_of(result)
        )
    elif getattr(args, "save", None) is not None and report.saved is not None:
        files[args.save] = report.saved()
    if args.output in (None, "-"):
        return text, files
    return "", files | {args.output: text.encode()}


def document_of(entries: list[dict[str, Any]], many: bool) -> dict[str, Any]:
    """One series' object, or a list of such objects under `results`."""
    return {"results": entries} if many else entries[0]


def time_labels(times: Any) -> list[Any]:
    """Dates as ISO 8601 text, with the time of day only if any of them has one. Numbers stay numbers."""
    index = pd.Index(times)
    if isinstance(index, pd.DatetimeIndex):
        daily = index.tz is None and bool((index == index.normalize()).all())
        return [(time.date() if daily else time).isoformat() for time in index]
    return [time if isinstance(time, int | float) else str(time) for time in index.tolist()]


def aligned(table: pd.DataFrame, form: str = "") -> str:
    """Text to the left and numbers to the right. `form` is a format for floats, in place of four decimals."""
    columns = []
    for name, column in table.items():
        cells = [printable(str(name)), *(_cell(value, form) for value in column.tolist())]
        width = max(map(len, cells))
        columns.append(
            [cell.rjust(width) if column.dtype.kind in "iuf" else cell.ljust(width) for cell in cells]
        )
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _cell(value: Any, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if pd.isna(value):
        return "-"
    if isinstance(value, float):
        return format(value, form or (".4f" if value == 0 or 0.01 <= abs(value) < 1e9 else ".3e"))
    return printable(str(value))


def _with_printable_text(table: pd.DataFrame) -> pd.DataFrame:
    """CSV is often shown in a terminal too."""
    table = table.rename(columns=lambda name: printable(str(name)))
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            cells = [printable(cell) if isinstance(cell, str) else cell for cell in table.iloc[:, position]]
            table.isetitem(position, np.array(cells, object))
    return table


def _plain(value: Any) -> Any:
    """What strict JSON can hold: null stands for NaN and infinity."""
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, dict | pd.Series):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, datetime.date | datetime.timedelta | datetime.time | pd.Period):
        return str(value)
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
