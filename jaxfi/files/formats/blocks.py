"""Let Arrow split the long runs of plain data in a text. The few other lines are left for a closer look."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from jaxfi import limits
from jaxfi.files.table import DataRun
from jaxfi.messages import NONE
from jaxfi.texts import bytes_of, is_digit, shapes_of

PADDING = " \t\n\0\xa0\u200b\u202f\u3000"
# A shorter run is not worth Arrow's while, and the ends of a file hold its titles and notes.
_FEWEST_LINES = 16
_FEWEST_BYTES, _MOST_BYTES = 2**11, 2**22
_COMMENT = re.compile(rb"\n[ \t]*(?:#(?!N/A)|//|```|%)")


class Form(NamedTuple):
    """What a plain line of data is like."""

    separator: str
    width: int
    key: int
    """A column that holds a date or a number in every line."""
    is_key: Callable[[str], bool]


def split_runs(text: bytes, form: Form) -> Iterator[tuple[int, bytes, DataRun | None]]:
    """Runs of whole lines, in order: the number of the first line, the text, and the cells if it is plain."""
    head, tail = 0, len(text)
    for _ in range(_FEWEST_LINES):
        head, tail = text.find(b"\n", head) + 1 or len(text), text.rfind(b"\n", 0, max(tail - 1, 0)) + 1
    line, start, goals = 1, 0, [len(text), *range(tail, head, -_MOST_BYTES), head]
    while goals:
        if (goal := goals.pop()) <= start:
            continue
        stop = _end_of_record(text, start, goal)
        run = text[start:stop]
        count = int(np.count_nonzero(np.frombuffer(run, np.uint8) == ord("\n")))
        is_long = count >= _FEWEST_LINES and start > 0 and stop < len(text)
        limits.check_shape(line + count - 1)
        lines = np.arange(line, line + count, dtype=np.int32)
        columns = _plain_columns(run, count, form) if is_long else None
        if is_long and not columns and (kept := _without_blank_lines(run, form.separator))[0] != run:
            lines = lines[kept[1]]
            columns = _plain_columns(kept[0], len(lines), form) if len(lines) >= _FEWEST_LINES else None
        # Arrow's start costs as much as Python takes for a few kilobytes.
        is_worth_halving = is_long and len(lines) >= _FEWEST_LINES and len(run) > _FEWEST_BYTES
        if is_worth_halving and not columns and _end_of_record(text, start, (start + stop) // 2) < stop:
            goals += [stop, (start + stop) // 2]
            continue
        if len(lines):
            yield line, run, DataRun(lines, columns) if columns else None
        line, start = line + count, stop


def _end_of_record(text: bytes, start: int, goal: int) -> int:
    """The first end of a line from `goal` on that is outside of quotes, unless a stray quote leaves none near."""
    first = stop = text.find(b"\n", goal - 1) + 1
    quotes = text.count(b'"', start, stop) if text.find(b'"', start, stop) >= 0 else 0
    while quotes % 2 and stop < min(len(text), first + 2**16):
        start, stop = stop, text.find(b"\n", stop) + 1
        quotes += text.count(b'"', start, stop)
    return first if quotes % 2 else stop


def _without_blank_lines(run: bytes, separator: str) -> tuple[bytes, np.ndarray]:
    """The lines that hold more than spaces and separators, and which those are."""
    content, is_filler = np.frombuffer(run, np.uint8), np.zeros(256, bool)
    is_filler[list(b" \t\n" + separator.encode() * (len(separator.encode()) == 1))] = True
    starts = np.r_[0, np.flatnonzero(content == ord("\n")) + 1].astype(np.int32)
    kept = ~np.logical_and.reduceat(is_filler[content], starts[:-1])
    return content[np.repeat(kept, np.diff(starts))].tobytes(), kept


def _plain_columns(run: bytes, count: int, form: Form) -> list[pa.ChunkedArray] | None:
    if any(mark in run for mark in (b"#", b"/", b"`", b"%")) and _COMMENT.search(b"\n" + run):
        return None
    delimiter = "\x1f" if form.separator == NONE else form.separator
    if not delimiter.isascii():
        return None
    # Arrow takes a quote after a space for a letter, and closes one that is left open.
    if b'"' in run and (delimiter == " " or f'{delimiter} "'.encode() in run or run.count(b'"') % 2):
        return None
    run = _single_spaced(run) if delimiter == " " else run
    names = [str(position) for position in range(form.width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(run),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(run) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = table.columns
    if not run.isascii() or any(space in run for space in {b" ", b"\t", b"\0"} - {delimiter.encode()}):
        columns = [pc.utf8_trim(column, PADDING) for column in columns]
    return (
        columns
        if len(table) == count and all(_are_keys(chunk, form) for chunk in columns[form.key].chunks)
        else None
    )


def _are_keys(cells: pa.Array, form: Form) -> bool:
    offsets, content = bytes_of(cells)
    if (offsets[1:] == offsets[:-1]).any():
        return False
    first = content.take(offsets[:-1])
    others = np.flatnonzero(~is_digit(first) & (first != ord("-")))
    return not others.size or all(map(form.is_key, shapes_of(cells.take(others)).examples))


def _single_spaced(run: bytes) -> bytes:
    content = np.frombuffer(run.replace(b"\t", b" "), np.uint8)
    kept = content != ord(" ")
    kept[:-1] |= content[1:] > ord(" ")
    return content[kept].tobytes().replace(b"\n ", b"\n").removeprefix(b" ")
